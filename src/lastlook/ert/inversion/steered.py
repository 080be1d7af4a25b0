"""Inverts a line again with the user's settings, after the automatic model has judged it."""

import time
from functools import partial

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.fem.model import ForwardModel
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import LineFit, Start, fit_line
from lastlook.ert.inversion.section import Inversion, predict, summarise
from lastlook.ert.inversion.volume import Volume
from lastlook.inversion.solver import Schedule
from lastlook.layered.earth import Earth, values_at
from lastlook.layered.steering import Steering


def _start(fit: LineFit, earth: Earth | None) -> FloatArray:
    """Return each cell's resistivity in layers that follow the ground, or in uniform ground."""
    line, readings = fit.line, fit.observations
    if earth is None:
        uniform = line.uniform(readings.quadrupoles[fit.fitted])
        return np.full(line.cell_count, np.median(readings.resistance[fit.fitted] / uniform))
    return line.by_depth(partial(values_at, earth))


def steered_section(
    evidence: Evidence, as_recorded: ForwardModel, fit: LineFit, steering: Steering
) -> Inversion | Volume:
    """Return the section of the readings in ``fit``, whose faults are undone or left out."""
    started = time.perf_counter()
    start = Start(_start(fit, steering.start), Schedule.smoothing)
    again = fit_line(fit.line, fit.observations, fit.trusted, start=start, steering=steering)
    predicted = predict(as_recorded, again, evidence.survey.quadrupoles)
    predicted = np.where(np.isnan(evidence.survey.k), np.nan, predicted)
    return summarise(evidence, again, predicted, ~evidence.flags.bad(), started)
