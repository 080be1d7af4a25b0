"""The unified data format of BERT and pyGIMLi."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import from_numbers, is_remote
from lastlook.formats.ert.cross_checks import counted_from_one, errors_as_fractions
from lastlook.formats.ert.topography import drape, read_points, with_heights_from_y
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_SPELLINGS = {
    "a": "a c1",
    "b": "b c2",
    "m": "m p1",
    "n": "n p2",
    "resistance": "r z rho",
    "voltage": "u v",
    "current": "i",
    "apparent_resistivity": "rhoa rho_a ra",
    "k": "k",
    "stated_error": "err error std",
    "ip": "ip ma",
    "ip_error": "iperr",
    "self_potential": "sp",
    "valid": "valid",
    "stacking_error": "stacking_error",
    "contact_resistance": "contact_resistance",
    **{f"ip_{i}": f"ip{i} ip_{i}" for i in range(1, 65)},
}
_NAMES = {token: name for name, tokens in _SPELLINGS.items() for token in tokens.split()}
_SCALES = {"mv": 1e-3, "ma": 1e-3, "uv": 1e-6, "ua": 1e-6, "%": 0.01, "kohm": 1e3, "mohm": 1e-3}
_SAME_SCALE = {"", "v", "a", "m", "1", "ohm", "ohmm", "ohmmeter", "ohm.m", "ohm-m"}
_LENGTHS = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}
_IP_UNIT = re.compile(r"#\s*ip unit:\s*([^\s,;\"]+)", re.IGNORECASE)
_VALUES = ("resistance", "voltage", "apparent_resistivity")


def _start(text: Text) -> Cursor:
    cursor = Cursor(text, comments=("#",), inline="#")
    cursor.skip_captions(most=3)
    return cursor


def recognise(text: Text) -> bool:
    """Look for a count alone on a line, followed by rows of two or three coordinates."""
    cursor = _start(text)
    count = cursor.peek_values()
    if len(count) != 1 or not count[0] >= 2 or count[0] % 1:
        return False
    line = cursor.line
    cursor.take("the count")
    point = cursor.peek_values()
    named = any(re.match(r'[\s"]*#\s*x\b', row, re.IGNORECASE) for row in text.lines[line:][:50])
    if named or len(point) not in (2, 3) or not np.isfinite(point).all():
        return named
    # Two or three electrodes make no line. Above a longer list, such a number is an array's code.
    widths = [len(row) for row in map(cursor.cells, text.lines[cursor.line :][:20]) if row]
    return count[0] > 3 or widths[:5] != [len(point)] * 5


def _read_head(source: Source, cursor: Cursor) -> tuple[FloatArray, int]:
    """Return the electrode positions, and the announced number of readings."""
    electrodes = _read_electrodes(source, cursor)
    if len(cursor.peek()) > 1 and not np.isnan(cursor.peek_values()[1]):
        cursor.take("the count")
        cause = f"expected the number of readings after {len(electrodes)} electrodes"
        raise source.text.error(f"{cause}; correct the electrode count", cursor.line)
    announced = cursor.whole("the number of readings")
    source.limit(announced, cursor.line)
    return electrodes, announced


def read_sequence(source: Source) -> tuple[list[tuple[int, list[float]]], FloatArray] | None:
    """Read a file without values, or return None if it has values.

    Returns pairs of a line number and its quadrupole, and the electrode positions.
    """
    cursor = _start(source.text)
    electrodes, announced = _read_head(source, cursor)
    columns = _columns(cursor)[0]
    if any(name in columns for name in _VALUES):
        return None
    width = max(4, *(column.place + 1 for column in columns.values()))
    rows = []
    for number in range(1, announced + 1):
        values = cursor.values(f"quadrupole {number} of {announced}", width)
        rows.append((cursor.line, [values[columns[r].place] if r in columns else 0 for r in ROLES]))
    return rows, _with_relief(source, cursor, electrodes)


def read(source: Source) -> Survey:
    text = source.text
    cursor = _start(text)
    electrodes, announced = _read_head(source, cursor)
    heading = "\n".join(text.lines[: cursor.line])
    columns, units, width = _columns(cursor)
    lines = cursor.rows(announced, least_cells=4)
    source.expect(announced, len(lines), cursor.line)

    def cells(line: str) -> list[str]:
        row = cursor.cells(line)
        return ["0" if cell == "-" else cell for cell in row[:4]] + row[4:]

    value = next((name for name in _VALUES if name in columns), None)
    if value is None and lines:
        cause = "the readings have no r, u or rhoa column: this is a protocol, not a survey"
        raise text.error(cause, lines[0])
    table = parse_rows(source, lines, cells, columns, [*ROLES, value or ""], width, cursor.mark)
    electrodes = _with_relief(source, cursor, with_heights_from_y(source, electrodes))
    table = counted_from_one(source, table, electrodes)
    electrodes = _resolve_remotes(text, table, electrodes)
    if units.get("stated_error") == "ohm":
        table["error_in_ohm"] = table.pop("stated_error")
    elif units.get("stated_error") == "":
        table = errors_as_fractions(source, table)
    if "valid" in table:
        table["invalid"] = table.pop("valid") == 0
    survey = from_numbers(source, "unified", electrodes, table)
    noted = _IP_UNIT.search(heading)
    unit = noted[1] if noted else units.get("ip", "").replace("mv/v", "mV/V") or "mrad"
    return replace(survey, polarisation=Polarisation.of(unit))


def _names(cursor: Cursor, expected: set[str]) -> list[tuple[str, str]]:
    """Return column names and units from the comment above the next values.

    The comment must hold at least two of the ``expected`` names, or x alone.
    """
    found: list[tuple[str, str]] = []
    for line in cursor.text.lines[cursor.line : cursor.line + 200]:
        if cursor.cells(line):
            break
        words = re.findall(r'[^\s#,;"]+', re.sub(r"\s*[(\[](.*?)[)\]]", r"/\1", line.lower()))
        pairs = [(name, unit) for name, _, unit in (word.partition("/") for word in words)]
        if len(expected & {name for name, _ in pairs}) >= 2 or pairs == [("x", "")]:
            found = pairs
    return found


def _read_electrodes(source: Source, cursor: Cursor) -> FloatArray:
    count = cursor.whole("the number of electrodes")
    source.limit(count, cursor.line, "electrodes", MOST_ELECTRODES)
    names = _names(cursor, {"x", "y", "z", "d", "h"})
    width = min(len(cursor.peek()), 3)
    if not 0 < len(names) <= 3 or any(name not in "xyzdh" for name, _ in names):
        names = [(name, "") for name in ("xyz" if width == 3 else "xz"[:width] or "x")]
    points = np.zeros((count, 3))
    for number, point in enumerate(points, 1):
        values = cursor.values(f"the position of electrode {number} of {count}", len(names))
        for (name, unit), value in zip(names, values, strict=False):
            if unit not in _LENGTHS:
                raise source.text.error(f"unknown unit of length {quoted(unit)}", cursor.line)
            axis = 0 if name == "x" else 1 if name == "y" and len(names) == 3 else 2
            point[axis] = value * _LENGTHS[unit] * (-1 if name == "d" else 1)
    return points


def _columns(cursor: Cursor) -> tuple[dict[str, Column], dict[str, str], int]:
    """Return the columns by our names, their units as written, and the width of a row."""
    names = _names(cursor, {"a", "m", "c1", "p1"})
    if not names:
        default = [*ROLES, "rhoa", "err"]
        lines = cursor.text.lines[cursor.line : cursor.line + 40]
        widths = [width for line in lines if (width := len(cursor.cells(line))) >= 4]
        usual = int(np.median(widths)) if widths else 5
        names = [(default[i] if i < len(default) else "", "") for i in range(usual)]
    columns, units = {}, {}
    for place, (token, unit) in enumerate(names):
        name = _NAMES.get(token)
        if name is None or name in columns:
            continue
        if unit not in _SCALES and unit not in _SAME_SCALE and not name.startswith("ip"):
            cause = f"unknown unit {quoted(unit)} of column {token}"
            raise cursor.text.error(cause, cursor.line + 1)
        columns[name] = Column(place, 1.0 if name.startswith("ip") else _SCALES.get(unit, 1.0))
        units[name] = unit
    return columns, units, len(names)


def _with_relief(source: Source, cursor: Cursor, electrodes: FloatArray) -> FloatArray:
    """Give electrodes without heights those of the topography list, if there is one."""
    listed = cursor.peek_values()
    if len(listed) != 1 or not listed[0] > 0 or electrodes[:, 1:].any():
        return electrodes
    points = read_points(source, cursor, "topography points", 2)
    return drape(source, electrodes, points[:, [0, -1]], along_ground=False)


def _resolve_remotes(text: Text, table: pd.DataFrame, electrodes: FloatArray) -> FloatArray:
    """Check the table's electrode numbers and make every remote 0. Returns the positions."""
    numbers = table.reindex(columns=ROLES, fill_value=0).to_numpy(float, copy=True)
    numbers[np.isnan(numbers).any(axis=1)] = 0
    numbers[(numbers == -1) | is_remote(numbers[..., None])] = 0
    wrong = np.argwhere((numbers < 0) | (numbers > len(electrodes)) | (numbers % 1 != 0))
    if len(wrong):
        row, role = wrong[0]
        raise text.error(
            f"row {row + 1} uses electrode {numbers[row, role]:g}, but the file lists electrodes 1 "
            f"to {len(electrodes)}; correct the row or the list",
            int(table["line"].iloc[row]),
        )
    remote = is_remote(electrodes)
    if remote.all():
        raise text.error("every electrode stands at a position that marks a remote")
    table[ROLES] = np.where(np.append(True, remote)[numbers.astype(int)], 0, numbers).astype(int)
    # A remote at the end of the list is dropped. Any other gets the next electrode's position,
    # which keeps the numbering.
    placed = np.flatnonzero(~remote)
    return electrodes[placed[np.searchsorted(placed, np.arange(placed[-1] + 1))]]
