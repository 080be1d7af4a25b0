"""Job: a new one, a recent one, or any data file. This is the first screen, and imports little."""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.session import preferences
from lastlook.tui.dialogs import Form, Question
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.choices import Choices
from lastlook.tui.widgets.label import PlainLabel, plain

if TYPE_CHECKING:
    from lastlook.tui.app import Lastlook


async def open_job(app: "Lastlook", path: Path, new: bool = False) -> None:
    tasks = await app.ready()
    from lastlook.job.database import DamagedJobError

    damaged: list[Path] = []

    def open_() -> None:
        try:
            tasks.session.create(path) if new else tasks.session.open(path)
        except DamagedJobError as error:
            damaged.append(Path(error.path or path))
            raise

    if not (tasks.is_free() and await tasks.run_on_job(open_)):
        if damaged:
            await _offer_repair(app, damaged[0])
        return
    state = tasks.session.current
    if state and state.run and state.taken:
        text = f"{state.line.name} has {state.to_come:,} of {state.run.count:,} readings to go."
        answer = await app.push_screen_wait(
            Question("An interrupted run", text, r="Resume it", l="Look at it first")
        )
        await app.action_go(
            "review" if answer != "r" else "measure" if tasks.instrument.meter else "instrument"
        )
    elif tasks.session.soundings.states and not (state and state.taken):
        await app.action_go("soundings")
    else:
        await app.action_go("review" if state and state.taken else "instrument")


async def _offer_repair(app: "Lastlook", path: Path) -> None:
    """Ask whether to repair a damaged job. If so, say what is lost and open the copy."""
    from lastlook.workflows.repair import Repair, repair, repaired_name

    tasks, copy = await app.ready(), repaired_name(path)
    text = f"All that can be read from {path.name} can be saved as {copy.name}. It stays as it is."
    question = Question("This job is damaged", text, r="Repair it", n="Not now")
    if await app.push_screen_wait(question) != "r":
        return
    done: list[Repair] = []
    if await tasks.run_on_job(lambda: done.append(repair(path, copy)), "repairing"):
        await app.push_screen_wait(Question("Repaired", str(done[0]), o="Open it"))
        await open_job(app, copy)


def _new_path(name: str) -> Path:
    if not name or "\0" in name:
        raise InputError("give the job a name")
    path = Path(os.path.expanduser(name if name.endswith(".job") else f"{name}.job"))
    if os.path.lexists(path):
        raise InputError(f"{path} exists; open it, or choose another name")
    return path


class JobScreen(BaseScreen):
    HELP = (
        "A job is one file that keeps every reading, flag and note of a site. Opening a data file "
        "copies it into a job in this folder; reciprocals of the current line join that line. "
        "Choose a line to make it the current one."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New job"),
        Binding("o", "open", "Open"),
        Binding("t", "app.sunlight", "Sunlight"),
    ]
    _listed: object = None

    def body(self) -> ComposeResult:
        yield PlainLabel(
            plain("\nlastlook: can we leave the site, and if not, what do we fix?\n", "bold"),
            classes="line",
        )
        yield Choices()

    def on_mount(self) -> None:
        self._list({})

    def _list(self, lines: dict[int, str], own: Path | None = None) -> None:
        options: list[Option | None] = [
            Option("New job", "new"),
            Option("Open a job, or any data file", "open"),
        ]
        self._recent = [
            path for path in preferences.recent_jobs() if not own or path != own.resolve()
        ]
        if lines:
            options += [
                None,
                *(Option(plain(words), f"line {id_}") for id_, words in lines.items()),
            ]
        if self._recent:
            options.append(None)
        for number, path in enumerate(self._recent):
            options.append(
                Option(plain(f"Recent: {path.name}  in {path.parent}"), f"recent {number}")
            )
        choices = self.query_one(OptionList)
        place = choices.highlighted or 0
        choices.set_options(options)
        choices.highlighted = min(place, choices.option_count - 1)

    def show(self) -> None:
        session, lines = self.tasks.session, {}
        for id_, state in list(session.lines.items()):
            if state.taken or state.run:
                verdict = f", {state.result.verdict}" if state.result and state.settled else ""
                rest = f", {state.to_come:,} to go" if state.run else ""
                mark = "\u25b6" if state is session.current else " "
                lines[id_] = (
                    f"{mark} Line {state.line.name}: {state.taken:,} readings{rest}{verdict}"
                )
        if count := len(session.soundings.states):
            lines[0] = f"  {count} sounding{'s' * (count > 1)}"
        if self._listed != (listed := (lines, session.job and session.job.path)):
            self._listed = listed
            self._list(lines, session.job.path if session.job else None)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        kind, _, number = (event.option.id or "").partition(" ")
        if kind == "recent":
            self.shell.begin(open_job(self.shell, self._recent[int(number)]))
        elif kind != "line":
            self.action_new() if kind == "new" else self.action_open()
        elif number == "0":
            self.shell.begin(self.shell.action_go("soundings"))
        elif self.tasks.is_free():
            state = self.tasks.session.current = self.tasks.session.lines[int(number)]
            self.shell.begin(self.shell.action_go("measure" if state.run else "review"))

    def action_new(self) -> None:
        async def new() -> None:
            form = Form("New job", {"Name, in this folder": f"site-{date.today()}"}, _new_path)
            if path := await self.app.push_screen_wait(form):
                await open_job(self.shell, path, new=True)

        self.shell.begin(new())

    def action_open(self) -> None:
        async def open_() -> None:
            if path := await self.app.push_screen_wait(FileDialog("Open a job or a data file")):
                await open_job(self.shell, path)

        self.shell.begin(open_())
