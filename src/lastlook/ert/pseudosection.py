"""Computes where each reading is drawn in a pseudosection."""

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.geometry import median_depth
from lastlook.ert.survey import Survey


def plot_points(survey: Survey) -> tuple[FloatArray, FloatArray]:
    """Return the distance along the line and the median depth in metres; NaN without a line.

    Depths are those of a flat, even line, so that topography leaves the levels in order.
    """
    layout, quadrupoles = survey.layout, survey.quadrupoles
    if layout.kind != "line":
        return np.full(len(quadrupoles), np.nan), np.full(len(quadrupoles), np.nan)
    gaps = np.linalg.norm(np.diff(survey.positions[layout.order], axis=0), axis=1)
    steps = np.round(gaps / layout.spacing)
    if np.abs(gaps / layout.spacing - steps).max() < 0.3 and steps.all():
        gaps = steps * layout.spacing
    even = np.full_like(survey.positions, np.nan)
    even[layout.order] = np.append(0, np.cumsum(gaps))[:, None] * [1, 0, 0]

    along = even[quadrupoles, 0]
    current, potential = (np.sort(along[:, pair], axis=1) for pair in ([0, 1], [2, 3]))
    (a, b), (m, n) = (
        (pair[:, 0], np.fmax(pair[:, 0], pair[:, 1])) for pair in (current, potential)
    )
    # A short dipole between the other pair, as in a gradient array, sees the ground under itself.
    x = np.select(
        [(a < m) & (n < b), (m < a) & (b < n)], [(m + n) / 2, (a + b) / 2], (a + b + m + n) / 4
    )
    x = np.interp(x, even[layout.order, 0], layout.chainage)
    placed = np.isfinite(survey.k) & np.isfinite(x)
    return np.where(placed, x, np.nan), np.where(placed, median_depth(even, quadrupoles), np.nan)
