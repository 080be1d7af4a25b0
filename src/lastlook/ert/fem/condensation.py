"""Eliminates the columns of nodes inside each group of element columns.

A group is narrow, so its inner nodes, numbered row by row, make a banded system. Its cost grows
with the square of the number of rows, where that of dense columns would grow with the cube.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from lastlook.array_types import FloatArray


@dataclass(frozen=True)
class _Stencil:
    """The matrix entries of each group, as (waves, groups, columns, rows), by direction."""

    centre: FloatArray
    down: FloatArray
    right: FloatArray
    falling: FloatArray
    """From a node to the one below its right neighbour."""
    rising: FloatArray
    """From the node below to the right neighbour."""


def _stencil(matrices: FloatArray, conductivity: FloatArray, width: int) -> _Stencil:
    waves, columns, layers = matrices.shape[:3]
    shape = waves, columns // width

    def entry(one: int, other: int) -> FloatArray:
        return (matrices[..., one, other] * conductivity).reshape(*shape, width, layers)

    centre = np.zeros((*shape, width + 1, layers + 1))
    for corner, (i, j) in enumerate(np.ndindex(2, 2)):
        centre[..., i : width + i, j : layers + j] += entry(corner, corner)
    down, right = np.zeros((*shape, width + 1, layers)), np.zeros((*shape, width, layers + 1))
    down[..., :-1, :], right[..., :-1] = entry(0, 1), entry(0, 2)
    down[..., 1:, :] += entry(2, 3)
    right[..., 1:] += entry(1, 3)
    return _Stencil(centre, down, right, entry(0, 3), entry(1, 2))


def _diagonal(matrices: FloatArray, offset: int = 0) -> FloatArray:
    """Return a writable view of one diagonal of each matrix."""
    size, row, column = matrices.shape[-1] - abs(offset), max(-offset, 0), max(offset, 0)
    view: FloatArray = np.einsum(
        "...ii->...i", matrices[..., row : row + size, column : column + size]
    )
    return view


def _tridiagonal(below: FloatArray, main: FloatArray, above: FloatArray) -> FloatArray:
    matrices = np.zeros((*main.shape, main.shape[-1]))
    for offset, values in ((-1, below), (0, main), (1, above)):
        _diagonal(matrices, offset)[:] = values
    return matrices


def _pivot_inverses(stencil: _Stencil) -> FloatArray:
    """Return for each row of inner nodes its inverse matrix, once the rows above are eliminated.

    The shape is (waves, groups, rows, inner columns, inner columns).
    """
    *batch, inner, rows = stencil.centre[..., 1:-1, :].shape
    # All groups follow each other in one banded matrix, which LAPACK factorises in one call.
    banded = np.zeros((*batch, rows, inner, inner + 2))
    bands = np.moveaxis(banded, (-1, -3), (0, -1))
    bands[0] = stencil.centre[..., 1:-1, :]
    bands[1, ..., :-1, :] = stencil.right[..., 1:-1, :]
    bands[-3, ..., 1:, :-1] = stencil.rising[..., 1:-1, :]
    bands[-2, ..., :-1] = stencil.down[..., 1:-1, :]
    bands[-1, ..., :-1, :-1] = stencil.falling[..., 1:-1, :]
    factor, failed = lapack.dpbtrf(banded.reshape(-1, inner + 2).T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the matrix of the ground is not positive definite")
    by_column = factor.T.reshape(-1, inner, inner + 2).transpose(1, 2, 0)
    inverse = np.zeros((inner, inner, by_column.shape[-1]))
    for column, values in enumerate(by_column):
        inverse[column, column] = 1
        known = inverse[column, : column + 1]
        known /= values[0]
        inverse[column + 1 :, : column + 1] -= values[1 : inner - column, None] * known
    pivots = np.einsum("kin,kjn->ijn", inverse, inverse)
    return np.ascontiguousarray(pivots.transpose(2, 0, 1)).reshape(*batch, rows, inner, inner)


def _inner_potentials(stencil: _Stencil) -> FloatArray:
    """Return minus the inner potentials for 1 V at each node of the left and the right side.

    The shape is (rows, waves, groups, inner columns, 2 x rows).
    """
    pivots = np.moveaxis(_pivot_inverses(stencil), 2, 0)
    rows, *batch, inner, _ = pivots.shape
    rising, down, falling, right = (
        np.moveaxis(each, -1, 0)
        for each in (stencil.rising, stencil.down, stencil.falling, stencil.right)
    )
    links = _tridiagonal(-rising[..., 1:-1], -down[..., 1:-1], -falling[..., 1:-1])
    from_above, from_below = pivots[1:] @ links.mT, pivots[:-1] @ links

    field = np.zeros((rows, *batch, inner, 2 * rows))
    for side, (end, upper, lower) in enumerate(((0, falling, rising), (-1, rising, falling))):
        by_rows = np.moveaxis(field[..., side * rows : (side + 1) * rows], 0, -2)
        column = pivots[..., end]
        for offset, part, load in (
            (-1, column[1:], upper),
            (0, column, right),
            (1, column[:-1], lower),
        ):
            _diagonal(by_rows, offset)[:] = np.moveaxis(part * load[..., end, None], 0, -1)
    passed = np.empty_like(field[0])
    for row in range(1, rows):
        field[row] += np.matmul(from_above[row - 1], field[row - 1], out=passed)
    for row in reversed(range(rows - 1)):
        field[row] += np.matmul(from_below[row], field[row + 1], out=passed)
    return field


def condense(
    matrices: FloatArray, conductivity: FloatArray, width: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Keep only the sides of each group of ``width`` columns of elements, which is 4 or more.

    Args:
        matrices: The element matrices for 1 S/m, as (waves, columns, rows, 4, 4).
        conductivity: That of each element in S/m, as (columns, rows).
        width: The columns of elements in a group.

    Returns:
        The block of each remaining column and its coupling to the next, as (columns, waves, rows,
        rows). Then the matrices that give minus the potentials of each inner column from those of
        both sides, as (groups, inner columns, waves, rows, 2 x rows).
    """
    stencil = _stencil(matrices, conductivity, width)
    restoring = _inner_potentials(stencil).transpose(2, 3, 1, 0, 4)
    groups, _, waves, rows, _ = restoring.shape
    centre, down, right, falling, rising = (
        each.transpose(2, 1, 0, 3) for each in vars(stencil).values()
    )
    left_side = _tridiagonal(-rising[0], -right[0], -falling[0])
    right_side = _tridiagonal(-falling[-1], -right[-1], -rising[-1])
    diagonal = np.zeros((groups + 1, waves, rows, rows))
    np.matmul(left_side, restoring[:, 0, ..., :rows], out=diagonal[:-1])
    diagonal[1:] += right_side @ restoring[:, -1, ..., rows:]
    for end, blocks in ((0, diagonal[:-1]), (-1, diagonal[1:])):
        for offset, values in ((-1, down), (0, centre), (1, down)):
            _diagonal(blocks, offset)[:] += values[end]
    return diagonal, left_side @ restoring[:, 0, ..., rows:], restoring
