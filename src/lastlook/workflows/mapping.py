"""Putting lines, flags, tracks and lists of points on a map."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.correction import Correction
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.result import CheckResult
from lastlook.formats.output import write_files
from lastlook.formats.positions.maps import MAPS
from lastlook.formats.registry import named_format
from lastlook.gps.features import Feature
from lastlook.gps.fixes import Fix
from lastlook.gps.frames import frames_for, to_degrees
from lastlook.gps.positions import Positions
from lastlook.job.database import is_job
from lastlook.job.store import Job
from lastlook.quality import Status
from lastlook.workflows.correct import correct, positions_for
from lastlook.workflows.files import PathName

MOST_FLAGS = 5000
NO_SYSTEM = "has no coordinate system; give --crs"


def _line(result: CheckResult, correction: Correction) -> Iterator[Feature]:
    survey, name = result.survey, result.name
    places = correction.electrodes[["longitude", "latitude", "z"]].to_numpy(float, copy=True)
    if np.isnan(places[:, 0]).any():
        raise InputError(f"{correction.positions.name} {NO_SYSTEM}")
    if not correction.placement.has_heights:
        places[:, 2] = np.nan
    order = survey.layout.order - 1
    if len(order):
        verdict = {"verdict": result.verdict.value, "advice": " ".join(result.advice)}
        yield Feature("line", name, places[order], verdict)
    table = result.electrodes.join(correction.electrodes[["accuracy", "placed"]])
    for number, row in enumerate(table.to_dict("records"), 1):
        own = {key: row[key] for key in ("placed", "accuracy", "readings", "suspect", "bad")}
        own |= {"fault": row["fault"], "status": "bad"} if row["fault"] else {"status": "good"}
        facts = {"line": name, "number": number, **own}
        yield Feature("electrode", f"{name}-{number}", places[[number - 1]], facts)
    readings, (x, depth) = result.readings, plot_points(survey)
    flagged = (readings["status"] != Status.GOOD) & ~readings["superseded"]
    for index in np.flatnonzero(flagged.to_numpy() & survey.quadrupoles.any(axis=1))[
        :MOST_FLAGS
    ].tolist():
        row, quadrupole = readings.iloc[index].to_dict(), survey.quadrupoles[index]
        place = places[quadrupole[quadrupole > 0] - 1].mean(axis=0)
        if np.isfinite(x[index]):
            place = np.array(
                [np.interp(x[index], survey.layout.chainage, c) for c in places[order].T]
            )
        own = {key: row[key] for key in ("row", "a", "b", "m", "n", "status")}
        own |= {"line": name, "reasons": " ".join(row["reasons"]), "depth": round(depth[index], 2)}
        yield Feature("flag", f"{name} reading {row['row']}", place[None], own)


def _stamped(result: CheckResult) -> Iterator[Feature]:
    """Where the receiver stood while a line without surveyed electrodes was measured."""
    stamps = np.column_stack([result.survey.column(c) for c in ("longitude", "latitude")])
    if len(stamps := stamps[np.isfinite(stamps[:, 0])]):
        place = np.append(np.median(stamps, axis=0), np.nan)
        yield Feature("station", result.name, place[None], {"verdict": result.verdict.value})


def _track(fixes: Sequence[Fix]) -> Iterator[Feature]:
    if len(fixes) > 1:
        places = np.array([(fix.longitude, fix.latitude, fix.height) for fix in fixes])
        yield Feature("track", "track", places, {"from": fixes[0].time, "to": fixes[-1].time})


def features_of_positions(positions: Positions) -> list[Feature]:
    features = []
    for part in positions.parts:
        frame = frames_for(part, positions.crs, positions.axes)[0]
        if frame.crs is None:
            raise InputError(f"it {NO_SYSTEM}", positions.source)
        height = frame.unit * part.table["height"].to_numpy()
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


def write_features(
    features: Sequence[Feature], path: Path, to: str | None, inputs: Sequence[Path]
) -> None:
    if (to := named_format(path, to)) not in MAPS:
        raise InputError(f"a map is one of {', '.join(MAPS)}; give --to", path)
    write_files({path: MAPS[to](features, path.stem)}, inputs)


def write_map(
    results: CheckResult | Sequence[CheckResult],
    path: PathName,
    *,
    to: str | None = None,
    crs: str | None = None,
) -> tuple[str, ...]:
    """Write lines, electrodes, flags and a job's track as ``geojson``, ``kml`` or ``gpx``.

    ``crs`` is the system of the coordinates in a survey's own file. Returns what was left out.
    """
    results = [results] if isinstance(results, CheckResult) else results
    features: list[Feature] = []
    unplaced = []
    for result in results:
        survey = result.survey
        if survey.correction:
            features += _line(result, survey.correction)
        elif not survey.surveyed and (positions := positions_for(survey, None, crs)):
            features += _line(result, correct(survey, positions))
        else:
            features += _stamped(result)
            unplaced.append(result.name)
    sources = list(dict.fromkeys(source for each in results for source in each.survey.sources))
    for source in filter(is_job, sources):
        with Job(source) as job:
            features += _track(job.track())
    words = f"{', '.join(unplaced)} has no surveyed electrodes; give them with --gps"
    if not features:
        raise InputError(words)
    write_features(features, Path(path), to, sources)
    return (words,) * bool(unplaced)
