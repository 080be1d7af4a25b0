"""How likely the readings of a wiring test are, for each order of the electrodes.

The log apparent resistivity is a Gaussian process over depth and distance along the line, so the
ground is averaged out and never inverted. A reading that no such ground explains is an outlier,
at a fixed cost. Costs are negative log likelihoods. Electrodes are given by their place along the
line, from 0, and a wiring holds the true place of each take-out. Off a line, the places follow
the numbers, and the process is over all three coordinates.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import CURRENT, POTENTIAL, SIGNS
from lastlook.ert.wiring_test.cables import row_starts

_DEPTHS = 0.3 * 2.0 ** np.arange(8)
"""The boundaries of the layers, in spacings."""
_LAYER = np.arange(len(_DEPTHS) + 1)
_BETWEEN_LAYERS = np.linalg.cholesky(0.7 ** np.abs(_LAYER[:, None] - _LAYER))
"""A factor of the correlation between the layers' log resistivities."""
_ON_CURRENT, _ON_POTENTIAL = (np.eye(4)[:, roles] * SIGNS for roles in (CURRENT, POTENTIAL))
"""The sign of AM, BM, AN and BN (the columns), in the row of A or B, and in that of M or N."""


class _Expected(NamedTuple):
    """What the geometry says of each reading."""

    distances: FloatArray
    """AM, BM, AN and BN in spacings."""
    value: FloatArray
    """The signed reading over uniform ground, kept away from zero by its own scatter."""
    shifts: FloatArray
    """Its relative change for the usual shift of each of its four electrodes, along each axis."""
    scatter: FloatArray
    """The relative scatter that it shares with no other reading."""
    sign_cost: FloatArray
    """The cost of the sign that was measured."""


class Explanation(NamedTuple):
    """How well one wiring explains the readings."""

    cost: float
    outliers: BoolArray
    loose: BoolArray
    """The readings that are unlike their neighbours, but that a sharp boundary could explain."""
    misfit: FloatArray
    """The log residual of each reading against the others, in standard deviations."""
    resistance: FloatArray
    """What the other readings predict for each, in ohm."""


def _loose_cost(residual: FloatArray) -> FloatArray:
    """Return the cost of a log residual that a sharp boundary in the ground has caused."""
    return thresholds.WIRING_BOUNDARY_COST + (residual / thresholds.WIRING_LAYERING) ** 2 / 2


@dataclass(frozen=True)
class Likelihood:
    """The usable readings of a wiring test, and the roughness that is assumed of the ground."""

    distance: FloatArray
    """The distance between each two places, in spacings."""
    places: IntArray
    """The take-outs A, B, M, N of each reading."""
    resistance: FloatArray
    roughness: float = thresholds.WIRING_ROUGHNESS[0]
    """The shift of an electrode, in spacings, that mimics the ground next to it."""
    has_signs: bool = True
    """If not, only the sizes of the readings count."""
    points: FloatArray | None = None
    """Off a line, x and y of each place in spacings. In boreholes its depth follows."""

    @cached_property
    def _points(self) -> FloatArray:
        return np.arange(len(self.distance))[:, None] * 1.0 if self.points is None else self.points

    @cached_property
    def _poles(self) -> tuple[FloatArray, FloatArray]:
        """The potential between each two places, and its fall as the first moves along an axis."""
        points = self._points
        sources = [points, points * (1, 1, -1)] if points.shape[1] == 3 else [points]
        potential, fall = [], []
        for source in sources:
            offset = points[:, None] - source
            length = np.linalg.norm(offset, axis=-1, keepdims=True).clip(1e-9)
            distance = self.distance if source is points else length[..., 0]
            inverse = 1 / distance.clip(1e-9)
            potential.append(inverse)
            fall.append(offset / length * inverse[..., None] ** 2)
        return np.mean(potential, axis=0), np.mean(fall, axis=0)

    def are_congruent(self, ours: IntArray, theirs: IntArray) -> bool:
        """Return whether two lists of places are images of each other, which no reading can tell.

        On a line that is its mirror image. Off a line, it may also be two exchanged holes.
        """
        if self.points is None:
            return bool(np.ptp(ours - theirs) == 0 or np.ptp(ours + theirs) == 0)
        potential = self._poles[0]
        one, other = potential[np.ix_(ours, ours)], potential[np.ix_(theirs, theirs)]
        np.fill_diagonal(other, one.diagonal())
        return bool(np.allclose(one, other, rtol=thresholds.WIRING_IMBALANCE))

    @cached_property
    def rows(self) -> list[range]:
        """Off a line, the places of each straight row or hole."""
        if self.points is None:
            return []
        return [range(*ends) for ends in pairwise([0, *row_starts(self.points), len(self.points)])]

    def _expected(self, places: IntArray, resistance: FloatArray) -> _Expected:
        current, potential = places[..., CURRENT], places[..., POTENTIAL]
        inverse, fall = self._poles[0][current, potential], self._poles[1]
        distances = self.distance[current, potential]
        uniform = inverse @ SIGNS
        # Ground near an electrode acts like a small shift of it, which matters most where the
        # four terms nearly cancel.
        shifts = _ON_CURRENT @ fall[current, potential] + _ON_POTENTIAL @ fall[potential, current]
        shifts *= self.roughness
        shifted = np.sqrt((shifts**2).sum(axis=(-2, -1)))
        # In a long reading, ground that varies along the line unbalances the terms as well.
        length = 1 - 1 / distances.min(axis=-1).clip(1)
        pairs = inverse[..., [0, 0]] - inverse[..., [1, 2]]
        imbalance = thresholds.WIRING_IMBALANCE * np.abs(pairs).min(axis=-1) * length
        doubt = np.hypot(shifted, imbalance)
        size = np.hypot(uniform, doubt)
        sign_cost = -log_ndtr(np.sign(resistance) * uniform / doubt) * self.has_signs
        noise = thresholds.WIRING_NOISE + thresholds.WIRING_IMBALANCE * length
        scatter = np.hypot(noise, np.hypot(shifted / 2, imbalance) / size)
        value = np.copysign(size, uniform)
        return _Expected(distances, value, shifts / value[..., None, None], scatter, sign_cost)

    @cached_property
    def _boundaries(self) -> FloatArray:
        """The covariance that allows for each sharp step in resistivity along the take-outs.

        It is the same for every wiring, so that a boundary in the ground is no reason to prefer
        one that puts its two sides far apart.
        """
        data = np.log(np.abs(self.resistance / self._expected(self.places, self.resistance).value))
        first, last = self.places.min(axis=1), self.places.max(axis=1)
        jumps = np.zeros(len(self.distance))
        for gap in range(len(jumps)):
            before, after = (
                data[(first >= gap - 6) & (last < gap)],
                data[(first >= gap) & (last < gap + 6)],
            )
            if min(len(before), len(after)) >= 3:
                jumps[gap] = abs(np.median(after) - np.median(before))
        gaps = np.flatnonzero(jumps > thresholds.WIRING_JUMP)
        share = (self.places[..., None] >= gaps).mean(axis=1)
        beyond = share * jumps[gaps] / 2
        # A reading that crosses the boundary can lie anywhere between its two sides.
        across = ((share > 0) & (share < 1)) * jumps[gaps] / 3
        return np.asarray(beyond @ beyond.T + np.diag(across.max(axis=1, initial=0) ** 2))

    def _covariance(self, places: IntArray, expected: _Expected) -> FloatArray:
        distances = 1 / self._poles[0][places[:, CURRENT], places[:, POTENTIAL]][..., None]
        below = (SIGNS[:, None] / np.hypot(distances, 2 * _DEPTHS)).sum(axis=1)
        below /= expected.value[:, None]
        layers = -np.diff(below, prepend=1, append=0) @ _BETWEEN_LAYERS
        weight = expected.distances**-2
        middles = (self._points[places[:, CURRENT]] + self._points[places[:, POTENTIAL]]) / 2
        centre = (weight[..., None] * middles).sum(axis=1) / weight.sum(axis=1, keepdims=True)
        # A long reading averages over a longer stretch (Paciorek and Schervish 2004).
        reach = thresholds.WIRING_REACH**2 + 4 / weight.sum(axis=1)
        mean_reach = (reach[:, None] + reach) / 2
        apart = cdist(centre, centre) * np.sqrt(3 / mean_reach)
        along = np.sqrt(np.sqrt(np.outer(reach, reach)) / mean_reach) * (1 + apart) * np.exp(-apart)
        lateral = thresholds.WIRING_LATERAL**2 * along
        covariance: FloatArray = (layers @ layers.T) * (thresholds.WIRING_LAYERING**2 + lateral)
        by_place = np.zeros((len(places), *self._points.shape))
        np.put_along_axis(by_place, places[..., None], expected.shifts, axis=1)
        shifts = by_place.reshape(len(places), -1)
        covariance += shifts @ shifts.T + self._boundaries
        covariance[np.diag_indices(len(places))] += expected.scatter**2
        return covariance + 10.0  # The mean resistivity is unknown.

    def explain(self, wiring: IntArray, ignored: BoolArray | None = None) -> Explanation:
        """Return the cost of the readings under a wiring. The ``ignored`` ones cost nothing."""
        places = wiring[self.places]
        expected = self._expected(places, self.resistance)
        data = np.log(np.abs(self.resistance / expected.value))
        data -= np.median(data)
        factor, _ = lapack.dpotrf(self._covariance(places, expected), lower=True)
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        weights = inverse @ data
        cost = data @ weights / 2 + np.log(factor.diagonal()).sum() + expected.sign_cost.sum()
        dropped, outliers = np.zeros((2, len(data)), dtype=bool)
        residual, misfit = np.zeros((2, len(data)))
        forced = np.zeros(len(data), dtype=bool) if ignored is None else ignored
        while True:  # Take out the reading that saves most, as long as one saves anything.
            precision = np.where(dropped, 1, inverse.diagonal())
            left_out = weights / precision
            residual[~dropped] = left_out[~dropped]
            misfit[~dropped] = np.abs(left_out * np.sqrt(precision))[~dropped]
            loose = _loose_cost(left_out) + expected.sign_cost
            price = np.where(forced, 0, np.minimum(loose, thresholds.WIRING_OUTLIER_COST))
            saving = (weights * left_out - np.log(precision)) / 2 + expected.sign_cost - price
            worst = int(np.argmax(np.where(dropped, -np.inf, np.where(forced, np.inf, saving))))
            if dropped[worst] or (saving[worst] <= 0 and not forced[worst]):
                break
            cost -= saving[worst]
            dropped[worst], outliers[worst] = True, loose[worst] > thresholds.WIRING_OUTLIER_COST
            column = inverse[worst] / precision[worst]
            weights -= column * weights[worst]
            inverse -= np.outer(column, inverse[worst])
        predicted = np.copysign(self.resistance * np.exp(-residual), expected.value)
        unlike = dropped & ~outliers & ~forced
        return Explanation(float(cost), outliers & ~forced, unlike, misfit, predicted)

    def with_best_roughness(self, wiring: IntArray) -> "Likelihood":
        """Return this likelihood with the roughness that suits the readings under a wiring."""
        trials = [replace(self, roughness=value) for value in thresholds.WIRING_ROUGHNESS]
        return min(trials, key=lambda trial: trial.explain(wiring).cost)

    def quick_gains(self, wiring: IntArray, rivals: IntArray) -> FloatArray:
        """Return roughly how much less than ``wiring`` each row of ``rivals`` costs.

        Each changed reading is compared alone with the usual resistivity around its take-outs.
        """
        places = wiring[self.places]
        expected = self._expected(places, self.resistance)
        data = np.log(np.abs(self.resistance / expected.value))
        short = np.ptp(places, axis=1) <= 5
        offset = np.abs(np.arange(len(wiring))[:, None] - self.places[short].mean(axis=1))
        around = np.argsort(offset, axis=1)[:, :14]
        level = np.median(data[short][around], axis=1) if short.any() else np.zeros(len(wiring))

        def cost(rows: IntArray, expected: _Expected) -> FloatArray:
            weight = expected.distances**-2
            ends = level[self.places[rows]]
            usual = (weight * (ends[:, CURRENT] + ends[:, POTENTIAL])).sum(1) / weight.sum(1) / 2
            width = 0.2 * (1 + np.log(expected.distances.max(axis=1) / 2).clip(0, 3))
            width = np.sqrt(width**2 + expected.scatter**2 + (expected.shifts**2).sum(axis=(1, 2)))
            miss = (np.log(np.abs(self.resistance[rows] / expected.value)) - usual) / width
            total = 2 * np.log1p(miss**2 / 3) + np.log(width) + expected.sign_cost
            return np.asarray(np.minimum(total, thresholds.WIRING_OUTLIER_COST))

        before = cost(np.arange(len(places)), expected)
        moved = rivals[:, self.places]
        same_shape = np.abs(moved - moved[..., :1]) == np.abs(places - places[:, :1])
        if self.points is not None:
            same_shape = moved == places
        rival, rows = np.nonzero(~same_shape.all(axis=-1))
        after = cost(rows, self._expected(moved[rival, rows], self.resistance[rows]))
        return np.asarray(np.bincount(rival, before[rows] - after, len(rivals)), dtype=float)
