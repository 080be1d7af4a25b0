"""A typed table: its values in SI units, and the account of what each column was taken as."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import Self

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import ColumnsError, InputError
from lastlook.formats.parsing.numbers import numbers, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import report_width
from lastlook.formats.tables.cells import MISSING, angle, hemisphere, with_unit
from lastlook.formats.tables.columns import TableColumn
from lastlook.formats.tables.headings import TableKind, unit_in
from lastlook.formats.tables.units import ANGLE, Unit

MOST_LISTED = 12
"""The most columns that the account names as taken, and as left out."""


class EmptyTableError(InputError):
    """A table has a heading and no readings, as the unused sheets of a field book have."""


@dataclass(frozen=True)
class Row:
    """One row of a table.

    Attributes:
        line: Its line in the file, from 1.
        cells: Its cells, as text.
        is_misshapen: Whether it has too few or too many cells, so that none can be trusted.
        section: A count that grows at each line of words or repeated heading between the rows.
        title: The last line of words before its section, which may name it.
    """

    line: int
    cells: list[str]
    is_misshapen: bool = False
    section: int = 0
    title: str = ""


@dataclass
class Table:
    """The rows under one heading. A column counts as taken once its values or text are read.

    Methods that take a column also take the name of a quantity, for its first column.
    """

    source: Source
    kind: TableKind
    columns: list[TableColumn]
    rows: list[Row]
    mark: str
    heading_line: int
    is_given: bool = False
    """Whether the user has said what the columns are. Nothing is then to be guessed."""

    @property
    def names(self) -> set[str]:
        """The names of the quantities that it has."""
        return {column.name for column in self.columns} - {""}

    @property
    def lines(self) -> list[int]:
        """The line of each row."""
        return [row.line for row in self.rows]

    def all(self, name: str) -> list[TableColumn]:
        """Return the columns of a quantity, from left to right."""
        return [column for column in self.columns if column.name == name]

    def column(self, which: str | TableColumn) -> TableColumn:
        """Return the first column of a quantity, or raise ``ColumnsError`` if there is none."""
        if isinstance(which, TableColumn):
            return which
        if not (found := self.all(which)):
            raise self.error(f"no column holds the {self.kind[which].label}")
        return next((column for column in found if any(self.cells(column))), found[0])

    def select(self, keep: Sequence[bool] | BoolArray) -> Self:
        """Return the table with only these rows. It shares its columns with this one."""
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def assign(self, column: TableColumn, name: str | None, unit: str | None = None) -> None:
        """Say what a column holds, or None to leave it out. By default its heading has the unit."""
        column.quantity, column.taken_as = self.kind[name] if name else None, ""
        if column.quantity:
            column.unit = unit_in(column.heading, column.quantity) if unit is None else unit

    def error(self, cause: str, line: int | None = None) -> ColumnsError:
        """Return an error about the columns, with the way to say what they are."""
        advice = f"Say what each column is with --columns, such as {self.kind.example}"
        text = self.source.text
        line = line or self.heading_line or None
        return ColumnsError(text.in_sheet(f"{cause}. {advice}"), text.path, line)

    def cells(self, column: TableColumn) -> list[str]:
        """Return a column's cells without taking it. Those of a misshapen row are empty."""
        place = column.place
        return [
            row.cells[place] if place < len(row.cells) and not row.is_misshapen else ""
            for row in self.rows
        ]

    def peek(self, column: TableColumn) -> FloatArray:
        """Return a column's numbers as they are written, without taking it or applying a unit."""
        values = numbers(cells := self.cells(column), self.mark)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if cells[row]:
                values[row] = with_unit(cells[row], self.mark)[0]
        return values

    def text(self, which: str | TableColumn) -> list[str]:
        """Take a column as text."""
        column = self.column(which)
        column.taken_as = column.quantity.label if column.quantity else "text"
        return self.cells(column)

    def unit(self, which: str | TableColumn) -> Unit | None:
        """Return the most common unit that is stated for a column anywhere, or None."""
        stated = Counter(filter(None, self._numbers_and_units(self.column(which))[1]))
        return stated.most_common(1)[0][0] if stated else None

    def values(self, which: str | TableColumn, assumed: str = "") -> FloatArray:
        """Take a column as numbers in SI units or degrees, with NaN where a cell has none.

        ``assumed`` is the unit to use if the table states none; by default that is SI.

        Raises:
            ColumnsError: If a stated unit is not known.
        """
        column = self.column(which)
        assert column.quantity
        assert column.quantity.dimension
        values, stated = self._numbers_and_units(column)
        dimension = column.quantity.dimension
        default = dimension.unit(assumed) if assumed else dimension.units[0]
        assert default
        names = " or ".join(dict.fromkeys(unit.name for unit in stated if unit))
        words = f" in {names}" if names else f" in {default.name} (assumed)" if default.name else ""
        column.taken_as = column.quantity.label + words
        if column.unit_column:
            what = "hemisphere" if dimension is ANGLE else "unit"
            column.unit_column.taken_as = f"the {what} of {column.title}"
        with np.errstate(over="ignore"):
            return np.asarray(values * [(unit or default).factor for unit in stated], dtype=float)

    def _known(self, column: TableColumn, written: str, line: int | None = None) -> Unit:
        assert column.quantity
        assert column.quantity.dimension
        if unit := column.quantity.dimension.unit(written):
            return unit
        known = ", ".join(dict.fromkeys(each.name for each in column.quantity.dimension.units))
        cause = f"the unit {quoted(written)} of {column.title} is not known"
        raise self.error(f"{cause}; {column.quantity.label} takes {known or 'no unit'}", line)

    def _numbers_and_units(self, column: TableColumn) -> tuple[FloatArray, list[Unit | None]]:
        """A cell's unit goes before a unit column's, and that before the heading's."""
        dimension = column.quantity.dimension if column.quantity else None
        assert dimension
        if dimension is ANGLE:
            return self._angles(column)
        values = numbers(cells := self.cells(column), self.mark)
        written = self.cells(column.unit_column) if column.unit_column else [""] * len(cells)
        strange = []
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row], suffix = with_unit(cells[row], self.mark)
            if suffix and dimension.unit(suffix):
                written[row] = suffix
            elif suffix:
                values[row] = math.nan
                strange.append((suffix, self.rows[row].line))
        if len(strange) > np.isfinite(values).sum():  # A few such cells are only mistyped.
            self._known(column, *strange[0])
        heading = self._known(column, column.unit) if column.unit else None
        if not any(written):
            return values, [heading] * len(cells)
        units: list[Unit | None] = []
        for each, line in zip(written, self.lines, strict=True):
            # People write a unit once, and again where it changes.
            earlier = heading or (units[-1] if units else None)
            units.append(earlier if each in MISSING else self._known(column, each, line))
        first = next(filter(None, units), None)
        return values, [unit or first for unit in units]

    def _angles(self, column: TableColumn) -> tuple[FloatArray, list[Unit | None]]:
        values = numbers(cells := self.cells(column), self.mark)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row] = angle(cells[row], self.mark, column.heading)
        stated = column.unit.split()[-1].lstrip("\u00b0") if column.unit.strip() else ""
        is_side = hemisphere(stated, column.heading) is not None
        unit = ANGLE.units[0] if is_side or not column.unit else self._known(column, column.unit)
        sides = self.cells(column.unit_column) if column.unit_column else [""] * len(cells)
        side = stated if is_side else ""
        for row, letters in enumerate(sides):
            if side := letters or side:
                if (sign := hemisphere(side, column.heading)) is None:
                    cause = f"the hemisphere {quoted(side)} of {column.title} is not known"
                    raise self.error(f"{cause}; write N, S, E or W", self.rows[row].line)
                values[row] = -abs(values[row]) if sign < 0 else values[row]
        return values, [unit] * len(cells)

    def frame(
        self,
        wanted: Mapping[str, str | TableColumn],
        needed: Collection[str] = (),
        assumed: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """Take columns under the keys of ``wanted``, with ``line`` and ``unreadable`` beside them.

        Quantities that the table lacks are passed over. Cells that hold no number are reported. A
        row is unreadable if it is misshapen, or if it has no number for a key in ``needed``.
        ``assumed`` gives the unit of a key for which the table states none.
        """
        unreadable = np.array([row.is_misshapen for row in self.rows], dtype=bool)
        for index in np.flatnonzero(unreadable).tolist():
            row = self.rows[index]
            report_width(self.source, row.line, len(row.cells), len(self.columns))
        data: dict[str, object] = {"line": np.array(self.lines, dtype=int)}
        for name, which in wanted.items():
            if isinstance(which, str) and which not in self.names:
                continue
            column = self.column(which)
            if not (column.quantity and column.quantity.dimension):
                data[name] = self.text(column)
                continue
            data[name] = values = self.values(column, (assumed or {}).get(name, ""))
            cells = self.cells(column)
            for index in np.flatnonzero(np.isnan(values) & ~unreadable).tolist():
                cause = f"{quoted(cells[index])} is no number ({column.title})"
                line = self.rows[index].line
                if name in needed:
                    unreadable[index] = True
                    self.source.warn(f"{cause}; the reading is marked bad", line, "no value")
                elif cells[index].lower() not in MISSING:
                    self.source.warn(f"{cause}; the cell is left empty", line, f"text for {name}")
        return pd.DataFrame({**data, "unreadable": unreadable})

    def account(self) -> str:
        """Return one line that says what each column was taken as, and which were left out."""
        alike = groupby(filter(attrgetter("taken_as"), self.columns), attrgetter("taken_as"))
        taken = [f"{_listed([c.title for c in run], ', ')} as {words}" for words, run in alike]
        left = [
            column.title
            for column in self.columns
            if not column.taken_as and (column.heading or any(self.cells(column)))
        ]
        return _listed(taken, "; ") + (f"; left out: {_listed(left, ', ')}" if left else "")


def _listed(items: list[str], separator: str) -> str:
    more = [f"and {len(items) - MOST_LISTED} more"] if len(items) > MOST_LISTED else []
    return separator.join(items[:MOST_LISTED] + more)
