"""Flags the gates of one moment without a model. The gates must be in order of time."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.result import true_ranges
from lastlook.tdem.noise import LOST, WEAK, roughness_noise, stated_noise, with_scatter
from lastlook.tdem.system import System

BEFORE_REVERSAL = 3.0
"""Polarisation distorts a decay from the time of the sign reversal divided by this."""
LASTING = 4.0
"""A flat negative tail is surely an offset if it lasts this many times as long as the time before
it. A shorter one may be the crest of the negative part that polarisation gives."""


@dataclass(frozen=True, eq=False)
class Screened:
    """The noise of each gate, and masks of the suspect and the bad gates by reason."""

    noise: FloatArray
    """In V/(A m2), and zero where it is unknown."""
    model_free_noise: FloatArray
    """The same, without taking any negative gate for noise unless it is rough or an offset."""
    early: BoolArray
    """The gates so early that a misfit is attributed to ringing."""
    suspect: dict[str, BoolArray]
    bad: dict[str, BoolArray]


def ringing_ends(system: System) -> float:
    """Return the time in seconds until which the loop may ring. A longer wire rings for longer."""
    return system.turn_off_ends + max(12e-6, 0.25e-6 * system.layout.side * system.layout.turns)


def after_turn_off(system: System, time: FloatArray, width: FloatArray) -> BoolArray:
    """Return which gates open after the turn-off has ended. Times are in seconds."""
    end = system.turn_off_ends
    return np.asarray((time - width / 2 >= end * (1 - 1e-6)) & (time > end))


def _is_smooth(voltage: FloatArray, limit: float) -> bool:
    return bool(np.median(np.abs(np.diff(np.log(np.abs(voltage)), 2))) < limit)


def _reversal(voltage: FloatArray, noise: FloatArray) -> range | None:
    """Return the first run of negative gates that is too strong and smooth to be noise."""
    for run in true_ranges(voltage < 0):
        values, level = voltage[run], noise[run]
        strong = np.sum(values < -WEAK * level) >= (3 if level.all() else 4)
        if strong and _is_smooth(values, 0.7 if level.all() else 0.35):
            return run
    return None


def _offset(time: FloatArray, voltage: FloatArray, turn: range) -> float:
    """Return the receiver's offset: the size of a negative tail that does not decay, or zero."""
    tail = voltage[turn.start :]
    late = tail[len(tail) // 2 :]
    slope = np.polyfit(np.log(time[-len(late) :]), np.log(np.abs(late)), 1)[0]
    level = float(-np.median(late))
    small = level < 1e-3 * voltage.max() and -tail.min() < 10 * level
    return level if small and np.mean(tail < 0) > 0.8 and slope > -0.7 else 0.0


def _clipped(time: FloatArray, voltage: FloatArray) -> int:
    """Return the number of saturated first gates. They are flat, and then fall suddenly."""
    slope = -np.diff(np.log(np.abs(voltage))) / np.maximum(np.diff(np.log(time)), 1e-9)
    flat = int(np.argmin(np.append(np.abs(slope) < 0.2, False)))
    exact = flat and np.abs(slope[:flat]).max() < 1e-3
    sudden = flat and slope[flat : flat + 2].max(initial=0) > 1.5
    return flat + 1 if (exact or sudden) and voltage[0] >= 0.9 * np.abs(voltage).max() else 0


def screen(
    system: System, time: FloatArray, width: FloatArray, voltage: FloatArray, stated: FloatArray
) -> Screened:
    """Estimate the noise, and flag ramp, saturation, ringing, noise and sign reversals.

    ``time`` and ``width`` are in seconds, and ``voltage`` and its ``stated`` error in V/(A m2).
    Every voltage must be finite and not zero.
    """
    count, inside = len(time), system.layout.kind != "offset"
    index = np.arange(count)
    in_ramp = ~after_turn_off(system, time, width) | (time <= system.opens)
    early = time < ringing_ends(system)
    first = int(in_ramp.sum())
    clipped = _clipped(time[first:] - system.turn_off_ends, voltage[first:])
    saturated = ~in_ramp & (index < first + clipped)
    irregular = np.append(voltage[1:] > 1.05 * voltage[:-1], False) | (voltage < 0)
    last = np.flatnonzero(irregular & early & inside).max(initial=-1)
    ringing = ((index <= last) | (time < 1.5 * system.dead_time)) & ~in_ramp & ~saturated
    bad = {"in-ramp": in_ramp, "saturated": saturated, "ringing": ringing}

    rest = ~(in_ramp | saturated | ringing)
    early[rest.argmax()] |= (saturated | ringing).any()  # The receiver may not have recovered.
    noise = np.zeros(count)
    if not rest.any():
        return Screened(noise, noise, early, {}, bad)
    noise[rest] = stated_noise(time[rest], stated[rest])
    rough, least = roughness_noise(time[rest], voltage[rest]), noise.copy()
    # While the last gates still fall steadily, nothing shows that their error bars are too small.
    is_steady = noise.any() and (np.diff(np.abs(voltage[rest][-5:])) < 0).all()
    if rough[-1] > 2 * noise[rest][-1] and not is_steady:
        least[rest] = rough
    reversal = _reversal(voltage[rest], noise[rest])
    if reversal and (offset := _offset(time[rest], voltage[rest], reversal)):
        turn = time[rest][reversal.start]
        noise[rest], reversal = np.hypot(noise[rest], offset), None
        if time[-1] > LASTING * turn:
            least[rest] = np.hypot(least[rest], offset)
    elif reversal is None:
        noise[rest] = with_scatter(time[rest], voltage[rest], noise[rest])
    faint = np.abs(voltage) < LOST * noise
    if inside and reversal is None:
        faint |= (voltage < 0) & (voltage > -3 * WEAK * noise)
        # Once the decay is lost, a gate that stands out is noise too.
        faint |= index >= np.flatnonzero(faint[:-1] & faint[1:]).min(initial=count)
    bad["below-noise"] = faint & rest
    if inside and reversal:
        since = time[rest][reversal.start] / BEFORE_REVERSAL
        strong = voltage[rest & (np.abs(voltage) > WEAK * noise)]
        swings = len(reversal) < 6 and np.count_nonzero(np.diff(np.sign(strong))) > 2
        touched = rest & (time >= since) & ~(faint & (time > 9 * since))
        bad["coupling" if swings else "sign-reversal"] = touched
        bad["below-noise"] &= ~touched
    weak = rest & (np.abs(voltage) < WEAK * noise)
    return Screened(noise, least, early, {"below-noise": weak}, bad)
