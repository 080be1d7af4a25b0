"""Chooses the part of a file, the frame and the matching that agree best with the tape."""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.gps import labels
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import FOOT, Frame, frames_for, mercator_scale
from lastlook.gps.matching import MATCHERS, Found, without_blunders
from lastlook.gps.positions import Part, Positions
from lastlook.gps.tape import Marks, Tape, gaps_of
from lastlook.inversion.robust import spread

SHORTEST, LONGEST = 0.8, 1.15
"""The limits of surveyed over taped length. Cables lie slack more often than they stretch."""
WORTH_A_WARNING = 0.03
MOST_PARTS = 300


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
    def __init__(self, cause: str, stretch: float) -> None:
        super().__init__(cause)
        self.stretch = stretch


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
    remedies = [f"if the spacing was really {tape.spacing * stretch:.3g} m, give --spacing"]
    if frame.crs is None and abs(stretch / mercator_scale(frame.origin[1]) - 1) < 0.04:
        remedies.insert(0, "if these are Web Mercator coordinates, give --crs EPSG:3857")
    elif frame.crs is None and stretch < 1e-3:
        remedies = ["if these are degrees, give --crs EPSG:4326"]
    elif not marks.tied:
        remedies.insert(0, "the points must run from one end of the line to the other")
    else:
        remedies.insert(0, "check --crs, and that the points are of this line")
    message = (
        f"the surveyed line is {span * stretch:.4g} m long, and the tape's {span:.4g} m; "
        + "; ".join(remedies)
    )
    chord = gaps_of(marks.points[[0, -1], :2])[0] / span
    ratios = marks.gaps / np.maximum(np.diff(marks.along), 1e-9)
    # Electrodes set to the side of an even baseline lengthen the path, and unevenly.
    winds = marks.tied and chord < 1.05 and spread(ratios - stretch) > 0.03 and stretch < 1.6
    if stretch < SHORTEST - slack or (stretch > LONGEST + slack and not winds):
        raise _LengthError(message, stretch)
    return (message,)


def _remotes(part: Part, ground: FloatArray) -> FloatArray:
    """Return the positions of the remote electrodes B and N, or NaN where no label names one."""
    remotes = np.full((2, 3), np.nan)
    for label, point in zip(part.table["label"], ground, strict=True):
        if label and labels.is_remote(label):
            remotes[int(labels.is_potential(label) or np.isfinite(remotes[0, 0]))] = point
    return remotes


def _in_frame(part: Part, frame: Frame, tape: Tape, accuracy: float | None) -> Match:
    """Return the match from the first matcher that fits, with the part read in this frame."""
    ground, table = frame.ground(part), part.table
    stated = table["accuracy"].to_numpy() if accuracy is None else np.full(len(table), accuracy)
    found = Found(ground, stated, labels.numbers_of(part), table["chainage"].to_numpy())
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
    doubt = "either order of the axes fits the tape, and east was taken first; --axes settles it"
    return replace(first, warnings=(*first.warnings, doubt))


def _parts(positions: Positions) -> list[Part]:
    """Return the parts to try: the one that the user has named, or else all."""
    parts = [series for part in positions.parts for series in labels.series_of(part)]
    if positions.part is None:
        if len(parts) > MOST_PARTS:
            raise InputError(f"it has {len(parts):,} lines and tracks; name one with --gps-part")
        return parts
    wanted = labels.plain_name(positions.part)
    if chosen := [part for part in parts if labels.plain_name(part.name) == wanted]:
        return chosen
    raise InputError(f"it has no part called {positions.part!r}, only {_names(parts)}")


def _names(parts: list[Part]) -> str:
    names = list(dict.fromkeys(part.name for part in parts))
    return ", ".join(names[:12]) + (" and more" if len(names) > 12 else "")


def best_match(positions: Positions, tape: Tape) -> Match:
    """Return the part that fits the line, preferring one with its name, then labelled points.

    Raises ``InputError`` if no part fits, or if several fit equally well.
    """
    matches, problems = [], []
    parts = sorted(_parts(positions), key=lambda part: (part.kind != "points", -len(part.table)))
    for part in parts:
        try:
            matches.append(_in_any_frame(part, positions, tape))
        except InputError as problem:
            problems.append(problem)
    if not matches:
        among = f"none of its {len(parts)} parts fits. {parts[0].name}: " if len(parts) > 1 else ""
        raise InputError(among + problems[0].cause)
    line = labels.plain_name(tape.name)
    named = [m for m in matches if len(key := labels.plain_name(m.part.name)) > 1 and key in line]
    longest = max((len(match.part.name) for match in named), default=0)
    matches = [match for match in named if len(match.part.name) == longest] or matches

    def rank(match: Match) -> tuple[bool, bool]:
        return match.part.kind != "points", not match.marks.tied

    surest = [match for match in matches if rank(match) == min(map(rank, matches))]
    if len({labels.plain_name(match.part.name) for match in surest}) > 1:
        names = _names([match.part for match in surest])
        raise InputError(f"several parts fit this line; choose one with --gps-part: {names}")
    return surest[0]
