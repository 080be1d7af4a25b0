"""A multi-electrode meter that speaks open-ert."""

import math
import secrets
import time
from typing import TypeVar

import numpy as np

from lastlook.instruments.drivers.open_ert import FIELDS, VERSION
from lastlook.instruments.framing import frame
from lastlook.instruments.simulators.framed import LATER, MODEL, FramedDevice, RefusedError, within
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import Protocol, measurable

ELECTRODES, CHANNELS, MOST_STEPS = 1024, 8, 200_000
MOST_CURRENT, MOST_VOLTAGE = 1.0, 400.0
WATCHDOG = 5.0
"""Real seconds without a valid request after which a run stops."""
T = TypeVar("T")
CONTACT_SECONDS = 0.2
_KEYS = {name: key for key, name in FIELDS.items()}


class OpenErtMeter(FramedDevice):
    """Simulates the meter that docs/open-ert.md defines."""

    def _set_up(self) -> None:
        protocol, field = self.protocol, self.field
        self.state, self._token = ("READY", secrets.token_hex(4)) if protocol else ("EMPTY", "-")
        self._points: list[list[float]] = protocol.points.tolist() if protocol else []
        self._steps: list[list[int]] = protocol.quadrupoles.tolist() if protocol else []
        self._unset: set[tuple[str, int]] = set()
        """The positions and steps that an upload has still to send."""
        self._first, self._saved = 1, 0
        self._readings: list[bytes] = []
        self._settings = 0.1, 200.0, 3.0
        """The highest amperes and volts, and the seconds of one injection."""
        self._ip_times = np.empty(0)
        """The seconds from the end of a pulse to the middle of each IP window."""
        self._pulse = 0.25
        self._pausing = False
        if protocol and field.is_recording:
            # As if it had just measured the survey, so that there is something to download.
            self._measure(range(len(self._steps)))
            self.state, self._saved, field.faults.taken = "DONE", len(self._steps), 0

    @property
    def _done(self) -> int:
        return self._first - 1 + len(self._readings)

    def tick(self, held_back: bool) -> float:
        if self.state == "RUNNING" and time.monotonic() - self._heard_at > WATCHDOG:
            self._halt("TIMEOUT")
        return super().tick(held_back)

    def _halt(self, state: str) -> None:
        self.abandon()
        self.state = state

    def _is_measuring(self) -> bool:
        return self.state == "RUNNING"

    def _on_id(self) -> str:
        return f"open-ert {VERSION} {ELECTRODES} {CHANNELS} {MODEL}"

    def _on_status(self) -> str:
        held = f"{len(self._steps)} {self._first} {self._done} {self._saved}"
        return f"{self.state} {self._token} {held} {self.field.battery:.2f}"

    def _on_set(self, current: str, voltage: str, pulse: str, stacks: str) -> None:
        self._require_idle()
        amps, volts, seconds = float(current), float(voltage), float(pulse)
        if not (0 < amps <= MOST_CURRENT and 0 < volts <= MOST_VOLTAGE and 0 < seconds <= 8):
            raise RefusedError("range beyond the transmitter's limits")
        self._settings = amps, volts, 4 * seconds * within(stacks, 1, 99)
        self._pulse, self._ip_times = seconds, np.empty(0)

    def _on_ip(self, delay: str, width: str, count: str) -> None:
        self._require_idle()
        start, step, windows = float(delay), float(width), within(count, 1, 32)
        if not (start > 0 and step > 0 and start + step * windows <= self._pulse):
            raise RefusedError("range the windows must fit between two pulses")
        self._ip_times = start + step * (np.arange(windows) + 0.5)

    def _on_contact(self, electrode: str) -> str:
        self._require_idle()
        self._require_battery()
        ohm, tag = self.field.contact(within(electrode, 1, ELECTRODES)), self._tag

        def answer() -> None:
            self.transmitting = False
            self.send(frame(f"{tag} OK {'open' if math.isinf(ohm) else round(ohm)}"))

        self.transmitting = True
        self.after(CONTACT_SECONDS, answer)
        return LATER

    def _on_new(self, token: str, electrodes: str, count: str, first: str) -> None:
        self._require_idle()
        points, steps = within(electrodes, 2, ELECTRODES), within(count, 1, MOST_STEPS)
        self._first = within(first, 1, steps)
        self._points, self._steps = [[0.0] * 3] * points, [[0] * 4] * steps
        self._unset = {*(("POS", i) for i in range(points)), *(("PUT", i) for i in range(steps))}
        self.state, self._token, self._readings, self._saved = "LOADING", token, [], self._first - 1

    def _store(self, verb: str, row: int, table: list[list[T]], value: list[T]) -> None:
        """Store one row of an upload. After the upload, only an exact repeat is accepted."""
        if self.state != "LOADING" and table[row] != value:
            raise RefusedError("state send NEW first")
        table[row] = value
        self._unset.discard((verb, row))
        if self.state == "LOADING" and not self._unset:
            self.state = "READY"

    def _on_pos(self, electrode: str, x: str, y: str, z: str) -> None:
        point = [float(x), float(y), float(z)]
        if not np.isfinite(point).all():
            raise ValueError
        self._store("POS", within(electrode, 1, len(self._points)) - 1, self._points, point)

    def _on_put(self, step: str, *words: str) -> None:
        quadrupoles = np.reshape([within(word, 0, len(self._points)) for word in words], (-1, 4))
        if not measurable(quadrupoles).all():
            raise RefusedError("range an electrode is used twice")
        first = within(step, 1, len(self._steps) - len(quadrupoles) + 1)
        for row, quadrupole in enumerate(quadrupoles.tolist(), first - 1):
            self._store("PUT", row, self._steps, quadrupole)

    def _on_size(self) -> str:
        return f"{len(self._points)} {len(self._steps)}"

    def _on_where(self, electrode: str) -> str:
        point = self._points[within(electrode, 1, len(self._points)) - 1]
        return " ".join(f"{x:.4f}" for x in point)

    def _on_get(self, step: str, count: str) -> str:
        first = within(step, 1, len(self._steps)) - 1
        rows = self._steps[first : first + within(count, 1, 4)]
        return " ".join(str(electrode) for row in rows for electrode in row)

    def _require_token(self, token: str) -> None:
        if token != self._token or self.state in ("EMPTY", "LOADING"):
            raise RefusedError("state it does not hold that sequence")

    def _on_start(self, token: str) -> None:
        self._require_token(token)
        self._require_battery()
        self._pausing = False
        if self.state not in ("RUNNING", "DONE"):
            self.state = "RUNNING"
            self.after(0, self._begin)

    def _begin(self) -> None:
        self.field.lay_out(Protocol("meter", np.array(self._points), np.array(self._steps)))
        self._heard_at = time.monotonic()
        self._inject()

    def _inject(self) -> None:
        """Begin the next injection, or end the run."""
        if self._done == len(self._steps):
            self._halt("DONE")
        elif self._pausing:
            self._halt("PAUSED")
        elif self.field.battery_is_flat:
            self._halt("BATTERY")
        else:
            self.transmitting = True
            self.after(self._settings[2], self._read)

    def _read(self) -> None:
        self._measure(next(injections(self._steps, CHANNELS, "shared-current", self._done)))
        self._inject()

    def _measure(self, rows: range) -> None:
        """Take, keep and send the readings of these steps, which count from 0."""
        for row in rows:
            values = self.field.measure(self._steps[row], row, *self._settings[:2])
            if len(self._ip_times):
                values |= self.field.decay(self._steps[row], values, self._ip_times)
            fields = [f"{_KEYS[name]}={float(x)!r}" for name, x in values.items() if name in _KEYS]
            words = ["0", "R", self._token, row + 1, *self._steps[row], *fields]
            self._readings.append(frame(" ".join(map(str, words))))
            self.send(self._readings[-1])

    def _on_pause(self) -> None:
        self._pausing = True

    def _on_stop(self) -> None:
        self._halt("STOPPED" if self.state == "RUNNING" else self.state)

    def _on_send(self, step: str, count: str) -> None:
        first = within(step, self._first, self._done) - self._first
        for line in self._readings[first : first + within(count, 1, 32)]:
            self.send(line)

    def _on_saved(self, token: str, step: str) -> None:
        self._require_token(token)
        self._saved = max(self._saved, min(int(step), self._done))
