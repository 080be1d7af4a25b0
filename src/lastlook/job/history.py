"""When everything in a job was measured and decided, with the decisions that were undone."""

import math
from collections.abc import Sequence

from lastlook.job.store import Job


def sounding_decisions(job: Job, id_: int) -> Sequence[tuple[str, int | None, str, str, str]]:
    """Return kind, row, text, time and time of undoing of every decision about a sounding."""
    query = "SELECT kind, row, text, time, undone FROM sounding_decisions WHERE sounding = ?"
    return job.db.all(f"{query} ORDER BY id", id_)


def run_times(job: Job, run: int) -> tuple[str, str | None, str | None]:
    """Return when a run was set up, and when its first and last readings were stored."""
    query = "SELECT time FROM readings WHERE run = ?1 ORDER BY step"
    started, first, last = job.db.one(
        f"SELECT started, ({query} LIMIT 1), ({query} DESC LIMIT 1) FROM runs WHERE id = ?1", run
    )
    return started, first, last


def sounding_times(job: Job, id_: int) -> tuple[str, str | None, str | None]:
    """Return when a sounding was added, and when its first and last readings were stored."""
    query = "SELECT time FROM sounding_readings WHERE sounding = ?1 ORDER BY id"
    created, first, last = job.db.one(
        f"SELECT created, ({query} LIMIT 1), ({query} DESC LIMIT 1) FROM soundings WHERE id = ?1",
        id_,
    )
    return created, first, last


def contact_tests(job: Job, line: int) -> dict[int, list[float]]:
    """Return each electrode's contact resistances in ohm, oldest first; infinite if open."""
    tests: dict[int, list[float]] = {}
    query = "SELECT electrode, ohm FROM contacts WHERE line = ? ORDER BY id"
    for electrode, ohm in job.db.all(query, line):
        tests.setdefault(electrode, []).append(math.inf if ohm is None else ohm)
    return tests
