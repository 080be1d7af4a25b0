"""A valid input for every parser, and the functions that feed damaged inputs to the parsers."""

import contextlib
from pathlib import Path

import lastlook
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.positions.nmea import sentence
from lastlook.formats.positions.registry import parse_positions
from lastlook.formats.registry import contents_of, read_protocol
from lastlook.instruments.catalogue import load_profile
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.framing import frame, unframe
from tests import gis, hammer, makers, programs, samples
from tests.conftest import ROOT
from tests.formats import workbooks
from tests.instruments.test_ohmpi import NEW, OLD, PREFIX
from tests.protocols.test_protocols import FILES
from tests.soundings.test_files import SAMPLES

_POINTS, _LABELS = [(23.2, 40.5 + i / 1e5, 9.0) for i in range(4)], ["E1", "E2", "E3", "E4"]
_LAYER = gis.shapefile_of(_POINTS, _LABELS)

TABLES = ["ves-column-per-mn.csv", "ves-planned-rows.csv", "ves-unit-columns.csv"]
TABLES += ["ves-units-in-cells.csv", "ves-two-columns.txt", "ves-workbook.xlsx", "ves-workbook.xls"]
POSITIONS = {
    "geojson": gis.geojson(_POINTS, _LABELS),
    "shapefile": _LAYER["shp"],
    "zipped shapefile": gis.zipped({f"a.{suffix}": data for suffix, data in _LAYER.items()}),
    "kmz": gis.zipped(
        {
            "doc.kml": "<kml><Placemark><Point><coordinates>23,40</coordinates>"
            "</Point></Placemark></kml>"
        }
    ),
    "levels": "Distance (ft),Elevation\n0,100\n2,100.5\n4,101\n",
    "lines": "Line,No,Lat,NS,Lon,EW\nA,1,40.5,S,23.2,W\nA,2,40.50002,S,23.2,W\nB,1,40.6,S,23.2,W\n",
    "xyz": "".join(f"E{i},{412690.5 + 2 * i},4507185.4,221.5\n" for i in range(1, 9)),
    "named": "Name;Lat;Lon;Height\n1;40,5;23,25;12\n2;40,50002;23,25;12\n",
    "gpx": '<gpx><wpt lat="40.5" lon="23.2"><ele>9</ele><name>1</name></wpt><trk><trkseg>'
    '<trkpt lat="40.5" lon="23.2"><time>2024-01-01T10:00:00Z</time></trkpt></trkseg></trk></gpx>',
    "kml": "<kml><Placemark><name>1</name><Point><coordinates>23.2,40.5,9</coordinates></Point>"
    "</Placemark><Placemark><LineString><coordinates>23.2,40.5 23.3,40.5</coordinates>"
    "</LineString></Placemark></kml>",
    "nmea": b"".join(
        sentence(f"GNGGA,10000{i}.00,4030.0000{i},N,02315.00000,E,4,12,0.8,221.5,M,40.1,M,,")
        for i in range(6)
    ),
    "rtklib": "% program : RTKPOST\n%  GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) "
    "sde(m)\n"
    + "".join(f"2024/01/01 10:00:0{i}.0 40.5 23.2 9.0 1 9 0.01 0.01\n" for i in range(5)),
}


def contents(data, path):
    found = contents_of(data, path)
    if isinstance(found, lastlook.Survey):
        results = lastlook.check(found, invert=False)
        assert sum(len(result.readings) for result in results) == len(found.readings) > 0
    else:
        assert found


def with_loop(data, path):
    assert contents_of(data, path, given=HeaderOverrides(loop=40))


def by_path(read):
    def parse(data, path):
        path.write_bytes(data)
        read(path)

    return parse


def frames(data, _):
    for line in data.split(b"\n"):
        unframe(line)


def messages(data, _):
    message = Message.parse(data)
    assert len(message.quadrupole or "abmn") == 4
    assert all(abs(value) < float("inf") for value in message.values.values())


def corpus():
    """Return, by name, a parser (which takes bytes and a path) and a valid input for it."""
    hit = hammer.pairs(hammer.CHANIA, (2.4,))[0]
    surveys = {**samples.FORMATS, **makers.FORMATS, "syscal-bin": makers.syscal_bin}
    inputs = {
        **{name: (contents, make()) for name, make in surveys.items()},
        **{name: (contents, text) for name, text in SAMPLES.items()},
        **{name: (contents, make()) for name, make in programs.FORMATS.items()},
        "res3dinv heights": (contents, programs.res3dinv("Topography\n2\n" + "9 8 7 6\n" * 3)),
        **{name: (contents, (ROOT / "tests/formats/cases" / name).read_bytes()) for name in TABLES},
        "ods": (contents, workbooks.ods({"A": [["AB/2", "MN/2", "Rho"], [2, 0.5, 100]]})),
        "decay": (with_loop, (ROOT / "tests/formats/cases/tdem-plain-table.csv").read_bytes()),
        "seg-2": (contents, hammer.seg2(hit)),
        "wave-text": (contents, "\n".join(hammer.columns(hit).splitlines()[:200])),
        **{
            f"{name} sequence": (by_path(read_protocol), sample[0])
            for name, sample in FILES.items()
        },
        **{name: (parse_positions, text) for name, text in POSITIONS.items()},
        "profile": (by_path(load_profile), (ROOT / "device_profiles/open-ert.toml").read_bytes()),
        "frame": (frames, frame("0 R t 1 1 2 3 4 r=1.5") + frame("7 OK READY")),
        "ohmpi dict": (messages, PREFIX + OLD),
        "ohmpi json": (messages, PREFIX + NEW),
    }
    return {
        name: (parse, data.encode() if isinstance(data, str) else data)
        for name, (parse, data) in inputs.items()
    }


def prepare(folder: Path) -> Path:
    """Write the extra files that some inputs need, and return the path to give to the parsers."""
    (folder / "elec.csv").write_text(makers.ELECTRODES)
    places = "".join(f"<Electrode><Id>{i + 1}</Id><X>{i}</X></Electrode>" for i in range(5))
    (folder / "s.xml").write_text(f"<Spread><Cable>{places}</Cable></Spread>")
    return folder / "mangled"


def survives(parse, data, path):
    """Parse the data. Only an ``InputError`` is acceptable, and any other error is raised."""
    with contextlib.suppress(lastlook.InputError):
        parse(data, path)
