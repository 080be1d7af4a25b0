"""The tables of a Terrameter LS ``project.db``. No real file has been read with this."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.survey import ROLES, Polarisation
from lastlook.formats.ert.build_survey import POSITION_COLUMNS
from lastlook.formats.ert.vendors.terrameter import add_chargeability
from lastlook.formats.parsing.numbers import number, quoted, unsigned_numbers

VERSIONS = {"ProjectSchemaVersion": 4, "CommonSchemaVersion": 3}
AS_TEXT = "Export the task as text, and give that file"
IP_WINDOW, CURRENT = 3, 6
DATATYPES = {1: "self_potential", 2: "apparent_resistivity", 5: "resistance", 7: "voltage"}
"""The values of a reading, by their ``DatatypeID``. All are in SI units."""
MOST_WINDOWS = 64
USUAL_CONTACT_LIMIT = 300e3
"""Ohm, over which the meter rejects an electrode, if a task does not say."""
_TABLES = {
    *VERSIONS,
    *("Tasks", "DP_ABMN", "DP_MEASURE", "DPV", "Measures", "AcqSettings", "ElectrodeTestData"),
    "Log",
}
_READINGS = f"""
    SELECT p.ID, m.ID, m.StationID, m.Time, m.PosLatitude, m.PosLongitude, m.PosQuality,
        m.IntPowerVolt, m.ExtPowerVolt,
        {", ".join(f"p.{role}Pos{axis}" for role in ROLES for axis in "xyz")}
    FROM DP_MEASURE r JOIN DP_ABMN p ON p.ID = r.DPID JOIN Measures m ON m.ID = r.MeasureID
    WHERE p.TaskID = ? ORDER BY m.ID, r.ID"""
_NAMES = "point", "measure", "run", "time", "latitude", "longitude", "quality", "cells", "supply"
Place = tuple[float, ...]


@dataclass(frozen=True)
class Task:
    """One protocol, as far as it has been measured. Positions are in units of ``spacing``."""

    name: str
    spacing: FloatArray
    """The metres of one unit of x, y and z."""
    readings: pd.DataFrame
    """In the order of measuring, with a survey's column names, the positions ``xa`` to ``zn``, and
    the ``battery`` in volts. ``measure`` numbers the injections, and ``point`` the quadrupoles."""
    planned: int
    """The number of quadrupoles in its plan."""
    polarisation: Polarisation
    contacts: dict[Place, float]
    """Ohm in the latest test of each electrode; infinite if the electrode failed it."""
    events: list[str]
    """The lines of the meter's log."""

    @property
    def is_done(self) -> bool:
        """True if the meter has logged that it reached the end, since it was last started."""
        ends = [e for e in self.events if e.lower().startswith(("measuring done", "measuring st"))]
        return bool(ends) and ends[-1].lower().startswith("measuring done")


@contextmanager
def _opened(data: bytes, path: Path) -> Iterator[sqlite3.Connection]:
    """Open a copy in memory, and refuse it unless it is whole and of the known schema."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            # A database in memory cannot have a write-ahead log, which these bytes would ask for.
            database.deserialize(data[:18] + b"\1\1" + data[20:])
            database.execute("PRAGMA trusted_schema = OFF")
            if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("its pages do not fit together")
            _check_schema(database, path)
            yield database
    except (sqlite3.Error, ValueError, TypeError) as error:
        cause = f"this Terrameter project is damaged or cut off ({error})"
        raise InputError(f"{cause}. Copy it again, or export its tasks as text", path) from None


def _check_schema(database: sqlite3.Connection, path: Path) -> None:
    query = "SELECT name FROM sqlite_master WHERE type = 'table'"  # A view could run for ever.
    tables = {name for (name,) in database.execute(query)}
    for table in sorted(tables & VERSIONS.keys()):
        (found,) = database.execute(f"SELECT max(Version) FROM {table}").fetchone()
        if found != VERSIONS[table]:
            cause = f"its {table} is {quoted(str(found))}, and lastlook knows {VERSIONS[table]}"
            raise InputError(f"{cause}. {AS_TEXT}", path)
    if missing := _TABLES - tables:
        cause = f"this database has no table {min(missing)}, which a Terrameter project has"
        raise UnknownFormatError(f"{cause}. {AS_TEXT}", path)


def _table(database: sqlite3.Connection, query: str, task: int, *names: str) -> pd.DataFrame:
    """Return a query's rows. Except in ``time``, whatever is no number becomes NaN."""
    table = pd.DataFrame(database.execute(query, (task,)).fetchall(), columns=list(names))
    numbers = {n: pd.to_numeric(table[n], errors="coerce") for n in names if n != "time"}
    return table.assign(**{name: column.astype(float) for name, column in numbers.items()})


def _readings(database: sqlite3.Connection, task: int) -> pd.DataFrame:
    table = _table(database, _READINGS, task, *_NAMES, *POSITION_COLUMNS)
    query = "SELECT DPID, MeasureID, SeqNum, DatatypeID, DataValue FROM DPV WHERE TaskID = ?"
    values = _table(database, f"{query} ORDER BY ID", task, *_NAMES[:2], "window", "type", "value")
    is_window = (values["type"] == IP_WINDOW) & values["window"].isin(range(1, MOST_WINDOWS + 1))
    names = values["type"].where(values["window"] == 0).map(DATATYPES).astype(object)
    names[is_window] = [f"ip_{window:.0f}" for window in values["window"][is_window]]
    named = values.assign(name=names).dropna(subset=["name", "point", "measure"])
    wide = named.groupby(["point", "measure", "name"])["value"].last().unstack()
    wide = wide.reindex(columns=wide.columns.union(list(DATATYPES.values())))
    table = table.join(wide, on=["point", "measure"])
    # The current is stored once for an injection, and belongs to none of its readings.
    currents = values[values["type"] == CURRENT].groupby("measure")["value"].last()
    cells, supply = table.pop("cells"), table.pop("supply")
    table = table.assign(
        current=table["measure"].map(currents).astype(float),
        battery=supply.where(supply > cells / 2, cells),
        time=table["time"].fillna("").astype(str),
    )
    place = table[["latitude", "longitude"]]
    has_fix = (table.pop("quality") > 0) & (place != 0).any(axis=1)
    has_fix &= (place.abs() <= [90, 180]).all(axis=1)
    table.loc[~has_fix, ["latitude", "longitude"]] = np.nan
    return table


def _contacts(database: sqlite3.Connection, task: int, limit: float) -> dict[Place, float]:
    """Return the latest electrode tests. The codes of their status are not known."""
    query = "SELECT PosX, PosY, PosZ, ResistanceValue FROM ElectrodeTestData WHERE TaskID = ?"
    tests = _table(database, f"{query} ORDER BY ID", task, *"xyz", "ohm").dropna()
    return {
        (x, y, z): ohm if ohm <= limit else np.inf
        for x, y, z, ohm in tests.to_numpy().tolist()
        if ohm > 0
    }


def _task(database: sqlite3.Connection, task: int, name: object, *spacing: object) -> Task:
    query = "SELECT Setting, Value FROM AcqSettings WHERE key1 = ? ORDER BY key2"
    settings = {key: str(value) for key, value in database.execute(query, (task,))}
    limit = number(settings.get("ElectrodeResistanceBadLimitHighOhm", ""))
    readings = _readings(database, task)
    times = np.array(unsigned_numbers(settings.get("IP_WindowSecList", "")))
    query = "SELECT coalesce(WhatEnglish, What) FROM Log WHERE TaskID = ? ORDER BY ID"
    return Task(
        name=" ".join(str(name or f"task {task}").split()),
        spacing=np.array(spacing, dtype=float),
        readings=readings,
        planned=database.execute(
            "SELECT count(*) FROM DP_ABMN WHERE TaskID = ?", (task,)
        ).fetchone()[0],
        polarisation=add_chargeability(readings, times),
        contacts=_contacts(database, task, limit if limit > 0 else USUAL_CONTACT_LIMIT),
        events=[str(text).strip() for (text,) in database.execute(query, (task,))],
    )


def tasks_in(data: bytes, path: Path) -> list[Task]:
    """Return the tasks of a project. Raises ``InputError``, which names ``path``."""
    with _opened(data, path) as database:
        query = "SELECT ID, Name, SpacingX, SpacingY, SpacingZ FROM Tasks ORDER BY ID"
        return [_task(database, *row) for row in database.execute(query).fetchall()]
