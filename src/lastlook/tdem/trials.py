"""Fits of layered ground with further parameters, by which the causes of a misfit are compared."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lastlook.array_types import BoolArray, FloatArray
from lastlook.inversion.solver import Prediction
from lastlook.layered.problem import Problem
from lastlook.layered.result import SUSPECT, true_ranges
from lastlook.tdem.forward import Moments
from lastlook.tdem.noise import WEAK

GOOD_FIT = 2.0
"""The highest chi2 with which a cause explains a decay. Plain ground is allowed twice as much."""
LEAST_RUN = 3
"""This many consecutive gates that miss a model on one side are a signal that it lacks."""


@dataclass(frozen=True, eq=False)
class Decay:
    """The gates of a sounding with errors that no model has influenced, in order of each moment."""

    problem: Problem
    forward: Moments
    time: FloatArray
    """Seconds from the end of the turn-off."""
    is_inside: bool
    """Whether the receiver is inside the loop, where plain ground gives only positive gates."""
    uniform: float
    """The resistivity in ohm-m of the half-space that fits best, before any change of sign."""

    @cached_property
    def strong(self) -> BoolArray:
        """The gates in use that stand clear of the noise."""
        problem = self.problem
        return np.asarray(problem.use & (np.abs(problem.observed) > WEAK * problem.noise))


def misses_a_run(residuals: FloatArray) -> bool:
    """Return whether consecutive gates all lie well above, or all well below, a model."""
    runs = true_ranges(residuals > SUSPECT) + true_ranges(residuals < -SUSPECT)
    return any(len(run) >= LEAST_RUN for run in runs)


@dataclass(frozen=True, eq=False)
class Trial:
    """The result of one fit."""

    parameters: FloatArray
    predicted: FloatArray
    residuals: FloatArray
    """Those of the gates in use, in units of their errors."""
    penalty: float
    """The cost of the parameters' prior."""
    iterations: int

    @property
    def misfit(self) -> float:
        """The sum of the squared residuals, in which outliers count less."""
        return float(np.sum(_softened(self.residuals) ** 2))

    @property
    def cost(self) -> float:
        return self.misfit + self.penalty


def _softened(residuals: FloatArray) -> FloatArray:
    """Return residuals that grow only as their logarithm beyond ``SUSPECT``."""
    return np.asarray(SUSPECT * np.arcsinh(residuals / SUSPECT))


def minimise(
    problem: Problem,
    predict: Callable[[FloatArray], Prediction],
    start: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
    prior: tuple[FloatArray, FloatArray],
    evaluations: int,
) -> Trial:
    """Fit the gates in use, with a ``prior`` (C, d) that adds |C p - d|^2 to the cost.

    The best parameters often lie on their ``bounds``, where a clipped Gauss-Newton step stalls. So
    this uses scipy's trust region, which reflects from them.
    """
    use, (matrix, target) = problem.use, prior
    observed = problem.scaled(problem.observed)
    latest: dict[bytes, Prediction] = {}

    def response(parameters: FloatArray) -> Prediction:
        if (key := parameters.tobytes()) not in latest:
            latest.clear()
            latest[key] = predict(parameters)
        return latest[key]

    def misses(parameters: FloatArray) -> FloatArray:
        return (observed - problem.scaled(response(parameters).values))[use]

    def residuals(step: FloatArray) -> FloatArray:
        parameters = shift + step
        return np.concatenate([_softened(misses(parameters)), matrix @ parameters - target])

    def jacobian(step: FloatArray) -> FloatArray:
        at = response(parameters := shift + step)
        slope = problem.slope(at.values)[use] / np.hypot(1, misses(parameters) / SUSPECT)
        return np.vstack([-slope[:, None] * at.jacobian[use], matrix])

    # The trust region starts as wide as the start is long, so the unknown is the step plus a unit.
    low, high = bounds
    shift = np.clip(start, low + 1e-3, high - 1e-3) - 1 / np.sqrt(len(start))
    solved = scipy.optimize.least_squares(
        residuals,
        np.full(len(start), 1 / np.sqrt(len(start))),
        jacobian,
        (low - shift, high - shift),
        ftol=2e-3,
        max_nfev=evaluations,
    )
    found = shift + solved.x
    penalty = float(np.sum((matrix @ found - target) ** 2))
    return Trial(found, response(found).values, misses(found), penalty, solved.njev or 0)
