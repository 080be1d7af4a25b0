"""Questions for the crew. All typing is done here, so that single keys always work elsewhere."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar, cast

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Label, OptionList, Static
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.tui.widgets.label import PlainLabel, plain, sentence

if TYPE_CHECKING:
    from lastlook.tui.app import Lastlook

T = TypeVar("T")


class Dialog(ModalScreen[T | None], Generic[T]):
    """Gives None when it is left with Escape."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]
    KEYS = "esc cancels"

    def __init__(self, title: str) -> None:
        super().__init__()
        self._heading = title

    def content(self) -> ComposeResult:
        yield from ()

    def tick(self) -> None:
        """Live cables are never out of sight."""
        app = cast("Lastlook", self.app)
        for sign in self.query("#live").results(PlainLabel):
            sign.display = app.cables_live
            sign.show(f"CABLES LIVE. {app.danger or 'ctrl+x stops.'}")

    def on_screen_resume(self) -> None:
        self.tick()

    def compose(self) -> ComposeResult:
        yield PlainLabel(id="live")
        with VerticalScroll(id="dialog", can_focus=False) as box:
            box.border_title, box.border_subtitle = plain(self._heading), self.KEYS
            yield from self.content()


class Question(Dialog[str]):
    """``answers`` maps a key to its words. Enter gives the first, so that should be harmless."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
    ]

    def __init__(self, title: str, text: str | Text, **answers: str) -> None:
        super().__init__(title)
        self._text, self._answers = text, answers

    def content(self) -> ComposeResult:
        yield Static(plain(self._text) if isinstance(self._text, str) else self._text)
        with Horizontal(classes="row"):
            for key, words in self._answers.items():
                yield Button(f"{key}  {words}", name=key, compact=True)

    def on_key(self, event: events.Key) -> None:
        if event.key in self._answers:
            event.stop()
            self.dismiss(event.key)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.dismiss(event.button.name)


class Menu(Dialog[str]):
    KEYS = "enter chooses, esc cancels"

    def __init__(self, title: str, choices: Mapping[str, str]) -> None:
        super().__init__(title)
        self._choices = choices

    def content(self) -> ComposeResult:
        yield OptionList(
            *(Option(plain(text), key) for key, text in self._choices.items()), compact=True
        )

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option.id)


class Form(Dialog[T]):
    """``read`` takes the fields' texts in order. Its ``InputError`` keeps the form open."""

    KEYS = "tab moves, enter accepts, esc cancels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous", show=False),
        Binding("down", "app.focus_next", show=False),
    ]

    def __init__(self, title: str, fields: Mapping[str, str], read: Callable[..., T]) -> None:
        super().__init__(title)
        self._fields, self._read = fields, read

    def content(self) -> ComposeResult:
        for label, value in self._fields.items():
            with Horizontal(classes="row tight" if len(self._fields) > 7 else "row"):
                yield Label(label, markup=False)
                yield Input(value, compact=True, password=label == "Password")
        yield PlainLabel(id="problem")
        with Horizontal(classes="row"):
            yield Button("OK", name="ok", compact=True)
            yield Button("Cancel", compact=True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.name:
            self.on_input_submitted()
        else:
            self.dismiss(None)

    def on_input_submitted(self) -> None:
        try:
            self.dismiss(self._read(*(field.value.strip() for field in self.query(Input))))
        except InputError as error:
            problem = self.query_one("#problem", PlainLabel)
            problem.display = True
            problem.show(sentence(str(error)))


def typed_number(text: str, name: str) -> float:
    """A comma is a decimal mark, since nothing typed here runs to thousands."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"the {name} must be a number, not {text!r}") from None


def typed_whole(text: str, name: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"the {name} must be a whole number, not {text!r}")
    return int(text)


def optional_number(text: str, name: str) -> float | None:
    return typed_number(text, name) if text else None


def shown_number(value: float | None) -> str:
    return "" if value is None else f"{value:g}"
