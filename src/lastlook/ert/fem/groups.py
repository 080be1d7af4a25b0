"""Kernels for the groups of element columns between the columns on which electrodes can stand.

A group is narrow, so its inner nodes, numbered row by row, make a banded system. Solving it gives
the potentials inside the group from those on its two sides.
"""

from typing import NamedTuple

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.compiled.kernels import Fixed, Kernel
from lastlook.compiled.lanes import LANES, aligned, clear, load, store, zeros


class Work(NamedTuple):
    """The arrays that a kernel needs for one group at a time."""

    width: int
    """The number of columns of elements in a group."""
    stencil: FloatArray
    """The matrix entries from each node to its neighbours, as (columns, rows, 3, 3)."""
    factor: FloatArray
    """L and 1 / D of the inner system L D L', as (inner nodes, distance from the diagonal)."""
    inner: FloatArray
    """The potentials of the inner nodes, between two bands of zeros."""

    @classmethod
    def of(cls, width: int, rows: int, cases: int) -> "Work":
        """Return the arrays for so many columns of elements, rows of nodes and load cases."""
        nodes = (width - 1) * rows + 2 * width
        stencil = np.empty((width + 1, rows, 3, 3))
        return cls(
            Fixed(width), stencil, np.empty((nodes, width + 1)), aligned(nodes, cases, fill=0)
        )


def _assemble(
    matrices: FloatArray, conductivity: FloatArray, first: int, stencil: FloatArray
) -> None:
    """Fill the stencil of the group whose first column of elements is ``first``."""
    clear(stencil)
    for column in range(len(stencil) - 1):
        for row in range(conductivity.shape[1]):
            element, sigma = matrices[first + column, row], conductivity[first + column, row]
            for one in (0, 1, 2, 3):
                node = stencil[column + one // 2, row + one % 2]
                for other in (0, 1, 2, 3):
                    across, down = 1 + other // 2 - one // 2, 1 + other % 2 - one % 2
                    node[across, down] += sigma * element[one, other]


def _factorise(width: int, stencil: FloatArray, factor: FloatArray) -> None:
    rows = stencil.shape[1]
    clear(factor)
    for row in range(rows):
        for column in range(1, width):
            node, entries = width + row * (width - 1) + column - 1, stencil[column, row]
            factor[node, 0], factor[node, width - 1] = entries[1, 1], entries[1, 2]
            if column > 1:
                factor[node, width - 2] = entries[0, 2]
            if column < width - 1:
                factor[node, 1], factor[node, width] = entries[2, 1], entries[2, 2]
    for node in range(width, len(factor) - width):
        factor[node, 0] = inverse = 1 / factor[node, 0]
        for step in range(1, width + 1):
            share = factor[node, step] * inverse
            for further in range(step, width + 1):
                factor[node + step, further - step] -= share * factor[node, further]
            factor[node, step] = share


def _current(
    stencil: FloatArray, field: FloatArray, column: int, row: int, side: int, case: int
) -> FloatArray:
    """Return the part of a node's current that is due to the column at ``side``: -1, 0 or 1."""
    entries, beside = stencil[column, row, 1 + side], column + side
    current: FloatArray = (
        entries[0] * load(field, (beside, max(row - 1, 0), case))
        + entries[1] * load(field, (beside, row, case))
        + entries[2] * load(field, (beside, min(row + 1, field.shape[1] - 1), case))
    )
    return current


def _fill(
    width: int, stencil: FloatArray, factor: FloatArray, inner: FloatArray, field: FloatArray
) -> None:
    """Compute the inner columns of ``field``, as (columns, rows, cases), from the outer two."""
    rows, cases = stencil.shape[1], inner.shape[1]
    for row in range(rows):
        for column in range(1, width):
            node = width + row * (width - 1) + column - 1
            for case in range(0, cases, LANES):
                value = zeros(inner)
                if column == 1:
                    value -= _current(stencil, field, column, row, -1, case)
                elif column == width - 1:
                    value -= _current(stencil, field, column, row, 1, case)
                for step in range(1, width + 1):
                    value -= factor[node - step, step] * load(inner, (node - step, case))
                store(inner, (node, case), value)
    for row in range(rows - 1, -1, -1):
        for column in range(width - 1, 0, -1):
            node = width + row * (width - 1) + column - 1
            for case in range(0, cases, LANES):
                value = factor[node, 0] * load(inner, (node, case))
                for step in range(1, width + 1):
                    value -= factor[node, step] * load(inner, (node + step, case))
                store(inner, (node, case), value)
                store(field, (column, row, case), value)


@Kernel
def condense(
    matrices: FloatArray,
    conductivity: FloatArray,
    width: int,
    stencil: FloatArray,
    factor: FloatArray,
    inner: FloatArray,
    field: FloatArray,
    admittances: FloatArray,
) -> None:
    """Compute the current into each side of every group, for 1 V at each node of its sides.

    ``matrices`` are those of one wavenumber for 1 S/m, as (columns, rows, 4, 4). ``admittances``
    is (groups, side, rows, cases). ``field`` holds those cases in its first and last column.
    """
    for group in range(len(admittances)):
        _assemble(matrices, conductivity, group * width, stencil)
        _factorise(width, stencil, factor)
        _fill(width, stencil, factor, inner, field)
        for side in range(2):
            for row in range(stencil.shape[1]):
                for case in range(0, inner.shape[1], LANES):
                    outer = _current(stencil, field, side * width, row, 0, case)
                    inside = _current(stencil, field, side * width, row, 1 - 2 * side, case)
                    store(admittances, (group, side, row, case), outer + inside)


@Kernel
def restore(
    matrices: FloatArray,
    conductivity: FloatArray,
    width: int,
    stencil: FloatArray,
    factor: FloatArray,
    inner: FloatArray,
    kept: FloatArray,
    offsets: IntArray,
    first: int,
    fields: FloatArray,
) -> None:
    """Compute the potentials on all columns of the groups from ``first`` on, for each wavenumber.

    ``kept`` holds those of the sides of all groups. It and ``fields`` are (waves, columns, rows,
    sources). On each side, source 0 of ``fields`` is source ``offsets`` of ``kept``. A source that
    ``kept`` lacks is out of reach, and gets no potential.
    """
    waves, columns, rows, sources = fields.shape
    for wave in range(waves):
        for column in range(0, columns, width):
            side = first + column // width
            for row in range(rows):
                for source in range(0, sources, LANES):
                    at, value = source + offsets[side], zeros(kept)
                    if 0 <= at < kept.shape[3]:
                        value = load(kept, (wave, side, row, at))
                    store(fields, (wave, column, row, source), value)
            if column:
                _assemble(matrices[wave], conductivity, (side - 1) * width, stencil)
                _factorise(width, stencil, factor)
                _fill(width, stencil, factor, inner, fields[wave, column - width :])
