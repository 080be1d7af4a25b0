"""The report's figures of soundings. No text from a user's file goes into them."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lastlook.layered.line import SoundingLine
from lastlook.layered.model import UNRESOLVED, LayeredModel
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of
from lastlook.quality import Status
from lastlook.report.colours import log_range
from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas, resistivity_bar
from lastlook.report.summaries import soundings as text
from lastlook.report.summaries.ert import figure as short_number
from lastlook.report.terminal import sounding_plots

BLUE = "#1f5fa8"
_MODEL_LABELS = {"resistivity": "Resistivity (\u03a9m)", "vs": "Vs (m/s)"}
_MARKS = {Status.GOOD: ("black", "o"), Status.SUSPECT: (AMBER, "o"), Status.BAD: (RED, "X")}


def plain_ticks(axes: Axes, which: str) -> None:
    """Label the logarithmic ``x`` or ``y`` axis with round numbers instead of powers of ten."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    decades = np.ptp(np.log10(axis.get_view_interval()))
    axis.set_major_locator(
        LogLocator(subs=(1,) if decades > 2 else (1, 2, 5) if decades > 0.7 else range(1, 10))
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
    axis.set_minor_formatter(NullFormatter())


def _curve(axes: Axes, result: SoundingResult, decay: bool) -> None:
    table, x, curve = result.readings, text.abscissa(result)[0], curve_of(result)
    observed, predicted, y, ends = sounding_plots.curve_values(result, decay, curve.margins[1])
    axes.set(xscale="log", yscale="log", xlabel=curve.labels[0])
    axes.set_ylim(ends[0] / 1.1, ends[1] * 1.1)
    shown = x[x > 0] if (x > 0).any() else np.ones(1)
    axes.set_xlim(shown.min() / 1.3, shown.max() * 1.3)
    for rows in text.branches(result):
        for sign, style in ((1, "-"), (-1, "--")):
            part = np.where(sign * predicted[rows] > 0, sign * predicted[rows], np.nan)
            axes.plot(x[rows], part, style, color=BLUE, linewidth=1.2)
        if decay:
            axes.plot(x[rows], table["noise"].to_numpy(float)[rows], ":", color=GREY)
    for status, (colour, marker) in _MARKS.items():
        marked, size = (table["status"] == status).to_numpy(), 30 if marker == "X" else 14
        faces = np.where(observed[marked] < 0, "white", colour).tolist() or None
        axes.scatter(x[marked], y[marked], size, faces, marker=marker, ec=colour, lw=0.7, zorder=3)
    axes.set_ylabel("dB/dt (V/Am\u00b2)" if decay else curve.labels[1])
    if not decay:
        plain_ticks(axes, "y")
    plain_ticks(axes, "x")


def _model(axes: Axes, model: LayeredModel) -> None:
    bottom = sounding_plots.shown_depth(model)
    staircase = partial(sounding_plots.staircase, bottom=bottom)
    (low, depth), (high, _) = (staircase(b, model.depth) for b in sounding_plots.bounds_of(model))
    axes.fill_betweenx(depth, low, high, color=BLUE, alpha=0.18, linewidth=0)
    values, thickness = model.smooth
    axes.plot(*staircase(values, np.cumsum(thickness)), color=GREY, linewidth=0.8)
    axes.plot(*staircase(model.values, model.depth), color=BLUE, linewidth=2)
    if model.chargeability is not None:
        layer, edges = model.chargeability.argmax(), [0, *model.depth, np.inf]
        top, base = np.minimum(edges[layer : layer + 2], bottom)
        label = f"Chargeable, m {model.chargeability[layer]:.2f}"
        axes.axhspan(top, base, color=AMBER, alpha=0.2, linewidth=0, label=label)
        axes.legend(fontsize=8, frameon=False)
    if model.scheme != "occam" and model.quantity != "vs":
        middle, factors = np.sqrt(model.values[1:] * model.values[:-1]), model.depth_factors
        factors = np.where(factors < UNRESOLVED, factors, np.nan)
        axes.vlines(middle, model.depth / factors, model.depth * factors, color=BLUE, linewidth=0.8)
    axes.set(
        xscale="log", ylim=(bottom, 0), xlabel=_MODEL_LABELS[model.quantity], ylabel="Depth (m)"
    )
    axes.set_xlim(low.min() / 1.4, high.max() * 1.4)
    plain_ticks(axes, "x")


def sounding(result: SoundingResult) -> Figure:
    """Plot a sounding's curves beside its model."""
    figure, decays = canvas(3.4), [True, False] if curve_of(result).is_decay else [False]
    panels = figure.subplots(1, len(decays) + bool(result.model), squeeze=False)[0]
    for axes, decay in zip(panels, decays, strict=False):
        _curve(axes, result, decay)
    if result.model:
        _model(panels[-1], result.model)
    return figure


def appraisal(result: SoundingResult, model: LayeredModel) -> Figure:
    """Plot the Jacobian and the resolution matrix of the model's free parameters."""
    figure, count = canvas(3.0), len(model.values)
    letter = "V" if model.quantity == "vs" else "\u03c1"
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    names = np.array(
        [*(f"{letter}{i + 1}" for i in range(count)), *(f"h{i + 1}" for i in range(count - 1))]
    )
    free = np.flatnonzero(model.factors > 1)
    used = (result.readings["status"] != Status.BAD).to_numpy()
    jacobian = np.where(used[:, None], model.jacobian, np.nan)[:, free].T
    most = np.nanmax(np.abs(jacobian))
    extent = 0.5, len(used) + 0.5, len(free) - 0.5, -0.5
    image = left.imshow(jacobian, "RdBu_r", aspect="auto", vmin=-most, vmax=most, extent=extent)
    figure.colorbar(image, ax=left, pad=0.01)
    figure.colorbar(
        right.imshow(model.resolution[np.ix_(free, free)], "RdBu_r", vmin=-1, vmax=1), ax=right
    )
    ticks = np.arange(0, len(free), 1 + len(free) // 12)
    for axes in (left, right):
        axes.set_yticks(ticks, names[free][ticks])
    right.set_xticks(ticks, names[free][ticks], fontsize=8)
    left.set(xlabel="Reading", title="Jacobian")
    right.set_title("Resolution")
    return figure


def line_of_soundings(line: SoundingLine) -> Figure:
    """Plot chosen readings along a line of soundings, above their models."""
    figure = canvas(6.0)
    upper, lower = figure.subplots(2, sharex=True)
    chosen, readings = line.gates()
    for name, profile in zip(sounding_plots.gate_names(line, chosen), readings, strict=True):
        upper.plot(line.distance, profile, ".-", label=name)
    is_decay = curve_of(line.results[0]).is_decay
    upper.set_ylabel("dB/dt (V/Am\u00b2)" if is_decay else "Apparent resistivity (\u03a9m)")
    if np.isfinite(readings).any():
        upper.set_yscale("log")
        if not is_decay:
            plain_ticks(upper, "y")
    if not line.in_metres:
        lower.xaxis.set_major_locator(MaxNLocator(integer=True))
    upper.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    depth, values = line.section(200)
    norm = LogNorm(*log_range(values.ravel()))
    lower.pcolormesh(line.edges, depth, values, norm=norm)
    colours = ["black" if result.verdict == "ok" else RED for result in line.results]
    lower.scatter(
        line.distance, 0 * line.distance, 24, colours, marker="v", clip_on=False, zorder=3
    )
    label = "Distance (m)" if line.in_metres else "Sounding, in the order listed"
    lower.set(ylim=(depth[-1], 0), ylabel="Depth (m)", xlabel=label)
    resistivity_bar(lower, norm, "Resistivity (\u03a9m)")
    return figure
