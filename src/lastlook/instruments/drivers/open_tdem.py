"""open-tdem, lastlook's own protocol for TDEM instruments. docs/open-tdem.md defines it."""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError, InstrumentError
from lastlook.instruments.drivers.base import Identity, Sweep, TransientDriver
from lastlook.instruments.drivers.open_protocol import Dialogue, decimals, finite
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Settings
from lastlook.tdem.system import Layout, System

VERSION = 1
LONGEST_SWEEP, MOST_GATES = 10.0, 64
"""The protocol's limits: the seconds of one sweep, and the number of gates."""
POLL = 0.1
"""The longest pause between two requests for a sweep's result, in seconds."""


class OpenTdem(TransientDriver):
    """Drives a TDEM instrument that speaks open-tdem."""

    ABILITIES = frozenset({"measure"})
    SETTINGS = frozenset({"current", "frequency", "stacks"})

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._dialogue = Dialogue(link, "open-tdem", lambda _: None)
        self._settings = Settings()
        self._gates = 0
        self.state = ""
        """IDLE or BUSY, as last reported."""

    @staticmethod
    def check_settings(settings: Settings) -> None:
        if not 0.1 <= (settings.frequency or 0) <= 1000 or (settings.current or 0) < 1e-6:
            raise InputError("open-tdem takes a frequency from 0.1 to 1000 Hz, and some current")
        if OpenTdem.seconds_per_injection(settings) > LONGEST_SWEEP:
            raise InputError(f"a sweep lasts {LONGEST_SWEEP:g} s at most; use fewer stacks")

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return (settings.stacks or 1) / (settings.frequency or 1)

    def identify(self) -> Identity:
        model = self._dialogue.greet(VERSION, lambda *words: " ".join(words))
        self._read_battery()
        return Identity(model)

    def _read_battery(self) -> None:
        self.state, self.battery = self._dialogue.parsed(
            "STATUS", lambda state, volts, *_: (state, None if volts == "-" else finite(volts))
        )

    def configure(self, settings: Settings) -> None:
        self._dialogue.ask(f"SET {decimals(settings.current, settings.frequency, settings.stacks)}")
        self._settings = settings

    def switch_off(self) -> None:
        self._dialogue.ask("STOP", 0.5)

    def loop_resistance(self) -> float:
        with self.injecting("the loop test"):
            return self._dialogue.resistance("TEST")

    def lay_out(self, layout: Layout) -> tuple[System, FloatArray]:
        sides = np.ptp(np.array(layout.corners), axis=0)
        receiver = "loop" if layout.receiver_loop else f"coil {decimals(*layout.coil)}"
        self._dialogue.ask(f"LOOP {decimals(*sides)} {layout.turns} {receiver}")

        def parse(*words: str) -> tuple[System, FloatArray]:
            ramp, ramp_on, cut_off = map(finite, words[:3])
            self._gates = count = int(next(iter(words[3:]), ""))
            edges = np.reshape([finite(word) for word in words[4 : 4 + 2 * count]], (count, 2))
            frequency = self._settings.frequency or 1
            is_valid = 0 < count <= MOST_GATES and (np.diff(edges) >= 0).all() and cut_off >= 0
            times, half_period = np.append(edges, [ramp, ramp_on]), 0.5 / frequency
            if not (is_valid and edges.min() > 0 and 0 <= times.min() <= times.max() < half_period):
                raise ValueError
            filters = ((cut_off, 1.0),) if cut_off else ()
            system = System(layout, ramp, ramp_on=ramp_on, frequency=frequency, low_pass=filters)
            return replace(system, current=self._settings.current or math.nan), edges

        return self._dialogue.parsed("GATES", parse)

    def sweep(self, transmit: bool, stopped: Callable[[], bool] = bool) -> Sweep | None:
        def parse(current: str, *words: str) -> Sweep | None:
            if current == "busy":
                return None
            if len(words := words[: self._gates]) < self._gates:
                raise ValueError
            values = [finite(word.removesuffix("!")) for word in words]
            return Sweep(finite(current), values, [word.endswith("!") for word in words])

        token, pause = secrets.token_hex(3), 0.002
        with self.injecting("a sweep"):
            self._dialogue.ask(f"SWEEP {token} {'on' if transmit else 'off'}")
            deadline = time.monotonic() + 2 * self.seconds_per_injection(self._settings) + 5
            while (sweep := self._dialogue.parsed(f"READ {token}", parse)) is None:
                if stopped():
                    return None
                if time.monotonic() > deadline:
                    raise InstrumentError("the instrument does not finish its sweep")
                time.sleep(pause := min(2 * pause, POLL))
            self._read_battery()
            return sweep
