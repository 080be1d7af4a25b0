"""What gpsd sends to a watcher: its reports in JSON, and a receiver's own NMEA between them.

The receiver's own sentences rule wherever there are any. gpsd 3.22 reports a 3D fix even if they
mark the position as void, and can lose the height and the kind of an RTK fix. Its reports serve for
a receiver that speaks a binary protocol.
"""

import json
import math
import re
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lastlook.formats.positions.nmea import Stream
from lastlook.gps.fixes import ACCURACY, Fix

_QUALITY = {2: "dgps", 3: "rtk-fixed", 4: "rtk-float"} | dict.fromkeys((0, 1, 6, 9), "plain")
"""By a report's ``status``. Dead reckoning (5), an entered position (7) and a simulation (8) are
not measured, and count as no fix."""
_TIME = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?Z")
LATELY = 2.5
"""Seconds for which a source of positions counts as present after its last one."""
LONGEST_REPORT = 16_384


def _number(report: dict[str, Any], name: str) -> float:
    """Return a report's finite number, or NaN. gpsd leaves out what it does not know."""
    value = report.get(name)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else math.nan


def _time(report: dict[str, Any]) -> str:
    found = _TIME.fullmatch(str(report.get("time")))
    return f"{found[1]}{(found[2] or '.').ljust(3, '0')[:3]}Z" if found else ""


def _fix(report: dict[str, Any]) -> Fix:
    """Return the fix of a TPV report. Its height is above sea level, as that of GGA is."""
    longitude, latitude, mode = (_number(report, name) for name in ("lon", "lat", "mode"))
    quality = _QUALITY.get(report.get("status", 1))
    is_placed = abs(longitude) <= 180 and abs(latitude) <= 90 and (longitude or latitude)
    if not (quality and mode in (2, 3) and is_placed):
        return Fix(_time(report))
    # "alt" may be above the ellipsoid or the sea, and a 2D fix only assumes its height.
    height = _number(report, "altMSL")
    if math.isnan(height):
        height = _number(report, "altHAE") - _number(report, "geoidSep")
    height = height if mode == 3 else math.nan
    return Fix(_time(report), longitude, latitude, height, quality, ACCURACY[quality])


class GpsdStream(Stream):
    """Turns gpsd's bytes into fixes. The reports with one time stamp make one fix."""

    def __init__(self) -> None:
        super().__init__()
        self.trouble = ""
        """Why gpsd gives no position, as far as it has said."""
        self._unfinished = b""
        self._latest: Fix | None = None
        self._accuracy = "", math.nan
        """The time of the latest GST report, and its metres. gpsd's other error estimates have no
        stated confidence, and are metres wide even for an RTK fix."""
        self._satellites = 0
        self._nmea_at = -math.inf
        self._receivers: dict[str, float] = {}
        """The monotonic time of each device's latest position report."""

    def feed(self, data: bytes, last: bool = False) -> list[Fix]:
        *lines, unfinished = (self._unfinished + data).split(b"\n")
        self._unfinished, fixes = unfinished[-LONGEST_REPORT:], []
        now = time.monotonic()
        for line in lines:
            if line.startswith(b"{"):
                with suppress(ValueError, TypeError, RecursionError):  # gpsd cuts long reports.
                    ended = self._read_report(json.loads(line), now)
                    fixes += ended if now - self._nmea_at > LATELY else []
            elif ended := super().feed(line + b"\n"):
                fixes += ended
                self._nmea_at = now
        self._receivers = {name: at for name, at in self._receivers.items() if now - at < LATELY}
        if len(names := sorted(self._receivers)) > 1:  # One of them may be a base station.
            choice = f"put one after the address, as in gpsd://HOST{names[0]}"
            self.trouble = f"gpsd has the receivers {' and '.join(names)}; {choice}"
            return [Fix(fix.time) for fix in fixes]
        if fixes:
            self.trouble = ""
        return fixes

    def _read_report(self, report: dict[str, Any], now: float) -> list[Fix]:
        """Take in one report, and return the fix that it completes, if any."""
        kind = report.get("class")
        if kind == "TPV":
            self.sound += 1
            self._receivers[str(report.get("device", ""))[:120]] = now
            return self._add(_fix(report))
        if kind == "GST":
            spread = math.hypot(_number(report, "lat"), _number(report, "lon")) / 2**0.5
            self._accuracy = _time(report), spread
            self._apply_accuracy()
        elif kind == "SKY" and (used := _number(report, "uSat")) >= 0:
            self._satellites = int(used)
        elif kind == "DEVICES" and not report.get("devices"):
            self.trouble = "gpsd has no receiver; see that it is plugged in"
        elif kind == "ERROR":
            self.trouble = f"gpsd refuses: {str(report.get('message'))[:120]}"
        return []

    def _apply_accuracy(self) -> None:
        stamp, spread = self._accuracy
        if self._latest and self._latest.is_valid and self._latest.time == stamp and spread > 0:
            self._latest = replace(self._latest, accuracy=spread)

    def _add(self, fix: Fix) -> list[Fix]:
        """Keep a report's fix until its epoch ends, since a later report may add to it."""
        before, fix = self._latest, replace(fix, satellites=self._satellites)
        if not fix.is_valid:
            self._latest = None
            return [fix]
        if not fix.time:  # Nothing shows whether it is new.
            return []
        self._latest = fix
        self._apply_accuracy()
        return [before] if before and before.time != fix.time else []
