"""Tables with named columns, whatever their separator, quoting and decimal mark."""

import csv
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from lastlook.formats.parsing.numbers import decimal_mark, numbers, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_WITHIN = 2000
"""Lines in which a header is looked for; instruments put their settings above it."""
CHUNK_ROWS = 20_000
_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none"}
_SUMMARY = re.compile(
    r'[\s,;|"]*((grand |sub)?totals?|sum|mean|average|median|count|min|max)\b', re.IGNORECASE
)


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line.replace("\x00", "")], delimiter=separator, skipinitialspace=True))


def is_blank(line: str) -> bool:
    """Return whether a line is empty. Spreadsheets write an empty row as separators alone."""
    return not line.strip(' \t;,|"')


def is_summary(line: str) -> bool:
    """Return whether a line is a total or an average, as people add below a table."""
    return _SUMMARY.match(line) is not None


def column_key(name: str) -> str:
    """Return a column's name in lower case, without blanks or quotes."""
    return re.sub(r"[\s\"']+", "", name).lower()


@dataclass(frozen=True)
class Header:
    """A table's line of column names. ``line`` counts from 1."""

    line: int
    separator: str
    names: list[str]
    """The column names, as ``column_key`` returns them."""


def find_header(text: Text, hint: str, fits: Callable[[list[str]], bool]) -> Header | None:
    """Return the first line that matches the pattern ``hint`` and whose names pass ``fits``."""
    pattern = re.compile(hint, re.IGNORECASE)
    for number, line in enumerate(text.lines[:HEADER_WITHIN], 1):
        if pattern.search(line):
            for separator in SEPARATORS:
                # Between blanks, a unit in brackets belongs to the name before it.
                joined = re.sub(r" \(", "(", line) if separator == " " else line
                names = [column_key(cell) for cell in split(joined, separator)]
                if fits(names):
                    return Header(number, separator, names)
    return None


@dataclass(frozen=True)
class Column:
    """Where a column is in a row, counted from 0, and how to read it."""

    place: int
    scale: float = 1.0
    """Turns the file's unit into SI."""
    is_text: bool = False


def parse_rows(
    source: Source,
    lines: Sequence[int],
    cells_of: Callable[[str], list[str]],
    columns: Mapping[str, Column],
    needed: Collection[str],
    width: int | None = None,
    mark: str | None = None,
) -> pd.DataFrame:
    """Read these lines into ``columns``, with ``line`` and ``unreadable`` beside them.

    A row is unreadable, and reported, if a ``needed`` cell holds no number, or if it has not
    ``width`` cells, so that its values may stand under the wrong names.
    """
    text = source.text.lines
    lines = _without_remarks(source, lines)
    if not lines:
        raise source.text.error("no readings follow the header", len(text))
    source.limit(len(lines), lines[0])
    if mark is None:
        sample = lines[:: max(1, len(lines) // 200)]
        mark = decimal_mark(chain.from_iterable(cells_of(text[line - 1]) for line in sample))
    frames = []
    for start in range(0, len(lines), CHUNK_ROWS):
        chunk = lines[start : start + CHUNK_ROWS]
        rows = [cells_of(text[line - 1]) for line in chunk]
        frames.append(_parse_chunk(source, chunk, rows, columns, needed, width, mark))
    return pd.concat(frames, ignore_index=True)


def _without_remarks(source: Source, lines: Sequence[int]) -> Sequence[int]:
    """Leave out what people add around a table: units above it, and totals or a note below."""
    text = source.text.lines
    first, end = 0, len(lines)
    while first < end and not re.search(r"\d", text[lines[first] - 1]):
        first += 1
    while first < end:
        last = text[lines[end - 1] - 1]
        cut = lines[end - 1] == len(text) and not source.text.ends_in_newline
        if not is_summary(last) and (cut or re.search(r"\d", last)):
            break
        end -= 1
    for line in (*lines[:first], *lines[end:]):
        source.warn(f"{quoted(text[line - 1])} is no reading, and was passed over", line, "words")
    return lines[first:end]


def _parse_chunk(
    source: Source,
    lines: Sequence[int],
    rows: list[list[str]],
    columns: Mapping[str, Column],
    needed: Collection[str],
    width: int | None,
    mark: str,
) -> pd.DataFrame:
    unreadable = np.zeros(len(rows), dtype=bool)
    for index, row in enumerate(rows):
        if width is not None and len(row) != width:
            unreadable[index] = True
            report_width(source, lines[index], len(row), width)
            rows[index] = []
    values: dict[str, object] = {"line": np.array(lines)}
    for name, column in columns.items():
        cells = [row[column.place] if column.place < len(row) else "" for row in rows]
        if column.is_text:
            values[name] = [cell.strip() for cell in cells]
            continue
        parsed = numbers(cells, mark)
        for index in np.flatnonzero(np.isnan(parsed) & ~unreadable).tolist():
            cause = f"{quoted(cells[index])} is no number (column {column.place + 1}, {name})"
            if name in needed:
                unreadable[index] = True
                source.warn(f"{cause}; the reading is marked bad", lines[index], "no value")
            elif cells[index].strip().lower() not in _MISSING:
                source.warn(f"{cause}; the cell is left empty", lines[index], f"text for {name}")
        with np.errstate(over="ignore"):
            values[name] = parsed * column.scale
    return pd.DataFrame({**values, "unreadable": unreadable})


def report_width(source: Source, line: int, found: int, width: int) -> None:
    cause = f"too {'few' if found < width else 'many'} values; the reading is marked bad"
    if line == len(source.text.lines) and found < width and not source.text.ends_in_newline:
        source.cut_off = True
        cause = f"the file is cut off in mid-row: {cause}"
    source.warn(cause, line, "the wrong number of values")


def read_table(
    source: Source,
    header: Header,
    columns: Mapping[str, Column],
    needed: Collection[str],
    last_line: int | None = None,
    cells_of: Callable[[str], list[str]] | None = None,
) -> pd.DataFrame:
    """Read the rows under a header as ``parse_rows`` does.

    Blank rows, comments and repeats of the header are skipped.
    """
    text = source.text.lines
    heading = text[header.line - 1]
    lines = [
        number
        for number, line in enumerate(text[header.line : last_line], header.line + 1)
        if not is_blank(line) and line != heading and not line.lstrip(' "').startswith("#")
    ]
    width = len(_trimmed(header.names))
    cut = len(text) if not source.text.ends_in_newline else 0

    def cells(line: str) -> list[str]:
        row = cells_of(line) if cells_of else split(line, header.separator)
        return row[:width] if not "".join(row[width:]).strip() else row

    def padded(line: str) -> list[str]:
        row = cells(line)
        has_needed = len(row) > max(columns[name].place for name in needed) + 1
        return row + [""] * (width - len(row)) if has_needed and len(row) >= usual else row

    # Some programs leave off a row's empty last cells, so the usual row sets the least width.
    sample = [len(cells(text[line - 1])) for line in lines[:50] if line != cut]
    usual = min(width, int(np.median(sample))) if sample else width
    return parse_rows(source, lines, padded, columns, needed, width)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def pick_columns(
    header: Header, wanted: Mapping[str, Mapping[str, float]], **text_columns: str
) -> dict[str, Column]:
    """Find columns in a header, and return those that exist under our names.

    ``wanted`` maps each of our names to the file's possible names, in order of preference, each
    with its factor to SI. ``text_columns`` maps our names to those of columns that hold text.
    """
    columns = {}
    for name, spellings in wanted.items():
        if found := next((each for each in spellings if each in header.names), None):
            columns[name] = Column(header.names.index(found), spellings[found])
    for name, spelling in text_columns.items():
        if spelling in header.names:
            columns[name] = Column(header.names.index(spelling), is_text=True)
    return columns
