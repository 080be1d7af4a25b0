"""What every sounding has, whatever its method."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.options import Options
from lastlook.quality import Flags


@dataclass(frozen=True)
class Place:
    """``x`` is the easting or longitude. Without a ``crs``, the system is not known."""

    x: float
    y: float
    z: float = math.nan
    crs: str | None = None
    fix: str = ""
    accuracy: float = math.nan
    time: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sounding:
    """The readings at one place. ``readings`` has ``row`` from 1, ``file``, ``line``, and:

    - ``tdem``: ``moment`` from 0, ``time`` and ``width`` in seconds from the start of the turn-off,
      and ``voltage`` and ``stated_error`` in V/(A m2);
    - ``ves``: ``xa``, ``xb``, ``xm`` and ``xn`` in metres, infinite for a remote, and
      ``apparent_resistivity``.
    """

    method: ClassVar[str] = ""
    name: str
    format: str
    readings: pd.DataFrame
    place: Place | None = None
    along: float = math.nan
    """Metres along its line."""
    station: str = ""
    """Files that give the same one hold moments of one sounding."""
    problem: str = ""
    """Why it cannot be modelled."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    asked: Options = field(default_factory=Options)
    """How the crew has chosen to invert it."""

    def column(self, name: str) -> FloatArray:
        """NaN throughout, if there is no such column."""
        if name not in self.readings:
            return np.full(len(self.readings), np.nan)
        return self.readings[name].to_numpy(float, copy=True)

    def marked(self, name: str) -> BoolArray:
        return np.asarray(self.column(name) == 1)

    def first_flags(self, values: FloatArray) -> Flags:
        """What the file, the instrument and the crew say of each reading."""
        flags, unreadable = Flags(len(values)), self.marked("unreadable")
        invalid = self.marked("invalid")
        flags.mark("unreadable", False, unreadable)
        flags.mark("failed", False, ~np.isfinite(values) & ~unreadable & ~invalid)
        flags.mark("marked-invalid", False, invalid)
        flags.mark("rejected", False, self.marked("rejected"))
        flags.mark("overload", False, self.marked("overload"))
        return flags
