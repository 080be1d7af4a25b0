"""Reading files without a fixed table. Blanks, tabs, semicolons or commas separate the values."""

import math
import re
from itertools import chain

from lastlook.formats.parsing.numbers import decimal_mark, number, quoted
from lastlook.formats.parsing.table import is_blank
from lastlook.formats.parsing.text import Text

_BLANKS = re.compile(r'[\s;"]+')


class Cursor:
    """Steps through a file's lines, skipping blank lines and comments.

    A comment line starts with one of ``comments``, and ``inline`` starts a comment at the end of a
    line. Reading starts after the line numbered ``after``. Methods that take ``what`` use it to
    name the expected content in their errors.
    """

    def __init__(
        self, text: Text, comments: tuple[str, ...] = (), inline: str | None = None, after: int = 0
    ) -> None:
        self.text = text
        self._comments = comments
        self._inline = inline
        self.line = after
        """The number of the last line taken, counted from 1."""
        sample = text.lines[:: max(1, len(text.lines) // 400)]
        rows = (_BLANKS.split(self._content(line).strip()) for line in sample)
        # "1,5" alone on a line may be two values; among others separated by blanks it is one.
        self.mark = decimal_mark(chain.from_iterable(row for row in rows if len(row) > 2))

    def _content(self, line: str) -> str:
        if line.lstrip(' \t"').startswith(self._comments):
            return ""
        return line.partition(self._inline)[0] if self._inline else line

    def cells(self, line: str) -> list[str]:
        """Split a line into its cells. A comment has none."""
        content = self._content(line).replace(";", " ").replace('"', " ")
        if self.mark == ",":  # Commas still separate the cells that are quoted.
            return [cell for cell in content.split() if cell != ","]
        return content.replace(",", " ").split()

    def _next_line(self) -> int | None:
        for index in range(self.line, len(self.text.lines)):
            if not is_blank(self._content(self.text.lines[index])):
                return index + 1
        return None

    def peek(self) -> list[str]:
        """Return the next line's cells without moving, or an empty list at the end of the file."""
        line = self._next_line()
        return [] if line is None else self.cells(self.text.lines[line - 1])

    def peek_values(self) -> list[float]:
        return [number(cell, self.mark) for cell in self.peek()]

    def at_caption(self) -> bool:
        """Return whether the next line starts with a word."""
        cells = self.peek()
        return bool(cells) and math.isnan(number(cells[0], self.mark))

    def skip_captions(self, most: float = math.inf) -> None:
        """Move past the lines that start with a word, but no more than ``most`` of them."""
        while most > 0 and self.at_caption():
            self.take("a caption")
            most -= 1

    def remaining_lines(self, least_cells: int = 1) -> list[int]:
        """Return the numbers of all later lines that have this many cells, without moving."""
        lines = self.text.numbered(self.line)
        return [n for n, line in lines if len(self.cells(line)) >= least_cells]

    def take(self, what: str) -> list[str]:
        """Move to the next line and return its cells."""
        line = self._next_line()
        if line is None:
            cause = f"the file is cut off where {what} should follow. Copy it again"
            raise self.text.error(cause, len(self.text.lines))
        self.line = line
        return self.cells(self.text.lines[line - 1])

    def values(self, what: str, least: int = 1) -> list[float]:
        """Take the next line and return its leading numbers. Raises if fewer than ``least``."""
        cells = self.take(what)
        values = []
        for cell in cells:
            if not math.isfinite(value := number(cell, self.mark)):
                break
            values.append(value)
        if len(values) < least:
            raise self.text.error(f"expected {what}, found {quoted(' '.join(cells))}", self.line)
        return values

    def whole(self, what: str) -> int:
        """Take the next line and return the count or flag at its start."""
        value = self.values(what)[0]
        if value < 0 or value != int(value):
            raise self.text.error(f"{what} must be a whole number, not {value:g}", self.line)
        return int(value)

    def rows(self, announced: int, least_cells: int) -> list[int]:
        """Take the lines of a block of readings.

        The block runs while lines have ``least_cells``. Up to the announced count, a shorter line
        between full ones is a damaged reading; one that no full line follows starts the next block.
        """
        taken: list[int] = []
        doubtful: list[int] = []
        for index in range(self.line, len(self.text.lines)):
            cells = self.cells(self.text.lines[index])
            if not cells:
                continue
            numeric = not math.isnan(number(cells[0], self.mark))
            if len(cells) >= least_cells and (numeric or len(taken) < announced):
                taken += [*doubtful, index + 1]
                doubtful = []
            elif len(taken) + len(doubtful) >= announced or len(doubtful) > 2:
                break
            else:
                doubtful.append(index + 1)
        last_is_damaged = len(taken) == announced - 1 and doubtful
        if last_is_damaged and len(self.cells(self.text.lines[doubtful[0] - 1])) > 1:
            taken.append(doubtful[0])
        self.line = taken[-1] if taken else self.line
        return taken
