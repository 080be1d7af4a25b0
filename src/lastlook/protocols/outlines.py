"""The polygons around the marked cells of a section."""

from itertools import pairwise

import numpy as np
from contourpy import contour_generator

from lastlook.array_types import BoolArray, FloatArray
from lastlook.protocols.cells import Polygon

SPECK = 0.02
"""An area under this share of the largest is left out. It would draw readings to a stray mark."""


def _corners(ring: FloatArray) -> FloatArray:
    """Return a closed ring without the points that lie on a straight side."""
    before, after = np.diff(ring[:-1], axis=0), np.diff(ring[1:], axis=0)
    turns = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]) > 1e-9
    return np.asarray(ring[np.concatenate([[True], turns, [True]])])


def _area(polygon: Polygon) -> float:
    x, z = polygon.T
    return abs(float(x @ np.roll(z, 1) - z @ np.roll(x, 1))) / 2


def outlines(x: FloatArray, depth: FloatArray, marked: BoolArray) -> tuple[Polygon, ...]:
    """Return a polygon for each marked area on an even grid with these edges, largest first.

    A hole is joined to its outline by a cut of no width, so that it stays outside the polygon.
    """
    contours = contour_generator(z=np.pad(marked, 1).T.astype(float), fill_type="OuterOffset")
    origin, cell = np.array([x[0], depth[0]]), np.array([x[1] - x[0], depth[1] - depth[0]])
    polygons = []
    for points, offsets in zip(*contours.filled(0.5, 2)[:2], strict=True):
        rings = (_corners(np.asarray(points)[start:end]) for start, end in pairwise(offsets))
        outer, *holes = rings
        joined = np.vstack([outer, *(part for hole in holes for part in (hole, outer[:1]))])
        polygons.append((origin + (joined[:-1] - 0.5) * cell).round(4))
    polygons.sort(key=_area, reverse=True)
    return tuple(each for each in polygons if _area(each) >= SPECK * _area(polygons[0]))
