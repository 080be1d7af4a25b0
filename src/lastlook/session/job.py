"""The open job: its lines and soundings, their checks, and the crew's decisions.

Methods may block, and are called from worker threads. A screen only reads the attributes.
"""

import math
import os
import re
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from lastlook.acquisition.acquire import store_verdict
from lastlook.acquisition.background_check import BackgroundCheck, Request
from lastlook.acquisition.callbacks import MessageKind
from lastlook.acquisition.runs import last_run
from lastlook.errors import InputError, LastlookError
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.result import CheckResult
from lastlook.ert.review.filters import Filter
from lastlook.ert.wiring_test.judge import check_wiring_test
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.job.designs import keep_design
from lastlook.job.records import DecisionKind, Line, StoredSounding
from lastlook.job.spreads import record_repair
from lastlook.job.store import Job
from lastlook.job.surveys import wiring_test_of
from lastlook.methods.options import CheckOptions
from lastlook.protocols.design import Design
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Fault, Verdict
from lastlook.report.summaries.decisions import marked_line
from lastlook.report.terminal.site import listed_names
from lastlook.results import Result, of_soundings
from lastlook.session import preferences
from lastlook.session.checked_item import CheckedItem
from lastlook.session.line import LineState
from lastlook.session.site import SiteCache, State
from lastlook.session.soundings import SoundingSession
from lastlook.site.overview import SiteOverview
from lastlook.verdict import worst
from lastlook.workflows.add_files import DataFiles, has_file, store_files
from lastlook.workflows.convert import convert
from lastlook.workflows.correct import write_corrected
from lastlook.workflows.design import write_protocol
from lastlook.workflows.export import write_usable
from lastlook.workflows.handover.write import write_hand_over
from lastlook.workflows.review import Mark, mark_readings, undo_last
from lastlook.workflows.sequences import write_sequence
from lastlook.workflows.soundings import write_models, write_soundings
from lastlook.workflows.write_maps import write_map
from lastlook.workflows.write_reports import write_remeasure, write_report

EXPORTS = {
    "unified": ".ohm",
    "res2dinv": ".dat",
    "res3dinv": "-3d.dat",
    "r2": "-protocol.dat",
    "csv": ".csv",
}


class JobSession:
    """Keeps the open job checked, and writes reports and exports from it."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.lines: dict[int, LineState] = {}
        self.current: LineState | None = None
        self._lock = threading.RLock()
        self.soundings = SoundingSession(self.check, self._lock)
        self.messages: deque[tuple[MessageKind, str]] = deque(maxlen=50)
        self.written: list[Path] = []
        self._site = SiteCache()
        self._opened: list[Path] = []
        warn, note = partial(self.say, "warning"), partial(self.say, "note")
        self._checker = BackgroundCheck(self._checked, warn, note)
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
        return [state for state in list(self.lines.values()) if state.taken or state.measuring]

    @property
    def counted(self) -> list[CheckedItem[Any]]:
        """All lines and soundings that count towards the verdict."""
        return [*self.measured, *self.soundings.counted]

    @property
    def on_site(self) -> list[State]:
        """The lines and soundings that are measured, planned or watched, and not set aside."""
        lines = [each for each in list(self.lines.values()) if each.taken or each.run]
        watched = [current] if (current := self.current) and not current.line.id else []
        soundings = list(self.soundings.states.values())
        return [*lines, *watched, *(each for each in soundings if not each.stored.set_aside)]

    def site_of(self, states: list[State]) -> SiteOverview:
        """Return the overview of ``on_site``, as it was read once, with an item for each state."""
        return self._site.of(states)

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
        folder = Path.cwd() if os.access(".", os.W_OK) else preferences.home()
        with suppress(OSError):  # Opening the job says what is wrong.
            folder.mkdir(parents=True, exist_ok=True)
        job, notes = self._job_at(folder / f"{Path(os.path.abspath(path)).stem}.job"), []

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
        self.soundings.follow_set_aside()
        self.show_added(added.items)
        names = listed_names([path.name for path in files.contents])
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
            run = last_run(job)
        except BaseException:
            if job is not self.job:
                job.close()
            raise
        with self._lock:
            self.soundings.open(job)
            if self.job and self.job is not job:
                self.job.close()
            self.job, self.lines, self.written = job, lines, []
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
            item.last_request = self._checker.request(self.open_job.path, item.record, final)
            if isinstance(item, LineState) and not final:
                self._sketcher.request(self.open_job.path, item.record)

    def expect_readings(self) -> None:
        """Start the process that sketches sections, so that it is ready for the first readings."""
        self._sketcher.start()

    def _item_of(self, request: Request) -> CheckedItem[Any] | None:
        """Return the line or sounding of a request, or None if its job is no longer open."""
        items = self.lines if isinstance(request.item, Line) else self.soundings.states
        return items.get(request.item.id) if self.job and self.job.path == request.job else None

    def _sketched(self, request: Request, section: Inversion | None) -> None:
        if section and isinstance(state := self._item_of(request), LineState):
            state.sketch = section

    def _check_next(self) -> None:
        """Ask for the check of one line or sounding that needs it, the current ones first."""
        items: list[CheckedItem[Any]] = [*self.measured, *self.soundings.states.values()]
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

    def reload_decisions(self, state: LineState) -> None:
        """Read a line's decisions from the job again, and ask for its check."""
        state.set_decisions(self.open_job.decisions(state.line.id))
        if state.wiring and (test := wiring_test_of(self.open_job, state.line)):
            state.wiring = check_wiring_test(test)
        self.check(state)

    def decide(self, kind: DecisionKind, row: int | None = None, text: str = "") -> None:
        """Keep, reject or annotate the reading in this row, from 0; or annotate the line."""
        state, job = self.state, self.open_job
        if kind == "keep" and row is not None and not math.isfinite(state.picture.value[row]):
            raise InputError("this reading has no value to keep; repeat it")
        reading = None if row is None else job.reading_ids(state.line.id)[row]
        job.decide(state.line.id, kind, reading, text=text)
        self.reload_decisions(state)

    def mark_readings(self, result: CheckResult, mark: Mark, filters: Sequence[Filter]) -> None:
        """Reject, restore or keep what the filters select in a result of the current line."""
        state = self.state
        count = mark_readings(self.open_job, state.line, result, mark, filters)
        self.say("note", marked_line(mark, count) + ("; u undoes that" if count else ""))
        self.reload_decisions(state)

    def resolve_fault(self, kind: DecisionKind, fault: Fault) -> None:
        """Relabel the readings so far, or retire them after a repair."""
        state = self.state
        order = state.plan.survey.layout.order.tolist()
        electrodes = (
            sorted(fault.electrodes, key=order.index) if kind == "relabel" else fault.electrodes
        )
        if kind == "repair":
            before_roll = state.spoiled_before_roll(fault)
            record_repair(self.open_job, state.line.id, electrodes, fault.kind, before_roll)
        elif state.taken and fault in state.wiring_faults:
            raise InputError("that fault is in no reading of the line yet; m on Contacts mends it")
        else:
            self.open_job.decide(state.line.id, kind, electrodes=electrodes, text=fault.kind)
        state.alarms.forget(fault)
        self.reload_decisions(state)

    def undo(self) -> None:
        """Undo the last decision about the current line."""
        state = self.state
        self.say("note", undo_last(self.open_job, state.line))
        self.reload_decisions(state)

    def give_up(self, state: LineState | None = None) -> None:
        """Record that the rest of a line's run will not be measured; by default the current's."""
        state, current = state or self.state, self.current
        if run := state.run:
            self.open_job.give_up(self.open_job.run(run.id))
            self.check(self.reload(state.line))
            self.current = current and self.lines[current.line.id]

    def _output_path(self, ending: str, state: LineState | None = None) -> Path:
        """Name a file beside the job after the job and, if one is given, the line."""
        job = self.open_job.path
        name = re.sub(r"[^\w.-]+", "-", state.line.name).strip("-.") if state else job.stem
        return job.with_name("-".join(dict.fromkeys([job.stem, name])) + ending)

    def _note_written(self, path: Path, notes: Sequence[str] = ()) -> Path:
        self.written = [*(earlier for earlier in self.written if earlier != path), path]
        self.say("note", "; ".join([f"wrote {path.name}", *notes]))
        return path

    def _results(self) -> list[Result]:
        if self.verdict is None:
            raise InputError(
                "the check is not finished" if self.counted else "nothing is measured yet"
            )
        return [item.result for item in self.counted if item.result]

    def write_report(self, overwrite: bool = False) -> Path:
        """Write the HTML report beside the job, and return its path."""
        results, path = self._results(), self._output_path("-report.html")
        write_report(results, path, overwrite=overwrite)
        return self._note_written(path)

    def hand_over(self, folder: Path, overwrite: bool = False) -> Path:
        """Write the hand-over. Checks that are up to date are not repeated."""

        def checked() -> list[Result] | None:
            with self._lock:
                items = self.counted
                is_current = all(item.verdict and not item.measuring for item in items)
                return [item.result for item in items if item.result] if is_current else None

        written = write_hand_over(self.open_job, folder, overwrite, checked=checked)
        return self._note_written(written.folder, [written.headline])

    def export(self, to: str, no_bad: bool, overwrite: bool = False) -> Path:
        """Write a file beside the job, and return its path.

        ``to`` is a map format, ``models`` or ``soundings:FORMAT`` for the whole job. For the
        current line it is ``corrected``, ``remeasure[:FORMAT]`` for the list to repeat, or a key of
        ``EXPORTS``. ``no_bad`` leaves the bad readings out of the last of these.
        """
        if to in MAPS:
            path = self._output_path(f"-map.{to}")
            return self._note_written(path, write_map(self._results(), path, overwrite=overwrite))
        if to == "models":
            path = self._output_path("-models.csv")
            write_models(of_soundings(self._results()), path, overwrite=overwrite)
            return self._note_written(path)
        if to.startswith("soundings"):
            soundings = [result.sounding for result in of_soundings(self._results())]
            path = self._output_path(f"-{to.replace(':', '.')}")
            return self._note_written(path, write_soundings(soundings, path, overwrite=overwrite))
        state = self.state
        if to == "corrected":
            self._results()
            if state.result is None or (correction := state.result.correction) is None:
                raise InputError("this line has no surveyed positions yet (8)")
            readings = state.result.readings
            usable = (readings["status"] != "bad") & ~readings["superseded"]
            kept = correction.nominal.select(usable.to_numpy())
            path = self._output_path("-corrected.dat", state)
            notes = write_corrected(replace(correction, nominal=kept), path, overwrite=overwrite)
            return self._note_written(path, notes)
        if to.startswith("remeasure"):
            self._results()
            assert state.result is not None
            to = to.partition(":")[2] or "unified"
            path = self._output_path(f"-remeasure{ENDINGS[to]}", state)
            write_remeasure(state.result, path, to=to, overwrite=overwrite)
            return self._note_written(path)
        # The ending keeps an export from replacing the data file that the job was named after.
        path = self._output_path(f"-{'usable' if no_bad else 'all'}{EXPORTS[to]}", state)
        if no_bad:
            self._results()
            assert state.result is not None
            return self._note_written(path, write_usable(state.result, path, to, overwrite))
        options = CheckOptions(line=state.line.name)
        notes = convert(self.open_job.path, path, to, options=options, overwrite=overwrite)
        return self._note_written(path, notes)

    def keep_design(self, design: Design) -> None:
        """Store the design of a survey in the job, if one is open."""
        if self.job and not (brief := design.brief).is_wiring_test:
            options = {name: getattr(brief, name) for name in ("method", "arrays", "device")}
            focus = [area.tolist() for area in brief.focus]
            keep_design(self.job, design.protocol, options | {"focus": focus})

    def write_sequence(self, protocol: Protocol, to: str) -> None:
        """Write a protocol for a maker's meter under a new name, and keep it in the job."""
        folder = self.job.path.parent if self.job else Path.cwd()
        path, notes = write_sequence(protocol, folder, to)
        if self.job:
            keep_design(self.job, protocol, {})
        self.say("note", "; ".join([f"wrote {path.name}", *notes]))

    def write_design(self, design: Design, to: str) -> None:
        """Write a design and its report under a new name, beside the job if there is one."""
        folder = self.job.path.parent if self.job else Path.cwd()
        names = (folder / f"design{number}{ENDINGS[to]}" for number in count(1))
        path = next(name for name in names if not any(folder.glob(f"{name.stem}[.-]*")))
        notes = write_protocol(design, path, to=to)
        self.keep_design(design)
        write_report(design, report := path.with_suffix(".html"))
        self._note_written(report)
        self._note_written(path, notes)

    def close(self) -> None:
        with self._lock:  # This comes first, so that a late result asks for no further check.
            job, self.job = self.job, None
        self._checker.close()
        self._sketcher.close()
        if job:
            job.close()
