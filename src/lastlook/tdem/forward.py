"""The transient of a layered earth, and its derivatives.

One recursion gives the reflection coefficient on a coarse grid of frequencies and wavenumbers. The
loop is then one vector, and the transform to time, the waveform and the gates are one matrix.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import libdlf
import numpy as np

from lastlook.array_types import ComplexArray, FloatArray
from lastlook.compiled.lanes import LANES, aligned
from lastlook.inversion.solver import Prediction
from lastlook.layered.grid import LogGrid
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.recursion import RECORD_ROWS, secondary_fields
from lastlook.tdem.rings import rings
from lastlook.tdem.system import MU0, System

WAVENUMBERS_PER_DECADE, FREQUENCIES_PER_DECADE, TIMES_PER_DECADE = 11, 5, 8
POLARISED_FINENESS = 4.0
"""How many times as many frequencies and times polarisable ground needs. Its spectrum is sharper:
on the usual grid, the late gates can be wrong by more than their size."""
RESISTIVITIES = 0.2, 2e4
"""The grid of wavenumbers is made for ground within this range."""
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
        to_time = frequencies.fold(omega, filtered)
        gates = -2 / np.pi * MU0 * times.fold(lags, shares / lags) @ to_time
        # This takes the real and imaginary part of each frequency in turn to Im(gates @ field).
        self._gates = np.stack([gates.imag.T, gates.real.T], axis=1).reshape(-1, len(gates))
        leak = MU0 * np.sum(shares * _filter_response(poles, lags), axis=1)

        radii, shares = rings(system.layout)
        low = 0.1 * np.sqrt(MU0 / (RESISTIVITIES[1] * max(last, first)))
        high = 4 * np.sqrt(MU0 / (RESISTIVITIES[0] * first))
        wavenumbers = LogGrid(low, high, fineness**0.25 * WAVENUMBERS_PER_DECADE)
        padding = 0, -len(wavenumbers.nodes) % LANES
        self.wavenumber = np.pad(wavenumbers.nodes, padding, "edge")
        base, j1 = libdlf.hankel.gupt_140_1997()
        weights = (shares / (2 * radii))[:, None] * base * j1
        points = (base / radii[:, None]).reshape(1, -1)
        self._loop = np.pad(wavenumbers.fold(points, weights.reshape(1, -1))[0], padding)
        # The filters delay some primary field into the gates. For a receiver loop it is unknown.
        self._primary = leak * (0 if system.layout.receiver_loop else np.sum(shares / (2 * radii)))

    def to_gates(self, field: ComplexArray) -> FloatArray:
        """Return the gates in V/(A m2), from the field with frequency as its last axis."""
        return np.asarray(field.view(float) @ self._gates)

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

    def values(
        self,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation | None = None,
    ) -> FloatArray:
        """Return the gates of one earth as ``Response`` does, without any compiled code."""
        gates = self.refined(POLARISED_FINENESS) if polarisation else self
        inductions, k = _inductions(gates.omega, resistivity, polarisation)[0], gates.wavenumber
        roots = np.sqrt(k**2 + inductions[..., None])
        admittance = roots[-1]
        for u, size in zip(roots[-2::-1], thickness[::-1], strict=True):
            tangent = np.tanh(u * size)
            admittance = u * (admittance + u * tangent) / (u + admittance * tangent)
        return np.asarray(
            gates.to_gates((k - admittance) / (k + admittance) @ gates._loop) + gates._primary
        )


def _inductions(
    omega: FloatArray, resistivity: FloatArray, polarisation: Polarisation | None
) -> tuple[ComplexArray, dict[int, ComplexArray]]:
    """Return i omega mu0 / rho by layer and frequency, and each chargeable layer's derivatives."""
    inductions, derivatives = (1j * MU0 / resistivity)[:, None] * omega, {}
    if polarisation:
        for layer in polarisation.layers.tolist():
            ratio, derivatives[layer] = polarisation.spectrum(layer, omega)
            inductions[layer] /= ratio
    return inductions, derivatives


def _recursion(
    inductions: ComplexArray, thickness: FloatArray, k: FloatArray, loop: FloatArray, rows: int
) -> ComplexArray:
    """Return the ``fields`` of ``secondary_fields``, with further rows of zeros up to ``rows``."""
    layers, frequencies = inductions.shape
    fields, counts = np.zeros((rows, frequencies, 2)), np.empty(layers, dtype=np.int64)
    pairs = inductions.view(float).reshape(layers, frequencies, 2)
    secondary_fields(
        pairs, thickness, k, loop, counts, aligned(layers, RECORD_ROWS, len(k)), fields
    )
    return fields.view(complex)[..., 0]


class Response:
    """The gates over layers with ``resistivity`` in ohm-m and ``thickness`` in metres.

    In each layer u = sqrt(k^2 + i omega mu0 / rho). The admittance Y at its top follows from Y'
    below it as u (Y' + u tanh(u h)) / (u + Y' tanh(u h)). At the surface, r = (k - Y) / (k + Y).
    In a chargeable layer, rho is complex and depends on omega.

    Attributes:
        values: The gates in V/(A m2).
        jacobian: Their derivatives with respect to the logarithms of the resistivities, then the
            thicknesses, and then m, tau and c of each chargeable layer.
    """

    def __init__(
        self,
        gates: Transient,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation | None = None,
    ) -> None:
        count = len(resistivity)
        inductions, spectra = _inductions(gates.omega, resistivity, polarisation)
        if len(thickness := np.array(thickness, dtype=float)) != count - 1:
            raise ValueError(f"{count} layers have {count - 1} thicknesses, not {len(thickness)}")
        needed = 2 * count + 3 * len(spectra)
        fields = _recursion(inductions, thickness, gates.wavenumber, gates._loop, needed)
        for index, (layer, derivatives) in enumerate(spectra.items()):
            fields[2 * count + 3 * index :][:3] = fields[1 + layer] * derivatives
        rows = gates.to_gates(fields)
        self.values: FloatArray = rows[0] + gates._primary
        self.jacobian: FloatArray = rows[1:].T


@lru_cache(maxsize=64)
def _prepared(system: System, opens: tuple[float, ...], closes: tuple[float, ...]) -> Transient:
    return Transient(system, np.array(opens), np.array(closes))


def transient(system: System, time: FloatArray, width: FloatArray) -> Transient:
    """Return the forward model for gate centres and widths in seconds. Equal ones are cached."""
    opens, closes = time - width / 2, time + width / 2
    return _prepared(replace(system, current=0.0), tuple(opens.tolist()), tuple(closes.tolist()))


@dataclass(frozen=True, eq=False)
class _Joined:
    values: FloatArray
    jacobian: FloatArray


@lru_cache(maxsize=1024)
def _plain_response(
    gates: Transient, resistivity: tuple[float, ...], thickness: tuple[float, ...]
) -> Response:
    """Return a shared response. A fifth of a search's earths recur, such as its half-spaces."""
    response = gates(np.array(resistivity), np.array(thickness))
    response.values.flags.writeable = response.jacobian.flags.writeable = False
    return response


def _joined(responses: list[Response]) -> Prediction:
    """Return the responses of all moments as one."""
    if len(responses) == 1:
        return responses[0]
    values = np.concatenate([each.values for each in responses])
    return _Joined(values, np.vstack([each.jacobian for each in responses]))


@dataclass(frozen=True)
class Moments:
    """The forward model of a whole sounding: the gates of one moment after another."""

    moments: list[Transient]

    def __call__(self, resistivity: FloatArray, thickness: FloatArray) -> Prediction:
        earth = tuple(resistivity.tolist()), tuple(thickness.tolist())
        return _joined([_plain_response(moment, *earth) for moment in self.moments])

    def polarised(
        self,
        resistivity: FloatArray,
        thickness: FloatArray,
        polarisation: Polarisation,
        fineness: float = POLARISED_FINENESS,
    ) -> Prediction:
        """Return the response of polarisable ground. A lower ``fineness`` is faster."""
        earth = resistivity, thickness, polarisation
        return _joined([Response(moment.refined(fineness), *earth) for moment in self.moments])
