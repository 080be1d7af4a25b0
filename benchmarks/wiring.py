"""Count the miswirings that the wiring test names exactly: python -m benchmarks.wiring [EARTH...]

Earths 1 to 6 are pyGIMLi's pole-pole tables of 48 electrodes, and the named ones are modelled
here. Thresholds were set on earths 1 to 3 and the named ones. A result is exact if it names the
planted fault with all its electrodes, and nothing else. The mirror image of the planted wiring
gives the same readings, but it does not count as exact.
"""

import sys
import time
import zlib
from collections import Counter
from itertools import combinations, count, product
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from lastlook.ert.check import check_survey
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.mesh import build_mesh
from lastlook.ert.geometry import superpose
from lastlook.ert.wiring_test.sequence import wiring_quadrupoles
from tests import earths

TABLES = Path(__file__).resolve().parents[2] / "shared" / "cases" / "pole-tables.npy"
COUNT, NOISE, CABLES = 48, 0.015, (8, 12, 16, 24)
X = 2.0 * np.arange(COUNT)
GROUPS = ("swap", "reversed", "exchanged", "short line", "with dead", "sound")


def patchy(deviation, smoothing, hills):
    """A random field of log resistivity, correlated over about one cell of half a spacing."""
    z = hills * np.sin(X / 9)
    mesh = build_mesh(X, z, 2.0, X[-1])
    positions = np.vstack([np.full(3, np.nan), np.column_stack([X, 0 * X, z])])
    line = LineModel(positions, np.arange(1, COUNT + 1), mesh)
    cells = np.random.default_rng(0).normal(size=(len(mesh.x) - 1, len(mesh.depth) - 1))
    field = gaussian_filter(cells, smoothing)
    ground = line.cells.mean(100 * np.exp(deviation * field / field.std()))
    return np.nan_to_num(line.simulate(ground).poles[1:, 1:])


def exact(earth):
    source, receiver = np.meshgrid(X, X + 1e-9, indexing="ij")
    return earth(source.ravel(), receiver.ravel()).reshape(COUNT, COUNT)


EARTHS = {str(i + 1): lambda i=i: np.load(TABLES)[i] for i in range(6)} | {
    "patchy": lambda: patchy(0.5, 0.7, 0),
    "patchy-hills": lambda: patchy(0.8, 1, 4),
    "contact": lambda: exact(earths.vertical_contact(20, 1000, 47)),
    "dry-cover": lambda: exact(earths.two_layers(2000, 20, 1.5)),
}


def cases(random):
    """Yield the group, the electrodes, the cable, and the fault as its kind and electrodes."""
    numbers = range(1, COUNT + 1)
    pairs = [(a := int(random.integers(1, COUNT - d + 1)), a + d) for d in range(1, COUNT)]
    pairs += [(a, a + d) for d in (1, 2, 3) for a in (1, int(random.integers(2, 44)), COUNT - d)]
    pairs += [(1, int(random.integers(5, COUNT))), (int(random.integers(2, 45)), COUNT)]
    for pair in pairs:
        yield "swap", COUNT, int(random.choice(CABLES)), ("swapped", pair)
    whole = []
    for cable in CABLES:
        runs = [tuple(numbers[first : first + cable]) for first in range(0, COUNT, cable)]
        whole += [("reversed", cable, ("reversed-cable", run)) for run in runs]
        both = combinations(runs, 2)
        whole += [("exchanged", cable, ("exchanged-cables", one + other)) for one, other in both]
    yield from ((group, COUNT, cable, fault) for group, cable, fault in whole)
    for size, cable in ((41, 12), (30, 12), (43, 16)):
        last = tuple(numbers[size // cable * cable : size])
        yield "short line", size, cable, ("reversed-cable", last)
        yield "short line", size, cable, ("exchanged-cables", tuple(numbers[: 2 * cable]))
    for index in random.choice(len(whole), 4, replace=False):
        yield "with dead", COUNT, *whole[index][1:]
    for index in random.choice(len(pairs), 4, replace=False):
        yield "with dead", COUNT, 12, ("swapped", pairs[index])
    for size, cable in product((COUNT, 41, 30), CABLES):
        yield "sound", size, cable, None


def wired(fault):
    """The electrode that each take-out is connected to."""
    true = np.arange(COUNT + 1)
    if fault:
        kind, moved = fault[0], list(fault[1])
        true[moved] = moved[::-1] if kind == "reversed-cable" else np.roll(moved, len(moved) // 2)
    return true


def measure(name):
    table, random = EARTHS[name](), np.random.default_rng(zlib.crc32(name.encode()))
    right, tried, others = Counter(), Counter(), Counter()
    for turn, (group, size, cable, fault) in zip(count(), cases(random), strict=False):
        told = cable if turn % 2 else None  # Every other test is designed without --cable.
        quadrupoles = wiring_quadrupoles(np.arange(1, size + 1), told)
        values = superpose(table, wired(fault)[quadrupoles] - 1)
        values *= 1 + NOISE * random.normal(size=len(values))
        expected = {fault} if fault else set()
        if group == "with dead":  # The design does not know of it.
            dead = int(random.choice(np.setdiff1d(range(1, size + 1), [fault[1][0], fault[1][-1]])))
            values[(wired(fault)[quadrupoles] == dead).any(axis=1)] = np.nan
            expected.add(("dead-electrode", (int(np.argmax(wired(fault) == dead)),)))
        result = check_survey(earths.survey_of(X[:size], quadrupoles, values))
        found = {(each.kind, each.electrodes) for each in result.faults}
        tried[group] += 1
        right[group] += found == expected and (bool(fault) or result.verdict == "ok")
        others["miswired, and passed"] += bool(fault) and result.has_passed
        others["sound, and blamed"] += bool(found) and not fault
        if found != expected or not (fault or result.headline.endswith("start.")):
            print(name, group, told, fault, "gave", found, result.headline, file=sys.stderr)
    cells = [f"{right[group]} of {tried[group]}" for group in GROUPS]
    print(f"| {name} | {' | '.join(cells)} | {' | '.join(map(str, others.values()))} |", flush=True)
    return tried.total()


if __name__ == "__main__":
    print(f"| Earth | {' | '.join(GROUPS)} | miswired, and passed | sound, and blamed |")
    checks = sum(map(measure, sys.argv[1:] or EARTHS))
    print(f"{time.process_time() / checks:.2f} s for each check")
