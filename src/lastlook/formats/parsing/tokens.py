"""Files without a fixed table: values parted by blanks, tabs, semicolons or commas."""

import math
import re
from itertools import chain

from lastlook.formats.parsing.numbers import decimal_mark, number, quoted
from lastlook.formats.parsing.table import is_blank
from lastlook.formats.parsing.text import Text

_BLANKS = re.compile(r'[\s;"]+')


class Cursor:
    """Steps through a file's lines, passing over blank ones and comments."""

    def __init__(self, text: Text, comments: tuple[str, ...], inline: str | None = None) -> None:
        self.text = text
        self._comments = comments
        self._inline = inline
        self.line = 0
        """The line last taken, from 1."""
        sample = text.lines[:: max(1, len(text.lines) // 400)]
        rows = (_BLANKS.split(self._content(line).strip()) for line in sample)
        # "1,5" alone on a line may be two values; among others parted by blanks it is one.
        self.mark = decimal_mark(chain.from_iterable(row for row in rows if len(row) > 2))

    def _content(self, line: str) -> str:
        if line.lstrip(' \t"').startswith(self._comments):
            return ""
        return line.partition(self._inline)[0] if self._inline else line

    def cells(self, line: str) -> list[str]:
        content = self._content(line).replace(";", " ").replace('"', " ")
        if self.mark == ",":  # Commas still part the cells that are quoted.
            return [cell for cell in content.split() if cell != ","]
        return content.replace(",", " ").split()

    def _next_line(self) -> int | None:
        for index in range(self.line, len(self.text.lines)):
            if not is_blank(self._content(self.text.lines[index])):
                return index + 1
        return None

    def peek(self) -> list[str]:
        """The next line's cells, without moving; empty at the end of the file."""
        line = self._next_line()
        return [] if line is None else self.cells(self.text.lines[line - 1])

    def peek_values(self) -> list[float]:
        return [number(cell, self.mark) for cell in self.peek()]

    def at_caption(self) -> bool:
        """Whether the next line starts with a word."""
        cells = self.peek()
        return bool(cells) and math.isnan(number(cells[0], self.mark))

    def skip_captions(self) -> None:
        while self.at_caption():
            self.take("a caption")

    def take(self, what: str) -> list[str]:
        line = self._next_line()
        if line is None:
            cause = f"the file is cut off where {what} should follow. Copy it again"
            raise self.text.error(cause, len(self.text.lines))
        self.line = line
        return self.cells(self.text.lines[line - 1])

    def values(self, what: str, least: int = 1) -> list[float]:
        """The next line's leading numbers, of which there must be ``least``."""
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
        """A count or a flag."""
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
