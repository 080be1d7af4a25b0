"""Time-lapse on grids and boreholes, against the response of a buried sphere."""

import json
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import lastlook
from lastlook.report.change_planes import ChangeSlices
from lastlook.report.json_output import comparison_json
from lastlook.report.planes import middles
from lastlook.report.terminal.design import comparison_summary
from lastlook.tui import launch
from lastlook.tui.screens.design import FOCUS_VIEW
from tests import earths, volumes
from tests.tui.driving import asynchronous, using

UNDER_THE_GRID = np.array([5.0, 3.0, -2.0])


def grid_visit(ratio, name):
    return volumes.over_a_sphere(*volumes.small_grid(), UNDER_THE_GRID, 1.1, ratio, name, len(name))


def hole_visit(ratio, depth, name):
    centre = np.array([2.0, 0, -depth])
    return volumes.over_a_sphere(*volumes.small_holes(), centre, 1.1, ratio, name, len(name))


@pytest.fixture(scope="module")
def on_a_grid():
    return lastlook.compare(grid_visit(1, "dry"), grid_visit(0.05, "wetted"), error_percent=1)


def printed(comparison):
    console = Console(width=100, no_color=True)
    with console.capture() as capture:
        console.print(comparison_summary(comparison, 100, False))
    return capture.get()


@pytest.mark.slow
def test_a_body_under_a_grid_is_found_in_its_place_and_the_focus_holds_it(on_a_grid):
    assert isinstance(on_a_grid.base, lastlook.Volume)
    change = on_a_grid.changes[0]
    cut = ChangeSlices(on_a_grid, change).best
    assert change.percent.min() < -10
    assert (*cut.places[::-1], -cut.depth) == pytest.approx(UNDER_THE_GRID, abs=1)
    (area,), centre = on_a_grid.areas, UNDER_THE_GRID * (1, 1, -1)
    assert (area.min(axis=0) < centre).all()
    assert (centre < area.max(axis=0)).all()
    assert on_a_grid.focus[0].shape[1] == 2
    assert not on_a_grid.warnings


@pytest.mark.slow
def test_a_grids_change_is_printed_reported_and_given_as_json(on_a_grid, tmp_path):
    text = printed(on_a_grid)
    assert "Depth " in text
    assert "Section at y = " in text
    assert "Focus next on x " in text
    document = json.loads(comparison_json(on_a_grid))
    cells = tuple(len(document["base"][axis]) - 1 for axis in ("x", "y", "depth"))
    assert (document["layout"], np.shape(document["changes"][0]["percent"])) == ("grid", cells)
    lastlook.write_report(on_a_grid, tmp_path / "change.html")
    assert "wetted, sections" in (tmp_path / "change.html").read_text(encoding="utf-8")


def test_a_body_that_sinks_between_boreholes_is_followed():
    visits = hole_visit(1, 4, "a"), hole_visit(0.05, 4, "bb"), hole_visit(0.05, 7, "ccc")
    found = lastlook.compare(*visits, error_percent=1, together=True)
    for change, depth in zip(found.changes, (4, 7), strict=True):
        fall = np.maximum(-change.percent - 0.5 * -change.percent.min(), 0).sum(axis=0)
        assert np.average(middles(found.base.depth), weights=fall) == pytest.approx(depth, abs=0.7)
    assert "-10 m" in printed(found)  # Heights, as in the section of a check.


def test_boreholes_are_not_compared_with_a_line_of_as_many_electrodes():
    line = earths.measure(earths.half_space(100), count=20, spacing=1.0)
    with pytest.raises(lastlook.InputError, match="only one of a and line has electrodes in bore"):
        lastlook.compare(hole_visit(1, 4, "a"), replace(line, name="line"))


@pytest.mark.slow
def test_the_first_arrival_of_a_real_tracer_is_not_taken_for_outliers(data):
    found = lastlook.compare(*(data / f"ert/unified/crosshole-{n}.dat" for n in ("00", "08")))
    # 195 of the 1,256 readings change by over 10 %, most of them on the hole at 4.75 m.
    (change,), (area, *_) = found.changes, found.areas
    assert change.outliers < 30
    assert change.percent.min() < -50
    assert area[:, 0].min() < 4.75 < area[:, 0].max()


@pytest.mark.slow
@asynchronous
async def test_the_app_shows_a_grids_change_and_moves_its_slice(on_a_grid, monkeypatch, tmp_path):
    monkeypatch.setattr("lastlook.tui.screens.design.compare", lambda *_, **__: on_a_grid)
    async with using(launch.on_job(None)) as user:
        await user.press("9", then="Design")
        await user.app.screen._compare([])
        user.app.screen.view = FOCUS_VIEW
        await user.sees("wetted against dry")
        await user.sees("Section at y = ")
        await user.press("y", then="Section at x = ")
