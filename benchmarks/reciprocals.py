"""Count the bad readings that are found without reciprocals.

python -m benchmarks.reciprocals [PART OF A FILE'S NAME]

On each real line with reciprocals, only the first reading of each pair is checked. A pair may
disagree only because its hidden reading is wrong, so no method could find them all.
"""

import sys
from pathlib import Path

import numpy as np

import lastlook
from lastlook.ert.flags.reciprocals import quadrupole_keys

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "ert"
LINES = (
    "abem-ls-txt/line1-dd*",
    "abem-lund-ohm/*",
    "agi-stg/line-2d.stg",
    "lippmann-tx0/dd-2015.tx0",
    *(f"mpt-das1/timelapse-{i}.data" for i in (1, 2, 3)),
    "prime/line1.dat",
    "syscal-bin/small.bin",
    "syscal-bin/stray-*",
    *(f"syscal-csv/timelapse-{i}.csv" for i in (1, 2, 3)),
    "syscal-csv/topo-line.csv",
    "syscal-txt/bonn-*",
    "syscal-csv/prosys3-crosshole.csv",
    "unified/reciprocal-3d.ohm",
)


def blind(pattern):
    """Check only the first reading of each pair. Return the readings and reciprocal errors."""
    (whole,) = lastlook.check(*sorted(DATA.glob(pattern), key=lambda p: p.stem), invert=False)
    keys = quadrupole_keys(whole.survey.quadrupoles)
    _, first, pair = np.unique(keys.either_way, return_index=True, return_inverse=True)
    shown = keys.is_reciprocal == keys.is_reciprocal[first][pair]
    (result,) = lastlook.check(whole.survey.select(shown))
    return result.readings, whole.readings["reciprocal_error"].to_numpy()[shown]


def main():
    if not DATA.is_dir():
        sys.exit("The real data are not in ../shared/data.")
    row = "{:34}{:>10}{:>6}{:>9}{:>12}{:>6}{:>9}".format
    print(row("", "over 10 %", "bad", "+suspect", "within 2 %", "bad", "+suspect"))
    total = np.zeros(6, dtype=int)
    chosen = [each for each in LINES if "".join(sys.argv[1:2]) in each]
    for pattern in (*chosen, "all"):
        counts = total
        if pattern != "all":
            readings, error = blind(pattern)
            kinds = True, readings["status"] == "bad", readings["status"] != "good"
            counts = [
                np.sum(pairs & kind) for pairs in (error > 0.1, error < 0.02) for kind in kinds
            ]
            total += counts
        print(row(pattern, *counts))


if __name__ == "__main__":
    main()
