"""Takes the few readings that decide a line's doubts, within the time that the crew allows."""

from collections.abc import Callable

import numpy as np

from lastlook.acquisition.contact_test import contact_status
from lastlook.acquisition.measure_line import Measurement, Recorder, measure
from lastlook.acquisition.runs import add_run, prepare_meter, time_for
from lastlook.acquisition.wiring_test import require_switching
from lastlook.array_types import BoolArray, IntArray
from lastlook.ert.doubt import Doubt
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.result import CheckResult
from lastlook.instruments.profile import Profile
from lastlook.job.records import BETWEEN_DOUBTS, DOUBTS, Line, Run
from lastlook.job.spreads import spread_contacts, spread_of
from lastlook.protocols.packing import packed
from lastlook.protocols.protocol import Protocol, measurable
from lastlook.quality import FaultKind, Status
from lastlook.report.summaries.ert import duration
from lastlook.validation import in_range

MOST_ROUNDS = 3
"""New readings can raise new doubts. Each round costs a check, which the time does not count."""


def require_settling(profile: Profile, minutes: float) -> None:
    """Raise InputError unless this meter can settle doubts by itself, and the time is plausible."""
    require_switching(profile, "it cannot settle doubts; check --remeasure lists the readings")
    in_range(minutes, "the time for doubts", 0.01, 600, "minutes")


def _seconds(measurement: Measurement, protocol: Protocol, first: int = 0) -> float:
    """Return the meter's estimated time. Without known channels, each reading is one injection."""
    meter, settings = measurement.meter, measurement.settings
    each = meter.driver.seconds_per_injection(settings)
    known = time_for(protocol, meter.profile, settings, first)
    return each * (len(protocol.quadrupoles) - first) if known is None else known


def _can_measure(
    measurement: Measurement, line: Line, result: CheckResult, doubt: Doubt
) -> BoolArray:
    """Return which of a doubt's readings are safe, strong enough for this meter, and not tried."""
    job, receiver, survey = measurement.job, measurement.meter.profile.receiver, result.survey
    contacts = spread_contacts(job, line.id)
    dead = [n for n, ohm in contacts.items() if contact_status(ohm) == Status.BAD]
    dead += [n for f in result.faults if f.kind == FaultKind.DEAD_ELECTRODE for n in f.electrodes]
    tried = quadrupole_keys(survey.quadrupoles[survey.column("settling") == 1]).same_way
    can = measurable(doubt.quadrupoles) & ~touches(doubt.quadrupoles, tuple(dead))
    can &= spread_of(job, line.id).reaches(doubt.quadrupoles)
    can &= ~np.isin(quadrupole_keys(doubt.quadrupoles).same_way, tried)
    if receiver and (current := measurement.settings.current):
        can &= doubt.resistance * current >= receiver.trusted_voltage
    return can


def plan_settling(
    measurement: Measurement, line: Line, result: CheckResult, seconds: float
) -> Run | None:
    """Add a run of the most useful readings that fit into the time. No current flows.

    Returns None, and tells the crew why, if there is none.
    """
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    wanted: dict[int, tuple[IntArray, str]] = {}
    for doubt in result.doubts:
        rows = doubt.quadrupoles[_can_measure(measurement, line, result, doubt)]
        for key, row in zip(quadrupole_keys(rows).same_way.tolist(), rows, strict=True):
            wanted.setdefault(key, (row, doubt.fault))
    points, channels = job.points(line.id), meter.profile.channels
    for count in range(len(wanted), 0, -1):
        chosen, faults = zip(*list(wanted.values())[:count], strict=True)
        name = BETWEEN_DOUBTS.join(dict.fromkeys([DOUBTS, *filter(None, faults)]))
        rule = (channels.count, channels.rule) if channels else (1, "single")
        protocol = packed(Protocol(name, points, np.array(chosen)), *rule)
        if (needed := _seconds(measurement, protocol)) <= seconds:
            some = f"{count} of {len(wanted)}" if count < len(wanted) else count
            crew.inform(f"settling doubts with {some} readings, in about {duration(needed)}")
            return add_run(job, line, protocol, "settle", meter, measurement.settings)
    if wanted:
        crew.inform(f"no time is left for {len(wanted)} readings that would settle doubts")
    elif len(result.to_settle):
        crew.inform("the doubts stay: their readings are too weak, or need a dead electrode")
    else:
        crew.inform("no further reading would settle a doubt")
    return None


def close_interrupted(measurement: Measurement, line: Line, overwrite: bool) -> float:
    """Store what the meter holds of an interrupted settling, and give up the rest of it.

    No current flows. Returns the seconds that the rest would have taken.
    """
    job, meter, crew, seconds = measurement.job, measurement.meter, measurement.crew, 0.0
    for run in job.runs(line.id):
        if run.purpose == "settle" and run.is_open:
            prepare_meter(job, run, meter, overwrite, crew)
            Recorder(job, run, crew).drain(meter.sequence_driver)
            if (run := job.run(run.id)).is_open:
                seconds += _seconds(measurement, job.protocol(run), run.done)
                job.give_up(run)
    return seconds


def settle_doubts(
    measurement: Measurement,
    line: Line,
    result: CheckResult,
    check: Callable[[], CheckResult],
    seconds: float,
    overwrite: bool,
) -> CheckResult:
    """Measure for up to ``seconds`` to settle the doubts of a result. Current flows.

    ``check`` checks the line again. Returns its last result.
    """
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    for _ in range(MOST_ROUNDS):
        if crew.stop_request or not (run := plan_settling(measurement, line, result, seconds)):
            break
        seconds -= _seconds(measurement, job.protocol(run))
        prepare_meter(job, run, meter, overwrite, crew)
        measure(job, run, meter, measurement.settings, crew)
        if not len((result := check()).to_settle):
            break
    return result
