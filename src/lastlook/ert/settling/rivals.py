"""Predicts readings with a fault and with its rivals, and finds those that tell them apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis
from lastlook.ert.geometry import cancellation, geometric_factor, touches
from lastlook.ert.survey import ROLES, Survey

LONGEST_SPAN = 8
"""Candidates span up to this many gaps. Longer arrays are weaker, and see a fault less sharply."""


@dataclass(frozen=True)
class Contrast:
    """What some quadrupoles would read with a fault, and with its rivals."""

    resistance: FloatArray
    """The size in ohm of the smallest prediction."""
    separation: FloatArray
    """The distance from the prediction of each rival, in errors, as (rivals, quadrupoles). The
    first rival is "no fault". It is zero where the geometry is too poor for a prediction."""
    is_raised: BoolArray
    """Whether the fault makes the reading larger."""


def _undone(diagnosis: Diagnosis, causes: Sequence[Hypothesis], quadrupoles: IntArray) -> Survey:
    """Return the electrodes and positions that these quadrupoles have if the causes are true."""
    evidence = replace(diagnosis.evidence, current=np.ones(len(quadrupoles), dtype=bool))
    readings = pd.DataFrame(quadrupoles, columns=ROLES)
    survey = Survey("candidates", "protocol", evidence.survey.electrodes, readings)
    for cause in causes:
        survey = cause.undo(evidence, survey)
    return survey


def true_electrodes(diagnosis: Diagnosis, quadrupoles: IntArray) -> IntArray:
    """Return the electrodes to which these take-outs lead, if all the named causes are true."""
    return _undone(diagnosis, diagnosis.causes, quadrupoles).quadrupoles


def contrast(diagnosis: Diagnosis, cause: Hypothesis, quadrupoles: IntArray) -> Contrast:
    """Compare the predictions of a cause with those of "no fault" and of its rivals.

    Labels are looked up in the model's pole-pole table. Other positions keep the apparent
    resistivity, and change the geometric factor.
    """
    fit, index = diagnosis.require_fit(), diagnosis.causes.index(cause)
    before, after = diagnosis.causes[:index], diagnosis.causes[index + 1 :]
    predicted, cancelling = [], []
    with np.errstate(divide="ignore", invalid="ignore"):
        for instead in ((cause,), (), *((rival,) for rival in cause.rivals)):
            survey = _undone(diagnosis, (*before, *instead, *after), quadrupoles)
            labels, positions = survey.quadrupoles, survey.positions
            moved = geometric_factor(fit.line.positions, labels) / geometric_factor(
                positions, labels
            )
            predicted.append(fit.response.resistances(labels) * moved)
            cancelling.append(cancellation(positions, labels, diagnosis.evidence.survey.surface))
        size, worst = np.abs(predicted), np.max(cancelling, axis=0)
        relative = np.hypot(np.median(fit.observations.error), thresholds.POLE_ERROR * worst)
        separation = np.abs(predicted[0] - np.array(predicted[1:])) / (relative * size.max(axis=0))
    return Contrast(
        size.min(axis=0), np.where(np.isfinite(separation), separation, 0), size[0] > size[1]
    )


def candidates(diagnosis: Diagnosis, cause: Hypothesis) -> IntArray:
    """Return short nested and dipole-dipole arrays on the electrodes around a cause and its rivals.

    They use only electrodes that the line has used.
    """
    survey = diagnosis.evidence.survey
    order = survey.cable_order[np.isin(survey.cable_order, survey.used)]
    named = [electrode for each in (cause, *cause.rivals) for electrode in each.electrodes]
    places = np.flatnonzero(np.isin(order, named))
    starts = np.unique(places[:, None] - np.arange(LONGEST_SPAN + 1))
    shapes = np.array([(0, *rest) for rest in combinations(range(1, LONGEST_SPAN + 1), 3)])
    rows = (starts[starts >= 0, None, None] + shapes).reshape(-1, 4)
    rows = order[rows[rows[:, 3] < len(order)]]
    rows = rows[touches(rows, tuple(named))]
    return np.vstack([rows[:, [0, 3, 1, 2]], rows[:, [1, 0, 2, 3]]])
