"""The columns of a list of points, and how they are told by their values if no heading does."""

import re
from collections.abc import Set
from itertools import groupby, pairwise

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.tables import units
from lastlook.formats.tables.cells import angle, hemisphere
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import Quantity, TableKind, key, unit_in
from lastlook.formats.tables.places import PLACES, PLANS, X
from lastlook.formats.tables.table import Table

ACCURACY = Quantity(
    "accuracy",
    "accuracy",
    "(?:east|north)ingrms lateralrms hrms rms accuracy horizontal(?:accuracy|precision) hacc "
    "genauigkeit hzprec sd[en] sigma precis(?:ion|ao|ione) akurasi ketelitian "
    "\u03b1\u03ba\u03c1\u03b9\u03b2\u03b5\u03b9\u03b1",
    units.LENGTH,
)
STATUS = Quantity("status", "kind of fix", "solutionstatus solution fixtype status fix")
TIME = Quantity("time", "time", "averagingstart time timestamp")
POSITION = Quantity("position", "latitude and longitude", "position coordinates latlong?")
GRID_SIZE, DEGREES_ACROSS = 1e4, 0.1
"""A map grid's coordinates exceed the first, and a site's degrees span less than the second."""
MOST_EXAMINED = 40


def _fits(names: Set[str]) -> bool:
    is_profile = bool(names & {"distance", "x"} and names & {"height", "ellipsoidal"})
    has_plan = any(names >= set(plan) for plan in PLANS)
    return has_plan or is_profile or ("position" in names and len(names) > 1)


POINTS = TableKind(
    "a list of points",
    (*PLACES, ACCURACY, STATUS, TIME, POSITION),
    _fits,
    "label,east,north,height:ft",
)


def _written(table: Table, column: TableColumn) -> FloatArray:
    """Return a column's numbers or angles, without taking it."""
    values, cells = table.peek(column), table.cells(column)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if re.search("[\u00b0., ]", cells[row]):  # Otherwise "E12" is a label.
            values[row] = angle(cells[row], table.mark, "longitude")
    return np.where(np.abs(values) < 1e9, values, np.nan)


def mark_angles(table: Table, plan: tuple[TableColumn, TableColumn]) -> None:
    """Take a plan as degrees if it has degree signs or hemisphere letters, which name the axes."""
    sides, is_angle = [], False
    for column in plan:
        cells = [cell for cell in table.cells(column)[:200] if cell]
        letters = {key(re.sub(r"[\W\d]", "", cell)) for cell in cells} - {""}
        for beside in table.columns[column.place + 1 : column.place + 2]:
            if not letters and _is_hemisphere(found := set(map(key, table.cells(beside))) - {""}):
                letters, column.unit_column, beside.quantity = found, beside, None
        sides.append(letters if _is_hemisphere(letters) else set())
        is_angle |= any("\u00b0" in cell for cell in cells)
    is_small = not any((np.abs(table.peek(column)) > 360).any() for column in plan)
    if is_small and (all(sides) or is_angle):
        is_north_first = any(letters[0] in "ns" for letters in sides[0])
        names = ("latitude", "longitude") if is_north_first else ("longitude", "latitude")
        for column, name in zip(plan, names, strict=True):
            table.assign(column, name, "")
    else:
        for column in plan:
            column.unit_column = None if sides[plan.index(column)] else column.unit_column


def _is_hemisphere(letters: set[str]) -> bool:
    return bool(letters) and all(hemisphere(each, "longitude") for each in letters)


def _counts_the_points(first: FloatArray, rest: list[FloatArray]) -> bool:
    """Whether the first of several columns is a number or a chainage, and no coordinate."""
    first = first[np.isfinite(first)]
    steps = np.diff(np.unique(first))
    if len(rest) < 2 or not len(steps) or np.abs(first).max() > 1e5:
        return False
    sizes = [float(np.nanmedian(np.abs(column))) for column in rest[:2]]
    spans = [float(np.nanmax(column) - np.nanmin(column)) for column in rest[:2]]
    if min(sizes) > GRID_SIZE or (max(spans) < DEGREES_ACROSS < np.ptp(first) and min(spans) > 0):
        return True
    return len(rest) > 2 and not (first % 1).any() and np.median(steps) == 1


def _reach(first: FloatArray, second: FloatArray) -> float:
    """Return how far a site extends in these columns if they are map coordinates, or else 0."""
    pair = np.column_stack([first, second])
    sizes, spans = np.nanmedian(np.abs(pair), axis=0), np.nanmax(pair, 0) - np.nanmin(pair, 0)
    if sizes.min() > GRID_SIZE:
        return GRID_SIZE
    has_decimals = (np.abs(pair - pair.round(2)) > 1e-9).any()
    is_degrees = 0 < sizes.min() <= 90 and sizes.max() <= 360 and spans.max() < DEGREES_ACROSS
    return DEGREES_ACROSS if is_degrees and has_decimals else 0


def _may_be_coordinate(column: TableColumn) -> bool:
    """Return False if a heading says that the column is something else."""
    if column.name not in ("", *(name for plan in PLANS for name in plan)):
        return False
    unit = unit_in(column.heading, X)
    return not units.is_unit(unit) or any(each.unit(unit) for each in (units.LENGTH, units.ANGLE))


def _assign_leading(table: Table, columns: list[TableColumn], values: list[FloatArray]) -> None:
    """Tell the numbers before the coordinates: a point's number or chainage, and a line's."""
    if not columns or len(distinct := np.unique(values[-1][np.isfinite(values[-1])])) < 2:
        return
    if np.median(np.diff(distinct)) == 1 and 0 < distinct[0] < GRID_SIZE:
        table.assign(columns[-1], None if "label" in table.names else "label")
    elif len(columns) == 1:
        table.assign(columns[-1], "distance")
    if len(columns) == 2 and _names_lines(table.cells(columns[0])):
        table.assign(columns[0], "line")


def _names_lines(cells: list[str]) -> bool:
    """Return whether the cells come in runs of one name each, as those of several lines do."""
    runs = [len(list(run)) for _, run in groupby(cells)]
    return 1 < len(runs) == len(set(cells)) and min(runs) > 1


def assign_by_values(table: Table) -> list[tuple[TableColumn, TableColumn]]:
    """Say what the columns of a table without a known heading are.

    Returns the pairs of coordinates: none, one, or several if each row holds several points.
    """
    every = {column: _written(table, column) for column in table.columns[:MOST_EXAMINED]}
    numeric = [column for column, values in every.items() if np.isfinite(values).mean() > 0.6]
    worded = [column for column in every if column not in numeric and not column.name]
    numeric = list(filter(_may_be_coordinate, numeric))
    if len(numeric) < 2:
        return []
    labels = [each for each in worded if len(set(table.cells(each))) > len(table.rows) / 2]
    if labels and "label" not in table.names:
        table.assign(labels[0], "label")
    values = [every[column] for column in numeric]
    reaches = [_reach(*pair) for pair in pairwise(values[:5])]
    start = next((index for index, reach in enumerate(reaches) if reach), 0)
    if start < 2 and not (start and np.nanmin(values[0]) == np.nanmax(values[0])):
        start = int(_counts_the_points(values[0], values[1:]))
    _assign_leading(table, numeric[:start], values[:start])
    for column in worded:
        is_before = column.place < numeric[start].place and "line" not in table.names
        if is_before and not column.name and _names_lines(table.cells(column)):
            table.assign(column, "line")
    reach, middles = _reach(*values[start : start + 2]), np.nanmedian(values, axis=1)
    firsts = [start]
    for index in range(start + 2, len(numeric) - 1):
        apart = np.abs(middles[index : index + 2] - middles[start : start + 2]).max()
        if index > firsts[-1] + 1 and apart < reach:
            firsts.append(index)
    plans = [(numeric[index], numeric[index + 1]) for index in firsts]
    for plan in plans:
        is_named = {column.name for column in plan} & {"latitude", "north"}
        names = ("y", "x") if is_named and plan[0].name in is_named else ("x", "y")
        if table.source.text.path.suffix.lower() == ".pos" and reach == DEGREES_ACROSS:
            names = ("latitude", "longitude")  # RTKLIB's order.
        for column, name in zip(plan, names, strict=True):
            table.assign(column, name)
        mark_angles(table, plan)
    if len(plans) == 1 and numeric[start + 2 :] and "height" not in table.names:
        table.assign(numeric[start + 2], "height")
    return plans
