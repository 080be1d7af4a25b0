"""Computes the potential of every electrode at every node, one wavenumber at a time.

Columns of nodes couple only to their neighbours, so the system is block tridiagonal. Electrodes
stand on every fourth column at most. ``groups`` eliminates those between, and ``sweeps`` solves for
the rest. The columns between are restored only for the sensitivities, a strip at a time.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray
from lastlook.compiled.lanes import LANES, aligned, padded
from lastlook.ert.fem import groups, sweeps
from lastlook.ert.fem.elements import Elements, wavenumbers
from lastlook.ert.fem.mesh import PER_GAP, Mesh

FLOOR = 1e-12
"""Volts that are added to the stored potentials. Those of high wavenumbers fall exponentially with
distance, and processors are slow with numbers at the end of the range of single precision."""


@dataclass(frozen=True)
class Fields:
    """The potentials of a unit current at each electrode, by wavenumber."""

    poles: FloatArray
    """Resistance in ohm between each pair of electrodes; NaN where they are out of reach."""
    conductivity: FloatArray
    kept: FloatArray
    """Single-precision potentials, as (waves, remaining columns, rows, window of sources)."""
    factor: float = 1.0
    """The true potentials over the ``kept`` ones."""

    def times(self, factor: float) -> "Fields":
        """Return the fields over ground that is ``factor`` times as resistive."""
        return replace(self, poles=self.poles * factor, factor=self.factor * factor)


class FieldSolver:
    """Solves one mesh for any conductivities.

    Electrodes stand on every ``width``-th column at most, where ``width`` is 4 or more.
    """

    def __init__(self, mesh: Mesh, width: int = PER_GAP) -> None:
        self.mesh, self._width = mesh, width
        gaps = np.hypot(np.diff(mesh.electrode_x), np.diff(mesh.electrode_z))
        shortest = max(float(gaps.min()), mesh.spacing / 2)
        k, weights = wavenumbers(0.7 * shortest, 3 * min(float(gaps.sum()), mesh.reach))
        # A unit source on flat ground gives u = K0(k r) / (pi sigma), and V = 1 / (2 pi sigma r).
        self.wavenumbers, self.weights = k, weights / 2
        self._elements = Elements(mesh)
        self._columns = (mesh.electrode_columns // width).astype(np.int64)

        # Each remaining column keeps a window of sources, in whole lanes, from ``_firsts`` on.
        sources = mesh.electrode_x
        firsts, stops = np.searchsorted(sources, mesh.reached(np.arange(0, len(mesh.x), width)))
        firsts -= firsts % LANES
        self._window = padded(int((stops - firsts).max()))
        self._firsts = np.minimum(firsts, padded(len(sources)) - self._window).astype(np.int64)
        # The electrodes that are within each other's reach, with the earlier one first.
        number = np.arange(len(sources))
        self._pairs = np.nonzero(
            (number[:, None] <= number) & (number < stops[self._columns, None])
        )

    @cached_property
    def matrices(self) -> FloatArray:
        """The element matrices for 1 S/m, as (waves, columns, rows, 4, 4)."""
        return self._elements.matrices(self.wavenumbers)

    def solve(self, conductivity: FloatArray, poles_only: bool = False) -> Fields:
        """Return the fields for a ``conductivity`` in S/m, as (element columns, element rows)."""
        if conductivity.shape != (shape := (len(self.mesh.x) - 1, self.mesh.rows - 1)):
            raise ValueError(f"the mesh has {shape} elements, not {conductivity.shape}")
        conductivity = np.array(conductivity, dtype=float, order="C")
        waves, columns = len(self.weights), 0 if poles_only else len(self._firsts)
        kept = aligned(waves, columns, self.mesh.rows, self._window, dtype=np.float32)
        stored = None if poles_only else self.matrices  # A fine mesh is solved only once.
        by_wave = np.zeros((waves, len(self._columns), self._window))
        shares = [range(first, waves, threads.count()) for first in range(threads.count())]
        threads.each(
            partial(self._solve, stored, conductivity, kept, by_wave), filter(None, shares)
        )
        one, other = self._pairs
        summed = np.tensordot(self.weights, by_wave, 1)
        resistances = summed[one, other - self._firsts[self._columns[one]]]
        if not np.isfinite(resistances).all():
            raise np.linalg.LinAlgError("the matrix of the ground is not positive definite")
        poles = np.full((len(self._columns),) * 2, np.nan)
        poles[one, other] = poles[other, one] = resistances
        return Fields(poles, conductivity, kept)

    def _solve(
        self,
        stored: FloatArray | None,
        conductivity: FloatArray,
        kept: FloatArray,
        poles: FloatArray,
        waves: range,
    ) -> None:
        """Fill ``kept`` and ``poles`` for some wavenumbers. See ``sweeps.propagate``."""
        rows, size, bed = self.mesh.rows, padded(self.mesh.rows), self.mesh.bed
        columns, firsts = self._columns, self._firsts
        work = groups.Work.of(self._width, rows, 2 * size)
        cases = aligned(self._width + 1, rows, 2 * size, fill=0)
        cases[0], cases[-1] = np.eye(rows, 2 * size), np.eye(rows, 2 * size, size)
        admittances = aligned(len(firsts) - 1, 2, rows, 2 * size)
        behind = aligned(2, len(firsts), rows, size)
        passing = aligned(2, len(firsts) - 1, rows, size)
        system, single = aligned(rows + 1, 2 * size), aligned(rows + 1, size + LANES)
        injected, fields = aligned(len(columns), rows), aligned(2, rows, padded(len(columns)))
        for wave in waves:
            k = self.wavenumbers[wave : wave + 1]
            matrices = self._elements.matrices(k)[0] if stored is None else stored[wave]
            groups.condense(matrices, conductivity, *work, cases, admittances)
            for side in range(2):
                sweeps.eliminate(admittances, side, system, behind[side], passing[side])
            sweeps.inject(behind, columns, bed, single, injected)
            kept[wave] = FLOOR
            results = poles[wave], kept[wave]
            for side in range(2 if kept.size else 1):
                sweeps.propagate(
                    passing[side], side, columns, injected, firsts, bed, fields, *results
                )

    def nodal(self, fields: Fields, strip: range, sources: range) -> FloatArray:
        """Return the potentials in a strip as (waves, columns, rows, sources), without ``factor``.

        The ``sources`` start and stop at multiples of ``LANES``.
        """
        shape = len(self.weights), len(self._firsts), self.mesh.rows, self._window
        if fields.kept.shape != shape:
            raise ValueError("these are not the fields of this mesh")
        rows, first = self.mesh.rows, strip.start // self._width
        nodal = aligned(len(self.weights), len(strip) + 1, rows, len(sources), dtype=np.float32)
        work = groups.Work.of(self._width, rows, len(sources))
        offsets = sources.start - self._firsts
        groups.restore(
            self.matrices, fields.conductivity, *work, fields.kept, offsets, first, nodal
        )
        return nodal
