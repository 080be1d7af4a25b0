"""The app, with its keys for changing screens, stopping the transmitter and quitting."""

import asyncio
import gc
from collections.abc import Awaitable, Callable
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from textual import events
from textual.binding import Binding, BindingType

from lastlook.session import preferences
from lastlook.tui.base_app import BaseApp, in_background
from lastlook.tui.dialogs import Dialog, Question, confirm
from lastlook.tui.screens import SCREENS, WITHOUT_TABS, tab_titles, with_tab_titles
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.themes import THEMES

if TYPE_CHECKING:
    from lastlook.tui.task_runner import TaskRunner

TICK_SECONDS = 0.1
WIDE = 130
"""The terminal width, in columns, from which panes stand side by side."""


def _screen_class(name: str) -> type[BaseScreen]:
    module, _, class_name = (SCREENS | WITHOUT_TABS)[name][1].rpartition(".")
    screen: type[BaseScreen] = getattr(import_module(f"lastlook.tui.screens.{module}"), class_name)
    return screen


def _load() -> "TaskRunner":
    """Import the numerical libraries and all screens, while the first screen is already shown."""
    from lastlook.tui.task_runner import TaskRunner

    for name in SCREENS | WITHOUT_TABS:
        _screen_class(name)
    # Otherwise each full collection scans all those libraries, and stalls the screen.
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)
    return TaskRunner()


class Lastlook(BaseApp):
    """The terminal app. ``launch.run`` runs it."""

    TITLE = "lastlook"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        # Priority takes these keys past any dialog. A field that is being typed in keeps its x.
        Binding("x", "stop", "Stop", priority=True),
        Binding("X,ctrl+x", "stop", show=False, priority=True),
        Binding("h", "switched_off", "Switched off by hand"),
        *(
            Binding(str(number % 10), f"go('{name}')", title, show=False)
            for number, (name, (title, _)) in enumerate(SCREENS.items(), 1)
        ),
        Binding("i", "ip", "IP"),
        Binding("t", "sunlight", "Sunlight", show=False),
        Binding("f", "simulate_fault", "Fault", show=False),
        Binding("escape", "dismiss_warning", show=False),
        Binding("question_mark,f1", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+q", "quit", show=False, priority=True),
        Binding("ctrl+c", "stop_and_quit", show=False, priority=True),
    ]

    def __init__(self, opening: Callable[[BaseApp], Awaitable[None]] | None = None) -> None:
        """Make the app. ``opening`` runs once everything is loaded."""
        super().__init__()
        self.HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE, "-wide")]
        self._opening = opening
        self._quitting = False
        self.interrupted = False
        self.exit_alarm = ""

    async def on_event(self, event: events.Event) -> None:
        pressed = isinstance(event, events.Key | events.MouseDown) and not event.is_forwarded
        if pressed and self._tasks:
            self._tasks.stop_was_last_key = False
        await super().on_event(event)

    def on_mount(self) -> None:
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = "sunlight" if preferences.recall("theme") == "sunlight" else "dark"
        self.push_screen(self._installed("job"))
        self.set_interval(TICK_SECONDS, self.tick)
        self.call_after_refresh(self.begin, self._start())

    async def _start(self) -> None:
        self._tasks = await asyncio.to_thread(_load)
        self._tasks.session.on_sketch = lambda: self.call_later(self.tick)
        self._loaded.set()
        if self._opening:
            await self._opening(self)

    def _installed(self, name: str) -> str:
        if not self.is_screen_installed(name):
            self.install_screen(_screen_class(name)(name=name), name)
        return name

    def interrupt(self) -> None:
        """Stop the transmitter now, and the app at its next tick. A signal handler calls this."""
        self.interrupted = True
        if self._tasks:
            self._tasks.instrument.stop_request = "stop"

    def tick(self) -> None:
        if self.interrupted:
            self.exit()
        if self._tasks and self._tasks.tick():
            self.bell()
        screen = self.screen if self.is_running else None
        if isinstance(screen, BaseScreen | Dialog) and screen.is_mounted:
            screen.tick()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Say whether an action applies. The stop key acts even if the footer hides it."""
        return action == "stop" or bool(self.available_actions().get(action, True))

    def with_tab_titles(self, text: str) -> str:
        return with_tab_titles(text, self.size.width)

    async def action_go(self, name: str) -> None:
        await self.ready()
        if isinstance(self.screen, BaseScreen) and self.screen.name != name:
            await self.switch_screen(self._installed(name))

    async def action_ip(self) -> None:
        await self.action_go("ip")

    def action_stop(self) -> None:
        if self._tasks:
            self._tasks.stop()

    @in_background
    async def action_switched_off(self) -> None:
        text = "Has the instrument been switched off at its own switch, or its battery removed?"
        if await confirm("Is it off?", text, "Not yet", "I switched it off by hand"):
            tasks = self.tasks
            await tasks.end_task("stop")
            await tasks.run_on_instrument("ending the alarm", tasks.instrument.switched_off_by_hand)

    def action_sunlight(self) -> None:
        self.theme = "dark" if self.theme == "sunlight" else "sunlight"
        preferences.remember(theme=self.theme)

    def action_simulate_fault(self) -> None:
        from lastlook.tui.actions import simulate_fault

        self.begin(simulate_fault(self))

    def action_help(self) -> None:
        if isinstance(self.screen, BaseScreen):
            everywhere = (
                "x: stop the transmitter; ctrl+x does so while you type too.\n"
                "1 to 9, and 0: the screens.  t: sunlight theme.  q: quit.\n"
                "f: a fault in the simulator.  esc: close a warning.\n"
                "\u25cf good   ? suspect   \u00d7 bad   \u00b7 not yet measured"
            )
            title = (SCREENS | WITHOUT_TABS)[self.screen.name or ""][0]
            title = tab_titles(self.size.width).get(title, title)
            self.push_screen(Question(title, f"{self.screen.HELP}\n\n{everywhere}", c="Close"))

    async def action_quit(self) -> None:
        self._begin_quitting(stopped=False)

    def action_stop_and_quit(self) -> None:
        """Stop the transmitter first, and then ask whether to quit."""
        busy = bool(self.available_actions()["stop"])
        if busy:
            self.action_stop()
        self._begin_quitting(stopped=busy)

    def _begin_quitting(self, stopped: bool) -> None:
        if not self._quitting:
            self._quitting = True
            self.begin(self._quit(stopped))

    async def _quit(self, stopped: bool) -> None:
        try:
            tasks = self._tasks
            if tasks and (stopped or tasks.task or (self.cables_live and not self.danger)):
                state = "was told to stop" if stopped else f"is busy {tasks.task or 'measuring'}"
                text = f"The instrument {state}. All readings so far are stored."
                stay, leave = ("Stay", "Quit") if stopped else ("Go on", "Stop it, and quit")
                if not await confirm("Quit?", text, stay, leave):
                    return
                await tasks.end_task("stop")
            if not self.danger or await confirm("Danger", self.danger, "Stay", "Quit all the same"):
                self.exit()
        finally:
            self._quitting = False

    def close_down(self) -> None:
        """Stop the transmitter and close the job, however the app has ended."""
        if self._tasks:
            self.exit_alarm = self._tasks.close() or self.exit_alarm

    async def on_unmount(self) -> None:
        await asyncio.to_thread(self.close_down)
