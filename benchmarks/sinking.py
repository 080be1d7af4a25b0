"""Image a sinking block with several protocols, and its change in pairs and all together.

pyGIMLi models two blocks of 6 by 4 m in ground of 30 ohm-m. One of 200 ohm-m stays with its top at
2 m, and one of 350 ohm-m sinks from 2 to 8 m. Each survey is repeated with five draws of 2 % noise.
"""

from dataclasses import replace
from functools import cache

import numpy as np

import lastlook
from benchmarks.faults import poles_over
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.fit import Prediction
from lastlook.ert.inversion.preparation import fit_survey, prepare
from lastlook.inversion.solver import Schedule, solve
from lastlook.progress import silent
from tests import earths

X, FOCUS, TOPS, DRAWS = 2.0 * np.arange(30), (34, 44, 4, 12), (2, 4, 6, 8), 5
ALONG, DEPTH = np.meshgrid(np.arange(34.25, 44, 0.5), np.arange(4.25, 12, 0.5))


def ground(top):
    def at(along, depth):
        still = (np.abs(along - 17) < 3) & (np.abs(depth - 4) < 2)
        sinking = (np.abs(along - 39) < 3) & (np.abs(depth - top - 2) < 2)
        return np.select([still, sinking], [200.0, 350.0], 30.0)

    return at


@cache
def poles(top):
    return poles_over(X, 0 * X, 2, ground(top), cell=0.06)


def survey(top, quadrupoles, seed, noise=0.02):
    scatter = np.random.default_rng([top, seed]).normal(size=len(quadrupoles))
    exact = superpose(poles(top), quadrupoles)
    return earths.survey_of(X, quadrupoles, exact * (1 + noise * scatter))


def sampled(section, values, along=ALONG, depth=DEPTH):
    return values[np.searchsorted(section.x, along) - 1, np.searchsorted(section.depth, depth) - 1]


def image(measured):
    section = lastlook.invert(measured, error_percent=2)
    return np.log(sampled(section, section.resistivity))


def rough_image(measured):
    """Invert with a smoothing of 0.2, far below that at which the readings are fitted."""
    line, readings = prepare(gather_evidence(measured, 0.02))
    quadrupoles, observed = readings.quadrupoles, np.log(np.abs(readings.resistance))

    def forward(model):
        response = line.simulate(np.exp(model))
        return Prediction(response, quadrupoles, np.log(np.abs(response.resistances(quadrupoles))))

    schedule = Schedule(least_smoothing=0.2, target_misfit=0, least_progress=0, iterations=9)
    start = np.full(line.cells.count, np.log(30))
    model = solve(forward, observed, readings.error, start, line.roughness, schedule).model
    return sampled(line.mesh, model[line.cells.index])


def rms(values):
    return 100 * np.sqrt(np.mean(np.square(values)))


def protocols(designs):
    print("RMS difference of ln(resistivity) from the truth in the focus, in %")
    print(f"{'':34}score   tops at 2, 4, 6 and 8 m      mean")

    def row(name, score, images):
        errors = [rms(np.array(images(top)) - np.log(ground(top)(ALONG, DEPTH))) for top in TOPS]
        print(f"{name:34}{score:5.2f}", *(f"{each:7.1f}" for each in [*errors, np.mean(errors)]))

    for name, design in designs.items():
        seeds = range(DRAWS if len(design.k) < 2000 else 1)
        row(
            name,
            design.focus_score,
            lambda top, q=design.quadrupoles, seeds=seeds: [
                image(survey(top, q, s)) for s in seeds
            ],
        )
    focused, score = designs["focused"].quadrupoles, designs["focused"].focus_score
    row("focused, without noise", score, lambda top: image(survey(top, focused, 0, 0)))
    row("focused, smoothing 0.2", score, lambda top: rough_image(survey(top, focused, 0)))
    base = designs["800 optimised"].quadrupoles
    extra = focused[~np.isin(*(quadrupole_keys(each).either_way for each in (focused, base)))]
    misses = []
    for top in TOPS:
        fit = fit_survey(gather_evidence(survey(top, base, 0), 0.02), silent)
        misses.append(np.log(fit.response.resistances(extra) / superpose(poles(top), extra)))
    print(f"The image of 800 readings predicts {len(extra)} focused ones to {rms(misses):.1f} %.")


def changes(designs):
    print("RMS difference of the change of ln(resistivity) from the true one, in %")
    print(f"{'':22}around the block: pairs, together | elsewhere: pairs, together | nearer in")
    along, depth = np.meshgrid(np.arange(0.25, 58, 0.5), np.arange(0.25, 14, 0.5))
    near = (np.abs(along - 39) < 5) & (np.abs(depth - 7) < 5)
    truth = np.array([np.log(ground(top)(along, depth) / ground(2)(along, depth)) for top in TOPS])
    for name in ("optimised", "focused"):
        errors, warnings = np.empty((2, 2, DRAWS)), 0
        for seed, together in np.ndindex(DRAWS, 2):
            visits = [survey(top, designs[name].quadrupoles, seed) for top in TOPS]
            found = lastlook.compare(*visits, together=bool(together))
            percent = [sampled(found.base, each.percent, along, depth) for each in found.changes]
            misses = np.log1p(np.array(percent) / 100) - truth[1:]
            errors[:, together, seed] = rms(misses[:, near]), rms(misses[:, ~near])
            warnings += len(found.warnings)
        nearer = (errors[:, 1] < errors[:, 0]).sum(axis=1)
        figures = (f"{each:7.1f}" for each in errors.mean(axis=2).ravel())
        print(f"{name:22}", *figures, f"{nearer} of {DRAWS}; {warnings} warnings")
    print("After the third survey, with the block at 36 to 42 m and next at 8 to 12 m deep:")
    for together in (False, True):
        visits = [survey(top, designs["optimised"].quadrupoles, 0) for top in TOPS[:3]]
        found = lastlook.compare(*visits, together=together)
        for area in found.focus:
            print(f"{together=}: focus", area.min(0), area.max(0), "drift", found.drift.round(1))


def main():
    def design(**options):
        return lastlook.design(30, 2, max_k=2112, focus=FOCUS, **options)

    every = lastlook.design(30, 2, max_k=2112, all_candidates=True)
    designs = {
        "800 optimised": design(count=800, extra_percent=0),
        "optimised": design(count=1040, extra_percent=0),
        "focused": design(count=800),
        "200 and 840 focused": design(count=200, extra_percent=420),
    }
    designs["all"] = replace(every, brief=designs["focused"].brief)
    protocols(designs)
    changes(designs)


if __name__ == "__main__":
    main()
