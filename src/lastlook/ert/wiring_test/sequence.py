"""The readings of the wiring test, and how they are recognised in a file.

Every four neighbours are measured as a Wenner array and as a dipole-dipole. Over any ground the
first is about three times the second, and a wrong order changes that or turns a sign. These short
readings show where the order breaks. A few long ones show which pieces stand side by side.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, count, pairwise

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.errors import InputError
from lastlook.ert import thresholds
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.survey import Survey

NAME = "wiring-test"
READINGS_PER_ELECTRODE = 2.5
FEWEST_ELECTRODES, MOST_ELECTRODES = 8, 512
"""With fewer, one swap spoils every reading. With more, judging them takes minutes."""
WENNER, DIPOLE_DIPOLE = [0, 3, 1, 2], [1, 0, 2, 3]
"""Which of four electrodes, in their order along the line, are A, B, M and N. Both have k > 0."""
_GOLDEN_RATIO = 0.618034


def wiring_quadrupoles(
    order: IntArray, cable: int | None = None, dead: Sequence[int] = ()
) -> IntArray:
    """Return A, B, M, N of the wiring test, in the order of measuring.

    Args:
        order: The numbers of the electrodes in their order along the line.
        cable: The number of take-outs on a cable, if it is known. The last may be partly used.
        dead: Electrodes to leave out.

    Raises:
        InputError: If the spread does not suit the test.
    """
    if not len(order):
        raise InputError("the wiring test is for a line on the surface, not a grid or boreholes")
    live = order[~np.isin(order, dead)]
    if not FEWEST_ELECTRODES <= len(live) <= MOST_ELECTRODES:
        limits = f"{FEWEST_ELECTRODES} to {MOST_ELECTRODES}"
        raise InputError(f"the wiring test needs {limits} working electrodes, not {len(live):,}")
    across = _across_cables(live, cable) if cable else ()
    every = np.array(
        [*chain(_short_readings(live), _at_the_ends(live), across, _long_readings(live))]
    )
    first = np.unique(quadrupole_keys(every).either_way, return_index=True)[1]
    return np.asarray(every[np.sort(first)[: int(READINGS_PER_ELECTRODE * len(live))]])


def _short_readings(live: IntArray) -> Iterator[IntArray]:
    """Yield both arrays on every four neighbours, in eight passes along the line.

    A pass uses each electrode once, so that it rests between carrying current and measuring. The
    arrays alternate, so that the first readings already show what the sequence is.
    """
    for start in range(8):
        for turn, first in enumerate(range(start // 2, len(live) - 3, 4)):
            yield live[first : first + 4][DIPOLE_DIPOLE if (turn + start) % 2 else WENNER]


def _at_the_ends(live: IntArray) -> Iterator[IntArray]:
    """Yield two more readings on each end electrode, which only two short ones use.

    One turns its sign if it is swapped with its neighbour, and one falls sevenfold if it is far.
    """
    for places in ([1, 0, 3, 4], [0, 5, 1, 2]):
        yield from (live[places], live[::-1][places])


def _across_cables(live: IntArray, cable: int) -> Iterator[IntArray]:
    """Yield a dipole-dipole between the ends of each two cables, the nearest cables first.

    It is forty times larger if the two lie side by side than with a third between them, and its
    sign turns if one of them is reversed.
    """
    cables = [live[list(ends)] for ends in _cable_ends((live - 1) // cable) if ends[0] < ends[1]]
    for apart in range(1, len(cables)):
        for one, other in zip(cables, cables[apart:], strict=False):
            yield np.append(one, other)[DIPOLE_DIPOLE]


def _cable_ends(cable_of: IntArray) -> Iterator[tuple[int, int]]:
    starts = [0, *(np.flatnonzero(np.diff(cable_of)) + 1).tolist(), len(cable_of)]
    return ((start, end - 1) for start, end in pairwise(starts))


def _long_readings(live: IntArray) -> Iterator[IntArray]:
    """Yield readings of many lengths, spread evenly along the line.

    They tell cables of any length apart, and they reach across a dead electrode.
    """
    longest = (len(live) - 1) // 3
    spacings = [a for a in (2, 3, 5, 8, 12, 18, 27, 40, 60, 90) if a <= longest]
    for turn in count():
        if turn == 2 * len(live):
            return
        spacing = spacings[turn % len(spacings)]
        start = int((turn * _GOLDEN_RATIO) % 1 * (len(live) - 3 * spacing))
        yield live[start + spacing * np.arange(4)][DIPOLE_DIPOLE]


def places_of(survey: Survey) -> IntArray:
    """Return the place along the line, from 0, of each reading's A, B, M, N; -1 if it has none."""
    place = np.full(len(survey.positions), -1)
    place[survey.layout.order] = np.arange(len(survey.layout.order))
    return np.asarray(place[survey.quadrupoles])


def are_short(places: IntArray) -> BoolArray:
    """Return which readings use four neighbours, with at most two unused electrodes among them."""
    rank = np.searchsorted(np.unique(places), places)
    neighbours = (np.diff(np.sort(rank, axis=1), axis=1) == 1).all(axis=1)
    return np.asarray(neighbours & (np.ptp(places, axis=1) <= 5) & (places >= 0).all(axis=1))


def is_wiring_test(survey: Survey) -> bool:
    """Return whether the readings are those of a wiring test, in any order and perhaps not all.

    They are if most are the shortest Wenner arrays and dipole-dipoles, with many of each. A survey
    has longer readings than that, or it would see nothing at depth.
    """
    if survey.layout.kind != "line" or len(survey.layout.order) > MOST_ELECTRODES:
        return False
    first = np.unique(quadrupole_keys(survey.quadrupoles).either_way, return_index=True)[1]
    places = places_of(survey)[first[survey.quadrupoles[first].any(axis=1)]]
    if min(len(places), len(survey.used)) < FEWEST_ELECTRODES:
        return False
    short = places[are_short(places)]
    current, potential = np.sort(short[:, :2]), np.sort(short[:, 2:])
    nested = (current[:, 0] < potential[:, 0]) != (current[:, 1] < potential[:, 1])
    apart = (current[:, 1] < potential[:, 0]) | (potential[:, 1] < current[:, 0])
    shares = np.array([nested.sum(), apart.sum()]) / len(places)
    return bool(
        shares.sum() >= thresholds.WIRING_SHORT_SHARE
        and shares.min() >= thresholds.WIRING_EACH_SHARE
    )
