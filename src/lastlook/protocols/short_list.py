"""A short list of candidates whose Compare-R scores stay exact as readings come and go.

With B = (J'J + lambda I)^-1 and z = B g, a reading with the sensitivities g raises cell j's
resolution by lambda z_j^2 / (1 + g'z). Taking it away again lowers it by lambda z_j^2 / (1 - g'z).
"""

import numpy as np

from lastlook.array_types import FloatArray


def updated(prior: FloatArray, added: FloatArray, removed: FloatArray | None = None) -> FloatArray:
    """Return B after readings with these sensitivities are added, and others removed."""
    rows = added if removed is None else np.vstack([added, removed])
    z, signs = rows @ prior, np.where(np.arange(len(rows)) < len(added), 1.0, -1.0)
    change = z.T @ np.linalg.solve(np.diag(signs) + z @ rows.T, z)
    change += change.T  # An asymmetry from rounding would grow with each update.
    change *= -0.5
    return np.asarray(np.add(prior, change, out=change))


class ShortList:
    """Candidates whose scores follow rank-one updates of B, in single precision.

    ``rows`` are their sensitivities, ``prior`` is B at the start, ``weight`` is that of each cell,
    and ``room`` is the most updates that will follow. A score is the gain, which is the weighted
    sum of z^2, divided by one plus the variance g'z.
    """

    def __init__(self, rows: FloatArray, prior: FloatArray, weight: FloatArray, room: int) -> None:
        kind = np.float32
        self._rows, self._prior, self._weight = (
            np.asarray(each, kind) for each in (rows, prior, weight)
        )
        self._z = self._rows @ self._prior
        self._gain = self._z**2 @ self._weight
        self._variance = np.einsum("ij,ij->i", self._z, self._rows)
        # B is now prior - V' S V, and U is rows V' S, where S holds the signs of the updates.
        self._u, self._v = np.empty((room, len(rows)), kind), np.empty((room, len(prior)), kind)
        self._signs, self._count = np.empty(room, kind), 0
        self.open = np.ones(len(rows), dtype=bool)
        """Marks the candidates that have not been picked."""

    @property
    def scores(self) -> FloatArray:
        return np.where(self.open, np.maximum(self._gain, 0) / (1 + np.abs(self._variance)), -1)

    def times_b(self, rows: FloatArray) -> FloatArray:
        """Return the rows times the present B."""
        v = self._v[: self._count]
        return np.asarray(rows @ self._prior - (rows @ v.T * self._signs[: self._count]) @ v)

    def _z_of(self, place: int) -> FloatArray:
        return np.asarray(self._z[place] - self._u[: self._count, place] @ self._v[: self._count])

    def _effect(self, row: FloatArray, z: FloatArray, sign: int) -> tuple[FloatArray, ...]:
        """Return v and u of an update, and the gains and variances after it."""
        earlier = slice(self._count)
        v = z / np.sqrt(max(1 + sign * (row @ z), 1 if sign > 0 else 1e-4))
        u, weighted = self._rows @ v, v * self._weight
        overlap = self._z @ weighted - (self._v[earlier] @ weighted) @ self._u[earlier]
        gain = self._gain + u * (u * (v @ weighted) - 2 * sign * overlap)
        return v, sign * u, gain, self._variance - sign * u**2

    def _apply(self, effect: tuple[FloatArray, ...], sign: int) -> None:
        self._v[self._count], self._u[self._count], self._gain, self._variance = effect
        self._signs[self._count] = sign
        self._count += 1

    def add_all(self, rows: FloatArray) -> None:
        """Update B and all scores for new readings with these sensitivities."""
        start, rows = self._count, rows.astype(np.float32)
        for row, z in zip(rows, self.times_b(rows), strict=True):
            v = self._v[start : self._count]
            self._apply(self._effect(row, z - (v @ row) @ v, 1), 1)

    def take(self, place: int) -> None:
        """Add the candidate at this place on the list."""
        self._apply(self._effect(self._rows[place], self._z_of(place), 1), 1)
        self.open[place] = False

    def exchange(self, place: int) -> int:
        """Replace the chosen reading at this place by the best open one, if that is better.

        Return the place of the reading that is chosen now.
        """
        effect = _, _, gain, variance = self._effect(self._rows[place], self._z_of(place), -1)
        scores = gain / (1 + np.abs(variance))
        best = int(np.where(self.open, scores, -1).argmax())
        if not self.open[best] or scores[best] <= 1.001 * scores[place]:
            return place
        self._apply(effect, -1)
        self.open[place] = True
        self.take(best)
        return best
