"""From hits to a curve, a profile and a verdict."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.layered.model import LayeredModel
from lastlook.layered.options import Options
from lastlook.layered.result import BAD, SUSPECT, concluded, misses
from lastlook.progress import Progress, silent
from lastlook.quality import Flags, Verdict
from lastlook.sasw import curves, profile
from lastlook.sasw.advice import is_usable, judge
from lastlook.sasw.cycles import with_cycles
from lastlook.sasw.forward import prepare
from lastlook.sasw.hits import Shot, judge_hits
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import filtered, pair_of, pairs_of
from lastlook.sasw.records import Hit, Record, Spectrum, WaveSounding, relaid
from lastlook.sasw.result import WaveResult
from lastlook.sasw.ridge import ridge_of
from lastlook.sasw.site import site_figures
from lastlook.sasw.water import wet_poisson

UNSEEN = 0.01
"""The resolution under which the data see no further."""
LEAST_HITS = 3


def _laid_out(records: Sequence[Record], waves: WaveOptions) -> tuple[list[Record], list[str]]:
    """Those that have a geometry, and notes on it."""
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
    result: WaveResult, shots: Sequence[Shot], spectra: Sequence[Spectrum], waves: WaveOptions
) -> WaveResult:
    measured = [*(own for shot in shots for own in pairs_of(shot)), *map(pair_of, spectra)]
    ridges = tuple(filter(None, map(ridge_of, shots)))
    measured.sort(key=lambda own: own.spacing)
    # Among many channels a reversed one has been found already.
    pairs = with_cycles([filtered(own, waves) for own in measured], waves, not ridges)
    (by_pairs, dropped), (by_ridge, lost) = (
        curves.without_strays(own)
        for own in (curves.of_pairs(pairs), curves.of_ridges(ridges, waves))
    )
    method = waves.curve or ("ridge" if ridges else "pairs")
    forward = waves.forward or ("2d" if method == "ridge" else "3d")
    chosen = by_ridge if method == "ridge" else by_pairs
    curve = curves.representative(chosen, forward == "3d").rename(columns={"velocity": "observed"})
    notes = [
        f"{name} disagrees with the others, and is left out"
        for name in (lost if method == "ridge" else dropped)
    ]
    notes += [f"{own.measured.name}: {own.remark}" for own in pairs if own.remark and not ridges]
    if unknown := waves.named_pairs - {own.measured.name for own in pairs}:
        names = ", ".join(own.measured.name for own in pairs) or "none"
        notes.append(f"there is no pair {min(unknown)}; there are {names}")
    return replace(
        result,
        readings=curve.assign(
            row=np.arange(1, len(curve) + 1), predicted=np.nan, **Flags(len(curve)).columns()
        ),
        composite=pd.concat(
            [by_pairs.assign(method="pairs"), by_ridge.assign(method="ridge")]
        ).drop(columns="step"),
        pairs=pairs,
        ridges=ridges,
        chosen=replace(waves, curve=method, forward=forward),
        disagreements=tuple(curves.disagreements(by_pairs, by_ridge)),
        warnings=(*result.warnings, *notes),
    )


def _has_settled(result: WaveResult, shots: Sequence[Shot]) -> bool:
    """Whether the last hit from each place has left the curve as it was."""
    if not shots or min(shot.good_hits for shot in shots) < LEAST_HITS or not len(result.readings):
        return False
    fewer = [
        replace(
            shot, sound=shot.sound & (np.arange(len(shot.sound)) < len(shot.sound) - 1)[:, None]
        )
        for shot in shots
    ]
    before, now = _picked(result, fewer, (), result.chosen).readings, result.readings
    if not len(before):
        return False
    moved = np.interp(now["frequency"], before["frequency"], before["observed"]) / now["observed"]
    return bool(
        np.median(np.abs(moved - 1)) < 0.02
        and now["wavelength"].max() < 1.15 * before["wavelength"].max()
    )


def _with_water(result: WaveResult, shots: Sequence[Shot]) -> WaveResult:
    found = filter(None, (wet_poisson(shot, result.readings) for shot in shots))
    if result.chosen.poisson is not None or not (wet := next(found, None)):
        return result
    words = (
        f"the first arrivals travel at {wet[1]:.0f} m/s, as in saturated ground, so Poisson's "
        f"ratio is taken as {wet[0]:g}; --poisson gives another"
    )
    return replace(
        result, chosen=replace(result.chosen, poisson=wet[0]), warnings=(*result.warnings, words)
    )


def _seen(model: LayeredModel, deepest: float) -> float:
    resolution = model.resolution.diagonal()[: len(model.values)]
    last = int(
        np.flatnonzero((resolution >= UNSEEN) | (model.factors[: len(resolution)] == 1)).max(
            initial=0
        )
    )
    return float(min(deepest, np.append(model.depth, np.inf)[last]))


def _inverted(result: WaveResult, options: Options, progress: Progress) -> WaveResult:
    waves, curve = result.chosen, result.readings.rename(columns={"observed": "velocity"})
    offsets = {
        own.measured.name: np.array([own.measured.near, own.measured.far]) for own in result.pairs
    }
    offsets |= {own.name: own.offsets for own in result.ridges}
    if waves.forward == "2d":
        prepare(progress)
    started = time.perf_counter()
    problem = profile.problem_of(curve, offsets if waves.forward == "3d" else None, waves, options)
    fitted = profile.invert(problem, curve, options)
    flags, off = Flags(len(curve)), np.abs(misses(problem, fitted))
    flags.mark("misfit", off > SUSPECT, off > BAD)
    model, fit = concluded(
        problem, fitted, fitted, ~flags.bad(), replace(options, scheme="occam"), started
    )
    depth = _seen(model, curve["wavelength"][~flags.bad()].max() / 2)
    model = replace(model, quantity="vs", scheme=waves.forward or "", depth_of_investigation=depth)
    edges = np.append(model.depth[model.depth < 0.999 * depth], depth)
    site = site_figures(
        np.diff(edges, prepend=0), model.at(np.append(0, np.minimum(edges, 0.999 * depth)))
    )
    readings = result.readings.assign(
        predicted=fitted.predicted, error=problem.error, **flags.columns()
    )
    return replace(result, readings=readings, model=model, fit=fit, site=site)


def check_waves(
    sounding: WaveSounding, options: Options, invert: bool = True, progress: Progress = silent
) -> WaveResult:
    if wrong := [name for name in options.fixed if name.startswith("rho")]:
        raise InputError(f"surface waves have no {wrong[0]}; write vs1, h1 and so on")
    records, notes = _laid_out(sounding.records, sounding.chosen)
    shots, more = _shots(records)
    warnings = (*sounding.warnings, *(notes + more if records else ()))
    result = WaveResult(sounding, Verdict.UNUSABLE, (), (), warnings, sounding.readings)
    spectra = [own for own in records if isinstance(own, Spectrum)]
    result = _picked(result, shots, spectra, sounding.chosen)
    if shots:
        traces = pd.concat([shot.table for shot in shots], ignore_index=True)
        result = replace(
            result, traces=traces, enough_hits=None if spectra else _has_settled(result, shots)
        )
    if invert and is_usable(result.readings):
        result = _inverted(_with_water(result, shots), options, progress)
    return judge(result, shots, bool(records), options)
