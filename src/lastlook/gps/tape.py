"""The line as the instrument has it, and surveyed points tied to distances along it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray

TAPE_ERROR = 0.02
"""Of a spacing: how well a crew sets an electrode by the tape."""
FEWEST_FOR_SCATTER = 6


def gaps_of(points: FloatArray) -> FloatArray:
    """Distances between neighbours. An unknown height counts as level."""
    return np.asarray(np.linalg.norm(np.nan_to_num(np.diff(points, axis=0)), axis=1))


def distance_along(points: FloatArray) -> FloatArray:
    return np.append(0.0, np.cumsum(gaps_of(points)))


def deviation(values: FloatArray) -> float:
    """A standard deviation about zero that a few wild values do not move."""
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0


@dataclass(frozen=True, eq=False)
class Tape:
    nominal: FloatArray
    """x, y, z of every electrode, from number 1."""
    order: IntArray
    """Numbers of the electrodes on the line, in their order along it."""
    name: str = ""

    @cached_property
    def points(self) -> FloatArray:
        return self.nominal[self.order - 1]

    @cached_property
    def along(self) -> FloatArray:
        """Metres over the ground from the first electrode."""
        return distance_along(self.points)

    @property
    def length(self) -> float:
        return float(self.along[-1])

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.along)))

    @property
    def good_enough(self) -> float:
        """The accuracy in metres up to which a fix is as good as the tape. RTK always is."""
        return max(0.05, 2.5 * TAPE_ERROR * self.spacing)

    def place_of(self, along: FloatArray) -> IntArray:
        """The nearest electrode's index in ``order``."""
        return np.round(np.interp(along, self.along, np.arange(len(self.order)))).astype(int)

    def numbers_at(self, along: FloatArray) -> list[int]:
        return [int(number) for number in self.order[self.place_of(along)]]


@dataclass(frozen=True, eq=False)
class Marks:
    """Surveyed points in their order along the tape."""

    along: FloatArray
    points: FloatArray
    accuracy: FloatArray
    """NaN where the file does not say."""
    tied: bool
    """Their distances are known from labels or from counting, and not from the path itself."""
    account: tuple[str, ...] = ()

    def select(self, keep: BoolArray, words: str) -> "Marks":
        return Marks(
            *(self.along[keep], self.points[keep], self.accuracy[keep]),
            *(self.tied, (*self.account, words)),
        )

    def reversed(self, tape: Tape) -> "Marks":
        last = len(tape.order) - 1
        places = last - np.interp(self.along, tape.along, np.arange(last + 1))
        along = np.interp(places, np.arange(last + 1), tape.along)
        return replace(
            self, along=along[::-1], points=self.points[::-1], accuracy=self.accuracy[::-1]
        )

    @property
    def stated(self) -> float:
        """The usual accuracy by the file's word, or NaN."""
        known = self.accuracy[np.isfinite(self.accuracy)]
        return float(np.median(known)) if len(known) else np.nan

    @cached_property
    def wobble(self) -> FloatArray:
        """Each inner point's offset from the line between its neighbours, scaled to one point."""
        if len(self.along) < FEWEST_FOR_SCATTER:
            return np.empty((0, 3))
        span = np.maximum(self.along[2:] - self.along[:-2], 1e-9)
        share = ((self.along[1:-1] - self.along[:-2]) / span)[:, None]
        between = (1 - share) * self.points[:-2] + share * self.points[2:]
        return np.asarray((self.points[1:-1] - between) / np.sqrt(1 + share**2 + (1 - share) ** 2))

    @cached_property
    def gaps(self) -> FloatArray:
        """Along the slope or level, whichever the tape agrees with: crews use both."""
        both = gaps_of(self.points), gaps_of(self.points[:, :2])
        return min(both, key=lambda gaps: float(np.abs(gaps - np.diff(self.along)).sum()))

    @cached_property
    def scatter(self) -> float:
        """Metres by which a point disagrees with the tape. A bend does not add to it."""
        taped = np.diff(self.along)
        if len(taped) < FEWEST_FOR_SCATTER:
            return float(np.sqrt(np.mean((self.gaps - taped) ** 2) / 2))
        scale = np.clip(np.median(self.gaps / np.maximum(taped, 1e-9)), 0.9, 1.1)
        return deviation(self.gaps - scale * taped) / 2**0.5

    @cached_property
    def noise(self) -> float:
        """The scatter in plan, whatever the scale. Bends leave the gaps even, and do not count."""
        taped = np.maximum(np.diff(self.along), 1e-9)
        uneven = deviation(self.gaps - taped * np.median(self.gaps / taped))
        return min(deviation(self.wobble[:, :2]), 1.5 * uneven if self.tied else np.inf)

    @cached_property
    def stretch(self) -> float:
        """Surveyed over taped length, across strides that scatter does not lengthen."""
        lag = 1

        def strides(axes: int) -> FloatArray:
            offsets = np.nan_to_num(self.points[lag:, :axes] - self.points[:-lag, :axes])
            return np.asarray(np.linalg.norm(offsets, axis=1))

        while np.median(strides(2)) < 6 * self.noise and 2 * lag <= len(self.along) / 2:
            lag *= 2
        taped = float(np.sum(self.along[lag:] - self.along[:-lag]))
        ratios = [float(strides(axes).sum()) / taped for axes in (3, 2)]
        return min(ratios, key=lambda ratio: abs(ratio - 1))
