"""Counts, ticks and legends that a crew reads at a glance."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook.report.json_output import describe
from lastlook.report.terminal.heatmap import Field, field_text, window_on
from lastlook.report.terminal.section import colour_bar, fitted_key, level_labels
from lastlook.report.terminal.summary import counts
from lastlook.tui.site_text import item_text, site_text
from tests import earths


@pytest.mark.slow
def test_readings_that_were_repeated_are_not_counted_as_bad_anywhere(east, tmp_path):
    whole = replace(east.survey, map_points=None)
    spoiled = earths.using(whole, 7)
    first = earths.changed(whole, resistance=np.where(spoiled, np.nan, whole.resistance))
    (result,) = lastlook.check(first, whole.select(spoiled))
    count, total = int(spoiled.sum()), len(spoiled)
    words = f"\u25cf {total} good  ? 0 suspect  \u00d7 0 bad  ({count} more were measured again)"
    assert (result.headline, counts(result).plain) == ("You can leave.", words)
    assert words in item_text(lastlook.site_overview([result]).items[0], "").plain
    assert (describe(result)["counts"]["bad"], describe(result)["standing_counts"]["bad"]) == (
        count,
        0,
    )
    lastlook.write_report([result], page := tmp_path / "report.html")
    assert "\u00d7 0 bad" in page.read_text(encoding="utf-8")


def test_a_reservation_is_given_once(east):
    site = lastlook.site_overview(lastlook.check(east.survey, invert=False) * 2)
    reservation, (item, _) = site.reservations[0], site.items
    for banner, times in ((site.headline, 0), ("Do not pack up yet.", 1)):
        assert item_text(item, banner).plain.count(reservation) == times
        assert "".join(map(str, site_text(site, banner))).lower().count(reservation) == times


def test_eight_soundings_with_one_fault_get_one_paragraph():
    sounding = lastlook.read_soundings("field_data/amyntaio.txt")[0]
    short = replace(sounding, readings=sounding.readings[:2])
    results = lastlook.check(*(replace(short, name=f"S{number}") for number in range(8)))
    text = "\n".join(map(str, site_text(lastlook.site_overview(results), "")))
    assert text.count(results[0].advice[0]) == 1
    assert "S0, S1, S2, S3, S4, S5 and 2 more: " in text


@pytest.mark.parametrize(
    ("top", "bottom", "rows", "labels"),
    [
        (0, 0.871, 10, {0: "0", 2: "0.2", 4: "0.4", 6: "0.6", 9: "0.8"}),
        (0, 203, 5, {0: "0", 2: "100", 4: "200"}),
        (601.2, 594.1, 7, {1: "600", 3: "598", 5: "596"}),
    ],
)
def test_a_round_depth_stands_beside_the_row_that_it_falls_in(top, bottom, rows, labels):
    found = level_labels(top, bottom, rows)
    assert {row: label.split()[0] for row, label in enumerate(found) if label} == labels


def test_a_shallow_section_has_round_depth_ticks():
    field = Field.of("", np.arange(4.0), np.array([0, 0.871]), np.zeros(3), ("", ""))
    lines = field_text(field, window_on(field, 80, 21), False)[:-1]
    assert [line.plain[:8].strip() for line in lines if line.plain[:8].strip()][:3] == [
        "0 m",
        "0.1 m",
        "0.2 m",
    ]


@pytest.mark.parametrize("coloured", [True, False])
def test_a_legend_keeps_its_numbers_and_the_ends_of_its_bar(coloured):
    key = colour_bar((1230, 45_600), 27, coloured)
    short = fitted_key(key, 34)
    assert (len(short), short[:7], short[-19:]) == (34, key[:7], key[-19:])
