"""A simulated instrument as a state machine: bytes in, bytes out, and a clock that can run fast."""

import random
import time
from collections.abc import Callable

import numpy as np

from lastlook.errors import InputError
from lastlook.instruments.simulators.field import Field, Values
from lastlook.instruments.simulators.virtual_port import FarEnd, far_end
from lastlook.protocols.protocol import Protocol, measurable

LONGEST_REQUEST = 256


class Device:
    """A simulated instrument. A subclass handles the bytes of commands in ``_receive``.

    ``speed`` is how many times faster than real time it runs, and 0 means without waiting. ``seed``
    fixes its random numbers.
    """

    IS_CARRIED = False
    """True if the whole instrument moves along the line, as a GPS receiver or a TDEM loop does."""
    along, line = 0.0, 0
    """The distance in metres from the start of the line to an instrument that is carried."""

    def __init__(self, field: Field, protocol: Protocol | None, speed: float, seed: int) -> None:
        self.field = field
        self.protocol = None if self.IS_CARRIED else protocol
        self.speed, self.seed = speed, seed
        self.transmitting = False
        self.injections = 0
        """How often a simulated SAS, 4point light or OhmPi has switched its current on."""
        self.connected = False
        """True while a host has the port open."""
        self.output = bytearray()
        self._random = random.Random(seed)
        self._work: tuple[float, Callable[[], None]] | None = None
        if self.protocol:
            field.lay_out(self.protocol)
        self._set_up()

    def _set_up(self) -> None:
        """Create the state that a subclass needs. ``__init__`` calls this last."""

    def has_fault(self, *kinds: str) -> bool:
        """Return True if a fault of one of these kinds is active."""
        return bool(self.field.faults.active(*kinds))

    def open_port(self, use_socket: bool) -> FarEnd:
        """Create the port on which a host reaches this instrument."""
        return far_end(use_socket)

    def _receive(self, data: bytes) -> None:
        """Handle bytes from the host. By default the instrument takes no commands."""

    def receive(self, data: bytes) -> None:
        """Take bytes from the host, as the faults of the line leave them."""
        if not self.has_fault("silence"):
            self._receive(self._garble(data))

    def send(self, data: bytes) -> bool:
        """Queue bytes for the host. Return True if no fault lost or damaged them."""
        if not self.connected or self.has_fault("silence", "unplugged"):
            return False
        self.output += (sent := self._garble(data))
        return sent == data

    def _garble(self, data: bytes) -> bytes:
        """Return the bytes, with one of them replaced by noise if the fault ``garbled`` strikes."""
        for fault in self.field.faults.active("garbled"):
            if data and 100 * self._random.random() < fault.numbers[0]:
                at = self._random.randrange(len(data))
                noise = self._random.randbytes(self._random.randrange(3))
                data = data[:at] + noise + data[at + 1 :]
        return data

    def after(self, seconds: float, work: Callable[[], None]) -> None:
        """Run ``work`` after these simulated seconds. It replaces any work that is pending."""
        self._work = time.monotonic() + (seconds / self.speed if self.speed else 0), work

    def abandon(self) -> None:
        """Cancel the pending work, and switch the transmitter off."""
        self._work = None
        self.transmitting = False

    @property
    def busy(self) -> bool:
        return self._work is not None

    def tick(self, held_back: bool) -> float:
        """Run the work that is due, unless ``held_back``. Return the seconds until the next."""
        if held_back:
            return 1.0
        if self._work and time.monotonic() >= self._work[0]:
            work, self._work = self._work[1], None
            work()
        return max(self._work[0] - time.monotonic(), 0) if self._work else 1.0


class ManualDevice(Device):
    """A meter with four terminals.

    Its commands do not say where the electrodes are. A simulated operator therefore follows the
    protocol, unless ``place`` has been called.
    """

    _row = 0
    _placed: list[int] | None = None

    def place(self, quadrupole: list[int]) -> None:
        """Connect the terminals to A, B, M and N, until this is called again."""
        count = len(self.protocol.points) if self.protocol else 0
        inside = len(quadrupole) == 4 and min(quadrupole) >= 0 and max(quadrupole) <= count
        if not (inside and measurable(np.array([quadrupole]))[0]):
            raise InputError(f"place takes four different electrodes from 1 to {count}")
        self._placed = quadrupole

    @property
    def quadrupole(self) -> list[int]:
        """The electrodes that are connected now."""
        assert self.protocol is not None
        return self._placed or self.protocol.quadrupoles[self._row].tolist()

    def measure(self, current: float, voltage: float) -> Values:
        """Return a reading with at most this current in amperes, and this voltage in volts."""
        row = None if self._placed else self._row
        values = self.field.measure(self.quadrupole, row, current, voltage)
        if "resistance" in values and not values.get("current"):
            values |= {"current": current, "voltage": values["resistance"] * current}
        return values

    def move_on(self) -> None:
        """Move the simulated operator to the protocol's next step."""
        assert self.protocol is not None
        self._row = (self._row + 1) % len(self.protocol.quadrupoles)
