"""Soundings from simulators, through real ports."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

import lastlook
from lastlook.instruments.framing import frame, unframe
from lastlook.instruments.simulators.earths import parse_earth
from lastlook.instruments.simulators.faults import Faults
from lastlook.instruments.simulators.field import Field
from lastlook.instruments.simulators.open_tdem import OpenTdemInstrument
from lastlook.ves.spreads import schlumberger
from tests import decays


@pytest.fixture
def sound(simulate, job):
    def sound(earth="30", faults=(), **options):
        sound.simulator = simulator = simulate("open-tdem", earth=earth, faults=faults)
        sound.again = lambda **more: lastlook.sound(
            job, device="open-tdem", port=simulator.port, **more
        )
        return sound.again(**{"loop": 40} | options)

    return sound


def sweeps(job):
    with closing(sqlite3.connect(job)) as connection:
        return connection.execute("SELECT count(*) FROM sounding_readings").fetchone()[0]


@pytest.mark.slow
def test_a_stack_through_sferics_and_garbled_lines_is_the_half_space(sound, job):
    said = []
    result = sound(faults=["sferics:30", "garbled:3"], on_message=lambda _, text: said.append(text))
    gates = result.readings[result.readings["time"].between(1e-4, 6e-4)]
    within = gates["time"].to_numpy() + np.outer(np.linspace(-0.45, 0.45, 10), gates["width"])
    exact = decays.half_space(within - 3.35e-6, 30, 40 / np.sqrt(np.pi)).mean(axis=0)
    assert gates["observed"].tolist() == pytest.approx(exact, rel=0.03, abs=0)
    assert (result.verdict, sweeps(job), sound.simulator.transmitting) == ("ok", 4 + 88, False)
    assert "30 s more would add under 3% to the depth" in said[-1]
    assert "simulator" in result.warnings[0]
    late = result.readings.iloc[-8:]
    assert (late["recorded_noise"] / late["stated_error"]).median() == pytest.approx(1, rel=0.5)


def test_more_sweeps_lower_the_noise(sound, job):
    first = sound(sweeps=8)
    later = [sound.again(resume=True) for _ in range(3)][-1]
    assert sweeps(job) == 4 + 32
    assert (
        later.readings["stated_error"] / first.readings["stated_error"]
    ).median() == pytest.approx(0.5, rel=0.2)


@pytest.mark.parametrize("layout", [{"coincident": True}, {"offset": 60}, {"turns": 2, "loop": 20}])
def test_other_layouts(sound, layout):
    result = sound("100,20,10", sweeps=16, **layout)
    assert result.model.at(np.array([8.0, 40.0])) == pytest.approx([100, 10], rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "kind"), [("fence", "coupling"), ("saturation", "saturation")])
def test_a_fault_is_named_and_a_repeat_replaces_the_sounding(sound, job, fault, kind):
    result = sound("10", [fault], sweeps=12, name="P7")
    assert (result.verdict, result.faults[0].kind) == ("remeasure", kind)
    sound.simulator.mend()
    sound.again(repeat=True)
    assert [(each.name, each.verdict) for each in lastlook.check(job)] == [("P7 (2)", "ok")]
    assert lastlook.check(job, line="P7")[0].verdict == "remeasure"


@pytest.mark.parametrize("fault", ["open-loop", "open-loop@5"])
def test_an_open_loop_stops_it_and_loses_nothing(sound, job, fault):
    with pytest.raises(lastlook.InstrumentError, match="the loop is open"):
        sound(faults=[fault], sweeps=10)
    assert sweeps(job) == (9 if "@" in fault else 0)
    sound.simulator.mend()
    assert (sound.again(resume=True).verdict, sweeps(job)) == ("ok", 14)


def test_a_lost_link_comes_back(sound, job):
    assert (sound(faults=["unplugged:0.5@3"], sweeps=10).verdict, sweeps(job)) == ("ok", 14)


def test_a_sounding_is_stamped(sound, simulate):
    place = sound(sweeps=4, gps_port=simulate("nmea-gps", speed=1).port).sounding.place
    assert (place.crs, place.fix) == ("EPSG:4326", "rtk-fixed simulated")


def test_a_repeated_request_starts_no_second_sweep():
    simulator = OpenTdemInstrument(Field(parse_earth("30"), Faults(), 0), None, 0, 0)
    simulator.connected = True

    def ask(request):
        simulator.output.clear()
        simulator.receive(frame(f"1 {request}"))
        return " ".join(unframe(bytes(simulator.output).strip())[1:])

    assert (ask("SWEEP a on"), simulator.transmitting, ask("READ a")) == ("OK", True, "OK busy")
    simulator.tick(False)
    assert (ask("SWEEP a on"), simulator.transmitting, ask("READ a") == ask("READ a")) == (
        "OK",
        False,
        True,
    )
    assert ask("READ b").startswith("ERR state")
    assert ask("SET 99 25 25").startswith("ERR range")


@pytest.mark.parametrize("device", ["abem-sas", "lippmann-4point"])
def test_a_spread_with_a_stop_and_a_resume(simulate, job, device):
    simulator, asked = simulate(device, earth="100,5,20", sounding=45), []

    def move(*spacing):
        assert not simulator.transmitting
        asked.append(spacing)
        return len(asked) != 9

    link = {"device": device, "port": simulator.port, "on_move": move, "settings": {"current": 0.1}}
    stopped = lastlook.sound(job, longest=45, **link)
    assert (len(stopped.readings), stopped.faults[-1].kind) == (8, "unfinished")
    result = lastlook.sound(job, resume=True, **link)
    assert asked[:8] + asked[9:] == schlumberger(45)
    exact = decays.schlumberger(*np.array(schlumberger(45)).T)
    assert result.readings["observed"].tolist() == pytest.approx(exact, rel=0.04)
    assert (result.verdict, result.model.thickness[0]) == ("ok", pytest.approx(5, rel=0.1))


@pytest.mark.slow
def test_acquire_from_the_command_line(command, simulate, job):
    link = job, "--device", "open-tdem", "--port", simulate("open-tdem").port
    assert "--loop" in command("acquire", *link).err
    assert "on the wire" in command("acquire", *link, "--loop", 40, "--offset", 20).err
    assert (
        "over the limit of 12000 mA"
        in command("acquire", *link, "--loop", 40, "--current", 20_000).err
    )
    assert not job.exists()
    run = command("acquire", *link, "--loop", 40, "--sweeps", 8, "--along", 50)
    assert (run.status, run.out.count("stored "), "You can leave" in run.out) == (0, 12, True)
    meter = simulate("lippmann-4point", sounding=20)
    run = command(
        "acquire",
        job,
        "--device",
        "lippmann-4point",
        "--port",
        meter.port,
        "--sounding",
        20,
        "--no-prompt",
    )
    assert "AB/2 = 20 m, MN/2 = 2 m" in run.out
    assert [each["method"] for each in command("check", job, "--json").json["results"]] == [
        "tdem",
        "ves",
    ]


@pytest.mark.slow
def test_the_demo_finds_the_fence(command):
    run = command("demo", "tdem", "--folder", "demo")
    assert (run.status, "as near a fence" in " ".join(run.out.split())) == (0, True)
    assert "4 of 4 soundings are ok" in run.out
