"""Following an export, or a folder of them, as a maker's software writes it."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lastlook.base_result import Dataset
from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import check_survey
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.survey import Survey
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.registry import contents_of, holds_soundings, is_binary, survey_in
from lastlook.job.database import is_job
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.methods.registry import method_of
from lastlook.progress import Progress, silent
from lastlook.quality import Fault
from lastlook.results import Result, of_lines, of_soundings
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import WaveSounding, together
from lastlook.validation import in_range
from lastlook.workflows.check import Batch, list_folder
from lastlook.workflows.soundings import check_sounding
from lastlook.workflows.survey_io import read_contents, respaced, split_lines

INTERVAL = 0.25
QUIET = 0.6
"""Seconds without a change, after which a file's last sounding is taken to be whole."""
SETTLED = 3.0
"""Seconds without a change, after which a file's problem is no passing state of a rewrite. A
memory card keeps times to 2 s, so until then the content is compared too."""


@dataclass(frozen=True)
class Update:
    path: Path
    result: Result | None = None
    """None if the file cannot be read."""
    alarms: tuple[Fault, ...] = ()
    remark: str = ""


def _whole_lines(text: Text) -> Text:
    return (
        text
        if text.ends_in_newline
        else replace(text, lines=text.lines[:-1] or [""], ends_in_newline=True)
    )


class _Followed:
    def __init__(self, path: Path, spacing: float | None, given: HeaderOverrides) -> None:
        self.path, self._given = path, given
        self.waves: list[Sounding] = []
        """Hits are checked with those of the other files."""
        self.changed = time.monotonic()
        self.problem: InputError | None = None
        self.results: list[Result] = []
        self._soundings: list[Sounding] = []
        """Those that wait for the file to be quiet."""
        self._spacing = spacing
        self._stamp: tuple[int, int] | None = None
        self._digest = b""
        self._settled = False
        self.alarms = Alarms()

    def _read(self, data: bytes, ended: bool) -> list[Dataset]:
        """A last line without its end may be half a number, and waits until the file has ended."""
        if is_job(self.path):
            return split_lines(read_contents(self.path, self._spacing))
        if is_binary(data) or holds_soundings(decode(data, self.path)):
            found = contents_of(data, self.path, True, self._given)
            return (
                list(found)
                if isinstance(found, list)
                else split_lines([respaced(found, self._spacing)])
            )
        text = decode(data, self.path)
        survey = survey_in(text if ended else _whole_lines(text), partial=True)
        return split_lines([respaced(survey, self._spacing)])

    def _news(self) -> bytes | None:
        try:
            status = self.path.stat()
        except OSError:
            return None  # It is between its old self and its new.
        stamp, self._stamp = self._stamp, (status.st_size, status.st_mtime_ns)
        if stamp == self._stamp and self._settled:
            return None
        data = read_bytes(self.path)
        digest, self._digest = self._digest, hashlib.sha256(data).digest()
        return None if digest == self._digest else data

    def look(self) -> Iterator[Update]:
        if update := self._look():
            yield update
        if self._soundings and time.monotonic() - self.changed >= QUIET:
            waiting, self._soundings = self._soundings, []
            self.waves = [own for own in waiting if own.method == "sasw"]
            known = {own.name: own for own in of_soundings(self.results)}
            self.results = []
            for sounding in (own for own in waiting if own.method != "sasw"):
                result = known.get(sounding.name)
                if not (result and result.sounding.readings.equals(sounding.readings)):
                    result = check_sounding(sounding)
                    yield Update(self.path, result, result.faults)
                self.results.append(result)

    def _look(self) -> Update | None:
        try:
            if (data := self._news()) is not None:
                self.changed, self._settled, self.problem = time.monotonic(), False, None
                found = self._read(data, ended=False)
                if surveys := [own for own in found if isinstance(own, Survey)]:
                    return self._check(surveys[-1])
                self._soundings = [own for own in found if isinstance(own, Sounding)]
        except InputError as problem:
            self.problem = problem
        if self._settled or time.monotonic() - self.changed < SETTLED:
            return None
        self._settled = True
        if self.problem:
            return Update(self.path, remark=str(self.problem))
        # No new readings will come to confirm what the last check named.
        alarms = tuple(
            fault for own in of_lines(self.results)[-1:] for fault in self.alarms.new(own)
        )
        return Update(self.path, self.results[-1], alarms) if alarms else None

    def _check(self, survey: Survey) -> Update | None:
        last = next(reversed(of_lines(self.results)), None)
        known = last.survey.resistance if last else survey.resistance[:0]
        grew = np.array_equal(survey.resistance[: len(known)], known, equal_nan=True)
        if last and grew and len(known) == len(survey.readings):
            return None
        if not grew:
            self.alarms = Alarms()
        result = check_survey(survey, earlier=last.inversion if last and grew else None)
        self.results = [result]
        remark = "" if grew else f"{self.path.name} was written anew, with other readings"
        return Update(self.path, result, tuple(self.alarms.new(result)), remark)

    def finish(self) -> None:
        """Check it as ``lastlook check --partial`` would."""
        try:
            found = self._read(read_bytes(self.path), ended=True)
        except InputError as problem:
            self.problem = problem
        else:
            self.waves = [own for own in found if isinstance(own, WaveSounding)]
            found, self.problem = [own for own in found if own not in self.waves], None
            self.results = [method_of(data).check(data, CheckOptions(), silent) for data in found]


class Watcher:
    def __init__(
        self,
        path: Path,
        spacing: float | None = None,
        waves: WaveOptions | None = None,
        given: HeaderOverrides | None = None,
        progress: Progress = silent,
    ) -> None:
        self._options = CheckOptions(spacing=spacing, waves=waves)
        self._given = given or HeaderOverrides()
        self._progress = progress
        if not os.path.isdir(path.parent):
            raise InputError(f"the folder {path.parent} does not exist", path)
        self._path, self._spacing = path, spacing
        self._files: dict[Path, _Followed] = {}

    def _paths(self) -> list[Path]:
        return list_folder(self._path) if os.path.isdir(self._path) else [self._path]

    def _is_bystander(self, file: _Followed) -> bool:
        """A folder also holds notes and pictures."""
        return file.path != self._path and isinstance(file.problem, UnknownFormatError)

    def follow(
        self, idle: float | None = None, stop: Callable[[], object] = bool
    ) -> Iterator[Update]:
        """Until nothing has changed for ``idle`` seconds, or ``stop`` says so."""
        in_range(idle, "the idle time", 0, 1e7, "s")
        changed = time.monotonic()
        while not stop():
            for path in self._paths():
                file = self._files.get(path) or self._files.setdefault(
                    path, _Followed(path, self._spacing, self._given)
                )
                before, hits = file.changed, file.waves
                yield from (update for update in file.look() if not self._is_bystander(file))
                if file.waves is not hits and file.waves:
                    others = [own for own in self._files.values() if own is not file]
                    spreads = {own.station for own in file.waves}
                    yield from (
                        Update(path, own) for own in self._of_waves([*others, file], spreads)
                    )
                if file.changed != before:
                    changed = time.monotonic()
            if idle is not None and time.monotonic() - changed >= idle:
                return
            time.sleep(INTERVAL)

    def _of_waves(
        self, files: Sequence[_Followed], spreads: set[str] | None = None
    ) -> list[Result]:
        every = together([own for file in files for own in file.waves])
        wanted = [own for own in every if spreads is None or own.station in spreads]
        return [method_of(own).check(own, self._options, self._progress) for own in wanted]

    @property
    def followed(self) -> list[Path]:
        """The files that have been read as surveys."""
        return [path for path, file in self._files.items() if file.results or file.waves]

    def alarms(self, path: Path) -> Alarms:
        return self._files[path].alarms

    def finish(self) -> Batch:
        """The verdicts on everything as it now stands."""
        files = [
            self._files.get(path) or _Followed(path, self._spacing, self._given)
            for path in self._paths()
        ]
        for file in files:
            file.finish()
        problems = [file.problem for file in files if file.problem]
        if not any(file.results or file.waves for file in files):
            raise (
                problems[0]
                if problems
                else InputError("no survey came into this folder", self._path)
            )
        return Batch(
            [result for file in files for result in file.results] + self._of_waves(files), problems
        )
