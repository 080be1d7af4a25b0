"""Fits a few layers, of which one is chargeable, without a starting model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from lastlook.array_types import BoolArray, FloatArray
from lastlook.inversion.solver import Prediction
from lastlook.layered.options import Options
from lastlook.layered.problem import Problem, with_fixed
from lastlook.layered.schemes import FEW, FINEST
from lastlook.tdem.forward import POLARISED_FINENESS, Moments
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.system import MU0
from lastlook.tdem.trials import Decay, Trial, minimise

CHARGEABILITIES, TIME_CONSTANTS, EXPONENTS = (0.01, 0.97), (1e-6, 0.1), (0.2, 1.0)
"""The limits of m, of tau in seconds and of c. They span clay, ice, graphite and sulphides."""
MOST_LAYERS = 5
SEARCH_FINENESS = 1.7
"""The fineness of the forward model during the search. It is good to about 2 %."""
SURVIVORS, BRIEF, FULL = 3, 7, 35
"""Each start gets ``BRIEF`` evaluations, and then the best few get ``FULL`` more."""
LOOSE = 0.15
"""The weight that holds the logarithms of the thicknesses and of tau near their start."""


@dataclass(frozen=True, eq=False)
class Ground:
    """Layers with one chargeable ``layer``, counted from 0."""

    parameters: FloatArray
    """The resistivities in ohm-m, the thicknesses in metres, and then m, tau in seconds and c."""
    layer: int

    @property
    def count(self) -> int:
        return len(self.parameters) // 2 - 1

    @property
    def resistivity(self) -> FloatArray:
        return self.parameters[: self.count]

    @property
    def thickness(self) -> FloatArray:
        return self.parameters[self.count : -3]

    @property
    def polarisation(self) -> Polarisation:
        return Polarisation.of_layer(self.count, self.layer, *self.parameters[-3:])

    def response(self, forward: Moments, fineness: float = POLARISED_FINENESS) -> Prediction:
        return forward.polarised(self.resistivity, self.thickness, self.polarisation, fineness)

    def cut(self, layer: int, depth: float, contrast: float) -> "Ground":
        """Return this ground with a boundary at ``depth`` in ``layer``, and a step by ``contrast``.

        If that is the chargeable layer, its upper part stays so.
        """
        values = np.insert(self.resistivity, layer + 1, self.resistivity[layer] * contrast)
        tops = np.insert(np.append(0, np.cumsum(self.thickness)), layer + 1, depth)
        parameters = np.concatenate([values, np.diff(tops), self.parameters[-3:]])
        return Ground(parameters, self.layer + (layer < self.layer))


@dataclass(frozen=True, eq=False)
class Polarised:
    """Polarisable ground, and how it fits."""

    ground: Ground
    trial: Trial


def refit(
    decay: Decay,
    ground: Ground,
    options: Options,
    evaluations: int = FULL,
    fineness: float = POLARISED_FINENESS,
) -> Polarised:
    """Fit from this ``ground``, and keep the parameters that the options fix."""
    count, problem = ground.count, decay.problem
    start, free = with_fixed(ground.parameters, options.places(count))
    thicknesses = problem.depths[0] / 5, 2 * problem.depths[1]
    limits = [problem.values] * count + [thicknesses] * (count - 1)
    low, high = np.log([*limits, CHARGEABILITIES, TIME_CONSTANTS, EXPONENTS])[free].T
    identity, logs = np.eye(len(start)), np.log(start)
    steps, held = (
        np.sqrt(FEW.smoothing) * np.diff(identity[:count], axis=0),
        LOOSE * identity[count:],
    )
    matrix = np.vstack([steps, held])
    target = np.append(np.zeros(count - 1), held @ logs) - matrix[:, ~free] @ logs[~free]

    def ground_of(model: FloatArray) -> Ground:
        parameters = start.copy()
        parameters[free] = np.exp(model)
        return Ground(parameters, ground.layer)

    def predict(model: FloatArray) -> FreeResponse:
        return FreeResponse(ground_of(model).response(decay.forward, fineness), free)

    prior = matrix[:, free], target
    trial = minimise(problem, predict, logs[free], (low, high), prior, evaluations)
    return Polarised(ground_of(trial.parameters), trial)


@dataclass(frozen=True, eq=False)
class FreeResponse:
    """A response with the derivatives of the free parameters only."""

    response: Prediction
    free: BoolArray

    @property
    def values(self) -> FloatArray:
        return self.response.values

    @property
    def jacobian(self) -> FloatArray:
        return self.response.jacobian[:, self.free]


def _fresh_starts(decay: Decay, count: int, turn: float) -> Iterator[Ground]:
    """Yield starts with each layer chargeable in turn, at two depths and with two values of tau."""
    uniform = decay.uniform
    reach = np.sqrt(2 * turn * uniform / MU0)
    for layer in range(count):
        for depth, tau, contrast in ((0.1, 1, 1), (0.3, 1, 0.4), (0.1, 8, 1), (0.3, 8, 0.4)):
            values = np.where(np.arange(count) == layer, contrast, 1) * uniform
            thickness = np.full(count - 1, depth * reach / max(count - 1, 1) ** 0.5)
            yield Ground(np.concatenate([values, thickness, [0.5, tau * turn, 0.8]]), layer)


def _cuts(ground: Ground, deepest: float) -> Iterator[Ground]:
    """Yield starts with one more layer, by cutting each layer in two."""
    tops = np.append(0, np.cumsum(ground.thickness))
    for layer, (top, bottom) in enumerate(zip(tops, [*tops[1:], np.inf], strict=True)):
        if np.isfinite(bottom):
            yield (cut := ground.cut(layer, (top + bottom) / 2, 1.0))
        else:
            yield (cut := ground.cut(layer, 1.5 * top or deepest / 10, 1.0))
            yield ground.cut(layer, 3 * top or deepest / 3, 0.1)
        if layer == ground.layer:
            yield replace(cut, layer=layer + 1)


def _widened(problem: Problem) -> Problem:
    """Return the problem on a scale that turns linear near each change of sign.

    On a logarithmic scale, a change of sign cannot move past a gate. This serves the search only.
    """
    size = np.where(problem.use, np.abs(problem.observed), 0)
    nearby = scipy.ndimage.grey_closing(size, (5,), mode="nearest")
    turns = scipy.ndimage.maximum_filter1d(np.diff(problem.observed < 0, append=False) * 1.0, 5)
    return replace(problem, noise=np.hypot(problem.noise, turns * problem.error * nearby))


def search(decay: Decay, options: Options, turn: float) -> Polarised:
    """Return the polarisable ground that the Bayesian information criterion prefers.

    ``turn`` is the time in seconds at which the decay leaves that of plain ground.
    """
    smoothed, data = replace(decay, problem=_widened(decay.problem)), int(decay.strong.sum())
    asked = None if options.scheme == "occam" else options.layers

    def best_of(starts: list[Ground]) -> Polarised:
        for keep, evaluations in ((SURVIVORS, BRIEF), (1, FULL)):
            fits = [refit(smoothed, each, options, evaluations, SEARCH_FINENESS) for each in starts]
            fits = sorted(fits, key=lambda each: each.trial.cost)[:keep]
            starts = [each.ground for each in fits]
        return fits[0]

    def information(found: Polarised) -> float:
        return found.trial.misfit / variance + len(found.trial.parameters) * float(np.log(data))

    least = asked or max(options.least_layers, 2)
    fits: list[Polarised] = []
    for count in range(least, (asked or max(least, min(MOST_LAYERS, data // 2 - 2))) + 1):
        starts = list(_cuts(fits[-1].ground, decay.problem.depths[1])) if fits else []
        if count <= 3 or not fits:
            starts += _fresh_starts(decay, count, turn)
        fits.append(best_of(starts))
        closest = min(each.trial.misfit for each in fits) / len(fits[0].trial.residuals)
        variance = float(np.clip(closest, FINEST**2, 1))
        best = min(fits, key=information)
        # No further layer can gain more than the whole misfit, and each costs two parameters.
        if best is not fits[-1] or best.trial.misfit < 2 * np.log(data) * variance:
            break
    return refit(decay, best.ground, options)
