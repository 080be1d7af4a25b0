"""Derivatives of resistances by reciprocity: dR/d(sigma) = -integral of grad u_A . grad u_M."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lastlook import threads
from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.mesh import Cells, Mesh
from lastlook.ert.fem.potentials import Fields, FieldSolver
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.inversion.banded import Banded, Block

CHUNK_VALUES = 250_000
"""Numbers in one batch of cells, chosen so that a batch stays in the processor's cache."""
MARGIN, POLE_MARGIN, LEAST_MARGIN = 0.4, 2.0, 3.0
"""How far sensitivity is computed beyond the ends of a reading: in array lengths without a remote,
in array lengths with one, and in electrode spacings added to either."""


def stretches(x: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Return where the ground that each reading senses starts and ends along the line, in m.

    ``x`` holds the chainages of A, B, M and N, with NaN for an electrode off the line.
    """
    start, end = np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)
    lengths = np.where(np.isnan(x).any(axis=1), POLE_MARGIN, MARGIN)
    margin = lengths * (end - start) + LEAST_MARGIN * spacing
    return np.nan_to_num(start - margin), np.nan_to_num(end + margin)


def strips_seen(mesh: Mesh, slots: IntArray) -> IntArray:
    """Return each reading's first strip, and the one after its last. See ``Sensitivity.of``."""
    start, end = stretches(np.append(mesh.electrode_x, np.nan)[slots], mesh.spacing)
    edges = mesh.x[[strip.start for strip in mesh.strips[1:]]]
    return np.column_stack([np.searchsorted(edges, start), np.searchsorted(edges, end) + 1])


@dataclass(frozen=True)
class _Patches:
    """The cells of one shape in one strip.

    ``roots`` holds the Cholesky factors of their matrices, as (kinds, waves, nodes, nodes). With
    these, the product for all pairs of electrodes is a symmetric one.
    """

    cells: IntArray
    nodes: IntArray
    roots: FloatArray
    kinds: IntArray
    """Each cell's place in ``roots``."""
    is_water: bool = False
    """Whether these are parts of the water, which add up to the strip's first cell."""


def _roots(
    solver: FieldSolver, first: IntArray, wide: int, high: int, kept: BoolArray
) -> FloatArray:
    """Return the Cholesky factors for cells of one shape, which start at elements ``first``.

    They act on the ``kept`` nodes. The others are eliminated, which is exact if they carry no
    source and belong to no other cell.
    """
    down, size, count = solver.mesh.rows - 1, len(kept), int(kept.sum())
    place, weights = np.argsort(np.argsort(kept, kind="stable")), solver.weights
    across, below = np.divmod(np.arange(wide * high), high)
    local = place[(across * (high + 1) + below)[:, None] + [0, 1, high + 1, high + 2]]
    entries = (local[:, :, None] * size + local[:, None]).ravel()

    def factors(starts: IntArray) -> FloatArray:
        values = solver.matrices[:, starts[:, None] + across * down + below]
        values = (values * weights[:, None, None, None, None]).swapaxes(0, 1)
        places = size**2 * np.arange(len(starts) * len(weights))[:, None] + entries
        matrices = np.bincount(places.ravel(), values.ravel(), len(places) * size**2)
        matrices = matrices.reshape(len(starts), -1, size, size)
        np.einsum("...ii->...i", matrices)[:] *= 1 + 1e-12
        return np.linalg.cholesky(matrices)[..., -count:, -count:].mT.astype(np.float32, "C")

    batches = min(1 + len(first) * len(weights) * size**2 // CHUNK_VALUES, len(first))
    if not batches:
        return np.empty((0, len(weights), count, count), dtype=np.float32)
    return np.concatenate(threads.each(factors, np.array_split(first, batches)))


def _shared_nodes(wide: int, high: int) -> BoolArray:
    """Return which nodes of a cell others can share. Only a bottom cell is over one row high."""
    shared = np.ones((wide + 1, high + 1), dtype=bool)
    shared[1:-1, 1:] = high == 1
    return shared.ravel()


def _offsets(mesh: Mesh, wide: int, high: int) -> IntArray:
    """Return the nodes of a block of elements, counted from its top left node."""
    return (np.arange(wide + 1)[:, None] * mesh.rows + np.arange(high + 1)).ravel()


def _water_patches(solver: FieldSolver, strip: range) -> _Patches:
    """Return the water of a strip, in parts that are two elements wide."""
    mesh = solver.mesh
    columns = 2 * np.flatnonzero(mesh.is_wet[strip].reshape(-1, 2).any(axis=1))
    every = np.ones(3 * (mesh.bed + 1), dtype=bool)
    roots = _roots(solver, (strip.start + columns) * (mesh.rows - 1), 2, mesh.bed, every)
    nodes = columns[:, None] * mesh.rows + _offsets(mesh, 2, mesh.bed)
    return _Patches(0 * columns, nodes, roots, np.arange(len(columns)), is_water=True)


class Sensitivity:
    """One small matrix product per cell gives all electrode pairs; a reading is four look-ups."""

    def __init__(self, solver: FieldSolver, cells: Cells) -> None:
        self._mesh = mesh = solver.mesh
        starts = cells.water.tolist() or [int(cells.index[s.start].min()) for s in mesh.strips]
        self._edges, down = [*starts, cells.count], mesh.rows - 1
        ground, first, size = np.unique(cells.index, return_index=True, return_counts=True)
        column, row = np.divmod(first, cells.index.shape[1])
        row += mesh.bed
        first = column * down + row
        height = (cells.index[column] == ground[:, None]).sum(axis=1)
        shapes = np.column_stack([size // height, height])
        self._patches: list[list[_Patches]] = [
            [_water_patches(solver, strip)] if len(cells.water) else [] for strip in mesh.strips
        ]
        for wide, high in np.unique(shapes, axis=0):
            members = np.flatnonzero((shapes == (wide, high)).all(axis=1))
            shared = _shared_nodes(wide, high)
            offsets = _offsets(mesh, wide, high)[shared]
            # On even, flat ground, the cells of a layer are alike, but for those at a boundary.
            span = column[members, None] + np.arange(wide)
            steps = np.hstack([np.diff(mesh.x)[span], np.diff(mesh.surface)[span]]) / mesh.spacing
            outer = (row[members] + high == down) | (span[:, 0] % (len(cells.index) - wide) == 0)
            signature = np.column_stack([steps.round(7), row[members], outer * (members + 1)])
            _, samples, kinds = np.unique(signature, axis=0, return_index=True, return_inverse=True)
            roots = _roots(solver, first[members[samples]], wide, high, shared)
            cuts = np.searchsorted(ground[members], self._edges)
            for strip in np.flatnonzero(np.diff(cuts)):
                part = slice(*cuts[strip : strip + 2])
                chosen = members[part]
                origin = (column[chosen] - mesh.strips[strip].start) * (down + 1) + row[chosen]
                nodes, in_strip = origin[:, None] + offsets, ground[chosen] - self._edges[strip]
                self._patches[strip].append(_Patches(in_strip, nodes, roots, kinds.ravel()[part]))

    def of(
        self, fields: Fields, slots: IntArray, scales: tuple[FloatArray, FloatArray], whole: bool
    ) -> Banded:
        """Return -dR/d(sigma) for each reading and cell.

        Args:
            fields: The potentials of the model.
            slots: A, B, M, N as indices among the mesh's electrodes, or -1 if off the mesh.
            scales: A factor for each reading, and a factor for each cell.
            whole: Whether to include the cells that are far from a reading.
        """
        seen = strips_seen(self._mesh, slots)
        if whole:
            seen[:] = 0, len(self._patches)
        kinds, kind = np.unique(seen, axis=0, return_inverse=True)
        blocks = []
        for number, (first, stop) in enumerate(kinds.tolist()):
            rows = np.flatnonzero(kind.ravel() == number)
            values = np.empty((self._edges[stop] - self._edges[first], len(rows)), np.float32)
            blocks.append(Block(rows, range(first, stop), values))
        threads.each(partial(self._fill, fields, slots, scales, blocks), range(len(self._patches)))
        return Banded(self._edges, blocks)

    def _fill(
        self,
        fields: Fields,
        slots: IntArray,
        scales: tuple[FloatArray, FloatArray],
        blocks: list[Block],
        strip: int,
    ) -> None:
        if not (blocks := [block for block in blocks if strip in block.strips]):
            return
        rows = np.concatenate([block.rows for block in blocks])
        slots = slots[rows]
        last = max(slots.max(), 0)
        sources = range(int(slots[slots >= 0].min(initial=last)), last + 1)
        nodal = fields.nodal(strip, self._mesh.strips[strip], sources)
        result = self._in_strip(strip, nodal, slots - sources.start)
        start, end = self._edges[strip : strip + 2]
        result *= scales[0][rows].astype(np.float32)
        result *= scales[1][start:end, None].astype(np.float32)
        cuts = np.cumsum([len(block.rows) for block in blocks[:-1]], dtype=int)
        for block, values in zip(blocks, np.split(result, cuts, axis=1), strict=True):
            before = self._edges[block.strips.start]
            block.values[start - before : end - before] = values

    def _in_strip(self, strip: int, nodal: FloatArray, slots: IntArray) -> FloatArray:
        _, waves, electrodes = nodal.shape
        sources, sinks = slots[:, CURRENT].T, slots[:, POTENTIAL].T
        nowhere = electrodes**2
        off_mesh = (sources < 0) | (sinks < 0)
        am, bm, an, bn = np.where(off_mesh, nowhere, sources * electrodes + sinks)
        result = np.empty((self._edges[strip + 1] - self._edges[strip], len(slots)), np.float32)
        table = np.empty((max(1, CHUNK_VALUES // nowhere), nowhere + 1), dtype=np.float32)
        table[:, -1] = result[0] = 0
        for patches in self._patches[strip]:
            per_cell = electrodes * max(electrodes, patches.nodes.shape[1] * waves)
            batch = max(1, CHUNK_VALUES // per_cell)
            for start in range(0, len(patches.cells), batch):
                part = slice(start, start + batch)
                field = nodal[patches.nodes[part]]
                flux = np.empty_like(field)
                roots = patches.roots[patches.kinds[part]]
                np.matmul(roots, field.swapaxes(1, 2), out=flux.swapaxes(1, 2))
                flux = flux.reshape(len(field), -1, electrodes)
                pairs = table[: len(field)]
                square = pairs[:, :-1].reshape(-1, electrodes, electrodes)
                np.matmul(flux.mT, flux, out=square)
                total = pairs.take(am, axis=1)
                total -= pairs.take(bm, axis=1)
                total -= pairs.take(an, axis=1)
                total += pairs.take(bn, axis=1)
                if patches.is_water:
                    result[0] += total.sum(axis=0)
                else:
                    result[patches.cells[part]] = total
        return result
