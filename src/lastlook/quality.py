"""The terms in which every check reports: statuses, reasons, faults and the verdict."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from lastlook.array_types import BoolArray, IntArray

if TYPE_CHECKING:
    import pandas as pd

ACCEPTED = "accepted"
"""The note with which the crew accepts the losses of a repaired line or sounding."""
MODELLED = "these readings are not measured but modelled by lastlook"
"""The start of the warning of a modelled file, and the words by which such a file is known."""
UNSETTLED = "the job was repaired, and is incomplete: "
"""The start of a warning about lost data that rules out the verdict ok."""


class Status(StrEnum):
    """The quality of one reading. Suspect readings are used, and bad ones are left out."""

    GOOD = "good"
    SUSPECT = "suspect"
    BAD = "bad"


class Verdict(StrEnum):
    """Whether the crew can leave, must measure something again, or has no usable data."""

    OK = "ok"
    REMEASURE = "remeasure"
    UNUSABLE = "unusable"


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
    "repeat": "disagrees with its repeat",
    "reciprocal": "disagrees with its reciprocal",
    "replaced": "measured again later, with another value",
    "misfit": "no plausible ground explains it",
    "noisy-electrode": "uses a noisy electrode",
    "dead-electrode": "uses a dead electrode",
    "swapped": "uses swapped take-outs",
    "reversed-cable": "uses a reversed cable",
    "exchanged-cables": "uses exchanged cables",
    "misplaced-electrode": "uses an electrode that is off its mark",
    "shifted": "spans a gap that is not as long as recorded",
    "arithmetic": "the listed resistivity is not k V / I, which was used instead",
    "not-modelled": "the sounding's header does not allow a model",
    "in-ramp": "within the turn-off, or before the receiver opens",
    "ringing": "the loop or the receiver is still ringing",
    "saturated": "the receiver is at its limit",
    "below-noise": "near or under the noise",
    "erratic": "many error bars from zero, but off the decay: interference, or a receiver's offset",
    "moment": "its moment disagrees with another one",
    "sign-reversal": "at or near a turn of the sign, as over polarisable ground",
    "coupling": "part of a swing or bulge, as near a fence or cable",
    "spike": "stands alone off the decay",
    "dead-channel": "the channel is dead",
    "clipped": "the trace is clipped",
    "reversed-channel": "the geophone is reversed, which was undone",
    "trigger": "the trigger came early or late",
    "unlike": "the hit is unlike the others",
}
"""The code of each reason, as JSON and CSV give it, and its description."""


class FaultKind(StrEnum):
    """The kinds of fault that the checks report. Jobs and JSON hold the values."""

    # Resistivity lines
    SWAPPED = "swapped"
    REVERSED_CABLE = "reversed-cable"
    EXCHANGED_CABLES = "exchanged-cables"
    MISPLACED_ELECTRODE = "misplaced-electrode"
    SHIFTED = "shifted"
    NOISY_ELECTRODE = "noisy-electrode"
    DEAD_ELECTRODE = "dead-electrode"
    # Several kinds of sounding
    HEADER = "header"
    MISFIT = "misfit"
    NO_SIGNAL = "no-signal"
    TOO_FEW = "too-few"
    TOO_SHALLOW = "too-shallow"
    # Resistivity soundings
    ODD_POINTS = "odd-points"
    SHIFT = "shift"
    UNFINISHED = "unfinished"
    # TDEM soundings
    COUPLING = "coupling"
    POLARISATION = "polarisation"
    SATURATION = "saturation"
    SPIKES = "spikes"
    TIME_RANGE = "time-range"
    WEAK_SIGNAL = "weak-signal"
    # Surface waves
    CLIPPED = "clipped"
    DEAD_CHANNEL = "dead-channel"
    FEW_HITS = "few-hits"
    GAP = "gap"
    HIGHER_MODE = "higher-mode"
    NARROW_BAND = "narrow-band"
    REVERSED_CHANNEL = "reversed-channel"


WIRING_FAULTS: set[str] = {FaultKind.SWAPPED, FaultKind.REVERSED_CABLE, FaultKind.EXCHANGED_CABLES}
"""Faults that leave the readings valid, and only their electrode numbers wrong."""


def declare_fault_kind(kind: str, description: str, can_relabel: bool) -> None:
    """Make the code of a fault known to ``Flags``, to the reports and to ``Fault``.

    Released codes are also written out above, so that they are known before any method is loaded.
    """
    REASONS.setdefault(str(kind), description)
    if can_relabel:
        WIRING_FAULTS.add(kind)


@dataclass(frozen=True)
class Fault:
    """A cause of bad data that the crew can correct on site.

    Attributes:
        kind: A code such as ``"swapped"``. It is always a plain string, also when a ``FaultKind``
            was given, so compare it with ``==``.
        electrodes: The numbers of the electrodes or seismic channels at fault, if any.
        advice: What was found and what to do, in full sentences.
        readings: The number of readings that the fault affects.
    """

    kind: str
    electrodes: tuple[int, ...]
    advice: str
    readings: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.kind, FaultKind):
            object.__setattr__(self, "kind", self.kind.value)

    @property
    def can_be_relabelled(self) -> bool:
        """Whether the readings are valid, and only their electrode numbers are wrong."""
        return self.kind in WIRING_FAULTS


@dataclass(frozen=True)
class Fit:
    """How well a model explains the readings that are not bad.

    Attributes:
        chi2: The mean of the squared residuals, each divided by the error of its reading.
        rms_percent: The root mean square of the relative residuals, in per cent.
        iterations: The number of iterations of the inversion.
        seconds: The time that the inversion took.
        smoothing: The weight of the roughness term in the last iteration, or None if unknown.
    """

    chi2: float
    rms_percent: float
    iterations: int
    seconds: float
    smoothing: float | None = None


class FlaggedReadings:
    """The base of results whose table of readings has the columns ``status`` and ``reasons``."""

    readings: "pd.DataFrame"

    def _counted(self, standing: bool) -> "pd.DataFrame":
        table = self.readings
        return table[~table["superseded"]] if standing and "superseded" in table else table

    def counts(self, standing: bool = False) -> dict[Status, int]:
        """Return the number of readings with each status.

        Args:
            standing: Whether to leave out the readings that a later run has replaced.

        Returns:
            The count of each status.
        """
        statuses = self._counted(standing)["status"]
        return {status: int((statuses == status).sum()) for status in Status}

    @property
    def replaced(self) -> int:
        """The number of readings that no longer count, because they were measured again."""
        return len(self.readings) - len(self._counted(standing=True))

    def reason_counts(self, standing: bool = False) -> list[tuple[str, int, int]]:
        """Return (reason, bad readings, suspect readings) for each reason, commonest first.

        Args:
            standing: Whether to leave out the readings that a later run has replaced.

        Returns:
            A tuple for each reason that any reading has.
        """
        table = self._counted(standing)
        flagged = table[table["status"] != Status.GOOD]
        counts = Counter(
            (reason, status)
            for status, reasons in zip(flagged["status"], flagged["reasons"], strict=True)
            for reason in reasons
        )
        reasons = {reason for reason, _ in counts}
        rows = [(r, counts[r, Status.BAD.value], counts[r, Status.SUSPECT.value]) for r in reasons]
        return sorted(rows, key=lambda row: (-row[1], -row[2], row[0]))


class Flags:
    """Records which reasons make each reading suspect or bad.

    Each reason has a level for each reading: 0 for good, 1 for suspect and 2 for bad. A reason
    that is not among the ``known`` ones raises ``KeyError`` when it is used.
    """

    def __init__(self, count: int, known: Mapping[str, str] = REASONS) -> None:
        self._count, self._known = count, known
        self._levels: dict[str, IntArray] = {}
        self._kept = np.zeros(count, dtype=bool)

    def keep(self, where: BoolArray) -> None:
        """Treat these readings as good whatever their flags, because the crew has said so."""
        self._kept = where

    def mark(self, reason: str, suspect: BoolArray | bool, bad: BoolArray | bool = False) -> None:
        """Flag the readings in two masks as suspect and as bad. No level is lowered."""
        level = np.maximum(np.int8(2) * bad, suspect, dtype=np.int8)
        self._levels[reason] = np.maximum(self._level(reason), level)

    def clear(self, reason: str, where: BoolArray) -> None:
        """Remove a reason from these readings."""
        self._levels[reason] = np.where(where, np.int8(0), self._level(reason))

    def soften(self, reason: str, where: BoolArray) -> None:
        """Lower a reason from bad to suspect for these readings."""
        level = self._level(reason)
        self._levels[reason] = np.where(where, np.minimum(level, 1), level)

    def _level(self, *reasons: str) -> IntArray:
        if unknown := set(reasons) - self._known.keys():
            raise KeyError(unknown)
        level = np.zeros(self._count, dtype=np.int8)
        for reason in self._levels.keys() & set(reasons):
            level = np.maximum(level, self._levels[reason])
        level[self._kept] = 0
        return level

    def flagged(self, *reasons: str) -> BoolArray:
        """Return which readings are suspect or bad for any of these reasons (default: all)."""
        return self._level(*(reasons or self._levels)) > 0

    def bad(self, *reasons: str, but: tuple[str, ...] = ()) -> BoolArray:
        """Return which readings are bad for any of these reasons (default: all) but ``but``."""
        return self._level(*(r for r in reasons or self._levels if r not in but)) > 1

    def columns(self) -> dict[str, Any]:
        """Return the columns ``status`` and ``reasons`` for a table of readings."""
        return {"status": self.statuses(), "reasons": self.reasons()}

    def statuses(self) -> list[str]:
        """Return the worst status of each reading."""
        names = [status.value for status in Status]
        return [names[level] for level in self._level(*self._levels).tolist()]

    def reasons(self) -> list[tuple[str, ...]]:
        """Return the reasons of each reading, in the order of the known reasons."""
        by_reading: list[tuple[str, ...]] = [()] * self._count
        for reason in self._known:
            for index in np.flatnonzero(self._level(reason)).tolist():
                by_reading[index] += (reason,)
        return by_reading
