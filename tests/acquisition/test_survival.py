"""Kills, cuts and garbling at random points lose nothing that was reported as stored."""

import os
import random
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import lastlook
from lastlook.errors import LinkError
from lastlook.instruments.drivers.abem_sas import AbemSas
from lastlook.job.schema import VERSION
from lastlook.ves.spreads import schlumberger
from tests.waiting import DEADLINE, until

STORED = re.compile(r"^stored (\d+)  (\d+) (\d+) (\d+) (\d+)  R (\S+) ohm .*\n", re.MULTILINE)


def assert_all_reported_are_stored(output, job):
    reported = STORED.findall(output)
    rows = [int(row) for row, *_ in reported]
    assert rows == sorted(set(rows))
    if reported:
        survey = lastlook.read(job)
        for row, *quadrupole, ohm in reported:
            assert survey.quadrupoles[int(row) - 1].tolist() == list(map(int, quadrupole))
            assert f"{survey.resistance[int(row) - 1]:.5g}" == ohm
    return len(reported)


def benchmark(*arguments, planted=""):
    """Run benchmarks.survival after the code ``planted``. Return its status, rows and errors."""
    if not hasattr(os, "fork"):
        pytest.skip("the benchmark forks")
    script = f"import sys\nfrom benchmarks import survival\n{planted}\nsys.exit(survival.main())"
    command = [sys.executable, "-c", script, *arguments]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.stdout, ended.stderr
    head, _, *lines = (line.strip("| ").split(" | ") for line in ended.stdout.splitlines())
    rows = {
        name: {key: int(cell.replace(",", "")) for key, cell in zip(head[1:], cells, strict=True)}
        for name, *cells in lines
    }
    return ended.returncode, rows, ended.stderr


@pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
def test_kills_and_cuts_lose_nothing_and_double_nothing(count):
    status, rows, errors = benchmark("--count", str(count))
    assert status == 0, errors
    total = rows.pop("**All**")
    assert total["Kills"] + total["Cuts"] == count
    assert all(row["Kills"] + row["Cuts"] and row["Reported"] for row in rows.values())
    assert sum(name.startswith("Migration") for name in rows) == VERSION - 1


REPORT_BEFORE_COMMIT = """
from lastlook.job.store import Job
decide, waiting = Job.decide, []
def decide_later(job, *given, **named):
    while waiting:
        waiting.pop()()
    waiting.append(lambda: decide(job, *given, **named))
Job.decide, Job.close = decide_later, lambda job: waiting.clear() or job.db.close()
"""
DOUBLED_SWEEP = """
from lastlook.job import soundings
store = soundings.store
soundings.store = lambda job, sounding, rows: store(job, sounding, 2 * rows)
"""
CHANGED_VALUE = """
from lastlook.job.store import Job
add = Job.add_readings
Job.add_readings = lambda job, run, rows: add(
    job, run, [(step, row | {"resistance": 1.001 * row["resistance"]}) for step, row in rows]
)
"""
MIGRATION_IN_PARTS = """
from lastlook.job import database
database.MIGRATIONS = [step.replace("CREATE TABLE", "COMMIT; BEGIN; CREATE TABLE")
                       for step in database.MIGRATIONS]
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planted", "scenario", "column", "words"),
    [
        (REPORT_BEFORE_COMMIT, "decisions", "Lost", "is not in the job"),
        (DOUBLED_SWEEP, "open-tdem", "Doubled", "was stored 2 times"),
        (CHANGED_VALUE, "open-ert", "Wrong", "the meter never measured it"),
        (MIGRATION_IN_PARTS, "format 1", "Lost", "neither the whole old one nor the whole new"),
    ],
    ids=["report before commit", "doubled sweep", "changed value", "migration in parts"],
)
def test_the_benchmark_catches_a_planted_fault(planted, scenario, column, words):
    status, rows, errors = benchmark("--count", "200", "--only", scenario, planted=planted)
    assert status == 1
    assert rows["**All**"][column] > 0
    assert words in errors


def test_a_cut_while_switching_off_does_not_repeat_a_point(simulate, job, monkeypatch):
    simulator, asked, switch_off = simulate("abem-sas", sounding=7), [], AbemSas.switch_off

    def cut_after_the_second_point(driver):
        if len(asked) == 2:
            monkeypatch.setattr(AbemSas, "switch_off", switch_off)
            raise LinkError("the link is lost")
        switch_off(driver)

    def move(*spacing):
        asked.append(spacing)
        return True

    monkeypatch.setattr(AbemSas, "switch_off", cut_after_the_second_point)
    result = lastlook.sound(job, device="abem-sas", port=simulator.port, longest=7, on_move=move)
    assert asked == schlumberger(7)
    assert len(result.readings) == len(asked)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_run_over_a_link_that_keeps_failing_has_the_meters_own_values(
    seed, simulate, protocol_file, job, tmp_path
):
    chance, protocol = random.Random(seed), protocol_file("dipole-dipole", 24)
    cuts = [
        f"{chance.choice(['unplugged', 'silence'])}:0.1@{chance.randrange(180)}" for _ in range(8)
    ]
    results = []
    for name, faults in (("sound", []), ("rough", ["garbled:10", *cuts])):
        port = simulate(faults=faults, speed=100, seed=seed).port
        results.append(
            lastlook.acquire(tmp_path / name, device="open-ert", port=port, protocol=protocol)
        )
    assert results[1].survey.resistance.tolist() == results[0].survey.resistance.tolist()


def start(job, simulator, protocol, **options):
    arguments = [
        "acquire",
        job,
        "--device",
        "open-ert",
        "--port",
        simulator.port,
        "--protocol",
        protocol,
    ]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-m", "lastlook", *arguments], text=True, **pipes, **options
    )


@pytest.mark.skipif(os.name == "nt", reason="on Windows a console sends events, not these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_switches_the_transmitter_off(name, simulate, protocol_file, job):
    simulator, number = simulate(speed=15), getattr(signal, name)
    default = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with start(job, simulator, protocol_file(), preexec_fn=default) as process:
        first = process.stdout.readline()
        assert simulator.transmitting
        process.send_signal(number)
        rest, errors = process.communicate(timeout=DEADLINE)
    assert (process.returncode, simulator.transmitting) == (130, False)
    assert "the transmitter is off" in errors
    assert assert_all_reported_are_stored(first + rest, job)


def test_after_sigkill_the_meter_stops_by_itself_and_the_job_alone_holds_the_readings(
    simulate, protocol_file, job, tmp_path
):
    simulator = simulate(speed=10)
    with start(job, simulator, protocol_file("wenner", 24)) as process:
        printed = process.stdout.readline() + process.stdout.readline()
        with pytest.raises(lastlook.InputError, match="another lastlook is writing"):
            lastlook.acquire(job, device="open-ert", port="never-opened", resume=True)
        assert lastlook.check(job, invert=False)[0].verdict == "remeasure"
        process.kill()
    assert assert_all_reported_are_stored(printed, shutil.copy(job, tmp_path / "copy")) == 2
    until(lambda: not simulator.transmitting)
    assert simulator._device.state == "TIMEOUT"


@pytest.mark.slow
def test_a_full_disk_is_named_and_what_was_stored_stays(simulate, protocol_file, job):
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    simulator, protocol = simulate(speed=500), protocol_file("dipole-dipole", 48)

    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    with start(job, simulator, protocol, preexec_fn=small_disk) as process:
        printed, errors = process.communicate(timeout=DEADLINE)
    assert (process.returncode, simulator.transmitting) == (2, False)
    assert re.search(r"site.job: the disk .*full", errors)
    assert 0 < assert_all_reported_are_stored(printed, job) < 638
    result = lastlook.acquire(job, device="open-ert", port=simulator.port, resume=True)
    assert len(result.readings) == 638
    with closing(sqlite3.connect(job)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
