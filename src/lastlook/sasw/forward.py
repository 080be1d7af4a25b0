"""Phase velocities of a layered earth: of its Rayleigh modes, or as receivers measure them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.progress import Progress, announcing_compilation
from lastlook.sasw.elastic import elastic_of
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.wavefield import Displacement, Wavefield

STEP = 0.01
"""The step in the logarithm of Vs, for derivatives by finite differences."""


def prepare(progress: Progress) -> None:
    """Load disba. numba compiles it on its first use ever, and keeps the result on disk."""
    with announcing_compilation(progress):
        phase_velocity(np.array([10.0]), np.array([100.0, 200.0]), np.ones(1), WaveOptions())


def phase_velocity(
    frequency: FloatArray,
    vs: FloatArray,
    thickness: FloatArray,
    options: WaveOptions,
    mode: int = 0,
) -> FloatArray:
    """Return a Rayleigh mode's phase velocity in m/s, or NaN without a root.

    ``frequency`` is in Hz, ``vs`` in m/s and ``thickness`` in metres. Mode 0 is the fundamental. A
    higher mode has no root under its cut-off frequency. disba finds the roots with Dunkin's matrix
    method.
    """
    from disba import DispersionError, PhaseDispersion

    periods, where = np.unique(1 / frequency, return_inverse=True)
    # A mode leaks into a half-space that is slower than it, so a fast one is added far below.
    layers = np.append(thickness, [2 * vs.max() * periods[-1], 0.0])
    # disba expects km/s, and treats a layer under 0.01 as water. So the model is given in units of
    # its lowest velocity.
    unit, elastic = vs.min(), elastic_of(thickness, options)
    speeds = np.append(vs, 1.01 * vs.max()) / unit
    ratio, density = (np.append(each, each[-1]) for each in (elastic.vp_over_vs, elastic.density))
    roots = PhaseDispersion(layers / unit, speeds * ratio, speeds, density / density[0], dc=0.01)

    def roots_at(wanted: FloatArray) -> FloatArray:
        with suppress(DispersionError, ZeroDivisionError):
            found = roots(wanted, mode).velocity
            if mode or len(found) == len(wanted):
                return np.append(found, np.full(len(wanted) - len(found), np.nan))
        # Following the root from period to period loses it where it turns back.
        if len(wanted) == 1:
            return wanted * np.nan
        return np.concatenate([roots_at(period) for period in wanted[:, None]])

    found = unit * roots_at(periods)[where]
    # A higher mode that is faster than every layer belongs to the half-space that was added.
    return np.where(found > vs.max(), np.nan, found) if mode else np.asarray(found)


def _without_thickness(by_vs: FloatArray) -> FloatArray:
    """Return the derivatives with columns of zeros added for the thicknesses."""
    return np.hstack([by_vs, np.zeros((len(by_vs), by_vs.shape[1] - 1))])


@dataclass(frozen=True)
class Mode:
    """The response of the 2-D model. Thicknesses are always fixed, and have no derivative.

    ``modes`` has the mode of each frequency, and by default all are the fundamental. Under its
    cut-off a higher mode has the highest Vs, which it has at the cut-off.
    """

    frequency: FloatArray
    options: WaveOptions
    vs: FloatArray
    thickness: FloatArray
    modes: IntArray | None = None

    def _velocity(self, vs: FloatArray) -> FloatArray:
        modes = np.zeros(len(self.frequency), dtype=int) if self.modes is None else self.modes
        found = np.empty(len(modes))
        for mode in np.unique(modes).tolist():
            hertz = self.frequency[modes == mode]
            roots = phase_velocity(hertz, vs, self.thickness, self.options, mode)
            found[modes == mode] = np.nan_to_num(roots, nan=vs.max()) if mode else roots
        return found

    @cached_property
    def values(self) -> FloatArray:
        return self._velocity(self.vs)

    @cached_property
    def jacobian(self) -> FloatArray:
        stiffer = self.vs * np.exp(STEP * np.eye(len(self.vs)))
        moved = [self._velocity(vs) for vs in stiffer]
        change = np.nan_to_num((np.transpose(moved) - self.values[:, None]) / STEP)
        # A larger change is a jump to another mode, and not a derivative.
        return _without_thickness(np.clip(change, 0, 3 * self.values[:, None]))


class Receivers:
    """The 3-D model: the velocity from the slope of the phase across each point's receivers.

    Each point has a ``frequency`` in Hz, a measured ``velocity`` in m/s and ``offsets`` in metres.
    ``speeds`` are the lowest and the highest Vs that a model can have.
    """

    def __init__(
        self,
        frequency: FloatArray,
        velocity: FloatArray,
        offsets: list[FloatArray],
        speeds: tuple[float, float],
        options: WaveOptions,
    ) -> None:
        self.omega, self.offsets = 2 * np.pi * frequency, offsets
        self.k = self.omega / velocity
        self._field = Wavefield(frequency, offsets, speeds, options)

    def __call__(self, vs: FloatArray, thickness: FloatArray) -> "Apparent":
        return Apparent(self, self._field(vs, thickness))


class Apparent:
    """The response of the 3-D model, in m/s.

    It is the peak of the phase-shift transform that lies next to the measured wavenumber.
    """

    def __init__(self, receivers: Receivers, motion: Displacement) -> None:
        self._motion, self._slopes, found = motion, [], []
        for k, r, field in zip(receivers.k, receivers.offsets, motion.values, strict=True):
            centred = r - r.mean()
            trials = k + np.linspace(-np.pi, np.pi, 33) / np.ptp(r)
            phasors = field / np.abs(field) * np.exp(1j * np.outer(trials, centred))
            best = np.abs(phasors.sum(axis=1)).argmax()
            off = np.angle(phasors[best] * phasors[best].sum().conjugate())
            curvature = max(np.cos(off) @ centred**2, 0.2 * centred @ centred)
            found.append(max(trials[best] - np.sin(off) @ centred / curvature, 0.1 * k))
            self._slopes.append(np.cos(off) * centred / curvature / found[-1])
        self.values = receivers.omega / np.array(found)

    @cached_property
    def jacobian(self) -> FloatArray:
        rows = zip(self._slopes, self._motion.values, self._motion.derivatives, strict=True)
        relative = [slope @ (change / field[:, None]).imag for slope, field, change in rows]
        return _without_thickness(self.values[:, None] * relative)
