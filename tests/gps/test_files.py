"""Reading positions, writing corrected files, and maps."""

import json
from xml.etree import ElementTree

import gpxpy
import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyproj import Transformer

import lastlook
from lastlook.formats.positions.nmea import Stream, sentence
from tests import earths, lines

LINE = lines.winding(16, slope=0.1)
DEGREES = lines.on_map(LINE)
POINTS = np.array(
    [[412690.79, 4507185.4, 221.0], [412692.5, 4507186.25, 221.5], [412694.0, 4507188.0, 222.0]]
)


@pytest.fixture
def table(save):
    return lambda content: lastlook.read_positions(save(content, "gps.txt")).parts[0].table


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("", "{} {} {}"),
        ("", "{}\t{}\t{}\t"),
        ("", "{label},{},{},{}"),
        ("", 'EL {label},{},{},{},""'),
        ("Site 4, 2024\n", "{};{};{}"),
        ("# X Y Z\n", "{} {} {}"),
        ("Name,Northing,Easting,Elevation,Note\n", "{label},{1},{0},{2},by the road"),
        ("Point ID;East (m);North (m);Height (m)\n", "P{label};{};{};{}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lists_of_points_as_people_save_them(table, heading, form, encoding):
    text = heading + lines.rows(POINTS, form, [1, 2, 3])
    for saved in (text, *[text.replace(".", ",")] * ("," not in form)):
        found = table(saved.replace("\n", "\r\n").encode(encoding))
        assert found[["east", "north", "height"]].to_numpy().tolist() == POINTS.tolist()


def test_an_emlid_export_is_read_by_its_names(table):
    found = table(
        "Name,Easting,Northing,Elevation,Longitude,Latitude,Ellipsoidal height,Easting RMS,"
        "Northing RMS,Averaging start,Solution status,CS name\n"
        "1,,,,23.5,40.25,260.1,0.011,0.014,2024-10-08 09:24:55.3 UTC+02:00,FIX,Global CS\n"
        "2,,,,23.6,40.26,260.2,0.02,0.02,2024-10-08 09:25:55.3 UTC+02:00,FLOAT,Global CS\n"
    )
    assert found[["east", "north", "height", "accuracy"]].to_numpy().tolist() == [
        [23.5, 40.25, 260.1, 0.014],
        [23.6, 40.26, 260.2, 0.15],
    ]


def test_degrees_may_have_minutes_and_seconds(table):
    found = table("lat;lon\n40\u00b030'36\"N;23\u00b015'W\n40.5S;23.25E\n")
    assert found[["east", "north"]].to_numpy().tolist() == [[-23.25, 40.51], [23.25, -40.5]]


def test_a_damaged_row_is_named(save):
    positions = lastlook.read_positions(
        save(lines.rows(POINTS) + "4126#3 45?\n" + lines.rows(POINTS))
    )
    assert len(positions.parts[0].table) == 6
    assert "line 4" in positions.warnings[0]


def gga(second, minutes=30.0, quality=4, talker="GN"):
    place = f"40{minutes:010.7f},N,02312.0000000,E" if quality else ",,,"
    return sentence(f"{talker}GGA,1200{second:02}.00,{place},{quality},12,0.8,220.5,M,40.1,M,,")


def test_damaged_sentences_are_skipped_and_counted(save):
    lost_middle = sentence("GNGGA,120003.00,4030.0000000,N,0231,M,40.1,M,,")
    log = b"".join(
        [
            b"0.8,220.5,M,40.1,M,,*6A\r\n",
            gga(0, quality=0),
            gga(1, talker="GP") + b"\xb5b\x01\x07\x00\x00" * 40,
            sentence("GPRMC,120001.00,A,4030.0000000,N,02312.0000000,E,0.0,,211226,,,R"),
            sentence("GPGST,120001.00,0.1,,,,0.03,0.03,0.05"),
            gga(2).replace(b"4030", b"4031"),
            lost_middle,
            gga(4) + gga(5, minutes=50) + gga(6) + gga(7),
            gga(8)[:30],
        ]
    )
    positions = lastlook.read_positions(save(log))
    found = positions.parts[0].table
    assert [time[-6:-4] for time in found["time"]] == ["01", "04", "06", "07"]
    assert found.iloc[0].tolist()[1:5] == pytest.approx([23.2, 40.5, 220.5, 0.03])
    assert found["time"][3].startswith("2026-12-21T12:00:07")
    assert "3 damaged sentences and 1 moments without a fix" in positions.warnings[0]
    assert "1 positions that jump" in positions.warnings[1]
    stream = Stream()
    fixes = [fix for at in range(0, len(log), 7) for fix in stream.feed(log[at : at + 7])]
    assert repr(fixes + stream.feed(b"", last=True)) == repr(Stream().feed(log, last=True))


def test_nmea_agrees_with_pynmeagps(data):
    path = data / "gps/android_logger.nmea"
    bodies = [line[5 : line.index("*") + 3] for line in path.read_text("utf-8").splitlines()]
    peer = [NMEAReader.parse(f"{body}\r\n") for body in bodies if "GGA" in body]
    ours = lastlook.read_positions(path).parts[0].table[["east", "north", "height"]].to_numpy()
    assert ours == pytest.approx(np.array([(m.lon, m.lat, m.alt) for m in peer]), abs=1e-9)


ECEF = Transformer.from_crs(4979, 4978, always_xy=True).transform(-105.25, 40.51, 1600)


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("latitude(deg) longitude(deg) height(m)", "2020/12/24 22:12:42.000 40.51 -105.25 1600 2"),
        ("latitude(d'\") longitude(d'\") height(m)", "2137 425562.0 40 30 36 -105 15 0 1600 2.00"),
        ("x-ecef(m) y-ecef(m) z-ecef(m)", "2020/12/24 22:12:42.000 {} {} {} 2".format(*ECEF)),
    ],
)
def test_rtklib_solutions(table, columns, row):
    found = table(f"%  GPST {columns} Q ns sdn(m) sde(m)\n{row} 9 0.01 0.01\n").iloc[0]
    assert found.tolist()[1:5] == pytest.approx([-105.25, 40.51, 1600, 0.15])
    assert found["time"] == "2020-12-24T22:12:24Z"


@pytest.mark.parametrize("root", ["gpx", "kml"])
def test_entities_are_not_expanded(save, root):
    text = f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY a "b">]><{root}>&a;</{root}>'
    with pytest.raises(lastlook.InputError, match="entities"):
        lastlook.read_positions(save(text))


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "android_logger.nmea": 48,
        "ert_electrodes.kml": 10,
        "ert_electrodes.txt": 6,
        "geophones_utm.txt": 45,
        "lake_tem_stations.txt": 25,
        "lake_tracks.gpx": 303,
        "leica-lonlat.txt": 48,
        "rtklib_drive.pos": 400,
        "tem_loops.kml": 66,
    }.items(),
)
def test_real_files_read_and_map(data, command, name, count):
    positions = lastlook.read_positions(data / "gps" / name)
    assert (sum(len(part.table) for part in positions.parts), positions.warnings) == (count, ())
    crs = ["--crs", "EPSG:32723"] * ("utm" in name)
    assert command("convert", data / "gps" / name, "out.gpx", *crs).status == 0


def five_metre_line(name):
    quadrupoles = earths.array("wenner", 48)
    return earths.survey_of(5.0 * np.arange(48), quadrupoles, np.ones(len(quadrupoles)), name=name)


def test_real_points_match_a_line_of_their_length(data):
    leica = lastlook.correct(five_metre_line("any"), data / "gps/leica-lonlat.txt")
    assert leica.placement.surveyed.all()
    assert np.ptp(leica.electrodes["z"]) == pytest.approx(8, abs=0.6)
    for name in ("ert_electrodes.kml", "ert_electrodes.txt"):
        ends = lastlook.correct(five_metre_line("Xoch2-wenner"), data / "gps" / name)
        assert ends.electrodes.loc[1, "latitude"] == pytest.approx(19.2959, abs=1e-4)
        assert ends.readings["change_percent"].abs().max() < 1e-6


def test_a_real_terrameter_line_with_an_unused_electrode(data, command):
    line = data / "ert/abem-ls-txt"
    run = command(
        "check", line / "line1-dd.txt", "--gps", line / "line1-gps.txt", "--no-invert", "--json"
    )
    readings = run.json["results"][0]["readings"]
    moves = [100 * (each["k"] / each["k_nominal"] - 1) for each in readings]
    assert (min(moves), max(moves)) == pytest.approx((-0.3, 1.2), abs=0.06)


def test_a_real_handheld_leaves_the_tape_alone(data, command):
    line = data / "ert/res2dinv"
    run = command(
        "correct", line / "wenner-ip-p3.dat", "--gps", line / "p3-gps.txt", "-o", "p3.dat", "--json"
    )
    (result,) = run.json["results"]
    assert result["positions"]["course_only"]
    assert {each["change_percent"] for each in result["readings"]} == {0}
    assert result["electrodes"][0]["easting"] == pytest.approx(653842, abs=3)
    assert "worse than the tape" in run.err


def res2dinv(general, mark="."):
    survey = lines.taped(LINE, "wenner")
    x, rho = 2.0 * (survey.quadrupoles - 1), survey.apparent_resistivity
    if general:
        head = ["11", "0", "Type of measurement (0=app. resistivity,1=resistance)", "0"]
        rows = ["4  {} 0  {} 0  {} 0  {} 0".format(*each) for each in x]
    else:
        head, rows = ["1"], [f" {each[:2].mean()}\t{each[3] - each[2]}" for each in x]
    rows = [
        f"{row}   {value:.4f}  1.50".replace(".", mark)
        for row, value in zip(rows, rho, strict=True)
    ]
    top = ["H\u00fcgel [1]", "2.0".replace(".", mark), *head, str(len(rows)), "1", "1"]
    return "\r\n".join([*top, "Chargeability", "mV/V", "0 1", *rows, "0", "0", "0"]).encode(
        "cp1252"
    )


@pytest.mark.parametrize(("general", "mark"), [(False, "."), (True, "."), (False, ",")])
def test_a_res2dinv_file_keeps_all_but_its_values(command, save, tmp_path, general, mark):
    before, gps = save(res2dinv(general, mark), "line.dat"), save(lines.rows(DEGREES), "gps.xyz")
    assert command("correct", before, "--gps", gps, "-o", "once.dat").status == 0
    once = tmp_path / "once.dat"
    assert lastlook.read(once).apparent_resistivity == pytest.approx(100, rel=1e-3)
    for old, new in zip(
        before.read_bytes().split(b"\r\n"), once.read_bytes().split(b"\r\n"), strict=False
    ):
        assert new == old or (new.split()[:-2], new[-6:]) == (old.split()[:-2], old[-6:])
    again = command("correct", once, "--gps", gps, "-o", "twice.dat")
    assert "corrected before" in again.err
    assert (tmp_path / "twice.dat").read_bytes() == once.read_bytes()


@pytest.mark.parametrize("ending", ["dat", "ohm", "csv"])
@pytest.mark.parametrize("choice", [[], ["--true-positions"]])
def test_no_way_round_corrects_twice(command, save, ending, choice):
    before, gps = save(res2dinv(False), "line.dat"), save(lines.rows(DEGREES), "gps.xyz")
    steps = [
        ("correct", before, "--gps", gps, "-o", f"a.{ending}", *choice),
        ("convert", f"a.{ending}", "b.ohm"),
        ("correct", "b.ohm", "--gps", gps, "-o", "c.ohm"),
    ]
    assert [command(*step).status for step in steps] == [0, 0, 0]
    for arguments in ([f"a.{ending}"], ["c.ohm"], ["c.ohm", "--gps", gps]):
        readings = command("check", *arguments, "--no-invert", "--json").json["results"][0][
            "readings"
        ]
        assert [each["apparent_resistivity"] for each in readings] == pytest.approx(
            [100] * 35, rel=1e-3
        )


def test_relief_is_taken_out_once_and_only_if_asked(command, save, tmp_path):
    before, gps = save(res2dinv(False), "line.dat"), save(lines.rows(DEGREES), "gps.xyz")
    first = command("correct", before, "--gps", gps, "-o", "a.dat", "--topography", "--json")
    readings = first.json["results"][0]["readings"]
    expected = [each["resistance"] * each["k_numerical"] for each in readings]
    assert lastlook.read(tmp_path / "a.dat").apparent_resistivity == pytest.approx(
        expected, rel=1e-5
    )
    undone = lastlook.correct(tmp_path / "a.dat", gps).survey
    assert undone.resistance == pytest.approx(lastlook.read(before).resistance, rel=1e-5)
    command("correct", before, "--gps", gps, "-o", "b.dat", "--true-positions")
    assert "twice" in command("correct", "b.dat", "--gps", gps, "-o", "c.dat", "--topography").err


def test_true_positions_are_exported_unshifted(command, save, tmp_path):
    greek = lines.on_map(LINE, "EPSG:2100")
    arguments = [
        save(res2dinv(False), "line.dat"),
        "--gps",
        save(lines.rows(greek)),
        "--crs",
        "2100",
    ]
    command("correct", *arguments, "-o", "a.ohm", "--true-positions")
    assert lastlook.read(tmp_path / "a.ohm").positions[1:] == pytest.approx(greek, abs=0.03)
    command("correct", *arguments, "-o", "a.dat", "--true-positions")
    assert lastlook.read(tmp_path / "a.dat").map_points[:, 1:] == pytest.approx(
        greek[:, :2], abs=5e-3
    )  # The datum shift is inverted to 2 mm.
    assert command("convert", "a.dat", "a.kml", "--crs", "2100").status == 0
    assert "give --crs" in command("convert", "a.dat", "a.kml").err


def test_the_positions_are_never_written_over(command, save):
    gps = save(text := lines.rows(DEGREES), "gps.csv")
    line = save(res2dinv(False), "line.dat")
    for arguments in (
        ["correct", line, "-o", gps],
        ["convert", line, gps],
        ["check", line, "--report", gps],
    ):
        assert command(*arguments, "--gps", gps).status == 2
    assert gps.read_text("utf-8") == text


def test_maps_hold_electrodes_line_and_flags_with_names_as_text(save, tmp_path):
    name, survey = "<b>&amp;]]>\x07", lines.taped(LINE, "wenner")
    survey = earths.survey_of(
        2.0 * np.arange(16),
        survey.quadrupoles,
        survey.resistance * np.where(np.arange(35) == 3, -1, 1),
        name=name,
    )
    results = lastlook.check(survey, gps=save(lines.rows(DEGREES)), invert=False)
    for ending in ("geojson", "kml", "gpx"):
        lastlook.write_map(results, tmp_path / f"map.{ending}")
    features = json.loads((tmp_path / "map.geojson").read_text("utf-8"))["features"]
    assert [each["properties"]["kind"] for each in features] == [
        "line",
        *["electrode"] * 16,
        "flag",
    ]
    assert np.array(features[0]["geometry"]["coordinates"])[:, :2] == pytest.approx(
        DEGREES[:, :2], abs=1e-8
    )
    gpx = gpxpy.parse((tmp_path / "map.gpx").read_text("utf-8"))
    assert (len(gpx.waypoints), gpx.tracks[0].name) == (17, "<b>&amp;]]> ")
    assert "<b>" not in gpx.waypoints[0].description
    kml = ElementTree.parse(tmp_path / "map.kml")
    assert kml.find(".//{*}Placemark/{*}name").text == "<b>&amp;]]> "
    for ending in ("kml", "gpx"):
        back = lastlook.correct(lines.taped(LINE, "wenner"), tmp_path / f"map.{ending}")
        assert back.survey.apparent_resistivity == pytest.approx(100, rel=1e-3)
