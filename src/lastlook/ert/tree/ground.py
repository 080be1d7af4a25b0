"""The ground's surface over a spread, and the axes on which the spread is modelled."""

import numpy as np
import scipy
from scipy.spatial.distance import cdist

from lastlook.array_types import FloatArray
from lastlook.ert.frame import Frame
from lastlook.ert.layout import Layout
from lastlook.ert.survey import Water

OFF_PLANE = 0.02
"""How far boreholes may stand from one plane, as a share of their extent along it. That changes
the distance between two holes by well under 1 %."""


def frame_for(points: FloatArray) -> Frame:
    """Return axes along which most of the steps from one electrode to the next run."""
    step = np.diff(points[:, 0] + 1j * points[:, 1])
    step = step[np.abs(step) > 0]
    # Four times the angle is the same for all four directions of a grid.
    angles = np.angle(step**4)
    support = np.abs(np.angle(np.exp(1j * (angles[:, None] - angles)))) < 0.1
    usual = support[support.sum(axis=1).argmax()] if len(step) else []
    angle = float(np.angle(np.sum((step[usual] / np.abs(step[usual])) ** 4))) / 4
    return Frame() if abs(angle) < 1e-6 else Frame((points[0, 0], points[0, 1]), angle)


def plane_of(points: FloatArray) -> Frame | None:
    """Return axes whose first runs through all these boreholes, or None if they share no plane."""
    plan = points[:, :2] - points[:, :2].mean(axis=0)
    along, across = np.linalg.svd(plan, full_matrices=False)[2]
    if np.ptp(plan @ across) > OFF_PLANE * np.ptp(plan @ along):
        return None
    if abs(along[1]) < 1e-9:
        return Frame((0.0, float(points[:, 1].mean())))
    along = along if (plan[-1] - plan[0]) @ along >= 0 else -along
    first = points[:, :2].mean(axis=0) + along * (plan @ along).min()
    return Frame((first[0], first[1]), float(np.arctan2(along[1], along[0])))


class Surface:
    """The height of the ground between the electrodes on it. From a gap beyond them it is level.

    Where water covers the ground, this is the water's surface, and the water is part of the model.
    """

    def __init__(self, points: FloatArray, layout: Layout, water: Water | None) -> None:
        """``points`` holds one or two horizontal coordinates of each electrode, and its height."""
        self._has_depths = layout.surface is not None or water is not None
        known = points if layout.surface is None else _on_the_ground(points)
        known = known[np.unique(known[:, :-1].round(3), axis=0, return_index=True)[1]]
        lowest = water.level if water else -np.inf
        heights = np.maximum(known[:, -1], lowest)
        self.is_flat = len(known) < 2 or bool(np.ptp(heights) < 1e-3 * layout.spacing)
        highest = float(heights.max()) if len(known) > 1 else layout.surface or 0.0
        self._level = max(highest, float(points[:, -1].max()), lowest)
        self.slope: FloatArray = np.zeros(points.shape[1] - 1)
        """The rise along each axis of the plane that fits the ground best."""
        if not self.is_flat:
            self._limits = (
                known[:, :-1].min(axis=0) - layout.spacing,
                known[:, :-1].max(axis=0) + layout.spacing,
            )
            # Across a narrow spread, the heights say too little about the slope.
            plan, rise = known[:, :-1], heights - heights.mean()
            self.slope = np.linalg.lstsq(plan - plan.mean(axis=0), rise, rcond=0.2)[0]
            rest = heights - plan @ self.slope
            self._rest = scipy.interpolate.RBFInterpolator(
                plan, rest, kernel="multiquadric", epsilon=2 / layout.spacing, smoothing=0.01
            )

    def __call__(self, plan: FloatArray) -> FloatArray:
        """Return the height in metres above points whose coordinates are the last axis."""
        if self.is_flat:
            return np.full(plan.shape[:-1], self._level)
        flat = plan.reshape(-1, plan.shape[-1]).clip(*self._limits)
        places, index = np.unique(flat, axis=0, return_inverse=True)
        heights = places @ self.slope + self._rest(places)
        return np.asarray(heights[index.ravel()]).reshape(plan.shape[:-1])

    def depth_of(self, points: FloatArray) -> FloatArray:
        """Return the depth in metres of each electrode."""
        depth = np.maximum(self(points[:, :-1]) - points[:, -1], 0)
        return depth if self._has_depths else np.zeros(len(points))


def _on_the_ground(points: FloatArray) -> FloatArray:
    """Return the electrodes that have no other above or below them, as those in a hole have."""
    apart, rise = cdist(points[:, :-1], points[:, :-1]), points[:, -1] - points[:, -1:]
    is_steep = np.abs(rise) > apart
    distance = np.hypot(apart, rise) + np.diag(np.full(len(points), np.inf))
    in_hole = is_steep[np.arange(len(points)), distance.argmin(axis=1)]
    return np.asarray(points[~in_hole & ~(is_steep & (rise > 0)).any(axis=1)])
