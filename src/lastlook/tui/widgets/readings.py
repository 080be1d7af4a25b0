"""Readings as rows of text: the latest ones, and a table that can be sorted.

Only the rows in sight are drawn, so a line of any length costs the same.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from lastlook.acquisition.callbacks import StoredReading
from lastlook.array_types import IntArray
from lastlook.ert.result import CheckResult
from lastlook.report.summaries.ert import figure
from lastlook.report.terminal.pseudosection import GRADES
from lastlook.tui.widgets.canvas import Canvas, centred
from lastlook.tui.widgets.plots import RowChosen

COLUMNS = {"row": 6, "A": 4, "B": 4, "M": 4, "N": 4, "ohm-m": 9, "miss": 7, "status": 11}
SORTS = ("row", "status", "ohm-m", "miss", "A", "B", "M", "N")


def _cells(*cells: object) -> str:
    return "".join(
        str(cell).rjust(width) for cell, width in zip(cells, COLUMNS.values(), strict=False)
    )


def _reasons(reasons: Sequence[str]) -> str:
    return f": {', '.join(reasons)}" if reasons else ""


class LatestReadings(Canvas):
    readings: Sequence[StoredReading] = ()

    def show(self, readings: Sequence[StoredReading]) -> None:
        if self.is_due():
            self.readings = readings
            self.changed(*readings[-1:])

    def paint(self, width: int, height: int) -> list[Text]:
        header = f"{_cells(*list(COLUMNS)[:6])}  latest readings"
        lines = [Text(header.ljust(width), "bold underline")]
        for each in self.readings[::-1][: height - 1]:
            value = figure(each.apparent_resistivity)
            cells = _cells(each.row, each.a, each.b, each.m, each.n, value)
            lines.append(Text(f"{cells}  ") + self.status(each.status) + _reasons(each.reasons))
        return lines


class ReadingTable(Canvas, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Up", show=False),
        Binding("down", "move(1)", "Down", show=False),
        Binding("pageup", "move(-12)", "Page up", show=False),
        Binding("pagedown", "move(12)", "Page down", show=False),
        Binding("home", "move(-9999999)", "First", show=False),
        Binding("end", "move(9999999)", "Last", show=False),
        Binding("o", "sort", "Sort"),
    ]
    result: CheckResult | None = None
    cursor = 0
    sort, descending = "row", False
    order: IntArray = np.empty(0, dtype=int)
    _top = 0

    def show(self, result: CheckResult | None, cursor: int) -> None:
        if result is not self.result:
            self.result = result
            self._arrange()
        self.cursor = cursor
        self.changed(result, cursor, self.sort, self.descending)

    def _arrange(self) -> None:
        if self.result:
            table = self.result.readings
            with np.errstate(all="ignore"):
                self._misfit = (table["resistance"] / table["predicted"] - 1).to_numpy()
            keys = {
                "ohm-m": table["apparent_resistivity"],
                "miss": np.abs(self._misfit),
                "status": table["status"].map(GRADES).where(~table["superseded"], -1),
            }
            column = keys[self.sort] if self.sort in keys else table[self.sort.lower()]
            key = np.asarray(column, float)
            self.order = np.argsort(-key if self.descending else key, kind="stable")

    def _sort_by(self, name: str) -> None:
        self.descending = not self.descending if name == self.sort else name in ("status", "miss")
        self.sort = name
        self._arrange()
        self.action_move(-len(self.order))

    def action_sort(self) -> None:
        self._sort_by(SORTS[(SORTS.index(self.sort) + 1) % len(SORTS)])

    @property
    def _cursor_index(self) -> int:
        return int(np.argmax(self.order == self.cursor))

    def action_move(self, rows: int) -> None:
        if self.result:
            self.cursor = int(
                self.order[np.clip(self._cursor_index + rows, 0, len(self.order) - 1)]
            )
            self.post_message(RowChosen(self.cursor))

    def on_click(self, event: events.Click) -> None:
        if self.result is None or (at := event.get_content_offset(self)) is None:
            return
        if at.y:
            self.action_move(self._top + at.y - 1 - self._cursor_index)
        else:
            column = np.searchsorted(np.cumsum(list(COLUMNS.values())), at.x, "right")
            self._sort_by(list(COLUMNS)[min(int(column), len(COLUMNS) - 1)])

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)

    def paint(self, width: int, height: int) -> list[Text]:
        if self.result is None:
            return centred("No readings yet", width, height)
        room, arrow = max(height - 1, 1), "\u25bc" if self.descending else "\u25b2"
        self._top = int(np.clip(self._top, self._cursor_index - room + 1, self._cursor_index))
        rows = self.order[self._top : self._top + room].tolist()
        *names, last = (arrow + name if name == self.sort else name for name in COLUMNS)
        lines = [Text(f"{_cells(*names)}  {last}".ljust(width), "bold underline")]
        for row, each in zip(rows, self.result.readings.iloc[rows].to_dict("records"), strict=True):
            miss = f"{self._misfit[row]:+.0%}" if abs(self._misfit[row]) < 99 else ""
            numbers = (each[name] for name in ("row", "a", "b", "m", "n"))
            line = Text(_cells(*numbers, figure(each["apparent_resistivity"]), miss) + "  ")
            if each["superseded"]:
                line += "measured again"
            else:
                line += self.status(each["status"]) + _reasons(each["reasons"])
            lines.append(
                Text(line.plain.ljust(width), self.selected) if row == self.cursor else line
            )
        return lines
