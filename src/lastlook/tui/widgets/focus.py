"""Sections that show a design's focus, and let the crew draw it."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from lastlook.protocols.cells import Polygon, rectangle
from lastlook.report.terminal.heatmap import Field, Window, field_text, key_text, window_on
from lastlook.report.terminal.section import MARGIN
from lastlook.tui.widgets.canvas import Canvas, centred


class FieldView(Canvas):
    field: Field | None = None
    areas: Sequence[Polygon] = ()

    def show(self, field: Field | None, areas: Sequence[Polygon] = ()) -> None:
        self.field, self.areas = field, areas
        self.changed(field, *(area.tobytes() for area in areas))

    def paint(self, width: int, height: int) -> list[Text]:
        if (field := self.field) is None:
            return [self.heading("Section", width), *centred("No design yet", width, height - 1)]
        body = field_text(field, window_on(field, width, height - 1), self.coloured, self.areas)
        return [self.heading(field.title, width, key_text(field, self.coloured)), *body]


class FocusEditor(Canvas, can_focus=True):
    """A section to draw a focus on. Two corners make a rectangle, and more a polygon."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1, 0)", show=False),
        Binding("right", "move(1, 0)", show=False),
        Binding("shift+left", "move(-8, 0)", show=False),
        Binding("shift+right", "move(8, 0)", show=False),
        Binding("up", "move(0, -1)", show=False),
        Binding("down", "move(0, 1)", show=False),
        Binding("space", "corner", "Corner"),
        Binding("backspace", "back", show=False),
    ]
    areas: tuple[Polygon, ...] = ()
    _corners: tuple[tuple[float, float], ...] = ()
    _cursor = 0, 0
    _field: Field | None = None
    _extent = 0.0, 1.0, 1.0

    def show(self, field: Field, extent: tuple[float, float, float]) -> None:
        """Show a background. ``extent`` is the section's two ends and its depth, in metres."""
        self._field, self._extent = field, extent
        self.changed(field, extent, self._cursor, self._corners, id(self.areas))

    def set_areas(self, areas: tuple[Polygon, ...]) -> None:
        self.areas, self._corners = areas, ()

    @property
    def _window(self) -> Window:
        width, height = self.size
        return Window(*self._extent, max(width - MARGIN - 2, 10), max(height - 2, 2))

    @property
    def _position(self) -> tuple[float, float]:
        x, depth = self._window.place(*self._cursor).round(2).tolist()
        return x, depth

    def action_move(self, columns: int, rows: int) -> None:
        window, (column, row) = self._window, self._cursor
        self._cursor = (
            min(max(column + columns, 0), window.columns - 1),
            min(max(row + rows, 0), window.rows - 1),
        )

    def on_click(self, event: events.Click) -> None:
        self._cursor = 0, 0
        self.action_move(event.x - MARGIN, event.y - 1)
        self.action_corner()

    def _set_corners(self, corners: tuple[tuple[float, float], ...]) -> None:
        points = np.array(corners).reshape(-1, 2)
        polygon = rectangle(*points.T.ravel()) if len(points) == 2 else points
        has_area = len(points) > 1 and np.linalg.matrix_rank(polygon - polygon[0]) == 2
        self._corners, self.areas = corners, (polygon,) if has_area else ()

    def action_corner(self) -> None:
        self._set_corners(tuple(dict.fromkeys([*self._corners, self._position])))

    def action_back(self) -> None:
        self._set_corners(self._corners[:-1])

    def paint(self, width: int, height: int) -> list[Text]:
        if (field := self._field) is None:
            return []
        self.action_move(0, 0)
        marks = [*((*corner, "o") for corner in self._corners), (*self._position, "+")]
        title = "Focus at {:.1f} m, {:.1f} m deep".format(*self._position)
        body = field_text(field, self._window, self.coloured, self.areas, marks)
        return [self.heading(title, width, key_text(field, self.coloured)), *body]
