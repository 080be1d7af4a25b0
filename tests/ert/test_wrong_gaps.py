"""Wrong gaps, put into exact responses with a regular sequence and even recorded positions."""

import numpy as np
import pytest

import lastlook
from lastlook.ert.faults.anomalies import doubtful_position
from lastlook.ert.faults.bad_electrode import NoisyElectrode
from lastlook.ert.faults.hypothesis import Diagnosis
from lastlook.ert.faults.shift_objective import objectives
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.inversion.fit import fit_line
from lastlook.ert.inversion.preparation import prepare
from lastlook.inversion.banded import BandedEquations
from lastlook.progress import silent
from tests import earths, planting

COUNT, SPACING = 24, 2.0
LAYERS = earths.two_layers(200, 40, 3)


def with_gap(after, spacings, kind="dipole", earth=LAYERS):
    """Return a line whose gap after one electrode is longer by so many spacings."""
    moved = dict.fromkeys(range(after + 1, COUNT + 1), spacings * SPACING)
    return earths.measure(earth, kind, COUNT, SPACING, moved=moved)


def checked(survey, **options):
    (result,) = lastlook.check(survey, **options)
    return result


def named(result):
    return [(fault.kind, fault.electrodes) for fault in result.faults]


@pytest.mark.parametrize(
    ("kind", "skipped"), [("dipole", 1), ("wenner", 1), ("pole-dipole", 1), ("schlumberger", 2)]
)
def test_skipped_stakes_are_named_and_the_electrodes_beyond_are_moved(kind, skipped):
    result = checked(with_gap(12, skipped, kind))
    assert (result.verdict, named(result)) == ("remeasure", [("shifted", (12, 13))])
    length = 2 + 2 * skipped
    assert f"12 and 13 (22 and 24 m) seems to be about {length} m long, not 2 m" in result.advice[0]
    assert "surveyed" not in result.advice[0]
    true_x = SPACING * (np.arange(COUNT) + skipped * (np.arange(COUNT) >= 12))
    assert result.mended.electrodes["x"].to_numpy() == pytest.approx(true_x)


def test_only_readings_across_the_gap_are_affected_and_mending_makes_them_good():
    survey = with_gap(8, 1)
    result = checked(survey)
    across = (survey.quadrupoles.min(axis=1) <= 8) & (survey.quadrupoles.max(axis=1) > 8)
    assert np.array_equal(["shifted" in each for each in result.readings["reasons"]], across)
    assert np.array_equal(result.readings["remeasure"], across)
    mended = checked(result.mended)
    assert (mended.verdict, named(mended)) == ("ok", [])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dipole", "wenner"])
def test_two_take_outs_on_one_stake_are_named_and_become_one_electrode(kind, tmp_path, command):
    # A millimetre apart, they give almost nothing as a dipole, and far too much as A and M.
    survey = with_gap(12, -0.9995, kind)
    result = checked(survey)
    assert named(result) == [("shifted", (12, 13))]
    assert "both take-outs are on one stake" in result.advice[0]
    assert result.mended.electrodes.loc[[12, 13, 24], "x"].tolist() == pytest.approx([22, 22, 44])
    assert 13 not in result.mended.used
    lastlook.write(survey, tmp_path / "line.ohm")
    converted = command("convert", "line.ohm", "mended.ohm", "--mend")
    assert "moved: 12, 13 (shifted)" in converted.out + converted.err
    mended = checked(tmp_path / "mended.ohm")
    assert (mended.verdict, named(mended)) == ("ok", [])


def test_a_recorded_gap_that_was_not_left_is_named():
    survey = earths.measure(LAYERS)
    points = survey.positions[1:].copy()
    points[12:, 0] += SPACING
    result = checked(survey.with_positions(points))
    assert named(result) == [("shifted", (12, 13))]
    assert "about 2 m long, not 4 m" in result.advice[0]


@pytest.mark.slow
def test_a_wrong_gap_and_a_misplaced_electrode_are_told_apart():
    moved = {6: 0.5 * SPACING} | dict.fromkeys(range(17, COUNT + 1), SPACING)
    result = checked(earths.measure(LAYERS, moved=moved))
    assert sorted(named(result)) == [("misplaced-electrode", (6,)), ("shifted", (16, 17))]


@pytest.mark.slow
def test_an_electrode_beside_the_line_is_misplaced():
    quadrupoles = earths.array("dipole", COUNT)
    places = SPACING * np.arange(COUNT) + 1.2j * SPACING * (np.arange(COUNT) == 9)
    exact = earths.resistances(LAYERS, places, quadrupoles)
    result = checked(earths.survey_of(places.real, quadrupoles, exact))
    assert named(result) == [("misplaced-electrode", (10,))]
    assert "to one side of the line" in result.advice[0]
    assert abs(result.mended.electrodes.loc[10, "y"]) == pytest.approx(2.4, abs=0.41)


@pytest.mark.parametrize(
    ("kind", "at"), [("wenner", 23), ("schlumberger", 22.3), ("pole-dipole", 23)]
)
def test_a_sharp_contact_between_two_electrodes_is_no_wrong_position(kind, at):
    result = checked(earths.measure(earths.vertical_contact(10, 1000, at), kind))
    assert not {"shifted", "misplaced-electrode"} & {fault.kind for fault in result.faults}


def near_contact():
    """Return a line whose second gap holds a contact, which a Wenner array barely tells apart."""
    return earths.measure(earths.vertical_contact(10, 300, 3), "wenner")


def test_a_gap_that_is_likely_wrong_but_not_beyond_doubt_is_a_reservation():
    result = checked(near_contact())
    assert (result.verdict, named(result)) == ("ok", [])
    assert result.reservations == ("the gap between electrodes 2-3 may be wrong, so tape it",)
    assert "You can leave" not in result.headline
    assert [each.name for each in result.checks if each.status == "failed"] == ["positions"]
    (advice,) = result.advice
    assert "(2 and 4 m)" in advice
    assert "Tape that gap." in advice


@pytest.mark.parametrize("is_same", [False, True])
def test_a_doubted_position_gives_way_only_to_a_fault_of_its_electrodes(is_same):
    survey = earths.measure(LAYERS)
    noise = np.random.default_rng(1).normal(size=len(survey.resistance)) * earths.using(survey, 12)
    evidence = gather_evidence(
        earths.changed(survey, resistance=survey.resistance * np.exp(0.25 * noise)), None
    )
    doubt = doubtful_position(survey, [12 if is_same else 5])
    before = Diagnosis(evidence, fit_line(*prepare(evidence)), anomalies=(doubt,))
    after = NoisyElectrode.find(before, silent)
    assert [cause.electrodes for cause in after.causes] == [(12,)]
    assert (doubt in after.anomalies) != is_same


@pytest.mark.slow
def test_the_advice_admits_that_surveyed_positions_disagree(save):
    def points(x):
        return "name,east,north\n" + "".join(
            f"{number},{5000 + along},7000\n" for number, along in enumerate(x, 1)
        )

    survey, even = with_gap(12, 1), SPACING * np.arange(COUNT)
    result = checked(survey, gps=lastlook.read_positions(save(points(even)), accuracy=0.02))
    assert named(result) == [("shifted", (12, 13))]
    assert "surveyed positions, which are good to 0.02 m, disagree" in result.advice[0]
    true = save(points(even + SPACING * (np.arange(COUNT) >= 12)))
    assert named(checked(survey, gps=lastlook.read_positions(true, accuracy=0.02))) == []


def test_the_absorbed_part_of_a_change_is_that_of_the_dense_normal_equations():
    fit = fit_line(*prepare(gather_evidence(earths.measure(LAYERS, count=40), None)))
    jacobian, roughness = fit.jacobian.dense().astype(float), fit.line.roughness
    weights, penalty = np.full(len(jacobian), 100.0), (3 * roughness.T @ roughness).tocoo()
    rows = np.flatnonzero(fit.observations.quadrupoles.min(axis=1) > 25)
    changes = np.random.default_rng(0).normal(size=(3, len(rows)))
    gradients = jacobian[rows].T @ (changes * weights[rows]).T
    steps = np.linalg.solve(jacobian.T * weights @ jacobian + penalty.toarray(), gradients)
    absorbed = BandedEquations(fit.jacobian, weights, penalty).absorbed(rows, changes)
    assert absorbed == pytest.approx((gradients * steps).sum(axis=0), rel=1e-3)  # Single precision.


def test_only_the_stretch_around_a_move_counts_towards_its_gain():
    fits = [
        fit_line(*prepare(gather_evidence(earths.measure(LAYERS, "wenner", 32, moved=moved), None)))
        for moved in ({}, {29: 1.0})
    ]
    sound, faulty = objectives(*fits)
    there, far = (faulty.value_near(at, at) - sound.value_near(at, at) for at in (28, 3))
    assert there > 20
    assert abs(far) < 0.2 * there


@pytest.mark.slow
def test_a_noisy_electrode_does_not_turn_a_crest_elsewhere_into_a_wrong_gap(data):
    survey = lastlook.read(data / "ert" / "unified" / "slagdump.ohm")
    planted = planting.noisy(survey, np.random.default_rng(0), electrode=29)
    assert named(checked(planted.survey)) == [("noisy-electrode", (29,))]
