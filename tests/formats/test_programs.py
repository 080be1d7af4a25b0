"""RES3DINV, URF, UBC, Campus Tigre and the older Electra export."""

from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.formats.file_kinds import Kind, kind_at
from tests import makers, programs, samples
from tests.formats.test_readers import RESAVES

CASES = Path(__file__).parent / "cases"
HEIGHTS = 100 + programs.NODES @ [0.75, 0.0]


def assert_is_the_sample(survey):
    order = np.lexsort(survey.quadrupoles.T[::-1])
    expected = np.lexsort(samples.QUADRUPOLES.T[::-1])
    np.testing.assert_array_equal(survey.quadrupoles[order], samples.QUADRUPOLES[expected])
    np.testing.assert_allclose(survey.electrodes["x"], samples.X, atol=1e-4)
    np.testing.assert_allclose(survey.resistance[order], samples.RESISTANCE[expected], 1e-5)


@pytest.mark.parametrize("name", programs.FORMATS)
@pytest.mark.parametrize("resave", RESAVES)
def test_each_gives_the_sample_however_it_was_saved(parse, name, resave):
    survey = parse(RESAVES[resave](programs.FORMATS[name]()))
    assert survey.format == name.split()[0]
    assert_is_the_sample(survey)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("old-electra.ele", "electra"),
        ("line.urf", "urf"),
        ("line-ubc.dat", "ubc"),
        ("imager.res", "campus-tigre"),
    ],
)
def test_one_wenner_line_in_four_formats(name, kind):
    survey = lastlook.read(CASES / name)
    assert (survey.format, len(survey.electrodes), survey.warnings) == (kind, 10, ())
    expected = [74.71] * 7 + [59.72] * 4 + [47.43]
    np.testing.assert_allclose(survey.apparent_resistivity, expected, 1e-3)


@pytest.mark.parametrize(
    ("name", "electrodes", "readings", "first"),
    [
        ("electra-older.ele", 24, 168, 42.22),
        ("res3dinv-gallery.dat", 126, 753, 181.16),
        ("urf-line.urf", 65, 11250, None),
        ("ubc-dipole.dat", 60, 1433, 2.17777 * 24 * np.pi),
    ],
)
def test_real_files(data, name, electrodes, readings, first):
    survey = lastlook.read(data.parent / "cases" / "real" / name)
    assert (len(survey.electrodes), len(survey.readings)) == (electrodes, readings)
    assert np.mean(survey.apparent_resistivity > 0) > 0.95
    assert first is None or survey.apparent_resistivity[0] == pytest.approx(first, 1e-3)


def test_urf_in_feet(parse):
    assert_is_the_sample(parse(programs.urf("feet", 1 / 0.3048)))


@pytest.mark.parametrize(
    ("after_x", "keyword", "place"),
    [(" 7.0", "COMMON_CURRENT\n", [0, 7]), (" 7.0", "", [7, 0]), (" 7.0 9.0", "", [7, 9])],
)
def test_ubc_with_further_coordinates(parse, after_x, keyword, place):
    survey = parse(programs.ubc_blocks(after_x, keyword))
    assert_is_the_sample(survey)
    assert survey.positions[1, 1:].tolist() == place


def test_a_ubc_pair_at_one_place_is_a_pole(parse):
    rows = "".join(f"{x} {x} {x + 2} {x + 4} {20 / np.pi / 2} 0.1\n" for x in (0, 2, 4))
    survey = parse("! pole-dipole\n" + rows)
    assert not survey.quadrupoles[:, 1].any()
    np.testing.assert_allclose(survey.apparent_resistivity, 80)
    np.testing.assert_allclose(survey.column("stated_error"), 0.1 * np.pi / 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (programs.ubc().replace("\n", "\nIPTYPE=1\n", 1), "IP values only"),
        (programs.ubc_blocks().rstrip().rpartition("\n")[0], "cut off"),
        (programs.tigre().rstrip().rpartition("\n")[0], "12 readings are announced"),
        (programs.res3dinv().replace("\n2\n66", "\n12\n66"), "array code 12"),
        (programs.res3dinv("Topography\n1\n1 2 3\n"), "12 heights"),
        (
            programs.res3dinv().replace("\n2\n66", "\n11\n0\nType\n0\nPoint electrodes\n66"),
            "option 'point electrodes'",
        ),
    ],
)
def test_refusals_name_their_cause(parse, text, cause):
    with pytest.raises(lastlook.InputError, match=cause):
        parse(text)


def test_a_res3dinv_grid_is_no_res2dinv_line():
    survey = lastlook.read(CASES / "grid-res3dinv.dat")
    assert (survey.format, survey.layout.kind, survey.warnings) == ("res3dinv", "grid", ())
    assert (len(survey.electrodes), len(survey.readings)) == (12, 66)
    assert survey.resistance[0] == pytest.approx(61.19 / (4 * np.pi))


def test_a_res2dinv_line_with_a_number_as_title_is_no_grid(parse):
    assert parse("7\n2\n1\n3\n1\n0\n3 2 50\n5 2 50\n7 2 50\n0\n0\n").format == "res2dinv"


@pytest.mark.parametrize(("flag", "rise", "step"), [(1, 0.75, 2.0), (2, 0.6, 1.6)])
def test_res3dinv_heights_at_horizontal_or_taped_distances(parse, flag, rise, step):
    heights = 100 + rise * programs.NODES[:, 0]
    survey = parse(programs.res3dinv(f"Topography\n{flag}\n{' '.join(map(str, heights))}\n0\n"))
    expected = np.column_stack([programs.NODES * [step / 2, 1], heights])
    np.testing.assert_allclose(survey.positions[1:], expected, atol=1e-6)
    assert survey.resistance[0] == pytest.approx(50 / (4 * np.pi))


def test_a_grid_with_heights_ip_and_errors_makes_the_round_trip(parse, tmp_path):
    survey = parse(programs.res3dinv()).with_positions(np.column_stack([programs.NODES, HEIGHTS]))
    survey.readings["ip"], survey.readings["stated_error"] = 4.5, 0.02
    lastlook.write(survey, path := tmp_path / "grid.dat", to="res3dinv")
    back = lastlook.read(path)
    assert (back.format, kind_at(path), back.warnings) == ("res3dinv", Kind.SURVEY, ())
    np.testing.assert_allclose(back.positions, survey.positions, atol=1e-6)
    np.testing.assert_array_equal(back.quadrupoles, survey.quadrupoles)
    for name in ("resistance", "ip", "stated_error"):
        np.testing.assert_allclose(back.column(name), survey.column(name))


def test_convert_writes_a_line_as_res3dinv(command, save):
    command("convert", str(save(samples.res2dinv())), "out.dat", "--to", "res3dinv")
    assert Path("out.dat").read_text("utf-8").splitlines()[1:3] == ["8", "2"]
    assert_is_the_sample(lastlook.read("out.dat"))


def test_res3dinv_refuses_electrodes_off_a_grid(parse, tmp_path):
    points = np.column_stack([programs.NODES @ [[0.82, 0.57], [-0.57, 0.82]], HEIGHTS])
    with pytest.raises(lastlook.InputError, match="in rows along x and y"):
        lastlook.write(
            parse(programs.res3dinv()).with_positions(points), tmp_path / "x", to="res3dinv"
        )


def test_a_skip_in_a_syscals_counter_alone_makes_no_stray():
    (result,) = lastlook.check(CASES / "counter-skips.bin", invert=False)
    assert result.readings["status"].tolist() == ["good"] * 35
    assert result.readings["run"].nunique() == 1


def test_a_skip_to_a_record_of_another_day_makes_a_stray(parse):
    data = bytearray(makers.syscal_bin([[*samples.ROWS, (0, 2, 12, 14, -0.1, 90.0)]]))
    data[-54:-52], data[-8:] = (700).to_bytes(2, "little"), np.float64(42000).tobytes()
    assert parse(bytes(data)).column("stray").tolist() == [0] * 12 + [1]
