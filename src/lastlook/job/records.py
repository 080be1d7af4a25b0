"""The records that a job holds, apart from readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Purpose = Literal["survey", "repeat", "import", "wiring", "settle"]
"""What a run is for. The readings of a wiring test are not among those of its line."""
DOUBTS, BETWEEN_DOUBTS = "doubts", "; "
"""A run that settles doubts has the first word as its protocol's name, then the faults in doubt."""
AFTER = " after "
"""In the text of a repair, this comes before the id of the last reading that it leaves alone."""
DecisionKind = Literal[
    "keep",
    "reject",
    "restore",
    "relabel",
    "repair",
    "note",
    "positions",
    "mark",
    "spacing",
    "ip",
    "set-aside",
    "steering",
    "water",
]


@dataclass(frozen=True)
class Line:
    """A line of electrodes in a job."""

    id: int
    name: str


@dataclass(frozen=True)
class StoredSounding:
    """A sounding in a job."""

    id: int
    name: str
    method: str
    set_aside: bool
    """The crew has measured it again, or given it up. It no longer counts for the verdict."""
    count: int
    """The number of its stored readings or sweeps."""
    reason: str = ""
    """Why the crew set it aside. It is empty if it counts, or if another took its place."""


@dataclass(frozen=True)
class Run:
    """One protocol measured on one line. Its readings are stored in the order of its steps."""

    id: int
    line: int
    purpose: Purpose
    protocol: str
    token: str
    """A random identifier that is sent with the protocol, and returned with each reading."""
    device: str
    """The id of the instrument's profile."""
    instrument: str
    """The model that the instrument reported, or the format of an imported file."""
    settings: dict[str, float]
    given_up: bool
    count: int
    """The number of steps in the protocol."""
    done: int
    """The last step whose reading is stored; 0 if there is none."""
    rolled: int = 0
    """How many electrodes the spread had moved along the line. The steps count the line's
    electrodes, so the meter's take-out 1 is electrode ``rolled + 1``."""

    @property
    def is_open(self) -> bool:
        """Whether steps remain to be measured."""
        return self.done < self.count and not self.given_up


@dataclass(frozen=True)
class Decision:
    """A decision of the crew about a line. It never changes a raw reading.

    ``keep``, ``reject`` and ``restore`` apply to one reading, or to those that ``text`` lists (see
    ``selections``). A ``note`` applies to one reading or to the line.
    ``relabel`` reverses the order of ``electrodes``, and ``repair`` retires their readings; both
    apply up to the id ``reading``. In ``text``, ``positions`` holds a file's surveyed points as
    JSON, ``mark`` one electrode's fix, and ``spacing`` the true spacing in metres.
    ``ip`` says "yes" or "no" to whether the crew came for IP. ``set-aside`` has the crew's
    reason, and ``steering`` the settings of the inversion as JSON. ``water`` has the level and
    the resistivity of the water over the line as JSON, which is null for dry ground.
    """

    id: int
    kind: DecisionKind
    reading: int | None
    electrodes: tuple[int, ...]
    text: str
    time: str

    @property
    def after(self) -> int:
        """For a repair since a roll, the id of the last reading before that roll; otherwise 0."""
        _, found, last = self.text.rpartition(AFTER)
        return int(last) if found and self.kind == "repair" else 0


def reason_to_set_aside(decisions: Sequence[Decision]) -> str:
    """Return the reason for which these decisions set their line aside, or an empty text."""
    return next((each.text for each in reversed(decisions) if each.kind == "set-aside"), "")
