"""RES3DINV .dat files: electrodes on the nodes of a rectangular grid, with IP and topography."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from lastlook.array_types import FloatArray
from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import from_positions
from lastlook.formats.ert.res2dinv import ALONG_GROUND, GENERAL, with_remotes
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

_GEOMETRY = [axis + role for role in ROLES for axis in "xy"]
_ELECTRODES = {1: 4, 2: 2, 3: 4, 4: 4, 5: 4, 6: 3, 7: 4, 8: 4, GENERAL: 0}
"""The electrodes in a row, by array code. A general array states them in each row."""


@dataclass(frozen=True)
class _Header:
    electrodes: int
    count: int
    values: list[str]
    """The names of the columns that follow a row's positions, in order."""
    polarisation: Polarisation


def recognise(text: Text) -> Cursor | None:
    """Return a cursor before the grid's size, which its spacings or its lines must follow."""
    cursor = Cursor(text, comments=(";", "//"))
    lines = [n for n, line in enumerate(text.lines[:60], 1) if cursor.cells(line)][:12]
    for start in lines[:4]:
        cursor.line = start - 1
        if _starts_grid(cursor):
            cursor.line = start - 1
            return cursor
    return None


def _starts_grid(cursor: Cursor) -> bool:
    numbers: list[float] = []
    while len(numbers) < 7 and cursor.peek() and not cursor.at_caption():
        values = cursor.peek_values()
        if np.isfinite(values[1:2]).any():
            break
        numbers.append(values[0])
        cursor.take("the header")
    if len(numbers) < 2 or not all(size >= 1 and size % 1 == 0 for size in numbers[:2]):
        return False
    if len(numbers) == 2:
        return "grid" in _caption(cursor)
    if len(numbers) != 6 or min(numbers[2:4]) <= 0:
        return False
    # In a RES2DINV file with a number as its title, the last of the six is an IP flag.
    code, last = numbers[4:]
    return code in (GENERAL, 12, 13) or (code in _ELECTRODES and last > 1)


def _caption(cursor: Cursor) -> str:
    return " ".join(cursor.peek()).lower() if cursor.at_caption() else ""


def _refuse_caption(cursor: Cursor) -> None:
    """Refuse the optional parts that move electrodes off the grid's nodes or off the surface."""
    cause = f"the RES3DINV option {quoted(_caption(cursor))} is not read"
    cursor.take("the option")
    raise cursor.text.error(
        f"{cause}; export a rectangular grid of surface electrodes", cursor.line
    )


def _numbers(cursor: Cursor, count: int, what: str) -> FloatArray:
    """Read ``count`` numbers, however they are spread over lines."""
    cursor.skip_captions()
    values: list[float] = []
    while len(values) < count:
        values += cursor.values(f"{count:,} {what}")
    if len(values) > count:
        raise cursor.text.error(f"expected {count:,} {what}, found {len(values):,}", cursor.line)
    return np.array(values)


def _read_grid(source: Source, cursor: Cursor) -> list[FloatArray]:
    """Return the x and the y of the grid's lines."""
    sizes = [cursor.whole(f"the number of {axis} lines") for axis in "xy"]
    source.limit(max(sizes), cursor.line, "grid lines", MOST_ELECTRODES)
    if not cursor.at_caption():
        return [min(cursor.values("the spacing")[0], 1e6) * np.arange(size) for size in sizes]
    if "uniform" not in _caption(cursor):
        _refuse_caption(cursor)
    return [_numbers(cursor, size, "positions of grid lines") for size in sizes]


def _read_header(source: Source, cursor: Cursor) -> _Header:
    code = cursor.whole("the array code")
    if code not in _ELECTRODES:
        cause = f"RES3DINV array code {code} is not read; export surface readings as code 11"
        raise source.text.error(cause, cursor.line)
    if code == GENERAL:
        cursor.whole("the array's sub-type")
    values = ["apparent_resistivity"]
    if code == GENERAL or "type" in _caption(cursor):
        cursor.skip_captions()
        values = ["resistance"] if cursor.whole("0 for resistivity or 1 for resistance") else values
    if "number of data" in _caption(cursor):
        cursor.take("the caption")
    if cursor.at_caption():
        _refuse_caption(cursor)
    count = cursor.whole("the number of readings")
    source.limit(count, cursor.line)
    polarisation, has_ip = Polarisation(), _caption(cursor).replace(".", "").startswith("ip")
    if has_ip:
        _, quantity, unit = (" ".join(cursor.take("the IP header")) for _ in range(3))
        timing = [*cursor.values("the IP timing"), 0.0]
        polarisation = Polarisation(quantity, unit, (timing[0], timing[1]))
    if has_error := "error" in _caption(cursor):
        cursor.skip_captions()
        if cursor.whole("the type of error"):
            raise source.text.error("only errors in the unit of the data are read", cursor.line)
        values.append("stated_error")
    if has_ip:
        values += ["ip", "ip_error"] if has_error else ["ip"]
    return _Header(_ELECTRODES[code], count, values, polarisation)


def read(source: Source) -> Survey:
    cursor = recognise(source.text)
    assert cursor is not None
    grid = _read_grid(source, cursor)
    header = _read_header(source, cursor)
    lines = cursor.rows(header.count, least_cells=5)
    source.expect(header.count, len(lines), cursor.line)
    names = [*_GEOMETRY, *header.values]

    def cells(line: str) -> list[str]:
        count = [str(header.electrodes)] if header.electrodes else []
        return with_remotes(count + cursor.cells(line))[: len(names)]

    columns = {name: Column(place) for place, name in enumerate(names)}
    needed = [*_GEOMETRY, header.values[0]]
    table = parse_rows(source, lines, cells, columns, needed, len(names), cursor.mark)
    if "stated_error" in table:
        table["stated_error"] /= table[header.values[0]].abs()
    survey = from_positions(source, "res3dinv", table)
    if not source.cut_off:
        survey = survey.with_positions(_with_relief(source, cursor, grid, survey.positions[1:]))
    return replace(survey, polarisation=header.polarisation, warnings=source.warnings)


def _with_relief(
    source: Source, cursor: Cursor, grid: list[FloatArray], electrodes: FloatArray
) -> FloatArray:
    """Give the electrodes the heights of the grid's nodes, if these follow the readings."""
    if cursor.at_caption() and "topo" not in _caption(cursor):
        source.warn(f"{quoted(_caption(cursor))} and what follows it were not used")
        return electrodes
    cursor.skip_captions()
    if not (flag := cursor.whole("the topography flag") if cursor.peek() else 0):
        return electrodes
    x, y = grid
    if flag > ALONG_GROUND or any((np.diff(lines) <= 0).any() for lines in grid):
        cause = "topography needs a flag of 1 or 2, and grid lines in rising order"
        raise source.text.error(cause, cursor.line)
    heights = _numbers(cursor, len(x) * len(y), "heights").reshape(len(y), len(x)).T
    nodes = np.stack([*np.meshgrid(x, y, indexing="ij"), heights.clip(-1e9, 1e9)], axis=-1)
    for axis in (0, 1) if flag == ALONG_GROUND else ():
        along = np.moveaxis(nodes, axis, 0)
        tape, rise = np.diff(along[..., axis], axis=0), np.diff(along[..., 2], axis=0)
        if (np.abs(rise) >= tape).any():
            cause = "distances are said to run along the ground, but a height changes by more"
            raise source.text.error(cause, cursor.line)
        along[1:, :, axis] = along[0, :, axis] + np.cumsum(np.sqrt(tape**2 - rise**2), axis=0)
    # An even grid does not state its origin, which is its first electrode.
    plan = electrodes[:, :2]
    first, last = np.array([x[0], y[0]]), np.array([x[-1], y[-1]])
    outside = ((plan < first - 1e-3) | (plan > last + 1e-3)).any(axis=0)
    origin = np.where(outside & (first == 0), plan.min(axis=0), 0)
    inside = np.clip(plan - origin, first, last)
    if np.abs(inside + origin - plan).max() > 1e-3:
        source.warn("some electrodes lie outside its grid, and got the height of the grid's edge")
    draped = np.asarray(scipy.interpolate.RegularGridInterpolator((x, y), nodes)(inside))
    draped[:, :2] += plan - inside
    return draped.round(9)
