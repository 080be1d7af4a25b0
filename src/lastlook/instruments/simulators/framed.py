"""The instrument's side of the requests and replies in lastlook's open protocols."""

import time

from lastlook.instruments.framing import frame, unframe
from lastlook.instruments.simulators.device import LONGEST_REQUEST, Device

MODEL = "lastlook simulator"
LATER = "later"
"""What a handler returns if it will send its reply itself, after some work."""


class RefusedError(Exception):
    """The instrument refuses a request. The error's text follows ERR in the reply."""


def within(word: str, least: int, most: int) -> int:
    """Return a word as an integer, and refuse the request if it is out of range."""
    if not least <= int(word) <= most:
        raise RefusedError(f"range {word} is not within {least} to {most}")
    return int(word)


class FramedDevice(Device):
    """Passes each request to its handler ``_on_VERB``, which returns any words after OK."""

    _heard_at, _line, _tag = 0.0, b"", "0"

    def _require_battery(self) -> None:
        if self.field.battery_is_flat:
            raise RefusedError("battery the battery is flat")

    def _require_idle(self) -> None:
        if self._is_measuring():
            raise RefusedError("busy it is measuring")

    def _is_measuring(self) -> bool:
        return self.busy

    def _receive(self, data: bytes) -> None:
        *lines, rest = (self._line + data).split(b"\n")
        self._line = rest[-LONGEST_REQUEST:]
        for words in map(unframe, lines):
            if len(words) < 2:
                self.send(frame("0 NAK"))
                continue
            self._heard_at, self._tag = time.monotonic(), words[0]
            if reply := self._reply_to(*words[1:]):
                self.send(frame(f"{words[0]} {reply}"))

    def _reply_to(self, verb: str, *arguments: str) -> str | None:
        """Run a request, and return its reply without the tag, or None if that comes later."""
        if (handler := getattr(self, f"_on_{verb.lower()}", None)) is None:
            return "ERR unknown no such request"
        try:
            words = handler(*arguments) or ""
        except RefusedError as refusal:
            return f"ERR {refusal}"
        except (TypeError, ValueError):
            return "ERR syntax wrong arguments"
        return None if words == LATER else f"OK {words}".rstrip()
