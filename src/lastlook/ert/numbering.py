"""Numbers the electrodes of files that give only positions."""

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.layout import describe_layout
from lastlook.limits import MOST_ELECTRODES

DECIMALS = 4
"""Positions that agree to a tenth of a millimetre are one electrode."""
OFF_GRID = 0.2
"""A gap within this share of a spacing of a whole number of spacings hides skipped electrodes."""


def number_electrodes(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the electrodes' x, y, z in order of number, and the number of each of ``points``.

    Rows of NaN are remotes and get 0. Along a line, a skipped electrode keeps its number and gets
    an interpolated position. Other layouts are numbered by y, then x, then downwards.
    """
    present = ~np.isnan(points).any(axis=1)
    rounded = np.round(points[present], DECIMALS) + 0.0
    order = np.lexsort((-rounded[:, 2], rounded[:, 0], rounded[:, 1]))
    ordered = rounded[order]
    fresh = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(ordered)]
    distinct = ordered[fresh]
    if len(distinct) > MOST_ELECTRODES:
        raise InputError(f"{len(distinct):,} electrode positions; the limit is {MOST_ELECTRODES:,}")
    which = np.empty(len(order), dtype=int)
    which[order] = np.cumsum(fresh) - 1

    electrodes, labels = _along_line(distinct)
    numbers = np.zeros(len(points), dtype=int)
    numbers[present] = labels[which]
    return electrodes, numbers


def _along_line(distinct: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the positions with skipped electrodes filled in, and the number of each point."""
    labels = np.arange(1, len(distinct) + 1)
    layout = describe_layout(np.vstack([np.full(3, np.nan), distinct]), labels)
    if layout.kind != "line":
        return distinct, labels
    on_line = layout.order - 1
    if distinct[on_line[0], 0] > distinct[on_line[-1], 0]:
        on_line = on_line[::-1]
    points = distinct[on_line]
    places = np.append(0, np.cumsum(_steps(points)))
    filled = np.column_stack(
        [np.interp(np.arange(places[-1] + 1), places, axis) for axis in points.T]
    )
    distant = np.setdiff1d(labels - 1, on_line)
    labels[on_line] = places + 1
    labels[distant] = len(filled) + 1 + np.arange(len(distant))
    return np.vstack([filled, distinct[distant]]), labels


def _steps(points: FloatArray) -> IntArray:
    """Return the number of spacings in each gap; all 1 unless the line is even with holes."""
    offsets = np.diff(points, axis=0)
    for gaps in (np.linalg.norm(offsets[:, :2], axis=1), np.linalg.norm(offsets, axis=1)):
        spacing = np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.1)])
        steps = np.maximum(np.round(gaps / spacing), 1)
        wide = steps > 1
        even = np.mean(np.abs(gaps / spacing - steps) < OFF_GRID) >= 0.9
        if even and wide.any() and steps.sum() < min(MOST_ELECTRODES - 2, 20 * len(steps)):
            return np.asarray(steps, dtype=int)
        if even:
            break
    return np.ones(len(offsets), dtype=int)


def order_from_sequence(quadrupoles: IntArray) -> IntArray | None:
    """Return the electrodes' order along the line, or None if it is that of their numbers.

    Dipoles join near electrodes, so the Fiedler vector of their graph sorts them along the line.
    That order is accepted only if it makes the arrays regular, and the numbers do not.
    """
    used, index = np.unique(quadrupoles[quadrupoles.all(axis=1)], return_inverse=True)

    def regular(places: IntArray) -> float:
        a, b, m, n = places[index.reshape(-1, 4)].T
        return float(np.mean((np.abs(a - b) == np.abs(m - n)) | (a + b == m + n)))

    if not 8 <= len(used) <= 1000 or regular(used) > 0.95:
        return None
    joined = np.zeros((len(used), len(used)))
    joined[tuple(index.reshape(-1, 2).T)] = 1
    joined = np.maximum(joined, joined.T)
    order = np.argsort(np.linalg.eigh(np.diag(joined.sum(axis=0)) - joined)[1][:, 1])
    if regular(np.argsort(order)) < 0.995:
        return None
    return used[order if order[0] < order[-1] else order[::-1]]
