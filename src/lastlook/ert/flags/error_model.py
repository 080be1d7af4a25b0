"""Estimates the error of each reading."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert import thresholds
from lastlook.ert.survey import Survey
from lastlook.inversion.non_negative import non_negative_fit
from lastlook.inversion.robust import spread


@dataclass(frozen=True)
class ErrorModel:
    """The standard deviation of a reading of resistance R: ``absolute + relative * |R|``.

    Attributes:
        absolute: The constant part, in ohm.
        relative: The part that grows with the resistance, as a fraction.
        source: Whether it was fitted to reciprocals or to repeats, assumed, or given by the user.
    """

    absolute: float
    relative: float
    source: Literal["reciprocals", "repeats", "assumed", "given"]


def fit_error_model(pairs: pd.DataFrame) -> ErrorModel | None:
    """Fit a model to the robust scatter of the reciprocals, or else of the repeats, if any."""
    reciprocal = pairs["reciprocal"].sum() >= thresholds.FEWEST_PAIRS
    pairs = pairs[pairs["reciprocal"] == reciprocal].sort_values("resistance")
    if len(pairs) < thresholds.FEWEST_PAIRS:
        return None
    count = min(len(pairs) // thresholds.PAIRS_PER_BIN, thresholds.MOST_BINS)
    bins = np.array_split(np.arange(len(pairs)), count)
    resistance, error = pairs["resistance"].to_numpy(), pairs["error"].to_numpy()
    size = np.array([np.median(resistance[rows]) for rows in bins])
    # A difference of two readings scatters sqrt(2) times as much as one.
    scatter = np.array([max(spread(error[rows]), 1e-4) for rows in bins]) / np.sqrt(2)
    absolute, relative = 0.0, float(scatter.mean())
    if len(bins) > 2:
        terms = np.column_stack([1 / size, np.ones(len(size))]) / scatter[:, None]
        absolute, relative = non_negative_fit(terms, np.ones(len(size)))
    return ErrorModel(float(absolute), float(relative), "reciprocals" if reciprocal else "repeats")


def reading_errors(
    survey: Survey, pairs: pd.DataFrame, given: float | None
) -> tuple[ErrorModel, FloatArray]:
    """Return the error model, and the relative error that weights each reading in an inversion.

    ``given`` is a relative error from the user, which replaces the fitted or assumed one.
    """
    size = np.abs(survey.resistance)
    current = np.abs(survey.column("current"))
    current = np.where(current > 0, current, thresholds.ASSUMED_CURRENT)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        floor = thresholds.VOLTAGE_FLOOR / current
        if given is not None:
            model = ErrorModel(float(np.median(floor)), given, "given")
            return model, np.fmin(given + floor / size, 1.0)
        if fitted := fit_error_model(pairs):
            model = fitted
            error = np.hypot(model.relative + model.absolute / size, thresholds.MODELLING_ERROR)
        else:
            model = ErrorModel(float(np.median(floor)), thresholds.ASSUMED_ERROR, "assumed")
            error = np.fmax(thresholds.ASSUMED_ERROR + floor / size, survey.column("stated_error"))
    return model, np.fmin(np.fmax(error, survey.column("stacking_error")), 1.0)
