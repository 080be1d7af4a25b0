"""The data that every sounding has, whatever its method."""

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
    """A surveyed position. ``x`` is the easting or longitude; ``crs`` is None if it is unknown."""

    x: float
    y: float
    z: float = math.nan
    crs: str | None = None
    fix: str = ""
    accuracy: float = math.nan
    time: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sounding:
    """The readings at one place.

    Attributes:
        method: ``tdem``, ``ves`` or ``sasw``.
        name: The name of the sounding.
        format: The format of the file that it was read from.
        readings: A table with ``row`` (from 1), ``file`` and ``line``. TDEM adds ``moment`` (from
            0), ``time`` and ``width`` in seconds from the start of the turn-off, and ``voltage``
            and ``stated_error`` in V/(A m2). VES adds ``xa``, ``xb``, ``xm`` and ``xn`` in metres
            (infinite for a remote electrode), and ``apparent_resistivity`` in ohm-m.
        place: The surveyed position, or None.
        along: The distance along its line in metres, or NaN.
        station: A key that is equal for files that hold parts of one sounding.
        problem: Why it cannot be modelled, or an empty text.
        warnings: Doubts that arose while it was read.
        notes: Remarks from the file or the crew.
        sources: The files that it was read from.
        asked: The inversion options that the crew has chosen for it.
        column_account: What each column of a typed table was taken as, or an empty text.
    """

    method: ClassVar[str] = ""
    name: str
    format: str
    readings: pd.DataFrame
    place: Place | None = None
    along: float = math.nan
    station: str = ""
    problem: str = ""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    asked: Options = field(default_factory=Options)
    column_account: str = ""

    def column(self, name: str) -> FloatArray:
        """Return a copy of the column ``name`` as floats, or all NaN if it is absent."""
        if name not in self.readings:
            return np.full(len(self.readings), np.nan)
        return self.readings[name].to_numpy(float, copy=True)

    def marked(self, name: str) -> BoolArray:
        """Return which readings have the column ``name`` set, such as ``rejected``."""
        return np.asarray(self.column(name) == 1)

    def first_flags(self, values: FloatArray) -> Flags:
        """Return the flags that the file, the instrument and the crew have set.

        A reading whose entry in ``values`` is not finite is flagged as failed.
        """
        flags, unreadable = Flags(len(values)), self.marked("unreadable")
        invalid = self.marked("invalid")
        flags.mark("unreadable", False, unreadable)
        flags.mark("failed", False, ~np.isfinite(values) & ~unreadable & ~invalid)
        flags.mark("marked-invalid", False, invalid)
        flags.mark("rejected", False, self.marked("rejected"))
        flags.mark("overload", False, self.marked("overload"))
        return flags
