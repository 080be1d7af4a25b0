"""Our own CSV: one row per reading, with positions, in SI units. It loses nothing of a survey."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.ert.survey import ROLES, Polarisation, Survey, ip_windows
from lastlook.formats.ert.build_survey import from_numbers
from lastlook.formats.modelled import mark_of
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text
from lastlook.formats.water_mark import water_mark
from lastlook.limits import MOST_ELECTRODES

_POSITIONS = [f"{role}_{axis}" for role in ROLES for axis in "xyz"]
_MEASURED = [
    "resistance",
    "voltage",
    "current",
    "self_potential",
    "stacking_error",
    "stated_error",
    "contact_resistance",
    "overload",
    "invalid",
    "stray",
    "ip",
    "ip_error",
    "phase",
    "kept",
    "rejected",
    "before_repair",
    "corrected",
    "resistivity_only",
    *("longitude", "latitude", "height", "fix_accuracy"),
]
_WORDS = ["time", "fix", "fix_time"]


def as_text(cell: str) -> str:
    """Stop a spreadsheet from running a cell as a formula."""
    return "'" + cell if re.match(r"[\t\r]|\s*[-=+@]", cell) else cell


def table_text(table: pd.DataFrame) -> str:
    """Return a table as CSV, in which no text runs as a formula."""
    texts = table.select_dtypes(exclude="number")
    safe = {str(n): texts[n].astype(object).fillna("").astype(str).map(as_text) for n in texts}
    return table.assign(**safe).to_csv(index=False, float_format="%.12g", lineterminator="\n")


def write(survey: Survey, findings: pd.DataFrame | None = None) -> str:
    """Write a survey. The columns of a check's ``findings`` follow the apparent resistivity."""
    readings = survey.readings
    places = survey.positions[survey.quadrupoles].reshape(len(readings), -1)
    table = pd.concat(
        [
            readings[["row", *ROLES]],
            pd.DataFrame(places, columns=_POSITIONS, index=readings.index),
            readings.filter(_MEASURED + ip_windows(readings)).astype(float),
            readings.filter([*_WORDS, "run", "file", "line"]),
        ],
        axis=1,
    )
    after = list(table.columns).index("resistance") + 1
    table.insert(after, "k", survey.k)
    table.insert(after + 1, "apparent_resistivity", survey.apparent_resistivity)
    if "ip" in table:
        table["ip_unit"] = survey.polarisation.unit
    if mark := mark_of(survey):
        table["modelled"] = mark
    if mark := water_mark(survey):
        table["water"] = mark
    if findings is not None:
        table = pd.concat(
            [table.iloc[:, : after + 2], findings, table.iloc[:, after + 2 :]], axis=1
        )
    return table_text(table)


def recognise(text: Text) -> Header | None:
    return find_header(text, "a_x", lambda names: {*ROLES, *_POSITIONS, "resistance"} <= set(names))


def read(source: Source) -> Survey:
    header = recognise(source.text)
    assert header is not None
    names = [*ROLES, *_POSITIONS, *_MEASURED, "run", *(f"ip_{i}" for i in range(1, 65))]
    columns = pick_columns(header, {name: {name: 1} for name in names})
    columns |= pick_columns(header, {}, **{name: name for name in (*_WORDS, "ip_unit")})
    table = read_table(source, header, columns, ROLES)
    numbers = table[ROLES].to_numpy(float, copy=True)
    numbers[table["unreadable"]] = 0
    places = table[_POSITIONS].to_numpy(float).reshape(-1, 4, 3)
    wrong = (numbers < 0) | (numbers % 1 != 0) | (numbers > MOST_ELECTRODES)
    wrong |= (numbers > 0) & ~np.isfinite(places).all(axis=2)
    if wrong.any() or not numbers.any():
        row = int(wrong.any(axis=1).argmax())
        cause = f"each electrode needs a number from 1 to {MOST_ELECTRODES:,} and a position"
        raise source.text.error(cause, int(table["line"].iloc[row]))
    known, first = np.unique(numbers[numbers > 0], return_index=True)
    every = np.arange(1, known[-1] + 1)
    electrodes = np.column_stack([np.interp(every, known, c) for c in places[numbers > 0][first].T])
    unit = str(table.pop("ip_unit").max()) if "ip_unit" in table else ""
    table = table.drop(columns=_POSITIONS)
    table[ROLES] = numbers.astype(int)
    survey = from_numbers(source, "csv", electrodes, table)
    return replace(survey, polarisation=Polarisation.of(unit or "mV/V"))
