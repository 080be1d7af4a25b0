"""open-tdem, lastlook's own protocol for TDEM instruments. docs/open-tdem.md defines it."""

import math
import secrets
import time
from collections.abc import Callable

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError, InstrumentError
from lastlook.instruments.drivers.base import Identity, Sweep, TransientDriver
from lastlook.instruments.drivers.open_protocol import OpenDialogue, decimals, finite
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Settings
from lastlook.tdem.system import Layout, System

VERSION = 1
LONGEST_SWEEP, MOST_GATES = 10.0, 64
POLL = 0.1


class OpenTdem(TransientDriver):
    ABILITIES = frozenset({"measure"})
    SETTINGS = frozenset({"current", "frequency", "stacks"})

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._dialogue = OpenDialogue(link, lambda _: None)
        self._settings = Settings()
        self._gates = 0

    @staticmethod
    def vet(settings: Settings) -> None:
        if not 0.1 <= (settings.frequency or 0) <= 1000 or (settings.current or 0) < 1e-6:
            raise InputError("open-tdem takes a frequency from 0.1 to 1000 Hz, and some current")
        if OpenTdem.seconds_per_injection(settings) > LONGEST_SWEEP:
            raise InputError(f"a sweep lasts {LONGEST_SWEEP:g} s at most; use fewer stacks")

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return (settings.stacks or 1) / (settings.frequency or 1)

    def identify(self) -> Identity:
        identity = self._dialogue.greet("open-tdem", VERSION, lambda *own: Identity(" ".join(own)))
        self._status()
        return identity

    def _status(self) -> None:
        self.battery = self._dialogue.parsed(
            "STATUS", lambda _state, volts, *_: None if volts == "-" else finite(volts)
        )

    def configure(self, settings: Settings) -> None:
        self._dialogue.ask(f"SET {decimals(settings.current, settings.frequency, settings.stacks)}")
        self._settings = settings

    def switch_off(self) -> None:
        self._dialogue.ask("STOP", 0.5)

    def loop_resistance(self) -> float:
        with self.injecting("the loop test"):
            return self._dialogue.parsed(
                "TEST", lambda ohm, *_: math.inf if ohm == "open" else finite(ohm), 3
            )

    def lay_out(self, layout: Layout) -> tuple[System, FloatArray]:
        sides = np.ptp(np.array(layout.corners), axis=0)
        receiver = "loop" if layout.receiver_loop else f"coil {decimals(*layout.coil)}"
        self._dialogue.ask(f"LOOP {decimals(*sides)} {layout.turns} {receiver}")

        def parse(*words: str) -> tuple[System, FloatArray]:
            ramp, ramp_on, cut_off = map(finite, words[:3])
            self._gates = count = int(next(iter(words[3:]), ""))
            edges = np.reshape([finite(word) for word in words[4 : 4 + 2 * count]], (count, 2))
            frequency = self._settings.frequency or 1
            sound = 0 < count <= MOST_GATES and (np.diff(edges) >= 0).all() and cut_off >= 0
            times = np.append(edges, [ramp, ramp_on])
            if not (
                sound and edges.min() > 0 and 0 <= times.min() <= times.max() < 0.5 / frequency
            ):
                raise ValueError
            filters = ((cut_off, 1.0),) * bool(cut_off)
            current = self._settings.current or math.nan
            system = System(
                layout,
                ramp,
                ramp_on=ramp_on,
                frequency=frequency,
                low_pass=filters,
                current=current,
            )
            return system, edges

        return self._dialogue.parsed("GATES", parse)

    def sweep(self, transmit: bool, stopped: Callable[[], bool] = bool) -> Sweep | None:
        with self.injecting("a sweep"):
            return self._sweep(transmit, stopped)

    def _sweep(self, transmit: bool, stopped: Callable[[], bool]) -> Sweep | None:
        def parse(current: str, *words: str) -> Sweep | None:
            if current == "busy":
                return None
            if len(words := words[: self._gates]) < self._gates:
                raise ValueError
            values = [finite(word.removesuffix("!")) for word in words]
            return Sweep(finite(current), values, [word.endswith("!") for word in words])

        token, pause = secrets.token_hex(3), 0.002
        self._dialogue.ask(f"SWEEP {token} {'on' if transmit else 'off'}")
        give_up = time.monotonic() + 2 * self.seconds_per_injection(self._settings) + 5
        while (sweep := self._dialogue.parsed(f"READ {token}", parse)) is None:
            if stopped():
                return None
            if time.monotonic() > give_up:
                raise InstrumentError("the instrument does not finish its sweep")
            time.sleep(pause := min(2 * pause, POLL))
        self._status()
        return sweep
