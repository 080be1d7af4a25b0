"""The Protocol screen, which shows a protocol's coverage and duration, and uploads it."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from lastlook.acquisition.runs import time_for
from lastlook.errors import InputError, SeveralLinesError
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.job.designs import designs
from lastlook.protocols.arrays import ARRAYS, standard_array
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.ert import duration, figure
from lastlook.report.terminal.pseudosection import PseudosectionData
from lastlook.tui import next_run
from lastlook.tui.base_app import in_background
from lastlook.tui.cables import cables_are_known
from lastlook.tui.dialogs import Form, Menu, Question, optional_number, shown_number, typed_whole
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.choices import PreviewedChoices
from lastlook.tui.widgets.label import PlainLabel, plain
from lastlook.tui.widgets.plots import Pseudosection
from lastlook.validation import check_spacing
from lastlook.workflows.survey_io import load_protocol

FILE, KEPT = "file", "kept "
MAKERS = {
    "electre": "IRIS Syscal (Electre)",
    "abem-xml": "ABEM Terrameter LS",
    "abem-org": "ABEM Terrameter SAS",
    "supersting": "AGI SuperSting",
    "ohmpi": "OhmPi",
    "unified": "Unified (pyGIMLi, BERT)",
}
MOST_ELECTRODES = 1024


@dataclass(frozen=True)
class Choice:
    """The array or the file that is chosen, and the settings of the line."""

    array: str = next(iter(ARRAYS))
    file: Path | None = None
    name: str = ""
    electrodes: int = 32
    spacing: float | None = None
    reciprocals: bool = False
    kept: Protocol | None = None
    """The job's design that is chosen, if it is one."""
    line: str | None = None
    """The name of the line in a file that has several."""

    def build(self) -> tuple[Protocol, PseudosectionData] | None:
        if self.kept:
            protocol = self.kept
        elif self.array != FILE:
            spacing = self.spacing or 2.0
            protocol = standard_array(self.array, self.electrodes, spacing, self.reciprocals)
        elif self.file:
            protocol = load_protocol(self.file, self.spacing, self.line)
        else:
            return None
        picture = PseudosectionData.of(protocol.survey)
        return replace(protocol, name=self.name or protocol.name), picture

    def edited(
        self, name: str, spacing: str = "", electrodes: str = "", reciprocals: str = "no"
    ) -> "Choice":
        if self.kept:
            return replace(self, name=name)
        metres = optional_number(spacing, "spacing")
        check_spacing(metres)
        if self.array == FILE:
            return replace(self, name=name, spacing=metres)
        if not 4 <= (count := typed_whole(electrodes, "number of electrodes")) <= MOST_ELECTRODES:
            raise InputError(f"a line has 4 to {MOST_ELECTRODES:,} electrodes")
        if reciprocals.lower() not in ("yes", "y", "no", "n"):
            raise InputError("reciprocals are yes or no")
        both = reciprocals.lower().startswith("y")
        return replace(self, name=name, spacing=metres, electrodes=count, reciprocals=both)


class ProtocolScreen(BaseScreen):
    HELP = (
        "Choose an array, or any sequence or survey file. Each dot is a reading. e sets the line's "
        "name, spacing and electrodes. Enter makes it the job's next line, sends it to the meter "
        "and reads it back. No current flows.\n\n"
        "w writes it as a maker's sequence, and needs no instrument.\n\n"
        "9 designs a protocol that resolves more in the same time. The job's designs are listed "
        "after the arrays."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("u", "upload", "Upload"),
        Binding("w", "write", "Write"),
        Binding("e", "edit", "Edit the line"),
        Binding("o", "open", "Open"),
    ]
    choice = Choice()
    _built: tuple[Choice, Protocol, PseudosectionData] | None = None
    _kept: Sequence[Protocol] = ()
    _followed: object = None

    def body(self) -> ComposeResult:
        with Horizontal():
            names = [Option(name.capitalize(), name) for name in ARRAYS]
            yield PreviewedChoices(*names, None, Option("From a file", FILE), id="arrays")
            with Vertical():
                yield PlainLabel(id="plan-facts", classes="line")
                yield Pseudosection()

    def further_work(self) -> str:
        return "for another line, e names it and enter uploads. When all is done, go to 7"

    def on_screen_resume(self) -> None:
        self.app.begin(self._follow_job())

    async def _follow_job(self) -> None:
        """List the job's designs, and take the electrodes of its spread if that has changed."""
        job, state, listed = self.session.job, self.session.current, self.query_one(OptionList)
        kept = [each.protocol for each in designs(job)] if job else []
        if len(kept) != len(self._kept) or not all(map(Protocol.matches, kept, self._kept)):
            for index in range(len(self._kept)):
                listed.remove_option(f"{KEPT}{index}")
            listed.add_options(Option(plain(p.name), f"{KEPT}{i}") for i, p in enumerate(kept))
            self._kept = kept
            listed.highlighted = 0 if self.choice.kept else listed.highlighted
        if state and state.plan.survey.layout.kind == "line":
            spread = state.spread.take_outs, state.tape.spacing
        elif kept:
            spread = len(kept[-1].points), kept[-1].survey.layout.spacing
        else:
            return
        if self._followed != (followed := (job, spread)) and self.choice.array != FILE:
            self._followed, spacing = followed, float(f"{spread[1]:.4g}")
            await self._choose(replace(self.choice, electrodes=spread[0], spacing=spacing))

    async def _choose(self, choice: Choice) -> Protocol | None:
        self.choice = choice
        if self._built is None or self._built[0] != choice:
            try:
                built = await asyncio.to_thread(choice.build)
            except InputError:
                self.choice, self._built = replace(choice, file=None), None
                raise
            if choice != self.choice:
                return None
            self._built = built and (choice, *built)
        return self._built[1] if self._built else None

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        array = event.option.id or ""
        kept = self._kept[int(array.removeprefix(KEPT))] if array.startswith(KEPT) else None
        self.choice = replace(self.choice, array=array, kept=kept)
        self.app.begin(self._build())

    async def _build(self) -> None:
        """Build the choice as it is when this runs, since it may have changed meanwhile."""
        await self._choose(self.choice)

    def on_option_list_option_selected(self) -> None:
        if self.choice.array == FILE and self.choice.file is None:
            self.action_open()
        else:
            self.action_upload()

    def _describe(self, protocol: Protocol) -> str:
        survey, count = protocol.survey, len(protocol.quadrupoles)
        spread = f"{len(survey.used)} electrodes at {figure(survey.layout.spacing)} m"
        time = "w writes it for a maker's meter. Connect an instrument (2) to upload it."
        if meter := self.instrument.meter:
            settings = self.instrument.settings(meter.profile)
            seconds = time_for(protocol, meter.profile, settings) or 0
            walking = "" if self.instrument.switches else " and the walking"
            time = f"About {duration(seconds)}{walking}, with {settings}."
        return "\n".join(
            [f"{protocol.name}: {count:,} readings, {spread}", time, *protocol.warnings]
        )

    def show(self) -> None:
        built, nothing = self._built, "Enter opens a sequence or a survey file."
        if self.has_changed(id(built), self.instrument.meter, dict(self.instrument.asked)):
            self.label("plan-facts").show(self._describe(built[1]) if built else nothing)
        self.query_one(Pseudosection).show(built[2] if built else None)

    @in_background
    async def action_open(self) -> None:
        if path := await FileDialog("Open a sequence or a survey").ask():
            choice = replace(self.choice, array=FILE, file=path, spacing=None, kept=None, line=None)
            try:
                await self._choose(choice)
            except SeveralLinesError as error:
                names = {str(index): name for index, name in enumerate(error.names)}
                if (index := await Menu("Which line?", names).ask()) is None:
                    return
                await self._choose(replace(choice, line=names[index]))
            finally:
                self.query_one(OptionList).highlighted = len(ARRAYS)

    @in_background
    async def action_edit(self) -> None:
        choice = self.choice
        fields = {"Name of the line": choice.name, "Spacing m": shown_number(choice.spacing)}
        if choice.kept:
            del fields["Spacing m"]
        elif choice.array != FILE:
            fields["Spacing m"] = shown_number(choice.spacing or 2)
            fields["Electrodes"] = str(choice.electrodes)
            fields["Reciprocals"] = "yes" if choice.reciprocals else "no"
        if edited := await Form("The line", fields, choice.edited).ask():
            await self._choose(edited)

    @in_background
    async def action_upload(self) -> None:
        if not (protocol := await self._choose(self.choice)):
            return
        if self.instrument.meter:
            names = [state.name for state in self.session.lines.values()]
            is_new_line = self.choice.name not in ("", *names)
            await next_run.upload(self.app, protocol, is_new_line)
            return
        text = "For a meter that lastlook does not drive, write the protocol as a file."
        answers = {"c": "Connect one", "w": "Write the file"}
        answer = await Question("No instrument is connected", text, **answers).ask()
        if answer == "c":
            await self.app.action_go("instrument")
        elif answer == "w":
            self.action_write()

    @in_background
    async def action_write(self) -> None:
        if not (protocol := await self._choose(self.choice)):
            return
        formats = {to: f"{MAKERS.get(to, to)}, {ENDINGS[to]}" for to in MAKERS | ENDINGS}
        to = await Menu("Write the sequence for", formats).ask()
        if to and await cables_are_known(self.app, to, len(protocol.points)):
            await self.tasks.run_on_job(self.session.write_sequence, protocol, to, doing="writing")
