"""Inverts the ratio of one later survey to the base survey, starting from the base's model."""

import time

import numpy as np
import pandas as pd
from scipy import sparse

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Prediction, log_residual
from lastlook.ert.inversion.section import shown
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.result import Change
from lastlook.inversion.banded import BandedEquations
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_weights, spread
from lastlook.inversion.solver import Schedule, solve
from lastlook.progress import Progress
from lastlook.quality import Fit

USUAL_NOISE, LEAST_NOISE = 0.02, 0.005
"""The relative noise of a reading where there are no pairs, and what is added in quadrature to the
noise that pairs show. Both are small, because errors of position and model cancel in a ratio."""
MODEL_ERROR = 0.08
"""The share of the typical change that is added to the noise, for what 2-D cannot fit."""
SCHEDULE = Schedule(smoothing=1500.0, least_smoothing=4.0, least_progress=0.02)
TOWARDS_NO_CHANGE = 0.1
"""The weight that damps a cell's change, relative to that on the difference to its neighbour."""


def _by_quadrupole(evidence: Evidence, error: float | None) -> pd.DataFrame:
    """Return one value and its noise for each quadrupole, merging repeats and reciprocals."""
    survey, model = evidence.survey, evidence.error_model
    keys, rows = quadrupole_keys(survey.quadrupoles), evidence.to_model & ~evidence.flags.bad()
    noise = np.full(len(rows), error or USUAL_NOISE)
    if error is None and model.source in ("reciprocals", "repeats"):
        fitted = model.relative + model.absolute / np.abs(np.where(rows, survey.resistance, 1))
        noise = np.hypot(fitted, LEAST_NOISE)
    table = pd.DataFrame(
        {"value": survey.resistance * keys.sign, "noise": noise, "row": np.arange(len(rows))}
    )
    groups = table[rows].groupby(keys.either_way[rows])
    return groups.agg({"value": "median", "noise": "min", "row": "first"})


def pair_change(
    fit: LineFit, base: Evidence, later: Survey, error: float | None, progress: Progress
) -> Change:
    """Invert the ratios of a later survey to the base, whose model is ``fit``."""
    again = _by_quadrupole(gather_evidence(later, None), error).add_suffix("_later")
    both = _by_quadrupole(base, error).join(again, how="inner")
    both = both[both["value"] * both["value_later"] > 0]
    if len(both) < FEWEST_READINGS:
        raise InputError(
            f"{later.name} and {base.survey.name} share only {len(both)} sound readings"
        )
    started, line, ground = time.perf_counter(), fit.line, fit.response.resistivity
    quadrupoles = base.survey.quadrupoles[both["row"]]
    observed = np.log((both["value_later"] / both["value"]).to_numpy())
    noise = np.hypot(both["noise"].to_numpy(), both["noise_later"].to_numpy())
    noise = np.hypot(noise, MODEL_ERROR * np.median(np.abs(observed)))
    before = line.simulate(ground).resistances(quadrupoles)

    def forward(change: FloatArray) -> Prediction:
        response = line.simulate(ground * np.exp(change), float(np.median(ground)))
        ratios = log_residual(response.resistances(quadrupoles), before)
        return Prediction(response, quadrupoles, ratios)

    damping = TOWARDS_NO_CHANGE * sparse.eye_array(len(ground))
    roughness = sparse.csr_array(sparse.vstack([line.roughness, damping]))
    found = solve(forward, observed, noise, np.zeros(len(ground)), roughness, SCHEDULE, progress)
    scale = max(1.0, spread(found.residuals))
    weights = cauchy_weights(found.residuals / scale) / (scale * noise) ** 2
    penalty = found.smoothing * (roughness.T @ roughness).tocoo()
    equations = BandedEquations(found.prediction.jacobian, weights, penalty)
    draws = np.random.default_rng(0).normal(size=(40, len(noise))) * scale * noise
    scatter = np.std([equations.step(draw, 0 * ground) for draw in draws], axis=0)
    inliers = np.abs(found.residuals) < INLIER_LIMIT * scale
    misses = found.residuals[inliers]
    rms = 100 * float(np.sqrt(np.mean((misses * noise[inliers]) ** 2)))
    return Change(
        name=later.name,
        percent=100 * np.expm1(shown(line, found.model[line.cells.index])),
        noise_percent=100 * shown(line, scatter[line.cells.index]),
        matched=len(both),
        outliers=int((~inliers).sum()),
        median_percent=100 * float(np.expm1(np.median(observed))),
        fit=Fit(float(np.mean(misses**2)), rms, found.iterations, time.perf_counter() - started),
    )
