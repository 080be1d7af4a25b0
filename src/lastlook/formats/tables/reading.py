"""Finding and reading the typed tables in a text."""

import re
from dataclasses import replace
from itertools import chain
from statistics import median_low

from lastlook.errors import UnknownFormatError
from lastlook.formats.parsing.numbers import decimal_mark, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import is_summary
from lastlook.formats.parsing.text import Text
from lastlook.formats.tables.cells import MISSING, hemisphere, is_value
from lastlook.formats.tables.columns import LEFT_OUT, TableColumn, given_for, given_meaning
from lastlook.formats.tables.headings import TableKind, key, meaning_of
from lastlook.formats.tables.layout import (
    Layout,
    bare_layout,
    cells_of,
    filled_lines,
    headed_layout,
    heading_on,
    is_comment,
    with_units_joined,
)
from lastlook.formats.tables.table import EmptyTableError, Row, Table
from lastlook.formats.tables.units import ANGLE, fold

_UNIT_WORD = re.compile(
    r"(?<![^\W_])(units?|uom|unidad(e|es)?|unites?|einheit(en)?|unita|satuan"
    r"|\u03bc\u03bf\u03bd\u03b1\u03b4\w+)(?![^\W_])"
)
_SUMMARY = re.compile(
    r"\W*(suma|soma|somme|summe|somma|jumlah|totale|gesamt|promedio|media|moyenne|mittel(wert)?"
    r"|rata-rata|\u03c3\u03c5\u03bd\u03bf\u03bb\u03bf|\u03bc\u03b5\u03c3\u03bf\u03c3)\b"
)
_FRACTION = re.compile(r"-?[\d.,]*[.,]\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def names_in(text: Text, kind: TableKind) -> set[str]:
    """Return the quantities of the text's table of this kind, or an empty set if it has none."""
    if given := given_for(text.columns, kind):
        meanings = (given_meaning(entry, kind) for entry in given if entry not in LEFT_OUT)
        return {meaning.quantity.name for meaning in meanings if meaning}
    layout = headed_layout(text, kind)
    return {column.name for column in layout.columns} - {""} if layout else set()


def read_tables(source: Source, kind: TableKind) -> list[Table]:
    """Return the tables of this kind, one for each different heading. The list may be empty.

    What the user says with ``--columns`` goes before the heading.

    Raises:
        InputError: If a heading has no rows, or the user's names do not fit the table.
    """
    given = given_for(source.text.columns, kind)
    layout = headed_layout(source.text, kind)
    if given and not (layout and layout.is_aligned):
        layout = bare_layout(source.text, kind)
    if given and layout is None:
        cause = source.text.in_sheet("--columns is given, and no rows of numbers were found")
        raise UnknownFormatError(cause, source.text.path)
    tables, first_line = [], layout.first if layout else None
    while layout:
        table, layout = _read(source, kind, layout, given)
        tables += [table] if table.rows else []
    if first_line is not None and not tables:
        cause = source.text.in_sheet("no readings follow the header")
        raise EmptyTableError(cause, source.text.path, first_line or None)
    return tables


def read_table(source: Source, kind: TableKind) -> Table | None:
    """Return the only table of this kind, or None. A second, different heading is an error."""
    tables = read_tables(source, kind)
    if len(tables) > 1:
        cause = "a second table with other columns starts here; save each in a file of its own"
        raise source.text.error(cause, tables[1].heading_line)
    return tables[0] if tables else None


def read_bare_table(source: Source, kind: TableKind) -> Table | None:
    """Return the rows of numbers in a text without a known heading, or None if it has none.

    The caller tells the columns by their values, and says what they are with ``Table.assign``.
    """
    layout = bare_layout(source.text, kind)
    table = _read(source, kind, layout, None)[0] if layout else None
    return table if table and table.rows else None


def _read(
    source: Source, kind: TableKind, layout: Layout, given: list[str] | None
) -> tuple[Table, Layout | None]:
    """Read the rows under a heading. Returns also the next heading that differs, if any."""
    headings = [column.heading for column in layout.columns]
    rows, following = _rows(source, kind, layout, headings)
    source.limit(len(rows), layout.last + 1, "rows")
    sample = rows[:: 1 + len(rows) // 200]
    mark = _decimal_mark(list(chain.from_iterable(map(_number_parts, sample))))
    heading_line = layout.first if any(headings) else 0
    table = Table(source, kind, layout.columns, _shaped(rows, layout), mark, heading_line)
    if rows and not layout.is_aligned:
        raise table.error("the words of the heading cannot be matched with the columns")
    if given:
        _apply(table, given)
    fitted = kind.fits(table.names)
    _link_unit_columns(table)
    if fitted and not kind.fits(table.names):
        raise table.error("a column that is needed holds only units")
    return table, following


def _decimal_mark(cells: list[str]) -> str:
    """Let cells such as 381,247, which may be grouped thousands, decide only if no others do."""
    certain = [cell for cell in cells if _FRACTION.fullmatch(cell) and not _GROUPED.fullmatch(cell)]
    return decimal_mark(certain or cells)


def _number_parts(row: Row) -> list[str]:
    return [re.sub(r"(?<=\d) ?[^\d.,\s+-]\D*$", "", cell) for cell in row.cells]


def _is_total(line: str, cells: list[str], layout: Layout) -> bool:
    """Return whether a row is a total or an average, and not a point named "Max 1" or "Media"."""
    if not (is_summary(line) or _SUMMARY.match(fold(line[:40]))):
        return False
    numeric = [c.place for c in layout.columns if c.quantity and c.quantity.dimension]
    is_whole = numeric and all(p < len(cells) and is_value(cells[p]) for p in numeric)
    return not is_whole or len(key(next(filter(None, cells)))) < 8


def _rows(
    source: Source, kind: TableKind, layout: Layout, headings: list[str]
) -> tuple[list[Row], Layout | None]:
    text, rows, section, resume = source.text, list[Row](), 0, 0
    above = (line for line in reversed(text.lines[: max(layout.first - 1, 0)]))
    title = next(filter(None, (_words(cells_of(line, layout.separator)) for line in above)), "")
    passed: list[int] = []
    for number, line in filled_lines(text, layout.last):
        if number <= resume:
            continue
        cells = cells_of(line, layout.separator)
        starts_with_number = _NUMBER.fullmatch(cells[0] if cells else "")
        if not starts_with_number and _is_total(line, cells, layout):
            passed.append(number)
        elif starts_with_number or (not is_comment(line) and _is_reading(cells, layout)):
            rows.append(Row(number, cells, False, section, title))
        elif again := heading_on(text, number, kind):
            passed = [each for each in passed if not rows or each < rows[-1].line]
            if [column.heading for column in again.columns] != headings:
                _report(source, passed)
                return rows, again
            section, resume = section + 1, again.last
        else:
            section, title = section + 1, _words(cells)
            passed += [] if is_comment(line) else [number]
    _report(source, passed)
    return rows, None


def _words(cells: list[str]) -> str:
    return " ".join(filter(None, cells)).strip('#%/! "')


def _is_reading(cells: list[str], layout: Layout) -> bool:
    """Tell a row from a title or a note, which may hold a number too."""
    filled = [cell for cell in cells[:40] if cell]
    values = sum(bool(re.match(r"[-+]?[.,]?\d", cell)) or is_value(cell) for cell in filled)
    numeric = [c.place for c in layout.columns if c.quantity and c.quantity.dimension]
    first = cells[numeric[0]] if numeric and numeric[0] < len(cells) else ""
    if layout.separator == " " and len(cells) != len(layout.columns):
        return values > 1 and 2 * values >= len(filled)
    is_note = bool(first) and not is_value(first) and 2 * len(filled) <= len(layout.columns) + 1
    return values > 1 or (values == 1 and not is_note and len(cells) > 1)


def _report(source: Source, lines: list[int]) -> None:
    for line in lines:
        words = quoted(source.text.lines[line - 1])
        source.warn(f"{words} is no reading, and was passed over", line, "words")


def _shaped(rows: list[Row], layout: Layout) -> list[Row]:
    """Mark the rows whose values may stand under the wrong headings."""
    width = len(layout.columns)
    if layout.separator == " " and layout.joins_units:
        rows = [_with_units(row) for row in rows]
    elif layout.separator == "\t":
        rows = [_narrowed(row, width) if len(row.cells) > width else row for row in rows]
    # Some programs leave off a row's empty last cells, so the usual row sets the least width.
    least = min(width, median_low([len(row.cells) for row in rows[:50]] or [width]))
    if layout.separator == " " and any(c.quantity and c.quantity.dimension
                                       for c in layout.columns[least:]):  # fmt: skip
        least = width  # Between blanks, nothing shows which cell is the empty one.
    return [
        replace(row, is_misshapen=True)
        if len(row.cells) < least or any(map(is_value, row.cells[width : width + 1]))
        else row
        for row in rows
    ]


def _with_units(row: Row) -> Row:
    has_words = any(cell[0] not in "-0123456789" for cell in row.cells if cell)
    return replace(row, cells=with_units_joined(row.cells)) if has_words else row


def _narrowed(row: Row, width: int) -> Row:
    """Drop the tabs that only align a row."""
    filled = list(filter(None, row.cells))
    return replace(row, cells=filled) if len(filled) == width else row


def _apply(table: Table, given: list[str]) -> None:
    """Give the columns the user's meanings. Without a unit there, the heading's holds."""
    used = [c.place for c in table.columns if c.heading or any(table.cells(c))]
    columns = table.columns
    if len(given) == len(used):  # Empty columns need not be counted.
        columns = [columns[place] for place in used]
    elif not max(used, default=0) < len(given) <= len(columns):
        cause = f"--columns names {len(given)} columns, and the table has {len(used)}"
        raise table.error(f"{cause}; write - for one that is to be left out")
    table.is_given = True
    for column, entry in zip(columns, given, strict=False):
        meaning = None if entry in LEFT_OUT else given_meaning(entry, table.kind)
        if meaning is None:
            table.assign(column, None)
        elif meaning.unit or meaning.quantity.name != column.name:
            table.assign(column, meaning.quantity.name, meaning.unit or None)
        column.resembles = None


def _link_unit_columns(table: Table) -> None:
    """Tie each column of units or of hemisphere letters to the columns that it describes."""
    sample = replace(table, rows=table.rows[:: 1 + len(table.rows) // 200])
    measured = [c for c in table.columns if c.quantity and c.quantity.dimension]
    worded = [c for c in table.columns if _UNIT_WORD.search(fold(c.heading))]
    for column in table.columns:
        cells = {cell for cell in sample.cells(column) if cell.lower() not in MISSING}
        if not cells or any(map(is_value, cells)):
            continue
        others = [each for each in measured if each is not column]
        before = [each for each in others if each.place < column.place][-1:]
        beside = [each for each in others if abs(each.place - column.place) == 1]
        described = [each for each in beside if not each.unit_column and _describes(cells, each)]
        if column in worded:
            named = meaning_of(_UNIT_WORD.sub("", fold(column.heading)).strip(" _.-"), table.kind)
            fitting = [each for each in others if _describes(cells, each) and not each.unit]
            targets = [each for each in others if named and each.name == named.quantity.name]
            targets = targets or (fitting if len(worded) == 1 else []) or described[:1] or before
        else:
            targets = described[:1] if column.name != "label" else []
        for target in targets:
            target.unit_column, column.quantity, column.resembles = column, None, None


def _describes(cells: set[str], column: TableColumn) -> bool:
    dimension = column.quantity.dimension if column.quantity else None
    if dimension is ANGLE:
        is_of_longitude = any(key(cell)[:1] in "ewo" for cell in cells)
        is_sided = all(hemisphere(cell, "longitude") for cell in cells)
        return is_sided and not (is_of_longitude and column.name == "latitude")
    return dimension is not None and all(key(cell) and dimension.unit(cell) for cell in cells)
