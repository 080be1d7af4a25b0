"""A Terrameter LS project.db, written here from the published schema and not by the simulator."""

import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.formats.parsing.live_database import consistent_copy
from lastlook.job.database import is_job
from lastlook.workflows.watch import Watcher
from tests import earths

PLACES = [f"{role}Pos{axis}" for role in "ABMN" for axis in "XYZ"]
SCHEMA = f"""
CREATE TABLE ProjectSchemaVersion (Version, Comment);
INSERT INTO ProjectSchemaVersion VALUES (4, '');
CREATE TABLE CommonSchemaVersion (Version, Comment); INSERT INTO CommonSchemaVersion VALUES (3, '');
CREATE TABLE Tasks (ID INTEGER PRIMARY KEY, Name, SpacingX, SpacingY, SpacingZ);
CREATE TABLE DP_ABMN (ID INTEGER PRIMARY KEY, TaskID, {", ".join(PLACES)});
CREATE TABLE Measures (ID INTEGER PRIMARY KEY, StationID, Time, PosLatitude, PosLongitude,
    PosQuality, IntPowerVolt, ExtPowerVolt);
CREATE TABLE DP_MEASURE (ID INTEGER PRIMARY KEY, DPID, MeasureID);
CREATE TABLE DPV (ID INTEGER PRIMARY KEY, TaskID, MeasureID, DPID, Channel, SeqNum, DatatypeID,
    DataValue);
CREATE TABLE ElectrodeTestData (ID INTEGER PRIMARY KEY, TaskID, PosX, PosY, PosZ, ResistanceValue);
CREATE TABLE AcqSettings (key1, key2, Setting, Value);
CREATE TABLE Log (ID INTEGER PRIMARY KEY, TaskID, WhatEnglish, What);
"""
LINE = earths.measure(earths.two_layers(100, 30, 3), count=12)
COUNT = len(LINE.readings)


class Project:
    def __init__(self, path):
        self.path = path
        self.db = sqlite3.connect(path, check_same_thread=False)
        self.db.executescript(f"PRAGMA synchronous = OFF; {SCHEMA}")

    def add(self, table, *values):
        marks = ", ".join("?" * len(values))
        return self.db.execute(f"INSERT INTO {table} VALUES (NULL, {marks})", values).lastrowid

    def plan(self, survey, name="Task_1"):
        """Add a task, and return a function that measures some of its rows."""
        spacing = survey.layout.spacing
        task = self.add("Tasks", name, spacing, 1, 1)
        places = np.nan_to_num(survey.positions / [spacing, 1, 1])[survey.quadrupoles]
        points = [self.add("DP_ABMN", task, *row) for row in places.reshape(-1, 12).tolist()]

        def measure(rows=None, station=1, windows=(), commit=True):
            for row in range(len(points)) if rows is None else rows:
                ohm, rho = float(survey.resistance[row]), float(survey.apparent_resistivity[row])
                shot = self.add("Measures", station, "2025-09-25 02:24:09", 55.7, 13.2, 3, 12, 0)
                self.add("DP_MEASURE", points[row], shot)
                self.add("DPV", task, shot, 0, 14, 0, 6, 0.2)
                values = [(0, 5, ohm), (0, 7, 0.2 * ohm), (0, 2, rho), (0, 3, 999.0)]
                for value in values + [(i, 3, mv) for i, mv in enumerate(windows, 1)]:
                    self.add("DPV", task, shot, points[row], 1, *value)
            if commit:
                self.db.commit()

        self.db.commit()
        return measure

    def change(self, script):
        self.db.executescript(script)


@pytest.fixture
def project(tmp_path):
    made = Project(tmp_path / "project.db")
    with closing(made.db):
        yield made


def test_a_task_gives_its_stations_windows_contacts_and_position(project, command):
    measure = project.plan(LINE)
    measure(range(10), windows=[30, 10])
    measure(range(10, COUNT), station=2, windows=[30, 10])
    for x, ohm in [(0, 9e5), *((x, 100 * (x + 1)) for x in range(12))]:
        project.add("ElectrodeTestData", 1, x, 0, 0, ohm)
    project.change(
        "INSERT INTO AcqSettings VALUES (1, -1, 'IP_WindowSecList', '0.01 0.02 0.06');"
        "UPDATE Measures SET PosQuality = 0 WHERE ID = 1"
    )
    before, survey = project.path.read_bytes(), lastlook.read(project.path)
    assert (survey.name, survey.format, survey.warnings) == ("Task_1", "abem-ls-db", ())
    assert survey.quadrupoles.tolist() == LINE.quadrupoles.tolist()
    assert survey.positions[1:].tolist() == LINE.positions[1:].tolist()
    assert survey.resistance.tolist() == LINE.resistance.tolist()
    assert survey.readings["run"].tolist() == [0] * 10 + [1] * (COUNT - 10)
    assert survey.column("contact_resistance") == pytest.approx(
        100 * LINE.quadrupoles[:, :2].sum(1)
    )
    last = survey.readings.iloc[-1][["current", "ip_1", "ip_2", "ip", "latitude", "longitude"]]
    assert last.tolist() == pytest.approx([0.2, 30, 10, 15, 55.7, 13.2])
    assert (survey.polarisation.timing, np.isnan(survey.column("latitude")[0])) == ((0.01, 0.08), 1)
    assert command("check", project.path, "--no-ip", "--json").json["results"][0]["verdict"] == "ok"
    assert project.path.read_bytes() == before


def test_a_real_export_comes_back_from_the_tables(project, data):
    real = lastlook.read(data / "ert" / "abem-ls-txt" / "line1-dd.txt")
    project.plan(real)()
    survey = lastlook.read(project.path)
    assert survey.quadrupoles.tolist() == real.quadrupoles.tolist()
    assert survey.apparent_resistivity == pytest.approx(real.apparent_resistivity)


@pytest.mark.slow
def test_reciprocal_tasks_are_joined_and_other_lines_are_not(project, command):
    other = earths.measure(earths.half_space(900), count=12)
    project.plan(LINE, "north")()
    project.plan(LINE.with_quadrupoles(LINE.quadrupoles[:, [2, 3, 0, 1]]), "north, back")()
    project.plan(LINE, "never measured")
    project.plan(other, "south")()
    results = command("check", project.path, "--no-invert", "--json").json["results"]
    found = [(each["name"], len(each["readings"])) for each in results]
    assert found == [("north", 2 * COUNT), ("south", COUNT)]
    assert lastlook.read(project.path, line="south").resistance.tolist() == [*other.resistance]
    with pytest.raises(lastlook.InputError, match="--line: north, south"):
        lastlook.read(project.path)


def test_missing_readings_fail_a_task_until_the_meter_logs_its_end(project, command, job):
    unused = earths.using(LINE, 6)
    project.plan(LINE)(np.flatnonzero(~unused))
    project.add("ElectrodeTestData", 1, 5, 0, 0, 2e6)
    project.change("INSERT INTO Log VALUES (1, 1, 'Measuring Started. (9 data points)', '')")
    (result,) = lastlook.check(project.path)
    assert (result.verdict, result.survey.unmeasured) == ("remeasure", unused.sum())
    lastlook.add_files(job, project.path)
    assert (is_job(job), lastlook.check(job)[0].verdict) == (True, "remeasure")
    project.change("INSERT INTO Log VALUES (2, 1, 'Measuring done', '')")
    survey = lastlook.read(project.path)
    assert (survey.unmeasured, survey.warnings) == (0, (
        "Task_1: electrode 6 failed the meter's electrode test",
        f"Task_1: the meter left out {unused.sum()} of {COUNT} readings",
    ))  # fmt: skip


def test_a_b_that_never_moves_is_a_remote_if_only_that_fits(project):
    poles = LINE.with_quadrupoles(np.unique(LINE.quadrupoles * [1, 0, 1, 1], axis=0))
    project.plan(poles)()
    survey = lastlook.read(project.path)
    assert not survey.quadrupoles[:, 1].any()
    assert survey.k == pytest.approx(poles.k)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE ProjectSchemaVersion SET Version = 5", "is '5', and lastlook knows 4"),
        ("UPDATE CommonSchemaVersion SET Version = 2", "CommonSchemaVersion is '2'"),
        ("UPDATE Tasks SET SpacingX = 1", "100% of the readings of Task_1, K R is not"),
        ("UPDATE DPV SET DataValue = 3 * DataValue WHERE DatatypeID = 5", "K R is not"),
        ("DELETE FROM DPV WHERE DatatypeID = 2", "K R is not"),
        ("DELETE FROM DPV", "no reading yet"),
        ("DELETE FROM DP_MEASURE", "no reading yet"),
        ("UPDATE Tasks SET SpacingX = 'wide'", "damaged"),
        ("UPDATE DP_ABMN SET APosX = x'00'", "none of its"),
        ("ALTER TABLE DPV DROP COLUMN SeqNum", "no such column: SeqNum"),
        ("DROP TABLE Log; CREATE VIEW Log AS SELECT 1", "has no table Log"),
    ],
)
def test_a_project_that_may_be_misread_is_refused(project, change, words):
    project.plan(LINE)()
    project.change(change)
    with pytest.raises(lastlook.InputError, match=words):
        lastlook.read(project.path)


def test_damage_gives_a_message_or_the_right_readings(project, save):
    project.plan(LINE)()
    whole, refused = project.path.read_bytes(), 0
    for at in range(4096, len(whole), 4096):
        for damaged in (whole[:at], whole[:at] + bytes(4096) + whole[at + 4096 :]):
            with pytest.raises(lastlook.InputError, match="damaged"):
                lastlook.read(save(damaged, "damaged.db"))
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_only_what_is_committed_is_read(project, journal):
    measure = project.plan(LINE)
    project.change(f"PRAGMA journal_mode = {journal}; PRAGMA cache_size = 1")
    measure(range(20))
    committed = project.path.read_bytes()
    project.db.execute("UPDATE DPV SET DataValue = 2 * DataValue")
    measure([*range(20, COUNT)] * 20, commit=False)
    assert journal == "WAL" or project.path.read_bytes() != committed  # Pages have spilled.
    assert lastlook.read(project.path).resistance.tolist() == LINE.resistance[:20].tolist()


def test_a_commit_in_the_middle_of_a_copy_is_noticed(project):
    measure = project.plan(LINE)

    def fetch(ending, size):
        data = b"" if ending else project.path.read_bytes()
        if (ending, size) != ("", -1):
            return data[:size]
        measure()
        return data[:8192] + project.path.read_bytes()[8192:]

    assert consistent_copy(fetch) is None


def test_watch_follows_a_project_while_it_is_written(project):
    measure, counts = project.plan(LINE), []
    measure(range(25))
    writer = threading.Thread(target=lambda: [measure([row]) for row in range(25, COUNT)])
    for update in Watcher(Path(project.path)).follow(10, lambda: COUNT in counts):
        counts.append(len(update.result.readings))
        assert update.result.survey.resistance.tolist() == LINE.resistance[: counts[-1]].tolist()
        if len(counts) == 1:
            writer.start()
    writer.join()
    assert (counts[0], counts[-1]) == (25, COUNT)
