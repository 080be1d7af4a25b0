"""Estimates the error of each IP value from the scatter of pairs, or about a model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.ip import thresholds

DEGREES_OF_FREEDOM = 4
"""Of the Student distribution that is fitted, so that outliers do not inflate the errors."""
ROUNDS = 40
FEWEST_DECAYS = 30
"""Decays needed to fit how their scatter grows as the signal falls: ten for each term."""
Source = Literal["reciprocals", "model", "assumed"]


@dataclass(frozen=True)
class IpErrorModel:
    """The standard deviation of an IP value in mV/V. Its four terms add as squares.

    Attributes:
        absolute: The constant term, in mV/V.
        relative: The term that grows with the value, as a fraction.
        signal: The term that grows as the signal falls. Divided by the reading's voltage in V, it
            gives mV/V, so it is the noise in mV. Without voltages, it is in mOhm.
        decay: The factor on the scatter of the reading's windows.
        source: Whether it was fitted to reciprocals or to the misses of the model, or assumed.
    """

    absolute: float
    relative: float
    signal: float
    decay: float
    source: Source

    def errors(self, terms: FloatArray) -> FloatArray:
        """Return the error of each reading, from the result of ``error_terms``."""
        factors = np.array([self.absolute, self.relative, self.signal, self.decay])
        return np.asarray(np.sqrt(terms**2 @ factors**2))


ASSUMED = IpErrorModel(thresholds.ASSUMED_ERROR, thresholds.ASSUMED_SHARE, 0.0, 0.5, "assumed")


def error_terms(level: FloatArray, signal: FloatArray, scatter: FloatArray) -> FloatArray:
    """Return what the terms of the error model multiply, as (readings, 4)."""
    weakness = 1 / np.where(signal > 0, signal, np.inf).clip(1e-12)
    return np.column_stack([np.ones(len(level)), np.nan_to_num(np.abs(level)), weakness, scatter])


def fit_errors(
    misses: FloatArray, terms: FloatArray, source: Source, known: FloatArray | float = 0.0
) -> IpErrorModel:
    """Return the likeliest model for these misses. ``known`` is a variance that they also hold."""
    squares, size = terms**2, max(float(np.median(misses**2)), 1e-6)
    usual = np.array([np.median(each[each > 0]) if each.any() else np.inf for each in squares.T])
    least = np.array([thresholds.LEAST_ERROR, thresholds.LEAST_SHARE, 0, 0]) ** 2
    most = np.array([np.inf, thresholds.MOST_SHARE, np.inf, np.inf]) ** 2
    factors = np.clip(size / usual, least, most)
    for _ in range(ROUNDS):
        variance = squares @ factors + known
        score = misses**2 / variance
        score *= (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + score)
        expected = np.maximum((1 / variance) @ squares, 1e-300)
        factors = np.clip(factors * ((score / variance) @ squares) / expected, least, most)
    absolute, relative, signal, decay = np.sqrt(factors).tolist()
    return IpErrorModel(absolute, relative, signal, decay, source)


def weak_signal_error(model: IpErrorModel, terms: FloatArray, counted: BoolArray) -> FloatArray:
    """Return the part of each error that a stronger signal would remove.

    Noise of a fixed voltage also scatters the windows, so the decay term can take the place of the
    signal term in a fit. The scatter that is usual at a reading's voltage counts as weak signal,
    in the ``counted`` readings, which are those whose windows show no coupling.
    """
    weakness, scatter = terms[:, 2], terms[:, 3]
    rows, usual = counted & (scatter > 0), 0.0
    if rows.sum() >= FEWEST_DECAYS:
        usual = fit_errors(scatter[rows], terms[rows] * [1, 1, 1, 0], model.source).signal
    in_windows = counted * model.decay * np.minimum(scatter, usual * weakness)
    return np.asarray(np.hypot(model.signal * weakness, in_windows))
