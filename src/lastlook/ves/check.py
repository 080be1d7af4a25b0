"""Checks a resistivity sounding: flags its readings, inverts them and gives a verdict."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.options import Options
from lastlook.layered.problem import Problem
from lastlook.layered.refit import steered_fit
from lastlook.layered.result import (
    BAD,
    SUSPECT,
    SoundingResult,
    model_and_fit,
    poor_fit,
    true_ranges,
)
from lastlook.layered.schemes import smooth
from lastlook.layered.verdict import model_and_misfits, too_shallow, with_verdict
from lastlook.quality import Fault, FaultKind, Flags
from lastlook.ves.forward import Spread, geometric_factor
from lastlook.ves.shifts import Jump, find_shifts
from lastlook.ves.sounding import PLACES, ResistivitySounding

USUAL_ERROR = 0.03
LEAST_READINGS = 4
RESISTIVITIES = 0.05, 1e6
LARGE_JUMP = 1.5
MOST_BAD = 0.15
STACKS_DISAGREE = 0.05


def _first_flags(sounding: ResistivitySounding, superseded: BoolArray) -> Flags:
    """Return the flags that need no model."""
    observed = sounding.column("apparent_resistivity")
    flags = sounding.first_flags(np.where(observed == 0, np.nan, observed))
    known = ~flags.bad("unreadable")
    flags.mark("geometry", False, known & np.isnan(geometric_factor(sounding.places)))
    flags.mark("negative", False, observed < 0)
    flags.mark("replaced", False, superseded)
    flags.mark("stacking", sounding.column("stacking_error") > STACKS_DISAGREE)
    flags.mark("arithmetic", np.abs(sounding.column("listed") - observed) > 0.02 * np.abs(observed))
    flags.keep(sounding.marked("kept") & (observed > 0) & ~flags.bad("geometry", "unreadable"))
    return flags


def _invert(
    result: SoundingResult, sounding: ResistivitySounding, flags: Flags, options: Options
) -> tuple[SoundingResult, list[Jump]]:
    """Remove the shifts between dipoles, fit a model, and flag the readings that miss it."""
    started, use, table = time.perf_counter(), ~flags.bad(), result.readings
    has_geometry = np.isfinite(table["k"].to_numpy())
    # A reading without a geometry borrows one, so that rows stay in step. It is never fitted.
    places = np.where(has_geometry[:, None], sounding.places, sounding.places[use.argmax()])
    observed, spacing = np.where(use, table["observed"], 1.0), sounding.spacing
    top, bottom = float(spacing[use].min()) / 3, float(spacing[use].max()) / 2
    error, noise = table["error"].to_numpy(), np.zeros(len(use))
    depths = min(top, bottom / 10), bottom
    problem = Problem(Spread(places), observed, error, noise, use, depths, RESISTIVITIES)
    predicted: FloatArray = np.ones(len(use))
    for _ in range(2):
        shifts, jumps = find_shifts(spacing, sounding.half_mn, np.log(observed / predicted), use)
        problem = replace(problem, observed=observed / shifts)
        guide = smooth(problem, options)
        predicted = np.abs(guide.predicted)
        if not jumps:
            break
    fitted, misfit = model_and_misfits(problem, options, guide)
    flags.mark("misfit", misfit > SUSPECT, misfit > BAD)
    fitted = steered_fit(problem, options, fitted)
    model, fit = model_and_fit(problem, fitted, guide, ~flags.bad(), options, started)
    predicted = np.where(has_geometry, fitted.predicted * shifts, np.nan)
    table = table.assign(predicted=predicted, shift=shifts)
    return replace(result, readings=table, model=model, fit=fit), jumps


def _faults(result: SoundingResult, jumps: list[Jump], options: Options) -> Iterator[Fault]:
    """Yield what the crew should correct, from the flags, the jumps and the model."""
    table = result.readings[~result.readings["superseded"]].sort_values("spacing", kind="stable")
    bad = (table["status"] == "bad").to_numpy()
    if (~bad).sum() < LEAST_READINGS:
        advice = f"Only {(~bad).sum()} readings can be used, and a model needs {LEAST_READINGS}."
        yield Fault(FaultKind.TOO_FEW, (), f"{advice} Measure more spacings.", int(bad.sum()))
        return
    if bad[-1] or bad.mean() > MOST_BAD or any(len(run) > 1 for run in true_ranges(bad)):
        where = ", ".join(f"{each:g}" for each in table["spacing"][bad].dropna().unique())
        advice = (
            f"Measure again at AB/2 = {where} m. Check the tape, water A and B, and keep their "
            "cables dry and away from M and N."
        )
        yield Fault(FaultKind.ODD_POINTS, (), advice, int(bad.sum()))
    for jump in jumps:
        if (factor := max(jump.factor, 1 / jump.factor)) > LARGE_JUMP:
            advice = (
                f"The curve jumps by a factor of {factor:.1f} at AB/2 = {jump.spacing:g} m, where "
                f"MN/2 goes from {jump.half_mn[0]:g} to {jump.half_mn[1]:g} m. Check the places of "
                "M and N, or move the centre to more even ground."
            )
            yield Fault(FaultKind.SHIFT, (), advice)
    yield from poor_fit(result, options, "Turn the spread by 90 degrees, and compare.")

    def remedy(wanted: float, reached: float) -> str:
        return f"go on to AB/2 = {table['spacing'][~bad].max() * wanted / max(reached, 0.1):.0f} m"

    yield from too_shallow(result, options, remedy)


def _superseded(sounding: ResistivitySounding) -> BoolArray:
    """Return which readings a later one replaces. That is known only in a planned sounding."""
    again = sounding.readings.duplicated(PLACES, keep="last").to_numpy(bool)
    return np.asarray(again & bool(sounding.plan))


def check_curve(
    sounding: ResistivitySounding, options: Options, invert: bool = True
) -> SoundingResult:
    """Return the flags, the verdict and, if ``invert`` is set, the model of a sounding."""
    superseded = _superseded(sounding)
    flags = _first_flags(sounding, superseded)
    table: pd.DataFrame = sounding.readings.assign(
        spacing=sounding.spacing,
        k=geometric_factor(sounding.places),
        observed=sounding.column("apparent_resistivity"),
        predicted=np.nan,
        shift=1.0,
        error=np.fmax(options.error or USUAL_ERROR, sounding.column("stacking_error")),
        superseded=superseded,
    )
    result = replace(SoundingResult.unjudged(sounding), readings=table)
    jumps: list[Jump] = []
    if invert and (~flags.bad()).sum() >= LEAST_READINGS:
        result, jumps = _invert(result, sounding, flags, options)
    result = replace(result, readings=result.readings.assign(**flags.columns()))
    faults = tuple(_faults(result, jumps, options))
    if rest := sounding.unmeasured:
        advice = f"{len(rest)} spacings are still to measure, from AB/2 = {rest[0][0]:g} m on."
        faults += (Fault(FaultKind.UNFINISHED, (), advice, len(rest)),)
    return with_verdict(result, faults, all(fault.kind != FaultKind.TOO_FEW for fault in faults))
