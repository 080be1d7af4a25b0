"""Maps of resistivity at chosen depths, from soundings that cover an area."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from lastlook.array_types import FloatArray
from lastlook.gps.frames import EARTH_RADIUS, system
from lastlook.gps.positions import WGS84
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Place
from lastlook.quality import Verdict
from lastlook.validation import in_range

CELLS = 80
"""Along the longer side of a map."""
NARROWEST = 0.1
"""The least width of an area, as a share of its length. Narrower soundings form a line."""
SAME_PLACE = 1.0
"""Metres within which a later sounding is a repeat of an earlier one, and replaces it."""
NEIGHBOURS = 12
NO_AREA = "maps need three TDEM or resistivity soundings with models and positions, not in one line"


@dataclass(frozen=True, eq=False)
class DepthMap:
    """The resistivity at one depth, interpolated between the soundings of one method.

    Distances are metres east and north of ``origin``.

    Attributes:
        depth: The depth below the ground, in metres.
        east: The edges of the cells, from west to east.
        north: The edges of the cells, from south to north.
        resistivity: In ohm-m, as (north, east). It is NaN where no sounding is near, or where the
            nearest one does not see this deep.
        results: The soundings that it is drawn from.
        points: A row for each of them: east, north, and its resistivity at this depth or NaN.
        origin: The south-west corner of the soundings, in their coordinate system.
    """

    depth: float
    east: FloatArray
    north: FloatArray
    resistivity: FloatArray
    results: tuple[SoundingResult, ...]
    points: FloatArray
    origin: Place


def _in_metres(places: Sequence[Place]) -> tuple[FloatArray, Place]:
    """Return metres east and north of the places' south-west corner, and that corner."""
    plan, crs = np.array([(place.x, place.y) for place in places]), places[0].crs
    corner, unit = plan.min(axis=0), np.ones(2)
    if crs == WGS84 or (crs and system(crs).is_geographic):
        unit = np.radians(EARTH_RADIUS) * np.array([np.cos(np.radians(plan[:, 1].mean())), 1])
    elif crs:
        unit *= system(crs).axis_info[0].unit_conversion_factor
    return (plan - corner) * unit, Place(float(corner[0]), float(corner[1]), crs=crs)


def _usual_gap(plan: FloatArray) -> float:
    """Return the median distance from a sounding to its nearest neighbour."""
    return float(np.median(scipy.spatial.KDTree(plan).query(plan, [2])[0]))


def _covers_an_area(plan: FloatArray) -> bool:
    if len(plan) < 3:
        return False
    centred = plan - plan.mean(axis=0)
    length, width = np.ptp(centred @ np.linalg.svd(centred, full_matrices=False)[2].T, axis=0)
    return bool(width > max(NARROWEST * length, _usual_gap(plan) / 2))


def _interpolated(plan: FloatArray, values: FloatArray, cells: FloatArray) -> FloatArray:
    """Return the weighted geometric mean of the values near each cell, by Shepard's weights.

    A cell is NaN if its nearest sounding has no value, or is further off than the usual gap.
    """
    gap = _usual_gap(plan)
    found = scipy.spatial.KDTree(plan).query(cells, min(NEIGHBOURS, len(plan)))
    distance, near = map(np.asarray, found)
    weights = np.maximum(1 / np.maximum(distance, 1e-6) - 1 / (2 * gap), 0) ** 2
    weights *= np.isfinite(values)[near]
    shown = (distance[..., 0] <= gap) & (weights[..., 0] > 0)
    total = np.sum(weights * np.nan_to_num(np.log(values))[near], axis=-1)
    return np.asarray(np.exp(total / np.where(shown, weights.sum(axis=-1), np.nan)))


def _usual_depths(results: Sequence[SoundingResult]) -> list[float]:
    """Return three round depths, down to about a third of the median depth of investigation."""
    reach = np.median([result.model.depth_of_investigation for result in results if result.model])
    return [float(f"{share * max(float(reach), 1):.1g}") for share in (0.03, 0.1, 0.3)]


def _value_at(result: SoundingResult, depth: float) -> float:
    assert result.model
    is_seen = depth <= result.model.depth_of_investigation
    return float(result.model.at(np.array([depth]))[0]) if is_seen else np.nan


def _maps_of(results: Sequence[SoundingResult], depths: Sequence[float]) -> list[DepthMap]:
    plan, origin = _in_metres([place for each in results if (place := each.sounding.place)])
    repeated = [earlier for earlier, _ in scipy.spatial.KDTree(plan).query_pairs(SAME_PLACE)]
    kept = np.setdiff1d(np.arange(len(plan)), repeated).astype(int)
    plan, members = plan[kept], tuple(results[index] for index in kept)
    if not _covers_an_area(plan):
        return []
    margin = _usual_gap(plan) / 2
    low, size = plan.min(axis=0) - margin, np.ptp(plan, axis=0) + 2 * margin
    step = size.max() / CELLS
    east, north = (low[i] + step * np.arange(np.ceil(size[i] / step - 1e-6) + 1) for i in (0, 1))
    cells = np.stack(np.meshgrid(east[:-1], north[:-1]), axis=-1) + step / 2
    maps = []
    for depth in depths or _usual_depths(members):
        values = np.array([_value_at(result, depth) for result in members])
        grid, points = _interpolated(plan, values, cells), np.column_stack([plan, values])
        maps.append(DepthMap(depth, east, north, grid, members, points, origin))
    return maps


def checked_depths(depths: Sequence[float]) -> list[float]:
    """Return the depths of maps in metres, each once. Raise ``InputError`` for one out of range."""
    in_range(len(depths), "the number of depths", 0, 24, "maps")
    for depth in depths:
        in_range(depth, "a map's depth", 0, 1e4, "m")
    return list(dict.fromkeys(map(float, depths)))


def depth_maps(results: Sequence[object], depths: Sequence[float] = ()) -> list[DepthMap]:
    """Map the resistivity at chosen depths, where soundings cover an area.

    Args:
        results: The results of ``check``. Those of TDEM and resistivity soundings are used, if they
            have a position and a model and are not unusable. Of repeats, the last is used.
        depths: Depths below the ground, in metres. By default three that most soundings see.

    Returns:
        A map for each depth, for each method and coordinate system. There is none for soundings
        that are fewer than three, or that form a line.

    Raises:
        InputError: If a depth is out of range.
    """
    depths = checked_depths(depths)
    groups: dict[tuple[str, str | None], list[SoundingResult]] = {}
    for result in results:
        if isinstance(result, SoundingResult) and (place := result.sounding.place):
            has_layers = result.model and result.model.quantity == "resistivity"
            if has_layers and result.verdict != Verdict.UNUSABLE:
                groups.setdefault((result.method, place.crs), []).append(result)
    return [each for group in groups.values() if len(group) > 2 for each in _maps_of(group, depths)]
