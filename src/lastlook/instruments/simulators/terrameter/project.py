"""The ``project.db`` of a simulated Terrameter: the published tables, as far as they are read."""

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lastlook.formats.ert.vendors.terrameter_tables import CURRENT, DATATYPES, IP_WINDOW

_KEY, _NOW = "ID INTEGER PRIMARY KEY", "Time DEFAULT CURRENT_TIMESTAMP"
_PLACES = ", ".join(f"{role}Pos{axis} REAL" for role in "ABMN" for axis in "XYZ")
_SCHEMA = f"""
PRAGMA synchronous = OFF; PRAGMA page_size = 1024; BEGIN;
CREATE TABLE ProjectSchemaVersion (Version INTEGER); INSERT INTO ProjectSchemaVersion VALUES (4);
CREATE TABLE CommonSchemaVersion (Version INTEGER); INSERT INTO CommonSchemaVersion VALUES (3);
CREATE TABLE Tasks ({_KEY}, Name TEXT, SpacingX REAL, SpacingY REAL, SpacingZ REAL, {_NOW});
CREATE TABLE Stations ({_KEY}, TaskID, {_NOW});
CREATE TABLE DP_ABMN ({_KEY}, TaskID, {_PLACES}, {_NOW});
CREATE TABLE Measures ({_KEY}, StationID, PosLatitude, PosLongitude, PosQuality, IntPowerVolt,
    ExtPowerVolt, {_NOW});
CREATE TABLE DP_MEASURE ({_KEY}, DPID, MeasureID, {_NOW});
CREATE TABLE DPV ({_KEY}, TaskID, MeasureID, DPID, Channel, SeqNum, DatatypeID, DataValue, N);
CREATE TABLE ElectrodeTestData ({_KEY}, TaskID, PosX, PosY, PosZ, ResistanceValue, {_NOW});
CREATE TABLE AcqSettings (key1, key2, Setting, Value, PRIMARY KEY (key1, key2, Setting));
CREATE TABLE Log ({_KEY}, TaskID, WhatEnglish, What, {_NOW});
COMMIT;
"""
TRANSMITTER_CHANNEL = 14
OPEN_CIRCUIT = 1e7
"""The ohms that are stored for an electrode without contact."""
_TYPES = {name: code for code, name in DATATYPES.items()}


class Project:
    """A project's database, which is written for its latest task. Use it from one thread."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        (folder / "project_name.txt").write_text(folder.name)
        self.db = sqlite3.connect(folder / "project.db", check_same_thread=False)
        self.db.executescript(_SCHEMA)
        self.task = self.station = 0

    def _add(self, table: str, *values: object) -> int:
        last = "1" if table == "DPV" else "CURRENT_TIMESTAMP"
        query = f"INSERT INTO {table} VALUES (NULL, {'?, ' * len(values)}{last})"
        return self.db.execute(query, values).lastrowid or 0

    def add_task(self, name: str, spacing: Sequence[float]) -> None:
        with self.db:
            self.task, self.station = self._add("Tasks", name, *spacing), 0

    def add_station(self, places: Iterable[Sequence[float]]) -> list[int]:
        """Plan quadrupoles, each given by its twelve coordinates. Return their ids."""
        with self.db:
            self.station = self._add("Stations", self.task)
            return [self._add("DP_ABMN", self.task, *row) for row in places]

    def set(self, settings: Mapping[str, str]) -> None:
        with self.db:
            rows = [(self.task, *setting) for setting in settings.items()]
            self.db.executemany("REPLACE INTO AcqSettings VALUES (?, -1, ?, ?)", rows)

    def log(self, text: str) -> None:
        with self.db:
            self._add("Log", self.task, text, text)

    def add_tests(self, tests: Iterable[tuple[Sequence[float], float]]) -> None:
        """Store the ohms of the electrodes at these places."""
        with self.db:
            for place, ohm in tests:
                self._add("ElectrodeTestData", self.task, *place, min(ohm, OPEN_CIRCUIT))

    def add_injection(self, readings: Mapping[int, Mapping[str, float]], battery: float) -> int:
        """Store readings by their quadrupoles' ids, and return the number of values.

        The IP windows get a commit of their own, so that a copy can fall between the two.
        """
        before = self.db.total_changes
        with self.db:
            shot = self.task, self._add("Measures", self.station, 0, 0, 0, battery - 0.5, battery)
            current = max(values.get("current", 0) for values in readings.values())
            self._add("DPV", *shot, 0, TRANSMITTER_CHANNEL, 0, CURRENT, current)
            for channel, (point, values) in enumerate(readings.items(), 1):
                self._add("DP_MEASURE", point, shot[1])
                for name in values.keys() & _TYPES.keys():
                    self._add("DPV", *shot, point, channel, 0, _TYPES[name], values[name])
        with self.db:
            for channel, (point, values) in enumerate(readings.items(), 1):
                for name, value in values.items():
                    if name.removeprefix("ip_").isdecimal():
                        self._add("DPV", *shot, point, channel, int(name[3:]), IP_WINDOW, value)
        return self.db.total_changes - before
