"""Fits log resistivities to the log resistances of a line."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.model import ForwardModel, Response
from lastlook.ert.inversion.layering import layered_model, misses_first_level
from lastlook.ert.thresholds import HOPELESS_MISFIT, MISFIT_BAD, MISFIT_SUSPECT
from lastlook.inversion.banded import Banded
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_cost, spread
from lastlook.inversion.solver import Schedule, Solution, solve
from lastlook.inversion.validation import SCALE_RANGE, Validation, cross_validate
from lastlook.layered.steering import AUTOMATIC, Steering
from lastlook.progress import Progress, silent

FEWEST_READINGS = 10
ROUGH_FIT = 0.15
"""The typical log residual of a model that has the broad shape of the ground, but no detail."""
MISFIT_UNDER_WATER = 0.1
"""The chi2 at which a fit under water ends. Water that conducts well carries most of the current,
so the readings are weak, and are met within their errors while the ground is still far off."""
NORMAL_DECILE = 1.645
"""The standard deviations that a tenth of normal errors exceed."""
WORST_RESIDUAL = 3.0
"""The largest log residual, a factor of twenty. A prediction of the wrong sign also gets it."""


def log_residual(observed: FloatArray, predicted: FloatArray) -> FloatArray:
    """Return ln(observed / predicted), limited to plus or minus ``WORST_RESIDUAL``."""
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
    """The model and the smoothing from which an inversion continues an earlier one."""

    resistivity: FloatArray
    smoothing: float
    iterations: int = 0
    """The number of iterations that count as already made."""


class CostLimitError(Exception):
    """The cost after the first step is too high for the inversion to be worth finishing."""


@dataclass(frozen=True)
class Prediction:
    """The ``values`` that a model predicts for the solver, with their Jacobian on demand."""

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
    """Which observations were not left out because of a bad electrode."""
    fitted: BoolArray
    """Which observations are trusted and have the usual sign."""
    solution: Solution[Prediction]
    early_poles: FloatArray
    """Pole-pole resistances of a smooth, early model, which no fault has distorted yet."""
    first_cost: float
    """The readings' cost after one step from uniform ground; infinite if it started elsewhere."""
    last_jacobian: Banded | None = None
    """The Jacobian from which the last step was taken, if any was."""
    finished: float = field(default_factory=time.perf_counter)

    @property
    def response(self) -> Response:
        return self.solution.prediction.response

    @property
    def line(self) -> ForwardModel:
        return self.response.line

    @property
    def surface_line(self) -> LineModel:
        """The forward model, for the searches that only a surface line has."""
        assert isinstance(self.line, LineModel)
        return self.line

    @property
    def jacobian(self) -> Banded:
        """The Jacobian of the fitted observations."""
        return self.solution.prediction.jacobian

    @property
    def coverage(self) -> FloatArray:
        """The summed absolute sensitivity of each cell, from the Jacobian of the last step."""
        return (self.last_jacobian or self.jacobian).coverage(self.inliers[self.fitted])

    @cached_property
    def predicted(self) -> FloatArray:
        """The model's resistance for each observation."""
        return self.response.resistances(self.observations.quadrupoles)

    @cached_property
    def residual(self) -> FloatArray:
        """The log residual of each observation."""
        return log_residual(self.observations.resistance, self.predicted)

    @cached_property
    def validation(self) -> Validation:
        """The leave-one-out validation of the fitted observations."""
        residual, error = self.residual[self.fitted], self.observations.error[self.fitted]
        model, roughness = self.solution.model, self.line.roughness
        return cross_validate(self.jacobian, residual, error, model, roughness)

    @cached_property
    def left_out_residual(self) -> FloatArray:
        """The log residual of each observation against what the others predict for it."""
        residual = self.residual.copy()
        residual[self.fitted] = self.validation.residual
        return residual

    @property
    def typical_misfit(self) -> float:
        """The robust standard deviation of the log residuals."""
        return spread(self.residual)

    @property
    def is_hopeless(self) -> bool:
        """Whether the model fits too badly to say anything about readings or electrodes."""
        return self.typical_misfit > HOPELESS_MISFIT

    def _exceeds(self, errors: float, deviations: float) -> BoolArray:
        """Return which leave-one-out residuals exceed so many errors and so many deviations."""
        deviation = self.observations.error * max(1.0, self.validation.scale)
        deviation[self.fitted] = self.validation.deviation
        residual, score = self.left_out_residual, self.left_out_residual / deviation
        return (np.abs(residual) > errors * self.observations.error) & (np.abs(score) > deviations)

    @property
    def inliers(self) -> BoolArray:
        """Which observations the model fits. Unlike ``outliers``, this needs no validation."""
        misses = self.residual / self.observations.error
        return np.abs(misses) < INLIER_LIMIT * min(max(spread(misses), 1), SCALE_RANGE[1])

    @property
    def outliers(self) -> BoolArray:
        """Which observations no plausible ground explains."""
        errors, deviations = MISFIT_BAD
        if self.line.is_coarse:
            # A coarse model fits some places far worse than the rest, and a median hides that.
            score = np.abs(self.validation.residual / self.validation.deviation)
            deviations *= float(np.clip(np.quantile(score, 0.9) / NORMAL_DECILE, 1, 2))
        return self._exceeds(errors, deviations)

    @property
    def doubtful(self) -> BoolArray:
        """Which observations fit badly enough to be suspect. They include the outliers."""
        return self._exceeds(*MISFIT_SUSPECT)


def has_usual_sign(line: ForwardModel, observations: Observations) -> BoolArray:
    """Return whether each resistance has the sign that uniform ground would give it."""
    return observations.resistance * line.uniform(observations.quadrupoles) > 0


def fit_line(
    line: ForwardModel,
    observations: Observations,
    trusted: BoolArray | None = None,
    progress: Progress = silent,
    start: Start | None = None,
    cost_limit: float = np.inf,
    steering: Steering = AUTOMATIC,
) -> LineFit:
    """Invert the ``trusted`` observations of the usual sign, from ``start`` or uniform ground.

    Raises ``CostLimitError`` if the readings' cost after the first step is over ``cost_limit``.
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

    def forward(model: FloatArray) -> Prediction:
        response = line.simulate(np.exp(model), background)
        residual = log_residual(resistance, response.resistances(quadrupoles))
        steps.append((spread(residual), response.poles))
        costs.append(float(cauchy_cost(residual / (2 * error)).mean()))
        if len(costs) == 2 and costs[0] > costs[1] > cost_limit:
            raise CostLimitError
        return Prediction(response, quadrupoles, observed - residual)

    is_from_uniform = start is None
    start = start or Start(np.full(line.cell_count, background), Schedule.smoothing)
    # On a short line the first level is half of the readings, and a uniform ground fits it alone.
    schedule, model = Schedule(start.smoothing, most_outliers=1 / 3), np.log(start.resistivity)
    if line.water_cells is not None:
        schedule = replace(schedule, target_misfit=MISFIT_UNDER_WATER)
    schedule = steering.applied_to(schedule)
    solution = solve(forward, observed, error, model, line.roughness, schedule, progress)
    is_automatic = is_from_uniform and not steering
    if is_automatic and misses_first_level(line, quadrupoles, solution.residuals * error):
        del steps[:]
        model = layered_model(line, forward, observed, error, background)
        schedule = replace(schedule, smoothing=schedule.least_smoothing)
        again = solve(forward, observed, error, model, line.roughness, schedule, progress)
        solution = min(solution, again, key=lambda each: cauchy_cost(each.residuals).sum())
    rough_fit = max(ROUGH_FIT, 2 * min(miss for miss, _ in steps))
    early = next((poles for miss, poles in steps[2:] if miss <= rough_fit), steps[-1][1])
    # The fields of the model before the last step take much memory, and are not needed again.
    last = solution.before.jacobian if solution.before else None
    solution = replace(solution, iterations=start.iterations + solution.iterations, before=None)
    first_cost = costs[1] if is_from_uniform else np.inf
    return LineFit(observations, trusted, fitted, solution, early, first_cost, last)
