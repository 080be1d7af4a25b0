"""Zip archives, such as workbooks and KMZ, opened within limits on what they unpack to."""

import io
import zipfile
import zlib
from pathlib import Path

from lastlook.errors import InputError
from lastlook.limits import MOST_MEMBERS, MOST_UNPACKED_BYTES

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def is_zip(data: bytes) -> bool:
    """Return whether the data start as a zip archive does."""
    return data.startswith(b"PK\x03\x04")


class Archive:
    """A zip archive in memory. Nothing is written to disk.

    Raises:
        InputError: If it is damaged, or lists more files or bytes than the limits allow.
    """

    def __init__(self, data: bytes, path: Path) -> None:
        self._path = path
        if data.count(b"PK\x01\x02") > MOST_MEMBERS:
            raise InputError(f"it holds more files than the limit of {MOST_MEMBERS:,}", path)
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError("the archive is damaged or cut off; copy it again", path) from None
        size = sum(member.file_size for member in self._zip.infolist())
        if size > MOST_UNPACKED_BYTES:
            limit = f"the limit is {MOST_UNPACKED_BYTES // 10**6} MB"
            raise InputError(f"it unpacks to {size / 1e6:,.0f} MB; {limit}", path)

    @property
    def names(self) -> list[str]:
        """The names of its files."""
        return self._zip.namelist()

    def read(self, name: str) -> bytes:
        """Unpack one file. One that is larger than the archive says counts as damaged."""
        member = self._zip.getinfo(name)
        try:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("other methods unpack without a bound")
            with self._zip.open(member) as file:
                return file.read(member.file_size + 1)
        except _DAMAGE:
            cause = f"{name[:60]!r} in the archive is damaged, encrypted or packed in a rare way"
            raise InputError(cause, self._path) from None
