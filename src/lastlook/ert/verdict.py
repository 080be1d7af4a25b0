"""The checks of a resistivity survey, from which its verdict follows, and their advice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert import thresholds
from lastlook.ert.doubt import Doubt
from lastlook.ert.faults.hypothesis import Diagnosis
from lastlook.ert.faults.registry import HYPOTHESES
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.losses import Losses, find_losses
from lastlook.ert.model_check import Misfit, Repeatability, misfit_of, repeatability
from lastlook.ert.settling.find import doubts_check, find_doubts
from lastlook.ert.thresholds import FEWEST_PAIRS, PAIR_BAD, PAIR_SUSPECT
from lastlook.quality import Fit, Verdict
from lastlook.verdict import Check, CheckStatus, failed, failed_beyond_remedy, not_run, passed

_NOTHING_FOUND = {
    "electrodes": "None is dead or noisy.",
    "wiring": "No other order of the take-outs fits better.",
    "positions": "No other position of an electrode fits better.",
}
_OTHER_CAUSES = (
    "Check the positions with the tape, and the order of the cables and take-outs. If those are "
    "right, suspect 3-D ground or buried metal; a parallel or crossing line would show it."
)


@dataclass(frozen=True)
class Judgement:
    """The checks of a survey with their advice, and what is worth measuring."""

    checks: tuple[Check, ...]
    advice: tuple[str, ...]
    """What to do beyond mending the faults."""
    to_repeat: BoolArray
    """Which readings are worth repeating."""
    doubts: tuple[Doubt, ...]
    """What further readings have decided or would decide, the most important first."""


@dataclass(frozen=True)
class _Finding:
    """A check, and what the crew should do about it."""

    check: Check
    advice: tuple[str, ...] = ()


def judge(diagnosis: Diagnosis, figures: Fit | None, why_no_model: str) -> Judgement:
    """Return the checks of a survey whose readings are flagged and whose causes are named.

    ``figures`` is the misfit of its section. Without one, ``why_no_model`` completes
    "Not inverted: ...".
    """
    evidence, fit = diagnosis.evidence, diagnosis.fit
    every_loss, losses = find_losses(evidence), find_losses(evidence, without_repeatable=True)
    if every_loss.share > thresholds.UNUSABLE_SHARE:
        losses = every_loss
    to_repeat = (losses.unexplained | losses.blamed) & np.isfinite(evidence.survey.k)
    doubts: list[Doubt] = []
    readings, pairs = _readings(evidence, losses), _pairs(diagnosis, losses)
    if fit is None or figures is None:
        model = _no_model(pairs.check, why_no_model)
    else:
        misfit = misfit_of(evidence, fit, figures, losses.blamed)
        # If readings that repeat would leave a gap, the model has failed, and not the readings.
        if misfit.is_poor or (every_loss.is_costly and not losses.is_costly):
            second = repeatability(evidence, misfit)
            model = _poor_model(diagnosis, misfit, second)
            if not diagnosis.causes and model.check.allows == Verdict.REMEASURE:
                doubts = [second.doubt] if len(second.doubt.quadrupoles) else []
                to_repeat |= misfit.missed & (not doubts)
        else:
            model = _good_model(misfit)
            doubts = find_doubts(diagnosis, losses.blamed)
    findings = [
        readings,
        pairs,
        model,
        *_causes(diagnosis, model.check),
        *_complete(evidence, losses),
        *map(_Finding, doubts_check(diagnosis, doubts)),
    ]
    # The most basic reason why data are unusable is the only one worth acting on.
    fatal = [each for each in (pairs, model, readings) if each.check.allows == Verdict.UNUSABLE]
    advice = tuple(text for each in fatal[:1] or findings for text in each.advice)
    for anomaly in diagnosis.anomalies:
        to_repeat |= False if anomaly.to_repeat is None else anomaly.to_repeat
    return Judgement(tuple(each.check for each in findings), advice, to_repeat, tuple(doubts))


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _readings(evidence: Evidence, losses: Losses) -> _Finding:
    """Test whether enough readings can be used, and whether the lost ones leave a gap."""
    survey, flags = evidence.survey, evidence.flags
    if (dead := flags.bad("dead-electrode")).any() and np.array_equal(dead, ~flags.bad("geometry")):
        return _Finding(failed("readings", "Every one uses a dead electrode.", Verdict.UNUSABLE))
    loss = f"{losses.share:.0%} of the quadrupoles have no usable reading."
    if losses.share > thresholds.UNUSABLE_SHARE:
        text = _sentences(loss, losses.remedy, "Then measure again.")
        return _Finding(failed("readings", loss, Verdict.UNUSABLE), (text,))
    if losses.is_costly:
        *first, last = [f"Bad readings leave a gap in the section {g}." for g in losses.gaps] or [
            loss
        ]
        again = f"Measure the {losses.unexplained.sum()} bad readings again."
        detail = _sentences(loss, "They leave a gap in the section." if losses.gaps else "")
        return _Finding(
            failed("readings", detail), (*first, _sentences(last, losses.remedy, again))
        )
    usable = evidence.current & ~flags.bad()
    detail = f"{usable.sum():,} of {evidence.current.sum():,} can be used."
    if (evidence.current & ~usable & losses.blamed).any():
        detail += " Apart from the faults, too few are lost to matter."
    count = len(np.unique(quadrupole_keys(survey.quadrupoles[usable]).either_way))
    # Each reading has up to four electrodes, and the test of one electrode needs several readings.
    per_electrode = np.count_nonzero(survey.quadrupoles[usable]) / max(len(survey.used), 1)
    if count < thresholds.FEW_READINGS or per_electrode < thresholds.FEWEST_SHIFT_READINGS:
        few = f"it rests on only {count:,} quadrupoles for {len(survey.used):,} electrodes"
        return _Finding(passed("readings", f"{detail} That is too few to show every fault.", few))
    return _Finding(passed("readings", detail))


def _pairs(diagnosis: Diagnosis, losses: Losses) -> _Finding:
    """Test whether the reciprocals agree, or without enough of them, the repeats."""
    evidence, fit = diagnosis.evidence, diagnosis.fit
    table = evidence.pairs.table
    is_reciprocal = table["reciprocal"].sum() >= FEWEST_PAIRS
    errors = table["error"][table["reciprocal"]] if is_reciprocal else table["error"]
    if len(errors) < FEWEST_PAIRS:
        few = f"Too few reciprocals or repeats: {len(errors)}, and the test needs {FEWEST_PAIRS}."
        none = "No reciprocals or repeats."
        if evidence.picked.any():
            none = "The only pairs were picked to settle doubts, so they are no sample of the line."
        if fit is None:
            none += f" Measure {FEWEST_PAIRS} or more reciprocals to test the readings."
        return _Finding(not_run("pairs", few if len(errors) else none))
    kind = "reciprocal pairs" if is_reciprocal else "pairs of repeats"
    detail = f"{len(errors):,} {kind} differ by {errors.median():.1%} in the median."
    if errors.median() <= PAIR_BAD:
        noisy = f"the {kind} differ by {errors.median():.0%}"
        return _Finding(passed("pairs", detail, noisy if errors.median() > PAIR_SUSPECT else ""))
    advice = (
        f"{evidence.pairs.disagreement or detail} Over any ground they would be equal. Check that "
        "both runs had the same cables and positions, that no connector is wet, and the contacts. "
        "Then measure again."
    )
    # If one of the two runs is sound, the model picks its readings, and the line is not lost.
    is_lost = losses.share > thresholds.UNUSABLE_SHARE or (fit is not None and fit.is_hopeless)
    allows = Verdict.UNUSABLE if is_lost else Verdict.REMEASURE
    return _Finding(failed("pairs", detail, allows), (advice,))


def _no_model(pairs: Check, why: str) -> _Finding:
    """Return the model's check for a survey that was not inverted."""
    if pairs.status == CheckStatus.NOT_RUN:
        reservation = "neither a model nor reciprocals have tested the readings"
    else:
        reservation = "without a model the wiring and the positions are untested"
    return _Finding(not_run("model", f"Not inverted: {why}.", reservation))


def _good_model(misfit: Misfit) -> _Finding:
    """Return the check of a model that explains the readings within their errors."""
    loose = f"the model fits only to {misfit.rms:.0%} RMS"
    detail = f"It explains the readings to {misfit}."
    return _Finding(passed("model", detail, loose if misfit.rms > thresholds.POOR_RMS else ""))


def _poor_model(diagnosis: Diagnosis, misfit: Misfit, second: Repeatability) -> _Finding:
    """Say whether measuring again would help a line that the model does not explain."""
    detail = f"The best model misses the readings by {misfit}."
    twice = f"{second.pairs:,} of those that it misses were measured twice, and differ by"
    twice = f"{twice} {second.difference:.1%}." if second.pairs else ""
    if misfit.is_hopeless:
        ground = "2-D ground" if diagnosis.evidence.survey.layout.kind == "line" else "ground"
        cause = f"No {ground} explains these readings: the best misses by {misfit.typical:.0%}."
        remedy = (
            f"They repeat, so measuring again as it is would not help. {_OTHER_CAUSES}"
            if second.repeats
            else "Check that the sequence, the positions and the cables match, and the contacts. "
            "Then measure again."
        )
        check = failed("model", _sentences(detail, twice), Verdict.UNUSABLE)
        return _Finding(check, (f"{cause} {remedy}",))
    if second.repeats and not diagnosis.causes:
        advice = f"{detail} They repeat, so measuring again would not help. {_OTHER_CAUSES}"
        reservation = "no model explains the readings, although they repeat"
        check = failed_beyond_remedy("model", f"{detail} {twice}", reservation)
        return _Finding(check, (advice,))
    if diagnosis.causes:
        remedy = "The faults named do not account for that, so check again once they are mended."
    elif count := len(second.doubt.quadrupoles):
        remedy = (
            f"Check the contacts, the positions and the cable order. Then measure the reciprocals "
            f"of the {count} worst readings, which --remeasure lists. They show whether the cause "
            "is noise."
        )
    else:
        remedy = (
            f"The cause is noise: second measurements differ by {second.difference:.0%}. Improve "
            "the contacts, use more current or more stacks, and measure the "
            f"{misfit.missed.sum():,} readings that it misses again."
        )
    return _Finding(failed("model", _sentences(detail, twice)), (f"{detail} {remedy}",))


def _causes(diagnosis: Diagnosis, model: Check) -> Iterator[_Finding]:
    """Yield a check for each group of hypotheses. The faults carry their own advice."""
    untested = dict(diagnosis.untested)
    for name in dict.fromkeys([*_NOTHING_FOUND, *(each.check for each in HYPOTHESES)]):
        group = [each for each in HYPOTHESES if each.check == name]
        reasons = "; ".join(dict.fromkeys(untested[each] for each in group if each in untested))
        # A model that is absent or poor has its own reservation, which covers these.
        is_covered, needs_model = model.status != CheckStatus.PASSED, name != "electrodes"
        reservation = "" if is_covered else f"the {name} could not be tested in full"
        anomalies = [each for each in diagnosis.anomalies if each.check == name]
        if kinds := [cause.kind for cause in diagnosis.causes if cause.check == name]:
            found = (
                f"{kinds.count(k)} x {k}" if kinds.count(k) > 1 else k for k in dict.fromkeys(kinds)
            )
            check = failed(name, f"Found: {', '.join(found)}.")
        elif anomalies:
            detail = " ".join(each.finding for each in anomalies)
            if all(each.reservation for each in anomalies):
                reservation = "; ".join(each.reservation for each in anomalies)
                check = failed_beyond_remedy(name, detail, reservation)
            else:
                check = failed(name, detail)
        elif all(each in untested for each in group) or (reasons and needs_model and is_covered):
            check = not_run(name, f"Not tested: {reasons}.", reservation)
        elif needs_model and model.status == CheckStatus.FAILED:
            check = not_run(name, "No fault was found, but a poor fit cannot rule one out.")
        elif reasons:
            check = passed(name, f"No fault was found. Tested in part: {reasons}.", reservation)
        else:
            check = passed(name, _NOTHING_FOUND.get(name, "No fault was found."))
        yield _Finding(check, tuple(f"{each.finding} {each.remedy}" for each in anomalies))


def _complete(evidence: Evidence, losses: Losses) -> Iterator[_Finding]:
    """Yield a failed check if readings are known to be missing."""
    survey, advice = evidence.survey, []
    if count := losses.before_repair.sum():
        advice.append(f"Repeat the {count:,} readings that were taken before the repair.")
    if survey.unmeasured:
        advice.append(f"{survey.unmeasured:,} readings of the protocol are still to be measured.")
    if survey.cut_off:
        advice.append("The file is cut off. Copy it again, or measure the rest of the line.")
    if advice:
        yield _Finding(failed("complete", "Some readings are still missing."), tuple(advice))
