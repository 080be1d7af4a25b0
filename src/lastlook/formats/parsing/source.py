"""A file being read: its content, the user's options, and the warnings about it."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from lastlook.errors import located
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import Text
from lastlook.limits import MOST_READINGS

SHOWN_PER_KIND = 5


@dataclass
class Source:
    """The argument of every reader's ``read``."""

    text: Text
    partial: bool = False
    """Read what there is of a file that holds fewer readings than it announces."""
    overrides: HeaderOverrides = field(default_factory=HeaderOverrides)
    data: bytes = b""
    """The content of a binary file. Its ``text`` is empty, and only names the file in messages."""
    cut_off: bool = False
    _warnings: list[str] = field(default_factory=list)
    _counts: Counter[str] = field(default_factory=Counter)

    @classmethod
    def binary(
        cls, data: bytes, path: Path, partial: bool = False, given: HeaderOverrides | None = None
    ) -> Self:
        """Return the source for a file that is not decoded as text."""
        return cls(Text(path, [""], True), partial, given or HeaderOverrides(), data)

    def fresh(self) -> Self:
        """Return the same file without warnings, to collect those of one part of it."""
        return type(self)(self.text, self.partial, self.overrides, self.data)

    def warn(self, text: str, line: int | None = None, kind: str | None = None) -> None:
        """Add a warning. Of many with the same ``kind``, the first few are kept and all counted."""
        if kind is not None:
            self._counts[kind] += 1
        if kind is None or self._counts[kind] <= SHOWN_PER_KIND:
            self._warnings.append(located(self.text.in_sheet(text), self.text.path.name, line))

    @property
    def warnings(self) -> tuple[str, ...]:
        more = [
            located(f"{count - SHOWN_PER_KIND:,} more rows with {kind}", self.text.path.name)
            for kind, count in self._counts.items()
            if count > SHOWN_PER_KIND
        ]
        return (*self._warnings, *more)

    def expect(self, announced: int, found: int, line: int) -> None:
        """Compare a header's count with the readings that follow it, up to ``line``."""
        counts = f"{announced:,} readings are announced and {found:,} are there"
        if found > announced:
            self.warn(f"{counts}; all were read", line)
        elif found < announced:
            self.ends_early(counts, line)

    def ends_early(self, cause: str, line: int | None) -> None:
        """Refuse a file that is cut off, or only warn if ``partial`` is set."""
        if not self.partial:
            advice = "Copy it again, or use --partial to read what is there"
            raise self.text.error(f"the file is cut off: {cause}. {advice}", line)
        self.cut_off = True
        self.warn(f"the file is cut off: {cause}", line)

    def limit(
        self, count: int, line: int, what: str = "readings", most: int = MOST_READINGS
    ) -> None:
        """Raise ``InputError`` if the file holds more than ``most`` of ``what``."""
        if count > most:
            raise self.text.error(f"{count:,} {what}; the limit is {most:,}", line)
