from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lastlook.ert.fem import potentials
from lastlook.ert.fem.elements import wavenumbers
from lastlook.ert.fem.forward import LineModel, mesh_for
from lastlook.ert.fem.potentials import FieldSolver
from lastlook.ert.geometry import geometric_factor
from tests import earths

COUNT, SPACING = 32, 2.0
X = np.arange(COUNT) * SPACING
ARRAYS = ["wenner", "dipole", "schlumberger", "gradient", "pole-dipole"]


def model_of(quadrupoles, x=X, z=0.0, water=None):
    survey = earths.survey_of(x, quadrupoles, 1.0, z)
    mesh = mesh_for(survey.positions, survey.layout, quadrupoles, water)
    return LineModel(survey.positions, survey.layout.order, mesh)


def per_cell(line, of_elements):
    resistivity = np.empty(line.cells.count)
    resistivity[line.cells.index] = np.broadcast_to(of_elements, line.cells.index.shape)
    return resistivity


def assert_accurate(modelled, exact):
    error = np.abs(modelled / exact - 1)
    assert np.median(error) < 0.01
    assert error.max() < 0.03


@pytest.mark.parametrize("kind", [*ARRAYS, "pole-pole"])
@pytest.mark.parametrize(("top", "bottom"), [(100, 10), (10, 100), (300, 6)])
def test_two_layers_match_the_image_series(kind, top, bottom):
    quadrupoles = earths.array(kind, COUNT)
    line = model_of(quadrupoles)
    for layers in (2, 3, 5, 7):
        ground = np.where(np.arange(len(line.mesh.depth) - 1) < layers, top, bottom)
        earth = earths.two_layers(top, bottom, line.mesh.depth[layers])
        modelled = line.simulate(per_cell(line, ground)).resistances(quadrupoles)
        assert_accurate(modelled, earths.resistances(earth, X, quadrupoles))


@pytest.mark.parametrize("kind", ARRAYS)
@pytest.mark.parametrize(("left", "right"), [(100, 10), (20, 400)])
def test_a_vertical_contact_at_an_electrode_matches_its_images(kind, left, right):
    quadrupoles = earths.array(kind, COUNT)
    line = model_of(quadrupoles)
    at = X[16]  # Cells of every width have an edge here.
    ground = np.where(line.mesh.x[:-1, None] < at, left, right)
    modelled = line.simulate(per_cell(line, ground)).resistances(quadrupoles)
    assert_accurate(
        modelled, earths.resistances(earths.vertical_contact(left, right, at), X, quadrupoles)
    )


def test_a_source_on_a_ridge_sees_the_wedge_solution():
    """On the edge of a wedge of angle alpha, V = rho I / (2 alpha r)."""
    slope, count = np.radians(25), 81
    tape = (np.arange(count) - 40) * SPACING
    quadrupoles = np.array([(41, 0, 41 + n, 42 + n) for n in range(1, 6)])
    line = model_of(
        np.vstack([quadrupoles, earths.array("wenner", count)]),
        tape * np.cos(slope),
        -np.abs(tape) * np.sin(slope),
    )
    distance = np.arange(1, 7) * SPACING
    exact = -np.diff(1 / (2 * (np.pi - 2 * slope) * distance))
    # The line's level ends, 40 spacings away, account for part of this tolerance.
    np.testing.assert_allclose(line.uniform(quadrupoles), exact, rtol=0.01)


def test_a_crooked_flat_line_gives_the_half_space_exactly():
    quadrupoles = earths.array("dipole", COUNT)
    survey = earths.survey_of(X, quadrupoles, 1.0)
    survey = survey.with_positions(np.column_stack([X, 2 * np.sin(X / 9), 0 * X]))
    mesh = mesh_for(survey.positions, survey.layout, quadrupoles)
    line = LineModel(survey.positions, survey.layout.order, mesh)
    modelled = line.simulate(np.full(line.cells.count, 50.0)).resistances(quadrupoles)
    np.testing.assert_allclose(modelled * geometric_factor(survey.positions, quadrupoles), 50)


@pytest.fixture(scope="module")
def rough():
    quadrupoles = np.vstack(
        [earths.array(kind, 16) for kind in ("dipole", "wenner", "pole-dipole")]
    )
    line = model_of(quadrupoles, X[:16], 2 * np.sin(X[:16] / 8))
    log_model = np.log(80) + 0.5 * np.random.default_rng(3).normal(size=line.cells.count)
    return line, quadrupoles, log_model, line.simulate(np.exp(log_model))


def test_swapping_current_and_potential_pairs_keeps_the_resistance(rough):
    _, quadrupoles, _, response = rough
    reciprocal = response.resistances(quadrupoles[:, [2, 3, 0, 1]])
    np.testing.assert_allclose(reciprocal, response.resistances(quadrupoles), rtol=1e-8)


def test_each_row_of_the_log_jacobian_sums_to_one(rough):
    line, quadrupoles, _, response = rough
    # Sensitivities are in single precision, and dipole-dipole terms cancel a hundredfold.
    np.testing.assert_allclose(
        line.log_jacobian(response, quadrupoles, True).dense().sum(axis=1), 1, atol=2e-3
    )


def test_the_jacobian_matches_finite_differences(rough):
    line, quadrupoles, log_model, response = rough
    jacobian = line.log_jacobian(response, quadrupoles, whole=True).dense()
    padding = [0, line.cells.count - 1, int(line.cells.index[-1, 3])]
    for cell in [*padding, *range(7, line.cells.count, 23)]:
        step = 1e-3 * (np.arange(line.cells.count) == cell)
        up, down = (
            line.simulate(np.exp(log_model + s)).resistances(quadrupoles) for s in (step, -step)
        )
        expected = np.log(up / down) / 2e-3
        np.testing.assert_allclose(jacobian[:, cell], expected, atol=2e-3 * np.abs(expected).max())


def test_a_long_line_is_exact_within_its_reach_and_its_jacobian_is_nearly_whole():
    x, quadrupoles = 2.0 * np.arange(220), earths.array("dipole", 220)
    survey = earths.survey_of(x, quadrupoles, np.ones(len(quadrupoles)))
    line = LineModel(
        survey.positions,
        survey.layout.order,
        mesh_for(survey.positions, survey.layout, quadrupoles),
    )
    assert line.mesh.reach < 0.3 * x[-1]
    depth = line.mesh.depth
    response = line.simulate(per_cell(line, np.where(depth[:-1] < depth[5], 100, 10)))
    exact = earths.resistances(earths.two_layers(100, 10, depth[5]), x, quadrupoles)
    np.testing.assert_allclose(response.resistances(quadrupoles), exact, rtol=0.02)
    jacobian = line.log_jacobian(response, quadrupoles)
    lost = np.abs(jacobian @ np.ones(line.cells.count) - 1)
    assert np.median(lost) < 0.005
    assert lost.max() < 0.1
    assert sum(block.values.size for block in jacobian.blocks) < 0.2 * jacobian.dense().size


def test_reciprocals_and_repeats_share_one_stored_row_of_derivatives(rough):
    line, quadrupoles, _, response = rough
    some = quadrupoles[::7]
    variants = [some, some[:, [2, 3, 0, 1]], some[:, [1, 0, 2, 3]], some]
    jacobian = line.log_jacobian(response, np.vstack(variants), whole=True)
    assert sum(len(block.rows) for block in jacobian.blocks) <= len(some)
    apart = [line.log_jacobian(response, each, whole=True).dense() for each in variants]
    np.testing.assert_allclose(jacobian.dense(), np.vstack(apart), atol=1e-4)


@pytest.mark.parametrize("width", [4, 8])
def test_the_potentials_are_those_of_a_general_sparse_solver(rough, width):
    mesh = rough[0].mesh.refined(width // 4)
    solver, shape = FieldSolver(mesh, width), (len(mesh.x) - 1, mesh.rows - 1)
    conductivity = np.exp(2 * np.random.default_rng(0).normal(size=shape))
    places = np.repeat(mesh.elements, 4, axis=1).ravel(), np.tile(mesh.elements, 4).ravel()
    nodes = mesh.electrode_columns * mesh.rows
    sources = (np.arange(len(mesh.nodes))[:, None] == nodes).astype(float)
    expected = 0
    for weight, matrices in zip(solver.weights, solver.matrices, strict=True):
        values = (matrices * conductivity[..., None, None]).ravel()
        expected += weight * spsolve(sparse.csc_array((values, places)), sources)[nodes]
    np.testing.assert_allclose(solver.solve(conductivity, True).poles, expected, rtol=1e-7)


def test_a_gap_that_is_longer_than_the_reach_changes_no_derivative(monkeypatch):
    x, quadrupoles = np.r_[0:54, 100:146] * 2.0, np.arange(1, 98)[:, None] + [0, 3, 1, 2]
    quadrupoles = quadrupoles[np.ptp(x[quadrupoles - 1], axis=1) < 10]
    monkeypatch.setattr(potentials, "wavenumbers", lambda *_: wavenumbers(1.4, 100))
    whole = model_of(quadrupoles, x)
    near = LineModel(whole.positions, whole.order, replace(whole.mesh, reach=65.0))
    ground = np.exp(np.random.default_rng(0).normal(size=whole.cell_count))
    expected, response = whole.simulate(ground), near.simulate(ground)
    is_near = np.abs(x - x[:, None]) < 65
    assert np.isnan(response.fields.poles[0, -1])
    assert response.fields.poles[is_near] == pytest.approx(expected.fields.poles[is_near], rel=1e-9)
    jacobians = near.log_jacobian(response, quadrupoles), whole.log_jacobian(expected, quadrupoles)
    np.testing.assert_allclose(*(each.dense() for each in jacobians), atol=1e-4)
