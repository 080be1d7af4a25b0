"""Half-space sensitivities for each pair of electrodes. A quadrupole's is the sum of four."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.progress import Progress, silent
from lastlook.protocols.cells import Cells

Y_STEP = 0.6
"""The step in ln y, across the line. The trapezoidal rule is then accurate to about 0.1 %."""
POINTS = ((0.3, 9), (1.5, 4), (5.0, 3), (np.inf, 2))
"""Pairs of a distance from the nearest electrode, in cell sizes, and Gauss points per side."""


@cache
def _gauss(count: int) -> tuple[FloatArray, FloatArray]:
    """Return nodes and weights on 0 to 1. The finest rule is denser at the corner electrodes."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, weights = (nodes + 1) / 2, weights / 2
    if count < POINTS[0][1]:
        return nodes, weights
    return nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)


def _over_cell(
    electrodes: FloatArray, low: FloatArray, size: FloatArray, reach: float
) -> FloatArray:
    """Return the integral of grad u . grad v over a cell for each pair, with u = 1 / (2 pi r).

    ``low`` is the cell's upper left corner and ``size`` its sides. The integral across the line
    extends to ``reach`` on both sides. All are in metres.
    """
    outside = np.maximum(np.abs(electrodes - low - size / 2) - size / 2, 0)
    nearest = float(np.linalg.norm(outside, axis=1).min())
    nodes, weights = _gauss(next(n for sizes, n in POINTS if nearest < sizes * size.max()))
    # y = scale sinh(t) is even near the section, and logarithmic far from it.
    scale = max(nearest, 0.004 * float(size.min()))
    t = np.arange(Y_STEP / 2, np.arcsinh(reach / scale), Y_STEP)
    y, dy = scale * np.sinh(t), 2 * scale * np.cosh(t) * Y_STEP
    root = np.sqrt(size.prod() * weights[:, None, None] * weights[:, None] * dy) / (2 * np.pi)
    across = (low[0] + size[0] * nodes - electrodes[:, :1])[:, :, None, None]
    signs = (1, -1) if electrodes[:, 1].any() else (1,)
    gradient = np.zeros((len(electrodes), 3, *root.shape))
    for sign in signs:  # A buried electrode has an image above the ground.
        down = (low[1] + size[1] * nodes - sign * electrodes[:, 1:])[:, None, :, None]
        squared = across**2 + down**2 + y**2
        factor = root / len(signs) / (squared * np.sqrt(squared))
        for axis, offset in enumerate((across, down, y)):
            gradient[:, axis] += offset * factor
    flat = gradient.reshape(len(electrodes), -1)
    return flat @ flat.T


@dataclass(frozen=True, eq=False)
class PairTable:
    """The sensitivity of each pair of electrodes to each cell."""

    values: FloatArray
    """Shape (pairs, cells). The last row is zero, and stands for any pair with a remote."""
    row: IntArray
    """The row of ``values`` for two electrode numbers."""

    @classmethod
    def of(cls, cells: Cells, progress: Progress = silent) -> "PairTable":
        """Compute the table for these cells and their electrodes."""
        placed = np.flatnonzero(np.isfinite(cells.electrodes[:, 0]))
        electrodes, (one, other) = cells.electrodes[placed], np.triu_indices(len(placed), 1)
        row = np.full((len(cells.electrodes) + 1,) * 2, len(one))
        row[placed[one] + 1, placed[other] + 1] = np.arange(len(one))
        values = np.zeros((*cells.shape, len(one) + 1))
        reach = 6 * float(np.hypot(np.ptp(cells.x), cells.depth[-1]))
        for column, (left, right) in enumerate(pairwise(cells.x)):
            progress("Sensitivities", column / len(cells.x))
            for layer, (top, bottom) in enumerate(pairwise(cells.depth)):
                low, size = np.array([[left, top], [right - left, bottom - top]])
                integrals = _over_cell(electrodes, low, size, reach)
                values[column // cells.stride, layer, :-1] += integrals[one, other]
        return cls(np.ascontiguousarray(values.reshape(-1, len(one) + 1).T), np.minimum(row, row.T))

    def terms(self, quadrupoles: IntArray) -> IntArray:
        """Return the rows of the pairs AM, BM, AN and BN, with shape (4, readings)."""
        return np.ascontiguousarray(self.row[quadrupoles[:, CURRENT], quadrupoles[:, POTENTIAL]].T)

    def rows(self, quadrupoles: IntArray, k: FloatArray) -> FloatArray:
        """Return d ln(apparent resistivity) / d ln(resistivity), with shape (readings, cells)."""
        return combined(self.values, self.terms(quadrupoles)) * k[:, None]


def combined(table: FloatArray, terms: IntArray) -> FloatArray:
    """Return AM - BM - AN + BN for each reading, from the rows that ``terms`` names."""
    total = table.take(terms[0], axis=0)
    total -= table.take(terms[1], axis=0)
    total -= table.take(terms[2], axis=0)
    total += table.take(terms[3], axis=0)
    return np.asarray(total)
