"""Matches surveyed points to the tape: by label, by chainage, by order, or along a path.

Each matcher returns None if its method does not apply to the points.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.gps import tracks
from lastlook.gps.tape import FEWEST_FOR_SCATTER, Marks, Tape, distance_along, gaps_of
from lastlook.inversion.robust import spread

SAME_PLACE = 0.25
"""Points closer than this fraction of a spacing are at the same electrode."""
LEAST_COVER = 0.75
"""The fraction of the line that the points must span. Beyond them it is extended straight."""
MOST_LISTED = 8


@dataclass(frozen=True, eq=False)
class Found:
    """A part's points on the ground, in the file's order."""

    points: FloatArray
    accuracy: FloatArray
    number: FloatArray
    chainage: FloatArray
    notes: tuple[str, ...] = ()

    def take(self, rows: BoolArray | IntArray, note: str = "") -> "Found":
        """Return these rows, with a note on why if one is given."""
        columns = self.points, self.accuracy, self.number, self.chainage
        points, accuracy, number, chainage = (column[rows] for column in columns)
        return Found(points, accuracy, number, chainage, (*self.notes, *filter(None, [note])))

    def merged(self, runs: list[slice], *note: str) -> "Found":
        """Return the median point of each run."""
        columns = self.points, self.accuracy, self.number, self.chainage
        points, accuracy, number, chainage = (tracks.centres(column, runs) for column in columns)
        return Found(points, accuracy, number, chainage, (*self.notes, *note))

    def marks(self, along: FloatArray, note: str, tied: bool = True) -> Marks:
        """Return the points as marks at these distances in metres along the tape."""
        return Marks(along, self.points, self.accuracy, tied, (*self.notes, note))

    def __len__(self) -> int:
        return len(self.points)


def listed(numbers: Iterable[int], noun: str = "electrode") -> str:
    """Return numbers as a text such as "electrodes 3, 7-9"."""
    ordered = sorted(set(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda e: e[1] - e[0])]
    ranges = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    more = " and more" if len(ranges) > MOST_LISTED else ""
    return f"{noun}{'s' if len(ordered) > 1 else ''} {', '.join(ranges[:MOST_LISTED])}{more}"


def _covering(marks: Marks, tape: Tape) -> Marks:
    """Return the marks, or raise ``InputError`` if they span too little of the line."""
    if len(marks.along) < 2 or np.ptp(marks.along) < LEAST_COVER * tape.length:
        first, last = tape.numbers_at(marks.along[[0, -1]])
        raise InputError(
            f"too few points: they reach from electrode {first} to {last}, of a line of "
            f"{len(tape.order)}. Survey both ends"
        )
    return marks


def by_label(found: Found, tape: Tape) -> Marks | None:
    """Match points by the electrode numbers in their labels."""
    found = found.take(np.isfinite(found.number))
    if len(np.unique(found.number)) < 2:
        return None
    number, count = found.number.astype(int), len(tape.order)
    gaps = gaps_of(found.points[np.argsort(number)])
    even = gaps.max() < 1.6 * np.median(gaps)
    if even and len(np.unique(number)) == count <= np.ptp(number) > np.ptp(tape.order):
        # There is a point for each electrode, but the labels are a logger's running numbers.
        note = f"The {count} different labels were counted off as electrodes."
        found = found.take(number > -1, note)
        number = np.sort(tape.order)[np.unique(number, return_inverse=True)[1]]
    if np.ptp(number) == count - 1 and (shift := number.min() - tape.order.min()):
        found = found.take(number > -1, f"Label {number.min()} is electrode {tape.order.min()}.")
        number = number - shift
    on_line = np.isin(number, tape.order)
    if len(np.unique(number[on_line])) < 2:
        return None
    if not on_line.all():
        note = f"The line has no electrode for {listed(number[~on_line].tolist(), 'label')}."
        found, number = found.take(on_line, note), number[on_line]
    place = np.argsort(tape.order)[np.searchsorted(np.sort(tape.order), number)]
    # A point is surveyed again because the first was wrong.
    known, last, times = np.unique(place[::-1], return_index=True, return_counts=True)
    twice = tape.order[known[times > 1]].tolist()
    note = f"Surveyed more than once: {listed(twice)}. The last point counts." if twice else ""
    found = found.take(len(place) - 1 - last, note)
    return _covering(found.marks(tape.along[known], f"{len(known)} points matched by label."), tape)


def by_chainage(found: Found, tape: Tape) -> Marks | None:
    """Match points by their stated distance along the line, over the ground or horizontal."""
    found = found.take(np.isfinite(found.chainage))
    chainage, first = np.unique(found.chainage, return_index=True)
    if len(chainage) < 2:
        return None
    level = distance_along(tape.points[:, :2])
    starts = (tape.points[0, 0], 0.0, chainage[0])
    start, scale = min(
        ((start, scale) for start in starts for scale in (tape.along, level)),
        key=lambda way: np.abs(way[0] + way[1][[0, -1], None] - chainage).min(axis=1).sum(),
    )
    inside = np.abs(chainage - start - scale[-1] / 2) <= scale[-1] / 2 + SAME_PLACE * tape.spacing
    if inside.sum() < 2:
        return None
    along = np.interp(chainage[inside] - start, scale, tape.along)
    note = f"{inside.sum()} points matched by their distance along the line."
    return _covering(found.take(first[inside]).marks(along, note), tape)


def _without_strays(found: Found, tape: Tape) -> Found:
    """Leave out points far from all others, such as a base station or a remote electrode."""
    if len(found) < FEWEST_FOR_SCATTER:
        return found
    plan = found.points[:, :2]
    nearest = np.asarray(KDTree(plan).query(plan, k=3)[0])[:, 2]
    stray = nearest > max(8 * float(np.median(nearest)), 6 * tape.spacing)
    rows = listed((np.flatnonzero(stray) + 1).tolist(), "point")
    note = f"Rejected, far from the others: {rows}. A remote counts if its label says remote."
    return found.take(~stray, note) if stray.any() else found


def _in_line(found: Found, tape: Tape) -> Found:
    """Sort unordered points along the line, if their gaps then agree with the tape."""
    plan = found.points[:, :2] - found.points[:, :2].mean(axis=0)
    along = plan @ np.linalg.svd(plan, full_matrices=False)[2][0]
    order = np.argsort(along if along[0] < along[-1] else -along, kind="stable")
    gaps, before = gaps_of(found.points[order]), gaps_of(found.points)
    if spread(gaps / tape.spacing - 1) < 0.15 and before.sum() > 1.5 * gaps.sum():
        return found.take(order, "The points are in no order, and were sorted along the line.")
    return found


def _counted(found: Found, tape: Tape) -> Marks | None:
    """Match points by the whole spacings between them, which show doubled and skipped ones."""
    ratio = gaps_of(found.points) / tape.spacing
    steps = np.where(ratio < SAME_PLACE, 0, np.maximum(np.round(ratio), 1)).astype(int)
    if spread(ratio - steps) > 0.2 or not steps.any():
        return None
    count, fresh = len(tape.order), np.append(steps > 0, True)
    place = np.append(0, np.cumsum(steps))[fresh]
    rows = listed((np.flatnonzero(~fresh) + 1).tolist(), "point")
    found = found.take(fresh, "" if fresh.all() else f"Doubled, so left out: {rows}.")
    if len(found) == count:
        place = np.arange(count)
    elif len(found) > count and place[-1] == len(found) - 1:
        skip = int(np.clip(round(tape.points[0, 0] / tape.spacing), 0, len(found) - count))
        note = (
            f"There are {len(found)} points for {count} electrodes. Point {skip + 1} was taken "
            "for the first; label them if that is wrong."
        )
        found, place = found.take(skip + np.arange(count), note), np.arange(count)
    elif place[-1] < count - 1 and len(found) > max(FEWEST_FOR_SCATTER, place[-1] / 2):
        raise InputError(
            f"too few points: {len(found)} different ones for {count} electrodes, and it cannot "
            "be told which end is missing. Label them with electrode numbers"
        )
    elif place[-1] != count - 1:
        return None
    return found.marks(tape.along[place], f"{len(found)} points matched by their order.")


def by_order(found: Found, tape: Tape) -> Marks | None:
    """Match points to electrodes in the order in which they were surveyed."""
    count = len(tape.order)
    if len(found) != count:
        found = _without_strays(found, tape)
    found = _in_line(found, tape)
    doubled = (gaps_of(found.points) < SAME_PLACE * tape.spacing).any()
    if (doubled or len(found) != count) and (marks := _counted(found, tape)):
        return marks
    if len(found) == count:
        return found.marks(tape.along, f"{count} points matched by their order.")
    return None


def by_stops(found: Found, tape: Tape) -> Marks | None:
    """Match the places where a track stops to electrodes, in their order."""
    runs = tracks.stops(found.points, tape.spacing)
    if len(runs) < LEAST_COVER * len(tape.order):
        return None
    return by_order(found.merged(runs, f"The track stops {len(runs)} times."), tape)


def along_path(found: Found, tape: Tape) -> Marks | None:
    """Spread the tape's length evenly along the path through the points."""
    found, count = _without_strays(found, tape), len(found)
    if count >= max(FEWEST_FOR_SCATTER, len(tape.order) / 2):
        found = found.merged(tracks.thinned(found.points, tape.spacing))
    found = found.take(np.append(True, gaps_of(found.points[:, :2]) > 1e-3 * tape.spacing))
    if len(found) < 2:
        raise InputError("too few points: a line needs two different ones, at its ends")
    along = distance_along(found.points[:, :2])
    note = f"Electrodes were set by the tape along the path of {count:,} points."
    return found.marks(along * tape.length / along[-1], note, tied=False)


Matcher = Callable[[Found, Tape], Marks | None]
MATCHERS: dict[str, tuple[Matcher, ...]] = {
    "points": (by_label, by_chainage, by_order, along_path),
    "track": (by_stops, by_order, along_path),
    "path": (by_order, along_path),
}
"""The matchers for each kind of part, the most reliable first."""


def without_blunders(marks: Marks, tape: Tape) -> Marks:
    """Leave out single points that are far off, doubled, or far poorer than the others."""
    if not marks.tied or len(marks.along) < FEWEST_FOR_SCATTER:
        return marks
    poor = marks.accuracy > tape.good_enough
    if 0 < poor.mean() <= 1 / 3 and marks.stated <= tape.good_enough:
        numbers = listed(tape.numbers_at(marks.along[poor]))
        marks = marks.select(~poor, f"Rejected, with a poorer fix than the tape: {numbers}.")
    taped = np.diff(marks.along)
    excess = marks.gaps - taped * np.median(marks.gaps / np.maximum(taped, 1e-9))
    long = excess > max(1.5 * float(np.median(marks.gaps)), 5 * spread(excess))
    wrong = np.append(not long[1], long) & np.append(long, not long[-2])
    if marks.scatter < 0.15 * tape.spacing:
        misfit = np.append(0, np.abs(excess)) + np.append(np.abs(excess), 0)
        for first in np.flatnonzero((marks.gaps < 0.05 * taped) & (taped > 0.5 * tape.spacing)):
            wrong[first + (misfit[first + 1] >= misfit[first])] = True
    if not wrong.any() or wrong.mean() > 1 / 3:
        return marks
    numbers = listed(tape.numbers_at(marks.along[wrong]))
    return marks.select(~wrong, f"Rejected, as the tape cannot reach there: {numbers}.")
