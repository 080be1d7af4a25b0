"""Unknowns for the ground beside each electrode, where the cells are too large to hold it.

From a gap away, a stone or a hollow beside an electrode acts as if the electrode stood a little to
one side. So does an error in its position. Two unknowns for that offset replace some thirty cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import CURRENT, POTENTIAL, SIGNS

USUAL_OFFSET = 0.15
"""In electrode gaps. It costs as much roughness as a factor of e between two cells."""
LARGEST_EFFECT = 0.5
"""The most that a usual offset changes a log resistance. It matters for a nearly null reading."""


@dataclass(frozen=True)
class Offsets:
    """The offsets in x and y of some electrodes, as part of a model of log resistivities.

    An offset, in gaps, is the difference between its unknown and that of the ``reference`` cell. So
    uniform ground has none. A change of that cell moves all electrodes alike, and changes no
    reading.
    """

    positions: FloatArray
    gap: float
    unknowns: IntArray
    """The unknowns of x and y by electrode number. They are ``reference`` if there is no offset."""
    reference: int

    def roughness(self, count: int) -> sparse.csr_array:
        """Return the rows that keep the offsets small, for a model of ``count`` unknowns."""
        unknowns = self.unknowns[self.unknowns != self.reference]
        identity = sparse.eye_array(count, format="csr")
        references = np.full_like(unknowns, self.reference)
        return sparse.csr_array((identity[unknowns] - identity[references]) / USUAL_OFFSET)

    def in_gaps(self, resistivity: FloatArray) -> FloatArray:
        """Return the offset in x and y by electrode number, less the usual one of all."""
        offsets = np.log(resistivity[self.unknowns] / resistivity[self.reference])
        has_one = self.unknowns[:, 0] != self.reference
        return np.where(has_one[:, None], offsets - np.median(offsets[has_one], axis=0), 0)

    def derivatives(self, quadrupoles: IntArray) -> FloatArray:
        """Return d ln|R| / d offset in a half-space, as (readings, A B M N, x y)."""
        apart = self.positions[quadrupoles[:, CURRENT]] - self.positions[quadrupoles[:, POTENTIAL]]
        with np.errstate(divide="ignore"):
            inverse = np.nan_to_num(1 / np.linalg.norm(apart, axis=-1), posinf=0)
        pull = np.nan_to_num(apart[..., :2]) * (self.gap * SIGNS * inverse**3)[..., None]
        on_each = (pull[:, [0, 1, 0, 2]] + pull[:, [2, 3, 1, 3]]) * [[-1], [-1], [1], [1]]
        total = inverse @ SIGNS
        least = (USUAL_OFFSET / LARGEST_EFFECT) ** 2 * np.square(on_each).max(axis=(1, 2))
        return np.asarray(on_each * (total / (total**2 + least + 1e-30))[:, None, None])

    def factors(self, resistivity: FloatArray, quadrupoles: IntArray) -> FloatArray:
        """Return the factors by which a model's offsets multiply these readings."""
        changes = self.derivatives(quadrupoles) * self.in_gaps(resistivity)[quadrupoles]
        return np.asarray(np.exp(changes.sum(axis=(1, 2))))

    def add_to(self, jacobian: FloatArray, quadrupoles: IntArray) -> None:
        """Add the derivatives to a dense Jacobian of (unknowns, readings)."""
        unknowns, derivatives = self.unknowns[quadrupoles], self.derivatives(quadrupoles)
        readings = np.arange(len(quadrupoles))[:, None, None]
        jacobian[unknowns, readings] += derivatives * (unknowns != self.reference)
