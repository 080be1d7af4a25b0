"""Reading a GPS receiver on a separate port. A failure of the GPS never stops the measuring."""

import math
import os
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from typing import Self

from lastlook.acquisition.connection import link_to
from lastlook.errors import InputError, LastlookError, LinkError
from lastlook.formats.positions.gpsd import GpsdStream
from lastlook.formats.positions.nmea import Stream
from lastlook.gps.fixes import NO_FIX, Fix
from lastlook.gps.tracks import FASTEST
from lastlook.instruments.gps_links import GpsdLink, TcpLink, network_link
from lastlook.instruments.ports import SIMULATOR_FOLDER, without_password
from lastlook.instruments.profile import Profile
from lastlook.instruments.traffic import Traffic
from lastlook.job.store import Job
from lastlook.job.surveys import SIMULATED

USUAL_RECEIVER = "nmea-gps"
BAUD_RATES = (9600, 4800, 115_200, 38_400, 57_600, 19_200)
STALE = 5.0
"""Seconds after which a fix no longer says where the receiver is."""
SECONDS_PER_RATE = 2.5
SAVE_EVERY = 5.0
TRACK_INTERVAL = 0.9
"""Seconds between logged fixes, so that a 10 Hz receiver does not swell the job."""
_GOES_ON = "Measuring goes on, without positions"
_NO_FIX = "the GPS has no fix; give it a clear view of the sky"


def _seconds_since(moment: float) -> float:
    """Return the seconds by the wall clock, as the monotonic one stops while a laptop sleeps."""
    return abs(time.time() - moment)


def refuse_same_port(gps_port: str, meter_port: str) -> None:
    """Raise InputError if both names lead to the same port."""
    names = gps_port.replace("tcp://", "socket://"), meter_port
    if len({os.path.normcase(os.path.realpath(name)) for name in names}) == 1:
        raise InputError(
            f"{without_password(gps_port)} is the meter's port; the GPS receiver needs another"
        )


class Receiver:
    """A GPS receiver, which a background thread reads until it is closed. Nothing is sent to it.

    Args:
        profile: The receiver's profile.
        port: Its serial port, ``tcp://HOST:PORT`` or ``gpsd://HOST[:PORT]``.
        job: Returns the job in which to store the track, if there is one.
        warn: Called with a message when the position is lost.
        inform: Called with a message when it returns.
    """

    def __init__(
        self,
        profile: Profile,
        port: str,
        job: Callable[[], Job | None],
        warn: Callable[[str], None],
        inform: Callable[[str], None],
    ) -> None:
        if "position" not in profile.can:
            raise InputError(f"{profile.id} is no GPS receiver; {USUAL_RECEIVER} is")
        self.link = link_to(profile, port, Traffic(), None)
        if link_class := network_link(port):
            self.link = link_class(port, self.link.settings, self.link.traffic)
        self.state = "waiting"
        """One of "waiting", "none", "silent" and "unplugged", or the latest fix's quality."""
        self.recent: deque[tuple[float, Fix]] = deque(maxlen=200)
        """Valid fixes, with the monotonic time at which each came."""
        self._job, self._warn, self._inform = job, warn, inform
        self._unsaved: list[Fix] = []
        self._logged = self._saved = self._arrived = 0.0
        self._jump_seen = False
        self._closing, self._settled = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._listen, name="receiver", daemon=True)
        self._thread.start()

    @property
    def fix(self) -> Fix | None:
        """The current fix, or None if it is lost or out of date."""
        if self.state in (NO_FIX, "silent", "unplugged") or not self.recent:
            return None
        return self.recent[-1][1] if _seconds_since(self._arrived) < STALE else None

    def stamp(self) -> dict[str, float | str]:
        """Return the position and its quality, to store with a reading that is taken now."""
        if (fix := self.fix) is None:
            return {"fix": NO_FIX}
        return {
            "longitude": fix.longitude,
            "latitude": fix.latitude,
            "height": fix.height,
            "fix": f"{fix.quality} simulated" if fix.simulated else fix.quality,
            "fix_accuracy": fix.accuracy,
            "fix_time": fix.time,
        }

    def wait(self, seconds: float) -> None:
        """Wait at most this long for a fix, or for a reason why there is none."""
        self._settled.wait(seconds)

    def _set_state(self, state: str, trouble: str = "") -> None:
        before, self.state = self.state, state
        self._settled.set()
        if trouble and state != before:
            self._warn(f"{trouble}. {_GOES_ON}")
        elif not trouble and before in (NO_FIX, "silent", "unplugged"):
            self._inform(f"the GPS has a fix again ({state})")

    def _accept_fix(self, fix: Fix, simulated: bool) -> None:
        """Record a valid fix, unless it is the first after an impossibly fast jump."""
        now = time.monotonic()
        if self.recent and not self._jump_seen:
            arrived, last = self.recent[-1]
            if math.hypot(*fix.offset(last)) > FASTEST * max(now - arrived, 2):
                self._jump_seen = True  # Accept the jump only if it happens again.
                return
        self._jump_seen = False
        self._arrived = time.time()
        self.recent.append((now, fix := replace(fix, simulated=simulated)))
        self._set_state(fix.quality)
        if now - self._logged > TRACK_INTERVAL:
            self._logged = now
            self._unsaved.append(fix)

    def _save(self) -> None:
        self._saved = time.monotonic()
        if (job := self._job()) and self._unsaved:
            # A failing job is reported where readings are stored.
            with suppress(LastlookError, sqlite3.ProgrammingError):
                job.add_track(self._unsaved)
                self._unsaved = []
        del self._unsaved[:-1000]

    def _read(self, stream: Stream) -> None:
        """Read until closed, or until no new epoch has come for too long.

        What arrives after such a gap was held up, and is not taken for the present position.
        """
        last, is_serial = time.time(), not isinstance(self.link, TcpLink)
        while not self._closing.is_set():
            data, now, was_sound = self.link.receive(), time.time(), stream.sound
            if _seconds_since(last) > (SECONDS_PER_RATE if is_serial and not was_sound else STALE):
                break
            fixes = stream.feed(data)
            simulated = SIMULATED in stream.message or SIMULATOR_FOLDER in self.link.port
            for fix in fixes:
                if fix.is_valid:
                    self._accept_fix(fix, simulated)
                else:
                    self._set_state(NO_FIX, self._complaint(stream) or _NO_FIX)
            if not stream.sound and (complaint := self._complaint(stream)):
                self._set_state("silent", complaint)
            if fixes or (stream.sound and not was_sound):
                last = now
            if time.monotonic() - self._saved > SAVE_EVERY:
                self._save()

    def _complaint(self, stream: Stream) -> str:
        """Return what gpsd has said of the lack of a position, if anything."""
        trouble = stream.trouble if isinstance(stream, GpsdStream) else ""
        return f"{self.link.port}: {trouble}" if trouble else ""

    def _why_silent(self, stream: Stream) -> str:
        link, cause = self.link, "the GPS sends no NMEA sentence"
        if stream.sound:
            cause = "the GPS sends no new position"
        elif stream.damaged:
            cause = "the GPS's sentences are damaged, or have no checksum"
        elif isinstance(link, GpsdLink):
            cause = "gpsd's receiver sends nothing" if link.is_gpsd else "no gpsd answers there"
        elif isinstance(link, TcpLink) and link.is_gpsd:
            cause = "gpsd answers there, so write gpsd:// in place of tcp://"
        return self._complaint(stream) or f"{link.port}: {cause}"

    def _listen(self) -> None:
        """Keep reading, reopening a lost port and trying each baud rate in turn."""
        link = self.link
        rates = cycle(dict.fromkeys([*BAUD_RATES, link.settings.baud]))
        while not self._closing.is_set():
            try:
                link.open()
                self._read(stream := GpsdStream() if isinstance(link, GpsdLink) else Stream())
                if not stream.sound:
                    link.settings = link.settings.model_copy(update={"baud": next(rates)})
                if not self._closing.is_set():
                    self._set_state("silent", self._why_silent(stream))
            except LinkError as error:
                self._set_state("unplugged", f"GPS {str(error).rstrip('.')}")
                self._closing.wait(0.5)
            self._save()
        link.close()

    def close(self) -> None:
        """Store the rest of the track, and close the port."""
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
