"""What measuring tells the people at the instrument, and asks of them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from lastlook.errors import LastlookError
from lastlook.ert.result import CheckResult
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job
from lastlook.quality import Fault, Status

if TYPE_CHECKING:
    from lastlook.acquisition.gps_receiver import Receiver

MessageKind = Literal["note", "warning", "alarm"]
StopRequest = Literal["pause", "stop"]
TRANSMITTER_EVENT, MAY_BE_ON = "transmitter", "may be on"


@dataclass(frozen=True)
class StoredReading:
    """A reading that is safely on disk, with its instant checks."""

    row: int
    """Its place among the line's readings, from 1."""
    a: int
    b: int
    m: int
    n: int
    resistance: float
    apparent_resistivity: float
    status: Status
    reasons: tuple[str, ...]


class OperatorCallbacks:
    """A front end overrides what it needs. This one hears nothing, and moves no electrode."""

    stop_request: StopRequest | None = None
    """May be set from another thread."""

    job: Job | None = None
    """Where what is said is logged."""
    receiver: "Receiver | None" = None
    spacing: tuple[float, float] | None = None
    """AB/2 and MN/2 of a sounding's next point."""

    def stamp(self) -> Mapping[str, float | str]:
        """Where a reading that is taken now is taken, if a receiver is there to say."""
        return self.receiver.stamp() if self.receiver else {}

    def say(self, kind: MessageKind, text: str) -> None:
        """Show it. An alarm comes from the background check's thread."""

    def _log(self, kind: str, text: str) -> None:
        if self.job:
            with suppress(LastlookError):  # A failing job is reported where readings are stored.
                self.job.log(kind, text)

    def _tell(self, kind: MessageKind, text: str) -> None:
        self._log(kind, text)
        self.say(kind, text)

    def log_transmitter(self, label: str, state: str) -> None:
        """Record the state of a meter's transmitter, so that it is still known after a crash."""
        self._log(TRANSMITTER_EVENT, f"{state}: {label}")

    def progress(self, stage: str, share: float) -> None:
        """An upload or a contact test is under way."""

    def inform(self, text: str) -> None:
        self._tell("note", text)

    def warn(self, text: str) -> None:
        self._tell("warning", text)

    def alarm(self, fault: Fault) -> None:
        self._tell("alarm", fault.advice)

    def contact(self, electrode: int, ohm: float) -> None:
        """One electrode has been tested."""

    def stored(self, readings: list[StoredReading]) -> None:
        """These are on disk."""

    def sounded(self, sounding: StoredSounding, count: int, words: str) -> None:
        """A sweep or a point is on disk, the sounding's ``count``-th."""

    def odd_point(self, words: str) -> bool:
        """Whether to measure it again, while the electrodes still stand there."""
        self.warn(words)
        return False

    def move_electrodes(self, quadrupole: tuple[int, ...], words: str) -> bool:
        """Return True once they stand there and all hands are clear, or False to stop."""
        return False

    def poor_contacts(self, words: str) -> Literal["retest", "measure", "stop"]:
        self.warn(words)
        return "measure"

    def repeat(self, result: CheckResult, count: int) -> bool:
        """Whether to measure the flagged readings again."""
        return False
