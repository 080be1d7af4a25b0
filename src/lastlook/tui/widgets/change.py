"""The change of a line's readings since its first visit, and the inverted change off a line."""

import numpy as np
from rich.text import Text

from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import Change, Comparison
from lastlook.report.change_planes import ChangeSlices, change_plane, ratio_ends
from lastlook.report.terminal.change import change_text, usable_change
from lastlook.report.terminal.design import change_key
from lastlook.report.terminal.planes import plane_text, slices_text
from lastlook.report.terminal.pseudosection import Grid
from lastlook.session.line import LineState
from lastlook.tui.widgets.canvas import Canvas, centred
from lastlook.tui.widgets.plots import Section


class ChangeView(Canvas):
    state: LineState | None = None

    def show(self, state: LineState | None) -> None:
        if state is not self.state or self.is_due():
            self.state = state
            self.changed(state, state and state.picture.changes)

    def paint(self, width: int, height: int) -> list[Text]:
        if (state := self.state) is None or state.change is None:
            return []
        percent = usable_change(state.picture, state.change)
        if np.isnan(percent).all():
            title = "Change since the first visit"
            return [self.heading(title, width), *centred("No reading yet", width, height - 1)]
        grid = Grid(state.picture, width, height - 2)
        *lines, key = change_text(state.picture, percent, grid, self.coloured)
        title = f"Change since the first visit, median {np.nanmedian(percent):+.1f} %"
        return [self.heading(title, width, key), *lines]


class InvertedChange(Section):
    """The change under a grid or between boreholes, to scale."""

    _shown: tuple[Comparison, Change] | None = None

    def show_change(self, comparison: Comparison, change: Change) -> None:
        """Show one of a comparison's changes. The cut stays where the crew has moved it."""
        if self._shown and self._shown[0] is not comparison:
            self._cut = None
        is_volume = isinstance(comparison.base, Volume)
        self.slices = ChangeSlices(comparison, change) if is_volume else None
        self._shown = comparison, change
        self._repaint_if_changed()

    def _repaint_if_changed(self) -> None:
        self.changed(self._shown, self._cut)

    def paint(self, width: int, height: int) -> list[Text]:
        if self._shown is None:
            return []
        comparison, coloured = self._shown[0], self.coloured
        if slices := self.slices:
            lines = slices_text(slices, self._cut or slices.best, width, height - 1, coloured)
        else:
            plane, ends = change_plane(*self._shown), ratio_ends(comparison)
            lines = plane_text(plane, width, height - 1, coloured, ends)
        return [self.heading("Change", width, change_key(comparison, coloured)), *lines]
