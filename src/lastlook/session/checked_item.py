"""The state that lines and soundings share: each is checked in the background."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from lastlook.quality import Verdict
from lastlook.results import Result

R = TypeVar("R", bound=Result)


@dataclass(eq=False, kw_only=True)
class CheckedItem(ABC, Generic[R]):
    """A line or a sounding of the open job, with the result of its latest check."""

    result: R | None = None
    settled: bool = False
    """The result is a full check of everything that is stored and decided."""
    measuring: bool = False
    last_request: int = 0
    """The number of the latest request for a check."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The name that the job has for this item."""

    @property
    def verdict(self) -> Verdict | None:
        """The item's verdict, or None until its full check has finished."""
        return self.result.verdict if self.result and self.settled else None

    def expect_result(self, request: int) -> None:
        """Withdraw the verdict until the check with this request number has finished."""
        self.settled, self.last_request = False, request

    def take_result(self, result: R | None, request: int, final: bool) -> None:
        """Keep a check's result. Only the full check of the latest request gives a verdict."""
        self.result = result
        self.settled = final and request == self.last_request
