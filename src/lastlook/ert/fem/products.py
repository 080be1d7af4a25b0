"""Kernels that integrate the product of two electrodes' fields over each cell.

That integral is u'K v, for the potentials u and v and the cell's matrix K. With the Cholesky factor
K = R'R it is a sum of products of terms, (R u)'(R v), for which single precision suffices. A cell
is taken in runs: one row of its elements at one wavenumber. The factor of a run has four diagonals.

The columns of ``runs`` are the wavenumber, the first column, the row, the number of elements and
the first row of ``roots``. That has a row for each column of nodes in the run.
"""

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.compiled.kernels import Kernel
from lastlook.compiled.lanes import LANES, load, store, zeros

_DEFINITE = 1 + 1e-12
"""A factor on the diagonal, without which the matrix of a dry element of water is singular."""


@Kernel
def factorise(matrices: FloatArray, weights: FloatArray, runs: IntArray, roots: FloatArray) -> None:
    """Compute the factors of the weighted ``matrices``, which are (waves, columns, rows, 4, 4).

    A row of ``roots`` holds the four entries of an upper node and then the three of the lower one.
    """
    for number in range(len(runs)):
        run = runs[number]
        weight, upper, between, lower = weights[run[0]], 0.0, 0.0, 0.0
        for step in range(run[3] + 1):
            # The last two nodes have no element to their right.
            by, share = matrices[run[0], run[1] + min(step, run[3] - 1), run[2]], weight
            if step == run[3]:
                share = 0.0
            a = np.sqrt(upper + share * by[0, 0] * _DEFINITE)
            b, c, d = (between + share * by[0, 1]) / a, share * by[0, 2] / a, share * by[0, 3] / a
            e = np.sqrt(max(lower + share * by[1, 1] * _DEFINITE - b * b, 1e-300))
            f, g = (share * by[1, 2] - b * c) / e, (share * by[1, 3] - b * d) / e
            upper = share * by[2, 2] * _DEFINITE - c * c - f * f
            between = share * by[2, 3] - c * d - f * g
            lower = share * by[3, 3] * _DEFINITE - d * d - g * g
            by = roots[run[4] + step]
            by[0], by[1], by[2], by[3], by[4], by[5], by[6] = a, b, c, d, e, f, g


def _terms(
    roots: FloatArray, field: FloatArray, row: int, wide: int, terms: FloatArray, first: int
) -> None:
    """Write R u of a run that starts at column 0 of ``field`` to ``terms``, from ``first`` on."""
    for step in range(wide + 1):
        by, term, ahead = roots[step], first + 2 * step, min(step + 1, wide)
        for block in range(len(terms)):
            source = block * LANES
            a, b = load(field, (step, row, source)), load(field, (step, row + 1, source))
            c, d = load(field, (ahead, row, source)), load(field, (ahead, row + 1, source))
            store(terms, (block, term, 0), by[0] * a + by[1] * b + by[2] * c + by[3] * d)
            store(terms, (block, term + 1, 0), by[4] * b + by[5] * c + by[6] * d)


def _tile(one: FloatArray, other: FloatArray, count: int, tile: FloatArray) -> None:
    """Sum the products of ``count`` terms, for each pair from two blocks of sources."""
    a = b = c = d = e = f = g = h = zeros(other)
    for term in range(count):
        by, lanes = one[term], load(other, (term, 0))
        a, b, c, d = a + by[0] * lanes, b + by[1] * lanes, c + by[2] * lanes, d + by[3] * lanes
        e, f, g, h = e + by[4] * lanes, f + by[5] * lanes, g + by[6] * lanes, h + by[7] * lanes
    at = 0
    for sums in (a, b, c, d, e, f, g, h):
        store(tile, (at,), sums)
        at += LANES


@Kernel
def integrate(
    runs: IntArray,
    roots: FloatArray,
    first_runs: IntArray,
    fields: FloatArray,
    first_column: int,
    tiles: IntArray,
    readings: IntArray,
    reading_scales: FloatArray,
    cell_scales: FloatArray,
    terms: FloatArray,
    pairs: FloatArray,
    values: FloatArray,
) -> None:
    """Write the sensitivity of some readings to the cells of one strip to ``values``.

    Args:
        runs: Those of the whole mesh, in the order of their cells.
        roots: Their factors.
        first_runs: The first run of each cell of the strip, and the one after the last cell's.
        fields: The potentials in the strip, as (waves, columns, rows, sources).
        first_column: The column of the mesh at which the strip starts.
        tiles: The pairs of blocks of sources that the readings need.
        readings: For each, the places of AM, BM, AN and BN in ``pairs``; then its place in
            ``values`` for the strip's first cell, and the step from one cell to the next.
        reading_scales: A factor for each reading.
        cell_scales: A factor for each cell of the strip.
        terms: Room for (blocks of sources, terms of a cell, lanes).
        pairs: Room for the tiles, followed by a zero.
        values: The result.
    """
    for cell in range(len(cell_scales)):
        count = 0
        for number in range(first_runs[cell], first_runs[cell + 1]):
            run = runs[number]
            field = fields[run[0], run[1] - first_column :]
            _terms(roots[run[4] :], field, run[2], run[3], terms, count)
            count += 2 * run[3] + 2
        for tile in range(len(tiles)):
            _tile(
                terms[tiles[tile, 0]], terms[tiles[tile, 1]], count, pairs[tile * LANES * LANES :]
            )
        for reading in range(len(readings)):
            at = readings[reading]
            total = (pairs[at[0]] - pairs[at[1]]) - (pairs[at[2]] - pairs[at[3]])
            values[at[4] + cell * at[5]] = total * reading_scales[reading] * cell_scales[cell]
