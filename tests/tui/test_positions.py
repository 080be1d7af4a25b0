"""The GPS screen, by its keys."""

import numpy as np
import pytest

import lastlook
from lastlook.gps.fixes import Fix
from lastlook.gps.tape import Tape
from lastlook.protocols.protocol import even_line
from lastlook.session.gps import gap_warning
from lastlook.tui import launch
from tests import earths, lines
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@pytest.mark.parametrize(
    ("metres", "accuracy", "words"),
    [
        (2.1, 0.02, ""),
        (4, 0.02, "skipped?"),
        (0.1, 0.02, "1 again?"),
        (2.8, 0.02, "tape"),
        (6, 3, ""),
    ],
)
def test_a_gap_is_questioned_as_far_as_the_fixes_can_tell(metres, accuracy, words):
    marks = {
        number: Fix("", 22, 40 + north / 111_035, 0, "rtk-fixed", accuracy)
        for number, north in ((1, 0), (2, metres))
    }
    said = gap_warning(Tape(even_line(8, 2), np.arange(1, 9)), marks, 2)
    assert said.endswith(words) if words else not said


@pytest.mark.slow
@asynchronous
async def test_walking_the_line_then_measuring_it(tmp_path, monkeypatch):
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        await user.press("8", then="No GPS")
        await user.press("c", then="GPS receiver")
        await user.press("enter", then="GPS SIM fixed")
        await user.press("enter", then="Stand at electrode 2")
        gps = user.app.tasks.gps.simulator
        with monkeypatch.context() as patch:
            walk_to = gps.walk_to
            patch.setattr(gps, "walk_to", lambda metres, line: walk_to(metres + 2, line))
            await user.press("enter", then="was one skipped?")
        await user.sees("Stand at electrode 2, then press enter to survey it again")
        await user.press("enter", then="Stand at electrode 3")
        await user.press("right " * 40 + "enter", then="3 points matched by label")
        await user.press("5 s", then="306/306 done")
        await user.settled()
        await user.press("7 e", then="Export this line")
        await user.press("end up enter", then="Written")
        gps.fault("lost-fix")
        await user.sees("GPS no fix")
        await user.press("8 enter", then="was not surveyed")
    (job,) = tmp_path.glob("*.job")
    survey = lastlook.read(job)
    assert set(survey.readings["fix"]) == {"rtk-fixed simulated"}
    assert np.ptp(survey.positions[1:, 2]) == pytest.approx(0.04 * 62, abs=0.05)
    assert "the positions are a simulator's" in survey.warnings
    assert "<name>track</name>" in next(tmp_path.glob("*.kml")).read_text("utf-8")


@pytest.mark.slow
@asynchronous
async def test_a_file_of_points_is_settled_applied_and_undone(tmp_path, save):
    line = lines.winding(24)
    survey = lines.taped(line, noise=0.01)
    nominal = earths.survey_of(np.arange(24.0), survey.quadrupoles, survey.resistance)
    lastlook.write(nominal, path := tmp_path / "line.ohm")
    gps = save(lines.rows(lines.on_map(line, "EPSG:3857")), "points.txt")
    async with using(launch.on_job(path)) as user:
        await user.settled()
        await user.press("8 o", then="Open points")
        await user.type(gps, then="The surveyed line is 60.57 m long")
        await user.press("2 tab")
        await user.type("EPSG:3857", then="24 points matched by their order")
        await user.settled()
        assert user.session.current.result.survey.apparent_resistivity == pytest.approx(
            100, rel=0.04
        )
        await user.press("v", then="Readings by their change")
        await user.sees("Change in %, by reading")
        await user.press("w")
        await user.until(lambda: user.session.written)
        assert user.session.written[0].name == "line-correction.html"
        assert "Change by reading" in (tmp_path / "line-correction.html").read_text("utf-8")
        await user.press("v", then="After")
        await user.press("7 e", then="Export this line")
        await user.press("end up up up up enter", then="Written")
        written = lastlook.read(tmp_path / "line-corrected.dat")
        assert written.apparent_resistivity == pytest.approx(100, rel=0.04)
        assert not written.positions[1:, 1].any()
        await user.press("7 e", then="Export this line")
        await user.press("home down down enter")
        await user.until((tmp_path / "line-usable-3d.dat").exists)
        grid = lastlook.read(tmp_path / "line-usable-3d.dat")
        assert grid.format == "res3dinv"
        assert grid.apparent_resistivity == pytest.approx(100, rel=0.04)
        await user.press("8 u", then="No positions yet")


@pytest.mark.slow
@asynchronous
async def test_one_of_several_lines_in_a_file_is_chosen(tmp_path, save):
    line = lines.winding(16)
    lastlook.write(lines.taped(line, "wenner"), path := tmp_path / "site.ohm")
    labels = [f"{name}-{number}" for name in ("slab", "road") for number in range(1, 17)]
    gps = save(lines.rows(np.vstack([line + 100, line]), "{label},{},{},{}", labels), "points.txt")
    async with using(launch.on_job(path)) as user:
        await user.settled()
        await user.press("8 o", then="Open points")
        await user.type(gps, then='choose one with "GPS part": slab,')
        await user.press("tab tab tab tab")
        await user.type("road", then="part road")
