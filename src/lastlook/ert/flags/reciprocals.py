"""Compares repeats and reciprocals, which must agree over any ground."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.thresholds import FEWEST_PAIRS, PAIR_BAD, PAIR_SUSPECT
from lastlook.limits import MOST_ELECTRODES


@dataclass(frozen=True)
class Keys:
    """Integers that identify quadrupoles, whatever the order of A and B, and of M and N."""

    either_way: IntArray
    """A key that a reading shares with its repeats and its reciprocals."""
    is_reciprocal: BoolArray
    sign: FloatArray
    """The factor, 1 or -1, that gives all resistances of one key the same polarity."""

    @property
    def same_way(self) -> IntArray:
        """A key that a reading shares only with its repeats. That of its reciprocal is key ^ 1."""
        return 2 * self.either_way + self.is_reciprocal


def quadrupole_keys(quadrupoles: IntArray) -> Keys:
    """Return the keys by which repeats and reciprocals are matched."""
    base = MOST_ELECTRODES + 1
    a, b, m, n = quadrupoles.astype(np.int64).T
    current = np.minimum(a, b) * base + np.maximum(a, b)
    potential = np.minimum(m, n) * base + np.maximum(m, n)
    key = np.minimum(current, potential) * base**2 + np.maximum(current, potential)
    return Keys(key, current > potential, np.where((a > b) == (m > n), 1.0, -1.0))


def are_among(quadrupoles: IntArray, others: IntArray, reciprocals: bool = False) -> BoolArray:
    """Return which quadrupoles repeat one of the others, or with ``reciprocals`` reverse one."""
    one, other = quadrupole_keys(quadrupoles), quadrupole_keys(others)
    if reciprocals:
        return np.isin(one.either_way, other.either_way)
    return np.isin(one.same_way, other.same_way)


def discrepancy(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return |R1 - R2| over the mean of |R1| and |R2|. It is 2 where the signs differ."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(2 * np.abs(one - other) / (np.abs(one) + np.abs(other)))


@dataclass(frozen=True)
class Pairs:
    """The discrepancy of each reading from its partners. It is NaN where there is no partner."""

    repeat_error: FloatArray
    reciprocal_error: FloatArray
    change: FloatArray
    """The discrepancy from a later run that measured it again. The later value is the one used."""
    superseded: BoolArray
    """A later run has a usable value for it. Unlike ``change``, this covers failed readings."""
    table: pd.DataFrame
    """One row per pair: mean ``resistance``, ``error``, and whether it is ``reciprocal``."""

    @property
    def confirmed(self) -> BoolArray:
        """Which readings agree with their reciprocal, even if no 2-D ground explains them."""
        return self.reciprocal_error <= PAIR_SUSPECT

    @property
    def disagreement(self) -> str:
        """A sentence that says so if most reciprocals disagree, and otherwise an empty string."""
        errors = self.table["error"][self.table["reciprocal"]]
        if len(errors) < FEWEST_PAIRS or not errors.median() > PAIR_BAD:
            return ""
        return (
            f"Normal and reciprocal readings disagree: {(errors > PAIR_BAD).sum():,} of "
            f"{len(errors):,} pairs by over {PAIR_BAD:.0%}, and by {errors.median():.0%} "
            "in the median."
        )


class _Repeats:
    """The statistics of the values of each key. They leave out NaN, except for ``size``."""

    def __init__(self, key: IntArray, value: FloatArray) -> None:
        order = np.lexsort((value, key))
        self.keys, first, self.size = np.unique(key[order], return_index=True, return_counts=True)
        known = np.bincount(self.keys.searchsorted(key[~np.isnan(value)]), minlength=len(first))
        ranked, last = value[order], np.maximum(known - 1, 0)
        self.least, self.most = ranked[first], ranked[first + last]
        self.median = (ranked[first + last // 2] + ranked[first + (last + 1) // 2]) / 2

    def at(self, keys: IntArray, by_key: FloatArray) -> FloatArray:
        """Return what ``by_key`` holds for these keys, or NaN for a key without values."""
        place = self.keys.searchsorted(keys)
        is_known = np.append(self.keys, -1)[place] == keys
        return np.where(is_known, np.append(by_key, np.nan)[place], np.nan)


def compare_pairs(
    quadrupoles: IntArray, resistance: FloatArray, run: IntArray, usable: BoolArray
) -> Pairs:
    """Compare the ``usable`` readings with their repeats, their reciprocals and later runs."""
    keys = quadrupole_keys(quadrupoles)
    key, value = keys.same_way, resistance * keys.sign
    runs = _Repeats(key[usable], run[usable].astype(float))
    superseded = run < runs.at(key, runs.most)
    latest = usable & ~superseded
    repeats = _Repeats(key[latest], value[latest])
    size, median = repeats.at(key, repeats.size.astype(float)), repeats.at(key, repeats.median)
    # Two repeats are compared with each other, and more than two with their median.
    with np.errstate(invalid="ignore"):
        other = np.where(size == 2, repeats.at(key, repeats.least + repeats.most) - value, median)
    partner = repeats.at(key ^ 1, repeats.median)
    return Pairs(
        repeat_error=np.where(latest & (size > 1), discrepancy(value, other), np.nan),
        reciprocal_error=np.where(latest, discrepancy(value, partner), np.nan),
        change=np.where(usable & superseded, discrepancy(value, median), np.nan),
        superseded=superseded,
        table=_pair_table(repeats),
    )


def _pair_table(repeats: _Repeats) -> pd.DataFrame:
    partner = repeats.at(repeats.keys + 1, repeats.median)
    paired, twice = (repeats.keys % 2 == 0) & ~np.isnan(partner), repeats.size == 2
    one = np.append(repeats.median[paired], repeats.least[twice])
    other = np.append(partner[paired], repeats.most[twice])
    return pd.DataFrame(
        {
            "resistance": (np.abs(one) + np.abs(other)) / 2,
            "error": discrepancy(one, other),
            "reciprocal": np.arange(len(one)) < paired.sum(),
        }
    )
