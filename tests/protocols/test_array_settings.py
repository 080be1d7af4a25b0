"""The parameters of each array, and the whole set of candidates."""

from itertools import combinations

import numpy as np
import pytest

import lastlook
from lastlook.protocols.arrays import ARRAYS, PARAMETERS
from lastlook.workflows.survey_io import load_protocol


def sizes(design):
    """Return each reading's dipole MN, and the least distance from it to a current electrode."""
    found = set()
    for a, b, m, n in design.quadrupoles.tolist():
        gap = min(abs(c - p) for c in (a, b) for p in (m, n) if c and p)
        found.add((abs(m - n) if m * n else 0, gap))
    return found


@pytest.mark.parametrize("name", ["dipole-dipole", "schlumberger", "pole-dipole"])
def test_given_dipoles_get_every_level(name):
    design = lastlook.design(24, 1, arrays=name, dipoles=[3, 1], levels=3)
    assert sizes(design) == {(a, a * n) for a in (1, 3) for n in (1, 2, 3)}


def test_levels_are_the_spacings_of_wenner_and_pole_pole():
    assert sizes(lastlook.design(16, 1, arrays="wenner", levels=2)) == {(1, 1), (2, 2)}
    assert sizes(lastlook.design(16, 1, arrays="pole-pole", levels=15)) == {
        (0, n) for n in range(1, 16)
    }


@pytest.mark.parametrize("all_candidates", [False, True])
def test_the_spread_sets_the_current_electrodes_of_a_gradient(all_candidates):
    options = {"dipoles": 2, "spread": 4, "all_candidates": all_candidates}
    rows = lastlook.design(16, 1, arrays="gradient", **options).quadrupoles
    assert {(b - a, abs(m - n)) for a, b, m, n in rows.tolist()} == {(12, 2)}
    assert len(rows) == 4 * 4


def test_the_usual_values_give_the_usual_protocol():
    arrays = "dipole-dipole,schlumberger,gradient"
    usual, given = (
        lastlook.design(20, 1, arrays=arrays, **options).quadrupoles
        for options in ({}, {"levels": 8, "spread": 8})
    )
    assert np.array_equal(usual, given)


def test_the_parameters_limit_the_candidates_of_a_choice():
    design = lastlook.design(16, 1, arrays="dipole-dipole", dipoles="2", levels=2, count=18)
    assert sizes(design) == {(2, 2), (2, 3), (2, 4)}


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        (name, parameter)
        for name in [*ARRAYS, "comprehensive"]
        for parameter in ("dipoles", "levels", "spread")
        if parameter not in PARAMETERS.get(name, ())
    ],
)
def test_a_parameter_of_another_array_is_refused(name, parameter):
    with pytest.raises(lastlook.InputError, match=f"{parameter} cannot be set for"):
        lastlook.design(16, 1, arrays=name, **{parameter: 2})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arrays": "wenner", "levels": 6}, "levels can be 5 at most, not 6"),
        ({"arrays": "dipole-dipole", "dipoles": 3, "levels": 4}, "levels can be 3 at most"),
        ({"arrays": "schlumberger", "dipoles": "1,6"}, "5 spacings long at most, not 6"),
        ({"arrays": "gradient", "spread": 14}, "spread can be 13 at most"),
        ({"arrays": "gradient", "dipoles": 2}, "1 spacings long at most"),
        ({"arrays": "gradient", "dipoles": "1.5"}, "dipoles must be whole"),
        ({"arrays": "wenner", "levels": 0}, "levels must be whole and 1 or more"),
        ({"wiring_test": True, "levels": 2}, "fixed sequence"),
        ({"all_candidates": True, "count": 20}, "nothing to choose"),
        ({"all_candidates": True, "electrodes": 60}, "too many to list"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    with pytest.raises(lastlook.InputError, match=words):
        lastlook.design(**{"electrodes": 16, "spacing": 1} | options)


def test_all_candidates_are_every_alpha_and_beta_within_the_limit(tmp_path):
    def k(a, b, m, n):
        return 2 * np.pi / (1 / abs(a - m) - 1 / abs(b - m) - 1 / abs(a - n) + 1 / abs(b - n))

    def pairs(rows):
        return sorted(sorted([sorted(row[:2]), sorted(row[2:])]) for row in rows)

    fours = list(combinations(range(1, 11), 4))
    every = [row for p, q, r, s in fours for row in ((p, s, q, r), (p, q, r, s))]
    design = lastlook.design(10, 1, all_candidates=True, max_k=200)
    lastlook.write_protocol(design, tmp_path / "all.ohm")
    written = load_protocol(tmp_path / "all.ohm").quadrupoles.tolist()
    assert pairs(written) == pairs(row for row in every if abs(k(*row)) <= 200)
    assert len(written) < len(every)
    assert design.score == pytest.approx(1)
