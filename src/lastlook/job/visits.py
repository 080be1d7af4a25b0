"""Repeat visits: lines of a job that were measured again on the same electrodes."""

from lastlook.job.records import Line
from lastlook.job.store import Job

FIRST_VISIT = "first_visit"
"""The key in a line's details that holds the id of the line which it measures again."""


def first_visit(job: Job, line: Line) -> Line:
    """Return the line that this one measures again, or else the line itself."""
    first = job.details(line.id).get(FIRST_VISIT)
    return next((each for each in job.lines() if each.id == first), line)


def visits_to(job: Job, line: Line) -> list[Line]:
    """Return all visits to a line, oldest first. It may be any one of them."""
    first = first_visit(job, line)
    return [each for each in job.lines() if first_visit(job, each) == first]


def short_visit_warnings(job: Job, line: Line) -> list[str]:
    """Return a warning if a repeat visit has not been rolled as far as the first."""
    if (first := first_visit(job, line)) == line:
        return []
    ends, ended = (
        max((run.rolled for run in job.survey_runs(each.id) if run.done), default=0)
        for each in (line, first)
    )
    text = f"{first.name} was rolled {ended - ends} electrodes further than this visit to it"
    return [text] if ended > ends else []
