"""What a protocol is for: a new line, repeats, a roll, a longer line, or another visit."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.roll import (
    can_roll,
    fits_spread,
    is_longer,
    make_roll,
    plan_longer,
    usual_roll,
)
from lastlook.acquisition.runs import add_run, last_run, line_of, line_protocol
from lastlook.acquisition.upload import guard_memory
from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.ert.check import check_survey
from lastlook.ert.flags.reciprocals import are_among
from lastlook.ert.merge import MOST_SETTLING
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Settings, refuse_too_many_electrodes
from lastlook.job.records import Line, Run
from lastlook.job.spreads import spread_of
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.job.visits import FIRST_VISIT, first_visit, visits_to
from lastlook.protocols.protocol import Protocol

Intent = Literal["new", "add", "repeat", "roll", "longer", "visit"]
"""A new line; other readings or repeats on the spread as it lies; the next spread; more take-outs
beyond the line's end; or a repeat visit, which is a line of its own."""
OF_A_ROLL = 0.8
"""The share of the readings on a spread's last electrodes from which a protocol may be a roll's."""
_LABELS: dict[Intent, str] = {
    "new": "A new line",
    "add": "Replace the readings of {}, on the spread as it lies",
    "repeat": "Repeat readings of {}, on the spread as it lies",
    "roll": "Roll {} along: the spread moves on",
    "longer": "Make {} longer: more cable, and none is moved",
    "visit": "Measure {} again, and show the change",
}


@dataclass(frozen=True)
class Options:
    """What a protocol can be for. If there are several intents, the crew is to be asked."""

    intents: tuple[Intent, ...] = ("new",)
    """The most likely comes first."""
    line: Line | None = None
    """The line that it may belong to."""
    roll: int | None = None
    """The number of electrodes by which it suggests that the spread moves."""
    is_for_a_roll: bool = field(default=False, kw_only=True)
    """Whether it looks like the readings that a roll adds, so that no intent may be assumed."""

    @property
    def labels(self) -> dict[Intent, str]:
        name = self.line.name if self.line else ""
        return {intent: _LABELS[intent].format(name) for intent in self.intents}


def measured_line(job: Job, name: str | None = None) -> Line | None:
    """Return the named line if it has readings, or else the line that was measured last."""
    runs = [run for run in job.survey_runs() if run.done and name in (None, line_of(job, run).name)]
    return line_of(job, runs[-1]) if runs else None


def _roll_of(whole: Protocol, protocol: Protocol) -> int | None:
    """Return the roll after which ``whole`` lacks mainly this protocol's readings, if any."""
    ends = protocol.quadrupoles.max(axis=1)
    lacking = whole.quadrupoles[whole.quadrupoles.max(axis=1) >= ends.min()]
    if not 0 < len(lacking) < len(whole.quadrupoles):
        return None
    is_roll = are_among(lacking, protocol.quadrupoles, reciprocals=True).mean() >= OF_A_ROLL
    is_roll &= are_among(protocol.quadrupoles, lacking).any()  # Reciprocals replace nothing.
    return len(whole.points) - int(ends.min()) + 1 if is_roll else None


def _on_the_line(job: Job, line: Line, protocol: Protocol) -> Protocol | None:
    """Return a protocol on a line's electrodes, or None if it is for others.

    After a roll it may count the line's electrodes, as a list to repeat does, or the take-outs.
    """
    points, spread = job.points(line.id), spread_of(job, line.id)
    if protocol.has_points(points):
        return protocol
    if not (spread.was_moved and fits_spread(protocol, points[: spread.take_outs])):
        return None
    return replace(protocol, points=points, quadrupoles=spread.to_electrodes(protocol.quadrupoles))


def _is_listed(job: Job, line: Line, quadrupoles: IntArray) -> bool:
    """Return True if the check of a line lists all these quadrupoles to be measured."""
    listed = check_survey(survey_of(job, line)).to_repeat()
    return bool(are_among(quadrupoles, listed, reciprocals=True).all())


def _repeats(job: Job, line: Line, protocol: Protocol) -> bool:
    """Return True if a protocol holds only readings of a line, or their reciprocals.

    The readings that the line's check lists to settle its doubts count among them.
    """
    runs = [run for run in job.survey_runs(line.id) if run.done]
    whole = np.vstack([job.protocol(run).quadrupoles for run in runs])
    new = protocol.quadrupoles[~are_among(protocol.quadrupoles, whole, reciprocals=True)]
    return not len(new) or (len(new) <= MOST_SETTLING and _is_listed(job, line, new))


def options_for(
    job: Job, protocol: Protocol, line: Line | None, is_named: bool, meter: InstrumentConnection
) -> Options:
    """Return what a protocol can be for. ``line`` has readings, and may be named by the crew."""
    if line is None:
        return Options()
    whole, placed = line_protocol(job, line), _on_the_line(job, line, protocol)
    rolls = isinstance(meter.driver, SequenceDriver) and can_roll(job, line)
    roll: tuple[Intent, ...] = ("roll",) if rolls else ()
    new: tuple[Intent, ...] = () if is_named else ("new",)
    fits, usual = fits_spread(protocol, whole.points), usual_roll(job, line)
    runs = [run for run in job.survey_runs(line.id) if run.done and not run.rolled]
    arrays = [whole.with_quadrupoles(job.protocol(run).quadrupoles) for run in runs]
    if fits and (by := next(filter(None, (_roll_of(a, protocol) for a in (whole, *arrays))), 0)):
        # A fault on the last electrodes lists the same readings to repeat.
        is_named_so = protocol.name.endswith("-roll")
        if placed and not is_named_so and _is_listed(job, line, placed.quadrupoles):
            return Options(("repeat", *roll, *new), line, by)
        repeat: tuple[Intent, ...] = ("repeat",) if placed else ()
        return Options((*roll, *repeat, *new) or ("add",), line, by, is_for_a_roll=True)
    if placed and arrays and np.array_equal(arrays[0].quadrupoles, protocol.quadrupoles):
        return Options(("add" if is_named else "new", *roll, "visit"), line, usual)
    if placed and _repeats(job, line, placed):
        is_clear = is_named or _is_listed(job, line, placed.quadrupoles)
        return Options(("repeat",) if is_clear else ("repeat", *roll, "new"), line, usual)
    if not placed and is_longer(job, line, protocol):
        more = len(protocol.points) - len(whole.points)
        return Options((*new, "longer", *roll), line, min(more, len(whole.points)))
    if not (placed or is_named) and len(protocol.points) > len(whole.points) and rolls:
        is_as_dense = fits_spread(
            replace(protocol, points=protocol.points[: len(whole.points)]), whole.points
        )
        return Options(("new", "roll") if is_as_dense else ("new",), line, usual)
    return Options(new or ("add",), line)


def _unmeasured_line(job: Job, name: str, protocol: Protocol) -> Line:
    """Reuse a line of this name and layout that was planned but never measured, or add one."""
    for line in job.lines():
        if (
            line.name == name
            and not last_run(job, name)
            and protocol.has_points(job.points(line.id))
            and first_visit(job, line) == line
        ):
            return line
    return job.add_line(name, protocol.points)


def _add_visit(job: Job, line: Line, protocol: Protocol) -> Line:
    """Add a line that measures another again, on the same stakes."""
    first, *later = visits_to(job, line)
    for visit in later:
        if not job.reading_ids(visit.id) and protocol.has_points(job.points(visit.id)):
            return visit
    name = f"{first.name}, visit {len(later) + 2}"
    visit = job.add_line(name, protocol.points, {FIRST_VISIT: first.id})
    for each in job.decisions(line.id):
        if each.kind in ("positions", "mark", "spacing", "water"):
            job.decide(visit.id, each.kind, electrodes=each.electrodes, text=each.text)
    return visit


def _within_reach(job: Job, line: Line, protocol: Protocol) -> Protocol:
    """Return the part of a protocol that a line's spread can measure where it lies."""
    if (placed := _on_the_line(job, line, protocol)) is None:
        raise InputError(f"{protocol.name} is for other electrodes than line {line.name}", job.path)
    if not (reached := spread_of(job, line.id).reaches(placed.quadrupoles)).any():
        raise InputError(f"the spread has left the electrodes of {protocol.name}; roll it back")
    return placed.with_quadrupoles(placed.quadrupoles[reached])


def new_run(
    job: Job,
    protocol: Protocol,
    intent: Intent,
    line: Line | str | None,
    meter: InstrumentConnection,
    settings: Settings,
    overwrite: bool,
) -> Run:
    """Create a run for a protocol, and give up the earlier runs that were never started.

    ``line`` is the line that the ``intent`` is about, or the name for a new one. A roll is not made
    here. ``overwrite`` allows unsaved readings in the meter to be erased.
    """
    stays_on = line.id if isinstance(line, Line) and intent in ("add", "repeat") else None
    if stays_on is None:
        refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    tokens = {run.token for run in job.runs()}
    if isinstance(meter.driver, SequenceDriver) and meter.driver.memory.token not in tokens:
        guard_memory(meter.driver.memory, overwrite)
    with job.transaction():
        for run in job.runs():
            is_next_spread = run.line == stays_on and run.rolled and run.purpose == "survey"
            # The cables may have been moved, so the rest of a settling must not be resumed.
            if run.is_open and (not run.done or run.purpose == "settle") and not is_next_spread:
                job.give_up(run)
        if intent == "new" or not isinstance(line, Line):
            name = line if isinstance(line, str) else protocol.name
            line = _unmeasured_line(job, name, protocol)
        elif intent == "visit":
            points = job.points(line.id)[: spread_of(job, line.id).take_outs]
            line = _add_visit(job, line, protocol := replace(protocol, points=points))
        elif intent == "longer":
            if added := make_roll(job, plan_longer(job, line, protocol, meter), meter, settings):
                return added
            raise InputError(f"{line.name} has every reading of {protocol.name} already")
        else:
            protocol = _within_reach(job, line, protocol)
        purpose: Literal["repeat", "survey"] = "repeat" if intent == "repeat" else "survey"
        return add_run(job, line, protocol, purpose, meter, settings)
