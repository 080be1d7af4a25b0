"""Soundings as people type them: each gives the clean result, or an error that names the cause."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.errors import ColumnsError, UnknownFormatError
from lastlook.report.json_output import to_json
from tests.formats.workbooks import ods, xlsx

CASES = Path(__file__).parent / "cases"
AB = np.array([1.5, 2, 3, 5, 7, 10, 10, 15, 20, 30, 45, 60])
MN = np.array([0.5] * 6 + [2.0] * 6)
RHO = np.array([119.8, 119.4, 118.1, 112.5, 103.3, 86.4, 87.9, 63.0, 47.7, 35.8, 31.9, 30.9])
K = np.pi * (AB**2 - MN**2) / (2 * MN)
R, CURRENT = RHO / K, np.linspace(0.02, 0.13, 12)
VOLTAGE, FOOT = R * CURRENT, 0.3048


def typed(heading, *columns, separator=","):
    rows = zip(*columns, strict=True)
    cells = ([c if isinstance(c, str) else "" if c != c else f"{c:.6g}" for c in r] for r in rows)
    return heading + "\n" + "".join(separator.join(row) + "\n" for row in cells)


def assert_is_clean(sounding, scale=1):
    found = sounding.readings[["xb", "xn", "apparent_resistivity"]].to_numpy()
    np.testing.assert_allclose(found, np.column_stack([AB, MN, scale * RHO]), rtol=1e-3)


@pytest.fixture
def read(save):
    return lambda text, **options: lastlook.read_soundings(save(text), **options)


THREE, TWO = ([120, 25, 300], [3, 14]), ([120, 30], [6])


@pytest.mark.parametrize(
    ("name", "ground", "words"),
    [
        ("ves-feet.csv", THREE, ""),
        ("ves-milliohm.csv", THREE, ""),
        ("ves-res-and-app-res.csv", THREE, ""),
        ("ves-k-with-unit.csv", THREE, ""),
        ("ves-units-in-cells.csv", THREE, ""),
        ("ves-unit-columns.csv", TWO, ""),
        ("ves-spanish-headings.csv", TWO, ""),
        ("ves-column-per-mn.csv", TWO, ""),
        ("ves-planned-rows.csv", TWO, "3 rows are empty"),
        ("ves-two-columns.txt", TWO, "taken to be very short"),
        ("ves-workbook.xlsx", TWO, ""),
    ],
)
def test_a_typed_table_gives_its_true_ground(name, ground, words):
    (result,) = lastlook.check(CASES / name, layers=len(ground[0]))
    assert result.verdict == "ok"
    assert result.model.resistivity == pytest.approx(ground[0], rel=0.05)
    assert result.model.thickness == pytest.approx(ground[1], rel=0.05)
    assert words in " ".join(result.warnings) if words else not result.warnings
    assert ground is THREE or len(result.readings) == (11 if "two" in name else 12)


def test_bare_columns_are_said_to_be_guessed_and_can_be_named():
    path = CASES / "ves-bare-full-mn.txt"
    assert "taken as AB/2, MN/2" in lastlook.read_soundings(path)[0].warnings[0]
    (result,) = lastlook.check(path, columns=["AB/2", "MN", "rho"], layers=3)
    assert result.model.resistivity == pytest.approx(THREE[0], rel=0.03)
    assert not result.warnings


def test_the_account_is_shown_and_is_kept_in_a_job(save, tmp_path):
    from lastlook.acquisition.download import import_file
    from lastlook.job.store import Job

    path = save(typed("AB/2 (feet),MN/2,Rho (Ω·m),<b>", AB / FOOT, MN / FOOT, RHO, ["wet"] * 12))
    account = (
        "AB/2 (feet) as AB/2 in ft; MN/2 as MN/2 in ft (assumed); "
        "Rho (Ω·m) as apparent resistivity in ohm-m; left out: <b>"
    )
    with Job(tmp_path / "site.job", write=True) as job:
        import_file(job, lastlook.read_soundings(path), path.name, b"")
    results = lastlook.check(tmp_path / "site.job", invert=False)
    assert json.loads(to_json(results))["results"][0]["columns"] == account
    lastlook.write_report(results, tmp_path / "report.html")
    assert account.replace("<b>", "&lt;b&gt;") in (tmp_path / "report.html").read_text("utf-8")


RIGHT = {
    "a units row": (typed("AB/2,MN/2,R\nft,ft,mohm", AB / FOOT, MN / FOOT, 1e3 * R), ""),
    "two heading rows": (
        typed(
            "Spacing,,Apparent\nAB/2,MN/2,resistivity\n(cm),(cm),(ohm-cm)",
            AB * 100,
            MN * 100,
            RHO * 100,
        ),
        "",
    ),
    "blanks in names": (
        typed("AB/2 (m) MN/2 (m) App. Res. (ohm m)", AB, MN, RHO, separator=" "),
        "",
    ),
    "one unit column": (
        typed("AB,MN,Unit,Rho (ohm-m)", 2 * AB / FOOT, 2 * MN / FOOT, ["ft"] * 12, RHO),
        "",
    ),
    "L/2 and l/2": (typed("L/2,l/2,pa", AB, MN, RHO), ""),
    "R in ohm-m": (typed("AB/2,MN/2,R (ohm.m)", AB, MN, RHO), ""),
    "Res beside App Res": (typed("AB/2,MN/2,Res,App Res", AB, MN, R, RHO), ""),
    "only units": (typed("AB/2,MN/2,mV,Amps", AB, MN, 1e3 * VOLTAGE, CURRENT), ""),
    "rho in two units": (typed("AB/2,MN/2,Rho (ohm-m),Rho (ohm-ft)", AB, MN, RHO, RHO / FOOT), ""),
    "a model beside it": (typed("AB/2,MN/2,Rho calc,Rho obs", AB, MN, 2 * RHO, RHO), ""),
    "a total": (typed("Site 4,,\nAB/2,MN/2,Rho", AB, MN, RHO) + "Promedio,1.2,80\n", "passed over"),
    "grouped thousands": (
        typed("AB/2;MN/2;R (uohm)", AB, MN, [f"{1e6 * r:,.0f}" for r in R], separator=";"),
        "",
    ),
    "layers beside it": (
        typed("AB/2,MN/2,Rho,Rho (layer)", AB, MN, RHO, [120, 30] + [""] * 10),
        "",
    ),
    "MN from K": (typed("AB/2,K,R", AB, K, R), "calculated from K"),
    "MN for MN/2, by K": (typed("AB/2,MN/2,K,R", AB, 2 * MN, K, R), "MN/2 is really MN"),
    "MN/2 for MN, by rho": (typed("AB/2,MN,R,Rho", AB, MN, R, RHO), "MN is really MN/2"),
    "AB for AB/2": (typed("AB/2,MN/2,K,R", 2 * AB, MN, K, R), "AB/2 is really AB"),
    "unstated feet": (typed("AB/2,MN/2,R,Rho (ohm-m)", AB / FOOT, MN / FOOT, R, RHO), "in feet"),
    "unstated ohm-ft": (
        typed("AB/2 ft,MN/2 ft,R,Rho", AB / FOOT, MN / FOOT, R, RHO / FOOT),
        "ohm-ft",
    ),
    "unstated volts": (typed("AB/2,MN/2,V,I,Rho", AB, MN, VOLTAGE, 1e3 * CURRENT, RHO), ""),
    "a change of range": (
        typed("AB/2,MN/2,R (ohm),Rho", AB, MN, np.where(AB > 15, 1e3, 1) * R, RHO),
        "another unit in 4 rows",
    ),
    "K of a short MN": (typed("AB/2,MN/2,K,R", AB, MN, np.pi * AB**2 / (2 * MN), R), ""),
    "self-potential": (
        typed(
            "AB/2,MN/2,SP,V,I,Rho", AB, MN, 0 * AB + 400, 1e3 * VOLTAGE + 400, 1e3 * CURRENT, RHO
        ),
        "",
    ),
    "R holds rho": (typed("AB/2,MN/2,V,I,R", AB, MN, VOLTAGE, CURRENT, RHO), "equals K V / I"),
    "rho under each MN": (
        typed(
            "AB/2,MN/2=0.5,MN/2=2", AB, np.where(MN < 1, RHO, np.nan), np.where(MN > 1, RHO, np.nan)
        ),
        "",
    ),
    "MN in rho's heading": (
        typed(
            "AB/2,Rho (MN=1 m),Rho (MN=4 m)",
            AB,
            np.where(MN < 1, RHO, np.nan),
            np.where(MN > 1, RHO, np.nan),
        ),
        "",
    ),
    "wrapped": (
        typed("AB/2,MN/2,Rho,AB/2,MN/2,Rho", AB[:6], MN[:6], RHO[:6], AB[6:], MN[6:], RHO[6:]),
        "",
    ),
    "a page break": (
        typed("AB/2,MN/2,Rho", AB[:6], MN[:6], RHO[:6])
        + typed("AB/2,MN/2,Rho", AB[6:], MN[6:], RHO[6:]),
        "",
    ),
    "planned rows": (
        typed("AB/2 MN/2 Rho", AB, MN, RHO, separator=" ") + "80 10\n",
        "1 row is empty",
    ),
    "formulas in planned rows": (
        typed("AB/2,MN/2,R,Rho", AB, MN, R, RHO) + "80,10,#DIV/0!,#DIV/0!\n",
        "empty",
    ),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_table_is_read_and_a_correction_is_reported(read, name):
    text, words = RIGHT[name]
    (sounding,) = read(text)
    assert_is_clean(sounding)
    assert words in " ".join(sounding.warnings) if words else not sounding.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (typed("AB/2 (rods),MN/2,Rho", AB, MN, RHO), "unit 'rods' of AB/2"),
        (typed("AB/2,MN/2,Rho\nm,m,S/m", AB, MN, RHO), "unit 'S/m' of Rho"),
        (typed("AB/2,MN/2,R (MOhm)", AB, MN, R), "unit 'MOhm'"),
        (typed("AB/2,MN/2,Rho gigaohm", AB, MN, RHO), "unit 'gigaohm'"),
        (typed("AB/2,MN/2,Rho", [f"{x} rd" for x in AB], MN, RHO), "unit 'rd'"),
        (typed("AB/2,MN/2,V,V unit,I (mA)", AB, MN, R, ["dB"] * 12, R), "unit 'dB'"),
        (typed("AB/2,MN/2,V,I (mA)", AB, MN, VOLTAGE, CURRENT), "unit of V is not stated"),
        (typed("AB/2,MN/2,V (mV)", AB, MN, VOLTAGE), "a voltage but no current"),
        (typed("AB/2,R", AB, R), "without MN or K"),
        (typed("AB/2,MN/2,K,R", AB, MN, 7 * K, R), "K is 7 times what the spacings give"),
        (typed("AB/2,MN/2,R,Rho", AB, MN, R, 7 * RHO), "Rho is 7 times K V / I"),
        (typed("AB/2,MN/2,Jannite,Virta,Vastus", AB, MN, VOLTAGE, CURRENT, RHO), "depend on K"),
        (typed("a,n,Rho", 0 * AB + 5, range(12), RHO), "does not grow"),
        (typed("AB/2,MN/2,Res", AB, MN, R), "Res behaves as a resistance"),
        (typed("AB/2,MN/2,Lectura", AB, MN, R), "Lectura behaves as a resistance"),
        (typed("AB/2,MN/2,Res (ohm)", AB, MN, RHO), "behaves as a resistivity"),
        (typed("a,n,Rho", np.repeat([2, 4, 8], 4), [1, 2, 3, 4] * 3, RHO), "which array"),
        (typed("AB/2,MN,Rho", AB, K, RHO), "MN is longer than AB"),
        (typed("AB/2 rods,MN/2,Rho", AB, MN, RHO), "no known unit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ColumnsError, match=f"{cause}.*--columns"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        typed("AB/2,MN/2,Rho east,Rho west", AB, MN, RHO, 2 * RHO),
        typed(
            "east,,,,west,,\nAB/2,MN/2,Rho,,AB/2,MN/2,Rho", AB, MN, RHO, [""] * 12, AB, MN, 2 * RHO
        ),
        typed(",,east,,west,\nAB/2,MN/2,V,I,V,I", AB, MN, VOLTAGE, CURRENT, VOLTAGE, CURRENT / 2),
        typed("east\nAB/2,MN/2,Rho", AB, MN, RHO) + typed("west\nAB/2,MN/2,Rho", AB, MN, 2 * RHO),
        typed("east\nAB/2,MN/2,Rho", AB, MN, RHO) + typed("west\nMN,AB,R", 2 * MN, 2 * AB, 2 * R),
        typed(
            "Name,AB/2,MN/2,Rho",
            ["east"] * 12 + ["west"] * 12,
            [*AB, *AB],
            [*MN, *MN],
            [*RHO, *2 * RHO],
        ),
    ],
    ids=range(6),
)
def test_several_soundings_in_one_table(read, text):
    east, west = read(text)
    assert (east.name[-4:], west.name[-4:]) == ("east", "west")
    assert_is_clean(east)
    assert_is_clean(west, 2)


def test_named_columns_keep_the_headings_units_unless_they_give_their_own(read):
    text = typed("Nro,Vali (ft),Pieni (rods),Lukema", range(12), AB / FOOT, 100 * MN, R)
    assert_is_clean(*read(text, columns="-,ab/2,mn/2:cm,r"))
    with pytest.raises(ColumnsError, match="unit 'rods'"):
        read(text, columns="-,ab/2,mn/2,r")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("ab/2,mn/2,k,rh0", "'rh0' is not known. For a resistivity sounding it takes ab/2"),
        ("ab/2,mn/2,rho", "names 3 columns, and the table has 4"),
        ("-,mn/2,k,rho", "a needed column is missing"),
        ("ab/2,mn,k,rho", "only if MN is really MN/2"),
    ],
)
def test_wrong_names_are_refused(read, columns, cause):
    with pytest.raises(lastlook.InputError, match=cause):
        read(typed("AB/2,MN/2,K,Rho", AB, MN, K, RHO), columns=columns)


def test_distances_and_heights_are_no_sounding(read):
    with pytest.raises(lastlook.InputError, match="unknown format"):
        read(typed("", 2 + 2 * np.arange(12), 100 + RHO / 50))


def test_prose_that_mentions_the_columns_is_no_table(read):
    with pytest.raises(UnknownFormatError):
        read("We typed AB/2 and MN/2 by hand.\n" + "The rest of the day was wet.\n" * 5)


LANGUAGES = [
    ("Apparent resistivity", "Resistance", "Voltage", "Current", "Geometric factor", "Notes"),
    ("App. Res.", "R", "ΔV", "I", "K", "Remarks"),
    ("Resistividad aparente", "Resistencia", "Tensión", "Corriente", "Constante", "Observaciones"),
    ("Resistividade aparente", "Resistência", "Tensão", "Corrente", "Fator geométrico", "Notas"),
    ("Résistivité apparente", "Résistance", "ddp", "Intensité", "Coefficient K", "Remarques"),
    ("scheinb. spez. Widerstand", "Widerstand", "Spannung", "Stromstärke", "K-Faktor", "Bemerkung"),
    ("Resistività apparente", "Resistenza", "Tensione", "Corrente", "Fattore geometrico", "Note"),
    ("Tahanan jenis semu", "Hambatan", "Beda potensial", "Kuat arus", "Faktor geometri", "Ket."),
    (
        "Φαινόμενη ειδική αντίσταση",
        "Αντίσταση",
        "Τάση",
        "Ρεύμα",
        "Γεωμετρικός παράγοντας",
        "Σχόλια",
    ),
]
LENGTHS = {"m": 1, "metres": 1, "ft": FOOT, "feet": FOOT, "pies": FOOT, "cm": 0.01}
UNITS = {
    "rho": {
        "ohm-m": 1,
        "Ωm": 1,
        "Ohm.m": 1,
        "ohm m": 1,
        "ohm-ft": FOOT,
        "Ω·cm": 0.01,
        "kohm.m": 1e3,
    },
    "r": {"ohm": 1, "Ω": 1, "mOhm": 1e-3, "mΩ": 1e-3, "milliohms": 1e-3},
    "v": {"V": 1, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6},
    "i": {"A": 1, "mA": 1e-3},
}
STYLES = "{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} / {}", "row", "cell", "column"


def random_table(rng):
    """Return the sounding as a file, and the made-up unit in it if there is one."""
    rho, r, v, i, k, notes = rng.choice(LANGUAGES)
    columns = [
        rng.choice([("AB/2", AB, LENGTHS), ("AB", 2 * AB, LENGTHS)]),
        rng.choice([("MN/2", MN, LENGTHS), ("MN", 2 * MN, LENGTHS)]),
    ]
    readings = [[(rho, RHO, UNITS["rho"])], [(r, R, UNITS["r"])]]
    readings.append([(v, VOLTAGE, UNITS["v"]), (i, CURRENT, UNITS["i"])])
    columns += [column for each in rng.sample(readings, rng.randint(1, 3)) for column in each]
    columns += [(k, K, LENGTHS)] if rng.random() < 0.5 else []
    rng.shuffle(columns)
    separator = rng.choice([",", ";", "\t", "|", "  ", xlsx, ods])
    mark = rng.choice(".,") if separator in (";", "\t", "|", "  ") else "."
    style, case = rng.choice(STYLES), rng.choice([str, str, str.upper, str.lower])
    strange = rng.choice(["zork", "qx"]) if rng.random() < 0.1 else None
    grid = []
    for number, (name, values, units) in enumerate(columns):
        unit, factor = rng.choice(list(units.items()))
        unit = strange if strange and number == 0 else unit
        cells = [f"{value / factor:.6g}".replace(".", mark) for value in values]
        if style == "row":
            grid.append([case(name), unit, *cells])
        elif style == "cell":
            grid.append([case(name), *(f"{cell} {unit}" for cell in cells)])
        elif style == "column":
            grid += [[case(name), *cells], ["unit", *[unit] * 12]]
        else:
            grid.append([style.format(case(name), unit), *cells])
    if rng.random() < 0.3:
        grid.append([notes, *[""] * (len(grid[0]) - 2), "wet"])
    rows = [["Site 7, 12 May 2024"]] if rng.random() < 0.5 else []
    rows += [list(row) for row in zip(*grid, strict=True)]
    rows += [["Measured by the second crew"]] if rng.random() < 0.3 else []
    if callable(separator):
        return separator({"Sheet1": rows}), strange
    return "".join(separator.join(row) + "\n" for row in rows), strange


@pytest.mark.slow
def test_a_sounding_in_random_units_languages_and_layouts_is_never_misread(read):
    refused, count = [], 400
    for seed in range(count):
        content, strange = random_table(random.Random(seed))
        try:
            (sounding,) = read(content)
        except lastlook.InputError as error:
            if not (strange and strange in error.cause):
                refused.append((seed, error.cause))
            continue
        # An unknown word after a name may be no unit. It is then pointed out.
        said = " ".join([*sounding.warnings, sounding.column_account.partition("left out")[2]])
        assert not strange or strange in said, seed
        assert_is_clean(sounding)
    assert len(refused) <= 0.02 * count, refused
    assert all("--columns" in cause for _, cause in refused), refused


def test_a_plain_decay_gives_its_half_space():
    (sounding,) = lastlook.read_soundings(CASES / "tdem-plain-table.csv", loop=40)
    (result,) = lastlook.check(sounding, layers=1)
    assert result.model.resistivity[0] == pytest.approx(5, rel=0.03)
    assert sounding.readings["stated_error"][0] == pytest.approx(4.4e-6)
    with pytest.raises(lastlook.InputError, match="give its side with --loop"):
        lastlook.read_soundings(CASES / "tdem-plain-table.csv")


TIME = np.geomspace(3e-5, 3e-3, 12)
DECAY = 1e-15 * TIME**-2.5


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (
            typed("Tiempo (ms),dB/dt (nV/Am²),Error (%)", 1e3 * TIME, 1e9 * DECAY, 0 * TIME + 3),
            "central",
        ),
        (typed("t [µs],E/I [V/A],Err", 1e6 * TIME, 1600 * DECAY, 48 * DECAY), "coincident"),
        (
            typed("Time,V (uV/m2),I (A),Std", TIME, 4e6 * DECAY, 0 * TIME + 4, 12e4 * DECAY),
            "central",
        ),
    ],
    ids=range(3),
)
def test_a_plain_decay_in_other_units(read, text, kind):
    (sounding,) = read(text, loop=40)
    found = sounding.readings[["time", "voltage", "stated_error"]].to_numpy()
    np.testing.assert_allclose(found, np.column_stack([TIME, DECAY, 0.03 * DECAY]), rtol=1e-4)
    assert sounding.systems[0].layout.kind == kind


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("Time,V (V/Am2)", "unit of Time is not stated"),
        ("Time (ms),V", "unit of V is not stated"),
        ("Time (ms),V (mV)", "needs a column with the current"),
    ],
)
def test_a_plain_decay_needs_its_units(read, heading, cause):
    with pytest.raises(ColumnsError, match=cause):
        read(typed(heading, 1e3 * TIME, DECAY), loop=40)


def test_a_stated_bipolar_waveform_goes_before_the_frequency(read):
    text = (CASES / "tdem-pulse-rate.usf").read_text("utf-8")
    assert read(text)[0].warnings == ()
    assert "200 Hz allows" in read(text.replace("/TX_RAMP", "/REMARK"))[0].warnings[0]
