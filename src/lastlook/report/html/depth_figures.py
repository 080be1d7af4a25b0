"""The report's maps of resistivity at chosen depths."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from lastlook.layered.area import DepthMap
from lastlook.report.html.ert_figures import RED, WIDTH, canvas, resistivity_bar
from lastlook.report.terminal.depth_maps import common_range

ABREAST = 3


def maps(found: Sequence[DepthMap]) -> Figure:
    """Plot the maps of one area to scale, on one colour scale."""
    columns, rows = min(len(found), ABREAST), -(-len(found) // ABREAST)
    shape = float(np.clip(np.ptp(found[0].north) / np.ptp(found[0].east), 0.2, 1.6))
    figure = canvas(rows * (min(0.8 * shape * WIDTH / columns, 5) + 0.9))
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    norm = LogNorm(*common_range(found))
    for axes, shown in zip(panels, found, strict=False):
        axes.pcolormesh(shown.east, shown.north, shown.resistivity, norm=norm)
        east, north, values = shown.points.T
        edges = ["black" if result.verdict == "ok" else RED for result in shown.results]
        faces = np.where(np.isfinite(values), edges, "white").tolist()
        axes.scatter(east, north, 14, faces, edgecolors=edges, linewidths=0.8)
        axes.set(aspect="equal", title=f"{shown.depth:g} m deep", xlabel="East (m)")
        axes.tick_params(labelbottom=True)
    for axes in panels[len(found) :]:
        axes.set_axis_off()
    for axes in panels[::columns]:
        axes.set_ylabel("North (m)")
    resistivity_bar(panels[columns - 1], norm, "Resistivity (\u03a9m)")
    return figure
