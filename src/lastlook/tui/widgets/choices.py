"""A list to choose from."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import OptionList


class Choices(OptionList):
    """Shows its key in the footer."""

    DEFAULT_CLASSES = "box"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", "Choose")]
