"""The readings of the wiring test, and how they are recognised in a file.

Every four neighbours are measured as a Wenner array and as a dipole-dipole. Over any ground the
first is about three times the second, and a wrong order changes that or turns a sign. These short
readings show where the order breaks. A few long ones show which pieces stand side by side. On
a grid and in boreholes the order is that of the numbers, and the long readings join the cables.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, count, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.errors import InputError
from lastlook.ert import thresholds
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.survey import SIGNS_MISSING, Survey
from lastlook.ert.wiring_test.cables import (
    GOLDEN_RATIO,
    are_strong,
    between_cables,
    cable_order,
    cables_of,
)

NAME = "wiring-test"
READINGS_PER_ELECTRODE, OFF_A_LINE = 2.5, 3.0
"""The length of the test. Off a line it is longer, since each row or hole has two ends."""
FEWEST_ELECTRODES, MOST_ELECTRODES = 8, 512
"""With fewer, one swap spoils every reading. With more, judging them takes minutes."""
WENNER, DIPOLE_DIPOLE = [0, 3, 1, 2], [1, 0, 2, 3]
"""Which of four electrodes, in their order along the line, are A, B, M and N. Both have k > 0."""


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
    live = _live(order, dead)
    across = _across_cables(live, cable) if cable else ()
    every = chain(_short_readings(live), _at_the_ends(live), across, _long_readings(live))
    return _first_few(np.array([*every]), READINGS_PER_ELECTRODE * len(live))


def wiring_test_for(spread: Survey, cable: int | None = None, dead: Sequence[int] = ()) -> IntArray:
    """Return what ``wiring_quadrupoles`` does, for the electrodes of a spread of any layout."""
    if spread.layout.kind == "line":
        return wiring_quadrupoles(spread.layout.order, cable, dead)
    live = _live(cable_order(spread), dead)
    cables = cables_of(spread, live, cable)
    in_turn = zip_longest(between_cables(spread, cables), _at_the_ends_of(cables))
    further = [each for each in chain(*in_turn) if each is not None]
    every = np.array([*_short_readings(live), *_at_the_ends(live), *further, *_long_readings(live)])
    return _first_few(every[are_strong(spread, every)], OFF_A_LINE * len(live))


def _live(order: IntArray, dead: Sequence[int]) -> IntArray:
    live = order[~np.isin(order, dead)]
    if not FEWEST_ELECTRODES <= len(live) <= MOST_ELECTRODES:
        limits = f"{FEWEST_ELECTRODES} to {MOST_ELECTRODES}"
        raise InputError(f"the wiring test needs {limits} working electrodes, not {len(live):,}")
    return np.asarray(live)


def _first_few(every: IntArray, most: float) -> IntArray:
    """Return the first distinct quadrupoles."""
    first = np.unique(quadrupole_keys(every).either_way, return_index=True)[1]
    return np.asarray(every[np.sort(first)[: int(most)]])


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
    That one is negative by design, which shows whether the meter and its export keep signs.
    """
    for places in ([1, 0, 3, 4], [5, 0, 1, 2]):
        yield from (live[places], live[::-1][places])


def _at_the_ends_of(cables: list[IntArray]) -> Iterator[IntArray]:
    """Yield readings that turn their sign if a cable's end is swapped with its neighbour."""
    for places in ([1, 0, 3, 4], [1, 0, 4, 5]):
        for cable in (each for each in cables if len(each) > places[-1]):
            yield from (cable[places], cable[::-1][places])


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
        start = int((turn * GOLDEN_RATIO) % 1 * (len(live) - 3 * spacing))
        yield live[start + spacing * np.arange(4)][DIPOLE_DIPOLE]


def places_of(survey: Survey) -> IntArray:
    """Return the place in the order, from 0, of each reading's A, B, M, N; -1 if it has none."""
    place, order = np.full(len(survey.positions), -1), cable_order(survey)
    place[order] = np.arange(len(order))
    return np.asarray(place[survey.quadrupoles])


def are_short(places: IntArray) -> BoolArray:
    """Return which readings use four neighbours, with at most two unused electrodes among them."""
    rank = np.searchsorted(np.unique(places), places)
    neighbours = (np.diff(np.sort(rank, axis=1), axis=1) == 1).all(axis=1)
    return np.asarray(neighbours & (np.ptp(places, axis=1) <= 5) & (places >= 0).all(axis=1))


class _Shapes(NamedTuple):
    """Which of a line's distinct quadrupoles have each shape that the wiring test uses."""

    rows: IntArray
    """The first reading of each quadrupole, in the order of measuring."""
    wenner: BoolArray
    dipole: BoolArray
    designed: BoolArray
    """These short readings, the long ones, and those at the ends."""
    has_ends: bool
    """Whether the lopsided reading is at both ends and nowhere between, as in no survey."""
    shares_injection: BoolArray
    """Whether a designed reading has the same A and B, as with a meter's spare channels."""
    fours: int
    """The number of short readings of each kind that a whole test has."""


def _shapes(survey: Survey) -> _Shapes | None:
    """Return the shapes of the readings, or None if the spread does not suit the test."""
    if not FEWEST_ELECTRODES <= len(cable_order(survey)) <= MOST_ELECTRODES:
        return None
    rows = np.sort(np.unique(quadrupole_keys(survey.quadrupoles).either_way, return_index=True)[1])
    rows = rows[survey.quadrupoles[rows].any(axis=1)]
    if min(len(rows), len(survey.used)) < FEWEST_ELECTRODES:
        return None
    places = places_of(survey)[rows]
    on_line, short = (places >= 0).all(axis=1), are_short(places)
    rank = np.searchsorted(np.unique(places[places >= 0]), places)
    (a, b), (m, n), last = np.sort(rank[:, :2]).T, np.sort(rank[:, 2:]).T, rank.max()
    nested, apart = (a < m) != (b < n), (b < m) | (n < a)
    at_an_end = (rank.min(axis=1) == 0) | (rank.max(axis=1) == last)
    lopsided = on_line & nested & (b - a == 5) & (n - m == 1) & ((m == a + 1) | (n == b - 1))
    long = apart & (np.minimum(b - a, n - m) > 1)
    fours = len(survey.used) - 3
    if survey.layout.kind != "line":  # Weak readings are left out, where a cable turns or jumps.
        live = np.intersect1d(cable_order(survey), survey.used)
        if len(live) < FEWEST_ELECTRODES:
            return None
        neighbours = np.lib.stride_tricks.sliding_window_view(live, 4)
        fours = min(are_strong(survey, neighbours[:, at]).sum() for at in (WENNER, DIPOLE_DIPOLE))
        long = apart
    designed = short | (on_line & (long | (at_an_end & (np.ptp(rank, axis=1) <= 5))))
    ends = lopsided & (((a == 0) & (m == 1)) | ((b == last) & (n == last - 1)))
    injection = a * (last + 1) + b
    return _Shapes(
        rows,
        short & nested,
        short & apart,
        designed,
        bool(ends.sum() == 2 and lopsided.sum() <= max(2, last // 8)),
        np.isin(injection, injection[designed]),
        fours,
    )


def _is_whole_test(shapes: _Shapes) -> bool:
    """Return whether a whole test is among the readings."""
    fewest = min(shapes.wenner.sum(), shapes.dipole.sum())
    return bool(shapes.has_ends and fewest >= thresholds.WIRING_WHOLE_SHARE * shapes.fours)


def is_wiring_test(survey: Survey) -> bool:
    """Return whether the readings are those of a wiring test, in any order and perhaps not all.

    They are if most are the shortest Wenner arrays and dipole-dipoles, with many of each, and few
    have a shape that the test lacks. A whole test may also have readings on spare channels.
    """
    if (shapes := _shapes(survey)) is None:
        return False
    shares = np.array([shapes.wenner.mean(), shapes.dipole.mean()])
    if _is_whole_test(shapes) and shapes.shares_injection.all():
        return bool(shares.sum() >= thresholds.WIRING_PADDED_SHARE)
    return bool(
        shares.sum() >= thresholds.WIRING_SHORT_SHARE
        and shares.min() >= thresholds.WIRING_EACH_SHARE
        and np.mean(~shapes.designed) <= thresholds.WIRING_FOREIGN_SHARE
    )


def length_of_leading_test(survey: Survey) -> int:
    """Return how many readings a wiring test has that comes before other readings, or else 0."""
    count = len(survey.used)
    if (shapes := _shapes(survey)) is None or count < FEWEST_ELECTRODES:
        return 0
    planned = len(wiring_quadrupoles(np.arange(1, min(count, MOST_ELECTRODES) + 1)))
    if survey.layout.kind != "line":
        if not (shapes.wenner.any() and shapes.dipole.any()):
            return 0
        planned = len(
            wiring_test_for(survey, dead=np.setdiff1d(cable_order(survey), survey.used).tolist())
        )
    if len(designed := shapes.rows[shapes.designed][:planned]) == 0:
        return 0
    length, rows = int(designed[-1]) + 1, np.arange(len(survey.readings))
    # A survey repeats some of the test's readings, and the readings on spare channels do not.
    if len(rows) - length < count or (len(shapes.rows) == len(rows) and is_wiring_test(survey)):
        return 0
    head = survey.select(rows < length)
    of_head = _shapes(head)
    is_test = of_head and _is_whole_test(of_head) and is_wiring_test(head)
    return length if is_test else 0


def has_signs(survey: Survey) -> bool:
    """Return False if the readings show, or their reader has found, that their signs were lost."""
    if any(SIGNS_MISSING in warning for warning in survey.warnings):
        return False
    measured = np.nan_to_num(survey.resistance) != 0
    return bool((survey.resistance < 0).any() or not (survey.k[measured] < 0).any())
