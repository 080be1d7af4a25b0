"""Converts a file's coordinates to metres on the ground, and back."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.gps.positions import AXES, WGS84, Part

if TYPE_CHECKING:
    from pyproj import CRS, Geod, Transformer

EARTH_RADIUS = 6_378_137.0
FOOT = 0.3048
AREA_MARGIN = 4.0
"""Degrees allowed beyond a system's area of use. Some countries extend one UTM zone widely."""
WIDEST_DEGREES = 0.5
"""Coordinates that span no more than this are degrees, since no line is so short in metres."""


@cache
def system(name: str) -> "CRS":
    """Return the coordinate system with this name or code, or raise ``InputError``."""
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        crs = pyproj.CRS.from_user_input(name.strip())
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(
            f"unknown coordinate system {name[:60]!r}; give --crs an EPSG code, such as EPSG:32634"
        ) from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{crs.name} is no map system; give --crs a projected or geographic one")
    return crs


@cache
def _to_wgs84(name: str) -> "Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(system(name).to_2d(), WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{system(name).name} cannot be tied to WGS 84; check --crs") from None


@cache
def _ellipsoid() -> "Geod":
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def to_degrees(crs: str, plan: FloatArray) -> FloatArray:
    """Return WGS 84 longitude and latitude, which are infinite for points outside the system."""
    if crs == WGS84:
        return plan
    return np.column_stack(_to_wgs84(crs).transform(*plan.T.tolist()))


def lengths(degrees: FloatArray) -> FloatArray:
    """Return the geodesic distance in metres from each point (longitude, latitude) to the next."""
    return np.array(_ellipsoid().inv(*degrees[:-1].T.tolist(), *degrees[1:].T.tolist())[2])


def _in_system(part: Part, crs: str | None) -> FloatArray:
    """Return the plan in the system's own unit, if the file states one that may differ."""
    if crs is None or part.plan_unit is None or system(crs).is_geographic:
        return part.plan
    unit = float(system(crs).axis_info[0].unit_conversion_factor)
    # "ft" is written for the US survey foot too, which is 2 parts in a million longer.
    return part.plan / (part.plan_unit if abs(part.plan_unit / unit - 1) < 1e-5 else unit)


def distance_from_degrees(part: Part, crs: str, degrees: FloatArray) -> float:
    """Return how many metres a point's grid position is from its degrees, in either axis order."""
    plan = _in_system(part, crs)
    rows = np.flatnonzero(np.isfinite(np.hstack([plan, degrees])).all(axis=1))
    if len(rows) < np.isfinite(degrees).all(axis=1).sum() or not len(rows):
        return np.inf
    one, other = to_degrees(crs, np.array([plan[rows[0]], plan[rows[0], ::-1]]))
    return float(np.nan_to_num(lengths(np.array([one, degrees[rows[0]], other])), nan=np.inf).min())


def _x_is_north(crs: str) -> bool:
    """Return True for a system in which surveyors call the northing X, as in Poland."""
    axes = system(crs).axis_info
    return any(a.abbrev.upper() == "X" and a.direction in ("north", "south") for a in axes)


@dataclass(frozen=True)
class Frame:
    """Local coordinates in ground metres east and north of ``origin``.

    Without a coordinate system, the axes are those of the file.
    """

    crs: str | None
    origin: tuple[float, float]
    """WGS 84 degrees; without a system, in the file's units."""
    exchanged: bool = False
    """The file has the northing first."""
    unit: float = 1.0
    """Metres in the unit of the file's heights, and of its plan if it has no system."""
    lift: float = 1.0
    """The ratio of distances on the ground to those on the ellipsoid below it."""

    def ordered(self, part: Part) -> FloatArray:
        """Return the part's coordinates in the system's unit, the easting or longitude first."""
        plan = _in_system(part, self.crs)
        return plan[:, ::-1] if self.exchanged else plan

    def heights(self, part: Part) -> FloatArray:
        """Return the part's heights in metres."""
        unit = 1.0 if part.heights_in_metres else self.unit
        return np.asarray(unit * part.table["height"].to_numpy(float))

    def ground(self, part: Part) -> FloatArray:
        """Return east, north and height of each point, in metres."""
        plan, height = self.ordered(part), self.heights(part)
        if self.crs is None:
            return np.column_stack([(plan - self.origin) * self.unit, height])
        degrees = to_degrees(self.crs, plan)
        start = np.broadcast_to(self.origin, degrees.shape)
        azimuth, _, distance = _ellipsoid().inv(*start.T.tolist(), *degrees.T.tolist())
        angle, distance = np.radians(azimuth), self.lift * np.array(distance)
        return np.column_stack([distance * np.sin(angle), distance * np.cos(angle), height])

    def degrees(self, ground: FloatArray) -> FloatArray:
        """Return WGS 84 longitude and latitude of ground points, or NaN without a system."""
        if self.crs is None:
            return np.full((len(ground), 2), np.nan)
        east, north = ground[:, :2].T / self.lift
        azimuth, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        longitudes, latitudes = ([value] * len(ground) for value in self.origin)
        moved = _ellipsoid().fwd(longitudes, latitudes, azimuth.tolist(), distance.tolist())
        return np.column_stack(moved[:2])

    def on_map(self, ground: FloatArray) -> FloatArray:
        """Return east and north of ground points, in the file's coordinate system."""
        if self.crs is None:
            return np.asarray(ground[:, :2] / self.unit + self.origin)
        east, north = self.degrees(ground).T.tolist()
        return np.column_stack(_to_wgs84(self.crs).transform(east, north, direction="INVERSE"))

    @property
    def is_geographic(self) -> bool:
        return self.crs is not None and system(self.crs).is_geographic

    def __str__(self) -> str:
        if self.crs is None:
            name = f"{'metres' if self.unit == 1 else 'feet'} on the ground, as no --crs is given"
        else:
            name = system(self.crs).name + (" degrees" if self.is_geographic else "")
        first = "latitude" if self.is_geographic else "northing"
        return f"{name}, with the {first} first" if self.exchanged else name


def _looks_like_degrees(part: Part) -> bool:
    """Return True if the coordinates are in range, close together and have many decimals."""
    size = np.abs(part.plan).max(axis=0)
    low, high = np.quantile(part.plan, [0.1, 0.9], axis=0)
    close = (high - low).max() <= WIDEST_DEGREES
    return bool(size.max() <= 360 and size.min() <= 90 and close and (part.plan % 0.01).any())


def has_map_coordinates(part: Part, crs: str | None) -> bool:
    """Return True if the coordinates are those of a map, and not local ones."""
    is_mapped = crs or part.crs or _looks_like_degrees(part) or np.abs(part.plan).min() > 1e4
    return part.has_plan and bool(is_mapped)


def _frame(crs: str, part: Part, exchanged: bool) -> Frame | None:
    """Return the frame for this order of axes, or None if the points fall outside the system."""
    definition = system(crs)
    plan = _in_system(part, crs)[:, :: -1 if exchanged else 1]
    if definition.is_geographic and (np.abs(plan).max(axis=0) > [360, 90]).any():
        return None
    middle = np.quantile(plan, 0.5, axis=0, method="lower")
    east, north = to_degrees(crs, middle[None])[0]
    if not np.isfinite([east, north]).all():
        return None
    if area := definition.area_of_use:
        width = (area.east - area.west) % 360 or 360
        across = (east - area.west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        if not (across and area.south - AREA_MARGIN <= north <= area.north + AREA_MARGIN):
            return None
    unit = 1.0 if definition.is_geographic else definition.axis_info[-1].unit_conversion_factor
    heights = part.table["height"].dropna()
    to_metres = 1.0 if part.heights_in_metres else unit
    lift = 1 + float(np.clip(to_metres * heights.median(), -500, 9000)) / EARTH_RADIUS
    return Frame(crs, (east, north), exchanged, unit, lift if len(heights) else 1.0)


def frames_for(part: Part, crs: str | None, axes: str | None) -> list[Frame]:
    """Return the frames in which a part's coordinates may be meant, the most likely first."""
    if crs is not None:
        system(crs)
    if not part.has_plan:
        return [Frame(None, (0.0, 0.0))]
    orders = [False, True] if axes is None else [axes == AXES[1]]
    if part.crs is not None:
        crs, orders = part.crs, [False]
    elif _looks_like_degrees(part) and (crs is None or not system(crs).is_geographic):
        crs = WGS84
    first = "{:.10g}, {:.10g}".format(*part.plan[0])
    if crs is None:
        east, north = np.abs(np.median(part.plan, axis=0))
        # A grid's northings run to millions, and its eastings to hundreds of thousands.
        exchanged = orders[0] if axes else bool(east > 1e6 > north > 1e4)
        x, y = part.plan[0, ::-1] if exchanged else part.plan[0]
        return [Frame(None, (x, y), exchanged)]
    if part.headed_xy and _x_is_north(crs):
        orders.reverse()
    if frames := [frame for order in orders if (frame := _frame(crs, part, order))]:
        return frames
    name = system(crs).name
    if system(crs).is_geographic:
        raise InputError(f"{first} are no degrees of {name}; give --crs the map's own system")
    remedy = "; check --crs and --axes" if axes else " in either order of the axes; check --crs"
    raise InputError(f"{first} lies outside the area of {name}{remedy}")


def mercator_scale(northing: float) -> float:
    """Return Web Mercator metres per ground metre, cosh(northing / radius of the earth)."""
    return float(np.cosh(min(abs(northing) / EARTH_RADIUS, 4)))
