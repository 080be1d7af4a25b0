"""The Review screen, which explains each reading's flags and takes the crew's decisions."""

from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from lastlook.ert.result import CheckResult
from lastlook.ert.review.filters import Selection
from lastlook.job.records import DecisionKind
from lastlook.job.surveys import water_of
from lastlook.quality import Fault
from lastlook.report.summaries.ert import explain_reading
from lastlook.tui import actions
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Form
from lastlook.tui.filter_dialogs import ask_filters, ask_mark
from lastlook.tui.forms.soundings import line_inversion
from lastlook.tui.forms.water import water_form
from lastlook.tui.screens.sliced import SLICE_HELP, SLICE_KEYS, SlicedScreen
from lastlook.tui.widgets.label import PlainLabel, plain
from lastlook.tui.widgets.plots import PseudosectionPicker, RowChosen, Section
from lastlook.tui.widgets.readings import ReadingTable


class ReviewScreen(SlicedScreen):
    HELP = (
        "Arrows or the mouse choose a reading. j: the next flagged one. v: table, "
        "readings or model. o, or a click on a heading: sort.\n\n"
        "/: filter by a column, with its histogram; filters add up. c clears them. "
        "e: reject or restore all the selected readings, as one decision.\n\n"
        "g, b: call it good or bad.  a: accept the proposed relabelling.  n: a note.  u: undo.  "
        "r: repeat the flagged readings; current flows. Raw readings are never changed.\n\n"
        "i: smoothing, iterations and start.  w: water over the line.\n"
        f"{SLICE_HELP}"
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("slash", "filter", "Filter"),
        Binding("e", "decide_all", "All these", show=False),
        Binding("c", "clear", "Clear", show=False),
        Binding("j,space", "next_flag", "Next"),
        Binding("g", "decide('keep')", "Good"),
        Binding("b", "decide('reject')", "Bad"),
        Binding("u", "undo", "Undo"),
        Binding("a", "relabel", "Relabel"),
        Binding("n", "note", "Note", show=False),
        Binding("i", "invert", "Invert", show=False),
        Binding("w", "water", "Water", show=False),
        Binding("r", "repeat", "Repeat"),
        Binding("v", "view", "View"),
        *SLICE_KEYS,
    ]
    cursor = 0
    view = 0
    """A narrow window shows the pseudosection (0), the table (1) or the section (2)."""
    selection: Selection | None = None
    _line: object = None
    """The job and the line that the filters were set for."""

    def body(self) -> ComposeResult:
        yield PlainLabel(id="filters")
        with Horizontal():
            with Vertical(id="pictures"):
                yield PseudosectionPicker()
                yield Section()
            yield ReadingTable()
        yield PlainLabel(id="why", classes="ruled")

    @property
    def result(self) -> CheckResult | None:
        return self.session.current.result if self.session.current else None

    @property
    def _relabelling(self) -> Fault | None:
        """The first fault that relabelling undoes. Later ones assume that it is undone."""
        faults = self.session.current.faults if self.session.current else []
        # Before the survey there is nothing to relabel, and the clips have to be put right.
        if not (self.session.current and self.session.current.taken):
            return None
        return next((each for each in faults if each.can_be_relabelled), None)

    def available_actions(self) -> dict[str, object]:
        state, result = self.session.current, self.result
        return {
            **self.slice_actions(),
            **dict.fromkeys(("next_flag", "decide", "note", "filter", "invert"), result),
            "decide_all": self.selection and self.selection.mask.any(),
            "clear": self.selection,
            "water": state and state.line.id,
            "undo": state and state.decisions,
            "relabel": self._relabelling,
            "repeat": state and state.to_repeat and self.instrument.meter,
        }

    def _arrange(self) -> None:
        wide = self.has_class("-wide")
        picker = self.query_one(PseudosectionPicker)
        table = self.query_one(ReadingTable)
        if picker.picture and not picker.picture.shown.any():
            self.view = 1
        picker.display, table.display = wide or self.view == 0, wide or self.view == 1
        self.query_one(Section).display = wide or self.view == 2
        self.query_one("#pictures").display = wide or self.view != 1
        if self.is_active and not (self.focused and self.focused.display) and self.view != 2:
            (table if self.view == 1 else picker).focus()

    def _show_filters(self) -> None:
        """Apply the filters to the latest result. Those of another line are dropped."""
        state, result, before = self.session.current, self.result, self.selection
        line = self.session.job, state and state.line
        if line != self._line or result is None:
            self._line, self.selection = line, None
        elif before and before.result is not result:
            self.selection = Selection(result, before.filters)
        label = self.label("filters")
        label.display = self.selection is not None
        if self.selection:
            keys = [("e", "Reject or restore"), ("c", "Clear")][not self.selection.mask.any() :]
            text = Text()
            for key, words in keys:
                text += Text.assemble((key, "bold"), f" {words}  ", meta={"key": key})
            label.show(text + plain(f"\u2502 {self.selection}", "bold"))

    def show(self) -> None:
        state, result = self.session.current, self.result
        self._show_filters()
        self.cursor = min(self.cursor, len(result.readings) - 1) if result else 0
        picker, table = self.query_one(PseudosectionPicker), self.query_one(ReadingTable)
        self.cursor = table.show(result, self.cursor, self.selection)
        picker.selection = self.selection
        picker.show(state.picture if state else None, self.cursor if result else None)
        picker.count = len(result.readings) if result else 0
        self.query_one(Section).show(state, self.cursor if result else None)
        self._arrange()
        if not self.has_changed(result, self.cursor, self.app.theme, state and state.settled):
            return
        why = self.label("why")
        if result is None:
            why.border_title = ""
            why.show("Checking..." if state and state.taken else "Nothing is measured yet.")
            return
        title, status, reasons, details = explain_reading(result, self.cursor)
        stage = "provisional" if state and state.is_provisional else "checking..."
        why.border_title = title + (f" ({stage})" if state and not state.settled else "")
        why.show(Text.assemble(table.status(status), plain(reasons, "bold"), "\n", plain(details)))

    def on_row_chosen(self, event: RowChosen) -> None:
        self.cursor = event.row
        self.show()

    def action_view(self) -> None:
        self.view = (self.view + 1) % (2 if self.has_class("-wide") else 3)
        self.set_focus(None)
        self.show()

    def action_next_flag(self) -> None:
        if result := self.result:
            table, order = result.readings, self.query_one(ReadingTable).order
            flagged = ((table["status"] != "good") & ~table["superseded"]).to_numpy()
            # Among selected readings that are all good, the key goes to the next of those.
            any_flagged = flagged[order].any()
            if any_flagged or (self.selection and len(order)):
                ahead = np.roll(order, -1 - int(np.argmax(order == self.cursor)))
                ahead = ahead[flagged[ahead]] if any_flagged else ahead
                self.on_row_chosen(RowChosen(int(ahead[0])))
            else:
                self.tasks.tell(
                    "no reading is selected" if self.selection else "no reading is flagged"
                )

    @in_background
    async def action_filter(self) -> None:
        if result := self.result:
            filters = await ask_filters(result, self.selection.filters if self.selection else ())
            if filters is not None:
                self.selection = Selection(result, tuple(filters)) if filters else None

    def action_clear(self) -> None:
        self.selection = None

    @in_background
    async def action_decide_all(self) -> None:
        if (chosen := self.selection) and (mark := await ask_mark(chosen)):
            work = self.session.mark_readings
            if await self.tasks.run_on_job(work, chosen.result, mark, chosen.filters):
                self.selection = None  # After the next check the filters might select others.

    def action_decide(self, kind: DecisionKind) -> None:
        self.start_on_job(self.session.decide, kind, self.cursor)

    def action_undo(self) -> None:
        self.start_on_job(self.session.undo)

    @in_background
    async def action_relabel(self) -> None:
        fault = self._relabelling
        if fault and await self.tasks.run_on_job(self.session.resolve_fault, "relabel", fault):
            self.tasks.tell("relabelled so far; put the clips right before measuring more")

    @in_background
    async def action_note(self) -> None:
        row = self.cursor
        if text := await Form(f"Reading {row + 1}", {"Note": ""}, str).ask():
            await self.tasks.run_on_job(self.session.decide, "note", row, text)

    @in_background
    async def action_invert(self) -> None:
        if self.result and (steering := await line_inversion(self.result).ask()) is not None:
            self.view = self.view if self.has_class("-wide") else 2
            await self.tasks.run_on_job(self.session.steer, steering)

    @in_background
    async def action_water(self) -> None:
        if answer := await water_form(water_of(self.session.state.decisions), self.result).ask():
            await self.tasks.run_on_job(self.session.set_water, *answer)

    def action_repeat(self) -> None:
        self.app.begin(actions.measure(self.app, repeat=True))
