"""Turns the features of a GIS layer, from GeoJSON or a shapefile, into parts."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.positions.point_columns import ACCURACY
from lastlook.formats.tables.headings import key
from lastlook.formats.tables.places import ELECTRODE, HEIGHT, LABEL, LINE
from lastlook.gps.positions import Part

_ATTRIBUTES = {
    "label": (ELECTRODE, LABEL),
    "line": (LINE,),
    "height": (HEIGHT,),
    "accuracy": (ACCURACY,),
}


@dataclass(frozen=True, eq=False)
class Shape:
    """One point, or one path, with the attributes of its feature."""

    places: FloatArray
    """Rows of east, north and height. An unknown height is NaN."""
    is_path: bool
    attributes: Mapping[str, object]


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}" if math.isfinite(value) else ""
    return " ".join(str(value).split()) if isinstance(value, str | int) else ""


def _attribute(shapes: Sequence[Shape], quantity: str) -> list[str]:
    """Return each shape's text in the first attribute that holds this quantity, if there is one."""
    names = dict.fromkeys(name for shape in shapes for name in shape.attributes)
    keys = {key(str(name)): name for name in names}
    for spelling in " ".join(each.spellings for each in _ATTRIBUTES[quantity]).split():
        for name in (keys[each] for each in keys if re.fullmatch(spelling, each)):
            texts = [_text(shape.attributes.get(name)) for shape in shapes]
            if any(texts):
                return texts
    return [""] * len(shapes)


def _heights(places: FloatArray) -> FloatArray:
    """Return the heights. A GIS writes zeros where it has none."""
    return places[:, 2] if np.nan_to_num(places[:, 2]).any() else np.full(len(places), np.nan)


def _points(shapes: Sequence[Shape], name: str, crs: str | None) -> list[Part]:
    places = np.vstack([shape.places for shape in shapes])
    height, accuracy = (
        np.array([number(text) for text in _attribute(shapes, quantity)])
        for quantity in ("height", "accuracy")
    )
    columns = {
        "label": _attribute(shapes, "label"),
        "east": places[:, 0],
        "north": places[:, 1],
        "height": height if np.isnan(drawn := _heights(places)).all() else drawn,
        "accuracy": np.where(accuracy > 0, accuracy, np.nan),
    }
    return Part.of(name, "points", crs, True, **columns).by_line(_attribute(shapes, "line"))


def parts_of(source: Source, shapes: Sequence[Shape], name: str, crs: str | None) -> list[Part]:
    """Return the points of the layer called ``name``, line by line, and then each of its paths."""
    source.limit(sum(len(shape.places) for shape in shapes), 1, "points")
    for shape in shapes:
        shape.places[~(np.abs(shape.places) < 1e9)] = np.nan
    points = [shape for shape in shapes if not shape.is_path]
    paths = [shape for shape in shapes if shape.is_path]
    parts = _points(points, name, crs) if points else []
    titles = zip(_attribute(paths, "line"), _attribute(paths, "label"), strict=True)
    for count, (path, (line, label)) in enumerate(zip(paths, titles, strict=True), 1):
        east, north = path.places[:, :2].T
        columns = {"east": east, "north": north, "height": _heights(path.places)}
        parts.append(Part.of(line or label or f"path {count}", "path", crs, True, **columns))
    return parts
