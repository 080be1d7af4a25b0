"""A 4point light 10W. That it echoes set-up commands, and its 380 V, are guesses."""

from lastlook.instruments.drivers.lippmann import CURRENTS, FREQUENCIES
from lastlook.instruments.simulators.device import ManualDevice

VOLTAGE = 380.0
SCATTER = 0.002
"""Between the readings of one injection."""
PHASE = 0.004


class LippmannMeter(ManualDevice):
    _current, _frequency = 1e-3, 4.16
    _millivolts: float | None = None

    def _receive(self, data: bytes) -> None:
        for letter in data.decode("latin-1"):
            self._current = CURRENTS.get(letter, self._current)
            self._frequency = FREQUENCIES.get(letter, self._frequency)
            if letter == "M":
                self.after(1 / self._frequency, self._read)
            elif letter in "ST":
                self._switch(letter == "S")
            # It runs from the external supply, which a fault drains below the meter's least.
            supply = self.field.battery - 1.3 * bool(self.field.faults.active("low-battery"))
            replies = {"v": "simulator", "w": f"{supply:.2f}", "O": "6.10"}
            if letter in {*replies, *CURRENTS, *FREQUENCIES, "S", "T"}:
                self.send(f"{letter}{replies.get(letter, '')}\r".encode())

    def _switch(self, on: bool) -> None:
        self.abandon()
        self.transmitting = on
        if not on and self._millivolts is not None:
            self._millivolts = None
            self.move_on()

    def _read(self) -> None:
        if self.transmitting and self._millivolts is None:
            values = self.measure(self._current, VOLTAGE)
            self._millivolts = 1e3 * values.get("voltage", 0)
            if self.field.is_recording and values.get("current"):
                self._millivolts *= self._current / values["current"]
        scatter = 0 if self.field.is_recording else self._random.gauss(0, SCATTER)
        value = (self._millivolts or 0) * (1 + scatter)
        self.send(f"M{value:.5f} {value * PHASE:.5f}\r".encode())
