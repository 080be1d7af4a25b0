"""Octrees and quadtrees, as arrays of boxes on a lattice of whole numbers.

The last axis is depth, from 0 at the ground. The others are horizontal, and centred on 0. A box of
level n is 2**n wide. The boxes of the top level meet at the origin and fill the whole domain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray

HIGHEST_LEVEL = 19
"""With this many levels, the three coordinates of a point still fit in one 64-bit key."""
_BITS = HIGHEST_LEVEL + 2

Splits = dict[int, IntArray]
"""For each level, the boxes that are split into halves. Each is its corner over its width."""


def steps(*choices: range) -> IntArray:
    """Return every combination of one value for each axis, with the last axis changing fastest."""
    return np.array(list(product(*choices)))


def corners(dimensions: int) -> IntArray:
    """Return the corners of a box of width 1."""
    return steps(*[range(2)] * dimensions)


def keys(points: IntArray) -> IntArray:
    """Return one number for each point of the lattice. The coordinates are the last axis."""
    return np.asarray((points + 2 ** (_BITS - 1)) @ (1 << _BITS * np.arange(points.shape[-1])))


def distinct(points: IntArray) -> IntArray:
    """Return each of these points once, in the order of their keys."""
    points = points.reshape(-1, points.shape[-1])
    return np.asarray(points[np.unique(keys(points), return_index=True)[1]])


def _halves(boxes: IntArray) -> IntArray:
    return np.asarray(2 * boxes[:, None] + corners(boxes.shape[1])).reshape(-1, boxes.shape[1])


def _roots(dimensions: int) -> IntArray:
    return steps(*[range(-1, 1)] * (dimensions - 1), range(1))


def split_where(
    dimensions: int, top: int, finest: int, wanted: Callable[[FloatArray, int], BoolArray]
) -> Splits:
    """Split boxes from the ``top`` level down to the ``finest``, wherever that is ``wanted``.

    ``wanted`` is given the centres of some boxes, and their width.
    """
    splits, boxes = {}, _roots(dimensions)
    for level in range(top, finest, -1):
        splits[level] = boxes[wanted((boxes + 0.5) * 2**level, 2**level)]
        boxes = _halves(splits[level])
    return splits


def graded(splits: Splits, fine: IntArray, margins: IntArray, widest: float) -> Splits:
    """Return ``splits`` with more, so that the ``fine`` points lie in boxes of level 0.

    Around a split box, ``margins`` boxes along each axis are no larger than it. For boxes over
    ``widest``, one box is. So boxes that touch differ by one level at most.
    """
    top, needed, result = max(splits), fine, {}
    for level in range(1, top + 1):
        boxes = np.vstack([needed >> 1, splits.get(level, needed[:0])])
        is_inside = (boxes[:, -1] >= 0) & (np.abs(boxes + 0.5) < 2 ** (top - level)).all(axis=1)
        result[level] = distinct(boxes[is_inside])
        needed = result[level]
        for axis, margin in zip(np.eye(len(margins), dtype=int), margins, strict=True):
            reach = margin if 2**level <= widest else 1
            needed = distinct(needed[:, None] + np.outer(np.arange(-reach, reach + 1), axis))
    return result


@dataclass(frozen=True)
class Boxes:
    """Boxes that fill the domain without overlap."""

    corner: IntArray
    """The lowest coordinates of each box."""
    level: IntArray

    @classmethod
    def left_by(cls, splits: Splits) -> "Boxes":
        """Return the boxes that these splits make, and do not split further."""
        top = max(splits)
        boxes, found, levels = _roots(splits[top].shape[1]), [], []
        for level in range(top, min(splits) - 2, -1):
            is_split = np.isin(keys(boxes), keys(splits.get(level, boxes[:0])))
            found.append(boxes[~is_split] << level)
            levels.append(np.full(len(found[-1]), level))
            boxes = _halves(boxes[is_split])
        return cls(np.vstack(found), np.concatenate(levels))

    def __len__(self) -> int:
        return len(self.level)

    @property
    def width(self) -> IntArray:
        """The width of each box, as a column."""
        return np.asarray(1 << self.level[:, None])

    @property
    def centre(self) -> FloatArray:
        return np.asarray(self.corner + self.width / 2)

    @cached_property
    def _by_key(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(keys(self.corner))
        return keys(self.corner)[order], order

    def containing(self, points: IntArray) -> IntArray:
        """Return the box that holds the unit box at each point, or -1 outside the domain."""
        known, order = self._by_key
        found, open_rows = np.full(len(points), -1), np.arange(len(points))
        for level in np.unique(self.level).tolist():
            wanted = keys(points[open_rows] >> level << level)
            place = np.searchsorted(known, wanted).clip(max=len(known) - 1)
            is_found = (known[place] == wanted) & (self.level[order[place]] == level)
            found[open_rows[is_found]] = order[place[is_found]]
            open_rows = open_rows[~is_found]
        return found

    def neighbours(self) -> IntArray:
        """Return each pair of boxes that share part of a face, once."""
        axes = np.eye(self.corner.shape[1], dtype=int)
        # Of two neighbours, the smaller one finds the larger from any point of its face.
        beyond = [self.corner + step for axis in axes for step in (-axis, self.width * axis)]
        other = self.containing(np.vstack(beyond))
        one = np.tile(np.arange(len(self)), len(beyond))
        pairs = np.sort(np.column_stack([one, other])[other >= 0], axis=1)
        return np.column_stack(np.divmod(np.unique(pairs @ [len(self), 1]), len(self)))
