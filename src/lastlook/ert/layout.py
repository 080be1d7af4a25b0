"""Classifies a set of electrodes as a surface line, a surface grid, or boreholes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray, IntArray

STEEPEST_GROUND = np.tan(np.radians(70))
"""Neighbours on a steeper slope than this are in a borehole."""
LONGEST_DETOUR = 1.25
"""Path through the electrodes over the straight distance, beyond which they are no line."""
WIDEST_BEND = 0.15
"""Sideways departure from the line's axis, as a share of its length."""
LONELY_GAPS = 8
"""An electrode this many spacings from any other may be a remote with a stated position."""


@dataclass(frozen=True)
class Layout:
    """The shape of a spread. ``order`` and ``chainage`` are empty unless it is a line."""

    kind: Literal["line", "grid", "buried"]
    spacing: float
    """Usual distance between neighbours, m."""
    order: IntArray
    """Numbers of the electrodes on the line, in their order along it."""
    chainage: FloatArray
    """Horizontal distance along the line of each electrode in ``order``, m."""
    surface: float | None = None
    """Height of the ground above buried electrodes, m."""

    def along(self, count: int) -> FloatArray:
        """Return the chainage in m by electrode number, up to ``count``; NaN off the line."""
        table = np.full(count + 1, np.nan)
        table[self.order] = self.chainage
        return table

    def followed(self, positions: FloatArray) -> "Layout":
        """Return this line with its chainage measured through other positions."""
        steps = np.linalg.norm(np.diff(positions[self.order, :2], axis=0), axis=1)
        steps = np.maximum(steps, 0.02 * self.spacing)
        return replace(self, chainage=self.chainage[0] + np.append(0, np.cumsum(steps)))


def describe_layout(positions: FloatArray, used: IntArray) -> Layout:
    """Classify the ``used`` electrodes. Unused ones between them stay on the line if they fit."""
    nothing = np.empty(0, dtype=int), np.empty(0)
    if len(used) < 2:
        return Layout("grid", 1.0, *nothing)
    points = positions[used]
    gaps, neighbours = map(np.asarray, KDTree(points).query(points, k=2))
    gap, step = gaps[:, 1], points[neighbours[:, 1]] - points
    spacing = float(np.median(gap[gap > 0])) if gap.any() else 1.0
    stacked = np.abs(step[:, 2]) > STEEPEST_GROUND * np.hypot(step[:, 0], step[:, 1])
    if stacked.sum() >= 3:
        return Layout("buried", spacing, *nothing, surface=max(0.0, float(points[:, 2].max())))
    near = used[~distant_electrodes(points, spacing)]
    between = np.setdiff1d(np.arange(near.min(), near.max() + 1), used)
    for numbers in (np.union1d(near, between), near):
        if (line := _as_line(positions, numbers, spacing)) is not None:
            return line
    return Layout("grid", spacing, *nothing)


def _axis(plan: FloatArray) -> FloatArray:
    """Return the unit vector of the longest extent in plan, from the first point to the last."""
    direction: FloatArray = np.linalg.svd(plan - plan.mean(axis=0), full_matrices=False)[2][0]
    if abs(direction[1]) < 1e-9:
        return np.array([1.0, 0.0])
    return direction if (plan[-1] - plan[0]) @ direction >= 0 else -direction


def distant_electrodes(points: FloatArray, spacing: float) -> BoolArray:
    """Return which one or two electrodes stand far out, or well to the side, as remotes do."""
    gap = np.asarray(KDTree(points).query(points, k=2)[0])[:, 1]
    lonely = gap > LONELY_GAPS * spacing
    if not 1 <= lonely.sum() <= 2 or (~lonely).sum() < 4:
        return np.zeros(len(points), dtype=bool)
    rest = points[~lonely, :2]
    axis = _axis(rest)
    aside = np.abs((points[:, :2] - rest.mean(axis=0)) @ [-axis[1], axis[0]])
    return np.asarray(lonely & ((aside > 2 * spacing) | (gap > np.ptp(rest @ axis))))


def _as_line(positions: FloatArray, numbers: IntArray, spacing: float) -> Layout | None:
    """Return the layout of these electrodes if they form one line, and otherwise None."""
    plan = positions[numbers, :2]
    axis = _axis(plan)
    along = (plan - plan[0]) @ axis
    order = np.argsort(along, kind="stable")
    steps = np.linalg.norm(np.diff(plan[order], axis=0), axis=1)
    length = float(np.ptp(along))
    bend = float(np.ptp((plan - plan[0]) @ [-axis[1], axis[0]]))
    if (
        steps.min() < 0.02 * spacing
        or steps.sum() > LONGEST_DETOUR * length
        or bend > WIDEST_BEND * length
    ):
        return None
    # A line along x keeps its x, so that advice gives the distances on the crew's tape.
    start = float(plan[order[0], 0]) if bend == 0 and axis[0] == 1 else 0.0
    return Layout("line", spacing, numbers[order], start + np.append(0, np.cumsum(steps)))
