import io
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.instruments.catalogue import find_profile
from lastlook.job.store import Job
from lastlook.protocols.protocol import measurable
from lastlook.workflows.survey_io import load_protocol
from tests import earths
from tests.waiting import DEADLINE


@pytest.fixture
def acquire(command, job):
    def acquire(simulator, *more, device="open-ert"):
        return command("acquire", job, "--device", device, "--port", simulator.port, *more)

    return acquire


@pytest.fixture
def keyboard(monkeypatch):
    def keyboard(keys):
        typed = io.StringIO(keys)
        typed.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", typed)

    return keyboard


@pytest.mark.parametrize("name", ["topo-line.csv", "pole-dipole.csv", "prosys3-ip.csv"])
@pytest.mark.slow
def test_a_replayed_syscal_file_gives_the_files_readings_and_verdict(name, data, simulate, job):
    path = data / "ert" / "syscal-csv" / name
    port, survey = simulate(replay=path).port, lastlook.read(path)
    # Two rows of the IP file use an electrode twice, and no meter is asked to measure that.
    survey = survey.select(measurable(survey.quadrupoles))
    assert len(survey.readings) >= len(lastlook.read(path).readings) - 2
    live = lastlook.acquire(job, device="open-ert", port=port, protocol=path)
    (filed,) = lastlook.check(survey)
    assert (live.verdict, live.faults) == (filed.verdict, filed.faults)
    for column in ("a", "b", "m", "n", "status", "reasons"):
        assert live.readings[column].tolist() == filed.readings[column].tolist()
    for column in ("apparent_resistivity", "voltage", "current", "stacking_error", "ip", "ip_3"):
        if column in filed.readings:
            assert np.allclose(live.readings[column], filed.readings[column], 1e-9, 0, True)


@pytest.mark.slow
def test_swapped_take_outs_are_named_while_the_run_goes_on(simulate, job, tmp_path):
    """The readings are exact ones, replayed. The meter is held at half-way until the alarm."""
    survey = earths.measure(earths.two_layers(100, 30, 3), count=24, really={9: 10, 10: 9})
    lastlook.write(survey, path := tmp_path / "swapped.ohm")
    alarms, rung, before_alarm = [], threading.Event(), []

    def hear(kind, text):
        if kind == "alarm":
            alarms.append(text)
            rung.set()

    def hold(reading):
        if reading.row >= len(survey.readings) // 2 and not before_alarm:
            before_alarm.append(reading.row)
            assert rung.wait(DEADLINE)

    port = simulate(replay=path, speed=300).port
    lastlook.acquire(
        job, device="open-ert", port=port, protocol=path, on_reading=hold, on_message=hear
    )
    assert "Electrodes 9 and 10 (16 and 18 m) are swapped" in alarms[0]
    assert len(lastlook.read(job).readings) == len(survey.readings)
    with Job(job) as stored:
        assert alarms[0] in [text for _, kind, text in stored.events() if kind == "alarm"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "kind", "electrodes"),
    [
        ("swapped:5,6", "swapped", [5, 6]),
        ("reversed-cable:9,16", "reversed-cable", list(range(9, 17))),
        ("poor-contact:7", "noisy-electrode", [7]),
        ("dead-electrode:7", "dead-electrode", [7]),
    ],
)
def test_a_fault_is_named_then_mended_and_repeated_keeping_both_values(
    fault, kind, electrodes, simulate, acquire, protocol_file
):
    simulator = simulate(faults=[fault])
    (first,) = acquire(simulator, "--protocol", protocol_file("dipole-dipole", 24), "--json").json[
        "results"
    ]
    assert [(each["kind"], each["electrodes"]) for each in first["faults"]] == [(kind, electrodes)]
    simulator.mend()
    (second,) = acquire(simulator, "--repeat", "--json").json["results"]
    count, again = len(first["readings"]), sum(each["remeasure"] for each in first["readings"])
    assert (second["verdict"], len(second["readings"])) == ("ok", count + again)
    assert [r["resistance"] for r in second["readings"][:count]] == [
        r["resistance"] for r in first["readings"]
    ]


@pytest.mark.slow
def test_at_a_keyboard_poor_contacts_and_repeats_are_offered(
    simulate, acquire, protocol_file, keyboard, job
):
    keyboard("r\nm\ny\nn\n")
    done = acquire(
        simulate(faults=["poor-contact:7"]), "--protocol", protocol_file("dipole-dipole", 24)
    )
    assert done.err.count("Poor contact at electrode 7 (up to 80 kOhm)") == 3
    assert "readings again? [y/N]" in done.err
    with Job(job) as stored:
        assert [run.purpose for run in stored.runs()] == ["survey", "repeat"]
        assert stored.contacts(1)[7] == 80e3


@pytest.mark.slow
def test_a_remeasure_list_joins_its_line_and_the_same_protocol_starts_another(
    simulate, acquire, command, protocol_file, job
):
    simulator, protocol = simulate(faults=["swapped:5,6"]), protocol_file("dipole-dipole", 24)
    acquire(simulator, "--protocol", protocol)
    command("check", job, "--remeasure", "again.ohm")
    further = len(lastlook.check(job)[0].to_settle)
    simulator.mend()
    acquire(simulator, "--protocol", "again.ohm")
    acquire(simulator, "--protocol", protocol)
    results = command("check", job, "--json").json["results"]
    names = ["dipole-dipole-24", "dipole-dipole-24 (2)"]
    assert [(each["name"], each["verdict"]) for each in results] == [(name, "ok") for name in names]
    assert "choose one with --line" in command("convert", job, "out.ohm").err
    assert "replaced or rejected" in command("convert", job, "out.ohm", "--line", names[0]).err
    assert len(lastlook.read("out.ohm").readings) == len(results[1]["readings"]) + further


@pytest.mark.slow
def test_a_four_terminal_meter_waits_for_the_operator(
    simulate, acquire, protocol_file, keyboard, job
):
    protocol = protocol_file("wenner", 10)
    simulator = simulate("abem-sas", protocol=protocol, faults=["dead-electrode:5"])
    keyboard("\nwhat?\n\n\nq\n")
    done = acquire(simulator, "--protocol", protocol, device="abem-sas")
    assert "move: A 1 (0 m), B 4 (6 m), M 2 (2 m), N 3 (4 m)" in done.err
    assert "no current gets through" in done.err
    assert "error 1: the current loop's resistance is too high" in done.err
    assert "10 readings of the protocol are still to be measured" in " ".join(done.out.split())
    keyboard("")
    done = acquire(simulator, "--resume", device="abem-sas")
    assert (done.status, len(lastlook.read(job).readings)) == (2, 2)
    assert "--no-prompt" in done.err


class Pausing(OperatorCallbacks):
    def stored(self, readings):
        self.stop_request = "pause"


@pytest.fixture
def paused(simulate, protocol_file, job):
    simulator, protocol = simulate(speed=100), protocol_file()
    run_request(
        AcquisitionRequest(job, find_profile("open-ert"), simulator.port, load_protocol(protocol)),
        Pausing(),
    )
    assert not simulator.transmitting
    return simulator, protocol


@pytest.mark.slow
def test_an_interrupted_run_is_never_passed_over_silently(paused, acquire, protocol_file):
    simulator, protocol = paused
    assert "Go on with --resume" in acquire(simulator, "--protocol", protocol).err
    assert (
        "another protocol"
        in acquire(simulator, "--resume", "--protocol", protocol_file("gradient")).err
    )
    assert acquire(simulator, "--protocol", protocol, "--line", "north").status == 0
    (result,) = acquire(simulator, "--resume", "--json").json["results"]
    assert (result["name"], len(result["readings"])) == ("wenner-16", 35)


@pytest.mark.slow
def test_readings_from_before_a_repair_in_mid_run_are_the_ones_to_repeat(paused, acquire, job):
    before = earths.using(lastlook.read(job), 1, 2).tolist()
    for wrong in ("x", "17"):
        assert "--mended takes" in acquire(paused[0], "--resume", "--mended", wrong).err
    (result,) = acquire(paused[0], "--resume", "--mended", "1-2", "--json").json["results"]
    listed = [each["remeasure"] for each in result["readings"]]
    assert (result["verdict"], listed) == ("remeasure", before + [False] * (35 - len(before)))
    assert acquire(paused[0], "--repeat", "--strict").status == 0


@pytest.mark.slow
def test_a_run_resumes_on_a_meter_that_has_lost_its_memory(paused, simulate, acquire, job):
    before = lastlook.read(job).resistance.tolist()
    done = acquire(simulate(seed=5), "--resume")
    assert done.out.startswith(f"stored {len(before) + 1} ")
    after = lastlook.read(job).resistance.tolist()
    assert (after[: len(before)], len(after)) == (before, 35)


@pytest.mark.slow
def test_a_flat_battery_stops_the_run_until_it_is_changed(simulate, acquire, protocol_file):
    simulator = simulate(faults=["low-battery"])
    done = acquire(simulator, "--protocol", protocol_file("dipole-dipole", 32))
    assert (done.status, "battery is flat" in done.err) == (3, True)
    simulator.mend("low-battery")
    assert acquire(simulator, "--resume", "--strict").status == 0


@pytest.mark.slow
def test_upload_then_acquire_then_download_agree(simulate, acquire, command, protocol_file, job):
    simulator = simulate()
    link = "--device", "open-ert", "--port", simulator.port
    assert "holds no protocol" in acquire(simulator).err
    assert "holds no reading" in command("download", "other.job", *link).err
    assert "uploaded 35 quadrupoles on 16" in command("upload", protocol_file(), *link).out
    assert not simulator.transmitting
    acquire(simulator)
    assert "35 new readings" in command("download", "other.job", *link).err
    assert "0 new readings" in command("download", "other.job", *link).err
    ours, theirs = lastlook.read(job), lastlook.read("other.job")
    assert ours.apparent_resistivity.tolist() == theirs.apparent_resistivity.tolist()


@pytest.mark.slow
def test_readings_that_no_job_has_are_not_erased_unasked(paused, command):
    simulator, protocol = paused
    simulator._device._saved = 0
    link = "--device", "open-ert", "--port", simulator.port
    for arguments in (("upload", protocol), ("acquire", "new.job", "--protocol", protocol)):
        assert "readings that no job may have" in command(*arguments, *link).err
    assert command("upload", protocol, *link, "--overwrite").status == 0


def test_a_meter_that_keeps_another_sequence_fails_the_upload(simulate, command, protocol_file):
    simulator = simulate()
    simulator._device._on_get = lambda *_: "1 2 3 4 " * int(_[1])
    done = command("upload", protocol_file(), "--device", "open-ert", "--port", simulator.port)
    assert (done.status, "not the one that was sent" in done.err) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--device", "open-ert", "--voltage", 900], "900 V is over the limit of 400 V"),
        (["--device", "open-ert", "--current", "nan"], "current: input should be a finite"),
        (["--device", "open-ert", "--frequency", 5], "has no frequency setting"),
        (["--device", "abem-sas", "--pulse", 0.25], "in tenths"),
        (["--device", "lippmann-4point", "--current", 7], "one of 0.001 mA"),
        (["--device", "syscal-pro"], "cannot make syscal-pro measure"),
        (["--device", "lipman"], "no device profile is called 'lipman'"),
        (["--device", "open-ert", "--resume"], "no such job"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_is_opened(arguments, words, command, job):
    done = command("acquire", job, "--port", "never-opened", *arguments)
    assert (done.status, words in done.err, job.exists()) == (2, True, False), done.err


@pytest.mark.slow
def test_the_simulate_command_prints_its_port_and_takes_orders(command, protocol_file, job):
    arguments = [sys.executable, "-m", "lastlook", "simulate", "open-ert", "--speed", "0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*arguments, "--fault", "swapped"], text=True, **pipes) as process:
        try:
            port = process.stdout.readline().strip()
            print("nonsense\nmend swapped\nfault dead-electrode:3", file=process.stdin, flush=True)
            assert [process.stdout.readline(), process.stdout.readline()] == ["ok\n"] * 2
            link = "--device", "open-ert", "--port", port
            done = command(
                "acquire", job, *link, "--protocol", protocol_file("wenner", 24), "--json"
            )
        finally:
            if os.name == "nt":  # There terminate kills the process outright.
                print("quit", file=process.stdin, flush=True)
            else:
                process.terminate()
        assert process.wait(DEADLINE) == 0
    assert [fault["kind"] for fault in done.json["results"][0]["faults"]] == ["dead-electrode"]
    assert not os.path.lexists(port)
