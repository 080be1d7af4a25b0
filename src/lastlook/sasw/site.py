"""The figures that an engineer takes from a shear-wave profile."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError

ROCK = 650.0


@dataclass(frozen=True)
class Site:
    """The site figures of a shear-wave profile.

    Attributes:
        depth: The depth of the half-space in metres.
        mean_vs: The travel-time mean of Vs above the half-space, in m/s.
        period: The fundamental period in seconds, 4 * depth / mean_vs.
        depth_to_rock: The depth in metres below which Vs stays over 650 m/s, or None.
        period_over_rock: The period of the ground above that depth in seconds, or None.
        vs30: The travel-time mean of Vs over the top 30 m, in m/s.
        extrapolated: True if the half-space was extended down to 30 m for ``vs30``.
        ground_type: A to E, after Eurocode 8 (EN 1998-1:2004), from the velocities alone.
    """

    depth: float
    mean_vs: float
    period: float
    depth_to_rock: float | None
    period_over_rock: float | None
    vs30: float
    extrapolated: bool
    ground_type: str


def site_figures(thickness: Sequence[float] | FloatArray, vs: Sequence[float] | FloatArray) -> Site:
    """Compute Vs30, the site period and the ground type of layers over a half-space.

    Args:
        thickness: The thickness of each layer in metres, from the top down.
        vs: The shear-wave velocity in m/s of each layer, and then of the half-space.

    Returns:
        The site figures.

    Raises:
        InputError: If there is no layer, a value is not positive and finite, or ``vs`` is not one
            longer than ``thickness``.
    """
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
