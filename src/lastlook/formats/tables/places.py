"""The columns that say where a point is, which lists of GPS points and of electrodes share."""

# ruff: noqa: RUF001

import re
from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.tables import quantities as q
from lastlook.formats.tables import units
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import Meaning, Quantity, key
from lastlook.formats.tables.remarks import changes_values, without_remarks
from lastlook.formats.tables.table import Table

_NUMBER = "(?:n[or°]?|num(?:ber|ero|mer)?|nomor|id|name|#|αρ(?:ιθμοσ)?)"
_ELECTRODE = "(?:el[ec]?|elec|ele[ck]?trod[eo]?|elettrodo|elektroda|ηλεκτροδιου?)"
_COORDINATE = "(?:utm|grid|local|point|pos|[ck]oord(?:inate?|enada|onnee|inata)?)"
_HEIGHT = (
    "(?:h|ht|hgt|height|elevation|altura|altezza|altitud(?:e|ine)?|hauteur|hoe?he|cota|quota"
    "|tinggi|ketinggian|υψομετρο)"
)
_ORTHOMETRIC, _ELLIPSOIDAL = (
    r"(?:orth?o\w*|msl|ground|ορθομετρικο)",
    r"(?:ell?(?:i[ps]+o\w*|ips)?|γεωμετρικο)",
)
LINE_WORDS = "line|linea|linha|ligne|linie|profile?|perfil|profilo|lintasan|transect|γραμμη|τομη"

ELECTRODE = Quantity("electrode", "electrode", f"{_NUMBER}?(?:d[eo]l?|d)?{_ELECTRODE}{_NUMBER}?")
LABEL = replace(
    q.LABEL,
    spellings=f"name point(?:name|id)? pt(?:id)? label station id code {q.LABEL.spellings} n° fid",
)
LINE = Quantity("line", "line", f"(?:{_NUMBER}|ert|t?dip|ip|survey)?(?:{LINE_WORDS}){_NUMBER}?")
X, Y = (
    Quantity(axis, axis, f"{_COORDINATE}?[{letters}]{_COORDINATE}?", units.LENGTH)
    for axis, letters in (("x", "xχ"), ("y", "yυψ"))
)
HEIGHT = replace(
    q.HEIGHT,
    spellings=f"{_ORTHOMETRIC}{_HEIGHT} {_HEIGHT}{_ORTHOMETRIC} elevation elev "
    f"{q.HEIGHT.spellings} {_COORDINATE}?[zζ]{_COORDINATE}? rl topo(?:graphy)?",
)
ELLIPSOIDAL = Quantity(
    "ellipsoidal",
    "ellipsoidal height",
    f"{_ELLIPSOIDAL}{_HEIGHT} {_HEIGHT}{_ELLIPSOIDAL} hae",
    units.LENGTH,
)
DISTANCE = replace(q.DISTANCE, spellings=f"chainage {q.DISTANCE.spellings} local")
PLACES = (
    *(ELECTRODE, LABEL, LINE, q.LONGITUDE, q.LATITUDE, q.EAST, q.NORTH, X, Y),
    *(HEIGHT, ELLIPSOIDAL, DISTANCE, q.NOTES),
)
PLANS = (("longitude", "latitude"), ("east", "north"), ("x", "y"))

_NO_COORDINATE = re.compile(
    r"rms|err|s[dt]|sig|acc|prec|dop|dev|diff|antenn|pole|base|offset|ref|tilt|corr|depth"
)
_DATUM = re.compile(
    r"utm|wgs|epsg|etrs|nad|navd|egm|egsa|sirgas|osgb|gda|lambert|gk|zon[ea]|grid|local|geoid"
    r"|ortho|ellips|\ba?msl|\basl|\bnh?n\b|ngf|\d\d|gps|gnss|rtk|lidar|d[et]m|along|surface|sea|estim|horiz"
)


def filled(table: Table, name: str) -> list[TableColumn]:
    """Return a quantity's columns that are not empty, in the order of its spellings."""
    spellings = table.kind[name].spellings.split()

    def rank(column: TableColumn) -> tuple[int, bool]:
        bare = re.sub(r"[(\[].*", "", column.heading).strip()
        fitting = (i for i, each in enumerate(spellings) if re.fullmatch(each, key(bare)))
        return next(fitting, len(spellings)), bare == "h"  # Geodesy has H above the geoid.

    return sorted((each for each in table.all(name) if any(table.cells(each))), key=rank)


def plans_in(table: Table) -> list[tuple[TableColumn, TableColumn]]:
    """Return the pairs of columns that hold a position in plan: degrees, a grid, and x and y."""
    pairs = ((filled(table, first), filled(table, second)) for first, second in PLANS)
    return [(first[0], second[0]) for first, second in pairs if first and second]


def _is_missing(table: Table, column: TableColumn, meaning: Meaning) -> bool:
    """Return whether a column that only resembles a coordinate is the one that the table lacks."""
    name = meaning.quantity.name
    if filled(table, name) or _NO_COORDINATE.search(key(meaning.rest)):
        return False
    is_in_plan = any(name in plan for plan in PLANS)
    is_needed = not plans_in(table) if is_in_plan else name == "height" or not plans_in(table)
    is_numeric = meaning.quantity.dimension and np.isfinite(table.peek(column)).mean() > 0.6
    # One further word may be a unit, and then an error is better than a missing coordinate.
    is_plain = _DATUM.search(units.fold(meaning.rest)) or len(meaning.rest.split()) == 1
    return bool(is_needed and is_numeric and (is_plain or not _unit_among(meaning)))


def _unit_among(meaning: Meaning) -> str:
    """Return the further words of a heading that may be its unit."""
    return without_remarks(meaning.rest, meaning.quantity.dimension or units.LENGTH)


def _is_another_distance(table: Table, column: TableColumn) -> bool:
    """Return whether a column beside a plan is such as "Distance (from base)", and no chainage."""
    if column.name != "distance" or table.is_given or not plans_in(table):
        return False
    words = [column.unit, *re.findall(r"[(\[](.*?)[)\]]", column.heading)]
    return any(
        each and not units.LENGTH.unit(each) and not _DATUM.search(units.fold(each))
        for each in words
    )


def complete_headings(table: Table) -> None:
    """Take headings such as "Easting UTM33" and "Z (NAVD88)", whose further words name a datum."""
    for column in table.columns:
        if column.resembles and _is_missing(table, column, column.resembles):
            name, rest = column.resembles.quantity.name, _unit_among(column.resembles)
            table.assign(column, name, column.resembles.unit or rest)
            column.resembles = None
    for column in table.columns:
        dimension = column.quantity.dimension if column.quantity else None
        if dimension and not column.unit and not table.is_given:
            column.unit = column.below  # A lone word under the name is a unit that is not known.
        if _is_another_distance(table, column):
            table.assign(column, None)
            continue
        if not dimension or not column.unit or dimension.unit(column.unit):
            continue
        if column.name in ("x", "y", "east", "north") and units.ANGLE.unit(column.unit):
            name = "longitude" if column.name in ("x", "east") else "latitude"
            table.assign(column, name, column.unit)
        elif _DATUM.search(units.fold(column.unit)) and not changes_values(column.unit):
            words = re.findall(r"(?:us\W?)?[^\W\d_]+", units.fold(column.unit))
            column.unit = next(
                (word for word in words if word != "in" and dimension.unit(word)), ""
            )


def keep_short_rows(table: Table) -> None:
    """Trust rows that end early, as those without a remark do, and refuse a table of long ones.

    A value that is missing from the middle of such a row moves its point far off the line.
    """
    width = len(table.columns)
    table.rows = [
        replace(row, is_misshapen=False) if len(row.cells) < width else row for row in table.rows
    ]
    if all(row.is_misshapen for row in table.rows):
        raise table.error(f"its rows have more values than the {width} names of its heading")


def coordinates(table: Table, column: TableColumn, assumed: str = "") -> FloatArray:
    """Take a column in metres or degrees. With no unit stated or ``assumed``, it stays as it is."""
    values = table.values(column, assumed)
    if column.quantity and not assumed and table.unit(column) is None:
        column.taken_as = column.quantity.label
    return np.where(np.abs(values) < 1e9, values, np.nan)


def plan_unit(table: Table, plan: tuple[TableColumn, ...]) -> units.Unit | None:
    """Return the unit of length that is stated for a plan. One column's holds for the other too."""
    lengths = [each for each in plan if each.quantity and each.quantity.dimension is units.LENGTH]
    return next(filter(None, map(table.unit, lengths)), None)
