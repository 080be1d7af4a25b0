"""A Terrameter LS as a host sees it over SSH. Its replies follow a session with release 2.8.2.

No capture shows a stop, an error or a lost link. Here a stop is silent and takes effect after the
injection, and the program goes on measuring without its shell, which is the worse case.
"""

import math
import re
import tempfile
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.safe_xml import Element, parse_xml
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.instruments.drivers.terrameter_console import HOME, NAME, PROJECTS
from lastlook.instruments.drivers.terrameter_run import IP_MODE, whole_places
from lastlook.instruments.ports import SIMULATOR_FOLDER
from lastlook.instruments.simulators.device import Device
from lastlook.instruments.simulators.terrameter.project import Project
from lastlook.instruments.simulators.virtual_port import FarEnd
from lastlook.instruments.ssh import load_library
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import Protocol, measurable

if TYPE_CHECKING:
    from lastlook.instruments.simulators.terrameter.ssh_server import Session

PROMPT = "root@LS000000001:~# "
CHANNELS, CONTACT_LIMIT = 12, 300e3
LAUNCH_SECONDS, TEST_SECONDS = 3.0, 5.0
"""Both are shorter than on a real meter, where each takes about 40."""
BANNER = """Release:   2.8.2
***** FPGA::Configure: Open /dev/fpga_config.0 failed!
##     ABEM Terrameter Console
##     m    Start/Stop (m)easuring process
"""
DEFAULTS = {
    **{"Acq_DelaySec": "0.1", "Acq_TimeSec": "0.1", "StackLimitsHigh": "1", "MeasureMode": "2"},
    **{"CurrentLimitHighAmpere": "0.2", "VoltageLimitHighVolt": "400", "IP_WindowSecList": "0.01"},
}
_MISTAKES = InputError, OSError, ValueError, LookupError


@dataclass
class _Program:
    """A running copy of the measuring program."""

    id: int
    shell: "Session | None"
    environment: set[str]


class TerrameterMeter(Device):
    """Simulates a Terrameter LS with 12 channels. Its electrodes are where its spread says."""

    def _set_up(self) -> None:
        self.password = ""
        """If this is empty, any password is taken."""
        self.refused: list[str] = []
        self.lines: list[str] = []
        """Every line and command that hosts have sent."""
        self.settings = dict(DEFAULTS)
        self.is_measuring = False
        self._ids = count(800)
        self._program: _Program | None = None
        self._own_program_was_ended = False
        self._project: Project | None = None
        self._task: Protocol | None = None
        self._places = np.empty((0, 3))
        self._points: list[int] = []
        self._to_measure: deque[range] = deque()
        self._excluded: set[int] = set()
        self._stopping = False

    def open_port(self, use_socket: bool) -> FarEnd:
        load_library()
        from lastlook.instruments.simulators.terrameter.ssh_server import SshPort

        storage = tempfile.TemporaryDirectory(prefix=SIMULATOR_FOLDER, ignore_cleanup_errors=True)
        self.folder = Path(storage.name).resolve()
        for name in (f"{HOME}/protocols", f"{HOME}/settings", PROJECTS):
            self.path(name).mkdir(parents=True)

        def clean_up() -> None:
            self._close_project()
            storage.cleanup()

        return SshPort(self, self.folder, clean_up)

    def path(self, name: str) -> Path:
        """Return where a file of the meter's is kept. Raises ``ValueError`` outside its folder."""
        path = (self.folder / name.lstrip("/")).resolve()
        path.relative_to(self.folder)
        return path

    def _write(self, shell: "Session | None", text: str) -> None:
        if shell and not self.has_fault("silence"):
            shell.write(text.replace("\n", "\r\n"))

    def _print(self, text: str) -> None:
        """Print on the console. A network repairs noise, so ``garbled`` only adds error lines."""
        for fault in self.field.faults.active("garbled"):
            if 100 * self._random.random() < fault.numbers[0]:
                text = f"**** TXSPI try to communicate with spi not ready\n{text}"
        self._write(self._program.shell if self._program else None, text)

    @property
    def _programs(self) -> list[_Program]:
        runs_own = self.has_fault("own-program") and not self._own_program_was_ended
        return [_Program(412, None, set())] * runs_own + [*filter(None, [self._program])]

    def _close_project(self) -> None:
        if self._project:
            self._project.db.close()
        self._project = self._task = None

    def _end_program(self) -> None:
        self.abandon()
        self._close_project()
        self._print(f"\n{PROMPT}")
        self._program, self.is_measuring, self.settings = None, False, dict(DEFAULTS)

    def logged_in(self, shell: "Session") -> None:
        self._write(shell, PROMPT)

    def hung_up(self, shell: "Session") -> None:
        if self._program and self._program.shell is shell:
            self._program.shell = None
            if self.has_fault("ends-with-link"):
                self._end_program()

    def run(self, command: str) -> tuple[int, str]:
        """Return the exit status and the output of one of the few commands that are known."""
        self.lines.append(command)
        programs = self._programs
        if command == "pidof terrameter":
            return int(not programs), " ".join(str(each.id) for each in programs)
        if command == "killall terrameter":
            self._own_program_was_ended |= self.has_fault("own-program")
            self._end_program()
            return (0, "") if programs else (1, "killall: terrameter: no process killed\n")
        if found := re.fullmatch(r"grep -l (\w+) (/proc/(\d+)/environ)", command):
            is_set = any(str(p.id) == found[3] and found[1] in p.environment for p in programs)
            return (0, f"{found[2]}\n") if is_set else (1, "")
        return 127, f"sh: {command.partition(' ')[0]}: command not found\n"

    def typed(self, shell: "Session", line: str) -> None:
        if self.has_fault("silence"):
            return
        self._write(shell, f"{line}\n")
        if self._program and self._program.shell is shell:
            self.lines.append(line)
            handle = getattr(self, f"_on_{line[:1]}", None)
            unknown = (
                f"*** Unknown Command ({line[:1]})\n    Type ? for a list of known commands.\n"
            )
            reply = handle(*line[1:].split()) if handle else unknown
            self._print(f"{reply}\n>")
        elif line == "terrameter" and not self._program:
            self.lines.append(line)
            self._program = _Program(next(self._ids), shell, set(shell.environment))
            self.after(LAUNCH_SECONDS, lambda: self._print(f"{BANNER}\n>"))
        elif line.startswith("export "):
            self.lines.append(line)
            shell.environment |= set(re.findall(r"(\w+)=", line))
            self._write(shell, PROMPT)
        else:
            self._write(shell, (self.run(line)[1] if line.strip() else "") + PROMPT)

    def _on_g(self, *words: str) -> str:
        return f"measure\t{self.is_measuring:d}\n" if words == ("measure",) else ""

    def _on_s(self, *_: str) -> str:
        return ""

    def _on_Q(self, *_: str) -> str:  # noqa: N802
        self._print("## User requested to quit the application ##\n")
        self._end_program()
        return ""

    def _on_P(self, name: str = "Project", *_: str) -> str:  # noqa: N802
        if self.is_measuring or not re.fullmatch(NAME, name):
            return "Failed to create new project!\n"
        self._close_project()
        folders = (self.path(f"{PROJECTS}/{name}{n or ''}") for n in count())
        self._project = Project(folder := next(each for each in folders if not each.exists()))
        return f"Create a new Project\nCreated project: {folder.name}\n"

    def _xml(self, name: str) -> Element:
        path = self.path(name)
        return parse_xml(decode(read_bytes(path), path))

    def _on_T(self, *words: str) -> str:  # noqa: N802
        """Create a task. As on the meter, files that cannot be read still make one."""
        if len(words) < 9 or not self._project or self.is_measuring:
            return " Too few arguments\n"
        self._task, problem, spacing = None, "Load spread exception\n", [1.0] * 3
        with suppress(*_MISTAKES):
            spacing, electrodes = [*map(float, words[3:6])], self._xml(words[1]).iter("Electrode")
            ids = {
                int(each.findtext("Id", "")): [float(each.findtext(a, "0")) for a in "XYZ"]
                for each in electrodes
            }
            numbers, self._places = (
                {id_: n for n, id_ in enumerate(ids, 1)},
                np.array([*ids.values()]),
            )
            problem = "XML Protocol file exception\n"
            rows = [
                [numbers[int(id_)] for id_ in f"{each.findtext('Tx')} {rx.text}".split()]
                for each in self._xml(words[2]).iter("Measure")
                for rx in each.iter("Rx")
            ]
            distinct = np.reshape([*dict.fromkeys(map(tuple, rows))], (-1, 4))
            if len(distinct) and measurable(distinct).all() and not self.has_fault("unreadable"):
                self._task, problem = Protocol("task", self._true_points(spacing), distinct), ""
        self._project.add_task(words[0], spacing)
        return f"{problem}Task ArrayCode 11\nCreated task (ID = {self._project.task})\n"

    def _true_points(self, spacing: list[float]) -> FloatArray:
        """Return the electrodes in metres: the simulator's own, if the spread stands for those."""
        if self.protocol and np.array_equal(whole_places(self.protocol.points)[0], self._places):
            return self.protocol.points
        return np.asarray(self._places * spacing)

    def _on_w(self, name: str = "", *_: str) -> str:
        try:
            settings = DEFAULTS | {each.tag: each.text or "" for each in self._xml(name)}
            numbers = [float(word) for key in DEFAULTS for word in settings[key].split() or [""]]
            if not all(0 <= number < 1e4 for number in numbers):
                raise ValueError
        except _MISTAKES:
            return "Read settings error: the file cannot be read\n"
        self.settings = settings
        return f"Read settings from file: {name} 0\n"

    def _on_S(self, *_: str) -> str:  # noqa: N802
        if not (self._project and (task := self._task)) or self.is_measuring:
            return "Failed to create a station\n"
        self.field.lay_out(task)
        places = self._places[task.quadrupoles - 1].reshape(-1, 12).tolist()
        self._points = self._project.add_station(places)
        self._to_measure = deque(injections(task.quadrupoles.tolist(), CHANNELS, "shared-current"))
        where = "Use station index=1 of 1 PositionNow=0;0;0 Rollalong=0;0;0"
        return (
            f"Create a new Station\n{where}\nCreated new station (ID = {self._project.station})\n"
        )

    def _on_m(self, *_: str) -> str:
        if self.is_measuring:
            self._stopping = not (self._stopping or self.has_fault("stuck-on"))
            return ""
        if not (self._task and (project := self._project) and project.station):
            return "No station\n"
        self.is_measuring, self.transmitting, self._stopping = True, True, False
        project.set(self.settings)
        project.log(f"Measuring Started. ({len(self._points)} data points requested.)")
        self.after(TEST_SECONDS, self._test_electrodes)
        ids = f"TaskId={project.task} StationID={project.station}"
        return f"Starting measuring process (continue)..\nStart measure {ids}\n"

    def _test_electrodes(self) -> None:
        assert self._project is not None
        assert self._task is not None
        ohms = {number: self.field.contact(number) for number in self._task.survey.used.tolist()}
        self._project.add_tests((self._places[n - 1].tolist(), ohm) for n, ohm in ohms.items())
        self._excluded = {number for number, ohm in ohms.items() if ohm > CONTACT_LIMIT}
        self._print(f"{'=' * 21} Electrode test start\nMeasuring running!\n")
        self._print("* Command parameters out of range *\n" * 3)
        self._go_on()

    def _setting(self, name: str) -> float:
        return float(self.settings[name].split()[0])

    def _go_on(self) -> None:
        """Begin the next injection, or end the run."""
        assert self._project is not None
        if self._to_measure and not (self._stopping or self.field.battery_is_flat):
            pulse = self._setting("Acq_DelaySec") + self._setting("Acq_TimeSec")
            self.after(2 * pulse * (self._setting("StackLimitsHigh") + 1), self._inject)
            return
        early = "Battery low" if self.field.battery_is_flat else "Measuring stopped"
        self._project.log(early if self._to_measure else "Measuring done")
        self.is_measuring = self.transmitting = False
        self._print("Measuring stopped!\n")

    def _reading(self, task: Protocol, row: int) -> dict[str, float]:
        limits = map(self._setting, ("CurrentLimitHighAmpere", "VoltageLimitHighVolt"))
        values = self.field.measure(quadrupole := task.quadrupoles[row].tolist(), row, *limits)
        if self._setting("MeasureMode") == IP_MODE:
            edges = np.cumsum([*map(float, self.settings["IP_WindowSecList"].split())])
            values |= self.field.decay(quadrupole, values, (edges[1:] + edges[:-1]) / 2)
        if "resistance" in values and not values.get("current"):
            amperes = self._setting("CurrentLimitHighAmpere")
            values |= {"current": amperes, "voltage": amperes * values["resistance"]}
        if values.get("current") and "voltage" in values:
            values.setdefault("resistance", values["voltage"] / values["current"])
        rho = values.get("resistance", math.nan) * float(task.survey.k[row])
        return values | ({"apparent_resistivity": rho} if math.isfinite(rho) else {})

    def _inject(self) -> None:
        assert self._project is not None
        assert self._task is not None
        quadrupoles, rows = self._task.quadrupoles, self._to_measure.popleft()
        if usable := [row for row in rows if self._excluded.isdisjoint(quadrupoles[row].tolist())]:
            self.injections += 1
            readings = {self._points[row]: self._reading(self._task, row) for row in usable}
            self._print("AddDPV\n" * self._project.add_injection(readings, self.field.battery))
        self._go_on()
