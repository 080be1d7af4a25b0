"""A 4point light 10W.

Its echo of set-up commands, its 380 V, its reply to N and the words of its error are guesses.
"""

from lastlook.instruments.drivers.lippmann import CURRENTS, FREQUENCIES
from lastlook.instruments.simulators.device import ManualDevice

VOLTAGE = 380.0
SCATTER = 0.002
"""The relative standard deviation of the readings in one injection."""
PHASE = 0.004


class LippmannMeter(ManualDevice):
    """Simulates the meter's one-letter commands."""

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
            replies = {"v": "simulator", "N": f"{self._output_voltage():.1f}", **self._supplies()}
            if letter in {*replies, *CURRENTS, *FREQUENCIES, "S", "T"}:
                self.send(f"{letter}{replies.get(letter, '')}\r".encode())

    def _supplies(self) -> dict[str, str]:
        """Return the replies for the external supply and for its own four cells."""
        is_low = self.has_fault("low-battery")
        if self.has_fault("own-cells"):
            return {"w": "0.00", "O": "4.20" if is_low else "4.80"}
        return {"w": f"{self.field.battery - (1.3 if is_low else 0):.2f}", "O": "4.80"}

    def _output_voltage(self) -> float:
        loop = self.field.loop_resistance(self.quadrupole)
        return min(self._current * loop, VOLTAGE) if self.transmitting else 0.0

    def _switch(self, on: bool) -> None:
        if self.transmitting and self.has_fault("stuck-on"):
            return
        if on:
            self.injections += 1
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
        if self.has_fault("unreadable"):
            self.send(b"Mout of range\r")
            return
        scatter = 0 if self.field.is_recording else self._random.gauss(0, SCATTER)
        value = (self._millivolts or 0) * (1 + scatter)
        self.send(f"M{value:.5f} {value * PHASE:.5f}\r".encode())
