"""A design and a time-lapse comparison, drawn in character cells."""

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.ert.inversion.section import Inversion
from lastlook.ert.timelapse.result import Change, Comparison
from lastlook.protocols.cells import Polygon
from lastlook.protocols.design import Design
from lastlook.report.colours import diverging, log_range, log_share, section_range
from lastlook.report.summaries.design import facts, headline
from lastlook.report.summaries.ert import figure
from lastlook.report.summaries.timelapse import change_words, focus_words, method_words, scale_of
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.heatmap import Field, titled
from lastlook.report.terminal.summary import grid
from lastlook.report.terminal.xy_plot import histogram

ALONG_Y = "Relative resolution along y, mean across x"


def design_fields(design: Design) -> list[Field]:
    """Return the protocol's relative resolution and cumulative sensitivity, if they are known."""
    if design.yardstick is None or design.relative_resolution is None:
        return []
    cells = design.yardstick.cells
    resolution, sensitivity = map(
        cells.section, (design.relative_resolution, design.sensitivities[1])
    )
    ends, mean = log_range(sensitivity), "" if cells.y is None else ", mean across y"
    labels, edges = (figure(ends[0]), f"{figure(ends[1])}, log"), (cells.edges, cells.depth)
    fields = [
        Field.of(f"Relative resolution{mean}", *edges, resolution, ("0", "1")),
        Field.of(f"Cumulative sensitivity{mean}", *edges, log_share(sensitivity, ends), labels),
    ]
    if cells.y is not None:
        across = design.relative_resolution.reshape(cells.shape).mean(axis=0)
        fields.insert(1, Field.of(ALONG_Y, cells.y, cells.depth, across, ("0", "1")))
    return fields


def focus_on(field: Field | None, design: Design) -> tuple[Polygon, ...]:
    """Return the design's focus, if it lies in the plane of this field."""
    return () if field and field.title == ALONG_Y else design.brief.focus


def design_summary(design: Design, width: int, coloured: bool) -> RenderableType:
    """Return a design's facts, its sections and the histogram of its geometric factors."""
    parts: list[RenderableType] = [Text(headline(design), "bold"), grid(*facts(design))]
    for field in design_fields(design):
        parts += ["", *titled(field, width, coloured, focus_on(field, design))]
    bars = histogram(np.abs(design.k), width, 5, "m")
    return Group(*parts, "", Text("Readings by their k", "bold"), *bars)


def _seen_part(base: Inversion) -> slice:
    """Return the layers down to the deepest one that the readings constrain."""
    return slice(int(np.flatnonzero(base.opacity.max(axis=0) >= 0.3 * base.opacity.max())[-1]) + 1)


def ground_field(base: Inversion) -> Field:
    """Return the resistivity section of the base survey."""
    ends = section_range(base)
    layers = _seen_part(base)
    return Field.of(
        *("Resistivity", base.x, base.depth[: layers.stop + 1]),
        log_share(base.resistivity, ends)[:, layers],
        (figure(ends[0]), f"{figure(ends[1])} ohm-m"),
        opacity=base.opacity[:, layers],
    )


def change_field(comparison: Comparison, change: Change) -> Field:
    """Return the section of one change, on the colour scale that all changes share."""
    base, scale, layers = comparison.base, scale_of(comparison), _seen_part(comparison.base)
    low, high = 100 * np.expm1([-scale, scale])
    return Field.of(
        *("Change", base.x, base.depth[: layers.stop + 1]),
        0.5 + np.log1p(change.percent / 100)[:, layers] / (2 * scale),
        *((f"{low:+.0f}", f"{high:+.0f} %"), diverging, base.opacity[:, layers]),
    )


def comparison_summary(comparison: Comparison, width: int, coloured: bool) -> RenderableType:
    """Return each change in words and as a section, and where to focus next."""
    parts: list[RenderableType] = [Text(method_words(comparison)), ""] if comparison.times else []
    for change in comparison.changes:
        focus = comparison.focus if change is comparison.changes[-1] else ()
        parts += [
            Text(printable(f"{change.name} against {comparison.name}"), "bold"),
            Text(change_words(comparison, change)),
            *titled(change_field(comparison, change), width, coloured, focus),
            "",
        ]
    return Group(*parts, Text(focus_words(comparison), "bold"))
