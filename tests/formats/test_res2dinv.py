import numpy as np
import pytest

import lastlook
from tests import samples


def index_file(code, rows, x_flag=0, blocks="0\n", tail="0\n"):
    return f"Title\n2\n{code}\n{len(rows)}\n{x_flag}\n{blocks}" + "\n".join(rows) + f"\n{tail}"


def places(survey):
    return np.nan_to_num(survey.positions[survey.quadrupoles[0], 0], nan=99).tolist()


@pytest.mark.parametrize(
    ("code", "row", "abmn", "k"),
    [
        (1, "-4 2 50", [-4, 2, -2, 0], 4 * np.pi),
        (2, "0 2 50", [0, 99, 2, 99], 4 * np.pi),
        (3, "0,2,3,50", [2, 0, 8, 10], 120 * np.pi),
        (3, "0 6 1.33 50", [6, 0, 14, 20], 6 * np.pi * (4 / 3) * (7 / 3) * (10 / 3)),
        (4, "0 2 50", [2, 0, 4, 6], 12 * np.pi),
        (5, "0 2 50", [0, 4, 2, 6], 6 * np.pi),
        (6, "0 2 2 50", [0, 99, 4, 6], 24 * np.pi),
        ("6L", "0 2 -2 5e1", [6, 99, 2, 0], 24 * np.pi),
        (7, "0 2 2 50", [0, 10, 4, 6], 12 * np.pi),
    ],
)
def test_index_arrays(parse, code, row, abmn, k):
    survey = parse(index_file(code, [row]))
    assert places(survey) == pytest.approx(abmn)
    assert (survey.k[0], survey.resistance[0]) == pytest.approx((k, 50 / k))


def test_x_at_the_midpoint(parse):
    assert places(parse(index_file(1, ["3 2 50"], x_flag=1))) == [0, 6, 2, 4]


def test_a_pole_dipole_midpoint_is_read_so_that_electrodes_fall_on_the_grid(parse):
    survey = parse(index_file(6, ["2 2 1 50", "4 2 2 50", "6 2 3 50"], x_flag=1))
    assert survey.quadrupoles.tolist() == [[1, 0, 2, 3], [1, 0, 3, 4], [1, 0, 4, 5]]


def test_ip_and_errors(parse):
    blocks = "1\nPhase Angle\nmrad\n0.0,4.16\nError estimate for data present\nType of error\n0\n"
    survey = parse(index_file(1, ["0 2 50 1.5 7 0.2"], blocks=blocks))
    values = survey.readings.loc[0, ["stated_error", "ip", "ip_error"]].tolist()
    assert values == pytest.approx([0.03, 7, 0.2])
    assert (survey.polarisation.unit, survey.polarisation.timing) == ("mrad", (0, 4.16))
    turned = parse(index_file(1, ["0 2 50 -7 1.5 0.2"], blocks=blocks))
    assert turned.readings.loc[0, ["stated_error", "ip"]].tolist() == pytest.approx([0.03, -7])


@pytest.mark.parametrize("caption", ["", "Topography in separate list\n", "; a comment\n\n"])
def test_fewer_heights_than_electrodes_are_interpolated(parse, caption):
    survey = parse(samples.res2dinv(f"{caption}1\n3\n0,10\n; crest\n8,14\n14,11\n1\n0\n"))
    assert survey.electrodes["z"].tolist() == pytest.approx([10, 11, 12, 13, 14, 13, 12, 11])
    np.testing.assert_allclose(survey.resistance, samples.RESISTANCE)


def test_distances_along_the_ground_become_horizontal(parse):
    survey = parse(index_file(1, ["0 2 50"], tail="2\n2\n0 0\n6 3.6\n1\n"))
    assert survey.electrodes["x"].tolist() == pytest.approx([0, 1.6, 3.2, 4.8])
    assert survey.apparent_resistivity[0] == pytest.approx(50)


def test_global_coordinates_are_kept_through_an_export(parse, tmp_path):
    block = "Global Coordinates present\nNumber of coordinate points\n2\nLocal Longitude Latitude\n"
    survey = parse(samples.res2dinv(f"0\n{block}0 378984.9 4831439.4\n14 378978.3 4831427.1\n0\n"))
    lastlook.write(survey, tmp_path / "out.dat")
    for each in (survey, lastlook.read(tmp_path / "out.dat")):
        assert each.map_points.tolist() == [[0, 378984.9, 4831439.4], [14, 378978.3, 4831427.1]]


def test_a_missing_title_or_caption_does_no_harm(parse):
    lines = samples.res2dinv().splitlines()
    survey = parse("\n".join(["", *lines[1:4], *lines[5:]]))
    np.testing.assert_allclose(survey.resistance, samples.RESISTANCE)


def test_general_rows_with_remotes(parse):
    text = "T\n1\n11\n0\nType\n1\n2\n1\n0\n3 0 0 1 0 2 0 5\n2 0 0 3 0 4\n0\n"
    assert parse(text).quadrupoles.tolist() == [[1, 0, 2, 3], [1, 0, 4, 0]]


def test_a_damaged_topography_block_is_an_error_and_not_a_flat_line(parse):
    with pytest.raises(lastlook.InputError, match=r"line 25: expected 2 numbers, 2 of 3 topog"):
        parse(samples.res2dinv("1\n3\n0 10\n8 high\n14 11\n1\n"))


def test_borehole_arrays_are_refused(parse):
    with pytest.raises(lastlook.InputError, match=r"line 3: .*code 12 \(borehole\)"):
        parse(index_file(12, ["0 2 50"]))
