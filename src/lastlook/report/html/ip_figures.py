"""The report's figures of IP."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lastlook.array_types import IntArray
from lastlook.ert.ip.result import IpResult, IpSection
from lastlook.ert.result import CheckResult
from lastlook.quality import Status
from lastlook.report.colours import ip_range, ip_section_range
from lastlook.report.html import ert_figures, plane_figures
from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas
from lastlook.report.planes import ip_plane
from lastlook.report.summaries import ip as ip_text

PALETTE = "viridis"
_COLOURS = {Status.GOOD: "#2c728e", Status.SUSPECT: AMBER, Status.BAD: RED}
_EXAMPLES = {Status.GOOD: 2, Status.SUSPECT: 2, Status.BAD: 4}
"""The most decays of each status that are drawn among their neighbours."""


def pseudosection(result: CheckResult, ip: IpResult) -> Figure:
    """Plot the apparent chargeabilities with their own flags."""
    values, status = ip.readings["chargeability"].to_numpy(), ip.readings["status"].to_numpy()
    norm = Normalize(*ip_range(values[status != Status.BAD]))
    axes = ert_figures.readings_plot(result, values, norm, PALETTE, status)
    label = f"Apparent {ip_text.quantity(ip)} ({ip.unit})"
    axes.figure.colorbar(
        ScalarMappable(norm, PALETTE), ax=axes, label=label, pad=0.01, extend="both"
    )
    return ert_figures.figure_of(axes)


def section(result: CheckResult, ip: IpResult, model: IpSection) -> Figure:
    """Plot the chargeability section with its electrodes."""
    label = f"{ip_text.quantity(ip).capitalize()} ({ip.unit})"
    if plane := ip_plane(result):
        return plane_figures.planes([plane], ip_section_range(model), ip_label=label)
    norm = Normalize(*ip_section_range(model))
    figure, axes, scale = ert_figures.draped(model, model.chargeability, norm, PALETTE)
    heights = result.survey.positions[result.survey.layout.order, 2]
    ert_figures.mark_electrodes(axes, result, heights + 0.015 * np.ptp(axes.get_ylim()))
    figure.colorbar(scale, ax=axes, label=label, pad=0.01, extend="both")
    return figure


def examples(ip: IpResult) -> IntArray:
    """Return the rows of a few decays of each status, spread evenly through the readings."""
    has_decay = np.nan_to_num(ip.windows).any(axis=1) & (ip.windows.shape[1] > 1)
    chosen = []
    for status, most in _EXAMPLES.items():
        rows = np.flatnonzero(has_decay & (ip.readings["status"] == status).to_numpy())
        count = min(most, len(rows))
        chosen.append(rows[(2 * np.arange(count) + 1) * len(rows) // max(2 * count, 1)])
    return np.concatenate(chosen)


def decays(result: CheckResult, ip: IpResult, rows: IntArray) -> Figure:
    """Plot the decays of these readings, each among those of its neighbours."""
    lines = -(-len(rows) // 4)
    figure, near = canvas(2.3 * lines), ip_text.neighbours(result, ip)
    panels = figure.subplots(lines, 4, squeeze=False).ravel()
    windows = np.arange(1, ip.windows.shape[1] + 1)
    for axes, row in zip(panels, rows.tolist(), strict=False):
        status = ip.readings["status"].iat[row]
        for other in near[row]:
            axes.plot(windows, ip.windows[other], color=GREY, linewidth=0.7)
        axes.plot(windows, ip.windows[row], ".-", color=_COLOURS[status])
        axes.set_title(f"Reading {result.readings['row'].iat[row]}: {status}", fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in panels[len(rows) :]:
        axes.set_axis_off()
    figure.supxlabel("Window", fontsize=10)
    figure.supylabel("mV/V", fontsize=10)
    return figure
