"""The check `modes`: whether the curve that was inverted is the mode that it was taken for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.quality import Fault, FaultKind
from lastlook.sasw.branches import LEAST_FALL, Branch
from lastlook.sasw.result import WaveResult
from lastlook.verdict import Check, failed, failed_beyond_remedy, not_run, passed

RISE = 1.06
"""The rise of velocity with frequency beyond which a curve is seldom the fundamental alone."""
REMEDY = (
    "Record again with the source at another distance, and from the other end. A longer spread "
    "separates the modes better."
)


@dataclass(frozen=True)
class Doubt:
    """A reason to doubt the mode. Without a ``reservation`` it keeps the crew on site."""

    finding: str
    remedy: str = REMEDY
    reservation: str = ""


def _with_role(result: WaveResult, role: str) -> list[Branch]:
    return [branch for ridge in result.ridges for branch in ridge.branches if branch.role == role]


def _band(branches: Sequence[Branch]) -> str:
    hertz = np.concatenate([branch.frequency for branch in branches])
    return f"from {hertz.min():.3g} to {hertz.max():.3g} Hz"


def _is_outdone(result: WaveResult) -> bool:
    """Return True if higher modes lead at more frequencies than the fundamental does."""
    higher, fundamental = (
        sum(int(branch.leads.sum()) for branch in _with_role(result, role))
        for role in ("higher", "fundamental")
    )
    return higher > fundamental


def _slower_strays(result: WaveResult) -> list[Branch]:
    """Return the stray picks that are many, and well under the start of their ridge."""
    return [
        branch
        for ridge in result.ridges
        for branch in ridge.branches
        if branch.role == "stray"
        and branch.is_clear
        and np.log(ridge.velocity[0] / np.median(branch.velocity[-3:])) > LEAST_FALL
    ]


def fits_each_mode(result: WaveResult) -> bool:
    """Return True if the model explains the points of every mode within their errors."""
    curve = result.readings
    misses = (np.log(curve["observed"] / curve["predicted"]) / curve["error"]) ** 2
    return bool((misses.groupby(curve["mode"]).mean() <= 1).all())


def _rises(result: WaveResult) -> bool:
    """Return True if the fundamental's velocity rises with frequency, beyond its errors."""
    points = result.composite[result.composite["method"] == result.chosen.curve]
    points = points.sort_values("frequency")[["velocity", "error"]].astype(float)
    smooth = points.rolling(7, center=True, min_periods=1).median()
    slowest = (smooth["velocity"] * (1 + smooth["error"])).cummin()
    return bool((smooth["velocity"] / slowest).max() > RISE)


def _found(result: WaveResult) -> str:
    """Say which branches were found, and which were inverted."""
    fundamental, higher = _with_role(result, "fundamental"), _with_role(result, "higher")
    if not higher:
        return f"The curve has no jump to another mode {_band(fundamental)}."
    which = "branch that was chosen" if result.chosen.fundamental else "slowest branch"
    together = result.model and result.readings["mode"].any()
    return (
        f"A higher mode is seen {_band(higher)}. The {which}, {_band(fundamental)}, is taken as "
        f"the fundamental{', and they are inverted together' if together else ''}."
    )


def _doubts(result: WaveResult, is_enough: bool) -> Iterator[Doubt]:
    chosen, curve = result.chosen, result.readings
    if chosen.curve == "pairs":
        leads = any(branch.leads.any() for branch in _with_role(result, "higher"))
        if (leads and chosen.forward == "2d") or _is_outdone(result):
            yield Doubt(
                f"A higher mode is seen {_band(_with_role(result, 'higher'))}. Pairs mix it in.",
                "Invert the ridge instead.",
                "the pairs may follow a higher mode",
            )
    elif _with_role(result, "higher") and not is_enough:
        yield Doubt(f"{_found(result)} That is too little of it for a profile.")
    elif _is_outdone(result):
        remedy = "A hit from another distance, or from the other end, would confirm that."
        yield Doubt(_found(result), remedy, "a higher mode is stronger than the fundamental")
    if chosen.curve == "ridge" and (slower := _with_role(result, "slower")):
        finding = f"A slower wave is seen {_band(slower)}, so the curve may be a higher mode."
        yield Doubt(finding, REMEDY, "the curve may be a higher mode" if chosen.fundamental else "")
    if chosen.curve == "ridge" and (slower := _slower_strays(result)):
        finding = f"The picks {_band(slower)} are slower than the curve, and may be a lower mode."
        yield Doubt(finding, REMEDY, "the curve may be a higher mode")
    if result.model and curve["mode"].any() and not fits_each_mode(result):
        finding = "The 3-D model does not explain the fundamental and the higher modes together."
        yield Doubt(finding, "Compare the 2-D model.", "the model does not fit every mode")
    for name in result.faster_ridges:
        yield Doubt(
            f"{name.capitalize()} m is much faster than that of another source position. It may "
            "be a higher mode, and is left out.",
            "Check the geometry, and record from a third position.",
            "the source positions disagree on the mode",
        )
    if chosen.forward == "2d" and _rises(result):
        yield Doubt(
            "The velocity rises with frequency, as where higher modes merge over a softer layer.",
            "Compare the 3-D model.",
            "the curve may pass into higher modes",
        )


def check_modes(result: WaveResult, is_enough: bool) -> tuple[Check, Fault | None]:
    """Return the check ``modes``, and a fault if the mode is in doubt.

    ``is_enough`` says whether the curve is wide enough for a profile.
    """
    if doubts := list(_doubts(result, is_enough)):
        detail = " ".join(doubt.finding for doubt in doubts)
        remedies = " ".join(dict.fromkeys(doubt.remedy for doubt in doubts))
        fault = Fault(FaultKind.HIGHER_MODE, (), f"{detail} {remedies}")
        if all(doubt.reservation for doubt in doubts):
            return failed_beyond_remedy("modes", detail, doubts[0].reservation), fault
        return failed("modes", detail), fault
    if not len(result.readings):
        return not_run("modes", "There is no curve."), None
    if result.chosen.curve == "ridge":
        return passed("modes", _found(result)), None
    if result.chosen.forward == "3d":
        return not_run("modes", "Pairs cannot separate modes. The 3-D model includes all."), None
    seen = any(len(ridge.frequency) for ridge in result.ridges)
    reservation = "" if seen else "the curve is taken as the fundamental mode without a test"
    return not_run("modes", "Pairs cannot separate modes.", reservation), None


def mode_tips(result: WaveResult) -> Iterator[str]:
    """Yield remarks on the picks that were left out."""
    if result.chosen.curve != "ridge":
        return
    if _with_role(result, "higher") and not _is_outdone(result):
        yield _found(result)
    if strays := _with_role(result, "stray"):
        highest = max(branch.frequency[-1] for branch in strays)
        yield f"Picks at {highest:.3g} Hz and below jump off the curve, and are left out."
