"""The questions for each meter that has a driver. None of them changes anything in the meter."""

import re
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lastlook.acquisition.doctor.examination import Examination, as_sentence
from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.formats.ert.vendors.terrameter_tables import tasks_in
from lastlook.formats.parsing.live_database import consistent_copy
from lastlook.instruments.drivers import terrameter_console as console
from lastlook.instruments.drivers.abem_sas import AbemSas
from lastlook.instruments.drivers.base import Driver
from lastlook.instruments.drivers.lippmann import OFF_VOLTAGE, Lippmann
from lastlook.instruments.drivers.ohmpi import OhmPi
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.drivers.open_ert import OpenErt
from lastlook.instruments.drivers.open_tdem import OpenTdem
from lastlook.instruments.drivers.terrameter_ls import TerrameterLs
from lastlook.verdict import not_run

SAS_SETTINGS = {"STR": 5, "STI": 8, "SAS": 4}
"""The settings that the driver reads back from a SAS, and the number of values in each."""
LOOK_EVERY = 1.0
"""Seconds between two looks at the projects of a Terrameter LS."""


def _identify(exam: Examination, driver: Driver) -> bool:
    """Ask the meter what it is, as a connection does. Return True if it is the right kind."""
    try:
        identity = driver.identify()
    except LinkError as error:
        heard = exam.heard
        if exam.profile.is_networked:
            answer = "The transcript has what came." if heard else "Nothing came."
            advice = [f"Check {exam.link.what_to_check()}."]
        else:
            answer = f"What came begins {heard[:40]!r}." if heard else "Nothing came."
            advice = exam.serial_advice()
        mode = questions_for(exam.profile.driver).mode
        exam.fails("identity", f"{as_sentence(error)} {answer}", *filter(None, [mode]), *advice)
        return False
    except InstrumentError as error:
        exam.fails("identity", as_sentence(error))
        return False
    exam.model = identity.model
    electrodes = f", with {identity.electrodes} electrodes" if identity.electrodes else ""
    exam.passes("identity", f"It answers as {identity.model}{electrodes}.")
    if (volts := driver.battery) is not None:
        least = driver.low_battery or exam.profile.transmitter.low_battery or 0
        exam.passes("battery", f"It reports {volts:.1f} V.")
        exam.advice += [f"Charge the battery: it is under {least:g} V."] if volts < least else []
    return True


def _any_meter(exam: Examination, driver: Driver) -> None:
    _identify(exam, driver)


def _open_ert(exam: Examination, driver: OpenErt) -> None:
    if not _identify(exam, driver):
        return
    memory = driver.memory
    # A state of a later version of the protocol is not RUNNING either, but may mean current.
    known = "EMPTY", "LOADING", "READY", "PAUSED", "STOPPED", "DONE", "TIMEOUT", "BATTERY"
    if memory.state in (*known, "RUNNING"):
        is_on = memory.state == "RUNNING"
        exam.found_transmitter("on" if is_on else "off", f"Its state is {memory.state}.")
    else:
        exam.fails("transmitter", f"Its state is {memory.state!r}, which open-ert does not have.")
    unsaved = max(memory.done - memory.saved, 0)
    exam.passes("memory", f"It holds {memory.count} steps, and {unsaved} unsaved readings.")


def _open_tdem(exam: Examination, driver: OpenTdem) -> None:
    if not _identify(exam, driver):
        return
    if driver.state == "IDLE":
        exam.found_transmitter("off", "Its state is IDLE.")
    elif driver.state == "BUSY":
        exam.found_transmitter("on", "Its state is BUSY: a sweep is under way.")
    else:
        exam.fails("transmitter", f"Its state is {driver.state!r}, which open-tdem does not have.")


def _abem_sas(exam: Examination, driver: AbemSas) -> None:
    is_known = _identify(exam, driver)
    if re.search(r"CH *\d", exam.heard):
        exam.found_transmitter("on", "It has just sent a reading.")
    elif is_known and driver.query("OPM") == [0]:
        exam.found_transmitter("off", "It reports that measuring is disabled.")
    elif is_known:
        detail = "It is not in a reading now, but does not report that measuring is disabled."
        exam.found_transmitter("unknown", detail)
    for command, count in SAS_SETTINGS.items() if is_known else ():
        if len(values := driver.query(command) or []) == count:
            exam.passes(f"setting {command}", f"It holds {', '.join(f'{x:g}' for x in values)}.")
        else:
            detail = f"The reply has {len(values)} readable numbers, and the manual gives {count}."
            exam.fails(f"setting {command}", detail)


def _lippmann(exam: Examination, driver: Lippmann) -> None:
    if not _identify(exam, driver):
        return
    with exam.step("transmitter", "Without N, only the meter's echo of T can confirm a stop."):
        volts = driver.ask_numbers("N")[0]
        detail = f"It reports {volts:g} V at its output."
        if abs(volts) > OFF_VOLTAGE:
            exam.found_transmitter("on", detail)
        else:  # Its small currents need less than that, and no stop has been sent.
            exam.found_transmitter("unknown", f"{detail} A small current would give that too.")


def _shows_current(line: bytes) -> bool:
    """Return True for an OhmPi's reading, contact resistance or power-up."""
    message = Message.parse(line)
    is_contact = message.topic == "data" and "rs" in message.entries
    return bool(message.quadrupole) or is_contact or message.supply_battery is not None


def _ohmpi(exam: Examination, driver: OhmPi) -> None:
    """Listen even if it does not answer: it serves no command during some kinds of run."""
    is_known = _identify(exam, driver)
    lines = [text.encode("latin-1") for text in exam.recorder.texts("receive")]
    if is_known and driver.has_new_software:
        exam.passes("software", "It answers as the software of late 2024 or later does.")
    elif is_known:
        exam.fails("software", "It refuses get_data, so its software is not known.")
    if any(map(_shows_current, lines)) or exam.listen(_shows_current):
        exam.found_transmitter("on", "It is publishing measurements.")
    elif is_known:
        detail = f"It cannot be asked. It has published no measurement in {exam.wait:g} s."
        exam.checks.append(not_run("transmitter", detail))


def _is_storing(exam: Examination, driver: TerrameterLs, projects: dict[str, int]) -> bool:
    """Return True if a project changes within the time of listening."""
    deadline = time.monotonic() + exam.wait
    while (left := deadline - time.monotonic()) > 0:
        exam.listen(lambda _: False, min(LOOK_EVERY, left))
        if driver.link.changed_at(console.PROJECTS, "project.db") != projects:
            return True
    return False


def _read_project(exam: Examination, driver: TerrameterLs, name: str) -> None:
    """Read a project. Of its content, the transcript gets only the definitions of the tables."""
    path = f"{console.PROJECTS}/{name}/project.db"
    data = consistent_copy(lambda ending, size: driver.link.read_file(path + ending, size))
    if not data:
        exam.checks.append(not_run("database", "No copy of its latest project could be made."))
        return
    with suppress(sqlite3.Error), closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data[:18] + b"\1\1" + data[20:])  # A copy has no write-ahead log.
        rows = database.execute("SELECT sql FROM sqlite_master WHERE type = 'table'")
        exam.recorder.note("tables", [str(sql) for (sql,) in rows])
    try:
        readings = sum(len(task.readings) for task in tasks_in(data, Path("project.db")))
    except InputError as error:
        exam.fails("database", f"Its latest project cannot be read: {as_sentence(error.cause)}")
    else:
        exam.passes("database", f"Its latest project is readable, with {readings} readings.")


def _terrameter_ls(exam: Examination, driver: TerrameterLs) -> None:
    if not _identify(exam, driver):
        return
    projects, program = None, driver.console.program()
    is_storing = False
    with exam.step("projects", "Check that the meter's memory card is in."):
        projects = driver.link.changed_at(console.PROJECTS, "project.db")
        is_storing = program == "other" and _is_storing(exam, driver, projects)
        exam.passes("projects", f"It has {len(projects)} in {console.PROJECTS}.")
    if is_storing:
        exam.found_transmitter("on", "A project is growing, so it is measuring.")
    elif program == "ours":
        exam.found_transmitter("on", "A program that lastlook started runs, and may be measuring.")
    else:
        runs = f"Its own program runs, and stored nothing in {exam.wait:g} s."
        detail = runs if program == "other" and projects is not None else "It cannot be asked."
        detail = "No measuring program runs." if program == "none" else detail
        exam.checks.append(not_run("transmitter", f"{detail} Look at its screen."))
    with exam.step("folders"):
        for file in (console.PROTOCOL_FILE, console.SETTINGS_FILE):
            driver.link.changed_at(file.rpartition("/")[0], "project.db")
        exam.passes("folders", "It has the folders for protocols and settings.")
    if projects:
        with exam.step("database"):
            _read_project(exam, driver, max(projects, key=lambda name: projects[name]))
    exam.checks.append(not_run("console", "To reach it, the meter's own program must be ended."))


@dataclass(frozen=True)
class Questions:
    """How one kind of meter is examined."""

    ask: Callable[[Examination, Any], None]
    allowed: str | None
    """The pattern of all that may be sent."""
    mode: str = ""
    """What must be set on the meter before it answers."""


_OPEN_PROTOCOL = r"\$\d+ (?:ID|STATUS)\*[0-9A-F]{4}\n"
_QUESTIONS = {
    "open-ert": Questions(_open_ert, _OPEN_PROTOCOL),
    "open-tdem": Questions(_open_tdem, _OPEN_PROTOCOL),
    "abem-sas": Questions(
        _abem_sas,
        f"(?:OPM|{'|'.join(SAS_SETTINGS)})!",
        "A SAS must be set to remote control, and does not answer during a reading.",
    ),
    "lippmann": Questions(_lippmann, "[vwON]", "Choose Remote in the meter's menu."),
    "ohmpi": Questions(_ohmpi, r'\{"cmd_id": "[\w.-]+", "cmd": "get_data", .*'),
    "terrameter-ls": Questions(
        _terrameter_ls, rf"pidof terrameter|grep -l {console.MARK} /proc/[0-9]+/environ"
    ),
}


def questions_for(driver: str | None) -> Questions:
    """Return the questions for a driver. One that has none listed only identifies its meter."""
    return _QUESTIONS.get(driver or "", Questions(_any_meter, None))
