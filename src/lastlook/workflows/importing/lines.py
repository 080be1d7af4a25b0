"""Adds the readings of further data files to the lines of a job."""

import json
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from scipy.spatial import KDTree

from lastlook.ert.merge import SAME_PLACE
from lastlook.ert.survey import Survey
from lastlook.job.records import Line
from lastlook.job.store import Job
from lastlook.job.surveys import add_imported, survey_of


def lines_read_from(job: Job, data: bytes, surveys: Sequence[Survey]) -> list[Line]:
    """Return the lines that the job has from the bytes of the file that gave these surveys."""
    # The same table with its columns named otherwise gives other readings.
    accounts = {"", *(survey.column_account for survey in surveys)}
    known = job.lines_from(data) if surveys else []
    return [line for line in known if job.details(line.id).get("column_account", "") in accounts]


def extend_line(job: Job, line: Line, joined: Survey) -> None:
    """Store what a join has added to a line: the later readings, and any further electrodes."""
    stored, details = survey_of(job, line, as_stored=True), job.details(line.id)
    details |= {
        "polarisation": astuple(joined.polarisation),
        "warnings": [*details.get("warnings", []), *joined.warnings[len(stored.warnings) :]],
        "cut_off": joined.cut_off or joined.unmeasured > 0,
    }
    added = joined.select(np.arange(len(joined.readings)) >= len(stored.readings))
    with job.transaction():
        job.db.write("UPDATE lines SET details = ? WHERE id = ?", json.dumps(details), line.id)
        add_imported(job, line, _on_stored_numbers(job, line, added, joined.layout.spacing))


def add_wiring_test(job: Job, line: Line, test: Survey) -> None:
    """Store a file's wiring test as that of a line."""
    with job.transaction():
        renumbered = _on_stored_numbers(job, line, test, test.layout.spacing)
        add_imported(job, line, renumbered, purpose="wiring")


def _on_stored_numbers(job: Job, line: Line, survey: Survey, spacing: float) -> Survey:
    """Return a survey with the line's electrode numbers, and store the electrodes that it adds.

    They get the next numbers wherever they lie, since stored readings are never renumbered.
    """
    points, theirs = job.points(line.id), survey.positions[1:]
    axes = slice(0, 3 if survey.layout.kind == "buried" else 2)
    distance, nearest = map(np.asarray, KDTree(points[:, axes]).query(theirs[:, axes]))
    is_new = distance >= SAME_PLACE * spacing
    numbers = np.where(is_new, len(points) + np.cumsum(is_new), nearest + 1)
    new = zip(numbers[is_new].tolist(), theirs[is_new].tolist(), strict=True)
    rows = ((line.id, number, *point) for number, point in new)
    job.db.write_many("INSERT INTO positions VALUES (?, ?, ?, ?, ?)", rows)
    renumbered = survey.with_quadrupoles(np.append(0, numbers)[survey.quadrupoles])
    return renumbered.with_positions(np.vstack([points, theirs[is_new]]))
