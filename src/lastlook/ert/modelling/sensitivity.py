"""Derivatives of resistances by reciprocity: dR/d(sigma) = -integral of grad u_A . grad u_M."""

from dataclasses import dataclass

import numpy as np

from lastlook.arrays import FloatArray, IntArray
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.ert.modelling.fields import FieldSolver
from lastlook.ert.modelling.mesh import Cells

CHUNK_VALUES = 250_000
"""Numbers in one batch of cells, chosen so that a batch stays in the processor's cache."""


@dataclass(frozen=True)
class _Patches:
    """Cells of one shape: their nodes, and their matrices as (cells, waves, nodes, nodes)."""

    cells: IntArray
    nodes: IntArray
    matrices: FloatArray


class Sensitivity:
    """One small matrix product per cell gives all electrode pairs; a reading is four look-ups."""

    def __init__(self, solver: FieldSolver, cells: Cells) -> None:
        self._count = cells.count
        down = cells.index.shape[1]
        weighted = (solver.matrices.swapaxes(0, 1) * solver.weights[:, None, None]).astype(
            np.float32
        )
        _, first, size = np.unique(cells.index, return_index=True, return_counts=True)
        column, row = np.divmod(first, down)
        height = (cells.index[column] == np.arange(cells.count)[:, None]).sum(axis=1)
        shapes = np.column_stack([size // height, height])
        self._patches = []
        for wide, high in np.unique(shapes, axis=0):
            members = np.flatnonzero((shapes == (wide, high)).all(axis=1))
            offsets = (np.arange(wide + 1)[:, None] * (down + 1) + np.arange(high + 1)).ravel()
            matrices = np.zeros((len(members), weighted.shape[1], *[len(offsets)] * 2), np.float32)
            for i, j in np.ndindex(wide, high):
                local = i * (high + 1) + j + np.array([0, 1, high + 1, high + 2])
                matrices[:, :, local[:, None], local] += weighted[first[members] + i * down + j]
            origin = column[members] * (down + 1) + row[members]
            self._patches.append(_Patches(members, origin[:, None] + offsets, matrices))

    def of(self, nodal: FloatArray, quadrupoles: IntArray) -> FloatArray:
        """-dR/d(sigma) as (readings, cells). ``quadrupoles`` index the mesh's electrodes from 0,
        with -1 for one that is off the mesh."""
        _, waves, electrodes = nodal.shape
        sources, sinks = quadrupoles[:, CURRENT].T, quadrupoles[:, POTENTIAL].T
        nowhere = electrodes**2
        am, bm, an, bn = np.where(
            (sources < 0) | (sinks < 0), nowhere, sources * electrodes + sinks
        )
        result = np.empty((self._count, len(quadrupoles)), dtype=np.float32)
        for patches in self._patches:
            per_cell = electrodes * max(electrodes, patches.nodes.shape[1] * waves)
            batch = max(1, CHUNK_VALUES // per_cell)
            table = np.zeros((batch, nowhere + 1), dtype=np.float32)
            for start in range(0, len(patches.cells), batch):
                part = slice(start, start + batch)
                field = nodal[patches.nodes[part]]
                flux = np.empty_like(field)
                np.matmul(patches.matrices[part], field.swapaxes(1, 2), out=flux.swapaxes(1, 2))
                flat = (len(field), -1, electrodes)
                pairs = table[: len(field)]
                square = pairs[:, :-1].reshape(-1, electrodes, electrodes)
                np.matmul(field.reshape(flat).mT, flux.reshape(flat), out=square)
                result[patches.cells[part]] = (
                    pairs.take(am, axis=1)
                    - pairs.take(bm, axis=1)
                    - pairs.take(an, axis=1)
                    + pairs.take(bn, axis=1)
                )
        return result.T
