"""The R2 family's protocol.dat, whose electrodes are in another file; and E4D's .srv."""

import re
import statistics
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import electrodes_for, from_list, listed, on_strings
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
"""By their count."""


def _start(text: Text) -> tuple[Cursor, float | None]:
    """At the first row, with the count above it if there is one."""
    cursor = Cursor(text, ("#",), inline="#")
    for _ in range(3):
        if cursor.at_caption():
            cursor.take("a title")
    numbers = np.isfinite(cursor.peek_values())
    return cursor, cursor.values("the count")[0] if numbers[:1].any() and not numbers[
        1:2
    ].any() else None


def _kind(text: Text) -> tuple[str, int]:
    """With the count of cells in a row."""
    cursor, count = _start(text)
    rows = [
        own for line in text.lines[cursor.line : cursor.line + 40] if (own := cursor.cells(line))
    ][:20]
    if not rows:
        return "", 0
    width = statistics.median_low(map(len, rows))
    if (
        count
        and len(rows[0]) == 5
        and rows[0][0] == "1"
        and all(row[4:] in (["0"], ["1"]) for row in rows[:2])
    ):
        return "e4d", 5
    whole = 9 if width > 9 else 5
    fits = [
        len(row) == width and all(re.fullmatch(r"\d+", cell) for cell in row[:whole])
        for row in rows
    ]
    valued = any(re.search(r"[.,eE]", "".join(row[whole : whole + 1])) for row in rows)
    return "r2" * bool(width - whole in _VALUES and np.mean(fits) > 0.7 and valued), width


def recognise(text: Text) -> bool:
    return bool(_kind(text)[0])


def read(source: Source) -> Survey:
    text, (kind, width), (cursor, count) = source.text, _kind(source.text), _start(source.text)
    electrodes = None
    if kind == "e4d":
        source.limit(int(count or 0), cursor.line, "electrodes", MOST_ELECTRODES)
        own = np.reshape(
            [cursor.values("an electrode", 4)[:4] for _ in range(int(count or 0))], (-1, 4)
        )
        electrodes, count = listed(own[:, 1:], own[:, 0]), cursor.whole("the number of readings")
        width = max(min(len(cursor.peek()), 9), 6)
    source.limit(int(count or 0), cursor.line)
    rows = cursor.rows(int(count or len(text.lines)), least_cells=5)
    if count is not None:
        source.expect(int(count), len(rows), cursor.line)
    # R2 puts M and N first, and ResIPy A and B. By reciprocity, the resistance is the same.
    places = [
        name for role in ROLES for name in ((f"{role} string", role) if width > 9 else (role,))
    ]
    values = _VALUES[width - 1 - len(places)]
    if electrodes and len(values) == 4:
        values = ["resistance", "deviation"]
    columns = {name: Column(i) for i, name in enumerate([*places, *values], 1)}
    table = parse_rows(
        source, rows, cursor.cells, columns, [*places, "resistance"], width, cursor.mark
    )
    for role in ROLES * (width > 9):
        table[role] = on_strings(table.pop(f"{role} string"), table[role])
    if "deviation" in table:
        table["stated_error"] = table["deviation"] / table["resistance"].abs()
        deviation = table.pop("deviation")
        if not electrodes and len(values) == 2:
            is_error = bool(
                (deviation.dropna() >= 0).all() and table["stated_error"].median() < 0.5
            )
            source.warn(
                "the column after the resistance is taken as "
                + ("its error" if is_error else "a phase in mrad")
            )
            table = table if is_error else table.drop(columns="stated_error").assign(ip=deviation)
    if not (electrodes := electrodes or electrodes_for(source, BESIDE)):
        beside = BESIDE[0].format(text.path.stem)
        raise text.error(
            f"an R2 protocol has no positions; put {beside} beside it, or give --electrodes"
        )
    survey = from_list(source, kind, electrodes, table)
    return replace(survey, polarisation=Polarisation.of("mrad")) if "ip" in table else survey
