"""Compare lastlook's inversion with pyGIMLi's, on three real lines at 3 % error.

Each run has a separate process, so that its peak memory can be measured. Times run from building
the mesh to the final model. This script calculates both misfits in the same way, over all readings.
"""

import json
import logging
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "ert" / "unified"
FILES = ("slagdump.ohm", "lake.ohm", "bedrock.dat")
ERROR = 0.03
REPEATS = 3


def ours(path):
    """Invert with lastlook. Return the seconds, and the ratios of observed to predicted data."""
    import lastlook

    survey, invert = lastlook.read(path), lastlook.invert
    started = time.perf_counter()
    inversion = invert(survey, error_percent=100 * ERROR)
    return time.perf_counter() - started, survey.resistance / inversion.predicted


def theirs(path):
    """Invert with pyGIMLi. Return the seconds, and the ratios of observed to predicted data."""
    import pygimli
    from pygimli.physics import ert

    pygimli.setLogLevel(logging.ERROR)
    data = ert.load(str(path))
    started = time.perf_counter()
    has_relief = np.ptp(np.array(data.sensors())[:, 1:], axis=0).any()
    data["k"] = ert.createGeometricFactors(data, numerical=bool(has_relief), skipCache=True)
    if not data.haveData("rhoa"):
        data["rhoa"] = data["k"] * (data["r"] if data.haveData("r") else data["u"] / data["i"])
    data["err"] = np.full(data.size(), ERROR)
    manager = ert.ERTManager(data)
    manager.fop._core.setThreadCount(2)  # On two cores its default leaves the Jacobian empty.
    manager.invert(lam=20)
    return time.perf_counter() - started, np.array(data["rhoa"] / manager.inv.response)


def whole(*arguments):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    return time.perf_counter() - started, done.stdout


def run(side, path):
    """Return the inversion's seconds, chi2 and MB, and the seconds of the whole command."""
    seconds, text = whole(__file__, side, path)
    if side == "lastlook":
        seconds = whole("-m", "lastlook", "check", path, "--error", str(100 * ERROR))[0]
    return [*json.loads(text.splitlines()[-1]), seconds]


def compare():
    if not DATA.is_dir():
        sys.exit("The real data are not in ../shared/data.")
    print(f"{'file':14}{'program':10}{'seconds':>8}{'chi2':>7}{'MB':>6}{'ratio':>7}  whole, ratio")
    for name in FILES:
        runs = {"pyGIMLi": [], "lastlook": []}
        for _ in range(REPEATS):
            for side, figures in runs.items():
                figures.append(run(side, DATA / name))
        medians = {side: np.median(figures, axis=0) for side, figures in runs.items()}
        for side, (seconds, chi2, megabytes, total) in medians.items():
            ratio = medians["pyGIMLi"][0] / seconds
            print(
                f"{name:14}{side:10}{seconds:8.2f}{chi2:7.2f}{megabytes:6.0f}{ratio:7.1f}", end=""
            )
            print(f"{total:7.2f}{medians['pyGIMLi'][3] / total:7.1f}")
    helps = [whole("-m", "lastlook", "--help")[0] for _ in range(9)]
    print(f"lastlook --help: {np.median(helps):.2f} s")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        compare()
    else:
        seconds, ratio = {"lastlook": ours, "pyGIMLi": theirs}[sys.argv[1]](sys.argv[2])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print("\n" + json.dumps([seconds, np.mean((np.log(ratio) / ERROR) ** 2), megabytes]))
