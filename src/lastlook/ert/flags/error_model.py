"""How far each reading may be from the truth."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import FloatArray
from lastlook.ert.flags.per_reading import VOLTAGE_FLOOR
from lastlook.ert.flags.reciprocals import FEWEST_PAIRS
from lastlook.ert.survey import Survey
from lastlook.inversion.robust import spread

ASSUMED_ERROR = 0.03
ASSUMED_CURRENT = 0.1
"""A, to turn the voltage floor into ohm for files that give no current."""
MODELLING_ERROR = 0.02
"""Reciprocals cannot see position errors or 3-D ground, which a 2-D model has to live with."""
PAIRS_PER_BIN, MOST_BINS = 20, 20


@dataclass(frozen=True)
class ErrorModel:
    """One reading's standard deviation: absolute + relative |R|, in ohm."""

    absolute: float
    relative: float
    source: Literal["reciprocals", "repeats", "assumed", "given"]


def fit_error_model(pairs: pd.DataFrame) -> ErrorModel | None:
    """Fit the robust scatter of the pairs in bins of resistance. Reciprocals come first."""
    reciprocal = pairs["reciprocal"].sum() >= FEWEST_PAIRS
    pairs = pairs[pairs["reciprocal"] == reciprocal].sort_values("resistance")
    if len(pairs) < FEWEST_PAIRS:
        return None
    bins = np.array_split(np.arange(len(pairs)), min(len(pairs) // PAIRS_PER_BIN, MOST_BINS))
    resistance, error = pairs["resistance"].to_numpy(), pairs["error"].to_numpy()
    size = np.array([np.median(resistance[rows]) for rows in bins])
    # A difference of two readings scatters sqrt(2) times as much as one.
    scatter = np.array([max(spread(error[rows]), 1e-4) for rows in bins]) / np.sqrt(2)
    absolute, relative = 0.0, float(scatter.mean())
    if len(bins) > 2:
        terms = np.column_stack([1 / size, np.ones(len(size))]) / scatter[:, None]
        absolute, relative = scipy.optimize.nnls(terms, np.ones(len(size)))[0]
    return ErrorModel(float(absolute), float(relative), "reciprocals" if reciprocal else "repeats")


def reading_errors(
    survey: Survey, pairs: pd.DataFrame, given: float | None
) -> tuple[ErrorModel, FloatArray]:
    """The model, and each reading's relative error as the inversion weights it."""
    size = np.abs(survey.resistance)
    current = np.abs(survey.column("current"))
    floor = VOLTAGE_FLOOR / np.where(current > 0, current, ASSUMED_CURRENT)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if given is not None:
            model = ErrorModel(float(np.median(floor)), given, "given")
            return model, np.fmin(given + floor / size, 1.0)
        if (fitted := fit_error_model(pairs)) is not None:
            model = fitted
            error = np.hypot(model.relative + model.absolute / size, MODELLING_ERROR)
        else:
            model = ErrorModel(float(np.median(floor)), ASSUMED_ERROR, "assumed")
            error = np.fmax(ASSUMED_ERROR + floor / size, survey.column("stated_error"))
    return model, np.fmin(np.fmax(error, survey.column("stacking_error")), 1.0)
