"""Sounding files as they are written, saved again and damaged; and the commands on them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lastlook
from lastlook.formats.registry import contents_of
from lastlook.report.json_output import to_json
from lastlook.workflows.soundings import check_sounding
from tests.decays import TIME, decay, half_space, usf, usf_block

GATES = [
    4.06,
    5.07,
    6.07,
    7.08,
    8.52,
    10.53,
    12.55,
    14.56,
    17.44,
    21.46,
    25.49,
    29.5,
    35.28,
    43.3,
    51.4,
    59.41,
]
TEMFAST = (
    "TEM-FAST 48 HPC/S2  Date:\tMon Jan 05 10:00:00 2026\nPlace:\tFIELD\n#Set\t P1\n"
    "Time-Range\t 1\tStacks\t  4\t deff= 3 us \t I=1.0 A\t FILTR=50 Hz\t AMPLIFER=OFF\n"
    "T-LOOP (m)\t 12.500\t R-LOOP (m)\t 12.500\tTURN=\t    1\nComments:\t wet\n"
    "Location:x=\t  +500100.500\t y=\t +4200000.000\t z=\t   +12.00\n"
    "Channel\tTime\tE/I[V/A]\tErr[V/A]\tRes[Ohm-m]\n"
) + "".join(
    f"{i:2}\t{t:6.2f}\t{156.25 * half_space(1e-6 * t, 50, 7.05):.3e}\t1.000e-006\t    50.00\n"
    for i, t in enumerate(GATES, 1)
)
ZONGE = (
    "\\ TEMAVG 7.77\n$ TEM: Array=In Loop (Central Loop)\n$ TEM: TXramp= 2.0 us\n"
    "$ TEM: TXdx= 40.0 m\n"
    "$ TEM: TXdy= 40.0 m\n$ TEM: TXarea=1600 m^2\n$ TEM: RXarea= 100 m^2\n"
    "skp Tx Station Freq Cmp Amps Win Time Magnitude RampAppRes Depth %Mag\n"
) + "".join(
    f" 2 1. {station}. 16 Hz 4.00 {i} {1e3 * (t - 2e-6):.5f} {1e8 * v:.4e} 30 10 0.0\n"
    for station in (0, 50)
    for i, (t, v) in enumerate(zip(TIME, decay(), strict=True), 1)
)
AARHUS = (
    "DataTypeString=DTTEM;XUTM=500.5;YUTM=900.5;Elevation=NAN;StationNumber=1;TemSegNo=1\n72 3\n"
    "0 0 0 0 0 0\n4 1600\n-20 -20\n20 -20\n20 20\n-20 20\n3 3 3\n3 1\n"
    "2 -0.1 -0.099 0 1 0 2e-6 1 0\n0\n%1.0e-05 999 0.05 1 1\n"
) + "".join(f"{t:.5e} {v:.5e} 0.03 1 1\n" for t, v in zip(TIME, decay(), strict=True))
CURVE = "AB/2 (m),MN/2 (m),rho_a\n2,0.5,101.5\n4,0.5,95.5\n8,0.5,71.25\n"
CURVE += "16,2,37.5\n32,2,22.5\n64,2,20.5\n"
USF = usf(usf_block(decay(), LOCATION="23.5, 40.5, 100", EPSG=4326))
SAMPLES = {"temfast": TEMFAST, "zonge": ZONGE, "aarhus": AARHUS, "usf": USF, "curve": CURVE}


@pytest.fixture
def read(save):
    return lambda text, **options: lastlook.read_soundings(save(text), **options)


def values(sounding):
    computed = sounding.readings.filter(
        ["time", "voltage", "xa", "xb", "xm", "xn", "apparent_resistivity"]
    )
    return computed.to_numpy(float).ravel()


@pytest.mark.parametrize(
    ("name", "ohm_m"), [("temfast", 50), ("zonge", 30), ("aarhus", 30), ("usf", 30)]
)
def test_each_format_gives_back_its_half_space(read, name, ohm_m):
    result = lastlook.check(read(SAMPLES[name])[0], layers=1)[0]
    assert result.model.resistivity[0] == pytest.approx(ohm_m, rel=0.04)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: "\n" + text.replace("\n", "\n\n"),
        lambda text: text.rstrip(),
    ],
)
def test_a_file_as_people_save_it(read, name, resave):
    clean, computed = read(SAMPLES[name]), read(resave(SAMPLES[name]))
    assert values(computed[-1]) == pytest.approx(values(clean[-1]), nan_ok=True, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        CURVE.replace(",", ";").replace(".", ","),
        "Site 4\n\n" + CURVE.replace(",", "\t"),
        CURVE.partition("\n")[2].replace(",", " "),
        CURVE.replace("AB/2 (m),MN/2 (m)", "MN/2,AB/2"),
        CURVE.replace("4,0.5", "4,").replace("32,2", "32,"),
    ],
)
def test_a_table_as_people_type_it(read, text):
    assert values(read(text)[0]) == pytest.approx(values(read(CURVE)[0]))


def test_a_zonge_file_without_its_component_is_of_the_vertical_field(read):
    read_back = read(ZONGE.replace(" Cmp ", " ").replace(" 16 Hz ", " 16 "))
    assert values(read_back[0]) == pytest.approx(values(read(ZONGE)[0]), abs=0)


def test_a_spreadsheet_error_spoils_one_cell(read):
    (read_back,) = read(CURVE.replace("95.5", "#DIV/0!"))
    assert (len(read_back.readings), "line 3" in read_back.warnings[0]) == (6, True)


def test_decimal_commas_in_an_instruments_file(read):
    read_back = read(TEMFAST.replace(".", ","))[0]
    assert values(read_back) == pytest.approx(values(read(TEMFAST)[0]), abs=0)
    assert (read_back.place.x, read_back.systems[0].layout.side, read_back.notes) == (
        500100.5,
        12.5,
        ("wet",),
    )


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("ending", ["usf", "csv"])
def test_a_round_trip(read, tmp_path, name, ending):
    before, path = read(SAMPLES[name]), tmp_path / f"out.{ending}"
    if (name, ending) == ("curve", "usf"):
        with pytest.raises(lastlook.InputError, match="go to csv"):
            lastlook.write_soundings(before, path)
        return
    lastlook.write_soundings(before, path)
    after = lastlook.read_soundings(path)
    assert [each.name for each in after] == [each.name for each in before]
    one, other = (lastlook.check(each[-1], layers=2)[0].readings for each in (before, after))
    assert other["status"].tolist() == one["status"].tolist()
    for column in ("observed", "predicted"):
        assert other[column].tolist() == pytest.approx(
            one[column].tolist(), rel=1e-3, nan_ok=True, abs=0
        )
    assert (after[0].place and after[0].place.x) == (before[0].place and before[0].place.x)


def test_usf_units_and_repeated_sweeps(read):
    in_volts = usf_block(decay() * 35, VOLTAGE_UNITS="V/AMP", COIL_SIZE=35)
    in_teslas = usf_block(decay() * 8, VOLTAGE_UNITS="V/M2", CURRENT=8)
    for read_back in read(usf(in_volts, in_teslas)):
        assert read_back.column("voltage") == pytest.approx(decay(), rel=1e-5, abs=0)
    sweeps = [decay(seed=seed) for seed in range(9)]
    sweeps[3][7] *= 50
    bare = dict.fromkeys(["ARRAY", "SOUNDING_NAME", "LOOP_SIZE", "VOLTAGE_UNITS"])
    later = [usf_block(read_back, **bare, CHANNEL=1) for read_back in sweeps[1:]]
    later += [
        usf_block(0 * TIME, **bare, CHANNEL=1, SWEEP_IS_NOISE=1),
        usf_block(decay(), **bare, CHANNEL=2),
    ]
    (read_back,) = read(usf("".join([usf_block(sweeps[0], CHANNEL=1), *later])))
    first = read_back.readings[read_back.readings["moment"] == 0]
    assert (len(read_back.systems), len(first)) == (2, 24)
    assert first["voltage"].tolist() == pytest.approx(decay(), rel=0.035, abs=0)
    assert (first["stated_error"] / first["voltage"]).median() == pytest.approx(0.0033, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "words", "cure"),
    [
        ({"LOOP_SIZE": None}, "loop's size is not stated", ["--loop", 40]),
        ({"RAMP_TIME": 2}, "ramp of 2e+03 ms is not plausible", ["--ramp", 2]),
        ({"VOLTAGE_UNITS": "furlongs"}, "unknown voltage units 'FURLONGS'", None),
    ],
)
def test_a_bad_header_is_named_and_stops_no_other_sounding(command, save, keys, words, cure):
    alone = command("check", path := save(usf(usf_block(decay(), **keys))))
    assert (alone.status, words in " ".join(alone.err.split())) == (2, True)
    if cure:
        cured = command("check", path, *cure, "--json").json["results"][0]
        assert cured["model"]["resistivity"] == pytest.approx([30], rel=0.01)
    both = save(usf(usf_block(decay(), **keys), usf_block(decay(), "B")))
    bad, good = command("check", both, "--json").json["results"]
    assert (bad["verdict"], bad["model"], good["verdict"]) == ("unusable", None, "ok")
    assert words.lower() in bad["advice"][0].lower()
    assert command("check", both, "--report", "r.html").status == 0


def test_a_ramp_a_thousand_times_too_short_is_named(read):
    assert (
        "0.002 us is not plausible"
        in read(usf(usf_block(decay(), RAMP_TIME="2E-9")))[0].warnings[0]
    )


def test_the_binary_temfast_file_is_named(command, save):
    assert "TEM-FAST's binary" in command("check", save(b"$" * 8 + bytes(99), "a.tem")).err


def test_a_damaged_row_is_kept_as_a_bad_gate(read):
    (read_back,) = read(TEMFAST.replace("21.46", "2l.46"))
    assert lastlook.check(read_back)[0].readings["reasons"].iat[9] == ("unreadable",)
    assert "line 18" in read_back.warnings[0]


@pytest.mark.slow
@given(st.sampled_from(sorted(SAMPLES)), st.data())
def test_mangled_files_give_a_result_or_our_error(name, data):
    words = SAMPLES[name].replace("\t", " \t").replace("\n", " \n").split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        odd = data.draw(st.sampled_from(["", "0", "-1", "1e300", "nan", "x", "\n", "1e-300"]))
        words[data.draw(st.integers(0, len(words) - 1))] = odd
    try:
        found = contents_of(" ".join(words).encode(), Path("mangled"))
    except lastlook.InputError as error:
        assert error.cause  # noqa: PT017
    else:
        assert json.loads(to_json([check_sounding(found[0])]))["results"][0]["verdict"]


@pytest.mark.slow
def test_check_shows_and_writes_everything(command, save, tmp_path):
    name = "=[red]<b>A</b>"
    path = save(
        usf(*(usf_block(decay(each), f"{name}{each}", STATION=each) for each in (10, 20, 40)))
    )
    run = command("check", path, "--report", "r.html", "--models", "m.csv", "--strict")
    assert (run.status, f"{name}20" in run.out, "3 of 3 soundings are ok" in run.out) == (
        0,
        True,
        True,
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("<b>A" in page, page.count("<img"), "Along the line" in page) == (False, 7, True)
    models = pd.read_csv(tmp_path / "m.csv")
    assert models["resistivity"].tolist() == pytest.approx([10, 20, 40], rel=0.02)
    assert models["sounding"][0] == f"'{name}10"
    assert "Thickness, m" in command("check", path, "--line", f"{name}20").out
    fixed = command("check", path, "--layers", 2, "--fix", "rho1=25,h1=3,5", "--json").json[
        "results"
    ][0]
    assert (fixed["method"], fixed["model"]["thickness"], fixed["model"]["resistivity"][0]) == (
        "tdem",
        [3.5],
        25,
    )
    assert fixed["readings"][0].keys() >= {"row", "observed", "predicted", "status", "reasons"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--layers 0", "the layers must number 1 to 12, not 0"),
        ("--layers 99", "the layers must number 1 to 12, not 99"),
        ("--scheme x", "unknown scheme 'x'"),
        ("--fix h0=1", "'h0' cannot be fixed"),
        ("--fix h3=1 --layers 2", "at least 4 layers"),
        ("--depth -1", "the depth must lie between 0 and 10000 m, not -1"),
        ("--loop 0", "the loop's side must lie between 0.1 and 5000 m, not 0"),
    ],
)
def test_bad_options_are_refused(command, save, options, cause):
    run = command("check", save(USF), *options.split())
    assert run.status == 2
    assert cause in " ".join(run.err.split())
    assert "fault in lastlook" not in run.err


def test_soundings_go_on_a_map(command, save, tmp_path):
    assert command("convert", save(TEMFAST), "a.geojson").status == 2
    command("convert", save(TEMFAST), "a.geojson", "--crs", "EPSG:32634")
    points = save("name,longitude,latitude\nP1,22.5,40.5\nP2,22.6,40.5\n", "points.csv")
    command("convert", save(TEMFAST), "b.geojson", "--gps", points)
    computed, named = (
        json.loads((tmp_path / f"{x}.geojson").read_text("utf-8"))["features"][0] for x in "ab"
    )
    assert computed["geometry"]["coordinates"][:2] == pytest.approx([21.001, 37.947], abs=1e-3)
    assert (named["geometry"]["coordinates"][:2], named["properties"]["verdict"]) == (
        [22.5, 40.5],
        "ok",
    )
    assert named["properties"]["headline"] == "This sounding is ok."


def test_watch_checks_each_new_sounding_once(save):
    updates = lastlook.watch(path := save(TEMFAST), idle=1.5)
    assert next(updates).name == "P1"
    path.write_text(TEMFAST + TEMFAST.replace("P1", "P2"))
    assert [each.name for each in updates] == ["P2", "P1", "P2"]


def test_a_print_out_goes_into_a_job_once(simulate, save, job):
    for _ in range(2):
        port = simulate("zonge-gdp32", replay=save(ZONGE)).port
        result = lastlook.download(job, device="zonge-gdp32", port=port, quiet=0.5)
    assert [(each.name, each.along) for each in lastlook.read_soundings(job)] == [
        ("station 0", 0),
        ("station 50", 50),
    ]
    assert values(result[1]) == pytest.approx(
        values(lastlook.read_soundings(save(ZONGE))[1]), abs=0
    )


def test_our_apparent_resistivity_is_temfasts(data):
    for sounding in lastlook.read_soundings(data / "tdem/temfast_sodalakes_day.tem"):
        listed, computed = (
            sounding.column("listed"),
            sounding.apparent_resistivity(sounding.column("voltage")),
        )
        known = (sounding.column("voltage") != 0) & (np.abs(listed) < 99_999)
        # The file rounds its times, voltages and resistivities.
        assert computed[known] == pytest.approx(listed[known], rel=0.003, abs=0.006)


def test_the_real_tables(data):
    (myanmar,) = lastlook.check(data / "ves/myanmar-schlumberger-1.csv")
    assert myanmar.readings["observed"].iat[12] == pytest.approx(520.2, abs=0.1)
    assert "arithmetic" in myanmar.readings["reasons"].iat[12]
    assert [each.name for each in lastlook.read_soundings(data / "ves/boundiali.csv")] == [
        "SE1",
        "SE2",
        "SE3",
        "SE4",
    ]
