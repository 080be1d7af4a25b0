"""What every driver must do, against its simulator through a real port."""

import itertools
import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.instruments.catalogue import all_profiles, find_profile
from lastlook.instruments.drivers import ohmpi, terrameter_console, terrameter_ls
from lastlook.workflows.survey_io import load_protocol
from tests import earths
from tests.waiting import until

DEVICES = [
    profile.id for profile in all_profiles()[0] if profile.driver and profile.method == "ert"
]
SERIAL = [name for name in DEVICES if not find_profile(name).is_networked]
COUNT = 12
pytestmark = pytest.mark.usefixtures("_no_live_check")


@pytest.fixture(params=DEVICES)
def device(request, monkeypatch):
    monkeypatch.setattr(ohmpi, "ANSWER", 1.0)
    monkeypatch.setattr(ohmpi, "OVERHEAD", 0.0)
    monkeypatch.setattr(ohmpi, "POWER_UP", 0.5)
    monkeypatch.setattr(ohmpi, "PAIR_SECONDS", 0.05)
    monkeypatch.setattr(terrameter_console, "ANSWER", 2.0)
    monkeypatch.setattr(terrameter_ls, "POLL", 0.0)
    return request.param


@pytest.fixture
def rig(device, simulate, protocol_file, job):
    """Starts the device's simulator, and returns it with a function that measures from it."""
    protocol = protocol_file("wenner", 10)

    def rig(**options):
        simulator = simulate(device, earth="100,3,20", protocol=protocol, **options)

        def move(quadrupole):
            assert not simulator.transmitting, "hands on electrodes with the transmitter on"
            simulator.place(*quadrupole)
            return True

        def acquire(**more):
            if device == "abem-sas":  # Its time-out for a lost record follows these.
                more["settings"] = {"pulse": 0.1, "delay": 0.0}
            if device == "ohmpi":
                more["settings"] = {"pulse": 0.05, "stacks": 1}
            return lastlook.acquire(
                job, device=device, port=simulator.port, protocol=protocol, on_move=move, **more
            )

        return simulator, acquire

    return rig


def misses(result):
    """Against the image series, which shares nothing with the simulator's forward model."""
    x, quadrupoles = result.survey.positions[1:, 0], result.survey.quadrupoles
    exact = earths.resistances(earths.two_layers(100, 20, 3), x, quadrupoles)
    return np.abs(result.survey.resistance / exact - 1)


@pytest.mark.parametrize("socket", [False, True])
def test_it_measures_the_earth_and_leaves_the_transmitter_off(rig, socket, job):
    simulator, acquire = rig(socket=socket)
    seen = []
    result = acquire(on_reading=seen.append)
    assert [each.row for each in seen] == list(range(1, COUNT + 1))
    assert [each.resistance for each in seen] == lastlook.read(job).resistance.tolist()
    assert misses(result).max() < 0.05  # Five times the simulator's noise.
    assert (result.verdict, simulator.transmitting) == ("ok", False)
    if not socket:  # Nothing on a SAS's wire tells a simulator from the real one.
        assert "not field data" in " ".join(result.warnings)
    log = job.with_name("site.job.traffic.log").read_text("utf-8")
    assert " > " in log
    assert " < " in log


@pytest.mark.parametrize(
    "fault", ["unplugged:0.7@5", pytest.param("garbled:8", marks=pytest.mark.slow), "silence:7@5"]
)
def test_it_rides_out_trouble_on_the_link(rig, fault, job):
    simulator, acquire = rig(faults=[fault], speed=200)
    result = acquire()
    with closing(sqlite3.connect(job)) as database:
        steps = [step for (step,) in database.execute("SELECT step FROM readings ORDER BY id")]
    assert steps == list(range(1, COUNT + 1))
    assert np.median(misses(result)) < 0.02
    assert not simulator.transmitting


def test_a_link_that_stays_lost_says_that_the_cables_may_be_live_and_resumes(rig):
    simulator, acquire = rig(faults=["unplugged@5"], speed=200)
    with pytest.raises(lastlook.TransmitterError, match=r"link is lost.*NOT be switched off.*live"):
        acquire(patience=0.3)
    simulator.mend()
    if not simulator.port.startswith("socket:"):  # A socket listens all the time.
        until(lambda: simulator._device.connected or os.path.exists(simulator.port))
    result = acquire(resume=True)
    assert len(result.readings) == COUNT
    assert misses(result).max() < 0.05


@pytest.mark.parametrize("way_out", [KeyboardInterrupt, RuntimeError])
def test_every_way_out_switches_the_transmitter_off(rig, device, way_out, job):
    # A Terrameter's readings are seen only in copies of its database, so they arrive later.
    simulator, acquire = rig(speed=5 if device == "terrameter-ls" else 30)
    messages = []

    def fail(reading):
        if reading.row == 2:
            raise way_out

    with pytest.raises(way_out):
        acquire(on_reading=fail, on_message=lambda _, text: messages.append(text))
    assert not simulator.transmitting
    assert messages[-1] == "the transmitter is off"
    assert 2 <= len(lastlook.read(job).readings) < COUNT


def test_a_request_beyond_the_limits_is_refused_before_the_port_is_opened(device, job):
    with pytest.raises(lastlook.InputError, match=r"5000 mA is over the limit"):
        lastlook.acquire(job, device=device, port="never-opened", settings={"current": 5})
    assert not job.exists()


def test_a_low_battery_is_reported(rig):
    messages = []
    rig(faults=["low-battery"])[1](on_message=lambda _, text: messages.append(text))
    assert any("battery" in text for text in messages)


@pytest.mark.parametrize(("ours", "theirs"), list(itertools.permutations(SERIAL, 2)))
def test_a_wrong_instrument_is_named_and_never_made_to_transmit(ours, theirs, simulate, job):
    simulator = simulate(theirs, speed=1)
    with pytest.raises(lastlook.InstrumentError, match=r"Check .*baud rate") as raised:
        lastlook.acquire(job, device=ours, port=simulator.port)
    assert not isinstance(raised.value, lastlook.TransmitterError)
    assert not simulator.transmitting
    assert simulator._device.field.faults.taken == 0


def test_a_stop_cuts_a_long_lippmann_reading_short(simulate, protocol_file, job):
    simulator = simulate("lippmann-4point", speed=5)

    class Impatient(OperatorCallbacks):
        stop_request = property(lambda _: "stop" if simulator._device.field.faults.taken else None)

        def move_electrodes(self, quadrupole, words):
            return True

    profile, protocol = find_profile("lippmann-4point"), load_protocol(protocol_file())
    with pytest.raises(lastlook.InputError, match="no reading yet"):
        run_request(
            AcquisitionRequest(job, profile, simulator.port, protocol, settings={"stacks": 99}),
            Impatient(),
        )
    assert not simulator.transmitting
    assert job.with_name("site.job.traffic.log").read_text("utf-8").count("> M") < 5


def test_a_link_lost_while_the_transmitter_is_known_to_be_off_gives_no_false_alarm(
    simulate, protocol_file, job
):
    simulator = simulate("abem-sas")

    def unplug_and_stop(_):
        simulator.fault("unplugged")
        until(lambda: not os.path.exists(simulator.port))
        return False

    with pytest.raises(lastlook.InputError, match="no reading yet"):
        lastlook.acquire(
            job,
            device="abem-sas",
            port=simulator.port,
            protocol=protocol_file(),
            on_move=unplug_and_stop,
        )
