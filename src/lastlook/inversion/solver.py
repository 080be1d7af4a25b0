"""Smoothness-constrained Gauss-Newton, iteratively reweighted so that outliers lose their pull."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy import sparse

from lastlook.arrays import FloatArray
from lastlook.inversion.normal import NormalEquations
from lastlook.inversion.robust import (
    cauchy_cost,
    cauchy_weights,
    inlier_misfit,
    outlier_count,
    spread,
)
from lastlook.progress import Progress, silent

LARGEST_STEP = 2.5
"""The most that a log parameter moves in one iteration."""


class Prediction(Protocol):
    """A forward response. Derivatives are worked out only when asked for."""

    @property
    def values(self) -> FloatArray: ...

    @property
    def jacobian(self) -> FloatArray: ...


P = TypeVar("P", bound=Prediction)


@dataclass(frozen=True)
class Schedule:
    """How smoothing falls, and when to stop.

    Smoothing is lambda for residuals of unit spread, so 1 / sqrt(smoothing) is the difference
    expected between neighbouring parameters. While the fit is still poor the residuals' spread is
    large, which smooths the early steps further.
    """

    smoothing: float = 20.0
    least_smoothing: float = 1.0
    cooling: float = 2.5
    target_misfit: float = 1.0
    least_progress: float = 0.01
    iterations: int = 12


@dataclass(frozen=True)
class Solution(Generic[P]):
    model: FloatArray
    prediction: P
    residuals: FloatArray
    """Observed minus predicted, over the error."""
    roughness: float
    """|C m|^2."""
    smoothing: float
    iterations: int

    def cost(self, smoothing: float, scale: float) -> float:
        """The objective for residuals of spread ``scale``: twice a negative log probability."""
        return float(cauchy_cost(self.residuals / scale).sum()) + smoothing * self.roughness


def solve(
    forward: Callable[[FloatArray], P],
    observed: FloatArray,
    error: FloatArray,
    start: FloatArray,
    roughness: sparse.csr_array,
    schedule: Schedule,
    progress: Progress = silent,
) -> Solution[P]:
    """Fit ``observed`` within ``error``, from ``start``, keeping ``roughness @ model`` small."""
    penalty = (roughness.T @ roughness).tocoo()

    def evaluate(model: FloatArray, smoothing: float, iterations: int) -> Solution[P]:
        prediction = forward(model)
        residuals = (observed - prediction.values) / error
        rough = float(np.sum((roughness @ model) ** 2))
        return Solution(model, prediction, residuals, rough, smoothing, iterations)

    smoothing = schedule.smoothing
    best = evaluate(start, smoothing, 0)
    for iteration in range(1, schedule.iterations + 1):
        progress("Inverting", 1 - 0.7 ** (iteration - 1))
        scale = max(1.0, spread(best.residuals))
        weights = cauchy_weights(best.residuals / scale) / (scale * error) ** 2
        equations = NormalEquations(best.prediction.jacobian, weights, smoothing * penalty)
        step = np.clip(
            equations.step(best.residuals * error, best.model), -LARGEST_STEP, LARGEST_STEP
        )
        before = best.cost(smoothing, scale)
        for length in (1.0, 0.4, 0.1):
            trial = evaluate(best.model + length * step, smoothing, iteration)
            if trial.cost(smoothing, scale) <= before:
                break
        else:
            break
        # Sharp structure passes for outliers at first: go on while they are being won back.
        recovering = 0 < outlier_count(trial.residuals) < 0.7 * outlier_count(best.residuals)
        best = trial
        if inlier_misfit(best.residuals) <= schedule.target_misfit and not recovering:
            break
        stalled = best.cost(smoothing, scale) > (1 - schedule.least_progress) * before
        if stalled and smoothing <= schedule.least_smoothing:
            break
        smoothing = max(schedule.least_smoothing, smoothing / schedule.cooling)
    return best
