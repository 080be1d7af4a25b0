"""Compare-R (Wilkinson and others 2006, 2012; Loke and others 2010).

With B = (J'J + lambda I)^-1 and z = B g, a row g raises cell j's resolution by
lambda z_j^2 / (1 + g'z). Each pick has the greatest weighted sum of that on a short list, which is
kept exact after every pick, and drawn up afresh from all candidates now and then.
"""

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.progress import Progress
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.injections import Rule
from lastlook.protocols.resolution import covariance
from lastlook.protocols.sensitivity import PairTable, combined

SHORT_LIST = 1500
SCREENED = 60_000
SKETCH = 96
"""Random directions in which a candidate is screened. The short list is then scored exactly."""
FIRST_BATCH, BATCH_SHARE, LARGEST_BATCH = 8, 0.08, 200
"""Readings picked from one short list: this share of those so far, within these numbers."""
PAIRS_TRIED = 4
"""Current pairs for which a whole injection is worked out, before the best is taken."""


class _ShortList:
    def __init__(self, rows: FloatArray, prior: FloatArray, weight: FloatArray, room: int) -> None:
        self.rows, self._prior, self._weight = rows, prior, weight
        self._z = rows @ prior
        self._gain, self._seen = self._z**2 @ weight, np.einsum("ij,ij->i", self._z, rows)
        self._quick = rows.astype(np.float32), self._z.astype(np.float32)
        # B is now prior - V'V, and U is rows V'.
        self._u, self._v = np.zeros((room, len(rows))), np.zeros((room, len(prior)))
        self._count = 0
        self.open = np.ones(len(rows), dtype=bool)

    @property
    def scores(self) -> FloatArray:
        return np.where(self.open, np.maximum(self._gain, 0) / (1 + np.abs(self._seen)), -1)

    def times_b(self, rows: FloatArray) -> FloatArray:
        v = self._v[: self._count]
        return np.asarray(rows @ self._prior - (rows @ v.T) @ v)

    def z_of(self, place: int) -> FloatArray:
        v = self._v[: self._count]
        return np.asarray(self._z[place] - (v @ self.rows[place]) @ v)

    def measure(self, row: FloatArray, z: FloatArray) -> None:
        earlier = slice(self._count)
        v = z / np.sqrt(1 + row @ z)
        u, weighted = self._quick[0] @ v.astype(np.float32), v * self._weight
        at_first = self._quick[1] @ weighted.astype(np.float32)
        overlap = at_first - (self._v[earlier] @ weighted) @ self._u[earlier]
        self._gain += u * (u * (v @ weighted) - 2 * overlap)
        self._seen -= u**2
        self._u[self._count], self._v[self._count] = u, v
        self._count += 1


class CompareR:
    """``information`` is J'J of what is chosen so far, and grows with each pick."""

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
        self._keys = keys_of(candidates.quadrupoles).either_way
        self._taken = set(keys_of(chosen).either_way.tolist())
        self._chance = np.random.default_rng(0)
        self._kept = np.empty(0, dtype=int)

    def _screen(self, prior: FloatArray, weight: FloatArray) -> IntArray:
        free = np.flatnonzero(~np.isin(self._keys, list(self._taken)))
        if len(free) <= SHORT_LIST:
            return free
        if len(free) > SCREENED:
            kept = np.intersect1d(self._kept, free)
            free = np.union1d(self._chance.choice(free, SCREENED, replace=False), kept)
        mixes = self._chance.normal(size=(2, len(prior), SKETCH)) / np.sqrt(SKETCH)
        roots = prior @ (np.sqrt(weight)[:, None] * mixes[0]), np.linalg.cholesky(prior) @ mixes[1]
        sketch = (self._table.values @ np.hstack(roots)).astype(np.float32)
        scores = np.empty(len(free))
        for start in range(0, len(free), 1000):
            own = free[start : start + 1000]
            rows = combined(sketch, self._terms[:, own]).reshape(len(own), 2, -1)
            gain, seen = np.einsum("ijk,ijk->ji", rows, rows) * self._candidates.k[own] ** 2
            scores[start : start + 1000] = gain / (1 + seen)
        order = np.argsort(-scores)
        self._kept = free[order[: 4 * SHORT_LIST]]
        # The very best are much alike, and one pick spoils them all; so the list reaches further.
        rest = order[SHORT_LIST // 2 : 8 * SHORT_LIST]
        others = self._chance.choice(rest, SHORT_LIST // 2, replace=False)
        return np.asarray(free[np.append(order[: SHORT_LIST // 2], others)])

    def _injection(
        self, a: int, b: int, listed: _ShortList, weight: FloatArray, most: int
    ) -> tuple[float, IntArray]:
        """The best readings that can share this current pair, and what they gain together."""
        table = self._table
        rows = table.values[table.row[a]] - table.values[table.row[b]]
        z, count = listed.times_b(rows), len(rows)
        seen, gain = z @ rows.T, (z * weight) @ z.T
        m, n = np.divmod(np.arange(count**2), count)
        every = np.column_stack([0 * m + a, 0 * m + b, m, n])
        k = self._candidates.factors(every)
        k[np.isin(keys_of(every).either_way, list(self._taken))] = np.nan
        squared = (k**2).reshape(count, count)

        def of_dipoles(matrix: FloatArray) -> FloatArray:
            return np.asarray(squared * (np.add.outer(*[matrix.diagonal()] * 2) - 2 * matrix))

        total, pairs = 0.0, list[tuple[int, int]]()
        while len(pairs) < most:
            scores = np.nan_to_num(of_dipoles(gain) / (1 + of_dipoles(seen)), nan=-1)
            if self._chained and pairs:
                allowed = np.zeros((count, count), dtype=bool)
                fresh = ~np.isin(np.arange(count), pairs)
                allowed[pairs[-1][1], fresh] = allowed[fresh, pairs[0][0]] = True
                scores[~allowed] = -1
            one, other = divmod(int(scores.argmax()), count)
            if scores[one, other] <= -1:
                break
            total += scores[one, other]
            pairs.insert(
                0 if self._chained and pairs and other == pairs[0][0] else len(pairs), (one, other)
            )
            scale = np.sqrt(squared[one, other] / (1 + of_dipoles(seen)[one, other]))
            u, c = scale * (seen[one] - seen[other]), scale * (gain[one] - gain[other])
            gain = (
                gain
                - np.outer(u, c)
                - np.outer(c, u)
                + np.outer(u, u) * scale * (c[one] - c[other])
            )
            seen = seen - np.outer(u, u)
            squared[one, other] = squared[other, one] = np.nan
        return total, np.array([(a, b, *pair) for pair in pairs], dtype=int).reshape(-1, 4)

    def _next(
        self, listed: _ShortList, quadrupoles: IntArray, weight: FloatArray, most: int
    ) -> tuple[IntArray, FloatArray]:
        """The next injection's readings, and their rows."""
        scores = listed.scores
        if min(self._channels, most) == 1:
            best = int(scores.argmax())
            listed.measure(listed.rows[best], listed.z_of(best))
            return quadrupoles[[best]], listed.rows[[best]]
        seeds = quadrupoles[np.argsort(-scores)[: min(listed.open.sum(), 4 * PAIRS_TRIED)]]
        pairs = dict.fromkeys(map(tuple, seeds.reshape(-1, 2).tolist()))
        tried = [(a or b, a and b) for a, b in pairs][:PAIRS_TRIED]
        options = [
            self._injection(a, b, listed, weight, min(self._channels, most)) for a, b in tried
        ]
        picked = max(options, key=lambda option: option[0] + 1e-12 * len(option[1]))[1]
        rows = self._table.rows(picked, self._candidates.rules.k(picked))
        for row in rows:
            listed.measure(row, listed.times_b(row))
        return picked, rows

    def choose(
        self, weight: FloatArray, readings: int, injections: int, progress: Progress
    ) -> list[IntArray]:
        """Injections, best first, up to either count. ``weight`` is what each cell is worth."""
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
            listed = _ShortList(rows, prior, weight, batch + self._channels)
            while count < end and len(chosen) < injections and listed.open.any():
                progress("Choosing", max(count / readings, len(chosen) / injections))
                picked, rows = self._next(listed, quadrupoles, weight, readings - count)
                keys = keys_of(picked).either_way
                listed.open &= (self._keys[short, None] != keys).all(axis=1)
                self._taken.update(keys.tolist())
                chosen.append(picked)
                added.append(rows)
                count += len(picked)
            self.information = self.information + (new := np.vstack(added)).T @ new
        return chosen
