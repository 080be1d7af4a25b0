"""ESRI shapefiles: the .shp, with the names from its .dbf and the system from its .prj."""

import io
import struct
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import characters, read_bytes
from lastlook.formats.positions.map_layers import Shape, parts_of
from lastlook.gps.frames import system
from lastlook.gps.positions import Part

_FILE_CODE, _VERSION, _HEADER_BYTES = struct.pack(">i", 9994), struct.pack("<i", 1000), 100
_POINT_TYPES = (1, 8, 11, 18, 21, 28)
_DAMAGE = (struct.error, LookupError, ValueError, TypeError, OverflowError, AssertionError, OSError)
Companion = Callable[[str], bytes | None]
"""Takes a suffix such as ".prj". Returns the content of the shapefile's file of that kind."""


def recognise(data: bytes) -> bool:
    return data.startswith(_FILE_CODE) and data[28:32] == _VERSION


def _system(source: Source, definition: bytes | None) -> str | None:
    """Return the system of a .prj file, by its code if it has one."""
    if definition is None:
        return None
    try:
        crs = system(text := characters(definition).replace("\0", ""))
    except InputError:
        source.warn("its .prj names no known map system, and was not used; give --crs")
        return None
    code = crs.to_epsg(min_confidence=90)
    return f"EPSG:{code}" if code else text.strip()


def _attributes(source: Source, companion: Companion, count: int) -> list[dict[str, object]]:
    """Return the attributes of each of ``count`` shapes, which are empty without a sound .dbf."""
    import shapefile

    if (table := companion(".dbf")) is None:
        return [{}] * count
    page = (companion(".cpg") or b"").strip()
    encoding = f"cp{page.decode()}" if page.isdigit() and page[:3] == b"125" else "utf-8"
    try:
        reader = shapefile.Reader(
            dbf=io.BytesIO(table), encoding=encoding, encodingErrors="replace"
        )
        if len(reader) == count:
            records = (reader.record(row) for row in range(count))
            return [dict(record.as_dict()) if record else {} for record in records]
    except (shapefile.ShapefileException, shapefile.dbfFileException, *_DAMAGE):
        pass
    source.warn("its .dbf is damaged or of another file, so the points have no labels")
    return [{}] * count


def _shapes(shape: Any, attributes: dict[str, object]) -> Iterator[Shape]:
    """Yield the points or the paths of one record."""
    if not len(shape.points):
        return
    places = np.full((len(shape.points), 3), np.nan)
    places[:, :2] = [point[:2] for point in shape.points]
    if len(heights := getattr(shape, "z", ())) == len(places):
        places[:, 2] = heights
    is_path = shape.shapeType not in _POINT_TYPES
    starts = shape.parts if is_path else range(len(places))
    for first, last in pairwise([*starts, len(places)]):
        yield Shape(places[first:last], is_path, attributes)


def read_layer(source: Source, data: bytes, name: str, companion: Companion) -> list[Part]:
    """Read the content of a .shp file as the layer called ``name``."""
    import shapefile

    if len(data) < max(_HEADER_BYTES, 2 * int.from_bytes(data[24:28], "big")):
        raise source.text.error("the shapefile is cut off; copy it again")
    if len(data) > _HEADER_BYTES and data[_HEADER_BYTES : _HEADER_BYTES + 4] == b"\0\0\0\x32":
        raise source.text.error("this is the index (.shx) of a shapefile; give the .shp")
    with warnings.catch_warnings(action="ignore"):  # Damage that matters raises an error.
        try:
            records = list(shapefile.Reader(shp=io.BytesIO(data)).iterShapes())
            rows = zip(records, _attributes(source, companion, len(records)), strict=True)
            shapes = [shape for record, row in rows for shape in _shapes(record, row)]
        except (shapefile.ShapefileException, MemoryError, *_DAMAGE):
            raise source.text.error("the shapefile is damaged; copy it again") from None
    return parts_of(source, shapes, name, _system(source, companion(".prj")))


def read(source: Source) -> list[Part]:
    path = source.text.path

    def beside(suffix: str) -> bytes | None:
        files = path.with_suffix(suffix), path.with_suffix(suffix.upper())
        return next((read_bytes(file) for file in files if file.is_file()), None)

    return read_layer(source, source.data, path.name, beside)
