"""Finds a downloaded file's readings in a job, so that none is stored as a second line.

A meter's file holds what lastlook stored while it measured, or what an earlier download brought.
"""

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.survey import Survey
from lastlook.job.records import Line
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of

ROUNDING = 0.51e-6
"""Volts and amperes. An OhmPi publishes mV and mA to three decimals, and stores them whole."""


def _signals(survey: Survey) -> FloatArray:
    signals = np.column_stack([survey.column("voltage"), survey.column("current")])
    return np.where(np.isfinite(signals), signals, 0.0)


def _among(survey: Survey, stored: Survey) -> BoolArray:
    """Return which readings are stored. Electrode numbers cannot tell, as a roll changes them."""

    signals = _signals(survey)
    distance = KDTree(_signals(stored)).query(signals, p=np.inf)[0]
    return np.asarray((distance <= ROUNDING) & (np.abs(signals).min(axis=1) > 100 * ROUNDING))


def line_with(job: Job, survey: Survey, device: str) -> Line | None:
    """Return the device's line that has most of these readings, or consists mostly of them."""
    for line in reversed(job.lines()):
        if any(run.device == device and run.done for run in job.survey_runs(line.id)):
            stored = survey_of(job, line, as_stored=True)
            shorter = min(len(stored.readings), len(survey.readings))
            if 2 * _among(survey, stored).sum() > shorter:
                return line
    return None


def continues(survey: Survey, stored: Survey) -> bool:
    """Return True if a survey begins with the stored one, as a file that has grown does."""
    count, points = len(stored.readings), len(stored.positions)
    return (
        np.array_equal(survey.quadrupoles[:count], stored.quadrupoles)
        and np.array_equal(survey.positions[1:points], stored.positions[1:])
        and np.array_equal(_signals(survey)[:count], _signals(stored))
    )
