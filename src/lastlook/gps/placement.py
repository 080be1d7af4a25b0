"""Places each electrode: at its fix if that is better than the tape, else on the line's course."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.gps.best_match import Match, best_match
from lastlook.gps.course import align_in_plan, at_tape_spacing, simplest_course
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import Frame
from lastlook.gps.matching import listed
from lastlook.gps.positions import Positions
from lastlook.gps.tape import TAPE_ERROR, Marks, Tape, interpolate
from lastlook.inversion.robust import spread

Support = Callable[[FloatArray], float]
"""Takes x, y, z of all electrodes. Returns by how many standard deviations the readings prefer
these positions to the tape's.
"""
CONFIRMED, CONTRADICTED = 2.0, -3.0
PLAUSIBLE_SCATTER, MOST_PLAUSIBLE = 0.2, 0.7
"""The most scatter that a crew causes by avoiding obstacles, in spacings and in metres."""
ODD_GAP = 0.4
"""A gap that differs from the tape's by more than this fraction is reported."""


@dataclass(frozen=True, eq=False)
class Placement:
    """The positions of a line's electrodes in metres, and an ``account`` of how they were found."""

    ground: FloatArray
    """East, north and height of each electrode from number 1, in ``frame``."""
    mapped: FloatArray
    """The positions for maps, which include bends too uncertain for the geometric factors."""
    accuracy: FloatArray
    surveyed: BoolArray
    """Which electrodes are placed at their fix, and not interpolated."""
    course_only: bool
    has_heights: bool
    frame: Frame
    fixes: FloatArray
    """The points that were used, in ``frame``."""
    fix_accuracy: float
    remotes: FloatArray
    account: tuple[str, ...]
    warnings: tuple[str, ...]


def _at_each_electrode(marks: Marks, tape: Tape, values: FloatArray) -> FloatArray:
    """Interpolate values to each electrode: by a spline between close marks, else linearly."""
    along, first = np.unique(marks.along, return_index=True)
    values = values[first]
    result = interpolate(tape.along, along, values)
    if len(along) > 4 and np.median(np.diff(along)) < 2.5 * tape.spacing:
        inside = (tape.along > along[0]) & (tape.along < along[-1])
        spline = scipy.interpolate.Akima1DInterpolator(along, values, method="makima")
        result[inside] = spline(tape.along[inside])
    for end, inner, beyond in ((0, 1, tape.along < along[0]), (-1, -2, tape.along > along[-1])):
        slope = (values[end] - values[inner]) / (along[end] - along[inner])
        result[beyond] += np.outer(tape.along[beyond] - along[end], slope)
    return result


def _heights(marks: Marks, tape: Tape, precise: bool) -> FloatArray | None:
    """Return each electrode's height, or None if heights are absent or would give false relief."""
    known = np.isfinite(marks.points[:, 2])
    with_height = marks.select(known, "")
    if known.mean() < 0.75 or known.sum() < 2 or np.ptp(with_height.points[:, 2]) == 0:
        return None
    vertical = with_height.wobble[:, 2]
    wobble = float(np.sqrt(np.mean(vertical**2))) if len(vertical) else np.nan
    # Levelled heights are often added to a handheld's positions.
    levelled = wobble <= 2 * tape.good_enough and not marks.stated > tape.good_enough
    if levelled or (precise and not wobble > 0.4 * np.median(np.diff(with_height.along))):
        return _at_each_electrode(with_height, tape, with_height.points[:, 2:])[:, 0]
    return None


def _all_electrodes(line: FloatArray, tape: Tape) -> FloatArray:
    """Return all electrodes. Those off the line keep their nominal position relative to it."""
    ground = align_in_plan(tape.nominal, tape.points, line)
    ground[:, 2] += np.mean(line[:, 2] - tape.points[:, 2])
    ground[tape.order - 1] = line
    return ground


def _at_the_fixes(marks: Marks, tape: Tape) -> FloatArray:
    """Return the electrodes' positions on the assumption that the fixes are accurate."""
    heights = _heights(marks, tape, True)
    heights = tape.points[:, 2] if heights is None else heights
    plan = _at_each_electrode(marks, tape, marks.points[:, :2])
    line = np.column_stack([plan, heights]) if marks.tied else at_tape_spacing(plan, tape, heights)
    return _all_electrodes(line, tape)


def _noise(marks: Marks, tape: Tape) -> float:
    """Return the error of a fix in metres, from its stated accuracy and the observed scatter."""
    if not len(marks.wobble):
        return ACCURACY["plain"] if np.isnan(marks.stated) else marks.stated
    seen = float(np.sqrt(np.mean(marks.wobble[:, :2] ** 2)))
    return float(np.nanmax([seen, marks.stated, tape.good_enough]))


def _assumed(marks: Marks, tape: Tape) -> float:
    """Return the accuracy in metres of precise points that state none.

    It is that of RTK, unless they agree with the tape better than RTK could at a short spacing.
    """
    return float(np.fmin(ACCURACY["rtk-fixed"], max(marks.scatter, TAPE_ERROR * tape.spacing)))


def _on_the_course(
    marks: Marks, tape: Tape, support: Support
) -> tuple[FloatArray, FloatArray, str]:
    """Return the positions for k, the positions for maps, and a description of the course.

    A receiver's error drifts, which gives false bends. So a bend enters k only if the readings
    confirm it, or as a wide curve if it is too large for drift.
    """
    heights, noise = _heights(marks, tape, False), max(_noise(marks, tape), 1.0)
    taped = interpolate(marks.along, tape.along, tape.points)
    straight = align_in_plan(tape.points, taped, marks.points)
    if heights is not None:
        straight = at_tape_spacing(straight[:, :2], tape, heights)
    unbent = _all_electrodes(straight, tape)
    if (course := simplest_course(marks, tape, noise)) is None:
        return unbent, unbent.copy(), "is straight, as far as they show"
    sharp, *blurred, wide = (
        _all_electrodes(at_tape_spacing(course, tape, straight[:, 2], blur), tape)
        for blur in (0, noise, 2 * noise, tape.length / 5)
    )
    if support(best := max((sharp, *blurred), key=support)) > CONFIRMED:
        return best, best, "bends, and the readings show that too"
    aside = np.abs(align_in_plan(straight, straight, sharp[tape.order - 1]) - sharp[tape.order - 1])
    if aside.max() > 3 * max(noise, ACCURACY["plain"]) and support(wide) >= 0:
        return wide, sharp, "bends; k allows for its wide curve, and not for single corners"
    return unbent, sharp, "seems to bend, but the readings do not show it; k stays"


def _better_than_tape(marks: Marks, tape: Tape, told: bool, support: float) -> bool:
    """Return True if the fixes are better than the tape. ``told``: the user gave an accuracy."""
    if told or marks.stated <= tape.good_enough:
        return marks.stated <= 2 * tape.good_enough
    if support > CONFIRMED:
        return True
    if not np.isnan(marks.stated):
        return False
    if not marks.tied:
        smooth = spread(marks.wobble[:, :2]) < tape.good_enough
        return smooth and abs(marks.stretch - 1) * tape.length < 3 * tape.good_enough
    if marks.scatter <= tape.good_enough:
        return True
    dense = len(marks.along) > len(tape.order) / 2
    plausible = marks.scatter <= min(PLAUSIBLE_SCATTER * tape.spacing, MOST_PLAUSIBLE)
    return dense and plausible and support > CONTRADICTED


def _backwards(marks: Marks, tape: Tape, support: Support) -> str:
    """Return the evidence that the points run from the last electrode to the first, or ""."""
    forward, backward = (_at_the_fixes(each, tape) for each in (marks, marks.reversed(tape)))
    if support(backward) > CONFIRMED + 2 * max(support(forward), 0):
        return "the readings"
    misses = [np.std(each[:, 2] - tape.nominal[:, 2]) for each in (forward, backward)]
    return "the heights in the survey" if misses[1] < 0.3 * misses[0] - 0.01 else ""


def _odd_gaps(marks: Marks, tape: Tape) -> tuple[str, ...]:
    """Return a warning about gaps between electrodes that are far from the tape's, if any."""
    odd = np.flatnonzero(np.abs(marks.gaps - np.diff(marks.along)) > ODD_GAP * np.diff(marks.along))
    words = [
        "{}-{} is {:.2f} m".format(*tape.numbers_at(marks.along[i : i + 2]), marks.gaps[i])
        for i in odd[:5]
    ]
    more = f", and {len(odd) - 5} more" if len(odd) > 5 else ""
    return (f"gaps far from the tape's: {', '.join(words)}{more}",) if words else ()


def _place(positions: Positions, match: Match, tape: Tape, support: Support) -> Placement:
    """Place the electrodes from the points that were matched."""
    marks, warnings = match.marks, [*positions.warnings, *match.warnings]
    part = f", part {match.part.name}" if match.part.name != positions.name else ""
    frame = match.frame if match.part.has_plan else "heights only, so the line is taken as straight"
    account = [f"{positions.name}{part}: {frame}.", *marks.account]
    why = _backwards(marks, tape, support) if positions.reverse is None else ""
    if why or positions.reverse:
        marks = marks.reversed(tape)
        account.append("The points run from the last electrode to the first.")
    if why:
        warnings.append(f"{why} show that the line was surveyed backwards; --forward overrules")
    ground = mapped = _at_the_fixes(marks, tape)
    backing = support(ground)
    precise = _better_than_tape(marks, tape, positions.accuracy is not None, backing)
    surveyed = np.zeros(len(ground), dtype=bool)
    accuracy = np.full(len(ground), TAPE_ERROR * tape.spacing)
    noise = _noise(marks, tape)
    if precise:
        noise = marks.stated if marks.stated <= 2 * tape.good_enough else _assumed(marks, tape)
    if precise and marks.tied:
        place = tape.place_of(marks.along)
        at_mark = np.abs(tape.along[place] - marks.along) < 0.02 * tape.spacing
        surveyed[rows := tape.order[place[at_mark]] - 1] = True
        accuracy = np.maximum(accuracy, min(spread(marks.wobble), marks.scatter))
        accuracy[rows] = np.fmin(np.nan_to_num(marks.accuracy[at_mark], nan=noise), 3 * noise)
        if missing := tape.order[~surveyed[tape.order - 1]].tolist():
            account.append(f"Interpolated along the tape: {listed(missing)}.")
        account.append(f"Accuracy {noise:.2g} m{', assumed' if noise != marks.stated else ''}.")
        warnings += _odd_gaps(marks, tape)
    if precise and backing < CONTRADICTED:
        warnings.append(
            "the readings are smoother with the tape's positions than with these; check that the "
            "points are of this line, and that the values were not corrected before"
        )
    if not precise:
        ground, mapped, course = _on_the_course(marks, tape, support)
        known = len(marks.wobble) or not np.isnan(marks.stated)
        cause = f"scatter by about {noise:.2g} m" if known else "are few, and state no accuracy"
        warnings.append(
            f"the positions {cause}, which is worse than the tape at {tape.spacing:.3g} m spacing, "
            "so they give only the line's course and the tape's spacing is kept; if they are "
            "better than that, give --accuracy"
        )
        account.append(f"The course {course}.")
    has_heights = _heights(marks, tape, precise) is not None
    if not has_heights and np.nan_to_num(marks.points[:, 2]).any() and np.ptp(marks.points[:, 2]):
        account.append("Their heights are too rough to use.")
    remotes = match.remotes.copy()
    remotes[np.isnan(remotes[:, 2]) | (not has_heights), 2] = ground[:, 2].mean()
    return Placement(
        ground=ground,
        mapped=mapped,
        accuracy=accuracy,
        surveyed=surveyed,
        course_only=not precise,
        has_heights=has_heights,
        frame=match.frame,
        fixes=marks.points,
        fix_accuracy=noise,
        remotes=remotes,
        account=tuple(account),
        warnings=tuple(warnings),
    )


def place(positions: Positions, tape: Tape, support: Support = lambda _: 0.0) -> Placement:
    """Return the electrodes' positions. Raise ``InputError`` if the points do not fit."""
    try:
        return _place(positions, best_match(positions, tape), tape, support)
    except InputError as error:
        raise InputError(error.cause, positions.source or positions.name) from None
