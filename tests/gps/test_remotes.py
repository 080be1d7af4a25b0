"""A surveyed remote in the inversion, against the image series of two layers."""

import numpy as np
import pytest

import lastlook
from lastlook.ert.fem.forward import LineModel, mesh_for
from lastlook.ert.geometry import CURRENT, POTENTIAL, SIGNS, with_remotes
from tests import earths, lines

COUNT = 20
LINE = np.column_stack([2.0 * np.arange(COUNT), np.zeros((COUNT, 2))])
REMOTES = np.array([[-25.0, 20, 0], [70, -35, 0]])
POLE_POLE = np.array([(a, 0, m, 0) for a in range(1, COUNT) for m in range(a + 1, COUNT + 1)])
ARRAYS = {
    "pole-dipole": earths.array("pole-dipole", COUNT),
    "pole-pole": POLE_POLE[POLE_POLE[:, 2] - POLE_POLE[:, 0] <= 8],
}


def exact(earth, quadrupoles):
    places = np.vstack([np.zeros(3), LINE, REMOTES])[with_remotes(quadrupoles, COUNT)]
    distances = np.linalg.norm(places[:, CURRENT] - places[:, POTENTIAL], axis=-1)
    return earth(distances.ravel(), 0).reshape(-1, 4) @ SIGNS


def checked(save, earth, quadrupoles, really=None, surveyed=True):
    values = exact(earth, quadrupoles if really is None else really)
    survey = earths.survey_of(LINE[:, 0], quadrupoles, values)
    points, labels = np.vstack([LINE, REMOTES]), [*range(1, COUNT + 1), "remote B", "remote N"]
    count = COUNT + 2 * surveyed
    gps = save(lines.rows(points[:count], "{label},{},{},{}", labels[:count]))
    return lastlook.check(survey, gps=gps, error_percent=1)[0]


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("bottom", [100, 10, 1000])
def test_the_forward_model_has_the_remotes(array, bottom):
    survey = earths.survey_of(LINE[:, 0], ARRAYS[array], 1.0)
    mesh = mesh_for(survey.positions, survey.layout, survey.quadrupoles)
    boundary = mesh.depth[np.searchsorted(mesh.depth, 3)]
    expected = exact(earths.two_layers(100, bottom, boundary), survey.quadrupoles)
    misses = []
    for remotes in (REMOTES, None):
        line = LineModel(survey.positions, survey.layout.order, mesh, remotes)
        layers = np.where(mesh.depth[1:] <= boundary, 100.0, bottom)
        ground = line.cells.mean(np.broadcast_to(layers, line.cells.index.shape))
        computed = line.simulate(ground).resistances(survey.quadrupoles)
        misses.append(np.abs(computed / expected - 1).max())
    assert misses[0] < (1e-6 if bottom == 100 else 0.03)
    assert misses[1] > 0.1


@pytest.mark.parametrize("array", ARRAYS)
def test_a_half_space_is_inverted_as_one(save, array):
    result = checked(save, earths.half_space(100), ARRAYS[array])
    assert result.inversion.resistivity == pytest.approx(100, rel=0.005)
    assert result.verdict == "ok"


@pytest.mark.parametrize("array", ARRAYS)
def test_the_deep_ground_of_two_layers_needs_the_remotes(save, array):
    earth = earths.two_layers(50, 300, 3)
    known, unknown = (checked(save, earth, ARRAYS[array], surveyed=s) for s in (True, False))
    assert (known.faults, known.fit.rms_percent < 1.2) == ((), True)
    # The true resistivity there is 300 ohm-m.
    with_them, without = (np.median(each.inversion.resistivity[:, -1]) for each in (known, unknown))
    assert with_them == pytest.approx(300, rel=0.25)
    assert abs(np.log(with_them / 300)) < 0.7 * abs(np.log(without / 300))


def test_the_jacobian_has_the_remotes():
    survey = earths.survey_of(LINE[:, 0], ARRAYS["pole-pole"], 1.0)
    mesh = mesh_for(survey.positions, survey.layout, survey.quadrupoles)
    line = LineModel(survey.positions, survey.layout.order, mesh, REMOTES)
    ground, step = np.random.default_rng(0).normal([[4], [0.5]], 0.5, (2, line.cells.count))
    response, moved = (line.simulate(np.exp(ground + size * step)) for size in (0, 1e-3))
    change = np.log(
        moved.resistances(survey.quadrupoles) / response.resistances(survey.quadrupoles)
    )
    predicted = line.log_jacobian(response, survey.quadrupoles, whole=True) @ step
    assert predicted == pytest.approx(change / 1e-3, abs=0.003)


def test_a_swap_is_still_found(save):
    quadrupoles, wired = ARRAYS["pole-dipole"], np.arange(COUNT + 1)
    wired[[9, 10]] = 10, 9
    result = checked(save, earths.two_layers(50, 300, 3), quadrupoles, wired[quadrupoles])
    assert [(fault.kind, fault.electrodes) for fault in result.faults] == [("swapped", (9, 10))]
