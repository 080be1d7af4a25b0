"""Inverts a dispersion curve for a shear-wave profile, by maximum likelihood with a prior.

The method is Tarantola's.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.inversion.solver import Schedule
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Forward, Problem, fit, with_fixed
from lastlook.sasw.forward import Mode, Receivers
from lastlook.sasw.options import WaveOptions

USUAL_ERROR = 0.03
RATIOS = np.linspace(0.43, 0.59, 10)
"""The ratios of depth to wavelength for the ten starting models."""
GROWTH = 1.45
"""The ratio of the depths of neighbouring boundaries."""
DEEPER = 2.5
"""About how much deeper the first higher mode reaches than the fundamental at one wavelength."""
PRIOR = 0.6
"""The weight that holds a layer near its start, relative to the weight on steps between layers."""
SCHEDULE = Schedule(12, 12, target_misfit=0, least_progress=0.02, iterations=12)
"""A step between layers is expected within 30 % of the start's, and a layer within 50 %."""


def _start(curve: pd.DataFrame, ratio: float, options: Options) -> FloatArray:
    """Return a starting model: Vs in m/s, then thicknesses in metres.

    The travel-time mean of Vs down to ``ratio`` times a wavelength is 1.08 times the phase velocity
    at that wavelength. A higher mode counts as the fundamental at ``DEEPER`` times its wavelength.
    """
    wavelength, velocity = curve["wavelength"].to_numpy(), curve["velocity"].to_numpy()
    is_higher = curve["mode"].to_numpy() > 0
    top, bottom = 0.8 * ratio * wavelength.min(), ratio * wavelength.max()
    count = options.layers or int(np.clip(np.log(bottom / top) / np.log(GROWTH) + 2, 4, 14))
    known = np.cumsum(options.top_thicknesses)
    if len(known):
        deeper = np.geomspace(known[-1], max(bottom, 2 * known[-1]), count - len(known))
        depths = np.append(known, deeper[1:])
    elif count > 2:
        depths = np.geomspace(top, bottom, count - 1)
    else:
        depths = np.full(count - 1, np.sqrt(top * bottom))
    edges = np.concatenate([[0], depths, [1.5 * depths.max(initial=top)]])
    logs = np.log(np.where(is_higher, DEEPER, 1) * wavelength)
    apart = np.log(edges[1:] / ratio).clip(logs.min(), logs.max())[:, None] - logs
    near = np.exp(-((apart / 0.45) ** 2)) + 1e-12
    mean = 1.08 * near @ velocity / near.sum(axis=1)
    slowness = np.diff(np.append(0, edges[1:] / mean)) / np.diff(edges)
    vs = 1 / np.clip(slowness, 0.7 / mean, 1.1 / mean)
    vs[-1] = max(vs[-3:].max(), 1.05 * velocity[is_higher].max(initial=0))
    return np.concatenate([vs, np.diff(edges[:-1])])


def problem_of(
    curve: pd.DataFrame,
    offsets: list[FloatArray] | None,
    waves: WaveOptions,
    options: Options,
) -> Problem:
    """Return the inverse problem: 3-D if each point's ``offsets`` (m) are given, else 2-D."""
    frequency, velocity = curve["frequency"].to_numpy(), curve["velocity"].to_numpy()
    speeds = 0.55 * velocity.min(), 3 * velocity.max()
    error = np.hypot(curve["error"].to_numpy(), curve["scatter"].to_numpy())
    error = np.full(len(curve), options.error) if options.error else np.hypot(error, USUAL_ERROR)
    depths = curve["wavelength"].min() / 3, curve["wavelength"].max() / 2
    forward: Forward = partial(Mode, frequency, waves, modes=curve["mode"].to_numpy())
    if offsets is not None:
        forward = Receivers(frequency, velocity, offsets, speeds, waves)
    use = np.ones(len(curve), dtype=bool)
    return Problem(forward, velocity, error, np.zeros_like(velocity), use, depths, speeds)


def _fit(problem: Problem, start: FloatArray, options: Options, iterations: int) -> Fitted:
    count = (len(start) + 1) // 2
    start, free = with_fixed(start, options.places(count))
    free[count:] = False
    schedule = replace(SCHEDULE, iterations=iterations, robust=options.scheme == "robust")
    return fit(problem, start, free, schedule, prior=PRIOR)


def invert(
    problem: Problem, curve: pd.DataFrame, options: Options, guide: Problem | None = None
) -> Fitted:
    """Return the profile that is fitted from the best of ten starts.

    The profile of a ``guide`` problem is a second start, and the better fit is kept.
    """
    if options.layers is None and options.least_layers > 4:
        options = replace(options, layers=max(options.least_layers, 10))

    def cost(fitted: Fitted) -> float:
        return float(np.nan_to_num(fitted.solution.cost(SCHEDULE.least_smoothing, 1), nan=np.inf))

    starts = (_fit(problem, _start(curve, ratio, options), options, 0) for ratio in RATIOS)
    if np.isinf(cost(best := min(starts, key=cost))):
        raise InputError("the fundamental mode has no root in these layers; use --forward 3d")
    chosen = [best, invert(guide, curve, options)] if guide else [best]
    fits = (_fit(problem, each.parameters, options, SCHEDULE.iterations) for each in chosen)
    return min(fits, key=cost)
