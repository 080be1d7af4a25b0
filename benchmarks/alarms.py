"""Measure how early in a run a swap is named, and how often a good run gives a false alarm.

python -m benchmarks.alarms [LINES [FIRST_SEED]]

Lines of 24 to 48 electrodes are modelled by pyGIMLi, as in benchmarks.faults. The live check runs
after every 4 % of the protocol, each time from its last model.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.faults import pole_table
from lastlook.ert.check import check_survey
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.geometry import superpose
from lastlook.protocols.arrays import ARRAYS, standard_array
from tests import earths

LOOKS = 25


def follow(survey, swapped):
    """Check a survey repeatedly as it grows.

    Return the share of the run at the correct alarm (NaN if there was none), the wrong alarms,
    and the number of iterations of each check.
    """
    alarms, section, wrong, iterations = Alarms(), None, [], []
    for look in range(1, LOOKS + 1):
        so_far = survey.select(
            np.arange(len(survey.readings)) < look / LOOKS * len(survey.readings)
        )
        result = check_survey(so_far, earlier=section)
        section = result.inversion
        iterations += [section.fit.iterations] if section else []
        for fault in alarms.new(result):
            if (fault.kind, fault.electrodes) == ("swapped", swapped):
                return look / LOOKS, wrong, iterations
            wrong.append((look, fault.kind, fault.electrodes))
    return np.nan, wrong, iterations


def one_line(seed):
    random = np.random.default_rng(seed)
    count, kind = int(random.choice([24, 32, 48])), list(ARRAYS)[seed % len(ARRAYS)]
    protocol = standard_array(kind, count, 2.0)
    x, first = protocol.points[:, 0], int(random.integers(2, count - 1))
    poles = pole_table(x, 0 * x, 2.0, random)
    rows = []
    for swapped in ((), (first, first + 1)):
        wired = np.arange(count + 1)
        wired[list(swapped)] = swapped[::-1]
        exact = superpose(poles, wired[protocol.quadrupoles])
        noisy = exact * (1 + 0.015 * random.normal(size=len(exact)))
        share, wrong, iterations = follow(earths.survey_of(x, protocol.quadrupoles, noisy), swapped)
        reached = np.argmax(np.isin(protocol.quadrupoles, swapped).any(axis=1)) / len(exact)
        if wrong or (swapped and np.isnan(share)):
            print(f"seed {seed}, {kind}, {swapped}: {share}, {wrong}", file=sys.stderr)
        rows.append((kind, bool(swapped), share, share - reached, bool(wrong), np.mean(iterations)))
    return rows


def main(lines=32, first=200):
    with ProcessPoolExecutor() as pool:
        rows = [row for runs in pool.map(one_line, range(first, first + lines)) for row in runs]
    table = pd.DataFrame(rows, columns=["array", "swap", "share", "lag", "wrong", "iterations"])
    swaps, sound = table[table["swap"]], table[~table["swap"]]
    summary = swaps.groupby("array").agg(
        runs=("swap", "size"),
        named=("share", "count"),
        median=("share", "median"),
        latest=("share", "max"),
        after_first_use=("lag", "median"),
        wrong_alarm_first=("wrong", "sum"),
    )
    print(summary.round(2).to_string())
    print(f"sound runs with an alarm: {sound['wrong'].sum()} of {len(sound)}")
    print(f"iterations per refresh: {sound['iterations'].mean():.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
