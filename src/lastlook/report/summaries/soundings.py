"""Soundings in words, for the terminal, the app and the report."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.layered.earth import UNITS
from lastlook.layered.model import PELTON
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of
from lastlook.quality import REASONS, Status
from lastlook.report.summaries.ert import figure
from lastlook.tdem.sounding import TransientSounding, format_time

MOST_LISTED = 6
"""The most layers of a starting model that are listed one by one."""


def abscissa(result: SoundingResult) -> tuple[FloatArray, str]:
    """Return the x value of each reading on the sounding's curve, and the label of that axis."""
    curve = curve_of(result)
    return curve.scale * result.readings[curve.column].to_numpy(float), curve.unit


def branches(result: SoundingResult) -> list[IntArray]:
    """Return the rows of each moment, size of MN, spread or mode, in order along the curve."""
    table, x = result.readings, abscissa(result)[0]
    key = (
        table.reindex(columns=["moment", "shift", "spread", "mode"])
        .astype(str)
        .fillna("")
        .sum(axis=1)
    )
    order = np.argsort(x, kind="stable")
    return [order[key.to_numpy()[order] == branch] for branch in key.unique()]


def apparent(result: SoundingResult, column: str) -> FloatArray:
    """Return the ``observed`` or ``predicted`` column. TDEM gives apparent resistivities."""
    values, sounding = result.readings[column].to_numpy(float), result.sounding
    if isinstance(sounding, TransientSounding):
        return sounding.apparent_resistivity(values)
    return values


def data_line(result: SoundingResult) -> str:
    """Say what was measured, for a sounding of any method."""
    return curve_of(result).describe_data(result)


def _files(result: SoundingResult) -> str:
    return ", ".join(dict.fromkeys(result.readings["file"])) or result.sounding.format


def ves_data(result: SoundingResult) -> str:
    """Give the number of readings, the widest spacing and the files."""
    table = result.readings
    reach = f" to AB/2 = {figure(table['spacing'].max())} m" if len(table) else ""
    return f"{len(table)} readings{reach}, from {_files(result)}"


def ves_span(first: float, last: float) -> str:
    """Name the readings between two values of AB/2, in metres."""
    return f"readings from AB/2 = {figure(first)} to {figure(last)} m"


def ves_reading(reading: Mapping[str, Any]) -> str:
    """Give a reading's spacings and apparent resistivity."""
    where = f"AB/2 = {reading['spacing']:g} m, MN/2 = {abs(reading['xn'] - reading['xm']) / 2:g} m"
    return f"Reading {reading['row']} at {where}: {figure(reading['observed'])} ohm-m"


def tdem_data(result: SoundingResult) -> str:
    """Give the number of gates, the loop, the current and the files."""
    sounding, gates = cast(TransientSounding, result.sounding), len(result.readings)
    if sounding.problem:
        return f"{gates} gates, from {_files(result)}"
    layout, current = sounding.systems[0].layout, max(system.current for system in sounding.systems)
    loop = f"{figure(layout.side)} m {layout.kind} loop"
    if layout.turns > 1:
        loop += f" of {layout.turns} turns"
    if current > 0:
        loop += f" at {current:g} A"
    return f"{gates} gates, {loop}, from {_files(result)}"


def tdem_span(first: float, last: float) -> str:
    """Name the gates between two times, in milliseconds."""
    return f"gates from {format_time(first / 1e3)} to {format_time(last / 1e3)}"


def tdem_reading(gate: Mapping[str, Any]) -> str:
    """Give a gate's time and voltage."""
    return f"Gate {gate['row']} at {format_time(gate['time'])}: {gate['observed']:.3g} V/Am2"


def place_line(result: SoundingResult) -> str:
    """Give the sounding's coordinates, or nothing if it has none."""
    if (place := result.sounding.place) is None:
        return ""
    fix = f", {place.fix} fix to {place.accuracy:.2g} m" if place.fix else ""
    return f"{place.x:.10g}, {place.y:.10g} in {place.crs or 'an unknown system'}{fix}"


def fit_line(result: SoundingResult) -> str:
    """Give the misfit, the scheme and the depth of investigation."""
    if result.fit is None or result.model is None:
        return "no model"
    return (
        f"RMS {result.fit.rms_percent:.1f} %, chi2 {result.fit.chi2:.2f}, {result.model.scheme}; "
        f"sees to about {figure(float(f'{result.model.depth_of_investigation:.2g}'))} m"
    )


def solver_line(result: SoundingResult) -> str:
    """Give the smoothing, the iterations and the starting model, or nothing without a model."""
    fit, model = result.fit, result.model
    if fit is None or model is None or model.start is None:
        return ""
    (values, thickness), unit = model.start, UNITS[model.quantity]
    if np.ptp(values) == 0:
        start = f"a uniform {figure(values[0])} {unit}"
    elif len(values) > MOST_LISTED:
        start = f"{len(values)} layers of {figure(values.min())} to {figure(values.max())} {unit}"
    else:
        listed = (", ".join(map(figure, each)) for each in (values, thickness))
        start = f" {unit}; ".join(listed) + " m thick"
    steps = "1 iteration" if fit.iterations == 1 else f"{fit.iterations} iterations"
    return f"smoothing {fit.smoothing:.3g}, {steps}, from {start}"


def shift_line(result: SoundingResult) -> str:
    """Give the shift that was fitted to each size of MN, or nothing if there is none."""
    table = result.readings
    if "shift" not in table or (table["shift"] == 1).all():
        return ""
    shifts = table.groupby(((table["xn"] - table["xm"]).abs() / 2).round(4))["shift"].first()
    percent = 100 * (shifts[shifts != 1] - 1)
    return ", ".join(f"{shift:+.0f} % at MN/2 = {mn:g} m" for mn, shift in percent.items())


def polarisation_line(result: SoundingResult) -> str:
    """Give the chargeable layer's parameters with their bounds, or nothing if there is none."""
    if "chargeability" not in (table := result.layers()):
        return ""
    layer = table[table["chargeability"] > 0].iloc[0]
    m, tau, c = (
        _bounded(*(scale * layer[name + ending] for ending in ("", "_low", "_high")))
        for name, scale in zip(PELTON, (1, 1e3, 1), strict=True)
    )
    return f"layer {layer['layer']:.0f} has m {m}, tau {tau} ms, c {c}"


def facts(result: SoundingResult) -> list[tuple[str, str]]:
    """Return labelled lines on the data, the place, the fit and the crew's notes."""
    rows = [
        ("Data", data_line(result)),
        ("Columns", result.sounding.column_account),
        ("Place", place_line(result)),
    ]
    rows += [("Shifts", shift_line(result)), ("Fit", fit_line(result))]
    rows.append(("Solver", solver_line(result)))
    rows += [("Pelton", polarisation_line(result)), *curve_of(result).facts(result)]
    return [row for row in rows if row[1]] + [("Note", note) for note in result.sounding.notes]


def reassurance(result: SoundingResult) -> str:
    """Say that no fault was found, and which readings can be used."""
    x, usable = abscissa(result)[0], (result.readings["status"] != Status.BAD).to_numpy()
    span = curve_of(result).describe_span(x[usable].min(), x[usable].max())
    found = "" if result.reservations else "No fault was found. "  # Else the headline says so.
    return f"{found}{usable.sum()} {span} can be used."


def verdict_lines(result: SoundingResult) -> list[str]:
    """Return the sentences that follow the verdict."""
    return [*([reassurance(result)] if result.verdict == "ok" else []), *result.advice]


def _bounded(value: float, low: float, high: float) -> str:
    if np.isnan(value):
        return ""
    bounds = "fixed" if low == high else f"{figure(low)} to {figure(high)}"
    return f"{figure(value)} ({'open' if np.isnan(low) else bounds})"


def layer_rows(result: SoundingResult) -> list[tuple[str, ...]]:
    """Return the headings, then each layer with its bounds at one standard deviation."""
    model = result.model
    assert model is not None
    waves = "Vs, m/s", "Vp, m/s", "G, MPa", "Resolution"
    values: tuple[str, ...] = waves if model.quantity == "vs" else ("Resistivity, ohm-m",)
    if model.chargeability is not None:
        values = (*values, "m")
    rows = [("Layer", "Top, m", "Thickness, m", *values)]
    for row in result.layers().to_dict("records"):
        top = figure(row["top"]) + (" *" if row["top"] > model.depth_of_investigation else "")
        cells = [
            _bounded(row[name], row[f"{name}_low"], row[f"{name}_high"])
            for name in ("thickness", model.quantity)
        ]
        if model.quantity == "vs":
            more = figure(row["vp"]), figure(row["shear_modulus"] / 1e6), f"{row['resolution']:.2f}"
            cells = [cells[0].removesuffix(" (fixed)"), cells[1], *more]
        if "chargeability" in row:
            cells.append(f"{row['chargeability']:.2f}" if row["chargeability"] else "")
        rows.append((str(row["layer"]), top, *cells))
    return rows


def explain_reading(result: SoundingResult, row: int) -> str:
    """Give the value, misfit, status and reasons of the reading in ``row``, counted from 0."""
    reading = result.readings.iloc[row]
    text, predicted = curve_of(result).describe_reading(reading), reading["predicted"]
    if predicted and np.isfinite(misfit := reading["observed"] / predicted - 1):
        text += f", {round(100 * misfit):+d} % from the model"
    reasons = [REASONS[reason] for reason in reading["reasons"]]
    if reading.get("kept") == 1:
        reasons.append("the crew has kept it")
    explanation = f": {'; '.join(reasons)}" if reasons else ""
    return f"{text}. {reading['status'].title()}{explanation}."
