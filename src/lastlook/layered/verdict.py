"""The last steps that the checks of all kinds of sounding share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.base_result import with_checks
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.result import SoundingResult, final_model, scaled_residuals
from lastlook.quality import Fault, FaultKind, Status, Verdict
from lastlook.verdict import Check, failed, not_run, passed

_Result = TypeVar("_Result", bound=SoundingResult)

FEW_READINGS = 8
"""With fewer, an ok has a reservation: three layers have five unknowns, and fit almost anything."""
_FINDINGS: dict[str, tuple[str, str]] = {
    FaultKind.HEADER: ("readings", "The header lacks what a model needs."),
    FaultKind.TOO_FEW: ("readings", "That is too few for a model."),
    FaultKind.NO_SIGNAL: ("readings", "No signal stands out of the noise."),
    FaultKind.WEAK_SIGNAL: ("readings", "Too little of the decay stands above the noise."),
    FaultKind.ODD_POINTS: ("readings", "The bad ones leave a gap in the curve."),
    FaultKind.SPIKES: ("readings", "Many are spikes."),
    FaultKind.SATURATION: ("readings", "Many are saturated."),
    FaultKind.TIME_RANGE: ("readings", "Most lie in the turn-off."),
    FaultKind.COUPLING: ("readings", "The decay swings or bulges."),
    FaultKind.POLARISATION: ("readings", "The decay turns negative."),
    FaultKind.MISFIT: ("model", "It does not explain the curve."),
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
    result: _Result, faults: Iterable[Fault], usable: bool, tips: Iterable[str] = ()
) -> _Result:
    """Return the result with its faults, verdict and advice. The ``tips`` come last."""
    faults = tuple(faults)
    advice = (*(fault.advice for fault in faults), *tips)
    result = replace(result, faults=faults, advice=advice)
    return with_checks(result, _checks(result, usable))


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
    if result.fit is None:
        why = "No inversion was asked for." if usable else "The readings allow no model."
        yield not_run("model", why, "no model has tested the readings")
    else:
        misfit = f"RMS {result.fit.rms_percent:.1f} %, chi2 {result.fit.chi2:.2f}."
        finding = details.pop("model", "")
        yield failed("model", f"{finding} {misfit}") if finding else passed("model", misfit)
    yield from (failed(name, detail) for name, detail in details.items())
