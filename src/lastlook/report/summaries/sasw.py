"""Surface waves in words and in character cells: traces, a pair's phase, and the site's figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.quality import REASONS
from lastlook.report.summaries.ert import figure
from lastlook.report.terminal import section as section_text
from lastlook.report.terminal.xy_plot import Axis, Series, plot
from lastlook.sasw.options import EVERY
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit, WaveSounding
from lastlook.sasw.result import WaveResult


def _waves(result: WaveResult) -> WaveSounding:
    assert isinstance(result.sounding, WaveSounding)
    return result.sounding


def data_line(result: WaveResult) -> str:
    own = _waves(result)
    count, channels = len(own.records), len(own.records[0].receivers)
    kind = ("hit", "hits") if own.hits else ("spectrum", "spectra")
    source = f"; the curve is of the {result.chosen.curve}" * bool(len(result.readings))
    return f"{count} {kind[count > 1]} on {channels} channel{'s' * (channels > 1)}{source}"


def span(first: float, last: float) -> str:
    """Name the points of the dispersion curve between two frequencies, in Hz."""
    return f"points from {figure(first)} to {figure(last)} Hz"


def point(reading: Mapping[str, Any]) -> str:
    """Give the frequency, wavelength and phase velocity of a point of the dispersion curve."""
    where = f"{figure(reading['frequency'])} Hz and {figure(reading['wavelength'])} m"
    return f"Point {reading['row']} at {where}: {figure(reading['observed'])} m/s"


def site_line(result: WaveResult) -> str:
    if (own := result.site) is None:
        return ""
    rock = (
        "no rock is seen" if own.depth_to_rock is None else f"rock from {own.depth_to_rock:.2g} m"
    )
    over = f", period over it {own.period_over_rock:.2g} s" if own.period_over_rock else ""
    mean = f"mean Vs {own.mean_vs:.0f} m/s and period {own.period:.3g} s to {own.depth:.3g} m"
    kind = f"ground type {own.ground_type}{' (extrapolated)' * own.extrapolated}"
    return f"{mean}; {rock}{over}; Vs30 {own.vs30:.0f} m/s, {kind}"


def flagged_hits(result: WaveResult) -> dict[str, str]:
    """By the hit's name."""
    if result.traces.empty:
        return {}
    found: dict[str, list[str]] = {}
    flagged = result.traces.explode("reasons").dropna(subset="reasons")
    for (name, reason), own in flagged.groupby(["file", "reasons"], sort=False):
        numbers = ", ".join(map(str, own["channel"].unique()))
        where = "" if reason in ("unlike", "trigger") else f" (channel {numbers})"
        found.setdefault(str(name), []).append(REASONS[str(reason)] + where)
    return {name: "; ".join(words) for name, words in found.items()}


def latest_hit(result: WaveResult) -> str:
    name = _waves(result).records[-1].name
    enough = "enough hits" if result.enough_hits else "take another"
    tail = "" if result.enough_hits is None else f"; {enough}"
    return f"{name}: {flagged_hits(result).get(name, 'good')}{tail}"


def choices_line(result: WaveResult) -> str:
    own = result.chosen
    words = [
        f"{verb} {low:g} to {high:g} Hz{f' of {pair}' * (pair != EVERY)}"
        for verb, each in (("masked", own.masks), ("kept", own.keeps))
        for pair, bands in each.items()
        for low, high in bands
    ]
    words += [
        f"window {1e3 * t1:g} to {1e3 * t2:g} ms of {pair}"
        for pair, (t1, t2) in own.windows.items()
    ]
    words += [f"{count:+d} cycles on {pair}" for pair, count in own.cycles.items() if count]
    words += [
        f"{name} {value:g} m" for name in ("offset", "spacing") if (value := getattr(own, name))
    ]
    return "; ".join(words)


def facts(result: WaveResult) -> list[tuple[str, str]]:
    own = result.chosen
    ground = f"Poisson's ratio {own.poissons_ratio:g}, density {own.density:g} kg/m3"
    ground += f", damping {own.damping:g}" * (own.forward == "3d")
    hits = [("Hit", f"{name}: {words}") for name, words in flagged_hits(result).items()]
    return [
        *hits,
        ("Chosen", choices_line(result)),
        ("Assumed", ground * bool(result.model)),
        ("Site", site_line(result)),
    ]


def pair_line(pair: Pair) -> str:
    own = pair.measured
    hertz, (start, end) = own.frequency[pair.used], pair.window
    if len(hertz) == 0:
        return f"Pair {own.name}: {pair.remark or 'nothing is left unmasked'}."
    words = f"{figure(hertz[0])} to {figure(hertz[-1])} Hz"
    words += f", window {figure(1e3 * start)} to {figure(1e3 * end)} ms"
    return f"Pair {own.name} m: {words}{'; ' * bool(pair.remark)}{pair.remark}."


def highest(pair: Pair) -> float:
    """The frequency up to which a pair is worth showing."""
    frequency = pair.measured.frequency
    return float(
        min(1.4 * frequency[pair.used].max(), frequency[-1])
        if pair.used.any()
        else frequency[-1] / 2
    )


def wrapped(phase: FloatArray) -> FloatArray:
    return np.asarray(np.degrees(np.angle(np.exp(1j * phase))))


def hit_for(result: WaveResult, pair: Pair | None) -> Hit | None:
    """The last that has this pair's receivers."""
    hits = _waves(result).hits
    near = pair.measured.near if pair else np.nan
    own = [
        hit
        for hit in hits
        if np.isclose(hit.offsets, near).any()
        and pair
        and np.isclose(hit.offsets, pair.measured.far).any()
    ]
    return (own or hits)[-1] if hits else None


def shown_traces(hit: Hit) -> tuple[FloatArray, FloatArray]:
    """Milliseconds, and each trace scaled to 1, for as long as the blow lasts."""
    traces = np.nan_to_num(np.clip(hit.traces, -1e30, 1e30))
    traces = traces - np.median(traces, axis=1, keepdims=True)
    traces /= np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
    first = int(np.clip(-hit.delay / hit.interval, 0, traces.shape[1] - 32))
    last = first + int(2.2 * max(np.quantile(np.abs(traces[:, first:]).argmax(axis=1), 0.9), 16))
    time = 1e3 * (hit.delay + hit.interval * np.arange(traces.shape[1]))
    return time[first:last], traces[:, first:last]


def traces(hit: Hit, width: int, height: int) -> list[Text]:
    """As many channels as there is room for, against their numbers."""
    time, own = shown_traces(hit)
    rows = np.unique(np.linspace(0, len(own) - 1, max(height // 2, 2)).round().astype(int))
    reach = 0.5 * max(len(own) - 1, 1) / max(len(rows) - 1, 1)
    series = [Series(time, row + 1 - reach * own[row]) for row in rows]
    return plot(series, width, height, Axis("ms"), Axis(downwards=True))


def phase(pair: Pair, width: int, height: int, used: str) -> list[Text]:
    """Wrapped, over the coherence. ``used`` is the style of what is not masked."""
    own = pair.measured
    shown, axis = own.frequency <= highest(pair), Axis("Hz")
    hertz, kept = own.frequency[shown], pair.used[shown]
    series = [
        Series(hertz, wrapped(-np.angle(own.cross[shown])), "dim", "\u00b7"),
        Series(hertz[kept], wrapped(pair.phase[shown][kept]), used, "\u2022"),
    ]
    rows = height // 3 if np.isfinite(own.coherence).any() else 0
    lines = plot(series, width, height - rows + bool(rows), axis, Axis())
    if rows < 2:
        return lines[:height]
    ends = Series(hertz[[0, 0]], np.array([0.0, 1.0]), "", " ")
    return lines[:-1] + plot([ends, Series(hertz, own.coherence[shown])], width, rows, axis, Axis())


def gabor_axes(pair: Pair, columns: int, rows: int) -> tuple[FloatArray, FloatArray]:
    end = min(2.5 * pair.window[1], pair.time[-1])
    return np.linspace(-0.2 * end, end, columns), (np.arange(rows) + 1) * highest(pair) / rows


def gabor(pair: Pair, width: int, height: int, coloured: bool) -> list[Text]:
    margin, rows = section_text.MARGIN, 2 * max(height - 2, 1)
    time, hertz = gabor_axes(pair, max(width - margin - 3, 10), rows)
    size = pair.gabor(time, hertz)[::-1]
    body = section_text.draw(section_text.Raster(size**2, np.ones_like(size)), coloured)
    inside = (time >= pair.window[0]) & (time <= pair.window[1])
    axis = section_text.distance_axis(1e3 * time[0], 1e3 * time[-1], len(time)) + "s"
    return [
        Text("window".rjust(margin - 1) + " " + "".join(np.where(inside, "\u2501", " "))),
        *(
            Text((f"{hertz[::-1][2 * i]:.0f} Hz " * (i % 3 == 0)).rjust(margin)) + own
            for i, own in enumerate(body)
        ),
        Text(" " * margin + axis),
    ]
