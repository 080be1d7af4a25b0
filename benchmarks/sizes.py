"""Time whole `lastlook check` commands on large input: python -m benchmarks.sizes

The roll-along line's readings come from the image series of a layered earth whose top layer changes
along it, with 2 % noise. The typical line has 64 electrodes, and as many readings per electrode.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lastlook
from tests import earths, planting

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "ert"
REPEATS = 3


def roll_along(count, readings):
    """Return a survey of dipole-dipole and Wenner readings that span up to 64 electrodes."""
    shapes = [(a, 0, a * (n + 1), a * (n + 2)) for a in (1, 2, 4) for n in range(1, 7)]
    shapes += [(0, 3 * a, a, 2 * a) for a in (1, 2, 3, 5, 8, 12, 16, 21)]
    rows = np.array([np.add(s, first) for s in shapes for first in range(1, count - max(s) + 1)])
    random = np.random.default_rng(0)
    quadrupoles, x = rows[np.sort(random.permutation(len(rows))[:readings])], 2.0 * np.arange(count)
    wet, dry = (
        earths.resistances(earths.two_layers(top, 30, 5), x, quadrupoles) for top in (60, 200)
    )
    share = (1 + np.sin(x[quadrupoles - 1].mean(axis=1) / 25)) / 2
    values = wet * (dry / wet) ** share * (1 + 0.02 * random.normal(size=readings))
    return earths.survey_of(x, quadrupoles, values)


def with_faults(survey, seed):
    """Return the line with a wrong connection, a bad electrode and a wrong position."""
    random, faults = np.random.default_rng(seed), set()
    for plant in (
        random.choice([planting.neighbours_swapped, planting.distant_swapped]),
        random.choice([planting.dead, planting.noisy]),
        planting.misplaced,
    ):
        planted = plant(survey, random)
        survey, faults = planted.survey, faults | planted.faults
    return planting.Planted(survey, frozenset(faults))


def timed(*arguments, one_core=False):
    """Run a check. Return its seconds, the peak MB of its largest process, and its JSON results."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "lastlook", "check", *arguments, "--json"],
        stdout=subprocess.PIPE,
        preexec_fn=(lambda: os.sched_setaffinity(0, {0})) if one_core else None,
    ) as process:
        text, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    return time.perf_counter() - started, usage.ru_maxrss / 1e3, json.loads(text)["results"]


def report(name, *arguments, **options):
    seconds, megabytes, results = sorted(timed(*arguments, **options) for _ in range(REPEATS))[
        REPEATS // 2
    ]
    fit = results[0]["fit"]
    print(f"{name:38}{seconds:7.1f}{fit['seconds']:9.2f}{megabytes:7.0f}{fit['chi2']:6.2f}")
    return seconds


def main():
    print(f"{'':38}{'whole':>7}{'to model':>9}{'MB':>7}{'chi2':>6}")
    with tempfile.TemporaryDirectory() as name:
        folder, times = Path(name), []
        for count in (64, 640):
            path, readings = folder / f"{count}.ohm", round(18.75 * count)
            lastlook.write(roll_along(count, readings), path)
            times.append(report(f"{count} electrodes, {readings:,} readings", path))
        print(f"ten times the line takes {times[1] / times[0]:.1f} times as long")
        for seed in range(REPEATS):
            planted = with_faults(roll_along(640, 12_000), seed)
            lastlook.write(planted.survey, path := folder / f"faults-{seed}.ohm")
            seconds, megabytes, (result,) = timed(path)
            named = {(fault["kind"], tuple(fault["electrodes"])) for fault in result["faults"]}
            print(
                f"with three faults: {seconds / times[1]:.2f} times as long, {megabytes:.0f} MB, "
                f"{len(named & planted.faults)} named, {len(named - planted.faults)} invented"
            )
        (series := folder / "series").mkdir()
        for day in range(24):
            shutil.copy(folder / "64.ohm", series / f"day-{day:02}.ohm")
        report("a folder of 24, on one core", series, one_core=True)
        report("a folder of 24", series)
    if DATA.is_dir():
        report("mountain-1.srv", DATA / "e4d" / "mountain-1.srv")


if __name__ == "__main__":
    main()
