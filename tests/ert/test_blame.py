"""No sound electrode is blamed, what is odd is still said, and a death is dated."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from tests import earths, lines
from tests.conftest import ROOT
from tests.ert.test_faults import LINES, SIMPLE, checked, disturbed, is_bad, named

CASES = ROOT / "tests" / "cases"
BY_INJECTION = np.array(sorted(earths.array("dipole", 24).tolist()))
"""A dipole-dipole sequence in the order of a multi-channel meter."""


def said(result):
    return " ".join(result.advice)


def assert_unblamed(result, words):
    assert named(result) == []
    assert words in said(result)
    assert "You can leave" not in result.headline


def test_an_electrode_whose_reciprocals_agree_is_not_noisy():
    result = checked(CASES / "reciprocals-agree.ohm")
    assert_unblamed(result, "electrode 10 (18 m) fit no plausible ground, but they repeat")
    assert "the ground or the position" in said(result)


def test_a_second_run_decides_between_noise_and_the_ground():
    first = disturbed(earths.measure(*SIMPLE), 11)
    assert named(checked(first)) == [("noisy-electrode", (11,))]
    again = earths.using(first, 11)
    twice = earths.survey_of(
        first.positions[1:, 0],
        np.vstack([first.quadrupoles, first.quadrupoles[again]]),
        np.append(first.resistance, 1.01 * first.resistance[again]),
        run=np.repeat([0, 1], [len(again), again.sum()]),
    )
    assert_unblamed(checked(twice), "electrode 11 (10 m) fit no plausible ground, but they repeat")


def test_a_remote_among_the_electrodes_is_pointed_out_and_can_be_declared(save):
    path = CASES / "remote-at-minus-one.csv"
    result = checked(path)
    assert_unblamed(result, "Electrode 1 (-1 m) is in every reading, so it looks like a remote")
    assert "9999999" in said(result)
    declared = checked(save(path.read_text("utf-8").replace(",-1.00,", ",9999999,"), "line.csv"))
    assert (declared.survey.quadrupoles[:, 0] == 0).all()
    assert named(declared) == []
    assert "remote" not in said(declared)


@pytest.mark.parametrize("kind", ["pole-dipole", "pole-pole"])
def test_a_remote_is_neither_misplaced_nor_swapped(kind):
    true = earths.measure(earths.two_layers(60, 200, 5), kind, 20)
    labels = np.where(true.quadrupoles > 0, true.quadrupoles + 1, [0, 1, 0, 0])
    result = checked(earths.survey_of(np.arange(-1, 20) * 2.0, labels, true.resistance))
    assert_unblamed(result, "looks like a remote")


def test_a_fixed_current_pair_is_not_a_remote():
    quadrupoles = np.array([(1, 24, m, m + a) for a in (1, 2, 3) for m in range(2, 24 - a)])
    assert "remote" not in said(checked(earths.measure(SIMPLE[0], quadrupoles), invert=False))


def test_large_errors_can_hide_a_noisy_electrode_and_the_result_says_so():
    survey = earths.measure(*SIMPLE)
    assert "You can leave" in checked(survey).headline
    result = checked(earths.changed(survey, stated_error=0.12))
    (check,) = (each for each in result.checks if each.name == "electrodes")
    assert "errors of 12%, which can hide a noisy electrode" in check.detail
    assert "You can leave" not in result.headline


def test_signs_alone_point_at_the_positions():
    for invert in (False, True):
        result = checked(CASES / "dummy-grid.ohm", invert=invert)
        assert_unblamed(result, "the real positions and not labels")
        assert result.verdict == "remeasure"


def test_without_a_model_an_electrode_that_reads_next_to_nothing_is_still_dead():
    survey = earths.measure(*SIMPLE)
    rubbish = 1e-4 * np.random.default_rng(2).normal(size=len(survey.readings))
    values = np.where(earths.using(survey, 17), rubbish, survey.resistance)
    result = checked(earths.changed(survey, resistance=values), invert=False)
    assert named(result) == [("dead-electrode", (17,))]


def test_poor_stacking_that_the_model_bears_out_blames_nobody():
    survey = earths.measure(*SIMPLE, noise=0.005)
    survey = earths.changed(survey, stacking_error=np.where(earths.using(survey, 32), 0.08, 0.002))
    assert named(checked(survey)) == []
    assert named(checked(survey, invert=False)) == [("noisy-electrode", (32,))]


def test_two_noisy_neighbours_are_both_named():
    survey = disturbed(disturbed(earths.measure(*SIMPLE), 11), 12)
    assert named(checked(survey)) == [("noisy-electrode", (11,)), ("noisy-electrode", (12,))]


@pytest.mark.parametrize("electrode", [1, 18])
def test_a_noisy_end_of_a_short_wenner_line_is_named(electrode):
    survey = disturbed(earths.measure(LINES["wenner over rock"][0], "wenner", 18, 5.0), electrode)
    assert named(checked(survey)) == [("noisy-electrode", (electrode,))]


@pytest.mark.parametrize("kind", ["wenner", "dipole"])
@pytest.mark.parametrize("at", [0.4, 1.3, 2.4])
def test_a_sharp_contact_beside_an_end_electrode_is_not_noise(kind, at):
    result = checked(earths.measure(earths.vertical_contact(20, 600, at), kind, 18))
    assert not {"noisy-electrode", "dead-electrode"} & {fault.kind for fault in result.faults}


def test_a_line_whose_scatter_could_hide_a_noisy_electrode_says_so():
    survey = earths.measure(SIMPLE[0], "wenner", 18, noise=0.1)
    result = checked(survey, error_percent=10)
    (check,) = (each for each in result.checks if each.name == "electrodes")
    assert "can hide a noisy electrode" in check.detail
    assert "You can leave" not in result.headline


def dying(quadrupoles, electrode, moment, reads):
    """Return a survey whose electrode dies at this index, and the readings that are lost."""
    survey = earths.measure(SIMPLE[0], quadrupoles, noise=0.01)
    lost = earths.using(survey, electrode) & (np.arange(len(quadrupoles)) >= moment)
    rubbish = 1e-3 * np.random.default_rng(2).normal(size=len(lost))
    values = np.where(lost, np.nan if reads == "nothing" else rubbish, survey.resistance)
    return earths.changed(survey, resistance=values), lost


@pytest.mark.parametrize("reads", ["nothing", "rubbish"])
@pytest.mark.parametrize(
    ("quadrupoles", "moment"),
    [
        (earths.array("wenner", 24), 45),
        (BY_INJECTION, 110),
        (earths.with_reciprocals(BY_INJECTION), len(BY_INJECTION)),
    ],
    ids=["wenner", "dipole", "before the reciprocals"],
)
def test_an_electrode_that_dies_is_dead_from_then_on(quadrupoles, moment, reads):
    survey, lost = dying(quadrupoles, 14, moment, reads)
    result = checked(survey)
    assert named(result) == [("dead-electrode", (14,))]
    assert f"dead from reading {lost.argmax() + 1} on" in result.advice[0]
    assert np.array_equal(is_bad(result), lost)
    assert np.array_equal(result.readings["remeasure"], lost)
    assert (result.readings["status"][earths.using(survey, 14) & ~lost] == "good").all()


@pytest.mark.parametrize("reads", ["nothing", "rubbish"])
def test_a_death_is_named_within_six_of_its_readings(reads):
    survey, lost = dying(earths.array("dipole", 24), 14, 60, reads)
    so_far = survey.select(np.arange(len(lost)) <= np.flatnonzero(lost)[5])
    assert named(checked(so_far)) == [("dead-electrode", (14,))]


def test_an_alarm_waits_until_the_two_electrodes_of_an_injection_are_told_apart():
    survey, lost = dying(earths.with_reciprocals(BY_INJECTION), 14, len(BY_INJECTION), "rubbish")
    one_pair = lost & (survey.quadrupoles[:, :2] == (13, 14)).all(axis=1)
    so_far = survey.select(~lost | one_pair)
    assert one_pair.sum() >= 6
    assert named(checked(replace(so_far, unmeasured=50))) == []


def test_a_meter_that_stops_blames_no_electrode():
    survey = earths.measure(SIMPLE[0], BY_INJECTION)
    values = np.where(np.arange(len(BY_INJECTION)) < 110, survey.resistance, np.nan)
    stopped = earths.changed(survey, resistance=values)
    for count in (114, 120, len(values)):
        so_far = stopped.select(np.arange(len(values)) < count)
        result = checked(replace(so_far, unmeasured=len(values) - count))
        assert (result.verdict, named(result)) == ("remeasure", [])


def test_an_assumed_accuracy_does_not_flag_a_line_of_short_spacing(save):
    points = np.column_stack([np.arange(24) * 0.25, np.zeros(24), 30 + np.arange(24) * 0.005])
    survey = earths.measure(earths.half_space(100), "dipole", 24, 0.25)
    path = save(lines.rows(points), "points.txt")

    def flagged(**options):
        result = checked(survey, gps=lastlook.read_positions(path, **options), invert=False)
        return np.mean(["unstable-k" in reasons for reasons in result.readings["reasons"]])

    assert flagged() == 0
    assert flagged(accuracy=0.02) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "is_remote"),
    [
        ("../cases/real/syscal-csv-remote-at-minus-one.txt", True),
        ("../cases/real/syscal-csv-meadow-ip.csv", False),
        ("ert/syscal-csv/pole-dipole.csv", False),
        ("ert/syscal-bin/rollalong-2.bin", False),
    ],
)
def test_real_lines_whose_electrodes_are_sound(data, name, is_remote):
    result = checked(data / name)
    assert named(result) == []
    assert ("looks like a remote" in said(result)) == is_remote


@pytest.mark.slow
def test_real_positions_without_an_accuracy_flag_few_readings(data):
    folder = data / "ert" / "syscal-csv"
    result = checked(folder / "topo-line.csv", gps=folder / "topo-line-elec.csv")
    assert np.mean(["unstable-k" in reasons for reasons in result.readings["reasons"]]) < 0.05


def test_a_dead_electrode_is_named_when_its_readings_lie_under_the_noise_floor():
    x, quadrupoles = np.arange(20) * 10.0, earths.array("dipole", 20)
    values = earths.resistances(earths.two_layers(20, 60, 15), x, quadrupoles)
    uses = (np.asarray(quadrupoles) == 8).any(axis=1)
    values[uses] = 3e-5 * np.random.default_rng(0).normal(size=uses.sum())
    (result,) = lastlook.check(earths.survey_of(x, quadrupoles, values))
    assert [(fault.kind, fault.electrodes) for fault in result.faults] == [("dead-electrode", (8,))]


@pytest.mark.parametrize(("count", "thickness"), [(14, 2), (24, 1)])
def test_a_thin_crust_that_only_the_first_level_shows_is_fitted(count, thickness):
    result = checked(earths.measure(earths.two_layers(300, 10, thickness), "wenner", count))
    assert (result.verdict, named(result), is_bad(result).sum()) == ("ok", [], 0)
    assert result.inversion.fit.rms_percent < 4


def test_a_swap_is_named_under_such_a_crust():
    survey = earths.measure(earths.two_layers(300, 10, 2), "wenner", 16, really={7: 8, 8: 7})
    assert named(checked(survey)) == [("swapped", (7, 8))]
