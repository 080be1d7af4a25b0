import json
import shutil
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

import lastlook
from lastlook.ert.check import check_survey
from lastlook.job import pages, soundings
from lastlook.job.store import Job
from lastlook.tui import launch
from lastlook.workflows.survey_io import read_contents
from tests.job import damage
from tests.job.damage import content, is_touched, places, sectors, zeroed
from tests.tui.driving import asynchronous, using

pytestmark = pytest.mark.usefixtures("_no_live_check")
RAW = ("readings", "sounding_readings")
SPARED = ("lines", "positions", "runs", "steps", "decisions", "soundings", "sounding_decisions")


@pytest.fixture
def new(tmp_path):
    return tmp_path / "new.job"


@pytest.fixture
def _decoded_once(monkeypatch):
    """For hundreds of repairs of one job, most of whose records are the same each time."""
    decode = cache(pages._values)
    monkeypatch.setattr(pages, "_values", lambda record: list(decode(record)))


def wipe(job, words, size=512):
    """Zero the sector in which the words last stand."""
    data = job.read_bytes()
    job.write_bytes(zeroed(data, data.rindex(words) // size * size, size))


def wipe_reading(job, index, table="readings"):
    wipe(job, content(job)[table][index][-1].encode())


def assert_repairs(job, new, source, damages, version):
    """Each damage is the bytes of a job, with the range that was harmed."""
    sound, before = source.read_bytes(), content(source)
    where = {(table, row): places(sound, row) for table in RAW for row in before[table]}
    assert all(where.values())
    for data, start, end in damages:
        job.write_bytes(data)
        new.unlink(missing_ok=True)
        done = lastlook.repair(job, new)
        after = content(new)
        assert job.read_bytes() == data
        for table in (*RAW, "contacts", "track", "captures"):
            assert set(after[table]) <= set(before[table]), (start, table)
            assert len(set(after[table])) == len(after[table])
        saved = {(table, row) for table in RAW for row in after[table]}
        assert [k for k in where.keys() - saved if not is_touched(where[k], start, end)] == [], (
            start
        )
        changed = [t for t in before if t != "flags" and not set(before[t]) <= set(after[t])]
        assert done.lost or not changed, (start, changed)
        if version >= 3 and end - start <= 4096 and not set(changed) & set(RAW):
            assert not set(changed) & set(SPARED), start
        if after["readings"] and set(changed) & {*RAW, *SPARED}:
            warnings = [words for each in read_contents(new) for words in each.warnings]
            assert any("is incomplete" in words for words in warnings), start


@pytest.mark.usefixtures("_decoded_once")
@pytest.mark.parametrize("sample", [8, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("size", [512, 4096])
@pytest.mark.parametrize("version", [1, 2, 3, 5])
def test_a_repair_saves_each_reading_outside_a_zeroed_sector_once(
    full_jobs, job, new, version, size, sample
):
    sound = full_jobs[version].read_bytes()
    damages = ((zeroed(sound, at, size), at, at + size) for at in sectors(sound, size, sample))
    assert_repairs(job, new, full_jobs[version], damages, version)


@pytest.mark.usefixtures("_decoded_once")
@pytest.mark.parametrize("stride", [50_001, pytest.param(3001, marks=pytest.mark.slow)])
@pytest.mark.parametrize("version", [2, 5])
def test_a_repair_saves_each_reading_before_the_cut(full_jobs, job, new, version, stride):
    sound = full_jobs[version].read_bytes()
    damages = ((sound[:at], at, len(sound) + 9999) for at in range(30_000, len(sound), stride))
    assert_repairs(job, new, full_jobs[version], damages, version)


@pytest.mark.parametrize("version", [1, 2, 3, 5])
def test_a_job_without_its_header_loses_nothing(full_jobs, job, new, command, version):
    job.write_bytes(zeroed(full_jobs[version].read_bytes(), 0, 512))
    assert "Nothing is lost." in command("repair", job, "-o", new).out
    assert content(new) | {"events": []} == content(full_jobs[version]) | {"events": []}


@pytest.mark.parametrize("device", ["open-ert", "ohmpi"])
def test_lost_readings_come_back_from_the_traffic_log(job, new, command, device):
    before = damage.measure(job, device).survey.readings
    log = Path(f"{job}.traffic.log")
    lines = log.read_text("utf-8").splitlines(keepends=True)
    Path(f"{log}.1").write_text("".join(lines[:-30]))
    log.write_text("".join(lines[-30:]))
    wipe_reading(job, 10)
    done = command("repair", job, "-o", new, "--json").json
    assert (done["readings"], done["from_log"] > 0, done["lost"]) == (35, True, [])
    after = lastlook.read(new).readings
    assert after.drop(columns=["time", "file"]).equals(before.drop(columns=["time", "file"]))


def test_the_log_completes_a_job_that_is_cut_off(job, new):
    before = damage.measure(job).survey.resistance
    job.write_bytes((data := job.read_bytes())[: data.rindex(b"self_potential") - 2000])
    assert lastlook.repair(job, new).from_log > 0
    assert lastlook.read(new).resistance.tolist() == before.tolist()


def test_lost_sweeps_come_back_from_the_traffic_log(full_jobs, job, new):
    for ending in ("", ".traffic.log"):
        shutil.copyfile(f"{full_jobs[5]}{ending}", f"{job}{ending}")
    wipe_reading(job, 6, "sounding_readings")
    assert lastlook.repair(job, new).from_log > 0
    after, before = (content(path)["sounding_readings"] for path in (new, full_jobs[5]))
    assert [row[3] for row in after] == [row[3] for row in before]


@pytest.mark.slow
def test_lost_steps_hold_the_verdict_until_they_are_measured_again(job, new):
    before = damage.measure(job)
    Path(f"{job}.traffic.log").unlink()
    wipe_reading(job, 10)
    done = lastlook.repair(job, new)
    (result,) = lastlook.check(new)
    assert (before.verdict, result.verdict, done.can_resume) == ("ok", "remeasure", True)
    assert result.survey.unmeasured == 35 - done.readings > 0
    damage.measure(new, resume=True)
    (result,) = lastlook.check(new)
    assert sorted(result.survey.quadrupoles.tolist()) == sorted(before.survey.quadrupoles.tolist())
    assert (result.verdict, any(done.lost[0] in w for w in result.warnings)) == ("ok", True)


@pytest.mark.slow
def test_lost_decisions_hold_the_verdict_until_they_are_accepted(job, new, tmp_path, command):
    damage.measure(job)
    with Job(job, write=True) as stored:
        stored.decide(1, "reject", 5)
    old = damage.as_format(job, tmp_path / "old.job", 2)
    wipe(old, b"reject")
    assert "decisions on lines" in command("repair", old, "-o", new).out
    assert lastlook.check(new)[0].verdict == "remeasure"
    assert check_survey(lastlook.read(new)).verdict == "remeasure"  # As watch and acquire do it.
    command("repair", new, "-o", "again.job")
    command("repair", new, "-o", "accepted.job", "--accept")
    with Job(new, write=True) as stored:
        stored.decide(1, "note", text="Accepted")
    for path, verdict in (("again.job", "remeasure"), ("accepted.job", "ok"), (new, "ok")):
        (result,) = lastlook.check(path)
        assert (result.verdict, any("may be lost" in w for w in result.warnings)) == (verdict, True)


def test_a_rejection_stays_with_its_point_when_earlier_points_are_lost(job, new):
    places = [{"xa": -s, "xb": s, "xm": -0.5, "xn": 0.5} for s in range(2, 22)]
    with Job(job, write=True) as stored:
        sounding = soundings.add(stored, "S1", "ves", {})
        soundings.store(stored, sounding.id, [p | {"apparent_resistivity": 50} for p in places])
        soundings.decide(stored, sounding.id, "reject", 19)
    wipe_reading(job, 2, "sounding_readings")
    assert "of its 20 readings are lost" in lastlook.repair(job, new).lost[0]
    readings = lastlook.read_soundings(new)[0].readings
    assert readings.loc[readings["rejected"], "xb"].tolist() == [20]
    assert lastlook.check(new)[0].verdict == "remeasure"


@pytest.mark.slow
def test_a_job_whose_lines_and_soundings_lost_their_rows_can_be_checked(full_jobs, job, new):
    shutil.copyfile(full_jobs[2], job)
    for words in (b'"gates"', b'"polarisation"'):
        wipe(job, words, 4096)
    lastlook.repair(job, new)
    results = lastlook.check(new, invert=False)
    assert (len(results), "ok" in [each.verdict for each in results]) == (4, False)


def test_what_a_crash_left_half_written_is_not_saved(job, new, tmp_path):
    damage.measure(job)
    with closing(sqlite3.connect(job, isolation_level=None)) as connection:
        connection.executescript("PRAGMA cache_size = 1; BEGIN")
        row = json.dumps({"filler": "x" * 900})
        query = "INSERT INTO readings VALUES (NULL, 1, ?, '2026-01-01T00:00:00', 1, ?)"
        connection.executemany(query, [(step, row) for step in range(36, 300)])
        for ending in ("", "-journal"):
            shutil.copyfile(f"{job}{ending}", tmp_path / f"crashed.job{ending}")
    before = (crashed := tmp_path / "crashed.job").read_bytes()
    assert b"filler" in before
    assert (lastlook.repair(crashed, new).readings, crashed.read_bytes()) == (35, before)


def test_a_repair_refuses_what_it_must_not_do(full_jobs, job, save, command, tmp_path):
    shutil.copyfile(full_jobs[5], job)
    kept = save("the crew's notes", "notes.txt")
    with closing(sqlite3.connect(other := tmp_path / "other.db")) as connection:
        connection.execute("CREATE TABLE other (x)")
    for source, target, cause in (
        (job, kept, "such a file already"),
        (job, job, "such a file already"),
        (job, "nowhere/new.job", "does not exist"),
        (kept, "new.job", "not a lastlook job"),
        (other, "new.job", "not a lastlook job"),
        ("absent.job", "new.job", "no such job"),
        (save(bytes(9000), "blank.job"), "new.job", "nothing in this job can be read"),
    ):
        done = command("repair", source, "-o", target)
        assert (done.status, cause in done.err) == (2, True), done.err
    assert (kept.read_text("utf-8"), job.read_bytes()) == (
        "the crew's notes",
        full_jobs[5].read_bytes(),
    )
    assert not [*tmp_path.glob("new.job"), *tmp_path.glob(".*")]


@pytest.mark.slow
@asynchronous
async def test_the_app_offers_the_repair_and_opens_the_copy(job):
    damage.measure(job)
    wipe(job, b"SQLite format 3")
    async with using(launch.on_job(job)) as user:
        await user.sees("Repair it")
        await user.press("r", then="Nothing is lost.")
        await user.press("o")
        await user.until(lambda: user.session.current)
        assert (user.session.job.path.name, user.session.current.taken) == ("site-repaired.job", 35)
