"""The text export of AEMR's TEM-FAST 48: blocks of eight header lines and their gates."""

import math
import re

import numpy as np

from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings.build_tdem import (
    each_block,
    gates_or_none,
    loop_corners,
    place_of,
    transient_sounding,
    turns_of,
)
from lastlook.layered.sounding import Sounding
from lastlook.tdem.system import Layout, System, rectangle

_START = re.compile(r'[\s"]*TEM-FAST', re.IGNORECASE)
_PERIODS = {
    50: (0.31, 0.63, 1.25, 2.5, 5, 10, 30, 50, 90),
    60: (0.26, 0.52, 1.04, 2.08, 4.17, 8.33, 25, 41.67, 75),
}
"""Milliseconds, by mains frequency and time range. The current is on for three quarters."""
_SIDES, _RAMPS = (
    (1.5, 6.25, 12.5, 25, 100),
    {1: (0.15, 0.42, 0.8, 1.3, 8.7), 4: (0.17, 0.48, 0.95, 1.5, 10)},
)
"""Microseconds by side and amperes, as Aigner, Werthmueller and Flores Orozco (2024) measured them.
The last at 1 A is scaled from that at 4 A."""


def recognise(text: Text) -> bool:
    return any(_START.match(line) for line in text.lines[:20])


def _value(header: str, label: str) -> float:
    found = re.search(rf'{label}[\s=;"|]*,?[\s"]*([-+]?\d+(?:[.,]\d+)?)', header, re.IGNORECASE)
    return number(found[1].replace(",", ".")) if found else math.nan


def _words(header: str, label: str) -> str:
    found = re.search(rf'^[ \t"]*{label}(.*)', header, re.MULTILINE)
    return found[1].strip(' \t;,"') if found else ""


def _system(header: str, given: HeaderOverrides) -> tuple[System, float]:
    side, inner = _value(header, r"T-LOOP \(m\)"), _value(header, r"R-LOOP \(m\)")
    corners = loop_corners(given, side, side)
    same = not 0.1 <= inner <= 5000 or inner == side
    receiver = corners if same else rectangle(inner, inner)
    layout = Layout(corners, turns_of(_value(header, "TURN")), receiver_loop=receiver)
    current, key = _value(header, r"\bI="), _value(header, "Time-Range")
    periods = _PERIODS[60 if _value(header, "FILTR") == 60 else 50]
    system = System(
        layout,
        ramp=1e-6 * float(np.interp(layout.side, _SIDES, _RAMPS[4 if current > 2 else 1])),
        on_time=0.75e-3 * periods[int(key) - 1] if 1 <= key <= len(periods) else None,
        ramp_on=3e-6,
        dead_time=1e-6 * float(np.clip(np.nan_to_num(_value(header, "deff"), nan=3), 1, 100)),
        current=current,
    )
    return system, 1 / Layout(receiver).area


def read(source: Source) -> list[Sounding]:
    text, cursor = source.text.lines, Cursor(source.text, ())

    def block(own: Source, lines: range) -> Sounding:
        names = next((n for n in lines if re.match(r'[\s"]*Channel', text[n - 1])), lines[-1])
        header = "\n".join(text[lines[0] - 1 : names])
        if re.search(r",[^,\n]*,", text[names - 1]):  # Commas part the cells, and no decimals.
            header = header.replace(",", "\t")
        rows = [n for n in range(names + 1, lines.stop) if cursor.cells(text[n - 1])]
        columns = {"time": Column(1, 1e-6), "voltage": Column(2), "stated_error": Column(3)}
        if "Res" in text[names - 1]:
            columns["listed"] = Column(4)
        needed, width = ["time", "voltage"], len(columns) + 1
        gates = gates_or_none(
            lambda: parse_rows(own, rows, cursor.cells, columns, needed, width, cursor.mark), rows
        )
        after = gates["time"].where(gates["time"] > 1e-6)
        gates["width"] = 1e-6 * 2 ** np.floor(np.log2(after / 4e-6))
        name = _words(header, "#Set") or source.text.path.stem
        if (expected := 12 + 4 * _value(header, "Time-Range")) > len(gates) > 0:
            own.warn(
                f"{name} has {len(gates)} of the {expected:.0f} gates of its time range", names
            )
        if _value(header, "TURN") > 1:
            own.warn(
                f"{name}: its turns are counted once, as TEM-FAST's own resistivity does", names
            )
        comment = _words(header, "Comments:")
        return transient_sounding(
            own,
            [gates],
            lambda: [_system(header, source.overrides)],
            name=name,
            format="temfast",
            place=place_of(*(_value(header, rf"\b{axis}=") for axis in "xyz")),
            notes=(comment,) * bool(comment),
        )

    return each_block(source, [n for n, line in enumerate(text, 1) if _START.match(line)], block)
