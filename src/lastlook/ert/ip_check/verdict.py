"""Decides whether the lost IP matters, why it was lost, and what the crew can do about it."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.faults.registry import hypotheses_by_kind
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.ip import thresholds
from lastlook.ert.ip.flags import IpEvidence
from lastlook.ert.losses import gaps_in_section
from lastlook.ert.thresholds import COSTLY_SHARE
from lastlook.quality import Fault
from lastlook.verdict import Check, failed, failed_beyond_remedy, not_run, passed

NAME = "ip"
_REMEDIES = {
    "coupling": (
        "coupling between the wires",
        "Repeating them as they are would not help. Lay the current and the potential wires apart, "
        "or use shorter arrays, a longer delay or a lower frequency.",
    ),
    "polarised-electrode": (
        "a potential electrode that had just carried current",
        "Wait some minutes, and repeat them in an order that lets the electrodes rest.",
    ),
    "noisy-electrode": (
        "an unsteady potential at {electrodes}",
        "Water or replant there, wait until the potential is steady, and repeat them.",
    ),
    "weak-signal": (
        "a weak signal",
        "IP needs far more signal than resistance does. Lower the contact resistances, raise the "
        "current and stack more, or use longer dipoles.",
    ),
    "missing": ("no IP in the record", "Switch IP on at the meter, and repeat them."),
    "noise": (
        "noise of no clear cause",
        "Improve the contacts, use longer pulses and more stacks, and repeat them.",
    ),
}
"""What each cause is called, and its remedy. A reading counts for the first that applies."""


@dataclass(frozen=True)
class IpJudgement:
    """The check of a line's IP, with its advice."""

    check: Check
    lost: float
    to_repeat: BoolArray
    advice: tuple[str, ...] = ()
    causes: tuple[Fault, ...] = ()


def judge_ip(evidence: Evidence, found: IpEvidence, unit: str) -> IpJudgement:
    """Return the check of IP values that have been flagged."""
    survey = evidence.survey
    key = quadrupole_keys(survey.quadrupoles).either_way
    counted = _counted(evidence, found)
    usable = found.current & ~found.unusable
    lost = counted & ~np.isin(key, key[usable])
    share = len(np.unique(key[lost])) / max(len(np.unique(key[counted])), 1)
    gaps, nothing = gaps_in_section(survey, key, lost, counted), np.zeros(len(key), dtype=bool)
    if not counted.any():
        why = "Not tested: no reading with IP has a sound resistance."
        return IpJudgement(not_run(NAME, why, "the IP is untested"), share, nothing)
    if not gaps and share <= COSTLY_SHARE:
        return IpJudgement(_passed(found, counted & usable, counted, unit), share, nothing)

    where = f", with a gap {gaps[0]}" if len(gaps) == 1 else f", with {len(gaps)} gaps"
    detail = f"{share:.0%} of the quadrupoles have no usable IP{where if gaps else ''}."
    causes = _causes(found, lost)
    is_hopeless = found.error > thresholds.MOST_GAIN * thresholds.tolerance(found.level)
    is_hopeless &= ~found.flags.flagged("polarised-electrode", "noisy-electrode", "noise")
    to_repeat = lost & ~found.flags.flagged("coupling") & ~is_hopeless
    advice = [f"{detail} Their resistances are sound.", *(cause.advice for cause in causes)]
    reservation = f"{share:.0%} of the IP is lost"
    if survey.needs_ip:
        return IpJudgement(failed(NAME, detail), share, to_repeat, tuple(advice), causes)
    advice[0] += " If you came for IP, do not pack up yet. If not, say so with --no-ip."
    check = failed_beyond_remedy(NAME, detail, reservation)
    return IpJudgement(check, share, to_repeat, tuple(advice), causes)


def _counted(evidence: Evidence, found: IpEvidence) -> BoolArray:
    """Return the readings whose IP can count as lost. The other checks answer for the rest."""
    survey, flags = evidence.survey, evidence.flags
    counted = found.current & evidence.current & ~flags.bad()
    counted &= ~flags.flagged(*hypotheses_by_kind()) & ~evidence.picked
    if survey.needs_ip:
        return counted
    # A run without any IP was meant for resistivity alone.
    run = survey.readings["run"].to_numpy(int)
    return counted & np.isin(run, run[~found.flags.bad("missing")])


def _passed(found: IpEvidence, usable: BoolArray, counted: BoolArray, unit: str) -> Check:
    """Return the check of IP that has lost too little to matter."""
    detail = f"{usable.sum():,} of {counted.sum():,} values can be used"
    if found.error_model.source == "assumed":
        untested = "neither a model nor reciprocals have tested the IP"
        return not_run(NAME, f"{detail}, judged each by itself.", untested)
    error = float(np.median(found.error[usable]))
    detail += f", with errors of about {error:.2g} {unit}."
    if (missed := found.flags.flagged("misfit")[usable].mean()) > COSTLY_SHARE:
        odd = (
            f"The model misses {missed:.0%} of them, alike among neighbours. Suspect very strong "
            "or 3-D ground, metal, or coupling."
        )
        return passed(NAME, f"{detail} {odd}", "no model explains the IP")
    if error < np.median(np.abs(found.level[usable])):
        return passed(NAME, detail)
    faint = "the IP is no larger than its noise"
    return passed(NAME, f"{detail} The ground's response is no larger than that.", faint)


def _causes(found: IpEvidence, lost: BoolArray) -> tuple[Fault, ...]:
    """Return the main causes of the loss, the largest first."""
    causes, left = [], lost.copy()
    for kind, (name, remedy) in _REMEDIES.items():
        rows = left if kind == "noise" else left & found.flags.flagged(kind)
        left = left & ~rows
        electrodes = found.electrodes if kind == "noisy-electrode" else ()
        count, named = int(rows.sum()), name.format(electrodes=listed(list(electrodes) or [0]))
        advice = f"The IP of {count:,} readings is lost to {named}. {remedy}"
        if kind == "noise" and np.sum(rows & (found.rest <= thresholds.RESTS[1])) > count / 2:
            advice += (
                " In most of them a potential electrode had just carried current, so use an order "
                "that lets the electrodes rest."
            )
        if count >= thresholds.CAUSE_SHARE * lost.sum():
            causes.append(Fault(kind, electrodes, advice, count))
    return tuple(sorted(causes, key=lambda cause: -cause.readings))
