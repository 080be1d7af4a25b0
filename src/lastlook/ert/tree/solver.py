"""Potentials and their derivatives on a tree mesh, for any conductivities of its cells."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from lastlook import threads
from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.elements import wavenumbers
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.ert.tree.dissection import Dissection, Elimination
from lastlook.ert.tree.elements import Elements
from lastlook.ert.tree.mesh import TreeMesh

CHUNK_VALUES = 250_000
"""Numbers in one batch of cells, chosen so that a batch stays in the processor's cache."""


@dataclass(frozen=True)
class _Batch:
    """Cells with about the same number of unknowns, padded with zeros to the largest."""

    cells: IntArray
    unknowns: IntArray
    """Their ranks, as (cells, unknowns)."""
    matrices: FloatArray
    """The weighted matrices for 1 S/m, as (cells, waves, unknowns, unknowns)."""


class TreeSolver:
    """Solves one mesh. A section is solved for several wavenumbers, and a volume for k = 0."""

    def __init__(self, mesh: TreeMesh) -> None:
        self._mesh, self._elements = mesh, Elements.of(mesh.elements)
        self._cell = mesh.cells.containing(mesh.elements.corner)
        self._k: FloatArray = np.zeros(1)
        self._weights: FloatArray = np.ones(1)
        if mesh.is_section:
            longest = 3 * float(
                np.linalg.norm((mesh.region[1] - [mesh.region[0, 0], 0]) * mesh.unit)
            )
            self._k, weights = wavenumbers(2 * mesh.unit[0], longest)
            self._weights = weights / 2
        unknowns, count = self._elements.unknowns, len(self._elements.points)
        pairs = unknowns[:, :, None] * count + unknowns[:, None]
        pairs, self._entry = np.unique(pairs.ravel(), return_inverse=True)
        pattern = sparse.coo_array((np.ones(len(pairs)), np.divmod(pairs, count)))
        self._dissection = Dissection(
            self._elements.points, pattern, self._elements.sampling(mesh.places)
        )
        depth = self._elements.points[pattern.row, -1]
        self._grounded = np.flatnonzero((pattern.row == pattern.col) & (depth == depth.max()))
        self._matrices = self._elements.matrices(mesh.unit, mesh.slopes(mesh.elements))

    def _solve(self, matrices: FloatArray, conductivity: FloatArray) -> Elimination:
        def assembled(each: FloatArray) -> FloatArray:
            scaled = each * conductivity[self._cell, None, None]
            return np.asarray(np.bincount(self._entry, scaled.ravel()), dtype=float)

        values = assembled(matrices[0])[None]
        if self._mesh.is_section:
            values = values + self._k[:, None] ** 2 * assembled(matrices[1])
        values[:, self._grounded] *= 1e6  # The current leaves through the bottom, at 0 V.
        return self._dissection.solve(values)

    def solve(self, conductivity: FloatArray) -> Elimination:
        """Return the solution for a conductivity in S/m of each cell."""
        return self._solve(self._matrices, conductivity)

    def under_a_plane(self) -> Elimination:
        """Return the solution for 1 S/m, with the plane that fits the ground best as the ground."""
        slopes = np.tile(self._mesh.surface.slope, (len(self._cell), 1))
        matrices = self._elements.matrices(self._mesh.unit, slopes)
        return self._solve(matrices, np.ones(len(self._mesh.cells)))

    def poles(self, solution: Elimination) -> FloatArray:
        """Return the resistance in ohm between each pair of the mesh's electrodes."""
        return np.tensordot(solution.factor * self._weights, solution.poles, 1)

    @cached_property
    def _batches(self) -> list[_Batch]:
        ranks, total = self._dissection.rank[self._elements.unknowns], len(self._dissection.rank)
        pairs, local = np.unique(self._cell[:, None] * total + ranks, return_inverse=True)
        sizes = np.bincount(pairs // total)
        starts = np.cumsum(sizes) - sizes
        local = local.reshape(ranks.shape) - starts[self._cell, None]
        # Sizes within a fifth of each other share a shape.
        classes = np.ceil(np.log(sizes) / np.log(1.2)).astype(int)
        electrodes, batches = len(self._mesh.electrodes), []
        for each in np.unique(classes):
            cells, members = np.flatnonzero(classes == each), classes[self._cell] == each
            size, slot = int(sizes[cells].max()), np.searchsorted(cells, self._cell[members])
            rows = slot[:, None] * size + local[members]
            places = (rows[:, :, None] * size + local[members][:, None]).ravel()
            stiffness, mass = (
                np.bincount(places, part[members].ravel(), len(cells) * size**2)
                for part in self._matrices
            )
            by_wave = self._weights[:, None] * (stiffness + self._k[:, None] ** 2 * mass)
            matrices = by_wave.astype(np.float32).reshape(-1, len(cells), size, size).swapaxes(0, 1)
            within = np.minimum(np.arange(size), sizes[cells, None] - 1)
            unknowns = pairs[starts[cells, None] + within] % total
            count = max(1, CHUNK_VALUES // (electrodes * max(electrodes, size * len(self._k))))
            parts = (slice(first, first + count) for first in range(0, len(cells), count))
            batches += [_Batch(cells[part], unknowns[part], matrices[part]) for part in parts]
        return batches

    def sensitivity(
        self, solution: Elimination, slots: IntArray, result: FloatArray, rows: IntArray
    ) -> None:
        """Put each cell's -dR/d(sigma) for all readings in its one of the ``rows`` of ``result``.

        ``slots`` holds A, B, M and N as indices among the mesh's electrodes, or -1 if off the mesh.
        """
        electrodes, sources, sinks = (
            len(self._mesh.electrodes),
            slots[:, CURRENT],
            slots[:, POTENTIAL],
        )
        pairs = np.where((sources < 0) | (sinks < 0), electrodes**2, sources * electrodes + sinks)
        fill = partial(_fill, solution.potentials(), np.ascontiguousarray(pairs.T), result, rows)
        shares = threads.count()
        threads.each(fill, (self._batches[first::shares] for first in range(shares)))


def _fill(
    potentials: FloatArray,
    pairs: IntArray,
    result: FloatArray,
    rows: IntArray,
    batches: list[_Batch],
) -> None:
    """Fill in some cells' sensitivities, by reciprocity: one product gives all electrode pairs."""
    electrodes = potentials.shape[-1]
    most = max((len(batch.cells) for batch in batches), default=0)
    table = np.zeros((most, electrodes**2 + 1), dtype=np.float32)
    am, bm, an, bn = pairs
    for batch in batches:
        field = potentials[batch.unknowns]
        flux = np.empty_like(field)
        if field.shape[2] == 1:  # A constant drives no current, and would only cost precision.
            field -= field[:, :1].copy()
        np.matmul(batch.matrices, field.swapaxes(1, 2), out=flux.swapaxes(1, 2))
        shape, part = (len(field), -1, electrodes), table[: len(field)]
        square = part[:, :-1].reshape(-1, electrodes, electrodes)
        np.matmul(field.reshape(shape).mT, flux.reshape(shape), out=square)
        total = part.take(am, axis=1)
        total -= part.take(bm, axis=1)
        total -= part.take(an, axis=1)
        total += part.take(bn, axis=1)
        result[rows[batch.cells]] = total
