import numpy as np
import pytest

import lastlook
from tests import earths

EARTH = earths.vertical_contact(60, 200, 15)
NORMAL = earths.array("dipole", 24)


def test_normal_and_reciprocal_files_are_checked_together():
    normal = earths.measure(EARTH, NORMAL)
    reciprocal = earths.measure(EARTH, NORMAL[::3, [2, 3, 0, 1]], seed=1)
    (result,) = lastlook.check(normal, reciprocal, invert=False)
    assert result.readings["row"].tolist() == list(range(1, len(NORMAL) + len(NORMAL[::3]) + 1))
    assert result.pairs["reciprocal"].sum() == len(NORMAL[::3])


def test_reciprocals_measured_with_reversed_cables_are_renumbered():
    backwards = earths.measure(EARTH, really={e: 25 - e for e in range(1, 25)}, seed=1)
    (result,) = lastlook.check(earths.measure(EARTH), backwards, invert=False)
    assert "cables reversed" in result.warnings[0]
    assert result.pairs["reciprocal"].sum() == len(NORMAL)
    assert result.pairs["error"].median() < 0.02


def test_measuring_again_after_a_repair_turns_the_verdict_to_ok():
    (first,) = lastlook.check(earths.measure(EARTH, really={9: 10, 10: 9}))
    again = earths.measure(EARTH, NORMAL[first.readings["remeasure"]], seed=2)
    (second,) = lastlook.check(first.survey, again)
    assert (first.verdict, second.verdict) == ("remeasure", "ok")
    assert (second.readings["status"][len(NORMAL) :] == "good").all()
    assert any("replaced" in reasons for reasons in second.readings["reasons"])


@pytest.mark.parametrize("named_runs", [True, False])
def test_two_surveys_in_one_file_are_paired_each_within_itself(named_runs):
    both = earths.with_reciprocals(NORMAL)
    survey = earths.measure(EARTH, np.vstack([both, both]), noise=0.003)
    later = (survey.readings["row"] > len(both)).to_numpy()
    survey = earths.changed(
        survey, resistance=survey.resistance * 1.3**later, run=later * named_runs
    )
    results = lastlook.check(survey, invert=False)
    assert [result.counts()["good"] for result in results] == [len(both)] * 2
    assert results[1].readings["row"].iloc[0] == len(both) + 1


def test_other_lines_are_kept_apart():
    lines = [
        earths.measure(EARTH),
        earths.measure(EARTH, "wenner", spacing=1.0),
        earths.measure(earths.half_space(900), "gradient"),
    ]
    assert len(lastlook.check(*lines, invert=False)) == 3


def test_roll_along_parts_share_one_numbering():
    first = earths.measure(earths.half_space(50))
    second = first.with_positions(first.positions[1:] + np.array([24, 0, 0]))
    (result,) = lastlook.check(first, second, invert=False)
    assert len(result.electrodes) == 36
    np.testing.assert_array_equal(result.survey.quadrupoles[len(NORMAL) :], NORMAL + 12)


@pytest.mark.parametrize(
    ("files", "pairs", "median", "over_ten"),
    [
        (["abem-ls-txt/line1-dd.txt", "abem-ls-txt/line1-dd-recip.txt"], 134, 0.16, 0),
        (["syscal-txt/bonn-normal.txt", "syscal-txt/bonn-reciprocal.txt"], 990, 1.15, 19),
    ],
)
def test_real_pairs_of_files_have_their_known_reciprocal_errors(
    data, files, pairs, median, over_ten
):
    (result,) = lastlook.check(*(data / "ert" / name for name in files), invert=False)
    errors = 100 * result.pairs["error"][result.pairs["reciprocal"]]
    assert (len(errors), round(errors.median(), 2), (errors > 10).sum()) == (
        pairs,
        median,
        over_ten,
    )


@pytest.mark.parametrize("kind", ["dipole", "wenner", "gradient"])
@pytest.mark.parametrize("really", [{5: 6, 6: 5}, {i: 21 - i for i in range(7, 15)}])
def test_a_list_measured_after_a_repair_replaces_its_readings_on_layered_ground(kind, really):
    earth = earths.two_layers(300, 10, 3)
    faulty = earths.measure(earth, kind, really=really)
    spoiled = earths.using(faulty, *really)
    (result,) = lastlook.check(faulty, earths.measure(earth, faulty.quadrupoles[spoiled], seed=1))
    assert result.readings["superseded"].tolist() == [*spoiled, *[False] * spoiled.sum()]
    assert (result.verdict, result.warnings) == ("ok", ())


def test_a_roll_along_part_that_starts_at_zero_again_is_moved_on():
    parts = [
        earths.measure(earths.vertical_contact(60, 200, at), noise=0.003, seed=at)
        for at in (35, 11)
    ]
    (result,) = lastlook.check(*parts, invert=False)
    assert "moved on by 12 electrodes" in result.warnings[0]
    assert len(result.survey.electrodes) == 36


def test_a_second_visit_to_layered_ground_is_no_roll_along():
    visits = [earths.measure(earths.two_layers(rho, 30, 3), seed=rho) for rho in (100, 130)]
    assert [each.warnings for each in lastlook.check(*visits, invert=False)] == [(), ()]


def test_reversed_cables_that_are_longer_than_the_line():
    earth = earths.vertical_contact(60, 200, 31)
    backwards = earths.measure(earth, NORMAL, count=32, really={e: 33 - e for e in range(1, 33)})
    beyond = earths.using(backwards, *range(1, 9))
    backwards = earths.changed(backwards, contact_resistance=np.where(beyond, 3e6, 1e3))
    backwards = backwards.with_positions(backwards.positions[1:25])
    (result,) = lastlook.check(earths.measure(earth, seed=1), backwards, invert=False)
    assert "of 32 take-outs" in result.warnings[0]
    assert result.faults[0].electrodes == tuple(range(25, 33))


@pytest.mark.parametrize(("open_", "together"), [(range(5, 11), True), ((6,), False)])
def test_a_stretch_without_contact_is_one_fault(open_, together):
    survey = earths.measure(EARTH)
    injecting = np.isin(survey.quadrupoles[:, :2], open_).any(axis=1)
    survey = earths.changed(survey, contact_resistance=np.where(injecting, 5e6, 1e3))
    (fault,) = lastlook.check(survey, invert=False)[0].faults
    assert (fault.electrodes, "not connected" in fault.advice) == (tuple(open_), together)
