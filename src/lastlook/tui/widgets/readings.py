"""Readings as rows of text: the latest ones, and a table that can be sorted.

Only the rows in sight are drawn, so a line of any length costs the same.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from lastlook.acquisition.callbacks import StoredReading
from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import NumberColumn
from lastlook.ert.review.filters import Selection
from lastlook.report.summaries.ert import figure
from lastlook.report.terminal.pseudosection import GRADES
from lastlook.tui.widgets.canvas import Canvas, centred
from lastlook.tui.widgets.plots import RowChosen

COLUMNS = {"row": 6, "A": 4, "B": 4, "M": 4, "N": 4, "ohm-m": 9, "miss": 7, "status": 11}
SORTS = ("row", "status", "ohm-m", "miss", "A", "B", "M", "N")
_ALWAYS_SHOWN = ("row", "a", "b", "m", "n", "electrode", "rho", "misfit")
_EXTRA_WIDTH = 12


def _cells(*cells: object, widths: Mapping[str, int] = COLUMNS) -> str:
    return "".join(
        str(cell).rjust(width) for cell, width in zip(cells, widths.values(), strict=False)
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
    """The rows that are listed, from 0."""
    selection: Selection | None = None
    _extra: dict[str, FloatArray] = {}  # noqa: RUF012 - replaced, and never changed
    """The values of the last filter's column, by its name, unless that is always shown."""
    _top = 0

    def show(self, result: CheckResult | None, cursor: int, selection: Selection | None) -> int:
        """List the selected readings, or all. Return the cursor, moved to one that is listed."""
        if result is not self.result or selection is not self.selection:
            self.result, self.selection = result, selection
            self._arrange()
            cursor = cursor if cursor in self.order or not len(self.order) else int(self.order[0])
        self.cursor = cursor
        self.changed(result, selection, cursor, self.sort, self.descending)
        return cursor

    @property
    def _widths(self) -> dict[str, int]:
        *numbers, status = COLUMNS.items()
        return dict([*numbers, *((name, _EXTRA_WIDTH) for name in self._extra), status])

    def _arrange(self) -> None:
        if self.result:
            table = self.result.readings
            filtered = [each.column for each in self.selection.filters] if self.selection else []
            further = [
                column
                for column in filtered
                if isinstance(column, NumberColumn) and column.name not in _ALWAYS_SHOWN
            ]
            self._extra = {column.name: column.values(self.result) for column in further[-1:]}
            self.sort = self.sort if self.sort in self._widths else "row"
            with np.errstate(all="ignore"):
                self._misfit = (table["resistance"] / table["predicted"] - 1).to_numpy()
            keys = {
                "ohm-m": table["apparent_resistivity"],
                "miss": np.abs(self._misfit),
                "status": table["status"].map(GRADES).where(~table["superseded"], -1),
                **self._extra,
            }
            column = keys[self.sort] if self.sort in keys else table[self.sort.lower()]
            key = np.asarray(column, float)
            self.order = np.argsort(-key if self.descending else key, kind="stable")
            if self.selection:
                self.order = self.order[self.selection.mask[self.order]]

    def _sort_by(self, name: str) -> None:
        worst_first = name in ("status", "miss", *self._extra)
        self.descending = not self.descending if name == self.sort else worst_first
        self.sort = name
        self._arrange()
        self.action_move(-len(self.order))

    def action_sort(self) -> None:
        sorts = [SORTS[0], *self._extra, *SORTS[1:]]
        self._sort_by(sorts[(sorts.index(self.sort) + 1) % len(sorts)])

    @property
    def _cursor_index(self) -> int:
        return int(np.argmax(self.order == self.cursor)) if len(self.order) else 0

    def action_move(self, rows: int) -> None:
        if self.result and len(self.order):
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
            widths = self._widths
            column = np.searchsorted(np.cumsum(list(widths.values())), at.x, "right")
            self._sort_by(list(widths)[min(int(column), len(widths) - 1)])

    def on_mouse_scroll_down(self) -> None:
        self.action_move(3)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-3)

    def paint(self, width: int, height: int) -> list[Text]:
        if self.result is None:
            return centred("No readings yet", width, height)
        if not len(self.order):
            return centred("The filters select no reading", width, height)
        room, arrow = max(height - 1, 1), "\u25bc" if self.descending else "\u25b2"
        top = min(self._top, max(len(self.order) - room, 0))
        self._top = int(np.clip(top, self._cursor_index - room + 1, self._cursor_index))
        rows = self.order[self._top : self._top + room].tolist()
        *names, last = (arrow + name if name == self.sort else name for name in self._widths)
        lines = [
            Text(f"{_cells(*names, widths=self._widths)}  {last}".ljust(width), "bold underline")
        ]
        for row, each in zip(rows, self.result.readings.iloc[rows].to_dict("records"), strict=True):
            miss = f"{self._misfit[row]:+.0%}" if abs(self._misfit[row]) < 99 else ""
            numbers = (each[name] for name in ("row", "a", "b", "m", "n"))
            extra = (figure(values[row]) for values in self._extra.values())
            cells = *numbers, figure(each["apparent_resistivity"]), miss, *extra
            line = Text(_cells(*cells, widths=self._widths) + "  ")
            if each["superseded"]:
                line += "measured again"
            else:
                line += self.status(each["status"]) + _reasons(each["reasons"])
            lines.append(
                Text(line.plain.ljust(width), self.selected) if row == self.cursor else line
            )
        return lines
