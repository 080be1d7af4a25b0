"""Drivers against exchanges written from the command sets, with no simulator."""

import math
import random
import secrets
from collections import deque

import numpy as np
import pytest
import serial

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.catalogue import find_profile, settings_for
from lastlook.instruments.drivers import lippmann, open_ert
from lastlook.instruments.drivers.base import Sweep
from lastlook.instruments.link import Link
from lastlook.instruments.registry import driver_class
from lastlook.instruments.traffic import Traffic
from lastlook.progress import silent
from lastlook.protocols.protocol import Protocol, even_line
from lastlook.tdem.system import Layout, rectangle


class Script:
    """Stands in for pyserial's port. Any byte that is not in the script fails the test."""

    dsr = True

    def __init__(self, exchanges):
        self.exchanges, self.incoming = deque(exchanges), b""

    def write(self, data):
        expected, reply = self.exchanges.popleft()
        assert data == expected
        self.incoming += reply

    @property
    def in_waiting(self):
        return len(self.incoming)

    def read(self, count):
        data, self.incoming = self.incoming[:count], self.incoming[count:]
        return data

    def close(self):
        self.incoming = b""


@pytest.fixture
def play(monkeypatch):
    scripts = []
    monkeypatch.setattr(random, "randrange", lambda _: 0)

    def play(device, *exchanges):
        scripts.append(script := Script(exchanges))
        monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: script)
        profile = find_profile(device)
        link = Link("script", profile.link, Traffic())
        link.open()
        return driver_class(profile.driver)(link)

    yield play
    for script in scripts:
        assert (list(script.exchanges), script.incoming) == ([], b"")


def settings(device, **changes):
    return settings_for(find_profile(device), changes)


RESISTIVITY_MODE = (b"OPM 2!", b"#"), (b"OPM!", b"#2\r\n")


def test_sas_is_set_up_with_the_manuals_example(play):
    sas = play(
        "abem-sas",
        (b"OPM!", b"#0\r\n"),
        (b"STR 200,0,50,0.3,0.5!", b"#"),
        (b"STR!", b"#200,0,50,0.3,0.5\r\n"),
        (b"SAS 2,4,1,0!", b"#"),
        (b"SAS!", b"#2,4,1.0,0\r"),
    )
    sas.identify()
    sas.configure(settings("abem-sas", current=0.2))


def test_sas_ip_windows_in_milliseconds_become_millivolts_per_volt(play):
    record = b"#!CH1 200,0.05,0.4,2" + b",1.6,0.1" * 5 + b",0.8,0.1" * 5 + b";\r\n"
    sas = play(
        "abem-sas",
        *((b"STR 200,0,50,0.3,0.5!", b"#"), (b"STR!", b"#200,0,50,0.3,0.5\r\n")),
        *((b"STI 200,0,50,1,0.04,4,1,10!", b"#"), (b"STI!", b"#200,0,50,1.0,0.04,4,1,10\r\n")),
        *((b"SAS 2,4,1,0!", b"#"), (b"SAS!", b"#2,4,1.0,0\r")),
        *((b"OPM 3!", b"#"), (b"OPM!", b"#3\r\n"), (b"TRG!", record)),
    )
    sas.configure(settings("abem-sas", current=0.2, ip=1))
    values = sas.measure(1).values
    # Four periods of 50 Hz last 0.08 s.
    assert [values[name] for name in ("ip", "ip_1", "ip_10")] == pytest.approx([15, 20, 10])


@pytest.mark.parametrize(
    "reply",
    [
        b"#!CH1 200,0.05,0.4,2;\r\n",
        b"!CH1,200.0,5.0E-02,0.4,2;\n",
        b"#!\r\nCH1:200, .05, 0.4, 2;\r",
        b"#!CH1200,0.05,0.4,2;\n",
        b"#!CH1 200,0.05,0.4,2;\nCH2 200,0.01,0.1,2;\n",
    ],
)
def test_a_sas_record_is_read_in_each_form_that_the_manual_allows(play, reply):
    reading = play("abem-sas", *RESISTIVITY_MODE, (b"TRG!", reply)).measure(7)
    expected = {"current": 0.2, "voltage": 0.05, "resistance": 0.25, "stacking_error": 0.004}
    assert (reading.step, reading.values) == (7, pytest.approx(expected))


@pytest.mark.parametrize("reply", [b"#!12\r\n", b"#!ERROR 12;\n", b"#!E12"])
def test_a_sas_error_code_gives_a_failed_reading_with_its_meaning(play, reply):
    reading = play("abem-sas", *RESISTIVITY_MODE, (b"TRG!", reply)).measure(1)
    assert (reading.values, reading.remark) == ({}, "error 12: the battery sagged")


def test_a_damaged_sas_record_is_measured_again(play):
    tries = (b"TRG!", b"#!CH1 200,0.\xff5,0.4,2;\n"), (b"TRG!", b"#!CH1 200,0.05,0.4,2;\n")
    assert play("abem-sas", *RESISTIVITY_MODE, *tries).measure(1).values["resistance"] == 0.25


@pytest.mark.parametrize(("reply", "flows"), [(b"#20\r\n", True), (b"#0\r\n", False)])
def test_the_sas_contact_test_answers_with_the_current_reached(play, reply, flows):
    assert play("abem-sas", *RESISTIVITY_MODE, (b"TST!", reply)).current_flows() is flows


def test_a_sas_that_stays_in_its_mode_is_not_taken_for_switched_off(play):
    with pytest.raises(LinkError, match="does not confirm OPM"):
        play("abem-sas", *[(b"OPM 0!", b"#"), (b"OPM!", b"#2\r\n")] * 3).switch_off()


@pytest.mark.parametrize("echo", [True, False])
def test_a_lippmann_reading_follows_the_known_order(play, echo):
    def told(letter):
        return letter, (letter + b"\r") * echo

    supplies = (b"w", b"w12.4\r"), (b"O", b"O 6.1\r")
    meter = play(
        "lippmann-4point",
        *[(b"v", b"4.58\r"), *supplies, told(b"c"), told(b"o"), *supplies, told(b"S")],
        *[(b"M", b"M-2.50 -0.010\r"), (b"M", b"M-2.52 -0.010\r"), (b"M", b"M-2.48 -0.010\r")],
        *[told(b"T"), told(b"T"), (b"N", b"N0.0\r")],
    )
    assert meter.identify().model == "4point light 4.58"
    meter.configure(settings("lippmann-4point", current=1e-4, frequency=1.04, stacks=3))
    values = meter.measure(1).values
    meter.switch_off()
    expected = {"current": 1e-4, "voltage": -0.0025, "resistance": -25, "phase": 4}
    assert values == pytest.approx({**expected, "stacking_error": 0.008})
    assert meter.battery == 12.4


def test_a_lippmann_without_an_output_voltage_is_confirmed_off_by_its_echoes(play):
    play("lippmann-4point", (b"T", b"T\r"), (b"T", b"T\r"), (b"N", b"?\r")).switch_off()


def test_a_lippmann_that_confirms_nothing_is_not_taken_for_switched_off(play, monkeypatch):
    monkeypatch.setattr(lippmann, "TIMEOUT", 0.2)
    with pytest.raises(LinkError, match="does not confirm T"):
        play("lippmann-4point", (b"T", b"error\r"), (b"T", b""), (b"N", b"")).switch_off()


def crc(text):
    """CRC-16/CCITT-FALSE bit by bit, as docs/open-ert.md gives it to a microcontroller."""
    value = 0xFFFF
    for byte in text.encode():
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ (0x1021 if value & 0x8000 else 0)) & 0xFFFF
    return value


def lines(*bodies):
    return b"".join(f"${body}*{crc(body):04X}\n".encode() for body in bodies)


def talk(*exchanges):
    return [(lines(request), lines(*replies)) for request, *replies in exchanges]


def test_the_checksum_has_its_published_check_value():
    assert crc("123456789") == 0x29B1


PROTOCOL = Protocol("two", even_line(4, 2.5), np.array([[1, 4, 2, 3], [2, 1, 3, 4]]))


def test_open_ert_uploads_and_reads_back(play):
    places = [f"{x:.4f} 0.0000 0.0000" for x in (0, 2.5, 5, 7.5)]
    meter = play(
        "open-ert",
        *talk(
            ("1 ID", "1 OK open-ert 1 64 1 garage meter"),
            ("2 STATUS", "2 OK EMPTY - 0 1 0 0 12.5"),
            ("3 NEW ab12 4 2 1", "3 OK"),
            *((f"{4 + i} POS {1 + i} {place}", f"{4 + i} OK") for i, place in enumerate(places)),
            ("8 PUT 1 1 4 2 3 2 1 3 4", "8 OK"),
            ("9 STATUS", "9 OK READY ab12 2 1 0 0 - a-later-field"),
            ("10 SIZE", "10 OK 4 2"),
            *(
                (f"{11 + i} WHERE {1 + i}", f"{11 + i} OK {place}")
                for i, place in enumerate(places)
            ),
            ("15 GET 1 2", "15 OK 1 4 2 3 2 1 3 4"),
            ("16 SET 0.1 200 0.25 3", "16 OK"),
            ("17 CONTACT 3", "17 OK open"),
            ("18 STOP", "18 OK"),
        ),
    )
    assert meter.identify().model == "garage meter"
    meter.upload(PROTOCOL, "ab12", 1, silent)
    assert meter.read_back(silent).matches(PROTOCOL)
    meter.configure(settings("open-ert"))
    assert math.isinf(meter.contact(3))
    meter.switch_off()


def test_open_ert_asks_again_for_a_lost_reading_and_gives_each_once(play):
    first, second = "0 R ab12 1 1 4 2 3 i=0.1 v=0.5 new=1", "0 R ab12 2 2 1 3 4 i=0"
    meter = play(
        "open-ert",
        *talk(
            ("1 STATUS", "1 OK READY ab12 2 1 0 0 12.5"),
            ("2 START ab12", "2 OK", "0 R other 1 1 4 2 3 r=9", second),
            ("3 STATUS", "3 OK DONE ab12 2 1 2 0 12.5"),
            ("4 STATUS", "4 OK DONE ab12 2 1 2 0 12.5"),
            ("5 SEND 1 2", first, second, "5 OK"),
            ("6 SAVED ab12 2", "6 OK"),
        ),
    )
    meter.refresh()
    meter.start()
    readings = meter.collect(PROTOCOL, 1)
    meter.mark_saved(2)
    assert [(each.step, each.values.get("resistance")) for each in readings] == [(1, 5), (2, None)]


def test_open_ert_repeats_a_request_after_a_damaged_or_stale_reply(play):
    request = lines("1 CONTACT 2")
    meter = play(
        "open-ert",
        (request, lines("1 OK 900").replace(b"900", b"800")),
        (request, lines("0 NAK")),
        (request, lines("77 OK 5") + b"noise" + lines("1 OK 900")),
    )
    assert meter.contact(2) == 900


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("1 ERR battery the battery is flat", "refused ID: the battery is flat"),
        ("1 OK open-tdem 1", "speaks open-tdem"),
        ("1 OK open-ert 2 64 1 x", "update lastlook"),
        ("1 OK open-ert one", "breaks the open-ert protocol"),
    ],
)
def test_open_ert_names_a_meter_that_will_not_do(play, reply, words):
    with pytest.raises(InstrumentError, match=words):
        play("open-ert", *talk(("1 ID", reply))).identify()


@pytest.mark.parametrize(
    ("sequence", "words"),
    [("1 4 2", "is damaged"), ("1 5 2 3", "is damaged"), ("1 4 1 3", "uses an electrode twice")],
)
def test_open_ert_refuses_a_sequence_that_it_cannot_safely_measure(play, sequence, words):
    places = ((f"{1 + i} WHERE {i}", f"{1 + i} OK {i} 0 0") for i in range(1, 5))
    exchanges = talk(("1 SIZE", "1 OK 4 1"), *places, ("6 GET 1 1", f"6 OK {sequence}"))
    with pytest.raises(InstrumentError, match=words):
        play("open-ert", *exchanges).read_back(silent)


@pytest.mark.parametrize("status", ["DONE ab12 2 1 3 0 12.5", "DONE ab12 2 1 2 0 nan"])
def test_open_ert_refuses_an_impossible_status(play, status):
    with pytest.raises(InstrumentError, match="the reply to STATUS breaks"):
        play("open-ert", *talk(("1 STATUS", f"1 OK {status}"))).refresh()


def open_ert_that_has_sent(play, reading, *more):
    status = "OK RUNNING ab12 2 1 1 0 12.5"
    exchanges = ("1 STATUS", f"1 {status}"), ("2 STATUS", reading, f"2 {status}"), *more
    meter = play("open-ert", *talk(*exchanges))
    meter.refresh()
    meter.refresh()
    return meter


def test_open_ert_refuses_a_reading_of_other_electrodes(play, monkeypatch):
    monkeypatch.setattr(open_ert, "HEARTBEAT", math.inf)
    meter = open_ert_that_has_sent(play, "0 R ab12 1 1 4 3 2 r=5")
    with pytest.raises(InstrumentError, match="reading 1 is of other electrodes"):
        meter.collect(PROTOCOL, 1)


def test_open_ert_gives_up_on_a_reading_that_is_always_unreadable(play):
    unreadable = "0 R ab12 1 1 4 2 3 r=five"
    repeats = ((f"{tag} SEND 1 1", unreadable, f"{tag} OK") for tag in range(4, 34))
    status = "3 STATUS", "3 OK RUNNING ab12 2 1 1 0 12.5"
    meter = open_ert_that_has_sent(play, unreadable, status, *repeats)
    with pytest.raises(LinkError, match="reading 1 keeps arriving damaged"):
        meter.collect(PROTOCOL, 1)


GATES = "5e-6 1e-4 450000 2 1e-5 2e-5 2e-5 4e-5"
LOOP = Layout(rectangle(40, 20))


@pytest.fixture
def tdem(play, monkeypatch):
    """Returns a configured open-tdem driver, whose meter gives this reply to GATES."""
    monkeypatch.setattr(secrets, "token_hex", lambda _: "ab12")

    def tdem(gates, *more):
        set_up = ("1 SET 4 25 25", "1 OK"), ("2 LOOP 40 20 1 coil 0 0", "2 OK")
        meter = play("open-tdem", *talk(*set_up, ("3 GATES", f"3 OK {gates}"), *more))
        meter.configure(settings("open-tdem", current=4, frequency=25, stacks=25))
        return meter

    return tdem


def test_open_tdem_tests_the_loop_and_waits_for_its_sweep(tdem):
    meter = tdem(
        GATES,
        ("4 TEST", "4 OK 0.84"),
        ("5 SWEEP ab12 on", "5 OK"),
        ("6 READ ab12", "6 OK busy"),
        ("7 READ ab12", "7 OK 3.9 0.025! 2e-4 a-later-field"),
        ("8 STATUS", "8 OK IDLE 12.1"),
        ("9 STOP", "9 OK"),
    )
    system, edges = meter.lay_out(LOOP)
    assert (system.ramp, system.ramp_on, system.current, system.frequency) == (5e-6, 1e-4, 4, 25)
    assert (system.low_pass, edges.tolist()) == (((450e3, 1),), [[1e-5, 2e-5], [2e-5, 4e-5]])
    assert meter.loop_resistance() == 0.84
    assert meter.sweep(transmit=True) == Sweep(3.9, [0.025, 2e-4], [True, False])
    assert meter.battery == 12.1
    meter.switch_off()


@pytest.mark.parametrize(
    "gates",
    ["5e-6 1e-4 0 1 2e-5 1e-5", "5e-6 1e-4 0 1 1e-5 0.03", "5e-6 1e-4 0 2 1e-5 2e-5", "0 0 0 0"],
    ids=["closes first", "in the next pulse", "one is missing", "none"],
)
def test_open_tdem_refuses_impossible_gates(tdem, gates):
    with pytest.raises(InstrumentError, match="the reply to GATES breaks"):
        tdem(gates).lay_out(LOOP)


def test_open_tdem_refuses_a_sweep_that_lacks_a_gate(tdem):
    meter = tdem(GATES, ("4 SWEEP ab12 off", "4 OK"), ("5 READ ab12", "5 OK 0 1e-9"))
    meter.lay_out(LOOP)
    with pytest.raises(InstrumentError, match="the reply to READ breaks"):
        meter.sweep(transmit=False)


def test_open_tdem_stops_waiting_when_the_crew_stops(tdem):
    meter = tdem(GATES, ("4 SWEEP ab12 on", "4 OK"), ("5 READ ab12", "5 OK busy"))
    meter.lay_out(LOOP)
    assert meter.sweep(transmit=True, stopped=lambda: True) is None


@pytest.mark.parametrize(
    ("device", "changes", "words"),
    [
        ("abem-sas", {"current": 0.0205}, "a whole number from 1 to 1000 mA"),
        ("lippmann-4point", {"current": 0.002}, "the current of a 4point light is one of"),
        ("open-tdem", {"frequency": 2000}, "from 0.1 to 1000 Hz"),
        ("open-tdem", {"frequency": 2.5, "stacks": 26}, "a sweep lasts 10 s at most"),
    ],
)
def test_a_setting_that_the_commands_cannot_express_is_not_rounded(device, changes, words):
    with pytest.raises(InputError, match=words):
        settings(device, **changes)
