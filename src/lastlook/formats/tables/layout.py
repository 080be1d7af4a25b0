"""Where a table is in a text: its separator, the rows of its heading, and its first row."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from statistics import median_low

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
_STARTS_AS_NUMBER = re.compile(r'"?[NSEW]?[-+]?\.?\d')
_BLANK_SEPARATED = re.compile(r'"[^"]*"(?!\S)|(?:\([^()]*\)|\[[^\[\]]*\]|\S)+')


@dataclass(frozen=True)
class Layout:
    """A table's separator and columns. Its heading is on lines ``first`` to ``last``, from 1."""

    separator: str
    columns: list[TableColumn]
    first: int
    last: int
    is_aligned: bool = True
    """False if blanks separate the cells, and the names cannot be matched with them."""
    joins_units: bool = True
    """Whether a unit after a blank belongs to the number before it, or is a column."""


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
        number, _, unit = joined[-1].partition(" ") if joined else ("", "", "")
        if number[-1:].isdigit() and not is_value(cell) and is_unit(f"{unit} {cell}".strip()):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def filled_lines(text: Text, after: int = 0) -> Iterator[tuple[int, str]]:
    """Yield the lines after line ``after`` that hold more than separators or a ruled line."""
    lines = ((n, text.lines[n - 1]) for n in range(after + 1, len(text.lines) + 1))
    return ((n, line) for n, line in lines if not is_blank(line.strip("-=_+ |:")))


def _merged(words: list[str], kind: TableKind) -> list[str]:
    """Join the words that make one known name, such as "App." and "Res."."""
    names, start = [], 0
    while start < len(words):
        runs = (words[start : start + count] for count in (5, 4, 3, 2))
        whole = (run for run in runs if not any(word[-1:] in ")]" for word in run[:-1]))
        known = (run for run in whole if _is_known(" ".join(run), kind))
        names.append(" ".join(run := next(known, words[start : start + 1])))
        start += len(run)
    return names


def _is_known(name: str, kind: TableKind) -> bool:
    return (meaning := meaning_of(name, kind)) is not None and not meaning.rest


def _covers(names: list[str], width: int, kind: TableKind) -> bool:
    """Return whether these can be the names of ``width`` cells. Notes at the end may be empty."""
    spare = (meaning_of(name, kind) for name in names[width:])
    return len(names) >= width and all(each and not each.quantity.dimension for each in spare)


def _worded(line: str, widths: Sequence[int], kind: TableKind) -> tuple[list[str], int | None]:
    """Split a heading at blanks, although names may hold blanks too.

    Returns the names, and that one of the ``widths`` which they cover, or None.
    """
    bare = (_COMMENT.sub("", line, count=1) if is_comment(line) else line).strip()
    words = cells_of(re.sub(r"(?<=\S) +([(\[])(?!-[)\]])", r"\1", bare), " ")
    splits = [re.split(r"\s{2,}|\t", bare), words, _merged(words, kind)]
    splits += [["#", *names] for names in splits] if line.lstrip().startswith("#") else []
    fitting = [(names, w) for names in splits for w in widths if _covers(names, w, kind)]

    def unknown(names: list[str]) -> int:
        return sum(not _is_known(name, kind) for name in names)

    names, width = min(fitting, key=lambda each: unknown(each[0]), default=(splits[2], None))
    # Names that are set apart by several blanks are whole, even if their words would fit.
    is_chance = len(splits[0]) > 2 and unknown(splits[0]) < unknown(names)
    return names, None if is_chance else width


def _continues(row: list[str], upper: list[str], following: Sequence[list[str]]) -> bool:
    """Return whether a row is a lower row of the heading, and not the first reading."""
    if not any(map(is_value, row)):
        return sum(map(bool, row)) > 1 or any(map(is_unit, row)) or not row[0]
    numeric = [
        place
        for place in range(len(row))
        if following and all(place < len(each) and is_value(each[place]) for each in following)
    ]
    if any(is_unit(row[place]) and not is_value(row[place]) for place in numeric):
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
    is_aligned, joins_units = True, False
    if separator == " ":
        data = [row for row in below if any(map(is_value, row))]
        apart, joined = (
            median_low(map(len, each or [[]])) for each in (data, [*map(with_units_joined, data)])
        )
        names, width = _worded(line, [apart, joined] if data else [], kind)
        if data and width is None:  # The last column may be a remark of several words.
            last_value = max(place for row in data for place, c in enumerate(row) if is_value(c))
            names, width = _worded(line, [last_value + 2], kind)
            meaning = meaning_of(names[-1], kind) if names else None
            is_remark = meaning is not None and meaning.quantity.dimension is None
            width = apart if width and is_remark else None
        rows, is_aligned, joins_units = [names], width is not None or not data, width != apart
    else:
        rows = [cells_of(line.lstrip(" #%/!") if is_comment(line) else line, separator)]
    last = number
    for index, row in enumerate(below[: MOST_HEADING_ROWS - 1]):
        if not row or not _continues(row, rows[0], below[index + 1 : index + 3]):
            break
        if separator == " " and len(row) != len(rows[0]):
            wide = re.split(r"\s{2,}|\t", lines[index][1].strip())
            row = wide if len(wide) > 1 else row
            if 2 * sum(is_unit(cell) or cell[:1] in "([" for cell in row) <= len(row):
                break
            row = _under_their_names(row, rows[0], kind)
        rows.append(row)
        last = lines[index][0]
    before = next(
        (each for each in text.lines[max(number - 4, 0) : number - 1][::-1] if not is_blank(each)),
        "",
    )
    above = cells_of(before, separator) if separator != " " else []
    return Layout(
        separator, headed_columns(rows, above, kind), number, last, is_aligned, joins_units
    )


def _under_their_names(units: list[str], names: list[str], kind: TableKind) -> list[str]:
    """Spread a short row of units: each goes to the next column that can have it."""
    if len(units) == len(names):
        return units
    left, row = list(units), []
    for name in names:
        meaning = meaning_of(name, kind)
        dimension = meaning.quantity.dimension if meaning else None
        takes = left and dimension and (dimension.unit(left[0]) or not is_unit(left[0]))
        row.append(left.pop(0) if takes else "")
    return units + [""] * (len(names) - len(units)) if left else row


def _may_have_rows(text: Text, number: int) -> bool:
    """Return whether numbers, or the end of the text, follow soon. Prose is not searched."""
    following = [line for _, line in islice(filled_lines(text, number), MOST_HEADING_ROWS + 2)]
    return len(following) < MOST_HEADING_ROWS or any(map(_is_numeric_line, following))


@lru_cache(maxsize=256)
def _is_numeric_line(line: str) -> bool:
    words = re.split(r"[\s,;|]+", line[:400].strip(" \t,;|"))
    count = sum(_STARTS_AS_NUMBER.match(word) is not None for word in words)
    return count > 1 and 6 * count >= len(words)


def _is_parted_by_blanks(text: Text, number: int) -> bool:
    """Return whether the rows after a line are mostly numbers between blanks, or there are none."""
    rows = [line.split() for _, line in islice(filled_lines(text, number), MOST_HEADING_ROWS + 2)]
    counts = ((sum(map(is_value, row[:40])), len(row[:40])) for row in rows)
    return not rows or any(values > 1 and 4 * values >= cells for values, cells in counts)


def heading_on(text: Text, number: int, kind: TableKind) -> Layout | None:
    """Return the table of this kind whose heading starts on line ``number``, if there is one."""
    line = text.lines[number - 1]
    if not _WORD.search(line) or not _may_have_rows(text, number):
        return None
    for separator in SEPARATORS:
        is_possible = separator in line and (separator != " " or _is_parted_by_blanks(text, number))
        cells = cells_of(line, separator) if is_possible else []
        words = [cell.lstrip("#%/! ") for cell in cells if _WORD.search(cell)]
        if 1 < len(cells) <= MOST_COLUMNS and any(meaning_of(word, kind) for word in words):
            layout = heading_at(text, number, separator, kind)
            names = {column.name for column in layout.columns} - {""}
            if kind.fits(names):
                return layout
    return None


def _has_rows(text: Text, layout: Layout) -> bool:
    numeric = [c.place for c in layout.columns if c.quantity and c.quantity.dimension]
    rows = (cells_of(line, layout.separator) for _, line in filled_lines(text, layout.last))
    return any(
        2 * sum(place < len(row) and is_value(row[place]) for place in numeric) >= len(numeric)
        for row in islice(rows, 2)
    )


def _without_title(text: Text, layout: Layout, kind: TableKind) -> Layout:
    """Drop a heading's first row if it is a title with a known word, such as "Station 7, May"."""
    if layout.last == layout.first:
        return layout
    lower = heading_on(text, next(filled_lines(text, layout.first))[0], kind)
    if lower is None or lower.last != layout.last:
        return layout
    cells = cells_of(text.lines[layout.first - 1], layout.separator)
    meanings = (meaning_of(cell, kind) for cell in cells)
    names_values = any(each and each.quantity.dimension and not each.rest for each in meanings)
    whole, alone = (sum(bool(c.name) for c in each.columns) for each in (layout, lower))
    return lower if alone > whole or (alone == whole and not names_values) else layout


def headed_layout(text: Text, kind: TableKind) -> Layout | None:
    """Return the first heading of this kind of table, preferring one with numbers under it."""
    first = None
    for number, _ in islice(filled_lines(text), HEADING_WITHIN):
        if layout := heading_on(text, number, kind):
            if _has_rows(text, layout):
                return _without_title(text, layout, kind)
            # Any sentence can be split at blanks, so that needs numbers under it, or nothing.
            if layout.separator != " " or next(filled_lines(text, layout.last), None) is None:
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
        if (
            layout.is_aligned
            and len(layout.columns) == width
            and 2 * named > width
            and follows >= start
        ):
            return layout
    return Layout(separator, [TableColumn(place) for place in range(width)], start - 1, start - 1)
