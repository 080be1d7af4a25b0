"""Protocols in the instruments' own sequence formats. None has been tried in a maker's software."""

import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.atomic_write import Output
from lastlook.formats.ert.writers import Export, unified_protocol
from lastlook.formats.file_kinds import Kind
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.sequences import abem_writers
from lastlook.formats.sequences.abem_cables import find_cables
from lastlook.protocols.injections import Rule, injections
from lastlook.protocols.protocol import Protocol

PACKING: dict[str, tuple[int, Rule]] = {
    "electre": (10, "chain"),
    "supersting": (8, "chain"),
    "abem-xml": (12, "shared-current"),
    "abem-org": (4, "shared-current"),
}
"""The channels and the rule of the largest meter that takes each format."""
ENDINGS = {
    "unified": ".ohm",
    "electre": ".txt",
    "ohmpi": ".txt",
    "abem-xml": ".xml",
    "abem-org": ".org",
    "supersting": ".cmd",
}


def _row(values: Iterable[float], separator: str) -> str:
    return separator.join(f"{value + 0:.10g}" for value in values)


def _dos_text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\r\n" for line in lines)


def _label(path: Path) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "", path.name.partition(".")[0]) or "protocol"


def _remote_note(protocol: Protocol) -> tuple[str, ...]:
    words = "a remote is written as 0; how this instrument takes one is not documented"
    return () if protocol.quadrupoles.all() else (words,)


def _unified(protocol: Protocol, _path: Path) -> Export:
    return Export(unified_protocol(protocol.survey, protocol.quadrupoles))


def _electre(protocol: Protocol, _path: Path) -> Export:
    lines = []
    for heading, rows in (("XYZ", protocol.points), ("ABMN", protocol.quadrupoles)):
        lines.append("\t".join("#" + heading))
        lines += [_row([i, *row], "\t") for i, row in enumerate(rows, 1)]
    return Export(_dos_text(lines), notes=_remote_note(protocol))


def _ohmpi(protocol: Protocol, _path: Path) -> Export:
    text = "".join(f"{_row(row, ' ')}\n" for row in protocol.quadrupoles)
    return Export(text, notes=_remote_note(protocol))


def _supersting(protocol: Protocol, path: Path) -> Export:
    name, rows, remote = _label(path), protocol.quadrupoles.tolist(), protocol.quadrupoles == 0
    lines = [";Written by lastlook", ":header", f"progID={name[:8]}", "type=R", "arraytype=0"]
    lines += [f"Binf={remote[:, :2].any():d}", f"Ninf={remote[:, 2:].any():d}", "MUX=1"]
    points = protocol.points[:, : 2 + protocol.points[:, 2].any()]
    geometry = [_row([i, *point], ",") for i, point in enumerate(points, 1)]
    lines += [":geometry", *geometry, ":commands"]
    for group in injections(rows, *PACKING["supersting"]):
        chain = [*rows[group.start][:3], *(rows[i][3] for i in group)] + [0] * (8 - len(group))
        lines.append(f"{_row(chain, ',')},{'12345678'[: len(group)]}")
    notes = ["its positions are in metres, so set the instrument's scale factor to 1"]
    if len(name) > 8:
        notes.append(f"the instrument wants the file named {name[:8]}.cmd")
    return Export(_dos_text(lines), notes=(*notes, *_remote_note(protocol)))


_WRITERS: dict[str, Callable[[Protocol, Path], Export]] = {
    "unified": _unified,
    "electre": _electre,
    "ohmpi": _ohmpi,
    "supersting": _supersting,
}
ABEM = {"abem-xml": abem_writers.ls_files, "abem-org": abem_writers.sas_files}
"""The formats that say how the cables are wired."""
SEQUENCES = tuple(ENDINGS)


def sequence_format(path: Path, to: str | None, usual: str | None = None) -> str:
    """Return the format in ``to``, else the one the name implies, else ``usual`` or unified."""
    if to is None:
        named = [name for name, ending in ENDINGS.items() if ending == path.suffix.lower()]
        to = named[0] if len(named) == 1 else usual or "unified"
    if to.lower() not in SEQUENCES:
        raise InputError(f"unknown format {quoted(to)}; --to takes {', '.join(SEQUENCES)}")
    return to.lower()


def sequence_outputs(path: Path, to: str) -> list[Output]:
    """Return the files that a sequence in this format consists of, with their kinds."""
    spread = abem_writers.spread_path(path) if to == "abem-xml" else None
    addresses = abem_writers.address_path(path) if to == "abem-org" else None
    return [(path, Kind.PROTOCOL), (spread, Kind.SPREAD), (addresses, Kind.ADDRESSES)]


def sequence_files(
    protocol: Protocol, path: Path, to: str, spread: str | PathLike[str] | None = None
) -> tuple[dict[Path, str], tuple[str, ...]]:
    """Return the texts to write, by their paths, and notes for the crew.

    ``spread`` names the cables of an ABEM meter, as ``find_cables`` takes them.
    """
    if to not in ABEM:
        if spread is not None:
            raise InputError(f"--cables is for {' and '.join(ABEM)}, and not for {to}")
        export = _WRITERS[to](protocol, path)
        return export.files(path), export.notes
    cables = find_cables(spread, len(protocol.points)).first(len(protocol.points))
    files = ABEM[to](protocol, path, _label(path), cables)
    if spread is not None and any(Path(spread).resolve() == each.resolve() for each in files):
        raise InputError("this is the spread that was given; choose another output", spread)
    return files, tuple(abem_writers.notes(protocol, path, cables, to == "abem-org"))
