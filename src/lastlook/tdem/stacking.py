"""Stacks sweeps with the rejection of outliers such as sferics, and decides when to stop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray

OUTLIER_LIMIT = 4.0
"""Values this many robust standard deviations from the median are rejected."""
STRONG = 50.0
"""Above this signal-to-noise ratio, a gate's other errors are larger than its noise."""
LEAST_SWEEPS = 8
WORTH_WAITING, LEAST_GAIN = 30.0, 0.03
"""Stacking goes on while this many more seconds add this fraction to the depth."""


@dataclass(frozen=True, eq=False)
class Stack:
    """The mean of each gate over the sweeps."""

    mean: FloatArray
    error: FloatArray
    """The standard error of the mean. It is NaN for a single sweep."""


def stack(sweeps: FloatArray) -> Stack:
    """Return the mean without outliers. ``sweeps`` has a row per sweep, and NaN for no value."""
    values = pd.DataFrame(np.where(np.isfinite(sweeps), sweeps, np.nan))
    count, apart = values.count(), (values - values.median()).abs()
    # The median deviation of a few sweeps is itself uncertain, and mostly too small.
    limit = OUTLIER_LIMIT * 1.4826 * apart.median() * (1 + 4 / count)
    outliers = apart > limit.where((limit > 0) & (count > 3))
    kept = values.mask(outliers)
    return Stack(kept.mean().to_numpy(), kept.sem().to_numpy())


def signal_sweeps(sweeps: Sequence[Mapping[str, Any]]) -> FloatArray:
    """Return the values of the sweeps with current, one row for each."""
    return np.array([each["values"] for each in sweeps if each["current"]], dtype=float)


def gates_of(edges: FloatArray, sweeps: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the table of gates from a job's sweeps. Those without current measure the noise.

    ``edges`` has the opening and the closing time of each gate, in seconds.
    """
    table = pd.DataFrame({"moment": 0, "time": edges.mean(axis=1), "width": np.diff(edges)[:, 0]})
    if not len(values := signal_sweeps(sweeps)):
        return table.assign(voltage=np.nan, stated_error=np.nan).iloc[:0]
    signal, noise = stack(values), np.full(len(edges), np.nan)
    if quiet := [each["values"] for each in sweeps if not each["current"]]:
        noise = 1.4826 * np.median(np.abs(quiet), axis=0) / np.sqrt(len(values))
    clipped = np.mean([each["overloaded"] for each in sweeps if each["current"]], axis=0)
    error = signal.error if len(values) >= LEAST_SWEEPS else np.fmax(signal.error, noise)
    return table.assign(
        voltage=signal.mean, stated_error=error, recorded_noise=noise, overload=clipped > 0.3
    )


def reason_to_stop(sweeps: FloatArray, seconds_each: float) -> str:
    """Return the reason to stop stacking, or an empty text while more sweeps are worthwhile.

    The depth of investigation grows as the tenth root of the number of sweeps.
    """
    if (count := len(sweeps)) < LEAST_SWEEPS:
        return ""
    now = stack(sweeps)
    weak = np.abs(now.mean) < STRONG * now.error
    if not weak.any():
        return "every gate is far above the noise"
    if count >= 4 * LEAST_SWEEPS:
        # With random noise, the means of blocks of sweeps agree within their standard errors.
        blocks = [stack(block) for block in np.array_split(sweeps[:, weak], 4)]
        apart = np.var([each.mean for each in blocks], axis=0, ddof=1)
        if np.median(apart / np.mean([each.error**2 for each in blocks], axis=0)) > 4:
            return "the noise is not stacking down; look for a source nearby"
    gain = (1 + WORTH_WAITING / (seconds_each * count)) ** 0.1 - 1
    if gain < LEAST_GAIN:
        return f"{WORTH_WAITING:.0f} s more would add under {LEAST_GAIN:.0%} to the depth"
    return ""
