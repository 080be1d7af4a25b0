"""Protocol: choose one, see what it covers and costs, and upload it."""

import asyncio
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.protocols.arrays import ARRAYS, standard_array
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.ert import duration, figure
from lastlook.report.terminal.pseudosection import PseudosectionData
from lastlook.session.hints import next_step
from lastlook.session.instrument import time_for
from lastlook.tui.actions import run_after_memory_check
from lastlook.tui.dialogs import Form, typed_number, typed_whole
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.choices import PreviewedChoices
from lastlook.tui.widgets.label import PlainLabel
from lastlook.tui.widgets.plots import Pseudosection
from lastlook.validation import check_spacing
from lastlook.workflows.survey_io import load_protocol

FILE = "file"
MOST_ELECTRODES = 1024


@dataclass(frozen=True)
class Choice:
    array: str = next(iter(ARRAYS))
    file: Path | None = None
    name: str = ""
    electrodes: int = 32
    spacing: float | None = None
    reciprocals: bool = False

    def build(self) -> tuple[Protocol, PseudosectionData] | None:
        if self.array != FILE:
            protocol = standard_array(
                self.array, self.electrodes, self.spacing or 2.0, self.reciprocals
            )
        elif self.file:
            protocol = load_protocol(self.file, self.spacing)
        else:
            return None
        return replace(protocol, name=self.name or protocol.name), PseudosectionData.of(
            protocol.survey
        )

    def edited(
        self, name: str, spacing: str, electrodes: str = "", reciprocals: str = "no"
    ) -> "Choice":
        metres = typed_number(spacing, "spacing") if spacing else None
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
        "9 designs a protocol that resolves more in the same time."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("u", "upload", "Upload"),
        Binding("e", "edit", "Edit the line"),
        Binding("o", "open", "Open"),
    ]
    choice = Choice()
    _built: tuple[Choice, Protocol, PseudosectionData] | None = None
    _facts: tuple[object, str] = None, ""

    def body(self) -> ComposeResult:
        with Horizontal():
            names = [Option(name.capitalize(), name) for name in ARRAYS]
            yield PreviewedChoices(*names, None, Option("From a file", FILE), id="arrays")
            with Vertical():
                yield PlainLabel(id="plan-facts", classes="line")
                yield Pseudosection()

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
        self.choice = replace(self.choice, array=event.option.id or "")
        self.shell.begin(self._choose(self.choice))

    def on_option_list_option_selected(self) -> None:
        if self.choice.array == FILE and self.choice.file is None:
            self.action_open()
        else:
            self.action_upload()

    def _describe(self, protocol: Protocol) -> str:
        instrument, count = self.tasks.instrument, len(protocol.quadrupoles)
        spread = (
            f"{len(protocol.survey.used)} electrodes at {figure(protocol.survey.layout.spacing)} m"
        )
        time = "Connect an instrument (2) to see the time."
        if meter := instrument.meter:
            settings = instrument.settings(meter.profile)
            seconds = time_for(protocol, meter.profile, settings) or 0
            walking = "" if instrument.switches else " and the walking"
            time = f"About {duration(seconds)}{walking}, with {settings}."
        return "\n".join(
            [
                f"{protocol.name}: {count:,} readings, {spread}",
                time,
                *(words.replace("--spacing", "e") for words in protocol.warnings),
            ]
        )

    def show(self) -> None:
        instrument = self.tasks.instrument
        if self._facts[0] != (stamp := (id(self._built), instrument.meter, dict(instrument.asked))):
            self._facts = (
                stamp,
                self._describe(self._built[1])
                if self._built
                else "Enter opens a sequence or a survey file.",
            )
        self.label("plan-facts").show(self._facts[1])
        self.query_one(Pseudosection).show(self._built[2] if self._built else None)

    def action_open(self) -> None:
        async def open_() -> None:
            if path := await self.app.push_screen_wait(FileDialog("Open a sequence or a survey")):
                self.choice = replace(self.choice, array=FILE, file=path, spacing=None)
                self.query_one(OptionList).highlighted = len(ARRAYS)
                await self._choose(self.choice)

        self.shell.begin(open_())

    def action_edit(self) -> None:
        async def edit() -> None:
            own = self.choice
            usual = "" if own.array == FILE else "2"
            fields = {
                "Name of the line": own.name,
                "Spacing m": f"{own.spacing:g}" if own.spacing else usual,
            }
            if own.array != FILE:
                fields |= {
                    "Electrodes": str(own.electrodes),
                    "Reciprocals": "yes" if own.reciprocals else "no",
                }
            if choice := await self.app.push_screen_wait(Form("The line", fields, own.edited)):
                await self._choose(choice)

        self.shell.begin(edit())

    def action_upload(self) -> None:
        async def upload() -> None:
            instrument, protocol = self.tasks.instrument, await self._choose(self.choice)
            if protocol and await run_after_memory_check(
                self.shell, "uploading", partial(instrument.upload, protocol)
            ):
                await self.shell.action_go(next_step(instrument)[0])

        self.shell.begin(upload())
