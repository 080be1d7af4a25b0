"""Time today's code beside the latest release, which is unpacked from git for the run.

    python -m benchmarks.release [WORD ...] [--rounds N]

Words choose the cases whose names contain them. Each run is a new process, and the two versions
take turns. The time covers the call and all that it loads, but not the first import of lastlook.
A case is one line in ``CASES``, and may use only what both versions have.
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import lastlook

RELEASE = "cabd0d9"
ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


@dataclass(frozen=True)
class Case:
    """``run`` is timed. ``export`` gives its result as JSON, which ``judge`` puts into words.

    The release judges both versions. ``judge`` takes the release's result and an export.
    """

    run: Callable
    export: Callable
    judge: Callable


def design(electrodes, **options):
    def run():
        designed = lastlook.design(electrodes, 2, **options)
        assert designed.score  # It is computed on demand, and every command shows it.
        return designed

    def judge(released, quadrupoles):
        protocol = replace(released.protocol, quadrupoles=np.array(quadrupoles))
        return (
            f"{len(quadrupoles)} readings, score {replace(released, protocol=protocol).score:.4f}"
        )

    return Case(run, lambda designed: designed.quadrupoles.tolist(), judge)


def check(name):
    def judge(_, misfits):
        return f"{len(misfits)} models, median chi2 {statistics.median(misfits):.2f}"

    def export(results):
        return [result.fit.chi2 for result in results if result.fit]

    return Case(lambda: lastlook.check(DATA / name), export, judge)


CASES = {
    "design, 64 electrodes": design(64),
    "design, 96 electrodes": design(96),
    "design, 64 electrodes, Syscal": design(64, device="syscal-pro"),
    "soundings, Zonge": check("tdem/zonge_jiangsu.avg"),
    "soundings, TEM-FAST": check("tdem/temfast_sodalakes_day.tem"),
}


def measure(name, others):
    """Run a case in this process, and return its times and its export, or the words for each."""
    case, _ = CASES[name], (lastlook.check, lastlook.design)
    processor, clock = sum(os.times()[:4]), time.perf_counter()
    result = case.run()
    times = {"processor": sum(os.times()[:4]) - processor, "clock": time.perf_counter() - clock}
    export = case.export(result)
    words = [case.judge(result, each) for each in (export, *others)] if others else []
    return times | {"export": export, "words": words}


def in_process(source, name, *others):
    child = subprocess.run(
        [sys.executable, "-P", __file__, "--measure", name],
        input=json.dumps(others).encode(),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(source)},
        check=True,
    )
    return json.loads(child.stdout)


def unpacked(folder):
    """Return the release's sources. Both versions are compiled first, as after their first use."""
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", Path(folder) / "src", ROOT / "src"], check=True
    )
    return Path(folder) / "src"


def compare(name, released, rounds):
    runs = []
    in_process(ROOT / "src", name)  # It compiles the kernels, if this is their first use.
    for _ in range(rounds):
        today = in_process(ROOT / "src", name)
        runs.append((in_process(released, name, today["export"]), today))
    print(name)
    for kind in ("processor", "clock"):
        before, now = np.median([[run[kind] for run in pair] for pair in runs], axis=0)
        print(f"  {kind:10}{before:6.1f} s, today{now:6.1f} s: {before / now:.1f} times as fast")
    print("  {}; today {}".format(*runs[-1][0]["words"]), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.measure, json.load(sys.stdin))))
    else:
        with tempfile.TemporaryDirectory() as folder:
            released = unpacked(folder)
            for name in CASES:
                if all(word in name for word in arguments.words):
                    compare(name, released, arguments.rounds)
