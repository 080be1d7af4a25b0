"""Scores wrong positions of electrodes against the readings, without inverting again.

A wrong position changes each log reading by a known amount, its signature s. The inversion has
absorbed much of that as false structure, so s is matched against the whole objective of the
linearised problem. With weights W and residuals r, the objective falls by 2 s'Wr - s'Ps, where
s'Ps is what remains of s'Ws when the model adapts. The score s'Wr / sqrt(s'Ps) is a matched filter.
"""

from dataclasses import dataclass

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.shift_objective import Objective
from lastlook.ert.geometry import CURRENT, POTENTIAL, SIGNS
from lastlook.ert.inversion.fit import LineFit, log_residual
from lastlook.inversion.validation import noise_scale

SHARED_STAKE = 0.25
"""In spacings. A gap that would become shorter than this is closed altogether."""
NEAR_ELECTRODES = 3
BATCH = 12
"""Neighbouring places that are scored together, since they share most of their readings."""


@dataclass(frozen=True)
class Move:
    """A shift in metres, along and across the line, at the indices ``first`` and ``last`` along it.

    If they are equal, one electrode moves. Otherwise the gap between them grows by ``along``, and
    all electrodes beyond it move together.
    """

    first: int
    last: int
    along: float
    aside: float = 0.0

    @property
    def is_gap(self) -> bool:
        return self.first != self.last

    @property
    def distance(self) -> float:
        return float(np.hypot(self.along, self.aside))

    def is_near(self, other: "Move") -> bool:
        """Return whether two moves are close enough to explain the same readings."""
        return abs(self.first - other.first) <= NEAR_ELECTRODES

    def closes_gap(self, chainage: FloatArray) -> bool:
        """Return whether the move puts two of the electrodes at ``chainage`` on one stake."""
        gap = chainage[self.last] - chainage[self.first]
        return self.is_gap and bool(np.isclose(self.along, -gap))

    def displacements(self, chainage: FloatArray) -> FloatArray:
        """Return how far the electrode at each ``chainage`` moves along the line."""
        if self.is_gap:
            return np.interp(chainage, chainage[[self.first, self.last]], [0, self.along])
        return np.where(np.arange(len(chainage)) == self.first, self.along, 0.0)

    def apply(self, positions: FloatArray, order: IntArray) -> FloatArray:
        """Return the positions with this move made. ``order`` is that along the line."""
        start, end = self.first, self.last
        if not self.is_gap:
            ahead = start + 1 < len(order) and (self.along > 0 or start == 0)
            start, end = (start, start + 1) if ahead else (start - 1, start)
        points = positions[order]
        direction = (points[end] - points[start]) / np.hypot(*(points[end] - points[start])[:2])
        if self.is_gap:
            direction[2] = 0  # Heights were levelled at the stakes, wherever those stood.
        chainage = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
        moved = positions.copy()
        moved[order] += self.displacements(chainage)[:, None] * direction
        moved[order[self.first], :2] += self.aside * np.array([-direction[1], direction[0]])
        return moved


@dataclass(frozen=True)
class Trials:
    """Several sizes of a ``Move`` at one place."""

    first: int
    last: int
    along: FloatArray
    aside: FloatArray
    stands_aside: float = 0.0
    """How far off the line the electrode stands in the fit, in metres."""


@dataclass(frozen=True)
class Match:
    """The best of some ``Trials``, with its score and the fall of the objective it promises."""

    move: Move
    score: float
    gain: float

    @property
    def merit(self) -> float:
        """The promised gain, plus the gain if the size of the signature were free."""
        return self.gain + self.score**2


class ShiftScreen:
    """The linearised problem of one fit, with the noise of its readings multiplied by ``slack``."""

    def __init__(self, fit: LineFit, slack: float, is_validated: bool = True) -> None:
        self._x, self._spacing = fit.surface_line.mesh.electrode_x, fit.surface_line.mesh.spacing
        if is_validated:
            objective = Objective(fit, fit.validation.noise, slack)
        else:
            residual, error = fit.residual[fit.fitted], fit.observations.error[fit.fitted]
            noise = noise_scale(residual / error) * error
            objective = Objective(fit, noise, slack, residual / noise)
        self._objective = objective
        self._slots, self._start, self._end = objective.slots, objective.start, objective.end

    @property
    def in_use(self) -> IntArray:
        """The indices along the line of the electrodes that have fitted readings."""
        return np.setdiff1d(self._slots, [-1])

    def matches(self, trials: list[Trials]) -> list[Match]:
        """Return the best shift at each place that enough readings test."""
        batches = [trials[start : start + BATCH] for start in range(0, len(trials), BATCH)]
        return [match for found in threads.each(self._matches, batches) for match in found]

    def _matches(self, batch: list[Trials]) -> list[Match]:
        tested = [(each, self._rows(each)) for each in batch]
        tested = [pair for pair in tested if len(pair[1]) >= thresholds.FEWEST_SHIFT_READINGS]
        if not tested:
            return []
        every = np.unique(np.concatenate([rows for _, rows in tested]))
        edges = np.cumsum([0, *(len(each.along) for each, _ in tested)])
        signatures = np.zeros((edges[-1], len(every)))
        for (each, rows), start, end in zip(tested, edges, edges[1:], strict=False):
            signatures[start:end, np.searchsorted(every, rows)] = self._signatures(each, rows)
        objective = self._objective
        weights = objective.weights[every]
        pull = signatures @ (weights * objective.residual[every])
        size = signatures**2 @ weights - objective.equations.absorbed(every, signatures)
        scores, gains = pull / np.sqrt(np.maximum(size, 1e-6)), 2 * pull - size
        matches = []
        for (each, _), start, end in zip(tested, edges, edges[1:], strict=False):
            best = int(np.argmax(np.where(pull > 0, gains, -np.inf)[start:end]))
            move = Move(each.first, each.last, float(each.along[best]), float(each.aside[best]))
            matches.append(Match(move, float(scores[start + best]), float(gains[start + best])))
        return matches

    def _rows(self, trials: Trials) -> IntArray:
        """Return the readings that use the electrode, or that span the gap."""
        rows = np.flatnonzero((self._start <= trials.first) & (self._end >= trials.last))
        if trials.first == trials.last:
            rows = rows[(self._slots[rows] == trials.first).any(axis=1)]
        return rows

    def _signatures(self, trials: Trials, rows: IntArray) -> FloatArray:
        """Return the change of these log readings over uniform ground, as (shifts, readings)."""
        slots = self._slots[rows]
        moves = slots == trials.first if trials.first == trials.last else slots >= trials.last
        relative = moves[:, CURRENT].astype(int) - moves[:, POTENTIAL]
        x = np.append(self._x, np.nan)[slots]
        offset = np.nan_to_num(x[:, CURRENT] - x[:, POTENTIAL], nan=np.inf)
        along, aside = trials.along[:, None, None], trials.aside[:, None, None]
        distance = np.sqrt((offset + along * relative) ** 2 + (aside * relative) ** 2)
        before = (1 / np.maximum(np.hypot(offset, trials.stands_aside * relative), 1e-9)) @ SIGNS
        signatures = log_residual((1 / np.maximum(distance, 1e-9)) @ SIGNS, before)
        if trials.first != trials.last:
            # A reading that has two of its electrodes on one stake says nothing about the ground.
            gap = self._x[trials.last] - self._x[trials.first]
            is_closed = gap + trials.along < SHARED_STAKE * self._spacing
            uses_both = (slots == trials.first).any(axis=1) & (slots == trials.last).any(axis=1)
            signatures[np.ix_(is_closed, uses_both)] = 0
        return signatures
