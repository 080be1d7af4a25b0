"""The figures that an engineer takes from a shear-wave profile."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError

ROCK = 650.0


@dataclass(frozen=True)
class Site:
    depth: float
    """Metres to the half-space, over which the mean and the period are taken."""
    mean_vs: float
    """By travel time."""
    period: float
    depth_to_rock: float | None
    """From where Vs stays over 650 m/s; None if it does not."""
    period_over_rock: float | None
    vs30: float
    extrapolated: bool
    """Vs30 takes the half-space to go on to 30 m."""
    ground_type: str
    """A to E, after Eurocode 8 (EN 1998-1:2004), from the velocities alone."""


def site_figures(thickness: Sequence[float] | FloatArray, vs: Sequence[float] | FloatArray) -> Site:
    """Of layers over a half-space, so ``vs`` has one value more than ``thickness``."""
    layers, speeds = np.asarray(thickness, dtype=float), np.asarray(vs, dtype=float)
    every = np.append(layers, speeds)
    if not (0 < len(layers) == len(speeds) - 1 and (np.isfinite(every) & (every > 0)).all()):
        raise InputError("a profile takes positive thicknesses, and one velocity more than those")
    tops, times = np.append(0, np.cumsum(layers)), np.append(0, np.cumsum(layers / speeds[:-1]))

    def first_over(limit: float) -> int | None:
        softer = int(np.flatnonzero(speeds <= limit).max(initial=-1))
        return softer + 1 if softer + 1 < len(speeds) else None

    vs30 = 30 / float(np.interp(30, tops, times) + max(30 - tops[-1], 0) / speeds[-1])
    kind = "DCBA"[int(np.searchsorted([180, 360, 800], vs30))]
    if (base := first_over(800)) and 5 <= tops[base] <= 20 and tops[base] / times[base] <= 360:
        kind = "E"
    rock = first_over(ROCK)
    return Site(
        float(tops[-1]),
        float(tops[-1] / times[-1]),
        4 * float(times[-1]),
        None if rock is None else float(tops[rock]),
        4 * float(times[rock]) if rock else None,
        vs30,
        bool(tops[-1] < 30),
        kind,
    )
