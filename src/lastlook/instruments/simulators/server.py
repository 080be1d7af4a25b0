"""Serves a simulated instrument on a port, from a thread."""

import threading
from collections.abc import Sequence
from typing import Self

from lastlook.errors import InputError
from lastlook.instruments.simulators.device import Device, ManualDevice
from lastlook.instruments.simulators.faults import SimulatedFault
from lastlook.protocols.protocol import Protocol

LONGEST_WAIT = 0.02
BACKLOG = 2048
"""Unsent bytes at which a meter that does not wait holds back, as a real line would make it."""


class Simulator:
    """A simulated instrument. Open ``port`` as you would a real one; ``close`` it at the end."""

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
        return self._device.transmitting

    def fault(self, text: str) -> None:
        """Switch on a fault, written KIND[:NUMBERS][@READINGS]."""
        trouble = SimulatedFault.parse(text)
        if self._device.field.is_recording and trouble.kind in ("swapped", "reversed-cable"):
            raise InputError(f"a replay has no readings for {trouble.kind}; it needs an earth")
        self._device.field.faults.add(trouble)

    def mend(self, kind: str | None = None) -> None:
        """Mend one kind of fault, or all."""
        self._device.field.faults.mend(kind)

    def place(self, a: int, b: int, m: int, n: int) -> None:
        """Connect a four-terminal meter to these electrodes."""
        if not isinstance(self._device, ManualDevice):
            raise InputError("this instrument chooses its electrodes itself")
        self._device.place([a, b, m, n])

    def walk_to(self, metres: float) -> None:
        """Carry a GPS receiver or a TDEM loop to this distance along its line."""
        if not self._device.IS_CARRIED:
            raise InputError("only a GPS receiver or a TDEM loop is carried along the line")
        self._device.along = metres

    def lay_out(self, protocol: Protocol) -> None:
        """Tell the ground where the electrodes are, for a meter that is not told itself."""
        self._device.protocol = protocol
        self._device.field.lay_out(protocol)

    def _serve(self) -> None:
        device, end = self._device, self._end
        try:
            while not self._closing.is_set():
                held_back = device.speed == 0 and len(device.output) > BACKLOG
                wait = min(device.tick(held_back), LONGEST_WAIT)
                if device.field.faults.active("unplugged"):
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
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
