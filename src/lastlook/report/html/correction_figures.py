"""The report's figures of surveyed positions. No text from a user's file goes into them."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from lastlook.ert.flags.per_reading import unstable_factors
from lastlook.ert.position_correction import Correction, tape_of
from lastlook.ert.pseudosection import plot_points
from lastlook.gps.tape import distance_along
from lastlook.report.colours import log_range
from lastlook.report.html.ert_figures import AMBER, GREY, MOST_POINTS, RED, canvas, resistivity_bar

BLUE = "#2c728e"


def plan_and_profile(correction: Correction) -> Figure:
    """Plot the electrodes in plan, and their heights along the line."""
    placement, order = correction.placement, tape_of(correction.nominal).order
    line, surveyed = placement.mapped[order - 1], placement.surveyed[order - 1]
    figure = canvas(3.6)
    plan, profile = figure.subplots(1, 2)
    east, north = (line[:, :2] - line[0, :2]).T
    along = correction.points[order[0] - 1, 0] + distance_along(line[:, :2])
    if not surveyed.any():
        plan.plot(*(placement.fixes[:, :2] - line[0, :2]).T, "+", color=GREY, label="fixes")
    others = "by the tape" if not surveyed.any() else "interpolated"
    for axes, x, y in ((plan, east, north), (profile, along, line[:, 2])):
        axes.plot(x, y, color=BLUE, linewidth=0.8)
        for rows, colour, label in ((surveyed, BLUE, "surveyed"), (~surveyed, AMBER, others)):
            if rows.any():
                axes.plot(x[rows], y[rows], "o", color=colour, markersize=3.5, label=label)
        for end in (0, -1):
            axes.annotate(str(order[end]), (x[end], y[end]), (4, 5), textcoords="offset points")
    plan.set(xlabel="East (m)", ylabel="North (m)")
    plan.set_aspect("equal", "datalim")
    plan.legend(fontsize=8)
    profile.set(xlabel="Distance (m)", ylabel="Height (m)")
    profile.ticklabel_format(useOffset=False)
    profile.margins(y=0.15)
    return figure


def by_reading(correction: Correction) -> Figure:
    """Plot the change of each reading against its number. Very large changes get a log axis."""
    figure, table = canvas(2.6), correction.readings
    axes, unstable = figure.subplots(), unstable_factors(correction.survey)[0]
    row, change = table["row"].to_numpy(), table["change_percent"].to_numpy()
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(row[~unstable], change[~unstable], ".", color=BLUE, markersize=3)
    axes.plot(row[unstable], change[unstable], "x", color=RED, markersize=5)
    if (np.abs(change) > 100).any():
        axes.set_yscale("symlog", linthresh=10)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Reading", ylabel="Change (%)")
    return figure


def before_and_after(correction: Correction) -> Figure:
    """Plot the pseudosection before and after the correction, and a histogram of the change."""
    table = correction.readings.iloc[:: 1 + len(correction.readings) // MOST_POINTS]
    x, depth = (values[table.index] for values in plot_points(correction.nominal))
    on_line = bool(np.isfinite(x).any())
    figure = canvas(6.6 if on_line else 2.6)
    *sections, bars = figure.subplots(1 + 2 * on_line, squeeze=False)[:, 0]
    norm = LogNorm(*log_range(table["apparent_resistivity"].to_numpy()))
    columns = {"uncorrected": "Before", "apparent_resistivity": "After"}
    for axes, (column, title) in zip(sections, columns.items(), strict=False):
        size = float(np.clip(9000 / len(x), 4, 30))
        values = table[column].where(table[column] > 0)
        axes.scatter(x, depth, size, values, marker="s", norm=norm, linewidths=0)
        axes.set(ylabel="Pseudo-depth (m)", ylim=(1.07 * np.nanmax(depth), 0))
        axes.set_title(title, loc="left", fontsize=10)
        resistivity_bar(axes, norm, "\u03a9m")
    if len(change := table["change_percent"].dropna().to_numpy()):
        low, high = np.quantile(change, [0.005, 0.995]) + np.array([-0.05, 0.05])
        change = np.clip(change, low, high)
        bars.hist(change, 60, range=(low, high), color=GREY)
        if (spread := float(change.std())) > (high - low) / 60:
            at = np.linspace(low, high, 200)
            curve = (
                np.exp(-0.5 * ((at - change.mean()) / spread) ** 2) / spread / np.sqrt(2 * np.pi)
            )
            bars.plot(at, curve * len(change) * (high - low) / 60, "k", label="normal curve")
            bars.legend(fontsize=8)
    bars.set(xlabel="Change, 100 (before - after) / before (%)", ylabel="Readings")
    return figure
