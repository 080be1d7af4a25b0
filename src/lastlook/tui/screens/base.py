"""What every screen has: the tabs, the status line, the banner, the hint and the footer."""

from typing import TYPE_CHECKING, cast

from rich.style import Style
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.screen import Screen

from lastlook.tui.screens import SCREENS, SHORT_TITLES
from lastlook.tui.widgets.label import PlainLabel, plain, sentence

if TYPE_CHECKING:
    from lastlook.tui.app import Lastlook
    from lastlook.tui.task_runner import TaskRunner


class BaseScreen(Screen[None]):
    """A subclass gives ``body`` and ``show``, and its keys as ``BINDINGS``."""

    ALLOW_SELECT = False
    HELP = ""
    _keys: object = None

    @property
    def shell(self) -> "Lastlook":
        return cast("Lastlook", self.app)

    @property
    def tasks(self) -> "TaskRunner":
        return self.shell.tasks

    def body(self) -> ComposeResult:
        yield from ()

    def show(self) -> None:
        """Bring the body up to date. It is called ten times a second, and must be quick."""

    def available_actions(self) -> dict[str, object]:
        """Whether each of these actions applies now. Others always do."""
        return {}

    def compose(self) -> ComposeResult:
        for name in ("tabs", "status", "banner"):
            yield PlainLabel(id=name)
        with Vertical(id="body"):
            yield from self.body()
        yield PlainLabel(id="hint")
        yield PlainLabel(id="footer")

    def on_screen_resume(self) -> None:
        self.call_later(self.tick)

    def on_click(self, event: events.Click) -> None:
        if step := event.style.meta.get("step"):
            self.shell.begin(self.shell.action_go(step))
        elif key := event.style.meta.get("key"):
            # A key rises no further than its sender, and the app is what acts on it.
            self.app.call_later(self.app.simulate_key, key)
        elif event.widget and event.widget.id == "banner":
            self.shell.action_dismiss_warning()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self.available_actions().get(action, True)) if self.shell.loaded else True

    def label(self, name: str) -> PlainLabel:
        return self.query_one(f"#{name}", PlainLabel)

    def tick(self) -> None:
        if not self.app.is_running:  # Its widgets are being taken down.
            return
        self.label("tabs").show(self._tabs())
        if not self.shell.loaded:
            self.label("status").show("No job")
            self._show_keys()
            return
        self.label("status").show(self._status())
        kind, text = self.tasks.banner()
        banner = self.label("banner")
        banner.show(f"! {text}" + "  (esc)" * (kind == "warning") if text else "")
        for name in ("alarm", "warning"):
            banner.set_class(kind == name, name)
        self.set_class(bool(kind), "alarmed")
        self.label("hint").show(self._hint())
        self.show()
        self._show_keys(
            *map(
                bool, [*self.available_actions().values(), *self.shell.available_actions().values()]
            )
        )

    def _show_keys(self, *offers: bool) -> None:
        """Textual's own footer mounts a widget per key, which is too slow for keys that change."""
        if self._keys == (stamp := (offers, self.focused, self.app.theme, self.app.size.width)):
            return
        self._keys, keys = stamp, {}
        for _, binding, *_ in self.active_bindings.values():
            offered = self.shell.available_actions().get(binding.action, True)
            if binding.show and offered and binding.action not in keys:
                name = "enter" if binding.key == "enter" else self.app.get_key_display(binding)
                own = Text.assemble(
                    (name, f"bold {self.app.current_theme.primary}"), f" {binding.description}"
                )
                own.apply_meta({"key": binding.key})
                keys[binding.action] = own
        roomy = sum(len(own) + 2 for own in keys.values()) <= self.app.size.width
        self.label("footer").show(Text(" " * (1 + roomy)).join(keys.values()))

    def _tabs(self) -> Text:
        theme, tabs = self.app.current_theme, Text()
        titles = [title for title, _ in SCREENS.values()]
        if sum(len(title) + 4 for title in titles) > self.app.size.width + 1:
            titles = [SHORT_TITLES.get(title, title) for title in titles]
        roomy = sum(len(title) + 4 for title in titles) <= self.app.size.width + 1
        for number, (name, title) in enumerate(zip(SCREENS, titles, strict=True), 1):
            style = Style(meta={"step": name})
            if name == self.name:
                style += Style(color=theme.background, bgcolor=theme.primary, bold=True)
            tabs.append(f" {number % 10} {title}{' ' * (roomy or name == self.name)}", style)
        return tabs

    def _status(self) -> Text:
        session, instrument, theme = (
            self.tasks.session,
            self.tasks.instrument,
            self.app.current_theme,
        )
        parts = []
        if instrument.live:
            parts.append(Text(" CABLES LIVE ", "bold #ffffff on #af0000"))
        if meter := instrument.meter:
            state = (
                ("\u25cf", theme.success) if meter.connected else ("\u00d7 link lost:", theme.error)
            )
            parts.append(Text(state[0], state[1] or "") + plain(f" {meter.profile.id}"))
            if instrument.simulated:
                parts[-1] += Text(" SIMULATED", "bold")
            if (volts := meter.driver.battery) is not None and meter.connected:
                low = volts < (
                    meter.driver.low_battery or meter.profile.transmitter.low_battery or 0
                )
                parts.append(
                    Text(f"{volts:.1f} V{' LOW' * low}", f"bold {theme.error}" if low else "")
                )
        parts.append(self._fix())
        parts.append(plain(session.job.path.name if session.job else "No job"))
        if session.current:
            parts.append(plain(session.current.line.name))
        return Text(" \u2502 ").join(parts)

    def _fix(self) -> Text:
        receiver, theme = self.tasks.instrument.receiver, self.app.current_theme
        if receiver is None:
            return Text("No GPS")
        if (fix := receiver.fix) is None:
            words = receiver.state if receiver.state in ("waiting", "unplugged") else "no fix"
            return Text(f"\u00d7 GPS {words}", f"bold {theme.error}")
        name = "GPS SIM" if fix.simulated else "GPS"
        return Text(f"{name} {fix.quality.removeprefix('rtk-')} {fix.accuracy:.2g} m")

    def _hint(self) -> str:
        step, words = self.tasks.hint()
        if step is None:
            return words
        if step == self.name or words == "checking":
            return sentence(words)
        return f"Next, on {(list(SCREENS).index(step) + 1) % 10} {SCREENS[step][0]}: {words}."
