"""Charts of a line's plan and heights, and a histogram."""

import numpy as np
from rich.text import Text

from lastlook.array_types import BoolArray, FloatArray
from lastlook.report.terminal.xy_plot import Axis, Series, histogram, plot
from lastlook.tui.widgets.canvas import Canvas, centred


class Chart(Canvas):
    TITLE = EMPTY = ""
    _changes = 0

    def draw(self, width: int, height: int) -> list[Text]:
        return []

    def redraw(self) -> None:
        self._changes += 1
        self.changed(self._changes)

    def paint(self, width: int, height: int) -> list[Text]:
        body = self.draw(width - 1, height - 1) if self._changes else []
        body = body or centred(self.EMPTY, width, height - 1)
        return [self.heading(self.name or self.TITLE, width), *body]


class _Electrodes(Chart):
    def show(self, along: FloatArray, ground: FloatArray, surveyed: BoolArray, cursor: int) -> None:
        self._along, self._ground, self._surveyed, self._cursor = along, ground, surveyed, cursor
        self.redraw()

    def series(self, x: FloatArray, y: FloatArray) -> list[Series]:
        surveyed, cursor = self._surveyed, slice(self._cursor, self._cursor + 1)
        return [
            Series(x, y),
            Series(x[surveyed], y[surveyed], self.colour("good"), "\u2022"),
            Series(x[cursor], y[cursor], self.selected, "+"),
        ]


class PlanView(_Electrodes):
    TITLE, EMPTY = "Plan, north up", "No positions yet"

    def draw(self, width: int, height: int) -> list[Text]:
        axis, points = Axis("m", least_span=10), self.series(self._ground[:, 0], self._ground[:, 1])
        return plot(points, width, height, axis, axis, to_scale=True)


class HeightProfile(_Electrodes):
    TITLE, EMPTY = "Height, m", "No heights"

    def draw(self, width: int, height: int) -> list[Text]:
        if not np.nan_to_num(heights := self._ground[:, 2]).any():
            return []
        along, up = Axis("m", least_span=10), Axis(least_span=1)
        return plot(self.series(self._along, heights), width, height, along, up)


class ChangeByReading(Chart):
    TITLE = "Change in %, by reading"

    def show(self, rows: FloatArray, change: FloatArray) -> None:
        self._series = Series(rows, change, "", "\u2022")
        self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        return plot([self._series], width, height, Axis(), Axis(least_span=1))


class Histogram(Chart):
    TITLE = "Readings by their change"

    def show(self, values: FloatArray, unit: str = "%") -> None:
        self._values, self._unit = values, unit
        self.redraw()

    def draw(self, width: int, height: int) -> list[Text]:
        return histogram(self._values, width, height, self._unit)
