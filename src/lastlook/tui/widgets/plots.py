"""The pseudosection and the inverted section."""

from collections.abc import Callable
from dataclasses import replace
from textwrap import wrap
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.result import CheckResult
from lastlook.ert.review.filters import Selection
from lastlook.report.colours import section_range
from lastlook.report.planes import Cut, Slices, Source, borehole_plane, electrode_plane
from lastlook.report.summaries.ert import why_no_model
from lastlook.report.terminal.planes import plane_key, plane_text, slices_text
from lastlook.report.terminal.pseudosection import (
    Grid,
    PseudosectionData,
    pseudosection_text,
    with_cursor,
)
from lastlook.report.terminal.section import MARGIN, section_text
from lastlook.report.terminal.summary import fault_places
from lastlook.session.line import LineState
from lastlook.tui.widgets.canvas import Canvas, centred


class RowChosen(Message):
    """The cursor is to move to this row, from 0."""

    def __init__(self, row: int) -> None:
        super().__init__()
        self.row = row


class Pseudosection(Canvas):
    picture: PseudosectionData | None = None
    cursor: int | None = None
    _grid: Grid | None = None
    _drawn: tuple[object, list[Text]] = None, []
    _changes = 0
    selection: Selection | None = None
    """The readings that the filters select, if there are any filters."""

    def show(self, picture: PseudosectionData | None, cursor: int | None = None) -> None:
        if picture is not self.picture or self.is_due():
            self._changes = picture.changes if picture else 0
        self.picture, self.cursor = picture, cursor
        self.changed(picture, self._changes, cursor, self.selection)

    def paint(self, width: int, height: int) -> list[Text]:
        if self.picture is None or not self.picture.shown.any():
            self._grid = None
            why = "No line yet" if self.picture is None else "No reading has a geometric factor"
            return [self.heading("Readings", width), *centred(why, width, height - 1)]
        stamp = self.picture, self._changes, width, height, self.selection
        if self._grid is None or self._drawn[0] != stamp:
            selected = self.selection.mask if self.selection else None
            self._grid = Grid(self.picture, width, height - 2, selected)
            self._drawn = stamp, pseudosection_text(self.picture, self._grid, self.coloured)
        *lines, key = self._drawn[1]
        if self.cursor is not None and self.cursor < len(self._grid.band):
            lines = with_cursor(lines, self._grid, self.cursor)
        title = "Apparent resistivity" if width - len(key) > 24 else "Apparent"
        if not self.picture.on_line:
            title = "By electrode A and separation" if width - len(key) > 33 else "By electrode"
        title = self.name or title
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

    count = 0
    """The number of readings that have been checked, and so can be chosen."""

    def _choose(self, find: Callable[[Grid, int], int | None]) -> None:
        grid, row = self._grid, self.cursor
        if grid is None or row is None or row >= len(grid.band):
            return
        if (found := find(grid, row)) is not None:
            self.cursor = found  # The next key may come before the screen has answered.
            self.post_message(RowChosen(found))

    def action_along(self, steps: int) -> None:
        self._choose(lambda grid, row: grid.beside(row, steps, self.count))

    def action_down(self, step: int) -> None:
        self._choose(
            lambda grid, row: grid.nearest(
                grid.band[row] + step, grid.column[row], self.count, step
            )
        )

    def on_click(self, event: events.Click) -> None:
        self._choose(
            lambda grid, _: grid.nearest((event.y - 1) // grid.repeat, event.x - MARGIN, self.count)
        )


class Section(Canvas):
    """The model: a section, or a depth slice with a section. Off a line it shows the electrodes."""

    result: CheckResult | None = None
    model: Inversion | Volume | None = None
    slices: Slices | None = None
    _cut: Cut | None = None
    """Where the crew has moved the slice and the section to."""
    _line: object = None
    _source: Source | None = None
    """Off a line, what gives the electrodes: the check, or the plan until that has seen enough."""
    _stage = ""
    """Says that a model is not the checked one."""
    _span: tuple[float, float] | None = None
    _quadrupole: tuple[int, ...] = ()

    def show(self, state: LineState | None, cursor: int | None = None) -> None:
        """Show a line's section, over the same distances as its pseudosection.

        Off a line, the electrodes of the reading in row ``cursor`` are marked.
        """
        result, line, model = (
            (state.result, state.line, state.model) if state else (None, None, None)
        )
        if line != self._line:
            self._line, self._cut = line, None
        source: Source | None = result if result and result.survey.layout.kind != "line" else None
        if state and not source and model and model.frame:
            source = state.plan.survey
        if not (source and isinstance(model, Volume)):
            self.slices = None
        elif not (self.slices and self.slices.volume is model and source is self._source):
            self.slices = Slices(source, model)
        self._source, self._stage = source, "Provisional " if state and state.is_provisional else ""
        self.result, self.model = result, model
        self._span = state.picture.ends if state and state.picture.on_line else None
        self.set_class(source is not None, "to-scale")
        self._quadrupole = ()
        if result and source and cursor is not None:
            self._quadrupole = tuple(result.survey.quadrupoles[cursor].tolist())
        self._repaint_if_changed()

    def _repaint_if_changed(self) -> None:
        self.changed(self.result, self.model, self._span, self._cut, self._quadrupole)

    def move(self, deeper: int = 0, further: int = 0, turn: bool = False) -> None:
        """Move the slice down and the section sideways by some steps, or turn the section."""
        if slices := self.slices:
            cut = slices.further(slices.deeper(self._cut or slices.best, deeper), further)
            self._cut = replace(cut, along=1 - cut.along) if turn else cut
            self._repaint_if_changed()

    def _paint_to_scale(self, source: Source, width: int, height: int) -> list[Text]:
        """Draw the model of a grid or of boreholes, or else their electrodes."""
        coloured, reading = self.coloured, self._quadrupole
        if slices := self.slices:
            cut, ends, fit = self._cut or slices.best, slices.ends, slices.volume.fit
            name, lines = "Model", slices_text(slices, cut, width, height - 1, coloured, reading)
        elif isinstance(section := self.model, Inversion):
            plane, ends, fit = borehole_plane(source, section), section_range(section), section.fit
            name, lines = "Section", plane_text(plane, width, height - 1, coloured, ends, reading)
        else:
            assert isinstance(source, CheckResult)
            why = [Text(f" {line}") for line in wrap(why_no_model(source), max(width - 2, 1))]
            if not len(source.survey.used):
                return [self.heading("Section", width), *why]
            plane, room = electrode_plane(source), height - 1 - len(why)
            lines = plane_text(plane, width, room, coloured, quadrupole=reading)
            return [self.heading(plane.title, width), *why, *lines]
        has_faults = isinstance(source, CheckResult) and bool(source.electrodes["fault"].any())
        key = plane_key(ends, width, coloured, has_faults)
        title = f"{self._stage}{name}, misfit {fit.rms_percent:.1f} %".capitalize()
        return [self.heading(title, width, key), *lines]

    def paint(self, width: int, height: int) -> list[Text]:
        if self._source:
            return self._paint_to_scale(self._source, width, height)
        if not isinstance(inversion := self.model, Inversion):
            return [self.heading("Section", width), *centred("No section yet", width, height - 1)]
        marks = fault_places(self.result) if self.result and height > 6 else None
        *lines, key = section_text(inversion, width, height, self.coloured, marks, 1.2, self._span)
        title = f"Section, misfit {inversion.fit.rms_percent:.1f} %"
        return [self.heading(title, width, key[MARGIN:]), *lines]
