"""Turns polarisable ground that fits into a layered model with its bounds."""

from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.model import UNRESOLVED, LayeredModel, uncertainty_factors
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem, fit, with_fixed
from lastlook.layered.refit import refit
from lastlook.layered.result import model_and_fit
from lastlook.layered.schemes import FEW, SMOOTH_LAYERS, THICKNESS_WEIGHT
from lastlook.quality import Fit
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.polarised import FreeResponse, Ground, Polarised
from lastlook.tdem.trials import Decay


def _holding(decay: Decay, pelton: Polarisation) -> Problem:
    """Return the problem of the resistivities and thicknesses alone, with this polarisation."""

    def forward(resistivity: FloatArray, thickness: FloatArray) -> FreeResponse:
        response = decay.forward.polarised(resistivity, thickness, pelton)
        columns = np.arange(2 * len(resistivity) - 1 + 3 * len(pelton.layers))
        return FreeResponse(response, columns < 2 * len(resistivity) - 1)

    return replace(decay.problem, forward=forward)


def _as_fitted(problem: Problem, start: FloatArray, free: BoolArray) -> Fitted:
    """Return these layers as a fit without iterations."""
    unbounded = replace(problem, depths=(1e-9, 1e9), values=(1e-9, 1e9))
    return fit(unbounded, start, free, replace(FEW, iterations=0), THICKNESS_WEIGHT)


def _steered(decay: Decay, ground: Ground, options: Options) -> tuple[Ground, Fitted]:
    """Return the ground after the user's settings for the solver, which hold m, tau and c.

    In a starting model, the layer at the middle of the chargeable one takes its polarisation.
    """
    start, free = with_fixed(ground.parameters[:-3], options.places(ground.count))
    fitted = _as_fitted(_holding(decay, ground.polarisation), start, free)
    if not options.steering:
        return ground, fitted
    count, layer, pelton = ground.count, ground.layer, ground.parameters[-3:]
    if earth := options.steering.start:
        edges = np.cumsum([0, *ground.thickness, ground.thickness.sum()])
        count = len(earth.values)
        layer = int(np.searchsorted(np.cumsum(earth.thickness), edges[layer : layer + 2].mean()))
    problem = _holding(decay, Polarisation.of_layer(count, layer, *pelton))
    fitted = refit(problem, options, replace(fitted, schedule=FEW))
    return Ground(np.append(fitted.parameters, pelton), layer), fitted


def _sliced(decay: Decay, ground: Ground) -> Fitted:
    """Return the same ground in many thin layers, which give its depth of investigation."""
    depth, pelton = np.cumsum(ground.thickness), ground.polarisation
    tops = np.union1d([0, *depth], np.geomspace(*decay.problem.depths, SMOOTH_LAYERS))
    layer = np.searchsorted(depth, tops, side="right")
    columns = pelton.chargeability, pelton.time_constant, pelton.exponent
    start = np.concatenate([ground.resistivity[layer], np.diff(tops)])
    free = np.arange(len(start)) < len(tops)
    return _as_fitted(
        _holding(decay, Polarisation(*(each[layer] for each in columns))), start, free
    )


def polarised_model(
    decay: Decay, found: Polarised, trusted: BoolArray, options: Options, started: float
) -> tuple[LayeredModel, Fit, FloatArray]:
    """Return the model, its fit to the ``trusted`` gates, and its response.

    The bounds of the resistivities and thicknesses allow for the uncertainty of the polarisation.
    """
    decay = replace(decay, problem=replace(decay.problem, use=trusted))
    ground, fitted = _steered(decay, found.ground, options)
    pelton, count, free = ground.polarisation, ground.count, np.append(fitted.free, [True] * 3)
    options = replace(options, scheme="robust", layers=None)
    model, quality = model_and_fit(
        decay.problem, fitted, _sliced(decay, ground), trusted, options, started
    )
    response = ground.response(decay.forward)
    used = (decay.problem.slope(response.values)[:, None] * response.jacobian)[trusted][:, free]
    normal = used.T @ used
    inverse = np.linalg.inv(normal + np.eye(len(normal)) / (2 * np.log(UNRESOLVED)) ** 2)
    covariance, resolution = np.zeros((2, len(free), len(free)))
    covariance[np.ix_(free, free)] = max(quality.chi2, 1) * inverse
    resolution[np.ix_(free, free)] = inverse @ normal
    shares = np.tril(np.outer(1 / np.cumsum(ground.thickness), ground.thickness))
    factors = uncertainty_factors(covariance)
    model = replace(
        model,
        factors=factors[:-3],
        depth_factors=uncertainty_factors(shares @ covariance[count:-3, count:-3] @ shares.T),
        resolution=resolution[:-3, :-3],
        start=model.start if options.steering else None,
        smooth=(ground.resistivity, ground.thickness),
        chargeability=pelton.chargeability,
        time_constant=pelton.time_constant,
        exponent=pelton.exponent,
        polarisation_factors=factors[-3:],
    )
    iterations = fitted.solution.iterations if options.steering else found.trial.iterations
    return model, replace(quality, iterations=iterations), fitted.predicted
