"""Checks one resistivity survey: single readings, pairs, the model, the faults, the verdict."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.base_result import with_checks, with_recorded_losses
from lastlook.ert import thresholds
from lastlook.ert.faults.diagnose import diagnose, report_faults
from lastlook.ert.faults.electrode_stats import electrode_health, health_warnings
from lastlook.ert.faults.hypothesis import Diagnosis
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import LineFit, fit_line, log_residual
from lastlook.ert.inversion.preparation import NotInvertibleError, fit_survey, prepare
from lastlook.ert.inversion.section import Inversion, predict, starting_point, summarise
from lastlook.ert.inversion.steered import steered_section
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.ip_check.check import IpFindings, check_ip
from lastlook.ert.position_correction import with_surveyed_positions
from lastlook.ert.result import CheckResult
from lastlook.ert.roll_along.advice import on_the_spread
from lastlook.ert.survey import Survey
from lastlook.ert.verdict import judge
from lastlook.ert.water import shielding_warnings, water_warnings
from lastlook.ert.wiring_test.judge import check_wiring_test, with_wiring_test
from lastlook.ert.wiring_test.sequence import is_wiring_test
from lastlook.layered.steering import AUTOMATIC, Steering
from lastlook.overrides import with_overrides, without_overrides
from lastlook.progress import Progress, portion, silent
from lastlook.quality import Verdict
from lastlook.threads import single_threaded_blas
from lastlook.verdict import verdict_of


def check_survey(
    survey: Survey,
    error: float | None = None,
    invert: bool = True,
    progress: Progress = silent,
    earlier: Inversion | Volume | None = None,
    steering: Steering = AUTOMATIC,
) -> CheckResult:
    """Return the flags, the faults, the section and the verdict of one survey.

    The readings of a wiring test are recognised, and judged as such.

    Args:
        survey: The survey. Surveyed positions that a job holds for it are applied first.
        error: A relative error of the readings, which replaces the error model.
        invert: Whether to fit a model. Without one, readings are judged alone and in pairs.
        progress: Is called with the name of each step and the share that is done.
        earlier: A section of the same line to start from, which saves iterations.
        steering: The user's settings. They change the section, and not the flags or the verdict.
            They overrule the survey's, which a quick check from an ``earlier`` section leaves out.
    """
    steering = steering if earlier else steering.over(survey.steering)
    with single_threaded_blas():
        if is_wiring_test(survey):
            result: CheckResult = check_wiring_test(survey)
        else:
            result = _check(
                with_surveyed_positions(survey), error, invert, progress, earlier, steering
            )
            result = with_overrides(
                with_wiring_test(result), lambda: _check_unmarked(result, error, invert, progress)
            )
            result = on_the_spread(result)
    return with_recorded_losses(result)


def _check_unmarked(
    result: CheckResult, error: float | None, invert: bool, progress: Progress
) -> CheckResult:
    """Check a line again, as if the crew had neither kept nor rejected any reading."""
    survey = replace(result.survey, readings=without_overrides(result.survey.readings))
    again = _check(survey, error, invert, lambda *_: progress("Checking as recorded", 1), None)
    return with_wiring_test(again)


def invert_survey(
    survey: Survey, error: float | None = None, progress: Progress = silent
) -> Inversion | Volume:
    """Invert the readings as they are, without looking for causes."""
    evidence = gather_evidence(survey, error)
    started = time.perf_counter()
    with single_threaded_blas():
        fit = fit_survey(evidence, progress)
        predicted = fit.response.resistances(survey.quadrupoles)
        return summarise(evidence, fit, predicted, evidence.per_reading(fit.inliers), started)


def _check(
    survey: Survey,
    error: float | None,
    invert: bool,
    progress: Progress,
    earlier: Inversion | Volume | None,
    steering: Steering = AUTOMATIC,
) -> CheckResult:
    progress("Checking readings", 0)
    evidence = gather_evidence(survey, error)
    flags, warnings = evidence.flags, [*survey.warnings, *water_warnings(survey)]
    started, line, why_no_model = time.perf_counter(), None, "no inversion was asked for"
    try:
        if invert:
            line, observations = prepare(evidence)
    except NotInvertibleError as reason:
        why_no_model = str(reason)
        warnings.append(f"not inverted: {reason}; readings were judged alone and in pairs")

    def first_fit() -> LineFit | None:
        """Invert the survey as recorded. No name keeps the result, so a later fit can free it."""
        if line is None:
            return None
        start = starting_point(earlier, line) if earlier else None
        return fit_line(line, observations, None, portion(progress, 0.05, 0.6), start)

    diagnosis = diagnose(Diagnosis(evidence, first_fit()), portion(progress, 0.6, 0.95))
    fit = diagnosis.fit
    predicted = misfit = np.full(len(survey.readings), np.nan)
    if line and fit:
        predicted = predict(line, fit, survey.quadrupoles)
        predicted[np.isnan(survey.k)] = np.nan
        with np.errstate(divide="ignore"):  # A failed reading can have an error of zero.
            misfit = np.abs(log_residual(survey.resistance, predicted)) / evidence.error
        _flag_by_model(evidence, fit, misfit)
        warnings += _spare_bad_stacks(evidence, fit, predicted) + shielding_warnings(fit)
    faults = report_faults(diagnosis, misfit)
    inversion = summarise(evidence, fit, predicted, ~flags.bad(), started) if fit else None
    judgement = judge(diagnosis, inversion.fit if inversion else None, why_no_model)
    checks = judgement.checks
    if steering and line and fit and inversion:
        automatic, inversion = inversion.fit, steered_section(evidence, line, fit, steering)
        predicted, checks = inversion.predicted, (*checks, steering.check(inversion.fit, automatic))
    health = electrode_health(evidence, faults)
    readings = evidence.table().assign(
        predicted=predicted,
        remeasure=judgement.to_repeat,
        superseded=~evidence.current,
    )
    result = CheckResult(
        survey=survey,
        verdict=verdict_of(judgement.checks),
        checks=checks,
        faults=tuple(faults),
        advice=(*(fault.advice for fault in faults), *judgement.advice),
        warnings=(*warnings, *health_warnings(health)),
        readings=readings,
        electrodes=health,
        pairs=evidence.pairs.table,
        error_model=evidence.error_model,
        inversion=inversion if isinstance(inversion, Inversion) else None,
        volume=inversion if isinstance(inversion, Volume) else None,
        mended=diagnosis.mended(),
        doubts=judgement.doubts,
    )
    if findings := check_ip(evidence, fit):
        result = _with_ip(result, findings)
    progress("Done", 1)
    return result


def _with_ip(result: CheckResult, findings: IpFindings) -> CheckResult:
    """Return the result with the check of its IP, and with the IP's columns."""
    table, ip = result.readings, findings.result
    if ip:
        table = table.assign(
            chargeability=ip.readings["chargeability"],
            ip_status=ip.readings["status"],
            ip_reasons=ip.readings["reasons"],
        )
    # Without usable resistances, advice on the IP would only distract.
    advice = () if result.verdict == Verdict.UNUSABLE else findings.advice
    result = replace(result, readings=table, advice=(*result.advice, *advice), ip=ip)
    return with_checks(result, [findings.check])


def _flag_by_model(evidence: Evidence, fit: LineFit, misfit: FloatArray) -> None:
    """Flag the readings that the model cannot explain, and lower the flags of those that it can.

    ``misfit`` is the size of each reading's residual, in errors.
    """
    flags, pairs = evidence.flags, evidence.pairs
    doubtful = evidence.per_reading(fit.doubtful)
    outliers = evidence.per_reading(fit.outliers) & ~evidence.excused(fit.left_out_residual)
    outliers |= evidence.lacks_signal(fit.predicted)
    replaced = pairs.superseded & ~np.isnan(pairs.change)
    flags.mark("misfit", doubtful, outliers | (replaced & (misfit > thresholds.REPLACED_MISFIT)))
    # Sharp structure can make a reading negative, and a later run can be the wrong one.
    for reason in ("negative", "replaced"):
        flags.clear(reason, misfit < thresholds.CONFIRMED_MISFIT)

    residual = np.full(len(misfit), np.inf)
    residual[evidence.to_model] = np.abs(fit.left_out_residual)
    key = quadrupole_keys(evidence.survey.quadrupoles).either_way
    closest = residual == pd.Series(residual).groupby(key).transform("min").to_numpy()
    for reason in ("repeat", "reciprocal"):
        flags.soften(reason, closest & ~doubtful & evidence.to_model)
    predicted_well = residual < thresholds.PAIR_SUSPECT
    # A flag that much of the line has says nothing against a reading that the others predict.
    for reason in ("contact", "extreme-k", "stacking"):
        if flags.flagged(reason).mean() > thresholds.COMMON_FLAG_SHARE:
            flags.clear(reason, predicted_well & ~flags.bad(reason))


def _spare_bad_stacks(evidence: Evidence, fit: LineFit, predicted: FloatArray) -> list[str]:
    """Lower bad stacking to suspect where the other readings predict the value. Return a warning.

    The mean of scattered stacks is often right. It may miss the prediction by as much as the stacks
    scatter, up to ``STACKING_HOPELESS``.
    """
    residual = log_residual(evidence.survey.resistance, predicted)
    residual[evidence.to_model] = fit.left_out_residual
    was_bad = evidence.flags.bad() & evidence.current
    limit = np.minimum(evidence.survey.column("stacking_error"), thresholds.STACKING_HOPELESS)
    evidence.flags.soften("stacking", np.abs(residual) < limit)
    if not (count := int((was_bad & ~evidence.flags.bad()).sum())):
        return []
    return [f"the stacks disagree in {count:,} readings that the model bears out; they are kept"]
