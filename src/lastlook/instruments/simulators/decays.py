"""The IP decays that a simulated meter records, with their noise and their faults."""

import math

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.instruments.simulators.faults import Faults

TIME_CONSTANT = 0.5
"""s. The ground's decay is exp(-sqrt(t / this)), which is close to a Cole-Cole decay."""
NOISE, LOUD_NOISE = 2e-6, 3e-4
"""V of noise in each window, and as much again in all alike. The second is for ``ip-noise``."""
LEFT_OVER, RECOVERY = 2e-3, 1.0
"""With ``polarised-electrodes``: the V that a fresh current electrode adds to the windows, and the
injections in which that falls by a factor of e."""
COUPLING, COUPLING_TIME = 2e-2, 0.025
"""With ``coupling``: the ohm of the transient in the first window, and its time constant in s."""


class Decays:
    """Turns apparent chargeabilities into windows. It remembers which electrodes were used."""

    def __init__(self, faults: Faults, random: np.random.Generator) -> None:
        self._faults, self._random = faults, random
        self._carried: dict[int, int] = {}
        """The injection in which each electrode last carried current."""
        self._injection, self._pair = 0, {0}

    def rest(self) -> None:
        """Let all electrodes recover, as they do between runs."""
        self._carried = {}

    def windows(
        self, quadrupole: list[int], reading: dict[str, float], mean: float, times: FloatArray
    ) -> FloatArray:
        """Return mV/V at these times in s, for ground that gives this ``mean`` over them."""
        if set(quadrupole[:2]) != self._pair:
            self._injection, self._pair = self._injection + 1, set(quadrupole[:2])
        self._carried |= {electrode: self._injection for electrode in self._pair if electrode}
        noise = LOUD_NOISE if self._faults.active("ip-noise") else NOISE
        volts = noise * (self._random.normal(size=len(times)) + self._random.normal())
        if self._faults.active("polarised-electrodes"):
            ago = self._injection - max(self._carried.get(e, -math.inf) for e in quadrupole[2:])
            volts += LEFT_OVER * math.exp((1 - ago) / RECOVERY) * self._random.normal()
        if self._faults.active("coupling"):
            volts += COUPLING * reading["current"] * np.exp((times[0] - times) / COUPLING_TIME)
        shape = np.exp(-np.sqrt(times / TIME_CONSTANT))
        return np.asarray(mean * shape / shape.mean() + 1000 * volts / abs(reading["voltage"]))
