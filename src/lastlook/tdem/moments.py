"""Compares the moments of a sounding at the times that they share."""

from itertools import combinations

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.problem import Problem
from lastlook.layered.result import SUSPECT
from lastlook.tdem.noise import WEAK

LEAST_SHARED = 2
"""The fewest gates of one moment that must lie among those of another."""


def disagreeing(
    problem: Problem, predicted: FloatArray, time: FloatArray, moment: FloatArray
) -> BoolArray:
    """Return the gates of each moment that disagrees with a longer one wherever they overlap.

    Both are divided by the ``predicted`` gates, which removes the effect of their different ramps.
    Ringing or saturation fades with time, so only a wrong gain or current spoils all shared gates.
    """
    clear = problem.use & (problem.observed * predicted > 0)
    clear &= np.abs(problem.observed) > WEAK * problem.noise
    level, error = np.zeros((2, len(time)))
    level[clear] = np.log(problem.observed[clear] / predicted[clear])
    error[clear] = np.hypot(problem.error[clear], problem.noise[clear] / problem.observed[clear])
    groups = [np.flatnonzero(clear & (moment == number)) for number in np.unique(moment[clear])]
    odd = np.zeros(len(time), dtype=bool)
    for short, long in combinations(sorted(groups, key=len), 2):
        shared = short[(time[short] >= time[long[0]]) & (time[short] <= time[long[-1]])]
        other, other_error = (np.interp(time[shared], time[long], x[long]) for x in (level, error))
        apart = (level[shared] - other) / np.hypot(error[shared], other_error)
        if len(shared) >= LEAST_SHARED and max(apart.min(), -apart.max()) > SUSPECT:
            odd |= problem.use & (moment == moment[short[0]])
    return odd
