"""Many surveys at once."""

import os
from functools import partial

import pytest

import lastlook
from lastlook.workflows import check
from lastlook.workflows import lines as line_steps
from lastlook.workflows import worker_pool as processes
from tests import earths
from tests.waiting import until


@pytest.fixture
def series(tmp_path):
    (folder := tmp_path / "series").mkdir()
    for day in range(5):
        survey = earths.measure(earths.half_space(50 + 10 * day), count=12, seed=day)
        lastlook.write(survey, folder / f"day-{day}.ohm")
    return folder


def test_a_folder_goes_on_past_a_damaged_file_and_a_check_that_fails(series, monkeypatch):
    (series / "day-1.ohm").write_text((series / "day-1.ohm").read_text("utf-8")[:900])
    original, stages = line_steps.check_survey, []

    def failing(survey, *rest, **options):
        if survey.name == "day-3":
            raise MemoryError
        return original(survey, *rest, **options)

    monkeypatch.setattr(line_steps, "check_survey", failing)
    batch = check.check_batch([series], progress=lambda stage, _: stages.append(stage))
    assert [each.name for each in batch.results] == ["day-0", "day-2", "day-4"]
    assert [path.name for path in batch.damaged] == ["day-1.ohm", "day-3.ohm"]
    assert {"Reading 5 of 5", "Checked 4 of 4"} <= set(stages)


def test_a_folder_can_be_cancelled(series):
    def cancel(stage, _):
        if "2 of" in stage and not stage.startswith("Reading"):
            raise RuntimeError

    with pytest.raises(RuntimeError):
        lastlook.check(series, progress=cancel)


def who(mark, _progress):
    mark.touch()
    return os.getpid()


def die(mark, _progress):
    mark.touch()
    os._exit(1)


@pytest.mark.slow
@pytest.mark.parametrize(("task", "count"), [(who, 2), (die, 1)])
def test_helpers_share_the_work_and_one_that_dies_loses_none(tmp_path, monkeypatch, task, count):
    def here(_):
        until((tmp_path / "started").exists)
        return os.getpid()

    monkeypatch.setenv("LASTLOOK_CORES", "2")
    results = processes.on_every_core(
        [partial(task, tmp_path / "started")] * 6, here, lambda _: None
    )
    assert (len(results), len(set(results))) == (6, count)


@pytest.mark.slow
def test_the_count_of_cores_changes_no_result(series, monkeypatch):
    survey = earths.measure(earths.vertical_contact(60, 200, 31), count=40)
    alone = [*lastlook.check(series), *lastlook.check(survey)]
    monkeypatch.setenv("LASTLOOK_CORES", "3")
    for one, other in zip(alone, [*lastlook.check(series), *lastlook.check(survey)], strict=True):
        assert one.inversion.resistivity.tolist() == other.inversion.resistivity.tolist()


def fail(mark, _progress):
    mark.touch()
    raise ValueError


@pytest.mark.slow
def test_what_fails_in_a_helper_is_done_again_here(tmp_path, monkeypatch):
    def here(number):
        until((tmp_path / "started").exists)
        return number

    monkeypatch.setenv("LASTLOOK_CORES", "2")
    tasks = [partial(fail, tmp_path / "started")] * 4
    assert processes.on_every_core(tasks, here, lambda _: None) == [0, 1, 2, 3]
