"""A layered model, and how well the data resolve it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.problem import Fitted, Problem

UNRESOLVED = 10.0
"""The largest uncertainty factor. It means that the data do not bound the parameter."""
SEEN = 2.0
"""A depth is resolved if changing all below it by a factor e moves the data by this many errors."""
PELTON = {"chargeability": 1.0, "time_constant": np.inf, "exponent": 1.0}
"""The names of a polarisable layer's parameters, and the most that each can be."""


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Horizontal layers from the top down. The last is a half-space, and has no thickness.

    The parameters are the layers' values, followed by their thicknesses.

    Attributes:
        values: Each layer's resistivity in ohm-m, or shear-wave velocity in m/s.
        thickness: The thickness of each layer but the last, in metres.
        scheme: The inversion scheme. For surface waves it is the forward model, ``2d`` or ``3d``.
        factors: The factor within which each parameter lies, at one standard deviation. It is 1 for
            a fixed parameter, and 10 for one that the data do not bound.
        depth_factors: The same factor for the depth of each boundary.
        jacobian: The derivative of each reading, in units of its error, with respect to the
            logarithm of each parameter.
        resolution: The model resolution matrix of the parameters.
        depth_of_investigation: The depth in metres below which the data say little.
        smooth: The values and thicknesses of the smooth model from which this one was derived.
        quantity: What the values are: ``resistivity`` or ``vs``.
        start: The values and thicknesses from which the last fit started, or None.
        chargeability: Each layer's m in Pelton's model, from 0 to 1, or None unless a transient was
            fitted with polarisation. The values are then the resistivities at zero frequency.
        time_constant: Each layer's tau in seconds, which is NaN where m is 0, or None.
        exponent: Each layer's c, likewise.
        polarisation_factors: The uncertainty factors of m, tau and c in the chargeable layer.
    """

    values: FloatArray
    thickness: FloatArray
    scheme: str
    factors: FloatArray
    depth_factors: FloatArray
    jacobian: FloatArray
    resolution: FloatArray
    depth_of_investigation: float
    smooth: tuple[FloatArray, FloatArray]
    quantity: str = "resistivity"
    start: tuple[FloatArray, FloatArray] | None = None
    chargeability: FloatArray | None = None
    time_constant: FloatArray | None = None
    exponent: FloatArray | None = None
    polarisation_factors: FloatArray | None = None

    def _named(self, quantity: str) -> FloatArray:
        if quantity != self.quantity:
            raise AttributeError(f"this model has {self.quantity}, and no {quantity}")
        return self.values

    @property
    def vs(self) -> FloatArray:
        """The shear-wave velocities in m/s. A resistivity model raises ``AttributeError``."""
        return self._named("vs")

    @property
    def resistivity(self) -> FloatArray:
        """The resistivities in ohm-m. A velocity model raises ``AttributeError``."""
        return self._named("resistivity")

    @property
    def depth(self) -> FloatArray:
        """The depth of each boundary in metres."""
        return np.cumsum(self.thickness)

    def at(self, depth: FloatArray) -> FloatArray:
        """Return the value at each ``depth`` in metres. A boundary takes the lower layer."""
        return self.values[np.searchsorted(self.depth, depth, side="right")]

    def table(self) -> pd.DataFrame:
        """Return one row per layer, with bounds. A bound that the data do not set is NaN."""
        count = len(self.values)
        columns = {"layer": np.arange(1, count + 1), "top": np.append(0, self.depth)}
        for name, value, factor in (
            (self.quantity, self.values, self.factors[:count]),
            ("thickness", self.thickness, self.factors[count:]),
            ("bottom", self.depth, self.depth_factors),
        ):
            factor = np.where(factor < UNRESOLVED, factor, np.nan)
            bounds = {"": value, "_low": value / factor, "_high": value * factor}
            for ending, column in bounds.items():
                columns[name + ending] = np.append(column, np.nan)[:count]
        columns["resolution"] = self.resolution.diagonal()[:count]
        if self.polarisation_factors is not None:
            for (name, most), bound in zip(PELTON.items(), self.polarisation_factors, strict=True):
                value, bound = getattr(self, name), bound if bound < UNRESOLVED else np.nan
                low, high = value / bound, np.minimum(value * bound, most)
                columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
        return pd.DataFrame(columns)


def uncertainty_factors(covariance: FloatArray) -> FloatArray:
    """Return the factors of one standard deviation, from the covariance of logarithms."""
    deviation = np.sqrt(np.abs(covariance.diagonal()))
    return np.minimum(np.exp(np.minimum(deviation, 20)), UNRESOLVED)


def depth_of_investigation(problem: Problem, guide: Fitted, trusted: BoolArray) -> float:
    """Return the depth in metres at which the sensitivity to all below falls to ``SEEN``.

    The sensitivity is that of the ``trusted`` readings, in the smooth model ``guide``.
    """
    free = guide.free[: guide.count]
    jacobian = guide.solution.prediction.jacobian[trusted[problem.use]]
    seen = np.linalg.norm(np.cumsum(jacobian[:, ::-1], axis=1), axis=0)
    tops = np.append(0, np.cumsum(guide.thickness))[free]
    if not len(tops):
        return problem.depths[1]
    return float(np.interp(SEEN, np.maximum.accumulate(seen), tops[::-1]))


def appraise(
    problem: Problem, fitted: Fitted, guide: Fitted, trusted: BoolArray, scheme: str
) -> LayeredModel:
    """Return the model with its uncertainty, linearised on the ``trusted`` readings.

    The covariance is max(chi2, 1) (J'J + prior)^-1. The resolution is (J'J + penalty)^-1 J'J.
    """
    response, free, count = fitted.solution.prediction.response, fitted.free, fitted.count
    jacobian = problem.slope(response.values)[:, None] * response.jacobian
    used = jacobian[np.ix_(trusted, free)]
    normal, weak_prior = used.T @ used, np.eye(used.shape[1]) / (2 * np.log(UNRESOLVED)) ** 2
    penalty = fitted.solution.smoothing * (fitted.roughness.T @ fitted.roughness)
    chi2 = float(np.mean(problem.residuals(response.values)[trusted] ** 2))
    covariance, resolution = np.zeros((2, len(free), len(free)))
    # Thin layers are never resolved singly, so a smooth model's prior includes its smoothing.
    prior = weak_prior + (scheme == "occam") * penalty
    covariance[np.ix_(free, free)] = max(chi2, 1) * np.linalg.inv(normal + prior)
    resolution[np.ix_(free, free)] = np.linalg.solve(normal + penalty + weak_prior, normal)
    shares = np.tril(np.outer(1 / np.cumsum(fitted.thickness), fitted.thickness))
    return LayeredModel(
        fitted.values,
        fitted.thickness,
        scheme,
        uncertainty_factors(covariance),
        uncertainty_factors(shares @ covariance[count:, count:] @ shares.T),
        jacobian,
        resolution,
        depth_of_investigation(problem, guide, trusted),
        (guide.values, guide.thickness),
        start=(fitted.start[:count], fitted.start[count:]),
    )
