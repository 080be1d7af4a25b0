import numpy as np
import pytest

from lastlook.ert.geometry import geometric_factor, median_depth
from lastlook.ert.numbering import number_electrodes
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.spacing import with_spacing
from tests import earths

X = np.arange(12) * 2.0


def on_line(*quadrupoles, z=0.0):
    return earths.survey_of(X, np.array(quadrupoles), 1.0, z)


@pytest.mark.parametrize(
    ("quadrupole", "k", "depth"),
    [
        ((1, 4, 2, 3), 2 * np.pi * 2, 0.519 * 2),
        ((2, 1, 5, 6), np.pi * 2 * 3 * 4 * 5, 0.962 * 2),
        ((1, 2, 5, 6), -np.pi * 2 * 3 * 4 * 5, 0.962 * 2),
        ((1, 0, 3, 4), 2 * np.pi * 2 * 2 * 3, 0.925 * 2),
        ((1, 0, 2, 0), 2 * np.pi * 2, 0.867 * 2),
    ],
)
def test_standard_arrays_have_their_textbook_k_and_edwards_depth(quadrupole, k, depth):
    survey = on_line(quadrupole)
    assert survey.k[0] == pytest.approx(k)
    assert median_depth(survey.positions, survey.quadrupoles)[0] == pytest.approx(depth, rel=3e-3)


@pytest.mark.parametrize("quadrupole", [(2, 0, 1, 3), (1, 2, 2, 3), (1, 1, 3, 4), (0, 0, 0, 0)])
def test_a_null_array_or_an_electrode_used_twice_has_no_k(quadrupole):
    assert np.isnan(on_line(quadrupole).k[0])


def test_deeply_buried_electrodes_see_a_whole_space():
    positions = np.array([[np.nan] * 3, *([0, 0, -1e5 - z] for z in range(4))])
    assert geometric_factor(positions, np.array([[1, 4, 2, 3]]), 0.0)[0] == pytest.approx(4 * np.pi)


@pytest.mark.parametrize(
    ("points", "kind"),
    [
        ([(x, 0, 0.7 * x) for x in X], "line"),
        ([(412690 + 0.6 * x, 4507185 - 0.8 * x, 5) for x in X], "line"),
        ([(0, x, 0) for x in X], "line"),
        ([(x, y, 0) for y in (0, 2) for x in X], "grid"),
        ([(x, 0, -z) for x in (0, 5) for z in range(1, 7)], "buried"),
    ],
)
def test_layouts_are_told_apart(points, kind):
    survey = earths.survey_of(np.zeros(len(points)), earths.array("wenner", len(points)), 1.0)
    assert survey.with_positions(np.array(points, dtype=float)).layout.kind == kind


def test_a_skipped_electrode_keeps_its_number():
    x = np.array([10, 0, 4, 6, 8, 16, np.nan])
    electrodes, numbers = number_electrodes(np.column_stack([x, 0 * x, 0 * x]))
    assert numbers.tolist() == [6, 1, 3, 4, 5, 9, 0]
    assert electrodes[:, 0].tolist() == list(range(0, 17, 2))


def test_uneven_positions_get_no_phantom_electrodes():
    x = np.array([0, 1, 2.5, 4.1, 7.7, 9, 13.6])
    assert number_electrodes(np.column_stack([x, 0 * x, 0 * x]))[1].tolist() == list(range(1, 8))


def test_a_remote_with_a_position_is_numbered_last_and_kept_off_the_line():
    points = np.array([(0, 300, 0), *((x, 0, 0) for x in X)])
    electrodes, numbers = number_electrodes(points)
    assert numbers.tolist() == [13, *range(1, 13)]
    assert electrodes[-1].tolist() == [0, 300, 0]


def test_the_pseudosection_stays_in_order_under_uneven_topography():
    slope = np.radians([0, 0, 35, 35, 0, -30, -30, 10, 0, 0, 0])
    x, z = (np.append(0, np.cumsum(2 * part(slope))) for part in (np.cos, np.sin))
    quadrupoles = earths.array("wenner", 12)
    along, depth = plot_points(earths.survey_of(x, quadrupoles, 1.0, z))
    level = quadrupoles[:, 2] - quadrupoles[:, 0]
    np.testing.assert_allclose(depth, 0.519 * 2 * level, rtol=3e-3)
    assert (np.diff(along[level == 1]) > 0).all()


def test_a_spacing_override_scales_k_and_keeps_resistance_and_heights():
    survey = on_line(*earths.array("wenner", 12), z=0.05 * X)
    wider = with_spacing(survey, 5.0)
    np.testing.assert_allclose(wider.electrodes["x"], np.arange(12) * 5)
    np.testing.assert_allclose(wider.k / survey.k, 2.5, rtol=2e-3)
    assert wider.electrodes["z"].equals(survey.electrodes["z"].round(9))
