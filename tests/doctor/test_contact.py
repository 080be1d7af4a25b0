"""A first contact against each simulator: what it sends, what it finds, and its replay."""

import json
import socket
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import lastlook
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.doctor.contact import examine
from lastlook.instruments.catalogue import find_profile, settings_for
from lastlook.instruments.drivers import abem_sas, lippmann, open_protocol
from lastlook.instruments.framing import frame, unframe
from lastlook.progress import silent
from lastlook.protocols.arrays import standard_array
from tests.doctor.replay import replay
from tests.waiting import until

PROTOCOL = standard_array("wenner", 16, 2.0)
ASKED = {
    "open-ert": {"ID", "STATUS"},
    "open-tdem": {"ID", "STATUS"},
    "abem-sas": {"OPM", "STR", "STI", "SAS"},
    "lippmann-4point": set("vwON"),
    "ohmpi": {"get_data"},
    "terrameter-ls": {"pidof terrameter"},
    "nmea-gps": set(),
}
"""All that each instrument may receive. By its documents, each of these only asks."""


def statuses(contact):
    return {check.name: str(check.status) for check in contact.checks}


def detail(contact, name):
    return next(check.detail for check in contact.checks if check.name == name)


def contact_with(device, port, wait=0.2, **options):
    """Make a first contact, and hold its replay against it."""
    contact = lastlook.doctor(device=device, port=port, wait=wait, **options)
    again = replay(contact.transcript)
    without_files = {"database": "not-run"} if "database" in statuses(contact) else {}
    assert statuses(again) == statuses(contact) | without_files
    assert again.transmitter == contact.transmitter
    return contact


class Witness:
    """Notes all that reaches a simulated instrument, and each time that its current comes on."""

    def __init__(self, simulator):
        self.device, self.received, self.switched_on = simulator._device, bytearray(), 0
        kind, witness = type(self.device), self

        class Watched(kind):
            def __setattr__(self, name, value):
                witness.switched_on += name == "transmitting" and bool(value)
                super().__setattr__(name, value)

            def receive(self, data):
                witness.received += data
                super().receive(data)

        self.device.__class__ = Watched

    def commands(self, device):
        data = bytes(self.received)
        if device == "terrameter-ls":
            return set(self.device.lines)
        if device == "ohmpi":
            return {json.loads(line)["cmd"] for line in data.splitlines()}
        if device.startswith("open-"):
            return {" ".join(unframe(line)[1:]) for line in data.splitlines()}
        return set(data.decode().split("!")[:-1] if device == "abem-sas" else data.decode())


@pytest.fixture
def _impatient(monkeypatch):
    """For meters that will not answer."""
    monkeypatch.setattr(abem_sas, "TIMEOUT", 0.05)
    monkeypatch.setattr(lippmann, "TIMEOUT", 0.05)
    monkeypatch.setattr(lippmann.Lippmann.ask_numbers, "__defaults__", (1, 0.05))
    monkeypatch.setattr(open_protocol.Dialogue.parsed, "__defaults__", (0.05,))


@contextmanager
def answering(answer):
    """Serve a port on the loopback, which gives ``answer(request)`` to each request."""

    def serve():
        with server.accept()[0] as host:
            while request := host.recv(4096):
                host.sendall(answer(request))

    with closing(socket.create_server(("127.0.0.1", 0))) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


def test_every_instrument_with_a_driver_is_covered():
    can_ask = {
        each["id"] for each in lastlook.devices() if {"measure", "position"} & {*each["can"]}
    }
    assert can_ask == set(ASKED)


@pytest.mark.parametrize("device", ASKED)
def test_a_sound_instrument_passes_and_gets_only_questions_and_no_current(device, simulate):
    witness = Witness(meter := simulate(device, speed=device == "nmea-gps" and 10))
    contact = contact_with(device, meter.port, wait=10 if device == "nmea-gps" else 0.2)
    assert (contact.passed, contact.advice) == (True, ()), contact.checks
    assert witness.commands(device) == ASKED[device]
    assert (witness.switched_on, meter.transmitting) == (0, False)
    says = dict.fromkeys(("open-ert", "open-tdem", "abem-sas"), "off") | {"nmea-gps": "none"}
    assert contact.transmitter == says.get(device, "unknown")


def test_a_4point_light_with_a_small_current_is_not_called_off(simulate):
    meter = simulate("lippmann-4point")
    meter._device.receive(b"mS")
    assert contact_with("lippmann-4point", meter.port).transmitter == "unknown"
    assert meter.transmitting


def test_the_witness_sees_current_that_lasts_only_a_moment(simulate):
    witness = Witness(meter := simulate("abem-sas"))
    with InstrumentConnection(find_profile("abem-sas"), meter.port) as connection:
        connection.driver.current_flows()
    assert (witness.switched_on, meter.transmitting) == (1, False)
    assert "TST" in witness.commands("abem-sas")


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize(
    ("chosen", "present"),
    [
        *((device, "lippmann-4point") for device in ("open-ert", "open-tdem", "abem-sas")),
        *((device, "abem-sas") for device in ("open-ert", "lippmann-4point")),
    ],
)
def test_the_wrong_choice_of_device_starts_no_current(chosen, present, simulate):
    witness = Witness(meter := simulate(present))
    if present == "abem-sas":
        witness.device.held["OPM"] = [2]
    contact = lastlook.doctor(device=chosen, port=meter.port)
    assert (statuses(contact)["identity"], contact.transmitter) == ("failed", "unknown")
    assert (bool(witness.received), witness.switched_on) == (True, 0)


def test_an_order_that_a_driver_would_send_is_held_back(simulate, monkeypatch):
    monkeypatch.setattr(lippmann.Lippmann, "_read_supplies", lambda driver: driver._send("S"))
    witness = Witness(meter := simulate("lippmann-4point"))
    contact = lastlook.doctor(device="lippmann-4point", port=meter.port)
    assert "does not send 'S'" in detail(contact, "identity")
    assert (bytes(witness.received), witness.switched_on) == (b"v", 0)


def leave_running(device, meter):
    """Start the meter as another program would, and close the link without a stop."""
    profile = find_profile(device)
    with InstrumentConnection(profile, meter.port) as other:
        driver = other.driver
        if device == "lippmann-4point":
            driver._send("q")  # 5 mA
            driver._send("S")
        elif device == "open-tdem":
            driver._dialogue.ask("SET 1 1 10")
            driver._dialogue.ask("LOOP 40 40 1 loop")
            driver._dialogue.ask("SWEEP a on")
        else:
            driver.upload(PROTOCOL, "token", 1, silent)
            other.take_over(OperatorCallbacks())
            driver.get_ready(silent)
            driver.configure(settings_for(profile, {}))
            driver.start()
        until(lambda: meter.transmitting)
        other.link.close()
        other.connected = False


@pytest.mark.parametrize(
    ("device", "speed"),
    [
        *((device, 0.1) for device in ("open-ert", "open-tdem", "lippmann-4point")),
        *((device, 10) for device in ("ohmpi", "terrameter-ls")),
    ],
)
def test_a_meter_that_is_transmitting_is_reported_and_left_alone(device, speed, simulate):
    meter = simulate(device, speed=speed, protocol=PROTOCOL)
    leave_running(device, meter)
    contact = contact_with(device, meter.port, wait=20)
    assert (contact.transmitter, contact.passed) == ("on", False)
    assert "Hands off the cables" in contact.headline
    until(lambda: meter.transmitting)


def test_a_terrameter_is_seen_to_measure_under_its_own_program_which_is_not_ended(simulate):
    meter = simulate("terrameter-ls", speed=10, protocol=PROTOCOL)
    leave_running("terrameter-ls", meter)
    meter._device._program.environment.clear()  # Now it is not lastlook's.
    before = len(meter._device.lines)
    contact = contact_with("terrameter-ls", meter.port, wait=20)
    assert "growing" in detail(contact, "transmitter")
    assert {line.split()[0] for line in meter._device.lines[before:]} == {"pidof", "grep"}


def test_a_terrameters_project_is_read_and_only_its_tables_are_named(simulate):
    meter = simulate("terrameter-ls")
    link = {"device": "terrameter-ls", "port": meter.port}
    leave_running("terrameter-ls", meter)
    until(lambda: not meter._device.is_measuring)
    meter._end.events.put(meter._device._end_program)
    until(lambda: not meter._device._program)
    files = {path: path.read_bytes() for path in meter._device.folder.rglob("*") if path.is_file()}
    contact = contact_with(**link)
    assert f"with {len(PROTOCOL.quadrupoles)} readings" in detail(contact, "database")
    assert contact.passed, contact.checks
    assert "CREATE TABLE" in contact.transcript
    assert "SQLite format" not in contact.transcript
    assert "quadrupoles" not in contact.transcript
    assert files == {p: p.read_bytes() for p in meter._device.folder.rglob("*") if p.is_file()}


def test_a_sas_that_may_measure_is_not_called_off_and_one_that_sends_a_reading_is_on(simulate):
    meter = simulate("abem-sas")
    meter._device.held["OPM"] = [2]
    assert contact_with("abem-sas", meter.port).transmitter == "unknown"
    with answering(lambda _: b"CH1 200,0.05,0.4,2;\r\n#2\r\n") as port:
        assert contact_with("abem-sas", port).transmitter == "on"


def test_a_lost_link_to_an_ohmpi_interrupts_nothing(simulate):
    witness = Witness(meter := simulate("ohmpi"))

    def cut_off(*_):
        if witness.received:
            meter._end.unplug()

    contact = examine(find_profile("ohmpi"), meter.port, wait=20, progress=cut_off)
    assert not contact.passed
    until(lambda: not meter._end._broker._hosts)
    assert lastlook.doctor(device="ohmpi", port=meter.port, wait=0.2).passed
    assert witness.commands("ohmpi") == {"get_data"}


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize(
    ("device", "answer", "advice"),
    [
        ("abem-sas", lambda _: b"", "null modem"),
        ("lippmann-4point", lambda _: b"", "Choose Remote"),
        ("open-ert", lambda _: b"\xf8\x80\x00\xfe", "baud rate is probably wrong"),
        ("open-ert", lambda request: request, "own bytes come back"),
        ("abem-sas", lambda _: b"$GPGGA,,,,,,0,00,,,M,,M,,*66\r\n", "A GPS receiver is on"),
        ("abem-sas", lambda _: b"Syntax error\r\n", "Check --device"),
    ],
)
def test_what_comes_in_place_of_an_answer_decides_the_advice(device, answer, advice):
    with answering(answer) as port:
        contact = contact_with(device, port)
    assert statuses(contact) == {"port": "passed", "identity": "failed"}
    assert advice in " ".join(contact.advice)
    assert "Whether it is transmitting is not known" in contact.headline


def test_a_state_that_the_protocol_lacks_is_not_taken_for_off():
    replies = {"ID": "open-ert 1 8 1 x", "STATUS": "TESTING - 0 1 0 0 12"}

    def answer(request):
        tag, verb = unframe(request.strip())
        return frame(f"{tag} OK {replies[verb]}")

    with answering(answer) as port:
        contact = contact_with("open-ert", port)
    assert (contact.transmitter, statuses(contact)["transmitter"]) == ("unknown", "failed")


@pytest.mark.parametrize(
    ("device", "fault", "name", "words"),
    [
        ("ohmpi", "old-software", "identity", "v2023"),
        ("nmea-gps", "lost-fix", "position", "No fix came"),
        ("terrameter-ls", "unplugged", "port", "no SSH server"),
    ],
)
def test_a_fault_fails_its_check(device, fault, name, words, simulate):
    meter = simulate(device, faults=[fault], speed=20)
    contact = contact_with(device, meter.port, wait=1.5 if device == "nmea-gps" else 0.2)
    assert (statuses(contact)[name], words in detail(contact, name)) == ("failed", True)


def test_a_low_battery_is_advice(simulate):
    meter = simulate("lippmann-4point", faults=["own-cells", "low-battery"])
    contact = contact_with("lippmann-4point", meter.port)
    assert (contact.passed, contact.advice) == (True, ("Charge the battery: it is under 4.4 V.",))


@pytest.mark.parametrize("device", ["syscal-pro", "terrameter-ls"])
def test_a_print_out_is_only_listened_to(device, simulate, protocol_file):
    witness = Witness(meter := simulate("syscal-pro", replay=protocol_file()))
    contact = contact_with(device, meter.port, wait=20)
    assert (statuses(contact)["print-out"], bytes(witness.received)) == ("passed", b"")


def test_an_instrument_without_a_link_is_refused():
    with pytest.raises(lastlook.InputError, match="no link to walktem"):
        lastlook.doctor(device="walktem", port="COM3")


def test_the_command_writes_a_transcript_whatever_it_finds(command, simulate):
    good = command("doctor", "--device", "open-ert", "--port", simulate().port, "--json")
    assert (good.status, good.json["passed"], good.json["transmitter"]) == (0, True, "off")
    assert replay(Path(good.json["transcript"]).read_text("utf-8")).passed
    bad = command("doctor", "--device", "open-ert", "--port", "missing", "-o", "bad.json")
    assert (bad.status, "FAILED" in bad.out, "no such port" in bad.out) == (3, True, True)
    assert "no such port" in replay(Path("bad.json").read_text("utf-8")).checks[0].detail
    leave_running("lippmann-4point", meter := simulate("lippmann-4point"))
    live = command("doctor", "--device", "lippmann-4point", "--port", meter.port, "-o", "bad.json")
    assert (live.status, "Hands off the cables" in live.err) == (3, True)
    assert replay(Path("bad.json").read_text("utf-8")).transmitter == "on"
