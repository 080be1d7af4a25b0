"""MoHo Electra: .ele. Each caption line is followed by its value."""

import re

import numpy as np

from lastlook.ert.survey import ROLES, Survey
from lastlook.formats.ert.electrode_lists import from_list, listed
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_COLUMNS: dict[str, dict[str, float]] = {
    **{role: {role: 1} for role in ROLES},
    "current": {"i(ab)": 1e-3},
    "voltage": {"v(mn)": 1e-3},
    "apparent_resistivity": {"rhoa": 1},
    "contact_resistance": {"z(ab)": 1},
}


def recognise(text: Text) -> Header | None:
    return find_header(text, r"#\s*meas\.", {"v(mn)", "i(ab)", *ROLES}.issubset)


def read(source: Source) -> Survey:
    text, header = source.text, recognise(source.text)
    assert header is not None
    captions = (n for n, line in text.numbered() if re.match(r'(?i)"?#\s*X\W+Y\W+Z', line))
    if not (start := next(captions, 0)):
        raise text.error("it lists no electrode under #X Y Z", header.line)
    cursor, points = Cursor(text, after=start), list[list[float]]()
    while cursor.peek() and not cursor.at_caption():
        points.append(cursor.values("x, y and z of an electrode", 3)[:3])
        source.limit(len(points), cursor.line, "electrodes", MOST_ELECTRODES)
    table = read_table(source, header, pick_columns(header, _COLUMNS, status="status"), ROLES)
    if "status" in table:  # Older exports list only the enabled readings.
        table["invalid"] = table.pop("status").str.upper() == "D"
    # Peak-to-peak values have no sign.
    return from_list(source, "electra", listed(np.reshape(points, (-1, 3))), table, unsigned=True)
