"""ABEM's sequences: a Terrameter LS protocol with its spread, and a SAS .org with its addresses."""

import re
import zlib
from collections import Counter
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.sequences.abem_cables import ADDRESSES, Cables
from lastlook.gps.tape import gaps_of
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import Protocol

GENERAL_ARRAY = 11
_CREDIT = "Written by lastlook"
_LS_CODES = {"dipole-dipole": 3, "pole-dipole": 6}
_SAS_CODES = {"wenner": 1, "pole-pole": 4, "dipole-dipole": 5, "pole-dipole": 6, "schlumberger": 10}
_DOS_STEM = r"[A-Za-z0-9_-]{1,8}"


def spacing_of(protocol: Protocol) -> float:
    """Return the spacing to set on the meter, in metres."""
    return float(np.median(gaps_of(protocol.points)))


def _array(protocol: Protocol) -> str:
    """Return the name of the array that all the readings are of, or an empty text.

    Any remote decides it, because the meter's contact test then has to include that remote.
    """
    a, b, m, n = protocol.quadrupoles.T
    if not (m.all() and n.all()):
        return "pole-pole"
    if not (a.all() and b.all()):
        return "pole-dipole"
    if not len(a) or not np.allclose(gaps_of(protocol.points), spacing_of(protocol), 1e-3):
        return ""
    outer, inner = np.abs(a - b), np.abs(m - n)
    if ((a + b == m + n) & (outer > inner)).all():
        return "wenner" if (outer == 3 * inner).all() else "schlumberger"
    return "dipole-dipole" if ((outer == inner) & (np.abs(a + b - m - n) > 2 * outer)).all() else ""


def _element(parent: Element | None, tag: str, **children: object) -> Element:
    """Create an element, with a child element for each keyword argument."""
    element = Element(tag) if parent is None else SubElement(parent, tag)
    for name, text in children.items():
        SubElement(element, name).text = f" {text} "
    return element


def _xml(root: Element) -> str:
    ElementTree.indent(root, "")
    return f'<?xml version="1.0" encoding="UTF-8" ?>\n{ElementTree.tostring(root, "unicode")}\n'


def spread_xml(name: str, places: FloatArray, cables: Cables, has_remotes: bool) -> str:
    """Return an LS spread file. ``places`` are x, y and z of each electrode, in spacings."""
    spread = _element(None, "Spread", Name=name, Description=_CREDIT)
    _element(spread, "CreateStation", Name="No move", X=0)
    electrodes = enumerate(zip(np.round(places, 6), cables.take_outs, strict=True), 1)
    for cable_number, on_cable in groupby(electrodes, lambda each: each[1][1].cable):
        cable = _element(spread, "Cable", Name=cable_number)
        for number, (point, take_out) in on_cable:
            axes = zip("XYZ", point, strict=True)
            place = {axis: f"{value + 0:.10g}" for axis, value in axes if value or axis == "X"}
            wiring = {"SwitchId": take_out.switch} if take_out.switch > 1 else {}
            wiring["SwitchAddress"] = take_out.address
            label = f"{cable_number}-{take_out.number}"
            _element(cable, "Electrode", Id=number, **place, Name=label, **wiring)
    if has_remotes:
        cable, last = _element(spread, "Cable", Name="Remote"), len(places)
        _element(cable, "Electrode", Id=last + 1, X=0, Name="C2", SwitchId=0, SwitchAddress=2)
        _element(cable, "Electrode", Id=last + 2, X=0, Name="P2", SwitchId=0, SwitchAddress=4)
    return _xml(spread)


def protocol_xml(name: str, rows: list[list[int]], spread_file: str, code: int) -> str:
    """Return an LS protocol file of these quadrupoles, with an array code."""
    root = _element(
        None, "Protocol", Name=name, Description=_CREDIT, Arraycode=code, SpreadFile=spread_file
    )
    sequence = SubElement(root, "Sequence")
    for group in injections(rows, len(rows), "shared-current"):
        measure = _element(sequence, "Measure", Tx="{} {}".format(*rows[group.start][:2]))
        for index in group:
            SubElement(measure, "Rx").text = " {} {} ".format(*rows[index][2:])
    return _xml(root)


def spread_path(path: Path) -> Path:
    """Return the spread file that belongs to an LS protocol."""
    return path.parent / f"{path.stem}-spread.xml"


def _dos_stem(stem: str) -> str:
    """Return a name of eight characters at most. Long names that begin alike stay distinct."""
    if re.fullmatch(_DOS_STEM, stem):
        return stem
    checksum = zlib.crc32(stem.encode(errors="replace")) & 0xFFFF
    return f"{re.sub(r'[^A-Za-z0-9]', '', stem)[:4]}{checksum:04x}"


def address_path(path: Path) -> Path:
    """Return the address file that belongs to a SAS protocol."""
    return path.parent / f"{_dos_stem(path.stem)}.adr"


def ls_files(protocol: Protocol, path: Path, name: str, cables: Cables) -> dict[Path, str]:
    """Return the texts of an LS protocol and its spread, by their paths."""
    beside, code = spread_path(path), _LS_CODES.get(_array(protocol), GENERAL_ARRAY)
    places = protocol.points / spacing_of(protocol)
    return {
        path: protocol_xml(name, protocol.quadrupoles.tolist(), beside.name, code),
        beside: spread_xml(name, places, cables, not protocol.quadrupoles.all()),
    }


def sas_files(protocol: Protocol, path: Path, name: str, cables: Cables) -> dict[Path, str]:
    """Return the texts of a SAS protocol and its address file, by their paths."""
    beside, take_outs = address_path(path), cables.take_outs
    steps = [f"{_SAS_CODES.get(_array(protocol), GENERAL_ARRAY)} {name}", f"{beside.name} lastlook"]
    steps += [" ".join(map(str, row)) for row in protocol.quadrupoles]
    skips = Counter(np.abs(np.diff([each.number for each in take_outs])).tolist())
    addresses = [
        f"{max(each.cable for each in take_outs)} {max(each.number for each in take_outs)}",
        f"{max(skips.most_common(1)[0][0], 1)} 0",
        str(len(take_outs)),
    ]
    for number, each in enumerate(take_outs, 1):
        address = each.address and each.address + ADDRESSES * (each.switch - 1)
        addresses.append(f"{number} {address} {each.cable}-{each.number}")
    return {path: "\r\n".join([*steps, ""]), beside: "\r\n".join([*addresses, ""])}


def notes(protocol: Protocol, path: Path, cables: Cables, is_sas: bool) -> list[str]:
    """Return what the crew must know about a sequence that was written for these cables."""
    told = [
        f"its addresses are those of {cables}; --cables names other cables",
        f"set the spacing of {spacing_of(protocol):.4g} m on the instrument",
    ]
    if count := cables.unreachable(protocol):
        told.append(
            f"the meter will leave out {count:,} readings, whose take-outs {cables.name} does not "
            "connect"
        )
    if any(each.switch > 1 for each in cables.take_outs):
        told.append("it needs an external switch")
    if is_sas and not re.fullmatch(rf"{_DOS_STEM}\.(?i:org|up|dwn)", path.name):
        told.append(f"the instrument wants the file named {_dos_stem(path.stem)}.org")
    return told
