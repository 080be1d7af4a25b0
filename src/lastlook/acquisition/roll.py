"""Rolling a spread along its line: which cables move, and which readings are new."""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.runs import add_run, line_protocol
from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.reciprocals import are_among
from lastlook.ert.spacing import with_spacing
from lastlook.ert.spread import Spread
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Settings, refuse_too_many_electrodes
from lastlook.job.positions import spacing_of
from lastlook.job.records import Line, Run
from lastlook.job.spreads import move_spread, spread_of
from lastlook.job.store import Job
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.packing import packed
from lastlook.protocols.protocol import Protocol

UNEVEN = 0.2
"""The share of a spacing by which gaps may differ on a spread that can be rolled."""
NO_SPREAD = "it has no spread to roll; a protocol for more electrodes makes its line longer"
"""Completes the refusal of a meter that switches no electrodes."""


@dataclass(frozen=True, eq=False)
class Roll:
    """A move of a line's spread that is planned, and not yet in the job."""

    line: Line
    start: Spread
    end: Spread
    protocol: Protocol
    """The readings that the line lacks there, on all its electrodes. There may be none."""
    replaces: Run | None = None
    """The run of an earlier roll, on which nothing was measured."""


def fits_spread(protocol: Protocol, points: FloatArray) -> bool:
    """Return True if a protocol can be for a spread at these points, wherever it says it starts."""
    if len(protocol.points) != len(points):
        return False
    if any("gives no spacing" in warning for warning in protocol.warnings):
        return True
    gaps = [np.hypot(*np.diff(each[:, :2], axis=0).T) for each in (protocol.points, points)]
    return bool(np.allclose(gaps[0], gaps[1], rtol=0.05))


def _step(points: FloatArray) -> FloatArray | None:
    """Return the vector from each electrode to the next in plan, if they are evenly in line."""
    steps = np.diff(points[:, :2], axis=0)
    step = steps.mean(axis=0)
    is_even = np.hypot(*(steps - step).T).max() < UNEVEN * np.hypot(*step)
    return np.append(step, 0) if is_even else None


def can_roll(job: Job, line: Line) -> bool:
    """Return True if a line's electrodes are numbered along it at an even spacing."""
    return _step(job.points(line.id)) is not None


def unstarted_roll(job: Job, line: Line) -> Run | None:
    """Return the run of a line's last roll, if nothing has been measured since that roll."""
    spread = spread_of(job, line.id)
    if not spread.was_moved or max(job.reading_ids(line.id), default=0) > spread.after_reading:
        return None
    runs = [run for run in job.survey_runs(line.id) if run.is_open and run.purpose == "survey"]
    return next((run for run in reversed(runs) if run.rolled == spread.rolled), None)


def usual_roll(job: Job, line: Line) -> int | None:
    """Return the number of electrodes of a line's last roll forwards, if it has had one."""
    steps = np.diff([0, *(run.rolled for run in job.survey_runs(line.id) if not run.given_up)])
    return next((int(step) for step in steps[::-1] if step > 0), None)


def _require_finished(job: Job, line: Line) -> None:
    runs = job.survey_runs(line.id)
    if not any(run.done for run in runs):
        raise InputError(f"{line.name} has no reading yet; measure its first spread first")
    for run in runs:
        if run.is_open and run.done and run.purpose != "settle":
            raise InputError(
                f"{line.name} stopped at reading {run.done:,} of {run.count:,}. Resume that "
                "with the cables where they were, before they are moved"
            )


def _lacking(job: Job, line: Line, protocol: Protocol, meter: InstrumentConnection) -> Protocol:
    """Return the part of a protocol that a line has not measured."""
    held = [
        job.protocol(run).quadrupoles[: run.done] for run in job.survey_runs(line.id) if run.done
    ]
    is_new = ~are_among(protocol.quadrupoles, np.vstack(held))
    new, channels = protocol.with_quadrupoles(protocol.quadrupoles[is_new]), meter.profile.channels
    if is_new.all() or not (channels and isinstance(meter.driver, SequenceDriver)):
        return new
    # What is left of a sequence no longer gives its electrodes time to rest.
    return packed(new, channels.count, channels.rule)


def plan_roll(
    job: Job, line: Line, by: int, meter: InstrumentConnection, protocol: Protocol | None = None
) -> Roll:
    """Plan to move a spread ``by`` electrodes, or back if that is negative. Nothing is stored.

    A roll on which nothing was measured is replaced, so that it can be corrected. ``protocol`` is
    numbered by take-outs, and is by default the line's own.
    """
    _require_finished(job, line)
    points, laid, replaced = job.points(line.id), spread_of(job, line.id), unstarted_roll(job, line)
    start = Spread(laid.take_outs, laid.rolled_before if replaced else laid.rolled)
    if (step := _step(points)) is None:
        raise InputError(f"{line.name} cannot be rolled: its electrodes are not evenly in line")
    least = -min(start.rolled, start.take_outs)
    most = min(start.take_outs, MOST_ELECTRODES - start.last)
    if not least <= by <= most:
        raise InputError(f"this spread can move by {least} to {most} electrodes, not by {by}")
    if protocol and not fits_spread(protocol, points[: start.take_outs]):
        spread = f"{start.take_outs} take-outs, {np.hypot(*step[:2]):.3g} m apart"
        raise InputError(f"{protocol.name} is not for the spread of {line.name}, with {spread}")
    end, protocol = replace(start, rolled=start.rolled + by), protocol or line_protocol(job, line)
    further = points[-1] + np.outer(np.arange(1, end.last - len(points) + 1), step)
    moved = Protocol(
        f"{protocol.name}, electrodes {end.first}-{end.last}",
        np.vstack([points, further.round(9)]),
        end.to_electrodes(protocol.quadrupoles),
    )
    lacking = _lacking(job, line, moved, meter)
    if end.last > len(points) and not len(lacking.quadrupoles):
        raise InputError(f"{line.name} has every reading of {protocol.name} on that spread already")
    return Roll(line, start, end, lacking, replaced)


def is_longer(job: Job, line: Line, protocol: Protocol) -> bool:
    """Return True if a protocol has all electrodes of a line that was never rolled, and more."""
    points = job.points(line.id)
    has_start = replace(protocol, points=protocol.points[: len(points)]).has_points(points)
    is_rolled = any(run.rolled for run in job.runs(line.id))
    return has_start and len(protocol.points) > len(points) and not is_rolled


def plan_longer(job: Job, line: Line, protocol: Protocol, meter: InstrumentConnection) -> Roll:
    """Plan to lay out more take-outs beyond a line's end, for a protocol that ``is_longer``."""
    _require_finished(job, line)
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    start, end = Spread(len(job.points(line.id))), Spread(len(protocol.points))
    return Roll(line, start, end, _lacking(job, line, protocol, meter), unstarted_roll(job, line))


def _where(job: Job, roll: Roll, first: int, last: int) -> str:
    """Return a text such as "electrodes 1-8 (0 to 14 m)", with the distances on the crew's tape."""
    every = np.arange(1, len(roll.protocol.points) + 1).repeat(4).reshape(-1, 4)
    survey = roll.protocol.with_quadrupoles(every).survey
    if spacing := spacing_of(job.decisions(roll.line.id)):
        survey = with_spacing(survey, spacing)
    if first == last:
        return f"electrode {first} ({place(survey, first)})"
    return f"electrodes {first}-{last} ({place(survey, first, last, joined=' to ')})"


def connections(job: Job, roll: Roll) -> str:
    """Return a clause that says where the first and the last take-out are after a roll."""
    first, last = (_where(job, roll, each, each) for each in (roll.end.first, roll.end.last))
    return f"take-out 1 is at {first}, and take-out {roll.end.take_outs} at {last}"


def instructions(job: Job, roll: Roll) -> list[str]:
    """Return what the crew has to do with the cables, one step at a time."""
    start, end = roll.start, roll.end
    connect = f"Connect the cables so that {connections(job, roll)}."
    if roll.replaces or start == end:  # Where the cables lie now is not known.
        return [connect]
    lifted = [number for number in start.electrodes if number not in end.electrodes]
    laid = [number for number in end.electrodes if number not in start.electrodes]
    return [
        f"Pick up the cable on {_where(job, roll, lifted[0], lifted[-1])}.",
        f"Lay it the same way round on {_where(job, roll, laid[0], laid[-1])}.",
        connect,
    ]


def make_roll(job: Job, roll: Roll, meter: InstrumentConnection, settings: Settings) -> Run | None:
    """Record that the spread has moved, and return the run to measure there, if there is one."""
    line, protocol = roll.line, roll.protocol
    with job.transaction():
        for run in job.runs(line.id):
            # Only a repair leaves survey runs that wait for the spread to come back to them.
            if run.is_open and (run == roll.replaces or run.purpose != "survey"):
                job.give_up(run)
        move_spread(job, line.id, roll.start, roll.end, protocol.points)
        job.log("roll", f"{line.name}: {connections(job, roll)}")
        waiting = [run for run in job.runs(line.id) if run.is_open]
        if here := [run for run in waiting if run.rolled == roll.end.rolled]:
            return here[-1]
        if not len(protocol.quadrupoles):
            return None
        return add_run(job, line, protocol, "survey", meter, settings)
