"""The exchange of requests and replies that the drivers of lastlook's open protocols share."""

import math
import random
import time
from collections.abc import Callable
from typing import TypeVar

from lastlook.errors import InstrumentError, LinkError
from lastlook.instruments.framing import LINE_END, RefusalError, frame, unframe
from lastlook.instruments.link import Link

T = TypeVar("T")
TRIES = 3
"""Time-outs after which a request fails. A damaged reply does not use up a whole time-out."""
AFTER_DAMAGE = 0.05
"""Seconds from a damaged line until the request is repeated."""


def finite(word: str) -> float:
    """Return a word as a number. Raises ``ValueError`` unless it is a finite one."""
    if not math.isfinite(value := float(word)):
        raise ValueError(word)
    return value


def decimals(*numbers: float | None) -> str:
    """Return the numbers as words, with up to six decimals and no exponent."""
    return " ".join(f"{number:.6f}".rstrip("0").rstrip(".") for number in numbers)


class Dialogue:
    """Sends tagged requests, and repeats them until a valid reply arrives.

    Lines with tag 0 are not replies. Their words are passed to ``on_event``.
    """

    def __init__(self, link: Link, protocol: str, on_event: Callable[[list[str]], None]) -> None:
        self._link, self._protocol = link, protocol
        self._on_event = on_event
        # A random first tag keeps a late reply to a killed program from being taken for ours.
        self._tag = 0 if link.is_recorded else random.randrange(9999)

    def _read_line(self, timeout: float) -> list[str] | None:
        """Return the next line's words, none if either side saw damage, or None on a time-out."""
        line = self._link.read_until(LINE_END, timeout)
        if line is None:
            return None
        words = unframe(line)
        if len(words) < 2 or words[:2] == ["0", "NAK"]:
            return []
        if words[0] == "0":
            self._on_event(words[1:])
        return words

    def listen(self, timeout: float) -> None:
        """Wait up to ``timeout`` seconds for a line, and process all lines that have arrived."""
        while self._read_line(timeout) is not None:
            timeout = 0

    def ask(self, request: str, timeout: float = 1.0) -> list[str]:
        """Send a request, and return the words after OK. Every request is safe to repeat.

        Raises ``RefusalError`` after ERR, and ``LinkError`` after ``TRIES`` times ``timeout``
        seconds without a valid reply.
        """
        self._tag = self._tag % 9999 + 1
        tag, verb = str(self._tag), request.split()[0]
        deadline = time.monotonic() + TRIES * timeout
        while time.monotonic() < deadline:
            self._link.send(frame(f"{tag} {request}"))
            repeat_at = time.monotonic() + timeout
            while (left := repeat_at - time.monotonic()) > 0:
                words = self._read_line(left)
                if words == []:
                    repeat_at = min(repeat_at, time.monotonic() + AFTER_DAMAGE)
                elif words and words[:2] == [tag, "OK"]:
                    return words[2:]
                elif words and words[:2] == [tag, "ERR"]:
                    cause = " ".join(words[3:] or words[2:])
                    raise RefusalError(f"the meter refused {verb}: {cause}", "".join(words[2:3]))
        raise LinkError(f"{self._link.port}: no valid reply to {verb}")

    def parsed(self, request: str, parse: Callable[..., T], timeout: float = 1.0) -> T:
        """Send a request, and return ``parse(*words)`` of the reply.

        ``parse`` must ignore further words, which later versions may add. If it raises
        ``TypeError`` or ``ValueError``, the reply is reported as an ``InstrumentError``.
        """
        words = self.ask(request, timeout)
        try:
            return parse(*words)
        except (TypeError, ValueError):
            cause = f"the reply to {request.split()[0]} breaks the {self._protocol} protocol"
            raise InstrumentError(f"{cause}: {' '.join(words)[:80]}") from None

    def resistance(self, request: str) -> float:
        """Send a request for a test, and return its ohms; infinite for an open circuit."""
        return self.parsed(request, lambda ohm, *_: math.inf if ohm == "open" else finite(ohm), 3)

    def greet(self, version: int, parse: Callable[..., T]) -> T:
        """Send ID, check the protocol and version, and return ``parse`` of the remaining words."""
        port, protocol = self._link.port, self._protocol

        def check_and_parse(name: str, stated: str = "", *rest: str) -> T:
            if name != protocol:
                raise InstrumentError(f"{port}: this meter speaks {name}, not {protocol}")
            if int(stated) != version:
                raise InstrumentError(f"this meter speaks {protocol} {stated}; update lastlook")
            return parse(*rest)

        return self.parsed("ID", check_and_parse)
