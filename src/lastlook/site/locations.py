"""Finds where each line and sounding lies, and puts them on one plan."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.layout import WIDEST_BEND
from lastlook.ert.position_correction import tape_of
from lastlook.ert.result import CheckResult
from lastlook.ert.spacing import MAP_COORDINATE
from lastlook.ert.survey import Survey
from lastlook.formats.positions.from_survey import embedded_positions
from lastlook.gps.frames import Frame, to_degrees
from lastlook.gps.placement import Placement, place
from lastlook.gps.positions import WGS84, Part, Positions
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Place
from lastlook.results import Result

System = Literal["degrees", "grid", "local"]
"""WGS 84 degrees, a map grid that is not named, or a crew's grid near the origin."""


@dataclass(frozen=True, eq=False)
class Location:
    """The points of one line or sounding.

    Attributes:
        system: What the coordinates are. Only those of one system can be compared.
        points: Rows of longitude and latitude, or of east and north in metres.
        is_path: Whether the points are a line's electrodes, in their order along it.
        accuracy: The usual error of a point in metres, or 0 if it is not known.
    """

    system: System
    points: FloatArray
    is_path: bool = False
    accuracy: float = 0.0


def _on_a_grid(points: FloatArray, is_path: bool = False, accuracy: float = 0.0) -> Location:
    is_far = np.abs(points).max() > MAP_COORDINATE
    return Location("grid" if is_far else "local", points, is_path, accuracy)


def drawn_rows(survey: Survey) -> IntArray:
    """Return the indices of the electrodes to draw, in their order if they form a line."""
    return survey.cable_order - 1


def placed_location(survey: Survey, positions: Positions, placement: Placement) -> Location | None:
    """Return the location of a survey's placed electrodes. Heights alone give none."""
    ground, frame = placement.mapped[drawn_rows(survey)], placement.frame
    is_path = survey.layout.kind == "line"
    accuracy = float(np.median(np.nan_to_num(placement.accuracy)))
    if frame.crs is not None:
        return Location("degrees", frame.degrees(ground), is_path, accuracy)
    has_plan = any(part.has_plan for part in positions.parts)
    return _on_a_grid(frame.on_map(ground) * frame.unit, is_path, accuracy) if has_plan else None


def _is_a_tape(points: FloatArray) -> bool:
    """Return True if the points run along the x axis, as every line does that was only taped."""
    return bool(np.abs(points[:, 1]).max() <= WIDEST_BEND / 2 * np.ptp(points[:, 0]))


def _line_location(result: CheckResult) -> Location | None:
    survey = result.survey
    if result.correction:
        if found := placed_location(
            survey, result.correction.positions, result.correction.placement
        ):
            return found
    elif positions := embedded_positions(survey):
        with suppress(InputError):
            return placed_location(survey, positions, place(positions, tape_of(survey)))
    points = survey.positions[1:][drawn_rows(survey), :2]
    if len(points) and not (result.correction or _is_a_tape(points)):
        return _on_a_grid(points, survey.layout.kind == "line")
    stamps = np.column_stack([survey.column("longitude"), survey.column("latitude")])
    if len(stamps := stamps[np.isfinite(stamps).all(axis=1)]):  # They are of the instrument.
        return Location("degrees", np.median(stamps, axis=0)[None])
    return None


def _sounding_location(station: Place | None) -> Location | None:
    if station is None:
        return None
    point = np.array([[station.x, station.y]])
    if station.crs is None:
        return _on_a_grid(point)
    with suppress(InputError):
        return Location("degrees", to_degrees(station.crs, point))
    return None


_found: WeakKeyDictionary[Result, Location | None] = WeakKeyDictionary()
"""The app describes its site again after every check, and matching points takes time."""


def location_of(result: Result) -> Location | None:
    """Return where a checked line or sounding lies, or None if that is not known."""
    if result not in _found:
        found = None
        if isinstance(result, CheckResult):
            found = _line_location(result)
        elif isinstance(result, SoundingResult):
            found = _sounding_location(result.sounding.place)
        _found[result] = found if found and np.isfinite(found.points).all() else None
    return _found[result]


def common_plan(locations: Sequence[Location | None]) -> tuple[System | None, list[FloatArray]]:
    """Return the system that most points have, and each location's east and north in metres.

    Degrees become metres from the first point. A location in another system gets no points.
    """
    counts = Counter[System]()
    for location in filter(None, locations):
        counts[location.system] += len(location.points)
    system = max(counts, key=counts.__getitem__, default=None)
    plans = [
        each.points if each and each.system == system else np.empty((0, 2)) for each in locations
    ]
    if system != "degrees":
        return system, plans
    every = np.vstack(plans)
    part = Part.of("site", "points", east=every[:, 0], north=every[:, 1])
    ground = Frame(WGS84, (every[0, 0], every[0, 1])).ground(part)[:, :2]
    return system, np.split(ground, np.cumsum([len(plan) for plan in plans])[:-1])
