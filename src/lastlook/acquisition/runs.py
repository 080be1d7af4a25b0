"""Which run of a job to measure: an interrupted one, repeats on a line, or a new line."""

import numpy as np

from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.upload import guard_memory
from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.ert.result import CheckResult
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Settings, refuse_too_many_electrodes
from lastlook.job.records import Line, Purpose, Run
from lastlook.job.store import Job
from lastlook.protocols.protocol import Protocol, measurable


def line_of(job: Job, run: Run) -> Line:
    return next(line for line in job.lines() if line.id == run.line)


def last_run(job: Job, name: str | None = None) -> Run | None:
    """The latest run that is open, or else the latest; of the named line, or of the job."""
    lines = [line.id for line in job.lines() if name in (None, line.name)]
    runs = [run for run in job.runs() if run.line in lines and (run.done or not run.given_up)]
    return max(runs, key=lambda run: (run.is_open, run.id), default=None)


def _repeats(job: Job, run: Run, protocol: Protocol) -> bool:
    """Whether a protocol is the reciprocals of the run's line, or a part of it to repeat."""
    whole = job.protocol(next((own for own in job.runs(run.line) if own.done), run))
    known = np.isin(keys_of(protocol.quadrupoles).either_way, keys_of(whole.quadrupoles).either_way)
    return whole.has_points(protocol.points) and bool(known.all()) and not whole.matches(protocol)


def repeat_protocol(result: CheckResult, points: FloatArray) -> Protocol:
    quadrupoles = result.to_repeat()
    return Protocol("repeats", points, quadrupoles[measurable(quadrupoles)])


def add_run(
    job: Job,
    line: Line,
    protocol: Protocol,
    purpose: Purpose,
    meter: InstrumentConnection,
    settings: Settings,
    token: str | None = None,
) -> Run:
    if not protocol.has_points(job.points(line.id)):
        raise InputError(f"{protocol.name} is for other electrodes than line {line.name}", job.path)
    model = meter.identity.model
    return job.add_run(line.id, protocol, purpose, meter.profile.id, model, settings.given(), token)


def new_run(
    job: Job,
    protocol: Protocol,
    name: str | None,
    meter: InstrumentConnection,
    settings: Settings,
    overwrite: bool,
) -> Run:
    """On the named line, on the last line if the protocol repeats that, or else on a new line."""
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    tokens = {run.token for run in job.runs()}
    if isinstance(meter.driver, SequenceDriver) and meter.driver.memory.token not in tokens:
        guard_memory(meter.driver.memory, overwrite)
    with job.together():
        for run in job.runs():
            if run.is_open and not run.done:
                job.give_up(run)
        last = last_run(job, name)
        repeats = last is not None and _repeats(job, last, protocol)
        if last and (name is not None or repeats):
            line = line_of(job, last)
        else:
            # A line that was planned and never measured gives up its place and its name.
            own = name or protocol.name
            unused = (
                each for each in job.lines() if each.name == own and last_run(job, own) is None
            )
            same = next((each for each in unused if protocol.has_points(job.points(each.id))), None)
            line = same or job.add_line(own, protocol.points)
        return add_run(job, line, protocol, "repeat" if repeats else "survey", meter, settings)
