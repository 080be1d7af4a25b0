"""The forward model of grids and boreholes, against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lastlook.ert.frame import Frame
from lastlook.ert.geometry import superpose
from lastlook.ert.survey import Survey, Water
from lastlook.ert.tree import mesh as meshing
from lastlook.ert.tree.dissection import Dissection
from lastlook.ert.tree.forward import TreeModel
from tests import earths, volumes

GRID, HOLES = volumes.small_grid(), volumes.small_holes()
OFF_PLANE = np.vstack([HOLES[0], HOLES[0][:10] + np.array([1.3, 3.4, -0.3])])
LAYOUTS = {
    "grid": GRID,
    "holes in a plane": HOLES,
    "three holes": (OFF_PLANE, np.vstack([HOLES[1], HOLES[1] + 10])),
}


def survey_on(points, quadrupoles):
    return earths.survey_of(points[:, 0], quadrupoles, 1.0).with_positions(points)


def model_of(survey, by_element=False):
    """With ``by_element``, each element is a cell, so that the cells can hold a sharp boundary."""
    mesh = meshing.tree_mesh(survey, survey.quadrupoles)
    if by_element:
        mesh = replace(mesh, splits=mesh.element_splits())
    return TreeModel(survey.positions, mesh, survey.remotes)


def two_halves(model, axis, at, first, second):
    """Return the model of two resistivities that meet at a coordinate of the mesh's frame."""
    mesh = model.mesh
    start = mesh.origin[axis] + mesh.cells.corner[:, axis] * mesh.unit[axis]
    share = np.clip((at - start) / (mesh.cells.width[:, 0] * mesh.unit[axis]), 0, 1)
    return model.for_unknowns(1 / (share / first + (1 - share) / second))


def buried_in_two_layers(positions, top, bottom, thickness):
    """Pole-pole resistances by the image series, for electrodes in either layer."""
    apart = np.linalg.norm(positions[:, None, :2] - positions[:, :2], axis=-1)
    one, other, k = -positions[:, 2:], -positions[:, 2], (bottom - top) / (bottom + top)
    gap, total = np.abs(one - other), one + other

    def images(offset, first=0):
        n = np.arange(first, 300)[:, None, None]
        return (k**n / np.hypot(apart, 2 * n * thickness + offset)).sum(axis=0)

    with np.errstate(divide="ignore", invalid="ignore"):
        upper = top * (images(gap) + images(total) + images(-gap, 1) + images(-total, 1))
        across = top * (1 + k) * (images(gap) + images(total))
        near = 1 / np.hypot(apart, gap) - k / np.hypot(apart, total - 2 * thickness)
        lower = bottom * (near + (1 - k**2) * images(total))
    layer = (one > thickness).astype(int) + (other > thickness)
    return np.choose(layer, [upper, across, lower]) / (4 * np.pi)


def buried_at_a_contact(positions, left, right, at):
    """Pole-pole resistances beside a vertical contact at this x."""

    def with_surface(sources):
        mirrors = ([1, 1, 1], [1, 1, -1])
        return sum(1 / np.linalg.norm(sources[:, None] * m - positions, axis=-1) for m in mirrors)

    is_left = positions[:, :1] < at
    at_source = np.where(is_left, left, right)
    with np.errstate(divide="ignore", invalid="ignore"):
        direct = with_surface(positions)
        image = with_surface(positions * [-1, 1, 1] + [2 * at, 0, 0])
        reflected = (left + right - 2 * at_source) / (left + right)
        reflected = reflected * np.where(is_left == is_left.T, image, direct)
        return at_source / (4 * np.pi) * (direct + reflected)


def errors(survey, model, first, second, depth, at):
    """Return the relative errors over two layers, and at a vertical contact."""
    cases = (
        (-1, depth, buried_in_two_layers(survey.positions, first, second, depth)),
        (0, at, buried_at_a_contact(survey.positions, first, second, at)),
    )
    found = []
    for axis, boundary, exact in cases:
        response = model.simulate(two_halves(model, axis, boundary, first, second))
        expected = superpose(np.nan_to_num(exact), survey.quadrupoles)
        found.append(np.abs(response.resistances(survey.quadrupoles) / expected - 1))
    return found


@pytest.mark.parametrize(("first", "second"), [(100, 10), (10, 100)])
@pytest.mark.parametrize(
    ("layout", "depth", "at"),
    [("grid", 2, 5), ("holes in a plane", 4.5, 2), ("three holes", 4.5, 2)],
)
def test_two_layers_and_a_contact_agree_with_the_exact_solutions(layout, depth, at, first, second):
    survey = survey_on(*LAYOUTS[layout])
    model = model_of(survey, by_element=True)
    assert model.mesh.is_section == (layout == "holes in a plane")
    for found in errors(survey, model, first, second, depth, at):
        assert np.median(found) < 0.01


def test_poles_with_their_remotes_at_infinity_agree_with_the_exact_solution():
    pairs = np.array([(a, 0, m, 0) for a in range(1, 21) for m in range(a + 1, 21)])
    survey = survey_on(HOLES[0], pairs)
    for found in errors(survey, model_of(survey, by_element=True), 100, 10, 4.5, 2):
        assert np.median(found) < 0.01


def test_a_surveyed_remote_of_a_grid_is_modelled_in_its_place(monkeypatch):
    rows = np.array([(a, 0, m, m + 1) for a in range(1, 6) for m in (11, 13, 16, 18, 22)])
    remote = np.array([4.0, 20, 0])
    monkeypatch.setattr(Survey, "remotes", np.array([remote, np.full(3, np.nan)]))
    survey = survey_on(GRID[0], rows)
    model = model_of(survey, by_element=True)
    found = model.simulate(two_halves(model, -1, 2, 10, 100)).resistances(rows)
    table = buried_in_two_layers(np.vstack([remote, GRID[0]]), 10, 100, 2)
    assert np.median(np.abs(found / superpose(table, rows) - 1)) < 0.01
    table[0] = 0
    assert np.median(np.abs(found / superpose(table, rows) - 1)) > 0.05


@pytest.mark.slow
def test_on_a_slope_the_response_is_that_of_the_distances_along_the_ground():
    y, x = 2.0 * np.indices((7, 9)).reshape(2, -1)
    survey = survey_on(
        np.column_stack([x, y, 0.5 * x]), np.array([(30, 33, 31, 32), (14, 41, 23, 32)])
    )
    others = np.column_stack([np.arange(1, 61) + step for step in range(4)])
    model = model_of(survey_on(survey.positions[1:], others))
    assert model.uniform(survey.quadrupoles) * survey.k == pytest.approx(1, abs=0.02)
    # In plan, the first reading's electrodes are 11 % closer together.
    assert survey_on(np.column_stack([x, y, 0 * x]), survey.quadrupoles).k[0] < 0.9 * survey.k[0]


def test_under_water_the_electrodes_of_a_grid_lie_below_the_top_of_the_model():
    survey = replace(survey_on(GRID[0] - [0, 0, 2], GRID[1]), water=Water(0))
    for found in errors(survey, model_of(survey, by_element=True), 30, 100, 2, 5):
        assert np.median(found) < 0.01


@pytest.mark.parametrize("layout", ["grid", "holes in a plane"])
def test_a_turned_spread_on_the_map_has_the_same_mesh(layout):
    points, quadrupoles = LAYOUTS[layout]
    plan = Frame((500_000.0, 5_600_000.0), 0.6).to_survey(points[:, :2])
    turned = survey_on(np.column_stack([plan, points[:, 2]]), quadrupoles)
    one, other = (
        meshing.tree_mesh(s, quadrupoles) for s in (survey_on(points, quadrupoles), turned)
    )
    assert other.frame.angle == pytest.approx(0.6)
    assert other.places == pytest.approx(one.places, abs=1e-6)
    assert len(other.cells) == len(one.cells)


@pytest.mark.parametrize("layout", ["coarse grid", "holes in a plane"])
def test_the_jacobian_is_the_derivative_of_the_response(layout, monkeypatch):
    monkeypatch.setattr(meshing, "MOST_CELLS", 500)
    monkeypatch.setattr(meshing, "MOST_FINE", 0)
    points, quadrupoles = LAYOUTS.get(layout, GRID)
    model, random = model_of(survey_on(points, quadrupoles)), np.random.default_rng(0)
    assert (model.offsets is not None) == (layout == "coarse grid")
    quadrupoles = earths.with_reciprocals(quadrupoles)
    start, step = random.normal(size=(2, model.cell_count)) * [[0.1], [1e-3]]
    low, high = (model.simulate(np.exp(start + s)).resistances(quadrupoles) for s in (-step, step))
    jacobian = model.log_jacobian(model.simulate(np.exp(start)), quadrupoles)
    assert jacobian @ step == pytest.approx(np.log(high / low) / 2, rel=0.01, abs=2e-6)


def test_dissection_solves_as_superlu_does():
    random, path = np.random.default_rng(1), sparse.eye_array(9) + sparse.eye_array(9, k=1)
    upper = sparse.kron(sparse.kron(path, path), path).tocsr()
    upper.data = random.uniform(0.1, 1, upper.nnz)
    matrix = (upper.T @ upper + 0.01 * sparse.eye_array(729)).tocsr()
    matrix.sort_indices()
    sources = sparse.csr_array(sparse.eye_array(729).tocsr()[random.permutation(729)[:7]])
    dissection = Dissection(np.indices((9, 9, 9)).reshape(3, -1).T, matrix.tocoo(), sources)
    solved, expected = dissection.solve(matrix.data[None]), spsolve(matrix, sources.T.toarray())
    assert len(solved.fronts) > 7
    assert solved.poles[0] == pytest.approx(sources @ expected)
    assert solved.potentials()[dissection.rank, 0] == pytest.approx(expected, abs=1e-4)
