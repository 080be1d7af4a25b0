"""Which spacings to measure, and whether a new point belongs to the curve so far."""

from collections.abc import Sequence

import numpy as np

from lastlook.errors import InputError

Spacing = tuple[float, float]
"""AB/2 and MN/2, in metres."""
STEPS = (1, 1.5, 2, 3, 4.5, 7)
"""AB/2 in each decade: even logarithmic steps, rounded to marks that are easy to find on a tape."""
FIRST, LONGEST = 1.5, 5000.0
MOST_RATIO = 20
"""The largest AB / MN. Beyond it the voltage is weak, so M and N are moved out."""
AGREE = 0.04
"""A repeat within this fraction confirms a reading."""


def schlumberger(longest: float) -> list[Spacing]:
    """Return the spacings of a Schlumberger sounding, up to AB/2 = ``longest`` metres.

    Where M and N move, the last two spacings are measured with both dipoles.
    """
    if not 6 <= longest <= LONGEST:
        raise InputError(f"the longest AB/2 must lie between 6 and {LONGEST:g} m, not {longest:g}")
    marks = [step * 10.0**power for power in range(4) for step in STEPS]
    plan: list[Spacing] = []
    half_mn = 0.5
    for half_ab in [*(mark for mark in marks if FIRST <= mark < longest / 1.1), longest]:
        if half_ab > MOST_RATIO * half_mn:
            (before, _), (last, _) = plan[-2:]
            half_mn = max(mark for mark in marks if mark <= before / 3)
            # Each shared spacing is measured with both dipoles before A and B move on.
            plan[-1:] = [(before, half_mn), plan[-1], (last, half_mn)]
        plan.append((half_ab, half_mn))
    return plan


def reason_to_doubt(points: Sequence[tuple[Spacing, float]]) -> str:
    """Return why the last of these apparent resistivities is doubtful, or an empty text."""
    *earlier, ((half_ab, half_mn), value) = points
    if not value > 0:
        return "it is negative; A and B, or M and N, may be exchanged" if value < 0 else "it failed"
    known = {spacing: rho for spacing, rho in earlier if rho > 0}
    if abs(value / known.pop((half_ab, half_mn), np.inf) - 1) < AGREE:
        return ""
    for (other_ab, other_mn), other in known.items():
        if other_ab == half_ab and abs(np.log(value / other)) > 0.3:
            return f"it is {value / other:.2g} times the value with MN/2 = {other_mn:g} m"
    curve = sorted((ab, rho) for (ab, mn), rho in known.items() if mn == half_mn and ab < half_ab)
    if not curve:
        return ""
    x, y = np.log([*curve[-2:], (half_ab, value)]).T
    slopes = np.diff(y) / np.diff(x)
    if y[-1] - y[-2] > x[-1] - x[-2] + 0.08:
        return "the curve rises by over 45 degrees, which no layered ground does"
    # A curve over a good conductor steepens quickly, and turns up again as quickly.
    if len(slopes) > 1 and abs(slopes[1] - slopes[0]) > 0.75 + 0.9 * max(-slopes[0], 0):
        expected = np.exp(y[-2] + slopes[0] * (x[-1] - x[-2]))
        return f"the curve so far points to about {expected:.3g} ohm-m"
    return ""
