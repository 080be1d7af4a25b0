"""The wiring test on grids and in boreholes, on exact responses."""

import numpy as np
import pytest

import lastlook
from lastlook.ert.check import check_survey
from lastlook.ert.merge import split_surveys
from lastlook.ert.wiring_test.sequence import is_wiring_test, wiring_test_for
from lastlook.protocols.protocol import Protocol, measurable
from tests import earths, volumes
from tests.ert.test_wiring_test import exchange, named, numbers, reverse, swap

GRID, HOLES = volumes.small_grid(), volumes.small_holes()
WINDING = GRID[0].reshape(5, 5, 3).copy()
WINDING[1::2] = WINDING[1::2, ::-1]
LAYOUTS = {"grid": GRID[0], "winding": WINDING.reshape(-1, 3), "holes": HOLES[0]}


def sequence(layout, **options):
    points = LAYOUTS[layout]
    return wiring_test_for(
        Protocol("", points, earths.array("dipole", len(points))).survey, **options
    )


def measured(layout, really=None, quadrupoles=None):
    points = LAYOUTS[layout]
    quadrupoles = sequence(layout) if quadrupoles is None else quadrupoles
    wired = np.array([(really or {}).get(n, n) for n in range(len(points) + 1)])
    centre = np.array([2.0, 0, -5] if layout == "holes" else [5.0, 3, -2])
    survey = volumes.over_a_sphere(points, wired[quadrupoles], centre, 1.2, 0.05)
    return survey.with_quadrupoles(quadrupoles)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_right_wiring_is_proved_with_three_safe_readings_to_an_electrode(layout):
    survey = measured(layout)
    assert measurable(survey.quadrupoles).all()
    assert len(survey.readings) <= 3 * len(survey.electrodes)
    result = check_survey(survey)
    assert (result.verdict, result.faults, result.unproved) == ("ok", (), ())


@pytest.mark.parametrize(
    ("layout", "really", "fault"),
    [
        ("grid", swap(12, 13), ("swapped", (12, 13))),
        ("grid", swap(8, 13), ("swapped", (8, 13))),
        ("grid", reverse(11, 15), ("reversed-cable", numbers((11, 15)))),
        ("winding", reverse(21, 25), ("reversed-cable", numbers((21, 25)))),
        ("grid", exchange(6, 11, 5), ("exchanged-cables", numbers((6, 15)))),
        ("holes", swap(14, 15), ("swapped", (14, 15))),
        ("holes", swap(1, 2), ("swapped", (1, 2))),
        ("holes", reverse(11, 20), ("reversed-cable", numbers((11, 20)))),
    ],
)
def test_a_wrong_connection_is_named(layout, really, fault):
    result = check_survey(measured(layout, really))
    assert (result.verdict, named(result)) == ("remeasure", [fault])


def test_two_holes_cannot_be_told_apart_and_the_result_says_so():
    result = check_survey(measured("holes", exchange(1, 11, 10)))
    assert "the plugs of electrodes 1-10 and of electrodes 11-20 were exchanged" in result.headline
    assert not check_survey(measured("grid")).reservations


def test_a_dead_electrode_is_left_out_or_named():
    assert 13 not in sequence("grid", dead=[13])
    survey = measured("grid")
    lost = earths.changed(
        survey, resistance=np.where(earths.using(survey, 13), np.nan, survey.resistance)
    )
    assert named(check_survey(lost)) == [("dead-electrode", (13,))]


def test_a_survey_is_no_wiring_test_and_is_parted_from_one_that_leads_it():
    assert not is_wiring_test(measured("grid", quadrupoles=GRID[1]))
    assert not is_wiring_test(measured("holes", quadrupoles=HOLES[1]))
    both = measured("grid", quadrupoles=np.vstack([sequence("grid"), GRID[1]]))
    assert [len(part.readings) for part in split_surveys(both)] == [75, len(GRID[1])]


def test_design_writes_the_test_of_a_list_of_electrodes(tmp_path):
    np.savetxt(tmp_path / "holes.csv", HOLES[0], "%g", ",", header="x,y,z", comments="")
    design = lastlook.design(like=tmp_path / "holes.csv", wiring_test=True)
    assert design.quadrupoles.tolist() == sequence("holes").tolist()
