"""Checks the IP of a line, once its resistances have been judged."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.base_result import with_checks
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.inversion.section import section_of
from lastlook.ert.ip.flags import IpEvidence, judge_values
from lastlook.ert.ip.inversion import ROUNDS
from lastlook.ert.ip.result import IpResult, IpSection
from lastlook.ert.ip.values import UnknownUnitError, has_ip, ip_values
from lastlook.ert.ip.verdict import NAME, judge_ip
from lastlook.ert.result import CheckResult
from lastlook.quality import Fit, Verdict
from lastlook.verdict import failed, not_run


def with_ip(result: CheckResult, evidence: Evidence, fit: LineFit | None) -> CheckResult:
    """Return the result with its IP judged. ``fit`` is the line's final resistivity model."""
    survey, started = evidence.survey, time.perf_counter()
    if not has_ip(survey):
        if not survey.needs_ip:
            return result
        advice = "No IP was recorded. Switch IP on at the meter, and measure the line again."
        result = replace(result, advice=(*result.advice, advice))
        return with_checks(result, [failed(NAME, "No IP was recorded.")])
    if survey.needs_ip is False:
        return with_checks(result, [not_run(NAME, "The crew has said that it needs no IP.")])
    try:
        values = ip_values(survey)
    except UnknownUnitError as reason:
        return with_checks(result, [not_run(NAME, f"Not tested: {reason}.", "the IP is untested")])

    found = judge_values(evidence, fit, values)
    judgement = judge_ip(evidence, found, values.unit)
    readings = pd.DataFrame(
        {
            "chargeability": values.chargeability,
            "error": found.error,
            "predicted": found.predicted,
            **found.flags.columns(),
            "remeasure": judgement.to_repeat,
        },
        index=result.readings.index,
    )
    figures = _misfit(found, values.chargeability, time.perf_counter() - started)
    ip = IpResult(
        readings=readings,
        windows=values.windows,
        unit=values.unit,
        conversion=values.account,
        error_model=found.error_model,
        section=_section(evidence, fit, found, figures, values.unit) if fit and figures else None,
        fit=figures,
        lost=judgement.lost,
        causes=judgement.causes,
    )
    table = result.readings.assign(
        chargeability=readings["chargeability"],
        ip_status=readings["status"],
        ip_reasons=readings["reasons"],
    )
    # Without usable resistances, advice on the IP would only distract.
    advice_on_ip = () if result.verdict == Verdict.UNUSABLE else judgement.advice
    result = replace(result, readings=table, advice=(*result.advice, *advice_on_ip), ip=ip)
    return with_checks(result, [judgement.check])


def _misfit(found: IpEvidence, observed: FloatArray, seconds: float) -> Fit | None:
    """Return the misfit of the values that are not bad, or None if the model has none."""
    rows = np.isfinite(found.predicted) & ~found.flags.bad()
    if not rows.any():
        return None
    residual = (observed - found.predicted)[rows]
    chi2 = float(np.mean((residual / found.error[rows]) ** 2))
    share = np.linalg.norm(residual) / max(float(np.linalg.norm(observed[rows])), 1e-9)
    return Fit(chi2, 100 * float(share), ROUNDS, seconds)


def _section(
    evidence: Evidence, fit: LineFit, found: IpEvidence, figures: Fit, unit: str
) -> IpSection | None:
    """Return the section, faded where no usable IP covers it; None if there is no usable IP."""
    usable = ~found.unusable[evidence.per_reading(fit.fitted)]
    if found.model is None or not usable.any():
        return None
    cells, coverage = found.model.cells.clip(0), fit.jacobian.coverage(usable)
    grid = section_of(fit.line, cells, coverage, found.predicted, figures, 0.0)
    return IpSection(grid.x, grid.surface, grid.depth, grid.resistivity, grid.opacity, unit)
