"""A TDEM instrument that speaks open-tdem, over a layered earth."""

from functools import partial

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.instruments.drivers.open_tdem import LONGEST_SWEEP, VERSION
from lastlook.instruments.simulators.field import Field
from lastlook.instruments.simulators.framed import MODEL, FramedDevice, RefusedError, within
from lastlook.protocols.protocol import Protocol
from lastlook.tdem.forward import transient
from lastlook.tdem.system import Layout, System, rectangle

MOST_CURRENT, CUT_OFF, GATES_PER_DECADE = 12.0, 450e3, 10
NOISE = 60e-9
"""V/m2 of one cycle at 1 ms. It falls as the root of the time, and of the count of cycles."""
WANDER = 0.005
LIMIT = 0.1
"""V/m2 at which the receiver clips."""
LINE = 1000.0
"""Metres of line that a named earth is spread over."""
OHM_PER_METRE = 0.007


class OpenTdemInstrument(FramedDevice):
    IS_CARRIED = True

    def __init__(self, field: Field, protocol: Protocol | None, speed: float, seed: int) -> None:
        super().__init__(field, None, speed, seed)
        self._noise = np.random.default_rng(seed)
        self._layout = Layout(rectangle(40, 40))
        self._current, self._frequency, self._stacks = 4.0, 25.0, 25
        self._sweep: tuple[str, str | None] = "-", None

    def _timing(self) -> tuple[System, FloatArray]:
        """The ramp grows with the loop's inductance and its current."""
        layout, quarter = self._layout, 0.25 / self._frequency
        ramp = min(2e-6 + 2.5e-8 * layout.side * layout.turns**2 * self._current, quarter / 20)
        first, last = ramp + max(6e-6, 1e-7 * layout.side), 0.95 * quarter
        last = max(last, 1.9 * first)
        edges = np.geomspace(
            first, last, min(int(GATES_PER_DECADE * np.log10(last / first)), 60) + 1
        )
        system = System(
            layout, ramp, ramp_on=quarter / 30, frequency=self._frequency, low_pass=((CUT_OFF, 1),)
        )
        return system, np.column_stack([edges[:-1], edges[1:]])

    def _idle(self) -> None:
        if self.busy:
            raise RefusedError("busy it is measuring")

    def _on_id(self) -> str:
        return f"open-tdem {VERSION} {MODEL}"

    def _on_status(self) -> str:
        return f"{'BUSY' if self.busy else 'IDLE'} {self.field.battery:.2f}"

    def _on_set(self, current: str, frequency: str, stacks: str) -> str:
        self._idle()
        amperes, hertz, cycles = float(current), float(frequency), within(stacks, 1, 99)
        if not (0 < amperes <= MOST_CURRENT and cycles / LONGEST_SWEEP <= hertz <= 1000):
            raise RefusedError("range beyond the transmitter's limits")
        self._current, self._frequency, self._stacks = amperes, hertz, cycles
        return ""

    def _on_loop(self, x: str, y: str, turns: str, receiver: str, *place: str) -> str:
        self._idle()
        east, north = map(float, place or (0, 0))
        sides = float(x), float(y)
        if not all(0.1 <= side <= 1000 for side in sides) or not np.hypot(east, north) < 5000:
            raise RefusedError("range no such loop")
        corners = rectangle(*sides)
        own = corners if receiver == "loop" else None
        self._layout = Layout(corners, within(turns, 1, 100), (east, north), own)
        return ""

    def _on_gates(self) -> str:
        system, edges = self._timing()
        head = f"{system.ramp:.6g} {system.ramp_on:.6g} {CUT_OFF:g} {len(edges)}"
        return " ".join([head, *(f"{edge:.6g}" for edge in edges.ravel())])

    def _on_test(self) -> str:
        self._idle()
        if self.field.faults.active("open-loop"):
            return "open"
        return f"{4 * self._layout.side * self._layout.turns * OHM_PER_METRE:.2f}"

    def _on_sweep(self, token: str, mode: str) -> str:
        if token != self._sweep[0]:
            self._idle()
            if transmit := {"on": True, "off": False}.get(mode):
                self._powered()
                if self.field.faults.active("open-loop"):
                    raise RefusedError("open no current flows in the loop")
            elif transmit is None:
                raise ValueError
            self._sweep, self.transmitting = (token, None), transmit
            self.after(self._stacks / self._frequency, partial(self._finish, token, transmit))
        return ""

    def _signal(self, system: System, edges: FloatArray) -> FloatArray:
        time = edges.mean(axis=1)
        values = transient(system, time, np.diff(edges)[:, 0])(*self.field.layers(self.along, LINE))
        signal = values.values
        if self.field.faults.active("fence"):
            # An earthed wire rings with its capacitance, and dies away with its resistance.
            period = 10 * time[0]
            size = 0.8 * np.interp(period, time, np.abs(signal))
            swing = np.sin(2 * np.pi * time / period) * np.sinc(np.diff(edges)[:, 0] / period)
            signal = signal + 8 * size * np.exp(-2 * time / period) * swing
        return np.asarray(signal)

    def _finish(self, token: str, transmit: bool) -> None:
        self.transmitting = False
        system, edges = self._timing()
        random, faults = self._noise, self.field.faults
        noise = NOISE / np.sqrt(edges.mean(axis=1) / 1e-3 * self._stacks)
        volts = noise * random.normal(size=len(noise))
        for trouble in faults.active("sferics"):
            if 100 * random.random() < trouble.numbers[0]:
                struck = random.integers(len(noise)) + np.arange(3)
                volts[struck[struck < len(noise)]] *= 300
        limit = LIMIT
        if transmit:
            signal = self._current * self._signal(system, edges)
            volts += signal * (1 + WANDER * random.normal(size=len(noise)))
            limit = LIMIT / 3e3 if faults.active("saturation") else LIMIT
            self.field.used()
        words = (
            f"{np.clip(own, -limit, limit) / self._current:.5g}{'!' * bool(abs(own) >= limit)}"
            for own in volts
        )
        self._sweep = token, " ".join([f"{self._current * transmit:g}", *words])

    def _on_read(self, token: str) -> str:
        if token != self._sweep[0] or not (self.busy or self._sweep[1]):
            raise RefusedError("state it does not hold that sweep")
        return self._sweep[1] or "busy"

    def _on_stop(self) -> str:
        self.abandon()
        return ""
