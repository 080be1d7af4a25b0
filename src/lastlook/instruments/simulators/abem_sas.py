"""A Terrameter SAS 1000. Where the manual gives no form for a reply, this one is a guess."""

import math

import numpy as np

from lastlook.instruments.simulators.device import LONGEST_REQUEST, ManualDevice

VOLTAGE = 400.0
LEAST_CURRENT = 1e-3
LATE_START = 1.6
"""Seconds from the # of a trigger to its !, with the fault ``late-start``."""


class SasMeter(ManualDevice):
    """Simulates the meter's remote commands."""

    def _set_up(self) -> None:
        self.held: dict[str, list[float]] = {
            "OPM": [0],
            "STR": [20, 0, 50, 0.3, 0.5],
            "STI": [20, 0, 50, 1, 0.01, 1, 1, 10],
            "SAS": [1, 4, 1, 0],
        }
        """The stored settings, by the command that sets them."""
        self._line = b""

    def _receive(self, data: bytes) -> None:
        self._line = (self._line + data)[-LONGEST_REQUEST:]
        while b"!" in self._line and not self.busy:
            request, self._line = self._line.split(b"!", 1)
            self._run(*request.decode("latin-1").strip().partition(" ")[::2])

    def _run(self, command: str, arguments: str) -> None:
        if command in self.held:
            self.send(b"#")
            self._set_or_report(self.held[command], arguments)
        elif command in ("TST", "TRG") and self.held["OPM"] in ([2], [3]):
            self.send(b"#")
            self.transmitting = True
            self.injections += 1
            if command == "TST":
                self.after(0.5, self._test)
            elif self.has_fault("late-start"):
                self.after(LATE_START, self._begin)
            else:
                self._begin()

    def _begin(self) -> None:
        self.send(b"!")
        seconds = self.held["STI"][3] if self.held["OPM"] == [3] else sum(self.held["STR"][3:])
        self.after(4 * seconds * self.held["SAS"][0], self._record)

    def _windows(self, values: dict[str, float]) -> str:
        """Return the end of an IP record: each window's integral and its error, in ms."""
        if self.held["OPM"] != [3]:
            return ""
        _, _, mains, _, delay, periods, _, count = self.held["STI"]
        width = periods / mains
        decay = self.field.decay(self.quadrupole, values, delay + width * (np.arange(count) + 0.5))
        return "".join(f",{value * width:.6g},0" for name, value in decay.items() if name != "ip")

    def _set_or_report(self, held: list[float], arguments: str) -> None:
        """Store a setting's values, or report them if there are no arguments."""
        if not arguments:
            self.send(",".join(f"{value:g}" for value in held).encode() + b"\r\n")
            return
        try:
            values = [float(word) for word in arguments.split(",")]
        except ValueError:
            return
        if len(values) == len(held) and all(0 <= value <= 1000 for value in values):
            held[:] = values

    def _reachable_current(self) -> float:
        """Return the amperes that can be driven through A and B; zero if that is too little."""
        loop = self.field.loop_resistance(self.quadrupole)
        current = min(self.held["STR"][0] / 1e3, VOLTAGE / loop)
        return current if current >= LEAST_CURRENT else 0.0

    def _finish(self, reply: str) -> bool:
        """End an injection, and run any waiting command. Return True if the reply was intact."""
        self.transmitting = False
        if self.has_fault("unreadable"):
            reply = "?,?"
        is_intact = self.send(f"{reply}\r\n".encode())
        self._receive(b"")
        return is_intact

    def _test(self) -> None:
        self._finish(f"{1e3 * self._reachable_current():.6g}")

    def _record(self) -> None:
        values = self.measure(self.held["STR"][0] / 1e3, VOLTAGE)
        # It reports no voltage, so a low battery shows only as readings in which it sags.
        if self.has_fault("low-battery") and self.field.faults.taken % 4 == 0:
            reply = "12"
        elif not self._reachable_current() or not math.isfinite(values.get("voltage", math.nan)):
            reply = "1"
        else:
            error = math.nan if self.has_fault("nan-error") else values.get("stacking_error", 0)
            milliamps, stacks = 1e3 * values["current"], self.held["SAS"][0]
            reply = f"CH1 {milliamps:.9g},{values['voltage']:.9g},{100 * error:.3g},{stacks:g}"
            reply += f"{self._windows(values)};"
        if self._finish(reply):
            self.move_on()
