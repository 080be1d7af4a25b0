"""Solves a sparse symmetric system for many point sources, by nested dissection (George 1973).

A plane of unknowns cuts the mesh in two, and each half is cut again. The parts are eliminated
before the plane between them, each in a small dense matrix called its front. A source enters only
the fronts above it, so the potentials between all electrodes cost little more than the elimination.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from lastlook import threads
from lastlook.array_types import FloatArray, IntArray

SMALLEST_PART = 24
"""Times the number of dimensions: the number of unknowns at which a part is not cut further."""
CUTS = np.linspace(0.35, 0.65, 7)
"""The shares of a part's unknowns at which a cut is tried."""


@dataclass(eq=False)
class _Front:
    """Unknowns that are eliminated together, with the later ones to which they are coupled.

    Its matrix has a row for each of both, and a column for each of both and for each source.
    """

    pivots: slice
    children: list["_Front"]
    border: IntArray = field(init=False)
    sources: IntArray = field(init=False)
    entries: IntArray = field(init=False)
    """The entries of the whole system that go into this matrix."""
    places: IntArray = field(init=False)
    """Their places in the flattened matrix."""
    in_parent: IntArray = field(init=False)
    """The places in the parent's flattened matrix of what remains after the elimination."""


@dataclass(frozen=True)
class Elimination:
    """A solved system. Several systems of one pattern are solved together, along the first axis."""

    poles: FloatArray
    """The potential at each source of a unit current at each, as (systems, sources, sources)."""
    unknowns: int
    fronts: list[tuple[_Front, FloatArray]]
    """Each front, before its children, with its pivots in terms of its border and its sources."""
    factor: float = 1.0
    """What the potentials and ``poles`` are to be multiplied by."""

    def potentials(self) -> FloatArray:
        """Return the potentials as (unknowns by rank, systems, sources), in single precision."""
        values = np.empty((self.unknowns, *self.poles.shape[:2]), dtype=np.float32)
        for front, solved in self.fronts:
            count, pivots = len(front.border), values[front.pivots].swapaxes(0, 1)
            np.matmul(-solved[..., :count], values[front.border].swapaxes(0, 1), out=pivots)
            pivots[..., front.sources] += self.factor * solved[..., count:]
        return values


class Dissection:
    """The order of elimination for one pattern of entries, and one set of sources."""

    def __init__(
        self, points: IntArray, pattern: sparse.coo_array, sources: sparse.csr_array
    ) -> None:
        """``points`` are the unknowns' places. Each row of ``sources`` spreads a unit current."""
        # The highest coordinate among an unknown's neighbours shows whether it lies on a cut.
        starts = np.searchsorted(pattern.row, np.arange(len(points)))
        self._points, self._reach = points, np.maximum.reduceat(points[pattern.col], starts)
        self._taken = 0
        self.rank = np.empty(len(points), dtype=int)
        """The place of each unknown in the order of elimination."""
        self._root = self._cut(np.arange(len(points)))
        loads = sources.tocoo()
        self._loads, self._sources = loads.data, sources.shape[0]
        # The sources are further columns of the system.
        rows = self.rank[np.concatenate([pattern.row, loads.col])]
        columns = np.concatenate([self.rank[pattern.col], len(points) + loads.row])
        order = np.argsort(rows, kind="stable")
        self._plan(self._root, order, rows[order], columns[order])

    def _cut(self, part: IntArray) -> _Front:
        """Rank the unknowns of a part: its two halves, and then the smallest cut between them."""
        points, reach, children = self._points[part], self._reach[part], []
        if len(part) > SMALLEST_PART * points.shape[1]:
            planes = np.sort(points, axis=0)[(CUTS * len(part)).astype(int)]
            before = points <= planes[:, None]
            on_cut = before & (reach > planes[:, None])
            smaller = np.minimum((before & ~on_cut).sum(axis=1), (~before).sum(axis=1))
            merit = smaller / (on_cut.sum(axis=1) + 1.0) ** 2
            plane, axis = np.unravel_index(merit.argmax(), merit.shape)
            before, on_cut = before[plane, :, axis], on_cut[plane, :, axis]
            if smaller[plane, axis]:
                children = [self._cut(part[before & ~on_cut]), self._cut(part[~before])]
                part = part[on_cut]
        first, self._taken = self._taken, self._taken + len(part)
        self.rank[part] = np.arange(first, self._taken)
        return _Front(slice(first, self._taken), children)

    def _plan(self, front: _Front, entries: IntArray, rows: IntArray, columns: IntArray) -> None:
        """Find where each value goes. ``rows`` and ``columns`` of the ``entries`` are by rank."""
        for child in front.children:
            self._plan(child, entries, rows, columns)
        first, stop, size = front.pivots.start, front.pivots.stop, len(self.rank)
        mine = np.arange(*np.searchsorted(rows, [first, stop]))
        mine = mine[columns[mine] >= first]
        passed = [np.append(child.border, size + child.sources) for child in front.children]
        every = np.unique(np.concatenate([np.arange(first, stop), columns[mine], *passed]))
        front.border = every[(every >= stop) & (every < size)]
        front.sources, front.entries = every[every >= size] - size, entries[mine]
        front.places = (rows[mine] - first) * len(every) + np.searchsorted(every, columns[mine])
        for child, labels in zip(front.children, passed, strict=True):
            places = np.searchsorted(every, labels).astype(np.int32)
            child.in_parent = (places[: len(child.border), None] * len(every) + places).ravel()

    def solve(self, values: FloatArray) -> Elimination:
        """Solve the systems whose entries have these ``values``, as (systems, entries)."""
        values = np.hstack([values, np.tile(self._loads, (len(values), 1))])
        halves = threads.each(partial(self._with_children, values), self._root.children)
        _, poles, fronts = self._eliminate(values, self._root, halves)
        return Elimination(poles, len(self.rank), fronts)

    def _with_children(self, values: FloatArray, front: _Front) -> "_Eliminated":
        below = [self._with_children(values, child) for child in front.children]
        return self._eliminate(values, front, below)

    def _eliminate(
        self, values: FloatArray, front: _Front, below: list["_Eliminated"]
    ) -> "_Eliminated":
        count, border = front.pivots.stop - front.pivots.start, len(front.border)
        shape = len(values), count + border, count + border + len(front.sources)
        matrix = np.zeros((shape[0], shape[1] * shape[2]))
        matrix[:, front.places] = values[:, front.entries]
        for child, (remainder, _, _) in zip(front.children, below, strict=True):
            for whole, part in zip(matrix, remainder, strict=True):
                np.add.at(whole, child.in_parent, part.ravel())
        matrix = matrix.reshape(shape)
        coupling = matrix[:, :count, count:]
        solved = np.linalg.inv(matrix[:, :count, :count]) @ coupling
        remainder = matrix[:, count:, count:] - coupling[..., :border].mT @ solved
        poles = coupling[..., border:].mT @ solved[..., border:]
        fronts = [(front, solved.astype(np.float32))]
        for child, (_, their_poles, theirs) in zip(front.children, below, strict=True):
            among = np.searchsorted(front.sources, child.sources)
            poles[:, among[:, None], among] += their_poles
            fronts += theirs
        return remainder, poles, fronts


_Eliminated = tuple[FloatArray, FloatArray, list[tuple[_Front, FloatArray]]]
"""What a front passes to its parent, its sources' potentials so far, and the fronts below it."""
