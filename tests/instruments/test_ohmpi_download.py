"""Downloading the files that an OhmPi has stored."""

import json
import socket

import pytest

import lastlook
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.drivers import ohmpi_files
from lastlook.instruments.mqtt import Address, with_options
from lastlook.job.set_aside import unread_files
from lastlook.job.store import Job

pytestmark = pytest.mark.usefixtures("_no_live_check")
MORNING, NOON, EARLIER = "m_20250825T090000", "m_20250825T120000", "m_20250702T100000"


def table(count, first=0):
    """Return a file whose resistances are 0.0123456 ohm and up, which 0.1 ohm would round away."""
    rows = ["time,A,B,M,N,Vmn [mV],I [mA],R [Ohm]"]
    for row in range(count):
        ohm = 0.0123456 * (first + row + 1)
        rows.append(
            f"2025-08-25T09:00:00,{row + 1},{row + 4},{row + 2},{row + 3},{20 * ohm},20,{ohm}"
        )
    return "\r\n".join([*rows, ""])


@pytest.fixture
def meter(simulate):
    simulator = simulate("ohmpi")
    simulator.files = simulator._device.files
    simulator.files |= {
        f"{EARLIER}.csv": table(3, 200),
        f"{MORNING}.csv": table(5),
        f"{MORNING}_fw.csv": "A,B,M,N,t,current,voltage\n",
        f"{MORNING}_rs.csv": "A,B,RS [kOhm]\n1,2,0.4\n",
        f"{NOON}.csv": table(4, 100),
        "data.log": "text",
    }
    return simulator


def download(job, meter, **options):
    surveys = lastlook.download(job, device="ohmpi", port=with_options(meter.port, **options))
    return {survey.name: len(survey.readings) for survey in surveys}


def test_the_latest_days_files_come_with_all_their_digits_and_nothing_else_is_ordered(
    meter, command, job
):
    done = command("download", job, "--device", "ohmpi", "--port", meter.port, "--json")
    morning, noon = done.json["results"]
    assert (done.status, morning["name"], noon["name"]) == (0, MORNING, NOON)
    assert morning["readings"][0]["resistance"] == pytest.approx(0.0123456, rel=1e-9)
    assert "It has 1 more (2025-07-02)" in " ".join(done.err.split())
    log = job.with_name(f"{job.name}.traffic.log").read_text().splitlines()
    sent = {json.loads(line.partition(" > ")[2])["cmd"] for line in log if " > " in line}
    assert (sent, meter._device.injections) == ({"get_data", "download_data"}, 0)


def test_another_day_or_all_days(meter, job):
    assert download(job, meter, day="2025-07-02") == {EARLIER: 3}
    assert download(job, meter, day="all") == {EARLIER: 3, MORNING: 5, NOON: 4}
    with pytest.raises(lastlook.InputError, match="latest days are: 2025-08-25, 2025-07-02"):
        download(job, meter, day="2025-01-01")


def test_a_file_that_has_grown_extends_its_line(meter, job):
    assert download(job, meter) == {MORNING: 5, NOON: 4}
    meter.files[f"{NOON}.csv"] = table(12, 100)
    assert download(job, meter) == download(job, meter) == {MORNING: 5, NOON: 12}
    survey = lastlook.read(job, line=NOON)
    assert survey.quadrupoles[-1].tolist() == [12, 15, 13, 14]


def test_what_lastlook_measured_is_no_second_line_and_agrees_with_the_meters_file(
    simulate, job, protocol_file, tmp_path
):
    meter = simulate("ohmpi", faults=["tls"])
    lastlook.acquire(job, device="ohmpi", port=meter.port, protocol=protocol_file("wenner", 8))
    measured = lastlook.read(job)
    assert download(job, meter) == {measured.name: 7}
    (copy,) = lastlook.download(tmp_path / "other.job", device="ohmpi", port=meter.port)
    assert copy.resistance == pytest.approx(measured.resistance, abs=1e-3)
    assert any("simulat" in warning for warning in copy.warnings)


def test_a_damaged_file_is_kept_and_holds_the_verdict_until_it_is_read(meter, job):
    meter.files[f"{MORNING}.csv"] = "\0\0\0"
    assert download(job, meter) == {NOON: 4}
    with Job(job) as stored:
        assert [file.name for file in unread_files(stored)] == [f"{MORNING}.csv"]
        assert stored.has_capture(b"\0\0\0")
    meter.files[f"{MORNING}.csv"] = table(5)
    assert download(job, meter) == {MORNING: 5, NOON: 4}
    with Job(job) as stored:
        assert not unread_files(stored)


def test_each_failure_is_named(meter, simulate, job):
    empty = simulate("ohmpi")
    with pytest.raises(lastlook.InstrumentError, match="holds no reading"):
        download(job, empty)
    with pytest.raises(lastlook.InstrumentError, match="web server of another OhmPi"):
        download(job, meter, web=Address.parse(empty.port).option("web"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(lastlook.InstrumentError, match=r"gives no files.*web=http"):
            download(job, meter, web=f"http://127.0.0.1:{closed.getsockname()[1]}")
    meter.fault("no-archive")
    with pytest.raises(lastlook.InstrumentError, match=r"has no /data.zip \(404\)"):
        download(job, meter)
    with pytest.raises(lastlook.InstrumentError, match="arrived damaged"):
        ohmpi_files.reading_files(meter._device._archive[:-30])


def test_a_download_leaves_no_order_to_interrupt_the_meter(meter, job, monkeypatch):
    wills = []
    monkeypatch.setattr("paho.mqtt.client.Client.will_set", lambda *will, **_: wills.append(will))
    download(job, meter)
    assert not wills
    with InstrumentConnection(find_profile("ohmpi"), meter.port):
        assert len(wills) == 1


def test_a_real_file_arrives_as_it_reads_from_disk(simulate, job, data):
    meter, path = simulate("ohmpi"), data / "ert" / "ohmpi" / "wenner.csv"
    meter._device.files["wenner.csv"] = path.read_text()
    (survey,) = lastlook.download(job, device="ohmpi", port=meter.port)
    assert survey.resistance.tolist() == lastlook.read(path).resistance.tolist()
