"""ABEM Terrameter LS protocols, which name a spread file beside them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.parsing.safe_xml import Element, parse_xml
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.sequences.readers import Listing, to_protocol
from lastlook.protocols.protocol import Protocol


def recognise(text: Text) -> bool:
    return any("<Protocol" in line or "<Spread>" in line for line in text.lines[:20])


def _pair(text: Text, element: Element | None) -> list[float]:
    words = (element.text or "") if element is not None else ""
    values = [number(word) for word in words.split()]
    if len(values) != 2 or not np.isfinite(values).all():
        raise text.error(f"Tx and Rx each hold two electrodes, not {quoted(words)}")
    return values


def _spread(folder: Path, names: list[str]) -> dict[float, list[float]] | None:
    """Read the spread file's positions by Id, in spacings, or return None if it is absent.

    The file's name is matched without case, which the instrument does not preserve.
    """
    wanted = {name.strip().lower() for name in names}
    for path in sorted(folder.glob("*")):
        if path.name.lower() in wanted:
            places = {
                number(each.findtext("Id", "")): [number(each.findtext(a, "0")) for a in "XYZ"]
                for each in parse_xml(decode(read_bytes(path), path)).iter("Electrode")
            }
            if not places or not np.isfinite([[key, *xyz] for key, xyz in places.items()]).all():
                raise InputError("each Electrode needs a number as its Id and its X", path)
            return places
    return None


def read(text: Text) -> Protocol:
    root = parse_xml(text)
    if root.tag != "Protocol":
        raise text.error("this is a spread; give the protocol file that names it")
    rows = [
        (1, _pair(text, measure.find("Tx")) + _pair(text, receiver))
        for measure in root.iter("Measure")
        for receiver in measure.iter("Rx")
    ]
    protocol = to_protocol(text, Listing(rows))
    places = _spread(text.path.parent, [each.text or "" for each in root.iter("SpreadFile")])
    if places is None:
        note = f"{text.path.name}: its spread file is not beside it, so Ids count along the line"
        return replace(protocol, warnings=(note, *protocol.warnings))
    if absent := set(protocol.survey.used.tolist()) - places.keys():
        raise text.error(f"electrode {min(absent)} is not in the spread")
    points = [places.get(i, point) for i, point in enumerate(protocol.points.tolist(), 1)]
    return replace(protocol, points=np.array(points))
