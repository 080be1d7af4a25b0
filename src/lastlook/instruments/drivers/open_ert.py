"""open-ert, lastlook's own protocol for multi-electrode meters. docs/open-ert.md defines it."""

import math
import time

import numpy as np

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.drivers.base import Identity, Memory, Reading, SequenceDriver
from lastlook.instruments.drivers.open_protocol import Dialogue, decimals, finite
from lastlook.instruments.framing import RefusalError
from lastlook.instruments.link import Link
from lastlook.instruments.profile import IP_DELAY, Settings
from lastlook.limits import MOST_ELECTRODES, MOST_READINGS
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol, measurable

VERSION = 1
PER_LINE = 4
"""Quadrupoles in a PUT or a GET, which keeps every request within 128 bytes."""
PER_RESEND = 32
HEARTBEAT = 0.5
"""Seconds between requests during a run. A meter that hears none for 5 s stops by itself."""
IP_WINDOWS = 10
FIELDS = {
    "r": "resistance",
    "i": "current",
    "v": "voltage",
    "dev": "stacking_error",
    "err": "stated_error",
    "rc": "contact_resistance",
    "sp": "self_potential",
    "over": "overload",
    "void": "invalid",
    "ip": "ip",
    **{f"ip{i}": f"ip_{i}" for i in range(1, 33)},
}
"""The name of a survey's column for each key in a reading."""


def _identity(electrodes: str, *rest: str) -> Identity:
    """Parse the reply to ID after its version: the electrodes, the channels and the model."""
    return Identity(" ".join(rest[1:]), int(electrodes))


class OpenErt(SequenceDriver):
    """Drives a multi-electrode meter that speaks open-ert."""

    ABILITIES = frozenset({"measure", "contact-test", "upload", "download"})
    SETTINGS = frozenset({"current", "voltage", "pulse", "stacks"})
    IP_SETTINGS = frozenset({"ip", "ip_delay"})

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._dialogue = Dialogue(link, "open-ert", self._keep_reading)
        self._waiting: dict[int, tuple[list[int], dict[str, float]]] = {}
        """The electrodes and values of the readings that have not been collected, by step."""
        self._next_step = 1
        self._refreshed_at = 0.0

    @staticmethod
    def check_settings(settings: Settings) -> None:
        if min(settings.current or 0, settings.voltage or 0, settings.pulse or 0) < 1e-6:
            raise InputError("open-ert sends current, voltage and pulse to six decimals")
        if settings.ip and not 1e-6 <= (settings.ip_delay or IP_DELAY) <= (settings.pulse or 0) / 2:
            raise InputError("the IP delay must be under half of the pulse; IP needs long pulses")

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return 4 * (settings.pulse or 0) * (settings.stacks or 1)

    def identify(self) -> Identity:
        identity = self._dialogue.greet(VERSION, _identity)
        self.refresh()
        return identity

    def configure(self, settings: Settings) -> None:
        amounts = (settings.current, settings.voltage, settings.pulse, settings.stacks)
        self._dialogue.ask(f"SET {decimals(*amounts)}")
        if settings.ip:
            self._switch_ip_on(settings.ip_delay or IP_DELAY, settings.pulse or 0)

    def _switch_ip_on(self, delay: float, pulse: float) -> None:
        """Ask for windows over most of the pause. An older meter may send IP unasked."""
        width = (0.9 * pulse - delay) / IP_WINDOWS
        try:
            self._dialogue.ask(f"IP {decimals(delay, width, IP_WINDOWS)}")
        except RefusalError as error:
            if error.code != "unknown":
                raise
            self.caution = (
                "this meter takes no IP settings; switch IP on at its panel, if it has IP"
            )

    def refresh(self) -> Memory:
        def parse(state: str, token: str, *rest: str) -> Memory:
            count, first, done, saved, volts = rest[:5]
            memory = Memory(state, token, int(count), int(first), int(done), int(saved))
            if not 0 <= memory.first - 1 <= memory.done <= memory.count <= MOST_READINGS:
                raise ValueError
            self.battery = None if volts == "-" else finite(volts)
            return memory

        memory = self._dialogue.parsed("STATUS", parse)
        if memory.token != self.memory.token:
            self._waiting.clear()
        self.memory, self._refreshed_at = memory, time.monotonic()
        return memory

    def switch_off(self) -> None:
        self._dialogue.ask("STOP", 0.5)

    def contact(self, electrode: int) -> float:
        return self._dialogue.resistance(f"CONTACT {electrode}")

    def upload(self, protocol: Protocol, token: str, first: int, progress: Progress) -> None:
        count = len(protocol.quadrupoles)
        self._dialogue.ask(f"NEW {token} {len(protocol.points)} {count} {first}")
        for number, point in enumerate(protocol.points.tolist(), 1):
            self._dialogue.ask(f"POS {number} " + " ".join(f"{x:.4f}" for x in point))
        for row in range(0, count, PER_LINE):
            progress("Uploading", row / count)
            numbers = protocol.quadrupoles[row : row + PER_LINE].ravel().tolist()
            self._dialogue.ask(f"PUT {row + 1} " + " ".join(map(str, numbers)))
        self._waiting.clear()
        self.refresh()

    def read_back(self, progress: Progress) -> Protocol:
        def size(electrodes: str, count: str, *_: str) -> tuple[int, int]:
            if not (0 < int(electrodes) <= MOST_ELECTRODES and 0 < int(count) <= MOST_READINGS):
                raise ValueError
            return int(electrodes), int(count)

        electrodes, count = self._dialogue.parsed("SIZE", size)

        def position(x: str, y: str, z: str, *_: str) -> list[float]:
            return [finite(x), finite(y), finite(z)]

        points = [self._dialogue.parsed(f"WHERE {i + 1}", position) for i in range(electrodes)]
        numbers: list[int] = []
        for row in range(0, count, PER_LINE):
            progress("Reading back", row / count)
            request = f"GET {row + 1} {min(PER_LINE, count - row)}"
            numbers += self._dialogue.parsed(request, lambda *words: [int(word) for word in words])
        if len(numbers) != 4 * count or not 0 <= min(numbers) <= max(numbers) <= electrodes:
            raise InstrumentError("the meter's sequence is damaged; upload it again")
        quadrupoles = np.reshape(numbers, (-1, 4))
        if not measurable(quadrupoles).all():
            raise InstrumentError("the meter's sequence uses an electrode twice; upload it again")
        return Protocol("meter", np.array(points), quadrupoles)

    def start(self) -> None:
        self._dialogue.ask(f"START {self.memory.token}")
        self.refresh()

    def pause(self) -> None:
        self._dialogue.ask("PAUSE")
        self.refresh()

    def _keep_reading(self, words: list[str]) -> None:
        """Keep a reading until it is collected. An unreadable one is requested again later."""
        if words[:2] != ["R", self.memory.token] or len(words) < 7:
            return
        try:
            step, *quadrupole = map(int, words[2:7])
            pairs = (word.split("=") for word in words[7:])
            values = {FIELDS[key]: float(value) for key, value in pairs if key in FIELDS}
        except ValueError:
            return
        values = {name: value for name, value in values.items() if math.isfinite(value)}
        if "resistance" not in values and values.get("current") and "voltage" in values:
            values["resistance"] = values["voltage"] / values["current"]
        if self._next_step <= step <= self.memory.count:
            self._waiting[step] = quadrupole, values

    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        self._next_step = step
        if step not in self._waiting and step > self.memory.done:
            self._dialogue.listen(0.1)
        gap = step not in self._waiting and (self._waiting or step <= self.memory.done)
        if gap or time.monotonic() - self._refreshed_at > HEARTBEAT:
            self.mark_saved(step - 1)
            self.refresh()
            self._request_again(step)
        readings = []
        while step in self._waiting:
            quadrupole, values = self._waiting.pop(step)
            if quadrupole != protocol.quadrupoles[step - 1].tolist():
                raise InstrumentError(f"reading {step} is of other electrodes than were uploaded")
            readings.append(Reading(step, values))
            step += 1
        self._next_step = step
        self._waiting = {later: each for later, each in self._waiting.items() if later > step}
        return readings

    def _request_again(self, step: int) -> None:
        """Request a reading again if the meter has measured it and it has not arrived."""
        for _ in range(30):
            if step in self._waiting or not self.memory.first <= step <= self.memory.done:
                return
            self._dialogue.ask(f"SEND {step} {min(PER_RESEND, self.memory.done - step + 1)}", 2)
        raise LinkError(f"{self.link.port}: reading {step} keeps arriving damaged")

    def mark_saved(self, step: int) -> None:
        if step > self.memory.saved:
            self._dialogue.ask(f"SAVED {self.memory.token} {step}")
