"""Filters that select readings by a column, such as ``rho>1000`` or ``status=bad,suspect``."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import Column, NumberColumn, WordColumn, column_named, has_values

ROUNDING = 1e-9
"""The relative slack of a limit. In per cent, 0.07 is 7.000000000000001, and must count as 7."""
_EXAMPLES = "write it like rho>1000, rho=10..500, electrode=7,9 or status!=good"


@dataclass(frozen=True)
class Filter:
    """Selects the readings that have one of the ``words``, or a value in one of the ``ranges``."""

    column: Column
    text: str
    """The filter as ``parse_filter`` takes it."""
    ranges: tuple[tuple[float, float], ...] = ()
    """Each includes its two ends."""
    words: tuple[str, ...] = ()
    is_negated: bool = False
    """It selects the other readings instead. One that has no number is never selected."""

    def selects(self, result: CheckResult) -> BoolArray:
        """Return which readings of a checked line this filter selects."""
        if isinstance(self.column, WordColumn):
            found = [not set(self.words).isdisjoint(each) for each in self.column.words(result)]
            return np.asarray(np.array(found, dtype=bool) != self.is_negated)
        values = self.column.values(result).reshape(len(result.readings), -1)
        inside = np.zeros(len(values), dtype=bool)
        for low, high in self.ranges:
            above, below = low - ROUNDING * abs(low), high + ROUNDING * abs(high)
            inside |= ((values >= above) & (values <= below)).any(axis=1)
        return np.asarray((inside != self.is_negated) & ~np.isnan(values).all(axis=1))

    def __str__(self) -> str:
        unit = self.column.unit if isinstance(self.column, NumberColumn) else ""
        return f"{self.text} {unit}".rstrip()


def _number(word: str, text: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{word!r} in the filter {text!r} is no number; {_EXAMPLES}")
    return number


def _range(word: str, text: str) -> tuple[float, float]:
    """Read ``7``, ``10..500``, ``..10`` or ``500..``."""
    first, dots, last = word.partition("..")
    if not dots or not (first or last):
        return _number(word, text), _number(word, text)
    low = _number(first, text) if first else -math.inf
    high = _number(last, text) if last else math.inf
    if low > high:
        raise InputError(f"the range {word} in the filter {text!r} runs backwards")
    return low, high


def parse_filter(text: str) -> Filter:
    """Read a filter: a column's name, a comparison, and values in the column's unit."""
    if not (found := re.fullmatch(r"\s*([\w-]+)\s*(<=|>=|!=|==?|<|>)\s*(\S.*?)\s*", text)):
        raise InputError(f"{text!r} is no filter; {_EXAMPLES}")
    column, sign = column_named(found[1]), found[2].replace("==", "=")
    items = [item.strip().lower() for item in found[3].split(",")]
    text = f"{column.name}{sign}{','.join(items)}"
    if isinstance(column, WordColumn):
        if sign not in ("=", "!="):
            raise InputError(f"{column.name} has no order; write = or != in the filter {text!r}")
        if unknown := [item for item in items if item not in column.known()]:
            known = ", ".join(column.known())
            raise InputError(f"{unknown[0]!r} is no {column.name}; there are: {known}")
        return Filter(column, text, words=tuple(items), is_negated=sign == "!=")
    if sign in ("=", "!="):
        ranges = tuple(_range(item, text) for item in items)
        return Filter(column, text, ranges, is_negated=sign == "!=")
    limit = _number(",".join(items), text)
    step = 0 if "=" in sign else max(2 * ROUNDING * abs(limit), 1e-300)
    limits = (limit + step, math.inf) if ">" in sign else (-math.inf, limit - step)
    return Filter(column, text, (limits,))


def require_values(column: Column, result: CheckResult) -> None:
    """Raise ``InputError`` for a column of numbers that was not measured on this line."""
    if isinstance(column, NumberColumn) and not has_values(column, result):
        raise InputError(f"no reading of {result.name} has a value for {column.name}")


def select(result: CheckResult, filters: Iterable[Filter]) -> BoolArray:
    """Return which readings of a checked line all the filters select."""
    chosen = np.ones(len(result.readings), dtype=bool)
    for each in filters:
        chosen &= each.selects(result)
    return chosen


@dataclass(frozen=True, eq=False)
class Selection:
    """Some filters, and the readings that they select in one result."""

    result: CheckResult
    filters: tuple[Filter, ...]

    @cached_property
    def mask(self) -> BoolArray:
        return select(self.result, self.filters)

    def __str__(self) -> str:
        filters = " and ".join(map(str, self.filters))
        return f"{self.mask.sum():,} of {len(self.mask):,} with {filters}"
