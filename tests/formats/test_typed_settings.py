"""Starting models and times, as spreadsheets save them and as people type them."""

import pytest

from lastlook.errors import InputError
from lastlook.ert.timelapse.times import given_times
from lastlook.formats.soundings.layers import read_layers
from lastlook.formats.tables.headings import Quantity

TABLE = "thickness,resistivity\n{}\n30,1070\n,11\n"


@pytest.mark.parametrize("row", ["# a remark", "m,Ohm m", "-,-"])
def test_a_remark_or_a_row_of_units_is_no_layer(save, row):
    earth = read_layers(save(TABLE.format(row), "layers.csv"))
    assert (earth.resistivity, earth.thickness) == ((1070, 11), (30,))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("#DIV/0!,120", "layer 1 has no thickness"),
        ("####,120", "layer 1 has no thickness"),
        ("ft,ohm-m", "gives a layer no value"),
    ],
)
def test_a_spoiled_layer_or_another_unit_is_refused(save, row, cause):
    with pytest.raises(InputError, match=cause):
        read_layers(save(TABLE.format(row), "layers.csv"))


def test_dates_without_dashes_are_dates():
    assert given_times("20240531,20240601,20240608") == (0, 1, 8)


@pytest.mark.parametrize(
    ("spelling", "heading"),
    [("rhoa?", "rho"), ("ab|mn", "mn"), ("a(b|c)|x", "x"), ("r{0,1}es", "es"), ("xy*z", "xz")],
)
def test_a_heading_need_not_start_with_the_first_letters_of_its_pattern(spelling, heading):
    quantity = Quantity("name", "label", f"other {spelling}")
    assert quantity.is_spelled(heading)
    assert not quantity.is_spelled(heading + "q")
