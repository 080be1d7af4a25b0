"""Pelton's model of a resistivity that depends on frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastlook.array_types import ComplexArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Polarisation:
    """The polarisation of each layer: rho (1 - m (1 - 1 / (1 + (i omega tau)^c))).

    rho is the resistivity at zero frequency. Where m is zero, tau and c are not used.
    """

    chargeability: FloatArray
    """m, from 0 to under 1."""
    time_constant: FloatArray
    """tau, in seconds."""
    exponent: FloatArray
    """c, over 0 and up to 1."""

    @classmethod
    def of_layer(cls, count: int, layer: int, m: float, tau: float, c: float) -> "Polarisation":
        """Return ``count`` layers, of which only the one with index ``layer`` is chargeable."""
        at = np.arange(count) == layer
        return cls(np.where(at, m, 0.0), np.where(at, tau, np.nan), np.where(at, c, np.nan))

    @cached_property
    def layers(self) -> IntArray:
        """The indices of the chargeable layers."""
        return np.flatnonzero(self.chargeability > 0)

    def spectrum(self, layer: int, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Return a layer's resistivity over rho at ``omega`` in rad/s, and three derivatives.

        They are those of its logarithm, with respect to the logarithms of m, tau and c.
        """
        m, c = self.chargeability[layer], self.exponent[layer]
        argument = np.log(1j * omega * self.time_constant[layer])
        relaxed = 1 / (1 + np.exp(c * argument))
        ratio, by_tau = 1 - m * (1 - relaxed), -m * c * relaxed * (1 - relaxed)
        return ratio, np.array([ratio - 1, by_tau, by_tau * argument]) / ratio
