"""The cells that a protocol is designed for, and the area that it is focused on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.survey import Survey
from lastlook.gps.tape import distance_along

TOP_LAYER, GROWTH = 0.455, 1.1
"""The top layer's thickness in spacings, and each layer's ratio to the one above.

With 30 electrodes, these give ten layers.
"""
DEPTH_SHARE = 0.25
"""The default depth of the section, as a fraction of the line's length."""
MOST_CELLS = 2400
Polygon = FloatArray
"""Rows of distance along the line and depth, in metres."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a level section. Values on it have the shape (columns, layers), or are flat.

    ``x`` and ``depth`` are the grid lines in metres.
    """

    x: FloatArray
    depth: FloatArray
    electrodes: FloatArray
    """The distance and depth of each electrode from number 1; NaN if far off the section."""
    stride: int = 1
    """The number of intervals of ``x`` in one column. Only a long line has more than one."""

    @property
    def edges(self) -> FloatArray:
        """The distances at which the columns begin and end."""
        return np.unique(np.append(self.x[:: self.stride], self.x[-1]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.edges) - 1, len(self.depth) - 1

    @property
    def centres(self) -> FloatArray:
        """The distance and depth of each cell's centre."""
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in (self.edges, self.depth))
        return np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, 2)

    def within(self, focus: Sequence[Polygon]) -> BoolArray:
        """Return which cells have their centre in the focus.

        A polygon that holds no centre selects the nearest cell. Raises ``InputError`` if the whole
        focus lies outside the section.
        """
        chosen = np.zeros(len(self.centres), dtype=bool)
        limits = np.array([[self.x[0], 0], [self.x[-1], self.depth[-1]]])
        for polygon in focus:
            covered = inside(self.centres, polygon)
            if not covered.any():
                low, high = np.clip([polygon.min(axis=0), polygon.max(axis=0)], *limits)
                if (high <= low).any():
                    continue
                covered[np.linalg.norm(self.centres - (low + high) / 2, axis=1).argmin()] = True
            chosen |= covered
        if not chosen.any():
            raise InputError(
                f"the focus lies outside the section, which runs from {self.x[0]:.4g} to "
                f"{self.x[-1]:.4g} m and from 0 to {self.depth[-1]:.3g} m deep"
            )
        return chosen


def inside(points: FloatArray, polygon: Polygon) -> BoolArray:
    """Return which points lie in the polygon: those whose ray crosses an odd number of edges."""
    x, z = points[..., 0], points[..., 1]
    odd = np.zeros(x.shape, dtype=bool)
    for (x0, z0), (x1, z1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if z0 != z1:
            odd ^= ((z0 > z) != (z1 > z)) & (x < x0 + (z - z0) * (x1 - x0) / (z1 - z0))
    return odd


def rectangle(x0: float, x1: float, top: float, bottom: float) -> Polygon:
    return np.array([[x0, top], [x1, top], [x1, bottom], [x0, bottom]], dtype=float)


def _layers(first: float, total: float) -> FloatArray:
    """Return the depths of layer boundaries, for a top layer about ``first`` metres thick."""
    count = max(round(np.log1p(total * (GROWTH - 1) / first) / np.log(GROWTH)), 2)
    bottoms = np.cumsum(GROWTH ** np.arange(count))
    return np.append(0, bottoms * total / bottoms[-1])


def _grid_lines(marks: FloatArray, step: float) -> FloatArray:
    """Return grid lines about ``step`` apart that pass through the marks, merging close ones."""
    marks = np.unique(marks)
    marks = marks[np.append(True, np.diff(marks) > step / 4)]
    places = np.append(0, np.cumsum(np.maximum(np.round(np.diff(marks) / step), 1)))
    return np.asarray(np.interp(np.arange(places[-1] + 1), places, marks))


def cells_for(spread: Survey, depth: float | None = None) -> Cells:
    """Return the cells under the electrodes, with one column between neighbours.

    ``depth`` is in metres. Topography is flattened, and boreholes are projected onto their plane.
    """
    layout, points = spread.layout, spread.positions[1:]
    if layout.kind == "grid":
        raise InputError("these electrodes form no line or borehole section to optimise for")
    electrodes = np.full((len(points), 2), np.nan)
    if layout.surface is None:
        x = layout.chainage[0] + distance_along(points[layout.order - 1])
        electrodes[layout.order - 1] = np.outer(x, [1, 0])
        edges = _layers(TOP_LAYER * layout.spacing, depth or DEPTH_SHARE * float(np.ptp(x)))
    else:
        plan = points[:, :2] - points[0, :2]
        axis = np.linalg.svd(plan - plan.mean(axis=0), full_matrices=False)[2][0]
        along = plan @ axis * np.sign(axis[0] or 1) + points[0, 0] * (not plan[:, 1].any())
        electrodes = np.column_stack([along, layout.surface - points[:, 2]])
        step = max(layout.spacing, float(np.sqrt(np.ptp(along) * electrodes[:, 1].max() / 900)))
        x = _grid_lines(np.append(along, [along.min() - 2 * step, along.max() + 2 * step]), step)
        bottom = max(depth or 0, electrodes[:, 1].max() + step)
        edges = _grid_lines(np.append(electrodes[:, 1], [0, bottom]), step)
    return Cells(x, edges, electrodes, int(np.ceil(len(x) * len(edges) / MOST_CELLS)))
