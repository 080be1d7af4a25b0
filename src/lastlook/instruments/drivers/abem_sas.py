"""ABEM Terrameter SAS 1000 / 4000, by the remote commands in the maker's manual.

The manual leaves the form of replies partly open, so they are read leniently.
"""

import math
import re
import time
from collections.abc import Callable

from lastlook.errors import InputError, LinkError
from lastlook.instruments.drivers.base import MOST_TRIES, NUMBER, Identity, ManualDriver, Reading
from lastlook.instruments.profile import IP_DELAY, Settings

TRIES = 3
TIMEOUT = 1.0
QUIET = 0.3
"""Seconds of silence that end a reply, since the manual gives no line end for queries."""
TEST_SECONDS = 10.0
STACKING_LIMIT = 1
"""Per cent of scatter at which the meter stops stacking."""
IP_WINDOWS = 10
ERRORS = {
    1: "the current loop's resistance is too high",
    2: "internal error",
    3: "the least current was not reached",
    4: "the resistance from A to B rose during the reading",
    5: "the resistance from A to B fell during the reading",
    6: "overheated",
    8: "A/D fault",
    9: "A/D fault",
    12: "the battery sagged",
    22: "transmitter fault",
    31: "negative resistance",
    32: "invalid current",
}
_STARTED, _END = re.compile(rb"#"), re.compile(rb"[;\r\n]")
_VALUES = re.compile(rf"(?:[A-Z]{{3}} *)?({NUMBER}(?: *, *{NUMBER})*)!?")
_FIELD = rf"(?:{NUMBER}|[-+]?(?i:nan|inf))"
_RECORD = re.compile(rf"CH *1[\s:,=]*({_FIELD}(?: *, *{_FIELD}){{3,}})")
_ERROR = re.compile(r"(?:[A-Za-z]+[ :=]*)?(\d{1,2})(?:\s+[A-Za-z].*)?")


def _numbers(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def _on_time(settings: Settings) -> float:
    """Return the seconds of an IP pulse, and of the pause after it: at least 1, in halves."""
    return max(1.0, math.ceil(2 * (settings.pulse or 0) - 1e-6) / 2)


def _ip_values(milliseconds: list[float], window: float) -> dict[str, float]:
    """Return the windows and their mean in mV/V. Each value is taken as its window's integral."""
    if not window or len(milliseconds) != IP_WINDOWS:
        return {}
    windows = {f"ip_{i}": value / window for i, value in enumerate(milliseconds, 1)}
    return {"ip": sum(windows.values()) / IP_WINDOWS, **windows}


def _reading(step: int, reply: str, window: float = 0.0) -> Reading | None:
    """Return the reading or the error that a reply to TRG states, or None if it is unreadable."""
    if record := _RECORD.fullmatch(reply):
        milliamps, volts, scatter = _numbers(record[1])[:3]
        values = {"current": milliamps / 1e3, "voltage": volts, "stacking_error": scatter / 100}
        values |= _ip_values(_numbers(record[1])[4::2], window)
        if 0 < abs(milliamps) < math.inf:
            values["resistance"] = volts / values["current"]
        return Reading(step, {name: x for name, x in values.items() if math.isfinite(x)})
    if "CH" not in reply and (error := _ERROR.fullmatch(reply)):
        meaning = ERRORS.get(int(error[1]), "see the manual")
        return Reading(step, {}, f"error {error[1]}: {meaning}")
    return None


class AbemSas(ManualDriver):
    """Drives a Terrameter SAS. TST tests the current, TRG measures, and OPM 0 switches off."""

    ABILITIES = frozenset({"measure", "contact-test"})
    SETTINGS = frozenset({"current", "pulse", "delay", "stacks", "mains"})
    IP_SETTINGS = frozenset({"ip", "ip_delay"})
    _window = 0.0
    """The seconds of each IP window, or 0 without IP."""
    _longest_reading = 60.0
    """The seconds that a reading may take with the present settings."""
    _busy = False
    """True if a measurement may be under way, which delays the next command."""

    @staticmethod
    def check_settings(settings: Settings) -> None:
        for value, step, least, most, rule in (
            (settings.current, 1e-3, 1, 1000, "the current is a whole number from 1 to 1000 mA"),
            (settings.pulse, 0.1, 1, 40, "the pulse is 0.1 to 4 s, in tenths"),
            (settings.delay, 0.1, 0, 40, "the delay is 0 to 4 s, in tenths"),
        ):
            steps = (value or 0) / step
            if not least <= round(steps) <= most or abs(steps - round(steps)) > 1e-6:
                raise InputError(f"on a SAS {rule}")
        if settings.ip and not 0.01 <= (settings.ip_delay or IP_DELAY) <= _on_time(settings) / 2:
            raise InputError("on a SAS the IP delay is from 0.01 s to half of the pulse")

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        if settings.ip:
            return 4 * _on_time(settings) * (settings.stacks or 1)
        return 4 * ((settings.delay or 0) + (settings.pulse or 0)) * (settings.stacks or 1)

    def _send(self, command: str) -> bool:
        """Send a command, and return True if the meter acknowledges it with #.

        The meter first finishes a measurement that is under way.
        """
        self.link.discard()
        self.link.send(f"{command}!".encode())
        wait, self._busy = self._longest_reading if self._busy else TIMEOUT, False
        return self.link.read_until(_STARTED, wait) is not None

    def _read_reply(self, timeout: float) -> str:
        """Return the next line that is not blank, or an empty string after a time-out."""
        for _ in range(4):
            line = self.link.read_until(_END, timeout, QUIET)
            if line is None or line.strip():
                return (line or b"").decode("latin-1").strip()
        return ""

    def query(self, command: str, timeout: float = TIMEOUT) -> list[float] | None:
        """Send a command, and return the numbers in its reply, or None if it is unreadable."""
        found = _VALUES.fullmatch(self._read_reply(timeout)) if self._send(command) else None
        return _numbers(found[1]) if found else None

    def _set(self, command: str, *values: float) -> None:
        """Send a setting and read it back, because nothing on this link has a checksum."""
        for _ in range(TRIES):
            accepted = self._send(f"{command} {','.join(f'{value:g}' for value in values)}")
            stored = (self.query(command) if accepted else None) or []
            if len(stored) == len(values) and all(map(math.isclose, stored, values)):
                return
        raise LinkError(f"{self.link.port}: the meter does not confirm {command}")

    def identify(self) -> Identity:
        for _ in range(TRIES):
            if self.query("OPM") in ([0], [1], [2], [3]):
                return Identity("Terrameter SAS")
        raise LinkError(f"{self.link.port}: no valid reply to OPM")

    def configure(self, settings: Settings) -> None:
        given = settings.given()
        times = round(given["delay"], 1), round(given["pulse"], 1)
        self._set("STR", round(1000 * given["current"]), 0, given["mains"], *times)
        self._window = 0.0
        if settings.ip:
            on_time, delay = _on_time(settings), round(settings.ip_delay or IP_DELAY, 2)
            periods = int((on_time - delay) * given["mains"] / IP_WINDOWS)
            amounts = round(1000 * given["current"]), 0, given["mains"], on_time, delay
            self._set("STI", *amounts, periods, 1, IP_WINDOWS)
            self._window = periods / given["mains"]
        self._set("SAS", min(2, given["stacks"]), given["stacks"], STACKING_LIMIT, 0)
        # The manual's own example takes a third longer than its formula.
        self._longest_reading = 2 * self.seconds_per_injection(settings) + 3

    def switch_off(self) -> None:
        self._set("OPM", 0)

    def current_flows(self) -> bool:
        """Inject once. If the reply is unreadable, the reading itself will show the contact."""
        self._set("OPM", 2)
        try:
            reached = self.query("TST", TEST_SECONDS)
        finally:
            self._busy = True  # The test may be under way, unless its result has come.
        self._busy = reached is None
        return reached is None or reached[0] > 0

    def _trigger(self) -> str:
        """Send TRG once. Return its result, or else the last text received before the time-out."""
        self.link.discard()
        self._busy = True
        self.link.send(b"TRG!")
        deadline, began, reply = time.monotonic() + self._longest_reading, False, ""
        # The manual states no time for the !, and the meter may measure even if that is lost.
        while (left := deadline - time.monotonic()) > 0:
            line = (self.link.read_until(_END, left, QUIET) or b"").decode("latin-1")
            if "!" in line and not began:
                deadline, began = time.monotonic() + self._longest_reading, True
            reply = line.rpartition("!")[2].strip("# \t") or reply
            if "," in reply or (began and _ERROR.fullmatch(reply)):
                break
        self._busy = False
        return reply

    def measure(self, step: int, stopped: Callable[[], bool] = bool) -> Reading | None:
        """Take one reading. It cannot be cut short, since no command for that is published."""
        self._set("OPM", 3 if self._window else 2)
        for _ in range(MOST_TRIES):
            if stopped():
                return None
            if not (reply := self._trigger()):
                raise LinkError(f"{self.link.port}: no reply to TRG")
            if reading := _reading(step, reply, self._window):
                return reading
        return Reading(step, {}, f"the meter answers {reply[:40]!r}, which is no reading")
