"""Fitting a line's readings: logarithms of resistances against logarithms of resistivity."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.forward import LineModel, Response
from lastlook.ert.thresholds import HOPELESS_MISFIT, MISFIT_BAD, MISFIT_SUSPECT
from lastlook.inversion.banded import Banded
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_cost, spread
from lastlook.inversion.solver import Schedule, Solution, solve
from lastlook.inversion.validation import SCALE_RANGE, Validation, cross_validate
from lastlook.progress import Progress, silent

FEWEST_READINGS = 10
ROUGH_FIT = 0.15
"""The typical miss at which a model has the broad shape of the ground, and no detail yet."""
WORST_RESIDUAL = 3.0
"""A factor of twenty. Beyond it, or with the wrong sign, a prediction is simply wrong."""


def log_residual(observed: FloatArray, predicted: FloatArray) -> FloatArray:
    """ln(observed / predicted), held within the worst residual."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = observed / predicted
        residual = np.log(np.where(ratio > 0, ratio, np.inf))
    return np.asarray(np.clip(residual, -WORST_RESIDUAL, WORST_RESIDUAL))


@dataclass(frozen=True)
class Observations:
    """Readings with a finite value and geometric factor, and their errors in logarithms."""

    quadrupoles: IntArray
    resistance: FloatArray
    error: FloatArray


@dataclass(frozen=True)
class Start:
    """Where an inversion takes up an earlier one."""

    resistivity: FloatArray
    smoothing: float
    iterations: int = 0
    """Those that count as already made."""


class OutdoneError(Exception):
    """The first step has left the fit too far behind its rival."""


@dataclass(frozen=True)
class _Prediction:
    response: Response
    quadrupoles: IntArray
    values: FloatArray

    @cached_property
    def jacobian(self) -> Banded:
        return self.response.line.log_jacobian(self.response, self.quadrupoles)


@dataclass(frozen=True)
class LineFit:
    """A model of a line. Arrays run over all the observations, whether they were fitted or not."""

    observations: Observations
    trusted: BoolArray
    fitted: BoolArray
    solution: Solution[_Prediction]
    early_poles: FloatArray
    """Pole-pole resistances of a smooth, early model, which no fault has had time to bend."""
    first_cost: float
    """The readings' cost after one step from uniform ground; infinite if it started elsewhere."""
    finished: float = field(default_factory=time.perf_counter)

    @property
    def response(self) -> Response:
        return self.solution.prediction.response

    @property
    def line(self) -> LineModel:
        return self.response.line

    @property
    def jacobian(self) -> Banded:
        """Of the fitted observations alone."""
        return self.solution.prediction.jacobian

    @property
    def coverage(self) -> FloatArray:
        """Summed absolute sensitivity by cell. That which the last step was taken with will do."""
        last = self.solution.before or self.solution.prediction
        return last.jacobian.coverage(self.inliers[self.fitted])

    @cached_property
    def residual(self) -> FloatArray:
        predicted = self.response.resistances(self.observations.quadrupoles)
        return log_residual(self.observations.resistance, predicted)

    @cached_property
    def validation(self) -> Validation:
        """Of the fitted observations alone."""
        error = self.observations.error[self.fitted]
        residual = self.residual[self.fitted]
        return cross_validate(
            self.jacobian, residual, error, self.solution.model, self.line.roughness
        )

    @cached_property
    def left_out_residual(self) -> FloatArray:
        """The log residual of each observation against what the others predict for it."""
        residual = self.residual.copy()
        residual[self.fitted] = self.validation.residual
        return residual

    @property
    def typical_misfit(self) -> float:
        return spread(self.residual)

    @property
    def is_hopeless(self) -> bool:
        """The model says nothing about single readings or electrodes."""
        return self.typical_misfit > HOPELESS_MISFIT

    def _exceeds(self, errors: float, deviations: float) -> BoolArray:
        """Observations that miss by this many errors, and also by this many deviations."""
        deviation = self.observations.error * max(1.0, self.validation.scale)
        deviation[self.fitted] = self.validation.deviation
        residual, score = self.left_out_residual, self.left_out_residual / deviation
        return (np.abs(residual) > errors * self.observations.error) & (np.abs(score) > deviations)

    @property
    def inliers(self) -> BoolArray:
        """Those that the model follows. Unlike ``outliers``, this needs no validation."""
        misses = self.residual / self.observations.error
        return np.abs(misses) < INLIER_LIMIT * min(max(spread(misses), 1), SCALE_RANGE[1])

    @property
    def outliers(self) -> BoolArray:
        """No plausible ground explains these."""
        return self._exceeds(*MISFIT_BAD)

    @property
    def doubtful(self) -> BoolArray:
        return self._exceeds(*MISFIT_SUSPECT)


def has_usual_sign(line: LineModel, observations: Observations) -> BoolArray:
    """Whether each resistance has the sign that uniform ground would give it."""
    return observations.resistance * line.uniform(observations.quadrupoles) > 0


def fit_line(
    line: LineModel,
    observations: Observations,
    trusted: BoolArray | None = None,
    progress: Progress = silent,
    start: Start | None = None,
    give_up_over: float = np.inf,
) -> LineFit:
    """Invert the ``trusted`` observations of the usual sign, from ``start`` or uniform ground.

    Raises ``OutdoneError`` if the readings' cost after the first step is over ``give_up_over``.
    """
    if trusted is None:
        trusted = np.ones(len(observations.resistance), dtype=bool)
    fitted = trusted & has_usual_sign(line, observations)
    quadrupoles, resistance = observations.quadrupoles[fitted], observations.resistance[fitted]
    observed = np.log(np.abs(resistance))
    background = float(np.median(resistance / line.uniform(quadrupoles)))

    error = observations.error[fitted]
    costs: list[float] = []
    steps: list[tuple[float, FloatArray]] = []

    def forward(model: FloatArray) -> _Prediction:
        response = line.simulate(np.exp(model), background)
        residual = log_residual(resistance, response.resistances(quadrupoles))
        steps.append((spread(residual), response.poles))
        costs.append(float(cauchy_cost(residual / (2 * error)).mean()))
        if len(costs) == 2 and costs[0] > costs[1] > give_up_over:
            raise OutdoneError
        return _Prediction(response, quadrupoles, observed - residual)

    is_from_uniform = start is None
    start = start or Start(np.full(line.cells.count, background), Schedule.smoothing)
    model, schedule = np.log(start.resistivity), Schedule(start.smoothing)
    solution = solve(forward, observed, error, model, line.roughness, schedule, progress)
    rough_fit = max(ROUGH_FIT, 2 * min(miss for miss, _ in steps))
    early = next((poles for miss, poles in steps[2:] if miss <= rough_fit), steps[-1][1])
    solution = replace(solution, iterations=start.iterations + solution.iterations)
    first_cost = costs[1] if is_from_uniform else np.inf
    return LineFit(observations, trusted, fitted, solution, early, first_cost)
