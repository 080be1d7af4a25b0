"""The HTML pages of a design and of a comparison."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lastlook.array_types import FloatArray
from lastlook.ert.frame import Frame
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import Change, Comparison
from lastlook.protocols.cells import Cells, Polygon
from lastlook.protocols.design import Design
from lastlook.report.change_planes import ChangeSlices, change_plane, ratio_ends
from lastlook.report.colours import log_range, section_range
from lastlook.report.html import plane_figures
from lastlook.report.html.check_page import template
from lastlook.report.html.ert_figures import GREY, canvas, draped, resistivity_bar
from lastlook.report.html.panels import Panel, png
from lastlook.report.planes import Slices, borehole_plane, frame_note
from lastlook.report.summaries import design as design_text
from lastlook.report.summaries import timelapse as comparison_text

MAGENTA = "#e600e6"


def _outline(
    axes: Axes, focus: Sequence[Polygon], ground: tuple[FloatArray, FloatArray] | None
) -> None:
    """Outline the focus. ``ground`` holds distances and heights, if the y axis is height."""
    for polygon in focus:
        closed = np.vstack([polygon, polygon[0]])
        steps = np.linspace(0, len(polygon), 20 * len(polygon) + 1)
        x, depth = (np.interp(steps, np.arange(len(closed)), axis) for axis in closed.T)
        axes.plot(x, np.interp(x, *ground) - depth if ground else depth, color=MAGENTA)


def _two_sections(
    cells: Cells,
    values: Sequence[FloatArray],
    titles: Sequence[str],
    norm: Normalize,
    focus: Sequence[Polygon],
) -> Figure:
    figure = canvas(4.8)
    panels = figure.subplots(2, sharex=True)
    for axes, section, title in zip(panels, values, titles, strict=True):
        mesh = axes.pcolormesh(cells.edges, cells.depth, cells.section(section).T, norm=norm)
        axes.plot(*cells.electrodes.T, "k.", markersize=4, clip_on=False)
        _outline(axes, focus, None)
        axes.set(ylabel="Depth (m)", ylim=(cells.depth[-1], 0), xlim=cells.edges[[0, -1]])
        axes.set_title(title, loc="left", fontsize=10)
    panels[1].set_xlabel("Distance (m)")
    figure.colorbar(mesh, ax=panels, pad=0.01)
    return figure


def _slices(cells: Cells, values: FloatArray) -> Figure:
    """Draw a volume's values from 0 to 1 in plan, at three depths."""
    assert cells.y is not None
    assert cells.across is not None
    figure, layers = canvas(3.2), np.unique(np.linspace(0, cells.shape[-1] - 1, 3).astype(int))
    is_long = np.ptp(cells.x) > 2.5 * np.ptp(cells.y)
    shape = (len(layers), 1) if is_long else (1, len(layers))
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, layer in zip(panels, layers, strict=True):
        plan = values.reshape(cells.shape)[..., layer].T
        mesh = axes.pcolormesh(cells.x, cells.y, plan, norm=Normalize(0, 1))
        axes.plot(cells.electrodes[:, 0], cells.across, "k.", markersize=3, clip_on=False)
        top, bottom = cells.depth[layer : layer + 2]
        axes.set_title(f"{top:.3g} to {bottom:.3g} m deep", loc="left", fontsize=10)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, pad=0.01)
    return figure


def design_page(design: Design) -> str:
    """Return the report of a design as a page of HTML."""
    panels, focus = [], design.brief.focus
    if (reference := design.yardstick) and design.relative_resolution is not None:
        titles = "All candidates: resolution", "This protocol: its share of that"
        values = reference.resolution, design.relative_resolution
        figure = _two_sections(reference.cells, values, titles, Normalize(0, 1), focus)
        mean = "" if reference.cells.y is None else " The sections show the mean across y."
        panels.append(Panel("Resolution", f"A cell with 1 is resolved alone.{mean}", png(figure)))
        if reference.cells.y is not None:
            figure = _slices(reference.cells, design.relative_resolution)
            caption = "This protocol's share of the resolution of all candidates."
            panels.append(Panel("Resolution in plan", caption, png(figure)))
        of_all, of_protocol = design.sensitivities
        means = of_all / reference.candidates.count, of_protocol / len(design.k)
        norm = LogNorm(*log_range(np.concatenate(means)))
        figure = _two_sections(
            reference.cells, means, ("All candidates", "This protocol"), norm, focus
        )
        caption = "Each cell's sum of absolute sensitivities, over the number of readings."
        panels.append(Panel("Cumulative sensitivity", caption, png(figure)))
    figure = canvas(2.4)
    axes = figure.subplots()
    axes.hist(np.abs(design.k), 40, color=GREY)
    axes.set(xlabel="|k| (m)", ylabel="Readings")
    panels.append(Panel("Geometric factors", "A large k gives a weak signal.", png(figure)))
    return template("sheet.html").render(
        title=design_text.headline(design),
        facts=design_text.facts(design),
        warnings=design.warnings,
        panels=panels,
    )


def _change(comparison: Comparison, base: Inversion, change: Change) -> Figure:
    scale = comparison_text.scale_of(comparison)
    figure, axes, colours = draped(
        base, np.log1p(change.percent / 100), Normalize(-scale, scale), "RdBu_r"
    )
    bar = figure.colorbar(colours, ax=axes, label="Change (%)", pad=0.01, extend="both")
    bar.formatter = FuncFormatter(lambda value, _: f"{100 * np.expm1(value):+.0f}")
    if change is comparison.changes[-1]:
        _outline(axes, comparison.focus, (base.x, base.surface))
    return figure


def _base_figure(comparison: Comparison) -> Figure:
    base, survey = comparison.base, comparison.surveys[0]
    if isinstance(base, Volume):
        return plane_figures.depth_slices(Slices(survey, base))
    if base.frame:
        return plane_figures.planes([borehole_plane(survey, base)], section_range(base))
    norm = LogNorm(*section_range(base))
    figure, axes, _ = draped(base, base.resistivity, norm, "viridis")
    resistivity_bar(axes, norm, "Resistivity (\u03a9m)")
    return figure


def _change_panels(comparison: Comparison, change: Change) -> list[Panel]:
    base, caption = comparison.base, comparison_text.change_words(comparison, change)
    if isinstance(base, Volume):
        slices, cut = ChangeSlices(comparison, change), "Through the largest change."
        return [
            Panel(change.name, caption, png(plane_figures.depth_slices(slices))),
            Panel(f"{change.name}, sections", cut, png(plane_figures.sections(slices))),
        ]
    if base.frame:
        figure = plane_figures.planes([change_plane(comparison, change)], ratio_ends(comparison))
        return [Panel(change.name, caption, png(figure))]
    return [Panel(change.name, caption, png(_change(comparison, base, change)))]


def comparison_page(comparison: Comparison) -> str:
    """Return the report of a time-lapse comparison as a page of HTML."""
    base = comparison.base
    caption = (
        f"The base, fitted to {base.fit.rms_percent:.1f} %. {frame_note(base.frame or Frame())}"
    )
    panels = [Panel(comparison.name, caption.strip(), png(_base_figure(comparison)))]
    for change in comparison.changes:
        panels += _change_panels(comparison, change)
    return template("sheet.html").render(
        title=f"Change since {comparison.name}",
        facts=[
            ("Inversion", comparison_text.method_words(comparison)),
            ("Next visit", comparison_text.focus_words(comparison)),
        ],
        warnings=comparison.warnings,
        panels=panels,
    )
