"""Faults put into exact responses, so that our forward model is not marking its own work."""

import json

import numpy as np
import pytest

import lastlook
from tests import earths

LINES = {
    "dipole over a conductor": (earths.two_layers(300, 25, 1.6), "dipole", 32, 1.0),
    "wenner over rock": (earths.two_layers(20, 600, 11), "wenner", 36, 5.0),
    "gradient across a contact": (earths.vertical_contact(40, 400, 9.7), "gradient", 40, 0.5),
    "schlumberger across a contact": (
        earths.vertical_contact(500, 80, 40),
        "schlumberger",
        30,
        3.0,
    ),
    "pole-dipole": (earths.two_layers(60, 200, 25), "pole-dipole", 28, 10.0),
}
each_line = pytest.mark.parametrize("line", LINES.values(), ids=LINES)
SIMPLE = LINES["dipole over a conductor"]


def checked(survey, **options):
    (result,) = lastlook.check(survey, **options)
    return result


def named(result):
    return [(fault.kind, fault.electrodes) for fault in result.faults]


def is_bad(result):
    return (result.readings["status"] == "bad").to_numpy()


def reversal(first, last):
    return {label: first + last - label for label in range(first, last + 1)}


def disturbed(survey, electrode, size=0.25):
    noise = np.exp(size * np.random.default_rng(5).normal(size=len(survey.readings)))
    return earths.changed(
        survey, resistance=survey.resistance * np.where(earths.using(survey, electrode), noise, 1)
    )


@each_line
def test_a_sound_line_is_ok_however_sharp_its_geology(line):
    result = checked(earths.measure(*line))
    assert (result.verdict, named(result), is_bad(result).sum()) == ("ok", [], 0)
    assert result.fit.chi2 < 1.2


def test_spikes_are_bad_and_do_not_keep_the_crew_on_site():
    found = planted = false = sound = 0
    for seed, line in enumerate(LINES.values()):
        survey, random = earths.measure(*line, seed=seed), np.random.default_rng(seed)
        spiked = random.random(len(survey.readings)) < 0.04
        factor = random.uniform(1.3, 3, len(spiked)) ** random.choice([-1, 1], len(spiked))
        result = checked(earths.changed(survey, resistance=survey.resistance * factor**spiked))
        assert (result.verdict, named(result)) == ("ok", [])
        found, planted = found + is_bad(result)[spiked].sum(), planted + spiked.sum()
        false, sound = false + is_bad(result)[~spiked].sum(), sound + (~spiked).sum()
    assert found >= 0.95 * planted
    assert false <= 0.003 * sound


@each_line
@pytest.mark.parametrize("pair", [(1, 2), (13, 14), (9, 21)])
def test_swapped_take_outs_are_named(line, pair):
    result = checked(earths.measure(*line, really=dict([pair, pair[::-1]])))
    assert (result.verdict, named(result)) == ("remeasure", [("swapped", pair)])


@pytest.mark.slow
@each_line
@pytest.mark.parametrize("which", ["inner", "half"])
def test_a_reversed_cable_is_named(line, which):
    first, last = (9, 16) if which == "inner" else (line[2] // 2 + 1, line[2])
    result = checked(earths.measure(*line, really=reversal(first, last)))
    assert named(result) == [("reversed-cable", tuple(range(first, last + 1)))]


@each_line
def test_a_noisy_electrode_is_named_and_its_neighbours_are_not(line):
    result = checked(disturbed(earths.measure(*line), 11))
    assert (result.verdict, named(result)) == ("remeasure", [("noisy-electrode", (11,))])


@each_line
@pytest.mark.parametrize("reads", ["nothing", "rubbish"])
def test_a_dead_electrode_is_named(line, reads):
    survey = earths.measure(*line)
    rubbish = 1e-3 * np.random.default_rng(2).normal(size=len(survey.readings))
    touched = earths.using(survey, 17)
    values = np.where(touched, np.nan if reads == "nothing" else rubbish, survey.resistance)
    result = checked(earths.changed(survey, resistance=values))
    assert named(result) == [("dead-electrode", (17,))]
    assert np.array_equal(is_bad(result), touched)


@each_line
def test_a_misplaced_electrode_is_named_and_put_back(line):
    spacing = line[3]
    result = checked(earths.measure(*line, moved={8: -0.5 * spacing}))
    assert named(result) == [("misplaced-electrode", (8,))]
    assert "towards electrode 7" in result.advice[0]
    assert result.mended.electrodes.loc[8, "x"] == pytest.approx(6.5 * spacing, abs=0.11 * spacing)


def test_three_faults_on_one_line_are_all_named():
    survey = earths.measure(*SIMPLE, really={4: 5, 5: 4, **reversal(21, 28)})
    assert set(named(checked(disturbed(survey, 13)))) == {
        ("swapped", (4, 5)),
        ("reversed-cable", tuple(range(21, 29))),
        ("noisy-electrode", (13,)),
    }


def test_relabelling_makes_the_readings_good_and_leaves_the_recorded_ones():
    survey = earths.measure(*SIMPLE, really={13: 14, 14: 13})
    result = checked(survey)
    assert np.array_equal(result.readings[["a", "b", "m", "n"]], survey.quadrupoles)
    assert np.array_equal(result.readings["status"] != "good", earths.using(survey, 13, 14))
    assert f"{earths.using(survey, 13, 14).sum()} readings become good" in result.advice[0]
    mended = checked(result.mended)
    assert (mended.verdict, is_bad(mended).sum()) == ("ok", 0)


def test_reciprocals_name_a_noisy_electrode_without_a_model():
    quadrupoles = earths.with_reciprocals(earths.array("dipole", 32))
    survey = disturbed(earths.measure(SIMPLE[0], quadrupoles, 32, noise=0.005), 20)
    assert named(checked(survey, invert=False)) == [("noisy-electrode", (20,))]


@pytest.mark.slow
def test_the_reference_lines_meet_their_targets(data):
    truth = json.loads((data / "faults" / "truth.json").read_text("utf-8"))
    found = planted = false = sound = 0
    for name, known in truth.items():
        result = checked(data / "faults" / name)
        if known["fault"] in ("clean", "spikes"):
            assert (result.verdict, named(result)) == ("ok", []), name
            spiked = np.isin(result.readings["row"], known["rows"])
            found, planted = found + is_bad(result)[spiked].sum(), planted + spiked.sum()
            false, sound = false + is_bad(result)[~spiked].sum(), sound + (~spiked).sum()
        else:
            assert named(result) == [(known["fault"], tuple(known["electrodes"]))], name
            assert result.verdict == "remeasure"
    assert found >= 0.95 * planted > 0
    assert false <= 0.003 * sound


@pytest.mark.parametrize(
    "name", ["unified/bedrock.dat", "unified/slagdump.ohm", "syscal-txt/bonn-normal.txt"]
)
@pytest.mark.slow
def test_a_swap_put_into_a_real_line_is_named(data, name):
    survey = lastlook.read(data / "ert" / name)
    assert named(checked(survey)) == []
    labels = np.arange(len(survey.positions))
    labels[[20, 21]] = 21, 20
    assert named(checked(survey.with_quadrupoles(labels[survey.quadrupoles]))) == [
        ("swapped", (20, 21))
    ]
