"""A GPS receiver that is carried along gently curved, sloping lines that cross."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.positions.nmea import sentence
from lastlook.gps.frames import Frame
from lastlook.gps.positions import WGS84
from lastlook.instruments.simulators.device import Device

SITE = Frame(WGS84, (22.0, 40.0))
HEIGHT, SLOPE, BEND_RADIUS, HEADING = 600.0, 0.04, 250.0, 0.5
CROSSING = 15.0
"""Metres along every line at which it crosses the others."""
FASTEST_RATE = 50.0
_KINDS = {"plain-fix": (1, 3.0), "float-fix": (5, 0.3), "": (4, 0.008)}
"""For each fault, and for none: GGA's code, and the scatter in metres."""


def _angle(degrees: float, width: int, signs: str) -> str:
    """Return an angle in NMEA's form. ``signs`` has the letters for positive and negative."""
    whole, minutes = divmod(round(abs(degrees) * 60, 7), 60)
    return f"{whole:0{width}.0f}{minutes:010.7f},{signs[degrees < 0]}"


def _ground(along: float, line: int) -> FloatArray:
    """Return east and north in metres of a point on a line. The lines count from 0.

    The second line is the first, turned by a right angle about the point where all cross. Each
    further one halves an angle between earlier ones.
    """
    turn = np.array([along, CROSSING]) / BEND_RADIUS
    point, pivot = 2 * BEND_RADIUS * np.sin(turn / 2) * np.exp(1j * (HEADING + turn / 2))
    digits = f"{line:b}"
    point = pivot + (point - pivot) * np.exp(1j * math.pi * int(digits[::-1], 2) / 2 ** len(digits))
    return np.array([point.real, point.imag])


class GpsReceiver(Device):
    """Sends GGA, RMC and GST sentences once in each simulated second."""

    IS_CARRIED = True

    def _set_up(self) -> None:
        self.speed = min(self.speed or FASTEST_RATE, FASTEST_RATE)
        self._time = datetime.now(UTC).replace(microsecond=0)

    def tick(self, held_back: bool) -> float:
        if not self.busy:
            self.after(1.0, self._report)
        return min(super().tick(held_back), 1 / self.speed)

    def _report(self) -> None:
        faults = self.field.faults
        self._time += timedelta(seconds=1)
        faults.taken += 1
        code, scatter = _KINDS[next((each.kind for each in faults.active(*_KINDS)), "")]
        ground = _ground(self.along, self.line)
        east, north, up = (self._random.gauss(0, scatter) for _ in range(3))
        longitude, latitude = SITE.degrees(ground[None] + [east, north])[0].tolist()
        place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
        clock, height = f"{self._time:%H%M%S}.00", HEIGHT + SLOPE * self.along + 1.5 * up
        bodies = [
            f"GNGGA,{clock},{place},{code},18,0.7,{height:.3f},M,40.0,M,,",
            f"GNRMC,{clock},A,{place},0.0,,{self._time:%d%m%y},,,A",
            f"GNGST,{clock},,,,,{scatter},{scatter},{1.5 * scatter:.3f}",
        ]
        if faults.active("lost-fix"):
            bodies = [f"GNGGA,{clock},,,,,0,02,,,M,,M,,"]
        for body in ("GNTXT,01,01,02,lastlook simulator", *bodies):
            self.send(sentence(body))
