"""lastlook model, against published values, empymod, exact series and tabulated modes."""

import numpy as np
import pandas as pd
import pytest

import lastlook
from lastlook import Earth, Plan
from lastlook.tdem.system import rectangle
from tests import decays, earths, hammer
from tests.soundings.test_forward import EARTH, TIME, empymod_at

TWO_LAYERS = "--resistivity", "100,20", "--thickness", "5"


def listed(values):
    return ",".join(map(str, values))


def observed(path):
    return lastlook.check(path, invert=False)[0].readings["observed"].to_numpy()


def test_the_published_three_layer_values(command, save):
    like = save("AB/2,MN/2,rhoa\n6,3,50\n18,3,50\n27,3,50\n40,3,50\n")
    layers = "--resistivity", "120,70,110", "--thickness", "10,30"
    assert command("model", *layers, "--like", like, "-o", "out.csv").status == 0
    assert observed("out.csv")[:3] == pytest.approx([118.98, 103.08, 91.29], rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 90])
def test_empymods_transient(offset, command):
    layers = "--resistivity", listed(EARTH[0]), "--thickness", listed(EARTH[1])
    plan = "--loop", 60, "--offset", offset, "--ramp", 0, "--gates", listed(1e3 * TIME)
    assert command("model", *layers, *plan, "-o", "out.usf").status == 0
    voltage = lastlook.read_soundings("out.usf")[0].column("voltage")
    assert voltage == pytest.approx(empymod_at(rectangle(60, 60), offset, 0), rel=0.005, abs=0)


@pytest.mark.slow
def test_the_tabulated_modes(command, data):
    text = (data / "seismic/synthetic_model1_dispersion.txt").read_text("utf-8")
    modes = [np.loadtxt(part.splitlines()[1:]) for part in text.split("# Mode ")[1:]]
    vs, vp = np.array([80, 120, 180, 360]), np.array([360, 1000, 1400, 1400])
    poisson = (vp**2 - 2 * vs**2) / (2 * (vp**2 - vs**2))
    layers = "--vs", listed(vs), "--thickness", "2,4,8", "--poisson", listed(poisson)
    asked = "--density", 1800, "--modes", 4, "--frequencies", listed(modes[0][:, 0])
    assert command("model", *layers, *asked, "-o", "modes.csv").status == 0
    table = pd.read_csv("modes.csv")
    assert len(modes) == 4
    for number, mode in enumerate(modes):
        assert table[f"mode_{number}"].dropna().tolist() == pytest.approx(1 / mode[:, 1], rel=0.01)


@pytest.mark.slow
def test_a_modelled_hit_gives_its_curve_back(command, save):
    like = save(hammer.columns(hammer.hits(hammer.SOIL, hammer.SPREAD, 25)[0]))
    for _ in range(2):  # The second replaces the first.
        assert command("model", "--vs", 200, "--like", like, "-o", "hit.sg2").status == 0
    (result,) = lastlook.check("hit.sg2", invert=False)
    # A Rayleigh wave travels at 0.9325 Vs for a Poisson's ratio of a third.
    assert result.readings["observed"].median() == pytest.approx(186.5, rel=0.01)
    assert "not measured but modelled" in result.warnings[0]


@pytest.mark.parametrize("name", ["out.ohm", "out.dat", "out.csv"])
def test_a_protocol_over_layers_against_the_image_series(name, command, protocol_file):
    assert (
        command("model", *TWO_LAYERS, "--like", protocol_file("dipole-dipole"), "-o", name).status
        == 0
    )
    line = lastlook.read(name)
    exact = earths.resistances(
        earths.two_layers(100, 20, 5), line.positions[1:, 0], line.quadrupoles
    )
    assert line.resistance == pytest.approx(exact, rel=0.001)
    assert "only modelled" in lastlook.check(name, invert=False)[0].headline


@pytest.mark.parametrize(("plan", "name"), [("--loop", "out.usf"), ("--sounding", "out.csv")])
def test_a_modelled_file_says_so_even_converted_or_in_a_job(plan, name, command):
    command("model", *TWO_LAYERS, plan, 100, "-o", name)
    command("convert", name, "again.csv")
    lastlook.add_files("site.job", "again.csv")
    for path in (name, "site.job"):
        (result,) = lastlook.check(path)
        assert "100 20 ohm-m and 5 m thick" in result.warnings[0]
        assert result.headline == "No fault was found, but the readings are only modelled."


def test_gates_are_written_again_as_in_the_file(command, save):
    like = save(decays.usf(decays.usf_block(decays.decay(5))), "like.usf")
    done = command("model", "--resistivity", 30, "--like", like, "-o", "out.usf", "--json")
    exact = decays.half_space(decays.TIME - 1e-6, 30, 40 / np.sqrt(np.pi))
    assert observed("out.usf") == pytest.approx(exact, rel=0.005, abs=0)
    assert done.json["results"][0]["rms_percent"] > 80


def seen(earth, plan, **options):
    return lastlook.model(earth, plan, **options)[0].layers["seen"].tolist()


def test_the_change_of_a_layer_is_that_of_the_image_series():
    earth = Earth(resistivity=[100, 20], thickness=[5])
    (modelled,) = lastlook.model(earth, Plan(half_ab=[2, 6]))
    exact = decays.schlumberger(np.array([2, 6]), 0.5)
    changes = [max((exact - 20) / exact), max((100 - exact) / exact)]
    assert modelled.layers["change"].tolist() == pytest.approx(np.array(changes) / 0.03, rel=0.01)
    assert modelled.layers["readings"].tolist() == [2, 1]


def test_a_longer_spread_or_a_stronger_loop_reaches_the_target():
    earth = Earth(resistivity=[100, 10], thickness=[200])
    assert [seen(earth, Plan(longest=ab))[1] for ab in (50, 150, 700)] == ["no", "barely", "yes"]
    assert seen(earth, Plan(loop=20)) == ["yes", "no"]
    assert (
        seen(earth, Plan(loop=200, current=10))
        == seen(earth, Plan(loop=20), noise=0)
        == ["yes"] * 2
    )


def test_a_layer_like_either_neighbour_is_not_seen():
    earth = Earth(resistivity=[100, 20, 20.1], thickness=[5, 5])
    assert seen(earth, Plan(longest=100)) == ["yes", "no", "no"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--resistivity 10", "give --like FILE, or plan"),
        ("--sounding 10", "either resistivities or shear-wave"),
        ("--resistivity 10,20 --sounding 10", "thicknesses must number 1, not 0"),
        ("--resistivity 10,x --sounding 10", "--resistivity must be numbers"),
        ("--resistivity nan --sounding 10", "each resistivity must lie between"),
        ("--vs 100 --loop 40", "needs layers with resistivities"),
        ("--resistivity 10 --spacing 2", "needs layers with shear-wave"),
        ("--resistivity 10 --sounding 10 --loop 40", "and not both"),
        ("--resistivity 10 --ab2 1 --mn2 2", "less than its AB/2"),
        ("--resistivity 10 --loop 40 --offset 20", "on the loop's wire"),
        ("--resistivity 10 --loop 40 --gates 1:2", "FIRST:LAST:N"),
        ("--resistivity 10 --loop 40 --poisson 0.3", "goes with --vs"),
        ("--resistivity 10 --loop 40 --modes 2", "only surface waves have modes"),
        ("--resistivity 10 --loop 40 --chargeability 0.3", "time constant and an exponent"),
        ("--resistivity 10 --sounding 10 --noise 3", "only TDEM takes a noise"),
        ("--resistivity 10 --sounding 10 -o a --to usf", "written as csv"),
        ("--resistivity 10 --like a --gates 1", "--like already gives them"),
        ("--resistivity 10 --like line.txt -o line.txt", "also an input"),
        ("--resistivity 10 --like line.txt", "unknown format"),
    ],
)
def test_refusals(words, cause, command, save):
    save("Rain after lunch.\n")
    done = command("model", *words.split())
    assert (done.status, done.out, cause in done.err) == (2, "", True), done.err
