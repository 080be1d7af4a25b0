"""Slices and sections of models whose one body has a known place."""

import re
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from lastlook.ert.check import check_survey
from lastlook.ert.frame import Frame
from lastlook.ert.pseudosection import picture_points
from lastlook.report.html import ip_figures, plane_figures
from lastlook.report.html.panels import _model_panels
from lastlook.report.planes import Cut, Slices, borehole_plane, electrode_plane
from lastlook.report.terminal.planes import ip_section_text, plane_text, slices_text
from lastlook.report.terminal.section import MARGIN
from lastlook.report.terminal.summary import summary
from lastlook.site.overview import site_overview
from tests import earths, volumes

TURNED = Frame((412_000.0, 4_507_000.0), 0.5)
THROUGH_THE_BLOCK = Cut(2.5, (4.5, 15.5))
ENDS = 10.0, 1000.0


@pytest.fixture(scope="module")
def result():
    return volumes.with_volume(faulty=(13,))


@pytest.fixture(scope="module")
def slices(result):
    return Slices(result, result.volume)


def characters(plane, width=109, height=60, **options):
    """Return the picture without its axes. In 109 columns, the grid has five to the metre."""
    lines = plane_text(plane, width, height, False, ENDS, **options)[:-1]
    return np.array([list(line.plain[MARGIN:]) for line in lines])


def extent(picture, symbols):
    """Return the first column, the end column, the first row and the end row of these symbols."""
    rows, columns = np.nonzero(np.isin(picture, list(symbols)))
    return [columns.min(), columns.max() + 1, rows.min(), rows.max() + 1]


def test_a_slice_shows_the_body_in_its_place_with_y_upwards_and_true_to_scale(slices):
    picture = characters(slices.plan(THROUGH_THE_BLOCK))
    assert picture.shape == (25, 100)
    assert extent(picture, "@") == [70, 90, 10, 20]
    assert extent(picture, "<>") == [0, 100, 13, 14]
    assert "13" in "".join(picture[20])
    assert extent(picture, "\u00d7") == [10, 11, 20, 21]
    assert "@" not in characters(slices.plan(replace(THROUGH_THE_BLOCK, depth=3.5)))


@pytest.mark.parametrize(
    ("along", "title", "columns"),
    [(0, "Section at y = 4.5 m", [70, 90]), (1, "Section at x = 15.5 m", [10, 30])],
)
def test_a_section_along_either_axis_shows_the_body_and_the_slice(slices, along, title, columns):
    plane = slices.section(replace(THROUGH_THE_BLOCK, along=along))
    picture = characters(plane, height=16)
    assert (plane.title, len(picture)) == (title, 15)
    assert extent(picture, "@") == [*columns, 3, 7]
    assert extent(picture, "<>")[2:] == [6, 7]
    assert (picture[-1] == " ").mean() == 0.5  # The coverage is poor there.
    assert "\u00d7" not in picture


def test_a_turned_grid_on_a_map_is_drawn_on_its_own_axes(slices):
    turned = volumes.with_volume(TURNED, faulty=(13,))
    plane = Slices(turned, turned.volume).plan(THROUGH_THE_BLOCK)
    assert plane.axes == ("x'", "y'")
    assert plane.electrodes[13] == pytest.approx([2, 2])
    assert extent(characters(plane), "@") == [70, 90, 10, 20]


def test_a_section_hangs_from_the_ground():
    sloping = volumes.with_volume(slope=0.2)
    plane = Slices(sloping, sloping.volume).section(THROUGH_THE_BLOCK)
    assert plane.trace[[0, -1]] == pytest.approx(np.array([[0, -2.5], [20, 1.5]]))
    assert [np.argmax(column != " ") for column in characters(plane).T[[2, 52, 97]]] == [10, 5, 0]


def test_the_cut_starts_where_the_coverage_is_best_and_stays_where_the_readings_see(slices):
    assert (slices.best.places[0], slices.best.along) == (4.5, 0)
    assert slices.layers(6).tolist() == [0, 1, 2, 3, 4]
    assert [slices.deeper(slices.best, steps).depth for steps in (-99, 99)] == [0.25, 5.25]
    assert [slices.further(slices.best, n).places[0] for n in (-99, 1, 99)] == [0.5, 5.5, 9.5]


@pytest.mark.parametrize("coloured", [True, False])
@pytest.mark.parametrize(("width", "height"), [(80, 10), (80, 15), (91, 25), (60, 40), (160, 45)])
def test_the_slice_and_the_section_fit_their_space(slices, width, height, coloured):
    for along in (0, 1):
        lines = slices_text(slices, replace(slices.best, along=along), width, height, coloured)
        assert len(lines) <= height
        assert max(map(len, lines)) <= width
        assert re.search(r"Depth 1 to 2 m[\s\S]*Section at", "".join(line.plain for line in lines))


def test_boreholes_are_drawn_in_proportion_without_the_unseen_ground_above_them():
    holes = volumes.with_section(TURNED, faulty=(4,))
    picture = characters(
        borehole_plane(holes, holes.inversion), height=25, quadrupole=(1, 2, 22, 0)
    )
    assert picture.shape == (24, 28)  # 12 m by 7 m.
    assert extent(picture, "@") == [0, 28, 12, 24]
    assert extent(picture, "\u00d7") == [4, 5, 8, 9]
    assert extent(picture, "A") == [4, 5, 2, 3]
    assert extent(picture, "M") == [24, 25, 22, 23]
    assert (picture == "o").sum() == 22 - 4


def test_the_ip_of_boreholes_is_drawn_to_scale_with_their_electrodes():
    holes = volumes.boreholes()
    result = check_survey(earths.changed(holes, ip=10 + np.sin(np.arange(len(holes.k))) / 10))
    lines = [line.plain for line in ip_section_text(result, 80, 24, False)]
    assert "".join(lines[:-2]).count("o") == 22
    assert lines[-1].endswith("mV/V")
    axes, bar = ip_figures.section(result, result.ip, result.ip.section).axes
    assert (axes.get_aspect(), bar.get_ylabel()) == (1, "Chargeability (mV/V)")
    assert bar.get_ylim()[0] == pytest.approx(10, abs=0.5)


def test_without_a_model_boreholes_are_seen_from_the_side_and_a_grid_from_above():
    side = electrode_plane(volumes.unmodelled(volumes.boreholes(TURNED)))
    assert side.electrodes[[1, 22]] == pytest.approx(np.array([[0, -20], [5, -30]]))
    (panel,) = _model_panels(volumes.unmodelled(volumes.grid()))
    assert panel.title == "Electrodes in plan"
    assert panel.caption.startswith("Not inverted: no inversion was asked for.")


def test_readings_off_a_line_are_placed_by_electrode_a_and_separation():
    grid = volumes.grid()
    survey = grid.with_quadrupoles(np.vstack([[2, 1, 3, 4], [0, 12, 1, 0], grid.quadrupoles[2:]]))
    assert np.transpose(picture_points(survey))[:2].tolist() == [[2, 4], [12, 2]]


@pytest.mark.slow
def test_the_summary_and_the_report_draw_a_volume_and_a_borehole_section(result):
    for each, words, titles in (
        (result, "Section at y = 4.5 m", ["Depth slices", "Vertical sections"]),
        (volumes.with_section(faulty=(4,)), "\u00d74", ["Inverted section"]),
    ):
        with (console := Console(width=80)).capture() as shown:
            console.print(summary(each, 80, False))
        assert words in shown.get()
        assert [panel.title for panel in _model_panels(each) if panel.png] == titles


def test_the_reports_slices_share_one_scale_and_fade_to_white(slices):
    panels = [axes for axes in plane_figures.depth_slices(slices).axes if axes.get_title()]
    assert [axes.get_title() for axes in panels][::4] == ["Depth 0 to 0.5 m", "Depth 3 to 4.5 m"]
    top, body = (np.reshape(panels[i].collections[0].get_array(), (24, 14, 4)) for i in (0, 2))
    assert top[5, 5].tolist() == body[5, 5].tolist()
    assert top[17, 8].tolist() != body[17, 8].tolist()
    assert top[0, 0].tolist() == [1, 1, 1, 1]


def test_boreholes_and_grids_cross_nothing_on_the_site():
    across = [volumes.with_section(Frame((9.0, 3.0), angle)) for angle in (1.0, 1.6)]
    site = site_overview([*across, volumes.with_volume()])
    assert [len(item.plan) for item in site.items] == [22, 22, 66]
    assert site.crossings == ()
