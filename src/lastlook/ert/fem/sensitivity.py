"""Derivatives of resistances by reciprocity: dR/d(sigma) = -integral of grad u_A . grad u_M."""

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray, IntArray
from lastlook.compiled.lanes import LANES, aligned, padded
from lastlook.ert.fem.mesh import Cells, Mesh
from lastlook.ert.fem.potentials import Fields, FieldSolver
from lastlook.ert.fem.products import factorise, integrate
from lastlook.ert.geometry import CURRENT, POTENTIAL
from lastlook.inversion.banded import Banded, Block

MARGIN, POLE_MARGIN, LEAST_MARGIN = 0.4, 2.0, 3.0
"""How far sensitivity is computed beyond the ends of a reading: in array lengths without a remote,
in array lengths with one, and in electrode spacings added to either."""
NEGLIGIBLE_DECAY = 8.0
"""The wavenumber times distance beyond which a field is left out. Products of two fall as e^-16."""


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


def _runs(solver: FieldSolver, cells: Cells) -> tuple[IntArray, IntArray]:
    """Return the runs of ``products`` in the order of their cells, and the cell of each."""
    mesh, index = solver.mesh, cells.index
    row, column = np.nonzero(np.diff(index, axis=0, prepend=-1).T)
    wide = np.diff(row * len(index) + column, append=index.size)
    ground = np.column_stack([index[column, row], column, row + mesh.bed, wide])
    water = [
        (cell, column, row, 2)
        for cell, strip in zip(cells.water, mesh.strips, strict=False)
        for column in strip[::2]
        if mesh.is_wet[column : column + 2].any()
        for row in range(mesh.bed)
    ]
    rows = np.vstack([ground, np.reshape(water, (-1, 4))]).astype(np.int64)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    # Fields fall as exp(-k r), and r is at least the depth times the cosine of the steepest slope.
    cosine = 1 / np.hypot(1, np.abs(np.diff(mesh.surface) / np.diff(mesh.x)).max())
    depth = cosine * mesh.depth[np.maximum(rows[:, 2] - mesh.bed, 0)]
    of_row, wave = np.nonzero(np.outer(depth, solver.wavenumbers) < NEGLIGIBLE_DECAY)
    rows = rows[of_row]
    first_root = np.cumsum(rows[:, 3] + 1) - rows[:, 3] - 1
    return np.column_stack([wave, rows[:, 1:], first_root]), rows[:, 0]


def _tiles(slots: IntArray) -> tuple[IntArray, IntArray]:
    """Return the pairs of blocks of electrodes that readings need, and where AM, BM, AN and BN are.

    The places count through the squares of those pairs. That of a remote follows the last square.
    """
    sources, sinks = slots[:, CURRENT], slots[:, POTENTIAL]
    (one, row), (other, column) = (
        np.divmod(pick(sources, sinks), LANES) for pick in (np.maximum, np.minimum)
    )
    on_mesh = other >= 0
    is_needed = np.zeros((max(one.max(), 0) + 1,) * 2, dtype=bool)
    is_needed[one[on_mesh], other[on_mesh]] = True
    number = np.cumsum(is_needed).reshape(is_needed.shape) - 1
    places = (number[one, other] * LANES + row) * LANES + column
    tiles = np.ascontiguousarray(np.argwhere(is_needed), dtype=np.int64)
    return tiles, np.where(on_mesh, places, len(tiles) * LANES**2)


class Sensitivity:
    """Each cell gives a table for pairs of electrodes, in which a reading is four look-ups."""

    def __init__(self, solver: FieldSolver, cells: Cells) -> None:
        self._solver, mesh = solver, solver.mesh
        starts = cells.water.tolist() or [int(cells.index[s.start].min()) for s in mesh.strips]
        self._edges = [*starts, cells.count]
        self._runs, cell = _runs(solver, cells)
        self._first_runs = np.searchsorted(cell, np.arange(cells.count + 1)).astype(np.int64)
        self._terms = np.bincount(cell, 2 * self._runs[:, 3] + 2, cells.count).astype(int)
        self._roots = aligned(self._terms.sum() // 2, LANES, dtype=np.float32)
        factorise(solver.matrices, solver.weights, self._runs, self._roots)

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
        strips = len(self._edges) - 1
        seen = strips_seen(self._solver.mesh, slots)
        if whole:
            seen[:] = 0, strips
        first, stop = np.array(self._edges)[seen].T
        # All blocks lie in one array. This is each reading's place in it for cell 0, and its step.
        values, places = np.empty((stop - first).sum(), np.float32), np.empty_like(seen)
        kind, blocks, taken = seen @ [strips + 1, 1], [], 0
        for each in np.unique(kind):
            rows = np.flatnonzero(kind == each)
            part = values[taken : taken + (stop - first)[rows].sum()].reshape(-1, len(rows))
            blocks.append(Block(rows, range(*seen[rows[0]]), part))
            places[rows, 0] = taken + np.arange(len(rows)) - first[rows] * len(rows)
            places[rows, 1], taken = len(rows), taken + part.size

        def fill(strip: int) -> None:
            rows = np.flatnonzero((seen[:, 0] <= strip) & (strip < seen[:, 1]))
            rows = rows[np.argsort(kind[rows], kind="stable")]
            if len(rows):
                factors = scales[0][rows] * fields.factor**2, scales[1]
                self._fill_strip(fields, strip, slots[rows], factors, places[rows], values)

        # The strips at the ends have the padding, and take longest.
        threads.each(fill, sorted(range(strips), key=lambda strip: 0 < strip < strips - 1))
        return Banded(self._edges, blocks)

    def _fill_strip(
        self,
        fields: Fields,
        strip: int,
        slots: IntArray,
        scales: tuple[FloatArray, FloatArray],
        places: IntArray,
        values: FloatArray,
    ) -> None:
        start, end = self._edges[strip : strip + 2]
        last, columns = max(int(slots.max()), 0), self._solver.mesh.strips[strip]
        lowest = int(slots[slots >= 0].min(initial=last))
        sources = range(lowest - lowest % LANES, padded(last + 1))
        tiles, pairs = _tiles(np.maximum(slots - sources.start, -1))
        offsets, steps = places.T
        integrate(
            self._runs,
            self._roots,
            self._first_runs[start : end + 1],
            self._solver.nodal(fields, columns, sources),
            columns.start,
            tiles,
            np.ascontiguousarray(np.column_stack([pairs, offsets + start * steps, steps])),
            scales[0].astype(np.float32),
            scales[1][start:end].astype(np.float32),
            aligned(len(sources) // LANES, self._terms[start:end].max(), LANES, dtype=np.float32),
            np.zeros(len(tiles) * LANES**2 + 1, dtype=np.float32),
            values,
        )
