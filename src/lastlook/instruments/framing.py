"""The checksummed lines of lastlook's open protocols."""

import binascii
import re

from lastlook.errors import InstrumentError

LINE_END = re.compile(rb"\n")
_FRAME = re.compile(rb"\$([ -#%-)+-~]+)\*([0-9A-F]{4})\r?$")


def _checksum(body: bytes) -> int:
    return binascii.crc_hqx(body, 0xFFFF)


def frame(body: str) -> bytes:
    """Return the line ``$BODY*CHECKSUM``. The checksum is the body's CRC-16/CCITT."""
    data = body.encode("ascii")
    return b"$%s*%04X\n" % (data, _checksum(data))


def unframe(line: bytes) -> list[str]:
    """Return the words of a line, or none if it is damaged. Noise before the $ is ignored."""
    found = _FRAME.match(line, max(line.rfind(b"$"), 0))
    is_valid = found and _checksum(found[1]) == int(found[2], 16)
    return found[1].decode().split() if found and is_valid else []


class RefusalError(InstrumentError):
    """The meter understood a request, and refused it. ``code`` is its word for why."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
