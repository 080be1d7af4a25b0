"""Least squares with non-negative unknowns, for small problems."""

import numpy as np
import scipy

from lastlook.array_types import FloatArray


def non_negative_fit(matrix: FloatArray, target: FloatArray) -> FloatArray:
    """Return the x >= 0 that minimises |matrix @ x - target|.

    Loading ``scipy.optimize`` takes a tenth of a short check. So the most negative unknown is
    dropped until none is left, and SciPy is asked only if that does not reach the minimum.
    """
    free = np.ones(matrix.shape[1], dtype=bool)
    while True:
        fit = np.zeros(len(free))
        fit[free] = np.linalg.lstsq(matrix[:, free], target)[0]
        if not fit.min() < 0:
            break
        free[fit.argmin()] = False
    if ((target - matrix @ fit) @ matrix[:, ~free] <= 0).all():
        return fit
    return np.asarray(scipy.optimize.nnls(matrix, target)[0])
