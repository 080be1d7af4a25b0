"""Finds dead and noisy electrodes, whose readings are bad far more often than the others.

One search finds both. It is run early, so that dead electrodes are left out of the model before
smaller faults are sought. It is run again at the end, because a misplaced electrode, and the
neighbours of a dead one, also look noisy until the model is corrected.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults import anomalies
from lastlook.ert.faults.hypothesis import Anomaly, Diagnosis, Hypothesis
from lastlook.ert.faults.symptoms import ANY_ROLE, Readings, scattering_electrode
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import FEWEST_READINGS, Start, fit_line, has_usual_sign
from lastlook.ert.model_check import second_differences
from lastlook.ert.survey import Survey
from lastlook.inversion.robust import spread
from lastlook.progress import Progress
from lastlook.quality import FaultKind

_MISFIT, _NEGATIVE = "fit no plausible ground", "are negative"


@dataclass(frozen=True, eq=False)
class BadElectrode(Hypothesis):
    """One electrode, of whose ``tested`` readings ``showing`` have a symptom."""

    symptom: str
    """Completes "N of M readings ..."."""
    showing: int
    tested: int
    onset: int = 0
    """The index of the reading from which it is bad. Its earlier readings are good."""

    state: ClassVar[str]
    remedy: ClassVar[str]

    def spoils(self, quadrupoles: IntArray, index: IntArray) -> BoolArray:
        """Return which readings use it from its onset on. ``index`` is their row in the survey."""
        return touches(quadrupoles, self.electrodes) & (index >= self.onset)

    def affected(self, evidence: Evidence, survey: Survey) -> BoolArray:
        since = np.arange(len(survey.readings)) >= self.onset
        return super().affected(evidence, survey) & since

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        survey, state, which = evidence.survey, self.state, f"its {affected.sum()}"
        note, remedy = "", self.remedy
        if self.kind == FaultKind.NOISY_ELECTRODE and self.electrodes[0] in survey.submerged:
            remedy = "It is under water, so check its take-out and look for a leak in the cable"
        if self.symptom == _MISFIT and self.kind == FaultKind.NOISY_ELECTRODE:
            note = " If they repeat, the cause is the ground or the position."
        if self.onset:
            state += f" from reading {survey.readings['row'].iat[self.onset]} on"
            which, note = f"those {affected.sum()}", " Its earlier readings are not affected."
        return (
            f"Electrode {self.electrodes[0]} ({place(survey, *self.electrodes)}) is {state}: "
            f"{self.showing} of {self.tested} readings {self.symptom}. "
            f"{remedy}, then measure {which} readings again.{note}"
        )


class DeadElectrode(BadElectrode):
    """An electrode most of whose readings are useless, from the start or from some moment on."""

    kinds = (FaultKind.DEAD_ELECTRODE,)
    alarm_at_once = spoils_readings = True
    state, remedy = "dead", "Check its clip, lead and take-out"

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add all bad electrodes, and leave only the dead ones out of the model."""
        diagnosis.require_fit()
        found = _Search(diagnosis).run()
        dead = [electrode for electrode in found if isinstance(electrode, DeadElectrode)]
        return refit_without(diagnosis, dead, progress).with_causes(*found)


class NoisyElectrode(BadElectrode):
    """An electrode whose readings scatter, as with a poor contact."""

    kinds = (FaultKind.NOISY_ELECTRODE,)
    effort = 2
    state, remedy = "noisy", "Water it or drive it deeper, and clean its clip"

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Decide finally which electrodes are bad, and leave them all out of the model."""
        others = tuple(cause for cause in diagnosis.causes if not isinstance(cause, BadElectrode))
        search = _Search(diagnosis := replace(diagnosis, causes=others))
        found = search.run()
        diagnosis = refit_without(diagnosis, found, progress).with_causes(*found)
        untested = diagnosis.untested
        if (scatter := search.background_scatter()) > thresholds.POOR_MISFIT:
            reason = f"all readings scatter by {scatter:.0%}, which can hide a noisy electrode"
            untested += ((cls, reason),)
        elif (error := search.usual_error()) > thresholds.POOR_MISFIT:
            reason = f"the readings have errors of {error:.0%}, which can hide a noisy electrode"
            untested += ((cls, reason),)
        bad = {electrode for cause in found for electrode in cause.electrodes}
        earlier = (each for each in diagnosis.anomalies if bad.isdisjoint(each.suspects))
        return replace(diagnosis, anomalies=(*earlier, *search.anomalies()), untested=untested)


def refit_without(
    diagnosis: Diagnosis, bad: Sequence[BadElectrode], progress: Progress
) -> Diagnosis:
    """Fit the model without the readings that these electrodes spoil, if enough are left."""
    if (fit := diagnosis.fit) is None:
        return diagnosis
    index = np.flatnonzero(diagnosis.evidence.to_model)
    trusted = np.ones(len(index), dtype=bool)
    for each in bad:
        trusted &= ~each.spoils(fit.observations.quadrupoles, index)
    enough = (trusted & has_usual_sign(fit.line, fit.observations)).sum() >= FEWEST_READINGS
    if not enough or np.array_equal(trusted, fit.trusted):
        return diagnosis
    # A dead electrode can ruin a model. Noise changes it so little that it is a good start.
    is_close = not fit.is_hopeless and all(isinstance(each, NoisyElectrode) for each in bad)
    start = Start(fit.response.resistivity, fit.solution.smoothing, fit.solution.iterations)
    fit = fit_line(fit.line, fit.observations, trusted, progress, start if is_close else None)
    return replace(diagnosis, fit=fit)


_Describe = Callable[[Survey, Sequence[int], BoolArray], Anomaly]


class _Search:
    """Finds the electrodes on which bad readings cluster, and decides whether they are to blame.

    The clearest case is taken first. Its readings are then set aside, which clears its neighbours.
    """

    def __init__(self, diagnosis: Diagnosis) -> None:
        self._evidence = evidence = diagnosis.evidence
        self._fit, self._survey = diagnosis.fit, diagnosis.mended()
        self._readings = Readings.of(self._survey.quadrupoles, self._survey.k)
        self._counted = evidence.attributable
        for cause, affected in diagnosis.affected():
            if cause.spoils_readings:
                self._counted = self._counted & ~affected
        self._failed = evidence.flags.bad("failed", "weak-signal", "contact", "overload")
        outage = self._readings.outage(evidence.flags.bad("failed"), evidence.survey.unmeasured > 0)
        self._counted = self._counted & ~outage
        self._remaining = self._counted.copy()
        self._miss = np.full(len(self._counted), np.nan)
        self._unexplained = np.zeros(len(self._counted), dtype=bool)
        if fit := self._fit:
            self._miss[evidence.to_model] = np.abs(fit.left_out_residual)
            excused = evidence.excused(fit.left_out_residual)
            self._unexplained = evidence.per_reading(fit.doubtful) & ~excused
            self._unexplained |= evidence.lacks_signal(fit.predicted)
        self._useless = self._failed | self._far_off()
        self._differences = second_differences(evidence)
        self._remotes = anomalies.undeclared_remotes(evidence.survey)
        self._found: list[BadElectrode] = []
        self._cleared: dict[_Describe, dict[int, BoolArray]] = defaultdict(dict)

    def run(self) -> list[BadElectrode]:
        """Return the bad electrodes, in the order of their numbers."""
        fit, readings = self._fit, self._readings
        if self._evidence.pairs.disagreement and (fit is None or fit.is_hopeless):
            return []  # When most readings are wrong, the worst electrode is not the cause.
        has_model = fit is not None and not fit.is_hopeless
        self._find_deaths(has_model)
        for symptom, (tested, showing) in self._symptoms(has_model).items():
            while worst := readings.worst_electrode(tested & self._remaining, showing):
                self._judge(*worst, symptom, tested, showing)
        while fit and has_model and not self._cleared:
            tested = self._remaining[self._evidence.to_model]
            if (electrode := scattering_electrode(fit, tested)) is None:
                break
            showing = self._miss > thresholds.MISFIT_SUSPECT[0] * self._evidence.error
            self._judge(electrode, ANY_ROLE, _MISFIT, self._counted, showing)
        return sorted(self._found, key=lambda each: each.electrodes)

    def anomalies(self) -> tuple[Anomaly, ...]:
        """Return what ``run`` has met and not blamed on an electrode."""
        survey = self._evidence.survey
        remotes = (anomalies.remote(survey, each) for each in self._remotes)
        clusters = (
            describe(survey, list(cases), np.any(list(cases.values()), axis=0))
            for describe, cases in self._cleared.items()
        )
        return (*remotes, *clusters)

    def background_scatter(self) -> float:
        """Return how well the other readings, or its second value, predict a typical reading."""
        scatter = np.fmin(self._miss, self._differences)[self._remaining]
        return spread(scatter[~np.isnan(scatter)])

    def usual_error(self) -> float:
        """Return the median error of the readings that only the model tests; 0 if those are few."""
        alone = self._remaining & ~np.isnan(self._miss) & np.isnan(self._differences)
        is_most = alone.sum() > self._remaining.sum() / 2
        return float(np.median(self._evidence.error[alone])) if is_most else 0.0

    def _far_off(self) -> BoolArray:
        """Return which readings are too far off to be of any use. Their sign does not decide."""
        if self._fit:
            return self._miss > thresholds.USELESS_RESIDUAL
        size = np.abs(self._survey.apparent_resistivity)
        usual = np.median(size[size > 0]) if (size > 0).any() else np.nan
        factor = thresholds.USELESS_FACTOR
        disagrees = self._evidence.pairs.reciprocal_error > thresholds.USELESS_RESIDUAL
        return np.asarray(disagrees | (size < usual / factor) | (size > usual * factor))

    def _symptoms(self, has_model: bool) -> dict[str, tuple[BoolArray, BoolArray]]:
        """Return for each symptom the readings that could show it, and those that do."""
        flags, pairs, counted = self._evidence.flags, self._evidence.pairs, self._counted
        paired = ~np.isnan(np.fmax(pairs.reciprocal_error, pairs.repeat_error)) & counted
        key = quadrupole_keys(self._evidence.survey.quadrupoles).either_way
        paired &= ~np.isin(key, key[self._evidence.picked])
        borne_out = np.fmin(self._differences, self._miss) <= thresholds.PAIR_SUSPECT
        symptoms = {"failed": (counted, self._failed)}
        if has_model:
            symptoms[_MISFIT] = counted, self._unexplained | self._failed
        symptoms["disagree when measured twice"] = paired, flags.flagged("reciprocal", "repeat")
        symptoms["do not stack"] = counted, flags.flagged("stacking") & ~borne_out
        if self._fit is None:
            symptoms[_NEGATIVE] = counted, flags.bad("negative")
        return symptoms

    def _find_deaths(self, has_model: bool) -> None:
        """Add the electrodes that gave good readings at first, and then only useless ones."""
        wrong = self._useless & self._unexplained & ~self._evidence.pairs.confirmed
        useless = self._failed | (has_model & wrong)
        is_poor = useless | (has_model & (self._useless | self._unexplained))
        for electrode, onset in self._readings.deaths(self._counted, useless, is_poor):
            uses = self._readings.using(electrode) & self._remaining
            since = uses & (np.arange(len(uses)) >= onset)
            earlier = (self._useless | self._unexplained)[uses & ~since]
            if earlier.size < 2 or earlier.mean() >= thresholds.SYMPTOM_SHARE:
                continue
            symptom = "failed" if self._failed[since & useless].all() else _MISFIT
            # A sequence that ends with its deepest readings can lose a whole patch of them.
            later = self._remaining & (np.arange(len(uses)) >= onset)
            if symptom != _MISFIT or self._is_alone(electrode, ANY_ROLE, later, self._unexplained):
                counts = useless[since].sum(), since.sum()
                self._found.append(DeadElectrode((electrode,), symptom, *counts, onset))
                self._remaining &= ~uses

    def _judge(
        self, electrode: int, roles: slice, symptom: str, tested: BoolArray, showing: BoolArray
    ) -> None:
        """Blame an electrode that shows a symptom, or note why it is not to blame."""
        rows, remaining = self._readings.using(electrode, roles) & tested, self._remaining
        is_dead = self._useless[rows & remaining].mean() >= thresholds.DEAD_SHARE
        odd = rows & remaining & showing
        # The readings of a dead electrode can repeat, but they do not agree with their reciprocals.
        second = (self._evidence.pairs.reciprocal_error if is_dead else self._differences)[odd]
        second = second[~np.isnan(second)]
        agreeing = (second <= thresholds.PAIR_SUSPECT).sum()
        repeats = agreeing >= max(
            thresholds.FEWEST_SCATTERED, thresholds.REPEAT_SHARE * len(second)
        )
        differs = len(second) >= thresholds.FEWEST_SCATTERED and not repeats
        if is_dead:
            is_singled_out = self._is_alone(electrode, roles, tested, self._useless)
        else:  # An undeclared remote makes the model miss the readings nearest to it.
            is_singled_out = not self._remotes and self._is_alone(electrode, roles, tested, showing)
        if self._survey.unmeasured and odd.any() and not self._readings.share_one_electrode(odd):
            pass  # Its partner is in the same readings. The next ones will tell the two apart.
        elif symptom in (_MISFIT, _NEGATIVE) and repeats:
            self._cleared[anomalies.repeating][electrode] = odd
        elif symptom == _MISFIT and len(twins := self._readings.twins(electrode)) > 1:
            self._cleared[anomalies.inseparable].update(dict.fromkeys(twins, odd))
        elif symptom == _NEGATIVE and not is_dead:
            self._cleared[anomalies.negative][electrode] = odd
        elif symptom == _MISFIT and not differs and not is_singled_out:
            self._cleared[anomalies.patch][electrode] = odd
        else:
            hypothesis = DeadElectrode if is_dead else NoisyElectrode
            self._found.append(hypothesis((electrode,), symptom, showing[rows].sum(), rows.sum()))
        self._remaining = remaining & ~self._readings.using(electrode)

    def _is_alone(
        self, electrode: int, roles: slice, tested: BoolArray, showing: BoolArray
    ) -> bool:
        """Return whether it stands out from its neighbours, apart from those that are blamed."""
        blamed = tuple(each.electrodes[0] for each in self._found)
        tested = tested & ~touches(self._readings.quadrupoles, blamed)
        return self._readings.is_alone(electrode, roles, self._survey.positions, tested, showing)
