"""RTKLIB solutions (.pos): degrees, degrees with minutes and seconds, ECEF or a baseline."""

import re

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.numbers import numbers
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.positions import WGS84, Part

_HEADING = re.compile(r'"?%.*(latitude\(d|x-ecef\(m|e-baseline\(m).*\bQ\b', re.IGNORECASE)
_QUALITY = {1: "rtk-fixed", 2: "rtk-float", 3: "dgps", 4: "dgps", 6: "rtk-float"}
HOURS_AHEAD_OF_UTC = {"GPST": 18 / 3600, "JST": 9.0}
"""GPS time has been 18 s ahead since 2017."""


def recognise(text: Text) -> str:
    """Return the line of column names, or an empty string."""
    return next((line for line in text.lines[:100] if _HEADING.match(line)), "")


def _times(first: list[str], second: list[str], system: str, mark: str) -> list[str]:
    """Return UTC times from dates and times of day, or from GPS weeks and their seconds."""
    if "/" in first[0] or "-" in first[0]:
        written = [" ".join(pair).replace(",", ".") for pair in zip(first, second, strict=True)]
        times = pd.to_datetime(written, errors="coerce", format="mixed")
    else:
        seconds = 604_800 * numbers(first, mark) + numbers(second, mark)
        seconds = np.where(np.abs(seconds) < 5e9, seconds, np.nan)
        times = pd.Timestamp("1980-01-06") + pd.to_timedelta(seconds, "s")
    times -= pd.Timedelta(hours=HOURS_AHEAD_OF_UTC.get(system, 0))
    return ["" if pd.isna(time) else f"{time.round('ms').isoformat()}Z" for time in times]


def _from_minutes(angle: FloatArray) -> FloatArray:
    """Convert rows of degrees, minutes and seconds to degrees."""
    return np.asarray(np.copysign(np.abs(angle) @ [1, 1 / 60, 1 / 3600], angle[:, 0]))


def read(source: Source) -> list[Part]:
    text, heading = source.text, recognise(source.text).lower()
    cursor = Cursor(text, ("%",))
    sexagesimal = "latitude(d'" in heading
    places = 7 if sexagesimal else 3
    width = 2 + places + (4 if "sd" in heading else 1)
    rows = [(n, row) for n, line in text.numbered() if (row := cursor.cells(line))]
    cells = [(row + [""] * width)[:width] for _, row in rows]
    values = numbers([cell for row in cells for cell in row[2:]], cursor.mark)
    values = values.reshape(-1, width - 2)
    valid = np.asarray(np.isfinite(values).all(axis=1))
    for index in np.flatnonzero(~valid):
        source.warn("a damaged row was skipped", rows[index][0], "damage")
    if not valid.any():
        raise text.error("no solution follows the header", len(text.lines))
    values, cells = values[valid], [row for row, keep in zip(cells, valid, strict=True) if keep]
    crs: str | None = WGS84
    north, east, height = values[:, :3].T
    if sexagesimal:
        north = _from_minutes(values[:, :3])
        east = _from_minutes(values[:, 3:6])
        height = values[:, 6]
    elif "x-ecef" in heading:
        from pyproj import Transformer

        to_degrees = Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)
        east, north, height = to_degrees.transform(*values[:, :3].T.tolist())
    elif "e-baseline" in heading:
        east, north, crs = north, east, None
    accuracy = np.array([ACCURACY[_QUALITY.get(q, "plain")] for q in values[:, places].tolist()])
    if "sd" in heading:  # A float solution's stated deviations are far too small.
        accuracy = np.maximum(np.hypot(*values[:, -2:].T) / 2**0.5, accuracy / 2)
    system = next((name for name in HOURS_AHEAD_OF_UTC if name.lower() in heading), "UTC")
    time = _times([row[0] for row in cells], [row[1] for row in cells], system, cursor.mark)
    columns = {"east": east, "north": north, "height": height, "accuracy": accuracy, "time": time}
    return [Part.of(text.path.name, "track", crs, True, **columns)]
