"""Finds the doubts of a line, and says which of them later readings have settled."""

from collections.abc import Sequence

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.doubt import Doubt, second_measurements
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.model_check import second_differences
from lastlook.ert.settling import rivals
from lastlook.ert.thresholds import DECIDING_READINGS, DECIDING_SEPARATION, PAIR_SUSPECT
from lastlook.verdict import Check, not_run, passed

DOUBTS_CHECK = "doubts"


def find_doubts(diagnosis: Diagnosis, blamed: BoolArray) -> list[Doubt]:
    """Return the doubts about the faults of an inverted line, and then about its other readings.

    ``blamed`` marks the readings that a fault affects.
    """
    search = _Search(diagnosis)
    of_faults = [search.of_fault(*each) for each in diagnosis.affected()]
    return [doubt for doubt in (*of_faults, search.of_readings(~blamed)) if doubt]


def doubts_check(diagnosis: Diagnosis, doubts: Sequence[Doubt]) -> list[Check]:
    """Return the check that says what is settled and what is not, if there is anything to say."""
    named = {_name(cause) for cause in diagnosis.causes}
    dropped = [name for name in diagnosis.evidence.survey.doubted if name not in named]
    findings = [f"Dropped after further readings: {name}." for name in dropped]
    findings += [doubt.finding for doubt in doubts if doubt.finding]
    outcome = passed if all(doubt.is_settled for doubt in doubts) else not_run
    return [outcome(DOUBTS_CHECK, " ".join(findings))] if findings else []


def _name(cause: Hypothesis) -> str:
    return f"{cause.kind} ({listed(sorted(cause.electrodes))})"


def _signal_floor(evidence: Evidence) -> float:
    """Return the resistance in ohm under which the line's usual current gives a weak signal."""
    current = np.abs(evidence.survey.column("current"))
    usual = np.median(current[current > 0]) if (current > 0).any() else thresholds.ASSUMED_CURRENT
    return float(thresholds.WEAK_VOLTAGE / usual)


class _Search:
    """Chooses the readings that would decide each doubt, among those that are safe and new."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        self._diagnosis, self._evidence = diagnosis, diagnosis.evidence
        self._survey, self._fit = diagnosis.evidence.survey, diagnosis.require_fit()
        self._key = quadrupole_keys(self._survey.quadrupoles).either_way
        self._run = self._survey.readings["run"].to_numpy(int)
        self._differences = second_differences(self._evidence)
        self._miss = np.zeros(len(self._key))
        self._miss[self._evidence.to_model] = np.abs(self._fit.left_out_residual)
        self._odd = self._evidence.flags.flagged("misfit", "negative") & self._evidence.to_model

    def _is_safe(self, quadrupoles: IntArray) -> BoolArray:
        """Return which quadrupoles are on the spread, and avoid dead electrodes by any labels."""
        causes = self._diagnosis.causes
        dead = tuple(
            number for each in causes if each.spoils_readings for number in each.electrodes
        )
        true = rivals.true_electrodes(self._diagnosis, quadrupoles)
        is_safe, spread = ~touches(quadrupoles, dead) & ~touches(true, dead), self._survey.spread
        return is_safe & spread.reaches(quadrupoles) if spread else is_safe

    def _distinct(self, readings: BoolArray) -> int:
        return len(np.unique(self._key[readings]))

    def _to_measure_twice(self, readings: BoolArray, most: int) -> IntArray:
        """Return the rows of the worst of these readings that have only been tried once."""
        _, index, counts = np.unique(self._key, return_inverse=True, return_counts=True)
        rows = np.flatnonzero(readings & (counts[index] == 1))
        rows = rows[self._is_safe(self._survey.quadrupoles[rows])]
        return rows[np.argsort(-self._miss[rows], kind="stable")][:most]

    def _by_reciprocals(self, finding: str, rows: IntArray, fault: str = "") -> Doubt:
        """Return an open doubt that second measurements of these rows would settle."""
        quadrupoles = second_measurements(self._survey.quadrupoles[rows])
        # Either the reading or the model is right, and the smaller value is the weaker signal.
        true = rivals.true_electrodes(self._diagnosis, quadrupoles)
        sizes = np.abs([self._survey.resistance[rows], self._fit.response.resistances(true)])
        return Doubt(finding, False, quadrupoles, np.fmin(*sizes), fault)

    def _measured_later(self, readings: BoolArray) -> BoolArray:
        """Return which readings belong to a later run than the first of these."""
        return np.asarray(self._run > self._run[readings].min(initial=self._run.max()))

    def of_readings(self, counted: BoolArray) -> Doubt | None:
        """Return the doubt about single readings that miss the model: ground, or a spike?"""
        odd, key = self._odd & counted, self._key
        picked = self._evidence.picked
        is_paired = np.isfinite(self._differences) & self._evidence.current & counted
        is_later = np.isin(key, key[self._measured_later(odd)])
        decided = is_paired & (np.isin(key, key[picked]) | (odd & is_later))
        differ = self._distinct(decided & (self._differences > PAIR_SUSPECT))
        agree, still_open = self._distinct(decided) - differ, self._distinct(odd & ~is_paired)
        counts = {
            "borne out by a second measurement": agree,
            "contradicted by a second measurement": differ,
            "not settled": still_open,
        }
        parts = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count)
        # Until one has been measured again, the flags of the readings say all that is known.
        finding = (
            f"Doubtful readings: {parts}." if parts and (agree + differ or picked.any()) else ""
        )
        if not still_open:
            return Doubt(finding, is_settled=True) if finding else None
        rows = self._to_measure_twice(odd, thresholds.MOST_DOUBTFUL_READINGS)
        return self._by_reciprocals(finding, rows)

    def of_fault(self, cause: Hypothesis, affected: BoolArray) -> Doubt | None:
        """Return the doubt about a fault, or None if its first readings left none."""
        if cause.spoils_readings:
            return None
        if cause.undo(self._evidence, self._survey) is self._survey:
            return self._by_repeating(cause, affected)
        return self._by_contrast(cause)

    def _by_repeating(self, cause: Hypothesis, affected: BoolArray) -> Doubt | None:
        """Test a cause that predicts no values. Unlike the ground, it gives another each time."""
        name, odd = _name(cause), self._odd & affected
        paired = odd & np.isfinite(self._differences)
        twice, differ = (
            self._distinct(paired),
            self._distinct(paired & (self._differences > PAIR_SUSPECT)),
        )
        rows = self._to_measure_twice(odd, max(DECIDING_READINGS - twice, 0))
        if len(rows):
            finding = f"Not settled: {name}. The reciprocals of {len(rows)} readings would decide."
            return self._by_reciprocals(finding, rows, name)
        if not (twice and np.isin(self._key[odd], self._key[self._measured_later(odd)]).any()):
            return None
        count = f"{differ} of its {twice} odd readings that were measured twice did not repeat"
        is_settled = differ > twice / 2
        outcome = "Confirmed" if is_settled else "Not settled"
        return Doubt(f"{outcome}: {name}; {count}.", is_settled, fault=name)

    def _by_contrast(self, cause: Hypothesis) -> Doubt | None:
        """Test a cause on the quadrupoles for which its rivals predict other values."""
        name, evidence = _name(cause), self._evidence
        measured = rivals.contrast(self._diagnosis, cause, self._survey.quadrupoles)
        separation = measured.separation.min(axis=0)
        deciding = evidence.to_model & (separation > DECIDING_SEPARATION)
        # Repeats and reciprocals of the first readings cannot tell a fault from odd ground.
        is_first = ~self._measured_later(measured.separation[0] > DECIDING_SEPARATION)
        later = deciding & ~np.isin(self._key, self._key[is_first])
        # A reading agrees if it is nearer to this cause's prediction than half-way to a rival's.
        agrees = self._miss < separation * evidence.error / 2
        support = self._distinct(deciding & agrees & ~later)
        if support >= thresholds.AMPLE_SUPPORT and not cause.rivals:
            return None
        tried, agreeing = self._distinct(later), self._distinct(later & agrees)
        count = f"{agreeing} of {tried} further readings agree with it"
        # Half of them decide, since the new model puts some just under the separation.
        if tried < DECIDING_READINGS / 2:
            doubt = self._deciding(cause, DECIDING_READINGS - tried)
            if len(doubt.quadrupoles):
                return doubt
        if tried and agreeing >= thresholds.REPEAT_SHARE * tried and not cause.rivals:
            return Doubt(f"Confirmed: {name}; {count}.", is_settled=True, fault=name)
        why = f"{count}, but that does not decide" if tried else "no further reading would decide"
        return Doubt(f"Not settled: {name}; {why}. Look at the line there.", fault=name)

    def _deciding(self, cause: Hypothesis, count: int) -> Doubt:
        """Return an open doubt, with the new quadrupoles on which its rivals differ most."""
        name, quadrupoles = _name(cause), rivals.candidates(self._diagnosis, cause)
        is_new = ~np.isin(quadrupole_keys(quadrupoles).either_way, self._key)
        quadrupoles = quadrupoles[is_new & self._is_safe(quadrupoles)]
        found = rivals.contrast(self._diagnosis, cause, quadrupoles)
        is_strong = found.resistance > _signal_floor(self._evidence)
        separation = np.where(is_strong, found.separation.min(axis=0), 0)
        best = np.argsort(-separation, kind="stable")[: (separation > DECIDING_SEPARATION).sum()]
        # A stone or a wet patch can mimic a change of one sign, so both signs take turns.
        is_raised = found.is_raised[best]
        turn = np.where(is_raised, np.cumsum(is_raised), np.cumsum(~is_raised))
        best = best[np.argsort(turn, kind="stable")[:count]]
        finding = f"Not settled: {name}. {len(best)} further readings would decide."
        return Doubt(finding, False, quadrupoles[best], found.resistance[best], name)
