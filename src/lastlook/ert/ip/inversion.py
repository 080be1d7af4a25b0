"""Fits the chargeability of each cell, through the Jacobian of the resistivity model.

Apparent chargeability is the sum of the cells' chargeabilities, each times d ln(R) / d ln(rho)
(Seigel 1959; Oldenburg and Li 1994). That sensitivity can be negative, and so can a true reading.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.ip import thresholds
from lastlook.ert.ip.error_model import IpErrorModel, error_terms, fit_errors
from lastlook.ert.ip.neighbours import local_size, unshared
from lastlook.inversion.banded import Banded, BandedEquations
from lastlook.inversion.robust import cauchy_weights

ROUNDS, MOST_ROUNDS = 4, 8
"""Linear solutions. Each improves the errors, the weights and the smoothing of the next."""
FIRST_CONTRAST, CONTRAST_RANGE = 0.2, (0.05, 0.6)
"""The expected difference between neighbouring cells, as a share of their chargeability."""
NEGATIVE_PENALTY = 3.0
"""How much more firmly a negative cell is held at zero than it is tied to one neighbour."""
WATER_PENALTY = 1e6
"""The same for water, where it outweighs all the readings."""


@dataclass(frozen=True)
class ChargeabilityFit:
    """A model in mV/V. The other arrays run over the rows of the Jacobian."""

    cells: FloatArray
    predicted: FloatArray
    expected: FloatArray
    """What all the other readings predict for each one."""
    uncertainty: FloatArray
    """The standard deviation of ``expected``."""
    error_model: IpErrorModel
    """The scatter of the readings about ``expected`` that their neighbours do not share."""
    rounds: int


def fit_chargeability(
    jacobian: Banded,
    roughness: sparse.csr_array,
    observed: FloatArray,
    used: BoolArray,
    signal: FloatArray,
    scatter: FloatArray,
    near: IntArray,
    water: IntArray | None = None,
) -> ChargeabilityFit:
    """Invert the ``used`` values. ``signal`` and ``scatter`` are as for ``error_terms``.

    ``near`` holds the rows of each reading's neighbours. Under water, ``water`` holds its cells, of
    which there may be none. Water is not chargeable.

    The errors and the smoothing are estimated from the readings (MacKay 1992), since IP has no
    usual error. Outliers lose their weight, and cells are kept from turning negative.

    A sharp step grows only by a factor in each round, and until it has grown the readings over it
    look like outliers. So the fit goes on while any prediction still moves by over its tolerance.
    """
    observed = np.where(used, observed, 0.0)
    # A row of the Jacobian lacks the distant cells, so it does not quite sum to 1.
    total = jacobian @ np.ones(jacobian.edges[-1])
    total = np.where((np.abs(total - 1) < 0.5) & (water is None), total, 1.0)
    in_water = np.isin(np.arange(jacobian.edges[-1]), [] if water is None else water)
    level = max(float(np.median(observed[used])), 0.0)
    floor = max(level, 1.0)
    cells, expected = np.full(jacobian.edges[-1], level), np.full(len(observed), level)
    variance, contrast = np.zeros(len(observed)), FIRST_CONTRAST
    terms = error_terms(expected, signal, scatter)
    errors = fit_errors((observed - expected)[used], terms[used], "model")
    held = np.zeros(len(cells), dtype=bool)
    rounds, predicted, is_moving = 0, expected, True
    while rounds < ROUNDS or (is_moving and rounds < MOST_ROUNDS):
        rounds += 1
        noise = errors.errors(terms)
        score = unshared(observed - expected, near) / np.sqrt(noise**2 + variance)
        weights = used * cauchy_weights(score) / noise**2
        # As in a logarithmic model, larger values may differ more from their neighbours.
        local = (abs(roughness) @ cells.clip(0) / 2 + floor) / 2
        relative = sparse.diags_array(1 / local) @ roughness
        # A step that the readings have already asked for may grow, so that edges stay sharp.
        allowed = np.hypot(contrast, relative @ cells)
        eased = sparse.diags_array(1 / allowed) @ relative
        at_zero = sparse.diags_array(
            (NEGATIVE_PENALTY * held + WATER_PENALTY * in_water) / (floor / 2) ** 2
        )
        penalty = eased.T @ eased + at_zero / contrast**2
        equations = BandedEquations(jacobian, weights / total**2, penalty.tocoo())
        cells = cells + equations.step(total * observed - jacobian @ cells, cells)
        before, predicted = predicted, jacobian @ cells / total

        variance = equations.whitened().squares() / total**2
        leverage = np.minimum(weights * variance, 0.999)
        expected = observed - (observed - predicted) / (1 - leverage)
        variance /= 1 - leverage
        size = local_size(predicted, near)
        is_moving = bool((np.abs(predicted - before) > thresholds.tolerance(size))[used].any())
        terms = error_terms(size, signal, scatter)
        errors = fit_errors((observed - expected)[used], terms[used], "model", variance[used])
        found = np.sqrt(np.sum((relative @ cells) ** 2) / max(leverage.sum(), 1))
        contrast = float(np.clip(found, *CONTRAST_RANGE))
        held = cells < np.where(held, 0, -thresholds.LEAST_ERROR)
    errors = fit_errors(
        unshared(observed - expected, near)[used], terms[used], "model", variance[used]
    )
    return ChargeabilityFit(cells, predicted, expected, np.sqrt(variance), errors, rounds)
