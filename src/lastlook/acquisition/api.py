"""The instrument workflows as plain functions, for the public API."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lastlook.acquisition.acquire import run_request
from lastlook.acquisition.callbacks import MessageKind, OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import PATIENCE
from lastlook.acquisition.download import QUIET, WAIT, download_into
from lastlook.acquisition.gps_receiver import USUAL_RECEIVER
from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.acquisition.request import AcquisitionRequest
from lastlook.acquisition.upload import upload_to_port
from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.ert.water import given_water
from lastlook.instruments.catalogue import all_profiles, find_profile
from lastlook.job.records import Line
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.report.summaries.devices import describe_profile
from lastlook.results import Result
from lastlook.sasw.options import WaveOptions
from lastlook.workflows.soundings import read_soundings
from lastlook.workflows.survey_io import Columns, PathName, header_overrides, load_protocol, read
from lastlook.workflows.watch import Watcher


@dataclass
class _ScriptCallbacks(OperatorCallbacks):
    """Passes the events of an acquisition to the functions that a script has given."""

    on_reading: Callable[[StoredReading], object] | None = None
    on_message: Callable[[str, str], object] | None = None
    on_move: Callable[[tuple[int, ...]], bool] | None = None
    on_spread: Callable[[float, float], bool] | None = None
    take_over: bool = False

    def may_take_over(self, message: str) -> bool:
        return self.take_over

    def say(self, kind: MessageKind, text: str) -> None:
        if self.on_message:
            self.on_message(kind, text)

    def stored(self, readings: list[StoredReading]) -> None:
        if self.on_reading:
            for reading in readings:
                self.on_reading(reading)

    def move_electrodes(self, quadrupole: tuple[int, ...], message: str) -> bool:
        if self.on_spread and self.spacing:
            return self.on_spread(*self.spacing)
        if self.on_move is None:
            raise InputError("this meter's electrodes are moved by hand; give on_move")
        return self.on_move(quadrupole)


def devices() -> list[dict[str, object]]:
    """Return every instrument profile, as ``lastlook devices --json`` gives it.

    A profile that cannot be read is skipped with a ``UserWarning``.
    """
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
    """Send a protocol to a multi-electrode meter, and read it back if possible. No current flows.

    Args:
        protocol: A sequence or survey file.
        device: The id of a profile, or a profile's file.
        port: The meter's serial port or URL.
        spacing: The true electrode spacing in metres, in place of the file's.
        overwrite: Erase readings in the meter that no job has.
        baud: A baud rate in place of the profile's.

    Returns:
        The number of quadrupoles that the meter now holds.

    Raises:
        InputError: If the protocol does not suit the meter, or readings would be erased.
        InstrumentError: If the meter or its link fails.
    """
    loaded = load_protocol(protocol, spacing)
    upload_to_port(port, find_profile(device), loaded, overwrite, OperatorCallbacks(), baud)
    return len(loaded.quadrupoles)


def acquire(
    job: PathName,
    *,
    device: PathName,
    port: str,
    protocol: PathName | None = None,
    spacing: float | None = None,
    water_level: float | None = None,
    water_resistivity: float | None = None,
    line: str | None = None,
    resume: bool = False,
    repeat: bool = False,
    mended: Sequence[int] = (),
    roll: int | None = None,
    again: bool = False,
    wiring_test: bool = False,
    cable: int | None = None,
    settle: float | None = None,
    overwrite: bool = False,
    take_over: bool = False,
    settings: Mapping[str, float] | None = None,
    baud: int | None = None,
    patience: float = PATIENCE,
    gps_port: str | None = None,
    gps_device: PathName = USUAL_RECEIVER,
    on_reading: Callable[[StoredReading], object] | None = None,
    on_message: Callable[[str, str], object] | None = None,
    on_move: Callable[[tuple[int, ...]], bool] | None = None,
) -> CheckResult:
    """Measure a resistivity line into a job, and check it. **Current flows.**

    Args:
        job: The job's file, which is created if it does not exist.
        device: The id of a profile, or a profile's file.
        port: The meter's serial port or URL.
        protocol: A sequence or survey file; by default, the protocol that the meter holds.
        spacing: The true electrode spacing in metres, in place of the protocol's.
        water_level: The height of a water surface in metres. Electrodes below it lie on the bed.
        water_resistivity: The water's resistivity in ohm-m. By default it is fitted.
        line: The name of the line to start or to add to.
        resume: Continue an interrupted run.
        repeat: Measure the line's flagged readings again.
        mended: Electrodes that were mended before a resume. Their earlier readings are then listed
            to repeat.
        roll: The number of electrodes by which the spread has moved along the line since its last
            reading; negative if it has moved back. The readings that the line lacks there are
            measured, by default with the line's own protocol.
        again: Measure the line again with its protocol and settings, as a repeat visit. That is a
            line of its own, and each reading has its ``change_percent``.
        wiring_test: Prove the order of the electrodes first. If that fails, nothing else is
            measured.
        cable: The number of take-outs on a cable, for the wiring test.
        settle: Minutes that the meter may spend after the run on the readings that decide
            doubtful readings and faults. By default it takes none.
        overwrite: Erase readings in the meter that no job has.
        take_over: End a Terrameter's own program, which cannot run beside lastlook's.
        settings: Changes to the profile's default settings, in SI units.
        baud: A baud rate in place of the profile's.
        patience: Seconds for which to try to get a lost link back.
        gps_port: The port of a GPS receiver, whose position is stored with each reading: a serial
            port, ``tcp://HOST:PORT`` or ``gpsd://HOST[:PORT]``.
        gps_device: That receiver's profile.
        on_reading: Called with each reading once it is on disk.
        on_message: Called with "note", "warning" or "alarm", and a text. Alarms arrive on another
            thread.
        on_move: Called with the next A, B, M, N of a four-terminal meter, which measures when this
            returns True.

    Returns:
        The check of the line, or of the wiring test if that has failed.

    Raises:
        InputError: If the arguments do not suit each other, the job or the meter.
        InstrumentError: If the meter or its link fails. The stored readings are kept.
        TransmitterError: If the transmitter could not be switched off.
    """
    loaded = None if protocol is None else load_protocol(protocol, spacing)
    request = AcquisitionRequest(
        *(Path(job), find_profile(device), port, loaded, line, resume, repeat, overwrite),
        *(settings or {}, baud, patience, mended, gps_port, gps_device),
        kind="line",
        wiring_test=wiring_test,
        cable=cable,
        settle=settle,
        roll=roll,
        again=again,
        water=given_water(water_level, water_resistivity),
    )
    result = run_request(
        request, _ScriptCallbacks(on_reading, on_message, on_move, take_over=take_over)
    )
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
    """Measure a TDEM or Schlumberger sounding into a job, and check it. **Current flows.**

    Args:
        job: The job's file, which is created if it does not exist.
        device: The id of a profile, or a profile's file.
        port: The instrument's serial port or URL.
        loop: TDEM: the side of the square loop, in metres.
        turns: TDEM: the number of turns of the loop.
        offset: TDEM: the distance of the coil from the loop's centre, in metres.
        coincident: TDEM: the loop is also the receiver.
        sweeps: TDEM: the number of sweeps; by default, until more would gain little.
        longest: Schlumberger: the largest AB/2, in metres.
        along: The sounding's distance along its line, in metres.
        name: The name of the sounding to start or to continue.
        resume: Continue a stored sounding.
        repeat: Measure a TDEM sounding anew, or the bad points of a Schlumberger sounding.
        settings: Changes to the profile's default settings, in SI units.
        baud: A baud rate in place of the profile's.
        gps_port: The port of a GPS receiver, whose position is stored with each reading: a serial
            port, ``tcp://HOST:PORT`` or ``gpsd://HOST[:PORT]``.
        on_message: Called with "note", "warning" or "alarm", and a text.
        on_move: Schlumberger: called with the next AB/2 and MN/2 in metres. The meter measures when
            this returns True.

    Returns:
        The check of the sounding.

    Raises:
        InputError: If the arguments do not suit each other, the job or the instrument.
        InstrumentError: If the instrument or its link fails. The stored readings are kept.
        TransmitterError: If the transmitter could not be switched off.
    """
    setup = SoundingSetup(loop, turns, offset, coincident, sweeps, longest, along)
    request = AcquisitionRequest(Path(job), find_profile(device), port, None, name, resume, repeat)
    request = replace(
        request, settings=settings or {}, baud=baud, gps_port=gps_port, setup=setup, kind="sounding"
    )
    result = run_request(request, _ScriptCallbacks(on_message=on_message, on_spread=on_move))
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
    """Fetch an instrument's memory, files or print-out into a job. No current flows.

    Args:
        job: The job's file, which is created if it does not exist.
        device: The id of a profile, or a profile's file.
        port: The instrument's serial port or URL.
        baud: A baud rate in place of the profile's.
        wait: Seconds to wait for a print-out to begin.
        quiet: Seconds of silence that end a print-out.

    Returns:
        The lines or soundings that received the readings.

    Raises:
        InputError: If the instrument offers no download, or its print-out cannot be read.
        InstrumentError: If the link fails, or there is nothing to fetch.
    """
    profile = find_profile(device)
    entries = download_into(Path(job), profile, port, OperatorCallbacks(), baud, wait, quiet)
    return [
        read(job, line=entry.name)
        if isinstance(entry, Line)
        else read_soundings(job, line=entry.name)[0]
        for entry in entries
    ]


def watch(
    path: PathName,
    *,
    spacing: float | None = None,
    water_level: float | None = None,
    water_resistivity: float | None = None,
    idle: float | None = None,
    waves: WaveOptions | None = None,
    columns: Columns = None,
    provisional: bool = False,
) -> Iterator[Result]:
    """Check a file, or the files in a folder, each time that there are new readings.

    Args:
        path: The file or folder.
        spacing: The true electrode or geophone spacing in metres, in place of the files'.
        water_level: The height of a water surface in metres. Electrodes below it lie on the bed.
        water_resistivity: The water's resistivity in ohm-m. By default it is fitted.
        idle: Seconds without a change after which to yield the final checks and end.
        waves: The options for surface-wave records.
        columns: What each column of a typed table is, such as ``"ab/2:ft,mn/2:ft,-,rho"``.
        provisional: Whether to yield first answers ahead of a large grid's or boreholes' first
            check. They have a failed check named ``provisional``, and so are never ``ok``.

    Yields:
        The check of each survey or sounding that has changed.
    """
    given = header_overrides(None, None, columns=columns)
    water = given_water(water_level, water_resistivity)
    options = CheckOptions(spacing=spacing, waves=waves, overrides=given, water=water)
    watcher = Watcher(Path(path), options, provisional=provisional)
    yield from (update.result for update in watcher.follow(idle) if update.result)
    yield from watcher.finish().results
