"""Topography that a file lists apart from its electrodes, or in their y."""

import re

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.ert.build_survey import is_remote
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.tokens import Cursor

Y_IS_HORIZONTAL = "# y is horizontal"
"""A comment that says that a unified file's y is no height."""
HIGHEST_GROUND = 9000.0
"""m. A larger y is a northing."""
STEEPEST_PROFILE = 1.5
"""The steepest slope between neighbours, 56 degrees, on which a crew lays out a line."""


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


def y_may_be_height(electrodes: FloatArray) -> bool:
    """Return whether z is 0 throughout, and y varies with x as the ground along a line can."""
    x, y, z = electrodes.T
    if z.any() or not np.ptp(y) or np.abs(y).max() > HIGHEST_GROUND:
        return False
    run, rise = np.diff(x), np.diff(y)
    is_one_way = (run > 0).all() or (run < 0).all()
    return bool(is_one_way and (np.abs(rise) < STEEPEST_PROFILE * np.abs(run)).all())


def with_heights_from_y(source: Source, electrodes: FloatArray) -> FloatArray:
    """Move y to z if it holds heights, as in a line that pyGIMLi has saved.

    A hill and a crooked line on flat ground have the same shape, so the origin decides. The plan
    of a line whose x starts near 0 has y near 0 too, while heights above a datum stay clear of it.
    """
    placed = ~is_remote(electrodes)
    if placed.sum() < 3 or not y_may_be_height(electrodes[placed]):
        return electrodes
    comment = re.compile(r"#\W*y\W+is\W+horizontal", re.IGNORECASE)
    if any(comment.search(line) for line in source.text.lines if "#" in line):
        return electrodes
    x, y, _ = electrodes[placed].T
    if np.abs(x).min() > np.ptp(x) or np.abs(y).min() <= np.abs(np.diff(x)).min():
        source.warn(
            "every z is 0 and y varies, which was taken as a line on flat ground; if y holds "
            "heights, name the columns '# x z y' in the file"
        )
        return electrodes
    source.warn(
        f"every z is 0, so y ({y.min():g} to {y.max():g} m) was taken as the height, as pyGIMLi "
        f"saves a line; if the line is crooked on flat ground, add '{Y_IS_HORIZONTAL}' to the file"
    )
    return electrodes[:, [0, 2, 1]]
