"""How the readings of a line are distributed over one column."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import Column, WordColumn

TAIL = 0.01
"""The share of the values at either end that may lie outside the evenly divided range."""


@dataclass(frozen=True)
class Bar:
    """One bar of a histogram."""

    label: str
    count: int
    selected: int
    """How many of its readings the filters select."""


def _edges(values: FloatArray, scale: str, most: int) -> FloatArray:
    """Return round limits between at most ``most`` bars. The two outer bars are open-ended."""
    if scale == "whole":
        step = np.ceil((np.ptp(values) + 1) / most)
        return np.arange(values.min() + step, values.max() + 1, step)
    positive = values[values > 0]
    if scale == "log" and len(positive):
        low, high = np.quantile(positive, [TAIL, 1 - TAIL])
        if high > 3 * low:
            # Narrow bars need a third digit, or rounding would make some much wider than others.
            digits = 2 if high > low * 1.6 ** (most - 2) else 3
            edges = [float(f"{edge:.{digits}g}") for edge in np.geomspace(low, high, most - 1)]
            # Zero and negative values have no logarithm, and get the first bar.
            return np.unique(edges if len(positive) == len(values) else [0, *edges[1:]])
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    if high - low <= 1e-9 * abs(high):
        low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):
        return np.empty(0)
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough := (high - low) / (most - 2)))
    step = steps[np.searchsorted(steps, rough * (1 - 1e-9))]
    return np.asarray(np.arange(np.ceil(low / step), np.floor(high / step) + 1)[: most - 1] * step)


def _labels(edges: FloatArray, values: FloatArray, scale: str) -> list[str]:
    if scale == "whole":
        pairs = zip([values.min(), *edges], [*(edges - 1), values.max()], strict=True)
        return [f"{a:.0f}" if a == b else f"{a:.0f} to {b:.0f}" for a, b in pairs]
    if not len(edges):
        return [f"{values[0]:.6g}"]
    names = [f"{edge + 0:.8g}" for edge in edges]
    between = (f"{a} to {b}" for a, b in pairwise(names))
    return [f"under {names[0]}", *between, f"from {names[-1]}"]


def histogram(result: CheckResult, column: Column, selected: BoolArray, most: int) -> list[Bar]:
    """Return the bars of a column: one for each code, or at most ``most`` ranges of numbers.

    A reading with several values, such as its electrodes, counts once in each bar that it reaches.
    """
    if isinstance(column, WordColumn):
        words = column.words(result)
        every = Counter(word for each in words for word in each)
        chosen = Counter(word for each in compress(words, selected) for word in each)
        return [Bar(word, count, chosen[word]) for word, count in every.most_common()]
    values = column.values(result).reshape(len(selected), -1)
    if not (known := np.isfinite(values)).any():
        return []
    edges = _edges(values[known], column.scale, most)
    index = np.where(known, np.searchsorted(edges, values + 1e-9 * np.abs(values), "right"), -1)
    bars = []
    for number, label in enumerate(_labels(edges, values[known], column.scale)):
        inside = (index == number).any(axis=1)
        bars.append(Bar(label, int(inside.sum()), int((inside & selected).sum())))
    return bars
