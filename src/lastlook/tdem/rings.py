"""Any layout as a weighted sum of circular loops, each with a receiver at its centre."""

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.tdem.system import Layout, Point, signed_area

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def rings(layout: Layout) -> tuple[FloatArray, FloatArray]:
    """Return the rings' radii in metres, and their weights, which include the loop's turns."""
    if layout.receiver_loop:
        radii, weights = _of_a_loop(layout.corners, layout.receiver_loop)
    else:
        radii, weights = _of_a_point(layout.corners, layout.coil)
    return radii, weights * layout.turns


def _of_a_point(corners: tuple[Point, ...], coil: Point) -> tuple[FloatArray, FloatArray]:
    """Return the rings for a point receiver at ``coil``. All coordinates are in metres.

    A wire element that subtends an angle at the receiver acts as that fraction of a ring.
    """
    starts = np.array(corners) @ [1, 1j] - complex(*coil)
    radii, weights = [], []
    for start, side in zip(starts, np.roll(starts, -1) - starts, strict=True):
        if not side:
            continue
        rotated = start * side.conjugate() / abs(side)
        if (distance := abs(rotated.imag)) < 1e-9 * abs(side):
            continue
        # With radius = distance * cosh(u), the angle grows by du / cosh(u).
        ends = np.arcsinh((rotated.real + np.array([0, abs(side)])) / distance)
        edges = np.linspace(ends[0], ends[1], int(np.ptp(ends) / 2) + 2)
        half = (edges[1] - edges[0]) / 2
        stretch = np.cosh(edges[:-1, None] + half * (1 + _NODES))
        radii.append(distance * stretch.ravel())
        weights.append((-np.sign(rotated.imag) * half * _WEIGHTS / stretch).ravel() / (2 * np.pi))
    return np.concatenate(radii), np.sign(signed_area(corners)) * np.concatenate(weights)


def _of_a_loop(
    corners: tuple[Point, ...], receiver: tuple[Point, ...]
) -> tuple[FloatArray, FloatArray]:
    """Return the rings for the mean field over a receiver loop with the same centre.

    A radius is weighted by the rate at which the loops' overlap falls when one is moved that far.
    """
    sizes = [np.ptp(np.array(each), axis=0) for each in (corners, receiver)]
    areas = [abs(signed_area(each)) for each in (corners, receiver)]
    reach = np.hypot(*(sizes[0] + sizes[1])) / 2
    edges = reach * np.linspace(0, 1, 121) ** 1.5
    if all(np.isclose(area, size.prod()) for area, size in zip(areas, sizes, strict=True)):
        angles = (np.arange(90) + 0.5) * np.pi / 180
        shifts = edges[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        common = np.clip((sizes[0] + sizes[1]) / 2 - shifts, 0, np.minimum(*sizes))
        overlap = common.prod(axis=2).mean(axis=1)
    else:
        one, other = np.sqrt(np.array(areas) / np.pi)
        overlap = _lens(one, other, np.maximum(edges, 1e-9))
    return (edges[:-1] + edges[1:]) / 2, -np.diff(overlap) / areas[1]


def _lens(one: float, other: float, apart: FloatArray) -> FloatArray:
    """Return the area that circles of radii ``one`` and ``other`` share, at distances ``apart``."""
    area = np.zeros_like(apart)
    for radius, second in ((one, other), (other, one)):
        angle = np.arccos(np.clip((apart**2 + radius**2 - second**2) / (2 * apart * radius), -1, 1))
        area += radius**2 * (angle - np.sin(2 * angle) / 2)
    return area
