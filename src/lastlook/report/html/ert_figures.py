"""The report's figures. No text from a user's file goes into them."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from lastlook.array_types import FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.ip.result import IpSection
from lastlook.ert.pseudosection import picture_points
from lastlook.ert.result import CheckResult
from lastlook.ert.thresholds import CONTACT_SUSPECT, PAIR_BAD
from lastlook.quality import Status
from lastlook.report.colours import RARE, WATER, log_range, section_range
from lastlook.report.summaries.ert import figure as short_number

WIDTH = 10.0
RED, AMBER, GREY = "#d7191c", "#e68a00", "#8a949e"
MOST_POINTS = 50_000
_MARKS = {Status.SUSPECT: (AMBER, "o", 0.3, 0.13), Status.BAD: (RED, "X", 1.6, 0.35)}
"""Each flag's colour and marker, and its size beside a reading's square if rare, and if common."""


def canvas(height: float) -> Figure:
    """Return an empty figure as wide as the page, and ``height`` inches high."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def resistivity_bar(axes: Axes | list[Axes], norm: LogNorm, label: str) -> None:
    """Add a logarithmic colour bar with round labels, beside one panel or several."""
    bar = (axes[0] if isinstance(axes, list) else axes).figure.colorbar(
        ScalarMappable(norm, "viridis"), ax=axes, label=label, pad=0.01, extend="both"
    )
    decades = np.log10((norm.vmax or 10) / (norm.vmin or 1))
    steps = (1,) if decades > 3 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 4, 5, 7)
    bar.locator = LogLocator(subs=steps)
    bar.formatter = FuncFormatter(lambda value, _: short_number(value))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def mark_electrodes(axes: Axes, result: CheckResult, heights: FloatArray | float) -> None:
    """Mark the electrodes, in red where they have a fault, and number them along the top."""
    layout = result.survey.layout
    faulty = (result.electrodes.loc[layout.order, "fault"] != "").to_numpy()
    y, sizes = np.broadcast_to(heights, faulty.shape), np.where(faulty, 60, 10)
    colours = np.where(faulty, RED, "black").tolist()
    axes.scatter(layout.chainage, y, sizes, colours, marker="v", lw=0, clip_on=False, zorder=4)
    every = int(np.ceil(len(layout.order) / 24))
    top = axes.secondary_xaxis("top")
    top.set_xticks(layout.chainage[::every], map(str, layout.order[::every]), fontsize=8)
    top.set_xlabel("Electrode", fontsize=9)
    axes.set_xlim(layout.chainage[0] - layout.spacing / 2, layout.chainage[-1] + layout.spacing / 2)
    axes.set_xlabel("Distance (m)")


def readings_plot(
    result: CheckResult,
    values: FloatArray,
    norm: Normalize,
    colours: str,
    status: NDArray[np.object_] | None = None,
) -> Axes:
    """Plot the readings and their flags as a pseudosection, or by electrode off a line.

    ``status`` replaces that of the resistances.
    """
    axes = canvas(3.9).subplots()
    x, y = picture_points(result.survey)
    if result.survey.layout.kind == "line":
        mark_electrodes(axes, result, 0)
        axes.set_ylim(1.07 * float(np.nanmax(y, initial=result.survey.layout.spacing / 4)), 0)
        axes.set_ylabel("Pseudo-depth (m)")
    else:
        axes.set(xlabel="Electrode A", ylabel="Separation (m)")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.invert_yaxis()
    size = (
        float(np.clip(600 / np.sqrt(len(result.electrodes)) / 2.2, 5, 60)) if len(x) < 4000 else 6
    )
    standing = ~result.readings["superseded"].to_numpy(bool)
    status = result.readings["status"].to_numpy() if status is None else status
    # Bad readings are drawn first, so that a sound reciprocal gives their place its colour.
    rows = np.flatnonzero(standing)[np.argsort(status[standing] != Status.BAD, kind="stable")]
    x, y, values, status = x[rows], y[rows], values[rows], status[rows]
    every = slice(None, None, 1 + len(x) // MOST_POINTS)
    axes.scatter(
        x[every], y[every], size, values[every], marker="s", cmap=colours, norm=norm, linewidths=0
    )
    for flag, (colour, marker, bold, slight) in _MARKS.items():
        at = np.flatnonzero(status == flag)[:MOST_POINTS]
        share, width = (bold, 0.4) if len(at) <= RARE * len(x) else (slight, 0)
        axes.scatter(
            x[at], y[at], share * size, colour, marker=marker, label=flag.value, ec="w", lw=width
        )
    key = axes.legend(loc="upper right", bbox_to_anchor=(1, -0.07), ncols=2, frameon=False)
    for handle in key.legend_handles:
        cast(PathCollection, handle).set_sizes([30])
    return axes


def figure_of(axes: Axes) -> Figure:
    """Return the figure that holds these axes."""
    assert isinstance(axes.figure, Figure)
    return axes.figure


def pseudosection(result: CheckResult) -> Figure:
    """Plot the apparent resistivities."""
    values = result.survey.apparent_resistivity
    norm = LogNorm(*log_range(np.where(result.readings["status"] == Status.BAD, np.nan, values)))
    axes = readings_plot(result, np.where(values > 0, values, np.nan), norm, "viridis")
    resistivity_bar(axes, norm, "Apparent resistivity (\u03a9m)")
    return figure_of(axes)


def residuals(result: CheckResult) -> Figure:
    """Plot by how many per cent each reading differs from the model."""
    with np.errstate(divide="ignore", invalid="ignore"):
        percent = 100 * (result.survey.resistance / result.readings["predicted"].to_numpy() - 1)
    limit = float(np.ceil(400 * result.readings["error"].median()))
    norm = Normalize(-limit, limit)
    axes = readings_plot(result, percent, norm, "PuOr_r")
    axes.set_facecolor("#e4e7ea")
    label = "Observed over model (%)"
    axes.figure.colorbar(
        ScalarMappable(norm, "PuOr_r"), ax=axes, label=label, pad=0.01, extend="both"
    )
    return figure_of(axes)


def faded(scale: ScalarMappable, values: FloatArray, opacity: FloatArray) -> FloatArray:
    """Return the colour of each cell, which fades to white with its opacity."""
    colours: FloatArray = scale.to_rgba(values)
    colours[..., :3] = 1 - opacity[..., None] * (1 - colours[..., :3])
    return colours


def draped(
    inversion: Inversion | IpSection, values: FloatArray, norm: Normalize, palette: str
) -> tuple[Figure, Axes, ScalarMappable]:
    """Plot values on an inversion's cells under the topography, faded where sensitivity is low."""
    opacity = inversion.opacity
    z = inversion.surface[:, None] - inversion.depth
    top = max(z.max(), inversion.water.level if inversion.water else -np.inf)
    bottom = z[1:, 1:][opacity > 0].min() if opacity.any() else z.min()
    relief, length = float(top - bottom), float(np.ptp(inversion.x))
    figure = canvas(float(np.clip(1.3 + 8 * relief / length, 2.9, 6)))
    axes, scale = figure.subplots(), ScalarMappable(norm, palette)
    colours = faded(scale, values, opacity)
    axes.pcolormesh(np.broadcast_to(inversion.x[:, None], z.shape), z, colours)
    if inversion.water:
        x, bed, level = inversion.x, inversion.surface, inversion.water.level
        wet = (bed < level).tolist()
        axes.fill_between(x, bed, level, wet, interpolate=True, color=WATER, label="water")
        axes.legend(loc="upper right", bbox_to_anchor=(1, -0.07), frameon=False)
    axes.plot(inversion.x, inversion.surface, color="black", linewidth=0.7)
    axes.set(xlabel="Distance (m)", ylabel="Height (m)", ylim=(bottom, top + 0.06 * relief))
    return figure, axes, scale


def section(result: CheckResult, inversion: Inversion) -> Figure:
    """Plot the inverted section with its electrodes."""
    norm = LogNorm(*section_range(inversion))
    figure, axes, _ = draped(inversion, inversion.resistivity, norm, "viridis")
    heights = result.survey.positions[result.survey.layout.order, 2]
    mark_electrodes(axes, result, heights + 0.015 * np.ptp(axes.get_ylim()))
    resistivity_bar(axes, norm, "Resistivity (\u03a9m)")
    return figure


def pair_errors(result: CheckResult) -> Figure:
    """Plot the differences of reciprocal and repeated pairs against resistance."""
    figure = canvas(3.2)
    against, histogram = figure.subplots(1, 2, width_ratios=[2, 1], sharey=True)
    pairs, model = result.pairs.iloc[:MOST_POINTS], result.error_model
    percent = np.maximum(100 * pairs["error"].to_numpy(), 1e-3)
    for reciprocal, label, marker in ((True, "reciprocals", "o"), (False, "repeats", "^")):
        if (rows := (pairs["reciprocal"] == reciprocal).to_numpy()).any():
            colours = np.where(percent[rows] > 100 * PAIR_BAD, RED, "#2c728e").tolist()
            x, y = pairs["resistance"][rows], percent[rows]
            against.scatter(x, y, 10, colours, marker=marker, lw=0, label=label)
    if model.source in ("reciprocals", "repeats"):
        size = np.geomspace(pairs["resistance"].min(), pairs["resistance"].max())
        expected = 100 * np.sqrt(2) * (model.relative + model.absolute / size)
        against.plot(size, expected, color="black", label="error model")
    against.set(xscale="log", yscale="log", xlabel="Resistance (\u03a9)", ylabel="Difference (%)")
    against.legend(fontsize=8)
    histogram.hist(
        percent, np.geomspace(1e-3, 200, 40).tolist(), color=GREY, orientation="horizontal"
    )
    histogram.set(xlabel="Pairs", ylim=(min(0.01, percent.min()) / 1.5, 250))
    for axes in (against, histogram):
        axes.axhline(100 * PAIR_BAD, color=RED, linewidth=0.8, linestyle="--")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
    return figure


def electrode_health(result: CheckResult) -> Figure:
    """Plot each electrode's share of flagged readings, and its contact resistance if known."""
    health = result.electrodes
    has_contacts = bool(health["contact_resistance"].notna().any())
    figure = canvas(4.0 if has_contacts else 2.4)
    panels = figure.subplots(1 + has_contacts, sharex=True, squeeze=False)[:, 0]
    bad, suspect = (
        100 * health[name] / health["readings"].clip(lower=1) for name in ("bad", "suspect")
    )
    panels[0].bar(health.index, bad, color=RED, label="bad")
    panels[0].bar(health.index, suspect, bottom=bad, color=AMBER, hatch="//", label="suspect")
    panels[0].set(ylabel="Its readings (%)", ylim=(0, max(20.0, 1.05 * (bad + suspect).max())))
    panels[0].legend(fontsize=8)
    if has_contacts:
        contact = health["contact_resistance"]
        colours = np.where(contact > CONTACT_SUSPECT, RED, GREY).tolist()
        panels[1].bar(health.index, contact / 1e3, color=colours)
        panels[1].set_ylabel("Contact (k\u03a9)")
    panels[-1].set(xlabel="Electrode", xlim=(0.3, len(health) + 0.7))
    panels[-1].xaxis.set_major_locator(MaxNLocator(24, integer=True))
    return figure
