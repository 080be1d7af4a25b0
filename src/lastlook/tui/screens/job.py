"""The Job screen, which starts or opens a job. It is shown first, so it imports little."""

import os
from datetime import date
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.session import preferences
from lastlook.tui.base_app import BaseApp, in_background
from lastlook.tui.dialogs import Form
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.choices import Choices
from lastlook.tui.widgets.label import PlainLabel, plain


async def open_job(app: BaseApp, *paths: Path, ask_columns: bool = False) -> None:
    """Open a job and data files as ``opening.open_paths`` does, once the libraries have loaded."""
    await app.ready()
    from lastlook.tui.opening import open_paths

    await open_paths(app, paths, ask_columns)


def _new_path(name: str) -> Path:
    if not name or "\0" in name:
        raise InputError("give the job a name")
    path = Path(os.path.expanduser(name if name.lower().endswith(".job") else f"{name}.job"))
    if os.path.lexists(path):
        raise InputError(f"{path} exists; open it, or choose another name")
    return path


def _was_used_today(path: Path) -> bool:
    try:
        return date.fromtimestamp(path.stat().st_mtime) == date.today()
    except OSError:
        return False


class JobScreen(BaseScreen):
    HELP = (
        "A job is one file that keeps every reading, flag and note of a site. o opens a job, or "
        "copies a data file into one: open each file of the site in turn. Reciprocals and "
        "roll-along parts join their line. Choose a line to make it the current one; 7 shows the "
        "whole site. c opens a typed table, and first asks what its columns are."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New job"),
        Binding("o", "open", "Open"),
        Binding("c", "open_table", "Columns"),
        Binding("t", "app.sunlight", "Sunlight"),
    ]

    def body(self) -> ComposeResult:
        title = "\nlastlook: can we leave the site, and if not, what do we fix?\n"
        yield PlainLabel(plain(title, "bold"), classes="line")
        yield Choices()

    def on_mount(self) -> None:
        self._list({})
        if self._recent and _was_used_today(self._recent[0]):  # The day's work goes on.
            choices = self.query_one(OptionList)
            choices.highlighted = choices.get_option_index("recent 0")

    def _list(self, lines: dict[int, str], current: Path | None = None) -> None:
        """List the labels in ``lines`` by their id, and the recent jobs but the ``current`` one."""
        current = current and current.resolve()
        self._recent = [path for path in preferences.recent_jobs() if path != current]
        recent = [f"Recent: {path.name}  in {path.parent}" for path in self._recent]
        options: list[Option | None] = [Option("New job", "new")]
        options.append(Option("Open a job, or any data file", "open"))
        for kind, labels in (("line", lines), ("recent", dict(enumerate(recent)))):
            if labels:
                options.append(None)
                options += [Option(plain(text), f"{kind} {key}") for key, text in labels.items()]
        choices = self.query_one(OptionList)
        place = choices.highlighted or 0
        choices.set_options(options)
        choices.highlighted = min(place, choices.option_count - 1)

    def show(self) -> None:
        session, lines = self.session, {}
        for id_, state in list(session.lines.items()):
            if state.taken or state.run:
                verdict = f", {state.verdict_text}" if state.verdict else ""
                verdict = ", set aside" if state.why_set_aside else verdict
                rest = f", {state.to_come:,} to go" if state.run else ""
                mark = "\u25b6" if state is session.current else " "
                lines[id_] = f"{mark} Line {state.name}: {state.taken:,} readings{rest}{verdict}"
        if count := len(session.soundings.states):
            lines[0] = f"  {count} sounding{'s' if count > 1 else ''}"
        if self.has_changed(lines, session.job and session.job.path):
            self._list(lines, session.job.path if session.job else None)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        kind, _, number = (event.option.id or "").partition(" ")
        if kind == "recent":
            self.app.begin(open_job(self.app, self._recent[int(number)]))
        elif kind != "line":
            self.action_new() if kind == "new" else self.action_open()
        elif number == "0":
            self.app.begin(self.app.action_go("soundings"))
        elif self.tasks.is_free():
            state = self.session.current = self.session.lines[int(number)]
            self.app.begin(self.app.action_go("measure" if state.run else "review"))

    @in_background
    async def action_new(self) -> None:
        fields = {"Name, in this folder": f"site-{date.today()}"}
        if path := await Form("New job", fields, _new_path).ask():
            await open_job(self.app, path)

    @in_background
    async def action_open(self) -> None:
        if path := await FileDialog("Open a job or a data file").ask():
            await open_job(self.app, path)

    @in_background
    async def action_open_table(self) -> None:
        if path := await FileDialog("Open a table, and name its columns").ask():
            await open_job(self.app, path, ask_columns=True)
