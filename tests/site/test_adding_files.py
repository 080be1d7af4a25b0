"""Files join in a job exactly as they do in a check."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook.ert.wiring_test.sequence import wiring_quadrupoles
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from tests import earths
from tests.site import crossed
from tests.site.conftest import GROUND

EARTH = earths.vertical_contact(100, 30, 21)
NORMAL = earths.measure(EARTH)
RECIPROCAL = earths.measure(EARTH, NORMAL.quadrupoles[:, [2, 3, 0, 1]], seed=1)


def shifted(metres):
    x = 2.0 * np.arange(24) + metres
    return earths.survey_of(x, NORMAL.quadrupoles, earths.resistances(EARTH, x, NORMAL.quadrupoles))


def written(folder, suffix=".ohm", **surveys):
    for name, survey in surveys.items():
        lastlook.write(survey, folder / f"{name}{suffix}")
    return [folder / f"{name}{suffix}" for name in surveys]


def account(result):
    """What a check made of a line or a sounding, whatever the numbers of its electrodes."""
    facts = [result.name, result.verdict, result.counts(), result.counts(standing=True)]
    if result.method == "ert":
        survey = result.survey
        facts += [np.nan_to_num(survey.positions[survey.quadrupoles]).round(4).tolist()]
        facts += [survey.wiring_test and len(survey.wiring_test.readings), survey.cut_off]
    return facts


def assert_joined_as_in_a_check(paths, folder, count):
    expected = list(map(account, lastlook.check(*paths, invert=False, partial=True)))
    assert len(expected) == count
    lastlook.add_files(folder / "together.job", *paths)
    for path in [*paths, *paths]:
        lastlook.add_files(folder / "in-turn.job", path)
    for job in ("together.job", "in-turn.job"):
        found = list(map(account, lastlook.check(folder / job, invert=False)))
        assert [each[1:] for each in found] == [each[1:] for each in expected]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "count"),
    [
        (RECIPROCAL, 1),
        (shifted(24), 1),
        (shifted(-24), 1),
        (earths.measure(earths.half_space(500)), 2),
    ],
    ids=["reciprocals", "rolled on", "rolled back", "other ground"],
)
def test_two_files_give_the_lines_of_a_check(tmp_path, second, count):
    assert_joined_as_in_a_check(written(tmp_path, a=NORMAL, b=second), tmp_path, count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("ert/syscal-bin/rollalong-?.bin", 1),
        ("ert/abem-lund-ohm/*.ohm", 1),
        ("ert/syscal-csv/timelapse-[12].csv", 2),
        ("tdem/aarhus_walktem_?m.tem", 1),
    ],
)
def test_real_files_give_the_lines_and_soundings_of_a_check(data, tmp_path, pattern, count):
    assert_joined_as_in_a_check(sorted(data.glob(pattern)), tmp_path, count)


@pytest.mark.slow
@pytest.mark.parametrize("order", ["abcd", "acbd"])
def test_two_lines_of_one_layout_each_get_their_own_reciprocals(tmp_path, order):
    other = earths.vertical_contact(60, 45, 21)
    normal, reciprocal = (earths.measure(other, each.quadrupoles) for each in (NORMAL, RECIPROCAL))
    written(tmp_path, a=NORMAL, b=RECIPROCAL, c=normal, d=reciprocal)
    paths = [tmp_path / f"{name}.ohm" for name in order]
    results = lastlook.check(*paths, invert=False)
    assert ["".join(path.stem for path in each.sources) for each in results] == ["ab", "cd"]
    notes = [note for path in paths for note in lastlook.add_files(tmp_path / "site.job", path)]
    assert sorted(notes) == ["b.ohm joined the line a", "d.ohm joined the line c"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_wiring_test_goes_to_its_line_whichever_comes_first(tmp_path, order):
    test = earths.measure(EARTH, wiring_quadrupoles(np.arange(1, 25)))
    for path in written(tmp_path, line=NORMAL, test=test)[::order]:
        lastlook.add_files(job_path := tmp_path / "site.job", path)
    with Job(job_path) as job:
        stored = survey_of(job, job.line("line"))
    assert stored.wiring_test.resistance == pytest.approx(test.resistance, rel=1e-4)
    assert len(stored.readings) == len(NORMAL.readings)


@pytest.mark.slow
def test_lines_that_lie_apart_on_the_map_are_not_joined_although_they_read_alike(tmp_path):
    lines = {name: crossed.line(GROUND, heading) for name, heading in (("a", 0), ("b", 90))}
    again = replace(lines["a"], readings=crossed.line(GROUND, 0, seed=3).readings)
    assert_joined_as_in_a_check(written(tmp_path, ".dat", **lines, c=again), tmp_path, 2)


def test_a_file_that_is_cut_short_holds_the_line_that_it_joins(tmp_path):
    first, second = written(tmp_path, a=NORMAL, b=RECIPROCAL)
    second.write_text("\n".join(second.read_text("utf-8").splitlines()[:-40]) + "\n")
    lastlook.add_files(job := tmp_path / "site.job", first)
    assert lastlook.add_files(job, second) == ("b.ohm joined the line a",)
    assert lastlook.add_files(job, second) == ("b.ohm is in this job already",)
    assert lastlook.read(job).cut_off


def test_nothing_is_added_if_one_named_file_cannot_be_read(tmp_path):
    (first,) = written(tmp_path, a=NORMAL)
    with pytest.raises(lastlook.InputError, match=r"missing\.ohm"):
        lastlook.add_files(job := tmp_path / "site.job", first, tmp_path / "missing.ohm")
    assert not job.exists()
    lastlook.add_files(job, first)
    with pytest.raises(lastlook.InputError, match="a job cannot be added to another job"):
        lastlook.add_files(tmp_path / "other.job", job)


def test_a_folders_files_stay_apart_and_its_jobs_are_passed_over(tmp_path):
    written(tmp_path, a=NORMAL, b=RECIPROCAL)
    for _ in range(2):
        lastlook.add_files(job := tmp_path / "site.job", tmp_path)
    assert [result.name for result in lastlook.check(job, invert=False)] == ["a", "b"]
