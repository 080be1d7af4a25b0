"""Lists of points: bare X Y Z, labelled rows, and tables with named columns."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import UnknownFormatError
from lastlook.formats.parsing.numbers import decimal_mark, number, numbers, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import SEPARATORS, is_blank, is_summary, split
from lastlook.gps.fixes import ACCURACY
from lastlook.gps.frames import FOOT
from lastlook.gps.positions import Part

_PLANS = (
    ("longitude lon long lng", "latitude lat"),
    (
        "easting east e rechtswert ost utme utmeasting grideasting",
        "northing north n hochwert nord utmn utmnorthing gridnorthing",
    ),
    ("x", "y"),
)
_NAMES = {
    "label": "electrode elec name pointname pointid point pt ptid label station "
    "id code nr no number fid",
    "height": "elevation elev z h height orthoheight altitude alt ele level "
    "hohe h\u00f6he ellipsoidalheight",
    "accuracy": "eastingrms northingrms lateralrms hrms rms accuracy horizontalaccuracy hacc "
    "genauigkeit horizontalprecision hzprec sde sdn sigma",
    "chainage": "chainage distance dist local x",
    "status": "solutionstatus solution fixtype status fix",
    "time": "averagingstart time timestamp",
}
_STATUS = {"fix": "rtk-fixed", "fixed": "rtk-fixed", "float": "rtk-float", "single": "plain"}
_ANGLE = re.compile(
    r"([NSEW-]?) ?(\d{1,3}(?:[.,]\d+)?)(?:[^\w.,]{1,3}(\d\d?(?:[.,]\d+)?))?"
    r"(?:[^\w.,]{1,3}(\d\d?(?:[.,]\d+)?))?[^\w.,]{0,3}([NSEW]?)"
)
SAMPLED = 60


def _value(cell: str, mark: str) -> float:
    """A number, or an angle such as 40\u00b012'33.1"N."""
    if not math.isnan(value := number(cell, mark)):
        return value
    found = _ANGLE.fullmatch(cell.strip())
    if not found or not ("\u00b0" in cell or found[5] or (found[1] and found[3])):
        return math.nan
    whole, minutes, seconds = (float((found[i] or "0").replace(",", ".")) for i in (2, 3, 4))
    sign = -1 if {found[1], found[5]} & set("SW-") else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[][^)\]]*[)\]]|[/_ ](m|ft|deg)\W*$", "", name.lower()))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":  # A unit in brackets belongs to the name before it.
        line = re.sub(r" ([(\[])", r"\1", line)
    return [cell.strip().strip('"') for cell in split(line, separator)]


def _separator(lines: list[str]) -> tuple[str, str]:
    """Return the separator that turns most of each row into numbers, and its decimal mark."""

    def score(separator: str) -> tuple[float, str]:
        rows = [[cell for cell in _cells(line, separator) if cell] for line in lines]
        mark = decimal_mark(cell for row in rows for cell in row)
        sizes = [[len(cell) for cell in row if math.isfinite(_value(cell, mark))] for row in rows]
        shares = [
            sum(size) / sum(map(len, row))
            for size, row in zip(sizes, rows, strict=True)
            if size[1:]
        ]
        return (len(shares) + sum(shares)) / len(rows), mark

    scores = {separator: score(separator) for separator in SEPARATORS}
    # Blanks also part the words of a label or a time, so they win only clearly.
    best = max(scores, key=lambda each: scores[each][0] - 0.2 * (each == " "))
    return best, scores[best][1]


@dataclass
class _Rows:
    lines: list[int]
    cells: list[list[str]]
    mark: str
    headings: list[str]

    def text(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.cells]

    def values(self, place: int) -> FloatArray:
        cells = self.text(place)
        values = numbers(cells, self.mark)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row] = _value(cells[row], self.mark)
        in_feet = self.headings and re.search(r"\b(ft|feet|ftus)\b", self.headings[place].lower())
        return np.where(np.abs(values) < 1e9, values, np.nan) * (FOOT if in_feet else 1)

    def places(self, spellings: str) -> list[int]:
        """Return the indices of the columns with these names that are not empty."""
        keys = [_key(heading) for heading in self.headings]
        found = [keys.index(name) for name in spellings.split() if name in keys]
        return [place for place in found if any(self.text(place))]


def _is_heading(cells: list[str]) -> bool:
    keys = {_key(cell) for cell in cells}
    paired = any(key.startswith("lat") for key in keys) and any(k.startswith("lon") for k in keys)
    return paired or any(keys & set(e.split()) and keys & set(n.split()) for e, n in _PLANS)


def _rows(source: Source) -> _Rows:
    lines = [(n, line) for n, line in enumerate(source.text.lines, 1) if not is_blank(line)]
    sample = [line for _, line in lines if not line.lstrip(' "').startswith(("#", "%", "//"))]
    separator, mark = _separator(sample[:: 1 + len(sample) // SAMPLED] or [""])
    rows = _Rows([], [], mark, [])
    for place, line in lines:
        bare = line.lstrip(" ").lstrip("#%/") if line.lstrip().startswith(("#", "%", "/")) else line
        cells = _cells(bare, separator)
        numeric = sum(math.isfinite(_value(cell, mark)) for cell in cells[:40])
        if numeric < 2 and _is_heading(cells):
            rows.headings = cells
            if len(rows.lines) < 3:  # What stands above the heading is a title.
                rows.lines, rows.cells = [], []
        elif bare == line and not is_summary(line) and (numeric >= 2 or rows.lines):
            filled = [cell for cell in cells if cell]
            aligned = len(filled) == len(rows.headings) or not rows.headings
            rows.lines.append(place)
            rows.cells.append(filled if aligned and separator == "\t" else cells)
    source.limit(len(rows.lines), 1, "points")
    return rows


def _by_heading(rows: _Rows) -> tuple[dict[str, object], bool] | None:
    plans = [(rows.places(east), rows.places(north)) for east, north in _PLANS]
    kind = next((kind for kind, (east, north) in enumerate(plans) if east and north), None)
    if kind is None:
        return None
    (east, *_), (north, *_) = plans[kind]
    columns: dict[str, object] = {"east": rows.values(east), "north": rows.values(north)}
    found = {name: rows.places(spellings) for name, spellings in _NAMES.items()}
    if kind == 0:  # Beside degrees, an elevation may be in a projection's feet.
        found["height"] = rows.places("ellipsoidalheight") or found["height"]
    found["chainage"] = [place for place in found["chainage"] if place != east and not plans[2][1]]
    found["chainage"] = found["chainage"] or rows.places("chainage distance dist")
    for name in ("height", "chainage"):
        if found[name]:
            columns[name] = rows.values(found[name][0])
    for name in ("label", "time"):
        if found[name]:
            columns[name] = rows.text(found[name][0])
    accuracy = np.full(len(rows.lines), np.nan)
    for place in found["accuracy"][:2]:
        accuracy = np.fmax(accuracy, np.where(rows.values(place) > 0, rows.values(place), np.nan))
    for place in found["status"][:1]:
        kinds = [
            _STATUS.get(_key(cell).removeprefix("rtk"), _key(cell)) for cell in rows.text(place)
        ]
        usual = np.array([ACCURACY.get(each, np.nan) for each in kinds])
        accuracy = np.where(np.isnan(accuracy), usual, np.fmax(accuracy, usual / 2))
    return columns | {"accuracy": accuracy}, kind < 2


def _several_in_a_row(rows: _Rows) -> dict[str, object] | None:
    """A row for each line, under headings such as "Lon. 48th electrode"."""
    found: dict[str, dict[str, int]] = {}
    for place, heading in enumerate(rows.headings):
        if named := re.fullmatch(r"(lon|lat)[a-z]*[\W_]*(.*)", heading.lower()):
            found.setdefault(named[2], {})[named[1]] = place
    pairs = {rest: axes for rest, axes in found.items() if len(axes) == 2}
    if not pairs:
        return None
    ends = [next(iter(re.findall(r"\d+", rest)), rest) for rest in pairs]
    east, north = (
        np.column_stack([rows.values(axes[axis]) for axes in pairs.values()]).ravel()
        for axis in ("lon", "lat")
    )
    rows.lines = [line for line in rows.lines for _ in ends]
    label = [f"{name}-{end}" for name in rows.text(0) for end in ends]
    return {"east": east, "north": north, "label": label}


def _counts_the_points(first: FloatArray, rest: list[FloatArray]) -> bool:
    """Whether the first of several columns is a number or a chainage, and no coordinate."""
    first = first[np.isfinite(first)]
    steps = np.diff(np.sort(first))
    if len(rest) < 2 or not len(steps) or np.abs(first).max() > 1e5:
        return False
    sizes = [float(np.nanmedian(np.abs(column))) for column in rest[:2]]
    spans = [float(np.nanmax(column) - np.nanmin(column)) for column in rest[:2]]
    if min(sizes) > 1e4 or (max(spans) < 0.1 < np.ptp(first) and min(spans) > 0):
        return True
    return len(rest) > 2 and not (first % 1).any() and np.median(steps) == 1


def _by_shape(rows: _Rows) -> dict[str, object] | None:
    width = Counter(map(len, rows.cells)).most_common(1)[0][0]
    every = {place: rows.values(place) for place in range(min(width, 12))}
    numeric = [place for place, values in every.items() if np.isfinite(values).mean() > 0.6]
    if len(numeric) < 2:
        return None
    columns: dict[str, object] = {}
    worded = [p for p in every if p not in numeric and len(set(rows.text(p))) > len(rows.lines) / 2]
    if worded:
        columns["label"] = rows.text(worded[0])
    if _counts_the_points(every[numeric[0]], [every[place] for place in numeric[1:]]):
        first = every[place := numeric.pop(0)]
        if np.nanmedian(np.diff(np.sort(first))) == 1 and np.nanmin(first) > 0:
            columns.setdefault("label", rows.text(place))
        else:
            columns["chainage"] = first
    return columns | dict(zip(("east", "north", "height"), map(every.get, numeric), strict=False))


def read(source: Source) -> list[Part]:
    text, rows = source.text, _rows(source)
    columns, named = None, True
    if rows.lines:
        columns, named = _by_heading(rows) or (_several_in_a_row(rows), True)
        if columns is None:
            rows.headings = []
            columns, named = _by_shape(rows), False
    if columns is None:
        start = next((line for line in text.lines if not is_blank(line)), "")
        cause = f"no positions were found; it starts {quoted(start)}. Give rows of X, Y and Z"
        raise UnknownFormatError(f"{cause}, or GPX, KML, NMEA or RTKLIB .pos", text.path)
    part = Part.of(text.path.name, "points", None, named, **columns)
    has_position = np.isfinite(part.plan).all(axis=1)
    for row in np.flatnonzero(~has_position):
        line = rows.lines[row]
        source.warn(f"{quoted(text.lines[line - 1])} has no position", line, "no position")
    return [part]
