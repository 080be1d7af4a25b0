"""The errors that lastlook raises. Each message says where the problem is, why, and what to do."""

from collections.abc import Sequence
from os import PathLike


class LastlookError(Exception):
    """Base of every error that lastlook raises on purpose."""


class InputError(LastlookError):
    """A file or an option cannot be used.

    Args:
        cause: What is wrong, and how to correct it.
        path: The file at fault, if there is one.
        line: The line of that file, counted from 1, if it is known.
    """

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.path = path
        self.line = line
        super().__init__(located(cause, path, line))


class UnknownFormatError(InputError):
    """The file is of no kind that lastlook reads."""


class ColumnsError(InputError):
    """A typed table cannot be read until the user says what its columns are."""


class SeveralLinesError(InputError):
    """A job or a workbook has several lines where one is needed. ``names`` lists them."""

    def __init__(self, names: Sequence[str], path: str | PathLike[str]) -> None:
        self.names = tuple(names)
        listed = ", ".join(names[:12]) + (" ..." if len(names) > 12 else "")
        super().__init__(f"it has several lines; choose one with --line: {listed}", path)


class StoppedError(LastlookError):
    """The crew stopped a task."""


class InstrumentError(LastlookError):
    """The instrument or the link to it failed."""


class LinkError(InstrumentError):
    """The port is gone, or sends no valid reply. Another attempt may succeed."""


class TransmitterError(InstrumentError):
    """The transmitter may still be on."""


def located(text: str, path: str | PathLike[str] | None, line: int | None = None) -> str:
    """Return the message with the file and the line in front of it."""
    if path is None:
        return text
    return f"{path}: {text}" if line is None else f"{path}, line {line}: {text}"
