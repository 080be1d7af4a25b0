"""Reading any file of positions. Its format is found from the content."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError, located
from lastlook.ert.spacing import MAP_COORDINATE
from lastlook.ert.survey import Survey
from lastlook.formats.ert import res2dinv
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, characters, decode
from lastlook.formats.positions import gpx_kml as xml_maps
from lastlook.formats.positions import nmea, point_lists, rtklib
from lastlook.gps.frames import lengths
from lastlook.gps.positions import WGS84, Part, Positions
from lastlook.gps.tracks import jumps


def own_positions(survey: Survey) -> Positions | None:
    """What ties a survey to a map without another file."""
    name = survey.sources[0].name if survey.sources else survey.name
    if survey.map_points is not None and len(survey.map_points) >= 2:
        chainage, east, north = survey.map_points.T
        part = Part.of(name, "points", east=east, north=north, chainage=chainage)
    elif np.abs(survey.positions[1, :2]).min() > MAP_COORDINATE:
        east, north, height = survey.positions[1:].T
        label = list(map(str, survey.electrodes.index))
        part = Part.of(name, "points", east=east, north=north, height=height, label=label)
    else:
        return None
    return Positions(name, (part,))


def _from_nmea(data: bytes, path: Path) -> tuple[list[Part], list[str]]:
    stream = nmea.Stream()
    fixes = stream.feed(data, last=True)
    valid = [fix for fix in fixes if fix.is_valid]
    counts = {"damaged sentences": stream.damaged, "moments without a fix": len(fixes) - len(valid)}
    skipped = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    if not valid:
        raise InputError(f"this NMEA log has no fix{', only ' * bool(skipped)}{skipped}", path)
    notes = [located(f"skipped {skipped}", path.name)] if skipped else []
    return [Part.of_fixes(path.name, "track", valid)], notes


def _seconds(part: Part) -> FloatArray:
    clock = part.table["time"].str.extract(r"(\d\d):(\d\d):(\d\d(?:\.\d+)?)").astype(float)
    return np.asarray(np.diff(clock.to_numpy() @ [3600, 60, 1]) % 86_400)


def _cleaned(part: Part, name: str, notes: list[str]) -> Part:
    sound = np.asarray(np.isfinite(part.plan).all(axis=1))
    if part.crs == WGS84:
        sound = sound & (np.abs(part.plan) <= [360, 90]).all(axis=1)
        if not sound.all():
            notes.append(located(f"skipped {(~sound).sum():,} points with no place on Earth", name))
    part = replace(part, table=part.table[sound].reset_index(drop=True))
    if part.kind == "track" and part.crs == WGS84 and len(part.table) > 3:
        plan = part.plan
        across = np.empty(len(plan) - 2)
        for first in (0, 1):
            across[first::2] = lengths(plan[first::2])
        false = jumps(lengths(plan), across, _seconds(part))
        if false.any():
            when = part.table["time"][false].iloc[0]
            words = f"skipped {false.sum():,} positions that jump implausibly, the first at {when}"
            notes.append(located(words, name))
            part = replace(part, table=part.table[~false].reset_index(drop=True))
    return part


def _from_text(text: Text) -> tuple[list[Part], list[str]]:
    source = Source(text)
    if xml_maps.recognise(text):
        parts = xml_maps.read(source)
    elif rtklib.recognise(text):
        parts = rtklib.read(source)
    elif res2dinv.recognise(text):
        if (own := own_positions(res2dinv.read(source))) is None:
            raise text.error("this RES2DINV file has no global coordinates")
        return list(own.parts), []
    else:
        parts = point_lists.read(source)
    return parts, list(source.warnings)


def parse_positions(data: bytes, path: Path) -> Positions:
    # Receivers put binary messages between their sentences, so this comes before decoding.
    plain = characters(data).encode() if b"\0" in data[:4] else data
    if nmea.recognise(plain):
        parts, notes = _from_nmea(plain, path)
    else:
        parts, notes = _from_text(decode(data, path, one_line=b"<" in data[:200]))
    parts = [own for part in parts if len((own := _cleaned(part, path.name, notes)).table)]
    if not parts:
        raise InputError("it holds no position", path)
    return Positions(path.name, tuple(parts), tuple(notes), path)
