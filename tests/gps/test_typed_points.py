"""One known line's points, typed in random units, languages, column orders and separators."""

import random
import re

import numpy as np
import pytest

import lastlook
from lastlook.formats.ert.electrode_lists import read_electrodes
from tests import lines

LINE = lines.winding(16, slope=0.1) + np.array([0, 0, 300])
ORIGIN, GRID = (-70.9, -33.9), "EPSG:32719"
ROLES = ("label", "east", "north", "longitude", "latitude", "height", "notes")
LANGUAGES = (
    "Point|Easting|Northing|Longitude|Latitude|Elevation|Remarks",
    "Electrodo|Este|Norte|Longitud|Latitud|Cota|Observaciones",
    "Ponto|Leste|Norte|Longitude|Latitude|Altitude|Observações",
    "Électrode|Est|Nord|Longitude|Latitude|Altitude|Remarques",
    "Punktnummer|Rechtswert|Hochwert|Länge|Breite|Höhe|Bemerkung",
    "Elettrodo|Est|Nord|Longitudine|Latitudine|Quota|Note",
    "Titik|Timur|Utara|Bujur|Lintang|Ketinggian|Keterangan",
    "Σημείο|Τετμημένη|Τεταγμένη|Γεωγραφικό μήκος|Γεωγραφικό πλάτος|Υψόμετρο|Σχόλια",
)
LENGTHS = {"m": 1, "metres": 1, "ft": 0.3048, "feet": 0.3048, "cm": 0.01, "km": 1e3, "rods": 5.0292}


def lengths(name, metres, unit, rng):
    """Return the columns, each a heading, a unit below it and cells, for one length."""
    cells = [f"{value / LENGTHS[unit]:.7f}" for value in metres]
    return rng.choice(
        [
            [(f"{name} ({unit})", "", cells)],
            [(f"{name} [{unit}]", "", cells)],
            [(f"{name}_{unit}", "", cells)],
            [(name, unit, cells)],
            [(name, "", [f"{cell} {unit}" for cell in cells])],
            [(name, "", cells), (f"{name} unit", "", [unit] * len(cells))],
        ]
    )


def angles(name, degrees, side, rng):
    """Return the columns for angles that are south or west."""
    sizes = np.abs(degrees)
    sexagesimal = [f"{int(v)}°{int(v * 60 % 60)}'{v * 3600 % 60:.6f}''{side}" for v in sizes]
    return rng.choice(
        [
            [(name, "", [f"{value:.10f}" for value in degrees])],
            [(f"{name} (°{side})", "", [f"{value:.10f}" for value in sizes])],
            [(name, "", [f"{value:.10f}{side}" for value in sizes])],
            [(name, "", sexagesimal)],
            [(name, "", [f"{value:.10f}" for value in sizes]), ("Hem", "", [side] * len(sizes))],
        ]
    )


def typed(seed, in_degrees):
    """Return the text of a list of the points, and whether it has a unit that is not known."""
    rng = random.Random(seed)
    names = dict(zip(ROLES, rng.choice(LANGUAGES).split("|"), strict=True))
    plan, height = rng.choices(list(LENGTHS), [4, 2, 4, 2, 2, 2, 0.3], k=2)
    east, north, z = lines.on_map(LINE, "EPSG:4326" if in_degrees else GRID, ORIGIN).T
    groups = [
        [(names["label"], "", [f"E{i + 1}" for i in range(len(LINE))])],
        [(names["notes"], "", ["ok"] * len(LINE))],
        lengths(names["height"], z, height, rng),
    ]
    if in_degrees:
        groups.append(angles(names["longitude"], east, "W", rng))
        groups.append(angles(names["latitude"], north, "S", rng))
    else:
        groups += [lengths(names[n], v, plan, rng) for n, v in (("east", east), ("north", north))]
    rng.shuffle(groups)
    headings, units, cells = zip(*(column for group in groups for column in group), strict=True)
    rows = [headings, *([units] if any(units) else []), *zip(*cells, strict=True)]
    separator, mark = rng.choice([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")])
    text = "".join(separator.join(row).replace(".", mark) + "\n" for row in rows)
    return text, height == "rods" or (plan == "rods" and not in_degrees)


@pytest.mark.slow
@pytest.mark.parametrize("use", ["degrees", "grid", "electrodes"])
def test_typed_points_give_the_line_or_an_error_with_the_cause(save, use):
    survey, refused, seeds = lines.taped(LINE, "wenner"), {}, range(60)
    truth = lines.on_map(LINE, "EPSG:4326" if use == "degrees" else GRID, ORIGIN)
    for seed in seeds:
        text, has_unknown_unit = typed(seed, use == "degrees")
        try:
            if use == "electrodes":
                found = read_electrodes(save(text)).points
            else:
                correction = lastlook.correct(
                    survey, save(text), crs=GRID if use == "grid" else None
                )
                found = correction.electrodes[["easting", "northing", "z"]].to_numpy()
        except lastlook.InputError as error:
            refused[seed] = error.cause, has_unknown_unit
            continue
        assert not has_unknown_unit, text
        within = [1e-8, 1e-8, 1e-3] if use == "degrees" else 1e-3  # A millimetre.
        assert (np.abs(found - truth) < within).all(), text
    for cause, has_unknown_unit in refused.values():
        assert re.search("rods" if has_unknown_unit else "--columns", cause), cause
    assert sum(not unknown for _, unknown in refused.values()) <= len(seeds) / 20, refused
