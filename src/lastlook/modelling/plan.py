"""A loop or a spread that has not been measured yet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.modelling.setups import Setup, spread_setup, tdem_setup, ves_setup, with_noise
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import Record, WaveSounding, record_table
from lastlook.tdem.gates import ringing_ends
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import Layout, System, rectangle
from lastlook.validation import in_range
from lastlook.ves.sounding import PLACES, ResistivitySounding, symmetric
from lastlook.ves.spreads import schlumberger

NOISE = 10e-9
"""V/m2 at 1 ms after stacking. Makers quote 0.5 nV/m2, and sites near towns have 50."""
RAMP_PER_METRE, LAST_GATE, GATES_PER_DECADE = 1e-7, 1e-2, 10
MOST_READINGS = 1000
_FIELDS = {
    "a loop": ("loop", "turns", "offset", "coincident", "ramp", "gates", "current"),
    "a resistivity sounding": ("longest", "half_ab", "half_mn"),
    "surface waves": ("receivers", "frequencies"),
}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A TDEM loop, a Schlumberger sounding or a spread of geophones. Give the fields of one.

    Attributes:
        loop: The side of a square transmitter loop, in metres.
        turns: Its number of turns. By default 1.
        offset: Metres from its centre to the receiver coil. By default 0.
        coincident: Whether the loop is also the receiver.
        ramp: The turn-off in seconds. By default 0.1 us for each metre of side and each turn.
        gates: Times in seconds from the start of the turn-off. By default ten to a decade, from
            the end of the ringing to 10 ms.
        current: The current in amperes. By default 1.
        longest: The largest AB/2 in metres, with the spacings that ``acquire`` would measure.
        half_ab: Each AB/2 in metres, in place of ``longest``.
        half_mn: MN/2 in metres: one value, or one for each AB/2. By default 0.5.
        receivers: Each geophone's distance from the source, in metres.
        frequencies: Frequencies in Hz. By default 37, from 4.5 to 100 Hz.

    Raises:
        InputError: If the fields are of several methods or of none, or one is out of range.
    """

    loop: float | None = None
    turns: int | None = None
    offset: float | None = None
    coincident: bool = False
    ramp: float | None = None
    gates: Sequence[float] = ()
    current: float | None = None
    longest: float | None = None
    half_ab: Sequence[float] = ()
    half_mn: Sequence[float] = ()
    receivers: Sequence[float] = ()
    frequencies: Sequence[float] = ()

    def __post_init__(self) -> None:
        for name, label, low, high, unit in (
            ("gates", "a gate's time", 1e-7, 10, "s"),
            ("half_ab", "AB/2", 0.01, 1e4, "m"),
            ("half_mn", "MN/2", 0.001, 1e4, "m"),
            ("receivers", "a geophone's distance", 0.01, 2000, "m"),
            ("frequencies", "a frequency", 0.1, 1e4, "Hz"),
        ):
            object.__setattr__(self, name, values := tuple(map(float, getattr(self, name))))
            if len(values) > MOST_READINGS:
                raise InputError(f"a plan takes at most {MOST_READINGS} {name}, not {len(values)}")
            for value in values:
                in_range(value, label, low, high, unit)
        in_range(self.loop, "the loop's side", 0.5, 1000, "m")
        in_range(self.turns, "the turns", 1, 100, "turns")
        in_range(self.offset, "the offset", 0, 2000, "m")
        in_range(self.ramp and 1e6 * self.ramp, "the ramp", 0, 5000, "us")
        in_range(self.current, "the current", 0.001, 200, "A")
        given = {name for name, value in vars(self).items() if value not in (None, (), False)}
        if len(kinds := [kind for kind, names in _FIELDS.items() if given & set(names)]) > 1:
            raise InputError(f"plan {kinds[0]} or {kinds[1]}, and not both")
        if not (self.loop or self.longest or self.half_ab or self.receivers or self.frequencies):
            raise InputError("a plan needs a loop's side, AB/2, geophones or frequencies")


def _layout(plan: Plan, side: float) -> Layout:
    corners, offset = rectangle(side, side), plan.offset or 0.0
    if offset and plan.coincident:
        raise InputError("a coincident loop has no coil to offset")
    if abs(2 * offset / side - 1) < 0.05:
        raise InputError("the coil would lie on the loop's wire")
    return Layout(corners, plan.turns or 1, (offset, 0.0), corners if plan.coincident else None)


def _transient(plan: Plan, side: float) -> TransientSounding:
    layout = _layout(plan, side)
    ramp = RAMP_PER_METRE * side * layout.turns if plan.ramp is None else plan.ramp
    system = System(layout, ramp, current=plan.current or 1.0)
    first = ringing_ends(system)
    last = max(LAST_GATE, 10 * first)
    usual = np.geomspace(first, last, round(GATES_PER_DECADE * np.log10(last / first)) + 1)
    table = pd.DataFrame({"moment": 0, "time": np.unique(plan.gates or usual), "width": 0.0})
    name = f"{side:g} m {layout.kind} loop"
    return TransientSounding(name=name, format="plan", readings=table, systems=(system,))


def _schlumberger(plan: Plan) -> ResistivitySounding:
    if plan.longest is not None:
        if plan.half_ab or plan.half_mn:
            raise InputError("give the longest AB/2, or each AB/2 and MN/2, and not both")
        half_ab, half_mn = np.array(schlumberger(plan.longest)).T
    elif len(plan.half_mn) in (0, 1, len(plan.half_ab)):
        half_ab, half_mn = np.broadcast_arrays(plan.half_ab, plan.half_mn or 0.5)
    else:
        raise InputError(f"give one MN/2, or one for each of the {len(plan.half_ab)} AB/2")
    if (half_mn >= half_ab).any():
        raise InputError("each MN/2 must be less than its AB/2")
    table = pd.DataFrame(symmetric(half_ab, half_mn), columns=PLACES)
    name = f"Schlumberger to {half_ab.max():g} m"
    return ResistivitySounding(name=name, format="plan", readings=table)


def _geophones(offsets: FloatArray, waves: WaveOptions) -> WaveSounding:
    if len(offsets) == 1:
        raise InputError("a spread needs at least two geophones")
    name = f"{len(offsets)} geophones" if len(offsets) else "Rayleigh waves"
    records = (Record(name=name, source=0.0, receivers=offsets),) if len(offsets) else ()
    table = record_table(records)
    return WaveSounding(name=name, format="plan", readings=table, records=records, chosen=waves)


def planned_setup(
    plan: Plan, error: float | None = None, waves: WaveOptions | None = None
) -> Setup:
    """Return the readings of a plan. ``error`` is a fraction."""
    if plan.loop:
        return with_noise(tdem_setup(_transient(plan, plan.loop), error), NOISE)
    if plan.receivers or plan.frequencies:
        spread = _geophones(np.unique(plan.receivers), waves or WaveOptions())
        return spread_setup(
            spread, error, np.unique(plan.frequencies) if plan.frequencies else None
        )
    return ves_setup(_schlumberger(plan), error)
