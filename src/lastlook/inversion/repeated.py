"""The normal equations of repeated surveys whose models are tied by the penalty.

No matrix spans two surveys, so memory grows linearly with their number.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.inversion.banded import Banded, BandedEquations

TOLERANCE, MOST_ITERATIONS = 1e-3, 200
"""Conjugate gradients stop when the preconditioned residual has fallen by this factor."""


@dataclass(frozen=True)
class Repeated:
    """The Jacobian of repeated surveys. Its rows and its parameters run survey by survey.

    The first survey is the reference, and has no parameters. All rows of one group share an
    unknown offset, so only their differences constrain the models.
    """

    later: list[Banded]
    """The Jacobian of each survey after the first."""
    groups: IntArray
    """The group of each row, from 0."""


class RepeatedEquations:
    """The form of ``NormalEquations`` for a ``Repeated`` Jacobian, with the offsets eliminated.

    They are solved by conjugate gradients. Each survey's own equations are the preconditioner.
    """

    def __init__(self, jacobian: Repeated, weights: FloatArray, penalty: sparse.coo_array) -> None:
        self._parts, self._groups, self._weights = jacobian.later, jacobian.groups, weights
        self._penalty = penalty.tocsr()
        self._totals = np.bincount(self._groups, weights)
        counts = [part.readings for part in self._parts]
        edges = np.cumsum([len(weights) - sum(counts), *counts])
        self._rows = [slice(*ends) for ends in pairwise(edges)]
        remaining = weights * (1 - weights / self._totals[self._groups])
        size = self._parts[0].edges[-1]
        spans = (slice(start, start + size) for start in range(0, penalty.shape[0], size))
        self._alone = [
            BandedEquations(part, remaining[rows], self._penalty[span, span].tocoo())
            for part, rows, span in zip(self._parts, self._rows, spans, strict=True)
        ]

    def _gradient(self, data: FloatArray) -> FloatArray:
        """Return J'W d, after removing from d the weighted mean of each group."""
        means = np.bincount(self._groups, self._weights * data) / self._totals
        weighted = self._weights * (data - means[self._groups])
        parts = zip(self._parts, self._rows, strict=True)
        return np.concatenate([part.transposed_product(weighted[rows]) for part, rows in parts])

    def _product(self, model: FloatArray) -> FloatArray:
        data, pieces = np.zeros(len(self._weights)), model.reshape(len(self._parts), -1)
        for part, rows, piece in zip(self._parts, self._rows, pieces, strict=True):
            data[rows] = part @ piece
        return np.asarray(self._gradient(data) + self._penalty @ model)

    def _precondition(self, gradient: FloatArray) -> FloatArray:
        pieces = zip(self._alone, gradient.reshape(len(self._parts), -1), strict=True)
        return np.concatenate([equations.solve(piece) for equations, piece in pieces])

    def step(self, residuals: FloatArray, model: FloatArray) -> FloatArray:
        """Return the model update for these residuals and this model."""
        # SciPy's routine stops on the plain residual, in which the deep cells count for nothing.
        rest = self._gradient(residuals) - self._penalty @ model
        step, direction = np.zeros(len(model)), self._precondition(rest)
        size = first = rest @ direction
        for _ in range(MOST_ITERATIONS):
            if size <= TOLERANCE**2 * first:
                break
            product = self._product(direction)
            length = size / (direction @ product)
            step += length * direction
            rest -= length * product
            guess = self._precondition(rest)
            size, before = rest @ guess, size
            direction = guess + size / before * direction
        return step
