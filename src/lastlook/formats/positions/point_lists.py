"""Lists of points: bare X Y Z, labelled rows, tables with named columns, and levelled heights."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import UnknownFormatError
from lastlook.formats.parsing.numbers import numbers, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import is_blank
from lastlook.formats.positions.point_columns import (
    GRID_SIZE,
    POINTS,
    assign_by_values,
    mark_angles,
)
from lastlook.formats.tables.cells import MISSING, angle
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import key
from lastlook.formats.tables.places import (
    LINE_WORDS,
    complete_headings,
    coordinates,
    filled,
    keep_short_rows,
    plan_unit,
    plans_in,
)
from lastlook.formats.tables.reading import read_bare_table, read_tables
from lastlook.formats.tables.table import Table
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import distance_from_degrees, system
from lastlook.gps.positions import Part

Plan = tuple[TableColumn, TableColumn]
_STATUS = {"fix": "rtk-fixed", "fixed": "rtk-fixed", "float": "rtk-float", "single": "plain"}
_BOTH_ANGLES = (
    re.compile(r"([NS].*?)[ ,;]+([EW].*)"),
    re.compile(r"(.*?[NS])[ ,;]+(.*[EW])"),
    re.compile(r"(-?\d+\.\d+)\u00b0?[ ,;]+(-?\d+\.\d+)\u00b0?"),
)
SAME_SITE = 1000.0
"""Metres by which a grid position and its degrees may differ. Old datums are shifted by less."""


def _accuracy(table: Table) -> FloatArray:
    """Return each point's accuracy in metres, from what is stated and from the kind of fix."""
    accuracy = np.full(len(table.rows), np.nan)
    for column in filled(table, "accuracy")[:2]:
        stated = coordinates(table, column, "m")
        accuracy = np.fmax(accuracy, np.where(stated > 0, stated, np.nan))
    for column in filled(table, "status")[:1]:
        kinds = [
            _STATUS.get(word.removeprefix("rtk"), word) for word in map(key, table.text(column))
        ]
        usual = np.array([ACCURACY.get(each, np.nan) for each in kinds])
        accuracy = np.where(np.isnan(accuracy), usual, np.fmax(accuracy, usual / 2))
    return accuracy


def _details(table: Table, unit: str, is_degrees: bool) -> dict[str, Any]:
    """Return the arguments of ``Part.of`` other than the plan, whose stated unit is ``unit``."""
    details: dict[str, Any] = {"accuracy": _accuracy(table)}
    heights = [*filled(table, "height"), *filled(table, "ellipsoidal")]
    if is_degrees:  # Beside degrees, an elevation may be in a projection's feet.
        heights = [*filled(table, "ellipsoidal"), *heights]
    for column in heights[:1]:
        details["height"] = coordinates(table, column, unit)
        for line, cell, height in zip(
            table.lines, table.cells(column), details["height"], strict=True
        ):
            if np.isnan(height) and cell.lower() not in MISSING:
                table.source.warn(f"{quoted(cell)} is no height", line, "no height")
        details["heights_in_metres"] = bool(unit or table.unit(column))
    along = [] if filled(table, "y") else filled(table, "x")
    for column in [*filled(table, "distance"), *along][:1]:
        details["chainage"] = coordinates(table, column, unit or "m")
    for column in [*filled(table, "electrode"), *filled(table, "label")][:1]:
        details["label"] = table.text(column)
    for column in filled(table, "time")[:1]:
        details["time"] = table.text(column)
    return details


def _in_plan(table: Table, plan: Plan, name: str) -> Part:
    first, second = sorted(plan, key=lambda column: column.name in ("latitude", "north", "y"))
    unit = plan_unit(table, plan)
    assumed = unit.name if unit else ""
    east, north = (coordinates(table, column, assumed) for column in (first, second))
    details = _details(table, assumed, first.name == "longitude")
    is_xy = first.name == "x" and bool(re.search("x", first.heading, re.IGNORECASE))
    part = Part.of(name, "points", None, first.name != "x", east=east, north=north, **details)
    return replace(part, plan_unit=unit.factor if unit else None, headed_xy=is_xy)


def _chosen_plan(table: Table, plans: list[Plan], crs: str | None) -> Plan:
    """Return the degrees, unless the user names a map grid and the table's grid is that one."""
    if len(plans) < 2 or plans[0][0].name != "longitude" or not crs or system(crs).is_geographic:
        return plans[0]
    degrees, grid = (_in_plan(table, plan, "") for plan in plans[:2])
    for column in table.columns:
        column.taken_as = ""
    if distance_from_degrees(grid, crs, degrees.plan) < SAME_SITE:
        return plans[1]
    table.source.warn(f"its grid is not {system(crs).name}, so its degrees were used")
    return plans[0]


def _in_one_column(table: Table, column: TableColumn, name: str) -> Part:
    """Read cells such as "N47 00.123 E9 00.456", as Garmin's programs write them."""
    pairs = (
        next(filter(None, (form.fullmatch(cell[:80]) for form in _BOTH_ANGLES)), None)
        for cell in table.text(column)
    )
    north, east = np.array(
        [[angle(pair[1]), angle(pair[2])] if pair else [np.nan] * 2 for pair in pairs]
    ).T
    if np.isnan(east).all():
        raise table.error(f"{column.title} holds no latitude and longitude")
    is_named = any(re.search("[NS]", cell) for cell in table.cells(column))
    details = _details(table, "", True)
    return Part.of(name, "points", None, is_named, east=east, north=north, **details)


def _levels(table: Table, name: str) -> Part:
    """Read distances along the line with their heights."""
    unit = plan_unit(table, (*filled(table, "distance"), *filled(table, "x"))[:1])
    details = _details(table, unit.name if unit else "m", False)
    along = np.where(np.isnan(details["height"]), np.nan, details["chainage"])
    part = Part.of(name, "points", east=along, north=0.0, **details)
    return replace(part, has_plan=False)


def _named_corners(table: Table) -> dict[str, Plan]:
    """Return the columns of each point in a row, from headings such as "Lon. 48th electrode"."""
    found: dict[str, dict[str, TableColumn]] = {}
    for column in table.columns:
        if named := re.fullmatch(r"(lon|lat)[a-z]*[\W_]*(.*)", column.heading.lower()):
            found.setdefault(named[2], {})[named[1]] = column
    pairs = {rest: (axes["lon"], axes["lat"]) for rest, axes in found.items() if len(axes) == 2}
    for longitude, latitude in pairs.values():
        table.assign(longitude, "longitude")
        table.assign(latitude, "latitude")
    return {next(iter(re.findall(r"\d+", rest)), rest): plan for rest, plan in pairs.items()}


def _several_in_a_row(table: Table, corners: dict[str, Plan], name: str) -> Part:
    """Read a row for each line or loop, with its name first."""
    for column in table.all("height") + table.all("ellipsoidal"):
        table.assign(column, None)  # It is not known which of the points it belongs to.
    parts = [_in_plan(table, plan, name) for plan in corners.values()]
    first = table.columns[0]
    names = [f"row {line}" for line in table.lines]
    if not any(first in plan for plan in corners.values()):
        table.assign(first, "line")
        names = table.text(first)
    east, north = np.stack([part.plan for part in parts], axis=1).reshape(-1, 2).T
    label = [f"{line}-{corner}" for line in names for corner in corners]
    joined = Part.of(name, "points", east=east, north=north, label=label)
    return replace(parts[0], table=joined.table)


def _line_names(table: Table) -> list[str]:
    """Return each row's line: from a column, or from titles such as "Line 2" between the rows."""
    for column in filled(table, "line")[:1]:
        return table.text(column)
    titles = [row.title for row in table.rows]
    is_titled = all(re.match(LINE_WORDS, key(title)) for title in set(titles))
    return titles if is_titled and len(set(titles)) > 1 else [""] * len(titles)


def _warn_if_levels(table: Table, part: Part) -> None:
    """Warn if x and y without heights look like even distances along a tape, with heights."""
    x, y = part.plan.T
    is_local = len(x) > 2 and 1 < np.ptp(x) <= np.abs(x).max() < GRID_SIZE
    is_guessed = not (table.is_given or part.named_axes) and part.table["height"].isna().all()
    if is_guessed and is_local and np.ptp(np.diff(x)) < 1e-9 and np.ptp(np.diff(y)) > 0:
        table.source.warn(
            "its two columns were taken as a plan; if they are distances and heights, give "
            "--columns distance,height"
        )


def _part(table: Table, name: str, crs: str | None) -> Part | None:
    """Return the table's points, or None if its columns hold none."""
    keep_short_rows(table)
    if not table.is_given:
        if not plans_in(table) and len(corners := _named_corners(table)) > 1:
            return _several_in_a_row(table, corners, name)
        complete_headings(table)
        for column in filled(table, "position"):
            if np.isfinite(numbers(table.cells(column), table.mark)).mean() > 0.6:
                table.assign(column, None if "distance" in table.names else "distance")
    for plan in plans_in(table):
        if plan[0].name != "longitude":
            mark_angles(table, plan)
    if plans := plans_in(table):
        return _in_plan(table, _chosen_plan(table, plans, crs), name)
    for column in filled(table, "position"):
        return _in_one_column(table, column, name)
    names = {each for each in table.names if filled(table, each)}
    if POINTS.fits(names):
        return _levels(table, name)
    if table.is_given or not (plans := assign_by_values(table)):
        if names & {"height", "ellipsoidal"} and table.heading_line:
            raise table.error("it has heights, but no positions and no distances along the line")
        return None
    complete_headings(table)
    if len(plans) == 1:
        return _in_plan(table, plans[0], name)
    return _several_in_a_row(table, {str(i): plan for i, plan in enumerate(plans, 1)}, name)


def read(source: Source, crs: str | None = None) -> tuple[list[Part], str]:
    """Return the lines in a text's lists of points, and the account of their columns.

    ``crs`` is the user's coordinate system. It chooses between degrees and a grid beside them.
    """
    text, parts, accounts = source.text, [], []
    tables = read_tables(source, POINTS)
    if not tables and (bare := read_bare_table(source, POINTS)):
        tables = [bare]
    for table in tables:
        if (part := _part(table, text.sheet or text.path.name, crs)) is None:
            continue
        each_row = len(part.table) // len(table.rows)
        for row in np.flatnonzero(~np.isfinite(part.plan).all(axis=1)):
            line = table.rows[row // each_row].line
            source.warn(f"{quoted(text.lines[line - 1])} has no position", line, "no position")
        if part.has_plan:
            _warn_if_levels(table, part)
        parts += part.by_line(_line_names(table)) if each_row == 1 else [part]
        accounts.append(table.account())
    if not parts:
        start = next((line for line in text.lines if not is_blank(line)), "")
        cause = f"no positions were found; it starts {quoted(start)}. Give rows of X, Y and Z"
        others = "GPX, KML, GeoJSON, a shapefile, NMEA or RTKLIB .pos"
        raise UnknownFormatError(f"{cause}, or {others}", text.path)
    return parts, ". ".join(dict.fromkeys(accounts))
