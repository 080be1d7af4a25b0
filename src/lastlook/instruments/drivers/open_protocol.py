"""What the drivers of lastlook's open protocols share."""

import math
from collections.abc import Callable
from typing import TypeVar

from lastlook.errors import InstrumentError
from lastlook.instruments.framing import Dialogue

T = TypeVar("T")


def finite(word: str) -> float:
    if not math.isfinite(value := float(word)):
        raise ValueError(word)
    return value


def decimals(*numbers: float | None) -> str:
    return " ".join(f"{number:.6f}".rstrip("0").rstrip(".") for number in numbers)


class OpenDialogue(Dialogue):
    """A dialogue in one protocol, whose replies are parsed."""

    protocol = ""

    def parsed(self, request: str, parse: Callable[..., T], timeout: float = 1.0) -> T:
        """``parse`` takes the reply's words, and ignores further ones that later versions add."""
        words = self.ask(request, timeout)
        try:
            return parse(*words)
        except (TypeError, ValueError):
            cause = f"the reply to {request.split()[0]} breaks the {self.protocol} protocol"
            raise InstrumentError(f"{cause}: {' '.join(words)[:80]}") from None

    def greet(self, protocol: str, version: int, parse: Callable[..., T]) -> T:
        """``parse`` takes what follows the protocol and its version in the reply to ID."""
        self.protocol = protocol

        def own(name: str, stated: str = "", *rest: str) -> T:
            if name != protocol:
                raise InstrumentError(
                    f"{self._link.port}: this meter speaks {name}, not {protocol}"
                )
            if int(stated) != version:
                raise InstrumentError(f"this meter speaks {protocol} {stated}; update lastlook")
            return parse(*rest)

        return self.parsed("ID", own)
