"""What a method hands to the layered inversion, and one fit of it from one start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lastlook.array_types import BoolArray, FloatArray
from lastlook.inversion.solver import Prediction, Schedule, Solution, solve

Forward = Callable[[FloatArray, FloatArray], Prediction]
"""From the layers' values and thicknesses. Derivatives are by the logarithms of both."""


@dataclass(frozen=True, eq=False)
class Problem:
    forward: Forward
    observed: FloatArray
    error: FloatArray
    """Relative."""
    noise: FloatArray
    """In the data's unit, and zero if unknown."""
    use: BoolArray
    """The others are predicted, and not fitted."""
    depths: tuple[float, float]
    """The shallowest and the deepest boundary that the data could tell."""
    values: tuple[float, float]
    """The least and the most that a layer can have."""

    @cached_property
    def _bend(self) -> tuple[FloatArray, FloatArray]:
        relative = np.log1p(self.error)
        size = np.abs(np.nan_to_num(self.observed))
        return relative, np.maximum(self.noise / relative, 1e-3 * size + 1e-300)

    def scaled(self, data: FloatArray) -> FloatArray:
        """Data of unit error: logarithmic where strong, and linear through the noise and zero."""
        relative, knee = self._bend
        return np.asarray(np.arcsinh(data / knee) / relative)

    def slope(self, data: FloatArray) -> FloatArray:
        relative, knee = self._bend
        return np.asarray(1 / (relative * np.hypot(knee, data)))

    def residuals(self, predicted: FloatArray) -> FloatArray:
        return self.scaled(self.observed) - self.scaled(predicted)


class Scaled:
    """A response as the solver sees it: the data in use, and the free parameters."""

    def __init__(self, problem: Problem, parameters: FloatArray, free: BoolArray) -> None:
        self.parameters, self._problem, self._free = parameters, problem, free
        count = (len(parameters) + 1) // 2
        self.response = problem.forward(parameters[:count], parameters[count:])
        self.values = problem.scaled(self.response.values)[problem.use]

    @cached_property
    def jacobian(self) -> FloatArray:
        slope = self._problem.slope(self.response.values)[:, None]
        return np.asarray((slope * self.response.jacobian)[np.ix_(self._problem.use, self._free)])


@dataclass(frozen=True, eq=False)
class Fitted:
    solution: Solution[Scaled]
    free: BoolArray
    roughness: sparse.csr_array

    @property
    def parameters(self) -> FloatArray:
        """The layers' values, then their thicknesses."""
        return self.solution.prediction.parameters

    @property
    def count(self) -> int:
        return (len(self.free) + 1) // 2

    @property
    def values(self) -> FloatArray:
        return self.parameters[: self.count]

    @property
    def thickness(self) -> FloatArray:
        return self.parameters[self.count :]

    @property
    def predicted(self) -> FloatArray:
        return self.solution.prediction.response.values


def fit(
    problem: Problem,
    start: FloatArray,
    free: BoolArray,
    schedule: Schedule,
    tether: float = 0.0,
    prior: float = 0.0,
) -> Fitted:
    """Free neighbours are kept alike, and ``tether`` holds the thicknesses near their start.

    With a ``prior``, the values are held near their start too, and so are the steps between them.
    """
    count = (len(start) + 1) // 2
    is_value, identity = np.arange(len(start)) < count, np.eye(len(start))
    steps = np.diff(identity[:count], axis=0)[free[: count - 1] & free[1:count]]
    roughness = sparse.csr_array(
        np.vstack([steps, np.where(is_value, prior, tether)[:, None] * identity])[:, free]
    )
    origin = np.where(is_value & (not prior), 1.0, start)[free]
    thinnest, thickest = problem.depths[0] / 5, 2 * problem.depths[1]
    low, high = (
        np.log(np.where(is_value[free], value, thickness) / origin)
        for value, thickness in zip(problem.values, (thinnest, thickest), strict=True)
    )

    def forward(model: FloatArray) -> Scaled:
        parameters = start.copy()
        parameters[free] = origin * np.exp(model)
        return Scaled(problem, parameters, free)

    observed = problem.scaled(problem.observed)[problem.use]
    solution = solve(
        forward,
        observed,
        np.ones_like(observed),
        np.log(start[free] / origin),
        roughness,
        schedule if free.any() else replace(schedule, iterations=0),
        bounds=(low, high),
    )
    return Fitted(solution, free, roughness)
