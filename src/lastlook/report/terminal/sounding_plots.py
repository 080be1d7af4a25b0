"""A sounding and a line of them, drawn in text."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.layered.line import SoundingLine
from lastlook.layered.model import LayeredModel
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of
from lastlook.quality import Status
from lastlook.report.colours import log_range, log_share
from lastlook.report.summaries.ert import SYMBOLS, figure
from lastlook.report.summaries.soundings import INKS, UNITS, Colours, abscissa, apparent, branches
from lastlook.report.terminal import section as section_text
from lastlook.report.terminal.xy_plot import Axis, Series, plot
from lastlook.tdem.advice import in_words


def frame_of(result: SoundingResult, observed: FloatArray, room: float) -> FloatArray:
    """The least and the most to show, so that wild readings do not flatten the sound ones."""
    usable = observed[(result.readings["status"] != Status.BAD).to_numpy() & (observed > 0)]
    shown = usable if len(usable) else observed[observed > 0]
    return np.array([shown.min() / room, shown.max() * room]) if len(shown) else np.array([1, 10])


def curve(
    result: SoundingResult,
    decay: bool,
    width: int,
    height: int,
    colours: Colours,
    cursor: tuple[int, str] | None = None,
) -> list[Text]:
    """The decay with its noise, or else the apparent resistivity; with the fit and the flags."""
    table, (x, unit) = result.readings, abscissa(result)
    observed, predicted = (
        table[name].to_numpy(float) if decay else apparent(result, name)
        for name in ("observed", "predicted")
    )
    ends = frame_of(result, np.abs(observed), 30 if decay else curve_of(result).margins[0])
    y = np.clip(np.where(observed == 0, np.nan, np.abs(observed)), *ends)
    series = []
    for rows in branches(result):
        lines = [(np.abs(predicted), "")] + (
            [(table["noise"].to_numpy(float), "dim")] if decay else []
        )
        for values, style in lines:
            seen = rows[(values[rows] >= ends[0]) & (values[rows] <= ends[1])]
            series.append(Series(x[seen], values[seen], style))
    for status in Status:
        own = (table["status"] == status).to_numpy()
        series.append(
            Series(x[own], y[own], colours(status), SYMBOLS[status].replace("\u25cf", "\u2022"))
        )
        series.append(
            Series(x[own & (observed < 0)], y[own & (observed < 0)], colours(status), "-")
        )
    if cursor:
        at = slice(cursor[0], cursor[0] + 1)
        series.append(Series(x[at], np.nan_to_num(y[at], nan=ends[0]), cursor[1], "+"))
    return plot(
        series, width, height, Axis(unit, log=True, least_span=0.5), Axis(log=True, least_span=0.3)
    )


def staircase(
    values: FloatArray, depth: FloatArray, bottom: float
) -> tuple[FloatArray, FloatArray]:
    edges = np.minimum(np.concatenate([[0], depth, [bottom]]), bottom)
    seen = np.repeat(edges[:-1] < bottom, 2)
    return np.repeat(values, 2)[seen], np.repeat(edges, 2)[1:-1][seen]


def bounds_of(model: LayeredModel) -> tuple[FloatArray, FloatArray]:
    """Of the values, no wider than a plot has room for."""
    factors = np.minimum(model.factors[: len(model.values)], 4)
    return model.values / factors, model.values * factors


def shown_depth(model: LayeredModel) -> float:
    """Down to what the data see, unless that would squeeze all the layers into the top."""
    deepest = 2.5 * model.depth.max() if len(model.depth) else np.inf
    return float(max(min(model.depth_of_investigation, deepest), 0.1))


def model_plot(model: LayeredModel, width: int, height: int) -> list[Text]:
    bottom = shown_depth(model)
    depth = (np.arange(height) + 0.5) * bottom / height
    layer = np.searchsorted(model.depth, depth)
    series = [Series(own[layer], depth, "dim", "\u00b7") for own in bounds_of(model)]
    series.append(Series(*staircase(model.values, model.depth, bottom), "bold"))
    return plot(
        series,
        width,
        height,
        Axis(UNITS[model.quantity], log=True, least_span=0.4 if model.quantity == "vs" else 0.8),
        Axis(downwards=True),
    )


def line_unit(line: SoundingLine) -> str:
    return "m" if line.in_metres else "soundings"


def stitched(
    line: SoundingLine, width: int, height: int, coloured: bool, at: float | None = None
) -> list[Text]:
    """The models side by side. ``at`` is a distance to point at."""
    margin, rows = section_text.MARGIN, max(height - 2 - (at is not None), 1)
    depth, values = line.section(2 * rows)
    if np.isnan(values).all():
        return []
    columns, edges, ends = max(width - margin - 2, 10), line.edges, log_range(values.ravel())
    across = np.searchsorted(edges[1:-1], np.linspace(edges[0], edges[-1], columns))
    raster = section_text.Raster(
        log_share(values[:, across], ends), np.isfinite(values[:, across]) * 1.0
    )
    lines = [
        Text((f"{depth[2 * row]:.0f} m " if row % 2 == 0 else "").rjust(margin)) + own
        for row, own in enumerate(section_text.draw(raster, coloured))
    ]
    if at is not None:
        column = round((at - edges[0]) / np.ptp(edges) * (columns - 1))
        lines.insert(0, Text(" " * (margin + column) + "v", "bold"))
    axis = section_text.distance_axis(edges[0], edges[-1], columns)
    bar = section_text.colour_bar(ends, max(min(columns - 30, 27), 5), coloured)
    return [
        *lines,
        Text(" " * margin + (axis if line.in_metres else axis[:-2])),
        Text(" " * margin) + bar,
    ]


def gate_names(line: SoundingLine, chosen: FloatArray) -> Sequence[str]:
    is_decay = curve_of(line.results[0]).is_decay
    return [in_words(each) if is_decay else f"AB/2 {figure(each)} m" for each in chosen]


def gates_along(line: SoundingLine, width: int, height: int) -> list[Text]:
    chosen, values = line.gates(4)
    series = [Series(line.distance, own, ink) for own, ink in zip(values, INKS, strict=False)]
    key = Text("  ").join(map(Text, gate_names(line, chosen), INKS))
    body = plot(series, width, height - 1, Axis(line_unit(line)), Axis(log=True, least_span=0.3))
    return [*body, Text(" " * 8) + key] if body else []
