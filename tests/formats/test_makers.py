"""The files of further instruments: clean, saved again, and with their own kinds of trouble."""

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.download import import_file
from lastlook.job.store import Job
from tests import earths, makers, samples
from tests.formats.test_readers import RESAVES

SAMPLES = {**makers.FORMATS, "syscal-bin": makers.syscal_bin, "old-ohmpi": makers.old_ohmpi}


@pytest.fixture
def read(save):
    def read(name, content):
        bare = name in (*makers.WITHOUT_POSITIONS, "old-ohmpi")
        return lastlook.read(
            save(content), electrodes=save(makers.ELECTRODES, "e") if bare else None
        )

    return read


def assert_is_the_sample(survey):
    np.testing.assert_array_equal(np.sort(survey.quadrupoles), samples.QUADRUPOLES)
    np.testing.assert_allclose(survey.electrodes["x"], samples.X)
    np.testing.assert_allclose(survey.apparent_resistivity, samples.K * samples.RESISTANCE, 1e-5)
    assert survey.warnings == ()


@pytest.mark.parametrize("name", SAMPLES)
def test_each_is_recognised_and_keeps_what_it_has(read, name):
    survey = read(name, SAMPLES[name]())
    assert survey.format == name.replace("old-ohmpi", "ohmpi-csv")
    assert_is_the_sample(survey)
    lacking = {
        "stacking_error": ("electra", "r2", "e4d"),
        "current": ("abem-lund", "r2", "e4d"),
        "contact_resistance": ("abem-lund", "r2", "e4d", "geotom"),
    }
    for (column, without), value in zip(lacking.items(), (0.004, 0.2, 2000), strict=True):
        np.testing.assert_allclose(
            survey.column(column), np.nan if name in without else value, 1e-5
        )


@pytest.mark.parametrize("name", makers.FORMATS)
@pytest.mark.parametrize("resave", RESAVES)
def test_a_resaved_file_gives_the_same_survey(read, name, resave):
    if name in ("mpt-das1", "geotom") and resave == "semicolons and decimal commas":
        content = SAMPLES[name]().replace(" ", "\t")  # Their own syntax has commas or semicolons.
    else:
        content = RESAVES[resave](SAMPLES[name]())
    assert_is_the_sample(read(name, content))


@pytest.mark.parametrize(
    ("title", "page"),
    [
        ("Γραμμή Αμυνταίου", "cp1253"),
        ("Профиль у реки", "cp1251"),  # noqa: RUF001
        ("Pré à l'été, Größe", "cp1252"),
    ],
)
def test_names_in_a_windows_code_page_stay_readable(save, title, page):
    text = f"AB/2;MN/2;{title};B\n2;0,5;101,5;90\n4;0,5;95,5;80\n8;0,5;71,25;70\n"
    assert title in lastlook.read_soundings(save(text.encode(page)))[0].name


def test_without_positions_the_way_out_is_named(parse, save):
    assert "--spacing" in parse(makers.ohmpi()).warnings[0]
    np.testing.assert_allclose(parse(makers.ohmpi(), spacing=2).electrodes["x"], samples.X)
    with pytest.raises(lastlook.InputError, match=r"line-elec\.csv beside it, or give --elec"):
        parse(makers.r2())
    save(makers.ELECTRODES, "line-elec.csv")
    assert_is_the_sample(parse(makers.r2()))
    save(makers.ELECTRODES.replace("z\n", "z,buried\n").replace("0\n", "0,1\n"), "line-elec.csv")
    assert "8 electrodes are marked as buried" in parse(makers.r2()).warnings[0]
    with pytest.raises(lastlook.InputError, match=r"line 2: electrode 40 is not among the 8"):
        parse(makers.r2().replace("\n1 1 2 3 4", "\n1 1 2 3 40"))


def test_an_electrode_file_is_never_written_over(command, save):
    survey, listed = save(makers.ohmpi()), save(makers.ELECTRODES, "e.csv")
    done = command("convert", survey, listed, "--electrodes", listed)
    assert (done.status, listed.read_text("utf-8")) == (2, makers.ELECTRODES)


@pytest.mark.slow
def test_a_licence_key_reaches_no_output(command, save, tmp_path):
    path = save(makers.lippmann())
    said = [command("check", path, "--json", "--report", "r.html", "--remeasure", "r.ohm")]
    said += [command("convert", path, name) for name in ("o.ohm", "o.dat", "o.csv")]
    assert [each.status for each in said] == [0] * 4
    with Job(tmp_path / "o.job", write=True) as job:
        for _ in range(2):
            import_file(job, lastlook.read(path), path.name, path.read_bytes())
        assert len(job.lines()) == 1
    # A message that quotes a line must not quote that one.
    lines = makers.lippmann().splitlines(keepends=True)
    said += [command("check", save("".join(item), "cut")) for item in (lines[:3], lines[2:])]
    written = [item.read_bytes() for item in tmp_path.glob("[or].*")]
    assert len(written) >= 5
    for text in [*written, *((each.out + each.err).encode() for each in said)]:
        assert makers.KEY[:7].encode() not in text


def test_strays_in_a_syscals_memory_are_set_aside(parse):
    stray = [(0, 2, 4, 6, -50.0, 1900.0)]
    survey = parse(makers.syscal_bin([stray, samples.ROWS], [b"other", b"L1"]))
    (result,) = lastlook.check(survey, invert=False)
    assert "records 1 are strays" in result.warnings[0]
    assert result.readings["status"].tolist() == ["bad"] + ["good"] * 12


def test_a_cut_off_syscal_dump_is_read_only_on_request(parse):
    with pytest.raises(lastlook.InputError, match="record 12 is not whole"):
        parse(makers.syscal_bin()[:-9])
    assert len(parse(makers.syscal_bin()[:-9], partial=True).readings) == 11


def test_addresses_out_of_order_are_put_right_by_their_arrays(parse):
    survey = earths.measure(earths.half_space(50), noise=0)
    address = np.array([0, *range(1, 9), 23, 24, *range(13, 23), *range(9, 13)])
    rows = zip(address[survey.quadrupoles].tolist(), survey.resistance, strict=True)
    text = "".join(f"{a},{b},{m},{n},{10 * r},10\n" for (a, b, m, n), r in rows)
    found = parse(f"a,b,m,n,vmn_[mV],iab_[mA]\n{text}", spacing=2)
    assert "1 to 8, 23 to 24, 13 to 22, 9 to 12" in found.warnings[0]
    np.testing.assert_allclose(found.apparent_resistivity, 50)
