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
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Settings, amount

FREQUENCIES = dict(zip("abcdefgh", (0.26, 0.52, 1.04, 2.08, 4.16, 8.33, 12.5, 25), strict=True))
CURRENTS = dict(zip("mnopqrst", (1e-6, 1e-5, 1e-4, 1e-3, 5e-3, 0.015, 0.05, 0.1), strict=True))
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
    for letter, step in steps.items():
        if math.isclose(step, value or 0, rel_tol=1e-3):
            return letter
    choices = ", ".join(amount(name, step) for step in steps.values())
    raise InputError(f"the {name} of a 4point light is one of {choices}")


class Lippmann(ManualDriver):
    ABILITIES = frozenset({"measure"})
    SETTINGS = frozenset({"current", "frequency", "stacks"})

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._settings: dict[str, float] = {}
        self._answers_t = self._answers_n = False

    @staticmethod
    def vet(settings: Settings) -> None:
        _letter(CURRENTS, "current", settings.current)
        _letter(FREQUENCIES, "frequency", settings.frequency)

    @staticmethod
    def seconds_per_injection(settings: Settings) -> float:
        return 1 + (settings.stacks or 1) / (settings.frequency or 1)

    def _tell(self, letter: str, timeout: float = PAUSE) -> str:
        self.link.discard()
        self.link.send(letter.encode())
        return (self.link.read_until(_END, timeout) or b"").decode("latin-1").strip()

    def _ask(self, letter: str, count: int = 1, timeout: float = TIMEOUT) -> list[float]:
        give_up = time.monotonic() + (TRIES - 0.5) * timeout
        for _ in range(3 * TRIES):
            if numbers := _numbers(letter, reply := self._tell(letter, timeout), count):
                return numbers
            if time.monotonic() > give_up:
                break
        if reply:
            raise _NoNumberError(self.link.port, letter, reply)
        raise LinkError(f"{self.link.port}: no sound reply to {letter}")

    def _read_supplies(self) -> None:
        """Read the external supply and its own cells. It runs from the higher of the two."""
        try:
            external = self._ask("w")[0]
        except _NoNumberError:  # What it says when there is no external supply is not known.
            external = 0.0
        cells = self._ask("O")[0]
        self.battery = max(external, cells)
        self.low_battery = LOW_CELLS if cells > external else None

    def identify(self) -> Identity:
        version = self._tell("v", TIMEOUT).removeprefix("v").strip()
        self._read_supplies()
        return Identity(f"4point light {version[:40]}".strip())

    def configure(self, settings: Settings) -> None:
        frequency = _letter(FREQUENCIES, "frequency", settings.frequency)
        for letter in (frequency, _letter(CURRENTS, "current", settings.current)):
            ready = time.monotonic() + PAUSE
            self._tell(letter)
            time.sleep(max(0, ready - time.monotonic()))
        self._settings = settings.given()

    def switch_off(self) -> None:
        """Send T twice, and confirm it by the output voltage, or else by both echoes.

        Neither reply is documented. One that this meter has given before is required from then
        on, because damage on the line could have hidden a T or made an S.
        """
        give_up = time.monotonic() + 2 * TIMEOUT
        while time.monotonic() < give_up:
            echoes = [self._tell("T").startswith("T") for _ in range(2)]
            volts = _numbers("N", self._tell("N", TIMEOUT))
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
        self._tell("S")
        timeout = TIMEOUT + 3 / self._settings["frequency"]
        pairs = []
        for _ in range(stacks):
            if stopped():
                return None
            try:
                pairs.append(self._ask("M", 2, timeout))
            except _NoNumberError as error:
                return Reading(step, {}, f"the meter answers {error.reply!r}, which is no reading")
        in_phase, quadrature = zip(*pairs, strict=True)
        # The median forgives a digit that the line has changed.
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
