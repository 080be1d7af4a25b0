"""Computes the potential of every electrode at every node, for all wavenumbers at once.

Columns of nodes couple only to their neighbours, so the system is block tridiagonal. Electrodes
stand on every fourth column at most. The three between are eliminated first, strip by strip, and
one sweep each way along the remaining columns solves for all sources with small dense products.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray
from lastlook.ert.fem.elements import element_matrices, wavenumbers
from lastlook.ert.fem.mesh import PER_GAP, Mesh

Halving = tuple[FloatArray, FloatArray]
"""The matrices that restore each eliminated column from its left and its right neighbour."""


@dataclass(frozen=True)
class Fields:
    """The potentials of a unit current at each electrode, by wavenumber, in single precision."""

    poles: FloatArray
    """Resistance in ohm between each pair of electrodes; NaN where they are out of reach."""
    halvings: list[list[Halving]]
    """The eliminations of each strip, in the order that they were made."""
    kept: list[list[FloatArray]]
    """Potentials by group of wavenumbers and remaining column, as (waves, rows, near sources)."""
    first_source: list[int]
    factor: float = 1.0

    def times(self, factor: float) -> "Fields":
        """Return the fields over ground that is ``factor`` times as resistive."""
        return replace(self, poles=self.poles * factor, factor=self.factor * factor)

    def nodal(self, strip: int, columns: range, sources: range) -> FloatArray:
        """Return potentials as (nodes, waves, sources), on all node columns of a strip."""
        waves, rows = sum(len(share[0]) for share in self.kept), self.kept[0][0].shape[1]
        nodal = np.zeros((len(columns) + 1, rows, waves, len(sources)), dtype=np.float32)
        field = nodal.swapaxes(1, 2)
        for column in range(0, len(field), PER_GAP):
            kept = (columns.start + column) // PER_GAP
            values, first = np.concatenate([s[kept] for s in self.kept]), self.first_source[kept]
            start = max(first, sources.start)
            stop = max(min(first + values.shape[2], sources.stop), start)
            part = values[..., start - first : stop - first]
            field[column, ..., start - sources.start : stop - sources.start] = self.factor * part
        for step, (left, right) in zip((2, 1), reversed(self.halvings[strip]), strict=True):
            known = field[:: 2 * step]
            np.add(left @ known[:-1], right @ known[1:], out=field[step :: 2 * step])
        return nodal.reshape(-1, waves, len(sources))


def _tridiagonal_inverse(matrices: FloatArray) -> FloatArray:
    """Invert many symmetric tridiagonal matrices at once, several times as fast as LAPACK."""
    main, beside = (np.moveaxis(matrices.diagonal(k, -2, -1), -1, 0).copy() for k in (0, 1))
    rows = len(main)
    for row in range(rows - 1):
        ratio = -beside[row] / main[row]
        main[row + 1] += ratio * beside[row]
        beside[row] = ratio
    inverse = np.empty((rows, *main.shape))
    inverse[-1, -1] = 1 / main[-1]
    for row in reversed(range(rows - 1)):
        off_diagonal = beside[row] * inverse[row + 1, row + 1 :]
        inverse[row, row + 1 :] = inverse[row + 1 :, row] = off_diagonal
        inverse[row, row] = 1 / main[row] + beside[row] * inverse[row, row + 1]
    return np.ascontiguousarray(np.moveaxis(inverse, (0, 1), (-2, -1)))


class FieldSolver:
    """Solves one mesh for any conductivities."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        gaps = np.hypot(np.diff(mesh.electrode_x), np.diff(mesh.electrode_z))
        shortest = max(float(gaps.min()), mesh.spacing / 2)
        k, weights = wavenumbers(0.7 * shortest, 3 * min(float(gaps.sum()), mesh.reach))
        # A unit source on flat ground gives u = K0(k r) / (pi sigma), and V = 1 / (2 pi sigma r).
        self.weights = weights / 2
        self.matrices = element_matrices(mesh, k)
        x, sources = mesh.x[::PER_GAP], mesh.electrode_x
        x = x.clip(*sources[[0, -1]])
        self._windows: list[list[int]] = np.searchsorted(
            sources, [x - mesh.reach, x + mesh.reach]
        ).tolist()

    def solve(self, conductivity: FloatArray, poles_only: bool = False) -> Fields:
        """Return the fields for a ``conductivity`` in S/m, as (element columns, element rows)."""
        waves, rows = len(self.weights), self.mesh.rows
        diagonal = np.zeros((len(self._windows[0]), waves, rows, rows))
        coupling, halvings = np.empty_like(diagonal[1:]), []
        strips = self.mesh.strips
        condensed = threads.each(partial(self._condense, conductivity, poles_only), strips)
        for strip, (blocks, links, made) in zip(strips, condensed, strict=True):
            first = strip.start // PER_GAP
            diagonal[first : first + len(blocks)] += blocks
            coupling[first : first + len(links)] = links
            halvings.append(made)
        shares = np.array_split(np.arange(waves), 2)
        sweep = partial(self._sweep, diagonal, coupling, poles_only)
        swept = threads.each(sweep, (slice(share[0], share[-1] + 1) for share in shares))
        poles, kept = zip(*swept, strict=True)
        return Fields(np.sum(poles, axis=0), halvings, list(kept), self._windows[0])

    def _condense(
        self, conductivity: FloatArray, poles_only: bool, strip: range
    ) -> tuple[FloatArray, FloatArray, list[Halving]]:
        """Eliminate every second column, twice."""
        diagonal, coupling = self._assemble(conductivity, strip)
        halvings = []
        for invert in (_tridiagonal_inverse, np.linalg.inv):
            inverse, before, after = invert(-diagonal[1::2]), coupling[::2], coupling[1::2]
            left, right = inverse @ before.mT, inverse @ after
            diagonal, coupling = diagonal[::2], before @ right
            diagonal[:-1] += before @ left
            diagonal[1:] += after.mT @ right
            if not poles_only:
                halvings.append((left.astype(np.float32), right.astype(np.float32)))
        return diagonal.copy(), coupling, halvings

    def _sweep(
        self, diagonal: FloatArray, coupling: FloatArray, poles_only: bool, waves: slice
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Solve by recursive Green's functions. A potential is exact within the mesh's reach."""
        diagonal, coupling, weights = diagonal[:, waves], coupling[:, waves], self.weights[waves]
        sources = self.mesh.electrode_columns // PER_GAP
        reached = np.searchsorted(sources, np.arange(len(diagonal)), side="right").tolist()
        source_at = {int(column): source for source, column in enumerate(sources)}
        (firsts, stops), bed = self._windows, self.mesh.bed

        loads = []
        load = np.zeros((*diagonal.shape[1:3], len(sources)))
        for column, (first, last) in enumerate(zip(firsts, reached, strict=True)):
            if column in source_at:
                load[:, bed, source_at[column]] = 1
            live = load[:, :, first:last]
            loads.append(live[:, :, -1:].copy() if poles_only else live.copy())
            diagonal[column] = np.linalg.inv(diagonal[column])
            if column < len(coupling):
                passed = -(diagonal[column] @ coupling[column])
                diagonal[column + 1] += coupling[column].mT @ passed
                coupling[column] = passed
                if not poles_only:
                    live[:] = passed.mT @ live

        poles, kept = np.full((len(sources), len(sources)), np.nan), []
        field, green = np.zeros_like(load), diagonal[-1]
        for column in reversed(range(len(diagonal))):
            last, stop, live = reached[column], stops[column], loads.pop()
            if column < len(coupling):
                passed = coupling[column]
                green = diagonal[column] + passed @ green @ passed.mT
                field[:, :, last:stop] = passed @ field[:, :, last:stop]
            field[:, :, last - live.shape[2] : last] = green @ live
            if not poles_only:
                kept.append(field[:, :, firsts[column] : stop].astype(np.float32))
            if (source := source_at.get(column)) is not None:
                poles[source, source:stop] = poles[source:stop, source] = (
                    weights @ field[:, bed, source:stop]
                )
        return poles, kept[::-1]

    def _assemble(self, conductivity: FloatArray, strip: range) -> tuple[FloatArray, FloatArray]:
        """Return each column's block and its coupling, as (columns, waves, rows, rows)."""
        across, down = len(strip), conductivity.shape[1]
        waves, columns = len(self.weights), slice(strip.start, strip.stop)
        local = self.matrices.reshape(waves, -1, down, 4, 4)[:, columns]
        local = (local * conductivity[columns, :, None, None]).transpose(1, 0, 2, 3, 4)
        diagonal = np.zeros((across + 1, waves, down + 1, down + 1))
        coupling = np.zeros((across, waves, down + 1, down + 1))
        for i, j in np.ndindex(2, 2):
            for blocks, values in (
                (diagonal[:-1], local[..., i, j]),
                (diagonal[1:], local[..., 2 + i, 2 + j]),
                (coupling, local[..., i, 2 + j]),
            ):
                band = np.einsum("cwrr->cwr", blocks[:, :, i : down + i, j : down + j])
                band += values
        return diagonal, coupling
