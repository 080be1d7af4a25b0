"""Maps of resistivity at chosen depths."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook.layered.sounding import Place
from tests import decays

SQUARE = {"A": (0, 0, 10), "B": (100, 0, 90), "C": (0, 100, 10), "D": (100, 100, 90)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("area") / "area.usf"
    path.write_text(decays.area(SQUARE | {"far": (600, 0, 30)}))
    return lastlook.check(path, layers=1)


def at(shown, east, north):
    return shown.resistivity[
        np.searchsorted(shown.north, north) - 1, np.searchsorted(shown.east, east) - 1
    ]


def moved(result, *place, **system):
    return replace(result, sounding=replace(result.sounding, place=Place(*place, **system)))


def test_a_map_holds_each_sounding_and_is_blank_far_from_them(results):
    (shown,) = lastlook.depth_maps(results, [20])
    assert [at(shown, x, y) for x, y, _ in SQUARE.values()] == pytest.approx([10, 90] * 2, rel=0.03)
    assert at(shown, 50, 50) == pytest.approx(30, rel=0.15)
    assert np.isnan(at(shown, 350, 0))
    assert (shown.origin.x, shown.origin.y) == (500_000, 4_000_000)


def test_it_is_blank_where_the_nearest_sounding_does_not_see_so_deep(results):
    shallow, deep = (result.model.depth_of_investigation for result in results[:2])
    (shown,) = lastlook.depth_maps(results, [np.sqrt(shallow * deep)])
    assert np.isnan([at(shown, 0, 0), at(shown, 40, 50)]).all()
    assert at(shown, 100, 0) == pytest.approx(90, rel=0.03)


def test_degrees_become_metres_and_a_repeat_replaces_the_earlier_sounding(results):
    places = (0, 60), (0.002, 60), (0, 60.001), (0, 60)
    placed = [moved(r, *place, crs="EPSG:4326") for r, place in zip(results, places, strict=False)]
    (shown,) = lastlook.depth_maps(placed, [5])
    expected = [[111.3, 0, 90], [0, 111.3, 10], [0, 0, 90]]
    assert shown.points == pytest.approx(np.array(expected), rel=0.02)


def test_a_line_with_scatter_is_no_area(results):
    line = [moved(result, 50 * i, 4 * (-1) ** i) for i, result in enumerate(results)]
    assert lastlook.depth_maps(line) == []


def test_the_command_draws_maps_or_says_why_not(command, save, tmp_path):
    done = command("check", save(decays.area(SQUARE)), "--layers", 1, "--map-depths", "7,900")
    assert "TDEM at 7 m" in done.out
    assert "TDEM at 900 m: not seen" in done.out
    single = save(decays.area({"A": SQUARE["A"]}))
    assert "maps need three" in command("check", single, "--layers", 1, "--map-depths", 7).err
    assert "depth must lie between" in command("check", single, "--map-depths=-1").err


@pytest.mark.slow
def test_the_report_has_the_maps(results, tmp_path):
    lastlook.write_report(results, tmp_path / "area.html", map_depths=[7])
    assert "Zero is at 500000, 4000000" in (tmp_path / "area.html").read_text("utf-8")
