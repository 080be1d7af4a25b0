"""Surveyed positions as their file gives them, before they are converted or matched."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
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
    """The coordinate system, if the format defines it and the order of the axes."""
    named_axes: bool = False
    """True if a heading says which column is east. Otherwise ``east`` is just the first."""
    headed_xy: bool = False
    """True if the headings are X and Y. In some coordinate systems X is the northing."""
    plan_unit: float | None = None
    """Metres in the unit that the file states for its plan. ``table`` then has it in metres."""
    heights_in_metres: bool = False
    """True if the file states the unit of its heights. Otherwise they have that of the plan."""
    has_plan: bool = True
    """False for a list of distances and heights. ``east`` is then the distance, ``north`` zero."""

    @classmethod
    def of(
        cls, name: str, kind: Kind, crs: str | None = None, named_axes: bool = False, **columns: Any
    ) -> "Part":
        """Return a part with these columns and further fields. Other columns are left empty."""
        others = {each.name: columns.pop(each.name) for each in fields(cls) if each.name in columns}
        table = pd.DataFrame({**_EMPTY, **columns}).reset_index(drop=True)
        numeric = [name for name, empty in _EMPTY.items() if empty != ""]
        table = table.astype(dict.fromkeys(numeric, float))
        return cls(name, kind, table, crs, named_axes, **others)

    @classmethod
    def of_fixes(cls, name: str, kind: Kind, fixes: Sequence[Fix], **columns: Any) -> "Part":
        """Return a part with the WGS 84 positions of these fixes, and further columns."""
        columns["east"] = [fix.longitude for fix in fixes]
        columns["north"] = [fix.latitude for fix in fixes]
        for column in ("height", "accuracy", "time"):
            columns[column] = [getattr(fix, column) for fix in fixes]
        return cls.of(name, kind, WGS84, **columns)

    def rows(self, name: str, rows: Sequence[int]) -> "Part":
        """Return a part with this name, and with only these rows."""
        return replace(self, name=name, table=self.table.iloc[list(rows)].reset_index(drop=True))

    def by_line(self, names: Sequence[str]) -> list["Part"]:
        """Return a part for each line, given the name of each point's line.

        A name stands for the rows below it too if every name is written only once, as in a sheet
        with merged cells. Names that differ in every row are labels, and do not divide the part.
        """
        lines = pd.Series(names, dtype=str)
        written = lines[lines != ""]
        if written.is_unique:
            if len(written) > len(lines) / 2:
                return [self]
            lines = lines.mask(lines == "").ffill().fillna("")
        groups = lines.groupby(lines, sort=False).indices
        return [self.rows(str(name) or self.name, list(rows)) for name, rows in groups.items()]

    @property
    def plan(self) -> FloatArray:
        """Rows of east and north, in the file's units."""
        return self.table[["east", "north"]].to_numpy(float)


@dataclass(frozen=True, eq=False)
class Positions:
    """A file of surveyed positions, with the user's options for it. See ``read_positions``.

    Attributes:
        name: The name of the file.
        parts: Its lists of points, tracks and paths. Each has a ``name``, a ``kind`` (``points``,
            ``track`` or ``path``) and a ``table``.
        warnings: Doubts that arose while it was read.
        source: The path of the file, if there is one.
        crs: The coordinate system, such as ``EPSG:32634``.
        axes: ``east-north`` or ``north-east``. By default the order that fits the tape is used.
        accuracy: The accuracy of the points in metres, instead of what the file states.
        part: The name of the part to use. By default it is the one that fits the line.
        reverse: Whether the points run from the last electrode to the first. None detects it.
        column_account: What each column of a typed table was taken as, or an empty text.

    Raises:
        InputError: If ``axes`` or ``accuracy`` is not valid.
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
    column_account: str = ""

    def __post_init__(self) -> None:
        if self.axes is not None and self.axes not in AXES:
            raise InputError(f"--axes takes {' or '.join(AXES)}, not {self.axes!r}")
        if self.accuracy is not None and not 0 < self.accuracy <= 1000:
            raise InputError(f"the accuracy must be over 0 and up to 1000 m, not {self.accuracy:g}")
