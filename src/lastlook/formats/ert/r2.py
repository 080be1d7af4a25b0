"""The R2 family's protocol.dat, whose electrodes are in another file; and E4D's .srv."""

import re
import statistics
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import electrodes_for, from_list, numbered, on_strings
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

BESIDE = "{}-elec.csv", "{}_elec.csv", "elec.csv", "electrodes.csv", "electrodes.dat"
_VALUES = {
    1: ["resistance"],
    2: ["resistance", "deviation"],
    3: ["resistance", "deviation"],
    4: ["resistance", "ip", "deviation", "ip_error"],
}
"""The meaning of the values after the electrode numbers, by how many there are."""


def _start(text: Text) -> tuple[Cursor, float | None]:
    """Return a cursor before the first row, and the count above that row if there is one."""
    cursor = Cursor(text, ("#",), inline="#")
    cursor.skip_captions(most=3)
    is_number = np.isfinite(cursor.peek_values())
    has_count = is_number[:1].any() and not is_number[1:2].any()
    return cursor, cursor.values("the count")[0] if has_count else None


def has_count(text: Text) -> bool:
    """Return whether the text is a protocol that starts with its number of readings."""
    return _start(text)[1] is not None and recognise(text) is not None


def recognise(text: Text) -> tuple[str, int] | None:
    """Return the format's name, "r2" or "e4d", and the number of cells in a row."""
    cursor, count = _start(text)
    rows = list(filter(None, map(cursor.cells, text.lines[cursor.line : cursor.line + 40])))[:20]
    if not rows:
        return None
    # E4D starts with its electrodes: a number, x, y, z and a surface flag.
    if count and rows[0][0] == "1" and all(row[4:] in (["0"], ["1"]) for row in rows[:2]):
        return "e4d", 5
    width = statistics.median_low(map(len, rows))
    integers = 9 if width > 9 else 5
    fits = [len(row) == width and all(map(str.isdecimal, row[:integers])) for row in rows]
    has_values = any(re.search(r"[.,eE]", "".join(row[integers : integers + 1])) for row in rows)
    is_r2 = width - integers in _VALUES and np.mean(fits) > 0.7 and has_values
    return ("r2", width) if is_r2 else None


def read(source: Source) -> Survey:
    text, found = source.text, recognise(source.text)
    assert found is not None
    (kind, width), (cursor, count) = found, _start(text)
    electrodes = None
    if kind == "e4d":
        source.limit(int(count or 0), cursor.line, "electrodes", MOST_ELECTRODES)
        points = [cursor.values("an electrode", 4)[:4] for _ in range(int(count or 0))]
        electrodes, count = numbered(points), cursor.whole("the number of readings")
        width = max(min(len(cursor.peek()), 9), 6)
    source.limit(int(count or 0), cursor.line)
    rows = cursor.rows(int(count or len(text.lines)), least_cells=5)
    if count is not None:
        source.expect(int(count), len(rows), cursor.line)
    # R2 puts M and N first, and ResIPy A and B. By reciprocity, the resistance is the same.
    parts = (" string", "") if width > 9 else ("",)
    places = [role + part for role in ROLES for part in parts]
    values = _VALUES[width - 1 - len(places)]
    if electrodes and len(values) == 4:
        values = ["resistance", "deviation"]
    columns = {name: Column(i) for i, name in enumerate([*places, *values], 1)}
    needed = [*places, "resistance"]
    table = parse_rows(source, rows, cursor.cells, columns, needed, width, cursor.mark)
    for role in ROLES if width > 9 else ():
        table[role] = on_strings(table.pop(f"{role} string"), table[role])
    if "deviation" in table:
        table["stated_error"] = table["deviation"] / table["resistance"].abs()
        deviation = table.pop("deviation")
        if not electrodes and len(values) == 2:
            is_error = (deviation.dropna() >= 0).all() and table["stated_error"].median() < 0.5
            meaning = "its error" if is_error else "a phase in mrad"
            source.warn(f"the column after the resistance is taken as {meaning}")
            table = table if is_error else table.drop(columns="stated_error").assign(ip=deviation)
    if not (electrodes := electrodes or electrodes_for(source, BESIDE)):
        advice = f"put {BESIDE[0].format(text.path.stem)} beside it, or give --electrodes"
        raise text.error(f"an R2 protocol has no positions; {advice}")
    survey = from_list(source, kind, electrodes, table)
    return replace(survey, polarisation=Polarisation.of("mrad")) if "ip" in table else survey
