"""The composite curve of all pairs or ridges, and the representative curve that is inverted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.layered.result import true_ranges
from lastlook.sasw.branches import TREND_POINTS
from lastlook.sasw.modes import first_higher
from lastlook.sasw.pairs import Pair
from lastlook.sasw.ridge import Ridge

PER_OCTAVE, POINTS = 16, 50
DISAGREES = 0.25
"""A spacing is dropped if its velocities differ from the others' by this, in the logarithm."""
DIFFERS = 0.1
"""Pairs and ridges that differ by this, in the logarithm of velocity, are reported."""
OTHER_MODE = 0.18
"""A ridge that is faster than another by this, in the logarithm, is taken for a higher mode."""
ADDED_POINTS = 8
"""The points, half an octave, that a higher mode must add to the band to be inverted."""
STEEPENING, END_MARGIN = 1.5, 0.01
"""The factor by which a curve may steepen at its lowest point, and a margin in the logarithm."""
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


def of_ridges(ridges: Sequence[Ridge]) -> pd.DataFrame:
    """Return the composite curve of the ridges' fundamental mode."""
    return _joined([_binned(r.name, r.frequency, r.velocity, r.error) for r in ridges])


def of_higher_modes(ridges: Sequence[Ridge], only_first: bool) -> pd.DataFrame:
    """Return the composite curve of the higher modes where they lead, if they add to the ridges.

    They do if they have many points at frequencies where the fundamental is not seen.
    """
    tables, added = [], 0
    for ridge in ridges:
        higher = [branch for branch in ridge.branches if branch.role == "higher"]
        for branch in first_higher(higher) if only_first else higher:
            branch = branch.part(branch.leads)
            tables.append(_binned(ridge.name, branch.frequency, branch.velocity, branch.error))
    found, known = _joined(tables), of_ridges(ridges)
    if len(found) and len(known):
        added = len(set(found["step"]) - set(known["step"]))
    return found if added >= ADDED_POINTS else found[:0]


def without_faster(composite: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drop ridges that are much faster than another. Return the rest, and their names."""
    logs = composite.pivot_table("velocity", "step", "spread").map(np.log)
    apart = {name: logs.rsub(logs[name], axis=0) for name in logs}
    faster = [
        str(name)
        for name, by_other in apart.items()
        if (by_other.quantile(0.25)[by_other.count() >= ADDED_POINTS] > OTHER_MODE).any()
    ]
    return composite[~composite["spread"].isin(faster)], faster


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


def _with_supported_end(curve: pd.DataFrame) -> pd.DataFrame:
    """Return one spread's picks, by frequency, with the lowest held to what the next allow.

    That pick alone would set the depth and the deepest Vs, and nothing beyond it can contradict
    it. It must lie between a level and a steepened continuation of the next points, as in Tukey's
    rule for the end of a running median. Its wavelength never grows.
    """
    if len(curve) < 2 * TREND_POINTS or curve["mode"].any():
        return curve
    hertz, speed = np.log(curve[["frequency", "velocity"]].to_numpy(float)[: TREND_POINTS + 1].T)
    if (np.diff(hertz) <= 0).any():
        return curve
    slope = np.median(np.diff(speed[1:]) / np.diff(hertz[1:]))
    level = np.median(speed[1:] + slope * (hertz[1] - hertz[1:]))
    limits = level, level + STEEPENING * slope * (hertz[0] - hertz[1])
    change = np.clip(speed[0], min(limits) - END_MARGIN, max(limits) + END_MARGIN) - speed[0]
    if change >= hertz[1] - hertz[0]:  # It then reaches no deeper than the next point.
        return curve.iloc[1:]
    held = curve.copy()
    held.loc[held.index[0], ["frequency", "velocity"]] *= np.exp([max(change, 0), change])
    return held


def representative(composite: pd.DataFrame, by_spread: bool) -> pd.DataFrame:
    """Return about ``POINTS`` points with their scatter: one curve, or one for each spread.

    Each ``mode`` of the composite curve stays apart.
    """
    if len(composite):
        parts = composite.sort_values("frequency").groupby(["spread", "mode"])
        composite = pd.concat([_with_supported_end(part) for _, part in parts])
    keys = ["spread", "mode", "step"] if by_spread else ["mode", "step"]
    merged = max(len(composite.groupby(keys)) / POINTS, 1)
    step, log = np.floor(composite["step"] / merged), np.log(composite["velocity"])
    groups = composite.assign(step=step, log=log).groupby(keys)
    curve = groups[["frequency", "velocity", "error"]].median()
    curve["scatter"] = groups["log"].std().fillna(0)
    curve = curve.reset_index().drop(columns="step").astype({"mode": int})
    curve = curve.sort_values(["mode", "frequency"], ignore_index=True)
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
