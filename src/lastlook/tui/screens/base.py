"""What every screen has: the tabs, the status line, the banner, the hint and the footer."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVarTuple

from rich.style import Style
from rich.text import Text
from textual import events, getters
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.screen import Screen

from lastlook.errors import StoppedError
from lastlook.tui.base_app import BaseApp
from lastlook.tui.screens import SCREENS, tab_titles, with_tab_titles
from lastlook.tui.widgets.label import PlainLabel, Sign, plain, sentence

if TYPE_CHECKING:  # These load the numerical libraries, which the first screen does not wait for.
    from lastlook.session.instrument import InstrumentSession
    from lastlook.session.job import JobSession
    from lastlook.tui.task_runner import TaskRunner

Args = TypeVarTuple("Args")
LEAST_WIDTH = 80
"""The columns for which messages are written. In fewer, they may take any number of lines."""


class BaseScreen(Screen[None]):
    """The frame of a screen. A subclass defines ``body``, ``show``, ``HELP`` and ``BINDINGS``."""

    ALLOW_SELECT = False
    HELP = ""
    app = getters.app(BaseApp)
    _keys: object = None
    _stamp: object = None

    @property
    def tasks(self) -> "TaskRunner":
        return self.app.tasks

    @property
    def session(self) -> "JobSession":
        return self.tasks.session

    @property
    def instrument(self) -> "InstrumentSession":
        return self.tasks.instrument

    def start_on_job(self, work: Callable[[*Args], object], *args: *Args) -> None:
        """Start ``work(*args)`` in the job's thread, and do not wait for it."""
        self.app.begin(self.tasks.run_on_job(work, *args))

    def start_on_instrument(self, task: str, work: Callable[[*Args], object], *args: *Args) -> None:
        """Start ``work(*args)`` in the instrument's thread, and do not wait for it."""
        self.app.begin(self.tasks.run_on_instrument(task, work, *args))

    def stoppable_progress(self, stage: str, share: float) -> None:
        """Show the progress of a computation, and end it if the stop key was pressed."""
        if self.instrument.stop_request:
            raise StoppedError("stopped")
        self.instrument.progress(stage, share)

    def has_changed(self, *stamp: object) -> bool:
        """Return True if these values differ from those of the last call."""
        changed, self._stamp = stamp != self._stamp, stamp
        return changed

    def body(self) -> ComposeResult:
        yield from ()

    def show(self) -> None:
        """Bring the body up to date. It is called ten times a second, and must be quick."""

    def available_actions(self) -> dict[str, object]:
        """Map actions to a value that is true if they apply now. Others always apply."""
        return {}

    def further_work(self) -> str:
        """Say how to do more work on this screen. It is the hint while nothing is due elsewhere."""
        return ""

    def compose(self) -> ComposeResult:
        for name in ("tabs", "status"):
            yield PlainLabel(id=name)
        yield Sign(id="banner")
        with Vertical(id="body"):
            yield from self.body()
        yield Sign(id="hint")
        yield PlainLabel(id="footer")

    def on_mount(self) -> None:
        self._show_signs()

    def on_screen_resume(self) -> None:
        self._show_signs()  # Or its first frame would show the cables as they once were.
        self.call_later(self.tick)

    def on_click(self, event: events.Click) -> None:
        if screen := event.style.meta.get("screen"):
            self.app.begin(self.app.action_go(screen))
        elif key := event.style.meta.get("key"):
            # A key event bubbles no further than its sender, so the app must send it.
            self.app.call_later(self.app.simulate_key, key)
        elif event.widget and event.widget.id == "banner":
            self.app.action_dismiss_warning()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self.available_actions().get(action, True)) if self.app.loaded else True

    def label(self, name: str) -> PlainLabel:
        return self.query_one(f"#{name}", PlainLabel)

    def tick(self) -> None:
        if not self.app.is_running:  # Its widgets are being taken down.
            return
        self.label("tabs").show(self._tabs())
        if not self.app.loaded:
            self.label("status").show("No job")
            self._show_keys()
            return
        self._show_signs()
        self.show()
        offers = self.available_actions() | self.app.available_actions()
        self._show_keys(*map(bool, offers.values()))

    def _show_signs(self) -> None:
        """Bring the status line, the banner and the hint up to date."""
        if not (self.app.loaded and self.app.is_running):
            return
        (kind, text), width = self.tasks.banner(), self.app.size.width
        banner, hint = self.label("banner"), self.label("hint")
        for name in ("alarm", "warning"):
            banner.set_class(kind == name, name)
        for sign in (banner, hint):
            sign.set_class(self.instrument.live or width < LEAST_WIDTH, "whole")
        self.set_class(bool(kind), "alarmed")
        text = with_tab_titles(text, width)
        self.label("status").show(self._status())
        banner.show(f"! {text}{'  (esc)' if kind == 'warning' else ''}" if text else "")
        hint.show(with_tab_titles(self._hint(), width) or " ")  # It keeps its line.

    def _show_keys(self, *offers: bool) -> None:
        """Draw the footer. Textual's mounts a widget per key, too slowly for keys that change."""
        if self._keys == (stamp := (offers, self.focused, self.app.theme, self.app.size.width)):
            return
        self._keys, keys = stamp, {}
        for _, binding, *_ in self.active_bindings.values():
            offered = self.app.available_actions().get(binding.action, True)
            if binding.show and offered and binding.action not in keys:
                name = "enter" if binding.key == "enter" else self.app.get_key_display(binding)
                style = f"bold {self.app.current_theme.primary}"
                keys[binding.action] = Text.assemble((name, style), f" {binding.description}")
                keys[binding.action].apply_meta({"key": binding.key})
        # Keys that do not fit give way from the end. Stop stays, and so does Help, which lists all.
        spare = [action for action in keys if action not in ("stop", "switched_off", "help")]
        while spare and sum(len(text) + 1 for text in keys.values()) > self.app.size.width:
            del keys[spare.pop()]
        roomy = sum(len(text) + 2 for text in keys.values()) <= self.app.size.width
        self.label("footer").show(Text("  " if roomy else " ").join(keys.values()))

    def _tabs(self) -> Text:
        theme, tabs = self.app.current_theme, Text()
        titles = tab_titles(self.app.size.width).values()
        roomy = sum(len(title) + 4 for title in titles) <= self.app.size.width + 1
        for number, (name, title) in enumerate(zip(SCREENS, titles, strict=True), 1):
            style = Style(meta={"screen": name})
            if name == self.name:
                style += Style(color=theme.background, bgcolor=theme.primary, bold=True)
            tabs.append(f" {number % 10} {title}{' ' if roomy or name == self.name else ''}", style)
        return tabs

    def _status(self) -> Text:
        session, theme, parts = self.session, self.app.current_theme, []
        if self.instrument.live:
            parts.append(Text(" CABLES LIVE ", "bold #ffffff on #af0000"))
        if meter := self.instrument.meter:
            sign = "\u25cf" if meter.connected else "\u00d7 link lost:"
            colour = theme.success if meter.connected else theme.error
            parts.append(Text(sign, colour or "") + plain(f" {meter.profile.id}"))
            if self.instrument.simulated:
                parts[-1] += Text(" SIMULATED", "bold")
            if (volts := meter.driver.battery) is not None and meter.connected:
                least = meter.driver.low_battery or meter.profile.transmitter.low_battery or 0
                low = Text(f"{volts:.1f} V LOW", f"bold {theme.error}")
                parts.append(low if volts < least else Text(f"{volts:.1f} V"))
        parts.append(self._gps_status())
        names = [plain(session.job.path.name if session.job else "No job")]
        if session.current and self.name != "soundings":
            names.append(plain(session.current.line.name))
        if sum(len(part) + 3 for part in parts + names) - 2 > self.app.size.width:
            names = names[-1:]  # The crew must see which line the keys act on.
        return Text(" \u2502 ").join(parts + names)

    def _gps_status(self) -> Text:
        receiver, theme = self.instrument.receiver, self.app.current_theme
        if receiver is None:
            return Text("No GPS")
        if (fix := receiver.fix) is None:
            text = receiver.state if receiver.state in ("waiting", "unplugged") else "no fix"
            return Text(f"\u00d7 GPS {text}", f"bold {theme.error}")
        name = "GPS SIM" if fix.simulated else "GPS"
        return Text(f"{name} {fix.quality.removeprefix('rtk-')} {fix.accuracy:.2g} m")

    def _hint(self) -> str:
        screen, text = self.tasks.hint()
        if screen is None:
            return text
        is_done = screen == "leave" or (screen == "soundings" and self.session.verdict == "ok")
        if screen != self.name and is_done and (further := self.further_work()):
            return sentence(further)
        if screen == self.name or text == "checking":
            return sentence(text)
        lead = "On" if self.tasks.task else "Next, on"
        return f"{lead} {(list(SCREENS).index(screen) + 1) % 10} {SCREENS[screen][0]}: {text}."
