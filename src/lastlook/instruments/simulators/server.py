"""Serves a simulated instrument on a port, from a thread."""

import threading
from collections.abc import Sequence
from typing import Self

from lastlook.errors import InputError
from lastlook.instruments.simulators.device import Device, ManualDevice
from lastlook.instruments.simulators.faults import MISWIRINGS, SimulatedFault
from lastlook.protocols.protocol import Protocol

LONGEST_WAIT = 0.02
"""Seconds for which the thread waits on the port before it checks its state again."""
BACKLOG = 2048
"""Unsent bytes at which a simulator with speed 0 pauses, as a real line would make it."""


class Simulator:
    """A simulated instrument, served on a port. ``lastlook.simulate`` creates one.

    Use it in a ``with`` block, or call ``close`` at the end.

    Args:
        device: The simulated instrument.
        faults: The faults to start with, written as for ``fault``.
        use_socket: Whether to serve on a local socket instead of a pseudo-terminal.

    Attributes:
        port: The port's name. Open it as you would that of a real instrument.
    """

    def __init__(self, device: Device, faults: Sequence[str], use_socket: bool) -> None:
        self._device = device
        for fault in faults:
            self.fault(fault)
        self._end = device.open_port(use_socket)
        self.port = self._end.port
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()

    @property
    def transmitting(self) -> bool:
        """True while the simulated transmitter is on."""
        return self._device.transmitting

    def fault(self, text: str) -> None:
        """Switch on a fault.

        Args:
            text: The fault as ``KIND[:NUMBERS][@READINGS]``. For example, ``swapped:13,14@200``
                swaps electrodes 13 and 14 after 200 readings.

        Raises:
            InputError: If the fault is unknown or wrongly written, or cannot apply to a replay.
        """
        fault = SimulatedFault.parse(text)
        if self._device.field.is_recording and fault.kind in MISWIRINGS:
            raise InputError(f"a replay has no readings for {fault.kind}; it needs an earth")
        self._device.field.faults.add(fault)

    def mend(self, kind: str | None = None) -> None:
        """Switch off faults.

        Args:
            kind: The kind of fault, such as ``poor-contact``, or None for all kinds.

        Raises:
            InputError: If the kind is unknown.
        """
        self._device.field.faults.mend(kind)

    def place(self, a: int, b: int, m: int, n: int) -> None:
        """Connect a four-terminal meter to these electrodes, which count from 1. A remote is 0.

        Args:
            a: The first current electrode.
            b: The second current electrode.
            m: The first potential electrode.
            n: The second potential electrode.

        Raises:
            InputError: If the meter switches electrodes itself, or if an electrode is used twice or
                is not on the line.
        """
        if not isinstance(self._device, ManualDevice):
            raise InputError("this instrument chooses its electrodes itself")
        self._device.place([a, b, m, n])

    def walk_to(self, metres: float, line: int = 0) -> None:
        """Carry a GPS receiver or a TDEM loop along its line.

        Args:
            metres: The new distance from the start of the line, in metres.
            line: Which line a receiver is on, from 0. The lines cross at 15 m.

        Raises:
            InputError: If the instrument is of another kind.
        """
        if not self._device.IS_CARRIED:
            raise InputError("only a GPS receiver or a TDEM loop is carried along the line")
        self._device.along, self._device.line = metres, line

    def roll(self, electrodes: int) -> None:
        """Move the spread along the line, without telling the meter.

        An OhmPi needs this at each roll-along. An open-ert meter is sent its positions and follows
        them by itself, so for it this makes a roll wrong by so many electrodes.

        Args:
            electrodes: The number of electrodes by which it moves; negative to move it back.
        """
        self._device.field.roll(electrodes)

    def lay_out(self, protocol: Protocol) -> None:
        """Place the simulated electrodes, for a meter that is not sent their positions.

        Args:
            protocol: The positions in metres, and the quadrupoles that will be measured.
        """
        self._device.protocol = protocol
        self._device.field.lay_out(protocol)

    def _serve(self) -> None:
        """Run the instrument and move its bytes, until the simulator is closed."""
        device, end = self._device, self._end
        try:
            while not self._closing.is_set():
                held_back = device.speed == 0 and len(device.output) > BACKLOG
                wait = min(device.tick(held_back), LONGEST_WAIT)
                if device.has_fault("unplugged"):
                    end.unplug()
                    data = None
                    self._closing.wait(wait)
                else:
                    end.plug()
                    data = end.exchange(device.output, wait)
                device.connected = data is not None
                if data is None:
                    device.output.clear()
                elif data:
                    device.receive(data)
                del device.output[:-1_000_000]
        finally:
            end.close()

    def close(self) -> None:
        """Stop the instrument, and remove its port."""
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
