"""A pseudosection in character cells, which can fill in as readings arrive."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from rich.style import Style
from rich.text import Text

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.pseudosection import picture_points
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.quality import Status
from lastlook.report.colours import RARE, ip_range, linear_share, log_range, log_share
from lastlook.report.summaries.ert import SYMBOLS
from lastlook.report.terminal.section import (
    MARGIN,
    SHADES,
    colour_bar,
    distance_axis,
    inks,
    joined,
    on_ink,
)

PENDING = -1
GRADES = {status: grade for grade, status in enumerate(Status)}
_MARKS = {
    GRADES[Status.SUSPECT]: (SYMBOLS[Status.SUSPECT], Style.parse("bold #000000 on #ffaf00")),
    GRADES[Status.BAD]: (SYMBOLS[Status.BAD], Style.parse("bold #ffffff on #d70000")),
}
_CURSOR = Style.parse("bold #000000 on #ff87ff")
_DOT = "\u00b7"


@dataclass(eq=False)
class PseudosectionData:
    """The readings of a line by row, counted from 0. Those not yet measured come last."""

    quadrupoles: IntArray
    x: FloatArray
    depth: FloatArray
    value: FloatArray
    grade: IntArray
    """The index of the status in ``GRADES``, or ``PENDING``."""
    replaced: BoolArray
    """Whether a later run has measured the reading again."""
    ends: tuple[float, float]
    """The distances of the line's two ends in metres. Off a line, they are electrode numbers."""
    spacing: float
    changes: int = 0
    ip_unit: str = ""
    """The unit of the values if they are IP, and not apparent resistivities."""
    on_line: bool = True
    """If False, ``x`` is the number of electrode A, and ``depth`` the reading's separation."""

    @classmethod
    def of(cls, planned: Survey, values: FloatArray | None = None) -> Self:
        """Start a pseudosection. ``values`` are the apparent resistivities measured so far."""
        x, depth = picture_points(planned)
        value, grade = np.full(len(x), np.nan), np.full(len(x), PENDING)
        if values is not None:
            value[: len(values)], grade[: len(values)] = values, 0
        on_line = planned.layout.kind == "line"
        along = planned.layout.chainage if on_line else planned.used
        ends = (float(along[0]), float(along[-1])) if len(along) > 1 else (0.0, 1.0)
        replaced, spacing = np.zeros(len(x), bool), planned.layout.spacing if on_line else 1.0
        quadrupoles = planned.quadrupoles.copy()
        return cls(quadrupoles, x, depth, value, grade, replaced, ends, spacing, on_line=on_line)

    @property
    def shown(self) -> BoolArray:
        return np.isfinite(self.x) & ~self.replaced

    def axis(self, columns: int) -> Text:
        """Draw the horizontal axis, with its margin."""
        if self.on_line:
            return Text(" " * MARGIN + distance_axis(*self.ends, columns))
        apart = max(12, int(np.ceil(columns / (self.ends[1] - self.ends[0]))))
        return Text("A: ".rjust(MARGIN) + distance_axis(*self.ends, columns, apart, ""))

    def set_reading(self, row: int, value: float, status: Status) -> None:
        """Set the apparent resistivity and the status of a reading that has just arrived."""
        if row < len(self.value):
            self.value[row], self.grade[row] = value, GRADES[status]
            self.changes += 1

    def update_from_result(self, result: CheckResult) -> None:
        """Update the measured readings from the result of a check."""
        survey, rows = result.survey, slice(len(result.readings))
        if rows.stop > len(self.value):
            return
        if not np.array_equal(self.quadrupoles[rows], survey.quadrupoles):
            self.quadrupoles[rows] = survey.quadrupoles
            self.x[rows], self.depth[rows] = picture_points(survey)
        self.value[rows] = survey.apparent_resistivity
        self.grade[rows] = result.readings["status"].map(GRADES)
        self.replaced[rows] = result.readings["superseded"]
        self.changes += 1


def _levels(depth: FloatArray) -> FloatArray:
    """Group depths in steps of 4 %. A step with few readings joins the nearest full one."""
    steps, step_of, counts = np.unique(
        np.round(25 * np.log(depth)), return_inverse=True, return_counts=True
    )
    if not len(steps):
        return steps
    full = steps[counts >= 0.25 * np.median(counts[step_of])]
    return np.asarray(full[np.abs(steps[:, None] - full).argmin(axis=1)][step_of])


class Grid:
    """Which reading each cell shows. Each level gets a band of the same height.

    Shallow levels would merge on a true scale of depth.
    """

    def __init__(
        self, picture: PseudosectionData, width: int, height: int, selected: BoolArray | None = None
    ) -> None:
        """``selected`` says which of the first readings to draw. The others are only dots."""
        self.grade = picture.grade.copy()
        if selected is not None:
            self.grade[: len(selected)][~selected[: len(self.grade)]] = PENDING
        self.columns = max(width - MARGIN - 2, 10)
        rows = np.flatnonzero(picture.shown)
        start, end = picture.ends
        self.column = np.nan_to_num((picture.x - start) / (end - start) * (self.columns - 1))
        self._widest = 1.5 * picture.spacing / (end - start) * self.columns
        levels, level = np.unique(_levels(picture.depth[rows]), return_inverse=True)
        bands = min(len(levels), max(height, 1))
        self.repeat = int(np.clip(height // max(bands, 1), 1, 2))
        self.band = np.full(len(picture.x), -1)
        self.band[rows] = level * bands // max(len(levels), 1)
        self.cells = np.full((bands, self.columns), -1)
        self.values = self.cells.copy()
        """The reading that gives each cell its colour: the best there, not the worst."""
        best_last = np.where(self.grade == PENDING, -len(GRADES), -self.grade)
        self.depths = []
        for band, cells in enumerate(self.cells):
            in_band = np.flatnonzero(self.band == band)
            self.depths.append(float(np.median(picture.depth[in_band])))
            self._fill(cells, in_band, self.grade[in_band])
            self._fill(self.values[band], in_band, best_last[in_band])

    def _fill(self, cells: IntArray, rows: IntArray, grade: IntArray) -> None:
        """Give each cell the nearest reading. Of several, the highest grade wins, then the last."""
        at = np.round(self.column[rows]).astype(int)
        order = np.argsort(grade, kind="stable")
        cells[at[order]] = rows[order]
        taken = np.unique(at)
        usual = float(np.median(np.diff(taken))) if len(taken) > 1 else 2
        reach = max(min(usual / 2 + 0.5, self._widest), 1)
        distance = np.abs(np.arange(self.columns)[:, None] - taken)
        cells[:] = np.where(
            distance.min(axis=1) <= reach, cells[taken[distance.argmin(axis=1)]], -1
        )

    def nearest(self, band: int, column: float, count: int, way: int = 0) -> int | None:
        """Return the row closest to a cell, among the first ``count`` readings.

        A ``way`` of 1 or -1 searches only from this band downwards or upwards.
        """
        bands = self.band[:count]
        away = np.where((bands < 0) | (way * (bands - band) < 0), np.inf, np.abs(bands - band))
        row = int((away * self.columns + np.abs(self.column[:count] - column)).argmin())
        return row if np.isfinite(away[row]) else None

    def beside(self, row: int, steps: int, count: int) -> int | None:
        """Return the row that lies ``steps`` readings further along the same band."""
        if self.band[row] < 0:
            return self.nearest(0, self.column[row], count)
        rows = np.flatnonzero(self.band[:count] == self.band[row])
        rows = rows[np.argsort(self.column[rows], kind="stable")]
        return int(rows[np.clip(rows.tolist().index(row) + steps, 0, len(rows) - 1)])


def pseudosection_text(picture: PseudosectionData, grid: Grid, coloured: bool) -> list[Text]:
    """Draw the bands of a pseudosection, then its distance axis and its key."""
    sound = picture.value[picture.shown & (picture.grade < GRADES[Status.BAD])]
    if picture.ip_unit:
        share = np.nan_to_num(linear_share(picture.value, ends := ip_range(sound)))
    else:
        share = np.nan_to_num(log_share(np.abs(picture.value), ends := log_range(sound)))
    colours, grades, shades = inks(share).tolist(), grid.grade.tolist(), share.tolist()
    centres = np.round(grid.column).astype(int).tolist()

    measured = picture.grade[picture.shown & (picture.grade > PENDING)]
    rare = {grade for grade in _MARKS if np.sum(measured == grade) <= RARE * len(measured) + 1}
    has_value = np.isfinite(picture.value).tolist()

    def cell(column: int, row: int, best: int, left: int) -> tuple[str, Style | None]:
        if row < 0:
            return " ", None
        if grades[row] == PENDING:
            return _DOT if centres[row] == column else " ", None
        symbol, style = _MARKS.get(grades[row] if centres[row] == column else 0, ("", None))
        if not has_value[best] or (symbol and grades[row] in rare):
            return symbol or " ", style
        # A solid row of symbols is all that the eye sees. Only the shape of bad ones shows a fault.
        in_a_row = left >= 0 and (centres[left], grades[left]) == (column - 1, grades[row])
        if in_a_row and column % 4 and not (coloured and grades[row] == GRADES[Status.BAD]):
            symbol = ""
        if coloured:
            return symbol or " ", on_ink(colours[best])
        return symbol or SHADES[round(shades[best] * (len(SHADES) - 1))], None

    lines = []
    for band, cells in enumerate(grid.cells.tolist()):
        best = grid.values[band].tolist()
        body = joined(map(cell, range(grid.columns), cells, best, [-1, *cells]))
        label = f"{float(f'{grid.depths[band]:.2g}'):g} m " if band % 2 == 0 else ""
        lines.append(Text(label.rjust(MARGIN)) + body)
        lines += [Text(" " * MARGIN) + body] * (grid.repeat - 1)
    key = Text()
    if (picture.grade > PENDING).any():
        key += colour_bar(ends, max(min(grid.columns - 62, 27), 9), coloured, picture.ip_unit)
        for status in (Status.SUSPECT, Status.BAD):
            mark = _MARKS[GRADES[status]]
            key += Text.assemble(" ", mark if GRADES[status] in rare else mark[0], f" {status}")
    return [*lines, picture.axis(grid.columns), key]


def with_cursor(lines: list[Text], grid: Grid, row: int) -> list[Text]:
    """Return a copy of the lines from ``pseudosection_text`` with this reading marked."""
    lines, at = list(lines), MARGIN + round(grid.column[row])
    for y in range(grid.band[row] * grid.repeat, (grid.band[row] + 1) * grid.repeat):
        if y >= 0:
            lines[y] = lines[y][:at] + Text("\u25c6", _CURSOR) + lines[y][at + 1 :]
    return lines
