"""What a TDEM sounding's flags mean for the crew."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.options import Options
from lastlook.layered.result import SoundingResult, poor_fit
from lastlook.quality import Fault, Flags, Verdict
from lastlook.tdem.sounding import TransientSounding

LEAST_GATES = 5
LEAST_SPAN = 5.0
"""The last usable time over the first. A shorter decay tells one resistivity, and no layers."""
MOST_SPIKES = 0.3
MOST_STACKING = 16
"""Times as many stacks as a crew will wait for."""


def in_words(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds >= 0.9995e-3 else f"{1e6 * seconds:.3g} us"


def _span(time: FloatArray, where: BoolArray) -> str:
    return f"from {in_words(time[where].min())} to {in_words(time[where].max())}"


def _stronger(factor: float) -> str:
    """How to raise the signal over the noise by a factor."""
    stacks = f"{np.ceil(factor**2):.0f} times the stacks, " * (factor**2 <= MOST_STACKING)
    return f"use {stacks}{factor:.2g} times the current, or a loop {factor**0.5:.2g} times as wide"


def _nothing_usable(flags: Flags, usable: int) -> Fault:
    count = flags.bad().sum() + usable
    if flags.bad("saturated", "overload").sum() > count / 2:
        words = "The receiver is saturated. Lower the current or the gain."
        return Fault("saturation", (), words, int(count))
    if flags.bad("in-ramp", "ringing").sum() > count / 2:
        words = "Most gates lie in the turn-off. Choose a later time range, and check the ramp."
        return Fault("time-range", (), words, int(count))
    if flags.bad("below-noise", "spike", "coupling").sum() > count / 3:
        words = (
            "This is noise, and no decay. Check that current flows and that the receiver is "
            "connected; then use more current, more stacks or a larger loop."
        )
        return Fault("no-signal", (), words, int(count))
    words = f"Only {usable} gates can be used, and a model needs {LEAST_GATES}. Measure again."
    return Fault("too-few", (), words, int(count))


def _faults(result: SoundingResult, flags: Flags, options: Options) -> Iterator[Fault]:
    time, usable = result.readings["time"].to_numpy(float), ~flags.bad()
    if (reversed_ := flags.bad("sign-reversal")).any():
        turn = time[reversed_ & (result.readings["observed"] < 0).to_numpy()].min(initial=np.inf)
        words = (
            f"The decay turns negative at {in_words(turn)}, which no resistivity model can fit: "
            "the ground is polarisable, or metal lies near. Move the loop; if it stays, use a "
            "larger loop of one turn, or a receiver outside it."
        )
        yield Fault("polarisation", (), words, int(reversed_.sum()))
    if (bump := flags.bad("coupling")).any():
        words = (
            f"The gates {_span(time, bump)} swing or bulge, as near a fence, pipe or cable. "
            "Move the loop at least 100 m from it."
        )
        yield Fault("coupling", (), words, int(bump.sum()))
    if usable.sum() < LEAST_GATES:
        if not (reversed_ | bump).any():
            yield _nothing_usable(flags, int(usable.sum()))
        return
    if (spikes := flags.bad("spike")).sum() > MOST_SPIKES * (usable | spikes).sum():
        words = f"{spikes.sum()} gates are spikes. Check the connections, and use more stacks."
        yield Fault("spikes", (), words, int(spikes.sum()))
    if (clipped := flags.bad("saturated", "overload")).sum() > len(time) / 5:
        words = (
            f"The gates {_span(time, clipped)} are saturated, which hides the shallow ground. "
            "Measure again with less current or gain."
        )
        yield Fault("saturation", (), words, int(clipped.sum()))
    lost = flags.bad("below-noise")
    assert isinstance(result.sounding, TransientSounding)
    since = time[usable] - min(system.turn_off_ends for system in result.sounding.systems)
    if np.ptp(np.log(since)) < np.log(LEAST_SPAN) and lost.any() and not reversed_.any():
        words = f"Only the gates {_span(time, usable)} stand above the noise: {_stronger(4)}."
        yield Fault("weak-signal", (), words, int(lost.sum()))
    if not bump.any():
        yield from poor_fit(result, options, "Look for metal nearby, and check the loop's size.")
    if result.model and (options.depth or 0) > (reach := result.model.depth_of_investigation):
        remedy = "choose a longer time range"
        if flags.flagged("below-noise").any():
            remedy = _stronger(((options.depth or 0) / reach) ** 5)
        words = f"It sees to {reach:.0f} m, and {options.depth:g} m is wanted: {remedy}."
        yield Fault("too-shallow", (), words)


def _tips(result: SoundingResult, flags: Flags) -> Iterator[str]:
    last = result.readings.iloc[int(result.readings["time"].argmax())]
    if last["status"] == "good" and last["observed"] > 20 * last["noise"]:
        yield "The last gate is still strong: a longer time range would see deeper."
    if flags.bad("saturated", "overload").any():
        yield "The first gates are saturated: less current or gain would see shallower."


def judge(
    result: SoundingResult, sounding: TransientSounding, flags: Flags, options: Options
) -> SoundingResult:
    if sounding.problem:
        return result.refused()
    faults = tuple(_faults(result, flags, options))
    if (~flags.bad()).sum() < LEAST_GATES:
        verdict = Verdict.UNUSABLE
    else:
        verdict = Verdict.REMEASURE if faults else Verdict.OK
    advice = tuple(fault.advice for fault in faults) or tuple(_tips(result, flags))
    return replace(result, verdict=verdict, faults=faults, advice=advice)
