"""The Measure screen, which shows the pseudosection and the section as readings arrive."""

from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical

from lastlook.quality import Status
from lastlook.report.summaries.ert import SYMBOLS, duration
from lastlook.session.line import LineState
from lastlook.tui import actions, next_run
from lastlook.tui.screens.sliced import SLICE_HELP, SLICE_KEYS, SlicedScreen
from lastlook.tui.widgets.canvas import Canvas
from lastlook.tui.widgets.change import ChangeView
from lastlook.tui.widgets.label import Sign
from lastlook.tui.widgets.plots import Pseudosection, Section
from lastlook.tui.widgets.readings import LatestReadings


class Gauge(Canvas):
    """A progress bar, with the numbers of good, suspect and bad readings."""

    _facts: tuple[int, int, str, tuple[int, ...]] = 0, 0, "", (0, 0, 0)

    def show(self, state: LineState | None, status_text: str) -> None:
        if state:
            picture, total = state.picture, state.run.count if state.run else state.taken
            grades = picture.grade[(picture.grade >= 0) & ~picture.replaced]
            counts = tuple(np.bincount(grades, minlength=3).tolist())
            self._facts = total - state.to_come, total, status_text, counts
        else:
            self._facts = Gauge._facts
        self.changed(self._facts)

    def paint(self, width: int, height: int) -> list[Text]:
        done, total, status_text, counts = self._facts
        tail = Text(f" {done:,}/{total:,} {status_text} ")
        for status, count in zip(Status, counts, strict=True):
            tail.append(f" {SYMBOLS[status]} {count:,}", self.colour(status) if count else None)
        room = max(width - len(tail), 0)
        full = room * done // max(total, 1)
        bar = "\u2588" * full, self.app.current_theme.primary
        return [Text.assemble(bar, "\u2591" * (room - full), tail)]


class MeasureScreen(SlicedScreen):
    HELP = (
        "s starts: current flows. p pauses after this injection, and x stops at once. Either can "
        "be resumed with s.\n\nWhen an alarm names a fault, m pauses so that you can mend it. The "
        "readings that it spoiled are then listed, and r repeats them after the run. d then "
        "takes the few readings that decide doubtful readings and faults, in a time that you set."
        "\n\nl rolls the spread along the line, and says which cable to move. g measures the line "
        "again and shows the change; v then shows the section in its place."
        f"\n{SLICE_HELP}"
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "placed", "Measure this one"),
        Binding("s", "start", "Start"),
        Binding("p", "pause", "Pause"),
        Binding("m", "mend", "Mend"),
        Binding("r", "repeat", "Repeat flagged"),
        Binding("d", "settle", "Doubts"),
        Binding("l", "roll", "Roll along"),
        Binding("g", "again", "Again"),
        Binding("v", "view", "View"),
        Binding("f", "app.simulate_fault", "Simulate"),
        *SLICE_KEYS,
    ]
    _shows_change = True

    def body(self) -> ComposeResult:
        yield Gauge()
        yield Sign(id="prompt", classes="line")
        with Container(id="measure-panes"):
            with Vertical():
                yield Pseudosection()
                yield Section()
                yield ChangeView()
            yield LatestReadings(id="latest")

    def available_actions(self) -> dict[str, object]:
        state, idle = self.session.current, self.tasks.task is None
        is_measured = state and state.line.id and state.taken and idle
        return {
            **self.slice_actions(),
            "roll": state
            and is_measured
            and self.instrument.switches
            and state.picture.on_line
            and (not state.run or state.awaits_spread),
            "again": state and is_measured and self.instrument.meter and not state.run,
            "view": state and state.change is not None,
            "placed": self.instrument.prompt,
            "start": state and state.run and idle,
            "pause": state and state.measuring,
            "mend": state and state.line.id and state.to_mend,
            "settle": state
            and state.to_settle
            and self.instrument.switches
            and not self.tasks.task,
            "repeat": state and state.to_repeat and not state.run and idle,
        }

    def further_work(self) -> str:
        state = self.session.current
        if not (state and self.available_actions()["roll"] and state.result) or state.why_set_aside:
            return ""
        if state.verdict != "ok" or state.result.reservations or state.to_mend:
            return ""
        survey = "" if state.placement else "8 surveys it, "
        return f"the line is ok. {survey}l rolls along, 3 starts another, 7 hands over"

    def show(self) -> None:
        state, instrument = self.session.current, self.instrument
        if (left := instrument.seconds_left) is not None:
            status_text = f"{duration(left)} left"
        elif state and state.run:
            status_text = "paused" if state.run.done else "ready"
        else:
            status_text = "watching" if self.tasks.task == "watching" else "done"
        if state and state.is_provisional and not state.run:
            status_text = "provisional"
        self.query_one(Gauge).show(state, status_text)
        is_manual = bool(state and state.measuring and not instrument.switches)
        move = f"Move the electrodes to\n{instrument.prompt}\nHands off, then enter"
        order = move if instrument.prompt else "\nMeasuring. Hands off.\n"
        self.label("prompt").show(order if is_manual else "")
        self.query_one(Pseudosection).show(state.picture if state else None)
        section = self.query_one(Section)
        has_room = not (is_manual and self.size.height < 34)
        change = self.query_one(ChangeView)
        change.display = bool(state and state.change is not None and self._shows_change)
        section.display = has_room and not change.display
        self.query_one(Pseudosection).display = has_room or not change.display
        section.show(state)
        change.show(state)
        self.query_one(LatestReadings).set_class(self.tasks.task == "watching", "unused")
        needs_room = section.has_class("to-scale") and not (state and state.measuring)
        self.query_one(LatestReadings).set_class(needs_room, "spare")
        self.query_one(LatestReadings).show(list(state.latest.copy()) if state else [])

    def action_placed(self) -> None:
        self.instrument.electrodes_placed()

    def action_start(self) -> None:
        self.app.begin(actions.measure(self.app))

    def action_pause(self) -> None:
        self.app.begin(self.tasks.end_task("pause"))

    def action_mend(self) -> None:
        self.app.begin(actions.mend(self.app))

    def action_roll(self) -> None:
        self.app.begin(next_run.roll_along(self.app))

    def action_again(self) -> None:
        self.app.begin(next_run.measure_again(self.app))

    def action_view(self) -> None:
        self._shows_change = not self._shows_change

    def action_settle(self) -> None:
        self.app.begin(actions.settle(self.app))

    def action_repeat(self) -> None:
        self.app.begin(actions.measure(self.app, repeat=True))
