"""Soundings in words, for the terminal and the app."""

from collections.abc import Callable

import numpy as np
from rich.text import Text

from lastlook.array_types import FloatArray, IntArray
from lastlook.layered.result import SoundingResult
from lastlook.quality import REASONS, Status
from lastlook.report.summaries import sasw as wave_text
from lastlook.report.summaries.ert import figure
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
