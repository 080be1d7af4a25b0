"""Checks a surface-wave test: picks a dispersion curve, inverts it and gives a verdict."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.layered.model import LayeredModel
from lastlook.layered.options import Options
from lastlook.layered.refit import refit
from lastlook.layered.result import BAD, SUSPECT, model_and_fit, scaled_residuals
from lastlook.progress import Progress, silent
from lastlook.quality import Flags, Verdict
from lastlook.sasw import curves, profile
from lastlook.sasw.advice import is_usable, judge
from lastlook.sasw.cycles import with_cycles
from lastlook.sasw.forward import prepare
from lastlook.sasw.hits import Shot, judge_hits
from lastlook.sasw.mode_check import fits_each_mode
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import filtered, pair_of, pairs_of
from lastlook.sasw.records import Hit, Record, Spectrum, WaveSounding, relaid
from lastlook.sasw.result import WaveResult
from lastlook.sasw.ridge import ridge_of
from lastlook.sasw.site import site_figures
from lastlook.sasw.water import wet_poisson

UNSEEN = 0.01
"""A layer whose resolution is under this is below the depth of investigation."""
LEAST_HITS = 3


def _with_geometry(records: Sequence[Record], waves: WaveOptions) -> tuple[list[Record], list[str]]:
    """Return the records whose source and receivers have positions, and warnings on these."""
    found, notes = [], []
    for record in records:
        record = relaid(record, waves.offset, waves.spacing)
        if len(record.receivers) == 2 and not record.has_geometry and np.ptp(record.receivers) > 0:
            record = relaid(record, float(np.ptp(record.receivers)), None)
            notes.append(
                "the source is taken to be one spacing from the near receiver; --offset gives it"
            )
        if record.has_geometry:
            found.append(record)
        else:
            notes.append(f"{record.name} does not place its source and receivers, and is left out")
    return found, list(dict.fromkeys(notes))


def _shots(records: Sequence[Record]) -> tuple[list[Shot], list[str]]:
    """Group the hits by geometry and sampling interval. Return the groups, and warnings."""
    groups: dict[tuple[bytes, float], list[Hit]] = {}
    for hit in records:
        if isinstance(hit, Hit):
            key = (hit.receivers - hit.source).round(3).tobytes(), float(f"{hit.interval:.4g}")
            groups.setdefault(key, []).append(hit)
    places, notes = [place for place, _ in groups], []
    for (place, interval), hits in groups.items():
        if places.count(place) > 1:
            notes.append(
                f"{hits[0].name} is sampled at {1 / interval:.5g} Hz, unlike other hits from that "
                "place; each rate is averaged by itself"
            )
    return [judge_hits(hits) for hits in groups.values()], notes


def _picked(
    result: WaveResult,
    shots: Sequence[Shot],
    spectra: Sequence[Spectrum],
    waves: WaveOptions,
    higher_modes: bool = True,
) -> WaveResult:
    """Return the result with the dispersion curves of the pairs and the ridges.

    With ``higher_modes``, the curve to invert includes those that add to the fundamental's band.
    """
    measured = [*(pair for shot in shots for pair in pairs_of(shot)), *map(pair_of, spectra)]
    measured.sort(key=lambda pair: pair.spacing)
    ridges = tuple(filter(None, (ridge_of(shot, waves) for shot in shots)))
    # With enough channels for a ridge, a reversed geophone has been found already.
    pairs = with_cycles([filtered(pair, waves) for pair in measured], waves, not ridges)
    by_pairs, stray_pairs = curves.without_strays(curves.of_pairs(pairs))
    by_ridge, stray_ridges = curves.without_strays(curves.of_ridges(ridges))
    by_ridge, faster = curves.without_faster(by_ridge)
    method = waves.curve or ("ridge" if ridges else "pairs")
    forward = waves.forward or ("2d" if method == "ridge" else "3d")
    chosen, strays = (by_ridge, stray_ridges) if method == "ridge" else (by_pairs, stray_pairs)
    chosen = chosen.assign(mode=0)
    kept = [r for r in ridges if method == "ridge" and r.name in set(by_ridge["spread"])]
    if higher_modes and len(higher := curves.of_higher_modes(kept, forward == "2d")):
        chosen = pd.concat([chosen, higher.assign(mode=1)], ignore_index=True)
    kind = waves.representative or ("array" if forward == "3d" else "global")
    curve = curves.representative(chosen, kind == "array").rename(columns={"velocity": "observed"})
    notes = [f"{name} disagrees with the others, and is left out" for name in strays]
    notes += [f"{pair.name}: {pair.remark}" for pair in pairs if pair.remark and not ridges]
    names = [pair.name for pair in pairs]
    if unknown := waves.named_pairs - set(names):
        notes.append(f"there is no pair {min(unknown)}; there are {', '.join(names) or 'none'}")
    rows, flags = np.arange(1, len(curve) + 1), Flags(len(curve))
    composite = pd.concat([by_pairs.assign(method="pairs"), by_ridge.assign(method="ridge")])
    return replace(
        result,
        readings=curve.assign(row=rows, predicted=np.nan, **flags.columns()),
        composite=composite.drop(columns="step"),
        pairs=pairs,
        ridges=ridges,
        chosen=replace(waves, curve=method, forward=forward, representative=kind),
        faster_ridges=tuple(faster) if method == "ridge" else (),
        disagreements=tuple(curves.disagreements(by_pairs, by_ridge)),
        warnings=(*result.warnings, *notes),
    )


def _has_settled(result: WaveResult, shots: Sequence[Shot]) -> bool:
    """Return True if the last hit from each source position has hardly changed the curve."""
    if not shots or min(shot.good_hits for shot in shots) < LEAST_HITS or not len(result.readings):
        return False
    fewer = [shot.without_last_hit() for shot in shots]
    before = _picked(result, fewer, (), result.chosen, higher_modes=False).readings
    now = result.readings[result.readings["mode"] == 0]
    if not len(before):
        return False
    moved = np.interp(now["frequency"], before["frequency"], before["observed"]) / now["observed"]
    no_deeper = now["wavelength"].max() < 1.15 * before["wavelength"].max()
    return bool(np.median(np.abs(moved - 1)) < 0.02 and no_deeper)


def _with_water(result: WaveResult, shots: Sequence[Shot]) -> WaveResult:
    """Return the result with the Poisson's ratio of saturated ground, if first arrivals show it."""
    fundamental = result.readings[result.readings["mode"] == 0]
    found = filter(None, (wet_poisson(shot, fundamental) for shot in shots))
    if result.chosen.poisson is not None or not (wet := next(found, None)):
        return result
    poisson, vp = wet
    warning = (
        f"the first arrivals travel at {vp:.0f} m/s, as in saturated ground, so Poisson's "
        f"ratio is taken as {poisson:g}; --poisson gives another"
    )
    chosen = replace(result.chosen, poisson=poisson)
    return replace(result, chosen=chosen, warnings=(*result.warnings, warning))


def _resolved_depth(model: LayeredModel, deepest: float) -> float:
    """Return the bottom of the last layer that is resolved or fixed, at most ``deepest`` metres."""
    resolution = model.resolution.diagonal()[: len(model.values)]
    known = (resolution >= UNSEEN) | (model.factors[: len(resolution)] == 1)
    last = int(np.flatnonzero(known).max(initial=0))
    return float(min(deepest, np.append(model.depth, np.inf)[last]))


def offsets_of(result: WaveResult) -> list[FloatArray]:
    """Return the receivers' offsets in metres for each point of the curve, for the 3-D model.

    A global curve has no receivers of its own. That of pairs takes two at 2 and 4 wavelengths, and
    that of ridges takes the spread with the most points.
    """
    offsets = {p.name: np.array([p.measured.near, p.measured.far]) for p in result.pairs}
    offsets |= {ridge.name: ridge.offsets for ridge in result.ridges}
    if "spread" in result.readings:
        return [offsets[name] for name in result.readings["spread"]]
    if result.chosen.curve == "pairs":
        return list(np.outer(result.readings["wavelength"], [2, 4]))
    fullest = max(result.ridges, key=lambda ridge: len(ridge.frequency))
    return [fullest.offsets] * len(result.readings)


def _inverted(result: WaveResult, options: Options, progress: Progress) -> WaveResult:
    """Return the result with its shear-wave profile, fit and site figures."""
    waves, curve = result.chosen, result.readings.rename(columns={"observed": "velocity"})
    if waves.forward == "2d" or curve["mode"].any():
        prepare(progress)
    started = time.perf_counter()
    problem = profile.problem_of(
        curve, offsets_of(result) if waves.forward == "3d" else None, waves, options
    )
    # The 3-D response jumps where the leading mode changes, so the modes give it a second start.
    needs_start = waves.forward == "3d" and curve["mode"].any()
    guide = profile.problem_of(curve, None, waves, options) if needs_start else None
    fitted = profile.invert(problem, curve, options, guide)
    flags, off = Flags(len(curve)), np.abs(scaled_residuals(problem, fitted))
    flags.mark("misfit", off > SUSPECT, off > BAD)
    fitted = refit(problem, options, fitted, keeps_layers=options.scheme == "occam")
    as_smooth = replace(options, scheme="occam")
    model, fit = model_and_fit(problem, fitted, fitted, ~flags.bad(), as_smooth, started)
    depth = _resolved_depth(model, curve["wavelength"][~flags.bad()].max() / 2)
    model = replace(model, quantity="vs", scheme=waves.forward or "", depth_of_investigation=depth)
    edges = np.append(model.depth[model.depth < 0.999 * depth], depth)
    vs = model.at(np.append(0, np.minimum(edges, 0.999 * depth)))
    site = site_figures(np.diff(edges, prepend=0), vs)
    columns = {"predicted": fitted.predicted, "error": problem.error, **flags.columns()}
    readings = result.readings.assign(**columns)
    return replace(result, readings=readings, model=model, fit=fit, site=site)


def check_waves(
    sounding: WaveSounding, options: Options, invert: bool = True, progress: Progress = silent
) -> WaveResult:
    """Return the dispersion curve, the verdict and, if ``invert`` is set, the profile."""
    if wrong := [name for name in options.fixed if name.startswith("rho")]:
        raise InputError(f"surface waves have no {wrong[0]}; write vs1, h1 and so on")
    records, notes = _with_geometry(sounding.records, sounding.chosen)
    shots, more = _shots(records)
    warnings = (*sounding.warnings, *(notes + more if records else ()))
    result = WaveResult(sounding, Verdict.UNUSABLE, (), (), warnings, sounding.readings)
    spectra = [record for record in records if isinstance(record, Spectrum)]
    if shots:
        traces = pd.concat([shot.table for shot in shots], ignore_index=True)
        result = replace(result, traces=traces)
    unpicked = result
    for higher_modes in (True, False):
        result = _picked(unpicked, shots, spectra, sounding.chosen, higher_modes)
        if not (invert and is_usable(result.readings)):
            break
        result = _inverted(_with_water(result, shots), options, progress)
        # A higher branch that no model fits may be another mode than the first, or a guided wave.
        is_labelled = result.chosen.forward == "2d" and result.readings["mode"].any()
        if not is_labelled or fits_each_mode(result):
            break
    if shots and not spectra:
        result = replace(result, enough_hits=_has_settled(result, shots))
    return judge(result, shots, bool(records), options)
