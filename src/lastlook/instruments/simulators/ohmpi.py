"""An OhmPi as its broker sees it. Each line that it sends is a topic's last word and a message.

It behaves as the software of late 2024 with an adjustable supply, unless a fault says otherwise.
"""

import io
import json
import math
import re
import time
import zipfile
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from lastlook.errors import InputError
from lastlook.instruments.drivers.ohmpi import OVERHEAD
from lastlook.instruments.drivers.ohmpi_files import day_of
from lastlook.instruments.simulators.broker import Brokered
from lastlook.instruments.simulators.device import Device
from lastlook.instruments.simulators.field import FULL_BATTERY
from lastlook.protocols.protocol import Protocol, even_line

ELECTRODES = 256
POWER_UP_SECONDS, CONTACT_SECONDS = 4.0, 0.4
SUPPLY_VOLTAGE, SUPPLY_CURRENT, SUPPLY_TRIP = 50.99, 0.05, 0.06
"""The supply's highest voltage, its default limit in amperes, and the current that trips it."""
BATTERY_WARNING = 11.8
ARGUMENTS_OF_2023 = {"nb_stack", "injection_duration", "tx_volt", "strategy", "autogain"}


class OhmPiMeter(Device):
    """Simulates an OhmPi. Its electrodes are those of ``protocol``, or else 1 m apart.

    ``transmitting`` is true while relays connect the powered transmitter to electrodes.
    """

    def _set_up(self) -> None:
        self.settings: dict[str, Any] = {"strategy": "constant", "vab_init": 5.0, "vab_req": 5.0}
        """The meter's stored settings, which apply wherever a start gives no value."""
        self.relays: list[int] = []
        """The electrodes whose relays are closed."""
        self.power_ups = 0
        self.applied: list[tuple[float, float]] = []
        """The volts and amperes of each reading."""
        self._sequence: list[list[int]] = []
        self._to_measure: deque[tuple[int, list[int]]] = deque()
        self._given: dict[str, Any] = {}
        self._stopping = False
        self._commands: deque[bytes] = deque()
        self._when_done: Callable[[], None] | None = None
        """Ends the command that waits for the work under way. No other is served until then."""
        self.files: dict[str, str] = {}
        """The text of each file in the meter's folder, by name."""
        self._file, self._named_at, self._archive = "", datetime.min, b""
        if self.protocol and self.field.is_recording:
            # As if it had just measured the survey, so that there is something to download.
            self._name_file()
            for row, quadrupole in enumerate(self.protocol.quadrupoles.tolist()):
                self._store(self._measure(row, quadrupole))
            self.field.faults.taken, self.applied = 0, []

    def open_port(self, use_socket: bool) -> Brokered:
        return Brokered(
            lambda: b"" if self.has_fault("no-archive") else self._archive,
            self.has_fault("tls", "expired-certificate"),
            self.has_fault("expired-certificate"),
        )

    def _name_file(self) -> None:
        """Name the file of a new start. Starts are a second apart, however fast this runs."""
        self._named_at = max(datetime.now(), self._named_at + timedelta(seconds=1))
        self._file = f"measurements_{self._named_at:%Y%m%dT%H%M%S}.csv"

    def _store(self, reading: dict[str, Any]) -> None:
        row = {"time": datetime.now().isoformat(), **reading}
        text = self.files.get(self._file, ",".join(row) + "\r\n")
        self.files[self._file] = text + ",".join(map(str, row.values())) + "\r\n"

    def _on_download_data(self, start_date: str = "", end_date: str = "", **_: Any) -> None:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, text in self.files.items():
                if not start_date or start_date <= day_of(name) <= end_date:
                    archive.writestr(name, text)
        self._archive = packed.getvalue()
        self._log("data", "INFO", json.dumps({"download": "ready"}))

    @property
    def _is_old(self) -> bool:
        return self.has_fault("old-software", "beta-software")

    def _garble(self, data: bytes) -> bytes:
        """Return the message whole or not at all, as a network does."""
        faults = self.field.faults.active("garbled")
        lost = any(100 * self._random.random() < each.numbers[0] for each in faults)
        return b"" if lost else data

    def _log(self, topic: str, level: str, text: object) -> None:
        stamp = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
        self.send(f"{topic} {stamp} | 1 | {level}: {text}\n".encode())

    def _receive(self, data: bytes) -> None:
        self._commands.extend(data.splitlines())
        self._run_commands()

    def _run_commands(self) -> None:
        """Run the queued commands in order, until one has to wait for work under way."""
        while self._commands and self._when_done is None:
            name, arguments = "?", dict[str, Any]()
            try:
                message = json.loads(self._commands.popleft())
                name, arguments = message["cmd"], message.get("kwargs") or {}
                getattr(self, f"_on_{name}")(**arguments)
            except (ValueError, TypeError, LookupError, AttributeError, InputError) as error:
                self._log("exec", "ERROR", f"Unable to execute {name}({arguments}): {error}")

    def _finish(self) -> None:
        """End the work under way, and serve the commands that waited for it."""
        when_done, self._when_done = self._when_done, None
        if when_done:
            when_done()
        self._run_commands()

    def _connect(self, electrodes: list[int]) -> None:
        self.relays, self.transmitting = electrodes, bool(electrodes)

    def _power_up(self, then: Callable[[], None]) -> None:
        """Power the supply up, and then call ``then``."""
        if self.busy:
            raise InputError("two injections at once would harm a real one")

        def powered() -> None:
            volts = self.field.battery
            level = "WARNING" if volts < BATTERY_WARNING else "INFO"
            self._log("exec", level, f"TX Battery voltage from DPH5005 = {volts:.2f} V")
            then()

        if self.has_fault("battery-supply"):
            self.after(0, then)
        else:
            self.power_ups += 1
            self.after(POWER_UP_SECONDS, powered)

    def _on_get_data(self, cmd_id: str = "unknown", survey_names: Sequence[str] = ()) -> None:
        """List the files of readings. Of the real reply's rounded columns, only A's is given."""
        data = {
            name[:-4]: {"a": [row.split(",")[:2][-1] for row in text.splitlines()[1:]]}
            for name, text in self.files.items()
            if re.search(r"(?<!_rs|_fw)\.csv$", name) and name[:-4] not in survey_names
        }
        status = {} if self._is_old else {"status": "getting data...done"}
        self._log("data", "INFO", json.dumps({"cmd_id": cmd_id, **status, "data": data}))
        self._report(cmd_id)

    def _report(self, cmd_id: str | None) -> None:
        report = {"cmd_id": cmd_id, "status": True if self.has_fault("old-software") else "idle"}
        self._log("exec", "DEBUG", f"Execution report: {json.dumps(report)}")

    def _on_set_sequence(self, sequence: list[list[int]], **_: Any) -> None:
        self._sequence = np.reshape(sequence, (-1, 4)).astype(int).tolist()

    def _on_reset_mux(self, cmd_id: str | None = None) -> None:
        self._connect([])

    def _on_interrupt(self, cmd_id: str | None = None) -> None:
        def answer() -> None:
            if not self._is_old:
                self._log("data", "INFO", json.dumps({"cmd_id": cmd_id, "status": "idle"}))
            self._report(cmd_id)

        self._stopping = True
        if self.busy:
            self._when_done = answer
        else:
            answer()

    def _on_rs_check(self, couple: list[int] | None = None, **_: Any) -> None:
        if couple and self.has_fault("old-software"):
            raise TypeError("rs_check() got an unexpected keyword argument 'couple'")
        electrodes = couple or np.unique(self._sequence).tolist() or [1, 2]
        self._power_up(lambda: self._test_pairs(electrodes))
        self._when_done = lambda: self._connect([])

    def _test_pairs(self, electrodes: list[int]) -> None:
        def report() -> None:
            kilohm = round(self.field.loop_resistance(electrodes) / 1e3, 3)
            answer = {"rsdata": {"A": electrodes[0], "B": electrodes[1], "rs": kilohm}}
            self._log("data", "INFO", "???" if self.has_fault("unreadable") else json.dumps(answer))
            self._test_pairs(electrodes[1:])

        if len(electrodes) < 2:
            self._finish()
        else:
            self._connect(electrodes[:2])
            self.injections += 1
            self.after(CONTACT_SECONDS, report)

    def _on_run_sequence_async(self, cmd_id: str | None = None, **given: Any) -> None:
        self._power_up(self._begin)
        self._given = given
        steps = [quadrupole for quadrupole in self._sequence if max(quadrupole) <= ELECTRODES]
        self._to_measure = deque(enumerate(steps))
        if steps:
            highest = int(np.max(steps))
            points = even_line(highest, 1.0)
            if self.protocol and highest <= len(self.protocol.points):
                points = self.protocol.points
            self.field.lay_out(Protocol("meter", points, np.array(steps)))

    def _begin(self) -> None:
        self._stopping = False  # As in the real one, this overwrites a stop during the power-up.
        self._name_file()
        self._inject()

    def _limits(self) -> tuple[float, float]:
        """Return the highest current in amperes, and voltage, that the next reading may use."""
        if self.has_fault("battery-supply"):
            return math.inf, FULL_BATTERY
        given = self.settings | self._given
        if given["strategy"] == "full_constant":
            return SUPPLY_TRIP, min(given["vab_init"], SUPPLY_VOLTAGE)
        wanted = {"vmax": math.inf, "vmin": given["vab_init"], "constant": given["vab_req"]}
        volts = given.get("tx_volt", 5.0) if self._is_old else wanted[given["strategy"]]
        amperes = min(given.get("iab_max", SUPPLY_CURRENT), SUPPLY_TRIP)
        return amperes, min(volts, given.get("vab_max", math.inf), SUPPLY_VOLTAGE)

    def _thread_dies(self) -> bool:
        """Return True if the real meter's measuring thread would crash with these arguments."""
        strategy = (self.settings | self._given)["strategy"]
        return (
            self.has_fault("crash")
            or strategy not in ("constant", "full_constant", "vmax", "vmin")
            or (self.has_fault("old-software") and not self._given.keys() <= ARGUMENTS_OF_2023)
        )

    def _inject(self) -> None:
        self._connect([])
        if self._stopping or not self._to_measure or self.field.battery_is_flat:
            self._finish()
            return
        self._connect(self._to_measure[0][1])
        if self._thread_dies():  # Nothing is published, and the relays stay closed.
            self._finish()
            return
        self.injections += 1
        pulses = 4 * self._given.get("injection_duration", 0.2) * self._given.get("nb_stack", 1)
        self.after(pulses + OVERHEAD, self._read)

    def _measure(self, row: int, quadrupole: list[int]) -> dict[str, Any]:
        """Return a reading by the meter's names, with all its digits."""
        most_current, most_voltage = self._limits()
        values = self.field.measure(quadrupole, row, most_current, most_voltage)
        recorded = values.get("current", 0.01 if "resistance" in values else 0.0)
        voltage = values.get("voltage", recorded * values.get("resistance", math.nan))
        resistance = voltage / recorded if recorded else math.nan
        current = min(recorded, most_current)  # A replayed reading may have had more.
        loop = values.get("contact_resistance", math.nan)
        volts = min(most_voltage, current * loop)
        self.applied.append((volts, current))
        numbers = {
            "Vmn [mV]": 1e3 * (resistance * current if current < recorded else voltage),
            "I [mA]": 1e3 * current,
            "R [Ohm]": resistance,
            "R_std [%]": 100 * values.get("stacking_error", math.nan),
            "Ps [mV]": 1e3 * values.get("self_potential", math.nan),
            "Tx [V]": volts,
            "R_ab [kOhm]": loop / 1e3,
        }
        electrodes = [0] * 4 if self.has_fault("no-multiplexer") else quadrupole
        return dict(zip("ABMN", map(str, electrodes), strict=True)) | numbers

    def _read(self) -> None:
        self._store(whole := self._measure(*self._to_measure.popleft()))
        reading = {name: x if name in "ABMN" else round(x, 3) for name, x in whole.items()}
        self._log("data", "INFO", "???" if self.has_fault("unreadable") else reading)
        self._inject()
