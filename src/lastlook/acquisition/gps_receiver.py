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
from lastlook.formats.positions.nmea import Stream
from lastlook.gps.fixes import NO_FIX, Fix
from lastlook.gps.tracks import FASTEST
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


def refuse_same_port(gps_port: str, meter_port: str) -> None:
    """Raise InputError if both names lead to the same port."""
    if os.path.realpath(gps_port) == os.path.realpath(meter_port):
        raise InputError(
            f"{without_password(gps_port)} is the meter's port; the GPS receiver needs another"
        )


class Receiver:
    """A GPS receiver, which a background thread reads until it is closed. Nothing is sent to it.

    Args:
        profile: The receiver's profile.
        port: Its serial port or URL.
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
        self.state = "waiting"
        """One of "waiting", "none", "silent" and "unplugged", or the latest fix's quality."""
        self.recent: deque[tuple[float, Fix]] = deque(maxlen=200)
        """Valid fixes, with the monotonic time at which each came."""
        self._job, self._warn, self._inform = job, warn, inform
        self._unsaved: list[Fix] = []
        self._logged = self._saved = 0.0
        self._jump_seen = False
        self._closing, self._settled = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._listen, name="receiver", daemon=True)
        self._thread.start()

    @property
    def fix(self) -> Fix | None:
        """The current fix, or None if it is lost or out of date."""
        if self.state in (NO_FIX, "unplugged") or not self.recent:
            return None
        arrived, fix = self.recent[-1]
        return fix if time.monotonic() - arrived < STALE else None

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
        """Record a fix, unless it is the first after an impossibly fast jump."""
        now = time.monotonic()
        if not fix.is_valid:
            self._set_state(NO_FIX, "the GPS has no fix; give it a clear view of the sky")
            return
        if self.recent and not self._jump_seen:
            arrived, last = self.recent[-1]
            if math.hypot(*fix.offset(last)) > FASTEST * max(now - arrived, 2):
                self._jump_seen = True  # Accept the jump only if it happens again.
                return
        self._jump_seen = False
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

    def _read(self) -> bool:
        """Read until closed or timed out. Return True if a valid sentence arrived."""
        stream, last_valid, valid_count = Stream(), time.monotonic(), 0
        while not self._closing.is_set():
            for fix in stream.feed(self.link.receive()):
                self._accept_fix(
                    fix, SIMULATED in stream.message or SIMULATOR_FOLDER in self.link.port
                )
            now = time.monotonic()
            if stream.sound > valid_count:
                last_valid, valid_count = now, stream.sound
            elif now - last_valid > (STALE if valid_count else SECONDS_PER_RATE):
                break
            if now - self._saved > SAVE_EVERY:
                self._save()
        return bool(valid_count)

    def _listen(self) -> None:
        """Keep reading, reopening a lost port and trying each baud rate in turn."""
        link = self.link
        rates = cycle(dict.fromkeys([*BAUD_RATES, link.settings.baud]))
        while not self._closing.is_set():
            try:
                link.open()
                if not self._read():
                    link.settings = link.settings.model_copy(update={"baud": next(rates)})
                if not self._closing.is_set():
                    self._set_state("silent", f"{link.port}: the GPS sends no NMEA sentence")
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
