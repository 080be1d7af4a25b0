import os
import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.ert.survey import Water
from lastlook.job import database
from lastlook.job.designs import designs
from lastlook.job.header import header_of
from lastlook.job.set_aside import reasons_in, unread_files
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey, set_water, survey_of
from lastlook.job.visits import first_visit
from tests import earths
from tests.job.damage import content

SWAPPED = earths.measure(earths.two_layers(100, 30, 3), count=20, really={9: 10, 10: 9})


@pytest.fixture
def stored(job):
    with Job(job, write=True) as stored:
        add_survey(stored, SWAPPED)
        yield stored


def check(job):
    return lastlook.check(job)[0]


@pytest.mark.slow
def test_a_relabelling_sits_beside_the_readings_and_can_be_undone(stored, job):
    stored.decide(1, "relabel", electrodes=[9, 10])
    assert (check(job).verdict, check(job).survey.notes) == (
        "ok",
        ("The crew relabelled electrodes 9-10.",),
    )
    assert stored.undo(1).kind == "relabel"
    assert check(job).faults[0].electrodes == (9, 10)
    assert stored.undo(1) is None


def test_after_a_repair_the_earlier_readings_are_to_be_repeated(stored, job):
    stored.decide(1, "repair", electrodes=[9, 10])
    result = check(job)
    assert (result.verdict, result.faults) == ("remeasure", ())
    assert result.readings["remeasure"].tolist() == earths.using(SWAPPED, 9, 10).tolist()


def test_the_crews_latest_word_on_a_reading_stands(stored, job, command):
    flagged = int(np.argmax(earths.using(SWAPPED, 9, 10))) + 1
    for kind, row in (("keep", 1), ("reject", 1), ("keep", flagged)):
        stored.decide(1, kind, row)
    command("convert", job, "all.csv")
    for source in (job, "all.csv"):
        readings = check(source).readings.set_index("row")
        assert readings.loc[1, ["status", "reasons"]].tolist() == ["bad", ("rejected",)]
        assert readings.loc[flagged, "status"] == "good"


@pytest.mark.slow
def test_notes_and_names_stay_text(stored, job, command, tmp_path):
    words = "<script>'); DROP TABLE lines;-- [bold]\x1b[2J"
    add_survey(stored, replace(SWAPPED, name=words))
    stored.decide(2, "note", text=words)
    done = command("check", job, "--line", words, "--report", "r.html")
    assert "\x1b" not in done.out
    assert "<script>" not in (tmp_path / "r.html").read_text("utf-8")
    assert lastlook.read(job, line=words).notes == (words,)


def test_raw_readings_cannot_be_changed_or_dropped(stored, job):
    with closing(sqlite3.connect(job)) as other:
        for query in ("UPDATE readings SET resistance = 1", "DELETE FROM readings"):
            with pytest.raises(sqlite3.IntegrityError, match="never"):
                other.execute(query)


@pytest.mark.parametrize("name", ["a#b%20.job" if os.name == "nt" else "a?b#c%20.job", "Σίνδος 1"])
def test_any_file_name_will_do(name, tmp_path):
    with Job(tmp_path / name, write=True) as stored:
        add_survey(stored, SWAPPED)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert lastlook.read(tmp_path / name).resistance.tolist() == SWAPPED.resistance.tolist()


def test_what_is_not_our_job_is_left_as_it_is(save, tmp_path):
    with closing(sqlite3.connect(other := tmp_path / "project.db")) as connection:
        connection.execute("CREATE TABLE DPV (x)")
    for path in (other, save("4\n0 0\n" * 99)):
        before = path.read_bytes()
        with pytest.raises(lastlook.InputError, match="not a lastlook job"):
            Job(path, write=True)
        assert path.read_bytes() == before


def test_a_newer_job_is_refused_unchanged(stored, job):
    stored.db.all("PRAGMA user_version = 99")
    stored.close()
    before = job.read_bytes()
    for write in (False, True):
        with pytest.raises(lastlook.InputError, match=r"format 99.*update lastlook"):
            Job(job, write)
    assert job.read_bytes() == before


def test_an_older_job_is_migrated_whole_or_not_at_all(stored, job, monkeypatch):
    stored.close()
    known, before = database.MIGRATIONS, job.read_bytes()
    monkeypatch.setattr(database, "VERSION", len(known) + 1)
    monkeypatch.setattr(database, "MIGRATIONS", (*known, "CREATE TABLE later (x); NONSENSE;"))
    with pytest.raises(lastlook.InputError):
        Job(job, write=True)
    monkeypatch.setattr(database, "MIGRATIONS", (*known, "CREATE TABLE later (x);"))
    assert lastlook.read(job).resistance.tolist() == SWAPPED.resistance.tolist()
    assert job.read_bytes() == before
    with Job(job, write=True) as migrated:
        assert migrated.db.all("SELECT * FROM later") == []


def test_a_job_without_readings_is_no_empty_success(job, command):
    Job(job, write=True).close()
    assert "has no reading yet" in command("check", job).err


@pytest.mark.slow
def test_a_damaged_job_gives_a_result_or_our_own_error(stored, job, command):
    stored.close()
    sound, chance, refused = job.read_bytes(), random.Random(0), 0
    for trial in range(80):
        at = chance.randrange(16, len(sound))
        length = chance.choice([3, 300, 5000])
        job.write_bytes(
            sound[:at] + chance.randbytes(length) + sound[at + length :]
            if trial % 8
            else sound[:at]
        )
        done = command("check", job, "--no-invert")
        assert done.status == 0 or "site.job: " in done.err, done.err
        refused += "damaged" in done.err
    assert refused > 10


def restore(job, version):
    with closing(sqlite3.connect(job)) as connection:
        connection.executescript(
            Path(__file__).with_name(f"format-{version}.sql").read_text("utf-8")
        )


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_a_job_of_each_format_keeps_its_soundings_and_positions(job, version):
    restore(job, version)
    loop, spread, table = lastlook.check(*lastlook.read_soundings(job))
    assert (loop.model.scheme, loop.model.thickness[0], loop.sounding.along) == ("hybrid", 10, 25)
    assert loop.model.resistivity == pytest.approx([30, 30], rel=0.05)
    assert (loop.readings["reasons"].iat[1], round(loop.sounding.place.x)) == (("rejected",), 22)
    assert (spread.sounding.notes, spread.faults[-1].kind) == (("dry sand",), "unfinished")
    assert table.readings["observed"].tolist() == [50, 51, 52, 53]
    assert lastlook.read(job, line="south").positions[4, 0] == pytest.approx(3.3)
    with Job(job) as stored:
        assert len(stored.track()) == 1


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_the_lines_of_each_format_open_whole(job, version):
    restore(job, version)
    north, south = (lastlook.read(job, line=name) for name in ("north", "south"))
    assert north.quadrupoles.tolist() == [
        [1, 4, 2, 3],
        [2, 5, 3, 4],
        [3, 7, 4, 5],
        [4, 6, 5, 7],
        [1, 6, 3, 5],
    ]
    assert north.apparent_resistivity[:2] == pytest.approx([100, 100], rel=0.04)
    marks = [
        np.flatnonzero(north.column(name)).tolist()
        for name in ("rejected", "kept", "before_repair")
    ]
    assert (marks, north.unmeasured, north.notes[0]) == (
        [[0], [1], [0, 4]],
        2,
        "Reading 3: by the fence",
    )
    assert (south.resistance.tolist(), south.column("ip").tolist()) == ([16], [2.5])
    with Job(job, write=True) as stored:
        assert (len(stored.contacts(1)), stored.runs(1)[-1].settings) == (7, {"current": 0.05})
        assert "verdict" in [kind for _, kind, _ in stored.events()]


def test_a_job_of_format_3_keeps_its_losses(job):
    restore(job, 3)
    assert "the job was repaired: some contact tests may be lost" in check(job).warnings


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_migration_keeps_every_row_and_gives_the_tables_of_a_new_job(job, tmp_path, version):
    restore(job, version)
    Job(latest := tmp_path / "latest.job", write=True).close()
    before, schema = content(job), "SELECT name, sql FROM sqlite_master ORDER BY name"
    with Job(job, write=True) as migrated, Job(latest) as expected:
        assert migrated.db.all(schema) == expected.db.all(schema)
        for table in ("lines", "positions", "runs", "steps", "decisions", "soundings"):
            assert migrated.db.all(f"SELECT * FROM spare_{table}") == before[table]
    assert content(job) == before


def test_a_job_of_format_4_keeps_its_roll_its_visit_and_its_design(job):
    restore(job, 4)
    west = lastlook.read(job, line="west")
    assert (west.spread.electrodes, west.quadrupoles[-1].tolist()) == (range(3, 8), [4, 7, 5, 6])
    marks = [np.flatnonzero(west.column(name)).tolist() for name in ("before_repair", "rejected")]
    assert marks == [[2], [1]]
    with Job(job) as stored:
        assert first_visit(stored, stored.line("west, visit 2")).name == "west"
        assert designs(stored)[0].protocol.quadrupoles.tolist() == west.quadrupoles[:2].tolist()
        assert header_of(stored)["site"] == "the quarry"
        assert reasons_in(stored) == {"west, visit 2": "rain", "b.ohm": "a test file"}
        assert [file.name for file in unread_files(stored)] == ["a.ohm", "b.ohm"]
    assert (west.steering.smoothing, west.water) == (30, None)


def test_a_job_of_format_5_keeps_its_water_and_so_does_its_repair(job, tmp_path):
    restore(job, 5)
    lastlook.repair(job, repaired := tmp_path / "repaired.job")
    for path in (job, repaired):
        assert lastlook.read(path, line="west").water == Water(1.5, 25)
    with Job(job, write=True) as stored:
        copy = add_survey(stored, survey_of(stored, stored.line("west")))
        assert survey_of(stored, copy).water == Water(1.5, 25)
        set_water(stored, copy.id, None)
        assert survey_of(stored, copy).water is None


@pytest.mark.parametrize("version", [3, 4, 5])
def test_the_migrations_still_give_the_tables_of_a_stored_job(job, version):
    restore(job, version)
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    with closing(sqlite3.connect(":memory:")) as made, closing(sqlite3.connect(job)) as released:
        made.executescript("".join(database.MIGRATIONS[:version]))
        assert made.execute(schema).fetchall() == released.execute(schema).fetchall()
