"""The wiring test's sequence, its recognition and its verdict, on exact responses."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook.ert.check import check_survey
from lastlook.ert.wiring_test.sequence import is_wiring_test, wiring_quadrupoles
from lastlook.protocols.protocol import measurable
from tests import earths

GROUND = earths.two_layers(300, 40, 3)


def sequence(count=32, cable=None, dead=()):
    return wiring_quadrupoles(np.arange(1, count + 1), cable, dead)


def measured(really=None, count=32, cable=None, earth=GROUND, dead=()):
    return earths.measure(earth, sequence(count, cable, dead), count, really=really)


def swap(one, other):
    return {one: other, other: one}


def reverse(first, last):
    return {number: first + last - number for number in range(first, last + 1)}


def exchange(first, other, length):
    return {k: v for i in range(length) for k, v in swap(first + i, other + i).items()}


def numbers(*spans):
    return tuple(number for first, last in spans for number in range(first, last + 1))


def named(result):
    return sorted((fault.kind, fault.electrodes) for fault in result.faults)


def wiring(result):
    return next(check for check in result.checks if check.name == "wiring")


@pytest.mark.parametrize(
    ("count", "cable", "dead"), [(8, None, ()), (48, 12, ()), (43, 16, (7, 8)), (128, 4, ())]
)
def test_the_sequence_is_short_safe_and_uses_every_working_electrode(count, cable, dead):
    quadrupoles = sequence(count, cable, dead)
    assert len(np.unique(quadrupoles, axis=0)) == len(quadrupoles) <= 2.5 * (count - len(dead))
    assert measurable(quadrupoles).all()
    assert set(quadrupoles.ravel()) == set(range(1, count + 1)) - set(dead)
    assert is_wiring_test(measured(None, count, cable, dead=dead))


@pytest.mark.parametrize(
    "earth",
    [
        GROUND,
        earths.two_layers(20, 2000, 2),
        earths.two_layers(2000, 20, 1.5),
        earths.vertical_contact(20, 1000, 31),
        earths.vertical_contact(2000, 50, 14.5),
    ],
)
def test_a_sound_spread_may_start_its_survey_and_is_never_told_to_leave(earth):
    result = check_survey(measured(earth=earth))
    assert (result.verdict, result.faults, result.fit) == ("ok", (), None)
    assert result.headline.startswith("The wiring is right and the survey can start")


@pytest.mark.parametrize("cable", [None, 8])
@pytest.mark.parametrize(
    ("really", "expected"),
    [
        (swap(1, 2), ("swapped", (1, 2))),
        (swap(16, 17), ("swapped", (16, 17))),
        (swap(5, 27), ("swapped", (5, 27))),
        (swap(1, 32), ("swapped", (1, 32))),
        (reverse(1, 8), ("reversed-cable", numbers((1, 8)))),
        (reverse(17, 24), ("reversed-cable", numbers((17, 24)))),
        (exchange(1, 17, 8), ("exchanged-cables", numbers((1, 8), (17, 24)))),
        (exchange(9, 25, 8), ("exchanged-cables", numbers((9, 16), (25, 32)))),
    ],
)
def test_a_miswiring_is_named_exactly(really, expected, cable):
    result = check_survey(measured(really, cable=cable))
    assert (named(result), result.verdict) == ([expected], "remeasure")
    assert result.advice[0].endswith("and run the wiring test again.")
    assert wiring(result).status == "failed"


@pytest.mark.parametrize("half", [(1, 16), (17, 32)])
def test_the_two_halves_of_a_line_are_told_apart(half):
    result = check_survey(measured(reverse(*half), cable=16))
    assert named(result) == [("reversed-cable", numbers(half))]


def test_a_whole_line_in_reverse_is_its_own_mirror_image_and_passes():
    assert check_survey(measured(reverse(1, 32))).verdict == "ok"


def test_two_faults_are_both_named():
    result = check_survey(measured(swap(3, 4) | reverse(17, 24), cable=8))
    assert named(result) == [("reversed-cable", numbers((17, 24))), ("swapped", (3, 4))]


def test_a_last_cable_that_is_partly_used_can_be_reversed():
    result = check_survey(measured(reverse(25, 29), count=29, cable=12))
    assert named(result) == [("reversed-cable", numbers((25, 29)))]


@pytest.mark.parametrize("value", ["none", "noise"])
def test_a_dead_electrode_is_named_and_hides_no_swap_elsewhere(value):
    survey = measured(swap(20, 22))
    noise = 1e-4 * np.random.default_rng(0).normal(size=len(survey.readings))
    dead = np.where(
        earths.using(survey, 9), np.nan if value == "none" else noise, survey.resistance
    )
    result = check_survey(earths.changed(survey, resistance=dead))
    assert named(result) == [("dead-electrode", (9,)), ("swapped", (20, 22))]
    assert 9 in result.unproved


def test_a_cable_that_is_not_plugged_in_is_one_fault():
    survey = measured()
    values = np.where(earths.using(survey, *range(25, 33)), np.nan, survey.resistance)
    result = check_survey(earths.changed(survey, resistance=values))
    assert named(result) == [("dead-electrode", numbers((25, 32)))]
    assert wiring(result).detail == "The wiring test proves the order of electrodes 1-24."


def test_an_electrode_that_was_left_out_is_said_not_to_be_proved():
    result = check_survey(measured(dead=(7,)))
    assert (result.verdict, result.unproved) == ("ok", (7,))
    assert result.headline.endswith("but electrode 7 could not be proved.")


def test_shuffled_readings_with_some_missing_still_name_the_swap():
    survey = measured(swap(13, 14))
    rows = np.random.default_rng(0).permutation(len(survey.readings))[:64]
    shuffled = replace(survey, readings=survey.readings.iloc[rows].reset_index(drop=True))
    assert named(check_survey(shuffled)) == [("swapped", (13, 14))]


def test_a_test_that_has_only_begun_proves_nothing_and_blames_nothing():
    design = lastlook.design(32, 2, wiring_test=True)
    result = check_survey(earths.measure(GROUND, design.quadrupoles[:20], 32))
    assert (result.verdict, result.faults, wiring(result).status) == ("remeasure", (), "not-run")
    assert "Let the test finish" in result.advice[0]


@pytest.mark.slow
def test_stray_spikes_pass_and_readings_that_no_wiring_explains_do_not():
    survey = measured()
    spiked = survey.resistance.copy()
    spiked[[10, 41]] *= -3
    assert check_survey(earths.changed(survey, resistance=spiked)).verdict == "ok"
    result = check_survey(earths.changed(survey, resistance=-survey.resistance))
    assert (result.verdict, wiring(result).status) == ("remeasure", "failed")


@pytest.mark.parametrize("arrays", [["wenner"], ["dipole-dipole"], ["wenner", "dipole-dipole"], []])
def test_no_part_of_a_survey_is_taken_for_a_wiring_test(arrays):
    survey = earths.measure(GROUND, lastlook.design(16, 2, arrays=arrays).quadrupoles, 16)
    rows = np.arange(len(survey.readings))
    assert not any(is_wiring_test(survey.select(rows <= last)) for last in rows[::3])


def test_a_test_and_its_line_are_checked_apart_and_the_line_is_told_the_outcome():
    line = earths.measure(GROUND, "wenner", 16)
    test, good = lastlook.check(measured(count=16), line, invert=False)
    assert (len(test.readings), len(good.readings)) == (len(sequence(16)), len(line.readings))
    assert wiring(good).detail == "The wiring test proves the order of electrodes 1-16."
    _, bad = lastlook.check(measured(swap(3, 4), count=16), line, invert=False)
    assert (bad.verdict, wiring(bad).status) == ("remeasure", "failed")
    assert "Electrodes 3 and 4 (4 and 6 m) are swapped" in bad.advice[0]


def test_an_electrode_that_gives_arbitrary_values_fails_the_test_and_is_no_miswiring():
    survey = measured()
    random = np.random.default_rng(0)
    values = survey.resistance * random.choice([-1, 1], 80) * 10 ** random.uniform(-2, 2, 80)
    values = np.where(earths.using(survey, 9), values, survey.resistance)
    result = check_survey(earths.changed(survey, resistance=values))
    assert named(result) == [("dead-electrode", (9,))]
    assert result.verdict == "remeasure"


@pytest.mark.parametrize("value", [np.nan, 1e-4])
@pytest.mark.parametrize("dead", [1, 2, 4, 30])
def test_the_electrodes_that_a_dead_one_cuts_off_at_an_end_are_not_blamed(dead, value):
    survey = measured()
    values = np.where(earths.using(survey, dead), value, survey.resistance)
    result = check_survey(earths.changed(survey, resistance=values))
    assert named(result) == [("dead-electrode", (dead,))]


def exported(save, *surveys, name="export.csv", value=float):
    """Write the readings as Prosys rounds them."""
    rows = [
        ",".join(f"{x:.2f}" for x in survey.positions[quadrupole, 0])
        + f",{100 * value(ohm):.3f},100"
        for survey in surveys
        for quadrupole, ohm in zip(survey.quadrupoles, survey.resistance, strict=True)
    ]
    return save("\n".join(["Spa.1,Spa.2,Spa.3,Spa.4,Vp,In", *rows, ""]), name)


def test_an_export_without_signs_does_not_prove_the_wiring(save):
    (result,) = lastlook.check(exported(save, measured(swap(15, 16)), value=abs))
    assert "The wiring is right" not in result.headline
    (result,) = lastlook.check(exported(save, measured(), value=abs))
    assert (result.faults, "have no signs" in result.headline) == ((), True)
    (result,) = lastlook.check(exported(save, measured()))
    assert result.headline == "The wiring is right and the survey can start."


def test_readings_on_spare_channels_do_not_hide_the_test(save):
    spare = [[a, b, n, n + 3] for a, b, _, n in sequence() if n + 3 not in (a, b) and n < 30]
    every = np.vstack([sequence(), spare])
    every = every[np.lexsort(every.T[1::-1])]
    (result,) = lastlook.check(exported(save, earths.measure(GROUND, every, 32, really=swap(7, 8))))
    assert (named(result), result.fit) == ([("swapped", (7, 8))], None)


def test_a_file_with_tests_and_then_the_survey_is_parted(save):
    failed, line = measured(swap(7, 8)), earths.measure(GROUND, "dipole", 32)
    test, result = lastlook.check(exported(save, failed, line), invert=False)
    assert named(test) == [("swapped", (7, 8))]
    assert (len(result.readings), result.faults) == (len(line.readings), ())
    assert (result.verdict, wiring(result).status) == ("remeasure", "failed")
    *_, result = lastlook.check(exported(save, failed, measured(), line), invert=False)
    assert (len(result.readings), wiring(result).status) == (len(line.readings), "passed")


def test_a_failed_test_counts_in_a_folder_and_for_a_line_on_fewer_electrodes(save):
    line = earths.measure(GROUND, "wenner", 32)
    exported(save, line.select(~earths.using(line, 1, 2, 32)), name="line.csv")
    folder = exported(save, measured(swap(7, 8)), name="test.csv").parent
    result, _ = lastlook.check(folder, invert=False)
    assert (result.verdict, wiring(result).status) == ("remeasure", "failed")


@pytest.mark.parametrize("count", [12, 24])
def test_a_shallow_survey_with_both_arrays_is_no_wiring_test(count):
    dipoles = [[i + 1, i, i + 2, i + 3] for i in range(1, count - 2)]
    wenner = [[i, i + 3 * a, i + a, i + 2 * a] for a in (1, 2) for i in range(1, count - 3 * a + 1)]
    assert not is_wiring_test(earths.measure(GROUND, np.array(dipoles + wenner), count))
