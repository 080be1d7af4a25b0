"""The state of a first contact, which the questions for each kind of instrument fill in."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from lastlook.acquisition.doctor.recorder import Recorder
from lastlook.errors import InstrumentError
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Profile
from lastlook.verdict import Check, failed, passed

Transmitter = Literal["on", "off", "unknown", "none"]
READABLE = 0.9
"""The least share of printable bytes in text. At a wrong baud rate, under half are printable."""


def is_readable(text: str) -> bool:
    """Return True if these bytes look like text."""
    return len(re.findall(r"[ -~\t\r\n]", text)) >= READABLE * len(text)


def as_sentence(message: object) -> str:
    """Give a message a full stop, and a capital letter unless it begins with a name."""
    text = str(message).rstrip(".")
    return f"{text[:1].upper() + text[1:] if text.split(' ')[0].isalpha() else text}."


class Examination:
    """What has been found so far. ``wait`` is the longest time to listen, in seconds."""

    def __init__(self, profile: Profile, link: Link, recorder: Recorder, wait: float) -> None:
        self.profile, self.link, self.recorder, self.wait = profile, link, recorder, wait
        self.checks: list[Check] = []
        self.advice: list[str] = []
        self.model = ""
        self.transmitter: Transmitter = "unknown"

    @property
    def heard(self) -> str:
        """All that has been received."""
        return "".join(self.recorder.texts("receive", "discarded"))

    def passes(self, name: str, detail: str) -> None:
        self.checks.append(passed(name, detail))

    def fails(self, name: str, detail: str, *advice: str) -> None:
        self.checks.append(failed(name, detail))
        self.advice += [each for each in advice if each not in self.advice]

    @contextmanager
    def step(self, name: str, *advice: str) -> Iterator[None]:
        """Enclose the work of a check. An error of the instrument fails it, and no other."""
        try:
            yield
        except InstrumentError as error:
            self.fails(name, as_sentence(error), *advice)

    def found_transmitter(self, state: Transmitter, detail: str) -> None:
        """Note the transmitter's state. A meter that is transmitting fails the check."""
        self.transmitter = state
        (self.fails if state == "on" else self.passes)("transmitter", detail)

    def listen(self, until: Callable[[bytes], object], seconds: float | None = None) -> bool:
        """Receive until something arrives for which ``until`` is true. Return whether it did."""
        deadline = time.monotonic() + (seconds or self.wait)
        while not ((data := self.link.receive()) and until(data)):
            if time.monotonic() >= deadline:
                return False
        return True

    def serial_advice(self) -> list[str]:
        """Say what to try when a serial port opens, but the expected does not come from it."""
        heard, settings = self.heard, self.link.settings
        frame = f"{settings.data_bits}{settings.parity[0].upper()}{settings.stop_bits}"
        baud = (
            f"Compare the instrument's own setting with {settings.baud} baud, {frame}; "
            "--baud gives another rate."
        )
        if not heard:
            wires = "If the cable has only three wires, add ?handshake=none to the port."
            return [
                "Check that the instrument is on, and that this is its port.",
                "Try the other kind of serial cable: crossed (null modem) or straight.",
                baud,
                *([wires] if settings.handshake == "rts-cts" else []),
            ]
        sent = "".join(self.recorder.texts("send"))
        if heard in sent:
            return ["Only lastlook's own bytes come back. Look for a short circuit in the cable."]
        if not is_readable(heard):
            return [f"What comes is not text, so the baud rate is probably wrong. {baud}"]
        if self.profile.method != "gps" and re.search(r"\$G[A-Z]{4},", heard):
            return ["A GPS receiver is on this port. Choose another port."]
        return ["The link works, but the words are not those expected. Check --device."]
