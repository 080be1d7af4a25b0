"""The wiring test on simulated meters, in the job, and by way of other makers' files."""

import io
import sys

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.errors import StoppedError
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.instruments.catalogue import find_profile
from lastlook.job.store import Job
from lastlook.workflows.survey_io import load_protocol
from tests import earths
from tests.ert.test_wiring_test import GROUND, measured, named, numbers, reverse, wiring
from tests.job.damage import content
from tests.job.test_repair import wipe_reading

pytestmark = pytest.mark.usefixtures("_no_live_check")
WENNER_16, TEST_16 = 35, 40


@pytest.fixture
def acquire(command, job, protocol_file):
    def acquire(simulator, *more, device="open-ert", count=16):
        link = "--device", device, "--port", simulator.port
        return command("acquire", job, *link, "--protocol", protocol_file(count=count), *more)

    return acquire


def runs(job):
    with Job(job) as stored:
        return [(run.purpose, run.done) for run in stored.runs() if run.done]


@pytest.mark.slow
@pytest.mark.parametrize("device", ["open-ert", "ohmpi"])
def test_a_passed_test_is_kept_apart_from_the_line_and_proves_its_wiring(
    device, acquire, simulate, job, protocol_file
):
    done = acquire(simulate(device, protocol=protocol_file()), "--wiring-test", device=device)
    (result,) = lastlook.check(job)
    assert runs(job) == [("survey", WENNER_16), ("wiring", TEST_16)]
    assert done.out.count("stored ") == len(result.readings) == WENNER_16
    assert wiring(result).detail == "The wiring test proves the order of electrodes 1-16."


@pytest.mark.slow
def test_without_a_terminal_a_failed_test_stops_before_the_survey(acquire, simulate, job):
    simulator = simulate(faults=["exchanged-cables"])
    done = acquire(simulator, "--wiring-test", "--cable", 8, "--json", "--strict", count=24)
    (result,) = done.json["results"]
    assert (done.status, runs(job), simulator.transmitting) == (1, [("wiring", 60)], False)
    assert result["faults"][0]["electrodes"] == list(numbers((9, 24)))
    assert "so the survey was not started" in " ".join(done.err.split())
    assert named(lastlook.check(job)[0]) == [("exchanged-cables", numbers((9, 24)))]
    simulator.mend()
    assert "You can leave" in acquire(simulator, "--wiring-test", count=24).out
    with Job(job) as stored:
        assert len(stored.lines()) == 1


@pytest.mark.slow
def test_at_a_keyboard_the_crew_can_test_again_and_measure_regardless(
    acquire, simulate, job, monkeypatch
):
    typed = io.StringIO("r\nm\nn\n")
    typed.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", typed)
    acquire(simulate(faults=["swapped:5,6"]), "--wiring-test")
    assert runs(job) == [("survey", WENNER_16), ("wiring", TEST_16), ("wiring", TEST_16)]
    (result,) = lastlook.check(job, invert=False)
    assert (result.verdict, wiring(result).status) == ("remeasure", "failed")
    with Job(job, write=True) as stored:
        stored.decide(1, "relabel", electrodes=[5, 6], text="swapped")
    assert lastlook.check(job)[0].verdict == "ok"


def test_an_electrode_without_contact_is_left_out_and_the_survey_goes_on(acquire, simulate, job):
    done = acquire(simulate(faults=["dead-electrode:7"]), "--wiring-test")
    assert "the wiring is right; electrode 7 could not be proved" in done.err
    assert runs(job) == [("survey", WENNER_16), ("wiring", 37)]


def test_a_stop_in_the_test_switches_off_and_the_meters_protocol_is_not_lost(
    simulate, job, protocol_file
):
    simulator = simulate(protocol=protocol_file(), speed=20)

    class Stopping(OperatorCallbacks):
        def progress(self, stage, share):
            if stage == "Testing the wiring":
                self.stop_request = "stop"

    request = AcquisitionRequest(job, find_profile("open-ert"), simulator.port, wiring_test=True)
    with pytest.raises(StoppedError, match="the wiring test was stopped"):
        run_request(request, Stopping())
    ((purpose, done),) = runs(job)
    assert (purpose, done < TEST_16, simulator.transmitting) == ("wiring", True, False)
    result = lastlook.acquire(job, device="open-ert", port=simulator.port)
    assert np.array_equal(result.survey.quadrupoles, load_protocol(protocol_file()).quadrupoles)
    assert "proves" not in wiring(result).detail


def test_an_electrode_fails_during_a_run(simulate, job, protocol_file):
    port = simulate(faults=["failing-electrode:8@12"]).port
    survey = lastlook.acquire(job, device="open-ert", port=port, protocol=protocol_file()).survey
    lost = ~(np.abs(survey.resistance) > 0.01)
    assert lost.tolist() == (earths.using(survey, 8) & (survey.readings["row"] > 12)).tolist()


def test_a_repair_keeps_the_test_apart_and_plans_none_of_its_lost_readings(
    acquire, simulate, job, tmp_path
):
    acquire(simulate(), "--wiring-test")
    for log in tmp_path.glob("*.traffic.log"):
        log.unlink()
    wipe_reading(job, 10)
    lastlook.repair(job, new := tmp_path / "new.job")
    assert len(content(new)["readings"]) < WENNER_16 + TEST_16
    survey = lastlook.read(new)
    assert (len(survey.readings), survey.unmeasured) == (WENNER_16, 0)
    assert 0 < len(survey.wiring_test.readings) < TEST_16


@pytest.mark.parametrize(
    ("device", "options", "cause"),
    [
        ("abem-sas", ["--wiring-test"], "abem-sas switches no electrodes"),
        ("open-ert", ["--cable", 12], "--cable goes with --wiring-test"),
    ],
)
def test_a_test_that_cannot_be_run_is_refused(device, options, cause, acquire, simulate, job):
    done = acquire(simulate(device), *options, device=device)
    assert (done.status, cause in done.err, job.exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--electrodes", 6], "needs 8 to 512 working electrodes, not 6"),
        (["--electrodes", 16, "--array", "wenner"], "the wiring test is a fixed sequence"),
        (["--electrodes", 16, "--cable", 2], "the take-outs on a cable"),
    ],
)
def test_a_test_that_cannot_be_designed_is_refused(options, cause, command):
    done = command("design", "--wiring-test", "--spacing", 2, *options)
    assert (done.status, cause in done.err) == (2, True)


@pytest.mark.parametrize("to", ENDINGS)
def test_each_sequence_format_holds_the_test(to, command, tmp_path):
    path = tmp_path / f"test{ENDINGS[to]}"
    spread = "--electrodes", 24, "--spacing", 2, "--cable", 8
    assert command("design", "--wiring-test", *spread, "--to", to, "-o", path).status == 0
    expected = lastlook.design(24, 2, wiring_test=True, cable=8).quadrupoles
    assert np.array_equal(load_protocol(path).quadrupoles, expected)


@pytest.mark.parametrize("to", ["unified", "res2dinv", "csv"])
@pytest.mark.parametrize("verb", [["check"], ["watch", "--idle", 0]])
def test_an_export_is_judged_with_no_option(to, verb, command, tmp_path):
    quadrupoles = lastlook.design(24, 2, wiring_test=True).quadrupoles
    for name, really in {"sound.dat": None, "reversed.dat": reverse(9, 16)}.items():
        lastlook.write(earths.measure(GROUND, quadrupoles, really=really), tmp_path / name, to=to)
    shown = command(*verb, "sound.dat").out
    assert ("the survey can start" in shown, "can leave" in shown) == (True, False)
    (fault,) = command(*verb, "reversed.dat", "--json").json["results"][0]["faults"]
    assert (fault["kind"], fault["electrodes"]) == ("reversed-cable", list(range(9, 17)))


def test_the_report_of_a_passed_test_does_not_let_the_crew_leave(tmp_path):
    lastlook.write_report(lastlook.check(measured()), path := tmp_path / "test.html")
    page = path.read_text("utf-8")
    assert ("the survey can start" in page, "can leave" in page) == (True, False)
