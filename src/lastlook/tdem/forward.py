"""The transient of a layered earth, and its derivatives.

One recursion gives the reflection coefficient on a coarse grid of frequencies and wavenumbers. The
loop is then one vector, and the transform to time, the waveform and the gates are one matrix.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import libdlf
import numpy as np

from lastlook.array_types import ComplexArray, FloatArray
from lastlook.layered.grid import LogGrid
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.rings import rings
from lastlook.tdem.system import MU0, System

WAVENUMBERS_PER_DECADE, FREQUENCIES_PER_DECADE, TIMES_PER_DECADE = 11, 5, 8
POLARISED_FINENESS = 4.0
"""How many times as many frequencies and times polarisable ground needs. Its spectrum is sharper:
on the usual grid, the late gates can be wrong by more than their size."""
RESISTIVITIES = 0.2, 2e4
"""The grid of wavenumbers is made for ground within this range."""
OPAQUE = 9.0
"""Ground below this many skin depths is left out. Its reflection is attenuated by exp(-18)."""
_GATE, _RAMP = np.polynomial.legendre.leggauss(3), np.polynomial.legendre.leggauss(6)


def _lags(system: System, opens: FloatArray, closes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return delays in seconds and weights that give each gate from the impulse response.

    Gauss-Legendre quadrature runs over the gate and, in the logarithm of time, over each ramp.
    """
    half = ((closes - opens) / 2)[:, None]
    times = (opens[:, None] + half * (1 + _GATE[0]))[:, :, None]
    start, end, fall = system.changes().T
    # What lies within the turn-off is not modelled, and only has to stay finite.
    near = np.maximum(times - end, 0.02 * np.abs(times) + 1e-8)[..., None]
    span = np.log1p((end - start)[:, None] / near)
    lags = near * np.exp(span * (1 + _RAMP[0]) / 2)
    shares = lags * _RAMP[1]
    shares *= fall[:, None] * _GATE[1][:, None, None] / 2 / shares.sum(axis=-1, keepdims=True)
    return lags.reshape(len(opens), -1), shares.reshape(len(opens), -1)


def _poles(system: System) -> ComplexArray:
    """Return the filters' poles in rad/s. Equal poles are moved apart, so that all are simple."""
    poles = [
        2 * np.pi * cut_off * np.exp(1j * np.pi * (2 * k + round(order) + 1) / (2 * round(order)))
        for cut_off, order in system.low_pass
        for k in range(round(order))
    ]
    return np.array(poles * 1.002 ** np.arange(len(poles)), dtype=complex)


def _filter_response(poles: ComplexArray, lags: FloatArray) -> FloatArray:
    """Return the filters' impulse response in 1/s, at ``lags`` in seconds."""
    apart = 1 - poles[:, None] / poles + np.eye(len(poles))
    return np.asarray((np.exp(lags[..., None] * poles) @ (-poles / apart.prod(axis=1))).real)


class Transient:
    """The forward model of one system, for gates that open and close at times in seconds.

    The secondary field at the centre of a ring of radius a is a / 2 times the integral of r(k) k
    J1(k a) dk, where r is the TE reflection coefficient. The Hankel filter is that of Guptasarma
    and Singh (1997), and the sine filter that of Werthmueller (2020).
    """

    def __init__(
        self, system: System, opens: FloatArray, closes: FloatArray, fineness: float = 1.0
    ) -> None:
        self._setting = system, opens, closes
        self._refined: dict[float, Transient] = {}
        lags, shares = _lags(system, opens, closes)
        first, last = float(lags.min()), float(closes.max())
        times = LogGrid(first / 1.5, 1.5 * float(lags.max()), fineness * TIMES_PER_DECADE)
        frequencies = LogGrid(
            0.02 / times.nodes[-1], 100 / first, fineness * FREQUENCIES_PER_DECADE
        )
        self.omega = frequencies.nodes
        base, sine, _ = libdlf.fourier.wer_101_2020a()
        omega = base / times.nodes[:, None]
        # Below the lowest node, the field is proportional to the frequency.
        poles, weights = _poles(system), sine * np.minimum(omega / self.omega[0], 1)
        filtered = weights / np.prod(1 - 1j * omega[..., None] / poles, axis=-1)
        real, imaginary = (frequencies.fold(omega, part) for part in (filtered.real, filtered.imag))
        to_time = real + 1j * imaginary
        self._gates = -2 / np.pi * MU0 * times.fold(lags, shares / lags) @ to_time
        leak = MU0 * np.sum(shares * _filter_response(poles, lags), axis=1)

        radii, shares = rings(system.layout)
        low = 0.1 * np.sqrt(MU0 / (RESISTIVITIES[1] * max(last, first)))
        high = 4 * np.sqrt(MU0 / (RESISTIVITIES[0] * first))
        wavenumbers = LogGrid(low, high, fineness**0.25 * WAVENUMBERS_PER_DECADE)
        self.wavenumber = wavenumbers.nodes
        base, j1 = libdlf.hankel.gupt_140_1997()
        weights = (shares / (2 * radii))[:, None] * base * j1
        points = (base / radii[:, None]).reshape(1, -1)
        self._loop = wavenumbers.fold(points, weights.reshape(1, -1))[0]
        # The filters delay some primary field into the gates. For a receiver loop it is unknown.
        self._primary = leak * (0 if system.layout.receiver_loop else np.sum(shares / (2 * radii)))

    def to_gates(self, field: ComplexArray) -> FloatArray:
        """Return the gates in V/(A m2), from the field with frequency as its last axis."""
        return np.asarray((field @ self._gates.T).imag)

    def refined(self, fineness: float) -> "Transient":
        """Return this forward model with ``fineness`` times the usual frequencies and times."""
        if fineness not in self._refined:
            self._refined[fineness] = Transient(*self._setting, fineness)
        return self._refined[fineness]

    def __call__(
        self,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation | None = None,
    ) -> "Response":
        gates = self.refined(POLARISED_FINENESS) if polarisation else self
        return Response(gates, resistivity, thickness, polarisation)


class Response:
    """The gates over layers with ``resistivity`` in ohm-m and ``thickness`` in metres.

    In each layer u = sqrt(k^2 + i omega mu0 / rho). The admittance Y at its top follows from Y'
    below it as u (Y' + u tanh(u h)) / (u + Y' tanh(u h)). At the surface, r = (k - Y) / (k + Y).
    In a chargeable layer, rho is complex and depends on omega.
    """

    def __init__(
        self,
        gates: Transient,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation | None = None,
    ) -> None:
        self._gates, self._thickness = gates, thickness
        omega, wavenumber = gates.omega, gates.wavenumber
        self._induction = MU0 * omega[:, None] / resistivity[:, None, None]
        depth = np.append(0, np.cumsum(thickness))
        skin_depths = np.append(0, np.cumsum(thickness * np.sqrt(MU0 / (2 * resistivity[:-1]))))
        attenuation = np.outer(skin_depths, np.sqrt(omega))
        self._spectra: dict[int, tuple[ComplexArray, ComplexArray]] = {}
        if polarisation:
            self._spectra = {
                i: polarisation.spectrum(i, omega) for i in polarisation.layers.tolist()
            }
        for layer, (ratio, _) in self._spectra.items():
            if layer < len(thickness):
                plain = attenuation[layer + 1] - attenuation[layer]
                attenuation[layer + 1 :] += plain * (np.sqrt(2j / ratio).real - 1)
        rows = (attenuation < OPAQUE).sum(axis=1)
        columns = (np.outer(depth, wavenumber) < OPAQUE).sum(axis=1)
        self._steps: list[tuple[ComplexArray, ...]] = []
        below = np.empty((0, 0), dtype=complex)
        for layer in reversed(range(len(resistivity))):
            square = wavenumber[: columns[layer]] ** 2
            induction = self._induction[layer, : rows[layer]]
            if layer in self._spectra:
                ratio = self._spectra[layer][0][: len(induction), None]
                intrinsic = np.sqrt(square + 1j * induction / ratio)
            else:  # This is the same root, and faster.
                intrinsic = np.empty((len(induction), len(square)), dtype=complex)
                intrinsic.real = real = np.sqrt((np.sqrt(square**2 + induction**2) + square) / 2)
                intrinsic.imag = induction / 2 / real
            # Where the field does not reach the layer below, the admittance is the layer's u.
            top, reached = intrinsic.copy(), np.s_[: below.shape[0], : below.shape[1]]
            u = intrinsic[reached]
            decay = np.exp(u * (-2 * thickness[layer])) if below.size else u
            direct, reflected = u + below, (u - below) * decay
            gain = u / (direct + reflected)
            top[reached] = (direct - reflected) * gain
            self._steps.insert(0, (intrinsic, top, below, decay, gain))
            below = top
        self._surface = 1 / (wavenumber + below)
        field = ((wavenumber - below) * self._surface) @ gates._loop
        self.values = gates.to_gates(field) + gates._primary

    @cached_property
    def jacobian(self) -> FloatArray:
        """The derivatives with respect to the logarithms of resistivities, then thicknesses.

        Those for m, tau and c of each chargeable layer follow.
        """
        gates, count = self._gates, len(self._steps)
        fields = np.zeros((2 * count - 1, len(gates.omega)), dtype=complex)
        chain = self._surface**2 * (-2 * gates.wavenumber * gates._loop)
        for layer, (intrinsic, top, below, decay, gain) in enumerate(self._steps):
            rows, reached = len(intrinsic), np.s_[: below.shape[0], : below.shape[1]]
            # Y is homogeneous of degree one in u, Y' and 1 / h, which gives its derivative by u.
            by_intrinsic, square = chain * top, intrinsic * intrinsic
            chain = chain[reached] * (4 * decay * gain * gain)
            if below.size:
                by_thickness = chain * (square[reached] - below * below) * self._thickness[layer]
                by_intrinsic[reached] += by_thickness - chain * below
                fields[count + layer, : len(below)] = by_thickness.sum(axis=1)
            induction = self._induction[layer, :rows, 0]
            fields[layer, :rows] = -0.5j * induction * (by_intrinsic / square).sum(axis=1)
        for layer, (ratio, derivatives) in self._spectra.items():
            fields[layer] /= ratio
            fields = np.vstack([fields, fields[layer] * derivatives])
        return gates.to_gates(fields).T


@lru_cache(maxsize=64)
def _prepared(system: System, opens: tuple[float, ...], closes: tuple[float, ...]) -> Transient:
    return Transient(system, np.array(opens), np.array(closes))


def transient(system: System, time: FloatArray, width: FloatArray) -> Transient:
    """Return the forward model for gate centres and widths in seconds. Equal ones are cached."""
    opens, closes = time - width / 2, time + width / 2
    return _prepared(replace(system, current=0.0), tuple(opens.tolist()), tuple(closes.tolist()))


@dataclass(frozen=True)
class _Joined:
    """The responses of all moments, joined into one."""

    responses: list[Response]

    @cached_property
    def values(self) -> FloatArray:
        return np.concatenate([each.values for each in self.responses])

    @cached_property
    def jacobian(self) -> FloatArray:
        return np.vstack([each.jacobian for each in self.responses])


@dataclass(frozen=True)
class Moments:
    """The forward model of a whole sounding: the gates of one moment after another."""

    moments: list[Transient]

    def __call__(self, resistivity: FloatArray, thickness: FloatArray) -> _Joined:
        return _Joined([moment(resistivity, thickness) for moment in self.moments])

    def polarised(
        self,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation,
        fineness: float = POLARISED_FINENESS,
    ) -> _Joined:
        """Return the response of polarisable ground. A lower ``fineness`` is faster."""
        earth = resistivity, thickness, polarisation
        return _Joined([Response(moment.refined(fineness), *earth) for moment in self.moments])
