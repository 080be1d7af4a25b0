"""Image a sinking block with all candidate readings, an optimised protocol and a focused one.

pyGIMLi models two blocks of 6 by 4 m in ground of 30 ohm-m. One of 200 ohm-m stays with its top at
2 m, and one of 350 ohm-m sinks from 2 to 8 m. Each survey is repeated with five draws of 2 % noise.
"""

import numpy as np

import lastlook
from benchmarks.faults import poles_over
from lastlook.ert.geometry import superpose
from tests import earths

X, FOCUS, TOPS, DRAWS = 2.0 * np.arange(30), (34, 44, 4, 12), (2, 4, 6, 8), 5
ALONG, DEPTH = np.meshgrid(np.arange(34.25, 44, 0.5), np.arange(4.25, 12, 0.5))


def ground(top):
    def at(along, depth):
        still = (np.abs(along - 17) < 3) & (np.abs(depth - 4) < 2)
        sinking = (np.abs(along - 39) < 3) & (np.abs(depth - top - 2) < 2)
        return np.select([still, sinking], [200.0, 350.0], 30.0)

    return at


def survey(poles, quadrupoles, seed):
    noise = 1 + 0.02 * np.random.default_rng(seed).normal(size=len(quadrupoles))
    return earths.survey_of(X, quadrupoles, superpose(poles, quadrupoles) * noise)


def image(poles, quadrupoles, seed):
    section = lastlook.invert(survey(poles, quadrupoles, seed), error_percent=2)
    cells = np.searchsorted(section.x, ALONG) - 1, np.searchsorted(section.depth, DEPTH) - 1
    return np.log(section.resistivity[cells])


def rms(values):
    return 100 * np.sqrt(np.mean(np.square(values)))


if __name__ == "__main__":
    optimised = lastlook.design(30, 2, count=1040, max_k=2112)
    focused = lastlook.design(30, 2, count=800, max_k=2112, focus=FOCUS).quadrupoles
    tables = [poles_over(X, 0 * X, 2, ground(top), cell=0.06) for top in TOPS]
    print("RMS difference of ln(resistivity) in the focus, in %")
    print(
        "top m | from the full image: optimised, focused | from the truth: full, optimised, focused"
    )
    for top, poles in zip(TOPS, tables, strict=True):
        full = image(poles, optimised.yardstick.candidates.quadrupoles, 0)
        images = [
            np.array([image(poles, quadrupoles, seed) for seed in range(1, DRAWS + 1)])
            for quadrupoles in (optimised.quadrupoles, focused)
        ]
        truth = np.log(ground(top)(ALONG, DEPTH))
        figures = [
            *(model - full for model in images),
            *(model - truth for model in (full, *images)),
        ]
        print(top, *(f"{rms(each):7.1f}" for each in figures), flush=True)
    found = lastlook.compare(
        *(survey(poles, optimised.quadrupoles, i) for i, poles in enumerate(tables[:3]))
    )
    print("After the third survey, with the block at 36 to 42 m and next at 8 to 12 m deep:")
    for area in found.focus:
        print("focus from", area.min(axis=0), "to", area.max(axis=0), "drift", found.drift.round(1))
