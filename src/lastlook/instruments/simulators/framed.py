"""The instrument's side of the open protocols' dialogue."""

import time
from collections.abc import Callable

from lastlook.instruments.framing import frame, unframe
from lastlook.instruments.simulators.device import LONGEST_REQUEST, Device

MODEL = "lastlook simulator"


class RefusedError(Exception):
    """Its text follows ERR."""


def within(word: str, least: int, most: int) -> int:
    if not least <= int(word) <= most:
        raise RefusedError(f"range {word} is not within {least} to {most}")
    return int(word)


class FramedDevice(Device):
    """A request goes to ``_on_VERB``, which returns what follows OK, or None to answer later."""

    _heard, _line, _tag = 0.0, b"", "0"

    def _powered(self) -> None:
        if self.field.battery_is_flat:
            raise RefusedError("battery the battery is flat")

    def _receive(self, data: bytes) -> None:
        *lines, rest = (self._line + data).split(b"\n")
        self._line = rest[-LONGEST_REQUEST:]
        for line in lines:
            words = unframe(line)
            if len(words) < 2:
                self.send(frame("0 NAK"))
                continue
            self._heard, self._tag = time.monotonic(), words[0]
            handler: Callable[..., str | None] | None = getattr(
                self, f"_on_{words[1].lower()}", None
            )
            try:
                if handler is None:
                    raise RefusedError("unknown no such request")
                reply = handler(*words[2:])
                reply = reply if reply is None else f"OK {reply}".rstrip()
            except RefusedError as refusal:
                reply = f"ERR {refusal}"
            except (TypeError, ValueError):
                reply = "ERR syntax wrong arguments"
            if reply:
                self.send(frame(f"{words[0]} {reply}"))
