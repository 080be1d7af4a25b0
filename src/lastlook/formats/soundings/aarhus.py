"""The .tem input of AarhusInv: one moment of one station."""

import math
import re

import numpy as np

from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, is_blank
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings.build_tdem import (
    HeaderError,
    loop_corners,
    parse_gates,
    place_of,
    transient_sounding,
)
from lastlook.layered.sounding import Sounding
from lastlook.tdem.system import Layout, Point, System

RECTANGLE, POLYGON, VERTICAL, DB_DT, SEGMENTS, NULL = 7, 72, 3, 3, 3, 999


def _after_title(text: Text) -> Cursor:
    return Cursor(text, after=next((n for n, line in text.numbered() if not is_blank(line)), 1))


def recognise(text: Text) -> bool:
    """Look for the keys in the title, or for the source and receiver codes under any title."""
    cursor = _after_title(text)
    if re.search("DataTypeString=DTTEM|TemSegNo=", text.lines[cursor.line - 1]):
        return True
    if cursor.peek() not in (["7", "3"], ["72", "3"]):
        return False
    cursor.take("the source")
    return len(cursor.peek()) == 6


def _layout(cursor: Cursor, given: HeaderOverrides) -> tuple[Layout | HeaderError, float]:
    """Return the layout, or the reason why it cannot be modelled, and the height in metres.

    In both cases the cursor moves past the loop's description.
    """
    source, direction = cursor.values("the kinds of source and receiver", 2)[:2]
    places = cursor.values("the places of the transmitter and the receiver", 6)
    size = cursor.values("the loop's size", 2)
    drawn: list[Point] = []
    if source == POLYGON:
        for _ in range(int(min(size[0], 400))):
            x, y = cursor.values("a corner of the loop", 2)[:2]
            drawn.append((x, y))
        area = Layout(tuple(drawn)).area if len(drawn) > 2 else 0
        size = [math.sqrt(area)] * 2
    elif source != RECTANGLE:
        raise cursor.text.error(f"source type {source:g} is not read; 7 and 72 are", cursor.line)
    try:
        if direction != VERTICAL:
            raise HeaderError("only the vertical field is modelled")
        corners = loop_corners(given, size[0], size[1])
    except HeaderError as error:
        return error, 0
    coil = places[3] - places[0], places[4] - places[1]
    layout = Layout(tuple(drawn) if drawn and not given.loop else corners, coil=coil)
    return layout, max(abs(places[2]), abs(places[5]))


def _waveform(cursor: Cursor) -> tuple[Point, ...] | None:
    """Return the waveform as points of time and current, or None if the file has none."""
    kind, count = cursor.values("the kind and number of waveforms", 2)[:2]
    if kind == 0:
        return None
    if (kind, count) != (SEGMENTS, 1):
        raise cursor.text.error("only one waveform, given as segments, is read", cursor.line)
    numbers = cursor.values("the waveform", 5)[1:]
    segments = np.reshape(numbers[: len(numbers) // 4 * 4], (-1, 4)).tolist()
    points = (point for t1, t2, i1, i2 in segments for point in ((t1, i1), (t2, i2)))
    return tuple(dict.fromkeys(points))


def _filters(cursor: Cursor) -> tuple[tuple[Point, ...], float]:
    """Return the low-pass filters before and after the front gate, and when that opens, in s."""
    filters: list[Point] = []
    opens = 0.0
    if not cursor.values("the number of filters")[0]:
        return (), opens
    while cursor.peek() and not _is_a_gate(cursor):
        values = cursor.values("a filter")
        if len(values) > 2:
            filters += zip(values[2::2], values[1::2], strict=False)
        elif 0 < values[0] < 1e-2:
            opens = values[0]
    return tuple(filters), opens


def _is_a_gate(cursor: Cursor) -> bool:
    cells = cursor.peek()
    return len(cells) > 2 and not number(cells[0], cursor.mark) >= 1


def read(source: Source) -> list[Sounding]:
    text, cursor = source.text.lines, _after_title(source.text)
    keys = dict(re.findall(r'(\w+)=([^;"]*)', text[cursor.line - 1]))
    layout, height = _layout(cursor, source.overrides)
    transform = cursor.values("the kind of data")[0]
    waveform = _waveform(cursor)
    low_pass, opens = _filters(cursor)
    columns = {"time": Column(0), "voltage": Column(1), "stated_error": Column(2)}

    def cells(line: str) -> list[str]:
        return cursor.cells(line.replace("%", ""))

    rows = cursor.remaining_lines()
    gates = parse_gates(source, rows, cells, columns, columns, None, cursor.mark)
    gates["invalid"] = ["%" in text[int(line) - 1] for line in gates["line"]]
    gates["voltage"] = gates["voltage"].where(gates["voltage"] != NULL)
    if len(gates):
        gates["stated_error"] *= gates["voltage"]

    def moments() -> list[tuple[System, float]]:
        if isinstance(layout, HeaderError):
            raise layout
        if transform != DB_DT:
            raise HeaderError(f"its data are of kind {transform:g}, and only dB/dt, 3, is read")
        if height > 2:
            raise HeaderError(f"the system is {height:g} m up, and only ground loops are modelled")
        current = number(keys.get("Current", ""))
        system = System(layout, waveform=waveform, low_pass=low_pass, opens=opens, current=current)
        return [(system, 1)]

    place = place_of(*(number(keys.get(name, "")) for name in ("XUTM", "YUTM", "Elevation")))
    station = f"{place.x} {place.y} {keys.get('StationNumber')}" if place else ""
    fields = {"name": source.text.path.stem, "place": place, "station": station}
    return [transient_sounding(source, [gates], moments, format="aarhusinv", **fields)]
