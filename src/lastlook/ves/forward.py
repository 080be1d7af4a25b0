"""The apparent resistivity of any collinear quadrupole on a layered earth, and its derivatives."""

from dataclasses import dataclass

import libdlf
import numpy as np

from lastlook.array_types import FloatArray
from lastlook.layered.grid import LogGrid

_SIGNS = np.array([1, -1, -1, 1])


def distances(places: FloatArray) -> FloatArray:
    """AM, AN, BM and BN, from rows of the places of A, B, M and N. A remote is infinitely far."""
    with np.errstate(invalid="ignore"):
        apart = np.abs(places[:, [0, 0, 1, 1]] - places[:, [2, 3, 2, 3]])
    known = ~np.isnan(places).any(axis=1, keepdims=True)
    return np.where(np.isnan(apart) & known, np.inf, apart)


def geometric_factor(places: FloatArray) -> FloatArray:
    """NaN where two electrodes stand in one place, or M and N at one potential."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        inverse = 1 / distances(places)
        total = inverse @ _SIGNS
        sound = np.isfinite(total) & (np.abs(total) > 1e-9 * inverse.max(axis=1))
        return np.where(sound, 2 * np.pi / total, np.nan)


@dataclass(frozen=True)
class Response:
    values: FloatArray
    jacobian: FloatArray
    """By the logarithms of the resistivities, then of the thicknesses."""


class Spread:
    """Quadrupoles, ready for any earth."""

    def __init__(self, places: FloatArray) -> None:
        apart = distances(places)
        near = np.where(np.isfinite(apart), apart, apart.min(axis=1)[:, None])
        grid = LogGrid(1e-7 / near.max(), 3e3 / near.min(), 8)
        base, j0 = libdlf.hankel.gupt_120_1997()
        shares = (geometric_factor(places)[:, None] / (2 * np.pi) * _SIGNS / apart)[..., None]
        self._matrix = grid.fold(
            (base / near[..., None]).reshape(len(places), -1),
            (shares * j0 / j0.sum()).reshape(len(places), -1),
        )
        self._wavenumber = grid.nodes

    def __call__(self, resistivity: FloatArray, thickness: FloatArray) -> Response:
        count, phases = len(resistivity), np.outer(thickness, self._wavenumber)
        tanh = np.tanh(phases)
        tops = np.full((count, len(self._wavenumber)), resistivity[-1])
        for layer in reversed(range(count - 1)):
            own, below = resistivity[layer], tops[layer + 1]
            tops[layer] = own * (below + own * tanh[layer]) / (own + below * tanh[layer])
        own, below = resistivity[:-1, None], tops[1:]
        passed = (1 - tanh**2) / (1 + below / own * tanh) ** 2
        chain = np.vstack([np.ones_like(tops[:1]), np.cumprod(passed, axis=0)])
        by_resistivity = chain * tops
        by_resistivity[:-1] -= by_resistivity[1:].copy()
        by_thickness = chain[1:] * phases * (own - below**2 / own)
        derivatives = np.vstack([by_resistivity, by_thickness])
        return Response(self._matrix @ tops[0], self._matrix @ derivatives.T)
