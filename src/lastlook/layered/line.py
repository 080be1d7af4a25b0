"""Arranges the results of several soundings along a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.gps.frames import lengths
from lastlook.gps.positions import WGS84
from lastlook.layered.result import SoundingResult


@dataclass(frozen=True, eq=False)
class SoundingLine:
    """Soundings in order of ``distance``: metres, or 1, 2, 3... if positions are unknown."""

    results: list[SoundingResult]
    distance: FloatArray
    in_metres: bool

    @property
    def edges(self) -> FloatArray:
        """The edges of the soundings' columns in a section, half way between neighbours."""
        middles = (self.distance[1:] + self.distance[:-1]) / 2
        ends = 2 * self.distance[[0, -1]] - middles[[0, -1]]
        return np.concatenate([ends[:1], middles, ends[1:]])

    def section(self, rows: int) -> tuple[FloatArray, FloatArray]:
        """Return the depths of the row edges in metres, and the values by row and sounding.

        Values below a sounding's depth of investigation are NaN.
        """
        models = [result.model for result in self.results]
        reach = [model.depth_of_investigation for model in models if model]
        edges = np.linspace(0, np.quantile(reach, 0.9) if reach else 1.0, rows + 1)
        depth, values = (edges[1:] + edges[:-1]) / 2, np.full((rows, len(models)), np.nan)
        for column, model in enumerate(models):
            if model:
                seen = depth <= model.depth_of_investigation
                values[seen, column] = model.at(depth[seen])
        return edges, values

    def gates(self, count: int = 6) -> tuple[FloatArray, FloatArray]:
        """Return ``count`` times or spacings, and the readings there, by row and sounding."""
        key = "time" if self.results[0].method == "tdem" else "spacing"
        curves = []
        for result in self.results:
            good = result.readings[(result.readings["status"] != "bad")]
            good = good[(good["observed"] > 0) & (good[key] > 0)].sort_values(key)
            curves.append(np.log(good[[key, "observed"]].to_numpy(float)).T)
        ends = [curve[0, [0, -1]] for curve in curves if curve.size] or [np.zeros(2)]
        first, last = np.median(ends, axis=0)
        chosen = np.linspace(first, last, 2 * count + 1)[1::2]
        values = [
            np.interp(chosen, curve[0], curve[1], np.nan, np.nan) if curve.size else chosen * np.nan
            for curve in curves
        ]
        return np.exp(chosen), np.exp(np.transpose(values))


def _distances(results: Sequence[SoundingResult]) -> FloatArray:
    """Return each sounding's distance along the line in metres, or NaN if it is unknown."""
    along = np.array([result.sounding.along for result in results])
    places = [place for result in results if (place := result.sounding.place)]
    if np.isfinite(along).all() or len(places) < len(results):
        return along
    if len(systems := {place.crs for place in places}) > 1:
        return along
    plan = np.array([(place.x, place.y) for place in places])
    steps = lengths(plan) if systems == {WGS84} else np.hypot(*np.diff(plan, axis=0).T)
    return np.append(0, np.cumsum(steps))


def lines_of(results: Sequence[SoundingResult]) -> list[SoundingLine]:
    """Return a line for each method with several soundings. Of repeats, the last is used."""
    lines = []
    for method in ("tdem", "ves"):
        members = [result for result in results if result.method == method]
        if len(members) < 2:
            continue
        distance = _distances(members)
        in_metres = bool(np.isfinite(distance).all() and np.ptp(distance) > 1)
        at = distance.round(1).tolist() if in_metres else range(1, len(members) + 1)
        latest = dict(sorted(dict(zip(at, members, strict=True)).items()))
        lines.append(SoundingLine(list(latest.values()), np.array(list(latest), float), in_metres))
    return lines
