"""GPX waypoints, routes and tracks; KML points, lines, rings and tracks.

gpxpy (1.6.2) serves only as a reference in the tests. It expands XML entities, and refuses a whole
file for one bad value, such as a decimal comma or a fix type that is not in the schema.
"""

import math
import re

import numpy as np

from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.safe_xml import Element, parse_xml, texts
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.positions import WGS84, Kind, Part

_GPX_FIX = {"2d": "plain", "3d": "plain", "dgps": "dgps"}
Row = tuple[str, float, float, float, float, str]
_COLUMNS = ("label", "east", "north", "height", "accuracy", "time")


def recognise(text: Text) -> bool:
    start = "".join(text.lines[:40])[:8000]
    return re.search(r"<(\w+:)?(gpx|kml)\b", start, re.IGNORECASE) is not None


def _part(name: str, kind: Kind, rows: list[Row]) -> list[Part]:
    """Return a list of one part with these rows, or an empty list if there are none."""
    if not rows:
        return []
    columns = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
    part = Part.of(name, kind, WGS84, True, **columns)
    if not part.table["height"].any():  # Zero stands for "on the ground".
        part.table["height"] = np.nan
    return [part]


def _name(element: Element) -> str:
    return " ".join(element.findtext("name", "").split())


def _gpx(root: Element, file: str) -> list[Part]:
    def row(point: Element) -> Row:
        east, north = (number(point.get(axis, "").replace(",", ".")) for axis in ("lon", "lat"))
        accuracy = ACCURACY.get(_GPX_FIX.get(point.findtext("fix", ""), ""), math.nan)
        height = number(point.findtext("ele", "").replace(",", "."))
        return _name(point), east, north, height, accuracy, point.findtext("time", "").strip()

    parts = _part(file, "points", [row(point) for point in root.iter("wpt")])
    kinds: dict[str, Kind] = {"rte": "path", "trk": "track"}
    for tag, kind in kinds.items():
        for count, each in enumerate(root.iter(tag), 1):
            rows = [row(point) for point in each.iter(f"{tag}pt")]
            parts += _part(_name(each) or f"{kind} {count}", kind, rows)
    return parts


def _kml(root: Element, file: str) -> list[Part]:
    def row(label: str, cells: list[str], time: str = "") -> Row:
        east, north, height = (number(cell) for cell in [*cells, "", "", ""][:3])
        return label, east, north, height, math.nan, time

    def rows(geometry: Element, label: str = "") -> list[Row]:
        listed = ",".join(map(str.strip, geometry.findtext("coordinates", "").split(",")))
        return [row(label, each.split(",")) for each in listed.split()]

    points, parts = [], []
    for count, mark in enumerate(root.iter("Placemark"), 1):
        name = _name(mark)
        points += [each for point in mark.iter("Point") for each in rows(point, name)]
        for line in (*mark.iter("LineString"), *mark.iter("LinearRing")):
            parts += _part(name or f"path {count}", "path", rows(line))
        for track in mark.iter("Track"):
            times = texts(track, "when")
            fixes = [row("", each.split(), next(times, "")) for each in texts(track, "coord")]
            parts += _part(name or f"track {count}", "track", fixes)
    return _part(file, "points", points) + parts


def read(source: Source) -> list[Part]:
    root = parse_xml(source.text)
    return (_gpx if root.tag.lower() == "gpx" else _kml)(root, source.text.path.name)
