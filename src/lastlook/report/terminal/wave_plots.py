"""Traces, and the phase and Gabor spectrum of a pair, drawn in character cells."""

import numpy as np
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.report.terminal import section
from lastlook.report.terminal.xy_plot import Axis, Series, plot
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit
from lastlook.sasw.result import WaveResult

ROLE_MARKS = {"fundamental": "\u2022", "higher": "h", "slower": "s", "stray": "x", "air": "a"}


def along(result: WaveResult, frequency: FloatArray, velocity: FloatArray) -> FloatArray:
    """Return the frequencies in Hz, or the wavelengths in metres if that axis was chosen."""
    return velocity / frequency if result.chosen.against == "wavelength" else frequency


def branches(result: WaveResult, width: int, height: int) -> list[Text]:
    """Draw the branches of the phase-shift images, marked by their roles. There may be none."""
    series = [
        Series(along(result, b.frequency, b.velocity), b.velocity, "", ROLE_MARKS.get(b.role, "?"))
        for ridge in result.ridges
        for b in reversed(ridge.branches)
    ]
    x = Axis("wavelength, m" if result.chosen.against == "wavelength" else "Hz", log=True)
    return plot(series, width, height, x, Axis(log=True, least_span=0.3)) if series else []


def highest(pair: Pair) -> float:
    """Return the highest frequency to show for a pair, in Hz."""
    frequency = pair.measured.frequency
    return float(
        min(1.4 * frequency[pair.used].max(), frequency[-1])
        if pair.used.any()
        else frequency[-1] / 2
    )


def wrapped(phase: FloatArray) -> FloatArray:
    """Convert a phase in radians to degrees from -180 to 180."""
    return np.asarray(np.degrees(np.angle(np.exp(1j * phase))))


def shown_traces(hit: Hit) -> tuple[FloatArray, FloatArray]:
    """Return the times in ms around the arrivals, and each trace scaled to a peak of 1."""
    traces = np.nan_to_num(np.clip(hit.traces, -1e30, 1e30))
    traces = traces - np.median(traces, axis=1, keepdims=True)
    traces /= np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
    first = int(np.clip(-hit.delay / hit.interval, 0, traces.shape[1] - 32))
    last = first + int(2.2 * max(np.quantile(np.abs(traces[:, first:]).argmax(axis=1), 0.9), 16))
    time = 1e3 * (hit.delay + hit.interval * np.arange(traces.shape[1]))
    return time[first:last], traces[:, first:last]


def traces(hit: Hit, width: int, height: int) -> list[Text]:
    """Draw as many traces of a hit as fit, against their channel numbers."""
    time, scaled = shown_traces(hit)
    rows = np.unique(np.linspace(0, len(scaled) - 1, max(height // 2, 2)).round().astype(int))
    reach = 0.5 * max(len(scaled) - 1, 1) / max(len(rows) - 1, 1)
    series = [Series(time, row + 1 - reach * scaled[row]) for row in rows]
    return plot(series, width, height, Axis("ms"), Axis(downwards=True))


def phase(pair: Pair, width: int, height: int, used: str) -> list[Text]:
    """Draw the wrapped phase above the coherence. ``used`` is the style of the unmasked part."""
    measured = pair.measured
    shown, axis = measured.frequency <= highest(pair), Axis("Hz")
    hertz, kept = measured.frequency[shown], pair.used[shown]
    series = [
        Series(hertz, wrapped(-np.angle(measured.cross[shown])), "dim", "\u00b7"),
        Series(hertz[kept], wrapped(pair.phase[shown][kept]), used, "\u2022"),
    ]
    rows = height // 3 if np.isfinite(measured.coherence).any() else 0
    lines = plot(series, width, height - rows + bool(rows), axis, Axis())
    if rows < 2:
        return lines[:height]
    ends = Series(hertz[[0, 0]], np.array([0.0, 1.0]), "", " ")
    return lines[:-1] + plot(
        [ends, Series(hertz, measured.coherence[shown])], width, rows, axis, Axis()
    )


def gabor_axes(pair: Pair, columns: int, rows: int) -> tuple[FloatArray, FloatArray]:
    """Return the delays in s and the frequencies in Hz at which to draw a Gabor spectrum."""
    end = min(2.5 * pair.window[1], pair.time[-1])
    return np.linspace(-0.2 * end, end, columns), (np.arange(rows) + 1) * highest(pair) / rows


def gabor(pair: Pair, width: int, height: int, coloured: bool) -> list[Text]:
    """Draw the Gabor spectrum of a pair, with its time window marked above it."""
    margin, rows = section.MARGIN, 2 * max(height - 2, 1)
    time, hertz = gabor_axes(pair, max(width - margin - 3, 10), rows)
    size = pair.gabor(time, hertz)[::-1]
    body = section.draw(section.Raster(size**2, np.ones_like(size)), coloured)
    inside = (time >= pair.window[0]) & (time <= pair.window[1])
    axis = section.distance_axis(1e3 * time[0], 1e3 * time[-1], len(time)) + "s"
    labels = ["" if row % 3 else f"{value:.0f} Hz " for row, value in enumerate(hertz[::-2])]
    return [
        Text("window".rjust(margin - 1) + " " + "".join(np.where(inside, "\u2501", " "))),
        *section.labelled(body, labels),
        Text(" " * margin + axis),
    ]
