"""Lippmann 4point light 10W, by the one-letter commands that a public third-party driver uses.

Only some commands are known to be answered, so the others' replies are waited for but not needed.
"""

import math
import re
import statistics
import time
from collections.abc import Callable, Mapping

from lastlook.errors import InputError, LinkError
from lastlook.instruments.drivers.base import NUMBER, Identity, ManualDriver, Reading
from lastlook.instruments.profile import Settings, format_setting

FREQUENCIES = dict(zip("abcdefgh", (0.26, 0.52, 1.04, 2.08, 4.16, 8.33, 12.5, 25), strict=True))
"""Hertz, by the letter that selects it."""
CURRENTS = dict(zip("mnopqrst", (1e-6, 1e-5, 1e-4, 1e-3, 5e-3, 0.015, 0.05, 0.1), strict=True))
"""Amperes, by the letter that selects it."""
TRIES = 3
TIMEOUT = 2.0
PAUSE = 0.5
"""Seconds after a set-up command."""
OFF_VOLTAGE = 2.0
"""Volts at the output up to which the transmitter counts as off. This is our own figure."""
LOW_CELLS = 4.4
"""Volts under which its own four cells are low: 1.1 V each, near the end of a NiMH cell."""
_END = re.compile(rb"\r")


class _NoNumberError(LinkError):
    """The meter answers each time, but not with numbers."""

    def __init__(self, port: str, letter: str, reply: str) -> None:
        self.reply = reply[:40]
        super().__init__(f"{port}: the reply to {letter} is no number, but {self.reply!r}")


def _numbers(letter: str, reply: str, count: int = 1) -> list[float]:
    """Return the ``count`` numbers in a reply to ``letter``, or none if it has another form."""
    form = rf"{letter}?\s*" + r"\s+".join([f"({NUMBER})"] * count) + r"\s*(?:m?V)?"
    found = re.fullmatch(form, reply)
    return [float(word) for word in found.groups()] if found else []


def _letter(steps: Mapping[str, float], name: str, value: float | None) -> str:
    """Return the letter that selects a setting's value. Raises ``InputError`` if none does."""
    for letter, step in steps.items():
        if math.isclose(step, value or 0, rel_tol=1e-3):
            return letter
    choices = ", ".join(format_setting(name, step) for step in steps.values())
    raise InputError(f"the {name} of a 4point light is one of {choices}")


class Lippmann(ManualDriver):
    """Drives a 4point light. S switches the current on, M measures, and T switches it off."""

    ABILITIES = frozenset({"measure"})
    SETTINGS = frozenset({"current", "frequency", "stacks"})
    IP_SETTINGS = frozenset({"ip"})
    """It always gives the phase, so this only says that the crew needs it."""
    _settings: dict[str, float]
    _answers_t = _answers_n = False
    """True once this meter has replied to T, and to N."""

    @staticmethod
    def check_settings(settings: Settings) -> None:
        _letter(CURRENTS, "current", settings.current)
        _letter(FREQUENCIES, "frequency", settings.frequency)

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return 1 + (settings.stacks or 1) / (settings.frequency or 1)

    def _send(self, letter: str, timeout: float = PAUSE) -> str:
        """Send a command, and return its reply, which is empty if none comes in time."""
        self.link.discard()
        self.link.send(letter.encode())
        return (self.link.read_until(_END, timeout) or b"").decode("latin-1").strip()

    def ask_numbers(self, letter: str, count: int = 1, timeout: float = TIMEOUT) -> list[float]:
        """Repeat a command until its reply has ``count`` numbers, or raise ``LinkError``."""
        deadline = time.monotonic() + (TRIES - 0.5) * timeout
        for _ in range(3 * TRIES):
            if numbers := _numbers(letter, reply := self._send(letter, timeout), count):
                return numbers
            if time.monotonic() > deadline:
                break
        if reply:
            raise _NoNumberError(self.link.port, letter, reply)
        raise LinkError(f"{self.link.port}: no valid reply to {letter}")

    def _read_supplies(self) -> None:
        """Read the voltages of the external supply and the cells. The meter uses the higher."""
        try:
            external = self.ask_numbers("w")[0]
        except _NoNumberError:  # What it says when there is no external supply is not known.
            external = 0.0
        cells = self.ask_numbers("O")[0]
        self.battery = max(external, cells)
        self.low_battery = LOW_CELLS if cells > external else None

    def identify(self) -> Identity:
        version = self._send("v", TIMEOUT).removeprefix("v").strip()
        self._read_supplies()
        return Identity(f"4point light {version[:40]}".strip())

    def configure(self, settings: Settings) -> None:
        frequency = _letter(FREQUENCIES, "frequency", settings.frequency)
        for letter in (frequency, _letter(CURRENTS, "current", settings.current)):
            ready = time.monotonic() + PAUSE
            self._send(letter)
            time.sleep(max(0, ready - time.monotonic()))
        self._settings = settings.given()

    def switch_off(self) -> None:
        """Send T twice, and confirm it by the output voltage, or else by both echoes.

        Neither reply is documented. One that this meter has given before is required from then
        on, because damage on the line could have hidden a T or made an S.
        """
        deadline = time.monotonic() + 2 * TIMEOUT
        while time.monotonic() < deadline:
            echoes = [self._send("T").startswith("T") for _ in range(2)]
            volts = _numbers("N", self._send("N", TIMEOUT))
            self._answers_t |= any(echoes)
            self._answers_n |= bool(volts)
            if volts:
                if abs(volts[0]) <= OFF_VOLTAGE and (all(echoes) or not self._answers_t):
                    return
            elif all(echoes) and not self._answers_n:
                return
        raise LinkError(f"{self.link.port}: the meter does not confirm T")

    def measure(self, step: int, stopped: Callable[[], bool] = bool) -> Reading | None:
        current, stacks = self._settings["current"], int(self._settings["stacks"])
        self._read_supplies()
        self._send("S")
        timeout = TIMEOUT + 3 / self._settings["frequency"]
        pairs = []
        for _ in range(stacks):
            if stopped():
                return None
            try:
                pairs.append(self.ask_numbers("M", 2, timeout))
            except _NoNumberError as error:
                return Reading(step, {}, f"the meter answers {error.reply!r}, which is no reading")
        in_phase, quadrature = zip(*pairs, strict=True)
        # The link has no checksum, and the median is not affected by one damaged digit.
        millivolts = statistics.median(in_phase)
        values = {
            "current": current,
            "voltage": millivolts / 1e3,
            "resistance": millivolts / 1e3 / current,
        }
        if millivolts:
            values["phase"] = 1000 * statistics.median(quadrature) / millivolts
            if stacks > 1:
                values["stacking_error"] = statistics.stdev(in_phase) / abs(millivolts)
        return Reading(step, values)
