"""Count how often a fault that is planted in a real line is named, and how often one is invented.

python -m benchmarks.planted [--half tuning|held-out|layouts] [--kinds KIND...] [--lines NAME...]
                             [--seeds N] [--first-seed N] [--workers N]

A line counts as sound if release cabd0d9 named no fault on it, fitted it with chi2 under 3, and
it has at least 2.5 readings for each electrode. Second exports of the same readings are left out.
Lines of one site are in the same half. Thresholds are set on the tuning half alone.

The ``layouts`` are real grids and boreholes. The swap that crosshole-00.dat really has is undone.
"""

import argparse
import sys
import time
import zlib
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import lastlook
from tests import planting

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "ert"
HALVES = {
    "tuning": (
        "abem-ls-txt/line1-dd.txt",
        "lippmann-tx0/dd-2015.tx0",
        "ohmpi/wenner.csv",
        "res2dinv/dd-gallery.dat",
        "res2dinv/general-topo.dat",
        "res2dinv/pole-dipole-ip.dat",
        "res2dinv/wenner-ip-p3.dat",
        "syscal-bin/bonn-reciprocal.bin",
        "syscal-txt/bonn-normal.txt",
        "syscal-bin/rb2-wenner.bin",
        "syscal-csv/timelapse-1.csv",
        "syscal-csv/timelapse-2.csv",
        "syscal-csv/timelapse-3.csv",
        "unified/lake.ohm",
        "prime/line1.dat",
    ),
    "held-out": (
        "lippmann-tx0/decimal-comma.tx0",
        "r2-protocol/river.dat",
        "res2dinv/dd-errors.dat",
        "res2dinv/general-bad-cells.dat",
        "res2dinv/general-ip-errors.dat",
        "res2dinv/pole-dipole-reverse.dat",
        "syscal-bin/rollalong-1.bin",
        "syscal-bin/stray-records-normal.bin",
        "syscal-csv/prosys3-ip.csv",
        "syscal-csv/topo-line.csv",
        "unified/bedrock.dat",
        "unified/hillslope-1.data",
        "unified/hillslope-2.data",
        "unified/hillslope-3.data",
        "unified/slagdump.ohm",
    ),
    "layouts": (
        "../../cases/real/res3dinv-gallery.dat",
        "r2-protocol/borehole.dat",
        "r2-protocol/borehole-3d.dat",
        "unified/crosshole-00.dat",
        "unified/grid-wetlands.dat",
    ),
}
KINDS = {kind.__name__: kind for kind in planting.KINDS}


def trial(line, kind, seed):
    """Plant one fault, and return what became of it as counts."""
    survey = lastlook.read(DATA / line)
    if "crosshole" in line:
        survey = planting.renamed(survey, [114, 115], [115, 114])
    random = np.random.default_rng([seed, zlib.crc32(f"{line} {kind}".encode())])
    planted = KINDS[kind](survey, random)
    started = time.process_time()
    (result,) = lastlook.check(planted.survey)
    found = {(fault.kind, fault.electrodes) for fault in result.faults}
    if found != planted.faults:
        truth, named = (sorted(map(_short, faults)) for faults in (planted.faults, found))
        print(f"{line} {kind} {seed}: {truth} gave {result.verdict} {named}", file=sys.stderr)
    return {
        "trials": 1,
        "named": planted.faults <= found if planted.faults else not found,
        "invented": bool(found - planted.faults),
        "verdict ok": result.verdict == "ok",
        "seconds": time.process_time() - started,
    }


def _short(fault):
    kind, electrodes = fault
    runs = np.split(electrodes, np.flatnonzero(np.diff(electrodes) != 1) + 1)
    return f"{kind} " + ",".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--half", choices=HALVES, default="held-out")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--lines", nargs="+", default=[""], help="parts of the files' names")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    trials = [
        (line, kind, seed)
        for line in HALVES[options.half]
        if any(part in line for part in options.lines)
        for kind in options.kinds
        for seed in (seeds[:1] if kind == "sound" else seeds)
    ]
    totals = defaultdict(Counter)
    with ProcessPoolExecutor(options.workers) as pool:
        for (_, kind, _), counts in zip(
            trials, pool.map(trial, *zip(*trials, strict=True)), strict=True
        ):
            totals[kind].update({name: float(count) for name, count in counts.items()})
    totals["all"] = sum(totals.values(), Counter())
    columns = ("trials", "named", "invented", "verdict ok", "seconds")
    print(f"{options.half:20}" + "".join(f"{column:>12}" for column in columns))
    for kind, counts in totals.items():
        print(f"{kind:20}" + "".join(f"{counts[column]:12.0f}" for column in columns))


if __name__ == "__main__":
    main()
