"""Design: the best readings for the time, focused where they are wanted, and into the meter."""

from functools import partial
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
from lastlook.report.summaries import timelapse as comparison_text
from lastlook.report.terminal.heatmap import Field
from lastlook.session.hints import next_step
from lastlook.tui.actions import run_after_memory_check
from lastlook.tui.dialogs import Form, Menu, typed_number, typed_whole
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
FOCUS_VIEW = 3
BLANK = Field("", np.zeros(2), np.zeros(2), np.zeros((1, 1, 3)), np.zeros((1, 1)))
SOURCES = {
    "draw": "Draw it over the current line's section",
    "type": "Type it",
    "picture": "Draw it over a picture",
    "compare": "Find it: compare the current line with an earlier survey",
    "none": "No focus",
}


def _options(*texts: str) -> dict[str, Any]:
    own = dict(zip(FIELDS, texts, strict=True))

    def number(label: str) -> float | None:
        return typed_number(own[label], label.lower()) if own[label] else None

    options: dict[str, Any] = {
        "electrodes": typed_whole(own["Electrodes"], "number of electrodes"),
        "spacing": typed_number(own["Spacing m"], "spacing"),
        "count": typed_whole(own["Readings"], "count") if own["Readings"] else None,
        "minutes": number("Or minutes"),
        "method": own["Method"] or None,
        "arrays": own["From arrays"].replace(",", " ").split(),
        "max_k": number("Largest k m"),
        "reciprocal_percent": number("Reciprocals %") or 0,
        "extra_percent": number("Extra for the focus %"),
        "dead": electrode_list(own["Dead electrodes"], "this field"),
        "device": find_profile(name) if (name := own["Device, if not connected"]) else None,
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
        "w: write it, with its report."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "design", "Design"),
        Binding("e", "edit", "Settings"),
        Binding("a", "area", "Focus"),
        Binding("v", "view", "View"),
        Binding("u", "upload", "Upload"),
        Binding("w", "write", "Write"),
    ]
    AUTO_FOCUS = ""
    view = 0
    _texts: tuple[str, ...] | None = None
    _done: tuple[Design, list[Field]] | None = None
    _backdrop: Field | None = None
    _shown: object = None

    def body(self) -> ComposeResult:
        yield PlainLabel(id="plan-facts", classes="line")
        yield FieldView()
        yield Histogram(name="Readings by their k")
        yield FocusEditor()

    @property
    def texts(self) -> tuple[str, ...]:
        """Until they are edited, the settings follow the current line."""
        if (
            self._texts is None
            and (state := self.tasks.session.current)
            and state.plan.survey.layout.kind == "line"
        ):
            line = str(len(state.plan.points)), f"{state.tape.spacing:.3g}"
            return (*line, *list(FIELDS.values())[2:])
        return self._texts or tuple(FIELDS.values())

    @property
    def editor(self) -> FocusEditor:
        return self.query_one(FocusEditor)

    def available_actions(self) -> dict[str, object]:
        return {
            "upload": self._done and self.tasks.instrument.meter,
            "write": self._done,
            "view": self._done,
        }

    def show(self) -> None:
        texts, editor = self.texts, self.editor
        length = (int(texts[0]) - 1) * typed_number(texts[1], "spacing")
        if self.view == FOCUS_VIEW:
            editor.show(self._backdrop or BLANK, (0, length, DEPTH_SHARE * length))
        if self._shown == (stamp := (texts, id(self._done), self.view, id(editor.areas))):
            return
        self._shown = stamp
        design, fields = self._done or (None, [])
        words = f"{texts[0]} electrodes at {texts[1]} m. e changes the settings, and enter designs."
        if self.view == FOCUS_VIEW:
            words = "Arrows and space, or clicks, set the corners of the focus. Enter designs."
        elif design:
            facts = (f"{label}: {own}." for label, own in design_text.facts(design)[:4])
            words = "\n".join([f"{design_text.headline(design)}.", *facts])
            self.query_one(Histogram).show(np.abs(design.k), "m")
        self.label("plan-facts").show(words)
        self.query_one(FieldView).show(
            next(iter(fields[self.view :]), None), design.brief.focus if design else ()
        )
        for widget, views in ((FieldView, (0, 1)), (Histogram, (2,)), (FocusEditor, (FOCUS_VIEW,))):
            self.query_one(widget).display = self.view in views
        self.set_focus(editor if self.view == FOCUS_VIEW else None)

    def action_view(self) -> None:
        self.view = (self.view + 1) % FOCUS_VIEW

    def action_edit(self) -> None:
        def read(*texts: str) -> None:
            _options(*texts)
            self._texts, self._done, self.view = texts, None, 0

        self.app.push_screen(Form("Design", dict(zip(FIELDS, self.texts, strict=True)), read))

    def _progress(self, stage: str, share: float) -> None:
        if self.tasks.instrument.stop_request:
            raise StoppedError("stopped")
        self.tasks.instrument.progress(stage, share)

    def action_design(self) -> None:
        instrument, options = self.tasks.instrument, _options(*self.texts)
        areas = self.editor.areas
        options |= {"focus": areas} if areas else {"extra_percent": None}
        if meter := instrument.meter:
            seconds = workflow.seconds_per_injection(
                meter.profile, instrument.settings(meter.profile)
            )
            options |= {"device": meter.profile, "seconds": seconds}

        def work() -> None:
            design = workflow.design(**options, progress=self._progress)
            self._done, self.view = (design, design_text.sections(design)), 0
            for warning in design.warnings:
                instrument.warn(warning)

        self.shell.begin(self.tasks.run_on_instrument("designing", work))

    def action_area(self) -> None:
        self.shell.begin(self._area())

    async def _area(self) -> None:
        source = await self.app.push_screen_wait(Menu("Focus", SOURCES))
        state = self.tasks.session.current
        result, editor = state.result if state else None, self.editor
        if source == "draw":
            inversion = result.inversion if result else None
            self._backdrop = comparison_text.ground_field(inversion) if inversion else None
        elif source == "type":
            form = Form("X0,X1,TOP,BOTTOM, or corners X,DEPTH", {"Focus": ""}, workflow.focus_of)
            if not (areas := await self.app.push_screen_wait(form)):
                return
            editor.set_areas(areas)
        elif source == "none":
            editor.set_areas(())
        elif not (source and await (self._picture() if source == "picture" else self._compare())):
            return
        self._done, self.view = None, 0 if source == "none" else FOCUS_VIEW

    async def _picture(self) -> bool:
        from lastlook.report.terminal.picture import placed_picture

        if not (path := await self.app.push_screen_wait(FileDialog("A picture of the section"))):
            return False
        fields = {
            "Left edge m": "0",
            "Right edge m": "",
            "Top edge, depth m": "0",
            "Bottom edge, depth m": "",
        }
        form = Form(
            "Where its edges lie", fields, lambda *own: [typed_number(t, "edge") for t in own]
        )
        edges = await self.app.push_screen_wait(form)

        def work() -> None:
            self._backdrop = placed_picture(path, *edges or ())

        return bool(edges) and await self.tasks.run_on_job(work)

    async def _compare(self) -> bool:
        if (result := self.tasks.session.state.result) is None:
            raise InputError("the current line has no checked readings to compare")
        editor = self.editor
        if not (path := await self.app.push_screen_wait(FileDialog("The earlier survey"))):
            return False

        def work() -> None:
            found = compare(path, result.survey.as_taped, progress=self._progress)
            self._backdrop = comparison_text.change_field(found, found.changes[-1])
            editor.set_areas(found.focus)
            self.tasks.session.say("note", comparison_text.focus_words(found))

        return await self.tasks.run_on_instrument("comparing", work)

    def action_upload(self) -> None:
        async def upload(design: Design) -> None:
            instrument = self.tasks.instrument
            if await run_after_memory_check(
                self.shell, "uploading", partial(instrument.upload, design.protocol)
            ):
                await self.shell.action_go(next_step(instrument)[0])

        if self._done:
            self.shell.begin(upload(self._done[0]))

    def action_write(self) -> None:
        async def write(design: Design) -> None:
            formats = dict.fromkeys(filter(None, [design.brief.sequence_format, *ENDINGS]))
            if to := await self.app.push_screen_wait(
                Menu("Write it as", {to: to for to in formats})
            ):
                await self.tasks.run_on_job(
                    partial(self.tasks.session.write_design, design, to), "writing"
                )

        if self._done:
            self.shell.begin(write(self._done[0]))
