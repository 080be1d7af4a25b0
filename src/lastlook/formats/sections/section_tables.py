"""Another program's inverted section: a table of x, z and a value, or RES2DINV's .xyz."""

import re
from collections.abc import Set
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile
from pathlib import Path

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import UnknownFormatError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, read_bytes
from lastlook.formats.sections.depths import as_depths
from lastlook.formats.tables import units
from lastlook.formats.tables.headings import Quantity, TableKind
from lastlook.formats.tables.quantities import DISTANCE, HEIGHT, RESISTIVITY
from lastlook.formats.tables.reading import read_bare_table, read_table
from lastlook.formats.tables.table import Table
from lastlook.formats.tables.workbooks import from_each, texts_in

_VERTICALS = ("depth", "height", "z", "y")
_VALUES = ("rho", "value")
BLANKED = 1e30
"""Surfer and others write a number above this where a grid has no value."""


def _fits(names: Set[str]) -> bool:
    return "x" in names and bool(names & set(_VERTICALS)) and bool(names & set(_VALUES))


SECTION = TableKind(
    "a section",
    (
        Quantity("x", "distance", f"x {DISTANCE.spellings}", units.LENGTH),
        Quantity("depth", "depth", "depth profundidade? profondeur profondita tiefe", units.LENGTH),
        Quantity("z", "z", "z", units.LENGTH),
        Quantity("y", "y", "y", units.LENGTH),
        HEIGHT,
        replace(RESISTIVITY, label="resistivity"),
        Quantity("value", "value", "val(?:ue|or|eur|ore)? wert", units.NUMBER),
    ),
    _fits,
    "x,depth,value",
)


@dataclass(frozen=True, eq=False)
class SectionPoints:
    """The values of a section at the centres of its cells."""

    places: FloatArray
    """Rows of distance along the ground and depth below it, in metres."""
    values: FloatArray
    account: str
    warnings: tuple[str, ...]


def _is_remark(line: str) -> bool:
    return line.lstrip(' \t"').startswith("/")


def _first_res2dinv_table(text: Text) -> Text | None:
    """Return the table of block centres from RES2DINV's .xyz, or None for another text.

    Lines of words start with a slash. The tables after the first repeat the blocks with their
    elevations, corners and sensitivities, or list the readings.
    """
    filled = [(number, line) for number, line in text.numbered() if line.strip()]
    header = list(takewhile(lambda row: _is_remark(row[1]), filled))
    words = "\n".join(line for _, line in header)
    if not (announced := re.search(r"number of blocks is\s+(\d{1,9})", words, re.IGNORECASE)):
        return None
    heading = header[-1][1].strip(' \t"/').lower().split()
    if heading[:1] != ["x"] or heading[1:2] not in (["depth"], ["z"], ["elevation"]):
        raise text.error("this is no 2-D model: X and Depth should be its first columns")
    after = dropwhile(lambda row: _is_remark(row[1]), filled)
    rows = list(takewhile(lambda row: not _is_remark(row[1]), after))
    if len(rows) < int(announced[1]):
        cause = f"{int(announced[1]):,} blocks are announced and {len(rows):,} are there"
        raise text.error(f"the file is cut off: {cause}. Copy it again")
    lines = [""] * len(text.lines)
    lines[header[-1][0] - 1] = f"x {heading[1]} resistivity"
    for number, line in rows:
        lines[number - 1] = " ".join(line.split()[:3])
    return replace(text, lines=lines, columns="")


def _name_bare_columns(table: Table) -> None:
    """Take three columns of numbers as x, z and a value, where their headings say no other."""
    numeric = [column for column in table.columns if np.isfinite(table.peek(column)).mean() > 0.3]
    if len(numeric) != 3:
        raise table.error(f"it has {len(numeric)} columns of numbers, and not x, z and a value")
    for column, name, others in zip(
        numeric, ("x", "z", "value"), ((), _VERTICALS, _VALUES), strict=True
    ):
        if not column.name:
            table.assign(column, name, None if column.heading and name != "value" else "")
        elif column.name not in (name, *others):
            raise table.error("its columns are not x, z and a value")


def _read(text: Text) -> SectionPoints:
    source = Source(_first_res2dinv_table(text) or text)
    if not (table := read_table(source, SECTION) or read_bare_table(source, SECTION)):
        raise UnknownFormatError("no section was found; give rows of x, z and a value", text.path)
    if not _fits(table.names):
        _name_bare_columns(table)
    vertical = next(name for name in _VERTICALS if name in table.names)
    if vertical != "y" and "y" in table.names and len(np.unique(table.peek(table.column("y")))) > 1:
        raise table.error("it has x, y and z, and a section has one distance along its line")
    value = "value" if "value" in table.names else "rho"
    unit = table.unit("x") or table.unit(vertical)
    assumed = dict.fromkeys(("x", "z"), unit.name if unit else "m")
    rows = table.frame({"x": "x", "z": vertical, "value": value}, assumed=assumed)
    numbers = rows[["x", "z", "value"]].to_numpy(float)
    x, z, values = numbers[(np.abs(numbers) < BLANKED).all(axis=1)].T
    if len(x) < 4 or np.linalg.matrix_rank(np.array([x - x[0], z - z[0]])) < 2:
        raise text.error("its points cover no area")
    if vertical == "depth" and z.min() < 0 < z.max():
        raise table.error("its depths have both signs, so they may be heights")
    places, meaning = as_depths(x, z, vertical)
    account = f"{text.path.name}: {table.account()}; {meaning}"
    return SectionPoints(places, values, account, source.warnings)


def read_section(path: Path, columns: str = "") -> SectionPoints:
    """Read a section from a text, or from the only sheet of a workbook that has one."""
    texts = texts_in(read_bytes(path), path, columns)
    found, _ = from_each(texts, _read)
    if len(found) > 1:
        raise texts[0].error("several of its sheets hold a section; save one as CSV")
    return found[0]
