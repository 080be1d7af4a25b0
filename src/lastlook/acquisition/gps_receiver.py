"""A GPS receiver on a port of its own. Nothing that happens to it stops the measuring."""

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


def refuse_same_port(one: str, other: str) -> None:
    if os.path.realpath(one) == os.path.realpath(other):
        raise InputError(
            f"{without_password(one)} is the meter's port; the GPS receiver needs another"
        )


class Receiver:
    """Only listens, from a thread of its own. ``job`` gives the job that gets the track."""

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
        """Or a fix's quality, or ``none``, ``silent`` or ``unplugged``."""
        self.recent: deque[tuple[float, Fix]] = deque(maxlen=200)
        """Valid fixes, with the monotonic time at which each came."""
        self._job, self._warn, self._inform = job, warn, inform
        self._unsaved: list[Fix] = []
        self._logged = self._saved = 0.0
        self._doubted = False
        self._closing, self._settled = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._listen, name="receiver", daemon=True)
        self._thread.start()

    @property
    def fix(self) -> Fix | None:
        if self.state in (NO_FIX, "unplugged") or not self.recent:
            return None
        came, fix = self.recent[-1]
        return fix if time.monotonic() - came < STALE else None

    def stamp(self) -> dict[str, float | str]:
        """What a reading that is taken now gets."""
        if (fix := self.fix) is None:
            return {"fix": NO_FIX}
        return {
            "longitude": fix.longitude,
            "latitude": fix.latitude,
            "height": fix.height,
            "fix": f"{fix.quality}{' simulated' * fix.simulated}",
            "fix_accuracy": fix.accuracy,
            "fix_time": fix.time,
        }

    def wait(self, seconds: float) -> None:
        """Until there is a fix, or a reason why there is none."""
        self._settled.wait(seconds)

    def _become(self, state: str, trouble: str = "") -> None:
        before, self.state = self.state, state
        self._settled.set()
        if trouble and state != before:
            self._warn(f"{trouble}. {_GOES_ON}")
        elif not trouble and before in (NO_FIX, "silent", "unplugged"):
            self._inform(f"the GPS has a fix again ({state})")

    def _take(self, fix: Fix, simulated: bool) -> None:
        now = time.monotonic()
        if not fix.is_valid:
            self._become(NO_FIX, "the GPS has no fix; give it a clear view of the sky")
            return
        if self.recent and not self._doubted:
            came, last = self.recent[-1]
            if math.hypot(*fix.offset(last)) > FASTEST * max(now - came, 2):
                self._doubted = True  # If the next one is there too, it is true.
                return
        self._doubted = False
        self.recent.append((now, fix := replace(fix, simulated=simulated)))
        self._become(fix.quality)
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
        """Until closed, or until nothing sound has come for a while. Whether anything did."""
        stream, heard, sound = Stream(), time.monotonic(), 0
        while not self._closing.is_set():
            for fix in stream.feed(self.link.receive()):
                self._take(fix, SIMULATED in stream.message or SIMULATOR_FOLDER in self.link.port)
            now = time.monotonic()
            if stream.sound > sound:
                heard, sound = now, stream.sound
            elif now - heard > (STALE if sound else SECONDS_PER_RATE):
                break
            if now - self._saved > SAVE_EVERY:
                self._save()
        return bool(sound)

    def _listen(self) -> None:
        link = self.link
        rates = cycle(dict.fromkeys([*BAUD_RATES, link.settings.baud]))
        while not self._closing.is_set():
            try:
                link.open()
                if not self._read():
                    link.settings = link.settings.model_copy(update={"baud": next(rates)})
                if not self._closing.is_set():
                    self._become("silent", f"{link.port}: the GPS sends no NMEA sentence")
            except LinkError as error:
                self._become("unplugged", f"GPS {str(error).rstrip('.')}")
                self._closing.wait(0.5)
            self._save()
        link.close()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
