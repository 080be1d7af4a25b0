"""The apparent resistivity of any collinear quadrupole on a layered earth, and its derivatives."""

from dataclasses import dataclass

import libdlf
import numpy as np

from lastlook.array_types import FloatArray
from lastlook.layered.grid import LogGrid

_SIGNS = np.array([1, -1, -1, 1])


def distances(places: FloatArray) -> FloatArray:
    """Return AM, AN, BM and BN in metres, from rows of the positions of A, B, M and N.

    A remote electrode is infinitely far from all others.
    """
    with np.errstate(invalid="ignore"):
        apart = np.abs(places[:, [0, 0, 1, 1]] - places[:, [2, 3, 2, 3]])
    known = ~np.isnan(places).any(axis=1, keepdims=True)
    return np.where(np.isnan(apart) & known, np.inf, apart)


def geometric_factor(places: FloatArray) -> FloatArray:
    """Return k = 2 pi / (1/AM - 1/AN - 1/BM + 1/BN) in metres.

    It is NaN where two electrodes coincide, or M and N are at one potential.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        inverse = 1 / distances(places)
        total = inverse @ _SIGNS
        valid = np.isfinite(total) & (np.abs(total) > 1e-9 * inverse.max(axis=1))
        return np.where(valid, 2 * np.pi / total, np.nan)


@dataclass(frozen=True)
class Response:
    """Apparent resistivities in ohm-m, and their derivatives."""

    values: FloatArray
    jacobian: FloatArray
    """With respect to the logarithms of the resistivities, then of the thicknesses."""


class Spread:
    """The forward model of quadrupoles whose rows of ``places`` give A, B, M and N in metres.

    The potential is I / (2 pi) times the integral of T(k) J0(k r) dk, where T is the resistivity
    transform. The 120-point filter of Guptasarma and Singh (1997) evaluates it.
    """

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
        """Return the response of layers with ``resistivity`` in ohm-m and ``thickness`` in metres.

        T follows from the Pekeris recursion, from the half-space up: T = rho (T' + rho tanh(k h)) /
        (rho + T' tanh(k h)), where T' belongs to the layer below.
        """
        count, phases = len(resistivity), np.outer(thickness, self._wavenumber)
        tanh = np.tanh(phases)
        transform = np.full((count, len(self._wavenumber)), resistivity[-1])
        for layer in reversed(range(count - 1)):
            rho, below = resistivity[layer], transform[layer + 1]
            transform[layer] = rho * (below + rho * tanh[layer]) / (rho + below * tanh[layer])
        rho, below = resistivity[:-1, None], transform[1:]
        passed = (1 - tanh**2) / (1 + below / rho * tanh) ** 2
        chain = np.vstack([np.ones_like(transform[:1]), np.cumprod(passed, axis=0)])
        by_resistivity = chain * transform
        by_resistivity[:-1] -= by_resistivity[1:].copy()
        by_thickness = chain[1:] * phases * (rho - below**2 / rho)
        derivatives = np.vstack([by_resistivity, by_thickness])
        return Response(self._matrix @ transform[0], self._matrix @ derivatives.T)
