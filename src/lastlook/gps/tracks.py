"""Finds the false jumps, the stops and the path in a logged GPS track."""

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.gps.tape import gaps_of
from lastlook.inversion.robust import spread

FASTEST = 60.0
"""A speed in m/s that no crew reaches. A fix that needs it both out and back is false."""
SHORTEST_STOP = 3
"""The least number of fixes in a stop."""


def jumps(steps: FloatArray, across: FloatArray, seconds: FloatArray) -> BoolArray:
    """Return which fixes jump away and back.

    ``steps`` (m) and ``seconds`` are from each fix to the next. ``across`` is the distance in
    metres between the two neighbours of each inner fix.
    """
    leaps = steps > FASTEST * np.maximum(seconds, 1)
    inner = leaps[:-1] & leaps[1:] & (across < 0.5 * np.minimum(steps[:-1], steps[1:]))
    return np.concatenate([[leaps[0] and not leaps[1]], inner, [leaps[-1] and not leaps[-2]]])


def noise_of(points: FloatArray) -> float:
    """Return the scatter of the fixes in metres along each axis, from second differences."""
    return spread(np.diff(points[:, :2], 2, axis=0)) / 6**0.5


def clusters(points: FloatArray, radius: float) -> list[slice]:
    """Return the runs of fixes that stay within ``radius`` metres of their mean."""
    runs, start, total = [], 0, 0j
    for index, point in enumerate((points[:, 0] + 1j * points[:, 1]).tolist()):
        if index > start and abs(point - total / (index - start)) > radius:
            runs.append(slice(start, index))
            start, total = index, 0j
        total += point
    return [*runs, slice(start, len(points))]


def centres(values: FloatArray, runs: list[slice]) -> FloatArray:
    """Return the median of each run."""
    return np.array([np.median(values[run], axis=0) for run in runs])


def stops(points: FloatArray, spacing: float) -> list[slice]:
    """Return the runs in which the walker stood still. Large scatter hides them all."""
    radius = max(0.1 * spacing, 4 * noise_of(points))
    if radius > 0.45 * spacing:
        return []
    runs = [run for run in clusters(points, radius) if run.stop - run.start >= SHORTEST_STOP]

    def is_still(fixes: FloatArray) -> bool:
        """Tell a stop from a slow walk, which stays within the radius too, but takes steps."""
        return bool(np.median(gaps_of(fixes[:, :2])) < max(3 * noise_of(fixes), radius / 20))

    return [run for run in runs if is_still(points[run])]


def thinned(points: FloatArray, spacing: float) -> list[slice]:
    """Return runs whose centres follow the path, so far apart that scatter adds no length."""
    runs = clusters(points, max(0.1 * spacing, 5 * noise_of(points)))
    ends = slice(0, 1), slice(len(points) - 1, len(points))
    return [ends[0], *runs, ends[1]]
