"""A design and a time-lapse comparison, drawn in character cells."""

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.ert.frame import Frame
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import Change, Comparison
from lastlook.protocols.cells import Polygon
from lastlook.protocols.design import Design
from lastlook.report.change_planes import ChangeSlices, change_plane, ratio_ends
from lastlook.report.colours import diverging, log_range, log_share, section_range
from lastlook.report.planes import frame_note
from lastlook.report.summaries.design import facts, headline
from lastlook.report.summaries.ert import figure
from lastlook.report.summaries.timelapse import change_words, focus_words, method_words, scale_of
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.heatmap import Field, key_text, titled
from lastlook.report.terminal.planes import plane_text, slices_text
from lastlook.report.terminal.section import MARGIN
from lastlook.report.terminal.summary import grid
from lastlook.report.terminal.xy_plot import histogram

ALONG_Y = "Relative resolution along y, mean across x"
TO_SCALE_LINES = 16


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


def _seen_part(base: Inversion | Volume) -> slice:
    """Return the layers down to the deepest one that the readings constrain."""
    best = base.opacity.reshape(-1, len(base.depth) - 1).max(axis=0)
    return slice(int(np.flatnonzero(best >= 0.3 * best.max())[-1]) + 1)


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
    """Return the section of one change, on the colour scale that all changes share.

    A volume is seen from the side, with the largest change along its y.
    """
    base, scale, layers = comparison.base, scale_of(comparison), _seen_part(comparison.base)
    size, opacity = np.log1p(change.percent / 100), base.opacity
    if isinstance(base, Volume):
        largest = np.abs(size * opacity).argmax(axis=1, keepdims=True)
        size, opacity = np.take_along_axis(size, largest, 1)[:, 0], opacity.max(axis=1)
    low, high = 100 * np.expm1([-scale, scale])
    return Field.of(
        *("Change", base.x, base.depth[: layers.stop + 1]),
        0.5 + size[:, layers] / (2 * scale),
        *((f"{low:+.0f}", f"{high:+.0f} %"), diverging, opacity[:, layers]),
    )


def change_key(comparison: Comparison, coloured: bool) -> Text:
    """Draw the colour scale that all changes share."""
    return key_text(change_field(comparison, comparison.changes[0]), coloured)


def _to_scale(comparison: Comparison, change: Change, width: int, coloured: bool) -> list[Text]:
    """Draw the change under a grid or between boreholes, and the key."""
    if isinstance(comparison.base, Volume):
        slices = ChangeSlices(comparison, change)
        lines = slices_text(slices, slices.best, width, TO_SCALE_LINES, coloured)
    else:
        plane, ends = change_plane(comparison, change), ratio_ends(comparison)
        lines = plane_text(plane, width, TO_SCALE_LINES, coloured, ends)
    return [*lines, Text(" " * MARGIN) + change_key(comparison, coloured)]


def comparison_summary(comparison: Comparison, width: int, coloured: bool) -> RenderableType:
    """Return each change in words and as a section, and where to focus next."""
    parts: list[RenderableType] = [Text(method_words(comparison)), ""] if comparison.times else []
    for change in comparison.changes:
        focus = comparison.focus if change is comparison.changes[-1] else ()
        picture = (
            _to_scale(comparison, change, width, coloured)
            if comparison.base.frame
            else titled(change_field(comparison, change), width, coloured, focus)
        )
        parts += [
            Text(printable(f"{change.name} against {comparison.name}"), "bold"),
            Text(change_words(comparison, change)),
            *picture,
            "",
        ]
    if note := frame_note(comparison.base.frame or Frame()):
        parts.append(Text(note))
    return Group(*parts, Text(focus_words(comparison), "bold"))
