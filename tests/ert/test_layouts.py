"""Checks of grids and boreholes, on the response of a buried sphere and on real surveys."""

import numpy as np
import pytest

import lastlook
from lastlook.ert.tree import limits
from lastlook.report.planes import middles
from tests import earths, planting, volumes
from tests.ert.test_tree import GRID, HOLES, survey_on

UNDER_THE_GRID, BETWEEN_THE_HOLES = np.array([5.0, 3, -1.8]), np.array([2.0, 0, -5])


def grid(points=GRID[0]):
    return volumes.over_a_sphere(points, GRID[1], UNDER_THE_GRID, 1.2, 0.05)


def holes():
    return volumes.over_a_sphere(*HOLES, BETWEEN_THE_HOLES, 1.2, 0.05)


def checked(survey, **options):
    (result,) = lastlook.check(survey, **options)
    return result


def named(result):
    return {(fault.kind, fault.electrodes) for fault in result.faults}


def model_check(result):
    return next(check for check in result.checks if check.name == "model")


@pytest.mark.slow
def test_a_sound_grid_is_ok_and_its_volume_has_the_body_in_its_place():
    result = checked(grid(), error_percent=1)
    volume = result.volume
    assert (result.verdict, named(result), result.inversion) == ("ok", set(), None)
    lowest = np.unravel_index(volume.resistivity.argmin(), volume.resistivity.shape)
    place = [
        middles(e)[i] for e, i in zip((volume.x, volume.y, -volume.depth), lowest, strict=True)
    ]
    assert place == pytest.approx(UNDER_THE_GRID, abs=1)
    assert volume.opacity[lowest] == 1


def test_sound_boreholes_are_ok_and_say_that_the_holes_are_taken_as_recorded():
    result = checked(holes(), error_percent=1)
    section = result.inversion
    assert (result.verdict, named(result), result.volume) == ("ok", set(), None)
    column, layer = np.unravel_index(section.resistivity.argmin(), section.resistivity.shape)
    assert (middles(section.x)[column], middles(section.depth)[layer]) == pytest.approx(
        (2, 5), abs=1
    )
    positions = next(check for check in result.checks if check.name == "positions")
    assert (positions.status, "tilt of each hole" in positions.detail) == ("not-run", True)


@pytest.mark.parametrize("survey", [holes, pytest.param(grid, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["neighbours_swapped", "distant_swapped", "noisy", "dead"])
def test_a_planted_fault_is_named(survey, kind):
    planted = getattr(planting, kind)(survey(), np.random.default_rng(3))
    result = checked(planted.survey)
    assert (named(result), result.verdict) == (planted.faults, "remeasure")


@pytest.mark.parametrize(("survey", "first", "last"), [(holes, 11, 20), (grid, 11, 15)])
def test_a_reversed_cable_is_a_run_of_consecutive_numbers(survey, first, last):
    cable = np.arange(first, last + 1)
    result = checked(planting.renamed(survey(), cable, cable[::-1]))
    assert named(result) == {("reversed-cable", tuple(cable.tolist()))}


@pytest.mark.slow
def test_a_misplaced_electrode_of_a_grid_is_named_and_moved_to_its_true_place():
    true = GRID[0].copy()
    true[11] += 0.7, -0.6, 0
    result = checked(grid(true).with_positions(GRID[0]))
    assert named(result) == {("misplaced-electrode", (12,))}
    assert result.mended.positions[12] == pytest.approx(true[11], abs=0.3)


@pytest.mark.slow
def test_a_crooked_line_with_a_skipped_stake_does_not_simply_let_the_crew_leave():
    step = np.arange(16.0)
    recorded = 2 * np.column_stack([np.minimum(step, 8), np.maximum(step - 8, 0), 0 * step])
    true = recorded + np.outer(step >= 12, [0, 2, 0])
    quadrupoles = np.vstack([earths.array("dipole", 16), earths.array("wenner", 16)])
    survey = volumes.over_a_sphere(true, quadrupoles, UNDER_THE_GRID, 1.2, 0.05)
    result = checked(survey.with_positions(recorded))
    positions = next(check for check in result.checks if check.name == "positions")
    assert "a skipped stake is sought only on a straight line" in positions.detail
    assert "You can leave" not in result.headline


def ring(diameter):
    turn = np.exp(2j * np.pi * np.arange(16) / 16) * diameter / 2
    return survey_on(
        np.column_stack([turn.real, turn.imag, 0 * turn.real]), earths.array("dipole", 16)
    )


@pytest.mark.parametrize(
    ("survey", "cause"),
    [
        (ring(0.8), "a ring of 0.8 m, as on a tree"),
        (survey_on(HOLES[0] / 50, HOLES[1]), "only 0.2 m across, as in a tank"),
    ],
)
def test_a_tree_or_a_tank_says_why_it_has_no_model(survey, cause):
    result = checked(earths.changed(survey, resistance=100 / survey.k))
    assert (result.fit, model_check(result).status) == (None, "not-run")
    assert cause in model_check(result).detail
    assert "You can leave" not in result.headline


def test_a_ring_on_open_ground_is_modelled():
    assert limits.why_no_model(ring(20), 100) == ""


def test_a_spread_beyond_the_limits_is_refused_with_them():
    y, x = np.indices((35, 35)).reshape(2, -1)
    survey = survey_on(np.column_stack([x, y, 0.0 * x]), np.arange(1, 1225).reshape(-1, 4))
    with pytest.raises(lastlook.InputError, match=r"1,224 electrodes .* the limits are 1,000 and"):
        lastlook.invert(earths.changed(survey, resistance=100 / survey.k))


@pytest.mark.slow
def test_the_swap_in_a_real_set_of_boreholes_is_named(data):
    """Relabelled, the readings of 114 and 115 fall in line with those above and below them."""
    result = checked(data / "ert/unified/crosshole-00.dat")
    assert named(result) == {("swapped", (114, 115))}
    assert result.fit.rms_percent < 5


@pytest.mark.parametrize(
    "name",
    [
        "ert/r2-protocol/borehole.dat",
        pytest.param("ert/r2-protocol/borehole-3d.dat", marks=pytest.mark.slow),
        pytest.param("../cases/real/res3dinv-gallery.dat", marks=pytest.mark.slow),
    ],
)
def test_a_sound_real_survey_is_fitted_without_a_fault(data, name):
    result = checked(data / name)
    assert (result.verdict, named(result)) == ("ok", set())
    assert result.fit.rms_percent < 3
