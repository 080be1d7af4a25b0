"""Electrode lists, which give a survey its positions or replace those of its file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.numbering import order_from_sequence
from lastlook.ert.survey import ROLES, SIGNS_MISSING, Survey, ip_windows
from lastlook.formats.ert.build_survey import from_numbers, is_remote
from lastlook.formats.ert.cross_checks import counted_from_one
from lastlook.formats.ert.electrode_tables import read_electrode_table
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.source import Source
from lastlook.limits import MOST_ELECTRODES

NO_POSITIONS = (
    "it has no positions, so the electrodes are taken to be 1 m apart; "
    "give --spacing, or --electrodes"
)


@dataclass(frozen=True, eq=False)
class Listed:
    """Electrodes in the order of their file."""

    points: FloatArray
    numbers: FloatArray
    remote: BoolArray
    path: Path | None = None
    buried: int = 0
    account: str = ""
    warnings: tuple[str, ...] = ()


def listed(points: FloatArray, numbers: FloatArray | None = None) -> Listed:
    numbers = np.arange(1.0, len(points) + 1) if numbers is None else numbers
    return Listed(points, numbers, is_remote(points))


def numbered(rows: list[list[float]]) -> Listed:
    """Return the electrodes in rows of number, x, y and z."""
    table = np.reshape(rows, (-1, 4))
    return listed(table[:, 1:], table[:, 0])


def on_strings(string: FloatArray | pd.Series, electrode: FloatArray | pd.Series) -> FloatArray:
    """Combine a cable's number and an electrode's number on that cable into one number."""
    return np.asarray(np.clip(string, -1e6, 1e6) * 10_000 + electrode, dtype=float)


def read_electrodes(path: Path, columns: str = "") -> Listed:
    """Read a file that lists electrodes. ``columns`` is the value of ``--columns``."""
    table = read_electrode_table(path, columns)
    numbers = (
        listed(table.points).numbers if table.numbers is None else on_strings(*table.numbers.T)
    )
    remote, buried = is_remote(table.written) | table.remote, int(table.buried.sum())
    return Listed(table.points, numbers, remote, path, buried, table.account, table.warnings)


def electrodes_for(source: Source, names: Sequence[str] = ()) -> Listed | None:
    """Read the user's electrode file, or else the first of ``names`` beside the survey."""
    path = source.text.path
    beside = (path.with_name(name.format(path.stem)) for name in names)
    found = source.overrides.electrodes or next((file for file in beside if file.is_file()), None)
    return read_electrodes(found, source.overrides.columns) if found else None


def from_list(
    source: Source,
    format_name: str,
    electrodes: Listed,
    table: pd.DataFrame,
    unsigned: bool = False,
) -> Survey:
    """Build a survey, turning the file's electrode numbers into list order. 0 is a remote."""
    kept = ~electrodes.remote
    if not np.isfinite(electrodes.points[kept]).all() or kept.sum() < 2:
        raise source.text.error("the list of electrodes is damaged")
    if kept.all() and np.array_equal(electrodes.numbers, np.arange(1, len(kept) + 1)):
        table = counted_from_one(source, table, electrodes.points)
    places = dict(zip(electrodes.numbers.tolist(), (np.cumsum(kept) * kept).tolist(), strict=True))
    given = table[ROLES].mask(table["unreadable"], 0, axis=0).fillna(0)
    numbers = given.apply(lambda column: column.map({0.0: 0, -1.0: 0, **places}))
    if (beyond := numbers.isna().any(axis=1)).any():
        row = int(beyond.to_numpy().argmax())
        wrong = given.iloc[row][numbers.iloc[row].isna()].iat[0]
        name = f"{wrong // 10_000:g} {wrong % 10_000:g}" if 10_000 < wrong < 1e9 else f"{wrong:g}"
        where = f" in {electrodes.path.name}" if electrodes.path else ""
        cause = f"electrode {name} is not among the {len(kept)} that are listed{where}"
        raise source.text.error(cause, int(table["line"].iat[row]))
    survey = from_numbers(
        source, format_name, electrodes.points[kept], table.assign(**numbers.astype(int)), unsigned
    )
    if electrodes.buried and survey.layout.kind == "line":
        survey = survey.with_warnings(
            f"{electrodes.buried} electrodes are marked as buried or under water; without a water "
            "level, the model takes them to be on the surface, with nothing above"
        )
    return replace(
        survey.with_warnings(*electrodes.warnings),
        sources=(*survey.sources, *filter(None, [electrodes.path])),
        column_account=". ".join(filter(None, [survey.column_account, electrodes.account])),
    )


def with_listed_positions(survey: Survey, given: HeaderOverrides) -> Survey:
    """Put the user's list of electrodes, if there is one, in place of a survey's own positions.

    The resistances stay as they were measured. Raises ``InputError`` if the list does not fit.
    """
    if (path := given.electrodes) is None or path in survey.sources:
        return survey
    if survey.was_corrected.any():
        cause = f"the values of {survey.name} are already corrected for surveyed positions"
        raise InputError(f"{cause}; give this list with the file that the meter wrote", path)
    electrodes, count = read_electrodes(path, given.columns), len(survey.electrodes)
    # Numbers on cables, such as "2 13", only say that the rows are in order.
    numbers = electrodes.numbers
    rows = np.argsort(numbers) if numbers.max() <= MOST_ELECTRODES else np.arange(len(numbers))
    points, remote = electrodes.points[rows], electrodes.remote[rows]
    if len(points) < count or not remote[count:].all():
        raise InputError(
            f"this lists {len(points)} electrodes, and {survey.name} has {count}. Give one row for "
            "each, in the order of their numbers, with x = 99999 for a remote",
            path,
        )
    kept = ~remote[:count]
    renumbered = np.append(0, np.cumsum(kept) * kept)[survey.quadrupoles]
    placed = survey.with_quadrupoles(renumbered).with_positions(points[:count][kept])
    if any(SIGNS_MISSING in warning for warning in survey.warnings):
        signs = np.where(placed.k * survey.k < 0, -1, 1)  # They were taken from the old positions.
        turned = placed.readings.filter(["resistance", "voltage"]).mul(signs, axis=0)
        placed = replace(placed, readings=placed.readings.assign(**turned))
    return replace(
        placed,
        warnings=(*survey.warnings, *electrodes.warnings),
        sources=(*survey.sources, path),
        column_account=". ".join(filter(None, [survey.column_account, electrodes.account])),
        map_points=None,
    )


def highest_number(source: Source, table: pd.DataFrame) -> int:
    most = table[ROLES].mask(table["unreadable"], 0, axis=0).fillna(0).max(axis=1)
    if most.max() > MOST_ELECTRODES:
        cause = f"electrode {most.max():g} is beyond the limit of {MOST_ELECTRODES:,}"
        raise source.text.error(cause, int(table["line"].iat[int(most.argmax())]))
    return max(int(most.max()), 2)


def evenly(count: int, spacing: float = 1.0) -> FloatArray:
    return np.column_stack([spacing * np.arange(count), np.zeros((count, 2))])


def without_positions(source: Source, format_name: str, table: pd.DataFrame) -> Survey:
    """Build a survey on the user's list of electrodes, or else with a spacing of 1 m."""
    if (electrodes := electrodes_for(source)) is None:
        table = counted_from_one(source, table, None)
        points = evenly(highest_number(source, table))
        readable = table[ROLES][~table["unreadable"]].fillna(0).clip(lower=0).to_numpy(int)
        if (order := order_from_sequence(readable)) is not None:
            points[order - 1] = points[np.sort(order) - 1]
            runs = np.split(order, np.flatnonzero(np.abs(np.diff(order)) != 1) + 1)
            words = ", ".join(f"{run[0]} to {run[-1]}" for run in runs[:12])
            source.warn(f"its arrays show that the electrodes lie in the order {words}")
        if not {"resistance", "k"} & set(table) and not {"voltage", "current"} <= set(table):
            table = table.assign(resistivity_only=1.0)
        survey = from_list(source, format_name, listed(points), table)
        if np.array_equal(survey.positions[1:], points):  # Its own k has given no spacing.
            source.warn(NO_POSITIONS)
        return replace(survey, warnings=source.warnings)
    return from_list(source, format_name, electrodes, table)


def with_mean_ip(table: pd.DataFrame, widths: Sequence[float]) -> pd.DataFrame:
    """Add ``ip``: the mean of the IP windows, weighted by their widths if those are known."""
    windows = table[ip_windows(table.columns)].clip(-1e30, 1e30)
    known = len(widths) >= windows.shape[1] and all(0 < width < 1e9 for width in widths)
    weights = windows.notna() * (np.array(widths[: windows.shape[1]]) if known else 1)
    return (
        table.assign(ip=(windows * weights).sum(axis=1) / weights.sum(axis=1))
        if windows.shape[1]
        else table
    )
