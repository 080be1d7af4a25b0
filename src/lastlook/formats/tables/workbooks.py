"""Workbooks (xlsx, xls, ods). Each sheet becomes a text with tabs, which any reader can take."""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import chain
from pathlib import Path
from typing import TypeVar

from lastlook.errors import InputError, UnknownFormatError
from lastlook.formats.parsing.numbers import decimal_mark, number
from lastlook.formats.parsing.text import Text, decode
from lastlook.formats.tables.archives import Archive, is_zip
from lastlook.formats.tables.table import EmptyTableError
from lastlook.limits import MOST_CELLS, MOST_SHEETS

Found = TypeVar("Found")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_XLSX_PART = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*)>(</)?")
_XLSX_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_ODS_PART = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)(\s[^<>]*)?>")
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d{1,15})""")
_XLS_CELL = re.compile(
    rb"(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a|\x05\x02\x08)\x00(?=(....))", re.S
)
"""The records NUMBER, RK, LABELSST and BOOLERR with their lengths, and then row and column."""


def is_workbook(data: bytes) -> bool:
    """Return whether the data are a workbook, without unpacking them."""
    if is_zip(data):
        return b"xl/workbook.xml" in data or b"opendocument.spreadsheet" in data[:200]
    names = ("Workbook", "Book")
    return data.startswith(_COMPOUND_FILE) and any(n.encode("utf-16-le") in data for n in names)


def _xlsx_extent(xml: bytes) -> int:
    """Count the cells up to the last filled one. A row or cell without a place follows the last."""
    row = column = height = width = 0
    for tag, attributes, closed in (found.groups() for found in _XLSX_PART.finditer(xml)):
        place = _XLSX_PLACE.search(attributes)
        if tag == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column_number(place[1]) if place else column + 1
        if not closed and not attributes.endswith(b"/"):
            height, width = max(height, int(place[2]) if place else row), max(width, column)
            if height * width > MOST_CELLS:
                break
    return height * width


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    """Return 1 for A, and 27 for AA."""
    return reduce(lambda total, letter: 26 * total + letter - 64, letters.upper(), 0)


def _ods_extent(xml: bytes) -> int:
    """Count the cells up to the last filled one. Empty ones are repeated to the sheet's edge."""
    total = row = column = height = width = 0
    for found in _ODS_PART.finditer(xml):
        attributes = found[2] or b""
        count = int(repeats[1]) if (repeats := _ODS_REPEATS.search(attributes)) else 1
        if found[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif found[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _extent(data: bytes, path: Path) -> int:
    """Return the cells that the sheets span. The library would allocate all of them at once."""
    if not is_zip(data):
        cells = [struct.unpack("<HH", found[1]) for found in _XLS_CELL.finditer(data)]
        rows, columns = zip((0, 0), *(cell for cell in cells if cell[1] < 256), strict=True)
        return int((max(rows) + 1) * (max(columns) + 1))
    archive, extent = Archive(data, path), 0
    for name in archive.names:  # Unpacking each also proves that its stated size is true.
        content = archive.read(name)
        if name == "content.xml":
            extent += _ods_extent(content)
        elif b"sheetData" in content:
            extent += _xlsx_extent(content)
    return extent


def _written(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    words = " ".join(str(cell).split())
    if mark == "," and re.fullmatch(r"-?[\d.]*\d,\d+", words):  # A number that was typed as text.
        return f"{number(words, mark):.15g}"
    return '"' + words.replace('"', '""') + '"' if '"' in words else words


def _sheets(data: bytes, path: Path) -> list[Text]:
    from python_calamine import CalamineWorkbook

    if (extent := _extent(data, path)) > MOST_CELLS:
        cause = f"its sheets span {extent:,} cells; the limit is {MOST_CELLS:,}"
        raise InputError(f"{cause}. Delete stray cells far from the table, or save it as CSV", path)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if len(names := book.sheet_names) > MOST_SHEETS:
            raise InputError(f"{len(names):,} sheets; the limit is {MOST_SHEETS:,}", path)
        sheets = [(name, book.get_sheet_by_name(name)) for name in names]
        grids = [(name, sheet.start, sheet.to_python()) for name, sheet in sheets if sheet.start]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic of the library is no Exception.
        cause = f"the workbook is damaged or has a password ({str(error)[:80]}); save it as CSV"
        raise InputError(cause, path) from None
    texts = []
    for name, start, grid in grids:
        mark = decimal_mark(cell for cell in chain.from_iterable(grid) if isinstance(cell, str))
        lines = ["\t".join(_written(cell, mark) for cell in row) for row in grid]
        if any(map(str.strip, lines)):  # Empty lines above keep the sheet's row numbers.
            content = "\n" * (start[0] if start else 0) + "\n".join(lines) + "\n"
            texts.append(replace(decode(content.encode("utf-8-sig"), path), sheet=name))
    if not texts:
        raise InputError("the workbook is empty", path)
    return texts if len(texts) > 1 else [replace(texts[0], sheet="")]


def texts_in(data: bytes, path: Path, columns: str = "", one_line: bool = False) -> list[Text]:
    """Return a workbook's filled sheets, or any other file's one text, with ``--columns`` set."""
    texts = _sheets(data, path) if is_workbook(data) else [decode(data, path, one_line)]
    return [replace(text, columns=columns) for text in texts]


def from_each(texts: list[Text], read: Callable[[Text], Found]) -> tuple[list[Found], list[str]]:
    """Read each sheet. Returns what was read, and warnings about the sheets of no known format.

    Raises:
        InputError: If a sheet of a known format cannot be read, or if no sheet is of one.
    """
    found, unknown = [], []
    for text in texts:
        try:
            found.append(read(text))
        except (UnknownFormatError, EmptyTableError) as error:
            unknown.append((text, error))
    if not found:
        raise unknown[0][1]
    words = "holds no known table with values, and was passed over"
    return found, [f"{text.path.name}: sheet {text.sheet!r} {words}" for text, _ in unknown]
