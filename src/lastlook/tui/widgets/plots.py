"""The pseudosection and the inverted section."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from lastlook.ert.result import CheckResult
from lastlook.report.pseudosection_text import Grid, Picture, pseudosection_text
from lastlook.report.section_text import MARGIN, section_text
from lastlook.report.terminal import fault_places
from lastlook.tui.widgets.canvas import Canvas, centred


class Chosen(Message):
    """The cursor is to move to this row, from 0."""

    def __init__(self, row: int) -> None:
        super().__init__()
        self.row = row


class Pseudosection(Canvas):
    picture: Picture | None = None
    cursor: int | None = None
    _grid: Grid | None = None

    def show(self, picture: Picture | None, cursor: int | None = None) -> None:
        self.picture, self.cursor = picture, cursor
        self.changed(picture, picture and picture.changes, cursor)

    def paint(self, width: int, height: int) -> list[Text]:
        self._grid = None
        if self.picture is None or not self.picture.shown.any():
            why = "No line yet" if self.picture is None else "These electrodes form no line"
            return [self.heading("Readings", width), *centred(why, width, height - 1)]
        self._grid = Grid(self.picture, width, height - 2)
        *lines, key = pseudosection_text(self.picture, self._grid, self.coloured, self.cursor)
        title = "Apparent resistivity" if width - len(key) > 24 else "Apparent"
        return [self.heading(title if key else "Planned readings", width, key), *lines]


class PseudosectionPicker(Pseudosection, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "along(-1)", "Move", show=False),
        Binding("right", "along(1)", "Move", show=False),
        Binding("shift+left", "along(-8)", "Move far", show=False),
        Binding("shift+right", "along(8)", "Move far", show=False),
        Binding("up", "down(-1)", "Shallower", show=False),
        Binding("down", "down(1)", "Deeper", show=False),
    ]

    def _choose(self, row: int) -> None:
        self.cursor = row  # The next key may come before the screen has answered.
        self.post_message(Chosen(row))

    def action_along(self, steps: int) -> None:
        if (grid := self._grid) and (row := self.cursor) is not None:
            self._choose(grid.beside(row, steps) if grid.band[row] >= 0 else grid.nearest(0, 0))

    def action_down(self, steps: int) -> None:
        if (grid := self._grid) and (row := self.cursor) is not None:
            self._choose(grid.nearest(grid.band[row] + steps, grid.column[row]))

    def on_click(self, event: events.Click) -> None:
        if (grid := self._grid) and (at := event.get_content_offset(self)):
            self._choose(grid.nearest((at.y - 1) // grid.repeat, at.x - MARGIN))


class Section(Canvas):
    result: CheckResult | None = None
    _span: tuple[float, float] | None = None

    def show(self, result: CheckResult | None, picture: Picture | None) -> None:
        """It spans the same stretch of line as the ``picture``."""
        self.result, self._span = result, picture.ends if picture else None
        self.changed(result, self._span)

    def paint(self, width: int, height: int) -> list[Text]:
        if self.result is None or (inversion := self.result.inversion) is None:
            return [self.heading("Section", width), *centred("No section yet", width, height - 1)]
        marks = fault_places(self.result) if height > 6 else None
        *lines, key = section_text(inversion, width, height, self.coloured, marks, 1.2, self._span)
        title = f"Section, misfit {inversion.fit.rms_percent:.1f} %"
        return [self.heading(title, width, key[MARGIN:]), *lines]
