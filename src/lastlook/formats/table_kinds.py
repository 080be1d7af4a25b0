"""Every kind of typed table, for checking ``--columns`` and for offering its names."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.ert.electrode_tables import ELECTRODES
from lastlook.formats.ert.line_columns import LINE
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.positions.point_columns import POINTS
from lastlook.formats.sections.section_tables import SECTION
from lastlook.formats.soundings.tdem_tables import DECAY
from lastlook.formats.soundings.ves_columns import SOUNDING
from lastlook.formats.tables.columns import LEFT_OUT, given_for, given_lists, given_meaning
from lastlook.formats.tables.headings import TableKind
from lastlook.formats.tables.layout import bare_layout, cells_of, filled_lines, headed_layout
from lastlook.formats.tables.workbooks import texts_in

KINDS: tuple[TableKind, ...] = (SOUNDING, DECAY, LINE, POINTS, ELECTRODES, SECTION)


def checked_columns(columns: str | Sequence[str] | None) -> str:
    """Return the user's names as one text, or raise ``InputError`` if they make no known table."""
    text = columns if isinstance(columns, str) else ",".join(columns or ())
    for entries in given_lists(text):
        if any(given_for(",".join(entries), kind) for kind in KINDS):
            continue
        names = [entry for entry in entries if entry not in LEFT_OUT]
        kind = max(KINDS, key=lambda kind: sum(bool(given_meaning(name, kind)) for name in names))
        unknown = [name for name in names if not given_meaning(name, kind)]
        cause = f"{quoted(unknown[0])} is not known" if unknown else "a needed column is missing"
        raise InputError(
            f"--columns: {cause}. For {kind.name} it takes {names_of(kind)}, or - to leave a "
            f"column out, as in {kind.example}"
        )
    return text


def names_of(kind: TableKind) -> str:
    """Return the names that ``--columns`` takes for a kind of table."""
    return ", ".join(dict.fromkeys(quantity.name for quantity in kind.quantities))


@dataclass(frozen=True)
class Preview:
    """What is known of a table before it is read.

    Attributes:
        kind: The kind that its heading shows, or None.
        columns: For each column, its title, its first cell, and its name for ``--columns``.
    """

    kind: TableKind | None
    columns: list[tuple[str, str, str]]


def preview(path: Path) -> Preview | None:
    """Return the columns of the first table in a file, or None if it has no rows of numbers."""
    texts = texts_in(read_bytes(path), path)
    headed = ((text, kind, headed_layout(text, kind)) for text in texts for kind in KINDS)
    bare = ((text, None, bare_layout(text, KINDS[0])) for text in texts)
    for text, kind, layout in chain(headed, bare):
        if layout and layout.is_aligned:
            row = cells_of(next(filled_lines(text, layout.last), (0, ""))[1], layout.separator)
            row += [""] * len(layout.columns)
            names = [f"{c.name}:{c.unit}" if c.name and c.unit else c.name for c in layout.columns]
            titles = (column.title for column in layout.columns)
            return Preview(kind, list(zip(titles, row, names, strict=False)))
    return None
