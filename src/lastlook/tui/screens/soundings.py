"""The Soundings screen, which measures and shows TDEM, resistivity and surface-wave soundings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar, Literal

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from lastlook.layered.area import DepthMap, depth_maps
from lastlook.layered.line import SoundingLine, lines_of
from lastlook.layered.options import Options
from lastlook.layered.result import SoundingResult
from lastlook.modelling.setups import setup_of
from lastlook.report.summaries import sasw
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.terminal.summary import verdict_style
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import WaveSounding
from lastlook.sasw.result import WaveResult
from lastlook.session.soundings import SoundingSession, SoundingState
from lastlook.tui import set_aside
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Form, Menu
from lastlook.tui.earth_editor import EarthEditor
from lastlook.tui.forms import model as model_forms
from lastlook.tui.forms import soundings as sounding_forms
from lastlook.tui.forms import waves as wave_forms
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.label import PlainLabel, Sign, plain, sentence
from lastlook.tui.widgets.soundings import APPRAISAL, MAPS, VIEWS, SoundingChart


def _label(state: SoundingState) -> str:
    if state.measuring:
        return "measuring"
    if state.stored.set_aside:
        return "set aside"
    if not state.stored.count:
        return "empty"
    return state.verdict or "checking"


class SoundingsScreen(BaseScreen):
    HELP = (
        "n starts a sounding: current flows. s goes on with it, or stacks more. r measures its bad "
        "points again, or a TDEM sounding afresh. z sets it aside, so that it does not count.\n\n"
        "up, down, l: another sounding.  left, right, j: a reading, or the next flagged one.\n"
        "v: curves, layers, the line, the Jacobian and resolution, or maps.  d: the maps' depths.\n"
        "i: layers, scheme, what is fixed, smoothing, start and iterations.\n"
        "e: edit layers against the readings, or plan a loop or a spread.\n"
        "k: keep a reading.  b: mark it bad.  a: add a note.  u: undo.\n"
        "- marks a negative reading, and + the chosen one.\n\n"
        "Surface waves. p: the next pair.  m: its masks and window.  +, -: a cycle more or less.  "
        "g: the geometry, the model and the ground.  w: wavelength or frequency."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "placed", "Measure"),
        Binding("n", "new", "New"),
        Binding("s", "measure(False)", "Go on"),
        Binding("r", "measure(True)", "Again"),
        Binding("v", "view", "View"),
        Binding("i", "invert", "Invert"),
        Binding("e", "model", "Model"),
        Binding("d", "depths", show=False),
        Binding("l", "list", "List"),
        Binding("k", "decide('keep')", "Keep"),
        Binding("b", "decide('reject')", "Bad"),
        Binding("p", "pair", "Pair"),
        Binding("m", "pick", "Mask, window"),
        Binding("plus", "cycles(1)", "Cycle"),
        Binding("minus", "cycles(-1)", show=False),
        Binding("g", "geometry", "Geometry"),
        Binding("w", "axis", show=False),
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
    _depths: tuple[float, ...] = ()
    _maps: tuple[object, list[DepthMap]] = None, []

    @property
    def soundings(self) -> SoundingSession:
        return self.session.soundings

    @property
    def result(self) -> SoundingResult | None:
        return self.soundings.current.result if self.soundings.current else None

    @property
    def pair(self) -> Pair | None:
        pairs = self.result.pairs if isinstance(self.result, WaveResult) else ()
        return pairs[self._pair % len(pairs)] if pairs else None

    @property
    def wave_options(self) -> WaveOptions:
        assert self.result is not None
        assert isinstance(self.result.sounding, WaveSounding)
        return self.result.sounding.chosen

    def body(self) -> ComposeResult:
        yield PlainLabel(id="sounding")
        yield Sign(id="prompt", classes="line")
        with Container(id="charts"):
            yield SoundingChart()
            yield SoundingChart()
        yield PlainLabel(id="reading")

    def available_actions(self) -> dict[str, object]:
        state, instrument, idle = self.soundings.current, self.instrument, self.tasks.task is None
        live = (
            state and state.is_live and instrument.sounding_method == state.stored.method and idle
        )
        readings = self.result and len(self.result.readings)
        waves = isinstance(self.result, WaveResult)
        return {
            "placed": instrument.prompt,
            "accept": instrument.doubt,
            "new": instrument.sounding_method and idle,
            "measure": live,
            "list": len(self.soundings.states) > 1 and idle,
            "choose": idle or not (state and state.measuring),
            "set_aside": state and not state.measuring and not state.stored.set_aside,
            "view": self.result,
            "depths": self.result and not waves,
            "model": idle,
            "decide": readings and not waves,
            **dict.fromkeys(("geometry", "axis"), waves and state and state.settled),
            "pair": self.pair,
            **dict.fromkeys(("pick", "cycles"), self.pair and state and state.settled),
            **dict.fromkeys(("invert", "move", "flagged"), readings),
            **dict.fromkeys(("note", "undo"), state),
        }

    def further_work(self) -> str:
        if self.soundings.states:
            return ""
        if self.instrument.sounding_method:
            return "hands off, then n starts a sounding"
        return "for a sounding, connect its instrument on Instrument"

    def _heading(self, state: SoundingState) -> Text:
        states, label = list(self.soundings.states.values()), _label(state)
        style = (
            verdict_style(state.result) if state.result and state.verdict == label else "reverse"
        )
        data = sounding_text.data_line(state.result) if state.result else ""
        text = state.latest if state.measuring else data
        name = f" {state.stored.name} ({states.index(state) + 1} of {len(states)})  "
        return Text.assemble((f" {label.upper()} ", style), plain(name, "bold"), plain(text))

    def show(self) -> None:
        state, result, method = self.soundings.current, self.result, self.instrument.sounding_method
        advice = "" if method else " Open a file of soundings (1), or connect an instrument (2)."
        self.label("sounding").show(self._heading(state) if state else f"No sounding yet.{advice}")
        prompt = self.label("prompt")
        if not (state and state.measuring and method == "ves"):
            prompt.show("")
        elif doubt := self.instrument.doubt:
            prompt.show(f"{doubt}.\nCheck it; then enter measures again, and y accepts it")
        elif move := self.instrument.prompt:
            prompt.show(f"{move}\nHands off, then enter")
        else:
            prompt.show("Measuring. Hands off.\n")
        choice = VIEWS[state.stored.method if state else "tdem"]
        self._view %= len(choice)
        views = choice[self._view]
        if "section" in views and self._lines[0] != (results := self.soundings.results):
            self._lines = results, lines_of(results)
        if views == MAPS and self._maps[0] != (mapped := (self.soundings.results, self._depths)):
            self._maps = mapped, depth_maps(*mapped)
        last = len(result.readings) - 1 if result else 0
        growing = state and state.measuring and state.stored.method == "ves"
        self._cursor = max(last if growing else min(self._cursor, last), 0)
        for chart, view in zip(self.query(SoundingChart), views, strict=True):
            chart.display, chart.maps = bool(view), self._maps[1]
            chart.show(view, result, self._cursor, self._lines[1], self.pair)
        is_abreast = "phase" in views or views == APPRAISAL
        self.query_one("#charts").set_class(self._view > 0 and not is_abreast, "stacked")
        lines = []
        if result and result.model and views == APPRAISAL:
            lines = [plain(sentence(sounding_text.solver_line(result)))]
        elif self.pair and "phase" in views:
            lines = [plain(sasw.pair_line(self.pair))]
        elif isinstance(result, WaveResult) and "traces" in views:
            lines = [plain(f"{hit}: {why}") for hit, why in sasw.flagged_hits(result).items()]
        elif isinstance(result, WaveResult) and result.site:
            lines = [plain(sentence(sasw.site_line(result)))]
        elif result and len(result.readings):
            lines = [plain(sounding_text.explain_reading(result, self._cursor))]
        if result and state and not state.measuring and views[0] != "layers":
            reserved = [result.headline] if result.reservations else []
            lines.append(plain(" ".join(reserved + sounding_text.verdict_lines(result)), "bold"))
        self.label("reading").show(Text("\n").join(lines))

    def _measure(self, work: Callable[[], object]) -> None:
        self._view = 0
        self.start_on_instrument("measuring", work)

    def action_placed(self) -> None:
        self.instrument.electrodes_placed()

    def action_accept(self) -> None:
        self.instrument.accept_point()

    @in_background
    async def action_new(self) -> None:
        last, method = self.instrument.last_setup, self.instrument.sounding_method
        name = f"S{len(self.soundings.states) + 1}"
        if answer := await sounding_forms.new_sounding(name, last, method == "tdem").ask():
            self._measure(partial(self.instrument.new_sounding, *answer))

    def action_measure(self, again: bool) -> None:
        self._measure(partial(self.instrument.continue_sounding, again))

    def action_view(self) -> None:
        self._view += 1
        self.tick()

    def action_move(self, steps: int) -> None:
        self._cursor = max(self._cursor + steps, 0)
        self.tick()

    def action_flagged(self) -> None:
        if self.result:
            statuses = self.result.readings["status"]
            rows = [row for row, status in enumerate(statuses) if status != "good"]
            ahead = [row for row in rows if row > self._cursor]
            self._cursor = (ahead or rows or [self._cursor])[0]
            self.tick()

    def action_choose(self, steps: int) -> None:
        if current := self.soundings.current:
            states = list(self.soundings.states.values())
            self.soundings.current = states[(states.index(current) + steps) % len(states)]
            self.tick()

    @in_background
    async def action_list(self) -> None:
        states = self.soundings.states
        names = {str(id_): f"{_label(state):10} {state.name}" for id_, state in states.items()}
        if chosen := await Menu("Soundings", names).ask():
            self.soundings.current = self.soundings.states[int(chosen)]

    @in_background
    async def _ask_options(self, form: Form[Options] | Form[WaveOptions]) -> None:
        if options := await form.ask():
            await self.tasks.run_on_job(self.soundings.choose, options)

    def action_invert(self) -> None:
        assert self.result is not None
        self._ask_options(sounding_forms.inversion(self.result))

    @in_background
    async def action_depths(self) -> None:
        if (depths := await sounding_forms.map_depths(self._depths).ask()) is not None:
            self._depths, self._view = tuple(depths), VIEWS["ves"].index(MAPS)

    @in_background
    async def action_model(self) -> None:
        state, result, job = self.soundings.current, self.result, self.session.job
        if result and (model := result.model):
            earth = model_forms.earth_of(model)
            setup = setup_of(result, result.sounding.asked.error)
        elif planned := await model_forms.ask_plan(None):
            setup, earth = planned
        else:
            return
        stem = job.path.with_suffix("") if job else Path("plan")
        if (chosen := await EarthEditor(setup, earth, stem).ask()) and result:
            self.soundings.current = state
            options = sounding_forms.with_start(result.sounding.asked, chosen)
            await self.tasks.run_on_job(self.soundings.choose, options)

    def action_pair(self) -> None:
        self._pair, self._view = self._pair + (self._view in (1, 2, 3)), self._view % 4 or 1
        self.tick()

    def action_pick(self) -> None:
        if self.pair:
            self._view = self._view if self._view == 2 else 1
            self._ask_options(wave_forms.picking(self.wave_options, self.pair))

    def action_cycles(self, more: int) -> None:
        if self.pair:
            self._view, name, cycles = 1, self.pair.measured.name, dict(self.wave_options.cycles)
            cycles[name] = max(min(cycles.get(name, 0) + more, 20), -20)
            self.start_on_job(self.soundings.choose, replace(self.wave_options, cycles=cycles))

    def action_geometry(self) -> None:
        self._ask_options(wave_forms.geometry(self.wave_options))

    def action_axis(self) -> None:
        against = None if self.wave_options.against == "wavelength" else "wavelength"
        self.start_on_job(self.soundings.choose, replace(self.wave_options, against=against))

    def action_decide(self, kind: Literal["keep", "reject"]) -> None:
        if self.result:
            row = int(self.result.readings["row"].iat[self._cursor])
            self.start_on_job(self.soundings.decide, kind, row)

    def action_set_aside(self) -> None:
        self.app.begin(set_aside.set_aside(self.app, [self.soundings.state.name]))

    @in_background
    async def action_note(self) -> None:
        if text := await Form("This sounding", {"Note": ""}, str).ask():
            await self.tasks.run_on_job(self.soundings.decide, "note", None, text)

    def action_undo(self) -> None:
        self.start_on_job(lambda: self.session.say("note", f"undone: {self.soundings.undo()}"))
