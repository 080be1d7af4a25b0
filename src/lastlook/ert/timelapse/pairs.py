"""Inverts the ratio of one later survey to the base survey, starting from the base's model."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.fem.model import ForwardModel, Response
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Prediction, log_residual
from lastlook.ert.survey import ROLES
from lastlook.ert.timelapse.result import Change
from lastlook.inversion.banded import BandedEquations
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_weights, outlier_count, spread
from lastlook.inversion.solver import Schedule, solve
from lastlook.progress import Progress
from lastlook.quality import Fit

USUAL_NOISE, LEAST_NOISE = 0.02, 0.005
"""The relative noise of a reading where there are no pairs, and what is added in quadrature to the
noise that pairs show. Both are small, because errors of position and model cancel in a ratio."""
MODEL_ERROR = 0.08
"""The share of the typical change that is added to the noise, for what 2-D cannot fit."""
SCHEDULE = Schedule(smoothing=1500.0, least_smoothing=4.0, least_progress=0.02)
USUAL_OUTLIERS, LEFT_UNEXPLAINED = 0.03, 0.25
"""With a larger share of outliers than the first, the smoothing is lowered further. The sharper
change is kept if it leaves no more than the second share of them."""
TOWARDS_NO_CHANGE = 0.1
"""The weight that damps a cell's change, relative to that on the difference to its neighbour."""


@dataclass(frozen=True, eq=False)
class Visit:
    """The sound readings of one survey, with repeats and reciprocals merged."""

    name: str
    table: pd.DataFrame
    """By quadrupole key: the ``value`` in ohm, its relative ``noise``, and A, B, M and N."""

    @classmethod
    def of(cls, evidence: Evidence, error: float | None) -> "Visit":
        """Merge a survey's readings. ``error`` replaces the noise that its pairs show."""
        survey, model = evidence.survey, evidence.error_model
        keys, rows = quadrupole_keys(survey.quadrupoles), evidence.to_model & ~evidence.flags.bad()
        noise = np.full(len(rows), error or USUAL_NOISE)
        if error is None and model.source in ("reciprocals", "repeats"):
            fitted = model.relative + model.absolute / np.abs(np.where(rows, survey.resistance, 1))
            noise = np.hypot(fitted, LEAST_NOISE)
        table = pd.DataFrame(survey.quadrupoles, columns=ROLES)
        table = table.assign(value=survey.resistance * keys.sign, noise=noise)
        merging = {"value": "median", "noise": "min"} | dict.fromkeys(ROLES, "first")
        return cls(survey.name, table[rows].groupby(keys.either_way[rows]).agg(merging))


@dataclass(frozen=True, eq=False)
class Pair:
    """A later visit that was inverted against the base alone."""

    change: Change
    model: FloatArray
    """The change of log resistivity in each cell."""
    model_error: float
    """What was added to the noise of the ratios, for what 2-D cannot fit."""


def change_roughness(line: ForwardModel) -> sparse.csr_array:
    """Return the matrix that keeps a change smooth and small."""
    damping = TOWARDS_NO_CHANGE * sparse.eye_array(line.cell_count)
    return sparse.csr_array(sparse.vstack([line.roughness, damping]))


def changed_response(fit: LineFit, change: FloatArray) -> Response:
    """Return the response of the base's ground after a change of log resistivity."""
    ground = fit.response.resistivity
    return fit.line.simulate(ground * np.exp(change), float(np.median(ground)))


def invert_pair(fit: LineFit, base: Visit, later: Visit, progress: Progress) -> Pair:
    """Invert the ratios of a later visit to the base, whose model is ``fit``."""
    both = base.table.join(later.table.add_suffix("_later"), how="inner")
    both = both[both["value"] * both["value_later"] > 0]
    if len(both) < FEWEST_READINGS:
        raise InputError(f"{later.name} and {base.name} share only {len(both)} sound readings")
    started, line, unchanged = time.perf_counter(), fit.line, np.zeros(fit.line.cell_count)
    quadrupoles = both[ROLES].to_numpy(int)
    observed = np.log((both["value_later"] / both["value"]).to_numpy())
    model_error = MODEL_ERROR * float(np.median(np.abs(observed)))
    noise = np.hypot(both["noise"].to_numpy(), both["noise_later"].to_numpy())
    noise = np.hypot(noise, model_error)
    before = changed_response(fit, unchanged).resistances(quadrupoles)

    def forward(change: FloatArray) -> Prediction:
        response = changed_response(fit, change)
        ratios = log_residual(response.resistances(quadrupoles), before)
        return Prediction(response, quadrupoles, ratios)

    roughness = change_roughness(line)
    found = solve(forward, observed, noise, unchanged, roughness, SCHEDULE, progress)
    # A small, strong change spoils a minority of the readings, which first pass for outliers.
    if (count := outlier_count(found.residuals)) > USUAL_OUTLIERS * len(observed):
        schedule = replace(SCHEDULE, smoothing=found.smoothing, most_outliers=USUAL_OUTLIERS)
        sharper = solve(forward, observed, noise, found.model, roughness, schedule, progress)
        if outlier_count(sharper.residuals) <= LEFT_UNEXPLAINED * count:
            found = replace(sharper, iterations=found.iterations + sharper.iterations)
    scale = max(1.0, spread(found.residuals))
    weights = cauchy_weights(found.residuals / scale) / (scale * noise) ** 2
    penalty = found.smoothing * (roughness.T @ roughness).tocoo()
    equations = BandedEquations(found.prediction.jacobian, weights, penalty)
    draws = np.random.default_rng(0).normal(size=(40, len(noise))) * scale * noise
    scatter = np.std([equations.step(draw, unchanged) for draw in draws], axis=0)
    misfit, outliers = fit_of(found.residuals, noise, found.iterations, started)
    change = Change(
        name=later.name,
        percent=100 * np.expm1(line.shown(found.model)),
        noise_percent=100 * line.shown(scatter),
        matched=len(both),
        outliers=outliers,
        median_percent=100 * float(np.expm1(np.median(observed))),
        fit=misfit,
    )
    return Pair(change, found.model, model_error)


def fit_of(
    residuals: FloatArray, noise: FloatArray, iterations: int, started: float
) -> tuple[Fit, int]:
    """Return the fit of the inliers among residuals over their noise, and the number of others."""
    inliers = np.abs(residuals) < INLIER_LIMIT * max(1.0, spread(residuals))
    misses = residuals[inliers]
    rms = 100 * float(np.sqrt(np.mean((misses * noise[inliers]) ** 2)))
    seconds = time.perf_counter() - started
    return Fit(float(np.mean(misses**2)), rms, iterations, seconds), int((~inliers).sum())
