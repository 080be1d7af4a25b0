"""Inverts the ratio of each later survey to a base survey, starting from the base's model."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from scipy import sparse
from scipy.spatial import ConvexHull

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Prediction, log_residual
from lastlook.ert.inversion.section import Inversion, fit_survey, shown, summarise
from lastlook.ert.merge import on_one_numbering
from lastlook.ert.survey import Survey
from lastlook.inversion.banded import BandedEquations
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_weights, spread
from lastlook.inversion.solver import Schedule, solve
from lastlook.progress import Progress, portion, silent
from lastlook.quality import Fit
from lastlook.threads import single_threaded_blas

USUAL_NOISE, LEAST_NOISE = 0.02, 0.005
"""The relative noise of a reading where there are no pairs, and what is added in quadrature to the
noise that pairs show. Both are small, because errors of position and model cancel in a ratio."""
MODEL_ERROR = 0.08
"""The share of the typical change that is added to the noise, for what 2-D cannot fit."""
SCHEDULE = Schedule(smoothing=1500.0, least_smoothing=4.0, least_progress=0.02)
TOWARDS_NO_CHANGE = 0.1
"""The weight that damps a cell's change, relative to that on the difference to its neighbour."""
DEVIATIONS, LEAST_CHANGE, OF_THE_PEAK = 3.0, 0.03, 0.5
"""A change is significant if it exceeds all three: a multiple of its noise, a change of log
resistivity, and a share of the largest change."""
MOST_AREAS = 3


@dataclass(frozen=True, eq=False)
class Change:
    """The change from the base survey to one later survey.

    Attributes:
        name: The name of the later survey.
        percent: The change of resistivity in per cent, on the grid of the base's section.
        noise_percent: The standard deviation of that change which noise alone would cause.
        matched: The number of usable quadrupoles that both surveys have.
        outliers: The number of those that the change does not explain.
        median_percent: The median change of the readings themselves, in per cent.
        fit: How well the change explains the ratios of the readings.
    """

    name: str
    percent: FloatArray
    noise_percent: FloatArray
    matched: int
    outliers: int
    median_percent: float
    fit: Fit


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of a time-lapse comparison of surveys of one line.

    Attributes:
        name: The name of the base survey.
        base: The section of the base survey.
        changes: The change from the base to each later survey.
        spacing: The electrode spacing in metres.
        warnings: The warnings of the surveys and of the comparison.
        surveys: The surveys that were compared, with the base first.
    """

    name: str
    base: Inversion
    changes: tuple[Change, ...]
    spacing: float
    warnings: tuple[str, ...]
    surveys: tuple[Survey, ...]

    @property
    def sources(self) -> list[Path]:
        """The files that the surveys were read from."""
        return [source for survey in self.surveys for source in survey.sources]

    @cached_property
    def _centres(self) -> FloatArray:
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in (self.base.x, self.base.depth))
        return np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)

    def _significant_change(self, step: int) -> FloatArray:
        """Return the size of the change since the survey before, or 0 where it is too small."""
        now, *before = self.changes[: step + 1][::-1][:2]
        size = np.log1p(now.percent / 100) - sum(np.log1p(each.percent / 100) for each in before)
        noise = np.max([each.noise_percent for each in (now, *before)], axis=0) / 100
        limit = np.maximum(DEVIATIONS * noise, LEAST_CHANGE)
        significant: BoolArray = (np.abs(size) > limit) & (self.base.opacity > 0.5)
        if not significant.any():
            return np.zeros(size.shape)
        # The top cells change with every shower and every electrode, and need no extra readings.
        smooth = np.abs(scipy.ndimage.uniform_filter(size * significant, (9, 3)))
        return np.asarray(smooth * (smooth > max(OF_THE_PEAK * smooth.max(), LEAST_CHANGE)))

    @cached_property
    def drift(self) -> FloatArray:
        """How far the change has moved between the last two steps: along, and down, in metres."""
        steps = [self._significant_change(step) for step in range(len(self.changes))[-2:]]
        if len(steps) < 2 or not all(step.any() for step in steps):
            return np.zeros(2)
        centres = [np.tensordot(step, self._centres, 2) / step.sum() for step in steps]
        reach = np.ptp(self._centres[(steps[0] + steps[1]) > 0], axis=0)
        # Change all along the line, or in places far apart, is not one moving body.
        moved: FloatArray = centres[1] - centres[0]
        return moved if reach[0] < 0.4 * np.ptp(self.base.x) else np.zeros(2)

    @cached_property
    def focus(self) -> tuple[FloatArray, ...]:
        """The areas to focus the next survey on, as polygons of distance and depth in metres.

        They cover the latest change with a margin, and where ``drift`` will take it next.
        """
        size = self._significant_change(len(self.changes) - 1)
        labels, count = scipy.ndimage.label(size > 0)
        area = np.outer(np.diff(self.base.x), np.diff(self.base.depth))
        weights = np.bincount(labels.ravel(), (size * area).ravel(), count + 1)
        margin = self.spacing / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        limits = [self.base.x[0], 0], [self.base.x[-1], self.base.depth[-1]]
        polygons = []
        for label in np.argsort(-weights)[:MOST_AREAS]:
            if weights[label] > 0.2 * weights.max():
                cells = self._centres[labels == label]
                grown = np.vstack([cells, cells + self.drift])[:, None] + margin
                corners = np.clip(grown.reshape(-1, 2), *limits)
                polygons.append(corners[ConvexHull(corners).vertices].round(2))
        return tuple(polygons)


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


def _change(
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


def _on_the_base(base: Survey, later: Survey) -> Survey:
    """Renumber a survey like the base. Electrodes that the base lacks lose their readings."""
    mismatch = abs(base.layout.spacing / later.layout.spacing - 1)
    if len(later.electrodes) == len(base.electrodes) and mismatch < 0.05:
        return later
    aligned = on_one_numbering(base, later)
    if aligned is None or mismatch > 0.05:
        raise InputError(f"{later.name} is not on the electrodes of {base.name}")
    numbers = np.full(len(aligned[0].positions), -1)
    numbers[aligned[0].quadrupoles] = base.quadrupoles
    numbers[0] = 0
    quadrupoles = numbers[aligned[1].quadrupoles]
    known = np.asarray((quadrupoles >= 0).all(axis=1))
    renumbered = aligned[1].select(known).with_quadrupoles(quadrupoles[known])
    return renumbered.with_positions(base.positions[1:])


def compare_surveys(
    surveys: Sequence[Survey], error: float | None, progress: Progress = silent
) -> Comparison:
    """Compare each later survey with the first. ``error`` is the relative noise of a reading."""
    base, *later = surveys
    later = [_on_the_base(base, survey) for survey in later]
    evidence, started, share = gather_evidence(base, None), time.perf_counter(), 1 / len(surveys)
    with single_threaded_blas():
        fit = fit_survey(evidence, portion(progress, 0, share))
        predicted = fit.response.resistances(base.quadrupoles)
        section = summarise(evidence, fit, predicted, evidence.per_reading(~fit.outliers), started)
        changes = [
            _change(fit, evidence, survey, error, portion(progress, i * share, (i + 1) * share))
            for i, survey in enumerate(later, 1)
        ]
    warnings = [warning for survey in surveys for warning in survey.warnings]
    distinct = len(np.unique(quadrupole_keys(base.quadrupoles).either_way))
    for change in changes:
        if change.matched < 0.7 * distinct:
            warnings.append(
                f"{change.name} shares only {change.matched:,} of {distinct:,} quadrupoles"
            )
        if change.outliers > 0.05 * change.matched or change.fit.chi2 > 4:
            warnings.append(f"no smooth change explains {change.name}; check it for a fault")
    spacing, notes = base.layout.spacing, tuple(dict.fromkeys(warnings))
    return Comparison(base.name, section, tuple(changes), spacing, notes, tuple(surveys))
