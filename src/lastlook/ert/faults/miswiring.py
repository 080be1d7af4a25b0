"""Swapped take-outs and reversed cables.

A wrong connection only permutes electrodes, so one table of pole-pole resistances gives the
response of every candidate. The best few are then inverted afresh, and one stands if that explains
the readings it touches.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.fit import LineFit, OutdoneError, fit_line, log_residual
from lastlook.inversion.robust import cauchy_cost, spread
from lastlook.progress import Progress

MOST_ANCHORS = 20
"""Candidates start and end at the most troubled electrodes, or at the ends of the line."""
LEAST_MENDED = 4
"""Readings that a relabelling must win back."""
LEAST_GAIN = 0.2
"""The share of its readings' cost that a candidate must remove, to be worth an inversion."""
LEAST_TROUBLED = 0.1
OUTDONE = 1.4
"""A candidate whose first step leaves this many times the cost is given up."""
SHORTEST_CABLE = 4
"""Reversing two or three take-outs is the same as swapping the outer two."""


@dataclass(frozen=True)
class Relabelling:
    """The electrodes, in their order along the line, whose labels run backwards."""

    electrodes: tuple[int, ...]

    @property
    def kind(self) -> str:
        return "swapped" if len(self.electrodes) == 2 else "reversed-cable"

    def apply(self, quadrupoles: IntArray) -> IntArray:
        """The electrodes that these readings really used."""
        true = np.arange(max(int(quadrupoles.max(initial=0)), *self.electrodes) + 1)
        true[list(self.electrodes)] = self.electrodes[::-1]
        return true[quadrupoles]


@dataclass(frozen=True)
class _Candidate:
    first: int
    last: int
    """Places along the line, from 0."""
    is_run: bool

    def relabelling(self, order: IntArray) -> Relabelling:
        if self.is_run and self.last - self.first + 1 >= SHORTEST_CABLE:
            return Relabelling(tuple(order[self.first : self.last + 1].tolist()))
        return Relabelling((int(order[self.first]), int(order[self.last])))


class _Screen:
    """Scores candidates against one table of pole-pole resistances."""

    def __init__(self, fit: LineFit, poles: FloatArray) -> None:
        self._observations = observations = fit.observations
        self._order = fit.line.order
        self._poles = poles
        residual = log_residual(observations.resistance, superpose(poles, observations.quadrupoles))
        # The table is least sure just where a fault lies, so judge gently.
        self._tolerance = np.maximum(2 * observations.error, spread(residual))
        self._cost = cauchy_cost(residual / self._tolerance)
        place = np.full(len(poles), -1)
        place[self._order] = np.arange(len(self._order))
        self._places = np.ascontiguousarray(place[observations.quadrupoles].T)
        self._on_line = (self._places >= 0).sum(axis=0)
        self._costs = cache(self._work_out)

    def gain(self, candidate: _Candidate) -> float:
        before, after = self._costs(candidate)
        return before - after

    def _work_out(self, candidate: _Candidate) -> tuple[float, float]:
        """The cost of the readings that a candidate changes, as they are and relabelled."""
        first, last = candidate.first, candidate.last
        if candidate.is_run:
            # Readings wholly inside a run were only mirrored, and the model has followed them.
            inside = ((self._places >= first) & (self._places <= last)).sum(axis=0)
            rows = np.flatnonzero((inside > 0) & (inside < self._on_line))
        else:
            rows = np.flatnonzero(((self._places == first) | (self._places == last)).any(axis=0))
        quadrupoles = candidate.relabelling(self._order).apply(self._observations.quadrupoles[rows])
        predicted = superpose(self._poles, quadrupoles)
        residual = log_residual(self._observations.resistance[rows], predicted)
        return float(self._cost[rows].sum()), float(
            cauchy_cost(residual / self._tolerance[rows]).sum()
        )

    def best(self, anchors: list[int]) -> list[Relabelling]:
        """The most promising swap and the most promising run, if they promise anything."""
        found = []
        for is_run in (False, True):
            starts = [_Candidate(*ends, is_run) for ends in combinations(anchors, 2)]
            starts = sorted(starts, key=self.gain, reverse=True)[:3]
            found.append(max(map(self._climb, starts), key=self.gain))
        found.sort(key=self.gain, reverse=True)
        enough = max(5.0 * LEAST_MENDED, 0.8 * self.gain(found[0]))
        found = [c for c in found if self.gain(c) > max(enough, LEAST_GAIN * self._costs(c)[0])]
        # Turning either end of a line round parts the two ends alike; only an inversion can choose.
        end = len(self._order) - 1
        found += [
            _Candidate(c.last + 1, end, True) if c.first == 0 else _Candidate(0, c.first - 1, True)
            for c in found
            if c.is_run
            and (c.first == 0) != (c.last == end)
            and 0.3 < (c.last - c.first) / end < 0.7
        ]
        return [candidate.relabelling(self._order) for candidate in found]

    def _climb(self, candidate: _Candidate) -> _Candidate:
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
    """Places of the electrodes with the largest share of outliers, and the line's ends."""
    quadrupoles, order = fit.observations.quadrupoles, fit.line.order
    count = len(fit.line.positions)
    outliers = np.bincount(quadrupoles[fit.outliers].ravel(), minlength=count)[order]
    share = outliers / np.maximum(np.bincount(quadrupoles.ravel(), minlength=count)[order], 1)
    if not ((outliers >= 3) & (share > 0.1)).any():
        return []
    worst = np.argsort(-share, kind="stable")[:MOST_ANCHORS]
    return sorted({0, len(order) - 1, *worst[outliers[worst] >= 2].tolist()})


def _plain_tables(fit: LineFit) -> list[FloatArray]:
    """Pole-pole resistances over the model's typical layering, and over uniform ground."""
    line, resistivity = fit.line, fit.response.resistivity
    first, last = line.mesh.electrode_columns[[0, -1]]
    layered = np.empty_like(resistivity)
    layered[line.cells.index] = np.median(resistivity[line.cells.index[first:last]], axis=0)
    quadrupoles, resistance = fit.observations.quadrupoles, fit.observations.resistance
    uniform = np.full_like(resistivity, np.median(np.abs(resistance / line.uniform(quadrupoles))))
    return [line.simulate(ground).poles for ground in (layered, uniform)]


def _meets_trouble(fit: LineFit, candidate: Relabelling) -> bool:
    """Whether enough outliers join its electrodes to others, to be worth an inversion."""
    quadrupoles = fit.observations.quadrupoles
    own = np.isin(quadrupoles, candidate.electrodes)
    joining = own.any(axis=1) & (~own & (quadrupoles > 0)).any(axis=1)
    return bool(fit.outliers[joining].sum() >= LEAST_TROUBLED * joining.sum())


def _unexplained(fit: LineFit) -> float:
    return float(cauchy_cost(fit.surprise[0] / (2 * fit.observations.error)).sum())


def find_relabelling(fit: LineFit, progress: Progress) -> tuple[Relabelling, LineFit] | None:
    """The relabelling that best explains the outliers, and the fit with it undone."""
    anchors = _anchors(fit)
    if not anchors:
        return None
    recorded = fit.observations
    tried: set[Relabelling] = set()
    best: tuple[Relabelling, LineFit] | None = None
    # The closer a model fits, the more it has bent to the fault: from the plainest to the closest.
    tables = [*_plain_tables(fit), fit.early_poles, fit.response.poles]
    while tables:
        for candidate in _Screen(fit, tables.pop(0)).best(anchors):
            if candidate in tried or len(tried) >= 6 or not _meets_trouble(fit, candidate):
                continue
            tried.add(candidate)
            mended = replace(recorded, quadrupoles=candidate.apply(recorded.quadrupoles))
            try:
                trial = fit_line(fit.line, mended, None, progress, None, OUTDONE * fit.first_cost)
            except OutdoneError:
                continue
            if _unexplained(trial) < _unexplained(best[1] if best else fit):
                best = candidate, trial
                # A nearly right guess gives a clean model, against which the right one stands out.
                tables = [trial.response.poles, *tables]
    if best is None:
        return None
    touched: BoolArray = (best[1].observations.quadrupoles != recorded.quadrupoles).any(axis=1)
    before, after = int(fit.outliers[touched].sum()), int(best[1].outliers[touched].sum())
    return best if before - after >= LEAST_MENDED and after <= 0.5 * before else None
