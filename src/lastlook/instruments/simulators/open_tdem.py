"""A TDEM instrument that speaks open-tdem, over a layered earth."""

from functools import partial

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.instruments.drivers.open_tdem import LONGEST_SWEEP, VERSION
from lastlook.instruments.simulators.framed import MODEL, FramedDevice, RefusedError, within
from lastlook.tdem.forward import transient
from lastlook.tdem.system import Layout, System, rectangle

MOST_CURRENT, CUT_OFF, GATES_PER_DECADE = 12.0, 450e3, 10
NOISE = 60e-9
"""V/m2 in one cycle at 1 ms. It falls with the square roots of the time and of the stacks."""
SIGNAL_SCATTER = 0.005
"""The relative standard deviation of the signal between sweeps."""
CLIPPING = 0.1
"""V/m2 at which the receiver clips."""
LINE_LENGTH = 1000.0
"""Metres of line that a named earth is spread over."""
OHM_PER_METRE = 0.007


class OpenTdemInstrument(FramedDevice):
    """Simulates the instrument that docs/open-tdem.md defines."""

    IS_CARRIED = True

    def _set_up(self) -> None:
        self._noise = np.random.default_rng(self.seed)
        self._layout = Layout(rectangle(40, 40))
        self._current, self._frequency, self._stacks = 4.0, 25.0, 25
        self._sweep: tuple[str, str | None] = "-", None
        """The latest sweep's token, and its reply once it is finished."""

    def _timing(self) -> tuple[System, FloatArray]:
        """Return the system and its gates. The ramp grows with inductance and current."""
        layout, frequency, quarter = self._layout, self._frequency, 0.25 / self._frequency
        ramp = min(2e-6 + 2.5e-8 * layout.side * layout.turns**2 * self._current, quarter / 20)
        first, last = ramp + max(6e-6, 1e-7 * layout.side), 0.95 * quarter
        last = max(last, 1.9 * first)
        gates = min(int(GATES_PER_DECADE * np.log10(last / first)), 60)
        edges, filters = np.geomspace(first, last, gates + 1), ((CUT_OFF, 1),)
        system = System(layout, ramp, ramp_on=quarter / 30, frequency=frequency, low_pass=filters)
        return system, np.column_stack([edges[:-1], edges[1:]])

    def _on_id(self) -> str:
        return f"open-tdem {VERSION} {MODEL}"

    def _on_status(self) -> str:
        return f"{'BUSY' if self.busy else 'IDLE'} {self.field.battery:.2f}"

    def _on_set(self, current: str, frequency: str, stacks: str) -> None:
        self._require_idle()
        amperes, hertz, cycles = float(current), float(frequency), within(stacks, 1, 99)
        if not (0 < amperes <= MOST_CURRENT and cycles / LONGEST_SWEEP <= hertz <= 1000):
            raise RefusedError("range beyond the transmitter's limits")
        self._current, self._frequency, self._stacks = amperes, hertz, cycles

    def _on_loop(self, x: str, y: str, turns: str, receiver: str, *place: str) -> None:
        self._require_idle()
        east, north = map(float, place or (0, 0))
        sides = float(x), float(y)
        if not all(0.1 <= side <= 1000 for side in sides) or not np.hypot(east, north) < 5000:
            raise RefusedError("range no such loop")
        corners = rectangle(*sides)
        receiver_loop = corners if receiver == "loop" else None
        self._layout = Layout(corners, within(turns, 1, 100), (east, north), receiver_loop)

    def _on_gates(self) -> str:
        system, edges = self._timing()
        head = f"{system.ramp:.6g} {system.ramp_on:.6g} {CUT_OFF:g} {len(edges)}"
        return " ".join([head, *(f"{edge:.6g}" for edge in edges.ravel())])

    def _on_test(self) -> str:
        self._require_idle()
        if self.has_fault("open-loop"):
            return "open"
        return f"{4 * self._layout.side * self._layout.turns * OHM_PER_METRE:.2f}"

    def _on_sweep(self, token: str, mode: str) -> None:
        if token != self._sweep[0]:
            self._require_idle()
            if mode not in ("on", "off"):
                raise ValueError
            if transmit := mode == "on":
                self._require_battery()
                if self.has_fault("open-loop"):
                    raise RefusedError("open no current flows in the loop")
            self._sweep, self.transmitting = (token, None), transmit
            self.after(self._stacks / self._frequency, partial(self._finish, token, transmit))

    def _signal(self, system: System, edges: FloatArray) -> FloatArray:
        """Return the earth's response in each gate, in V/(A m2), with that of any fence."""
        time = edges.mean(axis=1)
        response = transient(system, time, np.diff(edges)[:, 0])
        signal = response.values(*self.field.layers(self.along, LINE_LENGTH))
        if self.has_fault("fence"):
            # An earthed wire rings with its capacitance, and dies away with its resistance.
            period = 10 * time[0]
            size = 0.8 * np.interp(period, time, np.abs(signal))
            swing = np.sin(2 * np.pi * time / period) * np.sinc(np.diff(edges)[:, 0] / period)
            signal = signal + 8 * size * np.exp(-2 * time / period) * swing
        return np.asarray(signal)

    def _finish(self, token: str, transmit: bool) -> None:
        """End a sweep, and keep its noisy, clipped values as the reply to READ."""
        self.transmitting = False
        system, edges = self._timing()
        random, faults = self._noise, self.field.faults
        noise = NOISE / np.sqrt(edges.mean(axis=1) / 1e-3 * self._stacks)
        volts = noise * random.normal(size=len(noise))
        for fault in faults.active("sferics"):
            if 100 * random.random() < fault.numbers[0]:
                struck = random.integers(len(noise)) + np.arange(3)
                volts[struck[struck < len(noise)]] *= 300
        limit = CLIPPING
        if transmit:
            signal = self._current * self._signal(system, edges)
            volts += signal * (1 + SIGNAL_SCATTER * random.normal(size=len(noise)))
            limit = CLIPPING / 3e3 if faults.active("saturation") else CLIPPING
            self.field.count_reading()
        values, overloads = np.clip(volts, -limit, limit) / self._current, np.abs(volts) >= limit
        words = map("{:.5g}{}".format, values, np.where(overloads, "!", ""))
        self._sweep = token, " ".join([f"{self._current * transmit:g}", *words])

    def _on_read(self, token: str) -> str:
        if token != self._sweep[0] or not (self.busy or self._sweep[1]):
            raise RefusedError("state it does not hold that sweep")
        return self._sweep[1] or "busy"

    def _on_stop(self) -> None:
        self.abandon()
