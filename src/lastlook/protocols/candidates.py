"""The quadrupoles that a design may choose from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import geometric_factor, superpose, touches
from lastlook.ert.survey import Survey
from lastlook.protocols.arrays import USUAL, ArraySettings
from lastlook.protocols.frame import members
from lastlook.protocols.laid_arrays import arrays_on

COMPREHENSIVE = "comprehensive"
MOST_KEPT = 400_000
"""The most candidates kept, which is the comprehensive set of 48 electrodes.

A longer line keeps all short arrays and a sample of the long ones.
"""
_PAIRINGS = np.array([[0, 3, 1, 2], [1, 0, 2, 3], [0, 2, 1, 3]])
"""Alpha, beta and gamma. On the surface gamma is the unstable difference of the other two."""
NEIGHBOURS = 6
MOST_SENSITIVE = 5.0
"""The largest relative change of k for position errors of one spacing, off a line.

Standard arrays have 1.5 to 2.5. A reading with far more has M and N near one equipotential.
"""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The allowed quadrupoles, with their geometric factors ``k`` in metres."""

    quadrupoles: IntArray
    k: FloatArray
    weight: FloatArray
    """How many quadrupoles of the whole set each one represents."""
    dropped: float
    """The share of the whole set that was over the limit on k."""
    rules: "Rules"
    is_comprehensive: bool

    @property
    def count(self) -> int:
        """The size of the whole set that the candidates represent."""
        return round(float(self.weight.sum()))

    @cached_property
    def _keys(self) -> IntArray:
        return np.sort(quadrupole_keys(self.quadrupoles).either_way)

    def factors(self, quadrupoles: IntArray) -> FloatArray:
        """Return k for each candidate, in any polarity or as a reciprocal, and NaN for others."""
        k = self.rules.factors(quadrupoles)
        if not self.is_comprehensive:
            keys = quadrupole_keys(quadrupoles).either_way
            at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
            return np.where(self._keys[at] == keys, k, np.nan)
        a, b, m, n = self.rules.place[quadrupoles.T]
        if self.rules.is_line:
            stable = ((m > a) == (m < b)) == ((n > a) == (n < b))  # It is not gamma.
        else:
            stable = self.rules.is_stable(quadrupoles, k)
        return np.where(stable & (np.min([a, b, m, n], axis=0) >= 0) & (a != b), k, np.nan)


@dataclass(frozen=True, eq=False)
class Rules:
    """The limits on every reading of a design: the largest k in metres, and no dead electrode."""

    spread: Survey
    max_k: float
    dead: tuple[int, ...]

    @property
    def is_line(self) -> bool:
        return self.spread.layout.kind == "line"

    @cached_property
    def order(self) -> IntArray:
        """The electrode numbers, in order along the line if they form one."""
        return members(self.spread)

    @cached_property
    def place(self) -> IntArray:
        """Each electrode's index in ``order``, by number; -1 if it has none."""
        place = np.full(len(self.spread.positions), -1)
        place[self.order] = np.arange(len(self.order))
        return place

    @cached_property
    def nearest(self) -> IntArray:
        """For each electrode number, a row of itself and its neighbours. A remote has none."""
        points, count = self.spread.positions[self.order], min(NEIGHBOURS + 1, len(self.order))
        table = np.zeros((len(self.spread.positions), count), dtype=int)
        table[self.order] = self.order[KDTree(points).query(points, k=count)[1]]
        return table

    @cached_property
    def _poles(self) -> FloatArray:
        """The table of 1 / k for each pair of single poles; zero with a remote."""
        count = len(self.spread.positions)
        a, m = np.divmod(np.arange(count**2), count)
        poles = np.column_stack([a, 0 * a, m, 0 * m])
        k = geometric_factor(self.spread.positions, poles, self.spread.layout.surface)
        return np.where(a * m == 0, 0, 1 / k).reshape(count, count)

    def k(self, quadrupoles: IntArray) -> FloatArray:
        """Return the geometric factors in metres. On a long line, a few are computed directly."""
        if len(quadrupoles) < len(self.spread.positions) ** 2 / 4 and len(self.order) > 300:
            return geometric_factor(self.spread.positions, quadrupoles, self.spread.layout.surface)
        total = superpose(self._poles, quadrupoles)
        return 1 / np.where(np.abs(total) > 1e-13, total, np.nan)

    @cached_property
    def _slopes(self) -> FloatArray:
        """The gradient of ``_poles`` by the first pole's position, as (pairs of poles, 3)."""
        points, surface = self.spread.positions, self.spread.layout.surface
        sources = (
            [points] if surface is None else [points, points * [1, 1, -1] + [0, 0, 2 * surface]]
        )
        offsets = points[:, None] - np.array(sources)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = offsets / np.linalg.norm(offsets, axis=-1, keepdims=True) ** 3 / (2 * np.pi)
        return np.asarray(np.nan_to_num(slopes.mean(axis=0)).reshape(-1, 3).astype(np.float32))

    def is_stable(self, quadrupoles: IntArray, k: FloatArray) -> BoolArray:
        """Return which of these k, in metres, change little if the electrodes are misplaced."""
        known, size = np.flatnonzero(np.isfinite(k)), len(self.spread.positions)
        (a, b, m, n), squared = quadrupoles[known].T, np.zeros(len(known))
        for moved, one, other in ((a, m, n), (b, m, n), (m, a, b), (n, a, b)):
            slope = self._slopes.take(moved * size + one, 0)
            slope -= self._slopes.take(moved * size + other, 0)
            squared += np.einsum("ij,ij->i", slope, slope)
        stable = np.zeros(len(k), dtype=bool)
        stable[known] = squared * (k[known] * self.spread.layout.spacing) ** 2 <= MOST_SENSITIVE**2
        return stable

    def alive(self, quadrupoles: IntArray) -> BoolArray:
        """Return which quadrupoles use no dead electrode."""
        return ~touches(quadrupoles, self.dead) if self.dead else np.ones(len(quadrupoles), bool)

    def factors(self, quadrupoles: IntArray) -> FloatArray:
        """Return k in metres, or NaN where a reading breaks a rule."""
        k = self.k(quadrupoles)
        return np.where((np.abs(k) <= self.max_k) & self.alive(quadrupoles), k, np.nan)


def _sets_of_four(count: int, most: int) -> tuple[IntArray, FloatArray]:
    """Return up to ``most`` rising sets of four among ``count`` places, and their weights.

    If there are more, each total length gets an equal share of a random sample.
    """
    spans = np.arange(3, count)
    sizes = (count - spans) * (spans - 1) * (spans - 2) // 2
    quota = int(sizes.max())
    while np.minimum(sizes, quota).sum() > most:
        quota = int(0.95 * quota)
    random, fours, weights = np.random.default_rng(0), [], []
    for span, size in zip(spans.tolist(), sizes.tolist(), strict=True):
        chosen = np.arange(size) if size <= quota else random.choice(size, quota, replace=False)
        inner, first = np.divmod(chosen, count - span)
        second, third = (each[inner] + 1 for each in np.triu_indices(span - 1, 1))
        fours.append(first[:, None] + np.column_stack([0 * first, second, third, 0 * first + span]))
        weights.append(np.full(len(chosen), size / len(chosen)))
    return np.vstack(fours), np.concatenate(weights)


def _by_distance(points: FloatArray) -> IntArray:
    """Return for each place a row of all places, in which those after it are sorted by distance.

    A short span in such a row is a compact set of electrodes, as it is on a line.
    """
    distances = np.linalg.norm(points - points[:, None], axis=-1)
    return np.argsort(np.where(np.tri(len(points), dtype=bool), -1, distances), 1, kind="stable")


def candidates_for(
    rules: Rules, arrays: Sequence[str], settings: ArraySettings = USUAL
) -> Candidates:
    """Return the allowed quadrupoles of these arrays, or of the comprehensive set."""
    comprehensive = not arrays or COMPREHENSIVE in arrays
    if comprehensive:
        pairings = _PAIRINGS[: 2 if rules.is_line else 3]
        fours, weight = _sets_of_four(len(rules.order), MOST_KEPT // len(pairings))
        if not rules.is_line:
            fours = _by_distance(rules.spread.positions[rules.order])[fours[:, :1], fours]
        quadrupoles = rules.order[fours[:, pairings].reshape(-1, 4)]
        weight = weight.repeat(len(pairings))
        if not rules.is_line:
            stable = rules.is_stable(quadrupoles, rules.k(quadrupoles))
            quadrupoles, weight = quadrupoles[stable], weight[stable]
    else:
        quadrupoles = arrays_on(rules.spread, arrays, settings, every=True)
        weight = np.ones(len(quadrupoles))
    return allowed_among(rules, quadrupoles, weight, comprehensive)


def allowed_among(
    rules: Rules, quadrupoles: IntArray, weight: FloatArray, comprehensive: bool = False
) -> Candidates:
    """Return the quadrupoles that keep to the rules. Raises ``InputError`` if none does."""
    alive, k = rules.alive(quadrupoles), rules.factors(quadrupoles)
    if (kept := np.isfinite(k)).any():
        dropped = 1 - weight[kept].sum() / weight[alive].sum()
        return Candidates(quadrupoles[kept], k[kept], weight[kept], dropped, rules, comprehensive)
    if not np.isfinite(k := np.abs(rules.k(quadrupoles[alive]))).any():
        raise InputError("no reading is left that avoids the dead electrodes")
    cause = f"no reading has a k within {rules.max_k:g} m; the least is {np.nanmin(k):.3g} m"
    raise InputError(f"{cause}. Raise --max-k")
