"""The regularised normal equations, (J'W'WJ + lambda C'C) dm = J'W'W r - lambda C'C m."""

import numpy as np
from scipy import linalg, sparse

from lastlook.array_types import FloatArray

DAMPING = 1e-6
"""Added to the diagonal, relative to itself: more than single precision's rounding can take off."""


class NormalEquations:
    """One factorisation. ``weights`` multiply the squared residuals; ``penalty`` is lambda C'C."""

    def __init__(
        self,
        jacobian: FloatArray,
        weights: FloatArray,
        penalty: sparse.coo_array,
        damping: float = 0.0,
    ) -> None:
        """``damping`` is Marquardt's: it shortens the step, and does not move the minimum."""
        self._jacobian = jacobian
        self._weights = weights
        self._penalty = penalty
        scaled = jacobian * np.sqrt(weights).astype(jacobian.dtype)[:, None]
        matrix = (scaled.T @ scaled).astype(float)
        matrix[penalty.row, penalty.col] += penalty.data
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + DAMPING) + damping)
        self._factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def step(self, residuals: FloatArray, model: FloatArray) -> FloatArray:
        """The model change that best trades these residuals against the penalty."""
        pull = (self._weights * residuals).astype(self._jacobian.dtype) @ self._jacobian
        gradient = pull - self._penalty @ model
        return np.asarray(linalg.cho_solve((self._factor, True), gradient, check_finite=False))
