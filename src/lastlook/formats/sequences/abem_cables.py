"""The cables of an ABEM meter, which decide the switch address of each electrode."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.parsing.safe_xml import parse_xml
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol

ADDRESSES = 64
"""The addresses of one switch."""
NUMBERED = "numbered"
STANDARD = {
    "2X21": "two cables of 21 take-outs, on either side of the meter",
    "4X21": "four cables of 21, every second take-out on the outer two",
    "4X21-LONG": "four cables of 21, every second take-out on all",
    NUMBERED: "electrode n at address n",
}
"""The spreads that need no file, and what each means."""


@dataclass(frozen=True)
class TakeOut:
    """A take-out's place on its cable, and the address that it is wired to; 0 if it is not."""

    cable: int
    number: int
    address: int
    switch: int = 1
    """1 is the meter's internal switch."""


@dataclass(frozen=True)
class Cables:
    """The take-outs of a spread, in the order of the electrodes along the line."""

    name: str
    take_outs: tuple[TakeOut, ...]

    def __str__(self) -> str:
        return f"{self.name} ({STANDARD[self.name]})" if self.name in STANDARD else self.name

    @property
    def unconnected(self) -> list[int]:
        """The numbers of the electrodes that reach no address."""
        return [n for n, take_out in enumerate(self.take_outs, 1) if not take_out.address]

    def unreachable(self, protocol: Protocol) -> int:
        """Return how many of a protocol's readings use an electrode that reaches no address."""
        return int(np.isin(protocol.quadrupoles, self.unconnected).any(axis=1).sum())

    def first(self, electrodes: int) -> "Cables":
        """Return the take-outs of so many electrodes. Raises ``InputError`` if there are fewer."""
        if electrodes > len(self.take_outs):
            raise InputError(
                f"the spread {self.name} has {len(self.take_outs)} take-outs, which is too few "
                f"for {electrodes} electrodes"
            )
        return Cables(self.name, self.take_outs[:electrodes])


def _four_cables() -> list[TakeOut]:
    """Return the 81 take-outs of four cables. Where two cables meet, they share an electrode.

    The meter stands in the middle, with addresses 1 to 32 behind it and 33 to 64 ahead. An inner
    cable uses 21 of those, and passes the other 11 on to the odd take-outs of the outer cable.
    """
    behind = [TakeOut(1, n, 22 + n // 2 if n % 2 else 0) for n in range(1, 21)]
    inner = [TakeOut(2, n, n) for n in range(1, 21)] + [TakeOut(3, n, 32 + n) for n in range(1, 22)]
    ahead = [TakeOut(4, n, 54 + n // 2 if n % 2 else 0) for n in range(2, 22)]
    return behind + inner + ahead


def _standard(name: str, electrodes: int) -> list[TakeOut]:
    if name == NUMBERED:
        return [TakeOut(1, n + 1, n % ADDRESSES + 1, n // ADDRESSES + 1) for n in range(electrodes)]
    if name == "2X21":
        return [TakeOut(t.cable - 1, t.number, t.address) for t in _four_cables()[20:61]]
    return _four_cables()[:: 2 if name == "4X21-LONG" else 1]


def usual_spread(electrodes: int) -> str:
    """Return the name of the spread that is assumed for so many electrodes."""
    return "2X21" if electrodes <= 41 else "4X21" if electrodes == 81 else NUMBERED


def _whole(text: Text, word: str | None, what: str, most: int) -> int:
    value = number((word or "").strip())
    if not (0 <= value <= most and value % 1 == 0):
        raise text.error(f"{what} is a whole number up to {most}, not {quoted(word or '')}")
    return int(value)


def _from_spread_file(text: Text) -> list[TakeOut]:
    """Read an LS spread. Its electrodes count by position: along x, then y, and then downwards."""
    if (root := parse_xml(text)).tag != "Spread":
        raise text.error(f"this is no spread file; it starts with {quoted(root.tag)}")
    placed = []
    for cable_number, cable in enumerate(root.iter("Cable"), 1):
        for count, each in enumerate(cable.iter("Electrode"), 1):
            switch = _whole(text, each.findtext("SwitchId", "1"), "a SwitchId", 99)
            address = _whole(text, each.findtext("SwitchAddress"), "a SwitchAddress", ADDRESSES)
            x, y, z = (number(each.findtext(axis, "0").strip()) for axis in "XYZ")
            if not np.isfinite([x, y, z]).all():
                raise text.error("each Electrode needs numbers as its X, Y and Z")
            printed = each.findtext("Name", "").strip().partition("-")[2]
            on_cable = int(printed) if printed.isdecimal() and len(printed) < 5 else count
            if switch:  # Switch 0 stands for the terminals of the remotes.
                placed.append(((y, x, -z), TakeOut(cable_number, on_cable, address, switch)))
    by_place: dict[tuple[float, float, float], TakeOut] = {}
    for place, take_out in placed:  # Of two take-outs on one electrode, either will do.
        if take_out.address or place not in by_place:
            by_place[place] = take_out
    return [by_place[place] for place in sorted(by_place)]


def _from_address_file(text: Text) -> list[TakeOut]:
    """Read a SAS address file: three lines of heading, then number, address and take-out."""
    cursor = Cursor(text)
    for what in ("the cables and their take-outs", "the skip and the move"):
        cursor.values(what)
    count = cursor.whole("the number of electrodes")
    Source(text).limit(count, cursor.line, "electrodes", MOST_ELECTRODES)
    take_outs = []
    for expected in range(1, count + 1):
        values = cursor.values("an electrode's number and address", 2)
        if values[0] != expected:
            raise text.error(f"expected electrode {expected}, found {values[0]:g}", cursor.line)
        address = _whole(text, f"{values[1]:g}", "an address", MOST_ELECTRODES)
        cable, _, printed = text.lines[cursor.line - 1].split()[-1].partition("-")
        is_named = cable.isdecimal() and printed.isdecimal() and len(cable + printed) < 8
        place = (int(cable), int(printed)) if is_named else (1, expected)
        switch, within = divmod(address - 1, ADDRESSES) if address else (0, -1)
        take_outs.append(TakeOut(*place, within + 1, switch + 1))
    return take_outs


def _from_file(path: Path) -> Cables:
    text = decode(read_bytes(path), path)
    is_xml = "".join(text.lines[:20]).lstrip().startswith("<")
    take_outs = _from_spread_file(text) if is_xml else _from_address_file(text)
    wired = Counter((each.switch, each.address) for each in take_outs if each.address)
    if len(wired) < 4:
        raise text.error("fewer than four of its electrodes have an address")
    (_, address), uses = wired.most_common(1)[0]
    if uses > 1:
        raise text.error(f"{uses} of its electrodes have the address {address}")
    return Cables(path.name, tuple(take_outs))


def find_cables(spread: str | os.PathLike[str] | None, electrodes: int = ADDRESSES) -> Cables:
    """Return the cables of a standard spread, or of an LS spread file or a SAS address file.

    Without ``spread``, the usual one for so many ``electrodes`` is taken. Raises ``InputError``.
    """
    name = usual_spread(electrodes) if spread is None else os.fspath(spread)
    for known in STANDARD:
        if name.lower() == known.lower():
            return Cables(known, tuple(_standard(known, electrodes)))
    if not os.path.exists(name):
        raise InputError(f"a spread is {', '.join(STANDARD)} or a file, and not {quoted(name)}")
    return _from_file(Path(name))
