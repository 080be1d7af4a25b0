"""Which electrodes of a line the meter's take-outs are on."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, IntArray


@dataclass(frozen=True)
class Spread:
    """The cables as they lie. Electrodes count along the line, and take-outs along the cables."""

    take_outs: int
    rolled: int = 0
    """The number of the line's electrodes that come before take-out 1."""

    @property
    def first(self) -> int:
        """The electrode of take-out 1."""
        return self.rolled + 1

    @property
    def last(self) -> int:
        """The electrode of the last take-out."""
        return self.rolled + self.take_outs

    @property
    def electrodes(self) -> range:
        return range(self.first, self.last + 1)

    def reaches(self, quadrupoles: IntArray) -> BoolArray:
        """Return which of a line's quadrupoles can be measured on this spread."""
        is_on = (quadrupoles >= self.first) & (quadrupoles <= self.last)
        return np.asarray((is_on | (quadrupoles == 0)).all(axis=1))

    def to_take_outs(self, quadrupoles: IntArray) -> IntArray:
        """Return a line's quadrupoles as the meter numbers them. A remote stays 0."""
        return np.where(quadrupoles > 0, quadrupoles - self.rolled, 0)

    def to_electrodes(self, quadrupoles: IntArray) -> IntArray:
        """Return the meter's quadrupoles as the line numbers them. A remote stays 0."""
        return np.where(quadrupoles > 0, quadrupoles + self.rolled, 0)
