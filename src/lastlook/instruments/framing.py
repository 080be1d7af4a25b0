"""The checksummed lines of lastlook's open protocols, and the dialogue that is held in them."""

import binascii
import random
import re
import time
from collections.abc import Callable

from lastlook.errors import InstrumentError, LinkError
from lastlook.instruments.link import Link

LINE_END = re.compile(rb"\n")
_FRAME = re.compile(rb"\$([ -#%-)+-~]+)\*([0-9A-F]{4})\r?$")
TRIES = 3
"""Time-outs that a request is given. Damaged replies are asked for again sooner, and more often."""
AFTER_DAMAGE = 0.05


def _checksum(body: bytes) -> int:
    return binascii.crc_hqx(body, 0xFFFF)


def frame(body: str) -> bytes:
    data = body.encode("ascii")
    return b"$%s*%04X\n" % (data, _checksum(data))


def unframe(line: bytes) -> list[str]:
    """A line's words; none if it is damaged. Noise before the $ does no harm."""
    found = _FRAME.match(line, max(line.rfind(b"$"), 0))
    sound = found and _checksum(found[1]) == int(found[2], 16)
    return found[1].decode().split() if found and sound else []


class RefusalError(InstrumentError):
    """The meter understood, and said no."""


class Dialogue:
    """Tagged requests with retries. Lines with tag 0 come unasked, and go to ``on_event``."""

    def __init__(self, link: Link, on_event: Callable[[list[str]], None]) -> None:
        self._link = link
        self._on_event = on_event
        # The late reply to a program that was killed must not pass for the reply to ours.
        self._tag = random.randrange(9999)
        self.damaged = 0

    def _next(self, timeout: float) -> list[str] | None:
        """The next line's words; none if either side got a damaged line; None after silence."""
        line = self._link.read_until(LINE_END, timeout)
        if line is None:
            return None
        words = unframe(line)
        if len(words) < 2 or words[:2] == ["0", "NAK"]:
            self.damaged += 1
            return []
        if words[0] == "0":
            self._on_event(words[1:])
        return words

    def listen(self, timeout: float) -> None:
        """Wait for a line, and take in all that came with it."""
        while self._next(timeout) is not None:
            timeout = 0

    def ask(self, request: str, timeout: float = 1.0) -> list[str]:
        """The words after OK. Every request is safe to repeat."""
        self._tag = self._tag % 9999 + 1
        tag, verb = str(self._tag), request.split()[0]
        give_up = time.monotonic() + TRIES * timeout
        while time.monotonic() < give_up:
            self._link.send(frame(f"{tag} {request}"))
            again = time.monotonic() + timeout
            while (left := again - time.monotonic()) > 0:
                words = self._next(left)
                if words == []:
                    again = min(again, time.monotonic() + AFTER_DAMAGE)
                elif words and words[:2] == [tag, "OK"]:
                    return words[2:]
                elif words and words[:2] == [tag, "ERR"]:
                    raise RefusalError(
                        f"the meter refused {verb}: {' '.join(words[3:] or words[2:])}"
                    )
        raise LinkError(f"{self._link.port}: no sound reply to {verb}")
