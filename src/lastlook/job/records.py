"""The things that a job holds, apart from readings."""

from dataclasses import dataclass
from typing import Literal

Purpose = Literal["survey", "repeat", "import"]
DecisionKind = Literal[
    "keep", "reject", "relabel", "repair", "note", "positions", "mark", "spacing"
]


@dataclass(frozen=True)
class Line:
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
    """Of its stored readings or sweeps."""


@dataclass(frozen=True)
class Run:
    """One protocol measured on one line. Its readings are stored in the order of its steps."""

    id: int
    line: int
    purpose: Purpose
    protocol: str
    token: str
    """Goes to the meter with the sequence, and comes back with each reading."""
    device: str
    instrument: str
    settings: dict[str, float]
    given_up: bool
    count: int
    done: int

    @property
    def is_open(self) -> bool:
        return self.done < self.count and not self.given_up


@dataclass(frozen=True)
class Decision:
    """The crew's word, kept beside the raw readings.

    ``keep``, ``reject`` and ``note`` are of one reading; a note may be of the line. ``relabel``
    reverses the order of ``electrodes``, and ``repair`` retires their readings, both up to
    ``reading``. ``positions`` holds a file's surveyed points as JSON, ``mark`` one electrode's fix,
    and ``spacing`` the true spacing in metres.
    """

    id: int
    kind: DecisionKind
    reading: int | None
    electrodes: tuple[int, ...]
    text: str
    time: str
