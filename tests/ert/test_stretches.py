"""Faults on a line that is long enough to be diagnosed stretch by stretch."""

from functools import cache

import numpy as np
import pytest

import lastlook
from lastlook.ert.inversion import fit as fitting
from tests import earths, planting

COUNT = 210
X = 2.0 * np.arange(COUNT)
SHAPES = [(1, 0, n + 1, n + 2) for n in range(1, 6)] + [(0, 3 * a, a, 2 * a) for a in (1, 2, 4)]


@cache
def sound():
    rows = [np.add(s, first) for s in SHAPES for first in range(1, COUNT - max(s) + 1)]
    quadrupoles = np.array(rows)
    return earths.survey_of(X, quadrupoles, measured(X, quadrupoles))


def measured(x, quadrupoles):
    noise = 0.015 * np.random.default_rng(0).normal(size=len(quadrupoles))
    return earths.resistances(earths.two_layers(120, 40, 4), x, quadrupoles) * (1 + noise)


def with_true_positions(shift):
    return earths.changed(sound(), resistance=measured(X + shift, sound().quadrupoles))


@pytest.fixture
def check(monkeypatch):
    """Returns the result, its faults, and how many inversions took in the whole line."""
    cells, solve = [], fitting.solve
    monkeypatch.setattr(fitting, "solve", lambda *a: cells.append(len(a[3])) or solve(*a))

    def check(survey, **options):
        (result,) = lastlook.check(survey, **options)
        faults = {(fault.kind, fault.electrodes) for fault in result.faults}
        return result, faults, sum(each > cells[0] / 2 for each in cells)

    return check


@pytest.mark.slow
def test_a_sound_line_is_inverted_once(check):
    result, faults, inversions = check(sound())
    assert (result.verdict, faults, inversions) == ("ok", set(), 1)


def test_three_faults_cost_one_more_inversion_of_the_line(check):
    survey = with_true_positions(np.where(np.arange(1, COUNT + 1) == 180, 1.0, 0))
    survey = planting.renamed(survey, [30, 33], [33, 30])
    survey = planting.dead(survey, np.random.default_rng(0), 105).survey
    result, faults, inversions = check(survey)
    expected = {("swapped", (30, 33)), ("dead-electrode", (105,)), ("misplaced-electrode", (180,))}
    assert (result.verdict, faults, inversions) == ("remeasure", expected, 2)
    assert any("towards electrode 181" in line for line in result.advice)
    assert result.mended.positions[180, 0] == pytest.approx(X[179] + 1, abs=0.2)
    # No false structure is left where the faults were.
    assert np.ptp(np.log(result.inversion.resistivity[20:-20, 2])) < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("cable", [range(97, 113), range(195, 211), range(1, 106)], ids=str)
def test_a_reversed_cable_is_named(check, cable):
    _, faults, _ = check(planting.renamed(sound(), cable, cable[::-1]))
    # To reverse one half gives the same readings as to reverse the other, and mirror the line.
    assert faults in [{("reversed-cable", tuple(each))} for each in (cable, range(106, 211))]


@pytest.mark.slow
def test_a_skipped_stake_moves_the_rest_of_the_line(check):
    result, faults, inversions = check(with_true_positions(2.0 * (np.arange(COUNT) >= 120)))
    assert (faults, inversions) == ({("shifted", (120, 121))}, 2)
    assert result.mended.positions[[120, 121, 210], 0] == pytest.approx(
        X[[119, 120, 209]] + [0, 2, 2]
    )


@pytest.mark.slow
def test_a_swap_across_two_stretches_is_not_taken_for_two_bad_electrodes(check):
    _, faults, _ = check(planting.renamed(sound(), [60, 130], [130, 60]))
    assert faults == {("swapped", (60, 130))}


@pytest.mark.slow
def test_an_electrode_that_dies_keeps_its_earlier_readings(check):
    uses = earths.using(sound(), 150) & (np.arange(len(sound().k)) >= 600)
    result, faults, inversions = check(
        earths.changed(sound(), resistance=np.where(uses, 1e-5, sound().resistance))
    )
    assert (faults, inversions) == ({("dead-electrode", (150,))}, 2)
    assert np.array_equal(result.readings["status"] == "bad", uses)


@pytest.mark.slow
def test_surveyed_positions_hold_on_a_stretch(check, save):
    rows = (
        f"{n},{500000 + x},{5500000 + 3 * np.sin(x / 60)},{100 + x / 50}"
        for n, x in enumerate(X, 1)
    )
    points = save("\n".join(["electrode,easting,northing,elevation", *rows]), "points.csv")
    survey = planting.renamed(sound(), [150, 151], [151, 150])
    result, faults, inversions = check(survey, gps=points, crs="EPSG:32632")
    assert result.survey.correction
    assert (faults, inversions) == ({("swapped", (150, 151))}, 2)
