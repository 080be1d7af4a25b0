"""Inverts without a starting model: a half-space, then a smooth model, then a few layers.

The smooth model is called ``guide`` where it gives the starting models for the few layers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.inversion.robust import spread
from lastlook.inversion.solver import Schedule
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem, fit, with_fixed
from lastlook.layered.steering import AUTOMATIC, Steering

SMOOTH_LAYERS, MOST_CHOSEN = 25, 6
SMOOTH = Schedule(smoothing=40, least_smoothing=0.5, cooling=2, iterations=15, least_progress=0.02)
"""For 25 layers. It stops at the noise level, so its model is about the smoothest that fits."""
FEW = Schedule(0.4, 0.4, target_misfit=0, least_progress=5e-4, iterations=25, damping=1.0)
"""For a few layers. The smoothing expects neighbours to differ by a factor of about 5."""
THICKNESS_WEIGHT = 1.5
"""Holds a thickness within a factor of about 3 of its start, where the data say nothing."""
CUTS = 0.25, 0.5, 0.75
FINEST = 0.5
"""A fit closer than this fraction of the stated error does not justify another layer."""
EQUIVALENT = 2.0
"""Models whose cost is within this of the lowest are equivalent."""
TRIAL_ITERATIONS = 3
"""Iterations after which only the best of several starts goes on."""


def half_space(problem: Problem) -> float:
    """Return the value of the uniform ground that fits best, by a grid search in the L1 norm."""

    def misfit(value: float) -> float:
        predicted = problem.forward(np.array([value]), np.empty(0)).values
        return float(np.abs(problem.residuals(predicted)[problem.use]).sum())

    low, high = problem.values
    return float(min(np.geomspace(2 * low, high / 2, 17), key=misfit))


def smooth(problem: Problem, options: Options, steering: Steering = AUTOMATIC) -> Fitted:
    """Return the smooth (Occam) model, below any top layers of fixed thickness."""
    count = (options.layers if options.scheme == "occam" else None) or SMOOTH_LAYERS
    known = options.top_thicknesses
    top, bottom = problem.depths
    added = count - len(known) - 1
    depths = (np.geomspace(1, 1 + bottom / top / 4, added + 1) - 1) * 4 * top
    if bottom / top > 4 * added:  # Otherwise the first layer would be thicker than ``top``.
        depths = np.append(0, np.geomspace(top, bottom, added))
    values = np.full(count, half_space(problem))
    fixed = options.places(count, len(known) + (options.scheme == "occam"))
    parameters, free = with_fixed(np.concatenate([values, known, np.diff(depths)]), fixed)
    free[count:] = False
    finer = count / SMOOTH_LAYERS
    first, least = finer * SMOOTH.smoothing, finer * SMOOTH.least_smoothing
    robust = options.scheme == "robust"
    schedule = replace(SMOOTH, smoothing=first, least_smoothing=least, robust=robust)
    return fit(problem, parameters, free, steering.applied_to(schedule))


def _blocks(model: Fitted, count: int) -> FloatArray:
    """Return the parameters of the ``count`` layers that are closest to a smooth model.

    Dynamic programming minimises the variance of the logarithms within the layers, weighted by the
    sensitivity of the data.
    """
    logs, total = np.log(model.values), model.count
    weights = np.ones(total)
    seen = np.linalg.norm(model.solution.prediction.jacobian, axis=0)
    weights[model.free[:total]] = np.clip(seen, 0.02, 1)
    sums = [np.append(0, np.cumsum(weights * logs**power)) for power in range(3)]
    mass, first, second = (each - each[:, None] for each in sums)
    mean = first / np.where(mass > 0, mass, 1)
    scatter = np.where(mass > 0, second - first * mean, np.inf)
    best, cuts = scatter[0], []
    for _ in range(count - 1):
        costs = best[:, None] + scatter
        best = costs.min(axis=0)
        cuts.append(costs.argmin(axis=0))
    edges = [total]
    for cut in reversed(cuts):
        edges.insert(0, cut[edges[0]])
    tops = np.array([0, *edges[:-1]])
    depth = np.append(0, np.cumsum(model.thickness))
    return np.concatenate([np.exp(mean[tops, edges]), np.diff(depth[tops])])


def _splits(model: Fitted, guide: Fitted, depths: tuple[float, float]) -> Iterator[FloatArray]:
    """Yield starts with one more layer: each layer cut in two, with the smooth model's trend."""
    tops = np.append(0, np.cumsum(model.thickness))
    bottoms = np.append(tops[1:], 3 * tops[-1] or depths[1] / 2)
    guide_depth = np.cumsum(guide.thickness)
    for layer, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        for cut in top + (bottom - top) * np.array(CUTS):
            middles = [(top + cut) / 2, (cut + bottom) / 2]
            upper, lower = guide.values[np.searchsorted(guide_depth, middles)]
            values = np.insert(model.values, layer, model.values[layer])
            values[layer : layer + 2] *= (upper / lower) ** np.array([0.25, -0.25])
            yield np.concatenate([values, np.diff(np.insert(tops, layer + 1, cut))])


class _Search:
    """Fits models of a few layers from several starts, and chooses among them."""

    def __init__(
        self, problem: Problem, options: Options, guide: Fitted, steering: Steering
    ) -> None:
        self._problem, self._options, self._guide = problem, options, guide
        self._plain = options.scheme == "marquardt"
        smoothing = 0.0 if self._plain else FEW.smoothing
        robust = options.scheme == "robust"
        schedule = replace(FEW, smoothing=smoothing, least_smoothing=smoothing, robust=robust)
        self._schedule = steering.applied_to(schedule)
        self._scale = max(1.0, spread(guide.solution.residuals))

    def cost(self, model: Fitted) -> float:
        """Return -2 ln(probability). The cost excludes the thickness regularisation."""
        steps = float(np.sum(np.diff(np.log(model.values)) ** 2))
        misfit = model.solution.cost(0, self._scale, self._schedule.robust)
        return misfit + self._schedule.smoothing * steps

    def preferred(self, models: Sequence[Fitted]) -> Fitted:
        """Choose by the Bayesian information criterion, at the variance of the closest fit.

        It uses least squares without the outliers, since a robust cost would hide a missing layer.
        """
        guide = self._guide.solution.residuals
        inliers = np.abs(guide) < (3 * self._scale if self._schedule.robust else np.inf)
        data = int(inliers.sum())

        def squares(model: Fitted) -> float:
            return float(np.sum(model.solution.residuals[inliers] ** 2))

        variance = min(squares(fitted) / max(data - fitted.free.sum(), 1) for fitted in models)
        variance = max(min(variance, 1.5 * squares(self._guide) / data), FINEST**2)
        return min(models, key=lambda m: squares(m) / variance + m.free.sum() * np.log(data))

    def _from(self, start: FloatArray, iterations: int = FEW.iterations) -> Fitted:
        start, free = with_fixed(start, self._options.places((len(start) + 1) // 2))
        schedule = replace(self._schedule, iterations=iterations)
        return fit(self._problem, start, free, schedule, THICKNESS_WEIGHT)

    def _starts(self, count: int, fewer: Fitted | None) -> list[FloatArray]:
        more = _splits(fewer, self._guide, self._problem.depths) if fewer else ()
        return [_blocks(self._guide, count), *more]

    def quick(self, count: int, fewer: Fitted | None) -> Fitted:
        """Try each start briefly, and finish the best. ``fewer`` is a model with one layer less."""
        tried = (self._from(start, TRIAL_ITERATIONS) for start in self._starts(count, fewer))
        return self._from(min(tried, key=self.cost).parameters)

    def central(self, count: int, fewer: Fitted | None, known: Sequence[Fitted] = ()) -> Fitted:
        """Return, of the equivalent models, the one nearest to the weighted mean of all."""
        models = [*known, *map(self._from, self._starts(count, fewer))]
        costs = np.array([self.cost(model) for model in models])
        if self._plain:
            return models[costs.argmin()]
        costs -= costs.min()
        logs = np.log([model.parameters for model in models])
        mean = np.average(logs, axis=0, weights=np.exp(-costs / 2))
        apart = np.sum((logs - mean) ** 2, axis=1)
        return models[np.where(costs < EQUIVALENT, apart, np.inf).argmin()]


def few_layers(
    problem: Problem, options: Options, guide: Fitted, steering: Steering = AUTOMATIC
) -> Fitted:
    """Return a model with the number of layers asked for, or else the best number by the BIC."""
    search, least = _Search(problem, options, guide, steering), options.least_layers
    if count := options.layers:
        return search.central(count, search.quick(count - 1, None) if count > least else None)
    data = int(problem.use.sum())
    models: dict[int, Fitted] = {}
    for count in range(least, max(least, min(MOST_CHOSEN, (data + 1) // 2)) + 1):
        models[count] = search.quick(count, models.get(count - 1))
        best = search.preferred(list(models.values()))
        if count > best.count + 1:
            break
    return search.central(best.count, models.get(best.count - 1), [best])
