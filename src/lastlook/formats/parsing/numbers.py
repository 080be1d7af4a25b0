"""Numbers as instruments, people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from lastlook.array_types import FloatArray

_WITH_COMMA = re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*),\d+([eE][-+]?\d+)?")
_WITH_POINT = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d*)\.\d+([eE][-+]?\d+)?")
_ACCOUNTING_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}


def decimal_mark(cells: Iterable[str]) -> str:
    """Return "," or ".", whichever more of these cells use as their decimal mark."""
    comma_majority, sample = 0, list(islice(cells, 20_000))
    if "," not in "".join(sample):
        return "."
    for cell in map(str.strip, sample):
        comma_majority += bool(_WITH_COMMA.fullmatch(cell)) - bool(_WITH_POINT.fullmatch(cell))
    return "," if comma_majority > 0 else "."


def number(cell: str, mark: str = ".") -> float:
    """Return the value of a cell with this decimal mark, or NaN if it holds no number."""
    cell = cell.strip().strip("\"'")
    if accounting := _ACCOUNTING_MINUS.fullmatch(cell):
        cell = "-" + (accounting[1] or accounting[2])
    if _GROUPED[mark].fullmatch(cell):
        cell = "".join(character for character in cell if character in "-0123456789" + mark)
    try:
        return math.nan if "_" in cell else float(cell.replace(mark, "."))
    except ValueError:
        return math.nan


def numbers(cells: Sequence[str], mark: str = ".") -> FloatArray:
    """Apply ``number`` to a whole column."""
    if mark == "." and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    known = {cell: number(cell, mark) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], dtype=float)


def unsigned_numbers(words: str) -> list[float]:
    """Return the numbers within a text, without signs. Either decimal mark is accepted."""
    return [float(found.replace(",", ".")) for found in re.findall(r"\d+(?:[.,]\d+)?", words)]


def quoted(cell: str) -> str:
    """Quote a cell for a message: shortened, and with control characters escaped."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 30 else cell[:27] + "...")
