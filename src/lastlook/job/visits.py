"""Repeat visits: lines of a job that were measured again on the same electrodes."""

from lastlook.job.records import Line
from lastlook.job.store import Job

FIRST_VISIT = "first_visit"
"""The key in a line's details that holds the id of the line which it measures again."""


def first_visit(job: Job, line: Line) -> Line:
    """Return the line that this one measures again, or else the line itself."""
    first = job.details(line.id).get(FIRST_VISIT)
    return next((each for each in job.lines() if each.id == first), line)
