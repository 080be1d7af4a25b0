"""Filtering the readings of a line, and rejecting or restoring all that the filters select."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray
from lastlook.errors import InputError
from lastlook.ert.check import check_survey
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import column_named
from lastlook.ert.review.filters import Filter, parse_filter, require_values, select
from lastlook.ert.review.histogram import histogram
from lastlook.ert.survey import Survey
from lastlook.job import set_aside as aside
from lastlook.job.database import is_job
from lastlook.job.records import Line
from lastlook.job.selections import selection_text
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.progress import Progress, portion, silent
from lastlook.quality import Status
from lastlook.report.summaries.decisions import line_decision, marked_line
from lastlook.results import of_lines
from lastlook.workflows.check import check
from lastlook.workflows.survey_io import PathName

Mark = Literal["reject", "restore", "keep"]
BARS = 14


@dataclass(frozen=True, eq=False)
class Review:
    """The readings of a line that some filters select.

    Attributes:
        result: The check of the line, after the action if there was one.
        selected: Which of its readings the filters selected, before the action.
        done: What the action did, in words, or an empty text.
    """

    result: CheckResult
    selected: BoolArray
    done: str = ""

    @property
    def readings(self) -> pd.DataFrame:
        """The selected rows of ``result.readings``."""
        return self.result.readings[self.selected]

    def histogram(self, column: str) -> pd.DataFrame:
        """Count the line's readings by a column.

        Args:
            column: The name of the column, as in a filter.

        Returns:
            A row for each bar: its ``label``, its ``count``, and how many of them are ``selected``.

        Raises:
            InputError: If there is no such column, or it has no values.
        """
        require_values(named := column_named(column), self.result)
        bars = histogram(self.result, named, self.selected, BARS)
        return pd.DataFrame(map(vars, bars), columns=["label", "count", "selected"])


def _affected(result: CheckResult, now: Survey, selected: BoolArray, mark: Mark) -> BoolArray:
    """Return which selected readings a mark would change. ``now`` has the crew's latest marks."""
    kept, rejected = (now.column(name)[: len(selected)] == 1 for name in ("kept", "rejected"))
    if mark != "keep":
        return np.asarray(selected & (~rejected if mark == "reject" else kept | rejected))
    # A good reading is left unmarked, so that a later check can still flag it.
    flagged = (result.readings["status"] != Status.GOOD) & ~result.readings["superseded"]
    has_value = np.nan_to_num(result.survey.apparent_resistivity) != 0
    return np.asarray(selected & (flagged.to_numpy() | rejected) & has_value & ~kept)


def mark_readings(
    job: Job, line: Line, result: CheckResult, mark: Mark, filters: Sequence[Filter]
) -> int:
    """Mark the readings that the filters select, as one decision. Return how many it changes."""
    with job.transaction():
        rows = _affected(result, survey_of(job, line), select(result, filters), mark)
        if rows.any():
            ids = np.array(job.reading_ids(line.id))[np.flatnonzero(rows)]
            job.decide(line.id, mark, text=selection_text(ids, " and ".join(map(str, filters))))
    return int(rows.sum())


def undo_last(job: Job, line: Line) -> str:
    """Undo the last decision about a line, and word it. Raise ``InputError`` if there is none."""
    if (undone := job.undo(line.id)) is None:
        raise InputError("there is nothing to undo on this line")
    return f"undone: {line_decision(undone, np.array(job.reading_ids(line.id)), most=0)}"


def _line_in(job: Job, name: str | None) -> Line:
    lines = job.lines() if name is None else [job.line(name)]
    if not (measured := [line for line in lines if job.reading_ids(line.id)]):
        raise InputError(f"{name or 'this job'} has no reading of a line yet", job.path)
    measured = [line for line in measured if not job.why_set_aside(line.id)] or measured
    if len(measured) > 1:
        names = ", ".join(line.name for line in measured)
        raise InputError(f"this job has several lines; choose one with --line: {names}", job.path)
    return measured[0]


def _filtered(result: CheckResult, filters: Sequence[Filter]) -> Review:
    for each in filters:
        require_values(each.column, result)
    return Review(result, select(result, filters))


def _in_job(
    job: Job, line: Line, filters: Sequence[Filter], action: str | None, progress: Progress
) -> Review:
    done = undo_last(job, line) if action == "undo" else ""
    mark: Mark | None = next((each for each in get_args(Mark) if each == action), None)
    first = portion(progress, 0, 0.5 if mark else 1)
    found = _filtered(check_survey(survey_of(job, line), progress=first), filters)
    if mark:
        done = marked_line(mark, count := mark_readings(job, line, found.result, mark, filters))
        if count:
            after = check_survey(survey_of(job, line), progress=portion(progress, 0.5, 1))
            found = replace(found, result=after)
    return replace(found, done=done)


def _existing_job(path: PathName, write: bool) -> Job:
    if not is_job(Path(path)):
        raise InputError("only a job keeps decisions; lastlook add JOB FILE makes one", path)
    return Job(Path(path), write=write)


def set_aside(job: PathName, name: str, reason: str | None) -> None:
    """Set a line, a sounding or an unread file of a job aside, or take it back.

    What is set aside no longer holds the site's verdict. Nothing is deleted, and the site's
    headline, the report and the hand-over name it. It counts again once it is measured further.

    Args:
        job: The job.
        name: The name of the line, the sounding or the file, as ``site_overview`` gives it.
        reason: Why it is set aside, or None to take it back.

    Raises:
        InputError: If the job has nothing of that name, the reason is empty, or there is nothing
            to change.
    """
    with _existing_job(job, write=True) as opened:
        aside.change(opened, name, reason)


def is_set_aside(job: PathName, name: str) -> bool:
    """Return True if the crew has set this line, sounding or file of a job aside."""
    with _existing_job(job, write=False) as opened:
        return name in aside.reasons_in(opened)


def review(
    source: PathName | CheckResult,
    *filters: str,
    line: str | None = None,
    action: str | None = None,
    progress: Progress = silent,
) -> Review:
    """Select readings of a line, and reject or restore them all as one decision in its job.

    Args:
        source: A job. Without an ``action``, it can also be a data file or the result of a check.
        *filters: Texts such as ``"rho>1000"``, ``"voltage=..0.5"``, ``"electrode=7,9"`` or
            ``"status!=good"``. A reading is selected if it meets them all.
        line: The name of the line, in a job that has several.
        action: ``reject`` marks the selected readings bad, ``keep`` calls the flagged ones good,
            and ``restore`` removes both marks. ``undo`` takes back the line's last decision.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The selected readings, and the check of the line after the action.

    Raises:
        InputError: If a filter or the action cannot be used, or the source is not one line.
    """
    parsed = [parse_filter(text) for text in filters]
    if action not in (None, "undo", *get_args(Mark)):
        raise InputError(f"the action is reject, restore, keep or undo, not {action!r}")
    if action in ("reject", "keep") and not parsed:
        raise InputError(f"give a filter that selects the readings to {action}")
    if action == "undo" and parsed:
        raise InputError("undo takes back the last decision as a whole, so it takes no filter")
    if not isinstance(source, CheckResult) and is_job(path := Path(source)):
        with Job(path, write=bool(action)) as job:
            return _in_job(job, _line_in(job, line), parsed, action, progress)
    if action:
        raise InputError("only a job keeps decisions; lastlook add JOB FILE makes one")
    if isinstance(source, CheckResult):
        return _filtered(source, parsed)
    if len(results := of_lines(check(source, line=line, progress=progress))) != 1:
        raise InputError(f"review takes one line, and this holds {len(results)}", source)
    return _filtered(results[0], parsed)
