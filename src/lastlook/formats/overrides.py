"""Values that the user gives in place of those that a file states or omits."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class HeaderOverrides:
    """Each reader uses the values that apply to its method, and ignores the others."""

    loop: float | None = None
    """The side of the TDEM transmitter loop, in metres."""
    ramp: float | None = None
    """The duration of the TDEM turn-off ramp, in seconds."""
    receivers: tuple[float, ...] = ()
    """Each geophone's distance from the source, in metres."""
    rate: float | None = None
    """The sampling rate of a seismic record, in Hz."""
    electrodes: Path | None = None
    """A file of electrode positions, which replace any that a resistivity file has."""
    columns: str = ""
    """What each column of a typed table is, as ``--columns`` takes it."""
