"""The last steps that the checks of all kinds of sounding share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.base_result import with_checks
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.result import SoundingResult, discarded_share, final_model, scaled_residuals
from lastlook.quality import Fault, FaultKind, Status, Verdict
from lastlook.verdict import Check, failed, failed_beyond_remedy, not_run, passed

_Result = TypeVar("_Result", bound=SoundingResult)

FEW_READINGS = 8
"""With fewer, an ok has a reservation: three layers have five unknowns, and fit almost anything."""
MANY_DISCARDED = 0.15
"""The share of readings left out for missing the model, above which the model has failed. Each
method then gives a fault, unless a second measurement bears those readings out."""
_FINDINGS: dict[str, tuple[str, str]] = {
    FaultKind.HEADER: ("readings", "The header lacks what a model needs."),
    FaultKind.TOO_FEW: ("readings", "That is too few for a model."),
    FaultKind.NO_SIGNAL: ("readings", "No signal stands out of the noise."),
    FaultKind.WEAK_SIGNAL: ("readings", "Too little of the decay stands above the noise."),
    FaultKind.ODD_POINTS: ("readings", "The bad ones leave a gap in the curve."),
    FaultKind.SPIKES: ("readings", "Many are spikes."),
    FaultKind.SATURATION: ("readings", "Many are saturated."),
    FaultKind.TIME_RANGE: ("readings", "Most lie in the turn-off."),
    FaultKind.COUPLING: ("model", "The decay swings or bulges, as over no layered ground."),
    FaultKind.POLARISATION: ("model", "The decay turns negative, as over no layered ground."),
    FaultKind.MISFIT: ("model", "It does not explain the readings."),
    FaultKind.SHIFT: ("overlaps", "The curve jumps where MN changes."),
    FaultKind.UNFINISHED: ("complete", "Some spacings are still to measure."),
    FaultKind.TOO_SHALLOW: ("depth", "It does not see as deep as was asked for."),
    FaultKind.GAP: ("depth", "A range of wavelengths is missing."),
    FaultKind.NARROW_BAND: ("depth", "The range of wavelengths is too narrow."),
    FaultKind.FEW_HITS: ("hits", "There are too few good hits."),
    FaultKind.DEAD_CHANNEL: ("channels", "Over a quarter are dead."),
    FaultKind.CLIPPED: ("channels", "Over a quarter are clipped."),
}
"""The check that each kind of fault fails, and its finding. Other kinds fail ``readings``."""


def model_and_misfits(
    problem: Problem, options: Options, guide: Fitted, most_spread: float = np.inf
) -> tuple[Fitted, FloatArray]:
    """Return the final model, and the size of each reading's residual in units of its error.

    The smaller of the residuals from the final and the smooth model counts, because too few layers
    are not the fault of a reading. Errors are scaled up by at most ``most_spread``.
    """
    fitted = final_model(problem, options, guide)
    misfits = (np.abs(scaled_residuals(problem, model, most_spread)) for model in (fitted, guide))
    return fitted, np.minimum(*misfits)


def too_shallow(
    result: SoundingResult, options: Options, remedy: Callable[[float, float], str]
) -> Iterator[Fault]:
    """Yield a fault if the depth of investigation is less than the depth that was asked for.

    ``remedy`` takes the wanted and the reached depth in metres, and says what the crew should do.
    """
    if result.model and (wanted := options.depth or 0) > result.model.depth_of_investigation:
        reached = result.model.depth_of_investigation
        advice = f"It sees to {reached:.0f} m, and {wanted:g} m is wanted"
        yield Fault(FaultKind.TOO_SHALLOW, (), f"{advice}: {remedy(wanted, reached)}.")


def with_verdict(
    result: _Result,
    faults: Iterable[Fault],
    usable: bool,
    tips: Iterable[str] = (),
    more: Iterable[Check] = (),
) -> _Result:
    """Return the result with its faults, checks, verdict and advice. The ``tips`` come last.

    ``more`` are the method's further checks. Each replaces one of its name, unless that has failed.
    """
    faults = tuple(faults)
    advice = (*(fault.advice for fault in faults), *tips)
    result = replace(result, faults=faults, advice=advice)
    checks = {check.name: check for check in _checks(result, usable)}
    failures = {name for name, check in checks.items() if check.allows != Verdict.OK}
    checks |= {check.name: check for check in more if check.name not in failures}
    return with_checks(result, checks.values())


def _checks(result: SoundingResult, usable: bool) -> Iterator[Check]:
    """Yield the checks ``readings`` and ``model``, and any other that a fault fails."""
    findings: dict[str, list[str]] = {}
    for fault in result.faults:
        name, finding = _FINDINGS.get(fault.kind, ("readings", fault.advice))
        findings.setdefault(name, []).append(finding)
    details = {name: " ".join(dict.fromkeys(found)) for name, found in findings.items()}
    count = int((result.readings["status"] != Status.BAD).sum()) if len(result.readings) else 0
    used = f"{count} of {len(result.readings)} can be used."
    if "readings" in details or not usable:
        allows = Verdict.REMEASURE if usable else Verdict.UNUSABLE
        yield failed("readings", f"{used} {details.pop('readings', '')}".strip(), allows)
    else:
        few = f"it rests on only {count} readings" if count < FEW_READINGS else ""
        yield passed("readings", used, few)
    yield _model_check(result, details.pop("model", ""), usable)
    yield from (failed(name, detail) for name, detail in details.items())


def _model_check(result: SoundingResult, finding: str, usable: bool) -> Check:
    """Return the check of the model. ``finding`` is that of the faults that fail it, if any."""
    if finding:
        return failed("model", finding)
    if result.fit is None:
        why = "No inversion was asked for." if usable else "The readings allow no model."
        return not_run("model", why, "no model has tested the readings")
    if (share := discarded_share(result)) > MANY_DISCARDED:
        missed = f"misses {share:.0%} of the readings"
        return failed_beyond_remedy("model", f"It {missed}.", f"the model {missed}")
    rms, chi2 = result.fit.rms_percent, result.fit.chi2
    detail = f"It explains the readings to {rms:.1f}% RMS, with chi2 {chi2:.2f}."
    return passed("model", detail)
