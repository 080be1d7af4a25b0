"""Soundings in words and in character cells, for the terminal and the app."""

from collections.abc import Callable, Sequence

import numpy as np
from rich.text import Text

from lastlook.arrays import FloatArray, IntArray
from lastlook.layered.line import SoundingLine
from lastlook.layered.model import LayeredModel
from lastlook.layered.result import SoundingResult
from lastlook.quality import REASONS, Status
from lastlook.report import section_text, wave_text
from lastlook.report.colours import log_range, log_share
from lastlook.report.plot_text import Axis, Series, plot
from lastlook.report.wording import SYMBOLS, figure
from lastlook.sasw.result import WaveResult
from lastlook.tdem.advice import in_words
from lastlook.tdem.sounding import TransientSounding

Colours = Callable[[str], str]
"""The style of a status."""
UNITS = {"resistivity": "ohm-m", "vs": "m/s"}
CURVES = {
    "tdem": "Decay, V/Am2",
    "ves": "Apparent resistivity, ohm-m",
    "sasw": "Phase velocity, m/s",
}
INKS = "cyan", "green", "yellow", "red", "magenta", "blue"


def abscissa(result: SoundingResult) -> tuple[FloatArray, str]:
    if result.method == "tdem":
        return 1e3 * result.readings["time"].to_numpy(float), "ms"
    if result.method == "sasw":
        return result.readings["frequency"].to_numpy(float), "Hz"
    return result.readings["spacing"].to_numpy(float), "AB/2, m"


def branches(result: SoundingResult) -> list[IntArray]:
    """The rows of each moment, size of MN or spread, in order along the curve."""
    table, x = result.readings, abscissa(result)[0]
    key = table.reindex(columns=["moment", "shift", "spread"]).astype(str).fillna("").sum(axis=1)
    order = np.argsort(x, kind="stable")
    return [order[key.to_numpy()[order] == each] for each in key.unique()]


def apparent(result: SoundingResult, column: str) -> FloatArray:
    """The observed or predicted values as apparent resistivity."""
    values, sounding = result.readings[column].to_numpy(float), result.sounding
    if isinstance(sounding, TransientSounding):
        return sounding.apparent_resistivity(values)
    return values


def data_line(result: SoundingResult) -> str:
    if isinstance(result, WaveResult):
        return wave_text.data_line(result)
    sounding, table = result.sounding, result.readings
    files = ", ".join(dict.fromkeys(table["file"])) or sounding.format
    if not isinstance(sounding, TransientSounding):
        reach = f" to AB/2 = {figure(table['spacing'].max())} m" * bool(len(table))
        return f"{len(table)} readings{reach}, from {files}"
    if sounding.problem:
        return f"{len(table)} gates, from {files}"
    layout, current = sounding.systems[0].layout, max(own.current for own in sounding.systems)
    loop = f"{figure(layout.side)} m {layout.kind} loop" + f" of {layout.turns} turns" * (
        layout.turns > 1
    )
    return f"{len(table)} gates, {loop}{f' at {current:g} A' * (current > 0)}, from {files}"


def place_line(result: SoundingResult) -> str:
    if (place := result.sounding.place) is None:
        return ""
    fix = f", {place.fix} fix to {place.accuracy:.2g} m" * bool(place.fix)
    return f"{place.x:.10g}, {place.y:.10g} in {place.crs or 'an unknown system'}{fix}"


def fit_line(result: SoundingResult) -> str:
    if result.fit is None or result.model is None:
        return "no model"
    return (
        f"RMS {result.fit.rms_percent:.1f} %, chi2 {result.fit.chi2:.2f}, {result.model.scheme}; "
        f"sees to about {figure(float(f'{result.model.depth_of_investigation:.2g}'))} m"
    )


def shift_line(result: SoundingResult) -> str:
    table = result.readings
    if "shift" not in table or (table["shift"] == 1).all():
        return ""
    shifts = table.groupby(((table["xn"] - table["xm"]).abs() / 2).round(4))["shift"].first()
    return ", ".join(
        f"{100 * (own - 1):+.0f} % at MN/2 = {mn:g} m" for mn, own in shifts.items() if own != 1
    )


def facts(result: SoundingResult) -> list[tuple[str, str]]:
    rows = [("Data", data_line(result)), ("Place", place_line(result))]
    rows += [("Shifts", shift_line(result)), ("Fit", fit_line(result))]
    rows += wave_text.facts(result) if isinstance(result, WaveResult) else []
    return [row for row in rows if row[1]] + [("Note", note) for note in result.sounding.notes]


def reassurance(result: SoundingResult) -> str:
    x, usable = abscissa(result)[0], (result.readings["status"] != Status.BAD).to_numpy()
    first, last = x[usable].min(), x[usable].max()
    span = f"readings from AB/2 = {figure(first)} to {figure(last)} m"
    if result.method == "tdem":
        span = f"gates from {in_words(first / 1e3)} to {in_words(last / 1e3)}"
    elif result.method == "sasw":
        span = f"points from {figure(first)} to {figure(last)} Hz"
    found = "No fault was found" if result.fit else "No fault was found without a model"
    return f"{found}. {usable.sum()} {span} can be used."


def verdict_lines(result: SoundingResult) -> list[str]:
    return [*([reassurance(result)] if result.verdict == "ok" else []), *result.advice]


def _bounded(value: float, low: float, high: float) -> str:
    if np.isnan(value):
        return ""
    bounds = "fixed" if low == high else f"{figure(low)} to {figure(high)}"
    return f"{figure(value)} ({'open' if np.isnan(low) else bounds})"


def layer_rows(result: SoundingResult) -> list[tuple[str, ...]]:
    """The headings, then each layer with its bounds at one standard deviation."""
    model = result.model
    assert model is not None
    waves = "Vs, m/s", "Vp, m/s", "G, MPa", "Resolution"
    rows = [
        (
            "Layer",
            "Top, m",
            "Thickness, m",
            *(waves if model.quantity == "vs" else ["Resistivity, ohm-m"]),
        )
    ]
    for row in result.layers().to_dict("records"):
        top = figure(row["top"]) + " *" * (row["top"] > model.depth_of_investigation)
        cells = [
            _bounded(row[name], row[f"{name}_low"], row[f"{name}_high"])
            for name in ("thickness", model.quantity)
        ]
        if model.quantity == "vs":
            more = figure(row["vp"]), figure(row["shear_modulus"] / 1e6), f"{row['resolution']:.2f}"
            cells = [cells[0].removesuffix(" (fixed)"), cells[1], *more]
        rows.append((str(row["layer"]), top, *cells))
    return rows


def layer_lines(result: SoundingResult) -> list[Text]:
    rows = layer_rows(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [Text("  ".join(map(str.ljust, row, widths)).rstrip()) for row in rows]
    lines[0].stylize("bold")
    hidden = rows[-1][1].endswith("*")
    return lines + [Text("* deeper than the data see")] * bool(hidden)


def explain_reading(result: SoundingResult, row: int) -> str:
    own = result.readings.iloc[row]
    if result.method == "tdem":
        words = f"Gate {own['row']} at {in_words(own['time'])}: {own['observed']:.3g} V/Am2"
    elif result.method == "sasw":
        where = f"{figure(own['frequency'])} Hz and {figure(own['wavelength'])} m"
        words = f"Point {own['row']} at {where}: {figure(own['observed'])} m/s"
    else:
        where = f"AB/2 = {own['spacing']:g} m, MN/2 = {abs(own['xn'] - own['xm']) / 2:g} m"
        words = f"Reading {own['row']} at {where}: {figure(own['observed'])} ohm-m"
    if own["predicted"] and np.isfinite(off := own["observed"] / own["predicted"] - 1):
        words += f", {round(100 * off):+d} % from the model"
    why = [REASONS[reason] for reason in own["reasons"]] + ["the crew has kept it"] * bool(
        own.get("kept") == 1
    )
    return f"{words}. {own['status'].title()}{': ' * bool(why)}{'; '.join(why)}."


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
    ends = frame_of(
        result, np.abs(observed), 30 if decay else 1.15 if result.method == "sasw" else 1.5
    )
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
    is_decay = line.results[0].method == "tdem"
    return [in_words(each) if is_decay else f"AB/2 {figure(each)} m" for each in chosen]


def gates_along(line: SoundingLine, width: int, height: int) -> list[Text]:
    chosen, values = line.gates(4)
    series = [Series(line.distance, own, ink) for own, ink in zip(values, INKS, strict=False)]
    key = Text("  ").join(map(Text, gate_names(line, chosen), INKS))
    body = plot(series, width, height - 1, Axis(line_unit(line)), Axis(log=True, least_span=0.3))
    return [*body, Text(" " * 8) + key] if body else []
