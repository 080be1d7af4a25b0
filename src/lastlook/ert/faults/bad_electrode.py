"""Finds dead and noisy electrodes, whose readings are bad far more often than the others.

One statistical test finds both. It is run early, so that dead electrodes are left out of the model
before smaller faults are sought. It is run again at the end if another fault was found in between,
because a misplaced electrode also looks noisy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import rel_entr

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Start, fit_line, has_usual_sign
from lastlook.progress import Progress
from lastlook.quality import FaultKind

_ANY_ROLE = slice(0, 4)
_ROLES = (_ANY_ROLE, slice(0, 2), slice(2, 4))
"""Columns of A, B, M, N. A poor contact may show only with current, or only with potential."""


@dataclass(frozen=True, eq=False)
class BadElectrode(Hypothesis):
    """One electrode, of whose ``tested`` readings ``showing`` have a symptom."""

    symptom: str
    """Completes "N of M readings ..."."""
    showing: int
    tested: int

    state: ClassVar[str]
    remedy: ClassVar[str]

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        return (
            f"Electrode {self.electrodes[0]} ({place(evidence.survey, *self.electrodes)}) is "
            f"{self.state}: {self.showing} of {self.tested} readings {self.symptom}. "
            f"{self.remedy}, then measure its {affected.sum()} readings again."
        )


class DeadElectrode(BadElectrode):
    """An electrode most of whose readings are useless."""

    kinds = (FaultKind.DEAD_ELECTRODE,)
    alarm_at_once = spoils_readings = True
    state, remedy = "dead", "Check its clip, lead and take-out"

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add all bad electrodes, and leave only the dead ones out of the model."""
        fit, found = diagnosis.require_fit(), _bad_electrodes(diagnosis)
        dead = [electrode for electrode in found if isinstance(electrode, DeadElectrode)]
        return diagnosis.with_causes(*found, fit=_refit_without(fit, dead, progress))


class NoisyElectrode(BadElectrode):
    """An electrode whose readings scatter, as with a poor contact."""

    kinds = (FaultKind.NOISY_ELECTRODE,)
    effort = 2
    state, remedy = "noisy", "Water it or drive it deeper, and clean its clip"

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Decide finally which electrodes are bad, and leave them all out of the model."""
        causes, fit = diagnosis.causes, diagnosis.fit
        found = [cause for cause in causes if isinstance(cause, BadElectrode)]
        diagnosis = replace(diagnosis, causes=tuple(c for c in causes if c not in found))
        if not found or found[-1] is not causes[-1]:
            found = _bad_electrodes(diagnosis)
        return diagnosis.with_causes(*found, fit=fit and _refit_without(fit, found, progress))


def _refit_without(fit: LineFit, bad: Sequence[BadElectrode], progress: Progress) -> LineFit:
    """Return the fit without the readings of these electrodes, if enough readings are left."""
    trusted = ~touches(fit.observations.quadrupoles, tuple(each.electrodes[0] for each in bad))
    enough = (trusted & has_usual_sign(fit.line, fit.observations)).sum() >= FEWEST_READINGS
    if not enough or np.array_equal(trusted, fit.trusted):
        return fit
    # A dead electrode can ruin a model. Noise changes it so little that it is a good start.
    is_close = not fit.is_hopeless and all(isinstance(each, NoisyElectrode) for each in bad)
    start = Start(fit.response.resistivity, fit.solution.smoothing, fit.solution.iterations)
    return fit_line(fit.line, fit.observations, trusted, progress, start if is_close else None)


def _bad_electrodes(diagnosis: Diagnosis) -> list[BadElectrode]:
    """Return the bad electrodes, in the order of their numbers.

    The clearest case is taken first. Its readings are then set aside, which clears its neighbours.
    """
    evidence, fit = diagnosis.evidence, diagnosis.fit
    if evidence.pairs.disagreement and (fit is None or fit.is_hopeless):
        return []  # When most readings are wrong, the worst electrode is not the cause.
    symptoms, useless = _symptoms(diagnosis)
    quadrupoles, classes = diagnosis.mended().quadrupoles, _classes(evidence.survey.k)
    remaining = np.ones(len(quadrupoles), dtype=bool)
    found: list[BadElectrode] = []
    for symptom, (tested, showing) in symptoms.items():
        while worst := _worst_electrode(quadrupoles, classes, tested & remaining, showing):
            electrode, roles = worst
            rows = touches(quadrupoles[:, roles], (electrode,)) & tested
            is_dead = useless[rows & remaining].mean() >= thresholds.DEAD_SHARE
            hypothesis = DeadElectrode if is_dead else NoisyElectrode
            found.append(hypothesis((electrode,), symptom, showing[rows].sum(), rows.sum()))
            remaining &= ~touches(quadrupoles, (electrode,))
    return sorted(found, key=lambda each: each.electrodes)


def _symptoms(diagnosis: Diagnosis) -> tuple[dict[str, tuple[BoolArray, BoolArray]], BoolArray]:
    """Return the symptoms, and which readings are useless.

    Each symptom has two masks: the readings that could show it, and those that do.
    """
    evidence, fit = diagnosis.evidence, diagnosis.fit
    flags, pairs, counted = evidence.flags, evidence.pairs, evidence.attributable
    for cause, affected in diagnosis.affected():
        if cause.spoils_readings:
            counted = counted & ~affected
    failed = flags.bad("failed", "weak-signal", "contact", "overload")
    symptoms = {"failed": (counted, failed)}
    if fit is None:
        useless = flags.bad("negative") | (pairs.reciprocal_error > thresholds.USELESS_RESIDUAL)
        symptoms["are negative"] = counted, flags.bad("negative")
    else:
        useless = evidence.per_reading(np.abs(fit.left_out_residual) > thresholds.USELESS_RESIDUAL)
        unexplained = evidence.per_reading(fit.doubtful) & ~evidence.excused(fit.left_out_residual)
        if not fit.is_hopeless:
            symptoms["fit no plausible ground"] = counted, unexplained | failed
    paired = ~np.isnan(np.fmax(pairs.reciprocal_error, pairs.repeat_error)) & counted
    symptoms["disagree when measured twice"] = paired, flags.flagged("reciprocal", "repeat")
    symptoms["do not stack"] = counted, flags.flagged("stacking") & ~pairs.confirmed
    return symptoms, useless | failed


def _classes(k: FloatArray) -> IntArray:
    """Return the class of each reading by the size of its geometric factor.

    Weak readings fail more often, and the end electrodes have the most of them. So the readings
    of an electrode are compared with others of the same class.
    """
    size = np.nan_to_num(np.abs(k))
    count = int(np.clip(len(k) // thresholds.READINGS_PER_CLASS, 1, 12))
    return np.searchsorted(np.quantile(size, np.arange(1, count) / count), size)


def _worst_electrode(
    quadrupoles: IntArray, classes: IntArray, tested: BoolArray, showing: BoolArray
) -> tuple[int, slice] | None:
    """Return the electrode, and its roles, that shows a symptom most clearly beyond chance."""
    showing = showing & tested
    if showing.sum() < thresholds.FEWEST_SYMPTOMS:
        return None
    class_count, size = int(classes.max()) + 1, int(quadrupoles.max()) + 1
    slot = classes[:, None] * size + quadrupoles
    all_tested, all_showing = (
        np.bincount(classes[rows], minlength=class_count)[:, None] for rows in (tested, showing)
    )
    best, best_odds = None, thresholds.LEAST_LOG_ODDS
    for roles in _ROLES:
        # These are counts of readings, as (classes, electrodes).
        each_tested, each_showing = (
            np.bincount(slot[rows, roles].ravel(), minlength=class_count * size).reshape(-1, size)
            for rows in (tested, showing)
        )
        count, hits = np.maximum(each_tested.sum(axis=0), 1), each_showing.sum(axis=0)
        others = np.maximum(all_tested - each_tested, 0)
        rate = (np.maximum(all_showing - each_showing, 0) + 0.2) / (others + 2)
        base = np.clip((rate * each_tested).sum(axis=0) / count, thresholds.LEAST_BASE_RATE, 0.99)
        share = hits / count
        odds: FloatArray = count * (rel_entr(share, base) + rel_entr(1 - share, 1 - base))
        stands_out = share > np.minimum(3 * base, (2 + base) / 3)
        if roles == _ANY_ROLE:
            stands_out &= share >= thresholds.SYMPTOM_SHARE
        else:
            stands_out &= share >= thresholds.SYMPTOM_SHARE_IN_ROLE
            stands_out &= base < thresholds.MOST_BASE_RATE_IN_ROLE
        odds[~stands_out | (hits < thresholds.FEWEST_SYMPTOMS)] = 0
        odds[0] = 0
        if odds.max() > best_odds:
            best, best_odds = (int(odds.argmax()), roles), float(odds.max())
    return best
