"""Finite elements on a tree of boxes, for -div(sigma grad u) + k^2 sigma u = source.

The boxes are sheared to follow the ground. Where a small box meets a larger one, the corners that
lie on the larger one's face are no unknowns: they take their values from the corners of that face.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.elements import INTEGRATION_POINT
from lastlook.ert.tree.boxes import Boxes, corners, keys, steps

_SHAPE = (1 + INTEGRATION_POINT * np.array([[1.0, -1.0], [-1.0, 1.0]])) / 2
_SLOPE = np.array([[-1.0, 1.0], [-1.0, 1.0]])
"""The two shape functions of a unit interval, and their slopes, at its two integration points."""


@dataclass(frozen=True)
class Elements:
    """The unknowns of a mesh, and how the corners of each box depend on them."""

    boxes: Boxes
    points: IntArray
    """The place of each unknown on the lattice, in the order of their keys."""
    unknowns: IntArray
    """The unknowns of each box, one for each corner."""
    kind: IntArray
    """The place of each box in ``weights``."""
    weights: FloatArray
    """The values at a box's corners from those of its unknowns, as (kinds, corners, unknowns)."""

    @classmethod
    def of(cls, boxes: Boxes) -> "Elements":
        """Return the elements of boxes that differ from those they touch by one level at most."""
        offsets = corners(boxes.corner.shape[1])
        points = boxes.corner[:, None] + boxes.width[:, None] * offsets
        is_hanging = _is_hanging(points)
        # A hanging corner's unknown is the same corner of the box that was halved to give this one.
        half = (boxes.corner >> boxes.level[:, None]) & 1
        outer = boxes.corner[:, None] + boxes.width[:, None] * (2 * offsets - half[:, None])
        points = np.where(is_hanging[..., None], outer, points)
        _, first, unknowns = np.unique(keys(points), return_index=True, return_inverse=True)
        bits = np.hstack([is_hanging, half])
        _, samples, kind = np.unique(
            bits @ (1 << np.arange(bits.shape[1])), return_index=True, return_inverse=True
        )
        within = (half[samples, None] + offsets)[:, :, None] / 2
        shares = np.where(offsets, within, 1 - within).prod(axis=-1)
        weights = np.where(is_hanging[samples, :, None], shares, np.eye(len(offsets)))
        points = points.reshape(-1, offsets.shape[1])[first]
        return cls(boxes, points, unknowns.reshape(is_hanging.shape), kind, weights)

    def matrices(self, unit: FloatArray, slopes: FloatArray) -> FloatArray:
        """Return the stiffness and mass matrices for 1 S/m, as (2, boxes, unknowns, unknowns).

        ``unit`` is the lattice's step along each axis in metres. ``slopes`` is the rise of the
        ground above each box, along each horizontal axis.
        """
        axes, size = range(len(unit)), self.boxes.width * unit
        shape = reduce(np.kron, [_SHAPE for _ in axes])
        along = [reduce(np.kron, [_SLOPE if a == b else _SHAPE for b in axes]) for a in axes]
        # At a fixed height, a step uphill is also a step deeper below the ground.
        shear = np.tile(np.eye(len(unit)), (len(size), 1, 1))
        shear[:, :-1, -1] = slopes
        shear /= size[:, None]
        volume = size.prod(axis=1)[:, None, None] / len(shape)
        stiffness = np.tensordot(shear.mT @ shear, np.einsum("api,bpj->abij", along, along))
        weights = self.weights[self.kind]
        both = np.array([stiffness * volume, shape.T @ shape * volume])
        return np.asarray(weights.mT @ both @ weights)

    def sampling(self, places: FloatArray) -> sparse.csr_array:
        """Return the weights of the unknowns that give the potential at each of some ``places``.

        They also spread a current there. They are quadratic, since linear weights would act as an
        electrode as wide as a box.
        """
        rows, points, weights = _stencils(places)
        unknowns = np.searchsorted(keys(self.points), keys(points))
        return sparse.csr_array((weights, (rows, unknowns)), shape=(len(places), len(self.points)))


def _stencils(places: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Return which place each term of the interpolation belongs to, its point and its weight."""
    middle = np.rint(places).astype(int)
    middle[:, -1] = np.maximum(middle[:, -1], 1)  # No point is in the air.
    t = (places - middle)[..., None]
    by_axis = np.concatenate([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2], axis=-1)
    around = steps(*[range(3)] * places.shape[1])
    weights = by_axis[:, np.arange(places.shape[1]), around].prod(axis=-1)
    rows, columns = np.nonzero(np.abs(weights) > 1e-9)
    return rows, middle[rows] + around[columns] - 1, weights[rows, columns]


def sampled_boxes(places: FloatArray) -> IntArray:
    """Return points whose boxes must be of level 0, for ``Elements.sampling`` at these places."""
    points = _stencils(places)[1][:, None] - corners(places.shape[1])
    return np.asarray(points).reshape(-1, places.shape[1])


def _is_hanging(points: IntArray) -> BoolArray:
    """Return which corners of the boxes are not a corner of every box that they touch."""
    _, index, count = np.unique(keys(points), return_inverse=True, return_counts=True)
    on_boundary = (points == points.min(axis=(0, 1))) | (points == points.max(axis=(0, 1)))
    return np.asarray(count[index].reshape(points.shape[:2]) < 2 ** (~on_boundary).sum(axis=-1))
