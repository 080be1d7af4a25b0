"""The interface of every reader, and the registry that finds the reader for a file.

A reader is a module with two functions, ``recognise`` and ``read``. To add a format, write such a
module and list it in ``READERS`` in the ``registry.py`` of its package: ``ert``, ``soundings``,
``seismic`` or ``positions``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text

Result = TypeVar("Result", covariant=True)
Content = TypeVar("Content", contravariant=True)


class Reader(Protocol[Content, Result]):
    """A module that reads one format. Its ``Content`` is ``Text``, or ``bytes`` if it is binary."""

    def recognise(self, content: Content, /) -> object:
        """Return a true value, such as the header found, if the content is of this format."""

    def read(self, source: Source, /) -> Result:
        """Read a recognised file, or raise ``InputError``. No other reader is tried after it."""


@dataclass
class Registry(Generic[Result]):
    """The readers of one kind of data, in the order in which they are tried.

    Formats that name themselves must come before those that are known only by their shape.
    """

    text: Sequence[Reader[Text, Result]]
    binary: Sequence[Reader[bytes, Result]] = ()

    def for_text(self, text: Text) -> Reader[Text, Result] | None:
        """Return the first text reader that recognises the decoded file."""
        return next((reader for reader in self.text if reader.recognise(text)), None)

    def for_bytes(self, data: bytes) -> Reader[bytes, Result] | None:
        """Return the first binary reader that recognises the data. Call it before decoding."""
        return next((reader for reader in self.binary if reader.recognise(data)), None)
