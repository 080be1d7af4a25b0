from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import nnls

from lastlook.inversion.banded import Banded, BandedEquations, Block
from lastlook.inversion.non_negative import non_negative_fit
from lastlook.inversion.robust import cauchy_weights
from lastlook.inversion.solver import Schedule, solve
from lastlook.inversion.validation import SMOOTHING, cross_validate

PLACES = np.linspace(0, 1, 20)
BLUR = np.exp(-(((np.linspace(0, 1, 90)[:, None] - PLACES) / 0.06) ** 2))
BLUR /= BLUR.sum(axis=1, keepdims=True)
TRUTH = np.sin(5 * PLACES)
DIFFERENCES = sparse.csr_array(np.diff(np.eye(20), axis=0))
ERROR = np.full(90, 0.02)


def forward(model):
    """Nonlinear: the logarithm of a blurred exponential."""
    blurred = BLUR @ np.exp(model)
    return SimpleNamespace(values=np.log(blurred), jacobian=BLUR * np.exp(model) / blurred[:, None])


def observed(spikes=()):
    values = forward(TRUTH).values + ERROR * np.random.default_rng(0).normal(size=90)
    values[list(spikes)] += 1
    return values


def test_outliers_do_not_move_the_model():
    clean, spiked = (
        solve(forward, observed(spikes), ERROR, np.zeros(20), DIFFERENCES, Schedule()).model
        for spikes in ((), range(4, 90, 9))
    )
    # Least squares would be off by a tenth on average, and by more beside each spike.
    assert np.abs(clean - TRUTH).max() < 0.08
    assert np.abs(spiked - clean).max() < 0.05


def test_it_stops_at_the_iteration_limit():
    schedule = Schedule(iterations=2, target_misfit=0)
    assert solve(forward, observed(), ERROR, np.zeros(20), DIFFERENCES, schedule).iterations == 2


def in_strips(matrix, edges=(0, 4, 8, 12, 16, 20)):
    """Each row in the strips where it is over a millionth."""
    seen = np.add.reduceat(matrix > 1e-6, edges[:-1], axis=1) > 0
    ends = np.column_stack([seen.argmax(axis=1), seen.shape[1] - seen[:, ::-1].argmax(axis=1)])
    blocks = []
    for first, stop in np.unique(ends, axis=0):
        rows = np.flatnonzero((ends == (first, stop)).all(axis=1))
        values = matrix[rows, edges[first] : edges[stop]].T.astype(np.float32)
        blocks.append(Block(rows, range(first, stop), values))
    return Banded(list(edges), blocks)


def test_banded_equations_give_the_dense_step():
    residuals, weights = observed(), np.linspace(1e3, 3e3, 90)
    penalty = (DIFFERENCES.T @ DIFFERENCES).tocoo()
    step = BandedEquations(in_strips(BLUR), weights, penalty).step(residuals, TRUTH)
    pull = BLUR.T * weights
    exact = np.linalg.solve(pull @ BLUR + penalty, pull @ residuals - penalty @ TRUTH)
    np.testing.assert_allclose(step, exact, atol=1e-4)


def test_leaving_readings_out_equals_fitting_without_them():
    data = BLUR @ TRUTH + ERROR * np.random.default_rng(1).normal(size=90)
    validation = cross_validate(in_strips(BLUR), data - BLUR @ TRUTH, ERROR, TRUTH, DIFFERENCES)
    weights = cauchy_weights(validation.residual / validation.deviation) / validation.noise**2

    def refit_without(rows):
        kept = np.where(np.isin(np.arange(90), rows), 0, weights)
        matrix = BLUR.T * kept @ BLUR + SMOOTHING * (DIFFERENCES.T @ DIFFERENCES).toarray()
        return (data - BLUR @ np.linalg.solve(matrix, BLUR.T * kept @ data))[rows]

    # The weights above are one reweighting on from those used, hence a tenth of the error.
    alone = [refit_without([row])[0] for row in range(90)]
    np.testing.assert_allclose(validation.residual, alone, atol=0.002)
    block = np.arange(40, 44)
    np.testing.assert_allclose(validation.without(block)[0], refit_without(block), atol=0.002)


@pytest.mark.parametrize("seed", range(40))
def test_the_non_negative_fit_is_that_of_scipy(seed):
    random = np.random.default_rng(seed)
    matrix, target = random.normal(size=(8, 6)) + seed % 3, random.normal(size=8)
    assert non_negative_fit(matrix, target) == pytest.approx(nnls(matrix, target)[0], abs=1e-9)
