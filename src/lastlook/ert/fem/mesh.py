"""A terrain-following grid of quadrilateral elements, and the model cells that group them."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray

PER_GAP = 4
"""Elements per electrode gap. With two, a top layer half a spacing thick is 10 % off."""
TOP_LAYER = 0.2
"""Thickness of the first layer, in electrode spacings."""
LAYER_GROWTH = 1.25
PADDING_GROWTH = 1.9
PADDING_REACH = 3.0
"""Distance from the electrodes to the sides and the bottom, in line lengths."""
MOST_ELEMENTS_PER_GAP = 48
WIDEST_USUAL = 2.2
"""In spacings. Where all gaps of a stretch are up to this wide, each gets ``PER_GAP`` elements."""
STRIP = 48
"""Columns of elements in one strip. It is a multiple of the width of the widest cell."""
CELL_WIDENING_DEPTHS = (0.4, 4.0, 16.0)
"""Depths, in spacings, below which model cells double in width, as resolution falls."""
MOST_FIELD_VALUES = 30_000_000
"""The limit on nodes times the electrodes within their reach. It allows a roll-along of 1,400
electrodes, or 500 where readings span the whole line."""


@dataclass(frozen=True)
class Mesh:
    """A grid whose nodes stand in vertical columns, and are numbered down each column in turn."""

    x: FloatArray
    """Chainage of each column, m."""
    surface: FloatArray
    """Height of each column's top node, m."""
    depth: FloatArray
    """Depth of each row of nodes below the surface, m."""
    electrode_columns: IntArray
    layers: int
    """Rows of elements above the bottom padding."""
    spacing: float
    reach: float = np.inf
    """The distance along the line to which an electrode's potential is computed, m."""
    fine_to: float = np.inf
    """The depth to which ``refined`` also splits elements vertically, m."""

    @cached_property
    def strips(self) -> list[range]:
        """Columns of elements that are worked on together. No cell lies in two."""
        first, last = self.electrode_columns[[0, -1]].tolist()
        edges = [0, *range(first + STRIP, last - STRIP // 3, STRIP), len(self.x) - 1]
        return [range(*ends) for ends in pairwise(edges)]

    @property
    def electrode_x(self) -> FloatArray:
        return self.x[self.electrode_columns]

    @property
    def electrode_z(self) -> FloatArray:
        return self.surface[self.electrode_columns]

    @property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.surface) < 1e-6 * self.spacing)

    @property
    def is_too_large(self) -> bool:
        """Whether the potentials on this mesh would take too much memory."""
        share = min(2 * self.reach / float(np.ptp(self.electrode_x)), 1)
        return len(self.x) * len(self.depth) * len(self.electrode_x) * share > MOST_FIELD_VALUES

    @cached_property
    def nodes(self) -> FloatArray:
        """x and z of every node."""
        z = self.surface[:, None] - self.depth
        return np.column_stack([np.repeat(self.x, len(self.depth)), z.ravel()])

    @cached_property
    def elements(self) -> IntArray:
        """Each element's nodes: top left, bottom left, top right, bottom right."""
        rows = len(self.depth)
        first = np.arange(len(self.nodes)).reshape(-1, rows)[:-1, :-1].ravel()
        return np.add.outer(first, [0, 1, rows, rows + 1])

    def is_like(self, other: "Mesh") -> bool:
        return all(map(np.array_equal, astuple(self), astuple(other)))

    def with_electrodes_at(self, chainage: FloatArray, heights: FloatArray) -> "Mesh":
        """Return the same elements, stretched so that the electrodes stand at new positions."""
        x = self.x + np.interp(self.x, self.electrode_x, chainage - self.electrode_x)
        return replace(self, x=x, surface=np.interp(x, chainage, heights))

    def refined(self, factor: int) -> "Mesh":
        """Split each element ``factor`` times each way; below ``fine_to``, only horizontally."""

        def split(values: FloatArray) -> FloatArray:
            steps = np.arange((len(values) - 1) * factor + 1) / factor
            return np.interp(steps, np.arange(len(values)), values)

        upper = int(np.searchsorted(self.depth, self.fine_to))
        x, surface, top = map(split, (self.x, self.surface, self.depth[:upper]))
        depth = np.append(top, self.depth[upper:])
        columns = self.electrode_columns * factor
        layers = int(np.searchsorted(depth, self.depth[self.layers]))
        return Mesh(x, surface, depth, columns, layers, self.spacing, self.reach)


def build_mesh(chainage: FloatArray, heights: FloatArray, spacing: float, depth: float) -> Mesh:
    """Mesh a line with four elements per usual gap, down to ``depth`` and then into padding."""
    gaps = np.hypot(np.diff(chainage), np.diff(heights))
    nearby = np.median(sliding_window_view(np.pad(gaps, 2, "edge"), 5), axis=1)
    usual = np.round(gaps / np.clip(nearby, spacing, WIDEST_USUAL * spacing))
    counts = np.clip(PER_GAP * usual, PER_GAP, MOST_ELEMENTS_PER_GAP).astype(int)
    columns = np.append(0, np.cumsum(counts))
    inner = np.interp(np.arange(columns[-1] + 1), columns, chainage)
    reach = PADDING_REACH * float(np.ptp(chainage))
    step = spacing / PER_GAP
    # The solver needs whole groups of columns before the first electrode and after the last.
    count = PER_GAP * (len(_growing(step, PADDING_GROWTH, reach)) // PER_GAP + 1)
    side = np.append(step, step + np.cumsum(step * PADDING_GROWTH ** np.arange(count - 1)))
    x = np.concatenate([inner[0] - side[::-1], inner, inner[-1] + side])
    levels = _growing(TOP_LAYER * spacing, LAYER_GROWTH, max(depth, 2 * spacing))
    below = levels[-1] + _growing(1.4 * (levels[-1] - levels[-2]), PADDING_GROWTH, reach)
    return Mesh(
        x=x,
        surface=np.interp(x, chainage, heights),
        depth=np.concatenate([[0.0], levels, below]),
        electrode_columns=columns + len(side),
        layers=len(levels),
        spacing=spacing,
    )


def _growing(first: float, growth: float, total: float) -> FloatArray:
    """Return the running sum of steps that grow by a factor, until it passes ``total``."""
    count = int(np.ceil(np.log1p(total * (growth - 1) / first) / np.log(growth)))
    return np.cumsum(first * growth ** np.arange(max(count, 2)))


@dataclass(frozen=True)
class Cells:
    """The unknowns of an inversion: blocks of elements that share one resistivity.

    One cell at each end of a layer takes the side padding, and the last layer takes the bottom.
    """

    index: IntArray
    """The cell of each element, as (element columns, element rows)."""

    @property
    def count(self) -> int:
        return int(self.index.max()) + 1

    def mean(self, per_element: FloatArray) -> FloatArray:
        """Return the geometric mean of each cell's elements."""
        index = self.index.ravel()
        return np.exp(np.bincount(index, np.log(per_element).ravel()) / np.bincount(index))


def group_cells(mesh: Mesh) -> Cells:
    """Return cells that are half a gap wide at the surface, and wider with depth."""
    first, last = mesh.electrode_columns[[0, -1]]
    column = np.arange(len(mesh.x) - 1)
    index = np.empty((len(column), len(mesh.depth) - 1), dtype=int)
    count = 0
    for layer in range(mesh.layers + 1):
        doublings = np.searchsorted(CELL_WIDENING_DEPTHS, mesh.depth[layer] / mesh.spacing)
        width = PER_GAP // 2 * 2 ** int(doublings)
        across = np.clip((column - first) // width, -1, None) + 1
        across[last:] = across[last - 1] + 1
        index[:, layer:] = (count + across)[:, None]
        count += int(across[-1]) + 1
    # Numbered along the line, so that a reading is sensitive to consecutive cells.
    return Cells(np.argsort(np.argsort(np.unique(index, return_index=True)[1]))[index])


def roughness(mesh: Mesh, cells: Cells) -> sparse.csr_array:
    """Return the matrix of first differences between neighbouring cells."""
    first, last = mesh.electrode_columns[[0, -1]]
    index = cells.index[first - 1 : last + 1, : mesh.layers + 1]
    pairs = np.concatenate(
        [np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (index, index.T)]
    )
    pairs = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
    rows = np.repeat(np.arange(len(pairs)), 2)
    values = np.tile([1.0, -1.0], len(pairs))
    return sparse.csr_array((values, (rows, pairs.ravel())), shape=(len(pairs), cells.count))
