"""RES2DINV .dat files: index-based and general arrays, with IP, errors and topography."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import X_COLUMNS, from_positions
from lastlook.formats.ert.cross_checks import errors_as_fractions
from lastlook.formats.ert.topography import drape, read_points, to_horizontal
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor

GENERAL = 11
ALONG_GROUND = 2
_GENERAL_GEOMETRY = [axis + role for role in ROLES for axis in "xz"]
_WITH_FACTOR = (3, 6, 7)
_REFUSED = {8: "equatorial dipole-dipole", 10: "offset pole-dipole", 12: "borehole", 13: "borehole"}
_CODE = re.compile(r"([1-9]|1[0-3])(?:[.,]0+)?[LR]?", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    spacing: float
    code: int
    value: str
    count: int
    x_flag: int
    polarisation: Polarisation | None
    error_type: int | None

    @property
    def values(self) -> list[str]:
        """The names of the columns that follow a row's geometry, in order."""
        error = [] if self.error_type is None else ["stated_error"]
        ip = [] if self.polarisation is None else ["ip", *(["ip_error"] if error else [])]
        return [self.value, *error, *ip]


def recognise(text: Text) -> Cursor | None:
    """Return a cursor before the spacing, which the array code and another number must follow."""
    cursor = Cursor(text, comments=(";", "//"))
    lines = [n for n, line in enumerate(text.lines[:60], 1) if cursor.cells(line)][:8]
    rows = [cursor.cells(text.lines[line - 1]) for line in lines]
    # The title may be blank, or have notes above it.
    for i in (1, 0, 2, 3) if lines[:1] == [1] else (0, 1, 2, 3):
        if i + 2 < len(rows) and len(rows[i + 1]) == 1 and _CODE.fullmatch(rows[i + 1][0]):
            spacing = number(rows[i][0], cursor.mark)
            if spacing > 0 and len(rows[i]) <= 2 and (i < 2 or rows[i - 1][0][0].isalpha()):
                cursor.line = lines[i] - 1
                return cursor
    return None


def read(source: Source) -> Survey:
    cursor = recognise(source.text)
    assert cursor is not None
    header = _read_header(source, cursor)
    general = header.code == GENERAL
    lines = cursor.rows(header.count, least_cells=6 if general else 3)
    source.expect(header.count, len(lines), cursor.line)
    if general:
        table = _parse(source, cursor, header, lines, _GENERAL_GEOMETRY)
    else:
        table = _index_rows(source, cursor, header, lines)
    if header.error_type == 0 and "ip" in table:
        error, ip = (table[name] / table[header.value].abs() for name in ("stated_error", "ip"))
        if (error.min() < 0 or error.median() > 0.5) and ip.min() >= 0 and ip.median() < 0.5:
            source.warn("its IP seems to stand before its error, and was read so")
            table[["stated_error", "ip"]] = table[["ip", "stated_error"]].to_numpy()
    if header.error_type == 0:
        table["stated_error"] /= table[header.value].abs()
    elif header.error_type is not None:
        source.warn(f"errors of type {header.error_type} were taken as fractions of the value")
        table = errors_as_fractions(source, table)
    tape = general and header.x_flag == ALONG_GROUND
    if tape and header.value == "apparent_resistivity":
        table["resistance"] = table.pop(header.value) / _tape_factor(table)
    survey = from_positions(source, "res2dinv", table)
    electrodes = survey.positions[1:]
    draped, map_points = _read_tail(source, cursor, electrodes)
    if draped is None and tape and survey.layout.kind == "line":
        draped = to_horizontal(source, electrodes)
    return replace(
        survey.with_positions(electrodes if draped is None else draped),
        polarisation=header.polarisation or Polarisation(),
        map_points=map_points,
        warnings=source.warnings,
    )


def value_places(text: Text) -> tuple[Callable[[str], list[int]], str]:
    """Return a function that finds a row's cells in the value's unit, and the decimal mark."""
    cursor = recognise(text)
    assert cursor is not None
    header = _read_header(Source(text), cursor)

    def places(line: str) -> list[int]:
        first = 2 + (header.code in _WITH_FACTOR)
        if header.code == GENERAL:
            first = 1 + 2 * int(number(cursor.cells(line)[0], cursor.mark))
        return [first, first + 1][: 1 + (header.error_type == 0)]

    return places, cursor.mark


def _read_header(source: Source, cursor: Cursor) -> _Header:
    text = source.text
    spacing = number(cursor.take("the spacing")[0], cursor.mark)
    code = int(re.split(r"\D", cursor.take("the array code")[0])[0])
    if code not in (1, 2, 3, 4, 5, 6, 7, GENERAL):
        kind = f" ({_REFUSED[code]})" if code in _REFUSED else ""
        cause = f"RES2DINV array code {code}{kind} is not read; export it as a general array (11)"
        raise text.error(cause, cursor.line)
    value = "apparent_resistivity"
    if code == GENERAL:
        cursor.whole("the array's sub-type")
    if code == GENERAL or "type" in " ".join(cursor.peek()).lower():
        cursor.skip_captions()
        value = "resistance" if cursor.whole("0 for resistivity or 1 for resistance") else value
    if "remote" in " ".join(cursor.peek()).lower():
        source.warn("the remote electrodes' positions were not used", cursor.line + 1)
        while cursor.at_caption() or len(cursor.peek()) > 1:
            cursor.take("the remote electrodes")
    count = cursor.whole("the number of readings")
    source.limit(count, cursor.line)
    cursor.skip_captions()
    x_flag = cursor.whole("the kind of x")
    polarisation = None
    if cursor.whole("the IP flag"):
        quantity, unit = (" ".join(cursor.take(what)) for what in ("the IP quantity", "its unit"))
        timing = [*cursor.values("the IP timing"), 0.0]
        polarisation = Polarisation(quantity, unit, (timing[0], timing[1]))
    error_type = None
    if "error" in " ".join(cursor.peek()).lower():
        cursor.skip_captions()
        error_type = cursor.whole("the type of error")
    return _Header(spacing, code, value, count, x_flag, polarisation, error_type)


def _parse(
    source: Source, cursor: Cursor, header: _Header, lines: list[int], geometry: list[str]
) -> pd.DataFrame:
    names = [*geometry, *header.values]
    columns = {name: Column(place) for place, name in enumerate(names)}

    def cells(line: str) -> list[str]:
        row = cursor.cells(line)
        if header.code == GENERAL:
            row = with_remotes(row)
        # Instruments append their own values, such as current and voltage or further IP windows.
        return row[: len(names)]

    needed = [*geometry, header.value]
    return parse_rows(source, lines, cells, columns, needed, len(names), cursor.mark)


def with_remotes(row: list[str]) -> list[str]:
    """Return a general array's row with all four positions, and without its electrode count."""
    remote = ["inf", "0"]
    count = number(row[0].replace(",", "."))
    if count == 4:
        return row[1:]
    if count == 3:
        return [*row[1:3], *remote, *row[3:]]
    if count == 2:
        return [*row[1:3], *remote, *row[3:5], *remote, *row[5:]]
    return []


def _tape_factor(table: pd.DataFrame) -> FloatArray:
    """Return k from the distances along the ground, as the instrument calculated it."""
    x = table[X_COLUMNS].to_numpy(float).ravel()
    points = np.column_stack([np.where(np.isfinite(x), x, np.nan), np.zeros((len(x), 2))])
    return geometric_factor(points, np.arange(len(x)).reshape(-1, 4))


def _index_rows(source: Source, cursor: Cursor, header: _Header, lines: list[int]) -> pd.DataFrame:
    """Read rows of x, dipole length and perhaps n, and turn them into electrode positions."""
    geometry = ["x", "dipole", *(["factor"] if header.code in _WITH_FACTOR else [])]
    table = _parse(source, cursor, header, lines, geometry)
    x, dipole = table.pop("x").to_numpy(), table.pop("dipole").to_numpy()
    factor = table.pop("factor").to_numpy() if "factor" in table else np.ones(len(x))
    with np.errstate(invalid="ignore", over="ignore"):
        offsets = _offsets(header.code, factor) * dipole[:, None]
        choices = [x[:, None] + offsets - shift[:, None] for shift in _anchors(header, offsets)]
        best = max(choices, key=lambda choice: _grid_share(choice, header.spacing))
        positions = _on_grid(best, header.spacing)
    return table.assign(**{"x" + role: positions[:, i] for i, role in enumerate(ROLES)})


def _offsets(code: int, n: FloatArray) -> FloatArray:
    """Return the distances of A, B, M, N from the leftmost electrode, in dipole lengths."""
    zero, far, p = np.zeros_like(n), np.full_like(n, np.inf), np.abs(n)
    if code == 6:
        forward, reverse = [zero, far, p, p + 1], [p + 1, far, zero + 1, zero]
        return np.where(n > 0, forward, reverse).T
    arrays: dict[int, tuple[float | FloatArray, ...]] = {
        1: (0, 3, 1, 2),
        2: (0, np.inf, 1, np.inf),
        3: (1, 0, n + 1, n + 2),
        4: (1, 0, 2, 3),
        5: (0, 2, 1, 3),
        7: (0, 2 * n + 1, n, n + 1),
    }
    return np.column_stack([zero + offset for offset in arrays[code]])


def _anchors(header: _Header, offsets: FloatArray) -> list[FloatArray]:
    """Return the possible offsets of a row's x from its leftmost electrode.

    Programs disagree on the midpoint of a pole-dipole array, so that has several.
    """
    if header.x_flag == 0:
        return [np.zeros(len(offsets))]
    middle = np.where(np.isfinite(offsets), offsets, 0).max(axis=1) / 2
    if header.code != 6:
        return [middle]
    a, _, m, n = offsets.T
    return [middle, (a + m) / 2, m, (a + (m + n) / 2) / 2]


def _grid_errors(positions: FloatArray, spacing: float) -> FloatArray:
    """Return each position's distance from the nearest multiple of the spacing, in spacings."""
    finite = positions[np.isfinite(positions)]
    steps = (positions - (finite.min() if len(finite) else 0)) / spacing
    return np.nan_to_num(steps - np.round(steps))


def _grid_share(positions: FloatArray, spacing: float) -> float:
    return float(np.mean(np.abs(_grid_errors(positions, spacing)) < 0.05))


def _on_grid(positions: FloatArray, spacing: float) -> FloatArray:
    """Move positions onto the grid, to undo the rounding of a factor such as 1.33."""
    errors = _grid_errors(positions, spacing)
    return positions - np.where(np.abs(errors) < 0.1, errors, 0) * spacing


def _read_tail(
    source: Source, cursor: Cursor, electrodes: FloatArray
) -> tuple[FloatArray | None, FloatArray | None]:
    """Read the lists after the readings.

    Returns the electrodes with their heights, and the map coordinates. Each is None if its list is
    absent.
    """
    draped = None
    if source.cut_off:
        return None, None
    if "global" not in " ".join(cursor.peek()).lower():
        cursor.skip_captions()
        flag = cursor.whole("the topography flag") if cursor.peek() else 0
        if flag not in (0, 1, ALONG_GROUND):
            cause = f"expected a topography flag of 0, 1 or 2 after the readings, found {flag}"
            raise source.text.error(cause, cursor.line)
        if flag:
            profile = read_points(source, cursor, "topography points", 2)[:, :2]
            draped = drape(source, electrodes, profile, along_ground=flag == ALONG_GROUND)
    for line_number, line in source.text.numbered(cursor.line):
        if re.search(r"global\W+coordinates", line, re.IGNORECASE):
            cursor.line = line_number
            return draped, read_points(source, cursor, "global coordinates", 3)[:, :3]
    return draped, None
