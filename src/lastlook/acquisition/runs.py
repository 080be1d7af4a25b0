"""Choosing the run to measure (an interrupted run, repeats, or a new line), and loading it."""

from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.measure_line import Recorder
from lastlook.acquisition.upload import guard_memory, load
from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.check import check_survey
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.merge import MOST_SETTLING
from lastlook.ert.result import CheckResult
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings, refuse_too_many_electrodes
from lastlook.job.records import Line, Purpose, Run
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import Protocol, measurable
from lastlook.workflows.design import seconds_per_injection


def line_of(job: Job, run: Run) -> Line:
    """Return the line to which a run belongs."""
    return next(line for line in job.lines() if line.id == run.line)


def last_run(job: Job, name: str | None = None) -> Run | None:
    """Return the latest open run, or else the latest run, of the named line or of the job."""
    lines = [line.id for line in job.lines() if name in (None, line.name)]
    runs = [
        run for run in job.survey_runs() if run.line in lines and (run.done or not run.given_up)
    ]
    return max(runs, key=lambda run: (run.is_open, run.id), default=None)


def _repeats(job: Job, run: Run, protocol: Protocol) -> bool:
    """Return True if a protocol holds only a part of the run's line, or its reciprocals.

    The readings that the line's check lists to settle its doubts count as a part of it.
    """
    whole = job.protocol(
        next((earlier for earlier in job.survey_runs(run.line) if earlier.done), run)
    )
    if not whole.has_points(protocol.points) or whole.matches(protocol):
        return False
    keys = quadrupole_keys(protocol.quadrupoles).either_way
    new = np.setdiff1d(keys, quadrupole_keys(whole.quadrupoles).either_way)
    if 0 < len(new) <= MOST_SETTLING and len((line := survey_of(job, line_of(job, run))).readings):
        new = np.setdiff1d(new, quadrupole_keys(check_survey(line).to_repeat()).either_way)
    return not len(new)


def repeat_protocol(result: CheckResult, points: FloatArray) -> Protocol:
    """Return a protocol of the readings to repeat, on electrodes at ``points`` (x, y, z in m)."""
    quadrupoles = result.to_repeat(all_doubts=False)
    return Protocol("repeats", points, quadrupoles[measurable(quadrupoles)])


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
    """Add a run with this meter to a line. Raise InputError if the electrodes differ."""
    if not protocol.has_points(job.points(line.id)):
        raise InputError(f"{protocol.name} is for other electrodes than line {line.name}", job.path)
    model = meter.identity.model
    return job.add_run(line.id, protocol, purpose, meter.profile.id, model, settings.given(), token)


def _unmeasured_line(job: Job, name: str, protocol: Protocol) -> Line:
    """Reuse a line of this name and layout that was planned but never measured, or add one."""
    for line in job.lines():
        if (
            line.name == name
            and not last_run(job, name)
            and protocol.has_points(job.points(line.id))
        ):
            return line
    return job.add_line(name, protocol.points)


def new_run(
    job: Job,
    protocol: Protocol,
    name: str | None,
    meter: InstrumentConnection,
    settings: Settings,
    overwrite: bool,
) -> Run:
    """Create a run for a protocol, and give up the earlier runs that were never started.

    The run joins the named line, or the last line if the protocol repeats that. Otherwise it starts
    a new line. ``overwrite`` allows unsaved readings in the meter to be erased.
    """
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    tokens = {run.token for run in job.runs()}
    if isinstance(meter.driver, SequenceDriver) and meter.driver.memory.token not in tokens:
        guard_memory(meter.driver.memory, overwrite)
    with job.transaction():
        for run in job.runs():
            # The cables may have been moved, so the rest of a settling must not be resumed.
            if run.is_open and (not run.done or run.purpose == "settle"):
                job.give_up(run)
        last = last_run(job, name)
        repeats = last is not None and _repeats(job, last, protocol)
        if last and (name is not None or repeats):
            line = line_of(job, last)
        else:
            line = _unmeasured_line(job, name or protocol.name, protocol)
        return add_run(job, line, protocol, "repeat" if repeats else "survey", meter, settings)


def prepare_meter(
    job: Job, run: Run, meter: InstrumentConnection, overwrite: bool, crew: OperatorCallbacks
) -> None:
    """Load a run into a multi-electrode meter, and leave the meter stopped. No current flows.

    Readings that it holds of the job's other runs are stored first. Readings that no job has are
    erased only with ``overwrite``.
    """
    driver, protocol = meter.sequence_driver, job.protocol(run)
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
