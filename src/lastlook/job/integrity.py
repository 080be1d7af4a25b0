"""Detecting damage in a job.

A zeroed sector either covers the start of a row, which SQLite's own check finds, or lies within
one long row. There it leaves zero bytes in a text, or changes a capture, which has a checksum.
"""

import re
import sqlite3
import zlib
from pathlib import Path

from lastlook.job.pages import SECTOR, Image
from lastlook.job.schema import COLUMNS, SPARE

_ZEROS_IN_A_TEXT = SECTOR - 4
"""The fewest zeros that a zeroed sector leaves in a text; a page may begin with a 4-byte link."""
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def is_intact(connection: sqlite3.Connection, path: Path) -> bool:
    """Return True if the structure and the content of a job, of any format, show no damage.

    Each query is a transaction of its own, so that a writer never waits for the whole check.
    """
    if _is_cut_off(connection, path):
        return False
    if connection.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
        return False
    tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    names = ["sqlite_master", *(name for (name,) in tables)]
    return all(_texts_are_intact(connection, name) for name in names) and (
        "captures" not in names or _captures_are_intact(connection)
    )


def _is_cut_off(connection: sqlite3.Connection, path: Path) -> bool:
    """Return True if the file is too short. SQLite would silently read its end as zeros."""
    connection.execute("BEGIN")
    try:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return bool(connection.execute(query).fetchone()[0] > path.stat().st_size)
    finally:
        connection.rollback()


def _texts_are_intact(connection: sqlite3.Connection, table: str) -> bool:
    """Return True unless a text in the table is missing, or has the zero bytes of damage."""
    columns = connection.execute("SELECT name FROM pragma_table_info(?)", (table,)).fetchall()
    conditions = []
    for (name,), kind in zip(columns, COLUMNS.get(table.removeprefix(SPARE), ()), strict=False):
        data = f'CAST("{name}" AS BLOB)'
        if kind in ("time", "json", "word", "text"):
            conditions.append(f'"{name}" IS NULL')
        if kind.rstrip("?") in ("time", "json", "word"):
            conditions.append(f"instr({data}, x'00')")
        elif kind == "text":  # Formats 1 and 2 kept the stray zero bytes of a noisy link.
            conditions.append(f"instr({data}, zeroblob({_ZEROS_IN_A_TEXT}))")
            conditions.append(f"length({data}) > {SECTOR} AND substr({data}, -1) = x'00'")
    query = f"SELECT 1 FROM {table} WHERE {' OR '.join(conditions)} LIMIT 1"
    return not conditions or not connection.execute(query).fetchall()


def capture_is_intact(data: bytes, checksum: int | None, crosses_blank: bool) -> bool:
    """Return True if a capture, the stored copy of an imported file, matches its checksum.

    Formats 1 and 2 stored none. There a blank sector proves damage in a text file, but not in a
    binary one, which may hold long runs of zeros.
    """
    if checksum is not None:
        return zlib.crc32(data) == checksum
    return not crosses_blank or bool(_CONTROL_BYTE.search(data))


def _captures_are_intact(connection: sqlite3.Connection) -> bool:
    doubtful = False
    for (id_,) in connection.execute("SELECT id FROM captures").fetchall():
        (row,) = connection.execute("SELECT * FROM captures WHERE id = ?", (id_,)).fetchall()
        data, checksum = row[4], (*row, None)[5]
        if not capture_is_intact(data, checksum, crosses_blank=False):
            return False
        doubtful |= b"\0" in data and not capture_is_intact(data, checksum, crosses_blank=True)
    if not doubtful:
        return True
    # Only the pages tell whether those zeros fill a sector.
    image = Image(connection.serialize())
    root = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'captures'")
    pages = [image.page(root.fetchall()[0][0])]
    for page in pages:
        pages += map(image.page, page.children)
    return all(
        capture_is_intact(cell.values[4], (*cell.values, None)[5], cell.crosses_blank)
        for page in pages
        for cell in page.cells
    )
