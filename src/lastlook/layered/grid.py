"""Smooth functions known on a coarse logarithmic grid, and weighted sums of them between nodes.

A digital filter asks for hundreds of values per output. They lie on a curve that a few nodes per
decade describe, so each filter is folded once into weights on those nodes.
"""

import numpy as np
import scipy
from scipy import sparse

from lastlook.array_types import FloatArray

DEGREE = 7


class LogGrid:
    """Nodes evenly spaced in the logarithm from ``low`` to ``high``, with a spline between them."""

    def __init__(self, low: float, high: float, per_decade: float) -> None:
        count = max(int(np.ceil(per_decade * np.log10(high / low))), DEGREE) + 1
        self.nodes: FloatArray = np.geomspace(low, high, count)
        self._cardinal = scipy.interpolate.make_interp_spline(
            np.log(self.nodes), np.eye(count), DEGREE
        )

    def fold(self, points: FloatArray, weights: FloatArray) -> FloatArray:
        """Return M, such that ``M @ f(nodes)`` is ``(weights * f(points)).sum(axis=1)``.

        Beyond the ends of the grid, f is taken to be constant.
        """
        knots = self._cardinal.t
        places = np.clip(np.log(points).ravel(), knots[0], knots[-1])
        entries = np.broadcast_to(weights, points.shape).ravel()
        row_starts = points.shape[1] * np.arange(len(points) + 1)
        sums = sparse.csr_array((entries, np.arange(points.size), row_starts))
        basis = scipy.interpolate.BSpline.design_matrix(places, knots, DEGREE, extrapolate=True)
        return np.asarray((sums @ basis) @ self._cardinal.c)
