"""Surface-wave tests in words: the hits, the pairs, the choices and the site."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lastlook.quality import REASONS
from lastlook.report.summaries.ert import figure
from lastlook.sasw.options import EVERY
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit, WaveSounding
from lastlook.sasw.result import WaveResult


def _waves(result: WaveResult) -> WaveSounding:
    assert isinstance(result.sounding, WaveSounding)
    return result.sounding


def data_line(result: WaveResult) -> str:
    """Give the numbers of hits and channels, and the kind of curve that was inverted."""
    waves = _waves(result)
    count, channels = len(waves.records), len(waves.records[0].receivers)
    kind = ("hit", "hits") if waves.hits else ("spectrum", "spectra")
    source = f"; the curve is of the {result.chosen.curve}" if len(result.readings) else ""
    return f"{count} {kind[count > 1]} on {channels} channel{'s' if channels > 1 else ''}{source}"


def span(first: float, last: float) -> str:
    """Name the points of the dispersion curve between two frequencies, in Hz."""
    return f"points from {figure(first)} to {figure(last)} Hz"


def wavelength_span(first: float, last: float) -> str:
    """Name the points of the dispersion curve between two wavelengths, in metres."""
    return f"points with wavelengths from {figure(first)} to {figure(last)} m"


def point(reading: Mapping[str, Any]) -> str:
    """Give the frequency, wavelength and phase velocity of a point of the dispersion curve."""
    where = f"{figure(reading['frequency'])} Hz and {figure(reading['wavelength'])} m"
    mode = ", higher mode" if reading["mode"] else ""
    return f"Point {reading['row']} at {where}{mode}: {figure(reading['observed'])} m/s"


def site_line(result: WaveResult) -> str:
    """Give the mean Vs, the period, the depth to rock, Vs30 and the ground type."""
    if (site := result.site) is None:
        return ""
    rock = (
        "no rock is seen" if site.depth_to_rock is None else f"rock from {site.depth_to_rock:.2g} m"
    )
    over = f", period over it {site.period_over_rock:.2g} s" if site.period_over_rock else ""
    mean = f"mean Vs {site.mean_vs:.0f} m/s and period {site.period:.3g} s to {site.depth:.3g} m"
    kind = f"ground type {site.ground_type}{' (extrapolated)' if site.extrapolated else ''}"
    return f"{mean}; {rock}{over}; Vs30 {site.vs30:.0f} m/s, {kind}"


def flagged_hits(result: WaveResult) -> dict[str, str]:
    """Return what is wrong with each flagged hit, by the hit's name."""
    if result.traces.empty:
        return {}
    found: dict[str, list[str]] = {}
    flagged = result.traces.explode("reasons").dropna(subset="reasons")
    for (name, reason), traces in flagged.groupby(["file", "reasons"], sort=False):
        numbers = ", ".join(map(str, traces["channel"].unique()))
        where = "" if reason in ("unlike", "trigger") else f" (channel {numbers})"
        found.setdefault(str(name), []).append(REASONS[str(reason)] + where)
    return {name: "; ".join(reasons) for name, reasons in found.items()}


def latest_hit(result: WaveResult) -> str:
    """Say whether the last hit was good, and whether another is needed."""
    name = _waves(result).records[-1].name
    enough = "enough hits" if result.enough_hits else "take another"
    tail = "" if result.enough_hits is None else f"; {enough}"
    return f"{name}: {flagged_hits(result).get(name, 'good')}{tail}"


def choices_line(result: WaveResult) -> str:
    """List the masks, windows, cycles and distances that the user has set."""
    chosen = result.chosen
    choices = [
        f"{verb} {low:g} to {high:g} Hz{'' if pair == EVERY else f' of {pair}'}"
        for verb, by_pair in (("masked", chosen.masks), ("kept", chosen.keeps))
        for pair, bands in by_pair.items()
        for low, high in bands
    ]
    choices += [
        f"window {1e3 * t1:g} to {1e3 * t2:g} ms of {pair}"
        for pair, (t1, t2) in chosen.windows.items()
    ]
    choices += [f"{count:+d} cycles on {pair}" for pair, count in chosen.cycles.items() if count]
    choices += [
        f"{name} {value:g} m" for name in ("offset", "spacing") if (value := getattr(chosen, name))
    ]
    if chosen.fundamental:
        hertz, speed = chosen.fundamental
        choices.append(f"the fundamental passes {speed:g} m/s at {hertz:g} Hz")
    return "; ".join(choices)


def facts(result: WaveResult) -> list[tuple[str, str]]:
    """Return labelled lines on the flagged hits, the choices, the assumptions and the site."""
    chosen = result.chosen
    ratios, densities, depths = (
        " / ".join(f"{value:g}" for value in values)
        for values in (chosen.poissons_ratios, chosen.densities, chosen.boundaries)
    )
    ground = f"Poisson's ratio {ratios}, density {densities} kg/m3"
    ground += f", changing at {depths} m" if depths else ""
    ground += f", damping {chosen.damping:g}" if chosen.forward == "3d" else ""
    hits = [("Hit", f"{name}: {text}") for name, text in flagged_hits(result).items()]
    assumed = "Assumed", ground if result.model else ""
    return [*hits, ("Chosen", choices_line(result)), assumed, ("Site", site_line(result))]


def pair_line(pair: Pair) -> str:
    """Give the band and the time window that are used of a pair."""
    measured = pair.measured
    hertz, (start, end) = measured.frequency[pair.used], pair.window
    if len(hertz) == 0:
        return f"Pair {measured.name}: {pair.remark or 'nothing is left unmasked'}."
    text = f"{figure(hertz[0])} to {figure(hertz[-1])} Hz"
    text += f", window {figure(1e3 * start)} to {figure(1e3 * end)} ms"
    remark = f"; {pair.remark}" if pair.remark else ""
    return f"Pair {measured.name} m: {text}{remark}."


def hit_for(result: WaveResult, pair: Pair | None) -> Hit | None:
    """Return the last hit that has both receivers of the pair, or else the last of all."""
    hits = _waves(result).hits
    offsets = (pair.measured.near, pair.measured.far) if pair else ()
    matching = [hit for hit in hits if all(np.isclose(hit.offsets, x).any() for x in offsets)]
    return (matching or hits)[-1] if hits else None
