"""The jumps in a sounding curve where M and N were moved. The ground next to them causes these."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lastlook.array_types import BoolArray, FloatArray


@dataclass(frozen=True)
class Jump:
    """A jump at AB/2 = ``spacing``, between two values of MN/2. Lengths are in metres."""

    half_mn: tuple[float, float]
    spacing: float
    factor: float
    """The larger dipole's reading over the smaller's, beyond what their sizes explain."""


def find_shifts(
    spacing: FloatArray, half_mn: FloatArray, misfit: FloatArray, use: BoolArray
) -> tuple[FloatArray, list[Jump]]:
    """Return each reading's shift factor and the jumps, from spacings that two dipoles share.

    The largest dipole is the reference. ``spacing`` (AB/2) and ``half_mn`` are in metres, and
    ``misfit`` is the logarithm of each reading over its prediction.
    """
    shifts, jumps = np.ones(len(spacing)), []
    spacing, half_mn = spacing.round(4), half_mn.round(4)
    for small, large in pairwise(np.unique(half_mn[use]).tolist()):
        one, other = (np.flatnonzero(use & (half_mn == size)) for size in (small, large))
        shared, first, second = np.intersect1d(spacing[one], spacing[other], return_indices=True)
        if len(shared):
            factor = float(np.exp(np.median(misfit[other[second]] - misfit[one[first]])))
            shifts[half_mn <= small] /= factor
            jumps.append(Jump((small, large), float(shared[0]), factor))
    return shifts, jumps
