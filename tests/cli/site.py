"""A folder of tiny input files for the commands, and a command line for each kind of output."""

import numpy as np

import lastlook
from tests import decays, earths, lines, samples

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
