"""From a resistivity sounding's readings to flags, a model and a verdict."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.options import Options
from lastlook.layered.problem import Problem
from lastlook.layered.result import (
    BAD,
    SUSPECT,
    SoundingResult,
    concluded,
    final_model,
    misses,
    poor_fit,
    runs,
)
from lastlook.layered.schemes import smooth
from lastlook.quality import Fault, Flags, Verdict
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
    started, use, table = time.perf_counter(), ~flags.bad(), result.readings
    sound = np.isfinite(table["k"].to_numpy())
    # A reading without a geometry borrows one, so that rows stay in step. It is never fitted.
    places = np.where(sound[:, None], sounding.places, sounding.places[use.argmax()])
    observed, spacing = np.where(use, table["observed"], 1.0), sounding.spacing
    depths = float(spacing[use].min()) / 3, float(spacing[use].max()) / 2
    problem = Problem(
        Spread(places),
        observed,
        table["error"].to_numpy(),
        np.zeros(len(use)),
        use,
        (min(depths[0], depths[1] / 10), depths[1]),
        RESISTIVITIES,
    )
    predicted: FloatArray = np.ones(len(use))
    for _ in range(2):
        shifts, jumps = find_shifts(spacing, sounding.half_mn, np.log(observed / predicted), use)
        problem = replace(problem, observed=observed / shifts)
        guide = smooth(problem, options)
        predicted = np.abs(guide.predicted)
        if not jumps:
            break
    fitted = final_model(problem, options, guide)
    off = np.minimum(*(np.abs(misses(problem, own)) for own in (fitted, guide)))
    flags.mark("misfit", off > SUSPECT, off > BAD)
    model, fit = concluded(problem, fitted, guide, ~flags.bad(), options, started)
    table = table.assign(predicted=np.where(sound, fitted.predicted * shifts, np.nan), shift=shifts)
    return replace(result, readings=table, model=model, fit=fit), jumps


def _faults(result: SoundingResult, jumps: list[Jump], options: Options) -> Iterator[Fault]:
    table = result.readings[~result.readings["superseded"]].sort_values("spacing", kind="stable")
    bad = (table["status"] == "bad").to_numpy()
    if (~bad).sum() < LEAST_READINGS:
        words = f"Only {(~bad).sum()} readings can be used, and a model needs {LEAST_READINGS}."
        yield Fault("too-few", (), f"{words} Measure more spacings.", int(bad.sum()))
        return
    if bad[-1] or bad.mean() > MOST_BAD or any(len(run) > 1 for run in runs(bad)):
        where = ", ".join(f"{each:g}" for each in table["spacing"][bad].dropna().unique())
        words = (
            f"Measure again at AB/2 = {where} m. Check the tape, water A and B, and keep their "
            "cables dry and away from M and N."
        )
        yield Fault("odd-points", (), words, int(bad.sum()))
    for jump in jumps:
        if (factor := max(jump.factor, 1 / jump.factor)) > LARGE_JUMP:
            words = (
                f"The curve jumps by a factor of {factor:.1f} at AB/2 = {jump.spacing:g} m, where "
                f"MN/2 goes from {jump.half_mn[0]:g} to {jump.half_mn[1]:g} m. Check the places of "
                "M and N, or move the centre to more even ground."
            )
            yield Fault("shift", (), words)
    yield from poor_fit(result, options, "Turn the spread by 90 degrees, and compare.")
    if result.model and (options.depth or 0) > (reach := result.model.depth_of_investigation):
        needed = table["spacing"][~bad].max() * (options.depth or 0) / max(reach, 0.1)
        words = f"It sees to {reach:.0f} m, and {options.depth:g} m is wanted: go on to AB/2 = "
        yield Fault("too-shallow", (), f"{words}{needed:.0f} m.")


def _superseded(sounding: ResistivitySounding) -> BoolArray:
    """Only of our own spread is it known that a later reading replaces an earlier one."""
    again = sounding.readings.duplicated(PLACES, keep="last").to_numpy(bool)
    return np.asarray(again & bool(sounding.plan))


def check_curve(
    sounding: ResistivitySounding, options: Options, invert: bool = True
) -> SoundingResult:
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
    table = result.readings.assign(**flags.columns())
    result = replace(result, readings=table)
    faults = tuple(_faults(result, jumps, options))
    if rest := sounding.unmeasured:
        words = f"{len(rest)} spacings are still to measure, from AB/2 = {rest[0][0]:g} m on."
        faults += (Fault("unfinished", (), words, len(rest)),)
    verdict = Verdict.REMEASURE if faults else Verdict.OK
    return replace(
        result,
        verdict=Verdict.UNUSABLE if faults and faults[0].kind == "too-few" else verdict,
        faults=faults,
        advice=tuple(fault.advice for fault in faults),
    )
