"""The GPS screen, which surveys or loads the electrodes' positions and shows their effect."""

import asyncio
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.position_correction import Correction
from lastlook.ert.roll_along.advice import with_take_outs
from lastlook.gps.positions import Positions
from lastlook.instruments.ports import find_ports
from lastlook.job.positions import spacing_of
from lastlook.report.summaries.correction import findings
from lastlook.report.terminal.pseudosection import PseudosectionData
from lastlook.session import preferences
from lastlook.session.gps import AVERAGED, typed_ends
from lastlook.session.line import LineState
from lastlook.session.wording import GPS, without_options
from lastlook.tui.base_app import in_background
from lastlook.tui.columns_dialog import REFUSALS, open_table
from lastlook.tui.dialogs import Form, Menu, optional_number, shown_number, typed_number
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.handover import write_or_ask
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.charts import ChangeByReading, HeightProfile, Histogram, PlanView
from lastlook.tui.widgets.label import PlainLabel, sentence
from lastlook.tui.widgets.plots import Pseudosection
from lastlook.validation import check_spacing

SIMULATOR, TYPED, DISCONNECT = "\0simulator", "\0typed", "\0disconnect"
DIRECTIONS = {"": None, "yes": True, "y": True, "no": False, "n": False}


def _settings(
    file: Positions | None, spacing: str, *texts: str
) -> tuple[float | None, Positions | None]:
    metres = optional_number(spacing, "spacing")
    check_spacing(metres)
    if file is None:
        return metres, None
    crs, axes, accuracy, part, reverse = texts
    if reverse.lower() not in DIRECTIONS:
        raise InputError("reverse is yes, no, or empty to let the readings tell")
    return metres, replace(
        file,
        crs=crs or None,
        axes=axes.lower() or None,
        accuracy=optional_number(accuracy, "accuracy"),
        part=part or None,
        reverse=DIRECTIONS[reverse.lower()],
    )


def _first_to_survey(state: LineState | None) -> int:
    """Return the place on the tape at which to begin: after a roll, beyond the surveyed part."""
    if not (state and state.spread.rolled and state.marks):
        return 0
    order = state.tape.order
    return min(int((order <= max(state.marks)).sum()), len(order) - 1)


class PositionsScreen(BaseScreen):
    HELP = (
        "c connects a receiver, which then stamps every reading and logs the track. To walk the "
        "line, stand at the electrode that is named and press enter; the arrows choose another. "
        "The ends (home, end) and the corners are enough for a map.\n\n"
        "l: type the two ends instead.  o: a file of points.  "
        "n: the same, but name its columns first.  "
        "e: the true spacing, and the file's coordinate system and line.  "
        "v: plan and heights, the change in k, or before and after.  "
        "w: write the page of the correction.  u: undo."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "mark", "Survey"),
        Binding("left,down", "move(-1)", show=False),
        Binding("right,up", "move(1)", show=False),
        Binding("c", "connect", "Receiver"),
        Binding("o", "open", "Open"),
        Binding("l", "ends", "Type ends"),
        Binding("home", "move(-100000)", show=False),
        Binding("end", "move(100000)", show=False),
        Binding("n", "open(True)", "Open, and name the columns", show=False),
        Binding("e", "settings", "Settings"),
        Binding("v", "view", "View"),
        Binding("w", "report", "Report"),
        Binding("u", "undo", "Undo"),
    ]
    cursor = 0
    view = 0
    _line: object = None
    _marking = False

    def body(self) -> ComposeResult:
        yield PlainLabel(id="instruction", classes="line")
        yield PlainLabel(id="placed", classes="line")
        with Horizontal(id="shape"):
            yield PlanView()
            yield HeightProfile()
        with Vertical(id="changes"):
            yield ChangeByReading()
            yield Histogram()
        with Vertical(id="change"):
            yield Pseudosection(name="Before")
            yield Pseudosection(name="After")

    @property
    def correction(self) -> Correction | None:
        state = self.session.current
        return state.result.correction if state and state.result else None

    def available_actions(self) -> dict[str, object]:
        state = self.session.current
        stored = state and state.line.id and state.plan.survey.layout.kind != "buried"
        return {
            **dict.fromkeys(("open", "ends", "settings", "move"), stored),
            "mark": stored and self.tasks.gps.receiver,
            **dict.fromkeys(("view", "report"), self.correction),
            "undo": state and state.decisions,
        }

    def further_work(self) -> str:
        if not self.available_actions()["mark"]:
            return ""
        return "survey both ends (home, end) and each corner. Then go on with 5, or 7"

    def _instruction(self, state: LineState | None) -> str:
        gps = self.tasks.gps
        if state is None or not self.available_actions()["open"]:
            return "Choose a protocol (3), or open a file (1); then survey its electrodes here."
        if gps.receiver is None:
            return "c connects a receiver, to walk the line. l types its ends. o opens a file."
        order = state.tape.order
        number, done = int(order[self.cursor]), f"{len(state.marks)} of {len(order)} surveyed."
        if gps.averaged is not None:
            return f"Electrode {number}: hold still, {gps.averaged} of {AVERAGED} fixes. {done}"
        again = " to survey it again" if number in state.marks else ""
        is_on = number in state.spread.electrodes
        where = with_take_outs([number], state.spread if is_on else None)
        return f"Stand at {where}, then press enter{again}. {done}"

    def show(self) -> None:
        state, correction = self.session.current, self.correction
        if self._line != (line := state and (self.session.job, state.line, state.spread)):
            self._line, self.cursor = line, _first_to_survey(state)
        self.label("instruction").show(self._instruction(state))
        self.view = self.view if correction else 0
        if not self.has_changed(
            state, state and id(state.decisions), correction, self.cursor, self.view
        ):
            return
        placement = correction.placement if correction else state and state.placement
        account = placement.account if placement else ()
        sentences = findings(correction) if correction and self.view else account
        if correction and not self.view and correction.positions.column_account:
            sentences = [*sentences, f"Columns: {correction.positions.column_account}."]
        self.label("placed").show(" ".join(map(sentence, sentences)))
        for view, selector in enumerate(("#shape", "#changes", "#change")):
            self.query_one(selector).display = view == self.view
        self.query_one("#placed").display = bool(sentences) and self.view != 2
        for chart in (self.query_one(PlanView), self.query_one(HeightProfile)):
            chart.show(*self._points(state, correction))
        if correction:
            rows, change = correction.readings[["row", "change_percent"]].to_numpy(float).T
            self.query_one(ChangeByReading).show(rows, change)
            self.query_one(Histogram).show(change)
            surveys = correction.nominal, correction.survey
            for section, survey in zip(self.query(Pseudosection), surveys, strict=True):
                section.show(PseudosectionData.of(correction.nominal, survey.apparent_resistivity))

    def _points(
        self, state: LineState | None, correction: Correction | None
    ) -> tuple[FloatArray, FloatArray, BoolArray, int]:
        """Return the electrodes' tape distances and positions in metres, which of them are
        surveyed, and the cursor.
        """
        if state is None or not self.available_actions()["open"]:
            return np.empty(0), np.empty((0, 3)), np.empty(0, dtype=bool), 0
        tape = state.tape
        if placement := correction.placement if correction else state.placement:
            origin = [*placement.mapped[tape.order[0] - 1, :2], 0]
            ground = placement.mapped[tape.order - 1] - origin
            return tape.along, ground, placement.surveyed[tape.order - 1], self.cursor
        ground = np.full((len(tape.order), 3), np.nan)
        for row, number in enumerate(tape.order.tolist()):
            if fix := state.marks.get(number):
                ground[row] = *fix.offset(state.marks[min(state.marks)]), fix.height
        return tape.along, ground, np.isfinite(ground[:, 0]), self.cursor

    def action_move(self, step: int) -> None:
        self.cursor = min(max(self.cursor + step, 0), len(self.session.state.tape.order) - 1)

    def action_view(self) -> None:
        self.view = (self.view + 1) % 3

    def action_report(self) -> None:
        write = partial(self.session.export, "correction", False)
        self.app.begin(write_or_ask(self.app, write, "drawing the report"))

    def action_undo(self) -> None:
        self.start_on_job(self.session.undo)

    def action_mark(self) -> None:
        if not self._marking:
            self._marking = True
            self._mark(self.cursor)

    @in_background
    async def _mark(self, cursor: int) -> None:
        """Survey an electrode, and move on to the next if its gap agrees with the tape."""
        number, agrees = int(self.session.state.tape.order[cursor]), []
        try:
            await self.tasks.run_on_job(lambda: agrees.append(self.tasks.gps.mark(number)))
        finally:
            self._marking = False
        if any(agrees) and self.cursor == cursor:
            self.action_move(1)

    @in_background
    async def action_connect(self) -> None:
        gps, ports = self.tasks.gps, await asyncio.to_thread(find_ports)
        choices = {port.name: f"{port.name} {port.description}" for port in ports if port.usb}
        choices[SIMULATOR] = "Simulator"
        choices |= {port.name: port.name for port in ports if not port.usb}
        choices |= {TYPED: "Another port, TCP or gpsd"}
        choices |= {DISCONNECT: "Disconnect"} if gps.receiver else {}
        port = await Menu("GPS receiver", choices).ask()
        if port == TYPED:
            forms = "A serial port, tcp://HOST:PORT, or gpsd://HOST[:PORT]."
            form = Form("GPS receiver", {"Port": preferences.recall("gps")}, str, forms)
            if port := await form.ask():
                preferences.remember(gps=port)
        if port == DISCONNECT:
            await self.tasks.run_on_job(gps.forget)
        elif port:
            await self.tasks.run_on_job(gps.connect, None if port == SIMULATOR else port)

    @in_background
    async def action_open(self, ask_columns: bool = False) -> None:
        if path := await FileDialog("Open points or a track").ask():
            run, work, doing = self.tasks.run_on_job, self.tasks.gps.open, "matching the points"

            async def attempt(columns: str) -> bool:
                return await run(work, path, columns, doing=doing, raises=REFUSALS)

            self.tasks.gps.refusal = ""
            has_opened = await open_table(self.app, path, attempt, ask_columns)
            if not has_opened and self.tasks.gps.refusal:
                cause = without_options(self.tasks.gps.refusal).replace(f" ({GPS})", "")
                await self._ask_settings(sentence(cause))

    @in_background
    async def action_ends(self) -> None:
        tape = self.session.state.tape

        def read(*texts: str) -> Positions:
            numbers = [typed_number(text, "coordinate") for text in texts[:4]]
            return typed_ends(tape, numbers[::2], numbers[1::2], texts[4])

        axes = "east or longitude", "north or latitude"
        fields = {f"{number}: {axis}": "" for number in tape.order[[0, -1]] for axis in axes}
        fields["CRS, as EPSG:2100"] = ""
        text = "Give degrees, or metres on a map or on your own grid. The CRS may stay empty."
        if ends := await Form("The first and the last electrode", fields, read, text).ask():
            await self.tasks.run_on_job(self.tasks.gps.use, ends, doing="matching")

    @in_background
    async def action_settings(self) -> None:
        await self._ask_settings()

    async def _ask_settings(self, cause: str = "") -> None:
        file, spacing = self.tasks.gps.file, spacing_of(self.session.state.decisions)
        fields = {"True spacing m": shown_number(spacing)}
        if file:
            fields |= {
                "CRS, as EPSG:2100": file.crs or "",
                "Axes, as north-east": file.axes or "",
                "Accuracy m": shown_number(file.accuracy or None),
                "GPS part": file.part or "",
                "Reverse, yes or no": {None: "", True: "yes", False: "no"}[file.reverse],
            }
        form = Form("Empty fields are found by lastlook", fields, partial(_settings, file), cause)
        if chosen := await form.ask():
            await self.tasks.run_on_job(self.tasks.gps.apply_settings, *chosen, doing="matching")
