"""The report's figures of surface waves. No text from a user's file goes into them."""

import numpy as np
from matplotlib.figure import Figure

from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas
from lastlook.report.html.sounding_figures import BLUE, plain_ticks
from lastlook.report.terminal import wave_plots
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit
from lastlook.sasw.result import WaveResult


def traces(hit: Hit, result: WaveResult) -> Figure:
    """Plot the traces of a hit, coloured by their status."""
    figure = canvas(1.6 + min(0.12 * len(hit.traces), 3))
    axes, (time, scaled) = figure.subplots(), wave_plots.shown_traces(hit)
    table = result.traces[result.traces["file"] == hit.name] if len(result.traces) else None
    colours = {} if table is None else dict(zip(table["channel"], table["status"], strict=True))
    for channel, trace in enumerate(scaled, 1):
        colour = {"bad": RED, "suspect": AMBER}.get(colours.get(channel, ""), "black")
        axes.plot(time, channel - 0.7 * trace, color=colour, linewidth=0.6)
    axes.set(
        xlabel="Time (ms)", ylabel="Channel", ylim=(len(scaled) + 0.8, 0.2), xlim=time[[0, -1]]
    )
    axes.set_yticks(range(1, len(scaled) + 1, 1 + len(scaled) // 13))
    return figure


def pair_spectra(pair: Pair) -> Figure:
    """Plot the phase, the coherence and the Gabor spectrum of a pair of receivers."""
    figure, measured = canvas(2.3), pair.measured
    left, middle, right = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    shown = measured.frequency <= wave_plots.highest(pair)
    hertz = measured.frequency[shown]
    left.plot(hertz, wave_plots.wrapped(-np.angle(measured.cross[shown])), ".", color=GREY, ms=2)
    used_phase = wave_plots.wrapped(pair.phase[pair.used])
    left.plot(measured.frequency[pair.used], used_phase, ".", color=BLUE, ms=3)
    left.set(
        xlabel="Frequency (Hz)", ylabel="Phase (\u00b0)", yticks=(-180, 0, 180), xlim=(0, hertz[-1])
    )
    middle.plot(hertz, measured.coherence[shown], color="black", linewidth=0.8)
    middle.fill_between(hertz, 0, pair.used[shown], step="mid", color=BLUE, alpha=0.15, linewidth=0)
    middle.set(xlabel="Frequency (Hz)", ylabel="Coherence", ylim=(0, 1.03), xlim=(0, hertz[-1]))
    time, frequency = wave_plots.gabor_axes(pair, 120, 60)
    right.pcolormesh(1e3 * time, frequency, pair.gabor(time, frequency) ** 2)
    right.vlines(
        1e3 * np.array(pair.window), frequency[0], frequency[-1], color="white", linewidth=1
    )
    right.set(xlabel="Delay (ms)", ylabel="Frequency (Hz)", xlim=1e3 * time[[0, -1]])
    return figure


def composite(result: WaveResult) -> Figure:
    """Plot the dispersion curve of every spacing, over the phase-shift image if there is one."""
    figure, points = canvas(4.0), result.composite
    axes = figure.subplots()
    for ridge in result.ridges[:1]:
        axes.pcolormesh(
            ridge.frequencies, ridge.velocities, ridge.image.T, cmap="Greys", vmin=0, vmax=1.5
        )
    for (method, name), curve in points.groupby(["method", "spread"], sort=False):
        is_ridge = method == "ridge"
        style = {"color": RED, "label": "ridge"} if is_ridge else {"label": f"{name} m", "ms": 3}
        axes.plot(curve["frequency"], curve["velocity"], ".", **style)
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    if len(points):
        axes.set_xlim(points["frequency"].min() / 1.5, points["frequency"].max() * 1.5)
        axes.set_ylim(points["velocity"].min() / 1.5, points["velocity"].max() * 2.5)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    plain_ticks(axes, "x")
    plain_ticks(axes, "y")
    return figure
