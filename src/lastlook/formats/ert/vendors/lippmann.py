"""Lippmann 4point light: GeoTest's .tx0. Its header holds a licence key, so none of it is kept."""

import re
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import loop_resistance
from lastlook.formats.ert.electrode_lists import from_list, listed
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, parse_rows, pick_columns
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_ELECTRODE = re.compile(r"\*\W*Electrode\W*\[\W*(\d{1,6})\W*\][^=]*=(.*)", re.IGNORECASE)
_TITLE = re.compile(r'[\s"]*\*\W*(data\Wfile|version\Winfo)', re.IGNORECASE)
_COLUMNS: dict[str, dict[str, float]] = {
    **{role: {role: 1} for role in ROLES},
    "current": {"i": 1e-3},
    "voltage": {"u": 1e-3},
    "stacking_error": {"du": 0.01},
    "ip": {"phi": 1},
    "frequency": {"f": 1},
    "transmitter": {"u(tx)": 1},
}


def recognise(text: Text) -> bool:
    return any(map(_TITLE.match, text.lines[:8]))


def read(source: Source) -> Survey:
    text, cursor = source.text, Cursor(source.text, ("*",))
    points, contacts, section = {}, {}, ""
    for line, words in enumerate(text.lines, 1):
        cells = cursor.cells(words.lstrip(' "*').lower())
        if heading := re.match(r'[\s"]*\*[\s;]*([A-Za-z][^*]{0,60}?)[\s;]{0,9}\*{4}', words):
            section = heading[1].lower()
        elif section == "data" and cells[:3] == ["num", "a", "b"]:
            break
        elif (found := _ELECTRODE.search(words)) and "remote" not in section:
            place = [number(cell, cursor.mark) for cell in cursor.cells(found[2])[:3]]
            if len(place) < 3 or not np.isfinite(place).all():
                raise text.error("an electrode needs x, y and z", line)
            points[float(found[1])] = place
        elif section.startswith("contact") and len(cursor.cells(words)) > 1:
            contacts[number(cells[0])] = 1e3 * number(cells[1], cursor.mark)
    else:
        raise text.error("the file is cut off before its readings. Copy it again", len(text.lines))
    if missing := [name for name in (*ROLES, "i", "u") if name not in cells]:
        raise text.error(f"its readings have no column {missing[0].upper()}", line)
    if not points:
        raise text.error("it lists no electrode", line)
    source.limit(len(points), line, "electrodes", MOST_ELECTRODES)
    columns = pick_columns(Header(line, " ", cells), _COLUMNS, date="date", time="time")

    def row(words: str) -> list[str]:
        """Split a row, in which a dash for an electrode means a remote."""
        values = cursor.cells(words)
        return ["0" if cell == "-" else cell for cell in values[:5]] + values[5:]

    cursor.line = line
    rows = cursor.remaining_lines()
    table = parse_rows(source, rows, row, columns, ROLES, len(cells), cursor.mark)
    table = table.reindex(columns=list(dict.fromkeys([*table, "frequency", "transmitter"])))
    if "date" in table:
        table["time"] = (table.pop("date") + " " + table.get("time", "")).str.strip()
    loop = loop_resistance(table.pop("transmitter"), table)
    tested = table["a"].map(contacts) + table["b"].map(contacts)
    table["contact_resistance"] = tested.astype(float).fillna(loop)
    hertz = table.pop("frequency").fillna(0).clip(0, 1e6).median()
    electrodes = listed(np.array(list(points.values())), np.array(list(points)))
    survey = from_list(source, "lippmann-tx0", electrodes, table)
    return replace(survey, polarisation=Polarisation("Phase Angle", "mrad", (0.0, float(hertz))))
