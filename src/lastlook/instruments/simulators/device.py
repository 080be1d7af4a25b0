"""A simulated instrument as a state machine: bytes in, bytes out, and a clock that can run fast."""

import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from lastlook.errors import InputError
from lastlook.instruments.simulators.field import Field, Values
from lastlook.instruments.simulators.virtual_port import FarEnd, far_end
from lastlook.protocols.protocol import Protocol, measurable

LONGEST_REQUEST = 256


class Device(ABC):
    IS_CARRIED = False
    """True if the whole instrument moves along the line, as a GPS receiver or a TDEM loop does."""
    along = 0.0
    """The distance in metres from the start of the line to an instrument that is carried."""

    def __init__(self, field: Field, protocol: Protocol | None, speed: float, seed: int) -> None:
        self.field = field
        self.protocol = protocol
        self.speed = speed
        self.transmitting = False
        self.injections = 0
        """How often a simulated SAS, 4point light or OhmPi has switched its current on."""
        self.connected = False
        """A host has the port open."""
        self.output = bytearray()
        self._random = random.Random(seed)
        self._work: tuple[float, Callable[[], None]] | None = None
        if protocol:
            field.lay_out(protocol)

    def open_port(self, use_socket: bool) -> FarEnd:
        """Create the port on which a host reaches this instrument."""
        return far_end(use_socket)

    @abstractmethod
    def _receive(self, data: bytes) -> None: ...

    def receive(self, data: bytes) -> None:
        if not self.field.faults.active("silence"):
            self._receive(self._over_the_line(data))

    def send(self, data: bytes) -> bool:
        """Whether it went out unharmed."""
        if not self.connected or self.field.faults.active("silence", "unplugged"):
            return False
        self.output += (sent := self._over_the_line(data))
        return sent == data

    def _over_the_line(self, data: bytes) -> bytes:
        for trouble in self.field.faults.active("garbled"):
            if data and 100 * self._random.random() < trouble.numbers[0]:
                at = self._random.randrange(len(data))
                noise = self._random.randbytes(self._random.randrange(3))
                data = data[:at] + noise + data[at + 1 :]
        return data

    def after(self, seconds: float, work: Callable[[], None]) -> None:
        """Be busy for this long, and then do this. An instrument does one thing at a time."""
        self._work = time.monotonic() + (seconds / self.speed if self.speed else 0), work

    def abandon(self) -> None:
        self._work = None
        self.transmitting = False

    @property
    def busy(self) -> bool:
        return self._work is not None

    def tick(self, held_back: bool) -> float:
        """Do what is due, unless ``held_back``. Returns the seconds until there is more to do."""
        if held_back:
            return 1.0
        if self._work and time.monotonic() >= self._work[0]:
            work, self._work = self._work[1], None
            work()
        return max(self._work[0] - time.monotonic(), 0) if self._work else 1.0


class ManualDevice(Device):
    """A meter with four terminals. Nothing on its wire says where the electrodes are, so a
    simulated operator follows the protocol, unless ``place`` says otherwise."""

    _row = 0
    _placed: list[int] | None = None

    def place(self, quadrupole: list[int]) -> None:
        count = len(self.protocol.points) if self.protocol else 0
        inside = len(quadrupole) == 4 and min(quadrupole) >= 0 and max(quadrupole) <= count
        if not (inside and measurable(np.array([quadrupole]))[0]):
            raise InputError(f"place takes four different electrodes from 1 to {count}")
        self._placed = quadrupole

    @property
    def quadrupole(self) -> list[int]:
        assert self.protocol is not None
        return self._placed or self.protocol.quadrupoles[self._row].tolist()

    def measure(self, current: float, voltage: float) -> Values:
        row = None if self._placed else self._row
        values = self.field.measure(self.quadrupole, row, current, voltage)
        if "resistance" in values and not values.get("current"):
            values |= {"current": current, "voltage": values["resistance"] * current}
        return values

    def move_on(self) -> None:
        assert self.protocol is not None
        self._row = (self._row + 1) % len(self.protocol.quadrupoles)
