import errno
import os
import re
import socket
import tracemalloc

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

import lastlook
from lastlook.errors import LinkError
from lastlook.instruments import link as links
from lastlook.instruments import traffic
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.framing import frame, unframe
from lastlook.instruments.link import Link
from lastlook.instruments.simulators.faults import SimulatedFault
from lastlook.instruments.traffic import Traffic

SETTINGS = find_profile("open-ert").link
needs_terminal = pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")


@pytest.fixture
def upload(command, protocol_file):
    return lambda port: command("upload", protocol_file(), "--device", "open-ert", "--port", port)


def test_a_wrong_port_is_named(upload, save, tmp_path):
    for port, words in [
        (tmp_path / "absent", "no such port"),
        (save("a file"), "is not a serial port"),
        (tmp_path, "is not a serial port"),
        ("nonsense://x", "cannot be opened"),
    ]:
        done = upload(port)
        assert (done.status, words in done.err, done.err.count("\n")) == (3, True, 1), done.err
    assert (tmp_path / "line.txt").read_text("utf-8") == "a file"


@pytest.mark.parametrize(
    ("port", "words"),
    [
        *[
            (f"{scheme}://127.0.0.1{tail}", "needs a port number from 1 to 65535")
            for scheme in ("socket", "rfc2217")
            for tail in ("", ":", ":x", ":0", ":-1", ":65536")
        ],
        ("socket://", "write it as socket://HOST:PORT"),
        ("socket:/127.0.0.1:4001", "write it as socket://HOST:PORT"),
        ("socket://4001", "needs a port number"),
        ("socket://[::1:4001", "its host is no name or address"),
        ("socket://a..test:4001", "its host is no name or address"),
        ("socket://::1:4001", "square brackets"),
        ("socket://127.0.0.1:4001?baud=9600", "cannot take the option baud=9600"),
        ("socket://127.0.0.1:4001?logging=loud", "cannot take the option logging=loud"),
        ("127.0.0.1:4001", "write a network address as socket://"),
        ("tcp://127.0.0.1:4001", "write a network address as socket://"),
        ("mqtt://127.0.0.1/0001", "only an OhmPi"),
    ],
)
def test_a_malformed_address_is_explained_and_not_opened(upload, monkeypatch, port, words):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: pytest.fail("it was opened"))
    done = upload(port)
    assert (done.status, words in done.err, done.err.count("\n")) == (3, True, 1), done.err


@pytest.mark.parametrize(
    ("error", "words"),
    [(socket.gaierror(-2, "?"), "no host of that name"), (TimeoutError(), "does not answer")],
)
def test_a_host_that_is_not_reached_is_explained(upload, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(socket, "create_connection", fail)
    assert words in upload("socket://meter.test:4001").err


class Handshaking:
    """A port whose DSR goes through these states, and then stays in the last."""

    def __init__(self, states):
        self.states, self.dsr_at_writes = list(states), []

    @property
    def dsr(self):
        return self.states.pop(0) if len(self.states) > 1 else self.states[0]

    def write(self, data):
        self.dsr_at_writes.append(self.states[0])


@pytest.mark.parametrize(
    ("port", "states", "at_writes"),
    [
        ("COM3", [True, False, False, False, True], [False, True]),
        ("COM3?handshake=none", [False, True], [False, False]),
        ("COM3", [False, False, False, True], [False, False]),  # A cable of three wires.
        ("COM3", [True, False], [False, False]),  # A stop must go out in the end.
    ],
)
def test_the_sas_handshake_is_our_own_and_can_be_turned_off(monkeypatch, port, states, at_writes):
    wire, opened = Handshaking(states), []
    monkeypatch.setattr(links, "DSR_WAIT", 0.5)
    monkeypatch.setattr(
        serial, "serial_for_url", lambda name, **how: opened.append((name, how["dsrdtr"])) or wire
    )
    link = Link(port, find_profile("abem-sas").link, Traffic())
    link.open()
    link.send(b"OPM!")
    link.send(b"OPM 0!")
    assert (opened, wire.dsr_at_writes) == ([("COM3", False)], at_writes)


def test_an_unknown_handshake_is_refused(upload):
    assert "handshake is one of none, dtr-dsr" in upload("absent?handshake=off").err


@needs_terminal
def test_a_port_without_permission_says_what_to_do(upload, simulate, monkeypatch):
    port, real = simulate().port, os.open

    def guarded(path, *rest, **more):  # File modes do not stop root, which CI may be.
        if path == port:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *rest, **more)

    monkeypatch.setattr(os, "open", guarded)
    assert "no permission; join the group" in upload(port).err


@needs_terminal
def test_a_port_in_use_is_left_alone(upload, simulate):
    port = simulate().port
    with serial.Serial(port, exclusive=True):
        assert "in use by another program" in upload(port).err


class Babble:
    in_waiting, dsr = 4000, True

    def read(self, count):
        return b"\xaa$*7"[:count] * max(count // 4, 1)

    def write(self, data):
        return len(data)

    def close(self):
        self.in_waiting = 0


@pytest.mark.slow
def test_endless_garbage_takes_bounded_memory_and_disk(monkeypatch, tmp_path):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Babble())
    monkeypatch.setattr(traffic, "LARGEST_FILE", 1_000_000)
    link = Link("babble", SETTINGS, Traffic(tmp_path / "log"))
    link.open()
    tracemalloc.start()
    while link.heard < 40_000_000:
        assert link.read_until(re.compile(b"\n"), 0.01) is None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    link.traffic.close()
    assert peak < 10_000_000
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 2_100_000


@pytest.mark.slow
@pytest.mark.parametrize("device", ["open-ert", "abem-sas", "lippmann-4point"])
def test_endless_garbage_ends_in_an_error(device, monkeypatch, job):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Babble())
    monkeypatch.setattr(traffic, "LARGEST_FILE", 1_000_000)
    with pytest.raises(LinkError, match="what answers is no"):
        lastlook.acquire(job, device=device, port="babble")


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path):
    log = Traffic(tmp_path / "absent" / "log")
    log.record("<", b"\x1b[2J\xff\n")
    assert "traffic log stopped" in log.problem
    assert log.recent[0].endswith(r"< \x1b[2J\xff\n")


@given(st.integers(0, 28), st.binary(max_size=2))
def test_a_changed_byte_never_passes_for_another_reading(at, noise):
    sound = frame("0 R ab 17 1 4 2 3 r=0.52")[:-1]
    assert unframe(sound[:at] + noise + sound[at + 1 :]) in ([], unframe(sound))


@given(
    st.lists(
        st.sampled_from(
            [
                *["NEW", "PUT", "POS", "GET", "SEND", "START", "SET", "SAVED", "WHERE", "CONTACT"],
                *["0", "1", "2", "4", "-1", "x", "1e9", "nan"],
            ]
        ),
        min_size=1,
        max_size=7,
    )
)
def test_the_simulated_meter_answers_any_request(words):
    with (
        lastlook.simulate("open-ert", speed=0) as simulator,
        serial.serial_for_url(simulator.port, timeout=60) as port,
    ):
        port.write(frame("5 NEW t 4 1 1") + frame("6 " + " ".join(words)))
        replies = [unframe(port.readline().strip()) for _ in range(2)]
    assert replies[1][:2] in (["6", "OK"], ["6", "ERR"])


@pytest.mark.parametrize(
    "text", ["fire", "swapped:3", "swapped:3,3", "poor-contact:0", "low-battery:3", "spikes@x"]
)
def test_a_fault_that_is_written_wrongly_is_refused(text):
    with pytest.raises(lastlook.InputError, match=r"unknown fault|write this fault as"):
        SimulatedFault.parse(text)
