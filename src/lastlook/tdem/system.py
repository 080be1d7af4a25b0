"""How a transient is made and received. Time counts from the start of the turn-off."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastlook.array_types import FloatArray

MU0 = 4e-7 * math.pi
Point = tuple[float, float]


def rectangle(x: float, y: float) -> tuple[Point, ...]:
    return (-x / 2, -y / 2), (x / 2, -y / 2), (x / 2, y / 2), (-x / 2, y / 2)


def circle(radius: float, sides: int = 48) -> tuple[Point, ...]:
    """A polygon of the circle's area."""
    step = 2 * math.pi / sides
    reach = radius * math.sqrt(step / math.sin(step))
    return tuple((reach * math.cos(i * step), reach * math.sin(i * step)) for i in range(sides))


def signed_area(corners: tuple[Point, ...]) -> float:
    x, y = np.array(corners).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@dataclass(frozen=True)
class Layout:
    """A transmitter loop on the ground, and a receiver of the vertical field."""

    corners: tuple[Point, ...]
    turns: int = 1
    coil: Point = (0.0, 0.0)
    """Where a small receiver stands."""
    receiver_loop: tuple[Point, ...] | None = None
    """In its place, a loop that takes the flux through its whole area."""

    @property
    def area(self) -> float:
        return abs(signed_area(self.corners))

    @property
    def side(self) -> float:
        """Of a square of that area."""
        return math.sqrt(self.area)

    @property
    def kind(self) -> Literal["coincident", "central", "offset"]:
        """Only outside the loop can a layered earth turn the sign of a transient."""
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
    """From the start of the pulse to its turn-off. None: it has always been on."""
    ramp_on: float = 0.0
    frequency: float | None = None
    """Of a bipolar waveform, whose earlier pulses still count."""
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
        """Rows of start, end and fall of the relative current, for each ramp that counts."""
        if self.waveform:
            times, currents = np.array(self.waveform).T
            pulse = np.column_stack([times[:-1], times[1:], -np.diff(currents)])
            pulse = pulse[pulse[:, 2] != 0]
            if currents.min() < 0:  # It spells out its earlier pulses.
                return np.asarray(pulse)
        else:
            on_time = self.on_time or (self.frequency and 1 / (4 * self.frequency))
            rise = [[-on_time, self.ramp_on - on_time, -1.0]] if on_time else []
            pulse = np.array([*rise, [0.0, self.ramp, 1.0]])
        if not self.frequency:
            return np.asarray(pulse)
        half = 1 / (2 * self.frequency)
        # Halving the last term of an alternating series all but sums the rest of it.
        shares = 1.0, -1.0, 1.0, -0.5
        return np.concatenate(
            [(pulse - [i * half, i * half, 0]) * [1, 1, share] for i, share in enumerate(shares)]
        )


def late_time_resistivity(voltage: FloatArray, time: FloatArray, moment: FloatArray) -> FloatArray:
    """With the voltage's sign. ``voltage`` is in V/(A m2), and ``moment`` is area times turns."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        size = MU0 / math.pi * (MU0 * moment / (20 * np.abs(voltage))) ** (2 / 3) * time ** (-5 / 3)
        return np.asarray(np.where(np.isfinite(size), np.sign(voltage) * size, np.nan))
