"""Chooses the part of a file, the frame and the matching that agree best with the tape."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.gps import labels
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import FOOT, Frame, frames_for, mercator_scale
from lastlook.gps.matching import MATCHERS, Found, without_blunders
from lastlook.gps.positions import Part, Positions
from lastlook.gps.tape import FEWEST_FOR_SCATTER, Marks, Tape, gaps_of
from lastlook.inversion.robust import spread

SHORTEST, LONGEST = 0.8, 1.15
"""The limits of surveyed over taped length. Cables lie slack more often than they stretch."""
WORTH_A_WARNING = 0.03
MOST_PARTS = 300
USUAL_SPACINGS = np.outer([0.1, 1, 10], [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8]).ravel()
"""The spacings in metres that crews lay out."""


@dataclass(frozen=True, eq=False)
class Match:
    """One part of a file, in one frame, matched to the tape."""

    part: Part
    frame: Frame
    marks: Marks
    remotes: FloatArray
    """Where the remote B and the remote N stand; NaN if they were not surveyed."""
    warnings: tuple[str, ...] = ()

    @property
    def misfit(self) -> float:
        """The summed difference between surveyed and taped gaps, relative to the length."""
        taped = np.diff(self.marks.along)
        return float(np.abs(self.marks.gaps - taped).sum() / taped.sum())


class _LengthError(InputError):
    def __init__(self, finding: str, remedies: list[str], stretch: float) -> None:
        super().__init__("; ".join([finding, *remedies]))
        self.finding, self.stretch = finding, stretch


def _is_another_spacing(marks: Marks, tape: Tape) -> bool:
    """Return True if the points look like this line, laid out at another spacing.

    Some spacing makes any path as long as the tape. The evidence is that every gap is stretched
    alike, or else that the path is straight and the spacing is a usual one.
    """
    ratios = marks.gaps / np.maximum(np.diff(marks.along), 1e-9) / marks.stretch
    is_even = np.mean(np.abs(ratios - 1) < 0.25) >= 0.9 and ratios.max() < 2
    if marks.tied and len(ratios) >= FEWEST_FOR_SCATTER and is_even:
        return True
    chord = gaps_of(marks.points[[0, -1], :2])[0] / np.ptp(marks.along) / marks.stretch
    is_usual = np.abs(tape.spacing * marks.stretch / USUAL_SPACINGS - 1).min() < WORTH_A_WARNING
    return bool(chord > 0.9 and is_usual and (is_even or len(ratios) >= FEWEST_FOR_SCATTER))


def _against_the_tape(marks: Marks, tape: Tape, frame: Frame) -> tuple[str, ...]:
    """Return a warning if surveyed and taped length differ a little, and raise if by much."""
    stretch, span = marks.stretch, float(np.ptp(marks.along))
    # The slow drift of poor fixes is far larger than their scatter from one to the next.
    drift = min(4 * marks.noise, ACCURACY["plain"]) * (marks.noise > 3 * tape.good_enough)
    noise = np.fmax(max(marks.noise, drift), marks.stated)
    slack = min(4 * float(noise) / span / max(stretch, 1), 0.3)
    if abs(stretch - 1) <= WORTH_A_WARNING + slack:
        return ()
    if stretch == 0:
        raise InputError("too few points: they are all at one place")
    remedies = []
    if abs(stretch / FOOT - 1) < 0.012:
        remedies.append("their ratio is that of a foot to a metre, so check the units of both")
    elif _is_another_spacing(marks, tape):
        remedies.append(f"if the spacing was really {tape.spacing * stretch:.3g} m, give --spacing")
    if frame.crs is None and abs(stretch / mercator_scale(frame.origin[1]) - 1) < 0.04:
        remedies = ["if these are Web Mercator coordinates, give --crs EPSG:3857"]
    elif frame.crs is None and stretch < 1e-3:
        remedies = ["if these are degrees, give --crs EPSG:4326"]
    elif not marks.tied:
        remedies.insert(0, "the points must be of this line alone, from one end to the other")
    else:
        remedies.insert(0, "check --crs, and that the points are of this line")
    finding = f"the surveyed line is {span * stretch:.4g} m long, and the tape's {span:.4g} m"
    chord = gaps_of(marks.points[[0, -1], :2])[0] / span
    ratios = marks.gaps / np.maximum(np.diff(marks.along), 1e-9)
    # Electrodes set to the side of an even baseline lengthen the path, and unevenly.
    winds = marks.tied and chord < 1.05 and spread(ratios - stretch) > 0.03 and stretch < 1.6
    if stretch < SHORTEST - slack or (stretch > LONGEST + slack and not winds):
        raise _LengthError(finding, remedies, stretch)
    return ("; ".join([finding, *remedies]),)


def _remotes(part: Part, ground: FloatArray) -> FloatArray:
    """Return the positions of the remote electrodes B and N, or NaN where no label names one."""
    remotes = np.full((2, 3), np.nan)
    for label, point in zip(part.table["label"], ground, strict=True):
        if label and labels.is_remote(label):
            remotes[int(labels.is_potential(label) or np.isfinite(remotes[0, 0]))] = point
    return remotes


def _straight_profile(profile: FloatArray, tape: Tape) -> tuple[FloatArray, FloatArray]:
    """Return a straight line's points and their chainages, from rows of distance, 0 and height.

    The distances run over the ground, as a tape does, unless they fit only as horizontal ones.
    """
    order = np.argsort(profile[:, 0], kind="stable")
    steps, rises = np.nan_to_num(np.diff(profile[order][:, [0, 2]], axis=0)).T
    over_ground, horizontal = (
        abs(each.sum() / tape.length - 1) for each in (steps, np.hypot(steps, rises))
    )
    points, chainage, start = profile.copy(), profile[:, 0].copy(), profile[order[0], 0]
    if horizontal < min(over_ground, 0.005) or (np.abs(rises) > steps).any():
        chainage[order[1:]] = start + np.cumsum(np.hypot(steps, rises))
    else:
        points[order[1:], 0] = start + np.cumsum(np.sqrt(steps**2 - rises**2))
    return points, chainage


def _in_frame(part: Part, frame: Frame, tape: Tape, accuracy: float | None) -> Match:
    """Return the match from the first matcher that fits, with the part read in this frame."""
    ground, table = frame.ground(part), part.table
    chainage = table["chainage"].to_numpy()
    if not part.has_plan:
        ground, chainage = _straight_profile(ground, tape)
    stated = table["accuracy"].to_numpy() if accuracy is None else np.full(len(table), accuracy)
    found = Found(ground, stated, labels.numbers_of(part), chainage)
    remote = np.array([bool(label) and labels.is_remote(label) for label in table["label"]])
    found = found.take(~remote & np.isfinite(ground[:, :2]).all(axis=1))
    if len(found) < 2:
        raise InputError("too few points: a line needs two, at its ends")
    problems: list[InputError] = []
    for matcher in MATCHERS[part.kind]:
        try:
            if marks := matcher(found, tape):
                marks = without_blunders(marks, tape)
                warnings = _against_the_tape(marks, tape, frame)
                if not marks.tied and part.kind == "points" and (first := table["label"].iat[0]):
                    note = f"The path begins at {first}."
                    marks = replace(marks, account=(*marks.account, note))
                return Match(part, frame, marks, _remotes(part, ground), warnings)
        except _LengthError as problem:
            problems.append(problem)
            if marks and marks.tied and len(marks.along) > len(tape.order) / 2:
                break  # With a point for each electrode, do not go on to treat them as a path.
        except InputError as problem:
            problems.append(problem)
            if len(found) > len(tape.order) / 2:
                break
    raise problems[0]


def _in_any_frame(part: Part, positions: Positions, tape: Tape) -> Match:
    """Return the match in the order of axes, and the unit, that fit the tape best."""
    matches = []
    problems: list[InputError] = []
    for frame in frames_for(part, positions.crs, positions.axes):
        try:
            matches.append(_in_frame(part, frame, tape, positions.accuracy))
        except InputError as problem:
            in_feet = isinstance(problem, _LengthError) and abs(problem.stretch * FOOT - 1) < 0.012
            if in_feet and frame.crs is None:
                match = _in_frame(part, replace(frame, unit=FOOT), tape, positions.accuracy)
                warning = "the positions fit the tape as feet, and were taken so"
                return replace(match, warnings=(warning,))
            problems.append(problem)
    if not matches:
        raise problems[0]
    first, other = matches[0], matches[-1]
    margin = 0.03 if part.named_axes else 0.001
    if other.misfit < 0.6 * first.misfit - margin or len(other.warnings) < len(first.warnings):
        return other
    if other is first or part.named_axes or first.misfit < 0.6 * other.misfit - margin:
        return first
    taken = (
        "X was taken as north, as in this system"
        if first.frame.exchanged
        else "east was taken first"
    )
    doubt = f"either order of the axes fits the tape, and {taken}; --axes settles it"
    return replace(first, warnings=(*first.warnings, doubt))


def _candidates(part: Part, is_wanted: Callable[[str], bool]) -> list[Part]:
    """Return a part's series. If these hold few of its points, return it and the wanted ones."""
    series = labels.series_of(part)

    def count(each: Part) -> int:
        return sum(not labels.is_remote(label) for label in each.table["label"])

    if series and sum(map(count, series)) >= count(part) / 2:
        return series
    return [part, *(each for each in series if is_wanted(each.name) and each.name != part.name)]


def _lines(positions: Positions, is_wanted: Callable[[str], bool]) -> list[Part]:
    """Return the file's lines, tracks and paths. A series in a named line has both names."""
    parts = []
    for part in positions.parts:
        found = _candidates(part, is_wanted)
        if part.name != positions.name and part.kind == "points":
            found = [
                each
                if each.name == part.name
                else replace(each, name=f"{part.name} {each.name}" if found[1:] else part.name)
                for each in found
            ]
        parts += found
    return parts


def _parts(positions: Positions, line: str) -> list[Part]:
    """Return the parts to try: the one that the user has named, or else all that may be the line.

    If a part has the line's name, other named parts of its kind are other lines.
    """
    if positions.part is not None:
        wanted = labels.plain_name(positions.part)
        parts = _lines(positions, lambda name: labels.plain_name(name) == wanted)
        if chosen := [part for part in parts if labels.plain_name(part.name) == wanted]:
            return chosen
        raise InputError(f"it has no part called {positions.part!r}, only {_names(parts)}")
    parts = _lines(positions, lambda name: labels.names_line(name, line))
    named = _named(parts, line)
    kinds = {part.kind for part in named}
    parts = [p for p in parts if p in named or p.kind not in kinds or p.name == positions.name]
    if len(parts) > MOST_PARTS:
        raise InputError(f"it has {len(parts):,} lines and tracks; name one with --gps-part")
    return parts


def _named(parts: list[Part], line: str) -> list[Part]:
    """Return the parts that have the longest name that is in the line's name."""
    named = [part for part in parts if labels.names_line(part.name, line)]
    longest = max((len(labels.plain_name(part.name)) for part in named), default=0)
    return [part for part in named if len(labels.plain_name(part.name)) == longest]


def _names(parts: list[Part]) -> str:
    names = list(dict.fromkeys(part.name for part in parts))
    return ", ".join(names[:12]) + (" and more" if len(names) > 12 else "")


def _no_fit(positions: Positions, problems: dict[Part, InputError], line: str) -> InputError:
    """Return the error for a file in which nothing fits, about the line's part if it has one."""
    parts = list(problems)
    named = _named(parts, line)
    part = (named or parts)[0]
    problem, every = problems[part], _lines(positions, lambda _: False)
    if len(every) == 1:
        return InputError(problem.cause)
    if named or len(parts) == 1:
        others = "" if positions.part else f". --gps-part chooses among {_names(every)}"
        return InputError(f"part {part.name}: {problem.cause}{others}")
    # Some spacing makes any line fit, so none is suggested until the part is known.
    cause = problem.finding if isinstance(problem, _LengthError) else problem.cause
    return InputError(
        f"none of its {len(parts)} parts fits, or is named like {line}. {part.name}: {cause}. "
        f"Choose this line's part with --gps-part: {_names(parts)}"
    )


def _is_rival(part: Part, best: Part) -> bool:
    """Return True if a part looks like another line, and not like a few benchmarks."""
    is_as_large = 2 * len(part.table) >= len(best.table)
    return part.kind == best.kind == "points" and part.name != best.name and is_as_large


def best_match(positions: Positions, tape: Tape) -> Match:
    """Return the part that fits the line, preferring one with its name, then labelled points.

    Raises ``InputError`` if no part fits, or if several fit equally well.
    """
    matches, problems = [], {}
    parts = _parts(positions, tape.name)
    for part in sorted(parts, key=lambda part: (part.kind != "points", -len(part.table))):
        try:
            matches.append(_in_any_frame(part, positions, tape))
        except InputError as problem:
            problems[part] = problem
    if not matches:
        raise _no_fit(positions, problems, tape.name)
    named = _named([match.part for match in matches], tape.name)
    matches = [match for match in matches if match.part in named] or matches

    def rank(match: Match) -> tuple[bool, bool]:
        return match.part.kind != "points", not match.marks.tied

    surest = [match for match in matches if rank(match) == min(map(rank, matches))]
    best = surest[0]
    rivals = [part for part in parts if _is_rival(part, best.part)]
    fitting = {match.part for match in matches if match in surest or match.part in rivals}
    if len({labels.plain_name(part.name) for part in fitting}) > 1:
        names = _names([part for part in parts if part in fitting])
        raise InputError(f"several parts fit this line; choose one with --gps-part: {names}")
    if named or not rivals:
        return best
    doubt = (
        f"no part is named like {tape.name}, and {best.part.name} was taken because it fits the "
        f"tape best; --gps-part chooses another: {_names(rivals)}"
    )
    return replace(best, warnings=(*best.warnings, doubt))
