"""Positions in a zip archive: KMZ, and zipped shapefiles."""

from functools import partial
from pathlib import PurePosixPath

from lastlook.errors import UnknownFormatError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import decode
from lastlook.formats.positions import gpx_kml, shapefiles
from lastlook.formats.tables.archives import Archive, is_zip
from lastlook.formats.tables.workbooks import is_workbook
from lastlook.gps.positions import Part


def recognise(data: bytes) -> bool:
    return is_zip(data) and not is_workbook(data)


def read(source: Source) -> list[Part]:
    """Read every KML file and shapefile in the archive. Nothing that they link to is fetched."""
    path = source.text.path
    archive = Archive(source.data, path)
    members = {  # macOS packs a hidden file beside each real one.
        name.lower(): name for name in archive.names if not PurePosixPath(name).name.startswith(".")
    }

    def companion(layer: str, suffix: str) -> bytes | None:
        member = members.get(layer.lower().removesuffix(".shp") + suffix)
        return archive.read(member) if member else None

    layers = [name for lower, name in members.items() if lower.endswith((".kml", ".shp"))]
    if not layers:
        raise UnknownFormatError("this archive holds no KML and no shapefile; unpack it", path)
    parts = []
    for layer in layers:
        data = archive.read(layer)
        if layer.lower().endswith(".kml"):
            parts += gpx_kml.read(Source(decode(data, path, one_line=True)))
        else:
            name = PurePosixPath(layer).stem if len(layers) > 1 else path.name
            parts += shapefiles.read_layer(source, data, name, partial(companion, layer))
    return parts
