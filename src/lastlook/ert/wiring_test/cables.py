"""The cables of a grid or of boreholes, and the readings that reach from one to another."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import cancellation
from lastlook.ert.layout import distant_electrodes
from lastlook.ert.survey import Survey

SHARPEST_TURN = np.cos(np.radians(35))
"""A step that turns by more than this from both of its neighbours leads to another row or hole."""
MOST_CANCELLATION = 50.0
"""A reading whose four terms cancel more is too weak, and its sign too unsure, to prove anything.
A dipole-dipole with n = 1 has 7, and with n = 4 it has 49."""
GOLDEN_RATIO = 0.618034


def cable_order(survey: Survey) -> IntArray:
    """Return the electrodes in their order along a line, or else in the order of their numbers."""
    layout, used = survey.layout, survey.used
    if layout.kind == "line" or len(used) < 2:
        return layout.order
    is_distant = distant_electrodes(survey.positions[used], layout.spacing)
    near = used[~is_distant]
    return np.setdiff1d(np.arange(near.min(), near.max() + 1), used[is_distant])


def row_starts(points: FloatArray) -> list[int]:
    """Return the index of each point at which a further row or hole begins."""
    steps = np.diff(points, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-9)
    turns = (steps[:-1] * steps[1:]).sum(axis=1) < SHARPEST_TURN
    return [int(index) + 2 for index in np.flatnonzero(turns[:-1] & turns[1:])]


def are_strong(spread: Survey, quadrupoles: IntArray) -> BoolArray:
    """Return which readings are far enough from a null to be of use in the test."""
    return cancellation(spread.positions, quadrupoles, spread.layout.surface) < MOST_CANCELLATION


def cables_of(spread: Survey, live: IntArray, cable: int | None) -> list[IntArray]:
    """Split the ``live`` electrodes at the end of each row or hole, and of ``cable`` take-outs."""
    order = cable_order(spread)
    row = np.searchsorted(order[row_starts(spread.positions[order])], live, "right")
    is_end = (np.diff(row) > 0) | (np.diff((live - 1) // (cable or len(spread.positions))) > 0)
    return [each for each in np.split(live, np.flatnonzero(is_end) + 1) if len(each) > 1]


def between_cables(spread: Survey, cables: list[IntArray]) -> Iterator[IntArray]:
    """Yield readings with a dipole on one cable, and another opposite it on a neighbouring cable.

    Such a reading turns its sign if either cable is reversed, and falls if they lie further apart.
    """
    positions = spread.positions
    apart = np.array(
        [[cdist(positions[a], positions[b]).min(axis=1).mean() for b in cables] for a in cables]
    )
    pairs = sorted(
        {
            (min(one, other), max(one, other))
            for one, row in enumerate(apart)
            for other in np.argsort(row, kind="stable")[1:3].tolist()
        },
        key=lambda pair: round(apart[pair] / spread.layout.spacing, 1),
    )
    for turn, pair in product(range(max(map(len, cables), default=0)), pairs):
        one, other = (cables[index] for index in pair)
        # Dipoles about as long as the cables are apart give a strong reading.
        length = round(apart[pair] / spread.layout.spacing * (1, 2, 0.5)[turn % 3])
        length = min(max(length, 1), len(one) - 1)
        start = int(((turn + pair[0]) * GOLDEN_RATIO) % 1 * (len(one) - length))
        current = one[[start, start + length]]
        potential = other[cdist(positions[current], positions[other]).argmin(axis=1)]
        yield np.append(current, potential if np.ptp(potential) else other[[0, -1]])
