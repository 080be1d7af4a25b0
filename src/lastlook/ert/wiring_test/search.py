"""Finds the few wrong connections that best explain the readings of a wiring test."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import touches
from lastlook.ert.wiring_test.likelihood import Explanation, Likelihood
from lastlook.ert.wiring_test.sequence import are_short

MOST_ANCHORS = 20
"""Candidates start and end at this many of the gaps, or electrodes, with the worst readings."""
MOST_WEIGHED = 5
"""The candidates of each kind that get the full likelihood, after the quick one."""
MOST_FOLLOWED = 2
"""The explanations to which a further fault is added."""
WELL_COVERED = 5
"""An electrode in fewer short readings than this, of the usual eight, is tested for a doubt."""
SPOILT_SHARE = 0.3
"""An electrode with this share of odd readings is weighed as bad. Half of its wild values will
have the right sign, and can pass for ground."""
MOST_DOUBTS = 30
"""The reversals, and the exchanges, that are tested between gaps that few readings cross."""


class Step(NamedTuple):
    """One fault. ``places`` are those of the electrodes that it affects, in ascending order."""

    kind: Literal["swap", "reversal", "exchange", "bad"]
    places: tuple[int, ...]

    def apply(self, wiring: IntArray) -> IntArray:
        """Return the wiring with this fault added."""
        true, places = np.arange(len(wiring)), self.places
        half = len(places) // 2
        true[list(places)] = (
            places[::-1] if self.kind == "reversal" else places[half:] + places[:half]
        )
        return true[wiring]

    def penalty(self, count: int) -> float:
        """Return the negative log of its prior odds on a line of ``count`` electrodes."""
        first, last = self.places[0], self.places[-1]
        if self.kind == "swap":
            unusual = last - first > 1
        elif self.kind == "reversal":
            length = len(self.places)
            is_last_cable = last == count - 1 and any(
                first % cable == 0 for cable in range(length, first + 1)
            )
            unusual = first % length != 0 and not is_last_cable
        elif self.kind == "exchange":
            length = len(self.places) // 2
            cable = np.gcd(first, self.places[length])
            unusual = cable % length != 0 and not (last == count - 1 and cable > length)
        else:
            unusual = True
        # Swapping the two ends is the mirror image of reversing all between them, and is simpler.
        more = thresholds.WIRING_UNUSUAL_COST + (self.kind != "swap")
        return thresholds.WIRING_FAULT_COST + (more if unusual else 0)


@dataclass(frozen=True)
class Account:
    """Some faults, the wiring that they give, and how well that explains the readings."""

    steps: tuple[Step, ...]
    wiring: IntArray
    explanation: Explanation

    @property
    def cost(self) -> float:
        return self.explanation.cost + sum(step.penalty(len(self.wiring)) for step in self.steps)

    def odd(self, likelihood: Likelihood) -> BoolArray:
        """Return the outliers, and the readings whose sign only very rough ground explains."""
        turned = (self.explanation.resistance * likelihood.resistance < 0) & likelihood.has_signs
        on_bad = np.isin(likelihood.places, self.bad).any(axis=1)
        return np.asarray(self.explanation.outliers | (turned & ~on_bad))

    @property
    def bad(self) -> list[int]:
        """The take-outs whose readings are worthless."""
        return [step.places[0] for step in self.steps if step.kind == "bad"]

    def is_like(self, other: "Account", used: IntArray, likelihood: Likelihood) -> bool:
        """Return whether both put the ``used`` take-outs in the same order, or in its image."""
        return likelihood.are_congruent(self.wiring[used], other.wiring[used])


def _account(likelihood: Likelihood, steps: tuple[Step, ...]) -> Account:
    wiring: IntArray = np.arange(len(likelihood.distance))
    for step in steps:
        wiring = step.apply(wiring)
    bad = [step.places[0] for step in steps if step.kind == "bad"]
    ignored = touches(likelihood.places, tuple(bad))
    explanation = likelihood.explain(wiring, ignored)
    cost = explanation.cost + thresholds.WIRING_WORTHLESS_COST * ignored.sum()
    return Account(steps, wiring, explanation._replace(cost=cost))


def _coverage(places: IntArray, count: int) -> tuple[BoolArray, BoolArray]:
    """Return which readings (the columns) cross the gap before each place, and which use it."""
    every = np.arange(count)[:, None]
    across = (places.min(axis=1) < every) & (every <= places.max(axis=1))
    return across, (places == every[..., None]).any(axis=-1)


def _suspicion(likelihood: Likelihood, account: Account) -> tuple[FloatArray, FloatArray]:
    """Return how poor the short readings are across each gap, and on each electrode.

    Gap i lies before place i. A gap without readings is as suspect as any.
    """
    places, explanation = account.wiring[likelihood.places], account.explanation
    poor = np.where(account.odd(likelihood), 1, np.minimum(explanation.misfit / 4, 1) ** 2)
    short = np.ptp(places, axis=1) <= 5
    places, poor = places[short], poor[short]
    across, on = _coverage(places, len(account.wiring))
    gaps, electrodes = ((rows @ poor + 0.3) / (rows.sum(axis=1) + 0.5) for rows in (across, on))
    return gaps, electrodes


def _runs(gaps: set[int]) -> list[range]:
    """Return the runs of places that start and end at these gaps, and may be a cable."""
    runs = (range(start, end) for start, end in combinations(sorted(gaps), 2))
    return [run for run in runs if len(run) >= thresholds.WIRING_SHORTEST_CABLE]


def _reversals(gaps: set[int], count: int) -> list[Step]:
    return [Step("reversal", tuple(run)) for run in _runs(gaps) if len(run) < count]


def _exchanges(gaps: set[int]) -> list[Step]:
    return [
        Step("exchange", (*run, *range(start, start + len(run))))
        for run in _runs(gaps)
        for start in sorted(gaps)
        if start >= run.stop and start + len(run) in gaps
    ]


def _candidates(likelihood: Likelihood, account: Account) -> Iterator[list[Step]]:
    """Yield the swaps, the reversals and the exchanges that end where the readings are poor."""
    count = len(account.wiring)
    of_gaps, of_electrodes = _suspicion(likelihood, account)
    worst = np.argsort(-of_electrodes).tolist()
    pairs = {*combinations(worst[:MOST_ANCHORS], 2), *product(worst[:3], worst[3:])}
    yield [Step("swap", pair) for pair in sorted((min(pair), max(pair)) for pair in pairs)]
    gaps = {0, count, *np.argsort(-of_gaps)[: MOST_ANCHORS + 1].tolist()}
    yield _reversals(gaps, count)
    yield _exchanges(gaps)
    yield _of_whole_rows(likelihood)


def _of_whole_rows(likelihood: Likelihood) -> list[Step]:
    """Return the reversal of each row or hole, and its exchange with the next two of its length."""
    rows = [row for row in likelihood.rows if len(row) >= thresholds.WIRING_SHORTEST_CABLE]
    steps = [Step("reversal", tuple(row)) for row in rows if len(row) < len(likelihood.distance)]
    for one, other in (*pairwise(rows), *zip(rows, rows[2:], strict=False)):
        if len(one) == len(other):
            steps.append(Step("exchange", (*one, *other)))
    return steps


def _extensions(likelihood: Likelihood, account: Account) -> Iterator[Account]:
    """Yield the account with each of the most promising further faults."""
    count, is_poor = len(account.wiring), account.odd(likelihood).any()
    for steps in filter(None, _candidates(likelihood, account)):
        rivals = np.array([step.apply(account.wiring) for step in steps])
        gains = likelihood.quick_gains(account.wiring, rivals)
        gains -= [step.penalty(count) - thresholds.WIRING_FAULT_COST for step in steps]
        for index in np.argsort(-gains)[:MOST_WEIGHED].tolist():
            if gains[index] > (-thresholds.WIRING_FAULT_COST if is_poor else 0):
                yield _account(likelihood, (*account.steps, steps[index]))
    # A wild value of the right sign passes for a boundary in the ground, and is no outlier.
    odd = account.odd(likelihood) | account.explanation.loose
    spoilt = np.bincount(likelihood.places[odd].ravel(), minlength=count)
    share = spoilt / np.bincount(likelihood.places.ravel(), minlength=count).clip(1)
    for take_out in np.argsort(-share)[:3].tolist():
        if spoilt[take_out] >= 2 and share[take_out] >= SPOILT_SHARE:
            yield _account(likelihood, (*account.steps, Step("bad", (take_out,))))


def _search(likelihood: Likelihood) -> list[Account]:
    """Return all accounts that were weighed, the best first."""
    weighed = followed = [_account(likelihood, ())]
    for _ in range(thresholds.WIRING_MOST_FAULTS):
        longer = [more for account in followed for more in _extensions(likelihood, account)]
        best = min(account.cost for account in weighed)
        weighed = sorted([*weighed, *longer], key=lambda account: account.cost)
        if weighed[0].cost >= best:
            break
        most = MOST_FOLLOWED if weighed[0].explanation.outliers.any() else 1
        followed = sorted(longer, key=lambda account: account.cost)[:most]
    return weighed


@dataclass(frozen=True)
class Finding:
    """The best account of the readings, and what it leaves open."""

    best: Account
    rival: Account | None
    """Another wiring that explains the readings nearly as well."""
    unproved: IntArray
    """The places at which a further fault would not have shown."""
    alike: tuple[int, ...] = ()
    """The places of two rows or holes that lie so alike that their exchange would not show."""


def find_wiring(likelihood: Likelihood) -> Finding:
    """Return the faults that explain the readings best, which may be none."""
    as_labelled = np.arange(len(likelihood.distance))
    likelihood = likelihood.with_best_roughness(as_labelled)
    best, *others = _search(likelihood)
    if best.steps:  # The faults made the ground look rougher than it is.
        settled = likelihood.with_best_roughness(best.wiring)
        if settled.roughness != likelihood.roughness:
            best, *others = _search(likelihood := settled)
    used = np.setdiff1d(likelihood.places, best.bad)
    close = (each for each in others if each.cost < best.cost + thresholds.WIRING_CLEAR_LEAD)
    rival = next((each for each in close if not each.is_like(best, used, likelihood)), None)
    of_rows = _likeliest_of_rows(likelihood, best)
    limit = best.cost + thresholds.WIRING_FAULT_COST + thresholds.WIRING_CLEAR_LEAD
    exchanges = [each.steps[-1] for each in of_rows if each.cost < limit]
    exchanges = [step for step in exchanges if step.kind == "exchange"]
    rest = [each for each in (*others, *of_rows) if not {*each.steps[-1:]} & {*exchanges}]
    alike = exchanges[0].places if exchanges else ()
    return Finding(best, rival, _unproved(likelihood, best, rest), alike)


def _likeliest_of_rows(likelihood: Likelihood, best: Account) -> list[Account]:
    """Return the best account with each of the few faults of whole rows that it refutes least."""
    if not (steps := _of_whole_rows(likelihood)):
        return []
    gains = likelihood.quick_gains(best.wiring, np.array([s.apply(best.wiring) for s in steps]))
    chosen = np.argsort(-gains)[:MOST_WEIGHED].tolist()
    return [_account(likelihood, (*best.steps, steps[index])) for index in chosen]


def _unproved(likelihood: Likelihood, best: Account, others: list[Account]) -> IntArray:
    """Return the places without a short reading, or at which a further fault fits as well."""
    count, limit = len(best.wiring), best.cost + thresholds.WIRING_FAULT_COST
    limit += thresholds.WIRING_CLEAR_LEAD
    explained = ~best.explanation.outliers & ~np.isin(likelihood.places, best.bad).any(axis=1)
    places = best.wiring[likelihood.places[explained]]
    across, on = (rows.sum(axis=1) for rows in _coverage(places[are_short(places)], count))
    unproved, measured = on == 0, np.unique(places)
    neighbours = pairwise(np.flatnonzero(on).tolist())
    doubts = [Step("swap", pair) for pair in neighbours if on[list(pair)].min() < WELL_COVERED]
    open_gaps = {0, count, *np.flatnonzero(across < 2).tolist()}
    doubts += sorted(_reversals(open_gaps, count), key=lambda step: step.penalty(count))[
        :MOST_DOUBTS
    ]
    doubts += _exchanges(open_gaps)[:MOST_DOUBTS]
    further = [each for each in others if each.steps and each.steps[:-1] == best.steps]
    further += [_account(likelihood, (*best.steps, step)) for step in doubts]
    used = np.flatnonzero(np.isin(best.wiring, measured))
    for account in further:
        if account.cost < limit and not account.is_like(best, used, likelihood):
            unproved[list(account.steps[-1].places)] = True
    return np.flatnonzero(unproved)
