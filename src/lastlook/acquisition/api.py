"""The instrument workflows as plain functions, for the public API."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import MessageKind, OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import PATIENCE
from lastlook.acquisition.download import QUIET, WAIT, download_into
from lastlook.acquisition.gps_receiver import USUAL_RECEIVER
from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.acquisition.upload import upload_over
from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.instruments.catalogue import all_profiles, find_profile
from lastlook.job.records import Line
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.report.summaries.devices import describe_profile
from lastlook.results import Result
from lastlook.sasw.options import WaveOptions
from lastlook.workflows.soundings import read_soundings
from lastlook.workflows.survey_io import PathName, load_protocol, read
from lastlook.workflows.watch import Watcher


class _Script(OperatorCallbacks):
    def __init__(
        self,
        on_reading: Callable[[StoredReading], object] | None = None,
        on_message: Callable[[str, str], object] | None = None,
        on_move: Callable[[tuple[int, ...]], bool] | None = None,
        on_spread: Callable[[float, float], bool] | None = None,
    ) -> None:
        self._on_spread = on_spread
        self._on_reading, self._on_message, self._on_move = on_reading, on_message, on_move

    def say(self, kind: MessageKind, text: str) -> None:
        if self._on_message:
            self._on_message(kind, text)

    def stored(self, readings: list[StoredReading]) -> None:
        if self._on_reading:
            for reading in readings:
                self._on_reading(reading)

    def move_electrodes(self, quadrupole: tuple[int, ...], words: str) -> bool:
        if self._on_spread and self.spacing:
            return self._on_spread(*self.spacing)
        if self._on_move is None:
            raise InputError("this meter's electrodes are moved by hand; give on_move")
        return self._on_move(quadrupole)


def devices() -> list[dict[str, object]]:
    """Every profile, as ``lastlook devices --json`` gives it. A bad one gives a ``UserWarning``."""
    profiles, problems = all_profiles()
    for problem in problems:
        warnings.warn(f"skipped {problem}", stacklevel=2)
    return [describe_profile(profile) for profile in profiles]


def upload(
    protocol: PathName,
    *,
    device: PathName,
    port: str,
    spacing: float | None = None,
    overwrite: bool = False,
    baud: int | None = None,
) -> int:
    """Send a protocol and read it back. Returns how many quadrupoles the meter now holds."""
    loaded = load_protocol(protocol, spacing)
    upload_over(port, find_profile(device), loaded, overwrite, OperatorCallbacks(), baud)
    return len(loaded.quadrupoles)


def acquire(
    job: PathName,
    *,
    device: PathName,
    port: str,
    protocol: PathName | None = None,
    spacing: float | None = None,
    line: str | None = None,
    resume: bool = False,
    repeat: bool = False,
    mended: Sequence[int] = (),
    overwrite: bool = False,
    settings: Mapping[str, float] | None = None,
    baud: int | None = None,
    patience: float = PATIENCE,
    gps_port: str | None = None,
    gps_device: PathName = USUAL_RECEIVER,
    on_reading: Callable[[StoredReading], object] | None = None,
    on_message: Callable[[str, str], object] | None = None,
    on_move: Callable[[tuple[int, ...]], bool] | None = None,
) -> CheckResult:
    """Measure into a job, and return the check of the line. **Current flows.**

    ``settings`` changes the profile's defaults, in SI units. ``on_reading`` gets each reading once
    it is on disk. ``on_message`` gets ``note``, ``warning`` or ``alarm`` and a text; alarms come
    from another thread. A four-terminal meter calls ``on_move`` with the next A, B, M, N, and
    measures when that returns True. ``mended`` names electrodes that were put right before a
    resume; their earlier readings are then listed to repeat. A receiver on ``gps_port`` stamps
    each reading.
    """
    loaded = None if protocol is None else load_protocol(protocol, spacing)
    order = AcquisitionRequest(
        *(Path(job), find_profile(device), port, loaded, line, resume, repeat, overwrite),
        *(settings or {}, baud, patience, mended, gps_port, gps_device),
        kind="line",
    )
    result = run_request(order, _Script(on_reading, on_message, on_move))
    assert isinstance(result, CheckResult)
    return result


def sound(
    job: PathName,
    *,
    device: PathName,
    port: str,
    loop: float | None = None,
    turns: int = 1,
    offset: float | None = None,
    coincident: bool = False,
    sweeps: int | None = None,
    longest: float | None = None,
    along: float | None = None,
    name: str | None = None,
    resume: bool = False,
    repeat: bool = False,
    settings: Mapping[str, float] | None = None,
    baud: int | None = None,
    gps_port: str | None = None,
    on_message: Callable[[str, str], object] | None = None,
    on_move: Callable[[float, float], bool] | None = None,
) -> SoundingResult:
    """Measure a sounding into a job, and return its check. **Current flows.**

    TDEM takes the side of the ``loop``, and stacks while that pays unless ``sweeps`` is given. A
    Schlumberger sounding takes the ``longest`` AB/2. It calls ``on_move`` with the next AB/2 and
    MN/2, and measures when that returns True.
    """
    setup = SoundingSetup(loop, turns, offset, coincident, sweeps, longest, along)
    order = AcquisitionRequest(Path(job), find_profile(device), port, None, name, resume, repeat)
    order = replace(
        order, settings=settings or {}, baud=baud, gps_port=gps_port, setup=setup, kind="sounding"
    )
    result = run_request(order, _Script(None, on_message, None, on_move))
    assert isinstance(result, SoundingResult)
    return result


def download(
    job: PathName,
    *,
    device: PathName,
    port: str,
    baud: int | None = None,
    wait: float = WAIT,
    quiet: float = QUIET,
) -> list[Survey | Sounding]:
    """Fetch an instrument's memory or print-out into a job. Returns the lines that it went to."""
    lines = download_into(
        Path(job), find_profile(device), port, OperatorCallbacks(), baud, wait, quiet
    )
    return [
        read(job, line=own.name) if isinstance(own, Line) else read_soundings(job, line=own.name)[0]
        for own in lines
    ]


def watch(
    path: PathName,
    *,
    spacing: float | None = None,
    idle: float | None = None,
    waves: WaveOptions | None = None,
) -> Iterator[Result]:
    """Yield a check each time that a file, or one in a folder, has new readings.

    After ``idle`` seconds without a change, it yields the final checks and ends.
    """
    watcher = Watcher(Path(path), spacing, waves)
    yield from (update.result for update in watcher.follow(idle) if update.result)
    yield from watcher.finish().results
