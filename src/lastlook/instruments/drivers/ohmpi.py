"""OhmPi with its software of late 2024 or later, over MQTT.

It reports neither its sequence nor its state, and what it publishes while we are away is gone. So
its memory is kept here, and every start sends the rest of the sequence anew.
"""

import math
import re
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.drivers.base import Identity, Memory, Reading, SequenceDriver
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.link import Link
from lastlook.instruments.mqtt import WILL, BrokerLink, command
from lastlook.instruments.profile import Settings, amount
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol

ALLOWED = frozenset(
    {"get_data", "interrupt", "reset_mux", "rs_check", "run_sequence_async", "set_sequence"}
)
"""An OhmPi runs any method that it is sent, also those that erase its data or shut it down."""
ANSWER = 10.0
"""Seconds for which an answer is awaited."""
OVERHEAD = 3.0
"""Seconds of each reading for the relays and the search for a voltage, from a real file."""
LONGEST_READING = 30.0
"""Seconds allowed for a reading whose settings we do not know."""
POWER_UP = 6.0
"""Seconds allowed for its supply to power up, which takes 4."""
SETTLING = 1.0
"""Seconds allowed from the end of the power-up until the sequence heeds an interrupt."""
TRIAL_VOLTAGE, BELOW_LIMIT = 5.0, 0.9
"""The search for a voltage starts at these volts, or at this share of a lower limit. Started at
the limit itself, it would leave out its trial pulses."""
TOLERANCE = 1.2
"""Times a limit at which a reading shows that it is not applied. The supply's trip has the same."""
GOOD_PAIR, PARTNERS = 10e3, 3
CONTACT_BATCH, PAIR_SECONDS = 17, 1.0
"""Electrodes tested on one power-up, which cannot be interrupted, and the time allowed a pair."""
OLD_SOFTWARE = (
    "v2023 or 3.0.0-beta software, which lastlook cannot drive: it does not confirm a stop. "
    "Update it to the software of late 2024 or later, or measure with its own interface and "
    "check the CSV file"
)
NO_MULTIPLEXER = (
    "the OhmPi reports electrodes 0 0 0 0, so it has no multiplexer configured. lastlook cannot "
    "drive it as a four-terminal meter"
)
NO_SUPPLY = (
    "the OhmPi has reported no adjustable supply. If it transmits straight from a battery, the "
    "voltage and current settings have no effect"
)


class OhmPi(SequenceDriver):
    ABILITIES = frozenset({"measure", "contact-test", "upload"})
    SETTINGS = frozenset({"current", "voltage", "pulse", "stacks"})
    LINK = BrokerLink
    HIGHEST_VOLTAGE = 50.0
    READS_BACK = False

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.memory = Memory("EMPTY", "-", 0, 1, 0, 0)
        self._steps: list[list[int]] = []
        self._readings: list[Reading] = []
        self._arguments: dict[str, float | str] = {}
        self._settings = Settings()
        self._seconds = LONGEST_READING
        self._files: set[str] = set()
        self._ours = f"lastlook-{secrets.token_hex(4)}-"
        self._sent = 0
        self._quiet_since = self._asked = 0.0
        self._is_idle = False
        """It has confirmed an interrupt, and has measured nothing since."""
        self._missed = self._stalled = 0
        """The last step whose reading was passed over, and the last that never came."""
        self._is_recent = False
        """It has shown that its software is of late 2024 or later."""
        self._has_supply = False
        """It has reported the power-up of an adjustable supply."""
        self._heeds_stop_at = 0.0
        """The monotonic time from which an interrupt is not lost; infinite while not known."""
        self._failure: str | None = None
        """Why the running sequence must be stopped."""
        self._untested: list[int] = []
        self._pairs: dict[frozenset[float], float] = {}
        """Ohm between two electrodes, in the present contact test."""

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
            self._is_idle, self._heeds_stop_at = False, 0.0
            if state == "RUNNING":
                self._take(quadrupole, message)
        elif (volts := message.supply_battery) is not None:
            self.battery, self._has_supply = volts, True
            self._heeds_stop_at = min(self._heeds_stop_at, time.monotonic() + SETTLING)
        elif message.topic == "data" and "rs" in message.entries:
            pair, kilohm = frozenset(map(message.number, "ab")), message.number("rs")
            self._pairs[pair] = 1e3 * kilohm if kilohm >= 0 else math.inf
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

    def _ping(self, busy_seconds: float = 0.0) -> None:
        """The one command that is always answered and changes nothing. Commands run in order, so
        those before it have been carried out. Files that it has sent once are left out."""
        cmd_id = self._send("get_data", survey_names=sorted(self._files))
        reply = self._await(
            lambda message: message.answers(cmd_id) or message.refuses(cmd_id),
            ANSWER + busy_seconds,
        )
        if reply.answers(cmd_id):
            if "status" not in reply.entries:
                raise InstrumentError(f"{self.link.port}: this OhmPi runs {OLD_SOFTWARE}")
            self._is_recent = True

    def _become(self, state: str) -> None:
        self.memory = replace(self.memory, state=state)

    def _take(self, quadrupole: list[int], message: Message) -> None:
        step = self.memory.done + 1
        if quadrupole != self._steps[step - 1]:
            if quadrupole not in self._steps:
                foreign = f"the OhmPi measured {quadrupole}, which is not in the sequence"
                self._fail(foreign if any(quadrupole) else NO_MULTIPLEXER)
                return
            # Lost on the way, or left out by the meter. A second try tells which.
            self._become("TIMEOUT")
            if self._missed == step:
                remark = "the OhmPi left it out; are its electrodes on a multiplexer?"
                self._keep(Reading(step, {}, remark))
            self._missed = step
            return
        if (volts := message.number("battery_voltage_tx_[v]")) > 0:
            self.battery = volts
        self.caution = None if self._has_supply else NO_SUPPLY
        self._keep(Reading(step, message.values))
        self._check_limits(step, message)

    def _check_limits(self, step: int, message: Message) -> None:
        limits = self._settings.given()
        used = {"current": message.values.get("current", 0), "voltage": message.output_voltage}
        for name, value in used.items():
            if abs(value) > TOLERANCE * limits.get(name, math.inf):
                self._fail(
                    f"reading {step} had {amount(name, round(value, 4))}, over the limit of "
                    f"{amount(name, limits[name])}. An OhmPi that transmits straight from a "
                    f"battery cannot keep to a limit. If that {name} is safe, raise the setting "
                    "and resume"
                )

    def _fail(self, cause: str) -> None:
        """Take no more readings, and have ``collect`` raise, so that the caller switches off."""
        if self.memory.state == "RUNNING":
            self._failure = cause
            self._become("STOPPED")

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
        self._settings, self._seconds = settings, self.seconds_per_injection(settings)
        volts = settings.voltage or 0
        self._arguments = {
            "injection_duration": settings.pulse or 0,
            "nb_stack": settings.stacks or 1,
            "duty_cycle": 0.5,
            # The highest voltage within the limits. Its "constant" was renamed in later software,
            # and a name that it does not know ends its thread with the relays closed.
            "strategy": "vmax",
            "iab_max": settings.current or 0,  # Its code takes amperes, though its manual says mA.
            "vab_max": volts,
            "vab_init": min(TRIAL_VOLTAGE, BELOW_LIMIT * volts),
        }

    def refresh(self) -> Memory:
        return self.memory

    def _wait_for_power_up(self) -> None:
        """Wait until a sequence that we started has begun to run.

        An earlier interrupt is overwritten. The meter would then measure the whole sequence, and
        serve no other command until its end.
        """
        if math.isinf(self._heeds_stop_at):
            with suppress(LinkError):  # It may hear the interrupt, though we do not hear it.
                self._ping()  # The power-up has begun by the time of this answer.
            self._heeds_stop_at = min(self._heeds_stop_at, time.monotonic() + POWER_UP)
        while time.monotonic() < self._heeds_stop_at:
            self._listen()

    def _interrupt(self, state: str) -> None:
        """Stop the meter. It finishes its reading or its contact test, and answers then."""
        self._wait_for_power_up()
        cmd_id = self._send("interrupt")
        seconds = 2 * self._seconds + POWER_UP + ANSWER
        try:
            self._await(lambda message: message.answers(cmd_id), seconds)
        except LinkError as error:
            if self._is_recent:
                raise
            raise InstrumentError(f"{error}. It may run {OLD_SOFTWARE}") from None
        self._is_idle, self._is_recent, self._failure = True, True, None
        if self.memory.state == "RUNNING":
            self._become(state)

    def _make_idle(self) -> None:
        """It would run a second command beside a sequence, on the same relays."""
        if not self._is_idle:
            self._interrupt("STOPPED")

    def switch_off(self) -> None:
        """Interrupt, and open all relays: a measuring thread that died has left its own closed."""
        self._interrupt("STOPPED")
        self._send("reset_mux")
        self._ping()

    def pause(self) -> None:
        self._interrupt("PAUSED")

    def plan_contacts(self, electrodes: Sequence[int]) -> None:
        self._untested, self._pairs = sorted(electrodes), {}

    def _test_neighbours(self, first: int) -> None:
        """Test a batch of neighbouring pairs, from electrode ``first`` on, on one power-up."""
        batch = [number for number in self._untested if number >= first][:CONTACT_BATCH]
        if len(batch) < 4:
            return
        self._untested = [number for number in self._untested if number not in batch]
        # Without a couple, it tests the neighbours among the electrodes of its sequence.
        self._send("set_sequence", sequence=[batch[i : i + 4] for i in range(len(batch) - 3)])
        self._send("rs_check")
        if rest := self._steps[self.memory.done :]:
            self._send("set_sequence", sequence=rest)
        self._ping(POWER_UP + PAIR_SECONDS * len(batch))

    def _pair(self, a: int, b: int) -> float:
        if (pair := frozenset((a, b))) not in self._pairs:
            self._send("rs_check", couple=[a, b])
            self._ping(POWER_UP + PAIR_SECONDS)
        if pair not in self._pairs:
            raise LinkError(f"{self.link.port}: no readable result for electrodes {a} and {b}")
        return self._pairs[pair]

    def contact(self, electrode: int) -> float:
        """It measures pairs. A poor pair is put down to one of the two by a triangle of pairs."""
        self._make_idle()
        if electrode in self._untested:
            self._test_neighbours(electrode)
        known = [ohm for pair, ohm in self._pairs.items() if electrode in pair]
        if known and min(known) < GOOD_PAIR:
            return min(known) / 2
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
        self._is_idle, self._heeds_stop_at = False, math.inf
        self._send("run_sequence_async", **self._arguments)
        self._quiet_since = self._asked = time.monotonic()
        self._become("RUNNING")

    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        if step > self.memory.done:
            self._listen()
            self._mind_the_silence()
        if failure := self._failure:
            self._failure = None
            raise InstrumentError(failure)
        self._readings = [reading for reading in self._readings if reading.step >= step]
        return list(self._readings)

    def _mind_the_silence(self) -> None:
        now, step = time.monotonic(), self.memory.done + 1
        if self.memory.state != "RUNNING" or now - self._asked < 2 * self._seconds + ANSWER / 10:
            return
        self._ping()
        self._asked = time.monotonic()
        if (
            step > self.memory.done
            and now - self._quiet_since > 4 * self._seconds + POWER_UP + ANSWER
        ):
            if self._stalled == step:
                raise InstrumentError(f"the OhmPi does not take reading {step}; see its own log")
            self._stalled = step
            self._become("TIMEOUT")

    def mark_saved(self, step: int) -> None:
        self.memory = replace(self.memory, saved=max(step, self.memory.saved))
