"""OhmPi with its software of late 2024 or later, over MQTT.

An OhmPi reports neither its sequence nor its state, and what it publishes while lastlook is not
connected is lost. The driver therefore keeps the state, and sends the rest of the sequence at every
start.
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
from lastlook.instruments.drivers.base import Identity, Memory, Reading, SequenceDriver, StoredFiles
from lastlook.instruments.drivers.ohmpi_files import day_of, days_of, fetch_archive, reading_files
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.link import Link
from lastlook.instruments.mqtt import WILL, BrokerLink, command
from lastlook.instruments.profile import Settings, format_setting
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol

ALLOWED = frozenset(
    {"get_data", "interrupt", "reset_mux", "rs_check", "run_sequence_async", "set_sequence"}
    | {"download_data"}
)
"""The only commands sent. An OhmPi would run any method, even one that erases its data."""
ANSWER = 10.0
"""Seconds for which an answer is awaited."""
PACKING = 120.0
"""Seconds allowed for the meter to list or to pack its files."""
OVERHEAD = 3.0
"""Seconds of each reading for the relays and the search for a voltage, from a real file."""
LONGEST_READING = 30.0
"""Seconds allowed for a reading whose settings we do not know."""
POWER_UP = 6.0
"""Seconds allowed for its supply to power up, which takes 4."""
SETTLING = 1.0
"""Seconds allowed from the end of the power-up until the sequence obeys an interrupt."""
TRIAL_VOLTAGE, BELOW_LIMIT = 5.0, 0.9
"""The search for a voltage starts at these volts, or at this share of a lower limit. Started at
the limit itself, it would leave out its trial pulses."""
TOLERANCE = 1.2
"""A reading over this multiple of a limit shows that the meter does not apply the limit.

The supply trips at the same multiple.
"""
GOOD_PAIR, PARTNERS = 10e3, 3
"""The ohms under which both contacts of a pair are good, and the most partners tried."""
CONTACT_BATCH, PAIR_SECONDS = 17, 1.0
"""Electrodes tested on one power-up, which cannot be interrupted, and the seconds for a pair."""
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
    """Drives an OhmPi with a multiplexer."""

    ABILITIES = frozenset({"measure", "contact-test", "upload", "download"})
    SETTINGS = frozenset({"current", "voltage", "pulse", "stacks"})
    LINK = BrokerLink
    HIGHEST_VOLTAGE = 50.0
    READS_BACK = False

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._steps: list[list[int]] = []
        self._readings: list[Reading] = []
        self._arguments: dict[str, float | str] = {}
        self._settings = Settings()
        self._seconds = LONGEST_READING
        self._files: set[str] = set()
        self._id_prefix = f"lastlook-{'doctor' if link.is_recorded else secrets.token_hex(4)}-"
        self._sent = 0
        self._quiet_since = self._checked_at = 0.0
        self._is_idle = False
        """True if the meter has confirmed an interrupt, and has measured nothing since."""
        self._missed_step = self._stalled_step = 0
        """The last step that the meter skipped, and the last whose reading never arrived."""
        self.has_new_software = False
        """True once the meter has shown that its software is of late 2024 or later."""
        self._has_supply = False
        """True once the meter has reported the power-up of an adjustable supply."""
        self._stoppable_at = 0.0
        """The monotonic time from which an interrupt is not lost; infinite while not known."""
        self._failure: str | None = None
        """Why the running sequence must be stopped."""
        self._untested: list[int] = []
        self._pairs: dict[frozenset[float], float] = {}
        """Ohm between two electrodes, in the present contact test."""

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return 4 * (settings.pulse or 0) * (settings.stacks or 1) + OVERHEAD

    def _send(self, name: str, **arguments: Any) -> str:
        """Send a command without waiting, and return its id."""
        if name not in ALLOWED:
            raise InstrumentError(f"lastlook does not send {name} to an OhmPi")
        self._sent += 1
        self.link.send(command(name, cmd_id := f"{self._id_prefix}{self._sent}.", **arguments))
        return cmd_id

    def _listen(self) -> Message | None:
        """Receive one message, if there is one, and update the known state from it."""
        if not (line := self.link.receive()):
            return None
        message = Message.parse(line)
        state, cmd_id = self.memory.state, message.entries.get("cmd_id", "")
        if message.refuses(self._id_prefix) and "get_data" not in message.text[:40]:
            self._set_state("STOPPED")
            raise InstrumentError(f"the OhmPi refuses: {message.text.rpartition('): ')[2][:200]}")
        if quadrupole := message.quadrupole:
            self._is_idle, self._stoppable_at = False, 0.0
            if state == "RUNNING":
                self._accept_reading(quadrupole, message)
        elif (volts := message.supply_battery) is not None:
            self.battery, self._has_supply = volts, True
            self._stoppable_at = min(self._stoppable_at, time.monotonic() + SETTLING)
        elif message.topic == "data" and "rs" in message.entries:
            pair, kilohm = frozenset(map(message.number, "ab")), message.number("rs")
            self._pairs[pair] = 1e3 * kilohm if kilohm >= 0 else math.inf
        elif message.topic == "data" and message.entries.get("status") == "idle":
            if state == "RUNNING" and not cmd_id.startswith(self._id_prefix):
                self._set_state("TIMEOUT" if cmd_id == WILL else "STOPPED")
        elif message.topic == "data":
            self._files.update(re.findall(r'"([^"]{1,200})": \{"a"', message.text))
        return message

    def _await(self, wanted: Callable[[Message], bool], seconds: float) -> Message:
        """Return the first message that is ``wanted``, or raise ``LinkError`` after ``seconds``."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if (message := self._listen()) and wanted(message):
                return message
        raise LinkError(f"{self.link.port}: the link is lost; the OhmPi does not answer")

    def _ping(self, busy_seconds: float = 0.0) -> None:
        """Wait until all earlier commands have run, which may take ``busy_seconds``.

        Commands run in order, and ``get_data`` is the only one that is always answered and changes
        nothing. It is told to leave out the files that it has already sent.
        """
        cmd_id = self._send("get_data", survey_names=sorted(self._files))
        seconds = ANSWER + busy_seconds
        reply = self._await(lambda each: each.answers(cmd_id) or each.refuses(cmd_id), seconds)
        if reply.answers(cmd_id):
            if "status" not in reply.entries:
                raise InstrumentError(f"{self.link.port}: this OhmPi runs {OLD_SOFTWARE}")
            self.has_new_software = True

    def _set_state(self, state: str) -> None:
        self.memory = replace(self.memory, state=state)

    def _accept_reading(self, quadrupole: list[int], message: Message) -> None:
        """Keep a reading if it is the next in the sequence. Any other ends this start."""
        step = self.memory.done + 1
        if quadrupole != self._steps[step - 1]:
            if quadrupole not in self._steps:
                foreign = f"the OhmPi measured {quadrupole}, which is not in the sequence"
                self._fail(foreign if any(quadrupole) else NO_MULTIPLEXER)
                return
            # The expected reading was lost, or the meter skipped it. A second try shows which.
            self._set_state("TIMEOUT")
            if self._missed_step == step:
                remark = "the OhmPi left it out; are its electrodes on a multiplexer?"
                self._keep(Reading(step, {}, remark))
            self._missed_step = step
            return
        if (volts := message.number("battery_voltage_tx_[v]")) > 0:
            self.battery = volts
        self.caution = None if self._has_supply else NO_SUPPLY
        self._keep(Reading(step, message.values))
        self._check_limits(step, message)

    def _check_limits(self, step: int, message: Message) -> None:
        """Stop the run if a reading's current or voltage was well over its setting."""
        limits = self._settings.given()
        used = {"current": message.values.get("current", 0), "voltage": message.output_voltage}
        for name, value in used.items():
            if abs(value) > TOLERANCE * limits.get(name, math.inf):
                self._fail(
                    f"reading {step} had {format_setting(name, round(value, 4))}, over the limit "
                    f"of {format_setting(name, limits[name])}. An OhmPi that transmits straight "
                    f"from a battery cannot keep to a limit. If that {name} is safe, raise the "
                    "setting and resume"
                )

    def _fail(self, cause: str) -> None:
        """Take no more readings, and have ``collect`` raise, so that the caller switches off."""
        if self.memory.state == "RUNNING":
            self._failure = cause
            self._set_state("STOPPED")

    def _keep(self, reading: Reading) -> None:
        self._readings.append(reading)
        self.memory = replace(self.memory, done=reading.step)
        self._quiet_since = self._checked_at = time.monotonic()
        if reading.step == self.memory.count:
            self._set_state("DONE")

    def identify(self) -> Identity:
        if self.memory.state == "RUNNING":  # The link was lost, and readings with it.
            self._set_state("TIMEOUT")
        self._ping()
        return Identity("OhmPi")

    def configure(self, settings: Settings) -> None:
        """Keep the settings, to be sent with each start. The meter's stored ones stay unchanged."""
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
        if math.isinf(self._stoppable_at):
            with suppress(LinkError):  # The interrupt may arrive even if replies do not.
                self._ping()  # The power-up has begun by the time of this answer.
            self._stoppable_at = min(self._stoppable_at, time.monotonic() + POWER_UP)
        while time.monotonic() < self._stoppable_at:
            self._listen()

    def _interrupt(self, state: str) -> None:
        """Stop the meter. It finishes its reading or its contact test, and answers then."""
        self._wait_for_power_up()
        cmd_id = self._send("interrupt")
        seconds = 2 * self._seconds + POWER_UP + ANSWER
        try:
            self._await(lambda message: message.answers(cmd_id), seconds)
        except LinkError as error:
            if self.has_new_software:
                raise
            raise InstrumentError(f"{error}. It may run {OLD_SOFTWARE}") from None
        self._is_idle, self.has_new_software, self._failure = True, True, None
        if self.memory.state == "RUNNING":
            self._set_state(state)

    def _make_idle(self) -> None:
        """Stop any sequence, since the meter would run a new command on the same relays."""
        if not self._is_idle:
            self._interrupt("STOPPED")

    def switch_off(self) -> None:
        """Interrupt, and open all relays, since a crashed measuring thread leaves some closed."""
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

    def _pair_resistance(self, a: int, b: int) -> float:
        """Return the ohms between two electrodes, and measure them if they are not known."""
        if (pair := frozenset((a, b))) not in self._pairs:
            self._send("rs_check", couple=[a, b])
            self._ping(POWER_UP + PAIR_SECONDS)
        if pair not in self._pairs:
            raise LinkError(f"{self.link.port}: no readable result for electrodes {a} and {b}")
        return self._pairs[pair]

    def contact(self, electrode: int) -> float:
        """Return an electrode's contact resistance in ohms, from measurements between pairs.

        A good pair's resistance is halved. Otherwise the three pairs among the electrode and two
        others give its share.
        """
        self._make_idle()
        if electrode in self._untested:
            self._test_neighbours(electrode)
        known = [ohm for pair, ohm in self._pairs.items() if electrode in pair]
        if known and min(known) < GOOD_PAIR:
            return min(known) / 2
        others = np.setdiff1d(self._steps or range(1, max(electrode, 4) + 1), [electrode]).tolist()
        pairs: dict[int, float] = {}
        for other in sorted(others, key=lambda partner: abs(partner - electrode))[:PARTNERS]:
            pairs[other] = self._pair_resistance(electrode, other)
            if pairs[other] < GOOD_PAIR:
                return pairs[other] / 2
        one, two = sorted(pairs, key=lambda partner: pairs[partner])[:2]
        if math.isinf(pairs[two]) or math.isinf(across := self._pair_resistance(one, two)):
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
        self._steps, self._readings, self._missed_step = protocol.quadrupoles.tolist(), [], 0
        self.memory = Memory("READY", token, len(self._steps), first, first - 1, first - 1)

    def read_back(self, progress: Progress) -> Protocol:
        raise InputError("an OhmPi does not hand back its sequence; give one with --protocol")

    def _pack(self, day: str) -> None:
        """Have the meter pack one day's files, or with no date its whole folder."""
        self._send("download_data", **({"start_date": day, "end_date": day} if day else {}))
        self._await(lambda each: each.entries.get("download") == "ready", PACKING)
        self._ping(PACKING)  # That reply has no id, and may have been meant for another client.

    def stored_files(self, progress: Progress) -> StoredFiles:
        """Return the files of the day that the address names, or else of the latest day."""
        link = self.link
        assert isinstance(link, BrokerLink)
        progress("Listing the meter's files", 0)
        self._files = set()
        self._ping(PACKING)
        listed, asked = {f"{name}.csv" for name in self._files}, link.address.option("day")
        days = days_of(listed)
        day = "" if asked == "all" else asked or next(iter(days), "")
        if days and day and day not in days:
            latest = ", ".join(days[:8])
            raise InputError(f"the OhmPi has no readings of {day}; its latest days are: {latest}")
        self._pack(day)
        files = reading_files(fetch_archive(link, progress))
        listed_then = {name for name in listed if day in ("", day_of(name))}
        if missing := sorted(listed_then - files.keys()):
            cause = "is that the web server of another OhmPi?"
            raise InstrumentError(f"the archive lacks the meter's file {missing[0]}; {cause}")
        day = "" if asked == "all" else day or next(iter(days_of(files)), "")
        chosen = {name: data for name, data in files.items() if day in ("", day_of(name))}
        cautions = []
        if others := (listed | files.keys()) - chosen.keys():
            cautions.append(
                f"these are the files of {day}, by the meter's clock. It has {len(others):,} more "
                f"({', '.join(days_of(others)[:3]) or 'undated'}); day=DATE or day=all in the "
                "address's options fetches them"
            )
        if link.address.is_secure and not link.address.web[0]:
            cautions.append("the files came from the OhmPi's web server, which has no TLS")
        return StoredFiles(chosen, cautions)

    def start(self) -> None:
        self._interrupt("STOPPED")
        self._send("set_sequence", sequence=self._steps[self.memory.done :])
        self._ping()
        self._is_idle, self._stoppable_at = False, math.inf
        self._send("run_sequence_async", **self._arguments)
        self._quiet_since = self._checked_at = time.monotonic()
        self._set_state("RUNNING")

    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        if step > self.memory.done:
            self._listen()
            self._check_for_stall()
        if failure := self._failure:
            self._failure = None
            raise InstrumentError(failure)
        self._readings = [reading for reading in self._readings if reading.step >= step]
        return list(self._readings)

    def _check_for_stall(self) -> None:
        """Test the link when a reading is late, and ask for a restart when it is very late.

        Raises ``InstrumentError`` if the same step stalls twice.
        """
        now, step = time.monotonic(), self.memory.done + 1
        is_late = now - self._checked_at >= 2 * self._seconds + ANSWER / 10
        if self.memory.state != "RUNNING" or not is_late:
            return
        self._ping()
        self._checked_at = time.monotonic()
        is_overdue = now - self._quiet_since > 4 * self._seconds + POWER_UP + ANSWER
        if step > self.memory.done and is_overdue:
            if self._stalled_step == step:
                raise InstrumentError(f"the OhmPi does not take reading {step}; see its own log")
            self._stalled_step = step
            self._set_state("TIMEOUT")

    def mark_saved(self, step: int) -> None:
        self.memory = replace(self.memory, saved=max(step, self.memory.saved))
