"""A layered inverse problem, and a single fit of it from one starting model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.inversion.solver import Prediction, Schedule, Solution, solve

Forward = Callable[[FloatArray, FloatArray], Prediction]
"""Takes the layers' values and thicknesses. Derivatives are with respect to their logarithms."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The data of one sounding, their errors, and the forward model that predicts them."""

    forward: Forward
    observed: FloatArray
    error: FloatArray
    """The relative error of each reading."""
    noise: FloatArray
    """The absolute error in the unit of the data, or zero if it is unknown."""
    use: BoolArray
    """Which readings are fitted. The others are only predicted."""
    depths: tuple[float, float]
    """The shallowest and the deepest boundary that the data could resolve, in metres."""
    values: tuple[float, float]
    """The lower and the upper limit of a layer's value."""

    @cached_property
    def _scaling(self) -> tuple[FloatArray, FloatArray]:
        """The logarithmic error, and the size of data at which ``scaled`` turns linear."""
        relative = np.log1p(self.error)
        size = np.abs(np.nan_to_num(self.observed))
        return relative, np.maximum(self.noise / relative, 1e-3 * size + 1e-300)

    def scaled(self, data: FloatArray) -> FloatArray:
        """Transform data to unit error with arcsinh: logarithmic if strong, linear near zero."""
        relative, knee = self._scaling
        return np.asarray(np.arcsinh(data / knee) / relative)

    def slope(self, data: FloatArray) -> FloatArray:
        """Return the derivative of ``scaled`` at these data."""
        relative, knee = self._scaling
        return np.asarray(1 / (relative * np.hypot(knee, data)))

    def residuals(self, predicted: FloatArray) -> FloatArray:
        """Return observed minus predicted data, in units of their errors."""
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
        return (
            (slope * self.response.jacobian).compress(self._problem.use, 0).compress(self._free, 1)
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    """The result of one fit. ``free`` marks the parameters that were not fixed."""

    solution: Solution[Scaled]
    free: BoolArray
    roughness: FloatArray
    start: FloatArray
    """This and the following are the arguments that ``fit`` was given."""
    schedule: Schedule
    thickness_weight: float
    prior: float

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


def with_fixed(start: FloatArray, fixed: dict[int, float]) -> tuple[FloatArray, BoolArray]:
    """Return the start with the fixed values set by index, and which parameters stay free."""
    start, free = start.copy(), np.ones(len(start), dtype=bool)
    for index, value in fixed.items():
        start[index], free[index] = value, False
    return start, free


def fit(
    problem: Problem,
    start: FloatArray,
    free: BoolArray,
    schedule: Schedule,
    thickness_weight: float = 0.0,
    prior: float = 0.0,
) -> Fitted:
    """Fit the ``free`` parameters from ``start``, penalising steps between neighbouring layers.

    ``thickness_weight`` holds the thicknesses near their start. A ``prior`` weight holds the values
    near their start too, and then the penalty is on changes of the steps from the start's.
    """
    count = (len(start) + 1) // 2
    is_value, identity = np.arange(len(start)) < count, np.eye(len(start))
    steps = (identity[1:count] - identity[: count - 1])[free[: count - 1] & free[1:count]]
    damping = np.where(is_value, prior, thickness_weight)[:, None] * identity
    roughness = np.concatenate([steps, damping])[:, free]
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
    error, model = np.ones_like(observed), np.log(start[free] / origin)
    schedule = schedule if free.any() else replace(schedule, iterations=0)
    solution = solve(forward, observed, error, model, roughness, schedule, bounds=(low, high))
    return Fitted(solution, free, roughness, start, schedule, thickness_weight, prior)
