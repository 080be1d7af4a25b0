"""Stacking sweeps so that a sferic in one does not show, and deciding when to stop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray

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


def stack(sweeps: FloatArray) -> Stack:
    """One row per sweep. NaN is no value."""
    values = pd.DataFrame(np.where(np.isfinite(sweeps), sweeps, np.nan))
    count, apart = values.count(), (values - values.median()).abs()
    # The median deviation of a few sweeps is itself uncertain, and mostly too small.
    limit = WILD * 1.4826 * apart.median() * (1 + 4 / count)
    wild = apart > limit.where((limit > 0) & (count > 3))
    kept = values.mask(wild)
    return Stack(kept.mean().to_numpy(), kept.sem().to_numpy())


def signal_sweeps(sweeps: Sequence[Mapping[str, Any]]) -> FloatArray:
    return np.array([each["values"] for each in sweeps if each["current"]], dtype=float)


def gates_of(edges: FloatArray, sweeps: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The stack of a job's sweeps. Those without current measure the noise."""
    table = pd.DataFrame({"moment": 0, "time": edges.mean(axis=1), "width": np.diff(edges)[:, 0]})
    if not len(values := signal_sweeps(sweeps)):
        return table.assign(voltage=np.nan, stated_error=np.nan).iloc[:0]
    own, noise = stack(values), np.full(len(edges), np.nan)
    if quiet := [each["values"] for each in sweeps if not each["current"]]:
        noise = 1.4826 * np.median(np.abs(quiet), axis=0) / np.sqrt(len(values))
    clipped = np.mean([each["overloaded"] for each in sweeps if each["current"]], axis=0)
    return table.assign(
        voltage=own.mean,
        stated_error=own.error if len(values) >= LEAST_SWEEPS else np.fmax(own.error, noise),
        recorded_noise=noise,
        overload=clipped > 0.3,
    )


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
