"""Statistical tests of whether poor readings cluster on one electrode."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import LineFit

ANY_ROLE = slice(0, 4)
_ROLES = (ANY_ROLE, slice(0, 2), slice(2, 4))
"""Columns of A, B, M, N. A poor contact may show only with current, or only with potential."""
_NOISE_LEVELS = (0.15, 0.3, 0.6)
"""The standard deviations of log resistance that are tried for a noisy electrode."""
_ROUGHNESS = (1, 3)
"""The factors on the uncertainty of the ground that are tried."""
_NEIGHBOURS = 4


@dataclass(frozen=True)
class Readings:
    """The quadrupoles in the order measured, and the class of each by its geometric factor.

    Weak readings fail more often, and the end electrodes have the most of them. So the readings
    of an electrode are compared with others of the same class.
    """

    quadrupoles: IntArray
    classes: IntArray

    @classmethod
    def of(cls, quadrupoles: IntArray, k: FloatArray) -> "Readings":
        size = np.nan_to_num(np.abs(k))
        count = int(np.clip(len(k) // thresholds.READINGS_PER_CLASS, 1, 12))
        limits = np.quantile(size, np.arange(1, count) / count)
        return cls(quadrupoles, np.searchsorted(limits, size))

    def using(self, electrode: int, roles: slice = ANY_ROLE) -> BoolArray:
        """Return which readings use an electrode in these roles."""
        return touches(self.quadrupoles[:, roles], (electrode,))

    def worst_electrode(self, tested: BoolArray, showing: BoolArray) -> tuple[int, slice] | None:
        """Return the electrode, and its roles, that shows a symptom most clearly beyond chance."""
        showing = showing & tested
        if showing.sum() < thresholds.FEWEST_SYMPTOMS:
            return None
        best, best_odds = None, thresholds.LEAST_LOG_ODDS
        for roles in _ROLES:
            odds = self._odds(roles, tested, showing)
            if odds.max() > best_odds:
                best, best_odds = (int(odds.argmax()), roles), float(odds.max())
        return best

    def _odds(self, roles: slice, tested: BoolArray, showing: BoolArray) -> FloatArray:
        """Return the log odds that each electrode is worse than the rest; 0 if it is not."""
        class_count, size = int(self.classes.max()) + 1, int(self.quadrupoles.max()) + 1
        slot = self.classes[:, None] * size + self.quadrupoles[:, roles]
        all_tested, all_showing = (
            np.bincount(self.classes[rows], minlength=class_count)[:, None]
            for rows in (tested, showing)
        )
        # These are counts of readings, as (classes, electrodes).
        each_tested, each_showing = (
            np.bincount(slot[rows].ravel(), minlength=class_count * size).reshape(-1, size)
            for rows in (tested, showing)
        )
        count, hits = np.maximum(each_tested.sum(axis=0), 1), each_showing.sum(axis=0)
        others = np.maximum(all_tested - each_tested, 0)
        rate = (np.maximum(all_showing - each_showing, 0) + 0.2) / (others + 2)
        base = np.clip((rate * each_tested).sum(axis=0) / count, thresholds.LEAST_BASE_RATE, 0.99)
        share = hits / count
        odds: FloatArray = count * (rel_entr(share, base) + rel_entr(1 - share, 1 - base))
        stands_out = _stands_out(share, base) & (hits >= thresholds.FEWEST_SYMPTOMS)
        if roles == ANY_ROLE:
            stands_out &= share >= thresholds.SYMPTOM_SHARE
        else:
            stands_out &= share >= thresholds.SYMPTOM_SHARE_IN_ROLE
            stands_out &= base < thresholds.MOST_BASE_RATE_IN_ROLE
        # An electrode that is in every reading, as a remote is, has nothing to be compared with.
        stands_out &= others.sum(axis=0) >= thresholds.FEWEST_SYMPTOMS
        odds[~stands_out] = odds[0] = 0
        return odds

    def share_one_electrode(self, rows: BoolArray) -> bool:
        """Return whether exactly one electrode is in all of these readings."""
        counts = np.bincount(self.quadrupoles[rows].ravel(), minlength=1)[1:]
        return bool((counts == rows.sum()).sum() == 1)

    def twins(self, electrode: int) -> list[int]:
        """Return the electrodes that are in just the same readings as this one, and itself."""
        rows = self.using(electrode)
        others = np.setdiff1d(self.quadrupoles[rows][0], [0]).tolist()
        return [each for each in others if np.array_equal(self.using(each), rows)]

    def outage(self, failed: BoolArray, is_running: bool) -> BoolArray:
        """Return the unbroken failures at the end, if the meter itself may have stopped.

        While the run goes on, its next good reading will show that it has not.
        """
        last: BoolArray = np.logical_and.accumulate(failed[::-1])[::-1]
        is_long = last.sum() >= thresholds.FEWEST_SYMPTOMS
        return last & (is_long and (is_running or not self.share_one_electrode(last)))

    def deaths(
        self, tested: BoolArray, useless: BoolArray, poor: BoolArray
    ) -> Iterator[tuple[int, int]]:
        """Yield each electrode whose last readings are useless, with the index of the first.

        The other readings from that moment on must be better, or the meter has failed. And no
        other electrode may be in all of them, as both are when a single injection fails.
        ``poor`` readings prove no death, but those just before one are taken as part of it.
        """
        hits = np.bincount(self.quadrupoles[tested & useless].ravel(), minlength=1)
        candidates = []
        for electrode in (np.flatnonzero(hits[1:] >= thresholds.FEWEST_SYMPTOMS) + 1).tolist():
            rows = np.flatnonzero(tested & self.using(electrode))
            # The change point is where useless readings most outnumber the rest up to the end.
            surplus = np.cumsum(np.where(useless[rows], 1, -1)[::-1])
            if surplus.max() >= thresholds.FEWEST_SYMPTOMS:
                candidates.append((surplus.max(), electrode, rows[-1 - surplus.argmax()]))
        for _, electrode, onset in sorted(candidates, reverse=True):
            since = tested & (np.arange(len(tested)) >= onset)
            lost = since & useless & self.using(electrode)
            if self.share_one_electrode(lost) and (
                self._odds(ANY_ROLE, since, since & useless)[electrode] > thresholds.LEAST_LOG_ODDS
            ):
                earlier = np.flatnonzero(tested & ~since & self.using(electrode))[::-1]
                surplus = np.cumsum(np.append(0, np.where(poor[earlier], 2, -1)))
                yield electrode, int(np.append(onset, earlier)[surplus.argmax()])
                tested = tested & ~self.using(electrode)

    def is_alone(
        self,
        electrode: int,
        roles: slice,
        points: FloatArray,
        tested: BoolArray,
        showing: BoolArray,
    ) -> bool:
        """Return whether an electrode also stands out from its nearest neighbours.

        A contact spoils the readings of one electrode. Ground that is not 2-D spoils those of all
        the electrodes near it. The median allows for one more bad electrode among them.
        """
        rest = tested & ~self.using(electrode)
        others = np.setdiff1d(self.quadrupoles[rest], [0])
        distance = np.linalg.norm(points[others] - points[electrode], axis=1)
        near = others[np.argsort(distance, kind="stable")[:_NEIGHBOURS]]
        rates = [showing[rest & self.using(each)].mean() for each in near]
        share = showing[tested & self.using(electrode, roles)].mean()
        return not rates or bool(_stands_out(share, np.median(rates)))


def _stands_out(share: FloatArray, base: FloatArray) -> BoolArray:
    """Return whether a share is three times the base rate, or two thirds of the way to all."""
    return share > np.minimum(3 * base, (2 + base) / 3)


def scattering_electrode(fit: LineFit, tested: BoolArray) -> int | None:
    """Return an electrode with few readings whose residuals are best explained as its noise.

    Counting outliers has little power with few readings, since the model absorbs part of their
    noise. Here they are left out together, and predicted with the uncertainty of the ground.
    ``tested`` runs over the fit's observations.
    """
    validation, tested = fit.validation, tested[fit.fitted]
    quadrupoles = fit.observations.quadrupoles[fit.fitted]
    error = fit.observations.error[fit.fitted]
    score = np.abs(validation.residual / validation.deviation)
    is_odd = np.abs(validation.residual) > thresholds.MISFIT_SUSPECT[0] * error
    count, odd = (
        np.bincount(quadrupoles[rows].ravel(), minlength=int(quadrupoles.max()) + 1)
        for rows in (tested, tested & is_odd)
    )
    likely = odd >= np.maximum(thresholds.FEWEST_SCATTERED, thresholds.SYMPTOM_SHARE * count)
    likely &= count <= thresholds.MOST_SCATTER_READINGS
    best, best_odds = None, thresholds.SCATTER_LOG_ODDS
    for electrode in (np.flatnonzero(likely[1:]) + 1).tolist():
        rows = tested & touches(quadrupoles, (electrode,))
        others = tested & ~rows
        if others.sum() < rows.sum() or is_odd[others].mean() > thresholds.MOST_SCATTER_BASE_RATE:
            continue
        residual, covariance = validation.without(np.flatnonzero(rows))
        noise = np.diag(np.maximum(validation.noise, error / 2)[rows] ** 2)
        chance = float(np.clip((score[others] > 3).mean(), thresholds.LEAST_BASE_RATE, 0.5))
        # The ground beside one electrode can be far rougher than the model's smoothing expects.
        grounds = [roughness**2 * covariance + noise for roughness in _ROUGHNESS]
        noisy = max(
            _log_likelihood(residual, ground + level**2 * np.eye(len(residual)))
            for ground in grounds
            for level in _NOISE_LEVELS
        )
        odds = noisy - max(_with_spikes(residual, ground, chance) for ground in grounds)
        if odds > best_odds:
            best, best_odds = electrode, odds
    return best


def _log_likelihood(residual: FloatArray, covariance: FloatArray) -> float:
    """Return the Gaussian log likelihood, without its constant."""
    squares = residual @ np.linalg.solve(covariance, residual)
    return -float(squares + np.linalg.slogdet(covariance)[1]) / 2


def _with_spikes(residual: FloatArray, covariance: FloatArray, chance: float) -> float:
    """Return the log likelihood of residuals among which spikes come by ``chance``."""
    count, spikes, best = len(residual), np.zeros(len(residual)), -np.inf
    # The worst remaining reading is taken as a spike, for as long as that is more likely.
    for taken in range(count):
        total = covariance + np.diag(spikes)
        prior = taken * np.log(chance) + (count - taken) * np.log1p(-chance)
        if (likelihood := _log_likelihood(residual, total) + prior) <= best:
            break
        best, precision = likelihood, np.linalg.inv(total)
        miss = precision @ residual / np.diag(precision)
        worst = np.argmax(miss**2 * np.diag(precision) * (spikes == 0))
        spikes[worst] = max(abs(miss[worst]), _NOISE_LEVELS[1]) ** 2
    return best
