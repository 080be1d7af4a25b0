"""A focus from a marked picture, and from another program's section."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

import lastlook
from lastlook.protocols.cells import inside

BODY = [20, 28, 2, 5]
X, DEPTH = (each.ravel() for each in np.meshgrid(np.arange(1, 60, 2.0), np.arange(0.5, 10)))


def ground(x=X, depth=DEPTH):
    return np.where((np.abs(x - 24) < 4) & (np.abs(depth - 3.5) < 1.5), 400, 40)


def box(areas):
    corners = np.vstack(areas)
    return np.ravel([corners.min(axis=0), corners.max(axis=0)], "F").tolist()


def table(heading, *columns, separator=" "):
    rows = (separator.join(f"{value:g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([heading, *rows]).lstrip("\n") + "\n"


def res2dinv(sign=-1):
    """A trapezoid of blocks, followed by a table of elevations that holds no body."""
    x, depth = X[kept := np.abs(X - 30) < 30 - DEPTH], DEPTH[kept]
    header = f"/Name of survey line is Dam 2\n/Number of blocks is {len(x)}\n/Block centres:\n"
    first = header + "/        X           Depth    Resistivity  Conductivity       I.P."
    second = "/With topography:\n/        X       Elevation    Resistivity  Conductivity"
    values = ground(x, depth)
    return table(first, x, sign * depth, values, 1 / values, 0 * x, separator="     ") + table(
        second, x, 300 - depth, 0 * x + 40, 0 * x + 0.025
    )


@pytest.fixture
def focus(tmp_path):
    def read(text, between=(200, None), **options):
        (tmp_path / "model.xyz").write_text(text)
        return lastlook.read_focus(tmp_path / "model.xyz", between=between, **options)

    return read


SECTIONS = {
    "res2dinv": res2dinv(),
    "res2dinv, positive depths": res2dinv(1),
    "bare, z down": table("", X, DEPTH, ground()),
    "bare, z up": table("", X, -DEPTH, ground()),
    "bare, heights": table("", X, 250 - DEPTH, ground()),
    "below the sea's level": table("x z value", X, -20 - DEPTH, ground()),
    "heights around zero": table("x z rho", X, 4 - DEPTH, ground()),
    "heights that end at zero": table("x elevation rho", X, 10 - DEPTH, ground()),
    "y for z": table("x,y,res", X, -DEPTH, ground(), separator=","),
    "another value": table("X;Depth;Change (%)", X, DEPTH, ground(), separator=";"),
    "feet": table("x(ft) depth resistivity", X / 0.3048, DEPTH / 0.3048, ground()),
    "blanked": table("", X, DEPTH, np.where(X > 50, 1.70141e38, ground())),
    "reordered": table("Resistivity Depth Distance", ground(), -DEPTH, X),
}


@pytest.mark.parametrize("name", SECTIONS)
def test_the_body_is_found_whatever_z_means(name, focus):
    assert box(focus(SECTIONS[name])) == pytest.approx(BODY, abs=0.15)


def test_heights_on_a_slope_become_depths_and_taped_distances(focus):
    found = box(focus(table("", X, 100 + 0.5 * X - DEPTH, ground())))
    taped = 1 + (np.array(BODY[:2]) - 1) * np.hypot(1, 0.5)
    assert found == pytest.approx([*taped, 2, 5], abs=0.2)


def test_the_cells_of_a_triangular_mesh_need_no_columns(focus):
    x, depth = np.random.default_rng(0).uniform(0, [60, 10], (3000, 2)).T
    found = focus(table("", x, 80 + np.sin(x / 10) - depth, ground(x, depth)))
    assert box(found) == pytest.approx(BODY, abs=0.7)


def test_a_body_within_the_range_stays_out_of_the_focus(focus):
    (area,) = focus(res2dinv(), ":100")
    points = np.array([[24, 3.5], [24, 8], [10, 3.5], [40, 3.5], [2, 9]])
    assert inside(points, area).tolist() == [False, True, True, True, False]


def test_named_columns_choose_the_value(focus):
    text = table("", X, 10 - DEPTH, 0 * X + 40, ground())
    assert box(focus(text, columns="x,height,-,value")) == pytest.approx(BODY, abs=0.15)
    with pytest.raises(lastlook.InputError, match="4 columns of numbers"):
        focus(text)


@pytest.mark.parametrize(
    ("text", "between", "words"),
    [
        (res2dinv()[:3000], "200:", "cut off"),
        (res2dinv().replace("X           Depth", "X Y Depth"), "200:", "no 2-D model"),
        (table("x y z value", X, X, DEPTH, ground()), "200:", "one distance along its line"),
        (table("x depth value", X, DEPTH - 4, ground()), "200:", "both signs"),
        (table("", X, 0 * X, ground()), "200:", "cover no area"),
        ("no numbers here\n", "200:", "no section was found"),
        (res2dinv(), "500:", "they run from 40 to 400"),
        (res2dinv(), "300:100", "a range is LOW:HIGH"),
        (res2dinv(), None, "a range of a section's values"),
    ],
    ids=range(9),
)
def test_a_section_that_cannot_be_used_is_refused(text, between, words, focus):
    with pytest.raises(lastlook.InputError, match=words):
        focus(text, between)


@pytest.mark.parametrize("ending", ["png", "bmp", "gif", "jpg"])
def test_a_ring_with_a_small_gap_is_filled_and_a_speck_is_not_used(ending, tmp_path):
    picture = Image.new("RGB", (600, 200), "teal")
    pen = ImageDraw.Draw(picture)
    pen.arc((200, 40, 280, 100), 4, 358, "magenta", 5)
    pen.rectangle((500, 150, 503, 153), "magenta")
    picture.save(path := tmp_path / f"section.{ending}", quality=95)
    areas = lastlook.read_focus(path, edges=(0, 60, 0, 10))
    assert box(areas) == pytest.approx(BODY, abs=0.25)
    assert inside(np.array([24, 3.5]), areas[0])
    for options, words in (
        ({"colour": "yellow"}, "nothing in it is yellow"),
        ({"colour": "pinkish"}, "is no colour"),
        ({"edges": "0,60,10,0"}, "the bottom below the top"),
        ({"edges": "0,60"}, "the edges are X0,X1,TOP,BOTTOM"),
    ):
        with pytest.raises(lastlook.InputError, match=words):
            lastlook.read_focus(path, **{"edges": "0,60,0,10"} | options)


def test_the_command_says_how_it_read_the_table_and_designs_for_the_body(command, tmp_path):
    (tmp_path / "model.txt").write_text(table("", X, 10 - DEPTH, ground()))
    line = "design", "--electrodes", 16, "--spacing", 2, "--count", 40, "--json", "--focus"
    run = command(*line, "model.txt", "--focus-range", "200:", "--columns", "x,height,value")
    assert "z is a height, and the ground lies at 10 to 10 m" in run.err
    assert "was not used" not in run.err
    assert run.json["readings"] == command(*line, "20,28,2,5").json["readings"]
