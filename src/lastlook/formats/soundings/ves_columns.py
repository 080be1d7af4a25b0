"""The columns of a typed resistivity sounding, and which of them belong to one curve."""

# ruff: noqa: RUF001

import re
from collections.abc import Set
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.tables import quantities as shared
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import Quantity, TableKind, key, unit_in
from lastlook.formats.tables.table import Table
from lastlook.formats.tables.units import FRACTION, LENGTH, NUMBER, is_unit
from lastlook.ves.sounding import PLACES

MOST_LAYERS = 7
READINGS = ("rho", "r", "v")
SPACINGS = ("ab/2", "ab", "a")
DIPOLES = ("mn/2", "mn")
ACROSS = ("ya", "yb", "ym", "yn")
_AB, _MN = "(?:ab|αβ|ав|c1c2)", "(?:mn|μν|p1p2)"
_WORDS = (
    "(?:half|current|potential|ele[ck]?trod[a-z]{0,6}|dist[a-z]{0,6}|spacing|separa[a-z]{0,6}|jarak|spasi|abertura"
    "|espa[a-z]{0,6}|abstand|auslage|αποσταση){0,4}"
)
_HALF = "(?:half|semi|demi|medio|meio|mezzo|halbe?|setengah|12|05)"
_SPACING = (
    "(?:electrode|probe|pin|wenner)?a?(?:spacing|separation)a? espaciamiento espacamento"
    " separacion abertura ecartement espacement (?:elektroden)?abstand spaziatura spasi"
    " jarakelektroda αποστασηηλεκτροδιων"
)
_SITE = "(?:id)?(?:site|sitio|sito|standort|lokasi|θεση)(?:name|id|no)?"
_NO_READING = re.compile(r"err|std|dev|calc|model|fit|synth|theo|true|log|layer|smooth|%")
_STATED_DIPOLE = re.compile(r"mn ?(/ ?2)?\W*?(?:\(?([a-z]+)\)?)?[ =:_]*(\d+(?:[.,]\d+)?) ?([a-z]*)")


def _fits(names: Set[str]) -> bool:
    is_valued = bool(names & set(READINGS))
    if "electrode" in names and not names & {"ab/2", "ab"}:
        return False  # The electrode numbers of a line.
    has_others = bool(names & {*DIPOLES, *READINGS})
    is_placed = "a" in names or names >= set(PLACES)
    return "ab/2" in names or ("ab" in names and has_others) or (is_placed and is_valued)


def _coordinate(name: str, label: str, axis: str) -> Quantity:
    role = name[1]
    return Quantity(name, f"{label} of {role.upper()}", f"{axis}{role} {role}{axis}", LENGTH)


SOUNDING = TableKind(
    "a resistivity sounding",
    (
        Quantity("ab/2", "AB/2", f"{_WORDS}{_AB}2 {_HALF}{_AB} {_AB}half l2 oa ao", LENGTH),
        Quantity("mn/2", "MN/2", f"{_WORDS}{_MN}2 {_HALF}{_MN} {_MN}half om mo", LENGTH),
        Quantity("ab", "AB", f"{_WORDS}{_AB}", LENGTH),
        Quantity("mn", "MN", f"{_WORDS}{_MN}", LENGTH),
        Quantity("a", "Wenner spacing", f"[aα] {_SPACING}", LENGTH),
        *(_coordinate(name, "position", "(?:x|east(?:ing)?)") for name in PLACES),
        *(_coordinate(name, "y", "(?:y|north(?:ing)?)") for name in ACROSS),
        shared.RESISTIVITY,
        shared.RESISTANCE,
        shared.RESISTIVITY_BY_UNIT,
        shared.VOLTAGE,
        shared.CURRENT,
        shared.FACTOR,
        shared.SELF_POTENTIAL,
        Quantity("stacking_error", "stacking error", "stackingerror", FRACTION),
        Quantity("rejected", "the mark rejected", "rejected", NUMBER),
        Quantity("kept", "the mark kept", "kept", NUMBER),
        Quantity(
            "sounding",
            "name of the sounding",
            "(?:sounding|ves|sev|sondeo|sondagem?|sondierung|sondaggio|βυθοσκοπηση)(?:name|id|no)?",
        ),
        Quantity("location", "location", "location"),
        Quantity("epsg", "coordinate system", "epsg"),
        Quantity("station", "station", "station estacion estacao stazione stasiun"),
        replace(shared.LABEL, spellings=f"{shared.LABEL.spellings} {_SITE}"),
        Quantity("electrode", "electrode number", "m"),
        Quantity(
            "other",
            "other",
            f"{shared.NOTES.spellings} {shared.ERROR.spellings} {shared.HEIGHT.spellings}"
            f" {shared.LATITUDE.spellings} {shared.LONGITUDE.spellings} [xy] easting northing"
            " row index sn err.* std.* q ip chargeability time date depth thickness stacks?",
        ),
    ),
    _fits,
    "ab/2:m,mn/2:m,-,rho:ohm-m",
)


@dataclass
class Curve:
    """The columns of one apparent resistivity curve, by the names of their quantities."""

    columns: dict[str, TableColumn]
    name: str = ""
    dipole: tuple[str, float] | None = None
    """``mn`` or ``mn/2`` and its length in metres, if a heading states it for the whole column."""
    checks: list[TableColumn] = field(default_factory=list)
    """Further columns of apparent resistivity, of which one may be the measured one."""


def symmetric_factor(half_ab: FloatArray, half_mn: FloatArray) -> FloatArray:
    """Return the geometric factor in metres of a symmetric array."""
    with np.errstate(all="ignore"):
        return np.asarray(np.pi * (half_ab**2 - half_mn**2) / (2 * half_mn))


def share_near_one(ratio: FloatArray, tolerance: float = 0.05) -> float:
    """Return the share of the known ratios that are 1 within what rounding explains."""
    known = ratio[np.isfinite(ratio) & (ratio != 0)]
    return float(np.mean(np.abs(known - 1) <= tolerance)) if len(known) else 0.0


def _is_numeric(table: Table, column: TableColumn) -> bool:
    filled = sum(map(bool, table.cells(column)))
    return 2 * int(np.isfinite(table.peek(column)).sum()) > filled > 0


def _stated_dipole(table: Table, column: TableColumn) -> tuple[str, float] | None:
    """Read "MN = 4", "Rho (MN/2 0.5 m)", or "MN" above a number."""
    if column.name in DIPOLES and not column.below:
        return None
    words = f"{column.above} {column.heading}"
    if column.name in DIPOLES:
        words = f"{column.name} ({column.unit or 'x'}) {column.below}"
    found = _STATED_DIPOLE.search(words.lower().replace("mn/2", "mn/ 2"))
    if not found or (not found[1] and found[0].replace(" ", "") == "mn/2"):
        return None
    spacing = next((c for c in table.columns if c.name in SPACINGS), None)
    stated = LENGTH.unit(found[4] or found[2] or "") or (spacing and table.unit(spacing))
    metres = float(found[3].replace(",", ".")) * (stated.factor if stated else 1)
    return "mn/2" if found[1] else "mn", metres


def _column_per_dipole(table: Table) -> list[Curve]:
    """Return a curve for each MN that has columns of its own. Those hold K or resistivity."""
    stated = {c: dipole for c in table.columns if (dipole := _stated_dipole(table, c))}
    spacing = next((c for c in table.columns if c.name in ("ab/2", "ab")), None)
    if len(set(stated.values())) < 2 or spacing is None:
        return []
    half_ab = table.values(spacing) / (2 if spacing.name == "ab" else 1)
    curves = {dipole: Curve({spacing.name: spacing}, "", dipole) for dipole in stated.values()}
    for column, dipole in stated.items():
        meant = column.quantity or (column.resembles and column.resembles.quantity)
        name = meant.name if meant and meant.name in (*READINGS, "i", "k") else "rho"
        factors = (symmetric_factor(half_ab, np.array(dipole[1] * f)) for f in (1, 0.5))
        unit = table.unit(spacing)
        as_factor = table.peek(column) * (unit.factor if unit else 1)
        with np.errstate(all="ignore"):
            name = "k" if any(share_near_one(as_factor / k) > 0.7 for k in factors) else name
        if name != column.name or "mn" in column.unit.lower():
            written = unit_in(column.heading, SOUNDING[name])
            is_of_dipole = "mn" in written.lower() or LENGTH.unit(written)
            table.assign(column, name, "" if is_of_dipole else written)
        curves[dipole].columns.setdefault(name, column)
    for name in (*READINGS, "i", "k"):
        free = [column for column in table.all(name) if column not in stated]
        if len(free) == len(curves):
            for curve, column in zip(curves.values(), free, strict=True):
                curve.columns[name] = column
        elif free:
            raise table.error(f"it is not clear which MN the column {free[0].title} belongs to")
    return [curves[dipole] for dipole in sorted(curves)]


def _settle_ambiguous_names(table: Table) -> None:
    """Decide the headings that mean one thing alone, and another beside their neighbours."""
    halves = [column for column in table.all("ab/2") if key(column.heading).startswith("l2")]
    if len(halves) == 2 and not table.names & set(DIPOLES):  # L/2 and l/2.
        table.assign(min(halves, key=lambda c: np.nansum(table.peek(c))), "mn/2")
    short = [
        c for c in table.all("rho") if not c.unit and shared.RESISTANCE.is_spelled(key(c.heading))
    ]
    if short and len(short) < len(table.all("rho")):  # "Res" beside "App. Res".
        for column in short:
            table.assign(column, "r")
    modelled = [c for c in table.all("rho") if _NO_READING.search(c.heading.lower())]
    for column in modelled if len(modelled) < len(table.all("rho")) else ():
        table.assign(column, None)  # "Rho (calculated)" beside "Rho (measured)".
    counts = {column: int(np.isfinite(table.peek(column)).sum()) for column in table.all("rho")}
    for column, count in list(counts.items())[1:]:  # The layers of a model, beside its curve.
        first = next(iter(counts))
        is_other = column.heading != first.heading and not _stated_dipole(table, column)
        if is_other and 2 * count < counts[first] and count <= MOST_LAYERS:
            table.assign(column, None)
    if "a" in table.names and table.names & {"ab/2", "ab"} and not table.names & set(DIPOLES):
        table.assign(table.column("a"), "mn")  # As in the Wenner array, where MN is a.
    for column in table.columns if not table.names & {"ab/2", "ab"} else ():
        # A row's number never repeats, and the factor n of a dipole array does.
        if key(column.heading) == "n" and len(set(table.cells(column))) < 0.8 * len(table.rows):
            raise table.error("a and n do not tell which array this is; give xa, xb, xm and xn")
    for column in table.all("sounding"):
        cells = [cell for cell in table.cells(column) if cell]
        if _is_numeric(table, column) and 2 * len(set(cells)) > len(table.rows) > 2:
            table.assign(column, None)  # A curve that is named "VES".


def _adopt_numbered(table: Table) -> None:
    """Take "Rho SE1" and "Rho SE2", or "V1" and "I1", where no plain heading has the quantity."""
    similar: dict[str, list[TableColumn]] = {}
    for column in table.columns:
        meaning = column.resembles
        if meaning and _is_numeric(table, column) and not _NO_READING.search(meaning.rest):
            similar.setdefault(meaning.quantity.name, []).append(column)
    has_current = "i" in table.names or "i" in similar
    for name in ("rho", "r", "v", "i", "k", *DIPOLES):
        columns = [] if name in table.names else similar.get(name, [])
        for column in columns if name != "v" or has_current else []:
            assert column.resembles
            rest, unit = column.resembles.rest, column.resembles.unit
            is_name = len(columns) > 1 or unit or re.search(r"\d", rest) or name in ("rho", "k")
            if len(columns) == 1 and is_name and not unit and not re.search(r"\d|ohm|ω", rest):
                table.source.warn(f"{quoted(rest)} in {column.title} is not taken as a unit")
            # Anything else that follows the name may be a unit, and is reported as one.
            table.assign(column, name, unit if is_name and not re.search("ohm|ω", rest) else rest)


def _adopt_unknown(table: Table) -> None:
    """Take the columns of numbers that nothing else explains as soundings, named by heading."""
    unknown = [c for c in table.columns if not c.quantity and _is_numeric(table, c)]
    unknown = [c for c in unknown if not (np.diff(table.peek(c)) == 1).all() or len(table.rows) < 3]
    unknown = [c for c in unknown if not (c.resembles and _NO_READING.search(c.resembles.rest))]
    if not unknown or "i" in table.names:
        raise table.error("no column holds an apparent resistivity, or V and I")
    if {"ab/2", "mn/2"} <= table.names and len(unknown) < 8:
        k = symmetric_factor(table.peek(table.column("ab/2")), table.peek(table.column("mn/2")))
        values = [table.peek(column) for column in unknown]
        with np.errstate(all="ignore"):
            ratios = [each / k for each in values]
            ratios += [a / (k * b) for a, b in permutations(values, 2)]
            ratios += [a * c / (k * b) for a, b, c in permutations(values, 3)]
        if any(share_near_one(ratio) > 0.7 for ratio in ratios):
            titles = ", ".join(column.title for column in unknown)
            raise table.error(f"the columns {titles} are not known, and depend on K")
    for column in unknown:
        unit = unit_in(column.heading, shared.RESISTIVITY)
        is_stated = is_unit(unit) or re.search("ohm|ω", unit.lower())
        table.assign(column, "rho", unit if is_stated else "")
        if LENGTH.unit(unit):
            raise table.error(f"the column {column.title} is a length that is not known")
    if unnumbered := [c.title for c in unknown if not c.unit and not re.search(r"\d", c.heading)]:
        words = ", ".join(map(quoted, unnumbered[:5]))
        table.source.warn(f"{words} is no known heading, and is taken as apparent resistivity")


def _name(column: TableColumn, columns: list[TableColumn], number: int) -> str:
    """Name a curve by what tells its heading from the others."""
    if column.heading and len({each.heading for each in columns}) == len(columns):
        upper_row = column.above if column.above in column.heading else ""
        return column.below or upper_row or column.heading
    if column.above and len({each.above for each in columns}) == len(columns):
        return column.above
    return str(number)


def _without_copies(table: Table, columns: list[TableColumn]) -> list[TableColumn]:
    """Leave out a column that repeats the first in another unit."""
    if len({column.unit for column in columns}) < 2:
        return columns
    first, *others = (table.values(column) for column in columns)
    for column in columns:
        column.taken_as = ""
    with np.errstate(all="ignore"):
        differ = [share_near_one(each / first, 0.01) < 0.9 for each in others]
    return [columns[0], *(c for c, keep in zip(columns[1:], differ, strict=True) if keep)]


def curves_in(table: Table) -> list[Curve]:
    """Return the curves of a table: one, one for each MN, or several soundings side by side."""
    if not table.is_given:
        _settle_ambiguous_names(table)
        if curves := _column_per_dipole(table):
            return curves
        _adopt_numbered(table)
        if not table.names & set(READINGS):
            _adopt_unknown(table)
    found = {name: table.all(name) for name in table.names}
    readings = [name for name in READINGS if name in found and (name != "v" or "i" in found)]
    if not readings:
        lacking = "a voltage but no current" if "v" in found else "no readings"
        raise table.error(f"it has {lacking}; an apparent resistivity or a resistance is needed")
    if "rho" in found:
        found["rho"] = _without_copies(table, found["rho"])
    leading = min((found[name] for name in readings), key=len)
    if len(leading) == 1:
        columns = {name: table.column(name) for name in found}
        return [Curve(columns, checks=found.get("rho", [])[1:])]
    curves = []
    for index, lead in enumerate(leading):
        columns = {}
        for name, each in found.items():
            before = [column for column in each if column.place <= lead.place]
            columns[name] = each[index] if len(each) == len(leading) else (before or each[:1])[-1]
        curves.append(Curve(columns, _name(lead, leading, index + 1)))
    return curves
