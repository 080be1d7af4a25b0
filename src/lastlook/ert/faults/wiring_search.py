"""Lists the wrong connections that a line can have, and scores them without an inversion.

A wrong connection only permutes electrodes, so one table of pole-pole resistances gives the
response of every candidate. All candidates are scored on a sample of the doubtful readings, and the
best of them on all readings. ``Roughness`` then ranks those by the pseudosection alone.
"""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, pairwise, product
from typing import NamedTuple

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import CURRENT, POTENTIAL, superpose
from lastlook.ert.inversion.fit import WORST_RESIDUAL, Observations, log_residual
from lastlook.ert.thresholds import SHORTEST_CABLE
from lastlook.inversion.robust import spread

SAMPLE = 96
"""The number of doubtful readings on which every candidate is scored."""
SHORTLIST = 100
"""The number of swaps, of reversals and of exchanges that are then scored on all readings. Lines
with thousands of readings get fewer, to save time."""
MOST_FREE_EXCHANGES = 80
"""On lines with more electrodes, exchanged cables are sought only where equal cables would lie."""
MOST_SUSPECTS, MOST_JOINTS = 16, 40
"""Off a line: the number of electrodes whose swaps are tried, and of the joints between cables."""
TURN = 0.7
"""The change between two steps, in usual steps, from which a cable turns or jumps: 40 degrees."""
BATCH = 100_000
"""The number of predictions that are computed together."""
TOLERANCE = 0.1, 0.3
"""The limits on the log residual that counts as normal against a table."""
TREND_TOLERANCES = 0.5, 0.3, 0.15
"""The log residual that counts as normal about the trend, in each round of its robust fit."""
KNOTS, KNOT_GAPS = 16, (4, 8)
"""The usual number of points along the line at which the trend may bend, and the fewest and most
electrode gaps between two. The ground does not vary more slowly because the line is longer."""
RIDGE = 0.05
"""The damping of that trend."""


class Candidate(NamedTuple):
    """Two runs of ``length`` take-outs that have changed places, by index along the line from 0.

    Runs of one take-out are a swap. If ``first`` equals ``second``, that one run is reversed.
    """

    first: int
    second: int
    length: int

    @property
    def places(self) -> IntArray:
        """The indices along the line of its electrodes, in order."""
        return np.unique(np.add.outer([self.first, self.second], np.arange(self.length)))


def candidates(count: int) -> list[IntArray]:
    """Return the swaps, the reversals and the exchanges of a line, as rows like ``Candidate``."""
    first, last = np.triu_indices(count, 1)
    swaps = np.column_stack([first, last, np.ones_like(first)])
    length = last - first + 1
    # To reverse all only mirrors the line. To reverse all but the ends mirrors a swap of the ends.
    is_cable = (length >= SHORTEST_CABLE) & ((first != count - 1 - last) | (first > 1))
    reversals = np.column_stack([first, first, length])[is_cable]
    exchanges = [np.empty((0, 3), dtype=int)]
    for size in range(2, count // 2 + 1):
        starts = np.arange(count - size + 1)
        if count > MOST_FREE_EXCHANGES:
            is_joint = (starts % size == 0) | ((count - starts) % size == 0)
            starts = starts[is_joint & (size >= SHORTEST_CABLE)]
        one, other = np.nonzero(starts[:, None] + size <= starts)
        exchanges.append(np.column_stack([starts[one], starts[other], np.full(len(one), size)]))
    return [swaps, reversals, np.vstack(exchanges)]


def _joints(points: FloatArray) -> list[int]:
    """Return the places at which cables start or end, judged by where they turn or jump."""
    steps = np.diff(points, axis=0)
    usual = np.median(np.linalg.norm(steps, axis=1))
    turns = np.linalg.norm(np.diff(steps, axis=0), axis=1) > TURN * usual
    # The step from one cable to the next differs from the steps before and after it.
    breaks = 1 + np.flatnonzero(np.append(False, turns) & np.append(turns, False))
    return [0, *breaks[:: 1 + len(breaks) // MOST_JOINTS].tolist(), len(points)]


def straight_cables(points: FloatArray) -> list[Candidate]:
    """Return the reversal of each row of a grid, or of each hole."""
    runs = ((a, b - a) for a, b in pairwise(_joints(points)))
    return [Candidate(a, a, size) for a, size in runs if SHORTEST_CABLE <= size < len(points)]


def candidates_off_a_line(points: FloatArray, doubts: FloatArray) -> list[IntArray]:
    """Return what ``candidates`` does, for electrodes at ``points`` that are no line.

    There are too many to try all. So one take-out of a swap is among those with the largest share
    of doubtful readings, ``doubts``. A cable ends where the electrodes turn or jump, or where equal
    cables would.
    """
    count = len(points)
    suspects = np.argsort(-doubts, kind="stable")[:MOST_SUSPECTS]
    pairs = np.unique(np.sort(list(product(suspects, range(count)))), axis=0)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    joints = _joints(points)
    runs = [(a, b - a) for a, b in combinations(joints, 2) if SHORTEST_CABLE <= b - a < count]
    cables = [
        (one, other, size)
        for (one, size), (other, same) in combinations_with_replacement(runs, 2)
        if size == same and (one == other or one + size <= other)
    ]
    rows = np.unique(np.reshape([*cables, *equal_cables(count)], (-1, 3)).astype(int), axis=0)
    is_reversal = rows[:, 0] == rows[:, 1]
    swaps = np.column_stack([pairs, np.ones(len(pairs), dtype=int)])
    return [swaps, rows[is_reversal], rows[~is_reversal]]


def true_places(rows: IntArray, count: int) -> IntArray:
    """Return where each of ``count`` take-outs really is, for each row like ``Candidate``."""
    first, second, length = rows.T[:, :, None]
    place = np.arange(count)
    in_first = (place >= first) & (place < first + length)
    in_second = (place >= second) & (place < second + length)
    shift = np.where(first == second, 2 * (first - place) + length - 1, second - first)
    return np.asarray(place + np.where(in_first, shift, np.where(in_second, -shift, 0)))


@dataclass(frozen=True)
class Score:
    """How much of the cost of the readings that a candidate changes it removes."""

    candidate: Candidate
    gain: float
    share: float


class Screen:
    """Scores candidates against one table of pole-pole resistances by electrode number."""

    def __init__(self, observations: Observations, order: IntArray, poles: FloatArray) -> None:
        self._count = len(order)
        numbers = np.concatenate([order, np.setdiff1d(np.arange(len(poles)), order)])
        self._poles = poles[np.ix_(numbers, numbers)]
        self._places = np.argsort(numbers)[observations.quadrupoles]
        self._resistance = observations.resistance
        residual = log_residual(self._resistance, superpose(self._poles, self._places))
        self._tolerance = np.maximum(2 * observations.error, np.clip(spread(residual), *TOLERANCE))
        self._cost = np.log1p((residual / self._tolerance) ** 2)

    def _costs(self, rows: IntArray, readings: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return each candidate's fall in cost, and the former cost of the readings it changes."""
        gains, before = [], []
        places, cost = self._places[readings], self._cost[readings]
        for batch in np.array_split(rows, 1 + len(rows) * len(readings) // BATCH):
            moved = true_places(batch, int(places.max(initial=0)) + 1)[:, places]
            residual = log_residual(self._resistance[readings], superpose(self._poles, moved))
            fall = cost - np.log1p((residual / self._tolerance[readings]) ** 2)
            gains.append(fall.sum(axis=1))
            before.append((np.abs(fall) > 1e-6) @ cost)
        return np.concatenate(gains), np.concatenate(before)

    def _leading(self, rows: IntArray, readings: IntArray, count: int) -> IntArray:
        """Return the ``count`` candidates that gain most on these readings."""
        return rows[np.argsort(-self._costs(rows, readings)[0], kind="stable")[:count]]

    def _scores(self, rows: IntArray) -> list[Score]:
        """Return those of some candidates that lower the cost of all readings, best first."""
        gain, before = self._costs(rows, np.arange(len(self._cost)))
        return [
            Score(Candidate(*rows[row].tolist()), gain[row], gain[row] / before[row])
            for row in np.argsort(-gain, kind="stable")
            if gain[row] > 1e-3
        ]

    def best(self, doubtful: BoolArray, points: FloatArray | None = None) -> list[Score]:
        """Return the candidates that lower the cost, best first.

        ``points`` are the positions of the electrodes in their order, if they form no line.
        """
        sample = np.random.default_rng(0).permutation(np.flatnonzero(doubtful))
        if points is None:
            sample, (swaps, reversals, exchanges) = sample[:SAMPLE], candidates(self._count)
        else:
            some, every = (
                np.bincount(places.ravel(), minlength=self._count)[: self._count]
                for places in (self._places[doubtful], self._places)
            )
            swaps, reversals, exchanges = candidates_off_a_line(points, some / (every + 4))
            sample = sample[: max(SAMPLE, self._count)]
        # Exchanges are by far the most, and each changes many readings, so a few can thin them out.
        exchanges = self._leading(exchanges, sample[: SAMPLE // 4], 20 * SHORTLIST)
        families = swaps, reversals, exchanges
        count = int(np.clip(2 * BATCH // len(self._cost), SHORTLIST // 4, SHORTLIST))
        return self._scores(np.vstack([self._leading(rows, sample, count) for rows in families]))


def equal_cables(count: int) -> list[Candidate]:
    """Return the reversals and exchanges of two to four equal cables, laid from either end."""
    found = []
    for cables in (2, 3, 4):
        if (size := count // cables) >= SHORTEST_CABLE:
            for offset in (0, count % cables):
                starts = range(offset, offset + cables * size, size)
                found += [
                    Candidate(*pair, size) for pair in combinations_with_replacement(starts, 2)
                ]
    return list(dict.fromkeys(found))


class Roughness:
    """Measures how far the pseudosection is from a smooth one, under any electrode numbers.

    A smooth trend with position and spacing is fitted anew each time. So ground that changes along
    the line counts against no candidate, and nothing depends on a model of the miswired line.
    """

    def __init__(self, observations: Observations, order: IntArray, poles: FloatArray) -> None:
        self._observations, self._poles = observations, poles
        self._place = np.full(len(poles), np.nan)
        self._place[order] = np.arange(len(order))
        most, fewest = len(order) // np.array(KNOT_GAPS)
        knots = np.linspace(0, len(order) - 1, max(np.clip(KNOTS, fewest, most), 2))
        self._hats = np.nan_to_num(
            np.maximum(1 - np.abs(self._place[:, None] - knots) / knots[1], 0)
        )

    def __call__(self, quadrupoles: IntArray) -> float:
        """Return the robust cost of the readings about the trend, if they had these electrodes."""
        residual = log_residual(self._observations.resistance, superpose(self._poles, quadrupoles))
        places = self._place[quadrupoles]
        distance = np.log(np.abs(places[:, CURRENT] - places[:, POTENTIAL]))
        is_known = np.isfinite(distance)
        spacing = np.where(is_known, distance, 0).sum(axis=1) / np.maximum(is_known.sum(axis=1), 1)
        spacing = spacing[:, None] - spacing.mean()
        along = self._hats[quadrupoles].sum(axis=1)
        along /= np.maximum(along.sum(axis=1, keepdims=True), 1)
        terms = np.hstack([along, along * spacing, spacing**2, spacing**3])
        has_sign = np.abs(residual) < WORST_RESIDUAL
        left, ridge = residual - np.median(residual), RIDGE * np.eye(terms.shape[1])
        for tolerance in TREND_TOLERANCES:
            root = has_sign / np.sqrt(1 + (left / tolerance) ** 2)
            scaled = terms * root[:, None]
            trend = np.linalg.solve(scaled.T @ scaled + ridge, (root * residual) @ scaled)
            left = np.where(has_sign, residual - terms @ trend, WORST_RESIDUAL)
        return float(
            np.log1p(
                (left / np.maximum(2 * self._observations.error, TREND_TOLERANCES[-1])) ** 2
            ).sum()
        )
