"""The composite curve of all pairs or ridges, and the representative curve that is inverted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.layered.result import runs
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair, masked
from lastlook.sasw.ridge import Ridge

PER_OCTAVE, POINTS = 16, 50
DISAGREES = 0.25
"""The logarithm of a ratio of velocities, from which a spacing is dropped."""
DIFFERS = 0.1
COLUMNS = ["spread", "step", "frequency", "velocity", "error"]


def _binned(
    name: str, frequency: FloatArray, velocity: FloatArray, error: FloatArray
) -> pd.DataFrame:
    step = np.round(PER_OCTAVE * np.log2(frequency))
    table = pd.DataFrame(
        {"step": step, "frequency": frequency, "velocity": velocity, "error": error}
    )
    return table.groupby("step", as_index=False).median().assign(spread=name)[COLUMNS]


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    tables = [own for own in tables if len(own) > 2]
    return (
        pd.concat(tables, ignore_index=True)
        if tables
        else pd.DataFrame(columns=COLUMNS, dtype=float)
    )


def of_pairs(pairs: Sequence[Pair]) -> pd.DataFrame:
    """An error of a tenth of a radian matters most where the phase is least."""
    return _joined(
        [
            _binned(
                own.measured.name,
                own.measured.frequency[own.used],
                own.velocity[own.used],
                0.1 / own.phase[own.used],
            )
            for own in pairs
        ]
    )


def of_ridges(ridges: Sequence[Ridge], options: WaveOptions) -> pd.DataFrame:
    shown = [~masked(own.frequency, options) for own in ridges]
    return _joined(
        [
            _binned(own.name, own.frequency[use], own.velocity[use], own.error[use])
            for own, use in zip(ridges, shown, strict=True)
        ]
    )


def without_strays(composite: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drops, one by one, the spacing that is farthest from the others where they overlap."""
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
    """About ``POINTS`` points with their scatter: one global curve, or one for each spacing."""
    keys = ["spread", "step"] if by_spread else ["step"]
    merged = max(len(composite.groupby(keys)) / POINTS, 1)
    own = composite.assign(
        step=np.floor(composite["step"] / merged), log=np.log(composite["velocity"])
    )
    groups = own.groupby(keys)
    curve = (
        groups[["frequency", "velocity", "error"]]
        .median()
        .assign(scatter=groups["log"].std().fillna(0))
    )
    curve = curve.reset_index().drop(columns="step").sort_values("frequency", ignore_index=True)
    return curve.assign(wavelength=curve["velocity"] / curve["frequency"])


def disagreements(pairs: pd.DataFrame, ridges: pd.DataFrame) -> list[tuple[float, float, float]]:
    """Bands in Hz where the two methods differ, each with the pairs' velocity over the ridge's."""
    one, other = (own.groupby("step")["velocity"].median() for own in (pairs, ridges))
    ratio = (one / other).dropna()
    hertz, values = 2 ** (ratio.index.to_numpy(float) / PER_OCTAVE), ratio.to_numpy(float)
    found = [
        run for sign in (1, -1) for run in runs(sign * np.log(values) > DIFFERS) if len(run) > 2
    ]
    return sorted((hertz[run[0]], hertz[run[-1]], float(np.median(values[run]))) for run in found)
