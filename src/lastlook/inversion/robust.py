"""Statistics that are robust to outliers. Residuals here are already divided by their errors."""

import math

import numpy as np

from lastlook.array_types import FloatArray

CAUCHY_WIDTH = 2.385
"""Keeps 95 % of least squares' efficiency on normal errors (Holland and Welsch 1977)."""
INLIER_LIMIT = 5.0
SETTLED = 0.01


def spread(residuals: FloatArray) -> float:
    """Return a robust standard deviation about zero: 1.4826 times the median absolute value."""
    sizes = np.sort(np.abs(residuals), axis=None)  # For a few values np.median is far slower.
    if not (count := len(sizes)):
        return 0.0
    median = float(sizes[count // 2] + sizes[(count - 1) // 2]) / 2
    return math.nan if math.isnan(sizes[-1]) else 1.4826 * median


def cauchy_weights(residuals: FloatArray) -> FloatArray:
    """Return the weights of the squared residuals, 1 / (1 + (r / c)^2), with c the Cauchy width."""
    return np.asarray(1 / (1 + (residuals / CAUCHY_WIDTH) ** 2))


def cauchy_cost(residuals: FloatArray) -> FloatArray:
    """Return each residual's cost, c^2 ln(1 + (r / c)^2), which is about r^2 for a small one."""
    return CAUCHY_WIDTH**2 * np.log1p((residuals / CAUCHY_WIDTH) ** 2)


def inlier_misfit(residuals: FloatArray) -> float:
    """Return the mean squared residual, without the outliers."""
    inliers = np.abs(residuals) < INLIER_LIMIT * max(1.0, spread(residuals))
    return float(np.mean(residuals[inliers] ** 2))


def outlier_count(residuals: FloatArray) -> int:
    """Return the number of residuals that reach ``INLIER_LIMIT``."""
    return int(np.sum(np.abs(residuals) >= INLIER_LIMIT))


def morelli_factors(factors: FloatArray, residuals: FloatArray) -> FloatArray:
    """Return the next factors on the residuals, after Morelli and LaBrecque (1996).

    A trial factor falls with the root of the weighted residual, and is scaled so that the L1 misfit
    of all readings stays the same. Each reading keeps the smaller of its old and its trial factor.
    The old factors are returned once that would change the L1 misfit by less than ``SETTLED``.
    """
    size = np.maximum(np.abs(factors * residuals), 1e-12)
    shares = np.minimum(1, size.sum() / np.sqrt(size).sum() / np.sqrt(size))
    return factors * shares if shares @ size < (1 - SETTLED) * size.sum() else factors
