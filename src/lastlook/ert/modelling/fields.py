"""The potential of every electrode at every node, for all wavenumbers at once."""

from dataclasses import dataclass

import numpy as np

from lastlook.arrays import FloatArray
from lastlook.ert.modelling.elements import element_matrices, wavenumbers
from lastlook.ert.modelling.mesh import Mesh


@dataclass(frozen=True)
class Fields:
    """One solution for a unit current into each electrode."""

    poles: FloatArray
    """Resistance in ohm between each pair of electrodes on the mesh."""
    nodal: FloatArray
    """Transformed potentials as (nodes, wavenumbers, electrodes), in single precision."""


class FieldSolver:
    """Solves one mesh for any conductivities.

    Columns of nodes couple only to their neighbours, so the system is block tridiagonal. One sweep
    along the line eliminates them and one back gives all sources, as small dense products.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        gaps = np.hypot(np.diff(mesh.electrode_x), np.diff(mesh.electrode_z))
        shortest = max(float(gaps.min()), mesh.spacing / 2)
        k, weights = wavenumbers(0.7 * shortest, 3 * float(gaps.sum()))
        # A unit source on flat ground gives u = K0(k r) / (pi sigma), and V = 1 / (2 pi sigma r).
        self.weights = weights / 2
        self.matrices = element_matrices(mesh, k)

    def solve(self, conductivity: FloatArray) -> Fields:
        """``conductivity`` is in S/m, as (element columns, element rows)."""
        diagonal, coupling = self._assemble(conductivity)
        columns, waves, rows, _ = diagonal.shape
        sources = self.mesh.electrode_columns
        reached = np.searchsorted(sources, np.arange(columns), side="right")
        source_at = {int(column): source for source, column in enumerate(sources)}

        partial = []
        load = np.zeros((waves, rows, len(sources)))
        pivot = diagonal[0]
        for column in range(columns):
            live = load[:, :, : reached[column]]
            if column in source_at:
                live[:, 0, source_at[column]] = 1
            inverse = np.linalg.inv(pivot)
            partial.append(inverse @ live)
            if column < columns - 1:
                passed = -(inverse @ coupling[column])
                pivot = diagonal[column + 1] + coupling[column].mT @ passed
                live[:] = passed.mT @ live
                coupling[column] = passed

        nodal = np.empty((columns, rows, waves, len(sources)), dtype=np.float32)
        poles = np.empty((len(sources), len(sources)))
        field = np.zeros_like(load)
        for column in reversed(range(columns)):
            if column < columns - 1:
                field = coupling[column] @ field
            field[:, :, : reached[column]] += partial.pop()
            nodal[column] = field.transpose(1, 0, 2)
            if column in source_at:
                poles[source_at[column]] = self.weights @ field[:, 0]
        return Fields(poles, nodal.reshape(columns * rows, waves, -1))

    def _assemble(self, conductivity: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each column's block, and its coupling to the next, as (columns, waves, rows, rows)."""
        across, down = conductivity.shape
        waves = len(self.weights)
        local = self.matrices.reshape(waves, across, down, 4, 4) * conductivity[..., None, None]
        local = local.transpose(1, 0, 2, 3, 4)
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
