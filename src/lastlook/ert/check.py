"""The whole check of one resistivity survey, from the cheapest evidence to the dearest."""

import time

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.faults.diagnose import assign_blame, diagnose, excused, per_reading
from lastlook.ert.faults.electrode_stats import electrode_health, health_warnings
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.flags.reciprocals import PAIR_SUSPECT, keys_of
from lastlook.ert.inversion.fit import LineFit, fit_line, log_residual
from lastlook.ert.inversion.section import (
    Inversion,
    NotInvertibleError,
    predict,
    prepare,
    starting_point,
    summarise,
)
from lastlook.ert.position_correction import with_its_positions
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.ert.verdict import judge
from lastlook.progress import Progress, portion, silent
from lastlook.quality import with_recorded_losses
from lastlook.threads import own_threads_only

COMMON_DOUBT = 0.15


def check_survey(
    survey: Survey,
    error: float | None = None,
    invert: bool = True,
    progress: Progress = silent,
    earlier: Inversion | None = None,
) -> CheckResult:
    """``error`` is relative, and replaces the error model.

    ``earlier`` is a section of the same line to start from, which saves iterations.
    """
    with own_threads_only():
        result = _check(with_its_positions(survey), error, invert, progress, earlier)
    return with_recorded_losses(result)


def invert_survey(
    survey: Survey, error: float | None = None, progress: Progress = silent
) -> Inversion:
    """Invert the readings as they are, without looking for causes."""
    evidence = gather_evidence(survey, error)
    started = time.perf_counter()
    with own_threads_only():
        try:
            line, observations = prepare(evidence)
        except NotInvertibleError as reason:
            raise InputError(f"{survey.name} cannot be inverted: {reason}") from None
        fit = fit_line(line, observations, progress=progress)
        predicted = predict(line, fit, survey.quadrupoles)
        return summarise(evidence, fit, predicted, per_reading(evidence, fit.inliers), started)


def _check(
    survey: Survey, error: float | None, invert: bool, progress: Progress, earlier: Inversion | None
) -> CheckResult:
    progress("Checking readings", 0)
    evidence = gather_evidence(survey, error)
    flags, warnings = evidence.flags, list(survey.warnings)
    started, first = time.perf_counter(), None
    try:
        if invert:
            line, observations = prepare(evidence)
            start = starting_point(earlier, line) if earlier else None
            first = fit_line(line, observations, None, portion(progress, 0.05, 0.6), start)
    except NotInvertibleError as reason:
        warnings.append(f"not inverted: {reason}; readings were judged alone and in pairs")

    diagnosis = diagnose(evidence, first, portion(progress, 0.6, 0.95))
    fit = diagnosis.fit
    predicted = residual = np.full(len(survey.readings), np.nan)
    if first and fit:
        predicted = predict(first.line, fit, survey.quadrupoles)
        predicted[np.isnan(survey.k)] = np.nan
        residual = log_residual(survey.resistance, predicted)
        _let_the_model_judge(evidence, fit, residual)
    faults = assign_blame(evidence, diagnosis, residual)
    judgement = judge(evidence, faults, fit)
    health = electrode_health(evidence, faults)
    readings = survey.readings.assign(
        k=survey.k,
        apparent_resistivity=survey.apparent_resistivity,
        status=flags.statuses(),
        reasons=pd.Series(flags.reasons(), index=survey.readings.index, dtype=object),
        error=evidence.error,
        reciprocal_error=evidence.pairs.reciprocal_error,
        predicted=predicted,
        remeasure=judgement.to_repeat,
        superseded=~evidence.current,
    )
    inversion = summarise(evidence, fit, predicted, ~flags.bad(), started) if fit else None
    progress("Done", 1)
    return CheckResult(
        survey=survey,
        verdict=judgement.verdict,
        faults=tuple(faults),
        advice=(*(fault.advice for fault in faults), *judgement.advice),
        warnings=(*warnings, *judgement.warnings, *health_warnings(health)),
        readings=readings,
        electrodes=health,
        pairs=evidence.pairs.table,
        error_model=evidence.error_model,
        inversion=inversion,
        mended=diagnosis.mended(evidence),
    )


def _let_the_model_judge(evidence: Evidence, fit: LineFit, residual: FloatArray) -> None:
    """Flag what the model cannot explain, and let it settle what the pairs left open."""
    flags, pairs = evidence.flags, evidence.pairs
    doubtful, outliers = per_reading(evidence, fit.doubtful), per_reading(evidence, fit.outliers)
    misses = np.abs(residual) / evidence.error
    earlier = pairs.superseded & ~np.isnan(pairs.change)
    flags.mark("misfit", doubtful, (outliers & ~excused(evidence, fit)) | (earlier & (misses > 4)))
    # Sharp structure can turn a reading negative, and a later run can be the wrong one.
    flags.clear("negative", misses < 2)
    flags.clear("replaced", misses < 2)

    miss = np.full(len(residual), np.inf)
    miss[evidence.to_model] = np.abs(fit.surprise[0])
    key = keys_of(evidence.survey.quadrupoles).either_way
    closest = miss == pd.Series(miss).groupby(key).transform("min").to_numpy()
    for reason in ("repeat", "reciprocal"):
        flags.soften(reason, closest & ~doubtful & evidence.to_model)
    flags.soften("stacking", miss < PAIR_SUSPECT)
    # A doubt that much of the line shares singles out no reading that the others bear out.
    for reason in ("contact", "extreme-k", "stacking"):
        if flags.flagged(reason).mean() > COMMON_DOUBT:
            flags.clear(reason, (miss < PAIR_SUSPECT) & ~flags.bad(reason))
