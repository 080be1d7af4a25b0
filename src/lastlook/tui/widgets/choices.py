"""A list to choose from."""

from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.widgets import OptionList


class Choices(OptionList):
    """A list whose Enter key is shown in the footer."""

    DEFAULT_CLASSES = "box"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", "Choose")]


class PreviewedChoices(Choices):
    """A first click only shows a choice, as the arrows do. A second takes it."""

    def on_click(self, event: events.Click) -> None:
        if (clicked := event.style.meta.get("option")) not in (None, self.highlighted):
            self.highlighted = clicked
            event.prevent_default()
