"""The report's figures of surface waves. No text from a user's file goes into them."""

import numpy as np
from matplotlib.figure import Figure

from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas
from lastlook.report.html.sounding_figures import BLUE, plain_ticks
from lastlook.report.summaries import sasw as wave_text
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit
from lastlook.sasw.result import WaveResult


def traces(hit: Hit, result: WaveResult) -> Figure:
    figure = canvas(1.6 + min(0.12 * len(hit.traces), 3))
    axes, (time, own) = figure.subplots(), wave_text.shown_traces(hit)
    table = result.traces[result.traces["file"] == hit.name] if len(result.traces) else None
    colours = {} if table is None else dict(zip(table["channel"], table["status"], strict=True))
    for channel, trace in enumerate(own, 1):
        colour = {"bad": RED, "suspect": AMBER}.get(colours.get(channel, ""), "black")
        axes.plot(time, channel - 0.7 * trace, color=colour, linewidth=0.6)
    axes.set(xlabel="Time (ms)", ylabel="Channel", ylim=(len(own) + 0.8, 0.2), xlim=time[[0, -1]])
    axes.set_yticks(range(1, len(own) + 1, 1 + len(own) // 13))
    return figure


def pair(own: Pair) -> Figure:
    figure, measured = canvas(2.3), own.measured
    left, middle, right = figure.subplots(1, 3, width_ratios=(3, 2, 2))
    shown = measured.frequency <= wave_text.highest(own)
    hertz = measured.frequency[shown]
    left.plot(
        hertz, wave_text.wrapped(-np.angle(measured.cross[shown])), ".", color=GREY, markersize=2
    )
    left.plot(
        measured.frequency[own.used],
        wave_text.wrapped(own.phase[own.used]),
        ".",
        color=BLUE,
        markersize=3,
    )
    left.set(
        xlabel="Frequency (Hz)", ylabel="Phase (\u00b0)", yticks=(-180, 0, 180), xlim=(0, hertz[-1])
    )
    middle.plot(hertz, measured.coherence[shown], color="black", linewidth=0.8)
    middle.fill_between(hertz, 0, own.used[shown], step="mid", color=BLUE, alpha=0.15, linewidth=0)
    middle.set(xlabel="Frequency (Hz)", ylabel="Coherence", ylim=(0, 1.03), xlim=(0, hertz[-1]))
    time, frequency = wave_text.gabor_axes(own, 120, 60)
    right.pcolormesh(1e3 * time, frequency, own.gabor(time, frequency) ** 2)
    right.vlines(
        1e3 * np.array(own.window), frequency[0], frequency[-1], color="white", linewidth=1
    )
    right.set(xlabel="Delay (ms)", ylabel="Frequency (Hz)", xlim=1e3 * time[[0, -1]])
    return figure


def composite(result: WaveResult) -> Figure:
    figure, points = canvas(4.0), result.composite
    axes = figure.subplots()
    for ridge in result.ridges[:1]:
        axes.pcolormesh(
            ridge.frequencies, ridge.velocities, ridge.image.T, cmap="Greys", vmin=0, vmax=1.5
        )
    for (method, name), own in points.groupby(["method", "spread"], sort=False):
        style = (
            {"color": RED, "label": "ridge"}
            if method == "ridge"
            else {"label": f"{name} m", "markersize": 3}
        )
        axes.plot(own["frequency"], own["velocity"], ".", **style)
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    if len(points):
        axes.set_xlim(points["frequency"].min() / 1.5, points["frequency"].max() * 1.5)
        axes.set_ylim(points["velocity"].min() / 1.5, points["velocity"].max() * 2.5)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    plain_ticks(axes, "x")
    plain_ticks(axes, "y")
    return figure
