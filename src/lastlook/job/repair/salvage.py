"""Finding the rows of a damaged job, table by table, and telling which tables are whole."""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lastlook.job.integrity import capture_is_intact
from lastlook.job.pages import Cell, Image, Page
from lastlook.job.schema import ADDED_COLUMNS, COLUMNS, SPARE

Row = list[Any]
"""The values of a table's columns, in their order."""
READING_INDEX, SOUNDING_INDEX = "sqlite_autoindex_readings_1", "readings_of_a_sounding"
_SCHEMA = "sqlite_master"
_SHAPES = COLUMNS | {READING_INDEX: ["int"] * 3, SOUNDING_INDEX: ["int"] * 2}
_WITHOUT_ROWID = {"steps", READING_INDEX, SOUNDING_INDEX}
_KEY_COLUMNS = {"steps": 2, "positions": 2, READING_INDEX: 2, SOUNDING_INDEX: 2, _SCHEMA: 2}
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[-+:.\d]*")


def _is_json(value: Any) -> bool:
    try:
        return isinstance(value, str) and isinstance(json.loads(value), dict | list)
    except ValueError:
        return False


_KINDS: dict[str, Callable[[Any], object]] = {
    "id": lambda value: value is None,  # SQLite stores the id outside the record.
    "int": lambda value: isinstance(value, int),
    "real": lambda value: isinstance(value, int | float),
    "time": lambda value: isinstance(value, str) and _TIME.fullmatch(value),
    "json": _is_json,
    "word": lambda value: isinstance(value, str) and "\0" not in value,
    "text": lambda value: isinstance(value, str),
    "blob": lambda value: isinstance(value, bytes),
}


@dataclass(frozen=True)
class Salvage:
    """What a job's file still holds."""

    rows: dict[str, list[Row]]
    """The rows of each table and index, in the order of their keys."""
    whole: set[str]
    """The tables and indexes that are known to have lost nothing."""


def _row(cell: Cell, table: str) -> Row | None:
    """Return the cell as a row of this table, or None if it is not one or is damaged."""
    kinds, values = _SHAPES[table], cell.values
    if table in ADDED_COLUMNS and len(values) == len(kinds) - 1:
        values = [*values, ADDED_COLUMNS[table]]
    if len(values) != len(kinds) or (cell.rowid is None) != (table in _WITHOUT_ROWID):
        return None
    for value, kind in zip(values, kinds, strict=True):
        if not ((value is None and kind.endswith("?")) or _KINDS[kind.rstrip("?")](value)):
            return None
    if table in ("lines", "soundings") and (values[2] == "ert") != (table == "lines"):
        return None
    if table == "captures":
        is_intact = capture_is_intact(values[4], values[5], cell.crosses_blank)
    else:
        is_intact = not cell.crosses_blank
    row = [cell.rowid, *values[1:]] if kinds[0] == "id" else values
    return row if is_intact else None


class _Search:
    """Follows each table's tree, then looks for its rows on the pages that no tree reaches."""

    def __init__(self, data: bytes) -> None:
        self._image = Image(data)
        self._pages = {n: self._image.page(n) for n in range(1, self._image.count + 1)}
        self._unreached = set(self._pages) - self._image.free_pages()
        self._unreached -= {
            number for page in self._pages.values() for c in page.cells for number in c.overflow
        }
        self._listed: dict[str, list[Row]] = defaultdict(list)
        self._found: dict[str, list[Row]] = defaultdict(list)

    def _take(self, cells: list[Cell], table: str, into: dict[str, list[Row]]) -> bool:
        """Keep the cells that are rows of the table. Return True if all are."""
        rows = [row for cell in cells if (row := _row(cell, table))]
        into[table] += rows
        return len(rows) == len(cells)

    def _walk(self, root: int, table: str) -> bool:
        """Read a tree. Return True if it is whole."""
        is_whole, numbers = True, [root]
        for number in numbers:
            page = self._pages[number] if number in self._unreached else Page()
            self._unreached.discard(number)
            numbers += page.children
            if not (self._take(page.cells, table, self._listed) and page.is_whole):
                is_whole = False
                cells = self._image.search(number, table not in _WITHOUT_ROWID)
                self._take(cells, table, self._found)
        return is_whole

    def _gather(self, tables: set[str]) -> None:
        """Take rows from the pages that no tree reaches. Their columns identify the table."""
        for number in sorted(self._unreached):
            page = self._pages[number]
            cells = [] if page.is_whole else self._image.search(number, in_table=True)
            for table in tables:
                self._take(page.cells, table, self._listed)
                self._take(cells, table, self._found)

    def _rows(self, table: str) -> list[Row]:
        """Return a table's rows. A listed row replaces a searched one, which may be outdated."""
        width = _KEY_COLUMNS.get(table, 1)
        rows = {tuple(row[:width]): row for row in (*self._found[table], *self._listed[table])}
        return [rows[key] for key in sorted(rows)]

    def run(self) -> Salvage:
        """Search the whole file, and return what it holds."""
        if not (knows_every_table := self._walk(1, _SCHEMA)):
            self._gather({_SCHEMA})
        roots = {name: root for kind, name, _, root, _ in self._rows(_SCHEMA) if kind != "trigger"}
        whole = set()
        for name, root in roots.items():
            table = name.removeprefix(SPARE)
            if table in _SHAPES and self._walk(root, table):
                whole.add(table)
        for table in whole:
            self._found[table].clear()
        tables = _SHAPES.keys() - {_SCHEMA}
        unlisted = tables - roots.keys() - {READING_INDEX, SOUNDING_INDEX}
        # A stray page of the readings' index looks like one of the positions' index, so skip it.
        self._gather(tables - whole - {READING_INDEX})
        if knows_every_table or all(self._is_intact(number) for number in self._unreached):
            whole |= unlisted
        return Salvage({table: self._rows(table) for table in tables}, whole)

    def _is_intact(self, number: int) -> bool:
        page = self._pages[number]
        return page.is_whole and not any(cell.crosses_blank for cell in page.cells)


def salvage(data: bytes) -> Salvage:
    """Return every undamaged row in the bytes of a job of any format, each once."""
    return _Search(data).run()
