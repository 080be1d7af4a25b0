"""Finds swapped take-outs and reversed cables.

A wrong connection only permutes electrodes, so one table of pole-pole resistances gives the
response of every candidate. The best few are then inverted from the start. One is accepted if its
model explains the readings that it changes.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.hypothesis import Diagnosis, WiringFault
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.fit import CostLimitError, LineFit, fit_line, log_residual
from lastlook.ert.survey import Survey
from lastlook.inversion.robust import cauchy_cost, spread
from lastlook.progress import Progress
from lastlook.quality import FaultKind

MOST_ANCHORS = 20
"""Candidates start and end at one of this many electrodes with most outliers, or at an end."""


class Relabelling(WiringFault):
    """Electrodes whose labels run backwards. ``electrodes`` is in their order along the line."""

    kinds = (FaultKind.SWAPPED, FaultKind.REVERSED_CABLE)
    most_rounds = thresholds.MOST_MENDS
    effort = 4

    @property
    def kind(self) -> str:
        return FaultKind.SWAPPED if len(self.electrodes) == 2 else FaultKind.REVERSED_CABLE

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        found = _best_relabelling(diagnosis.require_fit(), progress)
        return diagnosis.with_causes(found[0], fit=found[1]) if found else diagnosis

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        return f"{self.remedy(evidence.survey)} {_ending(evidence, affected)}"

    def remedy(self, survey: Survey) -> str:
        first, last = sorted((self.electrodes[0], self.electrodes[-1]))
        if self.kind == FaultKind.SWAPPED:
            where = place(survey, first, last)
            return f"Electrodes {first} and {last} ({where}) are swapped. Swap the clips"
        where = place(survey, first, last, joined=" to ")
        finding = f"Electrodes {first} to {last} ({where}) are in reverse order."
        return f"{finding} Turn the cable round"

    def apply(self, quadrupoles: IntArray) -> IntArray:
        """Return the electrodes that these readings really used."""
        true = np.arange(max(int(quadrupoles.max(initial=0)), *self.electrodes) + 1)
        true[list(self.electrodes)] = self.electrodes[::-1]
        return true[quadrupoles]


class ExchangedCables(WiringFault):
    """Two cables of equal length, each plugged in where the other belongs.

    ``electrodes`` holds those of one cable and then those of the other, in order along the line.
    """

    kinds = (FaultKind.EXCHANGED_CABLES,)
    effort = 0

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add nothing: ``Relabelling.find`` weighs all wrong connections against each other."""
        return diagnosis

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        return f"{self.remedy(evidence.survey)} {_ending(evidence, affected)}"

    def remedy(self, survey: Survey) -> str:
        count = len(self.electrodes) // 2
        cables = self.electrodes[:count], self.electrodes[count:]
        one, other = (
            f"{first} to {last} ({place(survey, first, last, joined=' to ')})"
            for first, last in sorted(sorted((cable[0], cable[-1])) for cable in cables)
        )
        finding = f"The cables of electrodes {one} and {other} are exchanged."
        return f"{finding} Exchange their plugs"

    def apply(self, quadrupoles: IntArray) -> IntArray:
        """Return the electrodes that these readings really used."""
        true = np.arange(max(int(quadrupoles.max(initial=0)), *self.electrodes) + 1)
        true[list(self.electrodes)] = np.roll(self.electrodes, len(self.electrodes) // 2)
        return true[quadrupoles]


def _ending(evidence: Evidence, affected: BoolArray) -> str:
    """Return the end of the advice on any wrong connection."""
    recovered = affected & ~evidence.flags.bad("failed", "misfit", "reciprocal", "repeat")
    return f"and measure again, or relabel: {recovered.sum()} readings become good."


@dataclass(frozen=True)
class _Candidate:
    """A swap, or a reversed cable, between two indices along the line (from 0)."""

    first: int
    last: int
    is_cable: bool

    def relabelling(self, order: IntArray) -> Relabelling:
        if self.is_cable and self.last - self.first + 1 >= thresholds.SHORTEST_CABLE:
            return Relabelling(tuple(order[self.first : self.last + 1].tolist()))
        return Relabelling((int(order[self.first]), int(order[self.last])))


class _Screen:
    """Scores candidates against one table of pole-pole resistances."""

    def __init__(self, fit: LineFit, poles: FloatArray) -> None:
        self._observations = observations = fit.observations
        self._order = fit.line.order
        self._poles = poles
        residual = log_residual(observations.resistance, superpose(poles, observations.quadrupoles))
        # The table is least accurate near a fault, so the tolerance is wide.
        self._tolerance = np.maximum(2 * observations.error, spread(residual))
        self._cost = cauchy_cost(residual / self._tolerance)
        index = np.full(len(poles), -1)
        index[self._order] = np.arange(len(self._order))
        self._places = np.ascontiguousarray(index[observations.quadrupoles].T)
        self._on_line = (self._places >= 0).sum(axis=0)
        self._costs = cache(self._compute_costs)

    def gain(self, candidate: _Candidate) -> float:
        """Return the fall in cost that a candidate brings."""
        before, after = self._costs(candidate)
        return before - after

    def _compute_costs(self, candidate: _Candidate) -> tuple[float, float]:
        """Return the cost of the readings that a candidate changes, before and after."""
        first, last = candidate.first, candidate.last
        if candidate.is_cable:
            # Readings wholly inside a cable were only mirrored, and the model has followed them.
            inside = ((self._places >= first) & (self._places <= last)).sum(axis=0)
            rows = np.flatnonzero((inside > 0) & (inside < self._on_line))
        else:
            rows = np.flatnonzero(((self._places == first) | (self._places == last)).any(axis=0))
        quadrupoles = candidate.relabelling(self._order).apply(self._observations.quadrupoles[rows])
        predicted = superpose(self._poles, quadrupoles)
        residual = log_residual(self._observations.resistance[rows], predicted)
        relabelled = cauchy_cost(residual / self._tolerance[rows])
        return float(self._cost[rows].sum()), float(relabelled.sum())

    def best(self, anchors: list[int]) -> list[Relabelling]:
        """Return the best swap and the best reversed cable, if they lower the cost enough."""
        found = []
        for is_cable in (False, True):
            starts = [_Candidate(*ends, is_cable) for ends in combinations(anchors, 2)]
            starts = sorted(starts, key=self.gain, reverse=True)[:3]
            found.append(max(map(self._climb, starts), key=self.gain))
        found.sort(key=self.gain, reverse=True)
        enough = max(5.0 * thresholds.FEWEST_RECOVERED, 0.8 * self.gain(found[0]))
        share = thresholds.MISWIRING_GAIN
        found = [c for c in found if self.gain(c) > max(enough, share * self._costs(c)[0])]
        # Reversing either half of a line changes the same readings. Only an inversion can choose.
        end = len(self._order) - 1
        found += [
            _Candidate(c.last + 1, end, True) if c.first == 0 else _Candidate(0, c.first - 1, True)
            for c in found
            if c.is_cable
            and (c.first == 0) != (c.last == end)
            and 0.3 < (c.last - c.first) / end < 0.7
        ]
        return [candidate.relabelling(self._order) for candidate in found]

    def _climb(self, candidate: _Candidate) -> _Candidate:
        """Move the ends of a candidate in small steps, as long as its gain rises."""
        while True:
            around = [
                replace(candidate, first=first, last=last)
                for first in range(candidate.first - 2, candidate.first + 3)
                for last in range(candidate.last - 2, candidate.last + 3)
                if 0 <= first < last < len(self._order)
            ]
            better = max(around, key=self.gain)
            if self.gain(better) <= self.gain(candidate):
                return candidate
            candidate = better


def _anchors(fit: LineFit) -> list[int]:
    """Return the indices of the electrodes with most outliers, and of the ends of the line."""
    quadrupoles, order = fit.observations.quadrupoles, fit.line.order
    count = len(fit.line.positions)
    outliers = np.bincount(quadrupoles[fit.outliers].ravel(), minlength=count)[order]
    share = outliers / np.maximum(np.bincount(quadrupoles.ravel(), minlength=count)[order], 1)
    if not ((outliers >= 3) & (share > 0.1)).any():
        return []
    worst = np.argsort(-share, kind="stable")[:MOST_ANCHORS]
    return sorted({0, len(order) - 1, *worst[outliers[worst] >= 2].tolist()})


def _simple_tables(fit: LineFit) -> list[FloatArray]:
    """Return pole-pole resistances over the model's median layering, and over uniform ground."""
    line, resistivity = fit.line, fit.response.resistivity
    first, last = line.mesh.electrode_columns[[0, -1]]
    layered = np.empty_like(resistivity)
    layered[line.cells.index] = np.median(resistivity[line.cells.index[first:last]], axis=0)
    quadrupoles, resistance = fit.observations.quadrupoles, fit.observations.resistance
    uniform = np.full_like(resistivity, np.median(np.abs(resistance / line.uniform(quadrupoles))))
    return [line.simulate(ground).poles for ground in (layered, uniform)]


def _has_outliers(fit: LineFit, candidate: Relabelling) -> bool:
    """Return whether enough readings that join its electrodes to others are outliers."""
    quadrupoles = fit.observations.quadrupoles
    inside = np.isin(quadrupoles, candidate.electrodes)
    joining = inside.any(axis=1) & (~inside & (quadrupoles > 0)).any(axis=1)
    return bool(fit.outliers[joining].sum() >= thresholds.MISWIRING_OUTLIER_SHARE * joining.sum())


def _cost(fit: LineFit) -> float:
    """Return the robust cost of the leave-one-out residuals."""
    return float(cauchy_cost(fit.left_out_residual / (2 * fit.observations.error)).sum())


def _best_relabelling(fit: LineFit, progress: Progress) -> tuple[Relabelling, LineFit] | None:
    """Return the relabelling that best explains the outliers, and the fit with it undone."""
    anchors = _anchors(fit)
    if not anchors:
        return None
    recorded = fit.observations
    tried: set[tuple[int, ...]] = set()
    cost_limit = thresholds.MISWIRING_GIVE_UP * fit.first_cost
    best: tuple[Relabelling, LineFit] | None = None
    # The better a model fits, the more the fault has distorted it. So the simplest come first.
    tables = [*_simple_tables(fit), fit.early_poles, fit.response.poles]
    while tables:
        for candidate in _Screen(fit, tables.pop(0)).best(anchors):
            if (
                candidate.electrodes in tried
                or len(tried) >= 6
                or not _has_outliers(fit, candidate)
            ):
                continue
            tried.add(candidate.electrodes)
            mended = replace(recorded, quadrupoles=candidate.apply(recorded.quadrupoles))
            try:
                trial = fit_line(fit.line, mended, None, progress, None, cost_limit)
            except CostLimitError:
                continue
            if _cost(trial) < _cost(best[1] if best else fit):
                best = candidate, trial
                # A nearly right candidate gives a good model, which helps to find the right one.
                tables = [trial.response.poles, *tables]
    if best is None:
        return None
    touched: BoolArray = (best[1].observations.quadrupoles != recorded.quadrupoles).any(axis=1)
    before, after = int(fit.outliers[touched].sum()), int(best[1].outliers[touched].sum())
    enough = before - after >= thresholds.FEWEST_RECOVERED
    return best if enough and after <= thresholds.MOST_REMAINING_SHARE * before else None
