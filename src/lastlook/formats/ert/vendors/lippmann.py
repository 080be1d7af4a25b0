"""Lippmann 4point light: GeoTest's .tx0. Its header holds a licence key, so none of it is kept."""

import re
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import from_list, listed
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_ELECTRODE = re.compile(r"\*\W*Electrode\W*\[\W*(\d{1,6})\W*\][^=]*=(.*)", re.IGNORECASE)
_COLUMNS = {
    **{role: (role, 1.0) for role in ROLES},
    "current": ("i", 1e-3),
    "voltage": ("u", 1e-3),
    "stacking_error": ("du", 0.01),
    "ip": ("phi", 1.0),
    "frequency": ("f", 1.0),
    "transmitter": ("u(tx)", 1.0),
}


def recognise(text: Text) -> bool:
    return any(
        re.match(r'(?i)[\s"]*\*\W*(data\Wfile|version\Winfo)', line) for line in text.lines[:8]
    )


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
    if missing := [name for name, _ in list(_COLUMNS.values())[:6] if name not in cells]:
        raise text.error(f"its readings have no column {missing[0].upper()}", line)
    if not points:
        raise text.error("it lists no electrode", line)
    source.limit(len(points), line, "electrodes", MOST_ELECTRODES)
    columns = {
        ours: Column(cells.index(name), scale)
        for ours, (name, scale) in _COLUMNS.items()
        if name in cells
    }
    columns |= {
        name: Column(cells.index(name), is_text=True) for name in ("date", "time") if name in cells
    }

    def row(words: str) -> list[str]:
        return [
            "0" if cell == "-" and i < 5 else cell for i, cell in enumerate(cursor.cells(words))
        ]

    rows = [n for n in range(line + 1, len(text.lines) + 1) if cursor.cells(text.lines[n - 1])]
    table = parse_rows(source, rows, row, columns, ROLES, len(cells), cursor.mark)
    table = table.reindex(columns=list(dict.fromkeys([*table, "frequency", "transmitter"])))
    if "date" in table:
        table["time"] = (table.pop("date") + " " + table.get("time", "")).str.strip()
    loop = table.pop("transmitter") / table["current"].where(table["current"] > 0)
    table["contact_resistance"] = (
        (table["a"].map(contacts) + table["b"].map(contacts)).astype(float).fillna(loop)
    )
    hertz = table.pop("frequency").fillna(0).clip(0, 1e6).median()
    electrodes = listed(np.array(list(points.values())), np.array(list(points)))
    survey = from_list(source, "lippmann-tx0", electrodes, table)
    return replace(survey, polarisation=Polarisation("Phase Angle", "mrad", (0.0, float(hertz))))
