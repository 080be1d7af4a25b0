"""A layered model, and how well the data tell it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.problem import Fitted, Problem

UNRESOLVED = 10.0
"""The widest factor of a bound. It means that the data set none."""
SEEN = 2.0
"""Standard errors by which the data must move, if all the ground under a depth changes by e."""


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """From the top down; the last has no thickness. Parameters are values, then thicknesses."""

    values: FloatArray
    thickness: FloatArray
    scheme: str
    factors: FloatArray
    """Each parameter lies within this factor, at one standard deviation. It is 1 if fixed."""
    depth_factors: FloatArray
    jacobian: FloatArray
    """The change of each reading, in its errors, by the logarithm of each parameter."""
    resolution: FloatArray
    depth_of_investigation: float
    smooth: tuple[FloatArray, FloatArray]
    """Values and thicknesses of the smooth model that it was derived from."""
    quantity: str = "resistivity"
    """What the values are: that, in ohm-m, or ``vs`` in m/s."""

    def _named(self, quantity: str) -> FloatArray:
        if quantity != self.quantity:
            raise AttributeError(f"this model has {self.quantity}, and no {quantity}")
        return self.values

    @property
    def vs(self) -> FloatArray:
        return self._named("vs")

    @property
    def resistivity(self) -> FloatArray:
        return self._named("resistivity")

    @property
    def depth(self) -> FloatArray:
        """Of each boundary."""
        return np.cumsum(self.thickness)

    def at(self, depth: FloatArray) -> FloatArray:
        return self.values[np.searchsorted(self.depth, depth, side="right")]

    def table(self) -> pd.DataFrame:
        """One row per layer, with bounds. A bound that the data do not set is NaN."""
        count = len(self.values)
        columns = {"layer": np.arange(1, count + 1), "top": np.append(0, self.depth)}
        for name, value, factor in (
            (self.quantity, self.values, self.factors[:count]),
            ("thickness", self.thickness, self.factors[count:]),
            ("bottom", self.depth, self.depth_factors),
        ):
            factor = np.where(factor < UNRESOLVED, factor, np.nan)
            for ending, own in (("", value), ("_low", value / factor), ("_high", value * factor)):
                columns[name + ending] = np.append(own, np.nan)[:count]
        return pd.DataFrame(columns).assign(resolution=self.resolution.diagonal()[:count])


def depth_of_investigation(problem: Problem, guide: Fitted, trusted: BoolArray) -> float:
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
    """Linearised at the model, on the ``trusted`` readings."""
    response, free, count = fitted.solution.prediction.response, fitted.free, fitted.count
    jacobian = problem.slope(response.values)[:, None] * response.jacobian
    own = jacobian[np.ix_(trusted, free)]
    normal, vague = own.T @ own, np.eye(own.shape[1]) / (2 * np.log(UNRESOLVED)) ** 2
    penalty = fitted.solution.smoothing * (fitted.roughness.T @ fitted.roughness).toarray()
    chi2 = float(np.mean(problem.residuals(response.values)[trusted] ** 2))
    covariance, resolution = np.zeros((2, len(free), len(free)))
    # Thin layers are never resolved one by one, so a smooth model's bounds take its smoothness.
    prior = vague + (scheme == "occam") * penalty
    covariance[np.ix_(free, free)] = max(chi2, 1) * np.linalg.inv(normal + prior)
    resolution[np.ix_(free, free)] = np.linalg.solve(normal + penalty + vague, normal)
    shares = np.tril(np.outer(1 / np.cumsum(fitted.thickness), fitted.thickness))

    def factors(covariance: FloatArray) -> FloatArray:
        deviation = np.sqrt(np.abs(covariance.diagonal()))
        return np.minimum(np.exp(np.minimum(deviation, 20)), UNRESOLVED)

    return LayeredModel(
        fitted.values,
        fitted.thickness,
        scheme,
        factors(covariance),
        factors(shares @ covariance[count:, count:] @ shares.T),
        jacobian,
        resolution,
        depth_of_investigation(problem, guide, trusted),
        (guide.values, guide.thickness),
    )
