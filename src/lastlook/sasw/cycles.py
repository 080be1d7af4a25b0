"""Counting the cycles of each pair's phase: by its own shape, and by the other spacings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair, counted

GRID = np.geomspace(0.5, 2e4, 123)
"""Eight frequencies to an octave."""
REVERSAL = 3.0
"""What half a cycle costs: a reversed geophone is rarer than odd ground."""


def _on_the_grid(pair: Pair, values: FloatArray) -> FloatArray:
    frequency = pair.measured.frequency[pair.used]
    if len(frequency) < 2:
        return GRID * np.nan
    return np.interp(GRID, frequency, values[pair.used], np.nan, np.nan)


def _candidates(pair: Pair) -> dict[float, float]:
    """Each count with its cost. The phase's delay is seldom over the group's, and often under."""
    phase = _on_the_grid(pair, pair.backbone)
    phase = phase[np.isfinite(phase)][:16]
    if len(phase) < 3:
        return {}
    group = np.maximum(np.gradient(phase, np.log(GRID[1] / GRID[0])), 0.2)
    middle = np.round(2 * np.median(0.85 * group - phase) / (2 * np.pi)) / 2
    costs = {}
    for cycles in (middle + np.arange(-2.5, 2, 0.5)).tolist():
        shifted = phase + 2 * np.pi * cycles
        ratio = np.log(np.maximum(shifted + 0.3, 0.01) / (group + 0.3) / 0.9)
        cost = np.mean(np.minimum(np.where(ratio > 0, ratio / 0.2, ratio / 0.35) ** 2, 30))
        costs[cycles] = float(cost + REVERSAL * bool(cycles % 1))
    return costs


def _mismatch(one: FloatArray, other: FloatArray) -> float:
    off = np.abs(one - other)
    off = off[np.isfinite(off)]
    return float(min(np.median(off) / 0.1, 2.5) ** 2 * min(len(off) / 6, 1)) if len(off) else 0.0


def with_cycles(
    pairs: Sequence[Pair], options: WaveOptions, may_be_reversed: bool
) -> tuple[Pair, ...]:
    """Each count starts as its own pair's best, and changes while that lowers the whole cost."""
    costs = [
        {
            cycles: cost
            for cycles, cost in _candidates(pair).items()
            if may_be_reversed or not cycles % 1
        }
        for pair in pairs
    ]
    curves = [
        {cycles: np.log(_on_the_grid(pair, counted(pair, cycles).velocity)) for cycles in own}
        for pair, own in zip(pairs, costs, strict=True)
    ]
    counts = {i: min(own, key=own.__getitem__) for i, own in enumerate(costs) if own}
    weight = min(2 / max(len(counts) - 1, 1), 1)

    def total(trial: dict[int, float]) -> float:
        apart = sum(
            _mismatch(curves[i][trial[i]], curves[j][trial[j]]) for i, j in combinations(trial, 2)
        )
        return sum(costs[i][own] for i, own in trial.items()) + weight * apart

    for _ in range(2):
        for i in sorted(counts, key=lambda i: -pairs[i].measured.spacing):
            counts = min(({**counts, i: cycles} for cycles in costs[i]), key=total)
    found = []
    for i, pair in enumerate(pairs):
        if i not in counts:
            pair = replace(
                pair,
                used=pair.used & False,
                remark=pair.remark or "its coherent band is too narrow",
            )
        elif counts[i] % 1:
            pair = replace(pair, remark="one receiver seems reversed, which was undone")
        found.append(
            counted(pair, counts.get(i, 0) + options.cycles.get(pair.measured.name, 0), options)
        )
    return tuple(found)
