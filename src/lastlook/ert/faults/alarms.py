"""Decides which faults of a line that is still being measured are worth an alarm."""

from lastlook.ert.result import CheckResult
from lastlook.quality import Fault


class Alarms:
    """Which of a growing line's faults are worth a bell."""

    SURE_AT_ONCE = ("swapped", "reversed-cable", "dead-electrode")
    """Others can come and go at the edge of the data, and must be named twice running."""

    def __init__(self) -> None:
        self._before: set[tuple[str, tuple[int, ...]]] = set()
        self._rung: set[tuple[str, tuple[int, ...]]] = set()

    def standing(self, result: CheckResult) -> list[Fault]:
        return [fault for fault in result.faults if (fault.kind, fault.electrodes) in self._rung]

    def forget(self, fault: Fault) -> None:
        self._rung = self._rung - {(fault.kind, fault.electrodes)}

    def new(self, result: CheckResult, final: bool = False) -> list[Fault]:
        named = {(fault.kind, fault.electrodes): fault for fault in result.faults}
        sure = {key for key in named if final or key in self._before or key[0] in self.SURE_AT_ONCE}
        fresh = [fault for key, fault in named.items() if key in sure - self._rung]
        self._before = set(named)
        self._rung = sure if final else self._rung | sure
        return fresh
