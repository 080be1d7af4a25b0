import errno
import os
import re
import tracemalloc

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

import lastlook
from lastlook.errors import LinkError
from lastlook.instruments import traffic
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.framing import frame, unframe
from lastlook.instruments.link import Link
from lastlook.instruments.simulators.faults import Trouble
from lastlook.instruments.traffic import Traffic

SETTINGS = find_profile("open-ert").link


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
    assert (tmp_path / "line.txt").read_text() == "a file"


def test_a_port_without_permission_says_what_to_do(upload, simulate, monkeypatch):
    port, real = simulate().port, os.open

    def guarded(path, *rest, **more):  # File modes do not stop root, which CI may be.
        if path == port:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *rest, **more)

    monkeypatch.setattr(os, "open", guarded)
    assert "no permission; join the group" in upload(port).err


def test_a_port_in_use_is_left_alone(upload, simulate):
    port = simulate().port
    with serial.Serial(port, exclusive=True):
        assert "in use by another program" in upload(port).err


class Babble:
    in_waiting = 4000

    def read(self, count):
        return b"\xaa$*7"[:count] * max(count // 4, 1)

    def write(self, data):
        return len(data)

    def close(self):
        self.in_waiting = 0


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
        serial.Serial(simulator.port, timeout=60) as port,
    ):
        port.write(frame("5 NEW t 4 1 1") + frame("6 " + " ".join(words)))
        replies = [unframe(port.readline().strip()) for _ in range(2)]
    assert replies[1][:2] in (["6", "OK"], ["6", "ERR"])


@pytest.mark.parametrize(
    "text", ["fire", "swapped:3", "swapped:3,3", "poor-contact:0", "low-battery:3", "spikes@x"]
)
def test_a_fault_that_is_written_wrongly_is_refused(text):
    with pytest.raises(lastlook.InputError, match=r"unknown fault|write this fault as"):
        Trouble.parse(text)
