"""Compare-R (Wilkinson and others 2006, 2012; Loke and others 2010), with exchanges.

The next pick is the reading on a short list that raises the weighted sum of the cells' resolution
most. A new list is drawn from the candidates after each batch of picks. Later picks make some early
ones redundant, so readings are then exchanged for better ones nearby (Fedorov 1972).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.progress import Progress
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.injections import Rule
from lastlook.protocols.resolution import DAMPING, chunks, covariance, signal_share
from lastlook.protocols.sensitivity import PairTable, combined
from lastlook.protocols.short_list import ShortList, updated

SHORT_LIST = 600
SCREENED = 6000
"""The candidates drawn at random for one short list. As many again are neighbours of the best."""
SKETCH = 48
"""The number of random projections that estimate a candidate's score during screening."""
FIRST_BATCH, BATCH_SHARE, LARGEST_BATCH = 8, 0.08, 200
"""The size of a batch: a fraction of the readings chosen so far, between two limits."""
PAIRS_TRIED = 4
"""The number of current pairs whose injections are compared for each pick."""
EXCHANGED, NEIGHBOURS = 32, 24
"""The chosen readings that share one short list, and the replacements drawn for each."""
EXCHANGE_WORK, MOST_PASSES = 1e8, 4
"""The limits on passes after the first: readings tried times parameters squared, and passes."""


def _keys(quadrupoles: IntArray) -> IntArray:
    return quadrupole_keys(quadrupoles).either_way


def _times(matrix: FloatArray, rows: FloatArray) -> FloatArray:
    return rows @ matrix


class CompareR:
    """Chooses readings that add most to the resolution of those in ``chosen``.

    ``weight`` is the importance of each parameter of the ``table``. A reading counts for less as
    its k nears ``readable_k``, in metres.
    """

    def __init__(
        self,
        table: PairTable,
        weight: FloatArray,
        candidates: Candidates,
        chosen: IntArray,
        readable_k: float,
    ) -> None:
        self._table, self._weight, self._candidates = table, weight, candidates
        self._readable_k, self._random = readable_k, np.random.default_rng(0)
        self._chosen, self._kept = chosen, np.empty((0, 4), dtype=int)
        rows = self._rows(chosen)
        self._prior = covariance(rows.T @ rows) if len(rows) else np.eye(len(weight)) / DAMPING
        # B times these has the covariance B, since they have the covariance J'J + lambda I.
        self._probes = self._noise(len(weight)) * np.sqrt(DAMPING) + rows.T @ self._noise(len(rows))

    def _noise(self, count: int) -> FloatArray:
        return np.asarray(self._random.normal(size=(count, SKETCH)) / np.sqrt(SKETCH))

    def _scale(self, k: FloatArray) -> FloatArray:
        return k * signal_share(k, self._readable_k)

    def _rows(self, quadrupoles: IntArray, kind: DTypeLike = float) -> FloatArray:
        scale = self._scale(self._candidates.rules.k(quadrupoles))
        return self._table.rows(quadrupoles, scale.astype(kind))

    def _free(self, quadrupoles: IntArray) -> IntArray:
        """Return those that are candidates and not chosen, each once."""
        quadrupoles = quadrupoles[np.isfinite(self._candidates.factors(quadrupoles))]
        keys = _keys(np.vstack([self._chosen, quadrupoles]))
        first = np.unique(keys, return_index=True)[1] - len(self._chosen)
        return quadrupoles[first[first >= 0]]

    def _neighbours(self, quadrupoles: IntArray, count: int) -> IntArray:
        """Return ``count`` of these quadrupoles, with electrodes moved to ones nearby."""
        random, rules = self._random, self._candidates.rules
        drawn = quadrupoles[random.integers(len(quadrupoles), size=count)]
        steps = random.integers(1, rules.nearest.shape[1], size=(count, 4))
        steps = np.minimum(steps, random.integers(1, rules.nearest.shape[1], size=(count, 4)))
        moved = rules.nearest[drawn, steps * (random.random((count, 4)) < 0.4)]
        # Others move one pair or both along the numbers, which keeps the dipoles' lengths.
        shifts = random.integers(-3, 4, size=(count, 2))
        shifts[::2, 1] = shifts[::2, 0]
        places = np.clip(rules.place[drawn] + shifts.repeat(2, axis=1), 0, len(rules.order) - 1)
        shifted = np.where(drawn > 0, rules.order[places], 0)
        return np.where(random.random((count, 1)) < 0.5, moved, shifted)

    def _screen(self, prior: FloatArray) -> IntArray:
        """Return the quadrupoles for a new short list, by their estimated scores."""
        every, random = self._candidates.quadrupoles, self._random
        pool = [every[random.integers(len(every), size=SCREENED)], self._kept]
        if len(self._kept):
            pool.append(self._neighbours(self._kept, SCREENED))
        if len(every) <= SCREENED + 2 * len(self._chosen):
            pool = [every]
        if len(free := self._free(np.vstack(pool))) <= SHORT_LIST:
            return free
        mixes = np.hstack([np.sqrt(self._weight)[:, None] * self._noise(len(prior)), self._probes])
        sketch = self._table.values @ (prior @ mixes.astype(np.float32))
        terms, sums = self._table.terms(free), np.empty((len(free), 2))
        for chunk in chunks(len(free), 1000):
            rows = combined(sketch, terms[:, chunk]).reshape(-1, 2, SKETCH)
            sums[chunk] = np.einsum("ijk,ijk->ij", rows, rows)
        gain, variance = sums.T * self._scale(self._candidates.rules.k(free)) ** 2
        order = np.argsort(-gain / (1 + variance))
        self._kept = free[order[: 3 * SHORT_LIST]]
        # One pick lowers the scores of all the best, which are alike. So half come from lower down.
        rest = order[SHORT_LIST // 2 : 6 * SHORT_LIST]
        others = random.choice(rest, SHORT_LIST // 2, replace=False)
        return np.asarray(free[np.append(order[: SHORT_LIST // 2], others)])

    def _dipole_scales(self, a: int, b: int) -> FloatArray:
        """Return the squared scale of each M and N for current pair A, B; NaN if it is not free."""
        count = len(self._table.row)
        m, n = np.triu_indices(count, 1)
        k = self._candidates.factors(np.column_stack([0 * m + a, 0 * m + b, n, m]))
        squared = np.full((count, count), np.nan)
        squared[m, n] = squared[n, m] = self._scale(k) ** 2
        for pair, other in (np.hsplit(self._chosen, 2), np.hsplit(self._chosen, 2)[::-1]):
            m, n = other[(pair == (a, b)).all(axis=1) | (pair == (b, a)).all(axis=1)].T
            squared[m, n] = squared[n, m] = np.nan
        squared[0] = np.nan  # A remote is always N.
        return squared

    def _best_injection(
        self, a: int, b: int, times_b: Callable[[FloatArray], FloatArray], most: int, chained: bool
    ) -> tuple[float, IntArray]:
        """Return the total gain and the best readings, up to ``most``, for current pair A, B."""
        table = self._table
        rows = table.values[table.row[a]] - table.values[table.row[b]]
        z, count = times_b(rows).astype(float), len(rows)
        variance, gain = z @ rows.T, (z * self._weight) @ z.T
        variance, squared = (variance + variance.T) / 2, self._dipole_scales(a, b)

        def of_dipoles(matrix: FloatArray) -> FloatArray:
            diagonal = matrix.diagonal()
            return np.asarray(
                np.abs(squared[m, n] * (diagonal[m] + diagonal[n] - 2 * matrix[m, n]))
            )

        total, pairs = 0.0, list[tuple[int, int]]()
        m, n = np.nonzero(np.tril(squared > 0))
        while len(pairs) < most:
            if chained and pairs:  # A new electrode joins either end of the chain.
                fresh = np.flatnonzero(np.bincount(np.ravel(pairs), minlength=count) == 0)
                m = np.append(np.full(len(fresh), pairs[-1][1]), fresh)
                n = np.append(fresh, np.full(len(fresh), pairs[0][0]))
            variances = 1 + of_dipoles(variance)
            scores = np.fmax(of_dipoles(gain) / variances, -1)
            if scores.max(initial=-1) < 0:
                break
            best = scores.argmax()
            one, other, total = int(m[best]), int(n[best]), total + scores[best]
            goes_first = chained and pairs and other == pairs[0][0]
            pairs.insert(0 if goes_first else len(pairs), (one, other))
            scale = np.sqrt(squared[one, other] / variances[best])
            u, c = scale * (variance[one] - variance[other]), scale * (gain[one] - gain[other])
            cross = np.outer(u, c - u * scale * (c[one] - c[other]) / 2)
            gain = gain - cross - cross.T
            variance = variance - np.outer(u, u)
            squared[one, other] = squared[other, one] = np.nan
        return total, np.array([(a, b, *pair) for pair in pairs], dtype=int).reshape(-1, 4)

    def _best_among(
        self, pairs: IntArray, times_b: Callable[[FloatArray], FloatArray], most: int, chained: bool
    ) -> IntArray:
        """Return the best injection that one of the first few of these current pairs has."""
        tried = dict.fromkeys((a or b, a and b) for a, b in pairs.tolist())
        options = [
            self._best_injection(*pair, times_b, most, chained)
            for pair in list(tried)[:PAIRS_TRIED]
        ]
        return max(options, key=lambda option: option[0] + 1e-12 * len(option[1]))[1]

    def _injection(
        self, short_list: ShortList, quadrupoles: IntArray, most: int, chained: bool
    ) -> IntArray:
        """Add the next injection, of up to ``most`` readings, and return them."""
        order = np.argsort(-short_list.scores)
        seeds = quadrupoles[order[: min(short_list.open.sum(), 4 * PAIRS_TRIED)]]
        picked = self._best_among(seeds.reshape(-1, 2), short_list.times_b, most, chained)
        short_list.add_all(self._rows(picked))
        short_list.open &= (_keys(quadrupoles)[:, None] != _keys(picked)).all(axis=1)
        return picked

    def choose(
        self, readings: int, injections: int, channels: int, rule: Rule, progress: Progress
    ) -> list[IntArray]:
        """Return injections, best first, until there are enough ``readings`` or ``injections``."""
        channels = 1 if rule == "single" else channels
        picks: list[IntArray] = []
        count, before = 0, len(self._chosen)
        while count < readings and len(picks) < injections:
            prior = self._prior.astype(np.float32)
            if not len(listed := self._screen(prior)):
                break
            least = max(FIRST_BATCH, len(prior) // 20)  # A long line has room for many at once.
            batch = int(np.clip(BATCH_SHARE * len(self._chosen), least, LARGEST_BATCH))
            short_list = ShortList(
                self._rows(listed, np.float32), prior, self._weight, batch + channels
            )
            start, end = count, min(count + batch, readings)
            while count < end and len(picks) < injections and short_list.open.any():
                progress("Choosing", 0.5 * max(count / readings, len(picks) / injections))
                if (most := min(channels, readings - count)) == 1:
                    short_list.take(best := int(short_list.scores.argmax()))
                    picks.append(listed[[best]])
                else:
                    picks.append(self._injection(short_list, listed, most, rule == "chain"))
                self._chosen = np.vstack([self._chosen, picks[-1]])
                count += len(picks[-1])
            rows = self._rows(self._chosen[before + start :])
            self._prior = updated(self._prior, rows)
            self._probes += rows.T @ self._noise(len(rows))
        if channels > 1 or not picks:
            return self._exchange_injections(picks, rule == "chain", progress)
        self._exchange(before, progress)
        return list(self._chosen[before:, None])

    def _exchange(self, first: int, progress: Progress) -> None:
        """Try to exchange each chosen reading from the ``first`` on, once or several times."""
        places = np.arange(first, len(self._chosen))
        passes = EXCHANGE_WORK / (len(places) * len(self._prior) ** 2)
        groups = np.array_split(places, -(-len(places) // EXCHANGED))
        groups *= int(np.clip(passes, 1, MOST_PASSES))
        for done, group in enumerate(groups):
            progress("Exchanging", 0.5 + 0.5 * done / len(groups))
            old = self._chosen[group]
            listed = np.vstack([old, self._free(self._neighbours(old, NEIGHBOURS * len(old)))])
            short_list = ShortList(
                self._rows(listed, np.float32), self._prior, self._weight, 2 * len(old)
            )
            short_list.open[: len(old)] = False
            new = listed[[short_list.exchange(place) for place in range(len(old))]]
            moved = (new != old).any(axis=1)
            after = updated(self._prior, self._rows(new[moved]), self._rows(old[moved]))
            # The list's scores are in single precision, so the gain is confirmed.
            if self._weight @ (self._prior.diagonal() - after.diagonal()) > 0:
                self._chosen[group], self._prior = new, after

    def _exchange_injections(
        self, picks: list[IntArray], chained: bool, progress: Progress
    ) -> list[IntArray]:
        """Build each injection again, also for current pairs nearby, and keep the better."""
        start = len(self._chosen) - sum(map(len, picks))
        for index, old in enumerate(picks):
            progress("Exchanging", 0.5 + 0.5 * index / len(picks))
            chosen, places = self._chosen, np.arange(start, start := start + len(old))
            self._chosen, removed = np.delete(chosen, places, axis=0), self._rows(old)
            without = updated(self._prior, removed[:0], removed)
            pairs = np.vstack([old[:1], self._neighbours(old, 8 * PAIRS_TRIED)])[:, :2]
            times_b = partial(_times, without.astype(np.float32))
            new = self._best_among(pairs, times_b, len(old), chained)
            after = updated(without, self._rows(new))
            gain = self._weight @ (self._prior.diagonal() - after.diagonal())
            if len(new) == len(old) and gain > 0:
                picks[index], chosen[places], self._prior = new, new, after
            self._chosen = chosen
        return picks
