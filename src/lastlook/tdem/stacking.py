"""Stacking sweeps so that a sferic in one does not show, and deciding when to stop."""

from dataclasses import dataclass

import numpy as np

from lastlook.arrays import FloatArray

WILD = 4.0
STRONG = 50.0
"""The ratio of signal to noise beyond which a gate's other errors prevail."""
LEAST_SWEEPS = 8
WORTH_WAITING, LEAST_GAIN = 30.0, 0.03
"""Stacking pays while this many seconds more add this share to the depth."""


@dataclass(frozen=True, eq=False)
class Stack:
    mean: FloatArray
    error: FloatArray
    """Of the mean. NaN for a single sweep."""
    dropped: int
    """Values that stood far from the rest."""


def stack(sweeps: FloatArray) -> Stack:
    """One row per sweep. NaN is no value."""
    values = np.ma.masked_invalid(sweeps)
    count = values.count(axis=0)
    apart = np.ma.abs(values - np.ma.median(values, axis=0))
    # The median deviation of a few sweeps is itself uncertain, and mostly too small.
    limit = WILD * 1.4826 * np.ma.median(apart, axis=0) * (1 + 4 / np.maximum(count, 1))
    wild = np.ma.filled((apart > limit) & (limit > 0), False) & (count > 3)
    kept = np.ma.masked_where(wild, values)
    left = kept.count(axis=0)
    scatter = np.ma.filled(kept.std(axis=0), np.nan) / np.sqrt(np.maximum(left - 1, 1))
    mean = np.ma.filled(kept.mean(axis=0), np.nan)
    return Stack(mean, np.where(left > 1, scatter, np.nan), int(wild.sum()))


def why_stop(sweeps: FloatArray, seconds_each: float) -> str:
    """Empty while more sweeps pay. Depth grows as the tenth root of their number."""
    if (count := len(sweeps)) < LEAST_SWEEPS:
        return ""
    now = stack(sweeps)
    weak = np.abs(now.mean) < STRONG * now.error
    if not weak.any():
        return "every gate is far above the noise"
    if count >= 4 * LEAST_SWEEPS:
        # Noise that stacks down leaves the means of blocks as alike as their own errors say.
        blocks = [stack(block) for block in np.array_split(sweeps[:, weak], 4)]
        apart = np.var([each.mean for each in blocks], axis=0, ddof=1)
        if np.median(apart / np.mean([each.error**2 for each in blocks], axis=0)) > 4:
            return "the noise is not stacking down; look for a source nearby"
    gain = (1 + WORTH_WAITING / (seconds_each * count)) ** 0.1 - 1
    if gain < LEAST_GAIN:
        return f"{WORTH_WAITING:.0f} s more would add under {LEAST_GAIN:.0%} to the depth"
    return ""
