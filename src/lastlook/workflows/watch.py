"""Following an export, or a folder of them, as a maker's software writes it."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from lastlook.base_result import Dataset
from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import check_survey
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.first_answer import first_answers
from lastlook.ert.survey import Survey
from lastlook.ert.water import with_water
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.registry import holds_soundings, is_binary, survey_in
from lastlook.formats.water_mark import with_marked_water
from lastlook.job.database import is_job
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.methods.registry import method_of
from lastlook.progress import Progress, silent
from lastlook.quality import Fault
from lastlook.results import Result, of_lines, of_soundings
from lastlook.sasw.records import WaveSounding, join_records
from lastlook.tdem.repeats import with_evidence
from lastlook.validation import in_range
from lastlook.workflows.check import Batch, list_folder
from lastlook.workflows.soundings import check_sounding
from lastlook.workflows.survey_io import (
    read_contents,
    read_known_format,
    split_lines,
    with_line_spacing,
)

T = TypeVar("T")
INTERVAL = 0.25
"""Seconds between two looks at the files."""
QUIET = 0.6
"""Seconds without a change, after which a file's last sounding is taken to be whole."""
SETTLED = 3.0
"""Seconds without a change, after which a file's problem is reported, as it is not being rewritten.
A memory card keeps times to 2 s, so until then the content is compared too."""


@dataclass(frozen=True)
class Update:
    """News of one file: its latest result, the faults that are new, and any warning."""

    path: Path
    result: Result | None = None
    """None if the file cannot be read."""
    alarms: tuple[Fault, ...] = ()
    remark: str = ""


def _is_unchanged(before: Sounding, now: Sounding) -> bool:
    """Return whether a sounding has the same readings, repeats and neighbours as before."""
    counts = {
        tuple(map(len, (getattr(each, "repeats", ()), *getattr(each, "neighbours", ()))))
        for each in (before, now)
    }
    return len(counts) == 1 and before.readings.equals(now.readings)


def _whole_lines(text: Text) -> Text:
    if text.ends_in_newline:
        return text
    return replace(text, lines=text.lines[:-1] or [""], ends_in_newline=True)


class _Followed:
    """One file that is being watched, and what has been read of it."""

    def __init__(self, path: Path, options: CheckOptions, provisional: bool) -> None:
        self.path, self._options, self._provisional = path, options, provisional
        self.waves: list[Sounding] = []
        """The surface-wave records, which are checked together with those of the other files."""
        self.changed = time.monotonic()
        self.problem: InputError | None = None
        self.results: list[Result] = []
        self._soundings: list[Sounding] = []
        """The soundings that are checked once the file has stopped changing."""
        self._stamp: tuple[int, int] | None = None
        self._digest = b""
        self._settled = False
        self.alarms = Alarms()

    def _read(self, data: bytes, ended: bool) -> list[Dataset]:
        """Read the datasets. Until ``ended``, skip an unfinished line: it may be half a number."""
        if is_job(self.path):
            return split_lines(read_contents(self.path, self._options.spacing))
        given = self._options.overrides or HeaderOverrides()
        text = None if is_binary(data) else replace(decode(data, self.path), columns=given.columns)
        if text is None or holds_soundings(text):
            found = read_known_format(data, self.path, True, given)
        else:
            survey = survey_in(text if ended else _whole_lines(text), True, given)
            found = [with_marked_water(survey, data)]
        return split_lines(with_line_spacing(found, self._options.spacing))

    def _changed_content(self) -> bytes | None:
        """Return the file's bytes if they have changed since the last look."""
        try:
            status = self.path.stat()
        except OSError:
            return None  # The file is being replaced.
        stamp = status.st_size, status.st_mtime_ns
        # A database with a write-ahead log grows in that file.
        if stamp == self._stamp and self._settled and not os.path.exists(f"{self.path}-wal"):
            return None
        data = read_bytes(self.path)  # On Windows this fails while its writer has it locked.
        self._stamp = stamp
        digest, self._digest = self._digest, hashlib.sha256(data).digest()
        return None if digest == self._digest else data

    def _set_hits_aside(self, datasets: Sequence[T]) -> list[T]:
        """Keep the surface-wave records in ``waves``, and return the other datasets."""
        self.waves = [dataset for dataset in datasets if isinstance(dataset, WaveSounding)]
        return [dataset for dataset in datasets if dataset not in self.waves]

    def look(self) -> Iterator[Update]:
        """Check the file again if it has changed, and yield what is new."""
        yield from self._look()
        if self._soundings and time.monotonic() - self.changed >= QUIET:
            waiting, self._soundings = self._soundings, []
            others = self._set_hits_aside(waiting)
            known = {result.name: result for result in of_soundings(self.results)}
            self.results = []
            for sounding in with_evidence(others):
                result = known.get(sounding.name)
                if not (result and _is_unchanged(result.sounding, sounding)):
                    before, result = result, check_sounding(sounding)
                    # A new neighbour is news only if it changes what is said about this sounding.
                    is_same = before and before.sounding.readings.equals(sounding.readings)
                    if not (before and is_same and before.advice == result.advice):
                        yield Update(self.path, result, result.faults)
                self.results.append(result)

    def _look(self) -> Iterator[Update]:
        try:
            if (data := self._changed_content()) is not None:
                self.changed, self._settled, self.problem = time.monotonic(), False, None
                found = self._read(data, ended=False)
                if surveys := [dataset for dataset in found if isinstance(dataset, Survey)]:
                    yield from self._check(surveys[-1])
                    return
                self._soundings = [dataset for dataset in found if isinstance(dataset, Sounding)]
        except InputError as problem:
            self.problem = problem
        if self._settled or time.monotonic() - self.changed < SETTLED:
            return
        self._settled = True
        if self.problem:
            yield Update(self.path, remark=str(self.problem))
            return
        # No new readings will come to confirm what the last check named.
        lines = of_lines(self.results)
        alarms = tuple(self.alarms.new(lines[-1])) if lines else ()
        if alarms:
            yield Update(self.path, self.results[-1], alarms)

    def _check(self, survey: Survey) -> Iterator[Update]:
        last = next(reversed(of_lines(self.results)), None)
        known = last.survey.resistance if last else survey.resistance[:0]
        grew = np.array_equal(survey.resistance[: len(known)], known, equal_nan=True)
        if last and grew and len(known) == len(survey.readings):
            return
        if not grew:
            self.alarms = Alarms()
        if self._options.ip is not None:
            survey = replace(survey, needs_ip=self._options.ip)
        survey = with_water(survey, self._options.water)
        earlier = (last.inversion or last.volume) if last and grew else None
        if self._provisional and not earlier:  # They would hide the faults that it has named.
            yield from (Update(self.path, answer) for answer in first_answers(survey))
        result = check_survey(survey, earlier=earlier)
        self.results = [result]
        remark = "" if grew else f"{self.path.name} was written anew, with other readings"
        yield Update(self.path, result, tuple(self.alarms.new(result)), remark)

    def finish(self) -> None:
        """Check the file as ``lastlook check --partial`` would."""
        try:
            found = self._read(read_bytes(self.path), ended=True)
        except InputError as problem:
            self.problem = problem
        else:
            found, self.problem = self._set_hits_aside(found), None
            options = CheckOptions(ip=self._options.ip, water=self._options.water)
            self.results = [method_of(data).check(data, options, silent) for data in found]


class Watcher:
    """Follows a growing file, or a folder of them, and checks the data as they arrive."""

    def __init__(
        self,
        path: Path,
        options: CheckOptions | None = None,
        progress: Progress = silent,
        provisional: bool = False,
    ) -> None:
        """With ``provisional``, first answers come ahead of the check of a large spread."""
        self._provisional = provisional
        self._path, self._options, self._progress = path, options or CheckOptions(), progress
        if not os.path.isdir(path.parent):
            raise InputError(f"the folder {path.parent} does not exist", path)
        self._files: dict[Path, _Followed] = {}

    def paths(self) -> list[Path]:
        """Return the files that are watched, as the folder now has them."""
        return list_folder(self._path) if os.path.isdir(self._path) else [self._path]

    def _file(self, path: Path) -> _Followed:
        return self._files.get(path) or _Followed(path, self._options, self._provisional)

    def _holds_no_data(self, file: _Followed) -> bool:
        """Return True for the notes and pictures that a folder also holds."""
        return file.path != self._path and isinstance(file.problem, UnknownFormatError)

    def follow(
        self, idle: float | None = None, stop: Callable[[], object] = bool
    ) -> Iterator[Update]:
        """Yield updates until nothing has changed for ``idle`` seconds, or ``stop`` is true."""
        in_range(idle, "the idle time", 0, 1e7, "s")
        changed = time.monotonic()
        while not stop():
            looked = time.monotonic()  # A file can change during a long check.
            for path in self.paths():
                file = self._files[path] = self._file(path)
                before, hits = file.changed, file.waves
                yield from (update for update in file.look() if not self._holds_no_data(file))
                if file.waves is not hits and file.waves:
                    others = [other for other in self._files.values() if other is not file]
                    spreads = {hit.station for hit in file.waves}
                    for result in self._check_spreads([*others, file], spreads):
                        yield Update(path, result)
                if file.changed != before:
                    changed = time.monotonic()
            if idle is not None and looked - changed >= idle:
                return
            time.sleep(INTERVAL)

    def _check_spreads(
        self, files: Sequence[_Followed], spreads: set[str] | None = None
    ) -> list[Result]:
        """Check the hits of all the files together, for all spreads or the named ones."""
        every = join_records([hits for file in files for hits in file.waves])
        wanted = [hits for hits in every if spreads is None or hits.station in spreads]
        return [method_of(hits).check(hits, self._options, self._progress) for hits in wanted]

    def alarms(self, path: Path) -> Alarms:
        """Return the record of the faults that were announced for this file."""
        return self._files[path].alarms

    def finish(self) -> Batch:
        """Return the verdicts on all the files as they are now."""
        files = [self._file(path) for path in self.paths()]
        for file in files:
            file.finish()
        problems = [file.problem for file in files if file.problem]
        if not any(file.results or file.waves for file in files):
            empty = InputError("no survey came into this folder", self._path)
            raise problems[0] if problems else empty
        results = [result for file in files for result in file.results]
        return Batch.of(results + self._check_spreads(files), problems)
