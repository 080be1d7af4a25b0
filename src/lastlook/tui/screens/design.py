"""The Design screen, which optimises a protocol for the time available and uploads it."""

import asyncio
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from lastlook.errors import InputError, SeveralLinesError
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.result import Comparison
from lastlook.ert.timelapse.times import given_times
from lastlook.formats.sections.rasters import Raster
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.instruments.ssh import SshLink
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.cells import Cells, Polygon, cells_for
from lastlook.protocols.design import Design, spread_of
from lastlook.report.summaries import design as design_text
from lastlook.report.summaries import timelapse
from lastlook.report.terminal.design import change_field, design_fields, focus_on, ground_field
from lastlook.report.terminal.heatmap import Field
from lastlook.tui import next_run
from lastlook.tui.base_app import in_background
from lastlook.tui.cables import cables_are_known
from lastlook.tui.columns_dialog import REFUSALS, open_table
from lastlook.tui.dialogs import Form, Menu, optional_number, typed_number, typed_whole
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.forms.design import FIELDS, design_options, section_size
from lastlook.tui.screens.sliced import SLICE_HELP, SLICE_KEYS, SlicedScreen
from lastlook.tui.widgets.change import InvertedChange
from lastlook.tui.widgets.charts import Histogram
from lastlook.tui.widgets.focus import FieldView, FocusEditor
from lastlook.tui.widgets.label import PlainLabel
from lastlook.validation import in_range
from lastlook.workflows import design as workflow
from lastlook.workflows.compare import compare

EDGES = {
    "Left edge m": "0",
    "Right edge m": "",
    "Top edge, depth m": "0",
    "Bottom edge, depth m": "",
}
HISTOGRAM_VIEW, FOCUS_VIEW = -1, -2
"""The views that are no section of the design. Those count from 0."""
BLANK = Field("", np.zeros(2), np.zeros(2), np.zeros((1, 1, 3)), np.zeros((1, 1)))
SOURCES = {
    "draw": "Draw it over the current line's section",
    "type": "Type it",
    "picture": "Draw it over a picture",
    "compare": "Find it: compare the current line with an earlier survey",
    "series": "Find it: invert three or more surveys together",
    "section": "Take it from another program's section",
    "none": "No focus",
}
LAYOUTS = {
    "straight": "A straight line, as in the settings",
    "current": "The electrodes of the current line",
    "file": "The electrodes of a list, a survey or a sequence",
}
RANGE = {"Lowest value": "", "Highest value": ""}


@lru_cache(maxsize=1)
def _cells(spread: Survey, depth: float | None) -> Cells:
    return cells_for(spread_of(spread.positions[1:]), depth)


def _limits(*texts: str) -> list[float | None]:
    return [optional_number(text, "value") for text in texts]


def _edges(*texts: str) -> list[float]:
    return [typed_number(text, "edge") for text in texts]


class DesignScreen(SlicedScreen):
    HELP = (
        "e: the line, and a count or the minutes that you have; a count of all gives every "
        "candidate. With no method, the arrays are taken as they are. Enter designs, for the "
        "connected meter's channels and limits.\n\n"
        "l: the electrodes of a grid, of several lines or of boreholes, from a file or the current "
        "line.\n\n"
        "a: a focus for monitoring, drawn, typed or found. Arrows and space, or clicks, set its "
        "corners; backspace takes one back.\n\nv: other views, or a comparison's other surveys.  "
        "u: upload.  "
        "w: write it, with its report.\n\ni: the wiring test for these electrodes, to write for a "
        f"meter that lastlook does not drive.\n{SLICE_HELP}"
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "design", "Design"),
        Binding("i", "wiring_test", "Wiring test"),
        Binding("e", "edit", "Settings"),
        Binding("l", "layout", "Layout"),
        Binding("a", "area", "Focus"),
        Binding("v", "view", "View"),
        Binding("u", "upload", "Upload"),
        Binding("w", "write", "Write"),
        *SLICE_KEYS,
    ]
    AUTO_FOCUS = ""
    view = 0
    _texts: tuple[str, ...] | None = None
    _designed: tuple[Design, list[Field]] | None = None
    _backdrop: Field | None = None
    _comparison: Comparison | None = None
    """The comparison whose change is the backdrop."""
    _visit = 0
    _layout_source: str | None = None
    _from_file: Survey | None = None

    def body(self) -> ComposeResult:
        yield PlainLabel(id="plan-facts", classes="line")
        yield FieldView()
        yield Histogram(name="Readings by their k")
        yield FocusEditor()
        yield InvertedChange()

    @property
    def spread(self) -> Survey | None:
        """The electrodes to design for, or None for the straight line of the settings.

        Until a layout is chosen, they are those of the current line if it is a grid or buried.
        """
        if self._layout_source == "file":
            return self._from_file
        if (state := self.session.current) is None or self._layout_source == "straight":
            return None
        survey = state.plan.survey
        return survey if self._layout_source or survey.layout.kind != "line" else None

    @property
    def texts(self) -> tuple[str, ...]:
        """The texts of the settings. Until they are edited, they follow the current line."""
        state, texts = self.session.current, self._texts or tuple(FIELDS.values())
        if spread := self.spread:
            return str(len(spread.positions) - 1), f"{spread.layout.spacing:.3g}", *texts[2:]
        if self._texts is None and state and state.plan.survey.layout.kind == "line":
            return str(state.spread.take_outs), f"{state.tape.spacing:.3g}", *texts[2:]
        return texts

    def _extent(self) -> tuple[float, float, float]:
        """Return where the section begins and ends, and its depth, in metres."""
        if (spread := self.spread) is None:
            return 0, *section_size(*self.texts)
        cells = _cells(spread, design_options(*self.texts)["depth"])
        return cells.x[0], cells.x[-1], cells.depth[-1]

    @property
    def editor(self) -> FocusEditor:
        return self.query_one(FocusEditor)

    def available_actions(self) -> dict[str, object]:
        done = self._designed
        shown = done or self._comparison
        actions = {"upload": done and self.instrument.meter, "write": shown, "view": shown}
        return actions | self.slice_actions()

    def show(self) -> None:
        texts, editor, spread = self.texts, self.editor, self.spread
        if self.view == FOCUS_VIEW:
            editor.show(self._backdrop or BLANK, self._extent())
        if not self.has_changed(
            texts, id(self._designed), self.view, id(editor.areas), id(self._backdrop), id(spread)
        ):
            return
        design, fields = self._designed or (None, [])
        words = f"{texts[0]} electrodes at {texts[1]} m"
        words = design_text.spread_words(spread) if spread else words
        text = f"{words}. e changes the settings, and enter designs."
        to_scale = False
        if self.view == FOCUS_VIEW:
            text = "Arrows and space, or clicks, set the corners of the focus. Enter designs."
            if found := self._comparison:
                if to_scale := bool(found.base.frame):
                    self.query_one(InvertedChange).show_change(found, found.changes[self._visit])
                    text = timelapse.focus_words(found)
                name = found.changes[self._visit].name
                text += f"\n{name} against {found.name}. {timelapse.method_words(found)}"
        elif design:
            facts = (f"{label}: {value}." for label, value in design_text.facts(design)[:4])
            text = "\n".join([f"{design_text.headline(design)}.", *facts])
            self.query_one(Histogram).show(np.abs(design.k), "m")
        self.label("plan-facts").show(text)
        field = fields[self.view] if 0 <= self.view < len(fields) else None
        self.query_one(FieldView).show(field, focus_on(field, design) if design else ())
        self.query_one(FieldView).display = self.view >= 0
        self.query_one(Histogram).display = self.view == HISTOGRAM_VIEW
        self.query_one(InvertedChange).display = to_scale
        editor.display = self.view == FOCUS_VIEW and not to_scale
        self.set_focus(editor if editor.display else None)

    def action_view(self) -> None:
        if (found := self._comparison) and not self._designed:
            self._show_change(found, self._visit + 1)
            self.view = FOCUS_VIEW
        else:
            sections = len(self._designed[1]) if self._designed else 0
            following = max(self.view + 1, 0)
            self.view = following if following < sections else HISTOGRAM_VIEW

    def _show_change(self, found: Comparison, visit: int) -> None:
        self._visit = visit % len(found.changes)
        self._comparison, self._backdrop = found, change_field(found, found.changes[self._visit])

    def action_edit(self) -> None:
        def read(*texts: str) -> None:
            design_options(*texts)
            if self.spread and texts[:2] != self.texts[:2]:
                raise InputError("the layout gives the electrodes and their spacing; l changes it")
            self._texts, self._designed, self.view = texts, None, 0

        self.app.push_screen(Form("Design", dict(zip(FIELDS, self.texts, strict=True)), read))

    @in_background
    async def action_layout(self) -> None:
        offered = {k: text for k, text in LAYOUTS.items() if k != "current" or self.session.current}
        if (source := await Menu("Design for", offered).ask()) is None:
            return
        if source == "file":
            if not (path := await FileDialog("A list of x, y and z, or a survey").ask()):
                return
            try:
                points = await asyncio.to_thread(workflow.points_like, path)
            except SeveralLinesError as error:
                names = {str(index): name for index, name in enumerate(error.names)}
                if (index := await Menu("Which line?", names).ask()) is None:
                    return
                points = await asyncio.to_thread(workflow.points_like, path, names[index])
            in_range(len(points), "the electrodes", 4, MOST_ELECTRODES, "")
            self._from_file = spread_of(points)
        self.editor.set_areas(())
        self._layout_source, self._designed, self.view = source, None, 0

    def _options(self) -> dict[str, Any]:
        """Return the arguments of a design. A connected Terrameter's cables need not be typed."""
        options, meter = design_options(*self.texts), self.instrument.meter
        if meter and isinstance(meter.link, SshLink) and not options["cables"]:
            options["cables"] = meter.link.address.options.get("cables")
        options["like"] = None
        if spread := self.spread:
            options |= {"like": spread.positions[1:], "electrodes": None, "spacing": None}
        return options

    def action_design(self) -> None:
        instrument, options = self.instrument, self._options()
        areas = self.editor.areas
        options |= {"focus": areas} if areas else {"extra_percent": None}
        if meter := instrument.meter:
            settings = instrument.settings(meter.profile)
            seconds = workflow.seconds_per_injection(meter.profile, settings)
            options |= {"device": meter.profile, "seconds": seconds}

        def work() -> None:
            design = workflow.design(**options, progress=self.stoppable_progress)
            self._designed, self.view = (design, design_fields(design)), 0
            for warning in design.warnings:
                instrument.warn(warning)

        self.start_on_instrument("designing", work)

    @in_background
    async def action_wiring_test(self) -> None:
        typed = self._options()
        names = "electrodes", "spacing", "like", "dead", "cables", "device"
        options = {name: typed[name] for name in names}

        def design(text: str) -> Design:
            cable = typed_whole(text, "number of take-outs") if text else None
            return workflow.design(**options, wiring_test=True, cable=cable)

        if designed := await Form("Wiring test", {"Take-outs on a cable": ""}, design).ask():
            self._designed, self.view = (designed, []), HISTOGRAM_VIEW

    @in_background
    async def action_area(self) -> None:
        source = await Menu("Focus", SOURCES).ask()
        state = self.session.current
        result, editor = state.result if state else None, self.editor
        from_files = {
            "picture": self._picture,
            "section": self._section,
            "compare": self._pair,
            "series": self._series,
        }
        if source == "draw":
            inversion = result.inversion if result else None
            self._backdrop = ground_field(inversion) if inversion and not inversion.frame else None
        elif source == "type":
            form = Form("X0,X1,TOP,BOTTOM, or corners X,DEPTH", {"Focus": ""}, workflow.focus_of)
            if not (areas := await form.ask()):
                return
            editor.set_areas(areas)
        elif source == "none":
            editor.set_areas(())
        elif not (source and await from_files[source]()):
            return
        self._extent()  # A layout that has no section is refused here, and not while it is drawn.
        if source not in ("compare", "series", "type"):
            self._comparison = None
        self._designed, self.view = None, 0 if source == "none" else FOCUS_VIEW

    async def _picture(self) -> bool:
        from lastlook.report.terminal.picture import placed_picture

        if not (path := await FileDialog("A picture of the section").ask()):
            return False
        edges = await Form("Where its edges lie", EDGES, _edges).ask()

        def work() -> None:
            self._backdrop = placed_picture(path, *edges or ())

        return bool(edges) and await self.tasks.run_on_job(work)

    async def _section(self) -> bool:
        from lastlook.report.terminal.picture import section_field
        from lastlook.workflows.focus_files import areas_between, section_in

        if not (path := await FileDialog("A table of x, z and a value, or an .xyz").ask()):
            return False
        sections: list[Raster] = []

        def work(columns: str) -> None:
            points, section = section_in(path, columns)
            sections.append(section)
            for note in (*points.warnings, points.account):
                self.session.say("note", note)

        async def attempt(columns: str) -> bool:
            return await self.tasks.run_on_job(work, columns, raises=REFUSALS)

        if not await open_table(self.app, path, attempt):
            return False

        def read(*texts: str) -> tuple[Polygon, ...]:
            return areas_between(sections[-1], _limits(*texts)) if any(texts) else ()

        if (areas := await Form("Focus on values, or empty to draw", RANGE, read).ask()) is None:
            return False
        self._backdrop = section_field(sections[-1])
        self.editor.set_areas(areas)
        return True

    async def _series(self) -> bool:
        state = self.session.current
        result, inputs = state.result if state else None, list[Path | Survey]()
        choices = {"more": "Add a later survey", "files": "Invert these"}
        if result:
            choices["line"] = "Invert these, with the current line as the last"
        choice: str | None = "more"
        while choice == "more":
            if not (path := await FileDialog(f"Survey {len(inputs) + 1}, oldest first").ask()):
                return False
            inputs.append(path)
            choice = await Menu(f"After {path.name}", choices).ask()
        if result and choice == "line":
            inputs.append(result.survey.as_taped)
        form = Form(
            "When, as 0,7,30 or 2024-05-31,...; or empty",
            {"Days or dates": ""},
            lambda text: given_times(text) if text else (),
        )
        if choice is None or (times := await form.ask()) is None:
            return False
        return await self._compare(inputs, together=True, times=times or None)

    async def _pair(self) -> bool:
        if (result := self.session.state.result) is None:
            raise InputError("the current line has no checked readings to compare")
        path = await FileDialog("The earlier survey").ask()
        return path is not None and await self._compare([path, result.survey.as_taped])

    async def _compare(self, inputs: list[Path | Survey], **options: Any) -> bool:
        editor = self.editor

        def work() -> None:
            found = compare(*inputs, **options, progress=self.stoppable_progress)
            self._show_change(found, -1)
            editor.set_areas(found.focus)
            self.session.say("note", timelapse.focus_words(found))
            for warning in found.warnings:
                self.instrument.warn(warning)

        return await self.tasks.run_on_instrument("comparing", work)

    def action_upload(self) -> None:
        if self._designed:
            self.start_on_job(self.session.keep_design, self._designed[0])
            self.app.begin(next_run.upload(self.app, self._designed[0].protocol))

    @in_background
    async def action_write(self) -> None:
        if self._designed:
            design = self._designed[0]
            formats = {to: to for to in (design.brief.sequence_format, *ENDINGS) if to}
            to = await Menu("Write it as", formats).ask()
            if to and await cables_are_known(self.app, to, len(design.protocol.points)):
                await self.tasks.run_on_job(self.session.write_design, design, to, doing="writing")
        elif found := self._comparison:
            await self.tasks.run_on_job(self.session.write_comparison, found, doing="writing")
