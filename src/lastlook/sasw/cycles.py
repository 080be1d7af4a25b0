"""Finds the whole cycles that each pair's unwrapped phase lacks.

The evidence is the pair's group delay, and agreement with the other spacings.
"""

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
"""The cost of half a cycle, which means a reversed geophone. That is rarer than unusual ground."""


def _on_the_grid(pair: Pair, values: FloatArray) -> FloatArray:
    """Return the pair's used values at the frequencies of ``GRID``, and NaN outside its band."""
    frequency = pair.measured.frequency[pair.used]
    if len(frequency) < 2:
        return GRID * np.nan
    return np.interp(GRID, frequency, values[pair.used], np.nan, np.nan)


def _candidates(pair: Pair, may_be_reversed: bool) -> dict[float, float]:
    """Return the cost of each plausible number of cycles to add.

    The phase delay is often less than the group delay, and seldom more.
    """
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
    return {cycles: cost for cycles, cost in costs.items() if may_be_reversed or not cycles % 1}


def _mismatch(one: FloatArray, other: FloatArray) -> float:
    """Return the cost of the difference between two curves of log velocity, where they overlap."""
    off = np.abs(one - other)
    off = off[np.isfinite(off)]
    return float(min(np.median(off) / 0.1, 2.5) ** 2 * min(len(off) / 6, 1)) if len(off) else 0.0


def with_cycles(
    pairs: Sequence[Pair], options: WaveOptions, may_be_reversed: bool
) -> tuple[Pair, ...]:
    """Return the pairs with their cycles added.

    Each count starts as the best for its pair alone, and changes if that lowers the total cost.
    """
    costs = [_candidates(pair, may_be_reversed) for pair in pairs]
    curves = [
        {cycles: np.log(_on_the_grid(pair, counted(pair, cycles).velocity)) for cycles in choices}
        for pair, choices in zip(pairs, costs, strict=True)
    ]
    counts = {i: min(cost, key=cost.__getitem__) for i, cost in enumerate(costs) if cost}
    weight = min(2 / max(len(counts) - 1, 1), 1)

    def total(trial: dict[int, float]) -> float:
        chosen = [curves[i][cycles] for i, cycles in trial.items()]
        apart = sum(_mismatch(one, other) for one, other in combinations(chosen, 2))
        return sum(costs[i][cycles] for i, cycles in trial.items()) + weight * apart

    for _ in range(2):
        for i in sorted(counts, key=lambda i: -pairs[i].measured.spacing):
            counts = min(({**counts, i: cycles} for cycles in costs[i]), key=total)
    found = []
    for i, pair in enumerate(pairs):
        if i not in counts:
            remark = pair.remark or "its coherent band is too narrow"
            pair = replace(pair, used=np.zeros_like(pair.used), remark=remark)
        elif counts[i] % 1:
            pair = replace(pair, remark="one receiver seems reversed, which was undone")
        found.append(counted(pair, counts.get(i, 0) + options.cycles.get(pair.name, 0), options))
    return tuple(found)
