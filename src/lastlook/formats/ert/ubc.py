"""UBC-GIF observations (DCIP2D and DCIP3D), in the simple, the surface and the general layout.

Values are volts per ampere, and errors are in the same unit. A pair whose two electrodes have one
position is a pole.
"""

import re

import numpy as np
import pandas as pd

from lastlook.ert.survey import Survey
from lastlook.formats.ert.build_survey import from_positions
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor

_MARK = re.compile(r'[\s"]*(!|common_current|iptype)', re.IGNORECASE)


def _start(text: Text) -> Cursor | None:
    """Return a cursor before the first row, if a comment or a keyword of the format precedes it."""
    cursor = Cursor(text, ("!",), inline="!")
    cursor.skip_captions(most=4)
    if len(cursor.peek()) == 1:
        cursor.take("the number of sources")
        cursor.skip_captions(most=1)
    heading = (line for line in text.lines[: cursor.line + 5])
    is_marked = any(map(_MARK.match, heading))
    return cursor if is_marked and cursor.peek() else None


def _is_in_blocks(cursor: Cursor) -> bool:
    """Return whether the first row is a current pair, followed by its count of potential pairs."""
    first = cursor.peek()
    return len(first) in (3, 5, 7) and first[-1].isdecimal() and len(first[-1]) < 5


def recognise(text: Text) -> Cursor | None:
    if (cursor := _start(text)) is None:
        return None
    start, rows = cursor.line, list[list[float]]()
    while len(rows) < 20 and cursor.peek():
        rows.append(cursor.peek_values())
        cursor.take("a row")
    cursor.line = start
    if len(rows) < 2 or not np.isfinite([*rows[0], *rows[1]]).all():
        return None
    if _is_in_blocks(cursor):
        following = rows[1 : 1 + int(rows[0][-1])]
        has_blocks = len(rows[1]) - len(rows[0]) in (0, 1) and len(set(map(len, following))) == 1
        # A sounding of three or five columns may end in whole numbers too, but then in every row.
        return cursor if has_blocks and any(row[-1] % 1 for row in following) else None
    # The rows of a sounding share their centre.
    centres = {round(sum(row[:4]), 3) for row in rows}
    return cursor if len(rows[0]) in (5, 6) and len(centres) > 1 else None


def _rows(
    source: Source, cursor: Cursor, lines: list[int], names: list[str], width: int
) -> pd.DataFrame:
    columns = {name: Column(place) for place, name in enumerate(names[:width])}
    needed = [name for name in columns if name != "error_in_ohm"]
    return parse_rows(source, lines, cursor.cells, columns, needed, width, cursor.mark)


def _blocks(source: Source, cursor: Cursor, axes: str) -> pd.DataFrame:
    """Read each current pair, and the rows of potential pairs under it."""
    width, lines = 2 * len(axes), list[int]()
    currents: list[list[float]] = []
    while cursor.peek():
        pair = cursor.values("a current pair and its number of readings", width + 1)
        if len(pair) > width + 1 or pair[-1] % 1 or pair[-1] < 0:
            cause = "expected a current pair and its number of readings; correct the count above"
            raise source.text.error(cause, cursor.line)
        for _ in range(int(pair[-1])):
            if not cursor.peek():
                source.ends_early("the last current pair lacks readings", cursor.line)
                break
            cursor.take("a reading")
            lines.append(cursor.line)
            currents.append(pair[:width])
    names = [*(axis + role for role in "mn" for axis in axes), "resistance", "error_in_ohm"]
    has_error = bool(lines) and len(cursor.cells(source.text.lines[lines[0] - 1])) > width + 1
    table = _rows(source, cursor, lines, names, width + 1 + has_error)
    pairs = pd.DataFrame(currents, lines, [axis + role for role in "ab" for axis in axes])
    return table.join(pairs, on="line")


def read(source: Source) -> Survey:
    text, cursor = source.text, recognise(source.text)
    assert cursor is not None
    heading = "\n".join(text.lines[: cursor.line]).lower()
    if re.search(r"(?m)^\W*iptype\W*[12]", heading):
        raise text.error("this UBC file holds IP values only; give the file of the potentials")
    axes = "x"
    if _is_in_blocks(cursor):
        # Only the 2-D program has the keyword; without it, a second coordinate is y.
        two = "xz" if "common_current" in heading else "xy"
        axes = {3: "x", 5: two, 7: "xyz"}[len(cursor.peek())]
        table = _blocks(source, cursor, axes)
    else:
        names = ["xa", "xb", "xm", "xn", "resistance", "error_in_ohm"]
        table = _rows(source, cursor, cursor.remaining_lines(), names, len(cursor.peek()))
    for first, second in ("ab", "mn"):
        same = [table[axis + first] == table[axis + second] for axis in axes]
        table.loc[np.all(same, axis=0), "x" + second] = np.inf
    return from_positions(source, "ubc", table)
