"""Kernels that solve for the columns that remain once each group is reduced to its two sides.

All ground behind a column acts on it through one matrix, its admittance. A sweep from each end
finds those, and the matrices that pass potentials back towards that end. A source then needs one
small solution in its own column, and one product for each further column that it is to reach.

Side 0 is the left and side 1 the right. Rows of matrices are padded with zeros to whole lanes.
"""

from lastlook.array_types import FloatArray, IntArray
from lastlook.compiled.kernels import Kernel
from lastlook.compiled.lanes import LANES, clear, load, store, zeros


def _solve(system: FloatArray, size: int) -> None:
    """Replace B in [A B] by inv(A) B, where B starts at column ``size``.

    A is symmetric and positive definite, and is factorised as U' inv(D) U. The last row is spare.
    """
    rows, length = len(system) - 1, system.shape[1]
    shares = system[rows]
    for row in range(rows):
        for above in range(row):
            shares[above] = system[above, row] * system[above, above]
        for at in range(row // LANES * LANES, length, LANES):
            value = load(system, (row, at))
            for above in range(row):
                value -= shares[above] * load(system, (above, at))
            store(system, (row, at), value)
        system[row, row] = 1 / system[row, row]
    for row in range(rows - 1, -1, -1):
        for at in range(size, length, LANES):
            value = load(system, (row, at))
            for below in range(rows - 1, row, -1):
                value -= system[row, below] * load(system, (below, at))
            store(system, (row, at), system[row, row] * value)


def _multiply(
    left: FloatArray, skip: int, right: FloatArray, first: int, stop: int, product: FloatArray
) -> None:
    """Compute columns ``first`` to ``stop`` of a product, without ``skip`` columns of ``left``."""
    rows = len(right)
    for block in range(0, rows, 4):
        row = min(block, rows - 4)
        one, two = left[row, skip:], left[row + 1, skip:]
        three, four = left[row + 2, skip:], left[row + 3, skip:]
        for at in range(first, stop, LANES):
            a = b = c = d = zeros(right)
            for term in range(rows):
                lanes = load(right, (term, at))
                a, b = a + one[term] * lanes, b + two[term] * lanes
                c, d = c + three[term] * lanes, d + four[term] * lanes
            store(product, (row, at), a)
            store(product, (row + 1, at), b)
            store(product, (row + 2, at), c)
            store(product, (row + 3, at), d)


@Kernel
def eliminate(
    admittances: FloatArray, side: int, system: FloatArray, behind: FloatArray, passing: FloatArray
) -> None:
    """Sweep along the line from one ``side``.

    It fills ``behind`` with each column's admittance of the ground on that side, and ``passing``
    with each group's matrix from the potentials of its other side to those of that side.
    """
    groups, rows, size = passing.shape
    near, far = side * size, (1 - side) * size
    clear(behind[side * groups])
    for step in range(groups):
        group = groups - 1 - step if side else step
        before, after = behind[group + side], behind[group + 1 - side]
        entering, leaving = admittances[group, side], admittances[group, 1 - side]
        for row in range(rows):
            for at in range(0, size, LANES):
                store(system, (row, at), load(before, (row, at)) + load(entering, (row, near + at)))
                store(system, (row, size + at), -load(entering, (row, far + at)))
        _solve(system, size)
        for row in range(rows):
            for at in range(0, size, LANES):
                store(passing, (group, row, at), load(system, (row, size + at)))
        _multiply(leaving, near, passing[group], 0, size, after)
        for row in range(rows):
            for at in range(0, size, LANES):
                store(after, (row, at), load(after, (row, at)) + load(leaving, (row, far + at)))


@Kernel
def inject(
    behind: FloatArray, columns: IntArray, bed: int, system: FloatArray, potentials: FloatArray
) -> None:
    """Compute the ``potentials`` in each source's own column, for 1 A into its row ``bed``."""
    rows, size = behind.shape[2], behind.shape[3]
    for source in range(len(columns)):
        left, right = behind[0, columns[source]], behind[1, columns[source]]
        for row in range(rows):
            for at in range(0, size, LANES):
                store(system, (row, at), load(left, (row, at)) + load(right, (row, at)))
            store(system, (row, size), zeros(system))
        system[bed, size] = 1
        _solve(system, size)
        for row in range(rows):
            potentials[source, row] = system[row, size]


def _place(potentials: FloatArray, source: int, field: FloatArray) -> None:
    for row in range(len(field)):
        field[row, source] = potentials[source, row]


@Kernel
def propagate(
    passing: FloatArray,
    side: int,
    columns: IntArray,
    potentials: FloatArray,
    firsts: IntArray,
    bed: int,
    fields: FloatArray,
    poles: FloatArray,
    kept: FloatArray,
) -> None:
    """Pass the potentials of all sources from their own ``columns`` towards one ``side``.

    Each column has a window of sources, which starts at ``firsts`` and is as wide as ``poles``.
    Their potentials at all its nodes are added to ``kept``, unless that is empty. Going left, the
    potentials at each electrode, of itself and of the later sources, are written to ``poles``.
    ``fields`` is room for (2, rows, sources).
    """
    groups, rows, _ = passing.shape
    count, window = poles.shape
    source = 0 if side else count - 1
    clear(fields)
    for step in range(groups + 1):
        column, field = step if side else groups - step, fields[step % 2]
        start = firsts[column]
        first, stop = start, start + window
        if side:
            stop = min(stop, source // LANES * LANES + LANES)
        else:
            first = max(first, max(source, 0) // LANES * LANES)
        if step:
            _multiply(passing[column - side], 0, fields[1 - step % 2], first, stop, field)
        has_source = 0 <= source < count and columns[source] == column
        if has_source and not side:
            _place(potentials, source, field)
            for at in range(first, stop, LANES):
                store(poles, (source, at - start), load(field, (bed, at)))
        for row in range(rows if len(kept) else 0):
            for at in range(first, stop, LANES):
                place = column, row, at - start
                store(kept, place, load(kept, place) + load(field, (row, at)))
        if has_source:
            _place(potentials, source, field)
            source += 2 * side - 1
