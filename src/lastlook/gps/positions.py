"""Surveyed positions as their file gives them, before anything is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.gps.fixes import Fix

WGS84 = "EPSG:4326"
AXES = ("east-north", "north-east")
_EMPTY = {
    "label": "",
    **dict.fromkeys(("east", "north", "height", "accuracy", "chainage"), np.nan),
    "time": "",
}
Kind = Literal["points", "track", "path"]


@dataclass(frozen=True, eq=False)
class Part:
    """A list of points, a logged track, or a drawn path.

    ``table`` has ``label``, ``east``, ``north``, ``height``, ``accuracy`` (m), ``chainage`` (m)
    and ``time`` (text). What is not known is NaN or empty.
    """

    name: str
    kind: Kind
    table: pd.DataFrame
    crs: str | None = None
    """Where the format itself settles the system and the order of the axes."""
    named_axes: bool = False
    """A heading says which column is east. Otherwise ``east`` is only the first."""

    @classmethod
    def of(
        cls, name: str, kind: Kind, crs: str | None = None, named_axes: bool = False, **columns: Any
    ) -> "Part":
        table = pd.DataFrame({**_EMPTY, **columns}).reset_index(drop=True)
        numeric = [name for name, empty in _EMPTY.items() if empty != ""]
        return cls(name, kind, table.astype(dict.fromkeys(numeric, float)), crs, named_axes)

    @classmethod
    def of_fixes(cls, name: str, kind: Kind, fixes: Sequence[Fix], **columns: Any) -> "Part":
        return cls.of(
            *(name, kind, WGS84),
            east=[fix.longitude for fix in fixes],
            north=[fix.latitude for fix in fixes],
            height=[fix.height for fix in fixes],
            accuracy=[fix.accuracy for fix in fixes],
            time=[fix.time for fix in fixes],
            **columns,
        )

    @property
    def plan(self) -> FloatArray:
        return self.table[["east", "north"]].to_numpy(float)


@dataclass(frozen=True, eq=False)
class Positions:
    """A file of surveyed positions, with what the user has said about it.

    Each of ``parts`` has a ``name``, a ``kind`` (points, track or path) and a ``table``.
    """

    name: str
    parts: tuple[Part, ...]
    warnings: tuple[str, ...] = ()
    source: Path | None = None
    crs: str | None = None
    axes: str | None = None
    accuracy: float | None = None
    part: str | None = None
    reverse: bool | None = None

    def __post_init__(self) -> None:
        if self.axes is not None and self.axes not in AXES:
            raise InputError(f"--axes takes {' or '.join(AXES)}, not {self.axes!r}")
        if self.accuracy is not None and not 0 < self.accuracy <= 1000:
            raise InputError(f"the accuracy must be over 0 and up to 1000 m, not {self.accuracy:g}")
