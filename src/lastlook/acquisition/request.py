"""What the user has asked to measure, and the run that this continues or starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import PATIENCE, InstrumentConnection
from lastlook.acquisition.gps_receiver import USUAL_RECEIVER
from lastlook.acquisition.measure_line import Measurement
from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
)
from lastlook.acquisition.roll import (
    NO_SPREAD,
    connections,
    fits_spread,
    make_roll,
    plan_roll,
    unstarted_roll,
)
from lastlook.acquisition.run_choice import Intent, Options, measured_line, new_run, options_for
from lastlook.acquisition.runs import (
    last_run,
    line_of,
    line_protocol,
)
from lastlook.acquisition.wiring_test import require_switching
from lastlook.errors import InputError, StoppedError
from lastlook.ert.flags.reciprocals import are_among
from lastlook.ert.survey import Water
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile
from lastlook.job.records import Line, Run
from lastlook.job.spreads import meter_protocol, record_repair, spread_of
from lastlook.job.store import Job
from lastlook.protocols.protocol import Protocol
from lastlook.workflows.survey_io import PathName


@dataclass(frozen=True)
class AcquisitionRequest:
    """What the user has asked to measure. ``lastlook.acquire`` describes the fields."""

    job: Path
    profile: Profile
    port: str
    protocol: Protocol | None = None
    line: str | None = None
    resume: bool = False
    repeat: bool = False
    overwrite: bool = False
    settings: Mapping[str, float | None] = field(default_factory=dict)
    baud: int | None = None
    patience: float = PATIENCE
    mended: Sequence[int] = ()
    """The electrodes that were mended since the line's last reading."""
    gps_port: str | None = None
    gps_device: PathName = USUAL_RECEIVER
    setup: SoundingSetup = field(default_factory=SoundingSetup)
    kind: Literal["line", "sounding"] | None = None
    """If this is None, the instrument, the set-up and the job decide."""
    wiring_test: bool = False
    cable: int | None = None
    settle: float | None = None
    """The minutes that may be spent on settling doubts; None to spend none."""
    roll: int | None = None
    """The electrodes by which the spread has moved since the line's last reading."""
    again: bool = False
    """Measure a line again, as a repeat visit."""
    water: Water | None = None
    """The water over the line from now on; None to leave that as it is."""


def _read_protocol(job: Job, meter: InstrumentConnection, crew: OperatorCallbacks) -> Protocol:
    if not isinstance(meter.driver, SequenceDriver):
        raise InputError(f"{meter.profile.id} holds no protocol; give one with --protocol")
    if meter.driver.READS_BACK and meter.driver.memory.state in ("EMPTY", "LOADING"):
        raise InputError("the meter holds no protocol; upload one, or give --protocol")
    for test in job.runs():  # These runs have taken the place of the protocol.
        if test.purpose in ("wiring", "settle") and test.token == meter.driver.memory.token:
            earlier = (run for run in job.survey_runs(test.line) if run.id < test.id)
            return meter_protocol(job, [run for run in earlier if run.purpose != "settle"][-1])
    return meter.retry(lambda: meter.sequence_driver.read_back(crew.progress), crew)


def _has_all_of(job: Job, run: Run, protocol: Protocol) -> bool:
    """Return True if a protocol on the take-outs has every step of a run after a roll."""
    return bool(are_among(meter_protocol(job, run).quadrupoles, protocol.quadrupoles).all())


def run_to_continue(job: Job, request: AcquisitionRequest) -> Run | None:
    """Return the run, finished or not, that the request continues; None if it starts a new one."""
    run = last_run(job, request.line)
    if run is None and request.repeat:
        raise InputError("there is no line whose readings could be repeated", job.path)
    if run is None:
        return None
    if request.roll is not None and request.resume:
        spread = spread_of(job, run.line)
        if request.roll != spread.rolled - spread.rolled_before:
            raise InputError(
                f"the last run did not follow a roll of {request.roll}; give --resume to go on "
                "with it, or --roll for the next spread",
                job.path,
            )
        return run
    if request.resume and request.protocol:
        # A job that was killed among its repeats is resumed with the line's own protocol.
        if any(
            job.protocol(earlier).matches(request.protocol) for earlier in job.survey_runs(run.line)
        ):
            return run
        if spread_of(job, run.line).was_moved and _has_all_of(job, run, request.protocol):
            return run
        if run.is_open:
            cause = f"its interrupted run has another protocol than {request.protocol.name}"
            raise InputError(f"{cause}; leave out --protocol", job.path)
        return None
    if run.is_open and run.done and not request.resume and run.purpose != "settle":
        raise InputError(
            f"{line_of(job, run).name} stopped at reading {run.done:,} of {run.count:,}. "
            "Go on with --resume, or start another line with --line NAME",
            job.path,
        )
    return run if request.resume or (request.repeat and request.roll is None) else None


def record_mended(job: Job, run: Run | None, electrodes: Sequence[int]) -> None:
    if run is None:
        raise InputError("--mended goes with --resume or --repeat, on a line that has readings")
    spread = spread_of(job, run.line)
    if not all(number in spread.electrodes for number in electrodes):
        raise InputError(f"--mended takes electrodes from {spread.first} to {spread.last}")
    record_repair(job, run.line, electrodes)


def _measured_line(job: Job, request: AcquisitionRequest, to: str) -> Line:
    """Return the line that a roll or a repeat visit is about."""
    if request.line is not None:
        job.line(request.line)
    if (line := measured_line(job, request.line)) is None:
        raise InputError(f"there is no measured line to {to}", job.path)
    return line


def _rolled_run(measurement: Measurement, line: Line, by: int, protocol: Protocol | None) -> Run:
    """Record a roll, and return its run; or the line's last, if the spread has nothing new."""
    job, meter = measurement.job, measurement.meter
    roll = plan_roll(job, line, by, meter, protocol)
    run = make_roll(job, roll, meter, measurement.settings) or last_run(job, line.name)
    measurement.crew.inform(f"{line.name}: {connections(job, roll)}")
    assert run is not None
    return run


def _intent(options: Options, protocol: Protocol, crew: OperatorCallbacks) -> Intent:
    """Ask what a protocol is for, if that is open. Without an answer, take the most likely."""
    if len(options.intents) == 1 and not options.is_for_a_roll:
        return options.intents[0]
    answer = crew.choose(f"What is {protocol.name} for?", options.labels)
    if chosen := next((each for each in options.intents if each == answer), None):
        return chosen
    if options.is_for_a_roll:
        raise InputError(
            f"{protocol.name} has the readings that a roll of {options.roll} electrodes adds. If "
            f"the spread has moved, give --roll {options.roll}; to repeat those readings, --roll 0"
        )
    intent = options.intents[0]
    if "roll" in options.intents:
        label = options.labels[intent]
        crew.warn(f"taken as: {label[0].lower()}{label[1:]}. After a roll-along, give --roll N")
    return intent


def start_run(measurement: Measurement, request: AcquisitionRequest) -> Run:
    """Create the run of a request that continues none."""
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    start = partial(new_run, job, meter=meter, settings=measurement.settings)
    start = partial(start, overwrite=request.overwrite)
    if request.again:
        visited = _measured_line(job, request, "measure again")
        return start(line_protocol(job, visited), "visit", visited)
    if request.roll is not None:
        rolled = _measured_line(job, request, "roll along")
        if request.roll or not request.protocol or unstarted_roll(job, rolled):
            return _rolled_run(measurement, rolled, request.roll, request.protocol)
        return start(request.protocol, "repeat", rolled)
    protocol = request.protocol or _read_protocol(job, meter, crew)
    line = measured_line(job, request.line)
    options = options_for(job, protocol, line, request.line is not None, meter)
    intent = _intent(options, protocol, crew)
    if line and intent == "roll":
        if (by := crew.electrodes_moved(options.roll)) is None:
            raise StoppedError("the roll was not given, so nothing was measured")
        fits = fits_spread(protocol, line_protocol(job, line).points)
        return _rolled_run(measurement, line, by, protocol if fits else None)
    run = start(protocol, intent, request.line if intent == "new" else line)
    for note in protocol.warnings:
        crew.warn(note)
    if intent in ("add", "repeat") and (left := len(protocol.quadrupoles) - run.count):
        crew.warn(f"{left:,} readings are left out, because the spread has left their electrodes")
    return run


def require_usable_roll(request: AcquisitionRequest, is_sounding: bool) -> None:
    """Refuse a roll or a repeat visit that contradicts the rest of the request."""
    if request.roll is None and not request.again:
        return
    option = "--again" if request.again else "--roll"
    if is_sounding:
        raise InputError(f"a sounding is no line; leave out {option}")
    if request.again and (request.roll is not None or request.protocol or request.repeat):
        raise InputError(
            "--again takes the line's protocol; leave out --protocol, --repeat, --roll"
        )
    if request.again and request.resume:
        raise InputError("--again starts a visit, and --resume goes on with one; give one of them")
    if request.mended and not request.resume:
        raise InputError(f"--mended is for the spread as it was measured; leave it out of {option}")
    if request.roll:
        require_switching(request.profile, NO_SPREAD)
    if not request.job.exists():
        raise InputError("no such job", request.job)
