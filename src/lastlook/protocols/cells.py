"""The cells that a protocol is designed for, and the area that it is focused on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.survey import Survey
from lastlook.gps.tape import distance_along
from lastlook.protocols.frame import local_positions, members

TOP_LAYER, GROWTH = 0.455, 1.1
"""The top layer's thickness in spacings, and each layer's ratio to the one above.

With 30 electrodes, these give ten layers.
"""
DEPTH_SHARE = 0.25
"""The default depth of the section, as a fraction of the line's length."""
MOST_CELLS = 2400
WIDEST_PLANE = 0.05
"""Buried electrodes form a section if their width across it is under this share of its length."""
Polygon = FloatArray
"""Rows of distance along the line and depth, in metres."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a level section, or of a volume. Values on them have ``shape``, or are flat.

    ``x``, ``depth`` and a volume's ``y`` are the grid lines in metres.
    """

    x: FloatArray
    depth: FloatArray
    electrodes: FloatArray
    """The distance and depth of each electrode from number 1; NaN if far off the section."""
    stride: int = 1
    """The number of intervals of ``x`` in one column. Only a long line has more than one."""
    y: FloatArray | None = None
    across: FloatArray | None = None
    """The y of each electrode in a volume."""

    @property
    def edges(self) -> FloatArray:
        """The distances at which the columns begin and end."""
        return np.unique(np.append(self.x[:: self.stride], self.x[-1]))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along x, along the y of a volume, and down."""
        axes = self.edges, self.y, self.depth
        return tuple(len(edges) - 1 for edges in axes if edges is not None)

    def section(self, values: FloatArray) -> FloatArray:
        """Return values as (columns, layers). In a volume each is the mean across y."""
        return np.asarray(values.reshape(self.shape[0], -1, self.shape[-1]).mean(axis=1))

    @property
    def centres(self) -> FloatArray:
        """The distance and depth of each cell's centre."""
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in (self.edges, self.depth))
        centres = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)
        return centres.repeat(1 if self.y is None else len(self.y) - 1, axis=0).reshape(-1, 2)

    def within(self, focus: Sequence[Polygon]) -> BoolArray:
        """Return which cells have their centre in the focus, which spans the width of a volume.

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
                nearest = np.linalg.norm(self.centres - (low + high) / 2, axis=1).argmin()
                covered = (self.centres == self.centres[nearest]).all(axis=1)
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


def _plan_lines(marks: FloatArray, step: float) -> FloatArray:
    """Return grid lines through the marks, or even ones if that would need many more."""
    even = np.linspace(marks.min(), marks.max(), max(round(np.ptp(marks) / step), 1) + 1)
    through = _grid_lines(marks, step)
    return through if 1 < len(through) <= 1.3 * len(even) else even


def _volume(local: FloatArray, spacing: float, depth: float | None) -> Cells:
    """Return cells around electrodes at x, y and depth, as small as ``MOST_CELLS`` allows."""
    x, y, down = local[np.isfinite(local[:, 0])].T
    step = spacing
    while True:
        if down.any():
            margin, bottom = np.array([-step, step]), max(depth or 0, down.max() + step)
            layers = _plan_lines(np.append(down, [0, bottom]), step)
        else:
            margin, bottom = np.zeros(2), depth or DEPTH_SHARE * max(np.ptp(x), np.ptp(y))
            layers = _layers(TOP_LAYER * step, float(bottom))
        ends = (np.append(each, np.add(margin, [each.min(), each.max()])) for each in (x, y))
        along, across = (_plan_lines(marks, step) for marks in ends)
        cells = Cells(along, layers, local[:, [0, 2]], 1, across, local[:, 1])
        if np.prod(cells.shape) <= MOST_CELLS:
            return cells
        step *= 1.05


def cells_for(spread: Survey, depth: float | None = None) -> Cells:
    """Return the cells under the electrodes, with one column between neighbours.

    ``depth`` is in metres. Topography is flattened. A line, and boreholes in one plane, get a
    section. Other layouts get a volume.
    """
    layout, numbers = spread.layout, members(spread)
    local = np.full((len(spread.positions) - 1, 3), np.nan)
    if layout.kind == "line":
        x = layout.chainage[0] + distance_along(spread.positions[numbers])
        local[numbers - 1] = np.outer(x, [1, 0, 0])
        edges = _layers(TOP_LAYER * layout.spacing, depth or DEPTH_SHARE * float(np.ptp(x)))
    else:
        local[numbers - 1] = local_positions(spread)[numbers - 1]
        along, across, down = local[numbers - 1].T
        is_plane = np.ptp(across) < max(layout.spacing / 2, WIDEST_PLANE * np.ptp(along))
        if is_plane and layout.surface is None:
            raise InputError(
                "these electrodes form no line, as some are at one place or out of step with the "
                "rest; correct their positions"
            )
        if not is_plane:
            return _volume(local, layout.spacing, depth)
        step = max(layout.spacing, float(np.sqrt(np.ptp(along) * down.max() / 900)))
        x = _grid_lines(np.append(along, [along.min() - 2 * step, along.max() + 2 * step]), step)
        edges = _grid_lines(np.append(down, [0, max(depth or 0, down.max() + step)]), step)
    return Cells(x, edges, local[:, [0, 2]], int(np.ceil(len(x) * len(edges) / MOST_CELLS)))
