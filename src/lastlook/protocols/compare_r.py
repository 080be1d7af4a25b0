"""Compare-R (Wilkinson and others 2006, 2012; Loke and others 2010).

With B = (J'J + lambda I)^-1 and z = B g, a reading with the sensitivities g raises cell j's
resolution by lambda z_j^2 / (1 + g'z). The next pick is the reading on a short list with the
greatest weighted sum of this over the cells. The list's scores are updated exactly after each pick,
and a new list is drawn from all candidates after each batch of picks.
"""

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.progress import Progress
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.injections import Rule
from lastlook.protocols.resolution import chunks, covariance
from lastlook.protocols.sensitivity import PairTable, combined

SHORT_LIST = 1500
SCREENED = 60_000
"""The most candidates that are screened for one short list."""
SKETCH = 96
"""The number of random projections that estimate a candidate's score during screening."""
FIRST_BATCH, BATCH_SHARE, LARGEST_BATCH = 8, 0.08, 200
"""The size of a batch: a fraction of the readings chosen so far, between two limits."""
PAIRS_TRIED = 4
"""The number of current pairs whose injections are compared for each pick."""


class _ShortList:
    """Candidates whose scores are kept exact by rank-one updates of B.

    ``rows`` are their sensitivities, ``prior`` is B at the start, ``weight`` is that of each cell,
    and ``room`` is the most readings that will be added. A score is the gain, which is the weighted
    sum of z^2, divided by one plus the variance g'z.
    """

    def __init__(self, rows: FloatArray, prior: FloatArray, weight: FloatArray, room: int) -> None:
        self.rows, self._prior, self._weight = rows, prior, weight
        self._z = rows @ prior
        self._gain, self._variance = self._z**2 @ weight, np.einsum("ij,ij->i", self._z, rows)
        self._single_precision = rows.astype(np.float32), self._z.astype(np.float32)
        # B is now prior - V'V, and U is rows V'.
        self._u, self._v = np.zeros((room, len(rows))), np.zeros((room, len(prior)))
        self._count = 0
        self.open = np.ones(len(rows), dtype=bool)
        """Marks the candidates that have not been picked."""

    @property
    def scores(self) -> FloatArray:
        return np.where(self.open, np.maximum(self._gain, 0) / (1 + np.abs(self._variance)), -1)

    def times_b(self, rows: FloatArray) -> FloatArray:
        """Return the rows times the present B."""
        v = self._v[: self._count]
        return np.asarray(rows @ self._prior - (rows @ v.T) @ v)

    def z_of(self, place: int) -> FloatArray:
        """Return the present z of the candidate at this place on the list."""
        v = self._v[: self._count]
        return np.asarray(self._z[place] - (v @ self.rows[place]) @ v)

    def add(self, row: FloatArray, z: FloatArray) -> None:
        """Update B and all scores for a new reading with these sensitivities and this z."""
        earlier = slice(self._count)
        v = z / np.sqrt(1 + row @ z)
        u, weighted = self._single_precision[0] @ v.astype(np.float32), v * self._weight
        at_first = self._single_precision[1] @ weighted.astype(np.float32)
        overlap = at_first - (self._v[earlier] @ weighted) @ self._u[earlier]
        self._gain += u * (u * (v @ weighted) - 2 * overlap)
        self._variance -= u**2
        self._u[self._count], self._v[self._count] = u, v
        self._count += 1


class CompareR:
    """Chooses readings that add most to the resolution.

    ``information`` is J'J of the readings in ``chosen``, and grows with each pick.
    """

    def __init__(
        self,
        table: PairTable,
        candidates: Candidates,
        information: FloatArray,
        chosen: IntArray,
        channels: int,
        rule: Rule,
    ) -> None:
        self._table, self._candidates, self.information = table, candidates, information
        self._channels, self._chained = 1 if rule == "single" else channels, rule == "chain"
        self._terms = table.terms(candidates.quadrupoles)
        self._keys = quadrupole_keys(candidates.quadrupoles).either_way
        self._taken = set(quadrupole_keys(chosen).either_way.tolist())
        self._random = np.random.default_rng(0)
        self._kept = np.empty(0, dtype=int)

    def _screen(self, prior: FloatArray, weight: FloatArray) -> IntArray:
        """Return the indices of the candidates for a new short list, by their estimated scores."""
        free = np.flatnonzero(~np.isin(self._keys, list(self._taken)))
        if len(free) <= SHORT_LIST:
            return free
        if len(free) > SCREENED:
            kept = np.intersect1d(self._kept, free)
            free = np.union1d(self._random.choice(free, SCREENED, replace=False), kept)
        mixes = self._random.normal(size=(2, len(prior), SKETCH)) / np.sqrt(SKETCH)
        roots = prior @ (np.sqrt(weight)[:, None] * mixes[0]), np.linalg.cholesky(prior) @ mixes[1]
        sketch = (self._table.values @ np.hstack(roots)).astype(np.float32)
        scores = np.empty(len(free))
        for chunk in chunks(len(free), 1000):
            rows = combined(sketch, self._terms[:, free[chunk]]).reshape(-1, 2, SKETCH)
            k = self._candidates.k[free[chunk]]
            gain, variance = np.einsum("ijk,ijk->ji", rows, rows) * k**2
            scores[chunk] = gain / (1 + variance)
        order = np.argsort(-scores)
        self._kept = free[order[: 4 * SHORT_LIST]]
        # One pick lowers the scores of all the best, which are alike. So half come from lower down.
        rest = order[SHORT_LIST // 2 : 8 * SHORT_LIST]
        others = self._random.choice(rest, SHORT_LIST // 2, replace=False)
        return np.asarray(free[np.append(order[: SHORT_LIST // 2], others)])

    def _best_injection(
        self, a: int, b: int, short_list: _ShortList, weight: FloatArray, most: int
    ) -> tuple[float, IntArray]:
        """Return the total gain and the best readings, up to ``most``, for current pair A, B."""
        table = self._table
        rows = table.values[table.row[a]] - table.values[table.row[b]]
        z, count = short_list.times_b(rows), len(rows)
        variance, gain = z @ rows.T, (z * weight) @ z.T
        m, n = np.divmod(np.arange(count**2), count)
        every = np.column_stack([0 * m + a, 0 * m + b, m, n])
        k = self._candidates.factors(every)
        k[np.isin(quadrupole_keys(every).either_way, list(self._taken))] = np.nan
        squared = (k**2).reshape(count, count)

        def of_dipoles(matrix: FloatArray) -> FloatArray:
            return np.asarray(squared * (np.add.outer(*[matrix.diagonal()] * 2) - 2 * matrix))

        total, pairs = 0.0, list[tuple[int, int]]()
        while len(pairs) < most:
            scores = np.nan_to_num(of_dipoles(gain) / (1 + of_dipoles(variance)), nan=-1)
            if self._chained and pairs:
                allowed = np.zeros((count, count), dtype=bool)
                fresh = ~np.isin(np.arange(count), pairs)
                allowed[pairs[-1][1], fresh] = allowed[fresh, pairs[0][0]] = True
                scores[~allowed] = -1
            one, other = divmod(int(scores.argmax()), count)
            if scores[one, other] <= -1:
                break
            total += scores[one, other]
            goes_first = self._chained and pairs and other == pairs[0][0]
            pairs.insert(0 if goes_first else len(pairs), (one, other))
            scale = np.sqrt(squared[one, other] / (1 + of_dipoles(variance)[one, other]))
            u, c = scale * (variance[one] - variance[other]), scale * (gain[one] - gain[other])
            update, cross = np.outer(u, u), np.outer(u, c)
            gain = gain - cross - cross.T + update * scale * (c[one] - c[other])
            variance = variance - update
            squared[one, other] = squared[other, one] = np.nan
        return total, np.array([(a, b, *pair) for pair in pairs], dtype=int).reshape(-1, 4)

    def _pick(
        self, short_list: _ShortList, quadrupoles: IntArray, weight: FloatArray, most: int
    ) -> tuple[IntArray, FloatArray]:
        """Return the readings of the next injection, up to ``most``, and their sensitivities."""
        scores = short_list.scores
        if (most := min(self._channels, most)) == 1:
            best = int(scores.argmax())
            short_list.add(short_list.rows[best], short_list.z_of(best))
            return quadrupoles[[best]], short_list.rows[[best]]
        seeds = quadrupoles[np.argsort(-scores)[: min(short_list.open.sum(), 4 * PAIRS_TRIED)]]
        pairs = dict.fromkeys(map(tuple, seeds.reshape(-1, 2).tolist()))
        tried = [(a or b, a and b) for a, b in pairs][:PAIRS_TRIED]
        options = [self._best_injection(a, b, short_list, weight, most) for a, b in tried]
        picked = max(options, key=lambda option: option[0] + 1e-12 * len(option[1]))[1]
        rows = self._table.rows(picked, self._candidates.rules.k(picked))
        for row in rows:
            short_list.add(row, short_list.times_b(row))
        return picked, rows

    def choose(
        self, weight: FloatArray, readings: int, injections: int, progress: Progress
    ) -> list[IntArray]:
        """Return injections, best first, until there are enough ``readings`` or ``injections``.

        ``weight`` is the importance of each cell.
        """
        chosen: list[IntArray] = []
        count, candidates = 0, self._candidates
        while count < readings and len(chosen) < injections:
            prior = covariance(self.information)
            if not len(short := self._screen(prior, weight)):
                break
            least = max(FIRST_BATCH, len(prior) // 30)  # A long line has room for many at once.
            batch = int(np.clip(BATCH_SHARE * len(self._taken), least, LARGEST_BATCH))
            quadrupoles = candidates.quadrupoles[short]
            added = []
            end = min(count + batch, readings)
            rows = self._table.rows(quadrupoles, candidates.k[short])
            short_list = _ShortList(rows, prior, weight, batch + self._channels)
            while count < end and len(chosen) < injections and short_list.open.any():
                progress("Choosing", max(count / readings, len(chosen) / injections))
                picked, rows = self._pick(short_list, quadrupoles, weight, readings - count)
                keys = quadrupole_keys(picked).either_way
                short_list.open &= (self._keys[short, None] != keys).all(axis=1)
                self._taken.update(keys.tolist())
                chosen.append(picked)
                added.append(rows)
                count += len(picked)
            self.information = self.information + (new := np.vstack(added)).T @ new
        return chosen
