"""An OhmPi as its broker sees it. A line out is a topic's last word and a message."""

import json
import math
import time
from collections import deque
from typing import Any

import numpy as np

from lastlook.errors import InputError
from lastlook.instruments.drivers.ohmpi import OVERHEAD
from lastlook.instruments.simulators.device import Device
from lastlook.instruments.simulators.field import Field
from lastlook.protocols.protocol import Protocol

ELECTRODES = 256
CONTACT_SECONDS = 0.4


class OhmPiMeter(Device):
    """It is told no positions, so its electrodes are those of ``protocol``, or else 1 m apart."""

    def __init__(self, field: Field, protocol: Protocol | None, speed: float, seed: int) -> None:
        super().__init__(field, protocol, speed, seed)
        self._sequence: list[list[int]] = []
        self._row, self._injection = 0, (0.04, 5.0, 1.0)
        self._commands: deque[bytes] = deque()
        self._blocking: Any = None
        """The command that is not done yet. Later ones wait for it."""

    def _over_the_line(self, data: bytes) -> bytes:
        """A network delivers a message whole, or not at all."""
        troubles = self.field.faults.active("garbled")
        lost = any(100 * self._random.random() < each.numbers[0] for each in troubles)
        return b"" if lost else data

    def _log(self, topic: str, level: str, text: object) -> None:
        stamp = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
        self.send(f"{topic} {stamp} | 1 | {level}: {text}\n".encode())

    def _receive(self, data: bytes) -> None:
        self._commands.extend(data.splitlines())
        self._obey()

    def _obey(self) -> None:
        while self._commands and self._blocking is None:
            name, arguments = "?", dict[str, Any]()
            try:
                message = json.loads(self._commands.popleft())
                name, arguments = message["cmd"], message.get("kwargs") or {}
                getattr(self, f"_on_{name}")(**arguments)
            except (ValueError, TypeError, LookupError, AttributeError, InputError) as error:
                self._log("exec", "ERROR", f"Unable to execute {name}({arguments}): {error}")

    def _unblock(self, answer: dict[str, Any]) -> None:
        self._log("data", "INFO", json.dumps(answer))
        self.transmitting, self._blocking = False, None
        self._obey()

    def _on_get_data(self, cmd_id: str = "unknown", **_: Any) -> None:
        answer = {"cmd_id": cmd_id, "status": "getting data...done", "data": {}}
        self._log("data", "INFO", json.dumps(answer))

    def _on_set_sequence(self, sequence: list[list[int]], **_: Any) -> None:
        self._sequence = np.reshape(sequence, (-1, 4)).astype(int).tolist()

    def _on_interrupt(self, cmd_id: str | None = None) -> None:
        self._blocking = {"cmd_id": cmd_id, "status": "idle"}
        if not self.busy:
            self._unblock(self._blocking)

    def _idle(self) -> None:
        if self.busy:
            raise InputError("two injections at once would harm a real one")

    def _on_rs_check(self, couple: list[int], **_: Any) -> None:
        self._idle()
        kilohm = round(sum(map(self.field.contact, couple)) / 1e3, 3)
        answer = self._blocking = {"rsdata": {"A": couple[0], "B": couple[1], "rs": kilohm}}
        self.transmitting = True
        self.after(CONTACT_SECONDS, lambda: self._unblock(answer))

    def _on_run_sequence_async(self, **given: Any) -> None:
        self._idle()
        seconds = 4 * given.get("injection_duration", 0.2) * given.get("nb_stack", 1) + OVERHEAD
        self._injection = given.get("iab_max", 40) / 1e3, given.get("vab_req", 5), seconds
        steps = np.array([own for own in self._sequence if max(own) <= ELECTRODES], dtype=int)
        if len(steps):
            if self.protocol and steps.max() <= len(self.protocol.points):
                points = self.protocol.points
            else:
                points = np.arange(steps.max())[:, None] * [1.0, 0, 0]
            self._sequence, self._row = steps.tolist(), 0
            self.field.lay_out(Protocol("meter", points, steps))
            self._inject()

    def _inject(self) -> None:
        self.transmitting = False
        if self._blocking:
            self._unblock(self._blocking)
        elif self._row < len(self._sequence) and not self.field.battery_is_flat:
            self.transmitting = True
            self.after(self._injection[2], self._read)

    def _read(self) -> None:
        quadrupole = self._sequence[self._row]
        values = self.field.measure(quadrupole, self._row, *self._injection[:2])
        current = values.get("current", 0.01 if "resistance" in values else 0.0)
        voltage = values.get("voltage", current * values.get("resistance", math.nan))
        numbers = {
            "vmn_[mV]": 1e3 * voltage,
            "iab_[mA]": 1e3 * current,
            "r_[Ohm]": voltage / current if current else math.nan,
            "r_std_[%]": 100 * values.get("stacking_error", math.nan),
            "rab_[kOhm]": values.get("contact_resistance", math.nan) / 1e3,
            "sp_[mV]": 1e3 * values.get("self_potential", math.nan),
            "battery_voltage_tx_[V]": self.field.battery,
        }
        roles = dict(zip("abmn", map(str, quadrupole), strict=True))
        self._log("data", "INFO", roles | {name: round(x, 3) for name, x in numbers.items()})
        self._row += 1
        self._inject()
