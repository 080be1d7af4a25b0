"""AGI's universal resistivity file, .urf: a list of electrodes, and then the readings."""

import re
import statistics

from lastlook.ert.survey import ROLES, Survey
from lastlook.formats.ert.electrode_lists import from_list, numbered
from lastlook.formats.ert.vendors.supersting import length_unit
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_COLUMNS = {
    **{role: Column(place) for place, role in enumerate(ROLES)},
    "resistance": Column(4),
    "current": Column(5, 1e-3),
    "stacking_error": Column(6, 0.01),
    "ip": Column(7),
}


def _section(text: Text, name: str, within: int) -> int:
    """Return the number of the line that starts a section, or 0 if there is none."""
    caption = re.compile(rf'[\s"]*:\s*{name}', re.IGNORECASE)
    return next((n for n, line in enumerate(text.lines[:within], 1) if caption.match(line)), 0)


def recognise(text: Text) -> int:
    """Return the line of :Geometry. A SuperSting command file has one too, but no readings."""
    start = _section(text, "geometry", 200)
    return start if start and _section(text, "measurement", start + 2 * MOST_ELECTRODES) else 0


def read(source: Source) -> Survey:
    text, start = source.text, recognise(source.text)
    unit = length_unit(text, "\n".join(text.lines[:start]).replace("=", ":"))
    cursor, rows = Cursor(text, (";",), after=start), list[list[float]]()
    cursor.skip_captions(most=1)
    while cursor.peek() and not cursor.at_caption():
        number, *point = cursor.values("an electrode's number and position", 3)[:4]
        x, y, z = point if len(point) == 3 else (point[0], 0.0, point[1])
        rows.append([number, unit * x, unit * y, unit * z])
        source.limit(len(rows), cursor.line, "electrodes", MOST_ELECTRODES)
    cursor.line = _section(text, "measurement", len(text.lines))
    lines = cursor.remaining_lines()
    widths = [len(cursor.cells(text.lines[line - 1])) for line in lines[:50]]
    width = max(statistics.median_high(widths or [5]), 5)
    columns = {name: column for name, column in _COLUMNS.items() if column.place < width}
    needed = [*ROLES, "resistance"]
    table = parse_rows(source, lines, cursor.cells, columns, needed, width, cursor.mark)
    if "current" in table and table["current"].any():
        table["voltage"] = table["resistance"] * table["current"]
    return from_list(source, "urf", numbered(rows), table)
