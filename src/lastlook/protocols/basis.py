"""Fewer parameters in place of the cells, for speed.

Sensitivities are smooth at depth, so the cells of a deep layer have only a few patterns that any
reading can see. These are the parameters. They are orthonormal, so the damping stays the same.
"""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.resolution import DAMPING, covariance, information
from lastlook.protocols.sensitivity import PairTable

SAMPLE = 3000
"""The number of candidates from which the patterns are found."""
FAINTEST, FAINTEST_CHOSEN = 0.003, 0.03
"""A pattern is left out if all candidates, or a protocol, could resolve less than this of it."""


@dataclass(frozen=True, eq=False)
class Basis:
    """For each layer, a matrix with a row for each cell and a column for each pattern."""

    layers: list[FloatArray]

    @classmethod
    def of(
        cls, table: PairTable, layers: int, candidates: Candidates, readings: int | None = None
    ) -> "Basis":
        """Return the patterns that so many ``readings`` can see, or else all candidates."""
        count = len(candidates.k)
        sample = np.random.default_rng(0).permutation(count)[:SAMPLE]
        weight = candidates.weight[sample] * count if readings is None else readings
        scale = candidates.k[sample] * np.sqrt(weight / len(sample))
        rows = table.rows(candidates.quadrupoles[sample], scale)
        patterns, least = [], DAMPING * (FAINTEST if readings is None else FAINTEST_CHOSEN)
        for layer in range(layers):
            part = np.ascontiguousarray(rows[:, layer::layers])
            strength, vectors = np.linalg.eigh(part.T @ part)
            patterns.append(vectors[:, strength >= min(least, strength[-1])])
        return cls(patterns)

    def weighted(self, weight: FloatArray) -> tuple["Basis", FloatArray]:
        """Return a rotated basis in which a weight for each cell becomes one for each pattern."""
        rotated, weights = [], []
        for layer, patterns in enumerate(self.layers):
            values, vectors = np.linalg.eigh(
                patterns.T * weight[layer :: len(self.layers)] @ patterns
            )
            rotated.append(patterns @ vectors)
            weights.append(np.maximum(values, 0))
        return Basis(rotated), np.concatenate(weights)

    def reduced(self, table: PairTable) -> PairTable:
        """Return the table of the sensitivities to the patterns."""
        count = len(self.layers)
        parts = [
            np.ascontiguousarray(table.values[:, layer::count]) @ patterns.astype(np.float32)
            for layer, patterns in enumerate(self.layers)
        ]
        return PairTable(np.hstack(parts), table.row)

    def resolution(self, table: PairTable, candidates: Candidates) -> FloatArray:
        """Return the resolution that all candidates together give each cell."""
        every = candidates.quadrupoles, candidates.k, candidates.weight
        posterior = covariance(information(self.reduced(table), *every))
        resolved, start, layers = np.eye(len(posterior)) - DAMPING * posterior, 0, []
        for patterns in self.layers:
            block = slice(start, start := start + patterns.shape[1])
            layers.append(np.einsum("ij,ij->i", patterns @ resolved[block, block], patterns))
        return np.asarray(np.maximum(np.transpose(layers).ravel(), 1e-12))
