"""Putting lines, flags, soundings, tracks and lists of points on a map."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.position_correction import Correction
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.result import CheckResult
from lastlook.formats.atomic_write import write_files
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.registry import named_format
from lastlook.gps.features import Feature
from lastlook.gps.fixes import Fix
from lastlook.gps.frames import frames_for, to_degrees
from lastlook.gps.labels import plain_name
from lastlook.gps.positions import WGS84, Positions
from lastlook.job.database import is_job
from lastlook.job.store import Job
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Place, Sounding
from lastlook.quality import Status
from lastlook.results import Result, of_lines, of_soundings
from lastlook.site.overview import headline_in
from lastlook.workflows.correct import correct, positions_for
from lastlook.workflows.survey_io import PathName

MOST_FLAGS = 5000
NO_SYSTEM = "has no coordinate system; give --crs"


def _verdict(result: Result) -> dict[str, str | float]:
    """Return the verdict and its headline, which gives the reservations of an ok."""
    return {"verdict": result.verdict.value, "headline": headline_in(None, result)}


def _line(result: CheckResult, correction: Correction) -> Iterator[Feature]:
    """Yield the features of a surveyed line: its course, electrodes and flagged readings."""
    survey, name = result.survey, result.name
    places = correction.electrodes[["longitude", "latitude", "z"]].to_numpy(float, copy=True)
    if np.isnan(places[:, 0]).any():
        raise InputError(f"{correction.positions.name} {NO_SYSTEM}")
    if not correction.placement.has_heights:
        places[:, 2] = np.nan
    order = survey.layout.order - 1
    verdict = {**_verdict(result), "advice": " ".join(result.advice)}
    if len(order):
        yield Feature("line", name, places[order], verdict)
    else:  # A grid has no course, so a point at its middle carries the verdict.
        yield Feature("station", name, np.median(places[survey.used - 1], axis=0)[None], verdict)
    table = result.electrodes.join(correction.electrodes[["accuracy", "placed"]])
    for number, row in enumerate(table.to_dict("records"), 1):
        values = {key: row[key] for key in ("placed", "accuracy", "readings", "suspect", "bad")}
        values |= {"fault": row["fault"], "status": "bad"} if row["fault"] else {"status": "good"}
        facts = {"line": name, "number": number, **values}
        yield Feature("electrode", f"{name}-{number}", places[[number - 1]], facts)
    readings, (x, depth) = result.readings, plot_points(survey)
    flagged = (readings["status"] != Status.GOOD) & ~readings["superseded"]
    indices = np.flatnonzero(flagged.to_numpy() & survey.quadrupoles.any(axis=1))
    for index in indices[:MOST_FLAGS].tolist():
        row, quadrupole = readings.iloc[index].to_dict(), survey.quadrupoles[index]
        place = places[quadrupole[quadrupole > 0] - 1].mean(axis=0)
        if np.isfinite(x[index]):
            place = np.array(
                [np.interp(x[index], survey.layout.chainage, c) for c in places[order].T]
            )
        values = {key: row[key] for key in ("row", "a", "b", "m", "n", "status")}
        values |= {
            "line": name,
            "reasons": " ".join(row["reasons"]),
            "depth": round(depth[index], 2),
        }
        yield Feature("flag", f"{name} reading {row['row']}", place[None], values)


def _stamped(result: CheckResult) -> Iterator[Feature]:
    """Yield the place of the GPS receiver, for a line without surveyed electrodes."""
    stamps = np.column_stack([result.survey.column(c) for c in ("longitude", "latitude")])
    if len(stamps := stamps[np.isfinite(stamps[:, 0])]):
        place = np.append(np.median(stamps, axis=0), np.nan)
        yield Feature("station", result.name, place[None], _verdict(result))


def _track(fixes: Sequence[Fix]) -> Iterator[Feature]:
    if len(fixes) > 1:
        places = np.array([(fix.longitude, fix.latitude, fix.height) for fix in fixes])
        yield Feature("track", "track", places, {"from": fixes[0].time, "to": fixes[-1].time})


def features_of_positions(positions: Positions) -> list[Feature]:
    """Return the points, lines and tracks of a file of positions, in degrees."""
    features = []
    for part in positions.parts:
        frame = frames_for(part, positions.crs, positions.axes)[0]
        if frame.crs is None:
            raise InputError(f"it {NO_SYSTEM}", positions.source)
        height = frame.heights(part)
        places = np.column_stack([to_degrees(frame.crs, frame.ordered(part)), height])
        known = np.isfinite(places[:, 0])
        if part.kind != "points":
            features.append(Feature(part.kind, part.name, places[known]))
            continue
        for row in np.flatnonzero(known).tolist():
            name, accuracy = part.table["label"].iat[row], part.table["accuracy"].iat[row]
            features.append(
                Feature("point", name or str(row + 1), places[[row]], {"accuracy": accuracy})
            )
    return features


def _point_for(sounding: Sounding, points: Sequence[Feature]) -> Feature | None:
    """Find the point named like the sounding, or like a word in its name or its file's name."""
    words = re.split(
        r"[\W_]+", " ".join([sounding.name, *(path.stem for path in sounding.sources)])
    )
    for names in ([sounding.name], [word for word in words if not word.isdecimal()]):
        wanted = set(map(plain_name, names))
        if len(found := [point for point in points if plain_name(point.name) in wanted]) == 1:
            return found[0]
    return None


def _with_system(sounding: Sounding, crs: str | None) -> Sounding:
    place = sounding.place
    return replace(sounding, place=replace(place, crs=place.crs or crs)) if place else sounding


def _at_point(sounding: Sounding, point: Feature | None, file: str) -> Sounding:
    if point is None:
        warning = f"{file} has no point called {sounding.name}"
        return replace(sounding, warnings=(*sounding.warnings, warning))
    longitude, latitude, height = point.places[0]
    return replace(sounding, place=Place(longitude, latitude, height, WGS84))


def placed(
    soundings: Sequence[Sounding], positions: Positions | None, crs: str | None
) -> list[Sounding]:
    """Place soundings at the points with their names, or else at the points in their order.

    Without ``positions``, ``crs`` becomes the system of the coordinates that they already have.
    """
    if positions is None or not soundings:
        return [_with_system(sounding, crs) for sounding in soundings]
    points = [feature for feature in features_of_positions(positions) if feature.kind == "point"]
    found = [_point_for(sounding, points) for sounding in soundings]
    notes: tuple[str, ...] = ()
    if not any(found):
        if len(points) != len(soundings):
            cause = f"none of its {len(points)} points has the name of a sounding"
            raise InputError(
                f"{cause}; name them alike, or list one point for each", positions.source
            )
        found, notes = list(points), (f"the points of {positions.name} were taken in their order",)
    first, *others = (
        _at_point(*pair, positions.name) for pair in zip(soundings, found, strict=True)
    )
    return [replace(first, warnings=first.warnings + notes), *others]


def _sounding(result: SoundingResult, crs: str | None) -> Iterator[Feature]:
    place = result.sounding.place
    if place and (crs := place.crs or crs):
        degrees = to_degrees(crs, np.array([[place.x, place.y]]))
        facts: dict[str, str | float] = {"method": result.method, **_verdict(result)}
        facts["advice"] = " ".join(result.advice)
        if model := result.model:
            facts["depth_of_investigation"] = round(model.depth_of_investigation, 1)
            for name, values in ((model.quantity, model.values), ("thickness", model.thickness)):
                facts[name] = " ".join(f"{value:.4g}" for value in values)
        if np.isfinite(degrees).all():
            yield Feature("sounding", result.name, np.append(degrees, place.z)[None], facts)


def write_features(
    features: Sequence[Feature],
    path: Path,
    to: str | None,
    inputs: Sequence[Path],
    overwrite: bool = False,
) -> None:
    """Write features in a map format. The ``inputs`` are never replaced."""
    if (to := named_format(path, to)) not in MAPS:
        raise InputError(f"a map is one of {', '.join(MAPS)}; give --to", path)
    write_files({path: MAPS[to](features, path.stem)}, inputs, overwrite)


def write_map(
    results: Result | Sequence[Result],
    path: PathName,
    *,
    to: str | None = None,
    crs: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write lines, flagged readings, soundings and a job's track as a map.

    Args:
        results: One result of ``check``, or several.
        path: The file to write.
        to: ``geojson``, ``kml`` or ``gpx``. By default the file's name decides.
        crs: The coordinate system of the positions in a data file, such as ``EPSG:2100``.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on what was left out.

    Raises:
        InputError: If nothing has a known place on a map, or the file cannot be written.
    """
    results = [results] if isinstance(results, Result) else results
    features: list[Feature] = []
    unplaced, lost = [], []
    for sounding in of_soundings(results):
        features += (points := list(_sounding(sounding, crs)))
        if not points:
            lost.append(sounding.name)
    for result in of_lines(results):
        survey = result.survey
        if result.correction:
            features += _line(result, result.correction)
        elif not survey.surveyed and (positions := positions_for(survey, None, crs)):
            features += _line(result, correct(survey, positions))
        else:
            features += _stamped(result)
            unplaced.append(result.name)
    sources = list(dict.fromkeys(source for result in results for source in result.sources))
    for source in filter(is_job, sources):
        with Job(source) as job:
            features += _track(job.track())
    notes: tuple[str, ...] = ()
    if unplaced:
        notes += (f"{', '.join(unplaced)} has no surveyed electrodes; give them with --gps",)
    if lost:
        names = ", ".join(lost[:5]) + (f" and {len(lost) - 5} more" if len(lost) > 5 else "")
        notes += (f"{names}: no place on a map is known; give --gps, or --crs for a file's own",)
    if not features:
        raise InputError(". ".join(notes))
    write_features(features, Path(path), to, sources, overwrite)
    return notes
