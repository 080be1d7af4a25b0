"""The quadrupoles that a design may choose from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.ert.geometry import geometric_factor, superpose, touches
from lastlook.ert.survey import Survey
from lastlook.protocols.arrays import every_shape

COMPREHENSIVE = "comprehensive"
MOST_KEPT = 400_000
"""The comprehensive set of 48 electrodes. Of more, all short arrays and a sample of the long."""
_PAIRINGS = np.array([[0, 3, 1, 2], [1, 0, 2, 3], [0, 2, 1, 3]])
"""Alpha, beta and gamma. On the surface gamma is the unstable difference of the other two."""


@dataclass(frozen=True, eq=False)
class Candidates:
    quadrupoles: IntArray
    k: FloatArray
    weight: FloatArray
    """How many of the whole set each stands for."""
    dropped: float
    """The share of the whole set that was over the limit on k."""
    rules: "Rules"
    is_comprehensive: bool

    @property
    def count(self) -> int:
        return round(float(self.weight.sum()))

    @cached_property
    def _keys(self) -> IntArray:
        return np.sort(keys_of(self.quadrupoles).either_way)

    def factors(self, quadrupoles: IntArray) -> FloatArray:
        """k of those that are candidates, in any polarity or as reciprocals; else NaN."""
        k = self.rules.factors(quadrupoles)
        if not self.is_comprehensive:
            keys = keys_of(quadrupoles).either_way
            at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
            return np.where(self._keys[at] == keys, k, np.nan)
        place = self.rules.place[quadrupoles]
        low, high = place[:, :2].min(axis=1), place[:, :2].max(axis=1)
        between = (place[:, 2:] > low[:, None]) & (place[:, 2:] < high[:, None])
        gamma = (between[:, 0] != between[:, 1]) & (self.rules.spread.layout.surface is None)
        return np.where(gamma | (place < 0).any(axis=1), np.nan, k)


@dataclass(frozen=True, eq=False)
class Rules:
    """What any reading of a design must keep to."""

    spread: Survey
    max_k: float
    dead: tuple[int, ...]

    @cached_property
    def order(self) -> IntArray:
        layout = self.spread.layout
        return layout.order if layout.kind == "line" else np.arange(1, len(self.spread.positions))

    @cached_property
    def place(self) -> IntArray:
        """Each electrode's index in ``order``, by number; -1 if it has none."""
        place = np.full(len(self.spread.positions), -1)
        place[self.order] = np.arange(len(self.order))
        return place

    @cached_property
    def _poles(self) -> FloatArray:
        count = len(self.spread.positions)
        a, m = np.divmod(np.arange(count**2), count)
        poles = np.column_stack([a, 0 * a, m, 0 * m])
        k = geometric_factor(self.spread.positions, poles, self.spread.layout.surface)
        return np.where(a * m == 0, 0, 1 / k).reshape(count, count)

    def k(self, quadrupoles: IntArray) -> FloatArray:
        if len(quadrupoles) < len(self.spread.positions) ** 2 / 4 and len(self.order) > 300:
            return geometric_factor(self.spread.positions, quadrupoles, self.spread.layout.surface)
        total = superpose(self._poles, quadrupoles)
        return 1 / np.where(np.abs(total) > 1e-13, total, np.nan)

    def alive(self, quadrupoles: IntArray) -> BoolArray:
        return ~touches(quadrupoles, self.dead)

    def factors(self, quadrupoles: IntArray) -> FloatArray:
        """k, or NaN where a reading breaks a rule."""
        k = self.k(quadrupoles)
        return np.where((np.abs(k) <= self.max_k) & self.alive(quadrupoles), k, np.nan)


def _fours(count: int, most: int) -> tuple[IntArray, FloatArray]:
    """Sets of four places in rising order, and their weights. Each span gets an equal share."""
    spans = np.arange(3, count)
    sizes = (count - spans) * (spans - 1) * (spans - 2) // 2
    quota = int(sizes.max())
    while np.minimum(sizes, quota).sum() > most:
        quota = int(0.95 * quota)
    chance, fours, weights = np.random.default_rng(0), [], []
    for span, size in zip(spans.tolist(), sizes.tolist(), strict=True):
        chosen = np.arange(size) if size <= quota else chance.choice(size, quota, replace=False)
        inner, first = np.divmod(chosen, count - span)
        second, third = (each[inner] + 1 for each in np.triu_indices(span - 1, 1))
        fours.append(first[:, None] + np.column_stack([0 * first, second, third, 0 * first + span]))
        weights.append(np.full(len(chosen), size / len(chosen)))
    return np.vstack(fours), np.concatenate(weights)


def candidates_for(rules: Rules, arrays: Sequence[str]) -> Candidates:
    comprehensive = not arrays or COMPREHENSIVE in arrays
    if comprehensive:
        pairings = _PAIRINGS[: 2 + (rules.spread.layout.surface is not None)]
        fours, weight = _fours(len(rules.order), MOST_KEPT // len(pairings))
        quadrupoles = rules.order[fours[:, pairings].reshape(-1, 4)]
        weight = weight.repeat(len(pairings))
    else:
        listed = np.vstack([every_shape(name, len(rules.order)) for name in arrays])
        listed = listed[np.sort(np.unique(keys_of(listed).either_way, return_index=True)[1])]
        quadrupoles, weight = np.append(0, rules.order)[listed], np.ones(len(listed))
    alive = rules.alive(quadrupoles)
    k = rules.factors(quadrupoles)
    if not (kept := np.isfinite(k)).any():
        raise none_left(rules, quadrupoles)
    dropped = 1 - weight[kept].sum() / weight[alive].sum()
    return Candidates(quadrupoles[kept], k[kept], weight[kept], dropped, rules, comprehensive)


def none_left(rules: Rules, quadrupoles: IntArray) -> InputError:
    k = np.abs(rules.k(quadrupoles[rules.alive(quadrupoles)]))
    if not np.isfinite(k).any():
        return InputError("no reading is left that avoids the dead electrodes")
    return InputError(
        f"no reading has a k within {rules.max_k:g} m; the least is {np.nanmin(k):.3g} m. "
        "Raise --max-k"
    )
