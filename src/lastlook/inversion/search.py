"""Searches for the smoothing of one step, as in Occam's inversion (Constable and others 1987)."""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

DECADES = np.arange(-3.0, 3.0)
"""The logarithms of the smoothings that bracket the search, from 0.001 to 100."""
TOLERANCE = 0.05
"""In decades. The misfit hardly changes over less."""
_SHIFT = 10.0
"""Keeps the logarithms away from zero, because the golden section's tolerance is relative."""


def searched_smoothing(outcome: Callable[[float], tuple[float, float]], target: float) -> float:
    """Return the largest smoothing whose step meets the ``target``, or else the one that fits best.

    ``outcome`` takes a smoothing, and returns the data's cost and misfit after a step with it.
    A golden section finds the least cost. If the misfit there is under the target, Brent's method
    finds the larger smoothing that just meets it.
    """
    meeting = []

    @cache
    def at(power: float) -> tuple[float, float]:
        cost, misfit = np.nan_to_num(outcome(10**power), nan=1e300, posinf=1e300)
        if misfit <= target:
            meeting.append(power)
        return cost, misfit

    costs = [at(power)[0] for power in DECADES]
    least = int(np.argmin(costs))
    best = float(DECADES[least])
    if not meeting and 0 < least < len(costs) - 1 and costs[least] < costs[least + 1]:
        found = scipy.optimize.minimize_scalar(
            lambda shifted: at(shifted - _SHIFT)[0],
            tuple(DECADES[least - 1 : least + 2] + _SHIFT),
            method="golden",
            options={"xtol": TOLERANCE / _SHIFT},
        )
        best = float(found.x) - _SHIFT
    if meeting and max(meeting) < DECADES[-1]:
        above = DECADES[max(meeting) < DECADES][0]
        scipy.optimize.brentq(
            lambda power: at(power)[1] - target, max(meeting), above, xtol=TOLERANCE
        )
    return float(10 ** max(meeting, default=best))
