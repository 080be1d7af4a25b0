"""A receiver's TCP port, and gpsd's reports, from servers of our own."""

import json
import math
import socket
import time
from types import SimpleNamespace

import pytest

import lastlook
from lastlook.acquisition import gps_receiver
from lastlook.formats.positions.gpsd import GpsdStream
from lastlook.formats.positions.nmea import sentence
from lastlook.instruments.gps_links import TcpLink, network_link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.traffic import Traffic
from tests.gps.test_gpsd import FIXED, listening
from tests.waiting import DEADLINE, until

GREETING = b'{"class":"VERSION","release":"3.25"}\r\n'


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE)
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        yield SimpleNamespace(host=host, accept=lambda: listener.accept()[0])


def link_to(port):
    return network_link(port)(port, LinkSettings(baud=4800, source="none"), Traffic())


def test_addresses():
    assert link_to("gpsd://rover.test").address == ("rover.test", 2947)
    assert link_to(" TCP://[::1]:9001/").address == ("::1", 9001)
    wrong = "tcp://rover.test", "tcp://rover.test:0", "tcp://a..test:1", "tcp://a.test:1/dev/x"
    for port in (*wrong, "gpsd://", "gpsd:2947", "gpsd://a:secret@rover.test", "gpsd://a:70000"):
        with pytest.raises(lastlook.InputError, match="is no GPS address; write it as") as raised:
            link_to(port)
        assert "secret" not in str(raised.value)


def test_a_tcp_port_is_read_and_found_again_after_a_drop(simulate):
    gps, said = simulate("nmea-gps", socket=True), []
    with listening(gps.port.replace("socket:", "tcp:"), said) as receiver:
        fix = until(lambda: receiver.fix)
        assert (fix.latitude, fix.height) == (pytest.approx(40), pytest.approx(600, abs=0.1))
        assert (fix.quality, fix.accuracy) == ("rtk-fixed", pytest.approx(0.008))
        gps.fault("unplugged")
        until(lambda: said)
        assert ("the link is lost" in said[0], receiver.stamp()) == (True, {"fix": "none"})
        gps.mend()
        until(lambda: "fix again" in said[-1])


def test_a_closed_port_is_named():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        with listening(f"tcp://127.0.0.1:{bound.getsockname()[1]}", said := []):
            assert "nothing listens on that port" in until(lambda: said)[0]


@pytest.mark.parametrize(
    ("scheme", "sent", "words"),
    [
        ("tcp", GREETING, "write gpsd:// in place of tcp://"),
        ("tcp", b"hello\n", "sends no NMEA sentence"),
        ("tcp", FIXED[0] * 5, "sends no new position"),
        ("tcp", FIXED[0].replace(b"*", b""), "have no checksum"),
        ("gpsd", b"hello\n", "no gpsd answers there"),
        ("gpsd", GREETING + b'{"class":"DEVICES","devices":[]}\r\n', "gpsd has no receiver"),
    ],
)
def test_the_reason_for_no_position_is_named(server, monkeypatch, scheme, sent, words):
    clock = SimpleNamespace(time=lambda: 0.0, monotonic=time.monotonic)
    monkeypatch.setattr(gps_receiver, "time", clock)
    receive = TcpLink.receive

    def receive_until_time_is_up(link):
        if link.heard == len(sent):
            clock.time = lambda: 60.0
        return receive(link)

    monkeypatch.setattr(TcpLink, "receive", receive_until_time_is_up)
    with listening(f"{scheme}://{server.host}", said := []) as receiver, server.accept() as far:
        far.sendall(sent)
        assert words in until(lambda: said)[0]
        is_asked = far.recv(200).startswith(b"?WATCH=")
        assert (is_asked, receiver.fix) == (scheme == "gpsd" and sent != b"hello\n", None)


def test_a_position_from_before_the_laptop_slept_is_not_used(server, monkeypatch):
    clock = SimpleNamespace(time=lambda: 0.0, monotonic=time.monotonic)
    monkeypatch.setattr(gps_receiver, "time", clock)
    with listening(f"tcp://{server.host}", said := []) as receiver, server.accept() as far:
        far.sendall(FIXED[0] + FIXED[1])
        until(lambda: receiver.fix)
        clock.time = lambda: 600.0
        assert receiver.stamp() == {"fix": "none"}
        far.sendall(FIXED[2])  # This would complete the epoch from before the sleep.
        until(lambda: said)
        assert (len(receiver.recent), receiver.fix) == (1, None)


def report(second, kind="TPV", **entries):
    usual = {"mode": 3, "lat": 40.5, "lon": -22.5} if kind == "TPV" else {}
    stamp = {"class": kind, "time": f"2025-06-01T12:00:{second:02}.000Z"}
    return json.dumps(stamp | usual | entries).encode() + b"\r\n"


@pytest.mark.parametrize(
    ("entries", "quality", "height"),
    [
        ({"altMSL": 600, "altHAE": 640, "alt": 640}, "plain", 600),
        ({"altHAE": 640, "geoidSep": 40, "status": 2}, "dgps", 600),
        ({"altHAE": 640, "alt": 640, "status": 3}, "rtk-fixed", math.nan),
        ({"altMSL": 600, "mode": 2, "status": 4}, "rtk-float", math.nan),
        *(({"status": status}, "none", math.nan) for status in (5, 7, 8)),
        *(({"lat": wrong}, "none", math.nan) for wrong in (91, "40", None, math.inf, 10**400)),
        ({"mode": 1}, "none", math.nan),
    ],
)
def test_the_quality_and_the_height_of_a_report(entries, quality, height):
    fix = GpsdStream().feed(report(0, **entries) + report(1))[0]
    assert (fix.quality, fix.height) == (quality, pytest.approx(height, nan_ok=True))


def test_the_reports_of_an_epoch_make_one_fix_however_they_are_cut():
    data = report(0, status=2) + report(0, "GST", lat=0.03, lon=0.03) + report(0, status=3, eph=9)
    data += b'{"class":"SKY","satel\n{"class":"TPV","status":[]}\n' + report(1, status=3, eph=9)
    stream = GpsdStream()
    fixes = [fix for byte in data + report(2) for fix in stream.feed(bytes([byte]))]
    assert [(fix.time, fix.quality, fix.accuracy) for fix in fixes] == [
        ("2025-06-01T12:00:00.00Z", "rtk-fixed", pytest.approx(0.03)),
        ("2025-06-01T12:00:01.00Z", "rtk-fixed", 0.02),
    ]


def test_the_receivers_own_word_that_a_position_is_void_overrules_gpsd():
    void = "GNGGA,12000{}.00,4030.0000,N,02230.0000,W,0,00,,600.0,M,40.0,M,,"
    fixes = GpsdStream().feed(b"".join(sentence(void.format(t)) + report(t) for t in range(4)))
    assert [fix.quality for fix in fixes] == ["none"] * 3
