"""Follows the peaks of a dispersion image, and cuts them into branches that have no jump."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray

LONGEST_GAP = 3
"""The number of frequency steps over which a branch may be interrupted."""
TREND_POINTS = 4
"""The points at the end of a branch that give its trend."""
LEAST_JUMP = 0.04
"""A smaller step in the logarithm of velocity is within the usual error of two picks."""
LEAST_FALL = 0.12
"""The least step down, as frequency rises, that is a change of mode. One mode falls by itself, and
changes along the spread make that uneven."""
RESOLVED, RESOLVED_LONG, FEW_WAVES = 0.35, 0.6, 3
"""The least step between two modes, in widths of a peak. Noise moves a peak by less. The second is
for waves of which the spread holds fewer than the third, where the near field moves it too."""
LEAST_POINTS = 6
"""The points of the shortest branch that counts by itself. They span a third of an octave."""
CLEAR = 47.0
"""The least ``evidence`` of a branch. Noise alone seldom reaches seven times its mean power over
seven independent frequencies."""


@dataclass(frozen=True, eq=False)
class Branch:
    """A line of peaks in a dispersion image, in order of frequency.

    Attributes:
        frequency: The frequency of each point in Hz.
        velocity: Its phase velocity in m/s.
        error: The relative error of that velocity.
        power: The power of its peak over that of noise.
        leads: Whether it is the strongest wave at its frequency.
        width: The width of a peak in rad/m, which is 2 pi over the length of the spread.
        resolution: The band in Hz over which noise is correlated.
        role: ``fundamental``, ``higher`` (a higher mode), ``stray`` (picks beyond a jump at the end
            of the band), ``slower`` (a wave under the fundamental, which casts doubt on it),
            ``air`` (sound in the air) or ``unknown``.
    """

    frequency: FloatArray
    velocity: FloatArray
    error: FloatArray
    power: FloatArray
    leads: BoolArray
    width: float
    resolution: float
    role: str = "unknown"

    def __len__(self) -> int:
        return len(self.frequency)

    def part(self, points: slice | BoolArray) -> "Branch":
        """Return the branch with only these points."""
        names = "frequency", "velocity", "error", "power", "leads"
        return replace(self, **{name: getattr(self, name)[points] for name in names})

    @property
    def strength(self) -> float:
        return float(np.sum((self.power - 1) * np.where(self.leads, 1, 0.5)))

    @property
    def evidence(self) -> float:
        """The power over that of noise, summed over independent frequencies; 0 for under two."""
        independent = min(float(np.ptp(self.frequency)) / self.resolution + 1, len(self))
        return float(independent * np.median(self.power)) if independent >= 2 else 0.0

    @property
    def is_clear(self) -> bool:
        """Whether the branch is too long and too strong to be noise."""
        return len(self) >= LEAST_POINTS and self.evidence >= CLEAR

    @property
    def scatter(self) -> float:
        """The robust standard deviation of the logarithm of velocity about a smooth curve."""
        bends = np.abs(np.diff(np.log(self.velocity), 2))
        return float(np.median(bends)) / 0.6745 / np.sqrt(6) if len(bends) else 0.0

    def is_another_mode(self, step: float, point: int) -> bool:
        """Return True if this ``step`` in the logarithm of velocity leads to another mode."""
        wavenumber = 2 * np.pi * self.frequency[point] / self.velocity[point]
        least = RESOLVED if wavenumber > FEW_WAVES * self.width else RESOLVED_LONG
        is_resolved = abs(step) * wavenumber > least * self.width
        return bool(is_resolved and not -LEAST_FALL < step < LEAST_JUMP)


def _step(hertz: Sequence[float], speed: Sequence[float], at: int) -> tuple[float, float]:
    """Return the step before point ``at``, and what the slope adds over that gap, as logarithms.

    ``hertz`` and ``speed`` are logarithms too. The trends of both sides are continued to the middle
    of the gap. A side of under three points takes the trend of the other.
    """
    sides = range(max(at - TREND_POINTS, 0), at), range(at, min(at + TREND_POINTS, len(hertz)))
    known = [
        median((speed[j] - speed[i]) / (hertz[j] - hertz[i]) for i, j in pairwise(side))
        for side in sides
        if len(side) > 2
    ] or [0.0]
    middle = (hertz[at - 1] + hertz[at]) / 2
    below, above = (
        median(speed[i] + slope * (middle - hertz[i]) for i in side)
        for side, slope in zip(sides, (known[0], known[-1]), strict=True)
    )
    return above - below, max(map(abs, known)) * (hertz[at] - hertz[at - 1])


def _beyond_a_bend(step: float, slope: float) -> float:
    """Return the part of a step that a bend of the curve does not explain.

    A mode can steepen quickly where it falls with frequency, but it can hardly turn upwards.
    """
    return max(step - slope / 2, 0) if step > 0 else min(step + 1.5 * slope, 0)


def step_between(low: Branch, high: Branch) -> float:
    """Return how much faster ``high`` is than the trend of ``low``, in the logarithm."""
    hertz = np.log(np.append(low.frequency, high.frequency)).tolist()
    speed = np.log(np.append(low.velocity, high.velocity)).tolist()
    return _beyond_a_bend(*_step(hertz, speed, len(low)))


def _jumps(branch: Branch) -> FloatArray:
    """Return the step before each point but the first, or 0 where scatter or a bend explains it."""
    hertz, speed = np.log(branch.frequency).tolist(), np.log(branch.velocity).tolist()
    steps = np.array([_beyond_a_bend(*_step(hertz, speed, at)) for at in range(1, len(branch))])
    return np.where(np.abs(steps) > max(LEAST_JUMP, 4 * branch.scatter), steps, 0.0)


def _sharpest(branch: Branch, places: IntArray) -> int:
    """Return the index after the largest change of velocity among the steps at ``places``."""
    return int(places[np.abs(np.diff(np.log(branch.velocity)))[places].argmax()]) + 1


def split_at_modes(branch: Branch) -> list[Branch]:
    """Return the pieces between the jumps that are large enough to be steps to another mode."""
    apart = [branch.is_another_mode(step, at) for at, step in enumerate(_jumps(branch))]
    if not len(places := np.flatnonzero(apart)):
        return [branch]
    at = _sharpest(branch, places)
    return split_at_modes(branch.part(slice(at))) + split_at_modes(branch.part(slice(at, None)))


def without_stray_end(branch: Branch) -> list[Branch]:
    """Return the branch, and as ``stray`` any picks beyond a jump in its lowest quarter.

    A peak is widest there, so noise moves it most, and those picks alone set the deepest Vs.
    """
    if len(branch) < 2 * LEAST_POINTS:
        return [branch]
    is_jump = np.abs(_jumps(branch)) > np.hypot(branch.error[1:], branch.error[:-1])
    gaps = np.diff(np.log(branch.frequency))
    # No trend bears out a single pick beyond a gap.
    if gaps[0] > 2.5 * np.median(gaps[1 : TREND_POINTS + 1]) and not is_jump[1:4].any():
        return [branch.part(slice(1, None)), replace(branch.part(slice(1)), role="stray")]
    if not len(places := np.flatnonzero(is_jump[: len(branch) // 4])):
        return [branch]
    at = _sharpest(branch, places[places > places[-1] - TREND_POINTS])
    return [branch.part(slice(at, None)), replace(branch.part(slice(at)), role="stray")]


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks of an ``image`` that count, by frequency in Hz and velocity in m/s.

    The image is 1 for a perfect plane wave on all ``channels``. ``leads`` marks the cells of the
    strongest wave at each frequency. ``width`` and ``resolution`` are as in ``Branch``.
    """

    frequencies: FloatArray
    velocities: FloatArray
    image: FloatArray
    is_peak: BoolArray
    leads: BoolArray
    channels: int
    width: float
    resolution: float

    @cached_property
    def _columns(self) -> list[IntArray]:
        return [np.flatnonzero(in_row) for in_row in self.is_peak]

    @cached_property
    def _k(self) -> FloatArray:
        return np.asarray(2 * np.pi * self.frequencies[:, None] / self.velocities)

    def _follow(self, seed: tuple[int, int]) -> dict[int, int]:
        """Return the track through a seed, as the column of the image for each row.

        It goes both ways, to the highest peak near the trend of the last few.
        """
        track, peaks, k = dict([seed]), self._columns, self._k
        for way in (1, -1):
            recent = [seed[0]]
            for row in range(seed[0] + way, len(peaks) if way > 0 else -1, way):
                if abs(row - recent[-1]) > LONGEST_GAP + 1:
                    break
                last, first = recent[-1], recent[max(len(recent) - 4, 0)]
                along = k[row, track[last]]
                # The velocity keeps its trend, but the wavenumber never falls as frequency rises.
                drift = np.log(along / k[row, track[first]]) / ((last - first) or 1)
                expected = along * np.exp(np.clip(drift, -0.01, 0.05) * (row - last))
                off = np.abs(k[row, peaks[row]] - expected)
                largest_step = 0.07 * expected * abs(row - last) + 0.05 * expected
                near = peaks[row][off < min(max(0.45 * self.width, 0.03 * expected), largest_step)]
                if len(near):
                    track[row] = int(near[self.image[row, near].argmax()])
                    recent.append(row)
        return track

    def _branch(self, cells: list[tuple[int, int]]) -> Branch:
        rows, columns = np.array(sorted(cells)).T
        below, height, above = (self.image[rows, columns + side] for side in (-1, 0, 1))
        between = (above - below) / (2 * (2 * height - below - above))
        velocity = self.velocities[columns] * (self.velocities[1] / self.velocities[0]) ** between
        # The error is a tenth of the peak's width, and more for a low peak.
        error = 0.1 * self.width / (2 * np.pi * self.frequencies[rows] / velocity) / height**2
        power, leads = self.channels * height**2, self.leads[rows, columns]
        points = self.frequencies[rows], velocity, error, power, leads
        return Branch(*points, self.width, self.resolution)

    def tracks(self) -> Iterator[Branch]:
        """Yield the lines of peaks, the strongest first. No peak is in two of them."""
        strength, found = self.image * self.is_peak, list[set[tuple[int, int]]]()
        for row in np.argsort(-strength.max(axis=1)).tolist():
            seed = row, int(strength[row].argmax())
            if strength[seed] and not any(seed in track for track in found):
                found.append(set(self._follow(seed).items()))

        def score(track: set[tuple[int, int]]) -> float:
            return float(sum(self.channels * self.image[cell] ** 2 - 1 for cell in track))

        while found := [track for track in found if track]:
            best = max(found, key=score)
            found = [track - best for track in found]
            cells = sorted(best)
            cuts = np.flatnonzero(np.diff([row for row, _ in cells]) > LONGEST_GAP + 1) + 1
            for start, end in zip([0, *cuts], [*cuts, len(cells)], strict=True):
                yield self._branch(cells[start:end])
