"""Positions through a real gpsd, which each test starts on a free loopback port, and stops.

rover.nmea is our own log: eight seconds of an RTK fix, and then four in which the receiver repeats
its last position and marks it as void.
"""

import os
import shutil
import socket
import struct
import subprocess
import threading
from contextlib import ExitStack, suppress
from itertools import accumulate, count
from pathlib import Path

import pytest

from lastlook.acquisition.gps_receiver import Receiver
from lastlook.instruments.catalogue import find_profile
from tests.waiting import DEADLINE, until

HERE = Path(__file__).resolve().parent
LINES = (HERE / "rover.nmea").read_bytes().splitlines()
EPOCHS = [b"\r\n".join([*LINES[at : at + 3], b""]) for at in range(0, len(LINES), 3)]
FIXED, VOID = EPOCHS[:8], EPOCHS[8:]
LONGITUDE, LATITUDE = -(70 + 15.0000456 / 60), -(33 + 30.0001265 / 60)
CENTIMETRE = 1e-7
"""In degrees. The log's rover moves by 1.3 cm."""


class Gpsd:
    """gpsd, and receivers on pseudo-terminals that each play a log over and over."""

    def __init__(self, program, folder, logs):
        self.logs, self._program, self._folder = logs, program, folder
        self._terminals = [os.openpty() for _ in logs]
        self.devices = [os.ttyname(slave) for _, slave in self._terminals]
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._number = free.getsockname()[1]
        self.port = f"gpsd://127.0.0.1:{self._number}"
        self._closing, self._process = threading.Event(), None
        self._player = threading.Thread(target=self._play)
        self._player.start()

    def _play(self):
        for step in count():
            for (master, _), log in zip(self._terminals, self.logs, strict=True):
                os.set_blocking(master, False)
                with suppress(BlockingIOError):  # gpsd is not reading.
                    os.write(master, log[step % len(log)])
            if self._closing.wait(0.03):
                return

    def start(self):
        # gpsd would share its fixes with the machine by D-Bus and shared memory. It gives no time
        # from a pseudo-terminal to a time server, but leaves the memory for that behind.
        settings = {
            "PATH": os.environ["PATH"],
            "GPSD_SHM_KEY": hex(0x4C4C0000 + self._number),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self._folder / 'no-bus'}",
        }
        apart = ["unshare", "--ipc"]
        if not shutil.which("unshare") or subprocess.call([*apart, "true"], stderr=subprocess.PIPE):
            apart = []
        options = ["-N", "-n", "-b", "-S", str(self._number)]
        self._process = subprocess.Popen(
            [*apart, self._program, *options, *self.devices], env=settings
        )
        until(self._listens)

    def _listens(self):
        assert self._process.poll() is None, "gpsd has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._number)) == 0

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def close(self):
        self.stop()
        self._closing.set()
        self._player.join()
        for ends in self._terminals:
            for end in ends:
                os.close(end)


@pytest.fixture
def gpsd(tmp_path):
    folders = [HERE.parents[1] / ".venv" / "gpsd", os.environ["PATH"], "/usr/sbin"]
    program = shutil.which("gpsd", path=os.pathsep.join(map(str, folders)))
    if not program or os.name == "nt":
        missing = pytest.fail if os.environ.get("CI") and os.name != "nt" else pytest.skip
        missing("gpsd is not installed; python3 scripts/get_gpsd.py fetches it")
    with ExitStack() as stack:

        def gpsd(*logs):
            stack.callback((server := Gpsd(program, tmp_path, list(logs))).close)
            server.start()
            return server

        yield gpsd


def listening(port, said):
    return Receiver(find_profile("nmea-gps"), port, lambda: None, said.append, said.append)


@pytest.mark.usefixtures("_no_live_check")
def test_readings_are_stamped_through_gpsd(
    gpsd, command, simulate, protocol_file, job, monkeypatch
):
    monkeypatch.setattr("lastlook.acquisition.acquire.FIRST_FIX", DEADLINE)
    link = "--device", "open-ert", "--port", simulate().port, "--gps-port", gpsd(FIXED).port
    run = command("acquire", job, *link, "--protocol", protocol_file("wenner", 8), "--json")
    readings = run.json["results"][0]["readings"]
    assert len(readings) == 7
    for reading in readings:
        place = reading["longitude"], reading["latitude"]
        assert place == pytest.approx((LONGITUDE, LATITUDE), abs=CENTIMETRE)
        assert (reading["fix"], reading["height"]) == ("rtk-fixed", 612.345)
        assert reading["fix_time"].startswith("2025-06-01T12:00:0")


def test_a_void_position_and_a_stopped_gpsd_give_no_stamp_until_they_are_back(gpsd):
    server, said = gpsd(FIXED), []
    with listening(server.port, said) as receiver:
        until(lambda: receiver.stamp().get("fix_accuracy") == pytest.approx(0.0106, abs=1e-4))
        server.logs[0] = VOID
        until(lambda: said)
        assert ("no fix" in said[0], receiver.stamp()) == (True, {"fix": "none"})
        server.logs[0] = FIXED
        until(lambda: "fix again" in said[-1])
        server.stop()
        until(lambda: "the link is lost" in said[-1])
        assert receiver.stamp() == {"fix": "none"}
        server.start()
        until(lambda: "fix again (rtk-fixed)" in said[-1])


def binary_epoch(second):
    """Return a u-blox NAV-PVT message with a fixed carrier solution."""
    clock = (43_218 + second) * 1000, 2025, 6, 1, 12, 0, second, 7, 0, 0
    place = 3, 0x83, 0, 18, -702_500_008, -335_000_021, 640_345, 612_345, 14, 20
    body = b"\x01\x07\x5c\x00" + struct.pack("<IH6BIi4B4i2I44x", *clock, *place)
    sums = list(accumulate(body))
    return b"\xb5\x62" + body + bytes([sums[-1] % 256, sum(sums) % 256])


def test_a_binary_receiver_keeps_its_centimetres_and_its_height_above_the_sea(gpsd):
    with listening(gpsd([binary_epoch(second) for second in range(60)]).port, []) as receiver:
        fix = until(lambda: receiver.fix)
    assert (fix.longitude, fix.latitude) == pytest.approx((-70.2500008, -33.5000021), abs=1e-9)
    assert fix.height == 612.345
    assert fix.quality in ("rtk-fixed", "dgps")  # gpsd 3.22 reports this message's fix as DGPS.


def test_of_two_receivers_one_must_be_named(gpsd):
    server, said = gpsd([binary_epoch(second) for second in range(60)], FIXED), []
    with listening(server.port, said) as receiver:
        until(lambda: any("gpsd has the receivers" in text for text in said))
        assert receiver.fix is None
    with listening(server.port + server.devices[1], []) as receiver:
        assert until(lambda: receiver.fix).longitude == pytest.approx(LONGITUDE, abs=1e-9)
    with listening(f"{server.port}/dev/none", said := []) as receiver:
        until(lambda: said)
        assert ("gpsd refuses: No such device" in said[0], receiver.fix) == (True, None)
