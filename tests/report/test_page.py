import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps

import lastlook
from lastlook.report.colours import colour
from lastlook.report.html import ert_figures as figures
from tests import earths, volumes

EARTH = earths.two_layers(100, 30, 3)


def page(tmp_path, *surveys, **options):
    lastlook.write_report(lastlook.check(*surveys, **options), tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_page_has_the_verdict_and_every_figure_and_fetches_nothing(tmp_path):
    quadrupoles = earths.with_reciprocals(earths.array("dipole", 24))
    html = page(tmp_path, earths.measure(EARTH, quadrupoles, really={5: 6, 6: 5}))
    assert html.index("Do not pack up") < html.index("Electrodes 5 and 6") < html.index("<img")
    titles = re.findall(r'<img alt="(.*?)" src="data:image/png;base64,iVBOR', html)
    assert titles == [
        "Pseudosection",
        "Inverted section",
        "Residuals",
        "Reciprocal errors",
        "Electrode health",
    ]
    assert not re.search(r"https?:|<script|<link", html)


def test_text_from_a_file_stays_text(tmp_path):
    attack = "<script>alert(1)</script>"
    survey = replace(
        earths.changed(earths.measure(EARTH), file=attack), name=attack, warnings=(attack,)
    )
    html = page(tmp_path, survey, invert=False)
    assert "<script" not in html
    assert html.count("&lt;script&gt;") == 4


@pytest.mark.slow
def test_boreholes_get_a_page_with_their_section(tmp_path):
    html = page(tmp_path, volumes.boreholes())
    assert "not inverted" not in html
    assert "<h2>Inverted section</h2>" in html
    assert "Dots are electrodes" in html


def test_the_terminal_colours_are_viridis():
    share = np.linspace(0, 1, 50)
    assert colour(share) == pytest.approx(255 * colormaps["viridis"](share)[:, :3], abs=16)


@pytest.mark.slow
def test_a_reading_that_was_measured_again_leaves_no_cross_on_the_pseudosection():
    def crosses(*surveys):
        axes = figures.pseudosection(lastlook.check(*surveys)[0]).axes[0]
        return next(
            len(each.get_offsets()) for each in axes.collections if each.get_label() == "bad"
        )

    swapped = earths.measure(EARTH, really={5: 6, 6: 5})
    again = earths.measure(EARTH, swapped.quadrupoles[earths.using(swapped, 5, 6)], seed=1)
    assert (crosses(swapped) > 30, crosses(swapped, again)) == (True, 0)
