"""The cases of test_options.py: a command line, an option to add to it, and what that changes."""

import io
import json
import re
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from pytest import approx  # noqa: PT013

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.download import import_file
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.simulators.device import Device
from lastlook.job import soundings
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.workflows.survey_io import load_protocol
from tests import decays, volumes
from tests.samples import ROWS


@dataclass(frozen=True)
class Case:
    base: str
    option: str
    observe: Callable
    expected: tuple
    """What ``observe`` finds in the run without the option, and in the run with it."""
    status: object
    prepare: Callable | None
    """Sets the scene, and returns the values for the braces in the command line."""

    @property
    def command(self):
        return "" if self.name in GLOBAL else self.base.split()[0]

    @property
    def name(self):
        return re.split("[ =]", self.option)[0]


GLOBAL = "--version", "--debug", "--show-completion", "--install-completion"
CASES = []


def on(base, prepare=None):
    """Return a function that adds a case with this command line."""

    def add(option, observe, without, given, status=0):
        CASES.append(Case(base, option, observe, (without, given), status, prepare))

    return add


def at(path, then=lambda value: value):
    """Observe a value of the JSON document, or of its first result."""

    def observe(run):
        if (value := run.json) is None:
            return None
        value = value["results"][0] if "results" in value else value
        for key in path.split():
            value = (
                value and value[int(key)] if key.lstrip("-").isdigit() else value and value.get(key)
            )
        return then(value)

    return observe


def says(words):
    return lambda run: words in " ".join((run.out + run.err).split())


def holds(name, words):
    return lambda run: (
        (run.folder / name).is_file() and words in (run.folder / name).read_text("utf-8")
    )


def survey(name, then):
    return lambda run: then(lastlook.read(run.folder / name)) if run.status == 0 else None


def status(run):
    return run.status


def is_json(run):
    return run.out.startswith("{") and "schema" in json.loads(run.out)


def near(value):
    return approx(value, rel=0.02)


def count(line):
    return len(line.readings)


def spacing(line):
    return line.layout.spacing


def with_ip(_):
    line = lastlook.read("before.ohm")
    lastlook.write(replace(line, readings=line.readings.assign(ip=5.0)), "ip.ohm")
    return {}


def two_lines(_):
    with Job(Path("two.job"), write=True) as job:
        for name in ("before.ohm", "line.ohm"):
            import_file(job, lastlook.read(name), name, Path(name).read_bytes())
    return {}


def by_name_of_shell(bench):
    bench.setenv("_TYPER_COMPLETE_TEST_DISABLE_SHELL_DETECTION", "1")
    return {}


on("devices")("--version", says(f"lastlook {lastlook.__version__}"), False, True)
on("check absent.ohm")("--debug", status, 2, lastlook.InputError, lastlook.InputError)
add = on("devices", by_name_of_shell)
add("--show-completion bash", says("_LASTLOOK_COMPLETE"), False, True, SystemExit)
add("--install-completion bash", holds(".bashrc", "lastlook.sh"), False, True, SystemExit)

for base in (
    "devices",
    "check raw.csv --no-invert",
    "correct line.ohm --gps true.txt",
    "compare before.ohm after.ohm",
    "design --electrodes 8 --spacing 2",
    "watch raw.csv --idle 0",
):
    on(base)("--json", is_json, False, True)

for base in (
    "check raw.csv --no-invert --remeasure notes.txt",
    "correct line.ohm --gps true.txt -o notes.txt",
    "compare before.ohm after.ohm -o notes.txt",
    "design --electrodes 8 --spacing 2 -o notes.txt",
    "convert raw.csv notes.txt --to csv",
):
    on(base)("--overwrite", holds("notes.txt", "Rain"), True, False)


# Surveyed positions, which three commands take alike.
def first_electrode(key, then=lambda value: value and round(value, 4)):
    def observe(run):
        if run.status or run.json:
            return at(f"electrodes 0 {key}", then)(run)
        features = json.loads((run.folder / "out.geojson").read_text("utf-8"))["features"]
        found = next(each for each in features if each["properties"]["kind"] == "electrode")
        return then((found["properties"] | {"longitude": found["geometry"]["coordinates"][0]})[key])

    return observe


longitude, at_the_start = first_electrode("longitude"), approx(30, abs=5e-5)
at_the_end = approx(30.0002, abs=5e-5)
for base in (
    "check line.ohm --no-invert --json",
    "correct line.ohm --json",
    "convert line.ohm out.geojson",
):
    on(base)("--gps true.txt", longitude, None, 30)
    on(f"{base} --gps utm.txt")("--crs EPSG:32636", longitude, None, 30)
    on(f"{base} --gps series.txt")("--gps-part B", longitude, None, 32)
    on(f"{base} --gps backwards.txt")("--forward", longitude, at_the_start, at_the_end)
    add = on(f"{base} --gps true.txt")
    add("--reverse", longitude, at_the_start, at_the_end)
    add("--axes north-east", longitude, 30, 31)
    add("--accuracy 0.04", first_electrode("accuracy"), 0.02, 0.04)

# check
add = on("check raw.csv --no-invert --json")
add("--spacing 5", at("electrodes 1 x"), 2, 5)
add("--error 7", at("error_model relative"), 0.03, near(0.07))
add("--report out.html", holds("out.html", "<title>raw"), False, True)
add = on("check swapped.ohm --json")
add("--no-invert", at("fit", bool), True, False)
add("--strict", status, 0, 1, 1)
add("--remeasure out.seq", holds("out.seq", "# a b m n\n7 6 8 9\n"), False, True)
for base in (
    "check raw.csv --no-invert --remeasure out.xml",
    "convert raw.csv out.xml",
    "design --electrodes 10 --spacing 2 --array wenner -o out.xml",
):
    on(base)("--cables 4X21", holds("out-spread.xml", "<SwitchAddress> 22 <"), False, True)
on("check raw.csv --no-invert --remeasure out")("--to electre", holds("out", "#\tA"), False, True)
on("check ohmpi.csv --no-invert --json")("--electrodes electrodes.txt", at("electrodes 1 x"), 1, 3)
on("check cut.ohm --no-invert --json")("--partial", at("readings", len), None, 10)
on("check two.job --no-invert --json", two_lines)("--line line", at("name"), "before", "line")
add = on("check ves.csv --json")
add("--layers 3", at("model resistivity", len), 2, 3)
add("--scheme occam", at("model resistivity", lambda layers: len(layers) > 10), False, True)
add("--fix h1=8", at("model thickness 0"), near(5), near(8))
add("--smoothing 50", at("fit smoothing"), 0.4, 50)
add("--iterations 1", at("fit iterations", lambda count: count == 1), False, True)
add("--start layers.txt", at("model start thickness", len), 1, 2)
add("--search golden", at("fit smoothing", lambda value: value > 1), False, True)
add("--weights morelli", says("Morelli weights"), False, True)
add("--depth 300", says("300 m"), False, True)
add("--models out.csv", holds("out.csv", "\nves,ves,ok,"), False, True)
add = on("check raw.usf --json")
# Late in the decay, the resistivity that explains a voltage grows as the area to the power 2/3.
add("--loop 80", at("readings -1 apparent_resistivity"), near(30), near(30 * 4 ** (2 / 3)))
add("--ramp 15", at("readings 0 apparent_resistivity"), near(34), near(69))
add = on("check hit.txt --no-invert --json")
add("--offset 9", at("traces 0 offset"), 6, 9)
add(f"--receivers {','.join(map(str, range(5, 21)))}", at("traces -1 offset"), 36, 20)
add("--rate 800", at("readings -1 observed"), near(141), near(282))
add("--curve pairs", at("readings 0 spread", bool), False, True)
add("--representative array", at("readings 0 spread", bool), False, True)
add = on("check hit.txt --no-invert")
add("--against wavelength", says("wavelength, m"), False, True)
add = on("check two-modes.txt --no-invert --json")
add("--fundamental 50,200", at("dispersion frequency 0", lambda hertz: hertz > 30), False, True)
add = on("check hit.txt --json")
add("--forward-model 3d", at("model scheme"), "2d", "3d")
add("--poisson 0.25", at("model", lambda m: m["vp"][0] / m["vs"][0]), near(2), near(3**0.5))
density = at("model", lambda model: model["shear_modulus"][0] / model["vs"][0] ** 2)
add("--density 2400", density, near(1900), near(2400))
add("--density 1700,2100 --boundaries 3", at("model density", lambda d: d[1]), 1900, 1700)
add("--boundaries 3 --density 1700,2100", at("model density", lambda d: d[-1]), 1900, 2100)


def has_band(low, high):
    return at("dispersion frequency", lambda every: any(low < hertz < high for hertz in every))


add = on("check pair --json")
add("--damping 0.15", at("model vs 0"), near(150), near(169))
add("--mask 30,50", has_band(30, 50), True, False)
add("--keep 10,20", has_band(10, 20), False, True)
add("--window 4-8:0,15", at("readings", bool), True, False)  # The wave takes 25 ms to cross.
add("--cycles 4-8:1", at("readings -1 observed"), near(141), near(1 / (1 / 141 + 1 / (4 * 155))))

on("check area.usf --json")("--map-depths 5,30", lambda run: len(run.json.get("maps", [])), 0, 2)

# model
first, change = at("readings 0 predicted"), at("layers -1 change", lambda errors: errors > 3)
add = on("model --sounding 10 --json")
add("--resistivity 50", first, None, near(50))
on("model --resistivity 100,20 --sounding 10 --json")("--thickness 50", first, None, near(100))
add = on("model --resistivity 100,20 --thickness 5 --json")
add("--like ves.csv", at("rms_percent"), None, approx(0, abs=0.1))
add("--sounding 30", at("readings -1 spacing"), None, 30)
add("--ab2 2:200:3", at("readings 1 spacing"), None, near(20))
add("--loop 40", at("method"), None, "tdem")
add("--columns=-,ab,mn,rho --like unnamed-ves.txt", at("readings -1 xb"), None, 32)
add = on("model --resistivity 100,20 --thickness 5 --ab2 30 --json")
add("--mn2 2", at("readings 0 xn"), 0.5, 2)
contrast = 100 / decays.schlumberger(np.array([30.0]), 0.5)[0] - 1
add("--error 50", at("layers -1 change"), near(contrast / 0.03), near(contrast / 0.5))
for option in ("-o out.csv", "--output out.csv"):
    add(option, holds("out.csv", "modelled by lastlook"), False, True)
on("model --resistivity 9 --sounding 9 -o notes.txt")(
    "--overwrite", holds("notes.txt", "Rain"), True, False
)
on("model --resistivity 9 --sounding 9")("--json", is_json, False, True)
on("model --resistivity 9 --loop 9 -o out")("--to csv", holds("out", "//USF"), True, False)
on("model --resistivity 9 --like area.usf --json")("--line B", at("name"), "A", "B")
on("model --resistivity 30 --loop 40 --json")("--gates 1,2", at("readings", len), 29, 2)
LATE = float(decays.half_space(np.array(1e-3), 30, 40 / np.sqrt(np.pi)))
LOOP = "model --resistivity 30 --loop 40 --gates 1 --ramp 0 --json"
add = on(LOOP)
add("--turns 3", first, near(LATE), near(3 * LATE))
add("--offset 400", first, near(LATE), approx(0, abs=LATE / 2))
add("--current 5000", at("readings 0 noise"), near(1e-8), near(2e-9))
add("--noise 0.01", change, False, True)
add = on("model --resistivity 1 --loop 40 --gates 0.01 --json")
add("--coincident", at("name"), "40 m central loop", "40 m coincident loop")
add("--ramp 20", status, 0, 2, 2)  # Its only gate then lies in the turn-off.
negative = at("readings 0 predicted", lambda voltage: voltage < 0)
on(LOOP)("--chargeability 0.5 --time-constant 0.001 --exponent 0.5", negative, False, True)
on(f"{LOOP} --chargeability 0.5 --exponent 1")("--time-constant 0.001", negative, None, True)
on(f"{LOOP} --chargeability 0.5 --time-constant 0.001")("--exponent 0.5", negative, None, True)
on("model --frequencies 10 --json")("--vs 100", first, None, near(93.2))
add = on("model --vs 100 --json")
add("--frequencies 5,50", at("readings 1 wavelength"), None, near(1.864))
add("--spacing 1", at("name"), None, "24 geophones")
add("--receivers 4,8", at("assumptions 0", lambda words: "to 8 m" in words), None, True)
add = on("model --vs 100,300 --thickness 5 --spacing 1 --json")
add("--geophones 6", change, True, False)
add("--modes 2", at("readings -1 mode_1", bool), False, True)
add("--poisson 0.1", at("readings -1 predicted"), near(93.2), near(89.3))
add("--density 1000,4000", at("readings 0 predicted", lambda speed: speed > 268), False, True)

# correct
add = on("correct line.ohm --gps true.txt")
for option in ("-o out.ohm", "--output out.ohm"):
    add(option, holds("out.ohm", "values are corrected"), False, True)
add("--report out.html", holds("out.html", "Change by reading"), False, True)
add = on("correct line.ohm --gps true.txt -o out")
add("--to csv", survey("out", lambda line: line.format), "unified", "csv")
add("--true-positions", survey("out", lambda line: np.ptp(line.positions[1:, 1]) > 1), False, True)
add = on("correct line.ohm --gps hilly.txt -o out.ohm")
add("--topography", holds("out.ohm", "and for relief"), False, True)
on("correct line.ohm --gps true.txt --json")(
    "--spacing 2.1", at("readings 0 k_nominal"), near(37.7), near(39.6)
)
on("correct cut.ohm --gps bent.txt --json")("--partial", at("readings", len), None, 10)
on("correct two.job --gps true.txt --json", two_lines)("--line line", at("name"), None, "line")

# --columns
NAMES, FEET = "--columns=-,ab,mn,rho", "--columns x,y,height:ft"
for base in ("check unnamed-ves.txt --no-invert --json", "watch unnamed-ves.txt --idle 0 --json"):
    on(base)(NAMES, at("readings -1 xb"), None, 32)
on("convert unnamed-ves.txt out.csv")(
    NAMES, holds("out.csv", "-32.0,32.0,-0.5,0.5,100"), False, True
)
on("correct line.ohm --gps high.txt --json")(
    FEET, at("electrodes -1 z"), near(1.5), near(1.5 * 0.3048)
)
add = on("design --electrodes 16 --spacing 2 --array wenner --gps high.txt --json")
add(FEET, at("electrodes -1 z"), near(1.5), near(1.5 * 0.3048))
add = on("compare unnamed-before.ohm.txt unnamed-after.ohm.txt --json")
add("--columns xa,xb,xm,xn,r", at("focus", len), None, 1)

# compare
add = on("compare before.ohm after.ohm --json")
for option in ("-o out.json", "--output out.json"):
    add(option, holds("out.json", '"focus": [[['), False, True)
add("--error 40", at("focus", len), 1, 0)
add("--spacing 5", at("base x -1"), 18, 45)
add("--report out.html", holds("out.html", "after"), False, True)
add = on("compare before.ohm before.ohm after.ohm --json")
add("--together", at("times"), None, [0, 1, 2])
add("--times 2024-05-01,2024-05-03,2024-06-01", at("times"), None, [0, 2, 31])
add = on("compare two.job two.job --json", two_lines)
add("--line before", at("base name"), None, "before")


# join
def three_lines(_):
    Path("lines").mkdir()
    for line in volumes.parallel_lines(0, 2, 4):
        lastlook.write(line, f"lines/{line.name}.ohm")
    return {}


on("join lines", three_lines)("--json", is_json, False, True)
add = on("join lines --json", three_lines)
add("--line y0 --line y2", at("lines", len), 3, 2)
for option in ("-o out.vtk", "--output out.vtk"):
    add(option, holds("out-electrodes.vtk", "line"), False, True)
add("--report out.html", holds("out.html", "3 lines inverted together"), False, True)
add = on("join lines -o notes.txt", three_lines)
add("--overwrite", holds("notes.txt", "Rain"), True, False)


# design
def electrodes_used(readings):
    return {reading[role] for reading in readings for role in "abmn"}


add = on("design --electrodes 10 --spacing 2 --array wenner --json")
add("--electrodes 12", at("electrodes", len), 10, 12)
add("--spacing 3", at("electrodes 1 x"), 2, 3)
for option in ("-o out.ohm", "--output out.ohm"):
    add(option, holds("out.ohm", "12\n# a b m n\n"), False, True)
add("--array dipole-dipole", at("count", lambda readings: readings > 12), False, True)
add("--count 7", at("count"), 12, 7)
add("--max-k 30", at("readings", lambda every: max(r["k"] for r in every)), near(37.7), near(25.1))
add("--reciprocals 50", at("readings", len), 12, 18)
add("--dead 4", at("readings", lambda every: 4 in electrodes_used(every)), True, False)
add("--levels 2", at("count"), 12, 7 + 4)
add("--all-candidates", at("max_k"), None, 7500)
add("--depth 9", at("section depth -1"), near(4.5), near(9))
add("--seconds 5", at("seconds"), None, 60)
add("--report out.html", holds("out.html", "Wenner"), False, True)
add = on("design --electrodes 10 --spacing 2 --array gradient --json")
add("--spread 3", at("count"), 7, 3 * 5)
on("design --electrodes 10 --spacing 2 --array dipole-dipole --json")(
    "--dipoles 2", at("count"), 28, 4 + 2
)
first_corner = at("focus 0", lambda corners: np.min(corners, axis=0).round(1).tolist())
add = on("design --electrodes 10 --spacing 2 --count 20 --focus marked.png --json")
add("--focus-edges 0,18,0,4", first_corner, None, [4, 1])
add = on("design --electrodes 10 --spacing 2 --focus marked.png --focus-edges 0,18,0,4 --json")
add("--focus-colour black", first_corner, [4, 1], [10, 1])
add = on("design --electrodes 10 --spacing 2 --count 20 --focus section.xyz --json")
add("--focus-range 200:", first_corner, None, [8, 1])
add = on("design --electrodes 10 --spacing 2 --array wenner -o out.seq")
add("--to electre", holds("out.seq", "#\tA\tB"), False, True)
add("--device supersting-r8", holds("out.seq", ":commands"), False, True)
add("--roll 4", holds("out-roll.seq", "# a b m n"), False, True)
on("design --electrodes 12 --spacing 2 --json")("--wiring-test", at("arrays"), [], ["wiring-test"])
joins_two_cables = at(
    "readings", lambda every: [6, 1, 7, 12] in [[*map(r.get, "abmn")] for r in every]
)
add = on("design --electrodes 12 --spacing 2 --wiring-test --json")
add("--cable 6", joins_two_cables, False, True)
add = on("design --electrodes 10 --spacing 2 --count 20 --json")
add("--method jacobian", at("method"), "compare-r", "jacobian")
add("--resistivity 1", at("max_k"), 7500, near(75))
add("--focus 4,10,0,3", at("readings", len), 20, 26)
add = on("design --electrodes 10 --spacing 2 --count 20 --focus 4,10,0,3 --json")
add("--extra 50", at("readings", len), 26, 30)
add = on("design --electrodes 10 --spacing 2 --method jacobian --json")
add("--classes 2", at("classes"), 1, 2)
add = on("design --electrodes 10 --spacing 2 --array wenner --seconds 10 --json")
add("--minutes 1", at("injections"), 12, 6)
on("design --array wenner --json")("--like raw.csv", at("electrodes", len), None, 8)
on("design --array wenner --json")("--like electrodes.txt", at("electrodes 1 x"), None, 3)
on("design --array wenner --like two.job --json", two_lines)(
    "--line before", at("electrodes", len), None, 10
)
add = on("design --electrodes 16 --spacing 2 --array wenner --json")
add("--gps true.txt", at("electrodes -1 y", bool), False, True)
add = on("design --electrodes 16 --spacing 2 --array wenner --gps mercator.txt --json")
length = at(
    "electrodes", lambda e: sum(np.hypot(*np.diff([[p["x"], p["y"]] for p in e], axis=0).T))
)
add("--crs EPSG:3857", length, None, near(30))

# review


def reviewed(bench):
    """A job in which the crew has rejected the first three readings."""
    with Job(Path("review.job"), write=True) as job:
        add_survey(job, lastlook.read("raw.csv"))
        for reading in (1, 2, 3):
            job.decide(1, "reject", reading)
    return {}


def rejected(run):
    return int(np.nansum(lastlook.read(run.folder / "review.job").column("rejected")))


add = on("review review.job --json", reviewed)
add("--where row=2..4", at("rows", len), len(ROWS), 3)
add("--histogram rho", at("column"), "status", "rho")
add("--undo", rejected, 3, 2)
add = on("review review.job --where row=3,4", reviewed)
add("--reject", rejected, 3, 4)
add("--restore", rejected, 3, 2)
add("--keep", lambda run: "kept" in lastlook.read(run.folder / "review.job").readings, False, True)
add("--json", at("rows"), None, [3, 4])
on("review review.job --line raw --json", reviewed)(
    "--set-aside flooded", lambda run: run.json["done"], "", "raw is set aside"
)
on("review two.job --json", two_lines)("--line line", at("rows", len), None, 93)

# header, handover


def exists(name):
    return lambda run: (run.folder / name).exists()


def handed_over(bench):
    reviewed(bench)
    lastlook.hand_over("review.job")
    lastlook.job_header("review.job", crew="Night shift")
    return {}


for name in ("site", "client", "crew"):
    on("header new.job", lambda _: lastlook.job_header("new.job", site=""))(
        f"--{name} Acme", says(f"{name}: Acme"), False, True
    )
add = on("handover review.job", reviewed)
for name in ("site", "client", "crew"):
    add(f"--{name} Acme", holds("review-handover/report.html", "<td>Acme<"), False, True)
for option in ("--output", "-o"):
    add(f"{option} office", exists("office/report.html"), False, True)
on("handover review.job", handed_over)(
    "--overwrite", holds("review-handover/contents.txt", "Night shift"), False, True
)

# convert
add = on("convert raw.csv out.ohm")
add("--to csv", survey("out.ohm", lambda line: line.format), "unified", "csv")
add("--spacing 5", survey("out.ohm", spacing), 2, 5)
add = on("convert swapped.ohm out.ohm")
add("--no-bad", survey("out.ohm", lambda line: 9 in line.quadrupoles[:, :2]), True, False)
add("--only-good", survey("out.ohm", lambda line: 9 in line.quadrupoles[:, :2]), True, False)
add("--mend", survey("out.ohm", lambda line: np.ptp(line.apparent_resistivity) < 10), False, True)
on("convert ohmpi.csv out.ohm")("--electrodes electrodes.txt", survey("out.ohm", spacing), 1, 3)
on("convert cut.ohm out.ohm")("--partial", survey("out.ohm", count), None, 10)
on("convert two.job out.ohm", two_lines)("--line line", survey("out.ohm", count), None, 93)
add = on("convert raw.usf out.usf")
add("--loop 80", holds("out.usf", "LOOP_SIZE: 80"), False, True)
add("--ramp 15", holds("out.usf", "RAMP_TIME: 1.5e-05"), False, True)


# repair
def damaged(_):
    """A job in which the page with the last readings is wiped out."""
    two_lines(_)
    with closing(sqlite3.connect("two.job")) as database:
        (root,) = database.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'readings'"
        ).fetchone()
    data = bytearray(Path("two.job").read_bytes())
    end = 4096 * int.from_bytes(data[4096 * (root - 1) + 8 :][:4])  # The root's rightmost child.
    data[end - 4096 : end] = bytes(4096)
    Path("two.job").write_bytes(data)
    return {}


def verdicts(run):
    return {result.verdict for result in lastlook.check(run.folder / "new.job", invert=False)}


for option in ("-o other.job", "--output other.job"):
    on("repair two.job -o new.job", damaged)(option, says("readings in other.job"), False, True)
add = on("repair two.job -o new.job", damaged)
add("--json", is_json, False, True)
add("--accept", lambda run: verdicts(run) == {"ok"}, False, True)


# watch
def simulated_clock(bench):
    """Time passes only while the watcher sleeps, and the user presses Ctrl-C after a minute."""
    clock = {"seconds": 0.0}

    def sleep(seconds):
        clock["seconds"] += seconds
        if clock["seconds"] >= 60:
            raise KeyboardInterrupt

    fake = SimpleNamespace(sleep=sleep, monotonic=lambda: clock["seconds"], time=time.time)
    bench.patch("lastlook.workflows.watch.time", fake)
    return clock


for base in ("check {} --json", "watch {} --idle 0 --json"):
    on(base.format("before.ohm"))("--ip", says("No IP was recorded"), False, True)
    on(base.format("ip.ohm"), with_ip)("--no-ip", at("ip", bool), True, False)
add = on("watch raw.csv", simulated_clock)
add("--idle 20", lambda run: run.names["seconds"], approx(60, abs=3), approx(20, abs=3))
on("watch raw.csv --idle 0 --json")("--spacing 5", at("electrodes 1 x"), 2, 5)
on("watch swapped.ohm --idle 0")("--strict", status, 0, 1, 1)
add = on("watch hit.txt --idle 0 --json")
add("--offset 9", at("traces 0 offset"), 6, 9)
add("--rate 800", at("readings -1 observed"), near(141), near(282))


# Water
for base in (
    "check before.ohm --json",
    "watch before.ohm --idle 0 --json",
    "compare before.ohm after.ohm --json",
):
    water = "base water" if base.startswith("compare") else "water"
    on(base)("--water-level 1.5", at(f"{water} level"), None, 1.5)
    on(f"{base} --water-level 1.5")(
        "--water-resistivity 70", at(f"{water} resistivity", lambda rho: rho == 70), False, True
    )
water = survey("out.ohm", lambda line: str(line.water))
on("convert raw.csv out.ohm")("--water-level -0", says("taken as floating"), False, True)
on("convert raw.csv out.ohm --water-level 2")(
    "--water-resistivity 70", water, "level 2 m", "level 2 m, 70 ohm-m"
)


# upload, acquire and download
def serving(device="open-ert", **options):
    return lambda bench: {"port": bench.simulate(device, **options).port}


def two_meters(bench):
    """Also a receiver, and copies of the profiles with a baud rate of 2400."""
    for device in ("open-ert", "nmea-gps"):
        text = (Path(__file__).parents[2] / "device_profiles" / f"{device}.toml").read_text("utf-8")
        Path(f"slow-{device}.toml").write_text(re.sub(r"baud = \d+", "baud = 2400", text))
    ports = {name: bench.simulate(replay="raw.csv").port for name in ("port", "other")}
    return ports | {"gps": bench.simulate("nmea-gps", speed=1).port}


class Pausing(OperatorCallbacks):
    def stored(self, readings):
        self.stop_request = "pause"


def paused(bench):
    """A run that was stopped after its first injection."""
    simulator, profile = bench.simulate(speed=100), find_profile("open-ert")
    run_request(
        AcquisitionRequest(Path("a.job"), profile, simulator.port, load_protocol("before.ohm")),
        Pausing(),
    )
    return {"port": simulator.port, "simulator": simulator}


def unsaved(bench):
    names = paused(bench)
    names["simulator"]._device._saved = 0
    return names


def spiky_line(bench):
    simulator = bench.simulate(faults=["spikes:10"])
    lastlook.acquire("a.job", device="open-ert", port=simulator.port, protocol="line.ohm")
    simulator.mend()
    return {"port": simulator.port}


def one_spread(bench):
    port = bench.simulate().port
    lastlook.acquire("a.job", device="open-ert", port=port, protocol="raw.csv")
    return {"port": port}


def baud(port):
    return lambda run: run.opened.get(run.names[port])


def stored(read):
    def observe(run):
        with Job(run.folder / "a.job") as job:
            return read(job)

    return observe


def sent(words):
    return lambda run: holds("a.job.traffic.log", words)(run)


LINK = "--device open-ert --port {port}"
for base in (
    *(f"upload raw.csv {LINK}", f"acquire a.job {LINK}"),
    *(f"download a.job {LINK}", f"doctor {LINK}"),
):
    add = on(base, two_meters)
    add("--device slow-open-ert.toml", baud("port"), 115200, 2400)
    add("--port {other}", baud("other"), None, 115200)
    add("--baud 9600", baud("port"), 115200, 9600)
for base in (f"acquire a.job {LINK}", f"download a.job {LINK}"):
    on(base, two_meters)("--json", is_json, False, True)
    on(base, serving(replay="swapped.ohm"))("--strict", status, 0, 1, 1)
for base in (f"upload raw.csv {LINK}", f"acquire b.job --protocol raw.csv {LINK}"):
    on(base, unsaved)("--overwrite", says("readings that no job may have"), True, False)
on(
    "acquire a.job --device terrameter-ls --port {port} --protocol raw.csv",
    serving("terrameter-ls", faults=["own-program"]),
)("--take-over", says("stored 1 "), False, True)
on(f"upload raw.csv {LINK}", two_meters)("--log out.log", holds("out.log", " > "), False, True)
add = on(f"upload raw.csv {LINK} --log out.log", serving())
add("--spacing 5", holds("out.log", "POS 8 35.0000"), False, True)

add = on(f"acquire a.job {LINK} --json", two_meters)
add("--protocol before.ohm", at("readings", len), 12, 33)
add("--line north", at("name", lambda name: name == "north"), False, True)
add("--gps-port {gps}", at("readings 0 latitude"), None, near(40))
add = on(f"acquire a.job {LINK} --gps-port {{gps}}", two_meters)
add("--gps-device slow-nmea-gps.toml", baud("gps"), 4800, 2400)
add = on(f"acquire a.job {LINK} --protocol before.ohm", serving())
add("--wiring-test", says("the wiring is right"), False, True)
add = on(f"acquire a.job {LINK} --protocol before.ohm", serving(faults=["swapped:1,2"]))
purposes = stored(lambda job: "settle" in [run.purpose for run in job.runs()])
add("--settle 2", purposes, False, True)
add = on(f"acquire a.job {LINK} --protocol before.ohm --wiring-test", serving())
steps = stored(lambda job: [6, 1, 7] in job.protocol(job.runs()[-1]).quadrupoles[:, :3].tolist())
add("--cable 6", steps, False, True)
water = survey("a.job", lambda line: str(line.water))
on(f"acquire a.job {LINK} --protocol raw.csv --water-level 2", dry_run := serving())(
    "--water-resistivity 70", water, "level 2 m", "level 2 m, 70 ohm-m"
)
add = on(f"acquire a.job {LINK} --protocol raw.csv --json", dry_run)
add("--water-level 2", water, "None", "level 2 m")
add("--spacing 5", at("electrodes 1 x"), 2, 5)
current = survey("a.job", lambda line: line.column("current").max())
add("--current 20", current, near(0.1), near(0.02))
add("--voltage 5", current, near(0.1), approx(0.005, rel=0.5))  # Through about 1 kilo-ohm.
add("--pulse 0.75", sent("SET 0.1 200 0.75 3*"), False, True)
add("--stacks 7", sent("SET 0.1 200 0.25 7*"), False, True)
add("--ip", at("ip", bool), False, True)
add("--ip-delay 0.1", sent("IP 0.1 0.0125 10*"), False, True)
add = on(f"acquire a.job {LINK} --protocol before.ohm --json", paused)
add("--resume", at("readings", len), None, 33)
add = on(f"acquire a.job {LINK} --resume --json", paused)
add("--mended 1", stored(lambda job: [d.electrodes for d in job.decisions(1)]), [], [(1,)])
add = on(f"acquire a.job {LINK} --json", one_spread)
add("--roll 2", at("electrodes", len), 8, 10)
add("--again", at("name"), "meter", "raw, visit 2")
add = on(f"acquire a.job {LINK} --resume", spiky_line)
add("--repeat", stored(lambda job: job.runs()[-1].purpose), "survey", "repeat")
add = on(
    f"acquire a.job {LINK} --protocol raw.csv --patience 0.2",
    serving(faults=["unplugged:2@3"]),
)
add("--patience 30", says("the link is back"), False, True)


def sounding(then):
    return lambda run: (
        None if run.status else then(lastlook.read_soundings(run.folder / "a.job")[0])
    )


def layout(then):
    return sounding(lambda measured: then(measured.systems[0].layout))


add = on(
    "acquire a.job --device open-tdem --port {port} --loop 40 --sweeps 4", serving("open-tdem")
)
add("--loop 60", layout(lambda loop: np.ptp(loop.corners)), 40, 60)
add("--turns 2", layout(lambda loop: loop.turns), 1, 2)
add("--offset 60", layout(lambda loop: loop.coil[0]), 0, 60)
add("--coincident", layout(lambda loop: bool(loop.receiver_loop)), False, True)
add("--sweeps 6", stored(lambda job: len(soundings.stored(job, 1))), 8, 10)
add("--along 50", sounding(lambda measured: measured.along == 50), False, True)
add("--frequency 5", sounding(lambda measured: measured.systems[0].frequency), 25, 5)
BY_HAND = "acquire a.job --device lippmann-4point --port {port}"
operator = serving("lippmann-4point", sounding=8)
on(f"{BY_HAND} --no-prompt", operator)("--sounding 8", says("AB/2 = 8 m"), False, True)
on(f"{BY_HAND} --sounding 8", operator)("--no-prompt", says("waits for Enter"), True, False)

add = on(f"doctor {LINK}", two_meters)
add("--json", is_json, False, True)
for option in ("-o out.json", "--output out.json"):
    add(option, holds("out.json", "STATUS"), False, True)
on(f"doctor {LINK} -o notes.txt", two_meters)(
    "--overwrite", holds("notes.txt", "Rain"), True, False
)
on("doctor --device ohmpi --port {port} --wait 0.1", serving("ohmpi"))(
    "--wait 0.2", says("no measurement in 0.2 s"), False, True
)

PRINT_OUT = "download a.job --device syscal-pro --port {port} --json"
halting = serving("syscal-pro", replay="raw.csv", speed=0.04)  # A second before each 512 bytes.
on(f"{PRINT_OUT} --quiet 3 --wait 0.1", halting)("--wait 30", at("readings", len), None, 12)
add = on(f"{PRINT_OUT} --quiet 0.3", halting)
add("--quiet 3", at("readings", lambda readings: len(readings) == 12), False, True)


# simulate
def measured_by(measure):
    """While the command waits for typed orders, measure on its port; then type quit."""

    def prepare(bench):
        found, after = {}, Device.after

        def note_speed(device, seconds, work):
            found["speed"] = device.speed
            after(device, seconds, work)

        class Keyboard(io.StringIO):
            def readline(self):
                found["port"] = bench.capsys.readouterr().out.strip()
                found["result"] = measure(found["port"])
                return "quit\n"

        bench.patch(Device, "after", note_speed)
        bench.patch(sys, "stdin", Keyboard())
        return found

    return prepare


def measured(then):
    return lambda run: then(run.names["result"].readings["apparent_resistivity"].to_numpy())


def as_with_seed(seed):
    def same(values):
        with lastlook.simulate("open-ert", protocol="raw.csv", speed=0, seed=seed) as simulator:
            again = lastlook.acquire(f"{values[0]}.job", device="open-ert", port=simulator.port)
        return again.readings["apparent_resistivity"].tolist() == values.tolist()

    return same


def held_protocol(port):
    return lastlook.acquire("a.job", device="open-ert", port=port)


def spread(port):
    return lastlook.sound(
        "a.job", device="lippmann-4point", port=port, longest=8, on_move=lambda *_: True
    )


add = on("simulate open-ert --speed 0 --protocol raw.csv", measured_by(held_protocol))
add("--protocol before.ohm", measured(len), 12, 33)
add("--earth 700", measured(lambda values: np.median(values) == near(700)), False, True)
add(
    "--replay raw.csv",
    measured(lambda values: values[0] == approx(ROWS[0][5], rel=1e-3)),
    False,
    True,
)
add("--fault dead-electrode:3", lambda run: run.names["result"].verdict == "ok", True, False)
add("--seed 1", measured(as_with_seed(1)), False, True)
add("--speed 500", lambda run: run.names["speed"], 0, 500)
add("--socket", lambda run: run.names["port"].startswith("socket://127.0.0.1:"), False, True)
add = on("simulate lippmann-4point --speed 0 --earth 700", measured_by(spread))
add("--sounding 8", measured(lambda values: values == approx(700, rel=0.1)), False, True)


# demo
REAL_CHECK = {name: getattr(BackgroundCheck, name) for name in ("start", "request")}


def in_a_terminal(bench):
    """The app that would open is only noted. Temporary folders are made in the run's own."""
    opened = {"app": False}

    def note(app):
        opened["app"] = True

    for name, method in REAL_CHECK.items():  # The demo waits for its background checks.
        bench.patch(f"{BackgroundCheck.__module__}.BackgroundCheck.{name}", method)
    bench.patch("lastlook.cli.demo.has_terminal", lambda: True)
    bench.patch("lastlook.cli.demo.PLAIN_SPEED", 400)
    bench.patch("lastlook.tui.launch.run", note)
    bench.patch("tempfile.tempdir", str(Path.cwd()))
    return opened


add = on("demo tdem", in_a_terminal)
add("--plain", lambda run: (run.names["app"], "are ok" in run.out), (True, False), (False, True))
add = on("demo tdem --plain", in_a_terminal)
add("--folder here", holds("here/demo-report.html", "T400"), False, True)
