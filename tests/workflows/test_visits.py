"""Which lines of jobs and folders a comparison takes."""

from dataclasses import replace

import pytest

import lastlook
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from tests import earths

GROUND = {
    "north": lambda wet: earths.vertical_contact(100 * wet, 30 * wet, 11),
    "east": lambda wet: earths.two_layers(100 * wet, 30 * wet, 3),
}


def visit(place, name, wet=1.0, kind="dipole"):
    survey = earths.measure(GROUND[place](wet), kind, 14, noise=0.01, seed=len(name))
    return replace(survey, name=name)


def job_of(path, *surveys):
    with Job(path, write=True) as job:
        for survey in surveys:
            add_survey(job, survey)
    return path


@pytest.fixture
def may(tmp_path):
    return job_of(tmp_path / "may.job", visit("north", "north"), visit("east", "east"))


def test_a_later_line_finds_its_own_among_lines_of_the_same_protocol(may):
    found = lastlook.compare(may, visit("east", "later", 0.7))
    assert [survey.name for survey in found.surveys] == ["east", "later"]
    assert found.changes[0].median_percent == pytest.approx(-30, abs=1)
    assert "more alike than those of north" in found.warnings[0]


def test_two_jobs_with_two_lines_in_common_need_a_name(may, tmp_path, command):
    june = job_of(tmp_path / "june.job", visit("east", "1", 1.2), visit("north", "2", 0.8))
    assert "choose one with --line: north, east" in command("compare", may, june).err
    (change,) = command("compare", may, june, "--line", "north", "--json").json["changes"]
    assert (change["name"], change["median_percent"]) == ("2", pytest.approx(-20, abs=1))
    assert "there are: north, east, 1, 2" in command("compare", may, june, "--line", "x").err


def test_one_job_gives_the_lines_that_share_their_quadrupoles(tmp_path):
    lines = visit("east", "other", kind="wenner"), visit("north", "a"), visit("north", "bb", 1.1)
    found = lastlook.compare(job_of(tmp_path / "site.job", *lines))
    assert [survey.name for survey in found.surveys] == ["a", "bb"]
    assert "matched by their quadrupoles" in found.warnings[0]


def test_a_job_without_the_line_is_refused(may):
    with pytest.raises(lastlook.InputError, match="none of its lines has the quadrupoles of w"):
        lastlook.compare(may, visit("east", "w", kind="wenner"))
