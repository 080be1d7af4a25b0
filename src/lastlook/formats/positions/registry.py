"""The readers of positions, and the removal of impossible points from what they read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.positions import (
    from_survey,
    geojson,
    gpx_kml,
    nmea,
    point_lists,
    rtklib,
    shapefiles,
    zipped,
)
from lastlook.formats.reader import Registry
from lastlook.formats.tables.workbooks import from_each, texts_in
from lastlook.gps.frames import lengths
from lastlook.gps.positions import WGS84, Part, Positions
from lastlook.gps.tracks import jumps

READERS = Registry[list[Part]](
    binary=[shapefiles, zipped, nmea], text=[geojson, gpx_kml, rtklib, from_survey]
)
"""NMEA counts as binary, because receivers put binary messages between their sentences."""


def _time_steps(part: Part) -> FloatArray:
    """Return the seconds from each point of a track to the next."""
    clock = part.table["time"].str.extract(r"(\d\d):(\d\d):(\d\d(?:\.\d+)?)").astype(float)
    return np.asarray(np.diff(clock.to_numpy() @ [3600, 60, 1]) % 86_400)


def _cleaned(source: Source, part: Part) -> Part:
    """Remove points that have no valid coordinates, and implausible jumps in a track."""
    valid = np.asarray(np.isfinite(part.plan).all(axis=1))
    if part.crs == WGS84:
        valid = valid & (np.abs(part.plan) <= [360, 90]).all(axis=1)
        if not valid.all():
            source.warn(f"skipped {(~valid).sum():,} points with no place on Earth")
    part = replace(part, table=part.table[valid].reset_index(drop=True))
    if part.kind == "track" and part.crs == WGS84 and len(part.table) > 3:
        plan = part.plan
        to_second_next = np.empty(len(plan) - 2)
        for first in (0, 1):
            to_second_next[first::2] = lengths(plan[first::2])
        jumped = jumps(lengths(plan), to_second_next, _time_steps(part))
        if jumped.any():
            count, when = jumped.sum(), part.table["time"][jumped].iloc[0]
            source.warn(f"skipped {count:,} positions that jump implausibly, the first at {when}")
            part = replace(part, table=part.table[~jumped].reset_index(drop=True))
    return part


def _read_text(text: Text, crs: str | None) -> tuple[list[Part], str, tuple[str, ...]]:
    """Return a text's parts, the account of its columns if it is a table, and the warnings."""
    source, reader = Source(text), READERS.for_text(text)
    parts, account = (reader.read(source), "") if reader else point_lists.read(source, crs)
    return parts, account, source.warnings


def parse_positions(
    data: bytes, path: Path, columns: str = "", crs: str | None = None
) -> Positions:
    """Read a file of positions. Text of no known format is read as a list of points.

    ``columns`` and ``crs`` are the user's options, which say what a list's columns are.
    """
    source = Source.binary(data, path)
    if binary_reader := READERS.for_bytes(data):
        parts, account, warnings = binary_reader.read(source), "", source.warnings
    else:
        texts = texts_in(data, path, columns, one_line=b"<" in data[:200] or b"{" in data[:200])
        sheets, passed_over = from_each(texts, lambda text: _read_text(text, crs))
        parts = [part for found, _, _ in sheets for part in found]
        account = ". ".join(dict.fromkeys(each for _, each, _ in sheets))
        warnings = (*(each for _, _, found in sheets for each in found), *passed_over)
    cleaning = source.fresh()
    parts = [cleaned for part in parts if len((cleaned := _cleaned(cleaning, part)).table)]
    if not parts:
        raise InputError("it holds no position", path)
    warnings += cleaning.warnings
    return Positions(path.name, tuple(parts), warnings, path, column_account=account)
