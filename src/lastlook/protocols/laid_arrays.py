"""The standard arrays on any layout: along each row of electrodes, or between boreholes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.survey import Survey
from lastlook.protocols.arrays import (
    ARRAYS,
    CROSS_HOLE,
    LEVELS,
    ArraySettings,
    array_quadrupoles,
    every_shape,
)
from lastlook.protocols.frame import SHORTEST_ROW, holes, rows_of

FARTHEST_HOLES = 1.0
"""Holes are paired if they are no farther apart than this share of the length of their strings.

Beyond it, the middle of the panel between them is hardly resolved.
"""


def _panels(spread: Survey) -> list[tuple[IntArray, IntArray]]:
    """Return the pairs of holes to measure between. Each hole has at least its nearest partner."""
    if len(found := holes(spread)) < 2:
        raise InputError(
            f"{CROSS_HOLE} needs two boreholes, each with {SHORTEST_ROW} or more electrodes that "
            f"are numbered in their order; these electrodes have {len(found)}"
        )
    plan = np.array([spread.positions[hole, :2].mean(axis=0) for hole in found])
    apart = np.linalg.norm(plan - plan[:, None], axis=-1) + np.diag([np.inf] * len(found))
    lengths = np.array([np.ptp(spread.positions[hole, 2]) for hole in found])
    near = apart <= np.maximum(FARTHEST_HOLES * lengths, 1.01 * apart.min(axis=1))
    pairs = combinations(range(len(found)), 2)
    return [(found[i], found[j]) for i, j in pairs if near[i, j] or near[j, i]]


def _cross_hole(spread: Survey, settings: ArraySettings, every: bool) -> IntArray:
    """Return AM-BN readings: A and M are in one hole, and B and N in the other.

    M and N are a dipole's length below A and B. B is up to ``levels`` electrodes above or below
    the one that faces A.
    """
    rows, height = [], spread.positions[:, 2]
    for left, right in _panels(spread):
        count = min(len(left), len(right))
        usual = range(1, count) if every else [a for a in (1, 2, 4, 8) if 4 * a <= count]
        levels = settings.levels or (len(right) if every else LEVELS)
        if (longest := max(settings.dipoles, default=0)) >= count:
            cause = f"in a hole with {count} electrodes, a dipole can be {count - 1} spacings long"
            raise InputError(f"{cause} at most, not {longest}")
        facing = np.abs(height[left, None] - height[right]).argmin(axis=1)
        for a in settings.dipoles or usual:
            i, j = np.nonzero(np.abs(facing[:-a, None] - np.arange(len(right) - a)) <= levels)
            rows.append(np.column_stack([left[i], right[j], left[i + a], right[j + a]]))
    return np.vstack(rows)


def arrays_on(
    spread: Survey, names: Sequence[str], settings: ArraySettings, every: bool = False
) -> IntArray:
    """Return the distinct quadrupoles of these arrays, or ``every`` shape that they can have.

    Raises ``InputError`` if the layout has no place for one of them.
    """
    parts, along = [], every_shape if every else array_quadrupoles
    for name in names:
        if name == CROSS_HOLE:
            parts.append(_cross_hole(spread, settings, every))
        elif rows := rows_of(spread):
            parts += [np.append(0, row)[along(name, len(row), settings)] for row in rows]
        else:
            raise InputError(
                f"{name} needs {SHORTEST_ROW} or more electrodes numbered along a row, and "
                "these have none; leave out the array to get an optimised design"
            )
    if not len(listed := np.vstack(parts)):
        raise InputError(f"no row of these electrodes is long enough for {' or '.join(names)}")
    return listed[np.sort(np.unique(quadrupole_keys(listed).either_way, return_index=True)[1])]


def remarks(spread: Survey, names: Sequence[str]) -> list[str]:
    """Return what a crew should know if these arrays keep to the rows of a grid or to the holes."""
    if spread.layout.kind == "line" or not names or not set(names) <= set(ARRAYS):
        return []
    if len(holes(spread)) > 1:
        return [
            "these arrays run down each borehole, and no reading links two holes; add the array "
            f"{CROSS_HOLE}, or leave out the arrays to get an optimised design"
        ]
    if len(rows := rows_of(spread)) < 2:
        return []
    return [
        f"these arrays run along {len(rows)} rows of electrodes, and each reading keeps to one "
        "row; leave out the arrays to get an optimised design, which also measures between them"
    ]
