"""Consistent copies of an SQLite file that another program may be writing.

No lock is taken and nothing is written beside the file, so the other program is never held up.
"""

import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

MAGIC, HEADER = b"SQLite format 3\0", 100
SCHEMA_BYTES = 1_000_000
"""How much of a file is searched for the names of its tables."""
COPY_TRIES = 50
_JOURNALS = "-journal", "-wal"
Fetch = Callable[[str, int], bytes]
"""Takes an ending to add to the file's name, and the most bytes to read, or -1 for all of them.
Returns no bytes for a file that does not exist."""


def is_terrameter_project(data: bytes) -> bool:
    """Return True for the start of a Terrameter LS ``project.db``.

    A job can hold a copy of one, but it has an application id in its header.
    """
    is_plain = data.startswith(MAGIC) and not any(data[68:72])
    return is_plain and b"DP_ABMN" in data[:SCHEMA_BYTES]


def consistent_copy(fetch: Fetch) -> bytes | None:
    """Return the database as it was after a commit, or None if it changed while it was copied.

    A writer saves a page in its journal before it changes that page, and each commit counts up in
    the header. If both are the same before and after, SQLite can therefore recover the copy.
    """
    header = fetch("", HEADER)
    journals = [fetch(ending, -1) for ending in _JOURNALS]
    data = fetch("", -1)
    if journals != [fetch(ending, -1) for ending in _JOURNALS] or header != fetch("", HEADER):
        return None
    if not any(journals):
        return data
    with tempfile.TemporaryDirectory() as folder:
        for ending, content in zip(("", *_JOURNALS), (data, *journals), strict=True):
            if content:
                Path(folder, f"copy{ending}").write_bytes(content)
        # The reader reports any damage.
        with suppress(sqlite3.Error), closing(sqlite3.connect(Path(folder, "copy"))) as copy:
            copy.execute("SELECT count(*) FROM sqlite_master")
            data = copy.serialize()
    return data
