"""Compare the joint time-lapse inversion with the pairs, on modelled and on real series.

The joint inversion's weights were chosen on modelled series of these kinds. Their readings come
from lastlook's own elements, without grouping them into cells, with 1 % of noise and 2 % of static
error. In a real series, a fifth of the last survey is held back and then predicted.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import lastlook
from benchmarks.sinking import rms, sampled
from lastlook.ert.fem.potentials import FieldSolver
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.preparation import prepare
from lastlook.ert.inversion.section import starting_point
from lastlook.ert.survey import ROLES
from lastlook.ert.timelapse.pairs import Visit
from tests import earths

DATA = Path("../shared/data/ert")
REAL = {
    "syscal-csv/timelapse-?.csv": (0, 19, 62),
    "unified/hillslope-?.data": (0, 32, 67),
    "mpt-das1/timelapse-?.data": (0, 2, 4),
}
DAYS, DRAWS = (0, 1, 2, 4, 8), 3
ALONG, DEPTH = np.meshgrid(np.arange(6.25, 40, 0.5), np.arange(0.125, 7, 0.25))


def block(x, z, middle, width, top, bottom):
    return (np.abs(x - middle) < width / 2) & (z > top) & (z < bottom)


CHANGES = {
    "growing plume": lambda x, z, t: (
        -0.15 * t * np.exp(-(((x - 20 - 0.75 * t) / (3 + t / 2)) ** 2) - ((z - 3) / 2) ** 2)
    ),
    "wetting front": lambda x, z, t: (
        -0.2 * (t > 0) * (1 - np.tanh((z - 1.2 * t**0.5) / 0.6)) + 0 * x
    ),
    "sudden leak": lambda x, z, t: -1.2 * (t > 2) * block(x, z, 26, 6, 1.5, 4.5),
    "leak on one visit": lambda x, z, t: -0.5 * (t == 2) * block(x, z, 16, 6, 1, 4),
    "seasons": lambda x, z, t: 0.15 * np.sin(0.6 * t) * np.exp(-z / 3) * (1 + np.sin(x / 6) / 2),
    "slow drying": lambda x, z, t: 0.03 * t * block(x, z, 20, 12, 1, 5),
}
"""The change of log resistivity at a distance, a depth and a day."""


def modelled(change, seed, count=24, days=DAYS):
    x, random = 2.0 * np.arange(count), np.random.default_rng(seed)
    quadrupoles = np.vstack([earths.array(name, count) for name in ("dipole", "wenner")])
    line, _ = prepare(
        gather_evidence(earths.measure(earths.half_space(1), quadrupoles, count), None)
    )
    along, depth = ((edges[1:] + edges[:-1]) / 2 for edges in (line.mesh.x, line.mesh.depth))
    static = line.correction(quadrupoles) * np.exp(random.normal(0, 0.02, len(quadrupoles)))
    for day in days:
        ground = np.where(depth < 2, 150, 60) * np.exp(change(along[:, None], depth, day))
        poles = np.pad(FieldSolver(line.mesh).solve(1 / ground, poles_only=True).poles, (1, 0))
        values = superpose(poles, quadrupoles) * static * random.normal(1, 0.01, len(static))
        yield earths.survey_of(x, quadrupoles, values)


def against_the_truth(change, keep):
    """Return the error of the change, in pairs and together, and the warnings of a moved one."""
    truth = np.array([change(ALONG, DEPTH, day) for day in DAYS[1:]])
    errors, early, warned = np.empty((2, DRAWS)), np.empty((2, DRAWS)), 0
    for seed in range(DRAWS):
        base, *later = modelled(change, 10 + seed)
        random = np.random.default_rng(seed)
        later = [visit.select(random.random(len(visit.k)) < keep) for visit in later]
        for index, times in enumerate((None, DAYS)):
            found = lastlook.compare(base, *later, error_percent=1, times=times)
            percent = [sampled(found.base, each.percent, ALONG, DEPTH) for each in found.changes]
            images = np.log1p(np.array(percent) / 100)
            errors[index, seed] = rms(images - truth)
            early[index, seed] = 100 * np.abs(images[~truth.any(axis=(1, 2))]).max(initial=0)
        warned += any("shares only" not in warning for warning in found.warnings)
    return [*errors.mean(axis=1), *early.mean(axis=1), warned]


def held_back(pattern, days):
    """Return how well the last survey's held-back ratios are predicted, in pairs and together."""
    *earlier, last = map(lastlook.read, sorted(DATA.glob(pattern)))
    evidence = gather_evidence(earlier[0], None)
    line, _ = prepare(evidence)
    later = Visit.of(gather_evidence(last, None), None).table["value"].rename("later")
    table = Visit.of(evidence, None).table.join(later, how="inner").query("value * later > 0")
    misses = [[], []]
    for fold in range(5):
        held = table.sample(frac=1, random_state=0)[fold::5]
        kept = last.select(~np.isin(quadrupole_keys(last.quadrupoles).either_way, held.index))
        for index, times in enumerate((None, days)):
            found = lastlook.compare(*earlier, kept, times=times)
            ratio = 1 + found.changes[-1].percent / 100
            changed = replace(found.base, resistivity=found.base.resistivity * ratio)
            before, after = (
                line.simulate(starting_point(each, line).resistivity).resistances(
                    held[ROLES].to_numpy()
                )
                for each in (found.base, changed)
            )
            misses[index] += np.log(after / before * held["value"] / held["later"]).tolist()
    return 100 * np.median(np.abs(misses), axis=1)


def cost(together):
    visits = list(modelled(CHANGES["growing plume"], 0, 96, range(10)))
    started = time.process_time()
    lastlook.compare(*visits, error_percent=1, together=together)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return f"{len(visits[0].k)} readings, {time.process_time() - started:.0f} s, {megabytes:.0f} MB"


if __name__ == "__main__":
    for together in (False, True):
        with ProcessPoolExecutor(1) as pool:
            print(
                f"Ten visits to 96 electrodes, {together=}:", pool.submit(cost, together).result()
            )
    print("RMS error in %: pairs, together | largest change on a quiet visit, likewise | warned")
    for keep in (1, 0.4):
        for name, change in CHANGES.items():
            figures = (f"{each:6.1f}" for each in against_the_truth(change, keep))
            print(f"{name:18}{keep:5.0%}", *figures, flush=True)
    print("Median error of the held-back ratios, in %: pairs, together")
    for pattern, days in REAL.items() if DATA.exists() else ():
        print(f"{pattern:28}", *(f"{each:6.2f}" for each in held_back(pattern, days)), flush=True)
