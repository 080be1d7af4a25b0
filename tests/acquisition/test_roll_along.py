"""Rolling a spread along its line, from the command line and from a program."""

import io
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from subprocess import DEVNULL, PIPE

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.formats.ert.writers import unified_protocol
from lastlook.gps.fixes import Fix
from lastlook.instruments.catalogue import find_profile
from lastlook.job.positions import mark_text
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from tests import earths
from tests.acquisition.test_acquire import Pausing
from tests.acquisition.test_survival import assert_all_reported_are_stored
from tests.waiting import until

pytestmark = pytest.mark.usefixtures("_no_live_check")
SPREAD = standard_array("wenner", 16, 2.0)


def keys(quadrupoles):
    return sorted(quadrupole_keys(np.asarray(quadrupoles)).same_way.tolist())


def expected(*rolls, spread=SPREAD):
    """The keys of all that the spread's protocol gives at these places, each once."""
    return sorted(set(keys(np.vstack([spread.quadrupoles + rolled for rolled in rolls]))))


def write(path, protocol, rows=slice(None)):
    path.write_text(unified_protocol(protocol.survey, protocol.quadrupoles[rows]))
    return path


@pytest.fixture(scope="module")
def first_spread(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roll")
    with pytest.MonkeyPatch.context() as patch, lastlook.simulate("open-ert", speed=0) as meter:
        for name in ("start", "request"):
            patch.setattr(BackgroundCheck, name, lambda *_: None)
        link = {"device": "open-ert", "port": meter.port, "settings": {"stacks": 5}}
        protocol = write(folder / "wenner.ohm", SPREAD)
        lastlook.acquire(folder / "a.job", protocol=protocol, wiring_test=True, **link)
    return folder / "a.job"


@pytest.fixture
def meter(simulate, first_spread, job):
    """A meter that knows nothing of the job, which has its first spread."""
    shutil.copyfile(first_spread, job)
    return simulate(seed=1)


@pytest.fixture
def acquire(command, job, meter):
    return lambda *more: command(
        "acquire", job, "--device", "open-ert", "--port", meter.port, *more
    )


@pytest.fixture
def roll(job, meter):
    return lambda **options: lastlook.acquire(job, device="open-ert", port=meter.port, **options)


@pytest.fixture
def roll_file(tmp_path):
    return write(tmp_path / "next.ohm", SPREAD, SPREAD.quadrupoles.max(axis=1) > 12)


def type_in(monkeypatch, text):
    typed = io.StringIO(text)
    typed.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", typed)


@pytest.mark.slow
def test_three_rolls_over_an_exact_earth_give_its_readings_at_their_places(simulate, job, tmp_path):
    """The meter replays a contact at 41 m, which lies beyond the first spread."""
    earth, x = earths.vertical_contact(100, 20, 41), 2.0 * np.arange(28)
    every = standard_array("wenner", 28, 2.0).quadrupoles
    lastlook.write(
        earths.survey_of(x, every, earths.resistances(earth, x, every)), tmp_path / "e.ohm"
    )
    link = {"device": "open-ert", "port": simulate(replay=tmp_path / "e.ohm").port}
    lastlook.acquire(job, protocol=write(tmp_path / "w.ohm", SPREAD), **link)
    for _ in range(3):
        result = lastlook.acquire(job, roll=4, **link)
    line = result.survey
    assert (result.verdict, keys(line.quadrupoles)) == ("ok", expected(0, 4, 8, 12))
    assert line.positions[1:, 0].tolist() == x.tolist()
    assert line.resistance == pytest.approx(earths.resistances(earth, x, line.quadrupoles), 1e-4)
    section = result.inversion
    top = section.resistivity[:, section.depth[1:] < 2].mean(axis=1)
    assert section.x[np.argmax(top < 45)] == pytest.approx(41, abs=2)


@pytest.mark.parametrize("restarted", [False, True], ids=["the same meter", "a restarted meter"])
def test_a_rolled_run_is_resumed_in_its_place_after_sigkill(
    simulate, first_spread, job, command, restarted
):
    shutil.copyfile(first_spread, job)
    meter = simulate(speed=15)
    link = ["--device", "open-ert", "--port", meter.port]
    arguments = [sys.executable, "-m", "lastlook", "acquire", job, *link, "--roll", "8"]
    with subprocess.Popen(arguments, text=True, stdin=DEVNULL, stdout=PIPE, stderr=PIPE) as process:
        printed = process.stdout.readline() + process.stdout.readline()
        process.kill()
    assert assert_all_reported_are_stored(printed, job) == 2
    before = lastlook.read(job)
    assert before.unmeasured > 0
    until(lambda: not meter.transmitting)
    link[-1] = simulate().port if restarted else meter.port
    done = command("acquire", job, *link, "--resume", "--strict")
    assert done.status == 0, done.out + done.err
    line = lastlook.read(job)
    assert (keys(line.quadrupoles), line.spread.electrodes) == (expected(0, 8), range(9, 25))
    assert line.resistance[: len(before.readings)].tolist() == before.resistance.tolist()


@pytest.mark.slow
def test_without_a_terminal_a_roll_protocol_replaces_nothing(acquire, roll_file, job, command):
    for more in ((), ("--line", "wenner")):
        done = acquire("--protocol", roll_file, *more)
        assert (done.status, "give --roll 4" in done.err) == (2, True)
    assert len(lastlook.read(job).readings) == 35
    assert acquire("--protocol", roll_file, "--roll", 4, "--strict").status == 0
    assert "give --roll 4" in acquire().err  # The meter still holds that protocol.
    command("convert", job, "all.ohm")
    assert keys(lastlook.read("all.ohm").quadrupoles) == expected(0, 4)
    with Job(job) as stored:
        assert stored.runs()[-1].settings["stacks"] == 5


@pytest.mark.parametrize(
    ("typed", "counts", "electrodes"),
    [("1\n\n", [52], 20), ("2\n", [52], 16), ("3\n", [35, 17], 16)],
)
def test_at_a_terminal_the_crew_says_what_a_run_is(
    acquire, roll_file, job, monkeypatch, typed, counts, electrodes
):
    type_in(monkeypatch, f"9\n{typed}")
    assert "Roll wenner along" in acquire("--protocol", roll_file).err
    with Job(job) as stored:
        assert [len(stored.reading_ids(line.id)) for line in stored.lines()] == counts
        assert len(stored.points(1)) == electrodes


def test_a_protocol_for_more_electrodes_can_make_the_line_longer(
    acquire, job, tmp_path, monkeypatch
):
    longer = standard_array("wenner", 20, 2.0)
    type_in(monkeypatch, "q\n")
    assert "Make wenner longer" in acquire("--protocol", write(tmp_path / "l.ohm", longer)).err
    assert len(lastlook.read(job).readings) == 35
    type_in(monkeypatch, "2\n")
    assert acquire("--protocol", tmp_path / "l.ohm", "--strict").status == 0
    assert keys(lastlook.read(job).quadrupoles) == keys(longer.quadrupoles)


@pytest.mark.slow
def test_faults_after_a_roll_are_named_on_the_line_and_on_the_cable(roll, meter, job):
    meter.fault("swapped:5,6")
    meter.fault("poor-contact:16")
    said = []
    test = roll(roll=4, wiring_test=True, on_message=lambda _, text: said.append(text))
    assert any("Poor contact at electrode 20, now take-out 16" in text for text in said)
    assert test.faults[0].electrodes == (9, 10)
    assert (
        "(16 and 18 m) are swapped. On the rolled spread, that is take-outs 5-6" in test.advice[0]
    )
    meter.mend()
    result = roll(resume=True, mended=[9, 10], wiring_test=True)
    # The first spread was measured before the clips were swapped, so it loses nothing.
    assert (result.verdict, result.readings["remeasure"].any()) == ("ok", False)
    assert keys(result.survey.quadrupoles) == expected(0, 4)
    (wiring,) = (check for check in result.checks if check.name == "wiring")
    assert wiring.detail == "The wiring test has passed on 2 of 2 spreads."
    with Job(job) as stored:
        assert sorted(stored.contacts(1)) == list(range(1, 21))


@pytest.mark.slow
def test_the_wiring_test_shows_a_wrong_roll_and_the_roll_can_be_corrected(roll, meter):
    meter.roll(-2)
    test = roll(roll=4, wiring_test=True)
    assert "would agree if take-out 1 were at electrode 3, and not at 5" in test.advice[0]
    assert not test.has_passed
    meter.roll(2)
    result = roll(roll=2, wiring_test=True)
    assert (result.verdict, keys(result.survey.quadrupoles)) == ("ok", expected(0, 2))


def test_readings_that_the_spread_has_left_are_repeated_by_rolling_back(roll, job):
    with Job(job, write=True) as stored:
        stored.decide(1, "repair", electrodes=[2])
    result = roll(roll=4, repeat=True)
    assert (result.verdict, len(result.readings)) == ("remeasure", 52)
    assert "roll it back until it has electrode 1" in result.advice[-1]
    with pytest.raises(lastlook.InputError, match="from 5 to 20"):
        roll(resume=True, mended=[2])
    result = roll(roll=-4, repeat=True)
    assert result.verdict == "ok"
    assert (result.survey.quadrupoles[52:] == 2).any(axis=1).all()


@pytest.mark.slow
def test_an_interrupted_roll_resumes_on_another_meter_and_never_rolls_twice(
    meter, simulate, acquire, job
):
    slow = simulate(speed=300)
    run_request(AcquisitionRequest(job, find_profile("open-ert"), slow.port, roll=4), Pausing())
    assert "Go on with --resume" in acquire("--roll", 4).err
    assert "did not follow a roll of 8" in acquire("--roll", 8, "--resume").err
    for _ in range(2):
        assert acquire("--roll", 4, "--resume", "--strict").status == 0
        assert keys(lastlook.read(job).quadrupoles) == expected(0, 4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--roll", 17], "can move by 0 to 16 electrodes"),
        (["--roll", -1], "can move by 0 to 16 electrodes"),
        (["--roll", 4, "--line", "south"], "no line is called 'south'"),
        (["--roll", 4, "--again"], "--again takes the line's protocol"),
        (["--roll", 4, "--device", "abem-sas"], "has no spread to roll"),
        (["--roll", 4, "--protocol", "other.ohm"], "with 16 take-outs, 2 m apart"),
    ],
)
def test_a_roll_that_cannot_be_is_refused(acquire, job, tmp_path, arguments, words):
    write(tmp_path / "other.ohm", standard_array("wenner", 16, 5.0))
    done = acquire(*arguments)
    assert (done.status, words in done.err) == (2, True), done.err
    assert len(lastlook.read(job).electrodes) == 16


@pytest.mark.slow
def test_readings_lost_on_two_spreads_are_measured_again_on_each(roll, job, tmp_path, meter):
    roll(roll=4)
    with closing(sqlite3.connect(job)) as damaged:
        damaged.execute("DROP TRIGGER readings_are_never_changed")
        damaged.execute("UPDATE readings SET more = x'00' WHERE step = 1 AND run IN (1, 3)")
        damaged.commit()
    job.with_name(f"{job.name}.traffic.log").unlink()
    new = tmp_path / "new.job"
    assert len(lastlook.repair(job, new).lost) == 2
    link = {"device": "open-ert", "port": meter.port}
    assert lastlook.acquire(new, resume=True, **link).verdict == "remeasure"
    with pytest.raises(lastlook.InputError, match="roll by -4 electrodes first"):
        lastlook.acquire(new, resume=True, **link)
    result = lastlook.acquire(new, roll=-4, **link)
    assert (result.verdict, keys(result.survey.quadrupoles)) == ("ok", expected(0, 4))


def test_surveyed_positions_count_the_lines_electrodes_and_need_its_new_end(roll, job):
    def survey(*electrodes):
        with Job(job, write=True) as stored:
            for number in electrodes:
                north = 40 + 2 * (number - 1) / 111_035  # Metres in a degree there.
                fix = Fix("2026-01-01T00:00:00Z", 22.0, north, 100.0, "rtk-fixed", 0.01, 12, False)
                stored.decide(1, "mark", electrodes=[number], text=mark_text(fix))

    survey(1, 16)
    assert any("Survey both ends" in warning for warning in roll(roll=8).warnings)
    survey(24)
    (result,) = lastlook.check(job)
    gaps = np.linalg.norm(np.diff(result.survey.positions[1:], axis=0), axis=1)
    assert gaps == pytest.approx([2] * 23, abs=0.02)
    assert np.flatnonzero(result.correction.placement.surveyed).tolist() == [0, 15, 23]


@pytest.mark.slow
def test_a_dead_electrode_is_repeated_and_settling_stays_on_the_spread(simulate, job, tmp_path):
    meter, spread = simulate(earth="layered"), standard_array("dipole-dipole", 16, 2.0)
    link = {"device": "open-ert", "port": meter.port}
    meter.fault("spikes:5")
    first = lastlook.acquire(job, protocol=write(tmp_path / "d.ohm", spread), **link)
    assert first.to_settle.min() < 9
    lastlook.acquire(job, roll=8, settle=5, **link)
    with Job(job) as stored:
        settling = [stored.protocol(run) for run in stored.runs() if run.purpose == "settle"]
    assert np.vstack([protocol.quadrupoles for protocol in settling]).min() >= 9
    meter.mend()
    meter.fault("dead-electrode:12")
    (fault,) = lastlook.acquire(job, roll=8, **link).faults
    assert (fault.electrodes, "take-out 12" in fault.advice) == ((28,), True)
    meter.mend()
    result = lastlook.acquire(job, repeat=True, mended=[28], **link)
    assert (result.faults, result.verdict) == ((), "ok")


def test_a_roll_protocol_of_one_of_two_arrays_is_recognised(acquire, roll_file, tmp_path):
    other = write(tmp_path / "d.ohm", standard_array("dipole-dipole", 16, 2.0))
    assert acquire("--protocol", other, "--line", "wenner").status == 0
    assert "give --roll 4" in acquire("--protocol", roll_file).err


@pytest.mark.slow
def test_an_ohmpi_is_sent_take_outs_and_its_simulator_is_told_of_the_roll(simulate, job, tmp_path):
    protocol = write(tmp_path / "w.ohm", SPREAD)
    meter = simulate("ohmpi", protocol=protocol)
    lastlook.acquire(job, device="ohmpi", port=meter.port, protocol=protocol)
    meter.roll(8)
    line = lastlook.acquire(job, device="ohmpi", port=meter.port, roll=8).survey
    assert keys(line.quadrupoles) == expected(0, 8)
    shortest = np.ptp(line.quadrupoles, axis=1) == 3
    lowest = line.quadrupoles[shortest][line.apparent_resistivity[shortest].argmin()]
    assert line.positions[lowest, 0].mean() == pytest.approx(37.5, abs=2)  # The ditch.


@pytest.mark.slow
def test_a_repeat_visit_shows_its_change_and_is_compared_with_its_line(simulate, job, tmp_path):
    def visit(earth, **options):
        port = simulate(earth=earth).port
        return lastlook.acquire(job, device="open-ert", port=port, **options)

    protocol, readings = write(tmp_path / "w.ohm", SPREAD), []
    visit("100", protocol=protocol, line="north")
    visit("100", roll=2)
    visit("30", protocol=protocol, line="east")
    result = visit("80", again=True, line="north", on_reading=readings.append)
    assert result.survey.name == "north, visit 2"
    assert "north was rolled 2 electrodes further than this visit to it" in result.warnings
    assert [each.change_percent for each in readings] == pytest.approx([-20] * 35, abs=4)
    found = lastlook.compare(job)
    assert [survey.name for survey in found.surveys] == ["north", "north, visit 2"]
    assert found.changes[0].median_percent == pytest.approx(-20, abs=1)
