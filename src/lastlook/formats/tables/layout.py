"""Where a table is in a text: its separator, the rows of its heading, and its first row."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from lastlook.formats.parsing.table import SEPARATORS, is_blank, split
from lastlook.formats.parsing.text import Text
from lastlook.formats.tables.cells import is_value
from lastlook.formats.tables.columns import TableColumn, headed_columns
from lastlook.formats.tables.headings import TableKind, key, meaning_of
from lastlook.formats.tables.units import is_unit

HEADING_WITHIN = 60
"""The lines, not counting blank ones, in which a heading is looked for."""
MOST_HEADING_ROWS, MOST_COLUMNS, SAMPLED = 3, 1000, 60
_COMMENT = re.compile(r'[ "]*(#(?![A-Z/0]+[!?]|N/A)|%|//|!)+')
_WORD = re.compile(r"(?<![\d.])[^\W\d_]")
_BLANK_SEPARATED = re.compile(r'"[^"]*"(?!\S)|(?:\([^()]*\)|\[[^\[\]]*\]|\S)+')


@dataclass(frozen=True)
class Layout:
    """A table's separator and columns. Its heading is on lines ``first`` to ``last``, from 1."""

    separator: str
    columns: list[TableColumn]
    first: int
    last: int


def is_comment(line: str) -> bool:
    """Return whether a line starts as a comment does. A spreadsheet's #DIV/0! is none."""
    return _COMMENT.match(line) is not None


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into cells without their blanks and quotes."""
    if separator == " " and ('"' in line or "(" in line or "[" in line):
        return [cell.strip('"') for cell in _BLANK_SEPARATED.findall(line)]
    return [cell.strip() for cell in split(line, separator)]


def with_units_joined(cells: list[str]) -> list[str]:
    """Join "1.5" and "m" in a row that blanks separate."""
    joined: list[str] = []
    for cell in cells:
        if joined and joined[-1][-1:].isdigit() and is_unit(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def filled_lines(text: Text, after: int = 0) -> Iterator[tuple[int, str]]:
    """Yield the lines after line ``after`` that hold more than separators or a ruled line."""
    return ((n, line) for n, line in text.numbered(after) if not is_blank(line.strip("-=_+ |:")))


def _worded(line: str, width: int, kind: TableKind) -> list[str]:
    """Split a heading at blanks into ``width`` names, although names may hold blanks too."""
    bare = _COMMENT.sub("", line, count=1) if is_comment(line) else line
    words = cells_of(re.sub(r"(?<=[^\s)\]]) ([(\[])", r"\1", bare), " ")
    for cells in (words, re.split(r"\s{2,}|\t", bare.strip())):
        if len(cells) == width:
            return cells
    names, start = [], 0
    while start < len(words):
        runs = (" ".join(words[start : start + count]) for count in (4, 3, 2))
        known = (run for run in runs if (found := meaning_of(run, kind)) and not found.rest)
        names.append(name := next(known, words[start]))
        start += max(len(cells_of(name, " ")), 1)
    if bare != line and len(names) + 1 == width:
        return ["#", *names]
    return names if len(names) >= width else words


def _continues(row: list[str], upper: list[str], following: Sequence[list[str]]) -> bool:
    """Return whether a row is a lower row of the heading, and not the first reading."""
    if not any(map(is_value, row)):
        return sum(map(bool, row)) > 1 or any(map(is_unit, row)) or not row[0]
    numeric = [
        place
        for place in range(len(row))
        if following and all(place < len(each) and is_value(each[place]) for each in following)
    ]
    if any(is_unit(row[place]) for place in numeric):
        return True
    names = [key(cell) for cell in upper[: len(row)]]
    spans = any(
        is_value(cell) and (not name or names.count(name) > 1)
        for cell, name in zip(row, names, strict=False)
    )
    return spans and bool(numeric) and not row[numeric[0]] and not any(row[: numeric[0]])


def heading_at(text: Text, number: int, separator: str, kind: TableKind) -> Layout:
    """Read line ``number`` as a heading, with the rows that continue it."""
    line = text.lines[number - 1]
    lines = list(islice(filled_lines(text, number), MOST_HEADING_ROWS + 5))
    below = [cells_of(_COMMENT.sub("", each, count=1) if is_comment(each) else each, separator)
             for _, each in lines]  # fmt: skip
    if separator == " ":
        data = [row for row in below if any(map(is_value, row))]
        width = Counter(map(len, data)).most_common(1)[0][0] if data else 0
        rows = [_worded(line, width, kind)]
        if len(rows[0]) != width and data:
            rows = [_worded(line, len(with_units_joined(data[0])), kind)]
    else:
        rows = [cells_of(line.lstrip(" #%/!") if is_comment(line) else line, separator)]
    last = number
    for index, row in enumerate(below[: MOST_HEADING_ROWS - 1]):
        if not row or not _continues(row, rows[0], below[index + 1 : index + 3]):
            break
        if separator == " " and len(row) != len(rows[0]):
            if not all(is_unit(cell) or cell[:1] in "([" for cell in row):
                break
            row = _under_their_names(row, rows[0], kind)
        rows.append(row)
        last = lines[index][0]
    before = next((each for each in text.lines[: number - 1][:-4:-1] if not is_blank(each)), "")
    above = cells_of(before, separator) if separator != " " else []
    return Layout(separator, headed_columns(rows, above, kind), number, last)


def _under_their_names(units: list[str], names: list[str], kind: TableKind) -> list[str]:
    """Spread a short row of units: each goes to the next column that can have it."""
    left, row = list(units), []
    for name in names:
        meaning = meaning_of(name, kind)
        dimension = meaning.quantity.dimension if meaning else None
        takes = left and dimension and (dimension.unit(left[0]) or not is_unit(left[0]))
        row.append(left.pop(0) if takes else "")
    return row


def heading_on(text: Text, number: int, kind: TableKind) -> Layout | None:
    """Return the table of this kind whose heading starts on line ``number``, if there is one."""
    line = text.lines[number - 1]
    if not _WORD.search(line):
        return None
    for separator in SEPARATORS:
        cells = cells_of(line, separator) if separator in line else []
        words = [cell.lstrip("#%/! ") for cell in cells if _WORD.search(cell)]
        if 1 < len(cells) <= MOST_COLUMNS and any(meaning_of(word, kind) for word in words):
            layout = heading_at(text, number, separator, kind)
            names = {column.name for column in layout.columns} - {""}
            if kind.fits(names) and (separator != " " or not _is_delimited(text, layout)):
                return layout
    return None


def _is_delimited(text: Text, layout: Layout) -> bool:
    """Return whether the rows under a heading have another separator than blanks."""
    rows = [line for _, line in islice(filled_lines(text, layout.last), 3)]
    return bool(rows) and all(sum(map(is_value, row.split())) < 2 for row in rows)


def _has_rows(text: Text, layout: Layout) -> bool:
    numeric = [c.place for c in layout.columns if c.quantity and c.quantity.dimension]
    rows = (cells_of(line, layout.separator) for _, line in filled_lines(text, layout.last))
    return any(
        2 * sum(place < len(row) and is_value(row[place]) for place in numeric) >= len(numeric)
        for row in islice(rows, 2)
    )


def headed_layout(text: Text, kind: TableKind) -> Layout | None:
    """Return the first heading of this kind of table, preferring one with numbers under it."""
    first = None
    for number, _ in islice(filled_lines(text), HEADING_WITHIN):
        if layout := heading_on(text, number, kind):
            if _has_rows(text, layout):
                return layout
            first = first or layout
    return first


def _separator(lines: Sequence[str]) -> str:
    """Return the separator that turns most of each row into values."""

    def score(separator: str) -> float:
        total = 0.0
        for line in lines:
            cells = cells_of(line, separator)[:40]
            sizes = [len(cell) for cell in cells if is_value(cell)]
            total += 1 + sum(sizes) / sum(map(len, cells)) if sizes[1:] else 0
        # Blanks also part the words of a label or a time, so they win only clearly.
        has_decimal_commas = all(re.fullmatch(r"\s*(-?\d+(,\d+)?(\s+|$))+", each) for each in lines)
        return total / len(lines) - (0.2 if separator == " " and not has_decimal_commas else 0)

    return max(SEPARATORS, key=score)


def bare_layout(text: Text, kind: TableKind) -> Layout | None:
    """Return the table that the rows of numbers make, whatever stands above them.

    A row of as many words directly above the numbers is kept as their heading.
    """
    step = 1 + len(text.lines) // (20 * SAMPLED)
    lines = [line for line in text.lines[::step] if re.search(r"\d", line) and not is_comment(line)]
    if not lines:
        return None
    separator = _separator(lines[:: 1 + len(lines) // SAMPLED])
    head = [(n, cells_of(line, separator)) for n, line in islice(filled_lines(text), 2000)]
    counts = {
        n: sum(map(is_value, row[:40]))
        for n, row in head[: 4 * SAMPLED]
        if not is_comment(text.lines[n - 1])
    }
    if not (numeric := [(n, row) for n, row in head if counts.get(n, 0) > 1]):
        return None
    width = Counter(len(row) for _, row in numeric).most_common(1)[0][0]
    least = min(counts[n] for n, row in numeric[len(numeric) // 2 :] if n in counts)
    start = next(n for n, row in numeric if len(row) >= width and 2 * counts[n] >= least)
    if width > MOST_COLUMNS:
        return None
    for number in [n for n, _ in head if n < start][-MOST_HEADING_ROWS:]:
        layout = heading_at(text, number, separator, kind)
        named = sum(bool(cell) for cell in cells_of(text.lines[number - 1], separator))
        follows = next(filled_lines(text, layout.last), (0, ""))[0]
        if len(layout.columns) == width and 2 * named > width and follows >= start:
            return layout
    return Layout(separator, [TableColumn(place) for place in range(width)], start - 1, start - 1)
