"""Banded Jacobians, in which a reading depends on part of the model, and their normal equations.

The parameters are divided into consecutive strips. No matrix here spans all strips, so time and
memory grow linearly with the length of a line.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from lastlook import threads
from lastlook.array_types import BoolArray, FloatArray, IntArray

DAMPINGS = 1e-6, 1e-5, 1e-4, 1e-2
"""Fractions added to the diagonal. The first with which the factorisation succeeds is used."""
TAIL = 4
"""The number of further strips over which a whitened row is computed. Beyond, it is negligible."""


@dataclass(frozen=True)
class Block:
    """The rows of a banded matrix that depend on the same strips."""

    rows: IntArray
    strips: range
    values: FloatArray
    """The entries, with shape (parameters of those strips, rows)."""


@dataclass(frozen=True)
class Banded:
    """A matrix of (readings, parameters), in single precision. Each row is in one block."""

    edges: list[int]
    """The first parameter of each strip, and then their count."""
    blocks: list[Block]
    stored: IntArray | None = None
    """For each row, the blocks' row that it equals, if equal rows are stored only once."""

    @classmethod
    def of(cls, values: FloatArray, edges: list[int], negligible: float) -> "Banded":
        """Return dense ``values`` of (parameters, rows), without each row's ``negligible`` ends."""
        sizes = np.array([np.abs(values[a:b]).sum(axis=0) for a, b in pairwise(edges)])
        first, last = (
            (np.cumsum(each, axis=0) < negligible).sum(0) for each in (sizes, sizes[::-1])
        )
        first = np.minimum(first, len(sizes) - 1)
        seen = np.column_stack([first, np.maximum(len(sizes) - last, first + 1)])
        kinds, kind = np.unique(seen, axis=0, return_inverse=True)
        blocks = []
        for number, (start, stop) in enumerate(kinds.tolist()):
            rows = np.flatnonzero(kind.ravel() == number)
            part = values[edges[start] : edges[stop]].take(rows, axis=1)
            blocks.append(Block(rows, range(start, stop), part))
        return cls(edges, blocks)

    def span(self, strips: range) -> slice:
        """Return the indices of the parameters in these strips."""
        return slice(self.edges[strips.start], self.edges[strips.stop])

    @property
    def readings(self) -> int:
        return self._stored_rows if self.stored is None else len(self.stored)

    @property
    def _stored_rows(self) -> int:
        return sum(len(block.rows) for block in self.blocks)

    @property
    def _each(self) -> IntArray | slice:
        """The index that gives values for each row from those of the stored rows."""
        return slice(None) if self.stored is None else self.stored

    def take(self, rows: IntArray) -> "Banded":
        """Return the matrix of these rows, without copying them."""
        return replace(self, stored=np.arange(self._stored_rows)[self._each][rows])

    def summed(self, by_row: FloatArray) -> FloatArray:
        """Return for each stored row the sum over the rows that equal it, in single precision."""
        total = (
            by_row if self.stored is None else np.bincount(self.stored, by_row, self._stored_rows)
        )
        return total.astype(np.float32)

    def __matmul__(self, model: FloatArray) -> FloatArray:
        product, model = np.empty(self._stored_rows), model.astype(np.float32)
        for block in self.blocks:
            product[block.rows] = model[self.span(block.strips)] @ block.values
        return product[self._each]

    def transposed_product(self, data: FloatArray) -> FloatArray:
        """Return the product of the transposed matrix and a data vector, J' d."""
        product, data = np.zeros(self.edges[-1]), self.summed(data)
        for block in self.blocks:
            product[self.span(block.strips)] += block.values @ data[block.rows]
        return product

    def coverage(self, counted: BoolArray) -> FloatArray:
        """Return each parameter's sum of absolute values over the ``counted`` rows."""
        blocks = [replace(block, values=np.abs(block.values)) for block in self.blocks]
        return replace(self, blocks=blocks).transposed_product(counted.astype(float))

    def squares(self) -> FloatArray:
        """Return each row's sum of squares."""
        sums = np.empty(self._stored_rows)
        for block in self.blocks:
            sums[block.rows] = np.einsum("ij,ij->j", block.values, block.values)
        return sums[self._each]

    @cached_property
    def locations(self) -> IntArray:
        """The block of each row, and its index in that block."""
        locations = np.empty((2, self._stored_rows), dtype=int)
        for number, block in enumerate(self.blocks):
            locations[0, block.rows], locations[1, block.rows] = number, np.arange(len(block.rows))
        return locations[:, self._each]

    def part(self, rows: IntArray) -> FloatArray:
        """Return these rows as a dense matrix, over the parameters on which any of them depends."""
        numbers, places = self.locations[:, rows]
        blocks = {number: self.blocks[number] for number in np.unique(numbers).tolist()}
        spans = {number: self.span(block.strips) for number, block in blocks.items()}
        first, stop = min(s.start for s in spans.values()), max(s.stop for s in spans.values())
        part = np.zeros((len(rows), stop - first), dtype=np.float32)
        for number, block in blocks.items():
            rows_in, span = numbers == number, spans[number]
            part[rows_in, span.start - first : span.stop - first] = block.values.T[places[rows_in]]
        return part

    def dense(self) -> FloatArray:
        """Return the whole matrix as a dense array."""
        whole = np.zeros((self.edges[-1], self._stored_rows), dtype=np.float32)
        for block in self.blocks:
            whole[self.span(block.strips), block.rows] = block.values
        return whole.T[self._each]


class BandedEquations:
    """The banded form of ``NormalEquations``.

    The Cholesky factor is stored as one panel per strip: the strip's columns, from the diagonal to
    the end of the band. The square block at the top of each panel is stored inverted.
    """

    def __init__(self, jacobian: Banded, weights: FloatArray, penalty: sparse.coo_array) -> None:
        self._jacobian, self._weights, self._penalty = jacobian, weights, penalty
        self._summed_weights = jacobian.summed(weights)
        self._edges, count = jacobian.edges, len(jacobian.edges) - 1
        stops = np.minimum(np.arange(count) + 2, count)
        for block in jacobian.blocks:
            stops[block.strips.start :] = np.maximum(stops[block.strips.start :], block.strips.stop)
        one, other = np.searchsorted(self._edges[1:], [penalty.row, penalty.col], side="right")
        np.maximum.at(stops, one, other + 1)
        self._stops: list[int] = np.maximum.accumulate(stops).tolist()
        by_column = penalty.tocsc()
        operations = sum(block.values.size * len(block.values) for block in jacobian.blocks)
        for damping in DAMPINGS:
            build_panel = partial(self._panel, by_column, damping)
            self._panels = threads.each(build_panel, range(count), operations)
            try:
                self._factorise()
                break
            except np.linalg.LinAlgError:
                if damping == DAMPINGS[-1]:
                    raise

    def _panel(self, penalty: sparse.csc_array, damping: float, strip: int) -> FloatArray:
        """Return one strip's columns of the normal matrix."""
        start, end = self._edges[strip : strip + 2]
        panel = np.zeros((self._edges[self._stops[strip]] - start, end - start), dtype=np.float32)
        bounds = penalty.indptr[start : end + 1]
        entries = slice(bounds[0], bounds[-1])
        row, column = (
            penalty.indices[entries] - start,
            np.repeat(np.arange(end - start), np.diff(bounds)),
        )
        inside = (row >= 0) & (row < len(panel))
        panel[row[inside], column[inside]] = penalty.data[entries][inside]
        for block in self._jacobian.blocks:
            if strip in block.strips:
                below = block.values[start - self._edges[block.strips.start] :]
                weighted = below[: end - start] * self._summed_weights[block.rows]
                panel[: len(below)] += below @ weighted.T
        np.fill_diagonal(panel, panel.diagonal() * (1 + damping))
        return panel

    def _factorise(self) -> None:
        """Replace the panels by their block Cholesky factor."""
        for strip, panel in enumerate(self._panels):
            width = panel.shape[1]
            factor = linalg.cholesky(panel[:width], lower=True, check_finite=False)
            panel[:width] = linalg.lapack.strtri(factor, lower=True)[0]
            panel[width:] = panel[width:] @ panel[:width].T
            later = range(strip + 1, self._stops[strip])
            threads.each(partial(self._update, strip), later, len(panel) ** 2 * width)

    def _update(self, strip: int, later: int) -> None:
        """Subtract a factorised strip's contribution from a later strip."""
        below = self._panels[strip][self._edges[later] - self._edges[strip] :]
        panel = self._panels[later]
        panel[: len(below)] -= below @ below[: panel.shape[1]].T

    def _forward(self, values: FloatArray, strips: range) -> FloatArray:
        """Solve L x = values in place, for values that are zero before these strips."""
        for strip in strips:
            panel, rest = self._panels[strip], values[self._edges[strip] - self._edges[strips[0]] :]
            width, height = panel.shape[1], min(len(panel), len(rest))
            rest[:width] = panel[:width] @ rest[:width]
            rest[width:height] -= panel[width:height] @ rest[:width]
        return values

    def step(self, residuals: FloatArray, model: FloatArray) -> FloatArray:
        """Return the model update for these residuals and this model."""
        gradient = (
            self._jacobian.transposed_product(self._weights * residuals) - self._penalty @ model
        )
        return self.solve(gradient)

    def solve(self, gradient: FloatArray) -> FloatArray:
        """Return the solution of the normal equations for this right-hand side."""
        step = self._forward(gradient.astype(np.float32), range(len(self._panels)))
        panels = list(zip(pairwise(self._edges), self._panels, strict=True))
        for (start, end), panel in reversed(panels):
            step[start:end] -= step[end : start + len(panel)] @ panel[end - start :]
            step[start:end] = step[start:end] @ panel[: end - start]
        return step.astype(float)

    def absorbed(self, rows: IntArray, changes: FloatArray) -> FloatArray:
        """Return how much of each change's weighted sum of squares a model update can remove.

        ``changes`` are changes of the data in these ``rows``, as (changes, rows).
        """
        jacobian = self._jacobian
        numbers, places = jacobian.locations[:, rows]
        blocks = {number: jacobian.blocks[number] for number in np.unique(numbers).tolist()}
        stop = max(block.strips.stop for block in blocks.values()) + TAIL
        strips = range(min(b.strips.start for b in blocks.values()), min(stop, len(self._panels)))
        weighted = (changes * self._weights[rows]).T.astype(np.float32)
        span = jacobian.span(strips)
        gradients = np.zeros((span.stop - span.start, len(changes)), dtype=np.float32)
        for number, block in blocks.items():
            first, inside = self._edges[block.strips.start] - span.start, numbers == number
            product = block.values[:, places[inside]] @ weighted[inside]
            gradients[first : first + len(product)] += product
        return np.asarray(np.square(self._forward(gradients, strips), dtype=float).sum(axis=0))

    def whitened(self) -> Banded:
        """Return B = J L'^-1, so that B B' is the covariance of the predicted data."""

        def whiten(block: Block) -> Block:
            strips = range(block.strips.start, min(block.strips.stop + TAIL, len(self._panels)))
            span = self._jacobian.span(strips)
            values = np.zeros((span.stop - span.start, len(block.rows)), dtype=np.float32)
            values[: len(block.values)] = block.values
            return Block(block.rows, strips, np.asfortranarray(self._forward(values, strips)))

        largest_first = sorted(self._jacobian.blocks, key=lambda block: -block.values.size)
        return replace(self._jacobian, blocks=threads.each(whiten, largest_first))
