"""Turns the depths or heights of a section's points into depths below its ground."""

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import FloatArray
from lastlook.gps.tape import distance_along

NEAR_THE_TOP = 0.05
"""The share of a section's depth within which its top cells lie."""
CHORDS = 20
"""The number of straight pieces over which the length of the ground is measured."""


def _starts_at_zero(depth: FloatArray) -> bool:
    """Return whether these values start within one layer below zero, as depths do."""
    first, second = np.unique(depth)[:2]
    return bool(0 <= first <= max(second - first, NEAR_THE_TOP * np.ptp(depth)))


def _ground(x: FloatArray, height: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return points on the ground: half a cell above the highest point of each narrow strip."""
    strips = int(np.sqrt(len(x)))
    strip = np.minimum((x - x.min()) / np.ptp(x) * strips, strips - 1).astype(int)
    points = pd.DataFrame({"x": x, "height": height, "strip": strip})
    points = points.sort_values("height", ascending=False)
    # Only where the cells stand in columns does the next point down give a cell's thickness.
    thickness = -points.groupby("x")["height"].diff().groupby(points["x"]).first().dropna()
    in_columns = 2 * len(thickness) > points["x"].nunique()
    tops = points.groupby("x" if in_columns else "strip", as_index=False).first()
    along, top = tops["x"].to_numpy(), tops["height"].to_numpy()
    if in_columns:
        return along, top + thickness.median() / 2
    # A strip can lack a shallow point by chance, so a dip that narrow is no valley.
    closed = scipy.ndimage.grey_closing(top, (3,))
    return along, np.concatenate([top[:1], closed[1:-1], top[-1:]])


def as_depths(x: FloatArray, z: FloatArray, name: str) -> tuple[FloatArray, str]:
    """Return rows of distance and depth in metres, and words on what z was taken for.

    ``name`` is ``depth``, of either sign; ``height``; or another name, for which the values decide.
    With heights, x is horizontal, and becomes the distance along the ground, as a tape gives it.
    """
    if name == "depth" or (name != "height" and _starts_at_zero(z)):
        return np.column_stack([x, np.abs(z)]), "z is the depth below the ground"
    ground_x, ground = _ground(x, z)
    if _starts_at_zero(-z) and -np.quantile(ground, 0.25) < NEAR_THE_TOP * np.ptp(z):
        return np.column_stack([x, -z]), "z points up from level ground at 0"
    depth = np.maximum(np.interp(x, ground_x, ground) - z, 0)
    knots = np.linspace(x.min(), x.max(), CHORDS + 1)
    along = x.min() + distance_along(np.column_stack([knots, np.interp(knots, ground_x, ground)]))
    words = f"z is a height, and the ground lies at {ground.min():.4g} to {ground.max():.4g} m"
    return np.column_stack([np.interp(x, knots, along), depth]), words
