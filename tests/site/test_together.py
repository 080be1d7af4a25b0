"""Lines that are inverted together, against the response of a buried sphere."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.ert.check import check_survey
from lastlook.report.planes import middles
from lastlook.site import together
from lastlook.tui import launch
from tests import earths, lines, volumes
from tests.tui.driving import asynchronous, using


def checked(*surveys):
    return [check_survey(survey, invert=False) for survey in surveys]


def crossing():
    return volumes.line_between((6, -6), (6, 10), "across")


@pytest.fixture(scope="module")
def model():
    first, second = volumes.parallel_lines(0, 4)
    dead = earths.changed(
        second, resistance=np.where(earths.using(second, 9), np.nan, second.resistance)
    )
    return lastlook.invert_together(checked(first, dead, crossing()), error_percent=1)


@pytest.fixture
def joined(monkeypatch, model):
    """Returns the survey that would be inverted."""
    monkeypatch.setattr(together, "invert_survey", lambda *_: model.volume)
    return lambda results, **options: lastlook.invert_together(results, **options)


@pytest.mark.slow
def test_a_body_between_lines_is_found_between_them(model):
    volume = model.volume
    x, y, _ = np.unravel_index(
        (volume.resistivity + 1e3 * (volume.opacity < 0.5)).argmin(), volume.resistivity.shape
    )
    place = volume.frame.to_survey(np.array([middles(volume.x)[x], middles(volume.y)[y]]))
    assert place == pytest.approx((8, 2), abs=2)  # One electrode spacing.
    assert volume.fit.chi2 < 2


@pytest.mark.slow
def test_shared_stakes_are_one_electrode_and_bad_readings_are_left_out(model):
    number = model.electrodes.set_index(["line", "number"])["joint"]
    assert (number["across", 4], number["across", 6]) == (number["y0", 4], number["y4", 4])
    assert ("y4", 9) not in number
    assert len(model.survey.used) == 27 - 2 - 1
    of_line = model.survey.readings["name"] == "across"
    assert model.survey.k[of_line] == pytest.approx(crossing().k)
    assert "y4 is not ok; see its check" in model.warnings


def test_lines_that_were_taped_alike_are_put_in_their_surveyed_places(joined, tmp_path):
    results = []
    for north in (0, 3):
        taped = volumes.line_between((0, 0), (16, 0), f"n{north}")
        plan = np.column_stack([2.0 * np.arange(9), np.full(9, north), np.full(9, 250)])
        (tmp_path / "gps.txt").write_text(lines.rows(lines.on_map(plan)))
        results += lastlook.check(taped, gps=tmp_path / "gps.txt", crs="EPSG:2100", invert=False)
    points = joined(results).survey.positions[1:]
    assert np.linalg.norm(points[9:] - points[:9], axis=1) == pytest.approx(3, abs=0.02)
    with pytest.raises(lastlook.InputError, match="none in the frame of the others for y4"):
        joined([*results, *checked(*volumes.parallel_lines(4))])


def test_an_earlier_visit_is_left_out_and_lines_can_be_chosen(joined):
    first, *others = volumes.parallel_lines(2, 4, 60)
    results = checked(first, *others, replace(first, name="again"))
    found = joined(results, lines=["y2", "y4", "again"])
    assert [line.name for line in found.lines] == ["y4", "again"]
    assert "y2 is left out, because again measured it again" in found.warnings


def lifted(survey, height):
    return survey.with_positions(survey.positions[1:] + np.array([0, 0, height]))


@pytest.mark.parametrize(
    ("surveys", "cause"),
    [
        (volumes.parallel_lines(2), "at least two lines"),
        (volumes.parallel_lines(0, 0), "there are no positions for y0, y0"),
        (volumes.parallel_lines(2, 4, 60), r"56 m or more lie between \(y2, y4\) and \(y60\)"),
        ([*volumes.parallel_lines(2), lifted(crossing(), 250)], "differ by 250 m in height"),
        ([*volumes.parallel_lines(2), volumes.line_between((18, 2), (34, 2), "on")], "one plane"),
    ],
)
def test_lines_that_share_no_volume_are_refused(surveys, cause):
    with pytest.raises(lastlook.InputError, match=cause):
        lastlook.invert_together(checked(*surveys))


def test_a_joint_model_never_replaces_a_lines_file(joined, tmp_path):
    paths = [tmp_path / "one.ohm", tmp_path / "two.ohm"]
    for survey, path in zip(volumes.parallel_lines(2, 4), paths, strict=True):
        lastlook.write(survey, path)
    found, before = joined(checked(*map(lastlook.read, paths))), paths[1].read_bytes()
    with pytest.raises(lastlook.InputError, match="input"):
        lastlook.write_vtk(found, paths[1], overwrite=True)
    assert paths[1].read_bytes() == before


@pytest.mark.slow
@pytest.mark.usefixtures("joined")
@asynchronous
async def test_the_app_shows_the_lines_together_and_writes_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lastlook.report.html.together_page.png", lambda _: "")
    Path("site").mkdir()
    for line in volumes.parallel_lines(0, 4):
        lastlook.write(line, f"site/{line.name}.ohm")
    async with using(launch.on_job(Path("site"))) as user:
        await user.settled()
        await user.press("7 j", then="2 lines, misfit")
        await user.press("y", then="Section at x")
        await user.press("w")
        await user.until(Path("site-together.html").exists)
        assert Path("site-together-electrodes.vtk").exists()
        await user.press("j", then="y4")
        await user.until(lambda: "misfit" not in user.screen)
