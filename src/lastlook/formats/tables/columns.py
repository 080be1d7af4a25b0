"""The columns of a table, from its heading rows or from what the user says that they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from lastlook.formats.tables.cells import is_value
from lastlook.formats.tables.headings import Meaning, Quantity, TableKind, key, meaning_of, unit_in
from lastlook.formats.tables.units import is_unit

LEFT_OUT = ("", "-", "_", "skip")
"""What ``--columns`` takes for a column that is not to be read."""


@dataclass(eq=False)
class TableColumn:
    """One column of a typed table.

    Attributes:
        place: Its place in a row, from 0.
        heading: Its heading as written, with the rows of a heading joined. Empty if it has none.
        quantity: What it holds, or None if that is not known.
        unit: The unit that its heading states, as written.
        resembles: What the heading would mean without its further words, if ``quantity`` is None.
        above: The text above the heading, which may span several columns.
        below: A number or name in a lower row of the heading, which is no unit.
        unit_column: A column that gives the unit or the hemisphere of each row.
        taken_as: The words for it in the account. Empty until it is read.
    """

    place: int
    heading: str = ""
    quantity: Quantity | None = None
    unit: str = ""
    resembles: Meaning | None = None
    above: str = ""
    below: str = ""
    unit_column: "TableColumn | None" = None
    taken_as: str = ""

    @property
    def name(self) -> str:
        """The name of its quantity, or an empty text."""
        return self.quantity.name if self.quantity else ""

    @property
    def title(self) -> str:
        """What messages call it."""
        printable = "".join(filter(str.isprintable, self.heading))
        return printable[:40] or f"column {self.place + 1}"


def _column(place: int, parts: list[str], is_units: list[bool], kind: TableKind) -> TableColumn:
    """Read one column's heading. ``is_units`` tells which of its rows state units."""
    column = TableColumn(place, " ".join(filter(None, parts)))
    words, units = [parts[0]], []
    for part, among_units in zip(parts[1:], is_units[1:], strict=True):
        if is_value(part):
            column.below = part
        elif key(part) and among_units and (is_unit(part) or not meaning_of(part, kind)):
            units.append(part if part[0] in "([" else f"({part})")
        elif key(part):
            words.append(part)
    tries = [" ".join(words), *reversed(words)]
    meanings = [meaning_of(" ".join([each, *units]).strip(), kind) for each in tries]
    column.resembles = meanings[0]
    for tried, meaning in zip(tries, meanings, strict=True):
        if meaning and not meaning.rest:
            column.quantity, column.resembles = meaning.quantity, None
            column.unit = meaning.unit or unit_in(" ".join([words[0], *units]), meaning.quantity)
            if len(words) > 1 and tried == words[0]:
                column.below = words[-1]
                column.unit = column.unit or unit_in(words[-1], meaning.quantity)
            elif len(words) > 1 and tried == words[-1]:
                column.above = words[0]
            elif len(words) == 1:
                column.unit = meaning.unit
            break
    return column


def headed_columns(
    rows: Sequence[list[str]], above: list[str], kind: TableKind
) -> list[TableColumn]:
    """Return the columns under the rows of a heading. ``above`` is the row before them."""
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    is_units = [any(map(is_unit, row)) for row in rows]
    columns, spanning, title = [], "", ""
    for place in range(width):
        parts = [row[place] for row in rows]
        # A merged cell is saved as its text, followed by empty cells.
        spanning = parts[0] or (spanning if any(parts) else "")
        title = (above[place] if place < len(above) else "") or title
        column = _column(place, [spanning, *parts[1:]], is_units, kind)
        column.above = column.above or title
        columns.append(column)
    return columns


def given_meaning(entry: str, kind: TableKind) -> Meaning | None:
    """Read one name of ``--columns``: a quantity's name or any heading, and perhaps ":unit"."""
    name, _, unit = (part.strip() for part in entry.partition(":"))
    named = next((each for each in kind.quantities if key(each.name) == key(name)), None)
    meaning = Meaning(named) if named else meaning_of(name, kind)
    if meaning is None or meaning.rest:
        return None
    return Meaning(meaning.quantity, unit or meaning.unit)


def given_lists(columns: str) -> list[list[str]]:
    """Split ``--columns`` into its lists of names. Semicolons separate those of several tables."""
    lists = [each for each in columns.split(";") if each.strip()]
    return [[entry.strip() for entry in re.split(",", each)] for each in lists]


def given_for(columns: str, kind: TableKind) -> list[str] | None:
    """Return the first list of ``--columns`` that describes a table of this kind, or None."""
    for entries in given_lists(columns):
        meanings = [given_meaning(entry, kind) for entry in entries if entry not in LEFT_OUT]
        if all(meanings) and kind.fits({each.quantity.name for each in meanings if each}):
            return entries
    return None
