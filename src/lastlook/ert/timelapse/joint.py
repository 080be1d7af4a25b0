"""Inverts three or more visits together, smooth in time as in space.

The unknowns are each later visit's change of log resistivity since the base. The penalty acts on
the step from one visit to the next. The errors that a quadrupole has on every visit are one more
unknown, its offset, so a reading counts if any two visits have it.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.model import ForwardModel
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import LineFit, log_residual
from lastlook.ert.survey import ROLES
from lastlook.ert.timelapse.pairs import (
    SCHEDULE,
    Pair,
    Visit,
    change_roughness,
    changed_response,
    fit_of,
)
from lastlook.ert.timelapse.result import Change
from lastlook.inversion.repeated import Repeated, RepeatedEquations
from lastlook.inversion.robust import cauchy_weights, inlier_misfit, spread
from lastlook.inversion.solver import Solution, solve
from lastlook.progress import Progress, portion

QUIET_STEP = 0.03
"""The step of log resistivity between visits above which the penalty on it is relaxed."""
EDGE_CELLS = 5.0
"""A difference between neighbouring cells counts as the edge of a step this many times as large."""
LEAST_COVERED = 0.25
"""The share of the base's sensitivity to a cell below which a pair says nothing about that cell."""
DRAWS = 16
"""The number of draws of noise. They give the standard deviation of a change to about 18 %."""


@dataclass(frozen=True, eq=False)
class _Series:
    """The readings that at least two visits have, visit by visit, and the base's model."""

    fit: LineFit
    quadrupoles: IntArray
    observed: FloatArray
    """The logarithm of each resistance's size."""
    noise: FloatArray
    groups: IntArray
    """The number of each reading's quadrupole."""
    visit: IntArray
    """The number of each reading's visit. The base is 0."""

    @classmethod
    def of(cls, fit: LineFit, visits: Sequence[Visit], pairs: Sequence[Pair]) -> "_Series":
        tables = [visit.table.rename_axis("key") for visit in visits]
        table = pd.concat(tables, keys=range(len(visits)), names=["visit"]).reset_index()
        # The mesh has only the base's electrodes. A change of sign is no ratio.
        is_meshed = table[ROLES].isin([0, *fit.line.order, *tables[0][ROLES].to_numpy().flat])
        table = table[is_meshed.all(axis=1)].assign(sign=lambda rows: np.sign(rows["value"]))
        table = table[table.duplicated(["key", "sign"], keep=False) & (table["sign"] != 0)]
        visit = table["visit"].to_numpy(int)
        model_errors = np.array([0, *(pair.model_error for pair in pairs)])
        return cls(
            fit,
            table[ROLES].to_numpy(int),
            np.log(np.abs(table["value"].to_numpy())),
            np.hypot(table["noise"].to_numpy(), model_errors[visit]),
            table.groupby(["key", "sign"]).ngroup().to_numpy(int),
            visit,
        )

    @cached_property
    def _before(self) -> FloatArray:
        unchanged = np.zeros(self.fit.line.cell_count)
        return changed_response(self.fit, unchanged).resistances(self.quadrupoles)

    @cached_property
    def freedom(self) -> FloatArray:
        """The share of each reading's variance that its quadrupole's offset does not absorb."""
        weights = self.noise**-2
        return np.asarray(1 - weights / np.bincount(self.groups, weights)[self.groups])

    def _offsets(self, misses: FloatArray) -> FloatArray:
        """Return the robust mean of each reading's quadrupole."""
        offsets = pd.Series(misses).groupby(self.groups).transform("median").to_numpy()
        for _ in range(8):
            residuals = (misses - offsets) / self.noise
            weights = cauchy_weights(residuals / max(1.0, spread(residuals))) / self.noise**2
            sums = np.bincount(self.groups, weights * misses)
            offsets = (sums / np.bincount(self.groups, weights))[self.groups]
        return np.asarray(offsets)

    def _later(self, model: FloatArray) -> Iterator[tuple[int, FloatArray]]:
        return enumerate(model.reshape(-1, self.fit.line.cell_count), 1)

    def predict(self, model: FloatArray) -> "_Prediction":
        ratios = np.zeros(len(self.observed))
        for number, change in self._later(model):
            rows = self.visit == number
            after = changed_response(self.fit, change).resistances(self.quadrupoles[rows])
            ratios[rows] = log_residual(after, self._before[rows])
        return _Prediction(ratios + self._offsets(self.observed - ratios), model, self._jacobian)

    def _jacobian(self, model: FloatArray) -> Repeated:
        """Solve each visit again, since the potentials of all would take too much memory."""
        parts = [
            self.fit.line.log_jacobian(
                changed_response(self.fit, change), self.quadrupoles[self.visit == number]
            )
            for number, change in self._later(model)
        ]
        return Repeated(parts, self.groups)


@dataclass(frozen=True, eq=False)
class _Prediction:
    values: FloatArray
    model: FloatArray
    differentiate: Callable[[FloatArray], Repeated]

    @cached_property
    def jacobian(self) -> Repeated:
        return self.differentiate(self.model)


def _first_estimate(
    fit: LineFit, visits: Sequence[Visit], pairs: Sequence[Pair], times: FloatArray
) -> FloatArray:
    """Return the pairs' changes, as (later visits, cells).

    Where a visit lacks the readings to see a cell, its change is interpolated in time.
    """
    keys = quadrupole_keys(fit.observations.quadrupoles[fit.fitted]).either_way
    coverage = np.array([fit.jacobian.coverage(np.isin(keys, each.table.index)) for each in visits])
    is_seen = coverage >= LEAST_COVERED * coverage[0]
    changes = np.array([np.zeros(fit.line.cell_count), *(pair.model for pair in pairs)])
    for cell in np.flatnonzero(~is_seen.all(axis=0)):
        seen = is_seen[:, cell]
        changes[:, cell] = np.interp(times, times[seen], changes[seen, cell])
    return changes[1:]


def _step_roughness(
    line: ForwardModel, estimate: FloatArray, times: FloatArray
) -> sparse.csr_array:
    """Return the matrix that keeps each step between visits smooth and small.

    The variance of a step grows with its time, as in a random walk. Where the ``estimate`` has a
    large step, the variance grows with that step, so that a sudden change stays sudden.
    """
    in_space, gaps = change_roughness(line), np.diff(times)
    in_time = sparse.eye_array(len(gaps)) - sparse.eye_array(len(gaps), k=-1)
    steps, entries = (in_time @ estimate).T, abs(in_space)
    level = (entries @ np.abs(steps)) / entries.sum(axis=1)[:, None]
    size = (level + EDGE_CELLS * np.abs(in_space @ steps)) / 2
    variance = np.hypot(gaps / gaps.mean(), size / QUIET_STEP)
    weights = sparse.diags_array(variance.T.ravel() ** -0.5)
    return sparse.csr_array(weights @ sparse.kron(in_time, in_space))


def _scatter(
    series: _Series, found: Solution[_Prediction], roughness: sparse.csr_array, progress: Progress
) -> FloatArray:
    """Return the standard deviation that noise alone gives each unknown."""
    scale = max(1.0, spread(found.residuals / np.sqrt(series.freedom)))
    weights = cauchy_weights(found.residuals / scale) / (scale * series.noise) ** 2
    penalty = found.smoothing * (roughness.T @ roughness).tocoo()
    equations = RepeatedEquations((found.before or found.prediction).jacobian, weights, penalty)
    random, unchanged, variance = np.random.default_rng(0), 0 * found.model, 0 * found.model
    for done in range(DRAWS):
        progress("Estimating the noise", done / DRAWS)
        variance += equations.step(random.normal(0, scale * series.noise), unchanged) ** 2 / DRAWS
    return np.sqrt(variance)


def invert_together(
    fit: LineFit,
    visits: Sequence[Visit],
    pairs: Sequence[Pair],
    times: FloatArray,
    progress: Progress,
) -> tuple[list[Change], list[FloatArray]]:
    """Return the change of each later visit, and the first estimate of it on the same grid.

    The estimate is a change of log resistivity. It comes from the ``pairs``. The smoothing falls
    until the readings are fitted within their noise, and at least as well as by that estimate.
    """
    started, line, series = time.perf_counter(), fit.line, _Series.of(fit, visits, pairs)
    estimate = _first_estimate(fit, visits, pairs, times)
    roughness, start = _step_roughness(line, estimate, times), estimate.ravel()
    reached = inlier_misfit((series.observed - series.predict(start).values) / series.noise)
    schedule = replace(SCHEDULE, target_misfit=min(reached, float(series.freedom.mean())))
    data = series.observed, series.noise
    found = solve(series.predict, *data, start, roughness, schedule, portion(progress, 0, 0.7))
    scatter = _scatter(series, found, roughness, portion(progress, 0.7, 1))
    residuals = found.residuals / np.sqrt(series.freedom)

    def sections(values: FloatArray) -> list[FloatArray]:
        return [line.shown(each) for each in values.reshape(len(pairs), -1)]

    changes = []
    each_visit = zip(pairs, sections(found.model), sections(scatter), strict=True)
    for number, (pair, change, noise) in enumerate(each_visit, 1):
        rows = series.visit == number
        misfit, outliers = fit_of(residuals[rows], series.noise[rows], found.iterations, started)
        changes.append(
            replace(
                pair.change,
                percent=100 * np.expm1(change),
                noise_percent=100 * noise,
                matched=int(rows.sum()),
                outliers=outliers,
                fit=misfit,
            )
        )
    return changes, sections(estimate)
