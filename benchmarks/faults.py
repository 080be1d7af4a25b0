"""Count how often each cause is named correctly, on random lines that pyGIMLi models.

python -m benchmarks.faults [LINES [FIRST_SEED]]

Each line has 24 to 64 electrodes at 0.5 to 10 m, over layers and up to four blocks with contrasts
of up to 30; every third has topography. Noise is 1.5 % plus a floor.
"""

import logging
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import lastlook
from lastlook.ert.geometry import superpose
from tests import earths

ARRAYS = ("dipole", "wenner", "gradient", "schlumberger")
SHIFTS = (0.3, 0.5)
"""The distances by which an electrode is misplaced, in spacings."""


def random_earth(length, spacing, random):
    def ground_at(along, depth):
        layers = 10 ** random.uniform(1.2, 2.7, 3)
        ground = layers[np.searchsorted(np.cumsum(random.uniform(0.7, 4, 2)) * spacing, depth)]
        for _ in range(random.integers(1, 5)):
            top, high, wide = spacing * random.uniform((0.2, 1, 1), (3, 4, 5))
            inside = (np.abs(along - random.uniform(0, length)) < wide) & (depth > top)
            ground[inside & (depth < top + high)] = 10 ** random.uniform(1.2, 2.7)
        return ground

    return ground_at


def pole_table(x, z, spacing, random):
    return poles_over(x, z, spacing, random_earth(np.ptp(x), spacing, random))


def poles_over(x, z, spacing, ground_at, cell=0.6):
    """Return the pole-pole resistances between all points, indexed by electrode number."""
    import pygimli
    from pygimli import meshtools
    from pygimli.physics import ert

    pygimli.setLogLevel(logging.ERROR)
    order = np.argsort(x)
    scheme = pygimli.DataContainerERT()
    for point in zip(x[order], z[order], strict=True):
        scheme.createSensor(point)
    one, other = np.triu_indices(len(x), 1)
    scheme.resize(len(one))
    for role, values in zip("abmn", (one, 0 * one - 1, other, 0 * one - 1), strict=True):
        scheme[role] = values
    scheme["k"] = scheme["valid"] = np.ones(len(one))
    length = np.ptp(x)
    outline = meshtools.createParaMeshPLC(
        scheme, paraDX=0.25, paraDepth=length / 3, paraMaxCellSize=cell * spacing**2
    )
    mesh = meshtools.createMesh(outline, quality=33.5)
    along, height = np.array(mesh.cellCenters())[:, :2].T
    depth = np.interp(along, x[order], z[order]) - height
    quadratic, ground = mesh.createP2(), ground_at(along, depth)
    modelled = ert.simulate(quadratic, scheme, ground, calcOnly=True, sr=False, verbose=False)
    table = np.zeros((len(x) + 1,) * 2)
    table[order[one] + 1, order[other] + 1] = np.array(modelled["u"])
    return table + table.T


def cases(count, movers, random):
    """Yield the name of each case, its fault, its electrodes, and where those are really wired."""
    first, far, lone = random.integers((2, 2, 1), (count - 1, count - 7, count + 1)).tolist()
    cable = count // random.choice([2, 4])
    start = cable * random.integers(count // cable)
    run = list(range(start + 1, start + cable + 1))
    yield "clean", None, [], []
    yield "spikes", None, [], []
    yield "neighbours swapped", "swapped", [first, first + 1], [first + 1, first]
    yield "swapped, 5 apart", "swapped", [far, far + 5], [far + 5, far]
    yield "cable reversed", "reversed-cable", run, run[::-1]
    yield "noisy, 25 %", "noisy-electrode", [lone], [lone]
    yield "dead", "dead-electrode", [lone], [lone]
    for extra, (mover, shift) in enumerate(zip(movers, SHIFTS, strict=True), count + 1):
        yield f"misplaced, {shift} spacings", "misplaced-electrode", [mover], [extra]


def one_line(seed):
    random = np.random.default_rng(seed)
    count, spacing = random.choice([24, 32, 48, 64]), random.choice([0.5, 1, 2, 5, 10])
    x = np.arange(count) * float(spacing)
    z = (seed % 3 == 0) * 0.04 * x[-1] * np.sin(x / x[-1] * random.uniform(3, 7))
    movers = random.choice(np.arange(3, count - 1), len(SHIFTS), replace=False)
    moved = x[movers - 1] + spacing * random.choice([-1, 1]) * np.array(SHIFTS)
    poles = pole_table(np.append(x, moved), np.append(z, np.interp(moved, x, z)), spacing, random)
    tally = defaultdict(Counter)
    for kind in (ARRAYS[seed % 4], ARRAYS[(seed + 1 + seed // 4 % 3) % 4]):
        quadrupoles = earths.array(kind, count)
        for name, fault, electrodes, really in cases(count, movers.tolist(), random):
            wired = np.arange(count + 1)
            wired[electrodes] = really
            exact = superpose(poles, wired[quadrupoles])
            noise = random.normal(size=(3, len(exact)))
            values = exact * (1 + 0.015 * noise[0]) + 2e-4 / spacing * noise[1]
            affected = np.isin(quadrupoles, electrodes).any(axis=1)
            spiked = (name == "spikes") & (random.random(len(exact)) < 0.04)
            factor = random.uniform(1.4, 3, len(exact)) ** np.sign(noise[2])
            values[spiked] *= factor[spiked]
            if fault == "noisy-electrode":
                values[affected] *= np.exp(0.25 * noise[2, affected])
            if fault == "dead-electrode":
                values[affected] = 1e-3 * np.median(np.abs(exact)) * noise[2, affected]
            (result,) = lastlook.check(earths.survey_of(x, quadrupoles, values, z))
            found = [(each.kind, list(each.electrodes)) for each in result.faults]
            right = found == [(fault, electrodes)] if fault else result.verdict == "ok"
            tally[name].update(lines=1, right=int(right), wrong=int(bool(found) and not right))
            if not right:
                print(f"seed {seed}, {kind}, {name} {electrodes}: {found}", file=sys.stderr)
            if fault is None:
                bad = (result.readings["status"] == "bad").to_numpy()
                tally["spiked"].update(all=spiked.sum(), bad=(bad & spiked).sum())
                tally["sound"].update(all=(~spiked).sum(), bad=(bad & ~spiked).sum())
    return tally


def main(lines=24, first=100):
    total = defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        for tally in pool.map(one_line, range(first, first + lines)):
            for name, counts in tally.items():
                total[name].update(counts)
    for name in ("spiked", "sound"):
        counts = total.pop(name)
        share = counts["bad"] / counts["all"]
        print(f"{name} readings marked bad: {counts['bad']} of {counts['all']} ({share:.2%})")
    print(f"{'case':26}{'surveys':>8}{'right':>7}{'another cause':>15}")
    for name, counts in total.items():
        print(f"{name:26}{counts['lines']:8}{counts['right']:7}{counts['wrong']:15}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
