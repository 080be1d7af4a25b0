"""The report's depth slices and sections of grids and boreholes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from lastlook.report.html.ert_figures import RED, WIDTH, canvas, faded, resistivity_bar
from lastlook.report.planes import Plane, Slices, middles

MOST_SLICES = 6
MOST_NUMBERED = 12
"""The most faulty electrodes in a picture that get their numbers written beside them."""
TALLEST = 8.0
"""The height in inches that a figure's pictures take at most."""
MAGENTA = "#e0009b"


def _draw(axes: Axes, plane: Plane, scale: ScalarMappable, traces: Sequence[Plane]) -> None:
    if cells := plane.cells:
        up = cells.top[:, None] - cells.down
        colours = faded(scale, cells.values, cells.opacity)
        axes.pcolormesh(np.broadcast_to(cells.across[:, None], up.shape), up, colours)
        if plane.axes[1] == "Height":
            axes.plot(cells.across, cells.top, color="black", linewidth=0.7)
    for trace in (each.trace for each in traces):
        if trace is not None:
            axes.plot(*trace.T, "--", color=MAGENTA, linewidth=0.9)
    is_shown = np.isfinite(plane.electrodes[:, 0])
    size = float(np.clip(600 / max(is_shown.sum(), 1), 2.5, 12))
    x, y = plane.electrodes[is_shown].T
    axes.scatter(x, y, size, "black", ec="white", lw=0.3, clip_on=False, zorder=4)
    faulty = np.flatnonzero(is_shown & plane.faulty)
    x, y = plane.electrodes[faulty].T
    axes.scatter(x, y, 50, RED, marker="X", ec="white", lw=0.6, clip_on=False, zorder=5)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    for count, number in enumerate(faulty if len(faulty) <= MOST_NUMBERED else ()):
        offset = (4, -10 if count % 2 else 4)  # Swapped neighbours would cover each other.
        at = tuple(plane.electrodes[number])
        axes.annotate(str(number), at, offset, textcoords="offset points", size=8, bbox=box)
    axes.set(ylim=plane.box[2:], aspect="equal")
    axes.set(xlabel=f"{plane.axes[0]} (m)", ylabel=f"{plane.axes[1]} (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=3 if np.abs(plane.box).max() > 1e4 else 6)


def planes(
    shown: Sequence[Plane],
    ends: tuple[float, float] = (1.0, 10.0),
    traces: Sequence[Plane] = (),
    ip_label: str = "",
) -> Figure:
    """Plot planes to scale, in as many columns as make them largest, with one colour bar.

    The ``traces`` of those planes are drawn on each. With an ``ip_label`` the scale is linear.
    """
    length, relief = np.max([plane.size for plane in shown], axis=0)

    def inches_per_metre(columns: int) -> float:
        rows = -(-len(shown) // columns)
        return float(min(((WIDTH - 1.2) / columns - 0.6) / length, (TALLEST / rows - 0.7) / relief))

    columns = max(range(1, len(shown) + 1), key=inches_per_metre)
    rows = -(-len(shown) // columns)
    figure = canvas(max(rows * (inches_per_metre(columns) * relief + 0.8), 2.6))
    figure.set_layout_engine("compressed")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    is_ratio = bool(shown[0].cells and shown[0].cells.is_ratio)
    scale = ScalarMappable(
        Normalize(*ends) if ip_label else LogNorm(*ends), "RdBu_r" if is_ratio else "viridis"
    )
    for axes, plane in zip(panels, shown, strict=False):
        _draw(axes, plane, scale, traces)
        axes.set_xlim(plane.box[0], plane.box[0] + length)  # This gives all the same scale.
        if len(shown) > 1:
            axes.set_title(plane.title, fontsize=10)
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    if is_ratio:
        bar = figure.colorbar(scale, ax=list(panels), label="Change (%)", pad=0.01, extend="both")
        ticks = np.geomspace(*ends, 5)
        bar.set_ticks(ticks.tolist(), labels=[f"{100 * (each - 1):+.0f}" for each in ticks])
        bar.minorticks_off()
    elif ip_label:
        figure.colorbar(scale, ax=list(panels), label=ip_label, pad=0.01, extend="both")
    elif shown[0].cells:
        resistivity_bar(list(panels), LogNorm(*ends), "Resistivity (\u03a9m)")
    return figure


def depth_slices(slices: Slices) -> Figure:
    """Plot slices through the depths that are well covered, with the places of the sections."""
    depths = middles(slices.volume.depth)[slices.layers(MOST_SLICES)]
    shown = [slices.plan(replace(slices.best, depth=depth)) for depth in depths]
    return planes(shown, slices.ends, [slices.plan(replace(slices.best, along=i)) for i in (0, 1)])


def sections(slices: Slices) -> Figure:
    """Plot the best-covered section along each axis."""
    return planes([slices.section(replace(slices.best, along=i)) for i in (0, 1)], slices.ends)
