"""Writing GeoJSON, KML and GPX. Names are escaped, so that they cannot become markup."""

import html
import json
import math
from collections.abc import Callable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from lastlook.gps.features import Feature

_KML_COLOURS = {"good": "ff37a01a", "suspect": "ff008ae6", "bad": "ff1c19d7"}
"""Opacity, blue, green, red."""


def _places(feature: Feature) -> list[list[float]]:
    """Return rows of longitude and latitude, with heights if all of them are known."""
    width = 3 if all(map(math.isfinite, feature.places[:, 2])) else 2
    return [
        [round((east + 180) % 360 - 180, 9), round(north, 9), round(height, 3)][:width]
        for east, north, height in feature.places.tolist()
    ]


def _facts(feature: Feature) -> dict[str, str | float]:
    known = {k: v for k, v in feature.facts.items() if isinstance(v, str) or math.isfinite(v)}
    return {"kind": feature.kind, **known}


def geojson(features: Sequence[Feature], _title: str) -> str:
    def as_object(feature: Feature) -> dict[str, object]:
        first, *rest = places = _places(feature)
        kind, coordinates = ("LineString", places) if rest else ("Point", first)
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": {"name": feature.name, **_facts(feature)},
        }

    rows = ",\n".join(json.dumps(as_object(feature), allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'


def _add(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = "".join(c if c.isprintable() else " " for c in str(text))


def _document(root: Element) -> str:
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _description(feature: Feature) -> str:
    """Return the feature's facts as text, escaped because viewers treat it as HTML."""
    return html.escape("; ".join(f"{key}: {value}" for key, value in _facts(feature).items()))


def kml(features: Sequence[Feature], title: str) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", title)
    for status, colour in _KML_COLOURS.items():
        style = SubElement(document, "Style", id=status)
        for tag in ("IconStyle", "LineStyle"):
            _add(SubElement(style, tag), "color", colour)
    folders: dict[str, Element] = {}
    for feature in features:
        if feature.kind not in folders:
            folders[feature.kind] = SubElement(document, "Folder")
            _add(folders[feature.kind], "name", f"{feature.kind}s")
        mark, places = SubElement(folders[feature.kind], "Placemark"), _places(feature)
        _add(mark, "name", feature.name)
        _add(mark, "description", _description(feature))
        if (status := str(feature.facts.get("status"))) in _KML_COLOURS:
            _add(mark, "styleUrl", f"#{status}")
        geometry = SubElement(mark, "LineString" if len(places) > 1 else "Point")
        if len(places) > 1:
            _add(geometry, "tessellate", 1)
        listed = (",".join(f"{value:.9f}".rstrip("0").rstrip(".") for value in p) for p in places)
        _add(geometry, "coordinates", " ".join(listed))
    return _document(root)


def gpx(features: Sequence[Feature], title: str) -> str:
    namespace = "http://www.topografix.com/GPX/1/1"
    root = Element("gpx", version="1.1", creator="lastlook", xmlns=namespace)
    _add(SubElement(root, "metadata"), "name", title)

    def point(parent: Element, tag: str, place: list[float]) -> Element:
        element = SubElement(parent, tag, lat=f"{place[1]:.9f}", lon=f"{place[0]:.9f}")
        for height in place[2:]:
            _add(element, "ele", height)
        return element

    # The schema wants waypoints before tracks.
    for feature in sorted(features, key=lambda each: len(each.places) > 1):
        first, *rest = places = _places(feature)
        element = SubElement(root, "trk") if rest else point(root, "wpt", first)
        _add(element, "name", feature.name)
        _add(element, "desc", _description(feature))
        _add(element, "type", feature.kind)
        if rest:
            segment = SubElement(element, "trkseg")
            for place in places:
                point(segment, "trkpt", place)
    return _document(root)


MAPS: dict[str, Callable[[Sequence[Feature], str], str]] = {
    "geojson": geojson,
    "kml": kml,
    "gpx": gpx,
}
