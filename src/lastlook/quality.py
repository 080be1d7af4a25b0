"""What a check says: a status and reasons per reading, faults with advice, and one verdict."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from lastlook.array_types import BoolArray, IntArray

if TYPE_CHECKING:
    import pandas as pd

    from lastlook.ert.result import CheckResult
    from lastlook.layered.result import SoundingResult

_Result = TypeVar("_Result", bound="CheckResult | SoundingResult")
ACCEPTED = "accepted"
"""The note with which the crew accepts the losses of a repaired line or sounding."""
UNSETTLED = "the job was repaired, and is incomplete: "
"""How the warning of a loss begins while that loss rules out the verdict ok."""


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
    "stray": "a record of another survey, which came along from the meter's memory",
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
    "arithmetic": "the listed resistivity is not k V / I, which was used instead",
    "not-modelled": "the sounding's header does not allow a model",
    "in-ramp": "within the turn-off, or before the receiver opens",
    "ringing": "the loop or the receiver is still ringing",
    "saturated": "the receiver is at its limit",
    "below-noise": "near or under the noise",
    "sign-reversal": "at or near a turn of the sign, as over polarisable ground",
    "coupling": "part of a swing or bulge, as near a fence or cable",
    "spike": "stands alone off the decay",
    "dead-channel": "the channel is dead",
    "clipped": "the trace is clipped",
    "reversed-channel": "the geophone is reversed, which was undone",
    "trigger": "the trigger came early or late",
    "unlike": "the hit is unlike the others",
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


class FlaggedReadings:
    """A result whose readings have a ``status`` and ``reasons``."""

    readings: "pd.DataFrame"

    def counts(self) -> dict[Status, int]:
        return {status: int((self.readings["status"] == status).sum()) for status in Status}

    def reason_counts(self) -> list[tuple[str, int, int]]:
        """Each reason with its numbers of bad and of suspect readings, commonest first."""
        flagged = self.readings[self.readings["status"] != Status.GOOD]
        counts = Counter(
            (reason, status)
            for status, reasons in zip(flagged["status"], flagged["reasons"], strict=True)
            for reason in reasons
        )
        reasons = {reason for reason, _ in counts}
        rows = [(r, counts[r, Status.BAD.value], counts[r, Status.SUSPECT.value]) for r in reasons]
        return sorted(rows, key=lambda row: (-row[1], -row[2], row[0]))


def with_recorded_losses(result: _Result) -> _Result:
    """Return the result, with ``remeasure`` for ``ok`` if a repair left a loss unsettled."""
    if result.verdict != Verdict.OK or not any(w.startswith(UNSETTLED) for w in result.warnings):
        return result
    advice = (
        "Part of this job was lost to damage; the warnings say what. Measure or decide that again. "
        f'Then add the note "{ACCEPTED}" in the app, or run lastlook repair with --accept.'
    )
    return replace(result, verdict=Verdict.REMEASURE, advice=(advice, *result.advice))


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

    def columns(self) -> dict[str, Any]:
        return {"status": self.statuses(), "reasons": self.reasons()}

    def statuses(self) -> list[str]:
        names = [status.value for status in Status]
        return [names[level] for level in self._level(*self._levels).tolist()]

    def reasons(self) -> list[tuple[str, ...]]:
        held: list[tuple[str, ...]] = [()] * self._count
        for reason in REASONS:
            for index in np.flatnonzero(self._level(reason)).tolist():
                held[index] += (reason,)
        return held
