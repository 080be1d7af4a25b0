"""The errors that a user can cause. Their text is the whole message: where, why, what to do."""

from os import PathLike


class LastlookError(Exception):
    """Base of every error that lastlook raises on purpose."""


class InputError(LastlookError):
    """A file or an option cannot be used."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.path = path
        self.line = line
        super().__init__(located(cause, path, line))


class UnknownFormatError(InputError):
    """The file is of no kind that lastlook reads."""


class InstrumentError(LastlookError):
    """The instrument or the link to it failed."""


class LinkError(InstrumentError):
    """The port is gone, or nothing intelligible comes from it. Trying again may help."""


class TransmitterError(InstrumentError):
    """The transmitter may still be on."""


def located(text: str, path: str | PathLike[str] | None, line: int | None = None) -> str:
    """Put the file and the line in front of a message."""
    if path is None:
        return text
    return f"{path}: {text}" if line is None else f"{path}, line {line}: {text}"
