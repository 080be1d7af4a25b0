"""Turns the flags and the model of a TDEM sounding into faults, advice and a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.model import LayeredModel
from lastlook.layered.options import Options
from lastlook.layered.result import MOST_DISCARDED, SoundingResult, poor_fit
from lastlook.layered.verdict import too_shallow, with_verdict
from lastlook.quality import Fault, FaultKind, Flags
from lastlook.tdem.repeats import misfit_repeats
from lastlook.tdem.sounding import TransientSounding, format_time
from lastlook.verdict import Check, failed_beyond_remedy, passed

LEAST_GATES = 5
LEAST_SPAN = 5.0
"""The least ratio of last to first usable time. A shorter decay resolves no layers."""
MOST_SPIKES = 0.3
MOST_STACKING = 16
"""The largest factor of extra stacks that a crew will wait for."""
POOR_MISS = 0.08
"""The relative misfit from which a gate is compared with its repeats."""
_REPEATS = "Another measurement gives the same values, so more stacks would not help."
_OTHER_CAUSES = (
    "Check the loop's size, and look for metal nearby. If there is none, the ground may be "
    "polarisable or magnetic; a larger loop, or a receiver outside it, suffers less from that."
)


@dataclass(frozen=True)
class Findings:
    """What the check has learnt about the cause of a misfit, beyond the flags."""

    wire: Literal["", "fitted", "neighbours"] = ""
    """What shows a grounded wire: a fit of its current, or the soundings beside this one."""
    remark: str = ""
    """Sentences to add to the advice on a decay that no model explains."""
    could_be_chargeable: bool = False
    """Polarisation fits clearly better than plain ground, but is not the only cause that does."""


def _span(time: FloatArray, where: BoolArray) -> str:
    return f"from {format_time(time[where].min())} to {format_time(time[where].max())}"


def _how_to_gain(factor: float) -> str:
    """Return advice on how to raise the signal-to-noise ratio by this factor."""
    stacks = f"{np.ceil(factor**2):.0f} times the stacks, " if factor**2 <= MOST_STACKING else ""
    return f"use {stacks}{factor:.2g} times the current, or a loop {factor**0.5:.2g} times as wide"


def _nothing_usable(flags: Flags, usable: int) -> Fault:
    """Return the main reason why too few gates can be used."""
    count = flags.bad().sum() + usable
    if flags.bad("saturated", "overload").sum() > count / 2:
        advice = "The receiver is saturated. Lower the current or the gain."
        return Fault(FaultKind.SATURATION, (), advice, int(count))
    if flags.bad("in-ramp", "ringing").sum() > count / 2:
        advice = "Most gates lie in the turn-off. Choose a later time range, and check the ramp."
        return Fault(FaultKind.TIME_RANGE, (), advice, int(count))
    if flags.bad("below-noise", "spike", "coupling").sum() > count / 3:
        advice = (
            "This is noise, and no decay. Check that current flows and that the receiver is "
            "connected; then use more current, more stacks or a larger loop."
        )
        return Fault(FaultKind.NO_SIGNAL, (), advice, int(count))
    advice = f"Only {usable} gates can be used, and a model needs {LEAST_GATES}. Measure again."
    return Fault(FaultKind.TOO_FEW, (), advice, int(count))


def _misfit(result: SoundingResult, flags: Flags, options: Options) -> Iterator[Fault]:
    """Yield a fault if the model does not fit, unless it only misses late gates that repeat."""
    table, drift = result.readings, flags.bad("misfit")
    off = (table["observed"] / table["predicted"] - 1).abs().to_numpy(float)
    repeats = misfit_repeats(result, drift if drift.any() else ~flags.bad() & (off > POOR_MISS))
    if repeats is None:
        remedy = (
            "Measure it once more without moving the loop, with more stacks, and check both "
            f"together. If it repeats, it is not noise. {_OTHER_CAUSES}"
        )
    elif repeats:
        remedy = f"{_REPEATS} {_OTHER_CAUSES}"
    else:
        remedy = f"The misfit does not repeat, so it is noise: {_how_to_gain(2)}."
    if faults := list(poor_fit(result, options, remedy)):
        yield from faults
    elif drift.any() and not repeats:
        span = _span(table["time"].to_numpy(float), drift)
        advice = f"No layered ground fits the gates {span}. {remedy}"
        yield Fault(FaultKind.MISFIT, (), advice, int(drift.sum()))


def _coupling(span: str, wire: str) -> str:
    """Return the advice on gates that swing or bulge. ``wire`` is that of ``Findings``."""
    if not wire:
        return (
            f"The gates {span} swing or bulge, as near a fence, pipe or cable. "
            "Move the loop at least 100 m from it."
        )
    evidence = (
        "No plain ground fits it as well"
        if wire == "fitted"
        else "Its neighbours have no such bulge, though a small conductor could also give one"
    )
    return (
        f"The gates {span} bulge, as from the current in a grounded wire, fence or pipe. "
        f"{evidence}. Look for one, and move the loop at least 100 m from it."
    )


def _moment_names(sounding: TransientSounding, where: BoolArray) -> str:
    numbers = np.unique(sounding.column("moment")[where]).astype(int) + 1
    return f"moment {' and '.join(map(str, numbers))} of {len(sounding.systems)}"


def _disagreement(result: SoundingResult, odd: BoolArray) -> str:
    """Say which moment disagrees with the rest, and by how much."""
    assert isinstance(result.sounding, TransientSounding)
    name, time = _moment_names(result.sounding, odd), result.readings["time"].to_numpy(float)
    return (
        f"The gates of {name}, {_span(time, odd)}, disagree with the other moment where they "
        "overlap, and are left out. Either moment could be the wrong one: check the current, gain "
        "and ramp of both, and measure again."
    )


def _faults(result: SoundingResult, flags: Flags, options: Options, wire: str) -> Iterator[Fault]:
    """Yield what the crew should correct, from the flags and the model."""
    time, usable = result.readings["time"].to_numpy(float), ~flags.bad()
    if (reversed_ := flags.bad("sign-reversal")).any():
        turn = time[reversed_ & (result.readings["observed"] < 0).to_numpy()].min(initial=np.inf)
        advice = (
            f"The decay turns negative at {format_time(turn)}, which no plain ground can do: "
            "the ground is polarisable, or metal lies near. Move the loop; if it stays, use a "
            "larger loop of one turn, or a receiver outside it."
        )
        yield Fault(FaultKind.POLARISATION, (), advice, int(reversed_.sum()))
    if (bump := flags.flagged("coupling")).any():
        yield Fault(FaultKind.COUPLING, (), _coupling(_span(time, bump), wire), int(bump.sum()))
    if (odd := flags.bad("moment")).sum() > MOST_DISCARDED * (usable | odd).sum():
        yield Fault(FaultKind.MISFIT, (), _disagreement(result, odd), int(odd.sum()))
    if usable.sum() < LEAST_GATES:
        if not (reversed_ | bump).any():
            yield _nothing_usable(flags, int(usable.sum()))
        return
    if (spikes := flags.bad("spike")).sum() > MOST_SPIKES * (usable | spikes).sum():
        advice = f"{spikes.sum()} gates are spikes. Check the connections, and use more stacks."
        yield Fault(FaultKind.SPIKES, (), advice, int(spikes.sum()))
    if (clipped := flags.bad("saturated", "overload")).sum() > len(time) / 5:
        advice = (
            f"The gates {_span(time, clipped)} are saturated, which hides the shallow ground. "
            "Measure again with less current or gain."
        )
        yield Fault(FaultKind.SATURATION, (), advice, int(clipped.sum()))
    lost = flags.bad("below-noise")
    assert isinstance(result.sounding, TransientSounding)
    since = time[usable] - min(system.turn_off_ends for system in result.sounding.systems)
    if np.ptp(np.log(since)) < np.log(LEAST_SPAN) and lost.any() and not (reversed_ | bump).any():
        advice = f"Only the gates {_span(time, usable)} stand above the noise: {_how_to_gain(4)}."
        yield Fault(FaultKind.WEAK_SIGNAL, (), advice, int(lost.sum()))
    if not bump.any():
        yield from _misfit(result, flags, options)

    def remedy(wanted: float, reached: float) -> str:
        if reached <= 0:
            return "it resolves no layer, so use a larger loop and a longer time range"
        if flags.flagged("below-noise").any():
            return _how_to_gain((wanted / reached) ** 5)
        return "choose a longer time range"

    yield from too_shallow(result, options, remedy)


def _tips(result: SoundingResult, flags: Flags) -> Iterator[str]:
    """Yield what would improve a sounding that is already good enough."""
    last = result.readings.iloc[int(result.readings["time"].argmax())]
    if last["status"] == "good" and abs(last["observed"]) > 20 * last["noise"]:
        yield "The last gate is still strong: a longer time range would see deeper."
    if flags.bad("saturated", "overload").any():
        yield "The first gates are saturated: less current or gain would see shallower."


def _polarisation(model: LayeredModel) -> tuple[Check, str]:
    """Return the check and the advice that name a model's chargeable layer."""
    layer = model.table().query("chargeability > 0").iloc[0]
    top, bottom = layer["top"], layer["bottom"]
    where = f"from {top:.3g} to {bottom:.3g} m" if np.isfinite(bottom) else f"below {top:.3g} m"
    detail = (
        f"Layer {layer['layer']:.0f}, {where}, is chargeable: m {layer['chargeability']:.2f}, "
        f"tau {format_time(layer['time_constant'])}, c {layer['exponent']:.2f}."
    )
    advice = (
        f"The ground is polarisable, and no plain model fits. {detail} Other depths and values can "
        "fit as well; a second loop size would test them. A fence or cable can look the same."
    )
    return passed("polarisation", detail, f"the model needs a chargeable layer {where}"), advice


def _doubts(
    result: SoundingResult, sounding: TransientSounding, flags: Flags
) -> Iterator[tuple[Check, str]]:
    """Yield the checks whose reservations more stacks would not mend, each with its advice."""
    time = result.readings["time"].to_numpy(float)
    if misfit_repeats(result, drift := flags.bad("misfit")):
        reservation = f"no layered ground explains the gates after {format_time(time[drift].min())}"
        detail = f"The gates {_span(time, drift)} leave it smoothly, and are left out."
        advice = f"{_REPEATS} {_OTHER_CAUSES}"
        yield failed_beyond_remedy("model", detail, reservation), advice
    moments = [rows for _, rows in sounding.moments()]
    lost = [str(number) for number, rows in enumerate(moments, 1) if flags.bad()[rows].all()]
    if (odd := flags.bad("moment")).any():
        which = _moment_names(sounding, odd)
        detail = f"The gates of {which} disagree with the rest."
        reservation = f"{which} disagrees with the rest, and is left out"
        yield failed_beyond_remedy("moments", detail, reservation), _disagreement(result, odd)
    elif lost:
        which = f"moment {' or '.join(lost)} of {len(moments)}"
        advice = (
            f"No gate of {which} can be used: it disagrees with the rest, or is noise. It is left "
            "out. Check its current, gain and ramp, and measure again if its depths matter."
        )
        detail = f"No gate of {which} can be used."
        yield failed_beyond_remedy("moments", detail, f"{which} is left out"), advice
    if result.model and result.model.chargeability is not None:
        yield _polarisation(result.model)


def judge(
    result: SoundingResult,
    sounding: TransientSounding,
    flags: Flags,
    options: Options,
    findings: Findings,
) -> SoundingResult:
    """Return the result with its faults, advice and verdict."""
    if sounding.problem:
        return with_verdict(result, result.refused().faults, usable=False)
    faults = list(_faults(result, flags, options, findings.wire))
    unexplained = FaultKind.POLARISATION, FaultKind.COUPLING, FaultKind.MISFIT
    if findings.remark and faults and faults[0].kind in unexplained:
        faults[0] = replace(faults[0], advice=f"{faults[0].advice} {findings.remark}")
    usable = bool((~flags.bad()).sum() >= LEAST_GATES)
    doubts = list(_doubts(result, sounding, flags)) if usable else []
    if findings.could_be_chargeable and not (faults or doubts):
        detail = "Plain ground misses the gates smoothly, and the cause is open."
        check = failed_beyond_remedy("polarisation", detail, "the ground may be polarisable")
        doubts.append((check, f"{detail} {findings.remark}"))
    tips = () if faults else (*(advice for _, advice in doubts), *_tips(result, flags))
    if findings.remark and not faults and flags.bad("misfit").any():
        tips = (*tips, findings.remark)
    return with_verdict(result, faults, usable, tips, [check for check, _ in doubts])
