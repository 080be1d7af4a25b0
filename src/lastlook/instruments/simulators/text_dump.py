"""An instrument that prints a file on its port. It does not imitate any maker's protocol."""

import time

from lastlook.instruments.simulators.device import Device
from lastlook.instruments.simulators.field import Field

BYTES_PER_SECOND = 11_520
PIECE = 512
LEAD = 0.3
"""Real seconds from the port's opening to the first byte: a host empties a port as it opens it."""


class Printer(Device):
    """Prints once each time that the port is opened."""

    def __init__(self, field: Field, content: bytes, speed: float, seed: int) -> None:
        super().__init__(field, None, speed, seed)
        self._content = content
        self._begins = time.monotonic() + LEAD
        self._sent = 0

    def tick(self, held_back: bool) -> float:
        if not self.connected:
            self.abandon()
            self._begins, self._sent = time.monotonic() + LEAD, 0
        elif not self.busy and self._sent < len(self._content) and time.monotonic() > self._begins:
            self.after(PIECE / BYTES_PER_SECOND, self._print)
        wait = super().tick(held_back)
        return min(wait, 0.001) if self.connected and self._sent < len(self._content) else wait

    def _print(self) -> None:
        piece = self._content[self._sent : self._sent + PIECE]
        self.send(piece)
        self._sent += PIECE
        self.field.faults.taken += piece.count(b"\n")
