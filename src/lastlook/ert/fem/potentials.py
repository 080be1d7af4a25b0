"""Computes the potential of every electrode at every node, for all wavenumbers at once.

Columns of nodes couple only to their neighbours, so the system is block tridiagonal. Electrodes
stand on every fourth column at most. Those between are eliminated first, strip by strip, and
one sweep each way along the remaining columns solves for all sources with small dense products.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray
from lastlook.ert.fem.condensation import condense
from lastlook.ert.fem.elements import element_matrices, wavenumbers
from lastlook.ert.fem.mesh import PER_GAP, Mesh


@dataclass(frozen=True)
class Fields:
    """The potentials of a unit current at each electrode, by wavenumber, in single precision."""

    poles: FloatArray
    """Resistance in ohm between each pair of electrodes; NaN where they are out of reach."""
    restoring: list[FloatArray]
    """The matrices of each strip that restore its eliminated columns. See ``condense``."""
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
        groups = len(columns) // PER_GAP
        sides = np.zeros((groups + 1, waves, rows, len(sources)), dtype=np.float32)
        for kept, side in enumerate(sides, columns.start // PER_GAP):
            first = self.first_source[kept]
            start = max(first, sources.start)
            stop = max(min(first + self.kept[0][kept].shape[2], sources.stop), start)
            parts = [share[kept][..., start - first : stop - first] for share in self.kept]
            np.concatenate(parts, out=side[..., start - sources.start : stop - sources.start])
        sides *= self.factor
        nodal = np.empty((groups + 1, PER_GAP, rows, waves, len(sources)), dtype=np.float32)
        field = nodal.swapaxes(2, 3)
        field[:, 0] = sides
        both = np.concatenate([sides[:-1], sides[1:]], axis=2)
        np.matmul(self.restoring[strip], both[:, None], out=field[:-1, 1:])
        return nodal.reshape(-1, waves, len(sources))[: (len(columns) + 1) * rows]


class FieldSolver:
    """Solves one mesh for any conductivities.

    Electrodes stand on every ``width``-th column at most. Fields need the usual width.
    """

    def __init__(self, mesh: Mesh, width: int = PER_GAP) -> None:
        self.mesh, self._width = mesh, width
        gaps = np.hypot(np.diff(mesh.electrode_x), np.diff(mesh.electrode_z))
        shortest = max(float(gaps.min()), mesh.spacing / 2)
        k, weights = wavenumbers(0.7 * shortest, 3 * min(float(gaps.sum()), mesh.reach))
        # A unit source on flat ground gives u = K0(k r) / (pi sigma), and V = 1 / (2 pi sigma r).
        self.weights = weights / 2
        self.matrices = element_matrices(mesh, k)
        x, sources = mesh.x[::width], mesh.electrode_x
        x = x.clip(*sources[[0, -1]])
        self._windows: list[list[int]] = np.searchsorted(
            sources, [x - mesh.reach, x + mesh.reach]
        ).tolist()

    def solve(self, conductivity: FloatArray, poles_only: bool = False) -> Fields:
        """Return the fields for a ``conductivity`` in S/m, as (element columns, element rows)."""
        waves, rows = len(self.weights), self.mesh.rows
        diagonal = np.zeros((len(self._windows[0]), waves, rows, rows))
        coupling, restoring = np.empty_like(diagonal[1:]), []
        strips = self.mesh.strips
        condensed = threads.each(partial(self._condense, conductivity, poles_only), strips)
        for strip, (blocks, links, made) in zip(strips, condensed, strict=True):
            first = strip.start // self._width
            diagonal[first : first + len(blocks)] += blocks
            coupling[first : first + len(links)] = links
            restoring += made
        shares = np.array_split(np.arange(waves), 2)
        sweep = partial(self._sweep, diagonal, coupling, poles_only)
        swept = threads.each(sweep, (slice(share[0], share[-1] + 1) for share in shares))
        poles, kept = zip(*swept, strict=True)
        return Fields(np.sum(poles, axis=0), restoring, list(kept), self._windows[0])

    def _condense(
        self, conductivity: FloatArray, poles_only: bool, strip: range
    ) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
        columns = slice(strip.start, strip.stop)
        matrices = self.matrices.reshape(len(self.weights), *conductivity.shape, 4, 4)
        diagonal, coupling, restoring = condense(
            matrices[:, columns], conductivity[columns], self._width
        )
        return diagonal, coupling, [] if poles_only else [np.negative(restoring, dtype=np.float32)]

    def _sweep(
        self, diagonal: FloatArray, coupling: FloatArray, poles_only: bool, waves: slice
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Solve by recursive Green's functions. A potential is exact within the mesh's reach."""
        diagonal, coupling, weights = diagonal[:, waves], coupling[:, waves], self.weights[waves]
        sources = self.mesh.electrode_columns // self._width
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
