"""Chooses the elements and the model cells for a grid or for boreholes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.frame import Frame
from lastlook.ert.geometry import median_depth
from lastlook.ert.layout import distant_electrodes
from lastlook.ert.survey import Survey
from lastlook.ert.tree.boxes import HIGHEST_LEVEL, Boxes, Splits, graded, split_where, steps
from lastlook.ert.tree.elements import sampled_boxes
from lastlook.ert.tree.ground import Surface, frame_for, plane_of

PADDING_LEVELS = 6
"""The domain is 2**this times as large as the spread, so that its boundary has no effect."""
DEPTH_REACH = 1.6
"""Depth of the model over the greatest median depth of investigation."""
GRADES = 4.0, 2.8, 2.0, 1.4, 1.0, 0.8
"""A cell is split if an electrode is nearer than so many widths. The first that fits is used."""
FEWEST_CELLS, CELLS_PER_READING, MOST_CELLS = 1200, 4, 4500
"""The number of cells that a model may have. The time of a step grows with its square."""
LAYERING = 2.0
"""How many times faster the ground is expected to change with depth than sideways."""
MARGIN = 2
"""The least number of element widths before the elements double. With 1, errors reach 3 %."""
MOST_FINE = 250
"""Spreads of up to this many electrodes get four elements to a gap, and larger ones two."""


@dataclass(frozen=True, eq=False)
class TreeMesh:
    """Boxes under the ground, in two dimensions for boreholes in one plane and otherwise in three.

    Places are on a lattice whose axes are those of ``frame``, and depth below the ``surface``.
    """

    frame: Frame
    surface: Surface
    gap: float
    """The usual distance from an electrode to the next, m."""
    origin: FloatArray
    """The lattice's origin, m."""
    unit: FloatArray
    """The lattice's step along each axis, m."""
    electrodes: IntArray
    """The numbers of the electrodes on the mesh."""
    places: FloatArray
    """Their places on the lattice."""
    region: FloatArray
    """The lowest and the highest coordinates of the ground that the readings resolve."""
    splits: Splits
    """The splits that give the cells."""
    is_rough: bool = False

    def is_like(self, other: "TreeMesh") -> bool:
        """Return whether two meshes of the same positions have the same electrodes and cells."""
        return (
            np.array_equal(self.electrodes, other.electrodes)
            and np.array_equal(self.places, other.places)
            and np.array_equal(self.cells.corner, other.cells.corner)
            and self.is_rough == other.is_rough
        )

    def with_electrodes_at(self, positions: FloatArray) -> "TreeMesh":
        """Return a volume's mesh with the same cells, and its electrodes at another x and y."""
        places, is_listed = self.places.copy(), self.electrodes < len(positions)
        plan = self.frame.to_local(positions[self.electrodes[is_listed], :2])
        places[is_listed, :2] = (plan - self.origin[:2]) / self.unit[:2]
        return replace(self, places=places)

    def refined(self) -> "TreeMesh":
        """Return the same cells, with elements half as large beside the electrodes."""
        splits = {level + 1: boxes for level, boxes in self.splits.items()}
        return replace(
            self, unit=self.unit / 2, places=2 * self.places, region=2 * self.region, splits=splits
        )

    @property
    def is_section(self) -> bool:
        return len(self.unit) == 2

    @cached_property
    def cells(self) -> Boxes:
        """The unknowns of an inversion."""
        return Boxes.left_by(self.splits)

    @property
    def axis(self) -> int:
        """The axis of the region's longest side."""
        return int(np.ptp(self.region * self.unit, axis=0).argmax())

    @property
    def is_coarse(self) -> bool:
        """Whether all electrodes are on dry ground, among cells that are a whole gap wide."""
        smallest = self.cells.width.min() * self.unit[0]
        return not self.places[:, -1].any() and bool(smallest > 0.99 * self.gap)

    @cached_property
    def elements(self) -> Boxes:
        return Boxes.left_by(self.element_splits())

    def element_splits(self) -> Splits:
        """Return the splits of the cells, and more around each electrode."""
        margins = np.rint(self.unit[0] / self.unit).astype(int) * (1 if self.is_rough else MARGIN)
        # Under a grid the ground changes fastest with depth, so the errors arise there.
        margins[-1] += 0 if self.is_rough or self.is_coarse else 2 * (self.unit[-1] < self.unit[0])
        widest = float(np.ptp(self.region[:, :-1], axis=0).max()) / 2
        return graded(self.splits, sampled_boxes(self.places), margins, widest)

    @cached_property
    def roughness(self) -> sparse.csr_array:
        """The matrix of first differences between neighbouring cells."""
        pairs = self.cells.neighbours()
        top, bottom = self.cells.corner[:, -1], (self.cells.corner + self.cells.width)[:, -1]
        is_beside = top[pairs].max(axis=1) < bottom[pairs].min(axis=1)
        weights = np.where(is_beside, LAYERING * self.unit[-1] / self.unit[0], 1)
        rows, values = np.repeat(np.arange(len(pairs)), 2), np.outer(weights, [1.0, -1.0]).ravel()
        return sparse.csr_array((values, (rows, pairs.ravel())), (len(pairs), len(self.cells)))

    def slopes(self, boxes: Boxes) -> FloatArray:
        """Return the mean rise of the ground above each box, along each horizontal axis."""
        offsets = steps(*[range(2)] * (len(self.unit) - 1))
        plan = boxes.corner[:, None, :-1] + boxes.width[:, None] * offsets
        heights = self.surface(self.origin[:-1] + plan * self.unit[:-1])
        rise = heights @ (2 * offsets - 1) / offsets.sum(axis=0)
        return np.asarray(rise / (boxes.width * self.unit[:-1]))

    @cached_property
    def edges(self) -> list[IntArray]:
        """Along each axis, the edges of the plain grid that shows every cell in the region."""
        low, high = self.cells.corner, self.cells.corner + self.cells.width
        inside = ((low < self.region[1]) & (high > self.region[0])).all(axis=1)
        ends = np.rint(self.region).astype(int)
        every = np.vstack([low[inside], high[inside]]).clip(*ends)
        return [np.unique(each) for each in every.T]

    @cached_property
    def grid(self) -> IntArray:
        """The cell at each place of that grid."""
        points = np.stack(np.meshgrid(*(each[:-1] for each in self.edges), indexing="ij"), axis=-1)
        return self.cells.containing(points.reshape(-1, len(self.unit))).reshape(points.shape[:-1])


def tree_mesh(survey: Survey, quadrupoles: IntArray, rough: bool = False) -> TreeMesh:
    """Return a mesh of a survey's used electrodes that resolves what these readings can.

    A remote B with a position is numbered after the last electrode, and a remote N after that.
    """
    positions, layout, used = survey.positions, survey.layout, survey.used
    is_buried = layout.kind == "buried"
    near = used[~distant_electrodes(positions[used], layout.spacing)]
    plane = plane_of(positions[near]) if is_buried else None
    frame = plane or frame_for(positions[near])
    everywhere = np.vstack([positions, survey.remotes])
    points = np.column_stack([frame.to_local(everywhere[:, :2]), everywhere[:, 2]])
    points = points[:, [0, 2]] if plane else points
    surface = Surface(points[near], layout, survey.covering_water)
    remotes = len(positions) + np.flatnonzero(np.isfinite(survey.remotes).all(axis=1))
    electrodes = near if plane else np.union1d(used, remotes)
    points, is_near = points[electrodes], np.isin(electrodes, near)
    points[:, -1] = np.where(is_near, surface.depth_of(points), 0)

    gap = _gap(positions if is_buried else positions[:, :2], survey.quadrupoles)
    per_gap = 2 if rough or (len(near) > MOST_FINE and not plane) else 4
    unit = np.full(points.shape[1], gap / per_gap)
    unit[-1] /= 1 if is_buried else 2
    # With an electrode at the origin, those of a regular grid all stand on nodes.
    off_centre = np.linalg.norm(points - points[is_near].mean(axis=0), axis=1)
    origin = points[(off_centre / gap).round(3).argmin()].copy()
    origin[-1] = 0
    sample = quadrupoles[:: 1 + len(quadrupoles) // 2000]
    reach = DEPTH_REACH * float(np.nanquantile(median_depth(positions, sample), 0.995))
    region = (_region(points[is_near], gap, reach, is_buried) - origin) / unit
    places = (points - origin) / unit
    top = min(int(np.log2(np.abs([*places, *region]).max())) + PADDING_LEVELS, HIGHEST_LEVEL - 1)
    budget = np.clip(CELLS_PER_READING * len(quadrupoles), FEWEST_CELLS, MOST_CELLS)
    levels = range(int(np.log2(per_gap)) - (not is_buried), top)
    splits = _cell_splits(
        places[is_near], unit, region, gap, levels, FEWEST_CELLS if rough else budget
    )
    return TreeMesh(frame, surface, gap, origin, unit, electrodes, places, region, splits, rough)


def _region(points: FloatArray, gap: float, reach: float, is_buried: bool) -> FloatArray:
    """Return the corners of the ground around electrodes whose readings ``reach`` so far, in m."""
    low, high = points.min(axis=0), points.max(axis=0)
    reach = max(min(reach, 0.6 * float(np.linalg.norm(high - low))), gap)
    # A crooked line, or a single hole, is narrower than the ground that it senses.
    margin = np.maximum(gap / 2, (reach - (high - low)) / 2)
    margin[-1] = max(reach / 2, gap) if is_buried else reach
    region = np.array([low - margin, high + margin])
    region[0, -1] = max(region[0, -1], 0)
    return region


def _gap(positions: FloatArray, quadrupoles: IntArray) -> float:
    """Return the usual distance in m from an electrode to the nearest that it is measured with."""
    points, nearest = positions[quadrupoles], np.full(len(positions), np.inf)
    apart = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    np.minimum.at(nearest, quadrupoles, np.where(apart > 0, apart, np.inf).min(axis=-1))
    # The readings of two holes can each have all their electrodes far apart.
    used = positions[np.isfinite(nearest)]
    neighbour = np.asarray(KDTree(used).query(used, k=2)[0])[:, 1]
    return float(
        min(np.median(nearest[np.isfinite(nearest)]), 2 * np.median(neighbour[neighbour > 0]))
    )


def _cell_splits(
    places: FloatArray,
    unit: FloatArray,
    region: FloatArray,
    gap: float,
    levels: range,
    budget: float,
) -> Splits:
    """Return the finest cells, from the first of these ``levels``, that are within the budget."""
    electrodes, dimensions = KDTree(places * unit), len(unit)
    for finest, grade in product(levels, GRADES):

        def wanted(centres: FloatArray, width: int, grade: float = grade) -> BoolArray:
            overlaps = (centres - width / 2 < region[1]) & (centres + width / 2 > region[0])
            distance = np.asarray(electrodes.query(centres * unit)[0])
            # Only the ground beside an electrode is resolved in less than a gap.
            reach = (grade if width * unit[0] > 1.01 * gap else GRADES[-1]) * width * unit[0]
            return np.asarray(overlaps.all(axis=1) & (distance < reach))

        splits = split_where(dimensions, levels.stop, finest, wanted)
        if sum(map(len, splits.values())) * (2**dimensions - 1) <= budget:
            break
    return splits
