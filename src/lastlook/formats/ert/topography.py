"""Topography that a file lists apart from its electrodes."""

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.tokens import Cursor


def read_points(source: Source, cursor: Cursor, what: str, width: int) -> FloatArray:
    """Read a count, then that many rows of ``width`` numbers. Captions may precede either."""
    cursor.skip_captions()
    count = cursor.whole(f"the number of {what}")
    source.limit(count, cursor.line, what)
    cursor.skip_captions()
    rows = [
        cursor.values(f"{width} numbers, {i + 1} of {count} {what}", width) for i in range(count)
    ]
    least = min(map(len, rows), default=width)
    return np.array([row[:least] for row in rows], dtype=float).reshape(count, least)


def drape(
    source: Source, electrodes: FloatArray, profile: FloatArray, along_ground: bool
) -> FloatArray:
    """Give electrodes the heights of ``profile``, rows of x and z, by interpolation."""
    if len(profile) == 0:
        return electrodes
    x, z = profile[np.argsort(profile[:, 0], kind="stable")].T
    slack = 0.02 * float(np.ptp(electrodes[:, 0]))
    if electrodes[:, 0].min() < x[0] - slack or electrodes[:, 0].max() > x[-1] + slack:
        given = f"heights are given from {x[0]:g} to {x[-1]:g} m"
        source.warn(f"{given}; beyond, level ground is assumed")
    draped = electrodes.copy()
    draped[:, 2] = np.interp(electrodes[:, 0], x, z)
    return to_horizontal(source, draped) if along_ground else draped


def to_horizontal(source: Source, electrodes: FloatArray) -> FloatArray:
    """Turn x measured by tape along the ground into horizontal x."""
    order = np.argsort(electrodes[:, 0], kind="stable")
    tape, rise = np.diff(electrodes[order, 0]), np.diff(electrodes[order, 2])
    if not rise.any():
        return electrodes
    if (np.abs(rise) >= tape).any():
        source.warn(
            "x is said to run along the ground, but a height changes by more than the distance; "
            "x was taken as horizontal"
        )
        return electrodes
    level = electrodes.copy()
    level[order[1:], 0] = electrodes[order[0], 0] + np.cumsum(np.sqrt(tape**2 - rise**2))
    return level
