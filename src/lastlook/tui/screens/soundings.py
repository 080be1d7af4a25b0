"""Soundings: TDEM, resistivity and surface waves, as they are measured and afterwards."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.layered.line import SoundingLine, lines_of
from lastlook.layered.options import Options, parse_fixed
from lastlook.layered.result import SoundingResult
from lastlook.methods.options import relative_error
from lastlook.quality import Verdict
from lastlook.report.summaries import sasw as wave_text
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.terminal.summary import VERDICT_STYLES
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import WaveSounding
from lastlook.sasw.result import WaveResult
from lastlook.session.soundings import SoundingSession, SoundingState
from lastlook.tui import wave_forms
from lastlook.tui.dialogs import (
    Dialog,
    Form,
    Menu,
    optional_number,
    shown_number,
    typed_number,
    typed_whole,
)
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.label import PlainLabel, plain, sentence
from lastlook.tui.widgets.soundings import SoundingChart

T = TypeVar("T")
VIEWS = {
    "tdem": [("decay", "model"), ("apparent", "layers"), ("gates", "section")],
    "ves": [("apparent", "model"), ("apparent", "layers"), ("gates", "section")],
    "sasw": [
        ("velocity", "model"),
        ("phase", "velocity"),
        ("gabor", "phase"),
        ("traces", ""),
        ("layers", ""),
    ],
}


def _loop(
    name: str, side: str, turns: str, receiver: str, sweeps: str, along: str
) -> tuple[str, SoundingSetup]:
    coincident = receiver.lower() in ("loop", "coincident")
    return name, SoundingSetup(
        typed_number(side, "side"),
        typed_whole(turns, "turns"),
        None if coincident else optional_number(receiver, "coil's offset"),
        coincident,
        typed_whole(sweeps, "sweeps") if sweeps else None,
        along=optional_number(along, "distance"),
    )


def _spread(name: str, longest: str, along: str) -> tuple[str, SoundingSetup]:
    return name, SoundingSetup(
        longest=typed_number(longest, "AB/2"), along=optional_number(along, "distance")
    )


def _options(layers: str, scheme: str, fixed: str, error: str, depth: str) -> Options:
    return Options(
        typed_whole(layers, "layers") if layers else None,
        scheme.lower() or "robust",
        parse_fixed([fixed]),
        relative_error(optional_number(error, "error")),
        optional_number(depth, "depth"),
    )


def _label(state: SoundingState) -> str:
    if state.measuring:
        return "measuring"
    if state.stored.set_aside:
        return "set aside"
    if not state.stored.count:
        return "empty"
    return state.result.verdict if state.result and state.settled else "checking"


class SoundingsScreen(BaseScreen):
    HELP = (
        "n starts a sounding: current flows. s goes on with it, or stacks more. r measures its bad "
        "points again, or a TDEM sounding afresh. z sets it aside, so that it does not count.\n\n"
        "up, down, l: another sounding.  left, right, j: a reading, or the next flagged one.\n"
        "v: curves, layers, or the line.  i: layers, scheme and what is fixed.\n"
        "k: keep a reading.  b: mark it bad.  a: add a note.  u: undo.\n"
        "- marks a negative reading, and + the chosen one.\n\n"
        "Surface waves. p: the next pair.  m: its masks and window.  +, -: a cycle more or less.  "
        "g: the geometry, the model and the ground."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "placed", "Measure"),
        Binding("n", "new", "New"),
        Binding("s", "go_on", "Go on"),
        Binding("r", "again", "Again"),
        Binding("v", "view", "View"),
        Binding("i", "invert", "Invert"),
        Binding("l", "list", "List"),
        Binding("k", "decide('keep')", "Keep"),
        Binding("b", "decide('reject')", "Bad"),
        Binding("p", "pair", "Pair"),
        Binding("m", "pick", "Mask, window"),
        Binding("plus", "cycles(1)", "Cycle"),
        Binding("minus", "cycles(-1)", show=False),
        Binding("g", "geometry", "Geometry"),
        Binding("y", "accept", show=False),
        Binding("z", "set_aside", show=False),
        Binding("a", "note", show=False),
        Binding("u", "undo", show=False),
        Binding("j", "flagged", show=False),
        Binding("left", "move(-1)", show=False),
        Binding("right", "move(1)", show=False),
        Binding("up", "choose(-1)", show=False),
        Binding("down", "choose(1)", show=False),
    ]
    _view = _cursor = _pair = 0
    _lines: tuple[list[SoundingResult], list[SoundingLine]] = [], []

    @property
    def soundings(self) -> SoundingSession:
        return self.tasks.session.soundings

    @property
    def result(self) -> SoundingResult | None:
        return self.soundings.current.result if self.soundings.current else None

    @property
    def pair(self) -> Pair | None:
        pairs = self.result.pairs if isinstance(self.result, WaveResult) else ()
        return pairs[self._pair % len(pairs)] if pairs else None

    @property
    def chosen(self) -> WaveOptions:
        assert self.result is not None
        assert isinstance(self.result.sounding, WaveSounding)
        return self.result.sounding.chosen

    def body(self) -> ComposeResult:
        yield PlainLabel(id="sounding")
        yield PlainLabel(id="prompt", classes="line")
        with Container(id="charts"):
            yield SoundingChart()
            yield SoundingChart()
        yield PlainLabel(id="reading")

    def available_actions(self) -> dict[str, object]:
        state, instrument, idle = (
            self.soundings.current,
            self.tasks.instrument,
            self.tasks.task is None,
        )
        live = (
            state and state.is_live and instrument.sounding_method == state.stored.method and idle
        )
        readings = self.result and len(self.result.readings)
        waves = isinstance(self.result, WaveResult)
        return {
            "placed": instrument.prompt,
            "accept": instrument.doubt,
            "new": instrument.sounding_method and idle,
            "go_on": live,
            "again": live,
            "list": len(self.soundings.states) > 1 and idle,
            "choose": idle or not (state and state.measuring),
            "set_aside": state and not state.measuring and not state.stored.set_aside,
            "view": self.result,
            "decide": readings and not waves,
            "geometry": waves and state and state.settled,
            "pair": self.pair,
            **dict.fromkeys(("pick", "cycles"), self.pair and state and state.settled),
            **dict.fromkeys(("invert", "move", "flagged"), readings),
            **dict.fromkeys(("note", "undo"), state),
        }

    def _heading(self, state: SoundingState) -> Text:
        states, label = list(self.soundings.states.values()), _label(state)
        style = VERDICT_STYLES[label] if isinstance(label, Verdict) else "reverse"
        words = (
            state.latest
            if state.measuring
            else sounding_text.data_line(state.result)
            if state.result
            else ""
        )
        name = f" {state.stored.name} ({states.index(state) + 1} of {len(states)})  "
        return Text.assemble((f" {label.upper()} ", style), plain(name, "bold"), plain(words))

    def show(self) -> None:
        state, result, instrument = self.soundings.current, self.result, self.tasks.instrument
        nothing = "No sounding yet. Open a file of soundings (1), or connect an instrument (2)."
        self.label("sounding").show(
            self._heading(state)
            if state
            else "No sounding yet."
            if instrument.sounding_method
            else nothing
        )
        prompt = self.label("prompt")
        prompt.set_class(
            bool(state and state.measuring and instrument.sounding_method == "ves"), "shown"
        )
        if instrument.doubt:
            prompt.show(
                f"{instrument.doubt}.\nCheck it; then enter measures again, and y accepts it"
            )
        else:
            prompt.show(
                f"{instrument.prompt}\nHands off, then enter"
                if instrument.prompt
                else "Measuring. Hands off.\n"
            )
        choice = VIEWS[state.stored.method if state else "tdem"]
        self._view %= len(choice)
        views = choice[self._view]
        if "section" in views and self._lines[0] != (results := self.soundings.results):
            self._lines = results, lines_of(results)
        last = len(result.readings) - 1 if result else 0
        growing = state and state.measuring and state.stored.method == "ves"
        self._cursor = max(last if growing else min(self._cursor, last), 0)
        for chart, view in zip(self.query(SoundingChart), views, strict=True):
            chart.display = bool(view)
            chart.show(view, result, self._cursor, self._lines[1], self.pair)
        self.query_one("#charts").set_class(self._view > 0 and "phase" not in views, "stacked")
        words = []
        if self.pair and "phase" in views:
            words = [plain(wave_text.pair_line(self.pair))]
        elif isinstance(result, WaveResult) and "traces" in views:
            words = [
                plain(f"{name}: {own}") for name, own in wave_text.flagged_hits(result).items()
            ]
        elif isinstance(result, WaveResult) and result.site:
            words = [plain(sentence(wave_text.site_line(result)))]
        elif result and len(result.readings):
            words = [plain(sounding_text.explain_reading(result, self._cursor))]
        if result and state and not state.measuring and views[0] != "layers":
            words.append(plain(" ".join(sounding_text.verdict_lines(result)), "bold"))
        self.label("reading").show(Text("\n").join(words))

    def _ask(self, dialog: Dialog[T], then: Callable[[T], None]) -> None:
        self.app.push_screen(dialog, lambda answer: then(answer) if answer else None)

    def _with_job(self, work: Callable[[], object]) -> None:
        self.shell.begin(self.tasks.run_on_job(work))

    def _measure(self, work: Callable[[], object]) -> None:
        self._view = 0
        self.shell.begin(self.tasks.run_on_instrument("measuring", work))

    def action_placed(self) -> None:
        self.tasks.instrument.electrodes_placed()

    def action_accept(self) -> None:
        self.tasks.instrument.accept_point()

    def action_new(self) -> None:
        instrument = self.tasks.instrument
        last, fields = instrument.last_setup, {"Name": f"S{len(self.soundings.states) + 1}"}
        if instrument.sounding_method == "tdem":
            fields |= {
                "Side of the loop, m": shown_number(last.loop or 40),
                "Turns": str(last.turns),
                "Coil offset in m, or loop": "loop"
                if last.coincident
                else shown_number(last.offset or 0),
                "Sweeps (empty: as needed)": shown_number(last.sweeps),
            }
        else:
            fields["Longest AB/2, m"] = shown_number(last.longest or 100)
        fields["Along the line, m"] = ""
        title = (
            "New sounding. Current flows on OK"
            if instrument.sounding_method == "tdem"
            else "New sounding"
        )
        form = Form(title, fields, _loop if instrument.sounding_method == "tdem" else _spread)
        self._ask(form, lambda own: self._measure(partial(instrument.new_sounding, *own)))

    def action_go_on(self) -> None:
        self._measure(self.tasks.instrument.continue_sounding)

    def action_again(self) -> None:
        self._measure(partial(self.tasks.instrument.continue_sounding, again=True))

    def action_view(self) -> None:
        self._view += 1
        self.tick()

    def action_move(self, steps: int) -> None:
        self._cursor = max(self._cursor + steps, 0)
        self.tick()

    def action_flagged(self) -> None:
        if self.result:
            rows = [i for i, own in enumerate(self.result.readings["status"]) if own != "good"]
            self._cursor = next(
                (i for i in rows if i > self._cursor), rows[0] if rows else self._cursor
            )
            self.tick()

    def action_choose(self, steps: int) -> None:
        if self.soundings.current:
            states = list(self.soundings.states.values())
            self.soundings.current = states[
                (states.index(self.soundings.current) + steps) % len(states)
            ]
            self.tick()

    def action_list(self) -> None:
        def choose(id_: str | None) -> None:
            self.soundings.current = (
                self.soundings.states[int(id_)] if id_ else self.soundings.current
            )

        names = {
            str(id_): f"{_label(own):10} {own.stored.name}"
            for id_, own in self.soundings.states.items()
        }
        self.app.push_screen(Menu("Soundings", names), choose)

    def action_invert(self) -> None:
        assert self.result is not None
        now = self.result.sounding.asked
        fields = {
            "Layers (empty: as needed)": shown_number(now.layers),
            "Scheme": now.scheme,
            f"Fixed, as {'vs1=90' if self.pair else 'rho1=25'} h1=4": " ".join(
                f"{name}={own:g}" for name, own in now.fixed.items()
            ),
            "Error, %": shown_number(now.error and 100 * now.error),
            "Depth to reach, m": shown_number(now.depth),
        }
        form = Form("Invert this sounding", fields, _options)
        self._ask(form, self._choose)

    def action_pair(self) -> None:
        self._pair, self._view = self._pair + (self._view in (1, 2, 3)), self._view % 4 or 1
        self.tick()

    def _choose(self, options: Options | WaveOptions) -> None:
        self._with_job(partial(self.soundings.choose, options))

    def action_pick(self) -> None:
        if self.pair:
            self._view = self._view if self._view == 2 else 1
            self._ask(wave_forms.picking(self.chosen, self.pair), self._choose)

    def action_cycles(self, more: int) -> None:
        if self.pair:
            self._view, name, cycles = 1, self.pair.measured.name, dict(self.chosen.cycles)
            cycles[name] = max(min(cycles.get(name, 0) + more, 20), -20)
            self._choose(replace(self.chosen, cycles=cycles))

    def action_geometry(self) -> None:
        self._ask(wave_forms.geometry(self.chosen), self._choose)

    def action_decide(self, kind: Literal["keep", "reject"]) -> None:
        if self.result:
            row = int(self.result.readings["row"].iat[self._cursor])
            self._with_job(partial(self.soundings.decide, kind, row))

    def action_set_aside(self) -> None:
        self._with_job(partial(self.soundings.decide, "set-aside"))

    def action_note(self) -> None:
        form = Form("This sounding", {"Note": ""}, str)
        self._ask(
            form, lambda own: self._with_job(partial(self.soundings.decide, "note", None, own))
        )

    def action_undo(self) -> None:
        self._with_job(lambda: self.tasks.session.say("note", f"undone: {self.soundings.undo()}"))
