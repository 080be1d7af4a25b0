"""The change of a line's readings since its first visit."""

import numpy as np
from rich.text import Text

from lastlook.report.terminal.change import change_text, usable_change
from lastlook.report.terminal.pseudosection import Grid
from lastlook.session.line import LineState
from lastlook.tui.widgets.canvas import Canvas, centred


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
