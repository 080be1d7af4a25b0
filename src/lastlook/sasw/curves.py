"""The composite curve of all pairs or ridges, and the representative curve that is inverted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.layered.result import true_ranges
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair, masked
from lastlook.sasw.ridge import Ridge

PER_OCTAVE, POINTS = 16, 50
DISAGREES = 0.25
"""A spacing is dropped if its velocities differ from the others' by this, in the logarithm."""
DIFFERS = 0.1
"""Pairs and ridges that differ by this, in the logarithm of velocity, are reported."""
COLUMNS = ["spread", "step", "frequency", "velocity", "error"]


def _binned(
    name: str, frequency: FloatArray, velocity: FloatArray, error: FloatArray
) -> pd.DataFrame:
    """Return the medians of one spread's curve in bins of 1 / ``PER_OCTAVE`` of an octave."""
    step = np.round(PER_OCTAVE * np.log2(frequency))
    table = pd.DataFrame({"frequency": frequency, "velocity": velocity, "error": error})
    medians = table.assign(step=step).groupby("step", as_index=False).median()
    return medians.assign(spread=name)[COLUMNS]


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the curves that have more than two points, as one table."""
    if tables := [table for table in tables if len(table) > 2]:
        return pd.concat(tables, ignore_index=True)
    return pd.DataFrame(columns=COLUMNS, dtype=float)


def of_pairs(pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return the composite curve of the pairs. Its relative error is 0.1 rad over the phase."""
    tables = []
    for pair in pairs:
        frequency, error = pair.measured.frequency[pair.used], 0.1 / pair.phase[pair.used]
        tables.append(_binned(pair.name, frequency, pair.velocity[pair.used], error))
    return _joined(tables)


def of_ridges(ridges: Sequence[Ridge], options: WaveOptions) -> pd.DataFrame:
    """Return the composite curve of the ridges, without the bands that the operator masked."""
    tables = []
    for ridge in ridges:
        use = ~masked(ridge.frequency, options)
        points = ridge.frequency[use], ridge.velocity[use], ridge.error[use]
        tables.append(_binned(ridge.name, *points))
    return _joined(tables)


def without_strays(composite: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drop spreads that disagree with the others, one by one. Return the rest and their names."""
    dropped: list[str] = []
    while composite["spread"].nunique() > 2:
        logs = composite.pivot_table("velocity", "step", "spread").map(np.log)
        apart, support = {}, {}
        for name in logs:
            others = logs.drop(columns=name)
            off = (logs[name] - others.median(axis=1)).dropna().abs()
            apart[name] = off.median() if len(off) > 3 else 0.0
            support[name] = (others.sub(logs[name], axis=0).abs() < DISAGREES / 2).sum().sum()
        if not (strays := [name for name in logs if apart[name] > DISAGREES]):
            break
        dropped.append(str(min(strays, key=lambda name: (support[name], -apart[name]))))
        composite = composite[composite["spread"] != dropped[-1]]
    return composite, dropped


def representative(composite: pd.DataFrame, by_spread: bool) -> pd.DataFrame:
    """Return about ``POINTS`` points with their scatter: one curve, or one for each spread."""
    keys = ["spread", "step"] if by_spread else ["step"]
    merged = max(len(composite.groupby(keys)) / POINTS, 1)
    step, log = np.floor(composite["step"] / merged), np.log(composite["velocity"])
    groups = composite.assign(step=step, log=log).groupby(keys)
    curve = groups[["frequency", "velocity", "error"]].median()
    curve["scatter"] = groups["log"].std().fillna(0)
    curve = curve.reset_index().drop(columns="step").sort_values("frequency", ignore_index=True)
    return curve.assign(wavelength=curve["velocity"] / curve["frequency"])


def disagreements(pairs: pd.DataFrame, ridges: pd.DataFrame) -> list[tuple[float, float, float]]:
    """Return bands in Hz where the methods differ, and the pairs' velocity over the ridge's."""
    one, other = (curve.groupby("step")["velocity"].median() for curve in (pairs, ridges))
    ratio = (one / other).dropna()
    hertz, values = 2 ** (ratio.index.to_numpy(float) / PER_OCTAVE), ratio.to_numpy(float)
    log_ratio = np.log(values)
    found = [
        run for sign in (1, -1) for run in true_ranges(sign * log_ratio > DIFFERS) if len(run) > 2
    ]
    return sorted((hertz[run[0]], hertz[run[-1]], float(np.median(values[run]))) for run in found)
