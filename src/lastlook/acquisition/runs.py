"""The runs of a line, and loading one into the meter."""

from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.measure_line import Recorder
from lastlook.acquisition.upload import guard_memory, load
from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import are_among
from lastlook.ert.result import CheckResult
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings, refuse_too_many_electrodes
from lastlook.job.records import Line, Purpose, Run
from lastlook.job.spreads import meter_protocol, spread_of
from lastlook.job.store import Job
from lastlook.protocols.injections import injections
from lastlook.protocols.packing import rested
from lastlook.protocols.protocol import Protocol, measurable
from lastlook.workflows.design import seconds_per_injection


def line_of(job: Job, run: Run) -> Line:
    """Return the line to which a run belongs."""
    return next(line for line in job.lines() if line.id == run.line)


def quadrupoles_to_come(job: Job, line: Line) -> IntArray:
    """Return the quadrupoles that the open run of a line has still to measure, if it has one."""
    if (run := last_run(job, line.name)) and run.is_open:
        return job.protocol(run).quadrupoles[run.done :]
    return np.empty((0, 4), dtype=int)


def last_run(job: Job, name: str | None = None) -> Run | None:
    """Return the latest open run, or else the latest run, of the named line or of the job.

    A line that is set aside must be named.
    """
    lines = [line.id for line in job.lines() if name in (None, line.name)]
    lines = [line for line in lines if name or not job.why_set_aside(line)]
    runs = [
        run for run in job.survey_runs() if run.line in lines and (run.done or not run.given_up)
    ]
    rolled = {line: spread_of(job, line).rolled for line in lines}
    # After a repair, runs may be open on several spreads of a line.
    return max(
        runs,
        key=lambda run: (run.is_open, run.is_open and run.rolled == rolled[run.line], run.id),
        default=None,
    )


def line_protocol(job: Job, line: Line) -> Protocol:
    """Return all that was planned on the first spread of a line, without its repeats."""
    runs = [run for run in job.survey_runs(line.id) if run.done and not run.rolled]
    planned = [run for run in runs if run.purpose in ("survey", "import")] or runs
    quadrupoles = np.empty((0, 4), dtype=int)
    for run in planned:
        steps = job.protocol(run).quadrupoles
        is_new = ~are_among(steps, quadrupoles)
        quadrupoles = np.vstack([quadrupoles, steps[is_new & measurable(steps)]])
    points = job.points(line.id)[: spread_of(job, line.id).take_outs]
    return Protocol(planned[0].protocol if planned else line.name, points, quadrupoles)


def repeat_protocol(result: CheckResult, points: FloatArray) -> Protocol:
    """Return a protocol of the readings to repeat, on electrodes at ``points`` (x, y, z in m).

    It leaves out those that a spread no longer reaches, because it was rolled.
    """
    quadrupoles, spread = result.to_repeat(all_doubts=False), result.survey.spread
    quadrupoles = quadrupoles[spread.reaches(quadrupoles)] if spread else quadrupoles
    protocol = Protocol("repeats", points, quadrupoles[measurable(quadrupoles)])
    return rested(protocol) if result.ip else protocol


def time_for(
    protocol: Protocol, profile: Profile, settings: Settings | None, first: int = 0
) -> float | None:
    """Return the seconds of injection from row ``first`` on, or None if they are not known."""
    seconds = seconds_per_injection(profile, settings)
    if seconds is None or profile.channels is None:
        return None
    rule = profile.channels.count, profile.channels.rule
    return seconds * sum(1 for _ in injections(protocol.quadrupoles.tolist(), *rule, first))


def add_run(
    job: Job,
    line: Line,
    protocol: Protocol,
    purpose: Purpose,
    meter: InstrumentConnection,
    settings: Settings,
    token: str | None = None,
) -> Run:
    """Add a run with this meter to a line. Raise InputError if its spread has other electrodes."""
    spread = spread_of(job, line.id)
    is_reached = spread.reaches(protocol.quadrupoles).all()
    if not (protocol.has_points(job.points(line.id)) and is_reached):
        raise InputError(f"{protocol.name} is for other electrodes than line {line.name}", job.path)
    device = meter.profile.id, meter.identity.model, settings.given()
    return job.add_run(line.id, protocol, purpose, *device, token, spread.rolled)


def prepare_meter(
    job: Job, run: Run, meter: InstrumentConnection, overwrite: bool, crew: OperatorCallbacks
) -> None:
    """Load a run into a multi-electrode meter, and leave the meter stopped. No current flows.

    Readings that it holds of the job's other runs are stored first. Readings that no job has are
    erased only with ``overwrite``.
    """
    driver, protocol = meter.sequence_driver, meter_protocol(job, run)
    if by := run.rolled - spread_of(job, run.line).rolled:
        raise InputError(f"{run.protocol} is on another spread; roll by {by} electrodes first")
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    memory = meter.retry(driver.refresh, crew)
    for held in job.runs():
        if held.token == memory.token:
            if memory.state == "RUNNING":  # The program that started it has ended.
                meter.live = True
                meter.make_safe()
            if held.id == run.id and memory.first <= run.done + 1:
                break
            meter.retry(partial(_store_held_readings, job, held, driver, crew), crew)
    else:
        guard_memory(meter.retry(driver.refresh, crew), overwrite)
    step = job.run(run.id).done + 1
    meter.retry(lambda: load(meter, protocol, run.token, step, crew), crew)


def _store_held_readings(
    job: Job, run: Run, driver: SequenceDriver, crew: OperatorCallbacks
) -> None:
    """Store what the meter still holds of another of this job's runs."""
    Recorder(job, run, crew).drain(driver)
