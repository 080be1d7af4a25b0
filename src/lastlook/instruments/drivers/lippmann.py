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
_END = re.compile(rb"\r")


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
        self._answers_t = False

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
        form = re.compile(rf"{letter}?\s*" + r"\s+".join([f"({NUMBER})"] * count) + r"\s*(?:m?V)?")
        give_up = time.monotonic() + (TRIES - 0.5) * timeout
        for _ in range(3 * TRIES):
            if found := form.fullmatch(self._tell(letter, timeout)):
                return [float(word) for word in found.groups()]
            if time.monotonic() > give_up:
                break
        raise LinkError(f"{self.link.port}: no sound reply to {letter}")

    def _read_supplies(self) -> None:
        """It runs from the external supply or from its own battery."""
        self.battery = max(self._ask("w")[0], self._ask("O")[0])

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
        """T is not known to be answered, so it goes twice, and a question follows. Any sign of
        damage on the line, which could have hidden a T or made an S, starts this again."""
        give_up = time.monotonic() + 2 * TIMEOUT
        while time.monotonic() < give_up:
            replies = [self._tell("T"), self._tell("T")]
            self._answers_t |= any(replies)
            heard = all(replies) or not self._answers_t
            if re.fullmatch(rf"O?\s*{NUMBER}\s*V?", self._tell("O", TIMEOUT)) and heard:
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
            pairs.append(self._ask("M", 2, timeout))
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
