"""The state that lines and soundings share: each is checked in the background."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from lastlook.job.records import Line, StoredSounding
from lastlook.quality import Verdict
from lastlook.results import Result

R = TypeVar("R", bound=Result)


@dataclass(eq=False, kw_only=True)
class CheckedItem(ABC, Generic[R]):
    """A line or a sounding of the open job, with the result of its latest check."""

    result: R | None = None
    settled: bool = False
    """The full check of all that is stored and decided has ended, with or without a result."""
    measuring: bool = False
    last_request: int = 0
    """The number of the latest request for a check."""

    @property
    @abstractmethod
    def record(self) -> Line | StoredSounding:
        """The job's record of this item."""

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def verdict(self) -> Verdict | None:
        """The item's verdict, or None until its full check has finished."""
        return self.result.verdict if self.result and self.settled else None

    @property
    def verdict_text(self) -> str:
        """The verdict for a list, with a note of any reservations. It is empty without one."""
        if not (self.verdict and self.result):
            return ""
        return f"{self.verdict} with reservations" if self.result.reservations else self.verdict

    def take_result(self, result: R | None, request: int, final: bool) -> None:
        """Keep a check's result. Only the full check of the latest request gives a verdict."""
        if result or final:
            self.result = result
        self.settled = final and request == self.last_request and not self.measuring
