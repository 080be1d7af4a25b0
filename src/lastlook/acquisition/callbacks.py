"""The callbacks through which an acquisition informs the crew and asks for its decisions."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from lastlook.errors import LastlookError
from lastlook.ert.result import CheckResult
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job
from lastlook.quality import Fault, Status

MessageKind = Literal["note", "warning", "alarm"]
StopRequest = Literal["pause", "stop"]
TRANSMITTER_EVENT, MAY_BE_ON = "transmitter", "may be on"


@dataclass(frozen=True)
class StoredReading:
    """A reading that is safely on disk, with the result of the checks that need no other reading.

    Attributes:
        row: Its position among the line's readings, counted from 1.
        a: The number of the first current electrode. For all four, 0 is a remote electrode.
        b: The number of the second current electrode.
        m: The number of the first potential electrode.
        n: The number of the second potential electrode.
        resistance: The transfer resistance in ohm, or NaN if the meter gave none.
        apparent_resistivity: The apparent resistivity in ohm-m.
        status: Whether the reading is good, suspect or bad.
        reasons: The names of the checks that it failed.
        change_percent: On a repeat visit, its change since the first visit; otherwise NaN.
    """

    row: int
    a: int
    b: int
    m: int
    n: int
    resistance: float
    apparent_resistivity: float
    status: Status
    reasons: tuple[str, ...]
    change_percent: float = math.nan


class PositionSource(Protocol):
    """A GPS receiver, as far as an acquisition needs one."""

    def stamp(self) -> Mapping[str, float | str]: ...


class OperatorCallbacks:
    """The crew, as an acquisition sees it. A front end overrides the methods that it needs.

    This base class shows no message, and declines to move electrodes.
    """

    stop_request: StopRequest | None = None
    """Any thread may set this to pause or stop the acquisition."""

    job: Job | None = None
    """The job in which messages are logged."""
    receiver: PositionSource | None = None
    spacing: tuple[float, float] | None = None
    """AB/2 and MN/2 of a sounding's next point, in metres."""

    def stamp(self) -> Mapping[str, float | str]:
        """Return the GPS position to store with a reading taken now; empty without a receiver."""
        return self.receiver.stamp() if self.receiver else {}

    def say(self, kind: MessageKind, text: str) -> None:
        """Show a message. An alarm arrives on the background check's thread."""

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
        """Show the completed share, from 0 to 1, of a stage such as an upload or a contact test."""

    def inform(self, text: str) -> None:
        """Log and show a note."""
        self._tell("note", text)

    def warn(self, text: str) -> None:
        """Log and show a warning."""
        self._tell("warning", text)

    def alarm(self, fault: Fault) -> None:
        """Log and show a fault that was found while measuring."""
        self._tell("alarm", fault.advice)

    def contact(self, electrode: int, ohm: float) -> None:
        """Show the contact resistance of an electrode that has just been tested."""

    def stored(self, readings: list[StoredReading]) -> None:
        """Show readings of a line that have just been written to disk."""

    def sounding_stored(self, sounding: StoredSounding, count: int, message: str) -> None:
        """Show that a sounding's ``count``-th sweep or point has been written to disk."""

    def odd_point(self, message: str) -> bool:
        """Report an implausible point. Return True to repeat it before the electrodes are moved."""
        self.warn(message)
        return False

    def move_electrodes(self, quadrupole: tuple[int, ...], message: str) -> bool:
        """Return True once the electrodes are in place and all hands are clear; False to stop."""
        return False

    def choose(self, question: str, answers: Mapping[Any, str]) -> str | None:
        """Return the key of the answer that the crew chooses, or None if nobody can be asked."""
        return None

    def may_take_over(self, message: str) -> bool:
        """Return True if the crew lets lastlook end the program that ``message`` describes."""
        return False

    def electrodes_moved(self, suggested: int | None) -> int | None:
        """Return by how many electrodes the spread has moved, or None to stop."""
        return None

    def poor_contacts(self, message: str) -> Literal["retest", "measure", "stop"]:
        """Report poor contacts, and return what the crew wants to do about them."""
        self.warn(message)
        return "measure"

    def wiring_failed(self, result: CheckResult) -> Literal["retest", "measure", "stop"]:
        """Return what the crew wants to do about a failed wiring test, of which it was told."""
        return "stop"

    def wiring_tested(self, result: WiringTestResult) -> None:
        """Log and show the outcome of a wiring test."""
        for advice in result.advice:
            self._tell("warning" if result.has_passed else "alarm", advice)
        if result.has_passed:
            but = f"; {result.wiring.reservation}" if result.wiring.reservation else ""
            self.inform(f"the wiring is right{but}")

    def repeat(self, result: CheckResult, count: int) -> bool:
        """Return True if the ``count`` flagged readings are to be measured again."""
        return False
