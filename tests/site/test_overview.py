"""The plan, the crossings and the verdict of a site."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

import lastlook
from lastlook.cli.app import run
from lastlook.job import soundings
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.protocols.protocol import protocol_of
from lastlook.site.overview import describe_site
from tests import earths
from tests.site import crossed
from tests.site.conftest import GROUND


def line(*arguments, invert=True, **options):
    return lastlook.check(crossed.line(*arguments, count=20, **options), invert=invert)[0]


def test_lines_over_layers_agree_where_they_cross_and_show_those_layers(east, north):
    site = lastlook.site_overview([east, north])
    (crossing,) = site.crossings
    assert (crossing.east, crossing.north) == pytest.approx(crossed.CENTRE, abs=0.01)
    assert (*crossing.along, crossing.angle) == pytest.approx((19, 15, 90), abs=0.01)
    assert (crossing.lines, crossing.outcome, site.can_leave) == (("east", "north"), "agree", True)
    for values in crossing.resistivity:  # Smoothing blurs the boundary, and not the two ends.
        assert (values[0], values[-1]) == pytest.approx((100, 30), rel=0.25)
    assert 4 < crossing.depth[-1] < 38 / 3


def test_a_wrong_scale_is_a_reservation_although_each_line_is_ok(east):
    doubled = line(GROUND, 30, gain=2.0, name="other")
    site = lastlook.site_overview([east, doubled])
    assert (doubled.headline, site.verdict, site.can_leave) == ("You can leave.", "ok", False)
    assert site.headline.endswith("east and other differ at every depth where they cross.")
    assert "other is about 2.0 times as resistive" in site.crossings[0].finding


def test_a_contact_beside_one_line_makes_a_difference_that_holds_nobody():
    ground = crossed.contact(100, 1000, 2)
    site = lastlook.site_overview([line(ground, 90), line(ground, 0, seed=1)])
    assert [crossing.outcome for crossing in site.crossings] == ["differ"]
    assert site.crossings[0].reservation == ""


@pytest.mark.parametrize(
    ("heading", "before", "count"),
    [(0, 16.0, 1), (0, 0.0, 1), (0, -1.0, 0), (80, 19.0, 0), (90, 9.0, 0), (200, 5.0, 1)],
)
def test_lines_cross_once_and_not_if_they_stop_short_or_run_together(east, heading, before, count):
    other = line(GROUND, heading, before=before, invert=False)
    crossings = lastlook.site_overview([east, other]).crossings
    assert [crossing.outcome for crossing in crossings] == ["not-compared"] * count
    assert [crossing.along[1] for crossing in crossings] == pytest.approx([before] * count)


def test_lines_in_two_coordinate_systems_meet_on_one_plan(east, north, tmp_path):
    ends = north.survey.map_points[:, 1:]
    degrees = Transformer.from_crs(32634, 4326, always_xy=True).transform(*ends.T)
    rows = (f"{number} {x:.9f} {y:.9f}" for number, x, y in zip((1, 20), *degrees, strict=True))
    (gps := tmp_path / "ends.txt").write_text("\n".join(["name longitude latitude", *rows]))
    (one,) = lastlook.check(east.survey, crs="EPSG:32634", invert=False)
    (other,) = lastlook.check(replace(north.survey, map_points=None), gps=gps, invert=False)
    site = lastlook.site_overview([one, other, east])
    assert (site.system, site.unplaced) == ("degrees", ("east",))
    assert site.crossings[0].along == pytest.approx((19, 15), abs=0.05)
    assert site.items[1].degrees[0] == pytest.approx(np.transpose(degrees)[0], abs=1e-6)


def test_taped_lines_are_on_no_plan_and_an_empty_site_cannot_be_left(east):
    taped = replace(east, survey=replace(east.survey, map_points=None))
    site = lastlook.site_overview([taped, taped])
    assert (site.system, site.crossings, site.can_leave) == (None, (), True)
    assert not describe_site([], {}).can_leave


def test_one_unusable_line_keeps_the_crew_and_like_advice_is_given_once(east):
    failed = earths.changed(east.survey, resistance=np.nan)
    bad = [lastlook.check(replace(failed, name=name))[0] for name in "ab"]
    assert lastlook.site_overview(bad).verdict == "unusable"
    site = lastlook.site_overview([east, *bad])
    assert (site.verdict, site.count) == ("remeasure", "1 of 3 lines is ok.")
    assert set(site.to_do.values()) == {("a", "b")}


def test_what_a_job_has_planned_or_the_check_left_out_keeps_the_crew(east, north, tmp_path, capsys):
    with Job(path := tmp_path / "site.job", write=True) as job:
        add_survey(job, east.survey)
        add_survey(job, north.survey)
        planned = job.add_line("planned", east.survey.positions[1:])
        job.add_run(planned.id, protocol_of(east.survey), "survey")
        soundings.add(job, "empty", "ves", {})
    assert run(["check", str(path), "--line", "east", "--json"]) == 0
    site = json.loads(capsys.readouterr().out)["site"]
    states = {item["name"]: item["state"] for item in site["items"]}
    assert states == {
        "east": "ok",
        "planned": "not started",
        "empty": "not started",
        "north": "not checked",
    }
    assert (site["can_leave"], site["headline"]) == (False, "Do not pack up yet.")


def test_check_ends_with_the_site_and_a_damaged_file_holds_it(east, north, tmp_path, capsys):
    for result in (east, north):
        lastlook.write(result.survey, tmp_path / f"{result.name}.dat", to="res2dinv")
    assert run(["check", *map(str, sorted(tmp_path.iterdir())), "--json"]) == 0
    site = json.loads(capsys.readouterr().out)["site"]
    assert (site["can_leave"], site["crossings"][0]["outcome"]) == (True, "agree")
    assert site["items"][1]["plan"][0] == pytest.approx([500_000, 4_399_985], abs=0.01)
    (tmp_path / "cut.dat").write_bytes((tmp_path / "east.dat").read_bytes()[:900])
    assert run(["check", str(tmp_path)]) == 0
    words = " ".join(capsys.readouterr().out.split())
    assert "east at 19 m crosses north at 15 m. The sections agree" in words
    assert "cut.dat: It could not be read" in words
    assert words.endswith("SITE 2 of 3 files and lines are ok. Do not pack up yet.")
