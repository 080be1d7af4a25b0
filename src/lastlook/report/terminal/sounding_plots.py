"""A sounding and a line of them, drawn in text."""

from collections.abc import Callable, Sequence

import numpy as np
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.layered.earth import UNITS
from lastlook.layered.line import SoundingLine
from lastlook.layered.model import LayeredModel
from lastlook.layered.result import SoundingResult, true_ranges
from lastlook.methods.registry import curve_of
from lastlook.quality import Status
from lastlook.report.colours import log_range, log_share
from lastlook.report.summaries.ert import SYMBOLS, figure
from lastlook.report.summaries.soundings import abscissa, apparent, branches, layer_rows
from lastlook.report.terminal import section
from lastlook.report.terminal.xy_plot import Axis, Series, plot
from lastlook.tdem.sounding import format_time

Colours = Callable[[str], str]
"""Returns the style of a status."""
INKS = "cyan", "green", "yellow", "red", "magenta", "blue"
NEGATIVE = "magenta"


def curve_values(
    result: SoundingResult, decay: bool, margin: float
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return the observed and predicted values, the readings' heights on a plot, and its y range.

    The range covers the readings that are not bad, widened by the factor ``margin``, so that
    outliers do not flatten the curve. They are drawn at its edge.
    """
    observed, predicted = (
        result.readings[name].to_numpy(float) if decay else apparent(result, name)
        for name in ("observed", "predicted")
    )
    size, margin = np.where(observed == 0, np.nan, np.abs(observed)), 30 if decay else margin
    usable = size[(result.readings["status"] != Status.BAD).to_numpy() & (size > 0)]
    shown = usable if len(usable) else size[size > 0]
    ends = np.array([shown.min() / margin, shown.max() * margin] if len(shown) else [1, 10])
    return observed, predicted, np.clip(size, *ends), ends


def curve(
    result: SoundingResult,
    decay: bool,
    width: int,
    height: int,
    colours: Colours,
    cursor: tuple[int, str] | None = None,
) -> list[Text]:
    """Draw a sounding's curve with its fit and flags.

    ``decay`` draws the voltages and their noise instead. ``cursor`` is a row to mark, and a style.
    """
    table, (x, unit) = result.readings, abscissa(result)
    observed, predicted, y, ends = curve_values(result, decay, curve_of(result).margins[0])
    series = []
    # The fit is not drawn across a change of sign, and its negative part has a colour of its own.
    lines = [(predicted, ""), (-predicted, NEGATIVE)]
    if decay:
        lines.append((table["noise"].to_numpy(float), "dim"))
    for rows in branches(result):
        for values, style in lines:
            for run in true_ranges(values[rows] > 0):
                seen = rows[run][(values[rows[run]] >= ends[0]) & (values[rows[run]] <= ends[1])]
                series.append(Series(x[seen], values[seen], style))
    for status in Status:
        has_status = (table["status"] == status).to_numpy()
        symbol = SYMBOLS[status].replace("\u25cf", "\u2022")
        for points, mark in ((has_status, symbol), (has_status & (observed < 0), "-")):
            series.append(Series(x[points], y[points], colours(status), mark))
    if cursor:
        at = slice(cursor[0], cursor[0] + 1)
        series.append(Series(x[at], np.nan_to_num(y[at], nan=ends[0]), cursor[1], "+"))
    return plot(
        series, width, height, Axis(unit, log=True, least_span=0.5), Axis(log=True, least_span=0.3)
    )


def staircase(
    values: FloatArray, depth: FloatArray, bottom: float
) -> tuple[FloatArray, FloatArray]:
    """Return the values and depths of the corners of a layered profile, down to ``bottom``."""
    edges = np.minimum(np.concatenate([[0], depth, [bottom]]), bottom)
    seen = np.repeat(edges[:-1] < bottom, 2)
    return np.repeat(values, 2)[seen], np.repeat(edges, 2)[1:-1][seen]


def bounds_of(model: LayeredModel) -> tuple[FloatArray, FloatArray]:
    """Return the lower and upper bounds of each layer's value, within a factor of 4."""
    factors = np.minimum(model.factors[: len(model.values)], 4)
    return model.values / factors, model.values * factors


def shown_depth(model: LayeredModel) -> float:
    """Return the depth of investigation in metres, or less if the layers are much shallower."""
    deepest = 2.5 * model.depth.max() if len(model.depth) else np.inf
    return float(max(min(model.depth_of_investigation, deepest), 0.1))


def model_plot(model: LayeredModel, width: int, height: int) -> list[Text]:
    """Draw the layered model and its bounds against depth."""
    bottom = shown_depth(model)
    depth = (np.arange(height) + 0.5) * bottom / height
    layer = np.searchsorted(model.depth, depth)
    series = [Series(bound[layer], depth, "dim", "\u00b7") for bound in bounds_of(model)]
    series.append(Series(*staircase(model.values, model.depth, bottom), "bold"))
    x = Axis(UNITS[model.quantity], log=True, least_span=0.4 if model.quantity == "vs" else 0.8)
    return plot(series, width, height, x, Axis(downwards=True))


def stitched(
    line: SoundingLine, width: int, height: int, coloured: bool, at: float | None = None
) -> list[Text]:
    """Draw the models of a line side by side. ``at`` is a distance to point at."""
    margin, rows = section.MARGIN, max(height - 2 - (at is not None), 1)
    depth, values = line.section(2 * rows)
    if np.isnan(values).all():
        return []
    columns, edges, ends = max(width - margin - 2, 10), line.edges, log_range(values.ravel())
    across = np.searchsorted(edges[1:-1], np.linspace(edges[0], edges[-1], columns))
    raster = section.Raster(
        log_share(values[:, across], ends), np.isfinite(values[:, across]) * 1.0
    )
    labels = section.level_labels(0, depth[-1], rows)
    lines = section.labelled(section.draw(raster, coloured), labels)
    if at is not None:
        column = round((at - edges[0]) / np.ptp(edges) * (columns - 1))
        lines.insert(0, Text(" " * (margin + column) + "v", "bold"))
    axis = section.distance_axis(edges[0], edges[-1], columns)
    bar = section.colour_bar(ends, max(min(columns - 30, 27), 5), coloured)
    axis = axis if line.in_metres else axis.removesuffix(" m")
    return [*lines, Text(" " * margin + axis), Text(" " * margin) + bar]


def gate_names(line: SoundingLine, chosen: FloatArray) -> Sequence[str]:
    """Return the labels of the chosen gate times, or values of AB/2."""
    is_decay = curve_of(line.results[0]).is_decay
    return [format_time(value) if is_decay else f"AB/2 {figure(value)} m" for value in chosen]


def gates_along(line: SoundingLine, width: int, height: int) -> list[Text]:
    """Draw four gates or spacings as profiles along the line."""
    chosen, values = line.gates(4)
    series = [
        Series(line.distance, profile, ink) for profile, ink in zip(values, INKS, strict=False)
    ]
    key = Text("  ").join(map(Text, gate_names(line, chosen), INKS))
    x = Axis("m" if line.in_metres else "soundings")
    body = plot(series, width, height - 1, x, Axis(log=True, least_span=0.3))
    return [*body, Text(" " * min(section.MARGIN, width - len(key))) + key] if body else []


def layer_lines(result: SoundingResult) -> list[Text]:
    """Return the table of layers as aligned lines."""
    rows = layer_rows(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [Text("  ".join(map(str.ljust, row, widths)).rstrip()) for row in rows]
    lines[0].stylize("bold")
    return [*lines, Text("* deeper than the data see")] if rows[-1][1].endswith("*") else lines
