"""ABEM Terrameter LS and LS2, over SSH. The readings come from copies of its database.

The meter's program runs only while current is wanted: an upload and a download use files alone.
"""

import math
import re
import time
from dataclasses import replace
from pathlib import Path

from lastlook.errors import InputError, InstrumentError
from lastlook.formats.ert.vendors.terrameter_tables import tasks_in
from lastlook.formats.parsing.live_database import COPY_TRIES, HEADER, consistent_copy
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.sequences.abem_cables import NUMBERED, Cables, find_cables
from lastlook.formats.sequences.abem_writers import GENERAL_ARRAY, protocol_xml, spread_xml
from lastlook.instruments.drivers import terrameter_run as run
from lastlook.instruments.drivers.base import Identity, Memory, Reading, SequenceDriver
from lastlook.instruments.drivers.terrameter_console import (
    NAME,
    PROJECTS,
    PROTOCOL_FILE,
    SETTINGS_FILE,
    SPREAD_FILE,
    Console,
    Program,
)
from lastlook.instruments.link import Link
from lastlook.instruments.ports import SIMULATOR_FOLDER
from lastlook.instruments.profile import Settings, format_setting
from lastlook.instruments.ssh import SshLink
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol

POLL = 0.5
"""Seconds between two looks at a meter that is measuring."""
MARGIN = 10.0
"""Seconds allowed beyond two injections, for a stop or for the next reading."""
ELECTRODE_TEST = 120.0
"""Seconds allowed before the first reading. A real test of 64 electrodes took 44."""
TOLERANCE = 1.2
"""A current over this multiple of its limit shows that the meter did not take the settings."""
_QUESTIONS = {
    "other": "The meter's own program is running, and lastlook must end it to measure.",
    "ours": "The meter runs a program that another lastlook has started, or left behind.",
}


def _label(text: str) -> str:
    """Return a user's name as one word that neither a shell nor the console can take for more."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:24].strip("_") or "line"


class TerrameterLs(SequenceDriver):
    """Drives a Terrameter LS. ``identify``, ``refresh`` and ``other_program`` change nothing."""

    ABILITIES = frozenset({"measure", "upload", "download"})
    SETTINGS = frozenset({"current", "voltage", "pulse", "delay", "stacks", "mains"})
    IP_SETTINGS = frozenset({"ip", "ip_delay"})
    LINK = SshLink
    link: SshLink

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.console = Console(self.link)
        named = self.link.address.options.get("cables")
        self._named_cables = find_cables(named) if named else None
        self._login, self._model = 0, ""
        self._program: Program = "none"
        self._record = run.Record()
        self._parts: dict[str, tuple[bytes, run.PartReadings]] = {}
        """By project: the header of its database when that was last copied, and its readings."""
        self._readings: list[Reading] = []
        self._settings = Settings()
        self._idle_state = "READY"
        self._is_prepared = False
        """The meter has said that it is idle, and the start has not been sent yet."""
        self._is_started = False
        """We have started the meter, and have not asked it to stop."""
        self._looked_at = self._grew_at = 0.0
        self._contacts_given: dict[int, float] = {}

    @staticmethod
    def check_settings(settings: Settings) -> None:
        if settings.ip and run.ip_times(settings)[1] <= 0:
            raise InputError("the IP windows do not fit after that delay; IP needs long pulses")

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        """This gives the 12 s of a real export with pulses of 2 s and two stacks."""
        return 2 * run.on_time(settings) * ((settings.stacks or 1) + 1)

    @property
    def _longest_wait(self) -> float:
        return 2 * self.seconds_per_injection(self._settings) + MARGIN

    def _may_be_measuring(self) -> bool:
        """Ask the meter. A program of ours that has lost its console cannot say, so it may be."""
        if self.console.is_open:
            self._program = "ours"
            return self.console.is_measuring()
        self._program = self.console.program()
        return self._program == "ours" and not self._is_prepared

    def _update_memory(self, is_measuring: bool) -> None:
        if (held := self._record.sequence) is None:
            self.memory = Memory("RUNNING" if is_measuring else "EMPTY")
            return
        first = self._readings[0].step if self._readings else held.first
        done, count = first + len(self._readings) - 1, len(held.quadrupoles)
        state = "RUNNING" if is_measuring else "DONE" if done == count else self._idle_state
        # Only a part that ends before a repeated quadrupole asks for a new start. After any other
        # end, the crew may have stopped the meter to handle the cables.
        is_ours = self._is_started and self.console.is_open and state == "STOPPED"
        if is_ours and self._record.parts and done == self._record.parts[-1].last:
            state = "TIMEOUT"
        self.memory = Memory(
            state, held.token, count, first, done, max(self._record.saved, first - 1)
        )

    def _load_record(self) -> None:
        record = run.Record.parse(self.link.read_file(run.RECORD_FILE))
        if record.sequence != self._record.sequence:
            self._parts, self._readings = {}, []
        self._record = record

    def _add_to_record(self, entry: run.Record) -> None:
        self.link.write_file(run.RECORD_FILE, entry.line(), append=True)
        self._record.add(entry)

    def identify(self) -> Identity:
        if self._login != self.link.logins:
            self.console = Console(self.link)
            mark = " simulator" if SIMULATOR_FOLDER in self.link.server else ""
            self._model = f"Terrameter {self.console.greet()}{mark}"
            self._load_record()
            self._login = self.link.logins
        self._update_memory(self._may_be_measuring())
        return Identity(self._model)

    def _copy(self, project: str, tries: int) -> bytes | None:
        """Return a project's database, or None if it changed during each try."""
        path = f"{PROJECTS}/{project}/project.db"
        for _ in range(tries):
            data = consistent_copy(lambda ending, size: self.link.read_file(path + ending, size))
            if data is not None:
                return data
        return None

    def _read_part(self, held: run.Sequence, part: run.Part, is_measuring: bool) -> None:
        """Copy a part's database if it has changed. A meter that measures is not waited for."""
        known_header, before = self._parts.get(part.project, (None, None))
        header = self.link.read_file(f"{PROJECTS}/{part.project}/project.db", HEADER)
        has_log = header[18:19] == b"\2"  # With a write-ahead log, the header shows no change.
        if not header or (header == known_header and not has_log):
            return
        if (data := self._copy(part.project, 1 if is_measuring else COPY_TRIES)) is None:
            return
        try:
            tasks = tasks_in(data, Path(part.project, "project.db"))
        except InputError as error:
            if self._is_started:
                raise InstrumentError(f"the meter's readings cannot be read: {error}") from None
            return  # An old project that is unreadable must not prevent a new run.
        if tasks:
            found = run.PartReadings(held, part, tasks[0])
            self._parts[part.project] = header, found
            if before is None or len(found.values) > len(before.values):
                self._grew_at = time.monotonic()

    def _follow(self, parts: list[run.Part]) -> None:
        """Ask for the state, and then read these parts, so that an idle meter's are complete."""
        is_measuring, held = self._may_be_measuring(), self._record.sequence
        for part in parts:
            assert held is not None
            self._read_part(held, part, is_measuring)
        readings: list[Reading] = []
        for index, part in enumerate(every := self._record.parts):
            until = every[index + 1].first - 1 if every[index + 1 :] else None
            if readings and readings[-1].step + 1 != part.first:
                readings = []  # The project between them is no longer on the meter.
            if part.project in self._parts:
                readings += self._parts[part.project][1].in_order(until, is_measuring)
        self._readings, self._looked_at = readings, time.monotonic()
        self._update_memory(is_measuring)

    @property
    def _latest(self) -> run.PartReadings | None:
        found = self._parts.get(self._record.parts[-1].project) if self._record.parts else None
        return found[1] if found else None

    def refresh(self) -> Memory:
        self._load_record()
        self._follow(self._record.parts if self._record.sequence else [])
        return self.memory

    def other_program(self) -> str:
        if self.console.is_open or self._program == "none":
            return ""
        check = "Make sure on its screen that it is not measuring. Its projects are kept"
        return f"{_QUESTIONS[self._program]} {check}."

    def take_over(self) -> None:
        """End any program, start ours, and have it confirm that the meter is idle."""
        self.console.end_programs()
        self.console.launch()
        if not self.console.stop(self._longest_wait):
            raise InstrumentError("the meter's program goes on measuring")
        self._update_memory(False)

    def _start_program(self) -> None:
        """Start the program anew. That ends an earlier one only if lastlook had started it."""
        if self.console.program() == "other":
            self._program = "other"
            raise InstrumentError(
                "the meter's own program is running; connect again, and let lastlook end it"
            )
        self.take_over()

    def get_ready(self, progress: Progress) -> None:
        if not self.console.is_open:
            progress("Starting the meter's program, which takes up to a minute", 0)
            self._start_program()
        self._is_prepared = not self.console.is_measuring()

    def sign_off(self) -> None:
        if self.console.is_open and not self.console.is_measuring():
            self.console.leave()

    def _cables(self, protocol: Protocol) -> Cables:
        """Return the cables that were named now or earlier, or else the usual ones."""
        named, count = self._named_cables or self._record.cables, len(protocol.points)
        if named is None or named.name == NUMBERED:
            named = find_cables(NUMBERED if named else None, count)
        cables = named.first(count)
        if unreachable := cables.unreachable(protocol):
            raise InputError(
                f"{unreachable:,} readings use take-outs that {cables.name} does not connect; "
                f"design the protocol without electrodes {','.join(map(str, cables.unconnected))}"
            )
        return cables

    def _write(self, path: str, data: bytes) -> None:
        """Replace one of lastlook's own files on the meter, and read it back."""
        self.link.write_file(path, data)
        if self.link.read_file(path) != data:
            raise InstrumentError(f"{path} reads back differently; is the meter's memory full?")

    def _write_sequence(self, held: run.Sequence, first: int, last: int) -> float:
        """Write the spread, and a protocol of these steps. Return the spacing in metres."""
        protocol, name = held.protocol, _label(held.name)
        places, spacing = run.whole_places(protocol.points)
        rows = protocol.quadrupoles[first - 1 : last].tolist()
        self._write(
            SPREAD_FILE, spread_xml(name, 1.0 * places, self._cables(protocol), False).encode()
        )
        spread = SPREAD_FILE.rpartition("/")[2]
        self._write(PROTOCOL_FILE, protocol_xml(name, rows, spread, GENERAL_ARRAY).encode())
        return spacing

    def upload(self, protocol: Protocol, token: str, first: int, progress: Progress) -> None:
        if not protocol.quadrupoles.all():
            cause = "it is not known how a Terrameter stores a reading with a remote electrode"
            raise InputError(f"{cause}; put the remote on a take-out, and give its position")
        progress("Uploading", 0)
        held = run.Sequence(
            token=token,
            name=protocol.name,
            first=first,
            points=protocol.points.tolist(),
            quadrupoles=protocol.quadrupoles.tolist(),
        )
        self._write_sequence(held, first, len(held.quadrupoles))
        record = run.Record(sequence=held, cables=self._named_cables or self._record.cables)
        self._write(run.RECORD_FILE, record.line())
        self._record, self._parts, self._readings, self._idle_state = record, {}, [], "READY"
        self._update_memory(False)
        self.upload_note = f"the cables are taken to be {self._cables(protocol)}"

    def read_back(self, progress: Progress) -> Protocol:
        self._load_record()
        if self._record.sequence is None:
            raise InputError("the meter holds no protocol of lastlook's; upload one")
        return self._record.sequence.protocol

    def configure(self, settings: Settings) -> None:
        """Create a project and a task for the steps that are left. No current flows yet."""
        held, console = self._record.sequence, self.console
        assert held is not None
        if not console.is_open:
            self._start_program()
        if console.is_measuring():
            raise InstrumentError("the meter is measuring already; was it started from its panel?")
        self._settings, self._is_prepared, self._idle_state = settings, True, "READY"
        first = self.memory.done + 1
        last = run.last_step(held, first)
        spacing = f"{self._write_sequence(held, first, last):.4f}".rstrip("0").rstrip(".")
        self._write(SETTINGS_FILE, run.settings_xml(settings).encode())
        name = f"lastlook_{_label(held.token)}_{time.strftime('%m%d_%H%M%S')}"
        project = console.order(f"P {name}", rf"Created project: ({NAME})\s")
        files, grid = f"{SPREAD_FILE} {PROTOCOL_FILE}", f"{spacing} {spacing} {spacing} 0 0 0"
        console.order(f"T {_label(held.name)} {files} {grid}", "Created task")
        console.order(f"w {SETTINGS_FILE}", r"Read settings from file: \S+ +0\s")
        console.order("S 1", "Created new station")
        windows = run.IP_WINDOWS if settings.ip else 0
        part = run.Part(project=project, first=first, last=last, windows=windows)
        self._add_to_record(run.Record(parts=[part], cables=self._named_cables))

    def start(self) -> None:
        self._is_prepared, self._is_started, self._idle_state = False, True, "STOPPED"
        self._grew_at, self._contacts_given = time.monotonic(), {}
        self.console.start()
        self._update_memory(True)

    def switch_off(self) -> None:
        """Stop. If the console cannot confirm that, a new program has to."""
        self._is_started = self._is_prepared = False
        if not (self.console.is_open and self.console.stop(self._longest_wait)):
            self._start_program()
        self._update_memory(False)

    def pause(self) -> None:
        self.switch_off()
        self._follow(self._record.parts[-1:])

    def why_stopped(self) -> str:
        if not self.console.is_open:
            return "the meter's program has ended; resume when ready"
        cause = "the meter stopped before the end"
        if latest := self._latest:
            cause += "".join(f", after {quoted(event)}" for event in latest.task.events[-1:])
        return f"{cause}; resume when ready"

    def _check_progress(self) -> None:
        """Raise ``InstrumentError`` if our run exceeds its limit, or stalls without a console."""
        values = self._latest.values.values() if self._latest else ()
        amperes = max((abs(each.get("current", 0)) for each in values), default=0)
        if amperes > TOLERANCE * (limit := self._settings.current or math.inf):
            used, most = (format_setting("current", round(x, 4)) for x in (amperes, limit))
            raise InstrumentError(f"the meter has used {used}, over the limit of {most}")
        patience = self._longest_wait + (0 if values else ELECTRODE_TEST)
        if not self.console.is_open and time.monotonic() - self._grew_at > patience:
            raise InstrumentError("no reading has come since the link was lost; resume when ready")

    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        if step > self.memory.done and self.memory.state == "RUNNING":
            if self._is_started:
                self._check_progress()
            self.console.listen()
            if time.monotonic() - self._looked_at >= POLL:
                self._follow(self._record.parts[-1:])
        if (latest := self._latest) and len(volts := latest.task.readings["battery"]):
            self.battery = float(volts.iat[-1]) if volts.iat[-1] > 0 else None
        return self._readings[max(step - self.memory.first, 0) :]

    def new_contacts(self) -> dict[int, float]:
        latest = self._latest
        is_tested = latest and (latest.values or self.memory.state != "RUNNING")
        if not (latest and is_tested) or latest.contacts == self._contacts_given:
            return {}
        self._contacts_given = latest.contacts
        return latest.contacts

    def contact(self, electrode: int) -> float:
        raise InputError("a Terrameter tests its electrodes itself, at each start")

    def mark_saved(self, step: int) -> None:
        if step > self.memory.saved:
            self._add_to_record(run.Record(saved=step))
            self.memory = replace(self.memory, saved=step)

    def other_file(self) -> tuple[str, bytes] | None:
        """Return the project that the port names, or else the latest if it is not of our run."""
        projects = self.link.changed_at(PROJECTS, "project.db")
        if (name := self.link.address.options.get("project")) is None:
            ours = {part.project for part in self._record.parts}
            name = max(projects, key=lambda each: (projects[each], each in ours), default=None)
            if name is None or name in ours or self.memory.done > self.memory.saved:
                return None
        elif name not in projects:
            latest = ", ".join(sorted(projects, key=lambda each: -projects[each])[:8])
            raise InputError(f"the meter has no project {quoted(name)}; its latest are: {latest}")
        if (data := self._copy(name, COPY_TRIES)) is None:
            raise InstrumentError(f"{name} changes too fast to be copied; try again")
        return name, data
