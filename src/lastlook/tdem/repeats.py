"""Finds second measurements of a decay, which tell whether a misfit is noise."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.tdem.neighbours import with_neighbours
from lastlook.tdem.sounding import TransientSounding

SAME_DECAY = 0.03, 0.25
"""The relative difference, and the share of the gates that must agree within it, for two soundings
to be of one decay. The first is the usual error of a gate; the other gates may be noise."""
NOISE_SHARE = 0.5
"""A misfit repeats if two measurements differ by less than this share of it, as for a line."""
MOST_REPEATS = 3


def with_evidence(
    soundings: Sequence[Sounding], set_aside: Sequence[Sounding] = ()
) -> list[Sounding]:
    """Give each transient its repeats and its neighbours. Those ``set_aside`` can be repeats."""
    return with_neighbours(with_repeats([*soundings, *set_aside])[: len(soundings)])


def has_same_evidence(one: Sounding, other: Sounding) -> bool:
    """Return True if two copies of a sounding have the same repeats and the same neighbours."""
    first, second = (
        [[voltage.tobytes() for voltage in group] for group in (each.repeats, *each.neighbours)]
        if isinstance(each, TransientSounding)
        else []
        for each in (one, other)
    )
    return first == second


def with_repeats(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Give each transient the most similar others that have its loop, its gates and its decay.

    Positions are not compared, since a misfit that recurs at the next station is no noise either.
    The repeats that it has from its job or from the rest of its file compete with the others.
    """
    found, groups = list(soundings), defaultdict(list)
    for index, each in enumerate(soundings):
        if isinstance(each, TransientSounding) and len(each.readings):
            groups[each.setting].append((index, each))
    difference, share = SAME_DECAY
    for group in groups.values():
        measured = [each.column("voltage") for _, each in group]
        listed = {voltage.tobytes() for voltage in measured}
        for (index, each), voltage in zip(group, measured, strict=True):
            known = [other for other in each.repeats if other.tobytes() not in listed]
            voltages = np.array([*measured, *known])
            apart, size = np.abs(voltages - voltage), np.abs(voltage)
            agreeing = (apart < difference * size).mean(axis=1)
            # Another export of the same measurement differs only by its rounding.
            agreeing[~(apart > 1e-3 * size).any(axis=1)] = 0
            best = np.argsort(-agreeing, kind="stable")[:MOST_REPEATS]
            if repeats := tuple(voltages[best[agreeing[best] >= share]]):
                found[index] = replace(each, repeats=repeats)
    return found


def misfit_repeats(result: SoundingResult, missed: BoolArray) -> bool | None:
    """Return whether other measurements bear out the ``missed`` gates, or None without any."""
    assert isinstance(result.sounding, TransientSounding)
    if not (result.sounding.repeats and missed.any()):
        return None
    measured = result.sounding.column("voltage")[missed]
    table = result.readings[missed]
    misfit = (table["observed"] - table["predicted"]).abs().to_numpy(float)
    return any(
        np.median(np.abs(other[missed] - measured) / misfit) < NOISE_SHARE
        for other in result.sounding.repeats
    )
