"""The base classes of drivers, one for each kind of instrument, and the data that they return."""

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
    """An instrument's model, and the number of electrodes that it reports, if any."""

    model: str
    electrodes: int | None = None


@dataclass(frozen=True)
class Reading:
    """The result of one step of a protocol."""

    step: int
    """The step's number in the protocol, from 1."""
    values: dict[str, float]
    """In SI units, by the names of a survey's columns. A failed reading has no ``resistance``."""
    remark: str = ""


@dataclass(frozen=True)
class Memory:
    """The state of a multi-electrode meter, and what it holds. By default it is empty."""

    state: str = "EMPTY"
    token: str = "-"
    """Identifies the run that the sequence belongs to."""
    count: int = 0
    """The number of steps in the sequence."""
    first: int = 1
    done: int = 0
    """The meter holds the readings of steps ``first`` to ``done``."""
    saved: int = 0
    """The last step whose reading a computer has stored."""


@dataclass(frozen=True)
class StoredFiles:
    """Files of readings that a meter has handed over, by name, and what the crew must know."""

    files: dict[str, bytes]
    cautions: list[str]


@dataclass(frozen=True)
class Sweep:
    """The mean of a short burst of transients."""

    current: float
    """Amperes; zero for a sweep that measures the noise."""
    values: list[float]
    """V/(A m2), by gate."""
    overloaded: list[bool]


class Driver(ABC):
    """The commands of one instrument, sent over a link."""

    ABILITIES: ClassVar[frozenset[str]]
    """What a profile with this driver may list under ``can``."""
    SETTINGS: ClassVar[frozenset[str]]
    """The settings that the instrument takes. A profile gives a default for each."""
    IP_SETTINGS: ClassVar[frozenset[str]] = frozenset()
    """The further settings of an instrument that measures IP. A profile need not give them."""
    LINK: ClassVar[type[Link]] = Link
    HIGHEST_VOLTAGE: ClassVar[float | None] = None
    """The transmitter's rating, where the meter would accept more. No profile can raise it."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.battery: float | None = None
        """The battery's voltage, as last reported."""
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

    @staticmethod  # noqa: B027
    def check_settings(settings: Settings) -> None:
        """Raise ``InputError`` for settings that the commands cannot express, if there are any."""

    @staticmethod
    @abstractmethod
    def seconds_per_injection(settings: Settings) -> float:
        """Return the expected duration of one injection, with all its stacks."""

    @abstractmethod
    def identify(self) -> Identity:
        """Return the instrument's identity. Raises ``LinkError`` if another kind answers, or none.

        It must send nothing that could start an instrument of another kind.
        """

    def other_program(self) -> str:
        """Describe a program on the meter that must end before lastlook can measure, if any."""
        return ""

    def take_over(self) -> None:  # noqa: B027
        """End that program. Call this only with the crew's consent."""

    def get_ready(self, progress: Progress) -> None:  # noqa: B027
        """Do what is slow and must precede any current, such as starting the meter's program."""

    def sign_off(self) -> None:  # noqa: B027
        """Leave an idle meter in order, before the link is closed."""

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Apply the settings to the measurements that follow."""

    @abstractmethod
    def switch_off(self) -> None:
        """Return once the instrument has confirmed that it is off, or raise ``InstrumentError``."""


class ManualDriver(Driver):
    """A meter with four terminals. The operator moves the electrodes."""

    def current_flows(self) -> bool:
        """Test the contact of A and B. Return True if it is good, or the meter cannot test it."""
        return True

    @abstractmethod
    def measure(self, step: int, stopped: Callable[[], bool] = bool) -> Reading | None:
        """Measure the connected electrodes once. The caller switches off afterwards.

        Returns None if the reading was abandoned because ``stopped()`` became true.
        """


class TransientDriver(Driver):
    """A TDEM instrument. It switches itself off after each sweep."""

    @abstractmethod
    def loop_resistance(self) -> float:
        """Return the loop's resistance in ohms; infinite for an open loop."""

    @abstractmethod
    def lay_out(self, layout: Layout) -> tuple[System, FloatArray]:
        """Send the layout, after ``configure``.

        Returns the system with its waveform, and the seconds at which each gate opens and closes.
        """

    @abstractmethod
    def sweep(self, transmit: bool, stopped: Callable[[], bool] = bool) -> Sweep | None:
        """Measure one sweep, of the noise alone unless ``transmit`` is true.

        Returns None if the sweep was abandoned because ``stopped()`` became true.
        """


class SequenceDriver(Driver):
    """A meter that switches electrodes by itself, and keeps its readings."""

    READS_BACK: ClassVar[bool] = True
    """True if the meter can send its sequence back."""
    memory = Memory()
    """The meter's state, as last known."""
    upload_note = ""
    """What the crew must know about the latest upload."""

    @abstractmethod
    def refresh(self) -> Memory:
        """Update ``memory``, and return it."""

    def why_stopped(self) -> str:
        """Say why the meter is in the state STOPPED, though lastlook has not stopped it."""
        return "the meter was stopped from its own panel; resume when ready"

    def new_contacts(self) -> dict[int, float]:
        """Return the ohms of the electrodes that the meter has tested unasked, and only once."""
        return {}

    def other_file(self) -> tuple[str, bytes] | None:
        """Return the name and content of a data file to download in place of ``memory``, if any."""
        return None

    def stored_files(self, progress: Progress) -> StoredFiles | None:
        """Return the files of a meter that writes one at each start, or None for other meters."""
        return None

    def plan_contacts(self, electrodes: Sequence[int]) -> None:
        """Announce the electrodes of a new contact test, for a meter that tests many at once."""

    @abstractmethod
    def contact(self, electrode: int) -> float:
        """Return an electrode's contact resistance in ohms; infinite for an open circuit."""

    @abstractmethod
    def upload(self, protocol: Protocol, token: str, first: int, progress: Progress) -> None:
        """Replace the sequence and the readings. Measuring will begin at step ``first``."""

    @abstractmethod
    def read_back(self, progress: Progress) -> Protocol:
        """Return the sequence that the meter holds."""

    @abstractmethod
    def start(self) -> None:
        """Start measuring, at the first step that has no reading."""

    @abstractmethod
    def pause(self) -> None:
        """Finish this injection, and start no other."""

    @abstractmethod
    def collect(self, protocol: Protocol, step: int) -> list[Reading]:
        """Return the readings that have arrived from ``step`` on, in order and without a gap.

        It waits briefly at most, and keeps ``memory`` up to date. The caller has stored all
        readings before ``step``.
        """

    @abstractmethod
    def mark_saved(self, step: int) -> None:
        """Record that the readings up to ``step`` are stored, so that they may be erased."""
