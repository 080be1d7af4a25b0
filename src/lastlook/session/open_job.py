"""The open job: its lines and soundings, and their checks.

Methods may block, and are called from worker threads. A screen only reads the attributes.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from lastlook.acquisition.acquire import store_verdict
from lastlook.acquisition.background_check import BackgroundCheck, Request
from lastlook.acquisition.callbacks import MessageKind
from lastlook.acquisition.runs import last_run
from lastlook.errors import InputError, LastlookError
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.result import CheckResult
from lastlook.instruments.state import state_folder
from lastlook.job.records import Line, StoredSounding
from lastlook.job.set_aside import UnreadFile, unread_files
from lastlook.job.store import Job
from lastlook.quality import Verdict
from lastlook.report.terminal.site import listed_names
from lastlook.results import Result
from lastlook.session import preferences
from lastlook.session.checked_item import CheckedItem
from lastlook.session.line import LineState
from lastlook.session.site import SiteCache, State
from lastlook.session.soundings import SoundingSession
from lastlook.site.overview import SiteOverview
from lastlook.verdict import worst
from lastlook.workflows.importing.files import DataFiles, has_file, store_files


class OpenJob:
    """Opens a job, adds files to it, and keeps all that it holds checked."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.lines: dict[int, LineState] = {}
        self.current: LineState | None = None
        self.unread: list[UnreadFile] = []
        self._lock = threading.RLock()
        self.soundings = SoundingSession(self.check, self._lock)
        self.messages: deque[tuple[MessageKind, str]] = deque(maxlen=50)
        self.written: list[Path] = []
        self.on_sketch: Callable[[], object] = lambda: None
        """Is called from another thread when a line has a new sketch."""
        self._site = SiteCache()
        self._opened: list[Path] = []
        warn, note = partial(self.say, "warning"), partial(self.say, "note")
        self._checker = BackgroundCheck(self._checked, warn, note, on_first_answer=self._answered)
        # The sketcher's errors are dropped, because the checker reports the same ones.
        self._sketcher = BackgroundCheck(self._sketched, lambda _: None, sketch=True)

    def say(self, kind: MessageKind, text: str) -> None:
        """Queue a message for the crew. Any thread may call this."""
        self.messages.append((kind, text))

    @property
    def open_job(self) -> Job:
        """The open job. ``InputError`` is raised if there is none."""
        if self.job is None:
            raise InputError("start or open a job first (1)")
        return self.job

    @property
    def state(self) -> LineState:
        """The current line.

        ``InputError`` is raised if there is none, or it is only being watched.
        """
        if self.current is None:
            raise InputError("there is no line yet; choose a protocol (3)")
        if not self.current.line.id:
            raise InputError("stop watching first (x); that puts the export into the job")
        return self.current

    @property
    def checking(self) -> bool:
        return self._checker.busy

    @property
    def files(self) -> list[Path]:
        """The paths of the last job that was opened, and of the files written from it."""
        return [*self._opened, *self.written]

    @property
    def measured(self) -> list[LineState]:
        """The lines that count towards the verdict."""
        lines = [state for state in list(self.lines.values()) if not state.why_set_aside]
        return [state for state in lines if state.taken or state.measuring]

    @property
    def counted(self) -> list[CheckedItem[Any]]:
        """All lines and soundings that count towards the verdict."""
        return [*self.measured, *self.soundings.counted]

    @property
    def on_site(self) -> list[State]:
        """All that is measured, planned, watched or unread, and is not set aside."""
        lines = [each for each in list(self.lines.values()) if each.taken or each.run]
        watched = [current] if (current := self.current) and not current.line.id else []
        soundings = list(self.soundings.states.values())
        return [
            *(each for each in [*lines, *watched] if not each.why_set_aside),
            *(each for each in soundings if each.measuring or not each.stored.set_aside),
            *(file for file in self.unread if not file.reason),
        ]

    @property
    def reasons(self) -> dict[str, str]:
        """The reason of each line, sounding and file that the crew has set aside, by its name."""
        found = {each.name: each.why_set_aside for each in list(self.lines.values())}
        found |= {each.name: each.stored.reason for each in list(self.soundings.states.values())}
        found |= {file.name: file.reason for file in self.unread}
        return {name: reason for name, reason in found.items() if reason}

    def site_of(self, states: list[State]) -> SiteOverview:
        """Return the overview of ``on_site``, as it was read once, with an item for each state."""
        return self._site.of(states, self.reasons)

    @property
    def site(self) -> SiteOverview:
        return self.site_of(self.on_site)

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict of the site and its items, or None until each has its full check."""
        if self.current and not self.current.line.id:  # An export is still being watched.
            return None
        verdicts = [item.verdict for item in self.counted]
        if not verdicts or None in verdicts:
            return None
        return worst([self.site.verdict, *filter(None, verdicts)])

    def create(self, path: Path) -> None:
        """Create a job and open it. An existing file is never replaced."""
        if os.path.lexists(path):
            raise InputError("there is such a file already; open it, or choose another name", path)
        self._switch_to(Job(path, write=True))

    def open(self, path: Path) -> None:
        """Open a job."""
        self._switch_to(self._job_at(path))

    def open_files(self, path: Path, files: DataFiles) -> None:
        """Copy files into the job in this folder that is named after ``path``, and open it."""
        folder = Path.cwd() if os.access(".", os.W_OK) else state_folder()
        with suppress(OSError):  # Opening the job says what is wrong.
            folder.mkdir(parents=True, exist_ok=True)
        job, notes = self._job_at(folder / f"{Path(os.path.abspath(path)).stem}.job"), list[str]()

        def fill() -> list[Line | StoredSounding]:
            # A job that only shares the file's name may be of another day or another line.
            added = store_files(job, files, has_file(job, next(iter(files.contents.values()))))
            notes.extend(added.joins)
            return added.items

        self._switch_to(job, fill)
        kept = f"{path.name} is left as it is; your decisions go to {job.path}"
        self.say("note", "; ".join([*notes, kept]))

    def add(self, files: DataFiles, join: bool = True) -> None:
        """Copy files into the open job. With ``join``, they join its lines as in a check."""
        added = store_files(self.open_job, files, join)
        self.unread = unread_files(self.open_job)
        self.soundings.follow_set_aside()
        self.show_added(added.items)
        names = listed_names([path.name for path in files.contents])
        if names:
            self.say("note", "; ".join(added.joins) or f"added {names} to this job")

    def show_added(self, added: Sequence[Line | StoredSounding]) -> None:
        """Show and check the lines and soundings that were just added to the job."""
        for item in reversed(added):
            if isinstance(item, Line):
                self.check(self.reload(item))
            else:
                self.soundings.current = self.soundings.reload(item.id)
        with self._lock:  # They were loaded last to first, so that the first is checked first.
            self.lines = dict(sorted(self.lines.items()))
            self.soundings.states = dict(sorted(self.soundings.states.items()))

    def _job_at(self, path: Path) -> Job:
        same = self.job and os.path.realpath(self.job.path) == os.path.realpath(path)
        return self.open_job if same else Job(path, write=True)

    def _switch_to(
        self, job: Job, fill: Callable[[], Sequence[Line | StoredSounding]] = list
    ) -> None:
        """Make ``job`` the open one, after ``fill`` has imported any data into it."""
        try:
            added = [item for item in fill() if isinstance(item, Line)]
            lines = {line.id: LineState.load(job, line) for line in job.lines()}
            run, unread = last_run(job), unread_files(job)
        except BaseException:
            if job is not self.job:
                job.close()
            raise
        with self._lock:
            self.soundings.open(job)
            if self.job and self.job is not job:
                self.job.close()
            self.job, self.lines, self.written, self.unread = job, lines, [], unread
            self.current = lines.get(added[0].id if added else run.line if run else 0)
            self._opened = [job.path]
            self._checker.start()
            self._check_next()
        preferences.remember_job(job.path)

    def reload(self, line: Line) -> LineState:
        """Make a line the current one, as the job now has it."""
        state = LineState.load(self.open_job, line)
        with self._lock:
            if before := self.lines.get(line.id):
                state.latest, state.alarms = before.latest, before.alarms
                state.result, state.last_request = before.result, before.last_request
                if before.result:
                    state.picture.update_from_result(before.result)
                state.settled = before.settled and before.taken == state.taken
                for reading in before.latest:
                    if reading.row > (len(before.result.readings) if before.result else 0):
                        state.picture.set_reading(
                            reading.row - 1, reading.apparent_resistivity, reading.status
                        )
            self.current = self.lines[line.id] = state
        return state

    def check(self, item: CheckedItem[Any], final: bool = True) -> None:
        """Ask for a full check. If not ``final``, ask for a quick one, and for a line's sketch."""
        with self._lock:
            item.settled = False
            if isinstance(item, LineState) and not item.taken:
                return
            first = final and isinstance(item, LineState) and item.wants_first_answer
            item.last_request = self._checker.request(self.open_job.path, item.record, final, first)
            if isinstance(item, LineState) and not final:
                self._sketcher.request(self.open_job.path, item.record)

    def expect_readings(self) -> None:
        """Start the process that sketches sections, so that it is ready for the first readings."""
        self._sketcher.start()

    def _item_of(self, request: Request) -> CheckedItem[Any] | None:
        """Return the line or sounding of a request, or None if its job is no longer open."""
        items = self.lines if isinstance(request.item, Line) else self.soundings.states
        return items.get(request.item.id) if self.job and self.job.path == request.job else None

    def _sketched(self, request: Request, model: Inversion | Volume | None) -> None:
        if model and isinstance(state := self._item_of(request), LineState):
            state.sketch = model
            self.on_sketch()

    def _answered(self, request: Request, result: Result) -> None:
        """Show a first answer. It raises no alarm, and gives no verdict."""
        with self._lock:
            state = self._item_of(request)
            if isinstance(state, LineState) and isinstance(result, CheckResult):
                state.picture.update_from_result(result)
                state.take_result(result, request.number, final=False)

    def _check_next(self) -> None:
        """Ask for the check of one line or sounding that needs it, the current ones first."""
        lines = [state for state in self.lines.values() if state.taken]
        items: list[CheckedItem[Any]] = [*lines, *self.soundings.states.values()]
        if waiting := [item for item in items if not item.settled and not item.measuring]:
            shown = [item for item in waiting if item in (self.current, self.soundings.current)]
            self.check((shown or waiting)[0])

    def _checked(self, request: Request, result: Result | None) -> None:
        with self._lock:
            item = self._item_of(request)
            if isinstance(item, LineState) and isinstance(result, CheckResult):
                self._line_checked(item, result, request)
            elif item:
                item.take_result(result, request.number, request.final)
            if self.job and self._checker.idle:
                self._check_next()

    def _line_checked(self, state: LineState, result: CheckResult, request: Request) -> None:
        """Show a line's new flags, raise its new alarms, and store a verdict that is settled."""
        new_faults = state.alarms.new(result, request.final)
        state.picture.update_from_result(result)
        state.take_result(result, request.number, request.final)
        try:
            for fault in new_faults:
                self.say("alarm", fault.advice)
                self.open_job.log("alarm", fault.advice)
            if state.settled:
                store_verdict(self.open_job, state.line, result)
        except LastlookError as error:
            self.say("warning", str(error))

    def close(self) -> None:
        with self._lock:  # This comes first, so that a late result asks for no further check.
            job, self.job = self.job, None
        self._checker.close()
        self._sketcher.close()
        if job:
            job.close()
