"""What a surface-wave test still lacks, and what would supply it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lastlook.layered.options import Options
from lastlook.layered.result import poor_fit
from lastlook.quality import Fault, Verdict
from lastlook.sasw.hits import Shot
from lastlook.sasw.records import WaveSounding
from lastlook.sasw.result import WaveResult

LEAST_POINTS, LEAST_BAND = 8, 1.5
USEFUL_BAND = 2.5
"""The longest wavelength over the shortest. Less tells one velocity, and no profile."""
GAP = 1.7
MOST_HITS = 10
"""Beyond this many, more of the same do not help."""


def is_usable(curve: pd.DataFrame) -> bool:
    frequency = curve["frequency"]
    return len(curve) >= LEAST_POINTS and bool(frequency.max() > LEAST_BAND * frequency.min())


def _listed(numbers: Sequence[int]) -> str:
    return ("channels " if len(numbers) > 1 else "channel ") + ", ".join(map(str, numbers))


def _channels(shot: Shot, reason: str) -> list[int]:
    """Those that have it in most hits."""
    held = (
        shot.table["reasons"].map(lambda own: reason in own).groupby(shot.table["channel"]).mean()
    )
    return [int(number) for number in held.index[held > 0.5]]


def _of_the_records(shots: Sequence[Shot]) -> Iterator[tuple[Fault, bool]]:
    """Each with whether too few channels are left."""
    for reason, words in (
        ("dead-channel", "No signal on {}: check the geophone, its clip and its cable."),
        ("clipped", "Clipping on {}: lower the gain, hit more gently, or move the source back."),
        ("reversed-channel", "The leads of {} are reversed. That is undone here."),
    ):
        found = [(_channels(shot, reason), len(shot.offsets)) for shot in shots]
        if numbers := sorted({number for own, _ in found for number in own}):
            grave = reason != "reversed-channel" and any(
                len(own) > count / 4 for own, count in found
            )
            yield Fault(reason, tuple(numbers), words.format(_listed(numbers))), grave


def _deeper(result: WaveResult, depth: float) -> str:
    curve = result.readings
    hertz = curve["observed"].iat[int(curve["wavelength"].argmax())] / (2 * depth)
    spread = (
        f"a spread {2 * depth:.0f} m long and {depth:.0f} m from the source"
        if result.chosen.curve == "ridge"
        else f"a spacing of {depth:.3g} m"
    )
    gear = f"a source and geophones good for {hertz:.0f} Hz"
    return f"wavelengths of {2 * depth:.0f} m: {spread}, and {gear}"


def _missing(result: WaveResult, options: Options) -> Iterator[Fault]:
    lengths = np.sort(result.readings["wavelength"][result.readings["status"] != "bad"].to_numpy())
    for short, long in pairwise(lengths):
        if long > GAP * short:
            words = (
                f"Wavelengths from {short:.2g} to {long:.2g} m are missing, and so are depths from "
                f"{short / 2:.2g} to {long / 2:.2g} m. Add a spacing of {long / 1.8:.2g} m."
            )
            yield Fault("gap", (), words)
    reach = result.model.depth_of_investigation if result.model else lengths[-1] / 2
    if (wanted := options.depth or 0) > reach:
        words = f"It sees to {reach:.2g} m. {wanted:g} m takes {_deeper(result, wanted)}."
        yield Fault("too-shallow", (), words)
    elif lengths[-1] < USEFUL_BAND * lengths[0]:
        words = (
            f"Only wavelengths from {lengths[0]:.2g} to {lengths[-1]:.2g} m are there. Add twice "
            "the spacing with a heavier source, and half of it with a lighter one."
        )
        yield Fault("narrow-band", (), words)


def _of_the_hits(result: WaveResult, shots: Sequence[Shot]) -> tuple[str, bool]:
    """Words, and whether they keep the crew on site."""
    if not shots or result.enough_hits is None:
        return "", False
    fewest = min(shots, key=lambda shot: shot.good_hits)
    count, where = fewest.good_hits, f" at {fewest.offsets.min():.3g} m" * (len(shots) > 1)
    if count == 1:
        words = f"With one hit{where}, coherence is unknown. Take at least three."
    elif result.enough_hits:
        return (
            f"{count} hits{' at each place' * bool(where)} are enough: the last changed nothing.",
            False,
        )
    elif count < 3:
        words = f"{count} good hits{where} are too few. Take at least three."
    else:
        words = "Another hit would still improve the curve." * (count < MOST_HITS)
    return words, count < 3 and result.chosen.curve == "pairs"


def _tips(result: WaveResult) -> Iterator[str]:
    for low, high, ratio in result.disagreements:
        side = "faster" if ratio > 1 else "slower"
        band = f"From {low:.0f} to {high:.0f} Hz"
        yield f"{band} the pairs are {abs(ratio - 1):.0%} {side} than the ridge."
    curve = result.readings
    smooth = curve["observed"].rolling(5, center=True, min_periods=1).median()
    if result.chosen.forward == "2d" and (smooth / smooth.cummin()).max() > 1.08:
        yield "The velocity rises with frequency, as over a softer layer: compare --forward 3d."
    if model := result.model:
        top = f"The top {curve['wavelength'].min() / 3:.2g} m count as one layer"
        if (depth := model.depth_of_investigation) < 30:
            yield f"{top}, and it sees to {depth:.2g} m. Vs30 takes {_deeper(result, 30)}."
        else:
            yield f"{top}; a shorter spacing would part them."


def judge(
    result: WaveResult, shots: Sequence[Shot], has_geometry: bool, options: Options
) -> WaveResult:
    assert isinstance(result.sounding, WaveSounding)
    if not has_geometry:
        words = "The source and the receivers have no places. Give --offset and --spacing."
        if all(len(own.receivers) < 2 for own in result.sounding.records):
            words = "It has one channel, and a velocity takes two."
        return replace(result, faults=(Fault("header", (), words),), advice=(words,))
    of_records, (hits, too_few) = list(_of_the_records(shots)), _of_the_hits(result, shots)
    faults = [fault for fault, grave in of_records if grave]
    tips = [fault.advice for fault, grave in of_records if not grave]
    if usable := is_usable(result.readings):
        faults += [Fault("few-hits", (), hits)] * too_few
        faults += _missing(result, options)
        other = "Compare --forward 3d" if result.chosen.forward == "2d" else "Look at the phases"
        faults += poor_fit(result, options, f"{other}, and check the geometry.")
        tips = [*[hits] * (bool(hits) and not too_few), *tips, *_tips(result)]
    else:
        words = (
            "No surface wave stands out over a useful band. Check the geometry and how the "
            "geophones are planted, and hit harder."
        )
        faults += [Fault("no-signal", (), words)]
        tips += [hits] * (min((shot.good_hits for shot in shots), default=0) == 1)
    verdict = Verdict.UNUSABLE if not usable else Verdict.REMEASURE if faults else Verdict.OK
    return replace(
        result,
        verdict=verdict,
        faults=tuple(faults),
        advice=(*(own.advice for own in faults), *tips),
    )
