import csv

import numpy as np
import pytest

import lastlook
from lastlook.ert.survey import Polarisation, Survey
from lastlook.formats.atomic_write import write_files
from tests import earths, samples


def rich_survey():
    quadrupoles = np.vstack([earths.array("dipole", 10), earths.array("pole-dipole", 10)])
    random = np.random.default_rng(0)
    columns = {
        name: random.uniform(0.01, 0.05, len(quadrupoles))
        for name in ("ip", "ip_error", "stated_error")
    }
    x = np.arange(10) * 2.0
    resistance = earths.resistances(earths.half_space(70), x, quadrupoles)
    plain = earths.survey_of(
        x + 4126900, quadrupoles, resistance, 221 + np.sin(x / 5).round(3), **columns
    )
    return Survey(
        "line", "unified", plain.electrodes, plain.readings, polarisation=Polarisation.of("mV/V")
    )


@pytest.mark.parametrize("to", ["unified", "res2dinv", "csv"])
def test_a_round_trip_keeps_positions_values_errors_and_ip(tmp_path, to):
    survey = rich_survey()
    assert lastlook.write(survey, tmp_path / "out", to=to) == ()
    back = lastlook.read(tmp_path / "out")
    np.testing.assert_array_equal(back.quadrupoles, survey.quadrupoles)
    np.testing.assert_allclose(back.positions, survey.positions, rtol=0, atol=1e-6)
    for column in ("resistance", "ip", "ip_error", "stated_error"):
        np.testing.assert_allclose(back.column(column), survey.column(column), rtol=1e-9)
    assert (back.format, back.polarisation.unit, back.warnings) == (to, "mV/V", ())


@pytest.mark.parametrize("name", ["out.ohm", "out.csv"])
def test_ip_windows_and_failed_readings_survive(parse, tmp_path, name):
    survey = parse(samples.terrameter().replace(f"\t{samples.RESISTANCE[0]}\t", "\t0\t", 1))
    lastlook.write(survey, tmp_path / name)
    (result,) = lastlook.check(tmp_path / name, invert=False)
    assert result.readings.loc[0, ["ip_1", "ip_2"]].tolist() == [8, 4]
    assert result.readings["status"].tolist() == ["bad"] + ["good"] * 11


def test_res2dinv_turns_a_remote_into_a_place_that_it_can_hold(tmp_path):
    quadrupoles = np.array([(0, 1, 2, 3), (1, 2, 4, 0), (1, 0, 0, 3), (1, 4, 2, 3)])
    survey = earths.measure(earths.half_space(40), quadrupoles, count=4, noise=0)
    lastlook.write(survey, tmp_path / "out.dat")
    np.testing.assert_allclose(lastlook.read(tmp_path / "out.dat").apparent_resistivity, 40)


def test_res2dinv_refuses_a_grid(tmp_path):
    survey = earths.measure(earths.half_space(40), count=12)
    grid = survey.with_positions(np.array([(x, y, 0.0) for y in range(3) for x in range(4)]))
    with pytest.raises(lastlook.InputError, match="no surface line"):
        lastlook.write(grid, tmp_path / "out.dat")
    assert list(tmp_path.iterdir()) == []


def test_r2_gets_its_electrode_file_with_the_remote_flagged(tmp_path):
    survey = rich_survey()
    notes = lastlook.write(survey, tmp_path / "protocol.dat")
    table = np.loadtxt(tmp_path / "protocol.dat", skiprows=1)
    np.testing.assert_array_equal(
        table[:, 1:5], np.where(survey.quadrupoles, survey.quadrupoles, 11)
    )
    np.testing.assert_allclose(table[:, 5:], survey.readings[["resistance", "ip"]])
    listed = np.loadtxt(tmp_path / "protocol-elec.csv", delimiter=",", skiprows=1)
    assert listed[:, 4].tolist() == [0] * 10 + [1]
    assert "protocol-elec.csv" in notes[-1]


def test_text_from_a_file_is_no_formula_in_csv(save, tmp_path):
    path = save(samples.syscal().replace("28/09/2017 11:53:41", "@SUM(A1)"), "=1+1.csv")
    lastlook.write(lastlook.read(path), tmp_path / "out.csv")
    first = next(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert (first["time"], first["file"]) == ("'@SUM(A1)", "'=1+1.csv")
    assert float(first["resistance"]) < 0


def test_an_input_is_never_overwritten_even_through_a_link(save, tmp_path):
    path = save(samples.unified(), "line.ohm")
    (tmp_path / "alias.ohm").hardlink_to(path)
    for target in (path, tmp_path / "alias.ohm"):
        with pytest.raises(lastlook.InputError, match="also an input"):
            lastlook.write(lastlook.read(path), target)
    assert path.read_text("utf-8") == samples.unified()


def test_a_failed_write_leaves_the_old_file_and_no_scraps(save, tmp_path, monkeypatch):
    old = save("old", "out.ohm")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(lastlook.InputError, match="No space left"):
        write_files({old: "new"}, overwrite=True)
    assert (list(tmp_path.iterdir()), old.read_text("utf-8")) == ([old], "old")
