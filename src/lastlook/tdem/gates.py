"""What can be told of one moment's gates without a model. Gates come in the order of time."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.result import runs
from lastlook.tdem.noise import LOST, WEAK, stated_noise, with_scatter
from lastlook.tdem.system import System

BEFORE_REVERSAL = 3.0
"""Polarisation already bends a decay at this fraction of the time at which it turns the sign."""


@dataclass(frozen=True, eq=False)
class Screened:
    noise: FloatArray
    """Zero where it is not known."""
    early: BoolArray
    """Where a misfit is put down to ringing."""
    suspect: dict[str, BoolArray]
    bad: dict[str, BoolArray]


def ringing_ends(system: System) -> float:
    """Longer loops have more capacitance and inductance, and ring for longer."""
    return system.turn_off_ends + max(12e-6, 0.25e-6 * system.layout.side * system.layout.turns)


def _is_smooth(voltage: FloatArray, limit: float) -> bool:
    return bool(np.median(np.abs(np.diff(np.log(np.abs(voltage)), 2))) < limit)


def _reversal(voltage: FloatArray, noise: FloatArray) -> range | None:
    """The first negative stretch that is no noise."""
    for run in runs(voltage < 0):
        own, level = voltage[run], noise[run]
        strong = np.sum(own < -WEAK * level) >= (3 if level.all() else 4)
        if strong and _is_smooth(own, 0.7 if level.all() else 0.35):
            return run
    return None


def _offset(time: FloatArray, voltage: FloatArray, turn: range) -> float:
    """The size of a negative tail that does not decay. That is the receiver's, not the ground's."""
    tail = voltage[turn.start :]
    late = tail[len(tail) // 2 :]
    slope = np.polyfit(np.log(time[-len(late) :]), np.log(np.abs(late)), 1)[0]
    level = float(-np.median(late))
    small = level < 1e-3 * voltage.max() and -tail.min() < 10 * level
    return level if small and np.mean(tail < 0) > 0.8 and slope > -0.7 else 0.0


def _clipped(time: FloatArray, voltage: FloatArray) -> int:
    """How many first gates stand at the amplifier's limit: flat, and then falling at once."""
    slope = -np.diff(np.log(np.abs(voltage))) / np.maximum(np.diff(np.log(time)), 1e-9)
    flat = int(np.argmin(np.append(np.abs(slope) < 0.2, False)))
    exact = flat and np.abs(slope[:flat]).max() < 1e-3
    sudden = flat and slope[flat : flat + 2].max(initial=0) > 1.5
    return flat + 1 if (exact or sudden) and voltage[0] >= 0.9 * np.abs(voltage).max() else 0


def screen(
    system: System, time: FloatArray, width: FloatArray, voltage: FloatArray, stated: FloatArray
) -> Screened:
    """For gates that have a value, of which zero is none."""
    count, inside = len(time), system.layout.kind != "offset"
    index = np.arange(count)
    in_ramp = (time - width / 2 < system.turn_off_ends * (1 - 1e-6)) | (time <= system.opens)
    in_ramp |= time <= system.turn_off_ends
    early = time < ringing_ends(system)
    first = int(in_ramp.sum())
    saturated = ~in_ramp & (
        index < first + _clipped(time[first:] - system.turn_off_ends, voltage[first:])
    )
    upset = np.append(voltage[1:] > 1.05 * voltage[:-1], False) | (voltage < 0)
    last = np.flatnonzero(upset & early & inside).max(initial=-1)
    ringing = ((index <= last) | (time < 1.5 * system.dead_time)) & ~in_ramp & ~saturated
    bad = {"in-ramp": in_ramp, "saturated": saturated, "ringing": ringing}

    rest = ~(in_ramp | saturated | ringing)
    early[rest.argmax()] |= (saturated | ringing).any()  # The receiver may not have recovered.
    noise = np.zeros(count)
    if not rest.any():
        return Screened(noise, early, {}, bad)
    noise[rest] = stated_noise(time[rest], stated[rest])
    turn = _reversal(voltage[rest], noise[rest])
    if turn and (offset := _offset(time[rest], voltage[rest], turn)):
        noise[rest], turn = np.hypot(noise[rest], offset), None
    elif turn is None:
        noise[rest] = with_scatter(time[rest], voltage[rest], noise[rest])
    faint = np.abs(voltage) < LOST * noise
    if inside and turn is None:
        faint |= (voltage < 0) & (voltage > -3 * WEAK * noise)
        # Once the decay is lost, a gate that stands out is noise too.
        faint |= index >= np.flatnonzero(faint[:-1] & faint[1:]).min(initial=count)
    bad["below-noise"] = faint & rest
    if inside and turn:
        since = time[rest][turn.start] / BEFORE_REVERSAL
        strong = voltage[rest & (np.abs(voltage) > WEAK * noise)]
        swings = len(turn) < 6 and np.count_nonzero(np.diff(np.sign(strong))) > 2
        touched = rest & (time >= since) & ~(faint & (time > 9 * since))
        bad["coupling" if swings else "sign-reversal"] = touched
        bad["below-noise"] &= ~touched
    return Screened(noise, early, {"below-noise": rest & (np.abs(voltage) < WEAK * noise)}, bad)
