"""Crooked lines with exact readings, and their positions in the forms that crews bring."""

import numpy as np
from pyproj import Geod, Transformer

from tests import earths

SPACING = 2.0


def winding(count=32, bend=0.6, jitter=0.0, slope=0.0, seed=1):
    """East, north and height of electrodes that a tape has set along a winding path."""
    chance, step = np.random.default_rng(seed), np.arange(count - 1)
    heading = 0.4 + bend * np.sin(step / 3) + 0.5 * bend * np.sin(step / 1.3 + 1)
    rise = slope * SPACING * np.cos(step / 4)
    plan = np.append(0, np.cumsum(np.sqrt(SPACING**2 - rise**2) * np.exp(1j * heading)))
    points = np.column_stack([plan.real, plan.imag, 220 + np.append(0, np.cumsum(rise))])
    points[:, :2] += jitter * chance.normal(size=(count, 2))
    return points


def resistances(points, quadrupoles, earth=None):
    """Over a layered earth the potential depends on the distance alone."""
    earth, total = earth or earths.half_space(100), np.zeros(len(quadrupoles))
    for source, receiver, sign in ((0, 2, 1), (1, 2, -1), (0, 3, -1), (1, 3, 1)):
        one, other = quadrupoles[:, source], quadrupoles[:, receiver]
        if (near := (one > 0) & (other > 0)).any():
            distance = np.linalg.norm(points[one[near] - 1] - points[other[near] - 1], axis=1)
            total[near] += sign * earth(distance, 0)
    return total


def taped(points, kind="dipole", earth=None, noise=0.0, seed=0):
    """What an instrument records there, believing the line straight and even."""
    quadrupoles = earths.array(kind, len(points))
    exact = resistances(points, quadrupoles, earth)
    scatter = 1 + noise * np.random.default_rng(seed).normal(size=len(exact))
    return earths.survey_of(np.arange(len(points)) * SPACING, quadrupoles, exact * scatter)


def on_map(points, crs="EPSG:4326", origin=(23.2, 40.6)):
    """By geodesics from the origin, on an ellipsoid that is 220 m lower than the ground."""
    east, north, height = points.T
    start = np.broadcast_to(origin, (len(points), 2)).T
    distance = np.hypot(east, north) / (1 + 220 / 6.371e6)
    degrees = Geod(ellps="WGS84").fwd(*start, np.degrees(np.arctan2(east, north)), distance)[:2]
    moved = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*degrees)
    return np.column_stack([*moved, height])


def rows(points, form="{:.10f} {:.10f} {:.4f}", labels=None):
    if labels is None:
        return "".join(form.format(*point) + "\n" for point in points)
    return "".join(
        form.format(*p, label=label) + "\n" for p, label in zip(points, labels, strict=True)
    )
