"""Tables of resistivity soundings, as crews type them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.formats.ert.line_tables import moves_along
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.soundings import usf_header
from lastlook.formats.soundings.ves_checks import CurveReading
from lastlook.formats.soundings.ves_columns import (
    DIPOLES,
    READINGS,
    SOUNDING,
    SPACINGS,
    Curve,
    curves_in,
)
from lastlook.formats.tables.cells import MISSING
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.reading import names_in, read_bare_table, read_tables
from lastlook.formats.tables.table import EmptyTableError, Table
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_GATES, MOST_SOUNDINGS
from lastlook.ves.sounding import PLACES, ResistivitySounding

SHORTEST_MN = 0.02
"""Metres. Under this, an unnamed column holds something else."""
LEAST_ROWS = 4
"""Fewer rows make no sounding of their own."""
_WORDS = ("sounding", "location", "epsg", "station")
_KEPT = ["line", *PLACES, "apparent_resistivity", "listed", "voltage", "current"]
_KEPT += ["stacking_error", "kept", "rejected", "unreadable"]


def is_named(text: Text) -> bool:
    """Return whether the heading names both AB/2 and MN/2, as only a sounding's does."""
    return {"ab/2", "mn/2"} <= names_in(replace(text, columns=""), SOUNDING)


def _names_by_shape(values: FloatArray) -> list[str]:
    """Return what columns of numbers hold if they have the shape of a sounding, or nothing."""
    if values.shape[1] == 5:
        a, b, m, n = values[:, :4].T
        is_one = np.mean(np.isclose(a + b, m + n) & (np.abs(b - a) > np.abs(n - m))) > 0.8
        # Wenner and Schlumberger lines are symmetrical too, but their arrays step along.
        return [*PLACES, "rho"] if is_one and not moves_along(values[:, :4]) else []
    spacings, resistivity = values[:, :-1], values[:, -1]
    large, small = spacings.max(axis=1), spacings.min(axis=1)
    grows = np.mean(np.diff(large) >= 0) > 0.8 and large.max() > 4 * large.min()
    if not grows or small.min() <= SHORTEST_MN or np.median(resistivity) <= 0:
        return []
    if values.shape[1] == 3:
        is_one = np.mean(small < 0.51 * large) > 0.9 and np.mean(np.diff(small) >= 0) > 0.9
        return ["ab/2", "mn/2", "rho"] if is_one else []
    # Distances along a line have even steps, and a transient falls faster than any sounding.
    first, *_, last = (np.median(part) for part in np.array_split(np.diff(large), 3))
    is_gentle = (
        resistivity.min() > 0.05 and resistivity[0] / resistivity[-1] < large[-1] / large[0] * 30
    )
    return ["ab/2", "rho"] if last > 2 * first > 0 and is_gentle and len(large) <= 60 else []


def _with_strange_spacing(table: Table) -> TableColumn | None:
    """Return a column headed AB or AB/2 with a further word, which may be an unknown unit."""
    similar = (c for c in table.columns if c.resembles and not c.resembles.rest.isdigit())
    found = (c for c in similar if c.resembles and c.resembles.quantity.name in ("ab/2", "ab"))
    return next(found, None) if table.names & {*READINGS, *DIPOLES} else None


def _bare_table(source: Source) -> tuple[Table, list[str]] | None:
    """Two, three or five columns of numbers under any title, and what they hold."""
    if len(source.text.lines) > MOST_GATES * 10 or not (table := read_bare_table(source, SOUNDING)):
        return None
    if _with_strange_spacing(table):
        return table, []
    head = replace(table, rows=table.rows[:60])
    table.columns = [column for column in table.columns if any(head.cells(column))]
    if len(table.columns) not in (2, 3, 5):
        return None
    values = np.column_stack([head.peek(column) for column in table.columns])
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < max(LEAST_ROWS, 0.8 * len(head.rows)) or np.abs(values).max() > 1e7:
        return None
    names = _names_by_shape(values)
    is_contradicted = any(c.name not in ("", n) for c, n in zip(table.columns, names, strict=False))
    if not names or is_contradicted or (len(names) == 2 and table.heading_line):
        return None
    return table, names


def recognise(text: Text) -> bool:
    return bool(names_in(text, SOUNDING)) or _bare_table(Source(text)) is not None


def _tables(source: Source) -> list[Table]:
    if tables := read_tables(source, SOUNDING):
        return tables
    bare = _bare_table(source)
    assert bare
    table, names = bare
    if strange := _with_strange_spacing(table):
        raise table.error(f"the heading {quoted(strange.heading)} has a word that is no known unit")
    for column, name in zip(table.columns, names, strict=True):
        table.assign(column, name)
    if len(names) < 5:
        labels = ", ".join(SOUNDING[name].label for name in names)
        source.warn(f"the columns are not named, and are taken as {labels}; --columns names them")
    return [table]


def _unmeasured(table: Table, curve: Curve) -> tuple[BoolArray, BoolArray]:
    """Return the rows whose readings are blank, and those with only what formulas leave there."""
    blank = np.ones(len(table.rows), dtype=bool)
    idle = blank.copy()
    is_cut = not table.source.text.ends_in_newline
    last = table.rows[-1].line if is_cut and table.rows[-1].is_misshapen else 0
    for name in (*READINGS, "i"):
        if column := curve.columns.get(name):
            rows = (row.cells[column.place : column.place + 1] for row in table.rows)
            cells = np.array([cells[0].lower() if cells else "" for cells in rows])
            is_empty = np.isin(cells, list(MISSING))
            is_formula = np.char.startswith(cells, "#") | (table.peek(column) == 0)
            blank, idle = blank & is_empty, idle & (is_empty | is_formula)
    # A row that lacks a cell in its middle looks blank at its end.
    places = sorted(c.place for n, c in curve.columns.items() if n in (*READINGS, "i"))
    is_whole = np.array([not row.is_misshapen for row in table.rows])
    is_short = np.array([len(row.cells) <= places[0] and row.line != last for row in table.rows])
    return blank & is_whole, idle & (is_whole | is_short)


def _measured_rows(table: Table, curve: Curve, is_alone: bool) -> Table:
    """Leave out the rows that were planned, and never measured."""
    if PLACES[0] in curve.columns and "sounding" in curve.columns:
        return table  # In lastlook's own CSV, an empty cell is a failed reading.
    blank, idle = _unmeasured(table, curve)
    planned = blank | np.logical_and.accumulate(idle[::-1])[::-1]
    if is_alone and planned.any() and not planned.all():
        count, line = int(planned.sum()), table.rows[int(planned.argmax())].line
        words = "1 row is empty, and is" if count == 1 else f"{count} rows are empty, and are"
        table.source.warn(f"{words} taken as planned but not measured", line)
    return table.select(~planned)


def _stacked(table: Table, curve: Curve) -> list[tuple[str, Table]]:
    """Split soundings that stand below one another: a title, gap or name, and a new start."""
    column = next((curve.columns[name] for name in SPACINGS if name in curve.columns), None)
    if column is None or "sounding" in curve.columns:
        return [("", table)]
    spacing, gaps = table.peek(column), np.diff(table.lines, prepend=0)
    naming = [c for name in ("station", "label") if (c := curve.columns.get(name))]
    naming = [c for c in naming if LEAST_ROWS * len(set(table.cells(c)) - {""}) <= len(spacing)]
    labels = table.cells(naming[0]) if naming else [""] * len(spacing)
    starts = [0]
    for row in range(LEAST_ROWS, len(spacing) - LEAST_ROWS + 1):
        is_parted = table.rows[row].section != table.rows[row - 1].section
        is_parted |= gaps[row] > np.median(gaps) or labels[row] not in ("", labels[row - 1])
        # The overlap at a change of MN goes back only a few spacings.
        if is_parted and row - starts[-1] >= LEAST_ROWS and spacing[row] <= spacing[starts[-1] + 1]:
            starts.append(row)
    if len(starts) == 1:
        return [("", table)]
    if naming:
        table.text(naming[0])
    names = [labels[start] or table.rows[start].title for start in starts]
    stem = _stem(table.source)
    is_distinct = len(set(names) - {""}) == len(names)
    return [
        (name if is_distinct else f"{stem} {number}", replace(table, rows=table.rows[start:end]))
        for number, (name, start, end) in enumerate(
            zip(names, starts, [*starts[1:], len(spacing)], strict=True), 1
        )
    ]


def _is_one_sounding(curves: list[Curve], frames: list[pd.DataFrame]) -> bool:
    """Return whether curves side by side are parts of one: each goes on where the last ends."""
    if curves[0].dipole:
        return True
    spans = [(frame["xb"].min(), frame["xb"].max(), frame["xn"].median()) for frame in frames]
    is_unnamed = all(curve.name.isdigit() for curve in curves)
    return all(
        second[0] > first[0] and second[1] > first[1] and (is_unnamed or second[2] > first[2])
        for first, second in pairwise(spans)
    )


def _curves(table: Table) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the readings of each curve in a table, with its name if it has one."""
    curves = curves_in(table)
    table.source.limit(len(curves), table.heading_line, "soundings", MOST_SOUNDINGS)
    for title, block in _stacked(table, curves[0]):
        parts = [(each, _measured_rows(block, each, len(curves) == 1)) for each in curves]
        measured = [curve for curve, rows in parts if rows.rows]
        frames = [CurveReading(rows, curve).frame() for curve, rows in parts if rows.rows]
        if len(frames) > 1 and _is_one_sounding(measured, frames):
            yield title, pd.concat(frames, ignore_index=True)
            continue
        for curve, frame in zip(measured, frames, strict=True):
            name = f"{_stem(table.source)} {curve.name}" if curve.name.isdigit() else curve.name
            yield f"{title} {name}".strip() if len(frames) > 1 else title, frame


def _stem(source: Source) -> str:
    return source.text.sheet or source.text.path.stem


def _by_name_or_centre(table: pd.DataFrame, stem: str) -> list[tuple[str, pd.DataFrame]]:
    """Split a curve by its column of names, or by the centres of its arrays."""
    centres = ((table["xm"] + table["xn"]) / 2).where(np.isfinite(table["xm"] + table["xn"]))
    symmetrical = np.isclose(table["xa"] + table["xb"], 2 * centres).mean() > 0.8
    centres = (centres.round(2) if symmetrical else centres * 0).ffill().bfill().fillna(0)
    table = table.assign(centre=centres if centres.any() else np.nan)
    if "sounding" in table:
        names = table["sounding"].where(table["sounding"] != "").ffill().fillna(stem)
        return [(str(n).removeprefix("'"), part) for n, part in table.groupby(names, sort=False)]
    # A mistyped place gives a centre of its own, which is no new sounding.
    usual = centres.where(centres.map(centres.value_counts()) > 1).ffill().bfill().fillna(0)
    several = usual.nunique() > 1
    return [
        (f"{stem} at {at:g} m" if several else stem, part)
        for at, part in table.groupby(usual, sort=False)
    ]


def _sounding(source: Source, name: str, part: pd.DataFrame, account: str) -> Sounding:
    source.limit(len(part), int(part["line"].iat[0]), "readings in a sounding", MOST_GATES)
    keys = {word.upper(): part[word].iat[0].removeprefix("'") for word in _WORDS if word in part}
    readings = part.filter(_KEPT).reset_index(drop=True)
    return ResistivitySounding(
        name=name,
        format="ves-table",
        readings=readings.assign(row=np.arange(1, len(part) + 1), file=source.text.path.name),
        place=usf_header.place_in(keys),
        along=usf_header.value(keys, "STATION", float(part["centre"].dropna().median())),
        sources=(source.text.path,),
        column_account=account,
    )


def read(source: Source) -> list[Sounding]:
    tables = _tables(source)
    parts = []
    for table in tables:
        stem = (table.rows[0].title if len(tables) > 1 else "") or _stem(source)
        curves = list(_curves(table))
        account = table.account()
        parts += [
            (*part, account)
            for name, frame in curves
            for part in _by_name_or_centre(frame, name or stem)
        ]
    if not parts:
        raise EmptyTableError(source.text.in_sheet("no column holds a reading"), source.text.path)
    source.limit(len(parts), 1, "soundings", MOST_SOUNDINGS)
    first, *others = (_sounding(source, *part) for part in parts)
    return [replace(first, warnings=tuple(dict.fromkeys(source.warnings))), *others]
