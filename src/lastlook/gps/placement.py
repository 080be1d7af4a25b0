"""Where each electrode stands: at its fix where that beats the tape, else on the line's course."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.gps.best_match import Match, best_match
from lastlook.gps.course import at_tape_spacing, moved_onto, simplest_course
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import Frame
from lastlook.gps.matching import listed
from lastlook.gps.positions import Positions
from lastlook.gps.tape import TAPE_ERROR, Marks, Tape, deviation

Support = Callable[[FloatArray], float]
"""For x, y, z of every electrode: by how many deviations the readings prefer them to the tape."""
CONFIRMED, CONTRADICTED = 2.0, -3.0
PLAUSIBLE_SCATTER, MOST_PLAUSIBLE = 0.2, 0.7
"""In spacings, and in metres: what a crew that dodges stones can cause. More is the receiver's."""
ODD_GAP = 0.4


@dataclass(frozen=True, eq=False)
class Placement:
    ground: FloatArray
    """East, north and height of each electrode from number 1, in ``frame``."""
    mapped: FloatArray
    """The same, but with bends that are too doubtful for k."""
    accuracy: FloatArray
    surveyed: BoolArray
    """It stands at its own fix."""
    course_only: bool
    has_heights: bool
    frame: Frame
    fixes: FloatArray
    """The points that were used, in ``frame``."""
    fix_accuracy: float
    remotes: FloatArray
    account: tuple[str, ...]
    warnings: tuple[str, ...]


def _through(marks: Marks, tape: Tape, values: FloatArray) -> FloatArray:
    """Values at each electrode. Close marks show a curve, and distant ones only corners."""
    along, first = np.unique(marks.along, return_index=True)
    values = values[first]
    result = np.column_stack([np.interp(tape.along, along, column) for column in values.T])
    if len(along) > 4 and np.median(np.diff(along)) < 2.5 * tape.spacing:
        inside = (tape.along > along[0]) & (tape.along < along[-1])
        result[inside] = scipy.interpolate.Akima1DInterpolator(along, values, method="makima")(
            tape.along[inside]
        )
    for end, inner, beyond in ((0, 1, tape.along < along[0]), (-1, -2, tape.along > along[-1])):
        slope = (values[end] - values[inner]) / (along[end] - along[inner])
        result[beyond] += np.outer(tape.along[beyond] - along[end], slope)
    return result


def _heights(marks: Marks, tape: Tape, precise: bool) -> FloatArray | None:
    """None if they are absent, or would put false relief under the line."""
    known = np.isfinite(marks.points[:, 2])
    own = marks.select(known, "")
    if known.mean() < 0.75 or known.sum() < 2 or np.ptp(own.points[:, 2]) == 0:
        return None
    wobble = float(np.sqrt(np.mean(own.wobble[:, 2] ** 2))) if len(own.wobble) else np.nan
    # Levelled heights are often added to a handheld's positions.
    levelled = wobble <= 2 * tape.good_enough and not marks.stated > tape.good_enough
    if levelled or (precise and not wobble > 0.4 * np.median(np.diff(own.along))):
        return _through(own, tape, own.points[:, 2:])[:, 0]
    return None


def _whole(line: FloatArray, tape: Tape) -> FloatArray:
    """Electrodes off the line go where the instrument has them from it."""
    ground = moved_onto(tape.nominal, tape.points, line)
    ground[:, 2] += np.mean(line[:, 2] - tape.points[:, 2])
    ground[tape.order - 1] = line
    return ground


def _at_the_fixes(marks: Marks, tape: Tape) -> FloatArray:
    heights = _heights(marks, tape, True)
    heights = tape.points[:, 2] if heights is None else heights
    plan = _through(marks, tape, marks.points[:, :2])
    line = np.column_stack([plan, heights]) if marks.tied else at_tape_spacing(plan, tape, heights)
    return _whole(line, tape)


def _noise(marks: Marks, tape: Tape) -> float:
    if not len(marks.wobble):
        return ACCURACY["plain"] if np.isnan(marks.stated) else marks.stated
    seen = float(np.sqrt(np.mean(marks.wobble[:, :2] ** 2)))
    return float(np.nanmax([seen, marks.stated, tape.good_enough]))


def _on_the_course(
    marks: Marks, tape: Tape, support: Support
) -> tuple[FloatArray, FloatArray, str]:
    """The electrodes for k, those for the map, and words on the course.

    A receiver's error drifts, and draws bends that are not there. So a bend enters k only if the
    readings show it too, or as a wide curve where no drift could have drawn it.
    """
    heights, noise = _heights(marks, tape, False), max(_noise(marks, tape), 1.0)
    taped = np.column_stack([np.interp(marks.along, tape.along, axis) for axis in tape.points.T])
    straight = moved_onto(tape.points, taped, marks.points)
    if heights is not None:
        straight = at_tape_spacing(straight[:, :2], tape, heights)
    if (course := simplest_course(marks, tape, noise)) is None:
        return _whole(straight, tape), _whole(straight, tape), "is straight, as far as they show"
    sharp, *blurred, wide = (
        _whole(at_tape_spacing(course, tape, straight[:, 2], blur), tape)
        for blur in (0, noise, 2 * noise, tape.length / 5)
    )
    if support(best := max((sharp, *blurred), key=support)) > CONFIRMED:
        return best, best, "bends, and the readings show that too"
    aside = np.abs(moved_onto(straight, straight, sharp[tape.order - 1]) - sharp[tape.order - 1])
    if aside.max() > 3 * max(noise, ACCURACY["plain"]) and support(wide) >= 0:
        return wide, sharp, "bends; k allows for its wide curve, and not for single corners"
    return _whole(straight, tape), sharp, "seems to bend, but the readings do not show it; k stays"


def _beat_the_tape(marks: Marks, tape: Tape, told: bool, support: float) -> bool:
    if told or marks.stated <= tape.good_enough:
        return marks.stated <= 2 * tape.good_enough
    if support > CONFIRMED:
        return True
    if not np.isnan(marks.stated):
        return False
    if not marks.tied:
        smooth = deviation(marks.wobble[:, :2]) < tape.good_enough
        return smooth and abs(marks.stretch - 1) * tape.length < 3 * tape.good_enough
    if marks.scatter <= tape.good_enough:
        return True
    dense = len(marks.along) > len(tape.order) / 2
    plausible = marks.scatter <= min(PLAUSIBLE_SCATTER * tape.spacing, MOST_PLAUSIBLE)
    return dense and plausible and support > CONTRADICTED


def _backwards(marks: Marks, tape: Tape, support: Support) -> str:
    """What shows that the points run from the last electrode to the first, if anything."""
    forward, backward = (_at_the_fixes(each, tape) for each in (marks, marks.reversed(tape)))
    if support(backward) > CONFIRMED + 2 * max(support(forward), 0):
        return "the readings"
    misses = [np.std(each[:, 2] - tape.nominal[:, 2]) for each in (forward, backward)]
    return "the heights in the survey" if misses[1] < 0.3 * misses[0] - 0.01 else ""


def _odd_gaps(marks: Marks, tape: Tape) -> tuple[str, ...]:
    odd = np.flatnonzero(np.abs(marks.gaps - np.diff(marks.along)) > ODD_GAP * np.diff(marks.along))
    words = [
        "{}-{} is {:.2f} m".format(*tape.numbers_at(marks.along[i : i + 2]), marks.gaps[i])
        for i in odd[:5]
    ]
    more = f", and {len(odd) - 5} more" * (len(odd) > 5)
    return (f"gaps far from the tape's: {', '.join(words)}{more}",) if words else ()


def _place(positions: Positions, match: Match, tape: Tape, support: Support) -> Placement:
    marks, warnings = match.marks, [*positions.warnings, *match.warnings]
    part = f", part {match.part.name}" * (match.part.name != positions.name)
    account = [f"{positions.name}{part}: {match.frame}.", *marks.account]
    why = _backwards(marks, tape, support) if positions.reverse is None else ""
    if why or positions.reverse:
        marks = marks.reversed(tape)
        account.append("The points run from the last electrode to the first.")
    if why:
        warnings.append(f"{why} show that the line was surveyed backwards; --forward overrules")
    ground = mapped = _at_the_fixes(marks, tape)
    backing = support(ground)
    precise = _beat_the_tape(marks, tape, positions.accuracy is not None, backing)
    surveyed = np.zeros(len(ground), dtype=bool)
    accuracy = np.full(len(ground), TAPE_ERROR * tape.spacing)
    noise = _noise(marks, tape)
    if precise:
        noise = marks.stated if marks.stated <= 2 * tape.good_enough else ACCURACY["rtk-fixed"]
    if precise and marks.tied:
        place = tape.place_of(marks.along)
        own = np.abs(tape.along[place] - marks.along) < 0.02 * tape.spacing
        surveyed[rows := tape.order[place[own]] - 1] = True
        accuracy = np.maximum(accuracy, min(deviation(marks.wobble), marks.scatter))
        accuracy[rows] = np.fmin(np.nan_to_num(marks.accuracy[own], nan=noise), 3 * noise)
        if missing := tape.order[~surveyed[tape.order - 1]].tolist():
            account.append(f"Interpolated along the tape: {listed(missing)}.")
        account.append(f"Accuracy {noise:.2g} m{', assumed' * (noise != marks.stated)}.")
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
        *(
            ground,
            mapped,
            accuracy,
            surveyed,
            not precise,
            has_heights,
            match.frame,
            marks.points,
            noise,
        ),
        *(remotes, tuple(account), tuple(warnings)),
    )


def place(positions: Positions, tape: Tape, support: Support = lambda _: 0.0) -> Placement:
    try:
        return _place(positions, best_match(positions, tape), tape, support)
    except InputError as error:
        raise InputError(error.cause, positions.source or positions.name) from None
