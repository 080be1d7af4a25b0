"""Electrode lists, for formats that give electrode numbers in place of positions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.numbering import order_from_sequence
from lastlook.ert.survey import ROLES, Survey, ip_windows
from lastlook.formats.ert.build_survey import from_numbers, is_remote
from lastlook.formats.ert.cross_checks import counted_from_one
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, find_header, parse_rows, pick_columns, read_table
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.formats.parsing.tokens import Cursor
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


def read_electrodes(path: Path) -> Listed:
    """Read named columns x, y, z (perhaps with label and remote), or bare x z or x y z."""
    source = Source(text := decode(read_bytes(path), path))
    if header := find_header(
        text, r"\bx\b", lambda names: "x" in names and bool({"y", "z"} & set(names))
    ):
        columns = pick_columns(header, {axis: {axis: 1.0} for axis in "xyz"})
        axes = list(columns)
        columns |= pick_columns(header, {}, label="label", remote="remote", buried="buried")
        table = read_table(source, header, columns, axes)
    else:
        (cursor := Cursor(text, ("#",))).skip_captions()
        axes = ["x", "z"] if len(cursor.peek()) == 2 else ["x", "y", "z"]
        columns, rows = {n: Column(i) for i, n in enumerate(axes)}, cursor.remaining_lines()
        table = parse_rows(source, rows, cursor.cells, columns, axes, len(axes), cursor.mark)
    if table["unreadable"].any():
        raise text.error(
            "an electrode needs x, y and z", int(table["line"][table["unreadable"]].iat[0])
        )
    source.limit(len(table), 1, "electrodes", MOST_ELECTRODES)
    points = table.reindex(columns=["x", "y", "z"], fill_value=0.0).to_numpy(float)
    if not header and not points[:, 2].any():  # BERT's habit: x, height, 0.
        points = points[:, [0, 2, 1]]
    in_order = listed(points)
    labels = (
        table.get("label", pd.Series(dtype=str))
        .str.extract(r"^(?:(\d{1,4}) +)?(\d{1,4})$")
        .astype(float)
    )
    numbers = (
        on_strings(labels[0].fillna(0), labels[1])
        if len(labels) and labels[1].notna().all()
        else in_order.numbers
    )
    remote, buried = (
        table.get(name, pd.Series("", index=table.index)).str.lower().isin(["true", "1"])
        for name in ("remote", "buried")
    )
    return Listed(points, numbers, in_order.remote | remote.to_numpy(), path, int(buried.sum()))


def electrodes_for(source: Source, names: Sequence[str] = ()) -> Listed | None:
    """Read the user's electrode file, or else the first of ``names`` beside the survey."""
    path = source.text.path
    beside = (path.with_name(name.format(path.stem)) for name in names)
    found = source.overrides.electrodes or next((file for file in beside if file.is_file()), None)
    return read_electrodes(found) if found else None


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
            f"{electrodes.buried} electrodes are marked as buried or under water; the model takes "
            "them to be on the surface, with nothing above"
        )
    return replace(survey, sources=(*survey.sources, *filter(None, [electrodes.path])))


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
