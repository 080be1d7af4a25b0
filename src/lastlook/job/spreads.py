"""Where on its line a spread lies, and what has been measured since it was laid there."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from lastlook.array_types import FloatArray
from lastlook.ert.spread import Spread
from lastlook.job.records import AFTER, Run
from lastlook.job.store import Job
from lastlook.protocols.protocol import Protocol

SPREAD = "spread"
"""The key in a line's details that holds its ``LaidSpread``, once that has been moved."""


@dataclass(frozen=True)
class LaidSpread(Spread):
    """A line's spread as it lies now."""

    rolled_before: int = 0
    """Where it lay before it was last moved."""
    after_reading: int = 0
    """The id of the job's last reading before that move; 0 if it was never moved."""
    after_contact: int = 0
    """The id of the job's last contact test before that move."""

    @property
    def was_moved(self) -> bool:
        return self.after_reading > 0


def spread_of(job: Job, line: int) -> LaidSpread:
    """Return a line's spread. Until it is moved, it has all the line's electrodes."""
    stored = job.details(line).get(SPREAD)
    with job.db.translating_errors():
        return LaidSpread(**stored) if stored else LaidSpread(len(job.points(line)))


def move_spread(job: Job, line: int, start: Spread, end: Spread, points: FloatArray) -> None:
    """Record that a spread has moved. ``points`` are the line's electrodes, with any new ones."""
    with job.transaction():
        last = (
            job.db.one(f"SELECT coalesce(max(id), 0) FROM {table}")[0]
            for table in ("readings", "contacts")
        )
        laid = LaidSpread(end.take_outs, end.rolled, start.rolled, *last)
        details = json.dumps(job.details(line) | {SPREAD: asdict(laid)})
        job.db.write("UPDATE lines SET details = ? WHERE id = ?", details, line)
        rows = [(line, number, *point) for number, point in enumerate(points.tolist(), 1)]
        query = "INSERT INTO positions VALUES (?, ?, ?, ?, ?)"
        job.db.write_many(query, rows[len(job.points(line)) :])


def meter_protocol(job: Job, run: Run) -> Protocol:
    """Return a run's protocol as the meter numbers it, with the positions of its take-outs."""
    protocol, spread = job.protocol(run), Spread(spread_of(job, run.line).take_outs, run.rolled)
    points = protocol.points[spread.rolled : spread.last]
    return Protocol(protocol.name, points, spread.to_take_outs(protocol.quadrupoles))


def spread_contacts(job: Job, line: int) -> dict[int, float]:
    """Return the contacts in ohm that were tested since a line's spread was last moved."""
    return job.contacts(line, after=spread_of(job, line).after_contact)


def record_repair(
    job: Job, line: int, electrodes: Sequence[int], kind: str = "", before_roll: bool = False
) -> None:
    """Store that electrodes were mended, which retires their readings since the last roll.

    ``kind`` is that of the fault. With ``before_roll``, it has spoiled the earlier spreads too.
    """
    spread = spread_of(job, line)
    since = f"{AFTER}{spread.after_reading}" if spread.was_moved and not before_roll else ""
    job.decide(line, "repair", electrodes=electrodes, text=kind + since)
