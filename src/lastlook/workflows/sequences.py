"""Writing a protocol as it is, for a meter that lastlook does not drive."""

import re
from itertools import count
from pathlib import Path

from lastlook.formats.atomic_write import write_files
from lastlook.formats.sequences.writers import ENDINGS, PACKING, sequence_files, sequence_outputs
from lastlook.protocols.packing import packed
from lastlook.protocols.protocol import Protocol


def write_sequence(
    protocol: Protocol, folder: Path, to: str, cables: str | None = None
) -> tuple[Path, tuple[str, ...]]:
    """Write a protocol into a folder, packed for the format's meter. No file is replaced.

    Returns its path, and notes for the crew.
    """
    stem = re.sub(r"[^\w-]+", "-", protocol.name).strip("-") or "protocol"
    stem = stem[:5] if to == "abem-org" else stem  # A SAS takes 8 characters, with the number.
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}{ENDINGS[to]}" for n in count(1))
    path = next(
        each
        for each in paths
        if not any(output and output.exists() for output, _ in sequence_outputs(each, to))
    )
    files, notes = sequence_files(
        packed(protocol, *PACKING[to]) if to in PACKING else protocol, path, to, cables
    )
    write_files(files)
    return path, notes
