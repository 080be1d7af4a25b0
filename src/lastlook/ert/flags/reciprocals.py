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


def compare_pairs(
    quadrupoles: IntArray, resistance: FloatArray, run: IntArray, usable: BoolArray
) -> Pairs:
    """Compare the ``usable`` readings with their repeats, their reciprocals and later runs."""
    keys = quadrupole_keys(quadrupoles)
    frame = pd.DataFrame({"key": keys.same_way, "value": resistance * keys.sign, "run": run})
    frame = frame[usable]
    is_latest = frame["run"] == frame.groupby("key")["run"].transform("max")
    latest, earlier = frame[is_latest], frame[~is_latest]
    repeats = latest.groupby("key")["value"].agg(["median", "size", "min", "max"])
    group = repeats.loc[latest["key"]]
    value, size = latest["value"].to_numpy(), group["size"].to_numpy()
    # Two repeats are compared with each other, and more than two with their median.
    other = np.where(size == 2, group["min"] + group["max"] - value, group["median"])
    partner = repeats["median"].reindex(latest["key"].to_numpy() ^ 1).to_numpy()

    def per_reading(rows: pd.DataFrame, values: FloatArray) -> FloatArray:
        full = np.full(len(quadrupoles), np.nan)
        full[rows.index] = values
        return full

    later = repeats["median"].loc[earlier["key"]].to_numpy()
    return Pairs(
        repeat_error=per_reading(latest, np.where(size > 1, discrepancy(value, other), np.nan)),
        reciprocal_error=per_reading(latest, discrepancy(value, partner)),
        change=per_reading(earlier, discrepancy(earlier["value"].to_numpy(), later)),
        superseded=run < latest.groupby("key")["run"].max().reindex(keys.same_way).to_numpy(),
        table=_pair_table(repeats),
    )


def _pair_table(repeats: pd.DataFrame) -> pd.DataFrame:
    normal = repeats[repeats.index % 2 == 0]
    partner = repeats["median"].reindex(normal.index + 1).to_numpy()
    paired, twice = ~np.isnan(partner), repeats[repeats["size"] == 2]
    one = np.append(normal["median"].to_numpy()[paired], twice["min"])
    other = np.append(partner[paired], twice["max"])
    return pd.DataFrame(
        {
            "resistance": (np.abs(one) + np.abs(other)) / 2,
            "error": discrepancy(one, other),
            "reciprocal": np.arange(len(one)) < paired.sum(),
        }
    )
