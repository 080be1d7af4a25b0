"""Depth slices and vertical sections of grids and boreholes, for the terminal and the report."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.frame import Frame
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import UNSEEN, WELL_SEEN, Volume
from lastlook.ert.layout import WIDEST_BEND
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.report.colours import section_range
from lastlook.report.summaries.ert import figure

LEAST_SEEN = 0.25
"""A layer is worth a slice if its well-covered area is this share of the best layer's."""
MOST_STEPS = 40
"""A section crosses a volume in about this many steps at most."""

Box = tuple[float, float, float, float]
"""The left, right, lower and upper ends of a picture, in metres."""
Source = CheckResult | Survey
"""What gives a picture its electrodes. Only a check knows their faults."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Values on columns that hang from an upper edge. Lengths are in metres."""

    across: FloatArray
    """The edges of the columns."""
    top: FloatArray
    """The upper end of each of those edges: the ground, or the far side of a slice."""
    down: FloatArray
    """The distance of each row's edge from the upper end."""
    values: FloatArray
    """As (columns, rows). They are usually resistivities, in ohm-m."""
    opacity: FloatArray
    is_ratio: bool = False
    """Whether ``values`` are ratios to earlier resistivities, which have other colours."""
    is_ip: bool = False
    """Whether ``values`` are chargeabilities, which have a linear scale."""


@dataclass(frozen=True, eq=False)
class Plane:
    """One picture to scale: the cells of a model, if there is one, and the electrodes."""

    title: str
    axes: tuple[str, str]
    """The names of the horizontal and the vertical axis."""
    box: Box
    electrodes: FloatArray
    """The place in the picture of each electrode, by number. It is NaN for those not shown."""
    faulty: BoolArray
    """Which electrodes have a fault, by number."""
    cells: Cells | None = None
    trace: FloatArray | None = None
    """The points of the line along which another picture cuts this one."""

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height, in metres."""
        return self.box[1] - self.box[0], self.box[3] - self.box[2]


@dataclass(frozen=True)
class Cut:
    """Where a volume is cut. It is in metres, so that it outlasts a change of the cells."""

    depth: float
    places: tuple[float, float]
    """The y of the section along x, and the x of the section along y."""
    along: int = 0
    """The axis that the section runs along: 0 for x, 1 for y."""


def middles(edges: FloatArray) -> FloatArray:
    """Return the centres of the cells between these edges."""
    return (edges[:-1] + edges[1:]) / 2


def _cell_at(edges: FloatArray, place: float) -> int:
    return int(np.searchsorted(edges[1:-1], place))


def _survey(source: Source) -> Survey:
    return source if isinstance(source, Survey) else source.survey


def _faulty(source: Source) -> BoolArray:
    if isinstance(source, Survey):
        return np.zeros(len(source.positions), dtype=bool)
    return np.append(False, (source.electrodes["fault"] != "").to_numpy(bool))


def _local_points(source: Source, frame: Frame) -> FloatArray:
    """Return x and y on the frame's axes, and z, by electrode number; NaN for unused ones."""
    positions, used = _survey(source).positions, _survey(source).used
    points = np.full_like(positions, np.nan)
    points[used] = np.column_stack([frame.to_local(positions[used, :2]), positions[used, 2]])
    return points


def _within(points: FloatArray, axis: int, edges: FloatArray, slack: float) -> FloatArray:
    """Return the points with NaN for those beyond the edges, such as remote electrodes."""
    inside = (points[:, axis] >= edges[0] - slack) & (points[:, axis] <= edges[-1] + slack)
    return np.where(inside[:, None], points, np.nan)


def _ends(*values: FloatArray) -> tuple[float, float]:
    every = np.concatenate([np.ravel(each) for each in values])
    return float(np.nanmin(every)), float(np.nanmax(every))


def _sensed(coverage: FloatArray) -> BoolArray:
    """Return the cells that a picture must hold. It leaves out unsensed ground above boreholes."""
    sensed = coverage > UNSEEN
    return sensed if sensed.any() else np.ones_like(sensed)


def _sensed_along(sensed: BoolArray, axis: int) -> IntArray:
    """Return the indices along one axis at which any cell is sensed."""
    return np.flatnonzero(sensed.any(axis=tuple({*range(sensed.ndim)} - {axis})))


def _span(edges: FloatArray, cells: IntArray, electrodes: FloatArray) -> tuple[float, float]:
    return _ends(edges[cells], edges[cells + 1], electrodes)


def _heights_of(surface: FloatArray, depth: FloatArray, chosen: BoolArray) -> FloatArray:
    """Return the heights of the tops and bottoms of the chosen cells, under their ``surface``."""
    heights = surface[..., None] - depth
    return np.append(heights[..., :-1][chosen], heights[..., 1:][chosen])


def borehole_plane(source: Source, section: Inversion) -> Plane:
    """Return the section of boreholes in one plane, with their electrodes."""
    points = _local_points(source, section.frame or Frame())[:, [0, 2]]
    points = _within(points, 0, section.x, _survey(source).layout.spacing)
    sensed = _sensed(section.coverage)
    across = _span(section.x, _sensed_along(sensed, 0), points[:, 0])
    up = _ends(_heights_of(middles(section.surface), section.depth, sensed), points[:, 1])
    cells = Cells(section.x, section.surface, section.depth, section.resistivity, section.opacity)
    return Plane("Section", ("Distance", "Height"), (*across, *up), points, _faulty(source), cells)


def ip_plane(result: CheckResult) -> Plane | None:
    """Return the IP section of boreholes in one plane, or None for any other result."""
    if not (result.inversion and result.inversion.frame and result.ip and result.ip.section):
        return None
    ip = result.ip.section
    cells = Cells(ip.x, ip.surface, ip.depth, ip.chargeability, ip.opacity, is_ip=True)
    return replace(borehole_plane(result, result.inversion), cells=cells)


def electrode_plane(result: CheckResult) -> Plane:
    """Return the electrodes alone: in plan, or from the side if they lie in one upright plane."""
    survey, points = result.survey, _local_points(result, Frame())
    title, axes, shown = "Electrodes in plan", ("x", "y"), points[:, :2]
    if survey.layout.kind == "buried":
        plan = points[survey.used, :2]
        turn = np.linalg.svd(plan - plan.mean(axis=0), full_matrices=False)[2]
        length, width = np.ptp(plan @ turn.T, axis=0)
        if width <= WIDEST_BEND * length:
            axis = int(np.ptp(plan, axis=0).argmax())
            along = shown @ turn[0] * np.sign(turn[0, axis])
            title, axes = "Electrodes from the side", ("Distance", "Height")
            shown = np.column_stack([along - np.nanmin(along), points[:, 2]])
    half = survey.layout.spacing / 2
    (left, right), (low, high) = (_ends(each - half, each + half) for each in shown.T)
    return Plane(title, axes, (left, right, low, high), shown, _faulty(result))


class Slices:
    """Cuts a volume. All its pictures share their extent and one colour scale."""

    is_ratio = False

    def __init__(self, source: Source, volume: Volume) -> None:
        self.volume, self._opacity, self._faulty = volume, volume.opacity, _faulty(source)
        self._edges, self._spacing = (volume.x, volume.y), _survey(source).layout.spacing
        self._is_buried = _survey(source).layout.kind == "buried"
        self.ends = section_range(volume)
        """The ends of the colour scale, in ohm-m."""
        self.names = volume.frame.axis_names
        points, sensed = _local_points(source, volume.frame), _sensed(volume.coverage)
        for axis, edges in enumerate(self._edges):
            points = _within(points, axis, edges, self._spacing)
        self._points = points
        *self._columns, self._layers = (_sensed_along(sensed, axis) for axis in range(3))
        self._spans = [_span(self._edges[i], self._columns[i], points[:, i]) for i in (0, 1)]
        ground = middles(middles(volume.surface).T).T
        self._heights = _ends(_heights_of(ground, volume.depth, sensed), points[:, 2])

    def layers(self, most: int) -> IntArray:
        """Return up to ``most`` layers, spread evenly over those that are well covered."""
        volume = self.volume
        areas = np.outer(np.diff(volume.x), np.diff(volume.y))
        seen = np.tensordot(areas, volume.coverage >= WELL_SEEN, 2)
        worthy = np.flatnonzero(seen >= LEAST_SEEN * seen.max())
        count = min(most, len(worthy))
        return worthy[(2 * np.arange(count) + 1) * len(worthy) // (2 * count)]

    def _best_place(self, along: int) -> float:
        """Return where a section along this axis has the most coverage. Ties go to the middle."""
        areas = np.outer(np.diff(self._edges[along]), np.diff(self.volume.depth))
        coverage = np.moveaxis(np.minimum(self.volume.coverage, 1), 1 - along, 0)
        seen, places = np.tensordot(coverage, areas, 2), middles(self._edges[1 - along])
        best = places[seen >= 0.95 * seen.max()]
        return float(best[np.abs(best - np.mean(self._spans[1 - along])).argmin()])

    @cached_property
    def best(self) -> Cut:
        """The cut at a middling depth, and along the longer side where the coverage is best."""
        depth = float(middles(self.volume.depth)[self.layers(1)[0]])
        along = int(np.ptp(self._spans[1]) > np.ptp(self._spans[0]))
        return Cut(depth, (self._best_place(0), self._best_place(1)), along)

    def deeper(self, cut: Cut, steps: int) -> Cut:
        """Return the cut with its slice this many layers deeper, as far as the readings see."""
        layer = np.clip(_cell_at(self.volume.depth, cut.depth) + steps, *self._layers[[0, -1]])
        return replace(cut, depth=float(middles(self.volume.depth)[layer]))

    def further(self, cut: Cut, steps: int) -> Cut:
        """Return the cut with its section moved sideways, as far as the readings see."""
        edges = self._edges[1 - cut.along]
        first, last = self._columns[1 - cut.along][[0, -1]]
        stride = 1 + (last - first) // MOST_STEPS
        cell = np.clip(_cell_at(edges, cut.places[cut.along]) + steps * stride, first, last)
        place = float(middles(edges)[cell])
        return replace(cut, places=(cut.places[0], place) if cut.along else (place, cut.places[1]))

    def _crossed(self, cut: Cut) -> tuple[int, float]:
        """Return the index and the centre of the row of cells that the section runs through."""
        edges = self._edges[1 - cut.along]
        index = _cell_at(edges, cut.places[cut.along])
        return index, float(middles(edges)[index])

    def plan(self, cut: Cut) -> Plane:
        """Return the depth slice. It follows the ground, and shows every electrode."""
        volume, layer = self.volume, _cell_at(self.volume.depth, cut.depth)
        cells = Cells(
            volume.x,
            np.full(len(volume.x), volume.y[-1]),
            volume.y[-1] - volume.y[::-1],
            volume.resistivity[:, ::-1, layer],
            self._opacity[:, ::-1, layer],
            self.is_ratio,
        )
        trace = np.full((2, 2), self._crossed(cut)[1])
        trace[:, cut.along] = self._spans[cut.along]
        title = "Depth {} to {} m".format(*map(figure, volume.depth[layer : layer + 2]))
        box = (*self._spans[0], *self._spans[1])
        return Plane(title, self.names, box, self._points[:, :2], self._faulty, cells, trace)

    def section(self, cut: Cut) -> Plane:
        """Return the vertical section, with the electrodes that stand in it."""
        volume, aside = self.volume, 1 - cut.along
        (index, place), across = self._crossed(cut), self._edges[cut.along]
        ground = volume.surface.take([index, index + 1], aside).mean(axis=aside)
        values, opacity = (
            np.moveaxis(v, aside, 0)[index] for v in (volume.resistivity, self._opacity)
        )
        sides = self._edges[aside][index : index + 2]
        # On a grid this takes in the nearest row. Boreholes lie far apart, and may be further off.
        slack = max(self._spacing - (0 if self._is_buried else float(np.ptp(sides))), 0) / 2 + 1e-6
        points = _within(self._points, aside, sides, slack)[:, [cut.along, 2]]
        span = self._spans[cut.along]
        x = np.unique(np.clip(across, *span))
        depth = middles(volume.depth)[_cell_at(volume.depth, cut.depth)]
        return Plane(
            f"Section at {self.names[aside]} = {round(place, 2) + 0:.10g} m",
            (self.names[cut.along], "Height"),
            (*span, *self._heights),
            points,
            self._faulty,
            Cells(across, ground, volume.depth, values, opacity, self.is_ratio),
            np.column_stack([x, np.interp(x, across, ground) - depth]),
        )


def frame_note(frame: Frame) -> str:
    """Say how the axes of a picture lie, or return an empty text if they are the survey's."""
    if frame == Frame():
        return ""
    x, y = (f"{round(each, 2) + 0:.10g}" for each in frame.origin)
    turn = f"{np.degrees(frame.angle) % 360:.0f} degrees anticlockwise from the survey's x"
    return f"The first axis starts at x = {x} m, y = {y} m, and runs {turn}."
