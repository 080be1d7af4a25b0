"""Fits a sounding again with the user's settings, after the automatic model has judged it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.layered.earth import Earth, values_at
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem, fit, with_fixed
from lastlook.layered.result import SoundingResult
from lastlook.layered.schemes import few_layers, smooth
from lastlook.layered.steering import AUTOMATIC, Steering


def _on_layers_of(fitted: Fitted, earth: Earth) -> tuple[FloatArray, BoolArray]:
    """Return the earth as a start for the fixed layers of a smooth model, and what is free."""
    tops = np.append(0, np.cumsum(fitted.thickness))
    values = values_at(earth, tops + np.append(fitted.thickness / 2, 0.001 * tops[-1]))
    return np.where(fitted.free, np.append(values, fitted.thickness), fitted.start), fitted.free


def refit(problem: Problem, options: Options, fitted: Fitted, keeps_layers: bool = False) -> Fitted:
    """Return the fit of ``fitted`` repeated with ``options.steering``, or itself without any.

    A starting model brings its own layers, unless those of ``fitted`` are to be kept.
    """
    if not (steering := options.steering):
        return fitted
    start, free = fitted.start, fitted.free
    if earth := steering.start:
        count, (low, high) = len(earth.values), problem.values
        if not low <= earth.values.min() <= earth.values.max() <= high:
            limits = f"between {low:.4g} and {high:.7g}"
            raise InputError(f"for these readings, the starting model's values must lie {limits}")
        if keeps_layers:
            start, free = _on_layers_of(fitted, earth)
        else:
            layers = np.append(earth.values, earth.thickness)
            start, free = with_fixed(layers, options.places(count))
            free[count:] &= fitted.thickness_weight > 0
            depths = (*problem.depths, *earth.thickness)
            problem = replace(problem, depths=(min(depths), max(depths)))
        if not np.isfinite(problem.forward(*np.array_split(start, 2)).values[problem.use]).all():
            raise InputError("the starting model gives no value for some of the readings")
    schedule = steering.applied_to(fitted.schedule)
    return fit(problem, start, free, schedule, fitted.thickness_weight, fitted.prior)


def steered_fit(problem: Problem, options: Options, fitted: Fitted) -> Fitted:
    """Return the resistivity model to show: ``fitted``, or the one that the user's settings give.

    The weights and the search also act on the steps that find the layers and their start.
    """
    steering, is_smooth = options.steering, options.scheme == "occam"
    if (steering.weights or steering.search) and not (steering.start or is_smooth):
        guide = smooth(problem, options, Steering(weights=steering.weights, search=steering.search))
        fitted = few_layers(problem, options, guide, Steering(weights=steering.weights))
    return refit(problem, options, fitted, is_smooth)


def judged_and_steered(
    check: Callable[[Options], SoundingResult], options: Options
) -> SoundingResult:
    """Return the flags and the verdict of the automatic check, with the steered model.

    So a setting can neither hide a fault, nor blame readings for a fit that it has forbidden.
    """
    judged = check(replace(options, steering=AUTOMATIC))
    if not options.steering:
        return judged
    if not (judged.fit and (shown := check(options)).fit):
        warning = f"{judged.name} has no model, so the settings of the inversion have no effect"
        return replace(judged, warnings=(*judged.warnings, warning))
    return replace(
        shown,
        verdict=judged.verdict,
        checks=(*judged.checks, options.steering.check(shown.fit, judged.fit)),
        faults=judged.faults,
        advice=judged.advice,
        readings=judged.readings.assign(predicted=shown.readings["predicted"]),
    )
