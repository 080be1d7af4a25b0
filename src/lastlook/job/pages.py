"""Reading SQLite's pages from their bytes, for a file that SQLite itself cannot read.

The layout is that of SQLite's "Database File Format". A sector that holds only zeros, or only
ones as erased flash memory does, is called blank.
"""

import struct
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

MAGIC = b"SQLite format 3\0"
SECTOR, USUAL_PAGE = 512, 4096
INDEX_BRANCH, TABLE_BRANCH, INDEX_LEAF, TABLE_LEAF = 2, 5, 10, 13
_BLANKS = bytes(SECTOR), b"\xff" * SECTOR
_NUMBER_SIZES = {0: 0, 1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 7: 8, 8: 0, 9: 0}
_UNREADABLE = ValueError, LookupError, struct.error


@dataclass(frozen=True)
class Cell:
    """One stored row or index entry."""

    rowid: int | None
    """This is None in an index, and in a table without row ids."""
    values: list[Any]
    end: int
    """The offset in the file of the byte after it."""
    overflow: list[int]
    """The further pages of a long row."""
    crosses_blank: bool
    """Some of its bytes lie in a blank sector."""


@dataclass
class Page:
    """What could be read from one page of a table or an index."""

    cells: list[Cell] = field(default_factory=list)
    children: list[int] = field(default_factory=list)
    is_whole: bool = False
    """Every cell and child page that its header lists was found."""


def is_blank(sector: bytes) -> bool:
    """Return True for a sector of only zeros or only ones."""
    return sector in _BLANKS


def starts_a_page(data: bytes) -> bool:
    """Return True if the bytes begin with the header of a page of a table or an index."""
    if len(data) < 8 or data[0] not in (INDEX_BRANCH, TABLE_BRANCH, INDEX_LEAF, TABLE_LEAF):
        return False
    count, content = struct.unpack_from(">HH", data, 3)
    return bool(8 + 2 * count <= content <= USUAL_PAGE)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Return the variable-length integer at an offset, and the offset after it."""
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError("no job holds so large a number")


def _values(record: bytes) -> list[Any]:
    """Decode a record. Raise ValueError unless its header accounts for every byte."""
    body, at = _varint(record, 0)
    header_end = body
    values: list[Any] = []
    while at < header_end:
        kind, at = _varint(record, at)
        size = _NUMBER_SIZES[kind] if kind < 12 else (kind - 12) // 2
        data, body = record[body : body + size], body + size
        if kind >= 12:
            values.append(data.decode() if kind % 2 else data)
        elif kind == 7:
            values += struct.unpack(">d", data)
        else:
            values.append(int.from_bytes(data, signed=True) + (kind == 9) if kind else None)
    if at != header_end or body != len(record) or not values:
        raise ValueError("not a record")
    return values


class Image:
    """The bytes of a database file. Its pages count from 1."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        stated = int.from_bytes(data[16:18])
        is_possible = data.startswith(MAGIC) and stated >= SECTOR and stated.bit_count() == 1
        self._size = stated if is_possible else USUAL_PAGE
        self.count = -(-len(data) // self._size)
        self._blank = {
            at // SECTOR for at in range(0, len(data), SECTOR) if is_blank(data[at : at + SECTOR])
        }

    def _number(self, at: int, size: int) -> int:
        """Return the big-endian integer of ``size`` bytes at an offset."""
        return int.from_bytes(self._data[at : at + size])

    def _cell(self, at: int, in_table: bool) -> Cell:
        """Read the cell at an offset in the file. Raise one of ``_UNREADABLE`` if there is none."""
        size = self._size
        length, start = _varint(self._data, at)
        rowid, start = _varint(self._data, start) if in_table else (None, start)
        max_local = size - 35 if in_table else (size - 12) * 64 // 255 - 23
        local = length
        if length > max_local:
            min_local = (size - 12) * 32 // 255 - 23
            local = min_local + (length - min_local) % (size - 4)
            local = local if local <= max_local else min_local
        end = start + local + (4 if local < length else 0)
        if end > (at // size + 1) * size or length > len(self._data):
            raise ValueError("it does not fit")
        spans, overflow, link = [(start, start + local)], [], start + local
        for done in range(local, length, size - 4):
            overflow.append(self._number(link, 4))
            if not 1 < overflow[-1] <= self.count:
                raise ValueError("its next page is not in the file")
            link = (overflow[-1] - 1) * size
            spans.append((link + 4, link + 4 + min(size - 4, length - done)))
        record = b"".join(self._data[first:last] for first, last in spans)
        if len(record) != length:
            raise ValueError("the file ends within it")
        crosses_blank = any(
            not self._blank.isdisjoint(range(first // SECTOR, (last - 1) // SECTOR + 1))
            for first, last in [(at, end), *spans[1:]]
        )
        return Cell(rowid, _values(record), end, overflow, crosses_blank)

    def page(self, number: int) -> Page:
        """Read the cells and the children that a page's header lists."""
        start = (number - 1) * self._size
        header = start + (100 if number == 1 else 0)
        kind, count = self._number(header, 1), self._number(header + 3, 2)
        is_branch = kind in (INDEX_BRANCH, TABLE_BRANCH)
        if not (is_branch or kind in (INDEX_LEAF, TABLE_LEAF)) or 2 * count > self._size:
            return Page()
        page = Page(is_whole=start + self._size <= len(self._data))
        pointers = header + (12 if is_branch else 8)
        if is_branch:
            page.children.append(self._number(header + 8, 4))
        for pointer in range(pointers, pointers + 2 * count, 2):
            at = start + self._number(pointer, 2)
            try:
                if not pointers + 2 * count <= at < start + self._size:
                    raise ValueError("the pointer is damaged")
                if is_branch:
                    page.children.append(self._number(at, 4))
                if kind != TABLE_BRANCH:
                    page.cells.append(self._cell(at + (4 if is_branch else 0), kind == TABLE_LEAF))
            except _UNREADABLE:
                page.is_whole = False
        children = [child for child in page.children if 1 < child <= self.count]
        return Page(page.cells, children, page.is_whole and children == page.children)

    def search(self, number: int, in_table: bool) -> list[Cell]:
        """Find a page's cells without its header, by trying every offset.

        The result can hold outdated copies of rows, and bytes that only resemble a cell.
        """
        cells: list[Cell] = []
        at, end = (number - 1) * self._size, min(number * self._size, len(self._data))
        if self._number(at, 1) == TABLE_BRANCH and starts_a_page(self._data[at : at + 8]):
            return cells  # It holds no rows, but may hold half-overwritten ones that it once had.
        while at < end:
            at += 1
            if self._data[at - 1] and (at - 1) // SECTOR not in self._blank:
                with suppress(*_UNREADABLE):
                    cell = self._cell(at - 1, in_table)
                    if len(cell.values) > 1:
                        cells.append(cell)
                        at = at if cell.crosses_blank else cell.end
        return cells

    def free_pages(self) -> set[int]:
        """Return the pages that are listed as unused, as far as the list can be read."""
        free: set[int] = set()
        trunk = self._number(32, 4)
        while 1 < trunk <= self.count and trunk not in free:
            start = (trunk - 1) * self._size
            count = min(self._number(start + 4, 4), self._size // 4 - 2)
            free |= {trunk, *(self._number(start + 8 + 4 * i, 4) for i in range(count))}
            trunk = self._number(start, 4)
        return free
