"""Questions for the crew. All typing is done here, so that single keys always work elsewhere."""

from collections.abc import Callable, Mapping
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual import events, getters
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Label, OptionList, Static
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.tui.base_app import BaseApp
from lastlook.tui.widgets.label import PlainLabel, Sign, plain, sentence

T = TypeVar("T")
CURRENT_ON_OK = "Current flows on OK. Hands off the cables."
"""The text of a form that starts a measurement. A title would be cut off in a narrow terminal."""


class Dialog(ModalScreen[T | None], Generic[T]):
    """A box in front of the screen. Its answer is None if it is left with Escape."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss(None)", "Cancel"),
        # With priority, what is typed ahead on a busy machine goes into the next field.
        Binding("tab", "app.focus_next", show=False, priority=True),
    ]
    KEYS = "esc cancels"
    app = getters.app(BaseApp)

    def __init__(self, title: str) -> None:
        super().__init__()
        self._heading = title

    async def ask(self) -> T | None:
        """Show the dialog, and return the answer. Call this from background work."""
        return await self.app.push_screen_wait(self)

    def content(self) -> ComposeResult:
        yield from ()

    def tick(self) -> None:
        """Show the CABLES LIVE sign when it applies, because a dialog hides the status line."""
        text = f"CABLES LIVE. {self.app.danger or 'ctrl+x stops.'}"
        for sign in self.query("#live").results(Sign):
            sign.show(text if self.app.cables_live else "")

    def on_mount(self) -> None:
        self.tick()

    def on_screen_resume(self) -> None:
        self.tick()

    def compose(self) -> ComposeResult:
        yield Sign(id="live")
        with VerticalScroll(id="dialog", can_focus=False) as box:
            box.border_title, box.border_subtitle = plain(self._heading), self.KEYS
            yield from self.content()


class Question(Dialog[str]):
    """A text with buttons, which answers with the chosen button's key.

    ``answers`` maps each key to its label. Enter chooses the first, so that should be harmless.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
    ]

    def __init__(self, title: str, text: str | Text, **answers: str) -> None:
        super().__init__(title)
        self._text, self._answers = text, answers

    def content(self) -> ComposeResult:
        text = self._text
        yield Static(plain(self.app.with_tab_titles(text)) if isinstance(text, str) else text)
        with Horizontal(classes="row"):
            for key, label in self._answers.items():
                yield Button(f"{key}  {label}", name=key, compact=True)

    def on_key(self, event: events.Key) -> None:
        if event.key in self._answers:
            event.stop()
            self.dismiss(event.key)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.dismiss(event.button.name)


class Report(Dialog[None]):
    """A text that may be longer than the screen. It is shown from its start."""

    KEYS = "up and down scroll, esc closes"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "dismiss(None)", show=False),
        Binding("up", "scroll(-3)", show=False),
        Binding("down", "scroll(3)", show=False),
    ]

    def __init__(self, title: str, text: Text) -> None:
        super().__init__(title)
        self._text = text

    def content(self) -> ComposeResult:
        yield Static(self._text)

    def action_scroll(self, lines: int) -> None:
        self.query_one("#dialog").scroll_relative(y=lines, animate=False)


async def confirm(title: str, text: str, no: str, yes: str) -> bool:
    """Ask a question with buttons of these labels, and return True if ``yes`` is chosen."""
    return await Question(title, text, n=no, y=yes).ask() == "y"


class Menu(Dialog[str]):
    """A list of labels by key, which answers with the chosen key."""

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
    """Labelled text fields, which answer with what ``read`` makes of their texts.

    ``read`` takes the texts in order. If it raises ``InputError``, the form stays open.
    ``text`` stands above the fields.
    """

    KEYS = "tab moves, enter accepts, esc cancels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous", show=False),
        Binding("down", "app.focus_next", show=False),
    ]

    def __init__(
        self, title: str, fields: Mapping[str, str], read: Callable[..., T], text: str = ""
    ) -> None:
        super().__init__(title)
        self._fields, self._read, self._text = fields, read, text

    def content(self) -> ComposeResult:
        if self._text:
            yield PlainLabel(plain(self._text))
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
    """Parse a field. A comma is a decimal mark, since nothing typed here runs to thousands."""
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
