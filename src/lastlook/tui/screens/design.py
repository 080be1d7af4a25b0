"""The Design screen, which optimises a protocol for the time available and uploads it."""

from typing import Any, ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from lastlook.acquisition.upload import StoppedError
from lastlook.errors import InputError
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.instruments.catalogue import find_profile
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.cells import DEPTH_SHARE
from lastlook.protocols.design import Design
from lastlook.report.summaries import design as design_text
from lastlook.report.summaries import timelapse
from lastlook.report.terminal.design import change_field, design_fields, ground_field
from lastlook.report.terminal.heatmap import Field
from lastlook.tui import next_run
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Form, Menu, optional_number, typed_number, typed_whole
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.charts import Histogram
from lastlook.tui.widgets.focus import FieldView, FocusEditor
from lastlook.tui.widgets.label import PlainLabel
from lastlook.validation import check_spacing, electrode_list, in_range
from lastlook.workflows import design as workflow
from lastlook.workflows.compare import compare

FIELDS = {
    "Electrodes": "32",
    "Spacing m": "2",
    "Readings": "",
    "Or minutes": "",
    "Method": "compare-r",
    "From arrays": "",
    "Largest k m": "",
    "Reciprocals %": "0",
    "Extra for the focus %": "30",
    "Dead electrodes": "",
    "Device, if not connected": "",
}
EDGES = {
    "Left edge m": "0",
    "Right edge m": "",
    "Top edge, depth m": "0",
    "Bottom edge, depth m": "",
}
HISTOGRAM_VIEW, FOCUS_VIEW = 2, 3
BLANK = Field("", np.zeros(2), np.zeros(2), np.zeros((1, 1, 3)), np.zeros((1, 1)))
SOURCES = {
    "draw": "Draw it over the current line's section",
    "type": "Type it",
    "picture": "Draw it over a picture",
    "compare": "Find it: compare the current line with an earlier survey",
    "none": "No focus",
}


def _edges(*texts: str) -> list[float]:
    return [typed_number(text, "edge") for text in texts]


def _options(*texts: str) -> dict[str, Any]:
    """Turn the texts of the form into the arguments of ``design``."""
    typed = dict(zip(FIELDS, texts, strict=True))

    def number(label: str) -> float | None:
        return optional_number(typed[label], label.lower())

    options: dict[str, Any] = {
        "electrodes": typed_whole(typed["Electrodes"], "number of electrodes"),
        "spacing": typed_number(typed["Spacing m"], "spacing"),
        "count": typed_whole(typed["Readings"], "count") if typed["Readings"] else None,
        "minutes": number("Or minutes"),
        "method": typed["Method"] or None,
        "arrays": typed["From arrays"].replace(",", " ").split(),
        "max_k": number("Largest k m"),
        "reciprocal_percent": number("Reciprocals %") or 0,
        "extra_percent": number("Extra for the focus %"),
        "dead": electrode_list(typed["Dead electrodes"], "this field"),
        "device": find_profile(name) if (name := typed["Device, if not connected"]) else None,
    }
    check_spacing(options["spacing"])
    in_range(options["electrodes"], "the electrodes", 4, MOST_ELECTRODES, "")
    return options


class DesignScreen(BaseScreen):
    HELP = (
        "e: the line, and a count or the minutes that you have. With no method, the arrays are "
        "taken as they are. Enter designs, for the connected meter's channels and limits.\n\n"
        "a: a focus for monitoring, drawn, typed or found. Arrows and space, or clicks, set its "
        "corners; backspace takes one back.\n\nv: other views.  u: upload.  "
        "w: write it, with its report.\n\ni: the wiring test for these electrodes, to write for a "
        "meter that lastlook does not drive."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "design", "Design"),
        Binding("i", "wiring_test", "Wiring test"),
        Binding("e", "edit", "Settings"),
        Binding("a", "area", "Focus"),
        Binding("v", "view", "View"),
        Binding("u", "upload", "Upload"),
        Binding("w", "write", "Write"),
    ]
    AUTO_FOCUS = ""
    view = 0
    _texts: tuple[str, ...] | None = None
    _designed: tuple[Design, list[Field]] | None = None
    _backdrop: Field | None = None

    def body(self) -> ComposeResult:
        yield PlainLabel(id="plan-facts", classes="line")
        yield FieldView()
        yield Histogram(name="Readings by their k")
        yield FocusEditor()

    @property
    def texts(self) -> tuple[str, ...]:
        """The texts of the settings. Until they are edited, they follow the current line."""
        state = self.session.current
        if self._texts is None and state and state.plan.survey.layout.kind == "line":
            line = str(state.spread.take_outs), f"{state.tape.spacing:.3g}"
            return (*line, *list(FIELDS.values())[2:])
        return self._texts or tuple(FIELDS.values())

    @property
    def editor(self) -> FocusEditor:
        return self.query_one(FocusEditor)

    def available_actions(self) -> dict[str, object]:
        done = self._designed
        return {"upload": done and self.instrument.meter, "write": done, "view": done}

    def show(self) -> None:
        texts, editor = self.texts, self.editor
        length = (int(texts[0]) - 1) * typed_number(texts[1], "spacing")
        if self.view == FOCUS_VIEW:
            editor.show(self._backdrop or BLANK, (0, length, DEPTH_SHARE * length))
        if not self.has_changed(texts, id(self._designed), self.view, id(editor.areas)):
            return
        design, fields = self._designed or (None, [])
        text = f"{texts[0]} electrodes at {texts[1]} m. e changes the settings, and enter designs."
        if self.view == FOCUS_VIEW:
            text = "Arrows and space, or clicks, set the corners of the focus. Enter designs."
        elif design:
            facts = (f"{label}: {value}." for label, value in design_text.facts(design)[:4])
            text = "\n".join([f"{design_text.headline(design)}.", *facts])
            self.query_one(Histogram).show(np.abs(design.k), "m")
        self.label("plan-facts").show(text)
        field = next(iter(fields[self.view :]), None)
        self.query_one(FieldView).show(field, design.brief.focus if design else ())
        for widget, views in (
            (FieldView, (0, 1)),
            (Histogram, (HISTOGRAM_VIEW,)),
            (FocusEditor, (FOCUS_VIEW,)),
        ):
            self.query_one(widget).display = self.view in views
        self.set_focus(editor if self.view == FOCUS_VIEW else None)

    def action_view(self) -> None:
        self.view = (self.view + 1) % FOCUS_VIEW

    def action_edit(self) -> None:
        def read(*texts: str) -> None:
            _options(*texts)
            self._texts, self._designed, self.view = texts, None, 0

        self.app.push_screen(Form("Design", dict(zip(FIELDS, self.texts, strict=True)), read))

    def _progress(self, stage: str, share: float) -> None:
        if self.instrument.stop_request:
            raise StoppedError("stopped")
        self.instrument.progress(stage, share)

    def action_design(self) -> None:
        instrument, options = self.instrument, _options(*self.texts)
        areas = self.editor.areas
        options |= {"focus": areas} if areas else {"extra_percent": None}
        if meter := instrument.meter:
            settings = instrument.settings(meter.profile)
            seconds = workflow.seconds_per_injection(meter.profile, settings)
            options |= {"device": meter.profile, "seconds": seconds}

        def work() -> None:
            design = workflow.design(**options, progress=self._progress)
            self._designed, self.view = (design, design_fields(design)), 0
            for warning in design.warnings:
                instrument.warn(warning)

        self.start_on_instrument("designing", work)

    @in_background
    async def action_wiring_test(self) -> None:
        typed = _options(*self.texts)
        options = {name: typed[name] for name in ("electrodes", "spacing", "dead", "device")}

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
        if source == "draw":
            inversion = result.inversion if result else None
            self._backdrop = ground_field(inversion) if inversion else None
        elif source == "type":
            form = Form("X0,X1,TOP,BOTTOM, or corners X,DEPTH", {"Focus": ""}, workflow.focus_of)
            if not (areas := await form.ask()):
                return
            editor.set_areas(areas)
        elif source == "none":
            editor.set_areas(())
        elif not (source and await (self._picture() if source == "picture" else self._compare())):
            return
        self._designed, self.view = None, 0 if source == "none" else FOCUS_VIEW

    async def _picture(self) -> bool:
        from lastlook.report.terminal.picture import placed_picture

        if not (path := await FileDialog("A picture of the section").ask()):
            return False
        edges = await Form("Where its edges lie", EDGES, _edges).ask()

        def work() -> None:
            self._backdrop = placed_picture(path, *edges or ())

        return bool(edges) and await self.tasks.run_on_job(work)

    async def _compare(self) -> bool:
        if (result := self.session.state.result) is None:
            raise InputError("the current line has no checked readings to compare")
        editor = self.editor
        if not (path := await FileDialog("The earlier survey").ask()):
            return False

        def work() -> None:
            found = compare(path, result.survey.as_taped, progress=self._progress)
            self._backdrop = change_field(found, found.changes[-1])
            editor.set_areas(found.focus)
            self.session.say("note", timelapse.focus_words(found))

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
            if to := await Menu("Write it as", formats).ask():
                await self.tasks.run_on_job(self.session.write_design, design, to, doing="writing")
