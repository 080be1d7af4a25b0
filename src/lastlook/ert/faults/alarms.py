"""Decides which faults of a line that is still being measured are worth an alarm."""

from lastlook.ert.faults.registry import hypotheses_by_kind
from lastlook.ert.result import CheckResult
from lastlook.quality import Fault


class Alarms:
    """Remembers which faults have been announced while a line is measured.

    Some faults come and go at the edge of the data, so two checks in a row must name them.
    """

    def __init__(self) -> None:
        self._before: set[tuple[str, tuple[int, ...]]] = set()
        self._announced: set[tuple[str, tuple[int, ...]]] = set()

    def standing(self, result: CheckResult) -> list[Fault]:
        """Return the faults of this result that have been announced."""
        return [each for each in result.faults if (each.kind, each.electrodes) in self._announced]

    def forget(self, fault: Fault) -> None:
        """Let a fault be announced again, for example after the crew has mended it."""
        self._announced = self._announced - {(fault.kind, fault.electrodes)}

    def new(self, result: CheckResult, final: bool = False) -> list[Fault]:
        """Return the faults to announce now. After the ``final`` check, none is held back."""
        named = {(fault.kind, fault.electrodes): fault for fault in result.faults}
        at_once = {kind for kind, cause in hypotheses_by_kind().items() if cause.alarm_at_once}
        sure = {key for key in named if final or key in self._before or key[0] in at_once}
        fresh = [fault for key, fault in named.items() if key in sure - self._announced]
        self._before = set(named)
        self._announced = sure if final else self._announced | sure
        return fresh
