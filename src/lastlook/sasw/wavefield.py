"""The 3-D model: the surface's motion around a vertical point load, with all modes and body waves.

It joins the layers' stiffness matrices (Kausel and Roesset 1981). Each is written through its
layer's symmetric and antisymmetric motions, which needs only tanh and cannot overflow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc, j0

from lastlook.array_types import ComplexArray, FloatArray
from lastlook.sasw.elastic import Elastic, elastic_of, vp_over_vs
from lastlook.sasw.options import WaveOptions

Symmetric = tuple[ComplexArray, ComplexArray, ComplexArray]
"""The radial, mixed and vertical terms of a 2 by 2 matrix."""
Motion = tuple[ComplexArray, ComplexArray]
STEP = 1e-5


def _quadratic(matrix: Symmetric, u: ComplexArray, w: ComplexArray) -> ComplexArray:
    return matrix[0] * u * u + 2 * matrix[1] * u * w + matrix[2] * w * w


def _wavenumbers(
    omega: float, near: float, far: float, speeds: tuple[float, float], options: WaveOptions
) -> tuple[FloatArray, FloatArray]:
    """Return wavenumbers in rad/m and their weights, for the Hankel transform at ``omega`` rad/s.

    ``near`` and ``far`` are offsets in metres. The steps resolve the damped poles and the
    oscillations of J0. Beyond the last pole the integrand is smooth, and is tapered over a few
    oscillations.
    """
    fastest = speeds[1] * vp_over_vs(np.array(options.poissons_ratios)).max()
    first, last = omega / (1.2 * fastest), omega / (0.8 * speeds[0])
    fade = 9 / near
    end = last + 3.5 * fade
    fine = np.union1d(np.linspace(0, end, 400), np.geomspace(first / 10, end, 400))
    among_poles = 1 / (1 + (fine / (1.3 * last)) ** 8) / np.hypot(fine, first)
    density = among_poles / min(1.2 * options.damping, 0.03) + far / 1.6 + 3 / (fine + first)
    count = np.append(0, np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2))
    k = np.interp(np.arange(0.5, count[-1]), count, fine)
    return k, erfc((k - last - 1.75 * fade) / (0.65 * fade)) / 2 / np.interp(k, fine, density)


class Wavefield:
    """The wavefield at ``offsets[i]`` (m) for ``frequency[i]`` (Hz), with Vs within ``speeds``.

    The vertical displacement is w(r) = 1 / (2 pi) times the integral of F(k) J0(k r) k dk, where F
    is the flexibility of the surface.
    """

    def __init__(
        self,
        frequency: FloatArray,
        offsets: list[FloatArray],
        speeds: tuple[float, float],
        options: WaveOptions,
    ) -> None:
        self.options = options
        grids, self._kernels = [], []
        for omega, r in zip(2 * np.pi * frequency, offsets, strict=True):
            k, weights = _wavenumbers(omega, r.min(), r.max(), speeds, options)
            grids.append(k)
            self._kernels.append(j0(np.outer(r, k)) * k * weights / (2 * np.pi))
        sizes = [len(k) for k in grids]
        self.k = np.concatenate(grids)
        self.omega = np.repeat(2 * np.pi * frequency, sizes)
        self._parts = np.cumsum(sizes)[:-1]

    def at_receivers(self, flexibility: ComplexArray) -> list[ComplexArray]:
        """Return the Hankel transform of the flexibility, for each frequency's receivers."""
        parts = np.split(flexibility, self._parts)
        return [kernel @ part for kernel, part in zip(self._kernels, parts, strict=True)]

    def stiffness(
        self, vs: float, thickness: float, vp_ratio: float, density: float
    ) -> tuple[Symmetric, Symmetric]:
        """Return the stiffness at a layer's lower face, for symmetric and antisymmetric motion.

        ``vs`` is in m/s, and ``thickness`` in metres, which is infinite for the half-space.
        ``vp_ratio`` is Vp over Vs, and ``density`` is in kg/m3.
        """
        k = self.k
        modulus = density * vs**2 * (1 + 2j * self.options.damping)
        inertia = density * self.omega**2
        p = np.sqrt(k**2 - inertia / modulus / vp_ratio**2)
        s = np.sqrt(k**2 - inertia / modulus)

        def matrix(p: ComplexArray, s: ComplexArray) -> Symmetric:
            common = inertia / (k**2 - p * s)
            return common * p, k * (common - 2 * modulus), common * s

        if np.isinf(thickness):
            return matrix(p, s), matrix(p, s)
        of_p, of_s = (2 / (1 + np.exp(-vertical * thickness)) - 1 for vertical in (p, s))
        return matrix(p * of_p, s / of_s), matrix(p / of_p, s * of_s)

    def __call__(self, vs: FloatArray, thickness: FloatArray) -> "Displacement":
        return Displacement(
            self, vs, np.append(thickness, np.inf), elastic_of(thickness, self.options)
        )


@dataclass(frozen=True)
class Displacement:
    """The downward displacement in metres per newton, for each frequency and receiver."""

    field: Wavefield
    vs: FloatArray
    thickness: FloatArray
    elastic: Elastic

    def _stiffness(self, layer: int, vs: float) -> tuple[Symmetric, Symmetric]:
        ratio, density = self.elastic.vp_over_vs[layer], self.elastic.density[layer]
        return self.field.stiffness(vs, self.thickness[layer], ratio, density)

    @cached_property
    def _layers(self) -> list[tuple[Symmetric, Symmetric]]:
        return [self._stiffness(layer, vs) for layer, vs in enumerate(self.vs)]

    @cached_property
    def _motions(self) -> list[Motion]:
        """The radial and vertical motion of each interface, under a unit load at the surface."""
        uu, uw, ww = self._layers[-1][0]
        uw, passes = -uw, []
        for even, odd in reversed(self._layers[:-1]):
            face = [(a + b) / 2 for a, b in zip(even, odd, strict=True)]
            a, b, c = ((a - b) / 2 for a, b in zip(even, odd, strict=True))
            uu, uw, ww = uu + face[0], uw + face[1], ww + face[2]
            scale = 1 / (uw * uw - uu * ww)
            m = (ww * a - uw * b, uw * c - ww * b, uu * b - uw * a, uw * b - uu * c)
            m = m[0] * scale, m[1] * scale, m[2] * scale, m[3] * scale
            passes.append(m)
            uu = face[0] + a * m[0] + b * m[2]
            uw = -face[1] + a * m[1] + b * m[3]
            ww = face[2] - b * m[1] - c * m[3]
        scale = 1 / (uu * ww - uw * uw)
        motions: list[Motion] = [(-uw * scale, uu * scale)]
        for m in reversed(passes):
            u, w = motions[-1]
            motions.append((m[0] * u + m[1] * w, m[2] * u + m[3] * w))
        return motions

    @cached_property
    def values(self) -> list[ComplexArray]:
        return self.field.at_receivers(self._motions[0][1])

    @cached_property
    def derivatives(self) -> list[ComplexArray]:
        """The derivatives with respect to the logarithm of each layer's Vs, in a last axis.

        By reciprocity the change is -u' dK u, so no new solution is needed.
        """
        changes = []
        shapes: tuple[Motion, Motion]
        for layer, (u, w) in enumerate(self._motions):
            stiffer = self._stiffness(layer, self.vs[layer] * np.exp(STEP))
            if layer + 1 < len(self.vs):
                lower_u, lower_w = self._motions[layer + 1]
                shapes = (lower_u + u, lower_w - w), (lower_u - u, lower_w + w)
            else:
                shapes = (u, -w), (u, -w)
            energy = sum(
                _quadratic(new, *shape) - _quadratic(old, *shape)
                for new, old, shape in zip(stiffer, self._layers[layer], shapes, strict=True)
            )
            changes.append(-energy / (2 * STEP))
        return self.field.at_receivers(np.column_stack(changes))
