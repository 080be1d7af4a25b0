"""Half-space sensitivities for each pair of electrodes. A quadrupole's is the sum of four."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.progress import Progress, silent
from lastlook.protocols.cells import Cells
from lastlook.protocols.volume import over_box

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


def _reach(cells: Cells) -> float:
    """Return how far the integral extends across a section, in metres."""
    return 6 * float(np.hypot(np.ptp(cells.x), cells.depth[-1]))


def _fill_section(
    values: FloatArray, cells: Cells, electrodes: FloatArray, progress: Progress
) -> None:
    pairs, reach = np.triu_indices(len(electrodes), 1), _reach(cells)
    for column, (left, right) in enumerate(pairwise(cells.x)):
        progress("Sensitivities", column / len(cells.x))
        boxes = (np.array([[left, a], [right - left, b - a]]) for a, b in pairwise(cells.depth))
        layers = [_over_cell(electrodes, low, size, reach)[pairs] for low, size in boxes]
        values[:-1, column // cells.stride] += np.transpose(layers)


def _fill_even_line(values: FloatArray, cells: Cells, progress: Progress) -> None:
    """Fill the table from one cell in each layer, as only a pair's offset from a cell matters."""
    count, gap, reach = len(cells.x), cells.x[1] - cells.x[0], _reach(cells)
    electrodes = np.outer(gap * np.arange(2 - count, count), [1, 0])
    places = np.arange(len(electrodes))
    partners = np.minimum(places[:, None] + np.arange(1, count), places[-1])
    # The sums over all offsets up to each, by the pair's length and the layer.
    sums = np.zeros((len(places) + 1, count - 1, cells.shape[1]))
    for layer, (top, bottom) in enumerate(pairwise(cells.depth)):
        progress("Sensitivities", layer / len(cells.depth))
        integrals = _over_cell(electrodes, np.array([0, top]), np.array([gap, bottom - top]), reach)
        sums[1:, :, layer] = integrals[places[:, None], partners].cumsum(axis=0)
    edges, start = np.searchsorted(cells.x, cells.edges), 0
    for first, pairs in enumerate(range(count - 1, 0, -1)):
        at_edges = sums[first + count - 1 - edges, :pairs]
        values[start : start + pairs] = (at_edges[:-1] - at_edges[1:]).swapaxes(0, 1)
        start += pairs


def _fill_volume(
    values: FloatArray, cells: Cells, electrodes: FloatArray, progress: Progress
) -> None:
    assert cells.y is not None
    pairs = np.triu_indices(len(electrodes), 1)
    for column, row in np.ndindex(cells.shape[:2]):
        progress("Sensitivities", column / len(cells.x))
        plan = cells.x[column : column + 2], cells.y[row : row + 2]
        boxes = (np.column_stack([*plan, layer]) for layer in pairwise(cells.depth))
        layers = [over_box(electrodes, low, high - low)[pairs] for low, high in boxes]
        values[:-1, column, row] = np.transpose(layers)


@dataclass(frozen=True, eq=False)
class PairTable:
    """The sensitivity of each pair of electrodes to each cell."""

    values: FloatArray
    """Shape (pairs, cells), in single precision. The last row is zero, for pairs with a remote."""
    row: IntArray
    """The row of ``values`` for two electrode numbers."""

    @classmethod
    def of(cls, cells: Cells, progress: Progress = silent) -> "PairTable":
        """Compute the table for these cells and their electrodes."""
        placed = np.flatnonzero(np.isfinite(cells.electrodes[:, 0]))
        one, other = np.triu_indices(len(placed), 1)
        row = np.full((len(cells.electrodes) + 1,) * 2, len(one))
        values = np.zeros((len(one) + 1, *cells.shape), dtype=np.float32)
        electrodes, gaps = cells.electrodes[placed], np.diff(cells.x)
        along = np.argsort(electrodes[:, 0], kind="stable")
        is_even = len(placed) == len(cells.x) and np.ptp(gaps) < 1e-7 * gaps[0]
        if cells.across is not None:
            _fill_volume(values, cells, np.insert(electrodes, 1, cells.across[placed], 1), progress)
        elif is_even and not np.abs(electrodes[along] - np.outer(cells.x, [1, 0])).any():
            placed = placed[along]
            _fill_even_line(values, cells, progress)
        else:
            _fill_section(values, cells, electrodes, progress)
        row[placed[one] + 1, placed[other] + 1] = np.arange(len(one))
        return cls(values.reshape(len(values), -1), np.minimum(row, row.T))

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
