"""What can go wrong with a simulated instrument, switched on and mended from the side."""

import re
import threading
import time
from dataclasses import dataclass

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import quoted

KINDS = {
    "poor-contact": ("E", (7,)),
    "dead-electrode": ("E", (7,)),
    "swapped": ("E,E", (13, 14)),
    "reversed-cable": ("FIRST,LAST", (9, 16)),
    "spikes": ("PERCENT", (3,)),
    "sferics": ("PERCENT", (20,)),
    "saturation": ("", ()),
    "fence": ("", ()),
    "open-loop": ("", ()),
    "low-battery": ("", ()),
    "garbled": ("PERCENT", (10,)),
    "silence": ("SECONDS", ()),
    "unplugged": ("SECONDS", ()),
    "lost-fix": ("SECONDS", ()),
    "float-fix": ("", ()),
    "plain-fix": ("", ()),
    "unreadable": ("", ()),
    "old-software": ("", ()),
    "beta-software": ("", ()),
    "battery-supply": ("", ()),
    "no-multiplexer": ("", ()),
    "crash": ("", ()),
    "own-cells": ("", ()),
    "stuck-on": ("", ()),
    "late-start": ("", ()),
    "nan-error": ("", ()),
}
"""What each kind takes, and what it takes by default."""
OF_ELECTRODES = ("poor-contact", "dead-electrode", "swapped", "reversed-cable")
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
    kind = _OTHER_NAMES.get(name, name)
    if kind not in KINDS:
        raise InputError(f"unknown fault {quoted(name)}; there are {', '.join(KINDS)}")
    return kind


@dataclass
class SimulatedFault:
    kind: str
    numbers: tuple[float, ...]
    after: int = 0
    """Readings that the meter takes before it begins."""
    began: float | None = None

    @classmethod
    def parse(cls, text: str) -> "SimulatedFault":
        """From KIND[:NUMBERS][@READINGS], such as swapped:13,14@200."""
        found = _FORM.fullmatch(text.strip().lower().replace("_", "-"))
        kind = _kind(found[1] if found else re.split("[:@ ]", text.strip().lower())[0])
        form, default = KINDS[kind]
        words = re.findall(r"\d+(?:\.\d+)?", found[2] or "") if found else []
        numbers = tuple(map(float, words))
        sound = len(set(numbers)) == len(numbers) == len(re.findall("[A-Z]+", form))
        if kind in OF_ELECTRODES:
            sound = sound and all(number >= 1 and number % 1 == 0 for number in numbers)
        if not found or (numbers and not sound):
            raise InputError(f"write this fault as {kind}{':' * bool(form)}{form}[@READINGS]")
        return cls(kind, numbers or default, int(found[3] or 0))

    @property
    def electrodes(self) -> list[int]:
        return sorted(map(int, self.numbers))


class Faults:
    def __init__(self) -> None:
        self.taken = 0
        """Readings so far."""
        self._troubles: list[SimulatedFault] = []
        self._lock = threading.Lock()

    def add(self, trouble: SimulatedFault) -> None:
        with self._lock:
            self._troubles.append(trouble)

    def mend(self, name: str | None = None) -> None:
        """One kind, or all."""
        kind = name and _kind(name)
        with self._lock:
            self._troubles = [each for each in self._troubles if kind and each.kind != kind]

    def active(self, *kinds: str) -> list[SimulatedFault]:
        now = time.monotonic()
        with self._lock:
            due = [
                each for each in self._troubles if each.kind in kinds and self.taken >= each.after
            ]
        for each in due:
            each.began = each.began or now
        return [
            each
            for each in due
            if KINDS[each.kind][0] != "SECONDS"
            or not each.numbers
            or now - (each.began or now) < each.numbers[0]
        ]
