"""The report's figures of surface waves. No text from a user's file goes into them."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from lastlook.methods.registry import curve_of
from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas
from lastlook.report.html.sounding_figures import BLUE, plain_ticks
from lastlook.report.terminal import wave_plots
from lastlook.sasw.pairs import Pair
from lastlook.sasw.records import Hit
from lastlook.sasw.result import WaveResult

_ROLES = {
    "fundamental": ("fundamental", RED, "o"),
    "higher": ("higher mode", BLUE, "^"),
    "slower": ("slower wave", AMBER, "v"),
    "stray": ("stray picks", AMBER, "x"),
    "air": ("sound in air", "black", "_"),
    "unknown": ("mode unknown", "black", "+"),
}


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
    """Plot the dispersion curve of every spacing, over the phase-shift image and its branches."""
    figure, pairs = canvas(4.0), result.composite[result.composite["method"] == "pairs"]
    axes, along = figure.subplots(), partial(wave_plots.along, result)
    for ridge in result.ridges[:1]:
        hertz, speed = np.meshgrid(ridge.frequencies, ridge.velocities)
        cells = along(hertz, speed), speed, ridge.image.T
        axes.pcolormesh(*cells, cmap="Greys", vmin=0, vmax=1.5, shading="gouraud")
    drawn = []
    for name, curve in pairs.groupby("spread", sort=False):
        hertz, speed = curve["frequency"].to_numpy(), curve["velocity"].to_numpy()
        drawn += axes.plot(along(hertz, speed), speed, ".", label=f"{name} m", ms=3)
    for role, (label, colour, marker) in _ROLES.items():
        if found := [b for ridge in result.ridges for b in ridge.branches if b.role == role]:
            hertz, speed = np.hstack([(branch.frequency, branch.velocity) for branch in found])
            drawn += axes.plot(along(hertz, speed), speed, marker, color=colour, label=label, ms=4)
    xlabel, ylabel = curve_of(result).labels
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    if drawn:
        x, y = np.vstack([line.get_xydata() for line in drawn]).T
        axes.set(xlim=(x.min() / 1.5, x.max() * 1.5), ylim=(y.min() / 1.5, y.max() * 2))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    plain_ticks(axes, "x")
    plain_ticks(axes, "y")
    return figure
