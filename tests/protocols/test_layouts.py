"""Designs for grids, crossing lines and boreholes."""

from itertools import combinations

import numpy as np
import pytest
from scipy import integrate

import lastlook
from lastlook.ert.geometry import geometric_factor
from lastlook.protocols import candidates
from lastlook.protocols.cells import Cells
from lastlook.protocols.design import spread_of
from lastlook.protocols.frame import rows_of
from lastlook.protocols.protocol import measurable
from lastlook.protocols.sensitivity import PairTable
from tests.protocols.test_design import distinct

GRID = [(2 * x, 2 * y, 0) for y in range(4) for x in range(5)]
SNAKE = [(2 * x, 2 * y, 0) for y in range(4) for x in range(5)[:: 1 - 2 * (y % 2)]]
CROSS = [(x, 0, 0) for x in range(-4, 5)] + [(0, y, 0) for y in range(-4, 5)]
CORNER = [(x, 0, 0) for x in range(6)] + [(5, y, 0) for y in range(1, 6)]
PLANE = [(x, 0, -z) for x in (0, 4) for z in range(1, 9)]
HOLES = [(x, y, -z) for x, y in ((0, 0), (3, 0), (0, 3)) for z in range(1, 7)]


def turned(points, degrees=30):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array(points) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]] + [500, 700, 0]


@pytest.mark.parametrize("depths", [(0, 0), (0.7, 2.0)])
def test_the_layers_of_a_volume_have_the_exact_sensitivities(depths):
    """Over a whole layer the product of two gradients is a sum of image terms in the plane."""
    far = np.geomspace(1, 600, 10)
    x, y = np.unique([*-far, 0, 1.5, *2 + far]), np.unique([*-far, 0, *far])
    edges = np.array([0.0, 0.5, 1, 2, 3, 5])
    cells = Cells(x, edges, np.column_stack([[0, 2.4], depths]), 1, y, np.array([0, 1.8]))
    layers = PairTable.of(cells).values[0].reshape(-1, 5).sum(axis=0)

    def at_depth(z):
        one, other = (z - np.array([depth, -depth]) for depth in depths)
        sums, same_side = np.add.outer(abs(one), abs(other)), np.outer(one, other) > 0
        return np.sum(same_side * sums / (sums**2 + 9) ** 1.5) / (4 * np.pi)

    exact = [integrate.quad(at_depth, *edges[i : i + 2], points=[0.7])[0] for i in range(5)]
    assert layers == pytest.approx(exact, abs=0.02 * max(exact))


@pytest.mark.parametrize(
    ("points", "arrays", "axes"),
    [
        (GRID, ["dipole-dipole"], 3),
        (CROSS, ["dipole-dipole"], 3),
        (PLANE, ["cross-hole"], 2),
        (HOLES, ["cross-hole", "dipole-dipole"], 3),
    ],
)
def test_an_optimised_design_beats_the_plain_one_with_stable_readings(points, arrays, axes):
    plain = lastlook.design(like=points, arrays=arrays)
    best = lastlook.design(like=points, count=len(plain.k))
    assert len(best.yardstick.cells.shape) == axes
    assert len(distinct(best.quadrupoles)) == len(plain.k)
    assert best.signal_score > 1.1 * plain.signal_score
    assert measurable(best.quadrupoles).all()
    spread, random = best.protocol.survey, np.random.default_rng(0)
    errors = random.normal(0, 1e-4 * spread.layout.spacing, (200, *spread.positions.shape))
    moved = [
        geometric_factor(spread.positions + error, best.quadrupoles, spread.layout.surface)
        for error in errors
    ]
    # The limit is 5, and the deviation of 200 draws is up to 20 % too large.
    assert np.std(moved / best.k, axis=0).max() < 6e-4


def test_a_turned_grid_has_the_same_score():
    plain, moved = (lastlook.design(like=p, arrays="wenner") for p in (GRID, turned(GRID)))
    assert moved.score == pytest.approx(plain.score, abs=0.002)


def test_the_candidates_of_a_grid_are_all_sets_of_four_or_stand_for_them(monkeypatch):
    rules = candidates.Rules(spread_of(np.array(GRID, dtype=float)), 7500, ())
    fours = np.array(list(combinations(range(1, 21), 4)))
    every = fours[:, [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]]].reshape(-1, 4)
    whole = candidates.candidates_for(rules, ())
    assert distinct(whole.quadrupoles) == distinct(every[np.isfinite(whole.factors(every))])
    monkeypatch.setattr(candidates, "MOST_KEPT", 3000)
    sample = candidates.candidates_for(rules, ())
    assert len(sample.k) < 3000
    assert sample.count == pytest.approx(whole.count, rel=0.05)


@pytest.mark.parametrize(
    ("points", "lengths"),
    [
        (GRID, [5] * 4 + [4] * 5),
        (SNAKE, [5] * 4 + [4] * 5),
        (turned(SNAKE), [5] * 4 + [4] * 5),
        ([(x, 5 * y, 0) for y in range(4) for x in range(6)], [6] * 4),
        (CROSS, [9, 9]),
        (CORNER, [11]),
        (HOLES, [6] * 3),
        ([*GRID, (-300, 0, 0)], [5] * 4 + [4] * 5),
    ],
)
def test_arrays_run_along_rows_columns_corners_and_holes(points, lengths):
    assert [len(row) for row in rows_of(spread_of(np.array(points, dtype=float)))] == lengths


def test_wenner_on_a_grid_is_wenner_in_every_reading():
    design = lastlook.design(like=SNAKE, arrays="wenner")
    assert np.abs(design.k) == pytest.approx([2 * np.pi * 2] * (4 * 2 + 5))
    assert "each reading keeps to one row" in design.warnings[0]


def test_cross_hole_has_a_current_and_a_potential_electrode_in_each_hole():
    design = lastlook.design(like=PLANE, arrays="cross-hole", dipoles=2, levels=1)
    a, b, m, n = design.quadrupoles.T
    assert len(a) == 6 + 2 * 5
    assert ((m == a + 2) & (n == b + 2) & (m <= 8) & (abs(b - 8 - a) <= 1)).all()
    assert "no reading links two holes" in lastlook.design(like=PLANE, arrays="wenner").warnings[0]


@pytest.mark.slow
def test_a_list_of_electrodes_gives_a_volume_a_file_and_a_report(command, save, tmp_path):
    rows = [f"{number},{x},{y},{z}" for number, (x, y, z) in enumerate(GRID, 1)]
    listed = save("\n".join(["electrode,x,y,z", *rows[::-1]]))
    options = "--minutes 1 --device syscal-pro --focus 2,6,0,1 -o p.ohm --report p.html --json"
    made = command("design", "--like", listed, *options.split()).json
    assert made["section"] is None
    assert np.shape(made["volume"]["resolution"]) == (4, 3, 2)
    assert made["volume"]["y"] == [0, 2, 4, 6]
    assert made["seconds"] <= 60
    assert made["focus_score"] > made["score"]
    assert "Resolution in plan" in (tmp_path / "p.html").read_text(encoding="utf-8")
    again = command("design", "--like", "p.ohm", "--array", "wenner")
    assert "20 electrodes at 2 m, over an area" in again.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"like": [(x, y, 0) for x in range(23) for y in range(23)]}, "up to 256 electrodes"),
        ({"like": GRID, "arrays": "cross-hole"}, "needs two boreholes"),
        ({"like": PLANE, "arrays": "cross-hole", "dipoles": 8}, "7 spacings long at most"),
        ({"like": GRID, "arrays": "wenner", "levels": 2}, "wenner on 5 electrodes"),
        ({"like": [(x, y, 0) for x in range(3) for y in range(3)], "arrays": "wenner"}, "a row"),
        ({"like": [(0, 0), (1, 0), (2, 0), (3, 0)]}, "rows of x, y and z"),
        ({"like": GRID, "spacing": 3}, "leave out --spacing"),
        ({"electrodes": 8, "spacing": 1, "line": "north"}, "that --like gives"),
    ],
)
def test_what_a_layout_cannot_have_is_refused(options, words):
    with pytest.raises(lastlook.InputError, match=words):
        lastlook.design(**options)


def test_a_list_with_a_missing_number_is_refused(save):
    with pytest.raises(lastlook.InputError, match="electrode 3 is not listed"):
        lastlook.design(like=save("electrode,x,y,z\n1,0,0,0\n2,1,0,0\n4,2,0,0\n5,3,0,0\n6,4,0,0"))
