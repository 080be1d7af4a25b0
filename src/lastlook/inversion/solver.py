"""Smoothness-constrained Gauss-Newton inversion, iteratively reweighted against outliers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray
from lastlook.inversion.banded import Banded, BandedEquations
from lastlook.inversion.normal import NormalEquations, SmallEquations
from lastlook.inversion.repeated import Repeated, RepeatedEquations
from lastlook.inversion.robust import (
    cauchy_cost,
    cauchy_weights,
    inlier_misfit,
    morelli_factors,
    outlier_count,
    spread,
)
from lastlook.inversion.search import searched_smoothing
from lastlook.progress import Progress, silent

LARGEST_STEP = 2.5
"""The most that a log parameter moves in one iteration."""
LEAST_DAMPING = 0.01


class Prediction(Protocol):
    """A forward response. Derivatives are worked out only when asked for."""

    @property
    def values(self) -> FloatArray: ...

    @property
    def jacobian(self) -> FloatArray: ...


class _BandedPrediction(Protocol):
    @property
    def values(self) -> FloatArray: ...

    @property
    def jacobian(self) -> Banded | Repeated: ...


P = TypeVar("P", bound=Prediction | _BandedPrediction)


@dataclass(frozen=True)
class Schedule:
    """How the smoothing decreases from one iteration to the next, and when to stop.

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
    robust: bool = True
    """Whether to use the Cauchy cost. Otherwise the cost is least squares."""
    damping: float = 0.0
    """Marquardt's lambda at the start. Without one, a step that fails is shortened instead."""
    most_outliers: float = 1.0
    """The share of outliers above which the target misfit does not count as reached."""
    search: bool = False
    """Whether each iteration searches for its smoothing, instead of cooling it."""
    morelli: bool = False
    """Whether a robust fit uses Morelli and LaBrecque's weights, instead of the Cauchy cost."""


@dataclass(frozen=True)
class Solution(Generic[P]):
    """A model, its forward response and its fit."""

    model: FloatArray
    prediction: P
    residuals: FloatArray
    """Observed minus predicted, over the error."""
    roughness: float
    """The squared norm |C m|^2, where C is the roughness matrix."""
    smoothing: float
    iterations: int
    before: P | None = None
    """The prediction from which the last step was taken."""

    def cost(self, smoothing: float, scale: float, robust: bool = True) -> float:
        """Return the objective for residuals of spread ``scale``: -2 ln(probability)."""
        return _misfit(self.residuals / scale, robust) + smoothing * self.roughness


def _misfit(residuals: FloatArray, robust: bool) -> float:
    return float((cauchy_cost(residuals) if robust else residuals**2).sum())


@dataclass(frozen=True)
class _Weighting:
    """How one iteration weighs the residuals: by the Cauchy cost, or by fixed ``factors``."""

    factors: FloatArray | float
    scale: float
    is_cauchy: bool

    def weights(self, residuals: FloatArray, error: FloatArray) -> FloatArray:
        each = cauchy_weights(residuals / self.scale) if self.is_cauchy else self.factors**2
        return each / (self.scale * error) ** 2

    def cost(self, trial: Solution[P], smoothing: float) -> float:
        misfit = _misfit(self.factors * trial.residuals / self.scale, self.is_cauchy)
        return misfit + smoothing * trial.roughness


def _steps(
    best: Solution[P],
    weights: FloatArray,
    error: FloatArray,
    penalty: sparse.coo_array | FloatArray,
    damping: float,
) -> Iterator[tuple[FloatArray, float]]:
    """Yield ever shorter trial steps, each with its Marquardt damping."""
    for trial_damping in (damping * 10.0**power for power in range(5 if damping else 1)):
        jacobian = best.prediction.jacobian
        equations = (
            SmallEquations(np.asarray(jacobian), weights, penalty, trial_damping)
            if isinstance(penalty, np.ndarray)
            else BandedEquations(jacobian, weights, penalty)
            if isinstance(jacobian, Banded)
            else RepeatedEquations(jacobian, weights, penalty)
            if isinstance(jacobian, Repeated)
            else NormalEquations(jacobian, weights, penalty, trial_damping)
        )
        step = equations.step(best.residuals * error, best.model)
        del equations
        for length in (1.0,) if damping else (1.0, 0.4, 0.1):
            yield length * np.minimum(np.maximum(step, -LARGEST_STEP), LARGEST_STEP), trial_damping


def solve(
    forward: Callable[[FloatArray], P],
    observed: FloatArray,
    error: FloatArray,
    start: FloatArray,
    roughness: sparse.csr_array | FloatArray,
    schedule: Schedule,
    progress: Progress = silent,
    bounds: tuple[FloatArray, FloatArray] | None = None,
) -> Solution[P]:
    """Fit ``observed`` within ``error``, from ``start``, keeping ``roughness @ model`` small.

    It minimises sum(cost((observed - forward(m)) / error)) + lambda |C m|^2. The model m holds
    logarithms, and is clipped to ``bounds``. ``error`` has the unit of ``observed``.
    """
    penalty: sparse.coo_array | FloatArray = (
        roughness.T @ roughness
        if isinstance(roughness, np.ndarray)
        else (roughness.T @ roughness).tocoo()
    )

    def evaluate(model: FloatArray, smoothing: float, iterations: int) -> Solution[P]:
        model = model if bounds is None else np.minimum(np.maximum(model, bounds[0]), bounds[1])
        prediction = forward(model)
        residuals = (observed - prediction.values) / error
        rough = float(((roughness @ model) ** 2).sum())
        return Solution(model, prediction, residuals, rough, smoothing, iterations)

    def misfit_of(trial: Solution[P]) -> float:
        residuals = trial.residuals
        return inlier_misfit(residuals) if schedule.robust else float(np.mean(residuals**2))

    def trials(smoothing: float) -> Iterator[tuple[Solution[P], float]]:
        weights = weighting.weights(best.residuals, error)
        for step, used in _steps(best, weights, error, smoothing * penalty, damping):
            yield evaluate(best.model + step, smoothing, best.iterations + 1), used

    def outcome(smoothing: float) -> tuple[float, float]:
        trial, _ = next(trials(smoothing))
        return weighting.cost(trial, 0), misfit_of(trial)

    smoothing, damping = schedule.smoothing, schedule.damping
    best, before_step = evaluate(start, smoothing, 0), None
    factors: FloatArray = np.ones(len(observed))
    for iteration in range(1, schedule.iterations + 1):
        progress("Inverting", 1 - 0.7 ** (iteration - 1))
        if schedule.morelli and iteration > 1:
            factors = morelli_factors(factors, best.residuals)
        scale, before_step = max(1.0, spread(factors * best.residuals)), None
        weighting = _Weighting(factors, scale, schedule.robust and not schedule.morelli)
        if schedule.search:
            smoothing = searched_smoothing(outcome, schedule.target_misfit)
        before = weighting.cost(best, smoothing)
        for trial, used in trials(smoothing):
            if (after := weighting.cost(trial, smoothing)) <= before:
                damping = used and max(used / 5, LEAST_DAMPING)
                break
        else:
            break
        earlier, best, before_step = best.residuals, trial, best.prediction
        # A target of zero is never reached, and the fit goes on until it stalls.
        if schedule.target_misfit and misfit_of(best) <= schedule.target_misfit:
            # Readings over sharp structure look like outliers at first. Go on while they decrease.
            outliers = outlier_count(best.residuals)
            recovering = 0 < outliers < 0.7 * outlier_count(earlier)
            if not (recovering or outliers > schedule.most_outliers * len(observed)):
                break
        stalled = after > (1 - schedule.least_progress) * before
        if stalled and (schedule.search or smoothing <= schedule.least_smoothing):
            break
        smoothing = max(schedule.least_smoothing, smoothing / schedule.cooling)
    return replace(best, before=before_step)
