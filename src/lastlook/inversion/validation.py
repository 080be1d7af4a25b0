"""Leave-one-out cross-validation: what the other readings predict for each one.

A reading that is the only one sensitive to some cell can always be fitted, so a small residual does
not prove it good. Near a solution the problem is linear, so no further inversion is needed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.inversion.banded import Banded, BandedEquations
from lastlook.inversion.robust import cauchy_cost, cauchy_weights, spread

ROUNDS = 2
SCALE_RANGE = (0.4, 3.0)
"""How far the noise may turn out smaller or larger than the errors say. Without an upper end,
nothing would stand out among readings that are all wrong."""
SMOOTHING = 3.0
FURTHER_NOISE = np.geomspace(0.01, 1, 15)
"""The standard deviations that ``gain_if_noisy`` tries, for data that are logarithms."""


@dataclass(frozen=True)
class Validation:
    """The result of leaving out each reading in turn, in the unit of the data."""

    residual: FloatArray
    """Each reading minus its prediction from all the others."""
    deviation: FloatArray
    """The expected standard deviation of ``residual``, from noise and model uncertainty."""
    noise: FloatArray
    """The errors multiplied by ``scale``, so that they match the observed scatter."""
    scale: float
    _penalty: float
    _left: FloatArray
    _weights: FloatArray
    _whitened: Banded

    def cost(self, noise: FloatArray) -> float:
        """Return the minimum of the objective for this noise, to compare explanations by."""
        return float(cauchy_cost(self._left / noise).sum()) + self._penalty

    def gain_if_noisy(self, rows: IntArray) -> float:
        """Return the fall of ``cost`` if these readings have further noise of the likeliest size.

        The wider distribution is paid for, so that this compares with any other explanation.
        """
        residual, covariance = self.without(rows)
        left, weights, noise = self._left[rows], self._weights[rows], self.noise[rows]
        # Without them, the objective loses their own cost and the strain that they put on the rest.
        strain = residual @ np.linalg.solve(covariance + np.diag(1 / weights), residual)
        released = cauchy_cost(left / noise).sum() + strain - weights @ left**2
        variances, axes = np.linalg.eigh(covariance + np.diag(noise**2))
        widened = variances + FURTHER_NOISE[:, None] ** 2
        costs = ((residual @ axes) ** 2 / widened + np.log(widened / variances)).sum(axis=1)
        return float(released - costs.min())

    def gain_if_changed(self, change: FloatArray) -> float:
        """Return the fall of the objective if the predictions all gain this small ``change``."""
        weighted = self._weights * change
        absorbed = self._whitened.transposed_product(weighted)
        return float(weighted @ (2 * self._left - change) + absorbed @ absorbed)

    def without(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """Leave out these readings together. Return their residuals and prediction covariance."""
        part = self._whitened.part(rows)
        covariance = (part @ part.T).astype(float)
        release = np.eye(len(rows)) - covariance * self._weights[rows] * 0.9999
        solved = np.linalg.solve(release, np.column_stack([self._left[rows], covariance]))
        return solved[:, 0], (solved[:, 1:] + solved[:, 1:].T) / 2


def noise_scale(scores: FloatArray) -> float:
    """Return the factor by which the noise exceeds the errors, from residuals over errors."""
    return float(np.clip(spread(scores), *SCALE_RANGE))


def cross_validate(
    jacobian: Banded,
    residual: FloatArray,
    error: FloatArray,
    model: FloatArray,
    roughness: sparse.csr_array,
) -> Validation:
    """Leave out each reading in turn. ``residual`` is observed minus predicted, at ``model``."""
    penalty = (SMOOTHING * roughness.T @ roughness).tocoo()
    scale = noise_scale(residual / error)
    score = residual / (max(scale, 1) * error)
    for round_number in range(1, ROUNDS + 1):
        noise = scale * error
        weights = cauchy_weights(score) / noise**2
        equations = BandedEquations(jacobian, weights, penalty)
        step = equations.step(residual, model)
        left = residual - jacobian @ step
        rough = SMOOTHING * float(np.sum((roughness @ (model + step)) ** 2))
        whitened = equations.whitened()
        variance = whitened.squares()
        freedom = np.maximum(1 - weights * variance, 1e-3)
        deviation = np.sqrt(noise**2 + variance / freedom)
        score = left / freedom / deviation
        if round_number < ROUNDS:
            scale = noise_scale(scale * score)
            del equations, whitened  # On a long line they take much memory.
    return Validation(left / freedom, deviation, noise, scale, rough, left, weights, whitened)
