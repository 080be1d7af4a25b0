"""The nominal (taped) layout of a line, and surveyed points tied to distances along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.inversion.robust import spread

TAPE_ERROR = 0.02
"""The error with which a crew sets an electrode by the tape, as a fraction of the spacing."""
FEWEST_FOR_SCATTER = 6


def gaps_of(points: FloatArray) -> FloatArray:
    """Return the distances between neighbouring points. An unknown height counts as level."""
    return np.asarray(np.linalg.norm(np.nan_to_num(np.diff(points, axis=0)), axis=1))


def distance_along(points: FloatArray) -> FloatArray:
    """Return each point's distance from the first, along the path through them."""
    return np.append(0.0, np.cumsum(gaps_of(points)))


def interpolate(at: FloatArray, along: FloatArray, points: FloatArray) -> FloatArray:
    """Return points at the distances ``at``, linearly between ``points`` at distances ``along``."""
    return np.column_stack([np.interp(at, along, axis) for axis in points.T])


@dataclass(frozen=True, eq=False)
class Tape:
    """The electrode positions that the instrument assumes, in metres."""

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
        """Return the index in ``order`` of the electrode nearest to each distance."""
        return np.round(np.interp(along, self.along, np.arange(len(self.order)))).astype(int)

    def numbers_at(self, along: FloatArray) -> list[int]:
        """Return the number of the electrode nearest to each distance."""
        return [int(number) for number in self.order[self.place_of(along)]]


@dataclass(frozen=True, eq=False)
class Marks:
    """Surveyed points in their order along the tape."""

    along: FloatArray
    points: FloatArray
    accuracy: FloatArray
    """NaN where the file does not say."""
    tied: bool
    """True if ``along`` comes from labels, chainages or counting, and not from the path."""
    account: tuple[str, ...] = ()

    def select(self, keep: BoolArray, note: str) -> "Marks":
        """Return these marks only, with a note on why."""
        along, points, accuracy = self.along[keep], self.points[keep], self.accuracy[keep]
        return Marks(along, points, accuracy, self.tied, (*self.account, note))

    def reversed(self, tape: Tape) -> "Marks":
        """Return the marks as if they were counted from the other end of the line."""
        last = len(tape.order) - 1
        places = last - np.interp(self.along, tape.along, np.arange(last + 1))
        along = np.interp(places, np.arange(last + 1), tape.along)
        return Marks(along[::-1], self.points[::-1], self.accuracy[::-1], self.tied, self.account)

    @property
    def stated(self) -> float:
        """The median accuracy that the file states, in metres, or NaN."""
        known = self.accuracy[np.isfinite(self.accuracy)]
        return float(np.median(known)) if len(known) else np.nan

    @cached_property
    def wobble(self) -> FloatArray:
        """Each inner point's offset from the line between its neighbours, as one point's error."""
        if len(self.along) < FEWEST_FOR_SCATTER:
            return np.empty((0, 3))
        span = np.maximum(self.along[2:] - self.along[:-2], 1e-9)
        share = ((self.along[1:-1] - self.along[:-2]) / span)[:, None]
        between = (1 - share) * self.points[:-2] + share * self.points[2:]
        return np.asarray((self.points[1:-1] - between) / np.sqrt(1 + share**2 + (1 - share) ** 2))

    @cached_property
    def gaps(self) -> FloatArray:
        """The distances between marks, on the slope or horizontal, whichever fits the tape."""
        both = gaps_of(self.points), gaps_of(self.points[:, :2])
        return min(both, key=lambda gaps: float(np.abs(gaps - np.diff(self.along)).sum()))

    @cached_property
    def scatter(self) -> float:
        """Metres by which a point disagrees with the tape. A bend does not add to it."""
        taped = np.diff(self.along)
        if len(taped) < FEWEST_FOR_SCATTER:
            return float(np.sqrt(np.mean((self.gaps - taped) ** 2) / 2))
        scale = np.clip(np.median(self.gaps / np.maximum(taped, 1e-9)), 0.9, 1.1)
        return spread(self.gaps - scale * taped) / 2**0.5

    @cached_property
    def noise(self) -> float:
        """The scatter in plan, whatever the scale. Bends leave the gaps even, and do not count."""
        taped = np.maximum(np.diff(self.along), 1e-9)
        uneven = spread(self.gaps - taped * np.median(self.gaps / taped))
        return min(spread(self.wobble[:, :2]), 1.5 * uneven if self.tied else np.inf)

    @cached_property
    def stretch(self) -> float:
        """Surveyed over taped length, measured over steps so long that scatter adds nothing."""
        lag = 1

        def strides(axes: int) -> FloatArray:
            offsets = np.nan_to_num(self.points[lag:, :axes] - self.points[:-lag, :axes])
            return np.asarray(np.linalg.norm(offsets, axis=1))

        while np.median(strides(2)) < 6 * self.noise and 2 * lag <= len(self.along) / 2:
            lag *= 2
        taped = float(np.sum(self.along[lag:] - self.along[:-lag]))
        ratios = [float(strides(axes).sum()) / taped for axes in (3, 2)]
        return min(ratios, key=lambda ratio: abs(ratio - 1))
