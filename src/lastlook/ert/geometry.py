"""Half-space geometry of quadrupoles.

``positions`` is an (electrodes + 1, 3) array of x, y, z in metres whose row is the electrode
number. Row 0 stands for a remote electrode and holds NaN. ``quadrupoles`` is a (readings, 4) array
of the electrode numbers A, B, M, N.
"""

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray

CURRENT = [0, 1, 0, 1]
POTENTIAL = [2, 2, 3, 3]
SIGNS = np.array([1.0, -1.0, -1.0, 1.0])
"""A quadrupole is the sum of four pole-pole terms: AM - BM - AN + BN."""


def pair_distances(positions: FloatArray, quadrupoles: IntArray) -> FloatArray:
    """Return AM, BM, AN and BN in metres; infinite where one of the two is remote."""
    offset = positions[quadrupoles[:, CURRENT]] - positions[quadrupoles[:, POTENTIAL]]
    distances: FloatArray = np.linalg.norm(offset, axis=-1)
    return np.where(np.isnan(distances), np.inf, distances)


def _inverse_distances(
    positions: FloatArray, quadrupoles: IntArray, surface: float | None
) -> FloatArray:
    direct = pair_distances(positions, quadrupoles)
    with np.errstate(divide="ignore"):
        if surface is None:
            return np.asarray(1 / direct)
        depth = np.nan_to_num(surface - positions[:, 2]).clip(0)[quadrupoles]
        mirrored = np.sqrt(direct**2 + 4 * depth[:, CURRENT] * depth[:, POTENTIAL])
        return np.asarray((1 / direct + 1 / mirrored) / 2)


def cancellation(
    positions: FloatArray, quadrupoles: IntArray, surface: float | None = None
) -> FloatArray:
    """Return how many times larger the four pole terms are than their sum."""
    terms = _inverse_distances(positions, quadrupoles, surface)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(terms.sum(axis=1) / np.abs((terms * SIGNS).sum(axis=1)))


def geometric_factor(
    positions: FloatArray, quadrupoles: IntArray, surface: float | None = None
) -> FloatArray:
    """Return the signed k = 2 pi / (1/AM - 1/BM - 1/AN + 1/BN) in metres.

    NaN where M and N share an equipotential or an electrode serves twice. For buried electrodes,
    ``surface`` is the height of the ground or the water, and each term is averaged with its mirror
    image. An electrode above that height counts as lying on the surface.
    """
    terms = _inverse_distances(positions, quadrupoles, surface)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = (terms * SIGNS).sum(axis=1)
        above_rounding = np.abs(total) > 1e-9 * terms.sum(axis=1)
        return np.where(above_rounding, 2 * np.pi / total, np.nan)


def with_remotes(quadrupoles: IntArray, count: int) -> IntArray:
    """Number the remote current electrode ``count`` + 1, and the remote potential one + 2."""
    return np.where(quadrupoles == 0, count + np.array([1, 1, 2, 2]), quadrupoles)


def factor_uncertainty(
    positions: FloatArray, quadrupoles: IntArray, accuracy: FloatArray
) -> FloatArray:
    """Return the relative deviation of k, to first order, for positions of ``accuracy`` in m."""
    offset = positions[quadrupoles[:, CURRENT]] - positions[quadrupoles[:, POTENTIAL]]
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = np.nan_to_num(1 / np.linalg.norm(offset, axis=-1), posinf=np.nan)
        pull = np.nan_to_num(offset) * (SIGNS * inverse**3)[..., None]
        on_each = pull[:, [0, 1, 0, 2]] + pull[:, [2, 3, 1, 3]]
        variance = ((on_each**2).sum(axis=-1) * accuracy[quadrupoles] ** 2).sum(axis=1)
        return np.asarray(np.sqrt(variance) / np.abs(inverse @ SIGNS))


def superpose(poles: FloatArray, quadrupoles: IntArray) -> FloatArray:
    """Return resistances in ohm from a table of pole-pole resistances by electrode number."""
    a, b, m, n = np.moveaxis(quadrupoles, -1, 0)
    return np.asarray(poles[a, m] - poles[b, m] - poles[a, n] + poles[b, n])


def median_depth(positions: FloatArray, quadrupoles: IntArray) -> FloatArray:
    """Return the depth in m that halves each reading's half-space sensitivity (Edwards 1977)."""
    distances = pair_distances(positions, quadrupoles)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = (SIGNS / distances).sum(axis=1)
        low, squares = np.zeros(len(quadrupoles)), np.square(distances.T, order="C")
        high = np.where(np.isfinite(distances), distances, 0).max(axis=1)
        for _ in range(24):
            middle = (low + high) / 2
            below = (SIGNS[:, None] / np.sqrt(squares + 4 * middle**2)).sum(axis=0) / total
            low, high = np.where(below > 0.5, middle, low), np.where(below > 0.5, high, middle)
    return low


def touches(quadrupoles: IntArray, electrodes: IntArray | tuple[int, ...]) -> BoolArray:
    """Return which readings use any of these electrodes."""
    columns = np.isin(quadrupoles.T, electrodes)  # A short last axis would be slow to reduce.
    return np.asarray(np.ascontiguousarray(columns).any(axis=0))
