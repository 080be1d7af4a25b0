"""Sequence files: Electre Pro text, SuperSting .cmd, ABEM .org, OhmPi text and unified."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.ert import unified
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol, even_line, measurable

Row = tuple[int, list[float]]
"""A line's number, and its A, B, M, N."""


@dataclass(frozen=True)
class Listing:
    """The quadrupoles of a sequence file, before they are checked."""

    rows: list[Row]
    points: FloatArray | None = None
    """None if the format holds no positions."""
    electrodes: int = 0
    """The number of electrodes of a format without positions, or 0 if it is not known."""
    warnings: tuple[str, ...] = ()


def _numeric_rows(cursor: Cursor, what: str, least: int) -> list[Row]:
    """Read rows of at least ``least`` numbers, up to the next line that starts with a word."""
    rows = []
    while cursor.peek() and not cursor.at_caption():
        values = cursor.values(what, least)
        rows.append((cursor.line, values))
    return rows


def _to_the_end(cursor: Cursor, what: str, least: int) -> list[Row]:
    """Read rows of numbers, which must continue to the end of the file."""
    rows = _numeric_rows(cursor, what, least)
    if cursor.peek():
        cursor.values(what, least)  # Raises, with the line.
    return rows


def _points(text: Text, rows: list[Row]) -> FloatArray:
    """Return positions from rows of number, x, y and perhaps z."""
    Source(text).limit(len(rows), 1, "electrodes", MOST_ELECTRODES)
    for expected, (line, values) in enumerate(rows, 1):
        if values[0] != expected:
            raise text.error(f"expected electrode {expected}, found {values[0]:g}", line)
    return np.array([[*values[1:], 0, 0][:3] for _, values in rows], dtype=float).reshape(-1, 3)


def _find(text: Text, pattern: str, within: int) -> int | None:
    """Return the number of the first line that matches, with any separators taken as blanks."""
    for number, line in enumerate(text.lines[:within], 1):
        if re.match(pattern, re.sub(r'[\s,;"]+', " ", line).strip(), re.IGNORECASE):
            return number
    return None


def _blocks(text: Text, first: str, second: str, comments: tuple[str, ...]) -> Cursor | None:
    """Return a cursor under the ``first`` heading, or None unless the file has both."""
    start = _find(text, first, 200)
    if start is None or _find(text, second, 3 * MOST_ELECTRODES) is None:
        return None
    return Cursor(text, comments, after=start)


def _electre(text: Text) -> Listing | None:
    cursor = _blocks(text, r"# ?x y z$", r"# ?a b m n$", ())
    if cursor is None or len(cursor.peek()) != 4:
        return None
    points = _points(text, _numeric_rows(cursor, "an electrode's number, x, y and z", 4))
    cursor.take("the heading of the quadrupoles")
    rows = _to_the_end(cursor, "a row's number, A, B, M and N", 5)
    return Listing([(line, values[1:5]) for line, values in rows], points)


def _supersting(text: Text) -> Listing | None:
    cursor = _blocks(text, ":geometry", ":commands", (";",))
    if cursor is None:
        return None
    points = _points(text, _numeric_rows(cursor, "an electrode's number, x and y", 3))
    cursor.take(":commands")
    rows = []
    for line, values in _to_the_end(cursor, "A, B, nine potential electrodes and channels", 12):
        if not re.fullmatch("[1-8]+", channels := f"{values[11]:.0f}"):
            raise text.error(f"channels are digits from 1 to 8, not {channels}", line)
        rows += [(line, [*values[:2], *values[i + 1 : i + 3]]) for i in map(int, channels)]
    return Listing(rows, points)


def _with_addresses(text: Text, rows: list[Row]) -> Listing:
    """Apply the address file that an .org names. It can switch electrodes off."""
    heading = " ".join(text.lines[: rows[0][0] - 1]).lower()
    candidates = text.path.parent.glob("*.[aA][dD][rR]")
    beside = [each for each in candidates if each.name.lower() in heading]
    if not beside:
        return Listing(rows)
    path = max(beside, key=lambda each: len(each.name))
    cursor = Cursor(decode(read_bytes(path), path))
    for what in ("the cables and their take-outs", "the skip and the move"):
        cursor.values(what)
    count = cursor.whole("the number of electrodes")
    Source(cursor.text).limit(count, cursor.line, "electrodes", MOST_ELECTRODES)
    addresses = [cursor.values("an electrode's number and address", 2) for _ in range(count)]
    off = {number for number, address, *_ in addresses if address == 0}
    kept = [row for row in rows if off.isdisjoint(row[1])]
    note = f"{path.name} switches electrodes off, so {len(rows) - len(kept):,} rows were left out"
    return Listing(kept, None, count, (note,) if len(kept) < len(rows) else ())


def _bare(text: Text) -> Listing | None:
    """Read four numbers a line, as OhmPi has. ABEM's .org adds a code and a file name above."""
    cursor = Cursor(text, ("#",))
    for _ in range(3):
        values = cursor.peek_values()
        if len(values) == 4 and all(math.isfinite(value) and value % 1 == 0 for value in values):
            rows = _to_the_end(cursor, "A, B, M and N", 4)
            whole = all(len(values) == 4 for _, values in rows)
            return _with_addresses(text, rows) if whole else None
        if not values:
            break
        cursor.take("a heading")
    return None


def _unified(text: Text) -> Listing | None:
    found = unified.read_sequence(Source(text)) if unified.recognise(text) else None
    return found and Listing(*found)


READERS: tuple[Callable[[Text], Listing | None], ...] = (_electre, _supersting, _unified, _bare)


def to_protocol(text: Text, listing: Listing) -> Protocol:
    """Check a listing's electrode numbers and quadrupoles, and return its protocol."""
    if not listing.rows:
        raise text.error("the sequence has no quadrupole", len(text.lines))
    Source(text).limit(len(listing.rows), listing.rows[-1][0], "quadrupoles")
    numbers = np.array([values for _, values in listing.rows])
    most = listing.electrodes or MOST_ELECTRODES if listing.points is None else len(listing.points)
    for row, role in np.argwhere((numbers < 0) | (numbers > most) | (numbers % 1 != 0))[:1]:
        cause = f"electrode {numbers[row, role]:g} is not one of 1 to {most:,}, or 0 for a remote"
        raise text.error(cause, listing.rows[row][0])
    quadrupoles = numbers.astype(int)
    for row in np.flatnonzero(~measurable(quadrupoles))[:1]:
        cause = "{} {} {} {} uses an electrode twice, or two remotes as a pair"
        raise text.error(cause.format(*quadrupoles[row]), listing.rows[row][0])
    if listing.points is not None:
        return Protocol(text.path.stem, listing.points, quadrupoles)
    note = f"{text.path.name} gives no spacing, so 1 m is taken; --spacing gives the true one"
    points = even_line(listing.electrodes or int(quadrupoles.max()), 1.0)
    return Protocol(text.path.stem, points, quadrupoles, (note, *listing.warnings))
