"""What every driver does, and the kinds of instrument."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

from lastlook.array_types import FloatArray
from lastlook.errors import InstrumentError, LinkError
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Settings
from lastlook.progress import Progress
from lastlook.protocols.protocol import Protocol
from lastlook.tdem.system import Layout, System

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
MOST_TRIES = 3
"""Injections in a row that may end without a result before measuring stops."""


@dataclass(frozen=True)
class Identity:
    model: str
    electrodes: int | None = None


@dataclass(frozen=True)
class Reading:
    step: int
    """Its place in the protocol, from 1."""
    values: dict[str, float]
    """In SI units, by the names of a survey's columns. A failed reading has no ``resistance``."""
    remark: str = ""


@dataclass(frozen=True)
class Memory:
    """The state of a multi-electrode meter, and what it holds."""

    state: str
    token: str
    """Names the run that its sequence belongs to."""
    count: int
    first: int
    done: int
    """It holds the readings of steps ``first`` to ``done``."""
    saved: int
    """A host has stored those up to here."""


@dataclass(frozen=True)
class Sweep:
    """The mean of a short burst of transients."""

    current: float
    """Zero for a sweep of the noise."""
    values: list[float]
    """V/(A m2), by gate."""
    overloaded: list[bool]


class Driver(ABC):
    ABILITIES: ClassVar[frozenset[str]]
    SETTINGS: ClassVar[frozenset[str]]
    LINK: ClassVar[type[Link]] = Link
    HIGHEST_VOLTAGE: ClassVar[float | None] = None
    """The transmitter's rating, where the meter would accept more. No profile can raise it."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.battery: float | None = None
        """Volts, as last reported."""
        self.low_battery: float | None = None
        """Volts under which the battery in use is low, if the profile's figure is for another."""
        self.caution: str | None = None
        """A warning about the instrument, which the crew is given once in a run."""
        self._lost_results: Counter[str] = Counter()

    @contextmanager
    def injecting(self, what: str) -> Iterator[None]:
        """Limit the retries of the injection inside this block, which ``what`` names.

        Callers retry after a ``LinkError``. The last of ``MOST_TRIES`` in a row is therefore
        raised as a plain ``InstrumentError``, which ends the run.
        """
        try:
            yield
        except LinkError as error:
            self._lost_results[what] += 1
            if self._lost_results[what] < MOST_TRIES:
                raise
            del self._lost_results[what]
            raise InstrumentError(
                f"{error}. {MOST_TRIES} tries at {what} gave no result; see the traffic log"
            ) from None
        del self._lost_results[what]

    @staticmethod
    @abstractmethod
    def vet(settings: Settings) -> None:
        """Refuse settings that the command set cannot express."""

    @staticmethod
    @abstractmethod
    def seconds_per_injection(settings: Settings) -> float: ...

    @abstractmethod
    def identify(self) -> Identity:
        """Raises ``LinkError`` if this is not our instrument. Sends nothing that starts another."""

    @abstractmethod
    def configure(self, settings: Settings) -> None: ...

    @abstractmethod
    def switch_off(self) -> None:
        """Return once the instrument has confirmed that it is off, or raise ``InstrumentError``."""


class ManualDriver(Driver):
    """A meter with four terminals. The operator moves the electrodes."""

    def current_flows(self) -> bool:
        """Test the contact of A and B, if the meter can."""
        return True

    @abstractmethod
    def measure(self, step: int, stopped: Callable[[], bool] = bool) -> Reading | None:
        """One reading of whatever is connected; None if it was given up because ``stopped``.

        The caller switches off afterwards.
        """


class TransientDriver(Driver):
    """A TDEM instrument. It switches itself off after each sweep."""

    @abstractmethod
    def loop_resistance(self) -> float:
        """Ohm; infinite for an open loop."""

    @abstractmethod
    def lay_out(self, layout: Layout) -> tuple[System, FloatArray]:
        """After ``configure``. Returns the waveform, and when each gate opens and closes."""

    @abstractmethod
    def sweep(self, transmit: bool, stopped: Callable[[], bool] = bool) -> Sweep | None:
        """None if it was given up because ``stopped``."""


class SequenceDriver(Driver):
    """A meter that switches electrodes by itself, and keeps its readings."""

    READS_BACK: ClassVar[bool] = True
    """It can hand back its sequence."""
    memory: Memory

    @abstractmethod
    def refresh(self) -> Memory: ...

    def plan_contacts(self, electrodes: Sequence[int]) -> None:
        """Announce the electrodes of a new contact test, for a meter that tests many at once."""

    @abstractmethod
    def contact(self, electrode: int) -> float:
        """Ohm; infinite for an open circuit."""

    @abstractmethod
    def upload(self, protocol: Protocol, token: str, first: int, progress: Progress) -> None:
        """Replace the sequence and the readings. Measuring will begin at step ``first``."""

    @abstractmethod
    def read_back(self, progress: Progress) -> Protocol: ...

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def pause(self) -> None:
        """Finish this injection, and start no other."""

    @abstractmethod
    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        """The readings from ``step`` on that have come, in order and without a gap, after a short
        wait at most. Keeps ``memory`` fresh. The caller has stored all before ``step``."""

    @abstractmethod
    def mark_saved(self, step: int) -> None: ...
