import numpy as np
import pytest

from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from tests import earths

SPIKES = [20, 51, 77]
"""The rows, from 0, whose resistance is five times too large."""


@pytest.fixture(scope="session")
def line():
    """A sound line with three spikes, and with stacks that scatter in every tenth reading."""
    survey = earths.measure(earths.two_layers(100, 30, 3), count=20)
    readings = survey.readings
    readings.loc[SPIKES, "resistance"] *= 5
    readings["stacking_error"] = np.where(np.arange(len(readings)) % 10 == 5, 0.07, 0.002)
    return survey.select(np.ones(len(readings), dtype=bool))


@pytest.fixture
def stored(line, job):
    """The path of a job that holds the line."""
    with Job(job, write=True) as opened:
        add_survey(opened, line)
    return job
