"""From a file's coordinates to metres on the ground, and back to the map."""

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
"""Degrees beyond a system's area of use. Countries stretch one UTM zone over their whole land."""
WIDEST_DEGREES = 0.5
"""Unnamed coordinates that span no more than this are degrees: no line is so short in metres."""


@cache
def system(name: str) -> "CRS":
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
    """WGS 84 longitude and latitude; infinite where the system has no such place."""
    if crs == WGS84:
        return plan
    return np.column_stack(_to_wgs84(crs).transform(*plan.T.tolist()))


def lengths(degrees: FloatArray) -> FloatArray:
    """Metres from each point to the next."""
    return np.array(_ellipsoid().inv(*degrees[:-1].T.tolist(), *degrees[1:].T.tolist())[2])


@dataclass(frozen=True)
class Frame:
    """Ground metres east and north of ``origin``. Without a system, the file's own axes."""

    crs: str | None
    origin: tuple[float, float]
    """WGS 84 degrees; without a system, in the file's units."""
    exchanged: bool = False
    """The file has the northing first."""
    unit: float = 1.0
    """Metres in the unit of the file's heights, and of its plan if it has no system."""
    lift: float = 1.0
    """Ground lies above the ellipsoid, so that distances on it are this much longer."""

    def ordered(self, part: Part) -> FloatArray:
        return part.plan[:, ::-1] if self.exchanged else part.plan

    def ground(self, part: Part) -> FloatArray:
        """East, north and height of each point."""
        plan, height = self.ordered(part), part.table["height"].to_numpy(float) * self.unit
        if self.crs is None:
            return np.column_stack([(plan - self.origin) * self.unit, height])
        degrees = to_degrees(self.crs, plan)
        start = np.broadcast_to(self.origin, degrees.shape)
        azimuth, _, distance = _ellipsoid().inv(*start.T.tolist(), *degrees.T.tolist())
        angle, distance = np.radians(azimuth), self.lift * np.array(distance)
        return np.column_stack([distance * np.sin(angle), distance * np.cos(angle), height])

    def degrees(self, ground: FloatArray) -> FloatArray:
        """WGS 84 longitude and latitude; NaN without a system."""
        if self.crs is None:
            return np.full((len(ground), 2), np.nan)
        east, north = ground[:, :2].T / self.lift
        azimuth, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        starts = ([value] * len(ground) for value in self.origin)
        moved = _ellipsoid().fwd(next(starts), next(starts), azimuth.tolist(), distance.tolist())
        return np.column_stack(moved[:2])

    def on_map(self, ground: FloatArray) -> FloatArray:
        """East and north in the file's own system."""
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
            name = f"{system(self.crs).name}{' degrees' * self.is_geographic}"
        first = "latitude" if self.is_geographic else "northing"
        return name + f", with the {first} first" * self.exchanged


def _could_be_degrees(plan: FloatArray) -> bool:
    size = np.abs(plan).max(axis=0)
    return bool(size.max() <= 360 and size.min() <= 90)


def _looks_like_degrees(part: Part) -> bool:
    low, high = np.quantile(part.plan, [0.1, 0.9], axis=0)
    close = (high - low).max() <= WIDEST_DEGREES
    return _could_be_degrees(part.plan) and bool(close) and bool((part.plan % 0.01).any())


def on_a_map(part: Part, crs: str | None) -> bool:
    return bool(crs or part.crs or _looks_like_degrees(part) or np.abs(part.plan).min() > 1e4)


def _frame(crs: str, part: Part, exchanged: bool) -> Frame | None:
    """None if the points then lie outside the system's area of use."""
    own = system(crs)
    plan = part.plan[:, ::-1] if exchanged else part.plan
    if own.is_geographic and (np.abs(plan).max(axis=0) > [360, 90]).any():
        return None
    middle = np.quantile(plan, 0.5, axis=0, method="lower")
    east, north = to_degrees(crs, middle[None])[0]
    if not np.isfinite([east, north]).all():
        return None
    if area := own.area_of_use:
        width = (area.east - area.west) % 360 or 360
        across = (east - area.west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        if not (across and area.south - AREA_MARGIN <= north <= area.north + AREA_MARGIN):
            return None
    unit = 1.0 if own.is_geographic else own.axis_info[-1].unit_conversion_factor
    heights = part.table["height"].dropna()
    lift = 1 + float(np.clip(unit * heights.median(), -500, 9000)) / EARTH_RADIUS
    return Frame(crs, (east, north), exchanged, unit, lift if len(heights) else 1.0)


def frames_for(part: Part, crs: str | None, axes: str | None) -> list[Frame]:
    """The ways in which a part's coordinates can be meant, the likeliest first."""
    if crs is not None:
        system(crs)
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
    frames = [frame for order in orders if (frame := _frame(crs, part, order))]
    if frames:
        return frames
    own = system(crs)
    if own.is_geographic:
        raise InputError(f"{first} are no degrees of {own.name}; give --crs the map's own system")
    either = "check --crs and --axes" if axes else "in either order of the axes; check --crs"
    raise InputError(f"{first} lies outside the area of {own.name}{';' * bool(axes)} {either}")


def mercator_scale(northing: float) -> float:
    """Metres of Web Mercator in a metre on the ground."""
    return float(np.cosh(min(abs(northing) / EARTH_RADIUS, 4)))
