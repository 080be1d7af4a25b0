"""Reading a file and decoding it as text: size limits, encodings and line ends."""

import codecs
import re
import stat
import time
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from lastlook import windows
from lastlook.errors import InputError, UnknownFormatError
from lastlook.formats.parsing.live_database import (
    COPY_TRIES,
    consistent_copy,
    is_terrameter_project,
)
from lastlook.limits import LONGEST_LINE, MOST_BYTES, MOST_LINES, MOST_READINGS

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KNOWN_BINARY = {
    b"$$$$$$$$": "this is TEM-FAST's binary file; save it from the instrument's program as text",
    b"PK\x03\x04": "this is a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save it as CSV",
    b"\x1f\x8b": "this is a compressed file; unpack it first",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LOOKALIKES = {"\u2212": "-", "\ufeff": "", "\u200b": ""}
_VOWELS = {
    "cp1253": bytes.fromhex("e1 e5 e7 e9 ef f5 f9 dc dd de df fc fd fe").decode("cp1253"),
    "cp1251": bytes.fromhex("e0 e5 e8 ee f3 fb ff").decode("cp1251"),
}
_LICENCE_KEY = re.compile(r"((?:soft|hard)ware\Wkey\W{0,3}>)[^<\r\n]*", re.IGNORECASE)
_FENCE = re.compile(r"^```.*$", re.MULTILINE)
"""Text pasted from a chat or a wiki keeps these lines around it."""


@dataclass(frozen=True)
class Text:
    """A decoded file. ``lines[0]`` is line 1."""

    path: Path
    lines: list[str]
    ends_in_newline: bool
    sheet: str = ""
    """The name of the sheet, if the text is one of several in a workbook."""
    columns: str = ""
    """What the user says that the columns of a typed table are, as ``--columns`` takes it."""

    def in_sheet(self, message: str) -> str:
        """Return the message with the name of the sheet, if there is one, in front of it."""
        return f"sheet {self.sheet!r}: {message}" if self.sheet else message

    def numbered(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """Return the number and the text of each line that follows line ``after``."""
        return enumerate(self.lines[after:], after + 1)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that names this file and, if given, the line."""
        return InputError(self.in_sheet(cause), self.path, line)


def _copy_of_project(path: Path) -> bytes:
    """Return a consistent copy of a database that a Terrameter may be writing."""

    def fetch(ending: str, size: int) -> bytes:
        with suppress(FileNotFoundError), open(f"{path.resolve()}{ending}", "rb") as file:
            return file.read(MOST_BYTES if size < 0 else size)
        return b""

    for _ in range(COPY_TRIES):
        if (data := consistent_copy(fetch)) is not None:
            return data
        time.sleep(0.02)
    raise InputError("it changes too fast to be copied; try again", path)


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, or raise ``InputError`` with the reason why it cannot be read."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, and a file is needed", path)
        if status.st_size <= MOST_BYTES:
            with path.open("rb") as file:
                # A pipe or a device has no size, and may have no end.
                data = file.read(status.st_size + 1 if status.st_size else MOST_BYTES + 1)
            if len(data) <= MOST_BYTES:
                return _copy_of_project(path) if is_terrameter_project(data) else data
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {windows.cause_of(error)}", path) from None
    raise InputError(f"larger than the limit of {MOST_BYTES // 10**6} MB; split it by line", path)


def decode(data: bytes, path: Path, one_line: bool = False) -> Text:
    """Turn bytes into lines.

    Without a byte-order mark, text that is not UTF-8 is taken as a Windows code page, which
    decides only titles and notes, never a number. ``one_line`` is for XML without line ends.
    """
    for start, cause in _KNOWN_BINARY.items():
        if data.startswith(start):
            raise UnknownFormatError(cause, path)
    if b"SYSCAL" in data[:64] and data[1:4] == bytes(3):
        cause = "this is Prosys III's .binx, which is not read; export it as .bin or as CSV"
        raise InputError(cause, path)
    _refuse_too_long(data, path, one_line)
    # DOS ends a file with Ctrl-Z, and a card that loses power leaves zeros.
    text = characters(data).rstrip("\x00\x1a")
    if not text.strip():
        raise InputError("the file is empty", path)
    head = text[:8192]
    if len(_CONTROL.findall(head)) > 0.02 * len(head):
        raise UnknownFormatError("this is a binary file; export the survey as text", path)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)  # Full-width digits, no-break spaces.
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:
        text = _FENCE.sub("", text)
    lines = text.removesuffix("\n").split("\n")
    if not one_line and max(map(len, lines)) > LONGEST_LINE:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise InputError(f"longer than the limit of {LONGEST_LINE:,} characters", path, number)
    if re.match(r'"?sep=.', lines[0], re.IGNORECASE):
        lines[0] = ""  # Excel's note of the separator, which is found from the table itself.
    return Text(path, lines, text.endswith("\n"))


def _refuse_too_long(data: bytes, path: Path, one_line: bool) -> None:
    lines = data.count(b"\n") or data.count(b"\r") // 2
    if lines > MOST_LINES or (lines > MOST_READINGS and _count_table_rows(data) > MOST_READINGS):
        raise InputError(f"too many lines; the limit is {MOST_READINGS:,} readings", path)
    start = data[: 4 * LONGEST_LINE + 4]
    if not one_line and len(start) < len(data) and not re.search(rb"[\r\n\0]", start):
        raise InputError(f"longer than the limit of {LONGEST_LINE:,} characters", path, 1)


def refuse_huge_text(path: Path) -> None:
    """Raise ``InputError`` for a text file that is over the limits.

    This needs no numerical library, so a command can call it before it loads them.
    """
    with suppress(OSError):  # The reader reports this error later.
        if path.is_file() and path.stat().st_size > 2 * MOST_READINGS:
            with path.open("rb") as file:
                is_text = not _CONTROL.search(file.read(8192).decode("latin-1"))
            if is_text:
                _refuse_too_long(read_bytes(path), path, one_line=False)


def _count_table_rows(data: bytes) -> int:
    """Estimate the rows of a table without decoding it, or return 0 if it is no table.

    The table runs from the first to the last line that holds as many numbers as the middle line.
    Empty lines are not counted.
    """

    def count_numbers(line: bytes) -> int:
        return len(re.findall(rb"\d[\d.]*", line))

    middle = max(
        map(count_numbers, data[len(data) // 2 : len(data) // 2 + 5000].split(b"\n")[1:3]),
        default=0,
    )
    ends = data[:500_000].split(b"\n"), data[-500_000:].split(b"\n")[::-1]
    others = sum(
        sum(1 for _ in takewhile(lambda line: count_numbers(line) != middle, end)) for end in ends
    )
    empty = data.count(b"\n\n") + data.count(b"\n\r\n")
    return data.count(b"\n") + 1 - others - empty if middle > 2 and b"\0" not in data[:99] else 0


def encoding_of(data: bytes) -> str:
    """Return the encoding that the byte-order mark states, or else the most likely one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data[:1_000_000])
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Guess the Windows code page.

    Western text has only scattered accents. Whole words outside ASCII are Greek or Cyrillic, and
    the page that finds more vowels in them is chosen.
    """
    runs = re.findall(rb"[\xc0-\xff]+", data)
    words = b"".join(run for run in runs if len(run) > 2 and len(set(run)) > 1)
    if 2 * len(words) <= sum(map(len, runs)):
        return "cp1252"
    return max(
        _VOWELS,
        key=lambda page: sum(map(words.decode(page, "replace").lower().count, _VOWELS[page])),
    )


def characters(data: bytes) -> str:
    """Decode the data, replacing bytes that are invalid in its encoding."""
    return data.decode(encoding_of(data), errors="replace")


def is_wide_text(data: bytes) -> bool:
    """Return whether the data are text in UTF-16 or UTF-32."""
    encoding = encoding_of(head := data[:480])
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    return is_wide and not _CONTROL.search(head.decode(encoding, errors="replace"))


def without_keys(data: bytes) -> bytes:
    """Remove the licence key that GeoTest writes into every file, before a job stores it."""
    encoding = encoding_of(data) if is_wide_text(data) else "latin-1"
    if not _LICENCE_KEY.search(data[:20_000].decode(encoding, errors="replace")):
        return data
    return _LICENCE_KEY.sub(r"\1", data.decode(encoding, errors="replace")).encode(encoding)
