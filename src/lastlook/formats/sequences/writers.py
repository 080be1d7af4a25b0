"""Protocols in the instruments' own sequence formats. None has been tried in a maker's software."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.atomic_write import Output
from lastlook.formats.ert.writers import Export, unified_protocol
from lastlook.formats.file_kinds import Kind
from lastlook.formats.parsing.numbers import quoted
from lastlook.gps.tape import gaps_of
from lastlook.protocols.injections import Rule, injections
from lastlook.protocols.protocol import Protocol

GENERAL_ARRAY = 11
LS_ADDRESSES = 64
_CREDIT = "Written by lastlook"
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


def _spacing(protocol: Protocol) -> float:
    return float(np.median(gaps_of(protocol.points)))


def _spacing_advice(protocol: Protocol) -> str:
    return f"set the spacing of {_spacing(protocol):.4g} m on the instrument"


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


def _abem_org(protocol: Protocol, path: Path) -> Export:
    count, addresses = len(protocol.points), f"{path.stem}.adr"
    rows = (_row(row, " ") for row in protocol.quadrupoles)
    listed = (f"{number} {number} 1-{number}" for number in range(1, count + 1))
    return Export(
        _dos_text([f"{GENERAL_ARRAY} {_label(path)}", addresses, *rows]),
        {".adr": _dos_text([f"1 {count}", "1 0", str(count), *listed])},
        (f"{addresses} puts electrode n at address n; {_spacing_advice(protocol)}",),
    )


def _element(parent: Element | None, tag: str, **children: object) -> Element:
    """Create an element, with a child element for each keyword argument."""
    element = Element(tag) if parent is None else SubElement(parent, tag)
    for name, text in children.items():
        SubElement(element, name).text = f" {text} "
    return element


def _xml(root: Element) -> str:
    ElementTree.indent(root, "")
    return f'<?xml version="1.0" encoding="UTF-8" ?>\n{ElementTree.tostring(root, "unicode")}\n'


def _abem_spread(protocol: Protocol, name: str) -> Element:
    """Return the spread, which gives each electrode's position in spacings and its address."""
    spread = _element(None, "Spread", Name=name, Description=_CREDIT)
    _element(spread, "CreateStation", Name="No move", X=0)
    cable = _element(spread, "Cable", Name=1)
    for number, point in enumerate(protocol.points / _spacing(protocol), 1):
        axes = zip("XYZ", point, strict=True)
        place = {axis: _row([np.round(v, 6)], "") for axis, v in axes if v or axis == "X"}
        switch, address = divmod(number - 1, LS_ADDRESSES)
        wiring = ({"SwitchId": switch + 1} if switch else {}) | {"SwitchAddress": address + 1}
        _element(cable, "Electrode", Id=number, **place, Name=f"1-{number}", **wiring)
    if not protocol.quadrupoles.all():
        cable, last = _element(spread, "Cable", Name="Remote"), len(protocol.points)
        _element(cable, "Electrode", Id=last + 1, X=0, Name="C2", SwitchId=0, SwitchAddress=2)
        _element(cable, "Electrode", Id=last + 2, X=0, Name="P2", SwitchId=0, SwitchAddress=4)
    return spread


def _abem_xml(protocol: Protocol, path: Path) -> Export:
    name, rows, beside = _label(path), protocol.quadrupoles.tolist(), f"{path.stem}-spread.xml"
    root = _element(
        None, "Protocol", Name=name, Description=_CREDIT, Arraycode=GENERAL_ARRAY, SpreadFile=beside
    )
    sequence = SubElement(root, "Sequence")
    for group in injections(rows, len(rows), "shared-current"):
        measure = _element(sequence, "Measure", Tx=_row(rows[group.start][:2], " "))
        for index in group:
            SubElement(measure, "Rx").text = f" {_row(rows[index][2:], ' ')} "
    note = f"{beside} puts electrode n at address n; {_spacing_advice(protocol)}"
    return Export(_xml(root), {"-spread.xml": _xml(_abem_spread(protocol, name))}, (note,))


SEQUENCES: dict[str, Callable[[Protocol, Path], Export]] = {
    "unified": _unified,
    "electre": _electre,
    "ohmpi": _ohmpi,
    "abem-xml": _abem_xml,
    "abem-org": _abem_org,
    "supersting": _supersting,
}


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
    spread = path.parent / f"{path.stem}-spread.xml" if to == "abem-xml" else None
    addresses = path.parent / f"{path.stem}.adr" if to == "abem-org" else None
    return [(path, Kind.PROTOCOL), (spread, Kind.SPREAD), (addresses, Kind.ADDRESSES)]


def sequence_files(
    protocol: Protocol, path: Path, to: str
) -> tuple[dict[Path, str], tuple[str, ...]]:
    """Return the texts to write, by their paths, and notes for the crew."""
    export = SEQUENCES[to](protocol, path)
    return export.files(path), export.notes
