"""OhmPi, over MQTT.

It reports neither its sequence nor its state, and what it publishes while we are away is gone. So
its memory is kept here, and every start sends the rest of the sequence anew.
"""

import math
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.drivers.base import Identity, Memory, Reading, SequenceDriver
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.link import Link
from lastlook.instruments.mqtt import WILL, BrokerLink, command
from lastlook.instruments.profile import Settings
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol

ALLOWED = frozenset({"get_data", "interrupt", "rs_check", "run_sequence_async", "set_sequence"})
"""An OhmPi runs any method that it is sent, also those that erase its data or shut it down."""
ANSWER = 10.0
"""Seconds for which an answer is awaited."""
OVERHEAD = 3.0
"""Seconds of each reading for the relays and the search for a voltage, from a real file."""
LONGEST_READING = 30.0
"""Seconds allowed for a reading whose settings we do not know."""
BELOW_LIMIT = 0.9
"""Asked for its highest voltage, an OhmPi leaves out its trial pulses."""
GOOD_PAIR, PARTNERS = 10e3, 3


class OhmPi(SequenceDriver):
    ABILITIES = frozenset({"measure", "contact-test", "upload"})
    SETTINGS = frozenset({"current", "voltage", "pulse", "stacks"})
    LINK = BrokerLink
    READS_BACK = False

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.memory = Memory("EMPTY", "-", 0, 1, 0, 0)
        self._steps: list[list[int]] = []
        self._readings: list[Reading] = []
        self._arguments: dict[str, float] = {}
        self._seconds = LONGEST_READING
        self._files: set[str] = set()
        self._ours = f"lastlook-{secrets.token_hex(4)}-"
        self._sent = 0
        self._quiet_since = self._asked = 0.0
        self._is_idle = False
        """It has confirmed an interrupt, and has measured nothing since."""
        self._missed = self._stalled = 0
        """The last step whose reading was passed over, and the last that never came."""

    @staticmethod
    def vet(settings: Settings) -> None:
        """It takes any numbers."""

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return 4 * (settings.pulse or 0) * (settings.stacks or 1) + OVERHEAD

    def _send(self, name: str, **arguments: Any) -> str:
        if name not in ALLOWED:
            raise InstrumentError(f"lastlook does not send {name} to an OhmPi")
        self._sent += 1
        self.link.send(command(name, cmd_id := f"{self._ours}{self._sent}.", **arguments))
        return cmd_id

    def _listen(self) -> Message | None:
        if not (line := self.link.receive()):
            return None
        message = Message.parse(line)
        state, cmd_id = self.memory.state, message.entries.get("cmd_id", "")
        if message.refuses(self._ours) and "get_data" not in message.text[:40]:
            self._become("STOPPED")
            raise InstrumentError(f"the OhmPi refuses: {message.text.rpartition('): ')[2][:200]}")
        if quadrupole := message.quadrupole:
            self._is_idle = False
            if state == "RUNNING":
                self._take(quadrupole, message)
        elif message.topic == "data" and message.entries.get("status") == "idle":
            if state == "RUNNING" and not cmd_id.startswith(self._ours):
                self._become("TIMEOUT" if cmd_id == WILL else "STOPPED")
        elif message.topic == "data":
            self._files.update(re.findall(r'"([^"]{1,200})": \{"a"', message.text))
        return message

    def _await(self, wanted: Callable[[Message], bool], seconds: float) -> Message:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if (message := self._listen()) and wanted(message):
                return message
        raise LinkError(f"{self.link.port}: the link is lost; the OhmPi does not answer")

    def _ping(self) -> None:
        """The one command that is always answered and changes nothing. Commands run in order, so
        those before it have been carried out. Files that it has sent once are left out."""
        cmd_id = self._send("get_data", survey_names=sorted(self._files))
        self._await(lambda own: own.answers(cmd_id) or own.refuses(cmd_id), ANSWER)

    def _become(self, state: str) -> None:
        self.memory = replace(self.memory, state=state)

    def _take(self, quadrupole: list[int], message: Message) -> None:
        step = self.memory.done + 1
        if quadrupole != self._steps[step - 1]:
            # Lost on the way, or left out by the meter. A second try tells which.
            self._become("TIMEOUT")
            if self._missed == step:
                remark = "the OhmPi left it out; are its electrodes on a multiplexer?"
                self._keep(Reading(step, {}, remark))
            self._missed = step
            return
        if (volts := message.number("battery_voltage_tx_[v]")) > 0:
            self.battery = volts
        self._keep(Reading(step, message.values))

    def _keep(self, reading: Reading) -> None:
        self._readings.append(reading)
        self.memory = replace(self.memory, done=reading.step)
        self._quiet_since = self._asked = time.monotonic()
        if reading.step == self.memory.count:
            self._become("DONE")

    def identify(self) -> Identity:
        if self.memory.state == "RUNNING":  # The link was lost, and readings with it.
            self._become("TIMEOUT")
        self._ping()
        return Identity("OhmPi")

    def configure(self, settings: Settings) -> None:
        """These go with each start, which leaves the meter's own settings as they are."""
        self._seconds = self.seconds_per_injection(settings)
        self._arguments = {
            "injection_duration": settings.pulse or 0,
            "nb_stack": settings.stacks or 1,
            "duty_cycle": 0.5,
            "iab_max": 1e3 * (settings.current or 0),
            "vab_max": settings.voltage or 0,
            "vab_req": BELOW_LIMIT * (settings.voltage or 0),
        }

    def refresh(self) -> Memory:
        return self.memory

    def _interrupt(self, state: str) -> None:
        """It finishes its reading, and answers then."""
        cmd_id = self._send("interrupt")
        self._await(lambda own: own.answers(cmd_id), 2 * self._seconds + ANSWER)
        self._is_idle = True
        if self.memory.state == "RUNNING":
            self._become(state)

    def _make_idle(self) -> None:
        """It would run a second command beside a sequence, on the same relays."""
        if not self._is_idle:
            self._interrupt("STOPPED")

    def switch_off(self) -> None:
        self._interrupt("STOPPED")

    def pause(self) -> None:
        self._interrupt("PAUSED")

    def _pair(self, a: int, b: int) -> float:
        self._send("rs_check", couple=[a, b])
        answer = self._await(
            lambda own: "rs" in own.entries and (own.number("a"), own.number("b")) == (a, b), ANSWER
        )
        return 1e3 * kilohm if (kilohm := answer.number("rs")) >= 0 else math.inf

    def contact(self, electrode: int) -> float:
        """It measures pairs. A poor pair is put down to one of the two by a triangle of pairs."""
        self._make_idle()
        others = np.setdiff1d(self._steps or range(1, max(electrode, 4) + 1), [electrode]).tolist()
        pairs: dict[int, float] = {}
        for other in sorted(others, key=lambda own: abs(own - electrode))[:PARTNERS]:
            pairs[other] = self._pair(electrode, other)
            if pairs[other] < GOOD_PAIR:
                return pairs[other] / 2
        one, two = sorted(pairs, key=lambda own: pairs[own])[:2]
        if math.isinf(pairs[two]) or math.isinf(across := self._pair(one, two)):
            return pairs[one] / 2
        return max(pairs[one] + pairs[two] - across, 0) / 2

    def upload(self, protocol: Protocol, token: str, first: int, progress: Progress) -> None:
        if not protocol.quadrupoles.all():
            cause = "an OhmPi switches no relay for a quadrupole with a remote electrode"
            raise InputError(f"{cause}; put the remote on a take-out, and give its position")
        progress("Uploading", 0)
        self._make_idle()
        self._send("set_sequence", sequence=protocol.quadrupoles[first - 1 :].tolist())
        self._ping()
        self._steps, self._readings, self._missed = protocol.quadrupoles.tolist(), [], 0
        self.memory = Memory("READY", token, len(self._steps), first, first - 1, first - 1)

    def read_back(self, progress: Progress) -> Protocol:
        raise InputError("an OhmPi does not hand back its sequence; give one with --protocol")

    def start(self) -> None:
        self._interrupt("STOPPED")
        self._send("set_sequence", sequence=self._steps[self.memory.done :])
        self._ping()
        self._is_idle = False
        self._send("run_sequence_async", **self._arguments)
        self._quiet_since = self._asked = time.monotonic()
        self._become("RUNNING")

    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        if step > self.memory.done:
            self._listen()
            self._mind_the_silence()
        self._readings = [reading for reading in self._readings if reading.step >= step]
        return list(self._readings)

    def _mind_the_silence(self) -> None:
        now, step = time.monotonic(), self.memory.done + 1
        if self.memory.state != "RUNNING" or now - self._asked < 2 * self._seconds + ANSWER / 10:
            return
        self._ping()
        self._asked = time.monotonic()
        if step > self.memory.done and now - self._quiet_since > 4 * self._seconds + ANSWER:
            if self._stalled == step:
                raise InstrumentError(f"the OhmPi does not take reading {step}; see its own log")
            self._stalled = step
            self._become("TIMEOUT")

    def mark_saved(self, step: int) -> None:
        self.memory = replace(self.memory, saved=max(step, self.memory.saved))
