"""What a check says: a status and reasons per reading, faults with advice, and one verdict."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from lastlook.arrays import BoolArray, IntArray


class Status(StrEnum):
    GOOD = "good"
    SUSPECT = "suspect"
    BAD = "bad"


class Verdict(StrEnum):
    OK = "ok"
    REMEASURE = "remeasure"
    UNUSABLE = "unusable"


HEADLINES = {
    Verdict.OK: "You can leave.",
    Verdict.REMEASURE: "Do not pack up yet.",
    Verdict.UNUSABLE: "These data cannot be used.",
}

REASONS = {
    "unreadable": "the row in the file is damaged",
    "failed": "no current, or no value",
    "marked-invalid": "marked invalid in the file",
    "rejected": "the crew marked it bad",
    "before-repair": "taken before its electrode was mended",
    "geometry": "no geometric factor: an electrode used twice, or M and N at one potential",
    "extreme-k": "geometric factor so large that small errors swamp the signal",
    "unstable-k": "the surveyed positions leave its geometric factor in doubt, or turn its sign",
    "weak-signal": "voltage near or under the meter's floor",
    "stacking": "the stacks disagree",
    "contact": "high contact resistance",
    "overload": "the receiver was overloaded",
    "negative": "negative apparent resistivity",
    "ip-decay": "the IP curve does not decay",
    "repeat": "disagrees with its repeat",
    "reciprocal": "disagrees with its reciprocal",
    "replaced": "measured again later, with another value",
    "misfit": "no plausible ground explains it",
    "noisy-electrode": "uses a noisy electrode",
    "dead-electrode": "uses a dead electrode",
    "swapped": "uses swapped take-outs",
    "reversed-cable": "uses a reversed cable",
    "misplaced-electrode": "uses an electrode that is off its mark",
}
"""Each reason's code, as JSON and CSV give it, and its words for a person."""


@dataclass(frozen=True)
class Fault:
    """A cause that the crew can mend on site."""

    kind: str
    electrodes: tuple[int, ...]
    advice: str
    readings: int = 0
    """How many readings it touches."""

    @property
    def can_be_relabelled(self) -> bool:
        """Its readings are sound, and only their electrode numbers are wrong."""
        return self.kind in ("swapped", "reversed-cable")


@dataclass(frozen=True)
class Fit:
    """How well a model explains the readings that are not bad."""

    chi2: float
    rms_percent: float
    iterations: int
    seconds: float


class Flags:
    """The reasons held against each of a set of readings, and how gravely."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._levels: dict[str, IntArray] = {}
        self._kept = np.zeros(count, dtype=bool)

    def keep(self, where: BoolArray) -> None:
        """The crew's word: these are good, whatever has been or will be held against them."""
        self._kept = where

    def mark(self, reason: str, suspect: BoolArray | bool, bad: BoolArray | bool = False) -> None:
        level = np.maximum(np.int8(2) * bad, suspect, dtype=np.int8)
        self._levels[reason] = np.maximum(self._level(reason), level)

    def clear(self, reason: str, where: BoolArray) -> None:
        self._levels[reason] = np.where(where, np.int8(0), self._level(reason))

    def soften(self, reason: str, where: BoolArray) -> None:
        """From bad to suspect."""
        level = self._level(reason)
        self._levels[reason] = np.where(where, np.minimum(level, 1), level)

    def _level(self, *reasons: str) -> IntArray:
        if unknown := set(reasons) - REASONS.keys():
            raise KeyError(unknown)
        level = np.zeros(self._count, dtype=np.int8)
        for reason in self._levels.keys() & set(reasons):
            level = np.maximum(level, self._levels[reason])
        level[self._kept] = 0
        return level

    def flagged(self, *reasons: str) -> BoolArray:
        """Suspect or bad for any of these reasons; with none given, for any at all."""
        return self._level(*(reasons or self._levels)) > 0

    def bad(self, *reasons: str, but: tuple[str, ...] = ()) -> BoolArray:
        return self._level(*(r for r in reasons or self._levels if r not in but)) > 1

    def statuses(self) -> list[str]:
        names = [status.value for status in Status]
        return [names[level] for level in self._level(*self._levels).tolist()]

    def reasons(self) -> list[tuple[str, ...]]:
        held: list[tuple[str, ...]] = [()] * self._count
        for reason in REASONS:
            for index in np.flatnonzero(self._level(reason)).tolist():
                held[index] += (reason,)
        return held
