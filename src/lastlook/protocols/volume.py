"""Half-space sensitivities of the cells of a volume, for each pair of electrodes."""

from itertools import product

import numpy as np

from lastlook.array_types import FloatArray

HALVINGS = 5
"""How often a box is halved towards an electrode, where the integrand is singular."""
NEAR = 0.7
"""A box is halved if an electrode is nearer than this, in lengths of its longest side."""
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_NODES = 0.5 + (_CORNERS - 0.5) / np.sqrt(3)


def _gauss_points(
    electrodes: FloatArray, low: FloatArray, size: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the points of a cell and their weights in m3. They are denser near electrodes."""

    def distances(lows: FloatArray, others: FloatArray) -> FloatArray:
        outside = np.maximum(np.abs(others - (lows + size / 2)[:, None]) - size / 2, 0)
        return np.asarray(np.sqrt(np.einsum("ijk,ijk->ij", outside, outside)))

    lows, points, weights = low[None], [], []
    near = electrodes[distances(lows, electrodes)[0] < NEAR * size.max()]
    for halvings in range(HALVINGS + 1):
        splits = (distances(lows, near) < NEAR * size.max()).any(axis=1) & (halvings < HALVINGS)
        points.append((lows[~splits, None] + size * _NODES).reshape(-1, 3))
        weights.append(np.full(len(points[-1]), size.prod() / len(_NODES)))
        if not splits.any():
            break
        is_long = size > size.max() / 2
        size = np.where(is_long, size / 2, size)
        corners = _CORNERS[(is_long >= _CORNERS).all(axis=1)]
        lows = (lows[splits, None] + size * corners).reshape(-1, 3)
    return np.vstack(points), np.concatenate(weights)


def over_box(electrodes: FloatArray, low: FloatArray, size: FloatArray) -> FloatArray:
    """Return the integral of grad u . grad v over a cell for each pair, with u = 1 / (2 pi r).

    ``electrodes`` and the cell's corner ``low`` are x, y and depth, and ``size`` holds its sides.
    All are in metres. A buried electrode has an image above the ground.
    """
    points, weights = _gauss_points(electrodes, low, size)
    mirrors = [(1, 1, 1), (1, 1, -1)] if electrodes[:, 2].any() else [(1, 1, 1)]
    root = (np.sqrt(weights) / (2 * np.pi * len(mirrors))).astype(np.float32)
    places = (points - low).T.astype(np.float32)
    closest = (0.1 * weights ** (2 / 3)).astype(np.float32)
    gradient = np.zeros((len(electrodes), *places.shape), dtype=np.float32)
    for mirror in mirrors:
        offset = places - (electrodes * mirror - low).astype(np.float32)[:, :, None]
        # No point counts for more than its own box would, even if an electrode lies on it.
        squared = np.maximum(np.einsum("ijk,ijk->ik", offset, offset), closest)
        gradient += offset * (root / (squared * np.sqrt(squared)))[:, None]
    flat = gradient.reshape(len(electrodes), -1)
    return flat @ flat.T
