"""What is particular to OhmPi. test_conformance.py holds what every driver must do."""

import json
import math
import socket
from contextlib import closing

import pytest

import lastlook
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.drivers import ohmpi
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.mqtt import PASSWORD, Address
from lastlook.instruments.ports import without_password
from lastlook.instruments.simulators import broker
from lastlook.instruments.simulators import ohmpi as simulated
from lastlook.workflows.survey_io import load_protocol
from tests.waiting import until

pytestmark = pytest.mark.usefixtures("_no_live_check")
PREFIX = b"data 2025-08-25 23:15:16 UTC | 812 | INFO: "
OLD = (
    b"{'time': '2024-05-01T10:00:00', 'A': '1', 'B': '4', 'M': '2', 'N': '3', 'Vmn [mV]': -250.0, "
    b"'I [mA]': np.float64(20.0), 'R [Ohm]': -12.5, 'R_std [%]': 0.4, 'Ps [mV]': nan, "
    b"'R_ab [kOhm]': 1.2, 'cmd_id': 'None'}"
)
NEW = (
    b'{"a": 1, "b": 4, "m": 2, "n": 3, "vmn_[mV]": -250.0, "iab_[mA]": 20.0, "r_[Ohm]": -12.5, '
    b'"r_std_[%]": 0.4, "sp_[mV]": NaN, "rab_[kOhm]": 1.2}'
)


@pytest.mark.parametrize("line", [PREFIX + OLD, PREFIX + NEW, b"data " + OLD, b"data " + NEW])
def test_a_reading_in_either_notation_with_either_names(line):
    message = Message.parse(line)
    assert message.quadrupole == [1, 4, 2, 3]
    assert message.values == pytest.approx(
        {
            "resistance": -12.5,
            "voltage": -0.25,
            "current": 0.02,
            "stacking_error": 0.004,
            "contact_resistance": 1200,
        }
    )


def test_a_small_resistance_is_not_left_at_three_decimals():
    line = NEW.replace(b"-250.0", b"0.049").replace(b"-12.5", b"0.002")
    assert Message.parse(b"data " + line).values["resistance"] == pytest.approx(0.00245)


def test_addresses(monkeypatch):
    monkeypatch.setenv(PASSWORD, "outside")
    assert Address.parse("mqtt://pi.test/0001") == Address("pi.test", 1883, "0001", None, "outside")
    typed = "mqtt://crew:p@ss%21@[::1]:1884/ohmpi_7"
    assert Address.parse(typed) == Address("::1", 1884, "7", "crew", "p@ss!")
    assert without_password(typed) == "mqtt://crew@[::1]:1884/ohmpi_7"
    assert without_password("socket://127.0.0.1:99") == "socket://127.0.0.1:99"
    for wrong in ("", "COM3", "mqtt://pi.test", "mqtt://a:secret@pi.test/#", "mqtt://pi:99999/1"):
        with pytest.raises(lastlook.InputError, match="HOST") as raised:
            Address.parse(wrong)
        assert "secret" not in str(raised.value)


@pytest.fixture
def meter(simulate):
    simulator = simulate("ohmpi", faults=["poor-contact:3", "poor-contact:4", "dead-electrode:7"])
    with InstrumentConnection(find_profile("ohmpi"), simulator.port) as meter:
        yield meter


@pytest.mark.parametrize("name", ["remove_data", "shutdown", "restart", "set_time"])
def test_only_listed_commands_are_sent(meter, name):
    with pytest.raises(lastlook.InstrumentError, match="does not send"):
        meter.driver._send(name)
    assert name not in "".join(meter.link.traffic.recent)


@pytest.mark.parametrize("planned", [[], range(1, 10)])
def test_a_poor_pair_is_put_down_to_the_right_electrode(meter, planned):
    meter.driver.plan_contacts(planned)
    ohms = {number: meter.driver.contact(number) for number in range(1, 10)}
    assert [ohms.pop(3), ohms.pop(4)] == pytest.approx([80e3, 80e3], rel=0.01)
    assert math.isinf(ohms.pop(7))
    assert max(ohms.values()) < 2000


@pytest.mark.parametrize("inline", [True, False])
def test_the_password_is_written_nowhere(
    simulate, command, protocol_file, tmp_path, monkeypatch, inline
):
    simulator, secret = simulate("ohmpi"), "hunter2hunter2"
    original = simulated.OhmPiMeter._on_set_sequence

    def chatter(self, **arguments):
        self._log("exec", "DEBUG", "mqtt configuration: {'password': 'its-own'}")
        self._log("exec", "INFO", f"logged in with {secret}")
        original(self, **arguments)

    monkeypatch.setattr(simulated.OhmPiMeter, "_on_set_sequence", chatter)
    monkeypatch.setenv(PASSWORD, "" if inline else secret)
    port = simulator.port.replace("//", f"//crew:{secret}@" if inline else "//crew@", 1)
    options = "--device", "ohmpi", "--port", port, "--protocol", protocol_file("wenner", 10)
    done = command("acquire", "site.job", *options)
    assert done.status == 0
    written = b"".join(path.read_bytes() for path in tmp_path.glob("site.job*"))
    assert b"crew@127.0.0.1" in written
    assert b"logged in with ***" in written
    assert secret not in done.out + done.err + written.decode("latin-1")
    assert b"its-own" not in written
    log = (tmp_path / "site.job.traffic.log").read_text("utf-8").splitlines()
    sent = [json.loads(line.partition(" > ")[2]) for line in log if " > " in line]
    assert {each["cmd"] for each in sent} == ohmpi.ALLOWED - {"download_data"}
    start = next(each["kwargs"] for each in sent if each["cmd"] == "run_sequence_async")
    assert (start["iab_max"], start["vab_max"], start["nb_stack"]) == (0.04, 24, 2)


def test_a_refused_login_and_a_wrong_id_are_named(simulate, job, monkeypatch):
    monkeypatch.setattr(ohmpi, "ANSWER", 0.3)
    with pytest.raises(lastlook.InstrumentError, match=r"nothing answers.*its id is .*1x"):
        lastlook.acquire(job, device="ohmpi", port=simulate("ohmpi").port.replace("?", "x?"))
    plugins = {name: {"allow_anonymous": False} for name in broker._CONFIG["plugins"]}
    monkeypatch.setitem(broker._CONFIG, "plugins", plugins)
    with (
        closing(broker.Broker()) as running,
        pytest.raises(lastlook.InstrumentError, match=PASSWORD),
    ):
        lastlook.acquire(job, device="ohmpi", port=f"mqtt://127.0.0.1:{running.port}/1")


def test_the_broker_stops_the_meter_if_we_vanish(simulate, protocol_file):
    simulator = simulate("ohmpi", speed=20)
    with InstrumentConnection(find_profile("ohmpi"), simulator.port) as meter:
        meter.driver.upload(load_protocol(protocol_file("wenner", 64)), "t", 1, lambda *_: None)
        meter.driver.start()
        until(lambda: simulator.transmitting)
        meter.link._client.socket().shutdown(socket.SHUT_RDWR)
        until(lambda: not simulator._device.busy)
    assert simulator._device.field.faults.taken < 100


def test_a_reading_that_the_meter_leaves_out_fails_alone(simulate, save, job, monkeypatch):
    monkeypatch.setattr(simulated, "ELECTRODES", 7)
    protocol = save("1 4 2 3\n5 8 6 7\n2 5 3 4\n3 6 4 5\n")
    messages = []
    lastlook.acquire(
        job,
        device="ohmpi",
        port=simulate("ohmpi").port,
        protocol=protocol,
        on_message=lambda _, text: messages.append(text),
    )
    assert [math.isnan(ohm) for ohm in lastlook.read(job).resistance] == [False, True, False, False]
    assert any("reading 2: the OhmPi left it out" in text for text in messages)


def test_what_it_cannot_do_is_said(simulate, command, protocol_file):
    options = "--device", "ohmpi", "--port", simulate("ohmpi").port
    assert "cannot hand back" in command("upload", protocol_file(), *options).out
    assert "remote" in command("upload", protocol_file("pole-dipole"), *options).err
    assert "give one with --protocol" in command("acquire", "a.job", *options).err
