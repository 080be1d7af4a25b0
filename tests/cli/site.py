"""A folder of tiny input files for the commands, and a command line for each kind of output."""

from pathlib import Path

import numpy as np
from PIL import Image

import lastlook
from tests import decays, earths, hammer, lines, makers, samples

DESIGN = "design --electrodes 8 --spacing 2 --array wenner"
WRITERS = {
    "survey.ohm": "convert raw.csv {}",
    "survey.dat": "convert raw.csv {}",
    "survey.r2": "convert raw.csv {} --to r2",
    "survey.csv": "convert raw.csv {}",
    "corrected.dat": "correct raw.dat --gps bent.txt -o {}",
    "protocol.ohm": DESIGN + " -o {}",
    "electre.txt": DESIGN + " -o {} --to electre",
    "ohmpi.txt": DESIGN + " -o {} --to ohmpi",
    "ls.xml": DESIGN + " -o {} --roll 4",
    "sas.org": DESIGN + " -o {} --roll 4",
    "sting.cmd": DESIGN + " -o {}",
    "repeat.ohm": "check raw.csv --no-invert --remeasure {}",
    "repeat.txt": "check raw.csv --no-invert --remeasure {} --to ohmpi",
    "soundings.usf": "convert raw.usf {}",
    "soundings.csv": "convert raw.usf {}",
    "layers.csv": "check raw.usf --no-invert --models {}",
    "map.geojson": "convert bent.txt {}",
    "map.kml": "convert bent.txt {}",
    "map.gpx": "convert bent.txt {}",
    "points.csv": "convert bent.txt {}",
    "focus.json": "compare before.ohm after.ohm -o {}",
    "report.html": "check raw.csv --no-invert --report {}",
}
"""By a name for the output, which takes the place of the braces."""


def fill(folder):
    """Write a line as three programs export it, its positions, a sounding, and two surveys."""
    texts = {
        "raw.csv": samples.syscal(),
        "raw.dat": samples.res2dinv(),
        "raw.ohm": samples.unified(),
        "raw.usf": decays.usf(decays.usf_block(decays.decay())),
        "bent.txt": lines.rows(lines.on_map(lines.winding(8))),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    x, quadrupoles = np.arange(10) * 2.0, earths.array("dipole", 10)
    for name, top in (("before.ohm", 100), ("after.ohm", 60)):
        resistance = earths.resistances(earths.two_layers(top, 30, 3), x, quadrupoles)
        lastlook.write(earths.survey_of(x, quadrupoles, resistance), folder / name)
        table = np.column_stack([x[np.array(quadrupoles) - 1], resistance])
        np.savetxt(folder / f"unnamed-{name}.txt", table, "%g", header="P Q S T W", comments="")


def add_focus_files(folder):
    """Add a picture with two marks, and a section with one resistive cell."""
    picture = Image.new("RGB", (90, 20), "white")
    picture.paste("magenta", (20, 5, 40, 15))
    picture.paste("black", (50, 5, 70, 15))
    picture.save(folder / "marked.png")
    cells = [
        (x, -z, 500 if (x, z) == (9, 1.5) else 50) for x in range(1, 18, 2) for z in (0.5, 1.5)
    ]
    np.savetxt(folder / "section.xyz", cells, "%g")


def add_variants(folder):
    """Add the files on which single options show their effect. All lines start at 30 E, 31 N."""
    points = lines.winding(16)
    degrees = lines.on_map(points, origin=(30, 31))
    series = [f"{letter}{number}" for letter in "AB" for number in range(1, 17)]
    both = np.vstack([degrees, lines.on_map(points, origin=(32, 31))])
    spacings = np.geomspace(1.5, 100, 12)
    curve = zip(spacings, decays.schlumberger(spacings, 0.5), strict=True)
    texts = {
        "true.txt": lines.rows(degrees),
        "backwards.txt": lines.rows(degrees[::-1]),
        "hilly.txt": lines.rows(lines.on_map(lines.winding(16, slope=0.3), origin=(30, 31))),
        "utm.txt": lines.rows(lines.on_map(points, "EPSG:32636", (30, 31))),
        "mercator.txt": lines.rows(lines.on_map(points, "EPSG:3857", (30, 31))),
        "series.txt": lines.rows(both, "{label} {:.10f} {:.10f} {:.4f}", series),
        "cut.ohm": "".join(samples.unified().splitlines(keepends=True)[:-2]),
        "ohmpi.csv": makers.ohmpi(),
        "electrodes.txt": "".join(f"{3 * i} 0 0\n" for i in range(8)),
        "ves.csv": "AB/2,MN/2,rhoa\n" + "".join(f"{ab:.4f},0.5,{rho:.4f}\n" for ab, rho in curve),
        "unnamed-ves.txt": "".join(f"{i} {2**i} 1 100\n" for i in range(1, 7)),
        "high.txt": lines.rows(np.column_stack([points[:, :2], 0.1 * np.arange(16)])),
        "layers.txt": "rho h\n80 2\n50 6\n30\n",
        "area.usf": decays.area({"A": (0, 0, 30), "B": (100, 0, 30), "C": (0, 100, 30)}),
        "notes.txt": "Rain after lunch.\n",
    }
    hit = hammer.hits(hammer.SOIL, hammer.SPREAD, 25)[0]
    texts["hit.txt"] = hammer.columns(hit)
    texts["two-modes.txt"] = (
        Path(__file__).parents[1] / "formats/cases/waves-higher-mode.txt"
    ).read_text("utf-8")
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "pair").mkdir()
    for number, hit in enumerate(hammer.hits(hammer.SOIL, (4, 8), 40)):
        (folder / "pair" / f"{number}.sg2").write_bytes(hammer.seg2(hit))
    for name in ("line.ohm", "2d"):
        lastlook.write(lines.taped(points), folder / name, to="unified")
    swapped = earths.measure(earths.half_space(50), count=20, really={9: 10, 10: 9})
    lastlook.write(swapped, folder / "swapped.ohm")
