"""A terrain-following grid of quadrilateral elements, and the model cells that group them."""

from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.survey import Water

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
REACH_MARGIN = 2 * STRIP / PER_GAP
"""In spacings. The reach exceeds the ground that readings sense by two usual strips."""
CELL_WIDENING_DEPTHS = (0.4, 4.0, 16.0)
"""Depths, in spacings, below which model cells double in width, as resolution falls."""
MOST_FIELD_VALUES = 30_000_000
"""The limit on nodes times the electrodes within their reach. It allows a roll-along of 1,400
electrodes, or 500 where readings span the whole line."""
THINNEST_WATER = 1e-4
"""In spacings. A column with less water than this is dry."""
WATER_TIE = 300.0
"""The weight of a difference in the water between two strips. It keeps them within about 1 %."""
BED_TIE = 0.02
"""The weight of the difference between the water and one cell. It is too small to smooth the bed,
and only bounds a water that no reading senses."""


@dataclass(frozen=True)
class Mesh:
    """A grid whose nodes stand in vertical columns, and are numbered down each column in turn.

    Water adds rows above ``surface``, which is then its bed. Their thickness follows the water's
    depth, and is zero on dry ground.
    """

    x: FloatArray
    """Chainage of each column, m."""
    surface: FloatArray
    """Height of the ground in each column, m."""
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
    water: Water | None = None
    water_shares: FloatArray = field(default_factory=lambda: np.empty(0))
    """Height of each row of nodes above the bed, as a share of the water's depth, from 1 down."""

    @property
    def bed(self) -> int:
        """The row of nodes on which the electrodes lie, which is the number of rows of water."""
        return len(self.water_shares)

    @property
    def rows(self) -> int:
        """The number of nodes in a column."""
        return self.bed + len(self.depth)

    @cached_property
    def water_depth(self) -> FloatArray:
        """The depth of the water in each column, m."""
        depth = (self.water.level if self.water else -np.inf) - self.surface
        return np.where(depth > THINNEST_WATER * self.spacing, depth, 0.0)

    @property
    def is_wet(self) -> BoolArray:
        """Which columns of elements hold water."""
        return self.water_depth[:-1] + self.water_depth[1:] > 0

    @cached_property
    def strips(self) -> list[range]:
        """Columns of elements that are worked on together. No cell lies in two."""
        first, last = self.electrode_columns[[0, -1]].tolist()
        edges = [0, *range(first + STRIP, last - STRIP // 3, STRIP), len(self.x) - 1]
        return [range(*ends) for ends in pairwise(edges)]

    def reached(self, columns: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return between which chainages the sources stand whose potentials these columns need.

        A reading that senses part of a strip needs all of it, even if a wide gap makes it long.
        """
        x = self.x.clip(*self.electrode_x[[0, -1]])
        edges = np.array([0, *(strip.stop for strip in self.strips)])
        starts = x[edges[np.searchsorted(edges[1:], columns)]]
        ends = x[edges[np.searchsorted(edges[:-1], columns, side="right")]]
        margin = REACH_MARGIN * self.spacing
        lowest = np.minimum(x[columns], starts + margin) - self.reach
        return lowest, np.maximum(x[columns], ends - margin) + self.reach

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
        return len(self.x) * self.rows * len(self.electrode_x) * share > MOST_FIELD_VALUES

    @cached_property
    def nodes(self) -> FloatArray:
        """x and z of every node."""
        above = np.outer(self.water_depth, self.water_shares)
        z = np.hstack([self.surface[:, None] + above, self.surface[:, None] - self.depth])
        return np.column_stack([np.repeat(self.x, self.rows), z.ravel()])

    @cached_property
    def elements(self) -> IntArray:
        """Each element's nodes: top left, bottom left, top right, bottom right."""
        rows = self.rows
        first = np.arange(len(self.nodes)).reshape(-1, rows)[:-1, :-1].ravel()
        return np.add.outer(first, [0, 1, rows, rows + 1])

    def is_like(self, other: "Mesh") -> bool:
        return all(map(np.array_equal, astuple(self), astuple(other)))

    def with_electrodes_at(self, chainage: FloatArray, heights: FloatArray) -> "Mesh":
        """Return the same elements, stretched so that the electrodes stand at new positions."""
        x = self.x + np.interp(self.x, self.electrode_x, chainage - self.electrode_x)
        return replace(self, x=x, surface=np.interp(x, chainage, heights)).under(self.water)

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
        fine = Mesh(x, surface, depth, columns, layers, self.spacing, self.reach)
        shares = split(np.append(self.water_shares, 0))[:-1]
        return replace(fine, water=self.water, water_shares=shares)

    def under(self, water: Water | None) -> "Mesh":
        """Return the mesh under this water, in rows that grow from the bed as the ground's do."""
        deepest = water.level - self.surface.min() if water else 0.0
        if water is None or deepest <= THINNEST_WATER * self.spacing:
            return replace(self, water=None, water_shares=np.empty(0))
        heights = self.depth[1 : max(int(np.searchsorted(self.depth, deepest)), 2) + 1]
        mesh = self._with_shores(water.level)
        return replace(mesh, water=water, water_shares=heights[::-1] / heights[-1])

    def _with_shores(self, level: float) -> "Mesh":
        """Move a column to each shore, so that the water cannot reach an electrode on the beach."""
        x, surface = self.x.copy(), self.surface.copy()
        for left in np.flatnonzero((surface[:-1] - level) * (surface[1:] - level) < 0):
            share = (level - self.surface[left]) / (self.surface[left + 1] - self.surface[left])
            nearest = (left, left + 1) if share < 0.5 else (left + 1, left)
            column = next(each for each in nearest if each not in self.electrode_columns)
            if abs(left + share - column) < 1 - THINNEST_WATER:
                x[column] = self.x[left] + share * (self.x[left + 1] - self.x[left])
                surface[column] = level
        return replace(self, x=x, surface=surface)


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
    """The cell of each element of the ground, as (element columns, element rows)."""
    water: IntArray = field(default_factory=lambda: np.empty(0, dtype=int))
    """The cells of water whose resistivity is fitted. It is one unknown, but a banded matrix has
    none that spans the line. So each strip starts with a copy, and ``roughness`` ties them."""

    @property
    def count(self) -> int:
        return int(self.index.max()) + 1

    def mean(self, per_element: FloatArray, water: float | None = None) -> FloatArray:
        """Return the geometric mean of each cell's elements. Water is by default like the bed."""
        index = self.index.ravel()
        counts = np.maximum(np.bincount(index), 1)
        means = np.exp(np.bincount(index, np.log(per_element).ravel()) / counts)
        means[self.water] = water or np.median(per_element[:, 0])
        return means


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
    index = np.argsort(np.argsort(np.unique(index, return_index=True)[1]))[index]
    if mesh.water is None or mesh.water.resistivity is not None:
        return Cells(index)
    starts = np.array([index[strip.start].min() for strip in mesh.strips])
    return Cells(index + np.searchsorted(starts, index, "right"), starts + np.arange(len(starts)))


def roughness(mesh: Mesh, cells: Cells) -> sparse.csr_array:
    """Return the matrix of first differences between neighbouring cells."""
    first, last = mesh.electrode_columns[[0, -1]]
    index = cells.index[first - 1 : last + 1, : mesh.layers + 1]
    pairs = np.concatenate(
        [np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (index, index.T)]
    )
    pairs = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
    weights = np.ones(len(pairs))
    if len(water := cells.water):
        pairs = np.vstack([pairs, [water[0], water[0] + 1], *pairwise(water)])
        weights = np.concatenate([weights, [BED_TIE], np.full(len(water) - 1, WATER_TIE)])
    rows = np.repeat(np.arange(len(pairs)), 2)
    values = np.outer(weights, [1.0, -1.0]).ravel()
    return sparse.csr_array((values, (rows, pairs.ravel())), shape=(len(pairs), cells.count))
