"""From a dispersion curve to a shear-wave profile: maximum likelihood with a prior (Tarantola)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.inversion.solver import Schedule
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem, fit
from lastlook.sasw.forward import Mode, Receivers
from lastlook.sasw.options import WaveOptions

USUAL_ERROR = 0.03
RATIOS = np.linspace(0.43, 0.59, 10)
"""Of depth to wavelength, for the ten starting models."""
GROWTH = 1.45
"""Of depth, from one boundary to the next."""
PRIOR = 0.6
"""The weight that holds a layer near its start, beside that which keeps its step to the next."""
SCHEDULE = Schedule(12, 12, target_misfit=0, least_progress=0.02, iterations=12)
"""A step between layers is expected within 30 % of the start's, and a layer within 50 %."""


def _start(curve: pd.DataFrame, ratio: float, options: Options) -> FloatArray:
    """Each layer takes the velocity that makes the mean above it that of its wavelength."""
    order = curve.sort_values("wavelength")
    wavelength, velocity = order["wavelength"].to_numpy(), order["velocity"].to_numpy()
    top, bottom = 0.8 * ratio * wavelength[0], ratio * wavelength[-1]
    count = options.layers or int(np.clip(np.log(bottom / top) / np.log(GROWTH) + 2, 4, 14))
    depths = (
        np.geomspace(top, bottom, count - 1)
        if count > 2
        else np.full(count - 1, np.sqrt(top * bottom))
    )
    known = np.cumsum([options.fixed[f"h{i + 1}"] for i in range(options.known_layers)])
    if len(known):
        depths = np.append(
            known, np.geomspace(known[-1], max(bottom, 2 * known[-1]), count - len(known))[1:]
        )
    edges = np.concatenate([[0], depths, [1.5 * depths.max(initial=top)]])
    logs = np.log(wavelength)
    near = (
        np.exp(-(((np.log(edges[1:] / ratio).clip(logs[0], logs[-1])[:, None] - logs) / 0.45) ** 2))
        + 1e-12
    )
    mean = 1.08 * near @ velocity / near.sum(axis=1)
    slowness = np.diff(np.append(0, edges[1:] / mean)) / np.diff(edges)
    vs = 1 / np.clip(slowness, 0.7 / mean, 1.1 / mean)
    vs[-1] = vs[-3:].max()
    return np.concatenate([vs, np.diff(edges[:-1])])


def problem_of(
    curve: pd.DataFrame,
    offsets: Mapping[str, FloatArray] | None,
    waves: WaveOptions,
    options: Options,
) -> Problem:
    """With the ``offsets`` of each spread, it is the 3-D model's."""
    frequency, velocity = curve["frequency"].to_numpy(), curve["velocity"].to_numpy()
    speeds = 0.55 * velocity.min(), 3 * velocity.max()
    error = np.hypot(curve["error"].to_numpy(), curve["scatter"].to_numpy())
    problem = Problem(
        partial(Mode, frequency, waves),
        velocity,
        np.full(len(curve), options.error) if options.error else np.hypot(error, USUAL_ERROR),
        0 * velocity,
        np.ones(len(curve), dtype=bool),
        (curve["wavelength"].min() / 3, curve["wavelength"].max() / 2),
        speeds,
    )
    if offsets is None:
        return problem
    places = [offsets[name] for name in curve["spread"]]
    return replace(problem, forward=Receivers(frequency, velocity, places, speeds, waves))


def _fit(problem: Problem, start: FloatArray, options: Options, iterations: int) -> Fitted:
    count, start = (len(start) + 1) // 2, start.copy()
    free = np.arange(len(start)) < count
    for place, value in options.places(count).items():
        start[place], free[place] = value, False
    schedule = replace(SCHEDULE, iterations=iterations, robust=options.scheme == "robust")
    return fit(problem, start, free, schedule, prior=PRIOR)


def invert(problem: Problem, curve: pd.DataFrame, options: Options) -> Fitted:
    """From the best of the ten starts."""
    if options.layers is None and options.least_layers > 4:
        options = replace(options, layers=max(options.least_layers, 10))

    def cost(own: Fitted) -> float:
        return float(np.nan_to_num(own.solution.cost(SCHEDULE.least_smoothing, 1), nan=np.inf))

    starts = sorted(
        (_fit(problem, _start(curve, ratio, options), options, 0) for ratio in RATIOS), key=cost
    )
    if np.isinf(cost(starts[0])):
        raise InputError("the fundamental mode has no root in these layers; use --forward 3d")
    return _fit(problem, starts[0].parameters, options, SCHEDULE.iterations)
