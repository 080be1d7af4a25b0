"""GeoJSON (RFC 7946), with the ``crs`` member of the 2008 specification that GDAL still writes."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.positions.map_layers import Shape, parts_of
from lastlook.gps.frames import system
from lastlook.gps.positions import WGS84, Part

_GEOMETRIES = {
    "Point": (0, False),
    "MultiPoint": (1, False),
    "LineString": (0, True),
    "MultiLineString": (1, True),
    "Polygon": (1, True),
    "MultiPolygon": (2, True),
}
"""For each type, the levels of lists around one point or path, and whether it holds paths."""
_TYPE = re.compile(r'"type"\s*:\s*"(Feature|GeometryCollection|(Multi)?(Point|LineString|Polygon))')


def recognise(text: Text) -> bool:
    is_json = any(line.lstrip().startswith("{") for line in text.lines[:10])
    return is_json and _TYPE.search("\n".join(text.lines)) is not None


def _shapes(member: Any, attributes: Mapping[str, object]) -> Iterator[Shape]:
    """Yield the points and paths of a collection, a feature or a geometry."""
    kind = member["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for each in member["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _shapes(each, attributes)
    elif kind == "Feature":
        if member["geometry"] is not None:
            yield from _shapes(member["geometry"], dict(member.get("properties") or {}))
    else:
        depth, is_path = _GEOMETRIES[kind]
        items = [member["coordinates"]]
        for _ in range(depth):
            items = [inner for item in items for inner in item]
        for item in filter(None, items):
            places = item if is_path else [item]
            rows = [[east, north, *rest, math.nan][:3] for east, north, *rest in places]
            yield Shape(np.array(rows, dtype=float).reshape(len(rows), 3), is_path, attributes)


def _system(source: Source, name: str, shapes: list[Shape]) -> str | None:
    """Return the coordinate system: the named one, or else WGS 84 if the values can be degrees."""
    if name and not name.endswith(("CRS84", ":4326")):
        try:
            system(name)
        except InputError:
            source.warn(f"its coordinate system {name[:60]!r} is unknown; give --crs")
            return None
        return name
    sizes = np.abs(np.vstack([shape.places for shape in shapes])[:, :2])
    return WGS84 if (sizes <= [360, 90]).all(axis=1).mean() >= 0.5 else None


def read(source: Source) -> list[Part]:
    text = source.text
    try:
        root = json.loads("\n".join(text.lines))
        shapes = list(_shapes(root, {}))
        name = str((root.get("crs") or {}).get("properties", {}).get("name", ""))
    except json.JSONDecodeError as error:
        raise text.error(f"damaged JSON: {error.msg}", error.lineno) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise text.error("damaged GeoJSON: a feature has no valid type or coordinates") from None
    return parts_of(source, shapes, text.path.name, _system(source, name, shapes)) if shapes else []
