"""Finds where two resistivity lines cross, and compares their sections there.

Each section assumes that the ground does not change across its line. Over 3-D ground two sound
lines therefore differ, so a difference never fails a line. Such differences change with depth. A
factor that is the same at every depth points to a wrong scale instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.result import CheckResult

LEAST_ANGLE = 15.0
"""Degrees. Lines that meet at a smaller angle run together, and GPS noise decides where."""
WELL_SEEN = 0.5
"""The opacity down to which a section counts as resolved."""
BAND_GROWTH = 1.6
"""The ratio of the bottom of a depth band to its top. Resolution falls in proportion to depth."""
AGREEMENT = 1.5
"""The factor within which two sections agree. Smoothing alone makes different arrays differ by
nearly as much at the boundary between two layers; see benchmarks/crossings.py."""
FEWEST_FOR_OFFSET = 3
"""The number of depth bands from which a constant factor can be told from a local body."""

Outcome = Literal["agree", "differ", "offset", "not-compared"]


@dataclass(frozen=True)
class Crossing:
    """The comparison of two lines' sections at a point that they share.

    Attributes:
        lines: The names of the two lines.
        east: The point's easting on the site's plan, in metres.
        north: Its northing, in metres.
        along: The distance along each line's section, in metres.
        angle: The angle between the lines, from 0 to 90 degrees.
        depth: The edges of the depth bands that both lines resolve, in metres below the ground.
        resistivity: For each line, its resistivity in each band, in ohm-m.
    """

    lines: tuple[str, str]
    east: float
    north: float
    along: tuple[float, float]
    angle: float
    depth: tuple[float, ...] = ()
    resistivity: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())

    @property
    def _log_ratios(self) -> FloatArray:
        first, second = np.log(self.resistivity)
        return np.asarray(first - second)

    @property
    def factor(self) -> float | None:
        """The largest factor between the two sections in any band, or None without bands."""
        return float(np.exp(np.abs(self._log_ratios).max())) if self.depth else None

    @property
    def outcome(self) -> Outcome:
        """``agree``, ``differ``, ``offset`` (by one factor at all depths) or ``not-compared``."""
        if not self.depth:
            return "not-compared"
        ratios, limit = self._log_ratios, np.log(AGREEMENT)
        if np.abs(ratios).max() <= limit:
            return "agree"
        middle = float(np.median(ratios))
        is_constant = np.abs(ratios - middle).max() <= limit
        is_offset = len(ratios) >= FEWEST_FOR_OFFSET and is_constant
        # A body beside one line leaves the top band alone, where both lines see the same ground.
        return "offset" if is_offset and min(abs(middle), abs(ratios[0])) > limit else "differ"

    @property
    def reservation(self) -> str:
        """What the site's ok must admit because of this crossing, or an empty text."""
        if self.outcome != "offset":
            return ""
        return f"{' and '.join(self.lines)} differ at every depth where they cross"

    @property
    def finding(self) -> str:
        """What the comparison shows, in full sentences."""
        (one, other), (here, there) = self.lines, self.along
        where = f"{one} at {here:.0f} m crosses {other} at {there:.0f} m."
        if self.factor is None:
            return f"{where} Their sections resolve no common depth there, and were not compared."
        reach = f"down to {_round(self.depth[-1])} m"
        if self.outcome == "agree":
            return f"{where} The sections agree within a factor of {self.factor:.1f}, {reach}."
        ratios = self._log_ratios
        if self.outcome == "offset":
            middle = float(np.median(ratios))
            return (
                f"{where} {one if middle > 0 else other} is about {np.exp(abs(middle)):.1f} times "
                f"as resistive at every depth {reach}. Check each line's electrode spacing and "
                "positions, and the units of its file. Anisotropic ground does this too."
            )
        band = int(np.abs(ratios).argmax())
        values = " against ".join(_round(values[band]) for values in self.resistivity)
        return (
            f"{where} The sections differ by up to a factor of {self.factor:.1f}: {values} ohm-m "
            f"at {_round(self.depth[band])} to {_round(self.depth[band + 1])} m. Sound lines do "
            "this where the ground changes to the side of one of them."
        )


def _round(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _cross(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _intersections(one: FloatArray, other: FloatArray) -> Iterator[tuple[float, float, float]]:
    """Yield the fractional index on each path of the points where they meet, and the angle."""
    if (one.min(axis=0) > other.max(axis=0)).any() or (other.min(axis=0) > one.max(axis=0)).any():
        return
    steps, other_steps = np.diff(one, axis=0)[:, None], np.diff(other, axis=0)[None]
    apart, area = other[None, :-1] - one[:-1, None], _cross(steps, other_steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([_cross(apart, other_steps), _cross(apart, steps)]) / area
    last = -np.inf
    for i, j in np.argwhere((np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=0)).tolist():
        first, second = _heading(one, i), _heading(other, j)
        angle = float(np.degrees(np.arctan2(abs(_cross(first, second)), abs(first @ second))))
        # A crossing at an electrode is found on the segments on both sides of it.
        if angle >= LEAST_ANGLE and i > last + 1:
            last = i
            yield i + shares[0, i, j], j + shares[1, i, j], angle


def _heading(path: FloatArray, segment: int) -> FloatArray:
    """Return the direction of a path over several electrodes, which evens out their scatter."""
    return np.asarray(path[min(segment + 4, len(path) - 1)] - path[max(segment - 3, 0)])


def _overlap(edges: FloatArray, low: float, high: float) -> FloatArray:
    """Return the length of each cell that lies between ``low`` and ``high``."""
    return np.diff(np.clip(edges, low, high))


def _resolved_depth(section: Inversion, along: float, reach: float) -> float:
    """Return the depth to which a section is resolved within ``reach`` metres of a point."""
    weights = _overlap(section.x, along - reach, along + reach)
    if not weights.any():
        return 0.0
    opacity = np.average(section.opacity, axis=0, weights=weights)
    return float(section.depth[np.count_nonzero(opacity >= WELL_SEEN)])


def _column(section: Inversion, along: float, reach: float, edges: FloatArray) -> tuple[float, ...]:
    """Return the geometric mean resistivity of each depth band. Deeper bands are wider."""
    means = []
    for top, bottom in pairwise(edges):
        half = max(reach, (top + bottom) / 4)
        across = _overlap(section.x, along - half, along + half)
        weights = np.outer(across, _overlap(section.depth, top, bottom))
        means.append(float(np.exp(np.average(np.log(section.resistivity), weights=weights))))
    return tuple(means)


def _bands(spacing: float, bottom: float) -> FloatArray:
    """Return the edges of depth bands, the first half a spacing thick. None lies below bottom."""
    if bottom < (first := spacing / 2):
        return np.empty(0)
    count = round(np.log(bottom / first) / np.log(BAND_GROWTH))
    return np.append(0, np.geomspace(first, bottom, count + 1))


def crossings_of(
    results: tuple[CheckResult, CheckResult], paths: tuple[FloatArray, FloatArray], accuracy: float
) -> Iterator[Crossing]:
    """Yield each crossing of two lines.

    Args:
        results: The checked lines.
        paths: East and north in metres of each line's electrodes, in their order along it.
        accuracy: The error of those positions, in metres.
    """
    layouts = [result.survey.layout for result in results]
    spacing = max(layout.spacing for layout in layouts)
    reach, one, other = max(spacing, accuracy), results[0].inversion, results[1].inversion
    for *indices, angle in _intersections(*paths):
        here, there = (
            float(np.interp(index, np.arange(len(layout.chainage)), layout.chainage))
            for index, layout in zip(indices, layouts, strict=True)
        )
        east, north = (float(np.interp(indices[0], np.arange(len(c)), c)) for c in paths[0].T)
        place = (results[0].name, results[1].name), east, north, (here, there), angle
        if one is None or other is None:
            yield Crossing(*place)
            continue
        bottom = min(_resolved_depth(one, here, reach), _resolved_depth(other, there, reach))
        edges = _bands(spacing, bottom)
        columns = _column(one, here, reach, edges), _column(other, there, reach, edges)
        yield Crossing(*place, tuple(edges.tolist()), columns)
