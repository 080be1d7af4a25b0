"""Count the bad IP that is found on real lines: python -m benchmarks.ip [pairs|spoiled|time]

The definitions were fixed before any result was seen. Values are in mV/V or mrad.

- A pair of reciprocals is *bad* if they differ by over 5 and by over half of their mean size, and
  *good* if they differ by at most 1, or by at most a tenth of their mean size.
- To *spoil* a value is to add or subtract 1 to 3 times the larger of 10 and the line's median size.
  Its windows change by the line's median decay, so that their shape gives nothing away.
- A value is *found*, or *lost*, if its IP status is bad.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import lastlook
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.ip.values import ip_values
from lastlook.ert.ip_check.check import check_ip
from lastlook.ert.survey import ip_windows

SHARED = Path(__file__).resolve().parents[2] / "shared"
TUNED = (
    "cases/real/syscal-csv-meadow-ip.csv",
    "data/ert/lippmann-tx0/dd-2015.tx0",
    "data/ert/mpt-das1/timelapse-1.data",
    "data/ert/prime/line1.dat",
    "data/ert/syscal-txt/bonn-*",
)
"""The lines on which the thresholds were set."""
WITH_PAIRS = (
    *TUNED,
    "data/ert/mpt-das1/timelapse-2.data",
    "data/ert/mpt-das1/timelapse-3.data",
    "data/ert/syscal-bin/stray-*",
)
WITHOUT_PAIRS = (
    "data/ert/abem-ls-txt/line1-dd.txt",
    "data/ert/lippmann-tx0/decimal-comma.tx0",
    "data/ert/res2dinv/general-ip-errors.dat",
    "data/ert/res2dinv/wenner-ip-p3.dat",
    "data/ert/syscal-bin/rollalong-1.bin",
    "data/ert/unified/hillslope-1.data",
)
SPOILED_SHARE = 0.05


def line(pattern):
    """Return the survey that the files of one line give together."""
    files = sorted(SHARED.glob(pattern), key=lambda path: path.stem)
    (whole,) = lastlook.check(*files, invert=False)
    return whole.survey


def first_of_each_pair(survey):
    """Return which readings were measured in the same direction as the first of their pair."""
    keys = quadrupole_keys(survey.quadrupoles)
    _, first, pair = np.unique(keys.either_way, return_index=True, return_inverse=True)
    return keys.is_reciprocal == keys.is_reciprocal[first][pair]


def is_bad(survey):
    (result,) = lastlook.check(replace(survey, is_one_survey=True))
    return (result.readings["ip_status"] == "bad").to_numpy()


def pair_counts(survey):
    """Check each half of a line without the other.

    Return the bad pairs, those found from the first half, and those found from either; then the
    values in good pairs, and those lost.
    """
    value, first = ip_values(survey).chargeability, first_of_each_pair(survey)
    key, flagged = quadrupole_keys(survey.quadrupoles).either_way, np.zeros(len(first), dtype=bool)
    for half in (first, ~first):
        flagged[half] = is_bad(survey.select(half))
    halves = [np.flatnonzero(half & np.isfinite(value)) for half in (first, ~first)]
    _, *places = np.intersect1d(*(key[rows] for rows in halves), return_indices=True)
    one, other = (rows[place] for rows, place in zip(halves, places, strict=True))
    difference = np.abs(value[one] - value[other])
    size = (np.abs(value[one]) + np.abs(value[other])) / 2
    bad, good = difference > np.maximum(5, size / 2), difference <= np.maximum(1, size / 10)
    found = flagged[one][bad].sum(), (flagged[one] | flagged[other])[bad].sum()
    lost = flagged[one][good].sum() + flagged[other][good].sum()
    return np.array([bad.sum(), *found, 2 * good.sum(), lost])


def spoil(survey, rows, random):
    """Return the survey with the IP of these rows spoiled."""
    table, names = survey.readings.copy(), ip_windows(survey.readings)
    size = max(10, table["ip"].abs().median())
    change = size * random.uniform(1, 3, len(rows)) * random.choice([-1, 1], len(rows))
    if names:
        shape = table[names].median().to_numpy() / table["ip"].median()
        table.loc[rows, names] += np.outer(change, shape)
    table.loc[rows, "ip"] += change
    return replace(survey, readings=table)


def spoiled_counts(survey):
    """Spoil values that were not bad, with reciprocals hidden.

    Return the values spoiled and those found; then the others, and those that turned bad.
    """
    survey, random = survey.select(first_of_each_pair(survey)), np.random.default_rng(1)
    sound = np.flatnonzero(~is_bad(survey))
    rows = random.choice(sound, round(SPOILED_SHARE * len(sound)), replace=False)
    flagged, others = is_bad(spoil(survey, rows, random)), np.setdiff1d(sound, rows)
    return np.array([len(rows), flagged[rows].sum(), len(others), flagged[others].sum()])


def times(survey):
    """Return the processor time in ms of a check apart from its IP step, and of that step."""
    steps = []

    def timed(*arguments):
        started = time.process_time()
        result = check_ip(*arguments)
        steps.append(time.process_time() - started)
        return result

    with patch("lastlook.ert.check.check_ip", timed):
        started = time.process_time()
        lastlook.check(survey)
    return np.round(1000 * np.array([time.process_time() - started - sum(steps), sum(steps)]))


def table(counts_of, patterns, *headings):
    """Print the counts of each line, and the sums over the tuning lines and over the others."""
    row = ("{:44}" + "{:>12}" * len(headings)).format
    print(row("", *headings))
    counts = {}
    for pattern in patterns:
        counts[pattern] = counts_of(line(pattern))
        print(row(pattern, *counts[pattern]), flush=True)
    for name, is_tuned in (("used for the thresholds", True), ("the others", False)):
        chosen = [each for pattern, each in counts.items() if (pattern in TUNED) == is_tuned]
        print(row(name, *np.sum(chosen, axis=0)))


def main():
    if not SHARED.is_dir():
        sys.exit("The real data are not in ../shared.")
    parts, every = sys.argv[1:] or ["pairs", "spoiled", "time"], WITH_PAIRS + WITHOUT_PAIRS
    if "pairs" in parts:
        table(pair_counts, WITH_PAIRS, "bad pairs", "first half", "either", "good values", "lost")
    if "spoiled" in parts:
        table(spoiled_counts, every, "spoiled", "found", "others", "turned bad")
    if "time" in parts:
        table(times, every, "check, ms", "IP adds")


if __name__ == "__main__":
    main()
