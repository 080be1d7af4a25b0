"""Computes where each reading is drawn in a pseudosection."""

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.geometry import median_depth, pair_distances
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


def picture_points(survey: Survey) -> tuple[FloatArray, FloatArray]:
    """Return where each reading is drawn, for any layout. On a line these are ``plot_points``.

    Off a line they are the number of electrode A, or of B if A is remote, and the mean distance in
    metres from the current electrodes to the potential electrodes.
    """
    if survey.layout.kind == "line":
        return plot_points(survey)
    a, b = survey.quadrupoles[:, :2].T
    distances = pair_distances(survey.positions, survey.quadrupoles)
    placed, is_near = np.isfinite(survey.k), np.isfinite(distances)
    separation = distances.sum(axis=1, where=is_near) / np.maximum(is_near.sum(axis=1), 1)
    return np.where(placed, np.where(a > 0, a, b), np.nan), np.where(placed, separation, np.nan)
