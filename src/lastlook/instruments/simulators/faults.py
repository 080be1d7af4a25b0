"""The faults of a simulated instrument, which can be switched on and off while it runs."""

import re
import threading
import time
from dataclasses import dataclass

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import quoted

KINDS: dict[str, tuple[str, tuple[float, ...]]] = {
    "poor-contact": ("E", (7,)),
    "dead-electrode": ("E", (7,)),
    "swapped": ("E,E", (13, 14)),
    "reversed-cable": ("FIRST,LAST", (9, 16)),
    "exchanged-cables": ("FIRST,LAST,FIRST,LAST", (9, 16, 17, 24)),
    "failing-electrode": ("E", (7,)),
    "spikes": ("PERCENT", (3,)),
    "sferics": ("PERCENT", (20,)),
    **dict.fromkeys(["saturation", "fence", "open-loop", "low-battery"], ("", ())),
    **dict.fromkeys(["ip-noise", "polarised-electrodes", "coupling"], ("", ())),
    "garbled": ("PERCENT", (10,)),
    **dict.fromkeys(["silence", "unplugged", "lost-fix"], ("SECONDS", ())),
    **dict.fromkeys(["float-fix", "plain-fix", "unreadable"], ("", ())),
    **dict.fromkeys(["old-software", "beta-software", "battery-supply"], ("", ())),  # OhmPi
    **dict.fromkeys(["no-multiplexer", "crash"], ("", ())),  # OhmPi
    **dict.fromkeys(["tls", "expired-certificate", "no-archive"], ("", ())),  # OhmPi
    **dict.fromkeys(["own-cells", "stuck-on"], ("", ())),  # 4point light
    **dict.fromkeys(["own-program", "ends-with-link"], ("", ())),  # Terrameter LS
    **dict.fromkeys(["late-start", "nan-error"], ("", ())),  # SAS
}
"""For each kind of fault: the form of its numbers, where E is an electrode, and their defaults."""
MISWIRINGS = ("swapped", "reversed-cable", "exchanged-cables")
OF_ELECTRODES = ("poor-contact", "dead-electrode", "failing-electrode", *MISWIRINGS)
FAILS_AFTER = 150
"""The readings that a failing electrode lasts, unless the fault says how many."""
_OTHER_NAMES = {
    "contact": "poor-contact",
    "noisy-electrode": "poor-contact",
    "swapped-take-outs": "swapped",
    "swap": "swapped",
    "no-fix": "lost-fix",
    "garbled-bytes": "garbled",
    "unplug": "unplugged",
    "unplugging": "unplugged",
}
_FORM = re.compile(r"([a-z-]+)(?:[: ]\s*(\d[\d.,\s-]*?))?(?:\s*@(\d{1,9}))?")


def _kind(name: str) -> str:
    """Return the standard name of a kind of fault. Raises ``InputError`` if it is unknown."""
    kind = _OTHER_NAMES.get(name, name)
    if kind not in KINDS:
        raise InputError(f"unknown fault {quoted(name)}; there are {', '.join(KINDS)}")
    return kind


@dataclass
class SimulatedFault:
    """One fault, with the numbers that its kind takes."""

    kind: str
    numbers: tuple[float, ...]
    after: int = 0
    """The number of readings that the meter takes before the fault begins."""
    began: float | None = None

    @classmethod
    def parse(cls, text: str) -> "SimulatedFault":
        """Read KIND[:NUMBERS][@READINGS], such as swapped:13,14@200. Raises ``InputError``."""
        found = _FORM.fullmatch(text.strip().lower().replace("_", "-"))
        kind = _kind(found[1] if found else re.split("[:@ ]", text.strip().lower())[0])
        form, default = KINDS[kind]
        words = re.findall(r"\d+(?:\.\d+)?", found[2] or "") if found else []
        numbers = tuple(map(float, words))
        is_valid = len(set(numbers)) == len(numbers) == len(re.findall("[A-Z]+", form))
        if kind in OF_ELECTRODES:
            is_valid = is_valid and all(number >= 1 and number % 1 == 0 for number in numbers)
        if not found or (numbers and not is_valid):
            raise InputError(f"write this fault as {kind}{':' if form else ''}{form}[@READINGS]")
        if kind == "exchanged-cables" and numbers:
            first, last, other_first, other_last = sorted(numbers)
            if last - first != other_last - other_first:
                raise InputError("exchanged cables have the same number of take-outs")
        return cls(kind, numbers or default, int(found[3] or 0))

    def is_active(self, readings: int) -> bool:
        """Return whether it applies after so many readings. The first True starts its clock."""
        if readings < self.after:
            return False
        self.began = self.began or time.monotonic()
        is_timed = KINDS[self.kind][0] == "SECONDS" and self.numbers
        return not is_timed or time.monotonic() - self.began < self.numbers[0]

    @property
    def electrodes(self) -> list[int]:
        return sorted(map(int, self.numbers))

    def rewired(self, take_out: int) -> int:
        """Return the electrode to which one of the ``MISWIRINGS`` connects a take-out."""
        first, last, *other = self.electrodes
        if not other:
            moved = (first, last) if self.kind == "swapped" else range(first, last + 1)
            return first + last - take_out if take_out in moved else take_out
        if first <= take_out <= last:
            return take_out + other[0] - first
        return take_out - other[0] + first if other[0] <= take_out <= other[1] else take_out


class Faults:
    """The faults that are switched on. Any thread may add or mend one."""

    def __init__(self) -> None:
        self.taken = 0
        """The number of readings so far."""
        self._faults: list[SimulatedFault] = []
        """Replaced and never changed in place, so that it can be read without the lock."""
        self._lock = threading.Lock()

    def add(self, fault: SimulatedFault) -> None:
        """Switch on a fault. A failing electrode is a dead one whose delay counts from now."""
        if fault.kind == "failing-electrode":
            after = self.taken + (fault.after or FAILS_AFTER)
            fault = SimulatedFault("dead-electrode", fault.numbers, after)
        with self._lock:
            self._faults = [*self._faults, fault]

    def mend(self, name: str | None = None) -> None:
        """Switch off the faults of one kind, or all faults."""
        kind = name and _kind(name).replace("failing-", "dead-")
        with self._lock:
            self._faults = [each for each in self._faults if kind and each.kind != kind]

    def active(self, *kinds: str) -> list[SimulatedFault]:
        """Return the faults of these kinds that apply now."""
        return [each for each in self._faults if each.kind in kinds and each.is_active(self.taken)]
