"""Smooth functions known on a coarse logarithmic grid, and weighted sums of them between nodes.

A digital filter asks for hundreds of values per output. They lie on a curve that a few nodes per
decade describe, so each filter is folded once into weights on those nodes.
"""

from typing import TypeVar

import numpy as np
import scipy
from scipy import sparse

from lastlook.array_types import ComplexArray, FloatArray

DEGREE = 7
_Weights = TypeVar("_Weights", FloatArray, ComplexArray)


class LogGrid:
    """Nodes evenly spaced in the logarithm from ``low`` to ``high``, with a spline between them."""

    def __init__(self, low: float, high: float, per_decade: float) -> None:
        count = max(int(np.ceil(per_decade * np.log10(high / low))), DEGREE) + 1
        self.nodes: FloatArray = np.geomspace(low, high, count)
        self._cardinal = scipy.interpolate.make_interp_spline(
            np.log(self.nodes), np.eye(count), DEGREE
        )

    def fold(self, points: FloatArray, weights: _Weights) -> _Weights:
        """Return M, such that ``M @ f(nodes)`` is ``(weights * f(points)).sum(axis=1)``.

        Beyond the ends of the grid, f is taken to be constant.
        """
        knots, logs = self._cardinal.t, np.log(points)
        weights = np.broadcast_to(weights, points.shape)
        below, above = logs <= knots[0], logs >= knots[-1]
        inner = ~(below | above)
        folded = np.zeros((len(points), len(self.nodes)), dtype=weights.dtype)
        if inner.any():
            row_starts = np.append(0, inner.sum(axis=1).cumsum())
            sums = sparse.csr_array((weights[inner], np.arange(row_starts[-1]), row_starts))
            basis = scipy.interpolate.BSpline.design_matrix(logs[inner], knots, DEGREE, True)
            folded += (sums @ basis) @ self._cardinal.c
        folded[:, 0] += weights.sum(axis=1, where=below)
        folded[:, -1] += weights.sum(axis=1, where=above)
        return folded
