"""Typed tables with remarks, titles, positions in plan, or columns that cannot be told."""

import numpy as np
import pytest

import lastlook
from lastlook.errors import ColumnsError, UnknownFormatError
from tests.formats.test_typed_soundings import AB, FOOT, MN, RHO, R, assert_is_clean, typed

EAST, NORTH, HEIGHT = 500000.0 + 2 * np.arange(5), np.full(5, 4e6), np.array([7.0, 8, 9, 11, 12])


@pytest.fixture
def sounding(save):
    return lambda text, **options: lastlook.read_soundings(save(text), **options)


@pytest.fixture
def points(save):
    def read(headings, *columns):
        text = typed(f"Easting;Northing;{headings}", EAST, NORTH, *columns, separator=";")
        return lastlook.read_positions(save(text)).parts[0].table

    return read


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Height (above ground)", 1),
        ("Height above ground", 1),
        ("Height (measured)", 1),
        ("Height (total station)", 1),
        ("Cota (sobre el terreno)", 1),
        ("Höhe (über Gelände)", 1),
        ("Altezza ellissoidica", 1),
        ("Height (with 6 ft pole)", 1),
        ("Height (ft above ground)", FOOT),
        ("Height (above ground, ft)", FOOT),
        ("Height (above ground in feet)", FOOT),
        ("Height (above ground ft)", FOOT),
        ("Height (above ground) [cm]", 0.01),
    ],
)
def test_a_remark_in_a_heading_is_no_unit(points, heading, factor):
    np.testing.assert_allclose(points(heading, HEIGHT)["height"], HEIGHT * factor)


@pytest.mark.parametrize(
    "words",
    [
        "furlong",
        "nautical miles",
        "furlongs above ground",
        "above ground, furlongs",
        "above ground in furlongs",
        "tenths of a foot",
        "below ground",
        "to be multiplied by 10",
    ],
)
def test_an_unknown_unit_among_remarks_is_an_error(points, words):
    with pytest.raises(ColumnsError, match=f"unit '{words}' of Height"):
        points(f"Height ({words})", HEIGHT)


def test_a_distance_from_elsewhere_is_no_chainage(points):
    assert points("Distance (from base)", HEIGHT)["chainage"].isna().all()


def test_remarks_are_read_in_soundings_and_lines(sounding, save):
    heading = "AB/2 (from centre),MN/2 (m),Rho (calculated),Rho (measured)"
    (only,) = sounding(typed(heading, AB, MN, 1.1 * RHO, RHO))
    assert_is_clean(only)
    line = lastlook.read(save("A,B,M,N,R (mean of 3 stacks)\n1,4,2,3,1.5\n2,5,3,4,2.5\n"))
    assert line.readings["resistance"].tolist() == [1.5, 2.5]
    with pytest.raises(ColumnsError, match="unit 'from centre' of AB"):
        sounding(typed("AB (from centre),MN (m),Rho", AB, 2 * MN, RHO))


@pytest.mark.parametrize("title", ["Station 7, 12 May 2024", "Site 7, by the well", "VES 3, dry"])
def test_a_title_with_a_known_word_is_no_row_of_the_heading(sounding, title):
    (only,) = sounding(typed(f"{title}\nAB/2,MN,R", AB, 2 * MN, R))
    assert_is_clean(only)
    assert only.column_account.startswith("AB/2 as AB/2 in m (assumed); MN as MN")


def test_a_column_of_sites_parts_the_soundings(sounding):
    columns = [8] * 12 + [9] * 12, np.tile(AB, 2), np.tile(MN, 2), [*RHO, *(2 * RHO)]
    first, second = sounding(typed("Site_ID,AB/2,MN/2,Rho", *columns))
    assert_is_clean(first)
    assert_is_clean(second, scale=2)


def test_an_unchecked_ab_that_looks_like_its_half_gets_a_warning(sounding):
    text = typed("AB,MN,R", AB, MN, R)
    assert "but looks like AB/2" in sounding(text)[0].warnings[0]
    assert not sounding(text, columns="ab,mn,r")[0].warnings
    assert not sounding(typed("AB,MN,R,Rho", AB, MN, R, RHO / 2))[0].warnings
    assert not sounding(typed("AB,MN,R", 2 * AB, 2 * MN, R))[0].warnings


def in_plan(heading, degrees, aside=0.0):
    along = np.column_stack([-AB, AB, -MN, MN]) + 0j
    along[2, 2:] += 1j * aside
    plan = 481000 + 4400000j + along * np.exp(1j * np.radians(degrees))
    columns = [[f"{v:.4f}" for v in part] for each in plan.T for part in (each.real, each.imag)]
    names = ",".join(heading.format(role) for role in "ABMN")
    return typed(f"{names},R (ohm)", *columns, R)


@pytest.mark.parametrize("degrees", [35, 90, 200])
@pytest.mark.parametrize("heading", ["x{0},y{0}", "{0}_east,{0}_north"])
def test_a_sounding_in_plan_is_measured_along_its_array(sounding, heading, degrees):
    (only,) = sounding(in_plan(heading, degrees))
    assert_is_clean(only)


def test_electrodes_far_off_the_array_are_refused(sounding):
    with pytest.raises(lastlook.InputError, match=r"line 4: .* too far off the straight line"):
        sounding(in_plan("x{0},y{0}", 35, aside=1.5))


def test_a_bare_wenner_line_is_no_sounding(sounding, save):
    rows = [(i, i + 3 * a, i + a, i + 2 * a, 9.5 / a) for a in (1, 2) for i in range(1, 12)]
    text = typed("", *zip(*rows, strict=True))
    with pytest.raises(UnknownFormatError, match="5 columns, and no heading says what they hold"):
        sounding(text)
    line = lastlook.read(save(text), columns="a,b,m,n,r")
    assert line.readings["resistance"].tolist() == [row[4] for row in rows]


def test_an_unknown_table_is_refused_with_its_unknown_headings(sounding):
    with pytest.raises(UnknownFormatError, match=r"headings are not known: 'c', 'm1', 'm2'\. Name"):
        sounding(typed("MN/2,c,m1,m2", MN, AB, R, R))


def test_a_code_above_a_sounding_is_no_count_of_electrodes(sounding):
    (only,) = sounding(typed("Behind the school\n2", AB, RHO, separator="  "), columns="a,rho")
    np.testing.assert_allclose(only.readings[["xn", "apparent_resistivity"]].T, [AB / 2, RHO])


def test_a_decay_may_have_units_without_slashes(sounding):
    time = np.geomspace(1e-5, 1e-3, 10)
    decay = 1e-17 * time**-2.5
    (only,) = sounding(typed("time_s,dbdt_VAm2,uncertainty_VAm2", time, decay, decay / 20), loop=40)
    np.testing.assert_allclose(only.readings["voltage"], decay, rtol=1e-5)
    assert "uncertainty_VAm2 as error in V/(A m2)" in only.column_account
    with pytest.raises(ColumnsError, match="V/m2 needs a column with the current"):
        sounding(typed("time_s,dbdt_Vm2", time, decay), loop=40)
