"""Finds what a surface-wave test still lacks, and advises how to measure it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lastlook.base_result import with_checks
from lastlook.layered.options import Options
from lastlook.layered.result import discarded_share, poor_fit
from lastlook.layered.verdict import MANY_DISCARDED, with_verdict
from lastlook.quality import Fault, FaultKind
from lastlook.sasw.hits import Shot
from lastlook.sasw.mode_check import check_modes, mode_tips
from lastlook.sasw.records import WaveSounding
from lastlook.sasw.result import WaveResult
from lastlook.verdict import Check, not_run, passed

LEAST_POINTS, LEAST_BAND = 8, 1.5
USEFUL_BAND = 2.5
"""The least ratio of longest to shortest wavelength. A narrower band resolves no profile."""
GAP = 1.7
"""Neighbouring wavelengths that differ by more than this factor leave a gap."""
MOST_HITS = 10
"""More hits than this do not improve the curve."""


def is_usable(curve: pd.DataFrame) -> bool:
    """Return True if the curve has enough points, over a wide enough band, to be inverted."""
    frequency = curve["frequency"]
    return int((curve["mode"] == 0).sum()) >= LEAST_POINTS and bool(
        frequency.max() > LEAST_BAND * frequency.min()
    )


def _listed(numbers: Sequence[int]) -> str:
    return ("channels " if len(numbers) > 1 else "channel ") + ", ".join(map(str, numbers))


def _channels(shot: Shot, reason: str) -> list[int]:
    """Return the numbers of the channels that have this flag in most hits."""
    flagged = shot.table["reasons"].map(lambda reasons: reason in reasons)
    share = flagged.groupby(shot.table["channel"]).mean()
    return [int(number) for number in share.index[share > 0.5]]


def _channel_faults(shots: Sequence[Shot]) -> Iterator[tuple[Fault, bool]]:
    """Yield each fault of the channels, and whether it leaves too few good ones."""
    for reason, advice in (
        ("dead-channel", "No signal on {}: check the geophone, its clip and its cable."),
        ("clipped", "Clipping on {}: lower the gain, hit more gently, or move the source back."),
        ("reversed-channel", "The leads of {} are reversed. That is undone here."),
    ):
        found = [(_channels(shot, reason), len(shot.offsets)) for shot in shots]
        if numbers := sorted({number for channels, _ in found for number in channels}):
            many = any(len(channels) > count / 4 for channels, count in found)
            fault = Fault(reason, tuple(numbers), advice.format(_listed(numbers)))
            yield fault, many and reason != "reversed-channel"


def _needed_for(result: WaveResult, depth: float) -> str:
    """Return the wavelength, the spread and the equipment needed to reach ``depth`` metres."""
    curve = result.readings
    hertz = curve["observed"].iat[int(curve["wavelength"].argmax())] / (2 * depth)
    spread = (
        f"a spread {2 * depth:.0f} m long and {depth:.0f} m from the source"
        if result.chosen.curve == "ridge"
        else f"a spacing of {depth:.3g} m"
    )
    gear = f"a source and geophones good for {hertz:.0f} Hz"
    return f"wavelengths of {2 * depth:.0f} m: {spread}, and {gear}"


def _missing_wavelengths(result: WaveResult, options: Options) -> Iterator[Fault]:
    """Yield faults for wavelengths that are missing: gaps, too little depth or a narrow band."""
    lengths = np.sort(result.readings["wavelength"][result.readings["status"] != "bad"].to_numpy())
    for short, long in pairwise(lengths):
        if long > GAP * short:
            advice = (
                f"Wavelengths from {short:.2g} to {long:.2g} m are missing, and so are depths from "
                f"{short / 2:.2g} to {long / 2:.2g} m. Add a spacing of {long / 1.8:.2g} m."
            )
            yield Fault(FaultKind.GAP, (), advice)
    reach = result.model.depth_of_investigation if result.model else lengths[-1] / 2
    if (wanted := options.depth or 0) > reach:
        advice = f"It sees to {reach:.2g} m. {wanted:g} m takes {_needed_for(result, wanted)}."
        yield Fault(FaultKind.TOO_SHALLOW, (), advice)
    elif lengths[-1] < USEFUL_BAND * lengths[0]:
        advice = (
            f"Only wavelengths from {lengths[0]:.2g} to {lengths[-1]:.2g} m are there. Add twice "
            "the spacing with a heavier source, and half of it with a lighter one."
        )
        yield Fault(FaultKind.NARROW_BAND, (), advice)


def _advice_on_hits(result: WaveResult, shots: Sequence[Shot]) -> tuple[str, bool]:
    """Return advice on the number of hits, and whether they are too few to leave."""
    if not shots or result.enough_hits is None:
        return "", False
    fewest = min(shots, key=lambda shot: shot.good_hits)
    count = fewest.good_hits
    where = f" at {fewest.offsets.min():.3g} m" if len(shots) > 1 else ""
    if count == 1:
        advice = f"With one hit{where}, coherence is unknown. Take at least three."
    elif result.enough_hits:
        each = " at each place" if where else ""
        return f"{count} hits{each} are enough: the last changed nothing.", False
    elif count < 3:
        advice = f"{count} good hits{where} are too few. Take at least three."
    else:
        advice = "Another hit would still improve the curve." if count < MOST_HITS else ""
    return advice, count < 3 and result.chosen.curve == "pairs"


def _misfit(result: WaveResult, options: Options) -> Iterator[Fault]:
    """Yield a fault if the model does not fit, or leaves out many points that may be noise."""
    other = "Compare --forward 3d" if result.chosen.forward == "2d" else "Look at the phases"
    more = (
        "The hits repeat, so more would not help."
        if result.enough_hits
        else "Add two hits from the same place, to see whether the curve repeats."
    )
    remedy = f"{more} {other}, and check the geometry."
    if faults := list(poor_fit(result, options, remedy)):
        yield from faults
    elif (share := discarded_share(result)) > MANY_DISCARDED and not result.enough_hits:
        advice = f"The model misses {100 * share:.0f} % of the curve. {remedy}"
        yield Fault(FaultKind.MISFIT, (), advice)


def _tips(result: WaveResult) -> Iterator[str]:
    """Yield remarks that do not keep the crew on site."""
    for low, high, ratio in result.disagreements:
        side = "faster" if ratio > 1 else "slower"
        band = f"From {low:.0f} to {high:.0f} Hz"
        yield f"{band} the pairs are {abs(ratio - 1):.0%} {side} than the ridge."
    curve = result.readings
    yield from mode_tips(result)
    if model := result.model:
        top = f"The top {curve['wavelength'].min() / 3:.2g} m count as one layer"
        if (depth := model.depth_of_investigation) < 30:
            yield f"{top}, and it sees to {depth:.2g} m. Vs30 takes {_needed_for(result, 30)}."
        else:
            yield f"{top}; a shorter spacing would part them."


def _record_checks(shots: Sequence[Shot], faults: Sequence[tuple[Fault, bool]]) -> Iterator[Check]:
    """Yield the checks of the channels and the hits, as they stand unless a fault fails them."""
    if not shots:
        yield not_run("channels", "The file holds spectra, and no traces.")
        yield not_run("hits", "The file holds spectra, and no single hits.")
        return
    numbers = sorted({number for fault, _ in faults for number in fault.electrodes})
    few = f"Enough are sound, despite {_listed(numbers)}."
    yield passed("channels", few if numbers else "None is dead, clipped or reversed.")
    if (count := min(shot.good_hits for shot in shots)) < 2:
        reservation = "one hit cannot show that the curve repeats"
        yield not_run("hits", "It takes two hits from one place to compare them.", reservation)
    else:
        yield passed("hits", f"At least {count} from each place can be used.")


def judge(
    result: WaveResult, shots: Sequence[Shot], has_geometry: bool, options: Options
) -> WaveResult:
    """Return the result with its faults, advice and verdict."""
    assert isinstance(result.sounding, WaveSounding)
    if not has_geometry:
        advice = "The source and the receivers have no places. Give --offset and --spacing."
        if all(len(record.receivers) < 2 for record in result.sounding.records):
            advice = "It has one channel, and a velocity takes two."
        return with_verdict(result, [Fault(FaultKind.HEADER, (), advice)], usable=False)
    of_channels, (hits, too_few) = list(_channel_faults(shots)), _advice_on_hits(result, shots)
    faults = [fault for fault, serious in of_channels if serious]
    tips = [fault.advice for fault, serious in of_channels if not serious]
    usable, lengths = is_usable(result.readings), result.readings["wavelength"]
    modes, doubt = check_modes(result, usable and lengths.max() >= USEFUL_BAND * lengths.min())
    if usable:
        faults += [Fault(FaultKind.FEW_HITS, (), hits)] if too_few else []
        faults += _missing_wavelengths(result, options)
        faults += _misfit(result, options)
        tips = [*([hits] if hits and not too_few else []), *tips, *_tips(result)]
    elif not doubt:
        advice = (
            "No surface wave stands out over a useful band. Check the geometry and how the "
            "geophones are planted, and hit harder."
        )
        faults += [Fault(FaultKind.NO_SIGNAL, (), advice)]
        tips += [hits] if min((shot.good_hits for shot in shots), default=0) == 1 else []
    result = with_verdict(result, faults, usable, tips, _record_checks(shots, of_channels))
    if doubt:  # It may allow an ok with a reservation, which no other fault does.
        result = replace(result, faults=(doubt, *faults), advice=(doubt.advice, *result.advice))
    return with_checks(result, (*result.checks, modes))
