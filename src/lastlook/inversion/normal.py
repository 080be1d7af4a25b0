"""The regularised normal equations, (J'W'WJ + lambda C'C) dm = J'W'W r - lambda C'C m."""

import numpy as np
from scipy import linalg, sparse

from lastlook.array_types import FloatArray

DAMPING = 1e-6
"""The fraction added to the diagonal. It exceeds the rounding error of single precision."""


class NormalEquations:
    """The Cholesky factorisation of the normal equations for a dense Jacobian."""

    def __init__(
        self,
        jacobian: FloatArray,
        weights: FloatArray,
        penalty: sparse.coo_array,
        damping: float = 0.0,
    ) -> None:
        """Factorise. ``weights`` multiply the squared residuals, and ``penalty`` is lambda C'C.

        ``damping`` is Marquardt's: it shortens the step, and does not move the minimum.
        """
        self._jacobian = jacobian
        self._weights = weights
        self._penalty = penalty
        scaled = jacobian * np.sqrt(weights).astype(jacobian.dtype)[:, None]
        matrix = (scaled.T @ scaled).astype(float)
        matrix[penalty.row, penalty.col] += penalty.data
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + DAMPING) + damping)
        self._factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def step(self, residuals: FloatArray, model: FloatArray) -> FloatArray:
        """Return the model update dm for these residuals r and this model m."""
        data_gradient = (self._weights * residuals).astype(self._jacobian.dtype) @ self._jacobian
        gradient = data_gradient - self._penalty @ model
        return np.asarray(linalg.cho_solve((self._factor, True), gradient, check_finite=False))


class SmallEquations:
    """The same for a dense penalty and a few parameters, where calls cost more than arithmetic."""

    def __init__(
        self, jacobian: FloatArray, weights: FloatArray, penalty: FloatArray, damping: float
    ) -> None:
        self._weighted, self._penalty = jacobian.T * weights, penalty
        self._matrix = self._weighted @ jacobian + penalty
        self._matrix.flat[:: len(penalty) + 1] += DAMPING * self._matrix.diagonal() + damping

    def step(self, residuals: FloatArray, model: FloatArray) -> FloatArray:
        """Return the model update dm for these residuals r and this model m."""
        gradient = self._weighted @ residuals - self._penalty @ model
        _, step, failed = linalg.lapack.dposv(self._matrix, gradient)
        if failed:
            raise linalg.LinAlgError("the normal equations are not positive definite")
        return np.asarray(step)
