"""Statistics that outliers cannot drag. Residuals here are already divided by their errors."""

import numpy as np

from lastlook.array_types import FloatArray

CAUCHY_WIDTH = 2.385
"""Keeps 95 % of least squares' efficiency on normal errors (Holland and Welsch 1977)."""
INLIER_LIMIT = 5.0


def spread(residuals: FloatArray) -> float:
    """The standard deviation that the median absolute residual implies."""
    return 1.4826 * float(np.median(np.abs(residuals))) if len(residuals) else 0.0


def cauchy_weights(residuals: FloatArray) -> FloatArray:
    """Weights of the squared residuals: 1 for a perfect fit, falling as 1/r^2."""
    return np.asarray(1 / (1 + (residuals / CAUCHY_WIDTH) ** 2))


def cauchy_cost(residuals: FloatArray) -> FloatArray:
    """Each residual's share of the objective: r^2 when small, growing only as ln r when large."""
    return CAUCHY_WIDTH**2 * np.log1p((residuals / CAUCHY_WIDTH) ** 2)


def inlier_misfit(residuals: FloatArray) -> float:
    """Mean squared residual, without those that stand far outside the rest."""
    inliers = np.abs(residuals) < INLIER_LIMIT * max(1.0, spread(residuals))
    return float(np.mean(residuals[inliers] ** 2))


def outlier_count(residuals: FloatArray) -> int:
    return int(np.sum(np.abs(residuals) >= INLIER_LIMIT))
