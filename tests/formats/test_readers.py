import re

import numpy as np
import pytest

import lastlook
from tests import samples

each_format = pytest.mark.parametrize("name", samples.FORMATS)


def assert_is_the_sample(survey):
    np.testing.assert_array_equal(survey.quadrupoles, samples.QUADRUPOLES)
    np.testing.assert_allclose(survey.electrodes["x"], samples.X)
    np.testing.assert_allclose(survey.resistance, samples.RESISTANCE, rtol=1e-5)
    assert survey.warnings == ()


@each_format
def test_each_format_is_recognised_by_content_and_read(parse, name):
    survey = parse(samples.FORMATS[name]())
    assert survey.format == name
    assert_is_the_sample(survey)


def european(text):
    """As a spreadsheet in a decimal-comma country saves it."""
    separator = "," if text.count(",") > 50 else "\t" if "\t" in text else " "
    return re.sub(r"(?<=\d)\.(?=\d+\b|\d+E)", ",", text.replace(separator, ";"))


RESAVES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "windows-1253 title": lambda text: (
        "\u0393\u03c1\u03b1\u03bc\u03bc\u03ae\n".encode("cp1253") + text.encode()
    ),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: text.replace("\n", "\n\n"),
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n"),
    "no last newline": lambda text: text.rstrip("\n"),
    "dos end mark": lambda text: text + "\x1a",
    "zeros after a power cut": lambda text: text + "\0" * 512,
    "upper case": str.upper,
    "lower case": str.lower,
    "typographic minus": lambda text: re.sub(r"(?<=[\s,])-(?=\d)", "\u2212", text),
    "semicolons and decimal commas": european,
    "full-width digits": lambda text: text.replace("2", "\uff12"),
    "pasted from a chat": lambda text: f"```text\n{text}```\n",
}


@each_format
@pytest.mark.parametrize("resave", RESAVES)
def test_a_resaved_file_gives_the_same_survey(parse, name, resave):
    assert_is_the_sample(parse(RESAVES[resave](samples.FORMATS[name]())))


@pytest.mark.parametrize("minus", [r"(\1)", r"\1-"])
def test_negatives_as_accountants_write_them(parse, minus):
    assert_is_the_sample(parse(re.sub(r"(?<=,)-([\d.]+)", minus, samples.syscal())))


def test_a_row_of_units_and_a_row_of_totals_are_no_readings(parse):
    head, *rows = samples.syscal().splitlines()
    units, total = ",,m,m,m,m,ohm.m,%,,mV,mV,mA,V,,", ",Total,44,68,130,154,900,4,39,-7,-3,24,48,,"
    survey = parse("\n".join([head, units, *rows, total, ""]))
    assert len(survey.electrodes) == len(samples.X)
    np.testing.assert_allclose(survey.resistance, samples.RESISTANCE, rtol=1e-5)
    assert [warning[:18] for warning in survey.warnings] == [
        "line.txt, line 2: ",
        "line.txt, line 15:",
    ]


def test_quoted_cells_with_decimal_commas_and_grouped_digits(parse):
    rows = european(samples.syscal().replace(",200.00,", ",1200.00,")).replace(
        "1200,00", "1.200,00"
    )
    text = "\n".join(",".join(f'"{cell}"' for cell in row.split(";")) for row in rows.splitlines())
    np.testing.assert_allclose(parse(text).resistance, samples.RESISTANCE / 6, rtol=1e-5)


@pytest.mark.parametrize("name", ["syscal-csv", "abem-ls-txt", "agi-stg"])
def test_instrument_columns_arrive_in_si_units(parse, name):
    first = parse(samples.FORMATS[name]()).readings.iloc[0]
    assert first["current"] == pytest.approx(0.2)
    assert first["voltage"] == pytest.approx(0.2 * samples.RESISTANCE[0], rel=1e-5)
    assert first["stacking_error"] == pytest.approx(0.004)
    assert first.get("contact_resistance", 2000) == pytest.approx(2000)


def test_syscal_with_blanks_between_values_and_inside_the_array_name(parse):
    text = samples.syscal().replace("Dipole Dipole", "Mixed / non conventional").replace(",", " ")
    survey = parse(text.replace("11:53:41", "1:53:41 PM"))
    assert_is_the_sample(survey)
    assert survey.readings["time"][0] == "28/09/2017 1:53:41 PM"


@pytest.mark.parametrize(("far", "b"), [("9999999.00", 0), ("1E38", 0), ("999.00", 5)])
def test_a_remote_is_told_from_a_real_electrode_at_999(parse, far, b):
    rows = "".join(f"{x},{far},{x + 1},{x + 2},5,10\n" for x in (995, 996))
    survey = parse("xA (m),xB (m),xM (m),xN (m),VMN (mV),IAB (mA)\n" + rows)
    assert survey.quadrupoles[0].tolist() == [1, b, 2, 3]


@pytest.mark.parametrize(("factor", "words"), [(-1, "wrong sign"), (4, "4 times .*--spacing")])
def test_a_wrong_apparent_resistivity_is_recomputed_with_a_warning(parse, factor, words):
    text = samples.syscal()
    for row in samples.ROWS:
        text = text.replace(f",{row[5]:.2f},0.4", f",{factor * row[5]:.2f},0.4")
    survey = parse(text)
    assert re.search(words, survey.warnings[0])
    np.testing.assert_allclose(
        survey.apparent_resistivity, samples.K * samples.RESISTANCE, rtol=1e-5
    )


def test_terrameter_chargeability_is_the_width_weighted_mean_of_its_windows(parse):
    survey = parse(samples.terrameter())
    assert survey.readings["ip"][0] == pytest.approx((8 * 0.02 + 4 * 0.06) / 0.08)
    assert survey.polarisation.timing == (0.01, 0.08)


def test_supersting_feet_and_ip(parse):
    survey = parse(
        samples.supersting("feet", ",IP:,100,2000,0.006,0.005,0.004,0.003,0.002,0.001,0.021,Cmd=1")
    )
    np.testing.assert_allclose(survey.electrodes["x"], samples.X * 0.3048)
    assert survey.readings.loc[0, ["ip", "ip_1", "ip_6"]].tolist() == pytest.approx([21, 6, 1])
    assert survey.warnings == ()


UNIFIED = "4\n# {axes}\n0 1\n1 2\n2 2\n3 1\n1\n{names}\n{row}\n"


@pytest.mark.parametrize(
    ("names", "row", "error"),
    [
        ("# C1 C2 P1 P2 Z", "1 4 2 3 5", np.nan),
        ("#a b m n U/mV I/mA err/%", "1 4 2 3 500 100 2", 0.02),
        ("# m n a b rho err/Ohm", "2 3 1 4 5 0.2 # a note", 0.04),
        ("# a b m n rhoa k r u i", "1 4 2 3 40 8 0 0 0", np.nan),
    ],
)
def test_unified_column_names_and_units(parse, names, row, error):
    survey = parse(UNIFIED.format(axes="x z", names=names, row=row))
    assert survey.quadrupoles.tolist() == [[1, 4, 2, 3]]
    assert lastlook.check(survey)[0].counts()["good"] == 1
    assert [survey.resistance[0], survey.column("stated_error")[0]] == pytest.approx(
        [5, error], nan_ok=True
    )


@pytest.mark.parametrize(("axes", "z"), [("x z", 2), ("x y", 2), ("x d", -2), ("", 2)])
def test_the_second_of_two_unified_coordinates_is_vertical(parse, axes, z):
    survey = parse(UNIFIED.format(axes=axes, names="", row="1 4 2 3 50 0.03"))
    assert survey.electrodes.loc[2].tolist() == [1, 0, z]
    assert survey.apparent_resistivity[0] == pytest.approx(50)


@pytest.mark.parametrize("remote", ["0", "-1", "-", "9999999", "1E38"])
def test_every_way_to_write_a_unified_remote(parse, remote):
    survey = parse(UNIFIED.format(axes="x z", names="# a b m n r", row=f"1 {remote} 2 3 5"))
    assert survey.quadrupoles.tolist() == [[1, 0, 2, 3]]


def test_unified_heights_come_from_its_topography_list(parse):
    survey = parse(samples.unified() + "2\n# x z\n0 100\n14 107\n")
    np.testing.assert_allclose(survey.electrodes["z"], 100 + samples.X / 2)


def test_the_electrode_that_a_real_terrameter_skipped_keeps_its_number(data):
    survey = lastlook.read(data / "ert/abem-ls-txt/line1-dd.txt")
    assert survey.used.tolist() == [1, *range(3, 65)]
    assert survey.electrodes.loc[64, "x"] == 126
