"""A receiver beside a meter, each on a simulator's port."""

import json

import numpy as np
import pytest

import lastlook
from lastlook.acquisition import gps_receiver as receiver
from lastlook.instruments.catalogue import find_profile
from lastlook.job.store import Job
from tests.waiting import until


@pytest.fixture
def acquire(command, simulate, protocol_file, job):
    def acquire(port):
        link = ["--device", "open-ert", "--port", simulate().port, "--gps-port", port]
        return command("acquire", job, *link, "--protocol", protocol_file(), "--json")

    return acquire


@pytest.mark.slow
def test_every_reading_is_stamped_and_the_track_is_logged(acquire, simulate, command, job):
    run = acquire(simulate("nmea-gps").port)
    readings = run.json["results"][0]["readings"]
    assert {each["fix"] for each in readings} == {"rtk-fixed simulated"}
    assert [each["latitude"] for each in readings] == pytest.approx([40] * 35, abs=1e-6)
    assert all(each["fix_time"].endswith("Z") for each in readings)
    with Job(job) as stored:
        assert stored.track()[0].longitude == pytest.approx(22, abs=1e-6)
    command("convert", job, "site.csv")
    assert lastlook.read("site.csv").column("longitude") == pytest.approx(22, abs=1e-6)
    command("convert", job, "site.geojson")
    features = json.loads(job.with_name("site.geojson").read_text("utf-8"))["features"]
    assert features[0]["properties"]["kind"] == "station"


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "words"), [("lost-fix", "no fix"), ("unplugged", "GPS")])
def test_a_receiver_in_trouble_warns_and_stops_nothing(acquire, simulate, fault, words):
    run = acquire(simulate("nmea-gps", faults=[fault]).port)
    readings = run.json["results"][0]["readings"]
    assert (run.status, len(readings), {each["fix"] for each in readings}) == (0, 35, {"none"})
    assert words in run.err
    assert run.err.count("Measuring goes on") == 1


def test_the_receiver_cannot_share_the_meters_port(command, simulate, job):
    port = simulate().port
    run = command("acquire", job, "--device", "open-ert", "--port", port, "--gps-port", port)
    assert (run.status, "needs another" in run.err) == (2, True)


@pytest.mark.parametrize("socket", [False, True])
@pytest.mark.parametrize("fault", ["lost-fix", "unplugged", "silence"])
def test_the_fix_goes_and_comes_back(simulate, monkeypatch, fault, socket):
    monkeypatch.setattr(receiver, "STALE", 1.0)
    gps, said = simulate("nmea-gps", faults=["garbled:30"], socket=socket), []
    profile = find_profile("nmea-gps")
    with receiver.Receiver(profile, gps.port, lambda: None, said.append, said.append) as each:
        until(lambda: each.fix)
        gps.fault(fault)
        until(lambda: said and each.stamp() == {"fix": "none"})
        gps.mend(fault)
        until(lambda: "fix again" in said[-1])
        places = np.array([(fix.longitude, fix.latitude) for _, fix in each.recent.copy()])
    assert np.abs(places - [22, 40]).max() < 1e-5
