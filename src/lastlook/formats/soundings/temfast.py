"""The text export of AEMR's TEM-FAST 48: blocks of eight header lines and their gates."""

import math
import re
from itertools import pairwise

import numpy as np

from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings.build_tdem import (
    loop_corners,
    parse_gates,
    place_of,
    transient_sounding,
    turns_of,
)
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_SOUNDINGS
from lastlook.tdem.system import Layout, System, rectangle

_START = re.compile(r'[\s"]*TEM-FAST', re.IGNORECASE)
_PERIODS = {
    50: (0.31, 0.63, 1.25, 2.5, 5, 10, 30, 50, 90),
    60: (0.26, 0.52, 1.04, 2.08, 4.17, 8.33, 25, 41.67, 75),
}
"""Pulse periods in ms, by mains frequency and time range. The current is on for 3/4 of each."""
_SIDES = 1.5, 6.25, 12.5, 25, 100
_RAMPS = {1: (0.15, 0.42, 0.8, 1.3, 8.7), 4: (0.17, 0.48, 0.95, 1.5, 10)}
"""Turn-off ramps in microseconds, by the current in amperes, for loops of ``_SIDES`` metres.
Aigner, Werthmueller and Flores Orozco (2024) measured them. The last at 1 A is scaled from 4 A."""


def recognise(text: Text) -> bool:
    return any(_START.match(line) for line in text.lines[:20])


def _value(header: str, label: str) -> float:
    """Return the number after the pattern ``label``, or NaN."""
    found = re.search(rf'{label}[\s=;"|]*,?[\s"]*([-+]?\d+(?:[.,]\d+)?)', header, re.IGNORECASE)
    return number(found[1].replace(",", ".")) if found else math.nan


def _words(header: str, label: str) -> str:
    """Return the rest of the line that starts with ``label``."""
    found = re.search(rf'^[ \t"]*{label}(.*)', header, re.MULTILINE)
    return found[1].strip(' \t;,"') if found else ""


def _system(header: str, given: HeaderOverrides) -> tuple[System, float]:
    """Return the system, and the factor from the file's V/A to V/(A m2)."""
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


def _sounding(source: Source, cursor: Cursor, lines: range) -> Sounding:
    """Read the block with these line numbers."""
    text = source.text.lines
    heading = next((n for n in lines if re.match(r'[\s"]*Channel', text[n - 1])), lines[-1])
    header = "\n".join(text[lines[0] - 1 : heading])
    if re.search(r",[^,\n]*,", text[heading - 1]):  # Commas are separators, not decimal marks.
        header = header.replace(",", "\t")
    rows = [n for n in range(heading + 1, lines.stop) if cursor.cells(text[n - 1])]
    columns = {"time": Column(1, 1e-6), "voltage": Column(2), "stated_error": Column(3)}
    if "Res" in text[heading - 1]:
        columns["listed"] = Column(4)
    needed, width = ["time", "voltage"], len(columns) + 1
    gates = parse_gates(source, rows, cursor.cells, columns, needed, width, cursor.mark)
    time = gates["time"].where(gates["time"] > 1e-6)
    gates["width"] = 1e-6 * 2 ** np.floor(np.log2(time / 4e-6))
    name = _words(header, "#Set") or source.text.path.stem
    if (expected := 12 + 4 * _value(header, "Time-Range")) > len(gates) > 0:
        note = f"{name} has {len(gates)} of the {expected:.0f} gates of its time range"
        source.warn(note, heading)
    if _value(header, "TURN") > 1:
        note = f"{name}: its turns are counted once, as TEM-FAST's own resistivity does"
        source.warn(note, heading)
    comment = _words(header, "Comments:")
    return transient_sounding(
        source,
        [gates],
        lambda: [_system(header, source.overrides)],
        name=name,
        format="temfast",
        place=place_of(*(_value(header, rf"\b{axis}=") for axis in "xyz")),
        notes=(comment,) if comment else (),
    )


def read(source: Source) -> list[Sounding]:
    starts = [n for n, line in source.text.numbered() if _START.match(line)]
    source.limit(len(starts), 1, "soundings", MOST_SOUNDINGS)
    cursor, blocks = Cursor(source.text), pairwise([*starts, len(source.text.lines) + 1])
    return [_sounding(source.fresh(), cursor, range(start, end)) for start, end in blocks]
