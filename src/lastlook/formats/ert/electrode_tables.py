"""A file that lists electrodes: named columns in any unit of length, or bare x z or x y z."""

from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import UnknownFormatError
from lastlook.formats.ert.topography import to_horizontal
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, read_bytes
from lastlook.formats.tables import places
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import Quantity, TableKind, key
from lastlook.formats.tables.reading import read_bare_table, read_table
from lastlook.formats.tables.table import Table
from lastlook.formats.tables.workbooks import from_each, texts_in
from lastlook.limits import MOST_ELECTRODES

_HEIGHTS = ("height", "ellipsoidal")


def _fits(names: Set[str]) -> bool:
    has_plan = any(names >= set(plan) for plan in places.PLANS)
    return has_plan or bool(names & {"x", "distance"} and names & set(_HEIGHTS))


ELECTRODES = TableKind(
    "a list of electrodes",
    (
        *places.PLACES,
        Quantity("remote", "remote", "remote"),
        Quantity("buried", "buried", "buried"),
    ),
    _fits,
    "electrode,x:ft,y:ft,height",
)


@dataclass(frozen=True, eq=False)
class ElectrodeTable:
    """The rows of a list of electrodes."""

    points: FloatArray
    """x, y and z in metres."""
    written: FloatArray
    """The same in the file's units, in which a remote electrode has a code such as 99999."""
    numbers: FloatArray | None
    """Rows of a cable's number (0 if there is none) and the electrode's, or None to count them."""
    remote: BoolArray
    buried: BoolArray
    account: str
    warnings: tuple[str, ...]


def _assign_by_values(table: Table) -> bool:
    """Take bare columns as x z or x y z, after a number. Returns False if there are too few."""
    if table.names & {name for plan in places.PLANS for name in plan}:
        raise table.error("only one of its columns is known as a position")
    free = [column for column in table.columns if not column.name]
    numeric = [column for column in free if np.isfinite(table.peek(column)).mean() > 0.6]
    if len(numeric) > 2:
        first, second, third = map(table.peek, numeric[:3])
        counts = np.array_equal(np.sort(first), np.arange(1, len(first) + 1))
        runs_on = (np.diff(second[np.argsort(first)]) > 0).all() and third.any()
        if counts and (len(numeric) > 3 or runs_on):
            table.assign(numeric.pop(0), "electrode")
    if "height" in table.names:
        names = ["x", "y"]
    elif len(numeric) == 2 or (len(numeric) == 3 and not table.peek(numeric[2]).any()):
        names = ["x", "height"]  # BERT's habit is x, height, 0.
    else:
        names = ["x", "y", "height"]
    if len(numeric) > 3:
        raise table.error(f"it has {len(numeric)} columns of numbers, and no known heading")
    for column, name in zip(numeric, names, strict=False):
        table.assign(column, name)
    return _fits(table.names)


def _axes(table: Table) -> dict[int, TableColumn]:
    """Return the columns of x, y and z by their index, or raise if there is no x."""
    plans = [plan for plan in places.plans_in(table) if plan[0].name != "longitude"]
    along = [*places.filled(table, "x"), *places.filled(table, "distance")]
    heights = [column for name in _HEIGHTS for column in places.filled(table, name)]
    if not plans and not along:
        cause = "an electrode needs x, y and z in a unit of length; degrees go with --gps"
        raise table.error(cause)
    return dict(enumerate(plans[0] if plans else along[:1])) | dict(zip([2], heights, strict=False))


def _numbers(table: Table) -> FloatArray | None:
    """Return the electrodes' numbers. Those that may be a logger's point numbers are not used."""
    for column in [*places.filled(table, "electrode"), *places.filled(table, "label")]:
        cells = pd.Series(table.cells(column), dtype=str)
        found = cells.str.extract(r"^(?:(\d{1,4}) +|[^\W\d]{1,10}\W?)?(\d{1,4})$").astype(float)
        if found[1].isna().any():
            continue
        numbers, repeated = found.fillna(0).to_numpy(float), found.duplicated()
        is_label = key(column.heading) == "label" and cells.str.match(r"\d").all()
        if is_label and repeated.any():
            row = int(repeated.argmax())
            raise table.source.text.error(
                f"electrode {cells[row]} is listed twice", table.lines[row]
            )
        is_complete = np.array_equal(np.sort(numbers[:, 1]), np.arange(1, len(numbers) + 1))
        is_stated = column.name == "electrode" and not repeated.any() and numbers[:, 1].min() > 0
        if is_label or is_complete or is_stated:
            table.text(column)
            return numbers
    return None


def _flags(table: Table, name: str) -> BoolArray:
    cells = table.text(name) if name in table.names else [""] * len(table.rows)
    return np.array([cell.lower() in ("true", "1", "yes") for cell in cells])


def _read(text: Text) -> ElectrodeTable:
    source = Source(text)
    table = read_table(source, ELECTRODES) or read_bare_table(source, ELECTRODES)
    if table and not table.is_given:
        places.complete_headings(table)
    if not table or not (_fits(table.names) or _assign_by_values(table)):
        raise UnknownFormatError("no electrodes were found; give rows of x, y and z", text.path)
    source.limit(len(table.rows), 1, "electrodes", MOST_ELECTRODES)
    places.complete_headings(table)
    places.keep_short_rows(table)
    axes = _axes(table)
    unit = places.plan_unit(table, tuple(column for axis, column in axes.items() if axis < 2))
    points, written = np.zeros((2, len(table.rows), 3))
    for axis, column in axes.items():
        points[:, axis] = table.values(column, unit.name if unit else "m")
        written[:, axis] = table.peek(column)
    if (damaged := ~np.isfinite(points).all(axis=1)).any():
        raise text.error("an electrode needs x, y and z", table.lines[int(damaged.argmax())])
    numbers = _numbers(table)
    # A row that was passed over as words would give each later electrode the wrong number.
    passed = [
        line
        for line, content in text.numbered(table.lines[0])
        if line < table.lines[-1] and content.lstrip()[:1].isdigit() and line not in table.lines
    ]
    if passed:
        raise text.error("an electrode needs x, y and z", passed[0])
    if axes[0].name == "distance":
        points[:] = to_horizontal(source, points)
    remote, buried = _flags(table, "remote"), _flags(table, "buried")
    account = f"{text.path.name}: {table.account()}"
    return ElectrodeTable(points, written, numbers, remote, buried, account, source.warnings)


def read_electrode_table(path: Path, columns: str = "") -> ElectrodeTable:
    """Read a list of electrodes from a text, or from the only sheet of a workbook that has one."""
    texts = texts_in(read_bytes(path), path, columns)
    found, _ = from_each(texts, _read)
    if len(found) > 1:
        raise texts[0].error("several of its sheets list electrodes; save this line's as CSV")
    return found[0]
