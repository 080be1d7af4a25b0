"""Decides which branches of a dispersion image are the fundamental mode.

At every frequency the fundamental is the slowest surface wave, and it has no jump. How strong a
branch is says nothing about its mode.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lastlook.sasw.branches import (
    CLEAR,
    LEAST_JUMP,
    TREND_POINTS,
    Branch,
    step_between,
    without_stray_end,
)

SOUND = 318.0, 358.0
"""The speed of sound in air from -20 to 45 degrees Celsius, in m/s."""
LONGEST_BRIDGE = 2.5
"""The largest ratio of frequencies across which two branches are taken for one mode."""
STEEP = 1.3
"""The largest fall of velocity across a gap at which two branches are taken for one mode."""
LONGEST_TREND = 1.4
"""The ratio of frequencies beyond which the trend of a branch says little."""


def _is_air_wave(branch: Branch) -> bool:
    """Return True if the branch keeps the speed of sound at all its frequencies."""
    low, middle, high = np.quantile(branch.velocity, [0.15, 0.5, 0.85])
    return bool(SOUND[0] < middle < SOUND[1] and high < (1 + LEAST_JUMP) * low)


def _side(branch: Branch, other: Branch) -> int | None:
    """Return 1 if ``branch`` is a higher mode than ``other``, -1 if a lower one, and 0 if the same.

    Return None if they are too far apart to tell.
    """
    if branch.frequency[0] < other.frequency[0]:
        side = _side(other, branch)
        return side and -side
    shared = branch.frequency <= other.frequency[-1]
    if shared.sum() >= TREND_POINTS or shared.all():
        beside = np.interp(branch.frequency[shared], other.frequency, other.velocity)
        step = float(np.median(np.log(branch.velocity[shared] / beside)))
        if not branch.is_another_mode(abs(step), int(shared.sum()) // 2):
            return 0
        return 1 if step > 0 else -1
    branch = branch.part(~shared)
    if (gap := branch.frequency[0] / other.frequency[-1]) > LONGEST_TREND:
        # A mode may fall steeply across a long gap, but it cannot rise by much.
        step = float(np.log(np.median(branch.velocity[:3]) / np.median(other.velocity[-3:])))
        if abs(step) < 2 * LEAST_JUMP and gap < LONGEST_BRIDGE:
            return 0
        return 1 if step > 2 * LEAST_JUMP * gap else None
    if branch.is_another_mode(step := step_between(other, branch), 0):
        return 1 if step > 0 else -1
    # Where a mode falls steeply it comes close to the next, and the energy often changes over.
    is_steep = other.velocity[-1] > STEEP * branch.velocity[0]
    return 0 if abs(step) < 2 * LEAST_JUMP and not is_steep else None


def _nearest(branches: Sequence[Branch], point: tuple[float, float]) -> Branch:
    """Return the branch that passes closest to a frequency in Hz and a velocity in m/s."""

    def distance(branch: Branch) -> float:
        apart = np.log(branch.frequency / point[0]), np.log(branch.velocity / point[1])
        return float(np.hypot(*apart).min())

    return min(branches, key=distance)


def _joined(anchor: Branch, others: Sequence[Branch]) -> list[Branch]:
    """Return the anchor and the branches that continue it, in order of frequency."""
    chain = [anchor]
    for other in sorted(others, key=lambda branch: branch.frequency[0]):
        beyond = other.part(other.frequency > chain[-1].frequency[-1])
        if len(beyond) > 2 and _side(other, chain[-1]) == 0:
            chain.append(beyond)
    for other in sorted(others, key=lambda branch: -branch.frequency[-1]):
        beyond = other.part(other.frequency < chain[0].frequency[0])
        if len(beyond) > 2 and other.is_clear and _side(other, chain[0]) == 0:
            chain.insert(0, beyond)
    return chain


def with_roles(branches: Sequence[Branch], point: tuple[float, float] | None) -> list[Branch]:
    """Return the branches with their roles. Those of the fundamental come first, by frequency.

    ``point`` is a frequency in Hz and a velocity in m/s, where the operator sees the fundamental.
    """
    if not branches:
        return []
    main = max(branches, key=lambda branch: branch.strength)
    anchor = _nearest(branches, point) if point else main
    air = [each for each in branches if each is not anchor and each.is_clear and _is_air_wave(each)]
    waves, tried = [branch for branch in branches if branch not in air], [anchor]
    while not point and (
        lower := [b for b in waves if b.is_clear and b not in tried and _side(anchor, b) == 1]
    ):
        tried.append(anchor := max(lower, key=lambda branch: branch.strength))
    others = [branch for branch in waves if branch is not anchor]
    higher = [branch for branch in others if branch.is_clear and _side(branch, anchor) == 1]
    # After a long gap, a branch may as well continue a higher mode that lies in between.
    unlinked = [b for b in others if all(_side(b, each) != 0 for each in higher)]
    lowest, *rest = chain = _joined(anchor, unlinked)
    lowest, *strays = without_stray_end(lowest)
    found = [replace(branch, role="fundamental") for branch in (lowest, *rest)] + strays
    for other in others:
        sides = {_side(other, link) for link in chain}
        if 0 in sides and other in unlinked:
            continue
        if other.is_clear and (1 in sides or other not in unlinked):
            other = replace(other, role="higher")
        elif -1 in sides and len(other) >= TREND_POINTS and other.evidence >= CLEAR / 2:
            other = replace(other, role="slower")
        found.append(other)
    return found + [replace(branch, role="air") for branch in air]


def first_higher(branches: Sequence[Branch]) -> list[Branch]:
    """Return the higher branches that lie above no other higher one."""
    higher = [branch for branch in branches if branch.role == "higher"]
    return [one for one in higher if all(_side(one, other) != 1 for other in higher)]
