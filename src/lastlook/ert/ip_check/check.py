"""Checks the IP of a line, once its resistances have been judged."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.inversion.section import section_of
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.ip.flags import IpEvidence, judge_values
from lastlook.ert.ip.result import IpResult, IpSection
from lastlook.ert.ip.values import UnknownUnitError, has_ip, ip_values
from lastlook.ert.ip_check.verdict import NAME, judge_ip
from lastlook.quality import Fit
from lastlook.verdict import Check, failed, not_run


@dataclass(frozen=True)
class IpFindings:
    """The check of a line's IP and its advice. There is a result if the values were judged."""

    check: Check
    advice: tuple[str, ...] = ()
    result: IpResult | None = None


def check_ip(evidence: Evidence, fit: LineFit | None) -> IpFindings | None:
    """Judge a line's IP with its final resistivity model. Return None if IP is no concern."""
    survey, started = evidence.survey, time.perf_counter()
    if not has_ip(survey):
        advice = "No IP was recorded. Switch IP on at the meter, and measure the line again."
        absent = IpFindings(failed(NAME, "No IP was recorded."), (advice,))
        return absent if survey.needs_ip else None
    if survey.needs_ip is False:
        return IpFindings(not_run(NAME, "The crew has said that it needs no IP."))
    try:
        values = ip_values(survey)
    except UnknownUnitError as reason:
        return IpFindings(not_run(NAME, f"Not tested: {reason}.", "the IP is untested"))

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
        index=survey.readings.index,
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
    return IpFindings(judgement.check, judgement.advice, ip)


def _misfit(found: IpEvidence, observed: FloatArray, seconds: float) -> Fit | None:
    """Return the misfit of the values that are not bad, or None if the model has none."""
    rows = np.isfinite(found.predicted) & ~found.flags.bad()
    if found.model is None or not rows.any():
        return None
    residual = (observed - found.predicted)[rows]
    chi2 = float(np.mean((residual / found.error[rows]) ** 2))
    share = np.linalg.norm(residual) / max(float(np.linalg.norm(observed[rows])), 1e-9)
    return Fit(chi2, 100 * float(share), found.model.rounds, seconds)


def _section(
    evidence: Evidence, fit: LineFit, found: IpEvidence, figures: Fit, unit: str
) -> IpSection | None:
    """Return the section, faded where no usable IP covers it; None if there is no usable IP."""
    usable = ~found.unusable[evidence.per_reading(fit.fitted)]
    if found.model is None or not usable.any():
        return None
    cells, coverage = found.model.cells.clip(0), fit.jacobian.coverage(usable)
    grid = section_of(fit.line, cells, coverage, found.predicted, figures, 0.0)
    if isinstance(grid, Volume):
        return None
    water = evidence.survey.covering_water if grid.water else None
    return IpSection(grid.x, grid.surface, grid.depth, grid.resistivity, grid.opacity, unit, water)
