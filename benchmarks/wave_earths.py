"""Seeded earths of several kinds, and hammer records on them with four spreads."""

import numpy as np

from tests import hammer

KINDS = "normal", "stiff crust", "soft layer", "strong contrast", "leading higher mode"
SPREADS = (2 + 1.0 * np.arange(24), 10 + 2.0 * np.arange(24), 4 + 2.0 * np.arange(24))
LONG_SPREAD = 20 + 2.0 * np.arange(48)


def earth_of(kind, random):
    """Return Vs in m/s and the thicknesses in metres."""
    top, pick = random.uniform(110, 220), random.uniform
    if kind in ("normal", "leading higher mode"):
        steps, thickness = pick(1.15, 1.7, 3), pick([1, 2, 3], [3, 5, 8])
    elif kind == "stiff crust":
        steps, thickness = pick([0.5, 1.2, 1.2], [0.8, 1.6, 1.7]), pick([0.7, 2, 3], [2.5, 5, 8])
        top *= 1.4
    elif kind == "soft layer":
        steps, thickness = pick([1.3, 0.5, 1.8], [2.0, 0.75, 3]), pick([1, 2, 3], [3, 4, 7])
    else:
        steps, thickness = pick([1.0, 2.5], [1.3, 5]), pick([1, 2], [3, 6])
    vs = top * np.cumprod([1, *steps])
    return tuple(vs.round().tolist()), tuple(thickness.round(1).tolist())


def site(kind, seed):
    """Return an earth, its Poisson's ratio, and three hits on it. Every third earth is wet."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    earth, offsets = earth_of(kind, random), SPREADS[random.integers(3)]
    poisson = 0.45 if seed % 3 == 2 else 0.333
    peak = float(random.uniform(18, 30))
    if kind == "leading higher mode":
        # It takes over at wavelengths of 1.5 to 5 times the top layer, and hides the fundamental
        # wholly or in part.
        change = earth[0][0] / earth[1][0] / random.uniform(1.5, 5)
        left = random.uniform(0.25, 0.7) if seed % 2 else 0.0
        return earth, poisson, hammer.two_modes(earth, offsets, change, left, seed, poisson)
    offsets = LONG_SPREAD if seed % 4 == 3 else offsets
    return earth, poisson, hammer.hits(earth, offsets, peak, 3, 0.03, seed, poisson)
