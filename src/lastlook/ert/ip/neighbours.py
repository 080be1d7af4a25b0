"""Finds the readings whose electrodes stand nearest to those of each reading."""

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.survey import Survey

COUNT = 6
"""In a regular array: two on the same level, two above and two below."""
_REMOTE = -1e4


def places_on_line(survey: Survey) -> IntArray:
    """Return the quadrupoles with the electrodes counted along the line, and remotes as 0.

    Cables can be joined in any order, so electrodes with close numbers may stand far apart.
    """
    if survey.layout.kind != "line":
        return survey.quadrupoles
    place = np.zeros(len(survey.electrodes) + 1, dtype=int)
    place[survey.layout.order] = 1 + np.arange(len(survey.layout.order))
    return place[survey.quadrupoles]


def nearest_readings(quadrupoles: IntArray, among: BoolArray) -> IntArray:
    """Return for each reading the rows of the nearest others ``among`` these, as (readings, n).

    ``quadrupoles`` are those of ``places_on_line``.
    """
    rows = np.flatnonzero(among)
    count = min(COUNT, len(rows) - 1)
    if count < 1:
        return np.empty((len(quadrupoles), 0), dtype=int)
    pairs = np.sort(np.where(quadrupoles > 0, quadrupoles, _REMOTE).reshape(-1, 2, 2), axis=2)
    # A reciprocal sees the same ground, so the pair that starts first comes first.
    is_turned = pairs[:, 0, 0] > pairs[:, 1, 0]
    points = np.where(is_turned[:, None, None], pairs[:, ::-1], pairs).reshape(-1, 4)
    near = rows[KDTree(points[rows]).query(points, k=count + 1)[1]]
    is_itself = near == np.arange(len(near))[:, None]
    others_first = np.argsort(is_itself, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(near, others_first, axis=1)


def unshared(misses: FloatArray, near: IntArray) -> FloatArray:
    """Return the part of each miss that most of the neighbouring readings do not share.

    Noise differs from one reading to the next. A miss that neighbours share comes from ground that
    the model has not caught, such as a pipe or a body beside the line.
    """
    shared = np.median(misses[near], axis=1)
    return np.asarray(misses - np.clip(shared, np.minimum(misses, 0), np.maximum(misses, 0)))


def local_size(predicted: FloatArray, near: IntArray) -> FloatArray:
    """Return the largest size among each prediction and its neighbours.

    Beside a strong anomaly a value can be small, but the model's error for it is not.
    """
    return np.asarray(np.maximum(np.abs(predicted), np.abs(predicted[near]).max(axis=1)))
