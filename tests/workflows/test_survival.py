"""Kills, cuts and garbling at random points lose nothing that was reported as stored."""

import multiprocessing
import os
import random
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import lastlook
from lastlook.cli.app import run
from lastlook.workflows.files import load_protocol
from lastlook.workflows.live import LiveCheck
from tests.waiting import DEADLINE, until

STORED = re.compile(r"^stored (\d+)  (\d+) (\d+) (\d+) (\d+)  R (\S+) ohm .*\n", re.MULTILINE)


def command_line(arguments, output, live_check=True):
    if not live_check:  # It would be killed before it had loaded.
        LiveCheck.start = LiveCheck.request = lambda *_: None
    with open(output, "a") as sys.stdout, open(f"{output}.err", "a") as sys.stderr:
        status = run(arguments)
    sys.exit(status)


@pytest.fixture(scope="module")
def forks():
    """Starts the command in a millisecond, with its libraries loaded, so that kills can be many."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [__name__, "lastlook.cli.operator", "lastlook.workflows.acquire"]
    )
    return context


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


@pytest.mark.parametrize(
    ("device", "array", "electrodes", "kills", "seed"),
    [
        pytest.param("open-ert", "dipole-dipole", 48, 25, 1, marks=pytest.mark.slow),
        ("open-ert", "wenner", 48, 25, 2),
        ("abem-sas", "wenner", 24, 10, 3),
        ("lippmann-4point", "wenner", 24, 6, 4),
    ],
)
def test_sigkill_and_link_faults_leave_each_reading_exactly_once(
    device, array, electrodes, kills, seed, forks, simulate, protocol_file, job, tmp_path
):
    chance, protocol, output = (
        random.Random(seed),
        protocol_file(array, electrodes),
        tmp_path / "out",
    )
    planned = load_protocol(protocol).quadrupoles
    simulator = simulate(device, speed=200, protocol=protocol, seed=seed)
    arguments = ["acquire", job, "--device", device, "--port", simulator.port, "--resume"]
    arguments = [*map(str, arguments), "--protocol", str(protocol), "--no-prompt"]
    output.touch()
    in_mid_run = 0
    for kill in range(kills):
        before = output.read_text().count("\n")
        process = forks.Process(target=command_line, args=(arguments, output, kill % 8 == 1))
        process.start()
        if kill % 5:  # The others fall in the opening of the job, the upload or the contact test.
            more = before + chance.randint(1, len(planned) // kills // 2)
            until(lambda: output.read_text().count("\n") >= more or not process.is_alive())  # noqa: B023
            simulator.fault(chance.choice(["garbled:20", "unplugged:0.05", "silence:0.05"]))
        time.sleep(chance.uniform(0, 0.04))
        process.kill()
        process.join()
        simulator.mend()
        until(lambda: os.path.exists(simulator.port))
        in_mid_run += 0 < assert_all_reported_are_stored(output.read_text(), job) < len(planned)
    assert in_mid_run > kills / 2

    simulator.fault("garbled:2" if device == "open-ert" else "unplugged:0.3")
    until(lambda: os.path.exists(simulator.port) == (device == "open-ert"))
    until(lambda: os.path.exists(simulator.port))
    process = forks.Process(target=command_line, args=(arguments, output))
    process.start()
    process.join(DEADLINE)
    assert process.exitcode == 0, output.with_suffix(".err").read_text()
    assert_all_reported_are_stored(output.read_text(), job)
    assert lastlook.read(job).quadrupoles.tolist() == planned.tolist()
    assert not simulator.transmitting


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


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_switches_the_transmitter_off(number, simulate, protocol_file, job):
    simulator = simulate(speed=15)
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


def test_a_full_disk_is_named_and_what_was_stored_stays(simulate, protocol_file, job):
    simulator, protocol = simulate(speed=500), protocol_file("dipole-dipole", 48)

    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000))

    with start(job, simulator, protocol, preexec_fn=small_disk) as process:
        printed, errors = process.communicate(timeout=DEADLINE)
    assert (process.returncode, simulator.transmitting) == (2, False)
    assert re.search(r"site.job: the disk .*full", errors)
    assert 0 < assert_all_reported_are_stored(printed, job) < 638
    result = lastlook.acquire(job, device="open-ert", port=simulator.port, resume=True)
    assert len(result.readings) == 638
    with closing(sqlite3.connect(job)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
