"""The keys that move the depth slice and the section of a volume."""

from textual.binding import Binding, BindingType

from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.plots import Section

SLICE_KEYS: list[BindingType] = [
    Binding("plus", "deeper(1)", "Depth", key_display="+-"),
    Binding("equals_sign,down", "deeper(1)", show=False),
    Binding("minus,up", "deeper(-1)", show=False),
    Binding("greater_than_sign", "further(1)", "Section", key_display="<>"),
    Binding("full_stop,right", "further(1)", show=False),
    Binding("less_than_sign,comma,left", "further(-1)", show=False),
    Binding("y", "turn", "Turn"),
]
"""A screen lists these after its other keys, so that they give way first in a full footer."""
SLICE_HELP = "In 3-D, + and - move the slice, < and > the section; y turns it."


class SlicedScreen(BaseScreen):
    """A screen with a ``Section``."""

    def slice_actions(self) -> dict[str, object]:
        """Return the entries for ``available_actions``. The keys apply while a volume is shown."""
        shown = any(each.display and each.slices for each in self.query(Section))
        return dict.fromkeys(("deeper", "further", "turn"), shown)

    def action_deeper(self, steps: int) -> None:
        self.query_one(Section).move(deeper=steps)

    def action_further(self, steps: int) -> None:
        self.query_one(Section).move(further=steps)

    def action_turn(self) -> None:
        self.query_one(Section).move(turn=True)
