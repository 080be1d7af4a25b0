"""What a walked track says: where it jumps, where the walker stood, and the path between."""

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.gps.tape import deviation, gaps_of

FASTEST = 60.0
"""m/s. No crew drives faster, so a fix that needs this speed out and back is false."""
SHORTEST_STOP = 3
"""Fixes."""


def jumps(steps: FloatArray, across: FloatArray, seconds: FloatArray) -> BoolArray:
    """Fixes that leap away and back. ``across`` is the distance between each one's neighbours."""
    leaps = steps > FASTEST * np.maximum(seconds, 1)
    inner = leaps[:-1] & leaps[1:] & (across < 0.5 * np.minimum(steps[:-1], steps[1:]))
    return np.concatenate([[leaps[0] and not leaps[1]], inner, [leaps[-1] and not leaps[-2]]])


def noise_of(points: FloatArray) -> float:
    """The scatter from fix to fix, in metres along each axis."""
    return deviation(np.diff(points[:, :2], 2, axis=0)) / 6**0.5


def clusters(points: FloatArray, radius: float) -> list[slice]:
    """Runs of fixes that stay within ``radius`` of their own mean."""
    runs, start, total = [], 0, 0j
    for index, point in enumerate((points[:, 0] + 1j * points[:, 1]).tolist()):
        if index > start and abs(point - total / (index - start)) > radius:
            runs.append(slice(start, index))
            start, total = index, 0j
        total += point
    return [*runs, slice(start, len(points))]


def centres(values: FloatArray, runs: list[slice]) -> FloatArray:
    return np.array([np.median(values[run], axis=0) for run in runs])


def stops(points: FloatArray, spacing: float) -> list[slice]:
    """Where the walker stood. None can be told if the fixes scatter over a spacing."""
    radius = max(0.1 * spacing, 4 * noise_of(points))
    if radius > 0.45 * spacing:
        return []
    runs = [run for run in clusters(points, radius) if run.stop - run.start >= SHORTEST_STOP]
    steps = gaps_of(points[:, :2])
    # A slow walk fills the radius too, but steadily.
    return [
        run
        for run in runs
        if np.median(steps[run.start : run.stop - 1]) < max(3 * noise_of(points[run]), radius / 20)
    ]


def thinned(points: FloatArray, spacing: float) -> list[slice]:
    """Runs whose centres follow the path, far enough apart that scatter adds no length."""
    runs = clusters(points, max(0.1 * spacing, 5 * noise_of(points)))
    ends = slice(0, 1), slice(len(points) - 1, len(points))
    return [ends[0], *runs, ends[1]]
