"""Plants known faults in a real resistivity survey, whose values stay as they were measured.

A wrong connection only renames electrodes, so the noise and the 3-D ground of the line remain.
"""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.ert.survey import Survey


@dataclass(frozen=True)
class Planted:
    """A survey, and its faults as a set of (kind, sorted electrode numbers)."""

    survey: Survey
    faults: frozenset


def _planted(survey, kind, electrodes):
    return Planted(survey, frozenset([(kind, tuple(sorted(map(int, electrodes))))]))


def _order(survey):
    """Return the used electrodes in their order along the line or cable."""
    used = survey.used
    if survey.layout.kind != "line":
        return used
    points = survey.positions[used, :2]
    return used[np.argsort((points - points[0]) @ (points[-1] - points[0]), kind="stable")]


def renamed(survey, old, new):
    names = np.arange(len(survey.positions))
    names[old] = new
    return survey.with_quadrupoles(names[survey.quadrupoles])


def _cables(survey, random):
    """Divide the line into two, three or four cables with the same number of take-outs."""
    order = _order(survey)
    counts = [count for count in (2, 3, 4) if len(order) % count == 0] or [2, 3, 4]
    count = random.choice(counts)
    return order[: len(order) // count * count].reshape(count, -1)


def _with_resistance(survey, resistance):
    readings = survey.readings.assign(resistance=resistance)
    if "voltage" in readings:
        readings["voltage"] *= resistance / np.where(survey.resistance, survey.resistance, np.nan)
    return replace(survey, readings=readings)


def _swapped(survey, random, distance):
    order = _order(survey)
    first = random.integers(len(order) - distance)
    pair = order[[first, first + distance]]
    return _planted(renamed(survey, pair, pair[::-1]), "swapped", pair)


def sound(survey, random):
    return Planted(survey, frozenset())


def neighbours_swapped(survey, random):
    return _swapped(survey, random, 1)


def distant_swapped(survey, random):
    return _swapped(survey, random, random.integers(2, 9))


def cable_reversed(survey, random):
    cable = random.choice(_cables(survey, random))
    return _planted(renamed(survey, cable, cable[::-1]), "reversed-cable", cable)


def cables_exchanged(survey, random):
    two = random.choice(_cables(survey, random), 2, replace=False)
    return _planted(renamed(survey, two, two[::-1]), "exchanged-cables", two.ravel())


def noisy(survey, random, electrode=None):
    """Add 25 % of noise to every reading of one electrode."""
    electrode = electrode or random.choice(survey.used)
    uses = (survey.quadrupoles == electrode).any(axis=1)
    resistance = survey.resistance * np.exp(0.25 * uses * random.normal(size=len(uses)))
    return _planted(_with_resistance(survey, resistance), "noisy-electrode", [electrode])


def dead(survey, random, electrode=None):
    """Replace the readings of one electrode by noise, at 0.1 % of the median resistance."""
    electrode = electrode or random.choice(survey.used)
    uses = (survey.quadrupoles == electrode).any(axis=1)
    noise = 1e-3 * np.nanmedian(np.abs(survey.resistance)) * random.normal(size=len(uses))
    survey = _with_resistance(survey, np.where(uses, noise, survey.resistance))
    return _planted(survey, "dead-electrode", [electrode])


def two_faults(survey, random):
    """Plant a wrong connection, and a noisy or dead electrode that it does not rename."""
    first = random.choice([neighbours_swapped, distant_swapped, cable_reversed])(survey, random)
    ((_, relabelled),) = first.faults
    electrode = random.choice(np.setdiff1d(survey.used, relabelled))
    second = random.choice([noisy, dead])(first.survey, random, electrode)
    return Planted(second.survey, first.faults | second.faults)


def misplaced(survey, random):
    """Record an inner electrode half-way to one of its neighbours."""
    order = _order(survey)
    place = random.integers(1, len(order) - 1)
    points = survey.positions.copy()
    points[order[place]] = points[order[[place, place + random.choice([-1, 1])]]].mean(axis=0)
    return _planted(survey.with_positions(points[1:]), "misplaced-electrode", [order[place]])


def stake_skipped(survey, random):
    """Drop the readings of an inner electrode, and close up the numbers and the distances."""
    order = _order(survey)
    place = random.integers(2, len(order) - 2)
    kept = survey.select(~(survey.quadrupoles == order[place]).any(axis=1))
    points = survey.positions.copy()
    points[order[place:-1], 2] = points[order[place + 1 :], 2]
    closed = renamed(kept, order[place + 1 :], order[place:-1]).with_positions(points[1:])
    return _planted(closed, "shifted", order[place - 1 : place + 1])


KINDS = (
    sound,
    neighbours_swapped,
    distant_swapped,
    cable_reversed,
    cables_exchanged,
    noisy,
    dead,
    two_faults,
    misplaced,
    stake_skipped,
)
