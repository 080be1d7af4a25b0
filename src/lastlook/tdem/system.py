"""The geometry, waveform and filters of a TDEM system.

Lengths are in metres. Times are in seconds from the start of the turn-off.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastlook.array_types import FloatArray

MU0 = 4e-7 * math.pi
Point = tuple[float, float]


def rectangle(x: float, y: float) -> tuple[Point, ...]:
    """Return the corners of an ``x`` by ``y`` rectangle about the origin."""
    return (-x / 2, -y / 2), (x / 2, -y / 2), (x / 2, y / 2), (-x / 2, y / 2)


def signed_area(corners: tuple[Point, ...]) -> float:
    """Return a polygon's area in m2, which is positive if its corners run anticlockwise."""
    x, y = np.array(corners).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@dataclass(frozen=True)
class Layout:
    """A transmitter loop on the ground, and a receiver of the vertical field."""

    corners: tuple[Point, ...]
    turns: int = 1
    coil: Point = (0.0, 0.0)
    """The position of a small receiver coil."""
    receiver_loop: tuple[Point, ...] | None = None
    """The corners of a receiver loop that is used instead of the coil."""

    @property
    def area(self) -> float:
        return abs(signed_area(self.corners))

    @property
    def side(self) -> float:
        """The side of a square with the loop's area."""
        return math.sqrt(self.area)

    @property
    def kind(self) -> Literal["coincident", "central", "offset"]:
        """Where the receiver is. Only at an offset can a layered earth reverse the sign."""
        if self.receiver_loop:
            return "coincident"
        corners = np.array(self.corners) @ [1, 1j] - complex(*self.coil)
        winding = np.angle(np.roll(corners, -1) * corners.conj()).sum()
        return "central" if abs(winding) > 1.5 * math.pi else "offset"


@dataclass(frozen=True)
class System:
    """One moment of a sounding: a layout, a waveform and a receiver's filters."""

    layout: Layout
    ramp: float = 0.0
    """Seconds of a linear turn-off."""
    on_time: float | None = None
    """The time from the start of the pulse to its turn-off, or None for a steady current."""
    ramp_on: float = 0.0
    frequency: float | None = None
    """The base frequency in Hz of a bipolar waveform, whose earlier pulses are modelled."""
    waveform: tuple[Point, ...] | None = None
    """Times and relative currents, in place of the ramps and the on-time."""
    low_pass: tuple[Point, ...] = ()
    """Cut-off in Hz, and order, of each Butterworth filter."""
    opens: float = 0.0
    """The receiver records nothing before this."""
    dead_time: float = 0.0
    """How long the instrument says that it needs to recover."""
    current: float = math.nan

    @property
    def turn_off_ends(self) -> float:
        return self.waveform[-1][0] if self.waveform else self.ramp

    def changes(self) -> FloatArray:
        """Return rows of start time, end time and fall of the relative current, for each ramp."""
        if self.waveform:
            times, currents = np.array(self.waveform).T
            pulse = np.column_stack([times[:-1], times[1:], -np.diff(currents)])
            pulse = pulse[pulse[:, 2] != 0]
            if currents.min() < 0:  # The waveform already includes the earlier pulses.
                return np.asarray(pulse)
        else:
            on_time = self.on_time or (self.frequency and 1 / (4 * self.frequency))
            rise = [[-on_time, self.ramp_on - on_time, -1.0]] if on_time else []
            pulse = np.array([*rise, [0.0, self.ramp, 1.0]])
        if not self.frequency:
            return np.asarray(pulse)
        half = 1 / (2 * self.frequency)
        # Halving the last term of an alternating series approximates the rest of it.
        shares = 1.0, -1.0, 1.0, -0.5
        return np.concatenate(
            [(pulse - [i * half, i * half, 0]) * [1, 1, share] for i, share in enumerate(shares)]
        )


def late_time_resistivity(voltage: FloatArray, time: FloatArray, moment: FloatArray) -> FloatArray:
    """Return the late-time apparent resistivity in ohm-m, with the sign of the voltage.

    It is (mu0 / pi) (mu0 m / (20 V))^(2/3) t^(-5/3). ``voltage`` V is in V/(A m2), ``time`` t in
    seconds, and ``moment`` m is the loop's area in m2 times its turns.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        size = MU0 / math.pi * (MU0 * moment / (20 * np.abs(voltage))) ** (2 / 3) * time ** (-5 / 3)
        return np.asarray(np.where(np.isfinite(size), np.sign(voltage) * size, np.nan))
