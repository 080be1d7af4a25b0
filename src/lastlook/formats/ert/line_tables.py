"""Tables of a resistivity line as people type them: A, B, M and N by number or by position."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert import r2, unified
from lastlook.formats.ert.build_survey import POSITION_COLUMNS, X_COLUMNS, from_positions, is_remote
from lastlook.formats.ert.cross_checks import MOST, errors_as_fractions
from lastlook.formats.ert.electrode_lists import without_positions
from lastlook.formats.ert.line_columns import LINE
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import key
from lastlook.formats.tables.quantities import RESISTIVITY
from lastlook.formats.tables.reading import names_in, read_table, read_tables
from lastlook.formats.tables.table import Row, Table

FORMAT = "line-table"
SAMPLED_LINES = 1000
REMOTE_SHARE = 0.1
"""If B or N is empty in this share of the rows, it is a remote there, and was not forgotten."""
UNFINISHED_SHARE = 1 / 3
"""With more of its planned rows left empty, a line is unfinished, and not only cut short."""
_REMOTE_WORDS = {"-", "--", "inf", "inf.", "infinity", "\u221e", "remote", "rem"}
_VALUES = {"resistance": "r", "voltage": "v", "current": "i", "apparent_resistivity": "rho"}
_EXTRAS = {
    "k": "k",
    "stated_error": "error",
    "error_in_ohm": "deviation",
    "stacking_error": "stacking",
    "self_potential": "sp",
    "ip": "ip",
    "run": "line",
}


def recognise(text: Text) -> bool:
    """Look for A, B, M and N with values, in a table that is no sounding and no other format."""
    if not (names := names_in(text, LINE)) or unified.recognise(text) or r2.has_count(text):
        return False
    try:
        table = read_tables(Source(replace(text, lines=text.lines[:SAMPLED_LINES])), LINE)[0]
        geometry = _geometry(table)
    except InputError:
        return bool(names & set(_VALUES.values()))
    if not table.is_given and text.lines[table.heading_line - 1].lstrip().startswith("!"):
        return False  # UBC's comment.
    others = (table.peek(each) for each in table.columns if each not in geometry.values())
    has_values = names & set(_VALUES.values()) or any(map(_has_fractions, others))
    if "xa" not in geometry:
        return bool(has_values)
    x = np.column_stack([table.peek(geometry[name]) for name in X_COLUMNS])
    return bool(has_values) and "sounding" not in names and moves_along(x)


def _has_fractions(values: FloatArray) -> bool:
    return bool((np.isfinite(values) & (values != values.round())).any())


def moves_along(x: FloatArray) -> bool:
    """Return whether the arrays step along a line, and do not expand about a few stations."""
    a, b, m, n = np.where(np.abs(x) < 1e8, x, np.nan).T
    centres = np.where(np.isnan(n), m, (m + n) / 2).round(3)
    centres = np.unique(centres[np.isfinite(centres)])
    if len(centres) < 3 or len(np.unique(a[np.isfinite(a)])) < 3:
        return not np.isfinite(b).any() or len(x) < 3
    if np.mean(np.abs(a + b - m - n) < 0.01 * np.abs(a - b)) < MOST or len(x) < 3 * len(centres):
        return True
    return bool(np.median(np.diff(centres)) <= np.nanmin(np.abs(a - b)))


def _four(table: Table, names: list[str]) -> dict[str, TableColumn]:
    """Return the columns of A, B, M and N. Beside them may stand a spacing "a" or a level "n"."""

    def doubt(columns: tuple[TableColumn, ...]) -> tuple[int, int, bool]:
        places = [column.place for column in columns]
        cases = {column.heading[:1].isupper() for column in columns}
        return len(cases), max(places) - min(places), places != sorted(places)

    candidates = (table.all(name)[:4] or [table.column(name)] for name in names)
    best, *others = sorted(product(*candidates), key=doubt)
    if others and doubt(others[0]) == doubt(best):
        twice = next(one for one, other in zip(best, others[0], strict=True) if one is not other)
        raise table.error(f"two columns are named {twice.title}")
    return dict(zip(names, best, strict=True))


def _geometry(table: Table) -> dict[str, TableColumn]:
    """Return the columns of the electrodes' positions, or else those of their numbers."""
    if not set(X_COLUMNS) <= table.names:
        return _four(table, ROLES)
    columns: dict[str, TableColumn] = {}
    for axis in "xyz":
        names = [axis + role for role in ROLES]
        if set(names) <= table.names:
            columns |= _four(table, names)
        elif set(names) & table.names:
            raise table.error(f"{axis} is given for only some of A, B, M and N")
    return columns


def _cell(row: Row, column: TableColumn) -> str:
    return row.cells[column.place] if column.place < len(row.cells) else ""


def _without_planned(table: Table, geometry: dict[str, TableColumn]) -> tuple[Table, int]:
    """Leave out the rows that have electrodes and no values. Also returns how many there are."""
    columns = [table.column(name) for name in _VALUES.values() if name in table.names]
    last = max(column.place for column in geometry.values())

    def is_planned(row: Row) -> bool:
        # A spreadsheet's formula shows 0 or #DIV/0! until its row is filled in.
        cells = [_cell(row, column) for column in columns]
        is_empty = "" in cells and all(not cell.strip("0.,") or cell[0] == "#" for cell in cells)
        return is_empty and last < len(row.cells)

    planned = np.array([is_planned(row) for row in table.rows])
    if planned.all():
        raise table.source.text.error("none of its rows has a value yet", table.rows[0].line)
    if planned.any():
        words = f"{planned.sum():,} of {len(planned):,} rows have no values"
        line = table.rows[int(planned.argmax())].line
        table.source.warn(f"{words}, and were taken as planned but not measured", line)
    return table.select(~planned), int(planned.sum())


def _mark_remotes(table: Table, geometry: dict[str, TableColumn]) -> None:
    """Write infinity into the cells that stand for a remote B or N."""
    for role in "bn":
        first, *others = (column for name, column in geometry.items() if name[-1] == role)
        cells = [cell.lower() for cell in table.cells(first)]
        words = _REMOTE_WORDS | ({""} if cells.count("") >= REMOTE_SHARE * len(cells) else set())
        for row, cell in zip(table.rows, cells, strict=True):
            if cell in words and not row.is_misshapen:
                row.cells.extend([""] * (len(table.columns) - len(row.cells)))
                for column in (first, *others):
                    row.cells[column.place] = "inf"


def _holds_positions(table: Table, geometry: dict[str, TableColumn]) -> bool:
    """Return whether columns named only A, B, M and N cannot be counting the electrodes."""
    if table.is_given or table.source.overrides.electrodes:
        return False
    values = np.concatenate([table.peek(column) for column in geometry.values()])
    values = values[np.isfinite(values) & ~is_remote(values[:, None]) & ~np.isin(values, [0, -1])]
    if len(values) < 2:
        return False
    if np.mean((values % 1 != 0) | (values < 0)) > REMOTE_SHARE:
        return True
    return bool(np.gcd.reduce((values - values[0]).astype(int)) > 1)


def _as_positions(table: Table, geometry: dict[str, TableColumn]) -> dict[str, TableColumn]:
    table.source.warn(
        "A, B, M and N do not count electrodes one by one, and were taken as positions; if they "
        "are numbers, say so with --columns"
    )
    for role, column in geometry.items():
        table.assign(column, "x" + role, "")
        if role in "bn" and not np.nan_to_num(table.peek(column)).any():  # Always 0: a remote.
            for row in table.rows:
                row.cells[column.place : column.place + 1] = ["inf"]
    return {"x" + role: column for role, column in geometry.items()}


def _assumed_units(table: Table, geometry: dict[str, TableColumn]) -> dict[str, str]:
    """Return the units of the columns that state none, from those that do and from their sizes."""
    stated = (table.unit(column) for column in geometry.values() if "xa" in geometry)
    length = next((unit.name for unit in stated if unit), "m")
    assumed = dict.fromkeys(POSITION_COLUMNS, length) | {"self_potential": "mV"}
    if "i" in table.names:
        sizes = np.abs(table.peek(table.column("i")))
        # Meters drive from a few milliamperes to about one ampere.
        is_milli = (sizes >= 1).sum() > (sizes < 1).sum()
        unit = table.unit("i")
        is_milli = unit.factor < 1 if unit else is_milli
        assumed |= {"current": "mA", "voltage": "mV"} if is_milli else {}
    return assumed


def _with_k_in_metres(table: Table, frame: pd.DataFrame, length: str) -> pd.DataFrame:
    """Give a K without a unit that of the positions, if that fits them better than metres."""
    if "k" not in frame or table.unit("k") or length == "m":
        return frame
    points = frame.reindex(columns=POSITION_COLUMNS, fill_value=0.0).to_numpy(float).reshape(-1, 3)
    points = np.where(np.abs(points) < 1e8, points, np.nan)
    k = geometric_factor(points, np.arange(len(points)).reshape(-1, 4))

    def fitting(unit: str) -> int:
        return int(np.isclose(np.abs(table.values("k", unit)), np.abs(k), rtol=0.1).sum())

    return frame.assign(k=table.values("k", max(("m", length), key=fitting)))


def _needed_values(table: Table) -> list[str]:
    """Return the columns that the resistance comes from."""
    for column in table.all("r") if not table.is_given and "rho" not in table.names else ():
        if RESISTIVITY.is_spelled(key(column.heading)) and not table.unit(column):
            raise table.error(f"{column.title} may be a resistance (r) or a resistivity (rho)")
    if "r" in table.names:
        return ["resistance"]
    if {"v", "i"} <= table.names:
        if "rho" not in table.names and not (table.unit("v") and table.unit("i")):
            table.source.warn(
                "its voltage or its current has no unit; check those that were assumed, or give "
                "them with --columns"
            )
        return ["voltage", "current"]
    if "rho" in table.names:
        return ["apparent_resistivity"]
    if "v" in table.names:
        raise table.error("it has a voltage, and no column of current or resistance")
    raise table.error("no column holds a resistance, an apparent resistivity, or V and I")


def read(source: Source) -> Survey:
    table = read_table(source, LINE)
    assert table is not None
    geometry, needed = _geometry(table), _needed_values(table)
    table, planned = _without_planned(table, geometry)
    _mark_remotes(table, geometry)
    if "a" in geometry and _holds_positions(table, geometry):
        geometry = _as_positions(table, geometry)
    wanted: dict[str, str | TableColumn] = {**geometry, **_VALUES, **_EXTRAS}
    if "stacking" in table.names and not table.unit("stacking") and not table.is_given:
        del wanted["stacking_error"]  # It may be in percent or in ohms.
    assumed = _assumed_units(table, geometry)
    frame = table.frame(wanted, [*geometry, *needed], assumed)
    frame.loc[frame[list(geometry)].isna().any(axis=1), list(geometry)] = np.nan
    if "stated_error" in frame and not table.unit("error"):
        size, frame = frame["stated_error"], errors_as_fractions(source, frame)
        if not size.equals(frame["stated_error"]):
            table.column("error").taken_as = "error in % (assumed)"
    if "xa" in geometry:
        survey = from_positions(source, FORMAT, _with_k_in_metres(table, frame, assumed["xa"]))
    else:
        frame[ROLES] = frame[ROLES].mask(is_remote(frame[ROLES].to_numpy()[..., None]), -1)
        survey = without_positions(source, FORMAT, frame)
    ip_unit = table.unit("ip") if "ip" in table.names else None
    return replace(
        survey,
        polarisation=Polarisation.of(ip_unit.name if ip_unit else "mV/V"),
        unmeasured=planned if planned > UNFINISHED_SHARE * (planned + len(frame)) else 0,
        column_account="; ".join(filter(None, [table.account(), survey.column_account])),
    )
