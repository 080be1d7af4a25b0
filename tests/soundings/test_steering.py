"""The user's smoothing, start, iteration limit, search and weights."""

import json
from dataclasses import asdict

import numpy as np
import pytest

import lastlook
from lastlook import Earth, InputError
from lastlook.formats.soundings.layers import read_layers
from lastlook.inversion.robust import morelli_factors
from lastlook.inversion.search import searched_smoothing
from lastlook.job import soundings
from lastlook.job.store import Job
from lastlook.layered.options import Options
from lastlook.layered.steering import Steering
from tests import decays, earths, hammer

SPACINGS = np.geomspace(1.5, 100, 14)
WRONG = Earth(resistivity=[10, 300], thickness=[20])


@pytest.fixture
def curve(save):
    """Writes a sounding over 5 m of 100 ohm-m on 20 ohm-m, with some points multiplied."""

    def curve(factors=1.0):
        rows = zip(SPACINGS, factors * decays.schlumberger(SPACINGS, 0.5), strict=True)
        return save("AB/2,MN/2,rhoa\n" + "".join(f"{a},0.5,{rho}\n" for a, rho in rows), "v.csv")

    return curve


def judgement(result):
    return result.verdict, result.faults, result.readings["status"].tolist()


def roughness(values):
    return np.sum(np.diff(np.log(values), axis=-1) ** 2)


def test_more_smoothing_gives_a_smoother_model_that_fits_worse(curve):
    low, high = (lastlook.check(curve(), scheme="occam", smoothing=s)[0] for s in (1, 1000))
    assert (low.fit.smoothing, high.fit.smoothing) == (1, 1000)
    assert roughness(high.model.values) < roughness(low.model.values) / 3
    assert high.fit.chi2 > 3 * low.fit.chi2


def test_the_settings_that_are_shown_give_the_same_model_again(curve):
    (automatic,) = lastlook.check(curve())
    start = Earth.of("resistivity", *automatic.model.start)
    (again,) = lastlook.check(curve(), start=start, smoothing=automatic.fit.smoothing)
    assert again.model.values == pytest.approx(automatic.model.values)


def test_a_start_is_kept_without_iterations_and_left_with_them(curve):
    kept, one, free = (lastlook.check(curve(), start=WRONG, iterations=n)[0] for n in (0, 1, None))
    assert [*kept.model.values, *kept.model.thickness] == pytest.approx([10, 300, 20])
    exact = decays.schlumberger(SPACINGS, 0.5, 10, 300, 20)
    assert kept.readings["predicted"].to_numpy() == pytest.approx(exact, rel=1e-3)
    assert (kept.fit.iterations, one.fit.iterations) == (0, 1)
    assert kept.fit.chi2 > one.fit.chi2 > free.fit.chi2
    assert [*free.model.values, *free.model.thickness] == pytest.approx([100, 20, 5], rel=0.03)
    assert judgement(kept) == judgement(free) == ("ok", (), ["good"] * 14)
    assert kept.reservations == ("the model that was asked for does not fit",)
    assert free.headline == "You can leave."


def test_a_smooth_model_takes_a_start_on_its_layers(curve):
    (result,) = lastlook.check(curve(), start=WRONG, iterations=0, scheme="occam")
    assert len(result.model.values) == 25
    assert result.model.at(np.array([1, 15, 26])) == pytest.approx([10, 10, 300])


def test_no_setting_hides_a_fault(curve):
    path = curve(np.where(np.arange(14) >= 11, [3, 0.3] * 7, 1))
    (automatic,) = lastlook.check(path, scheme="robust")
    (steered,) = lastlook.check(path, smoothing=0.001, weights="none", iterations=100)
    assert automatic.verdict == "remeasure"
    assert judgement(steered) == judgement(automatic)


@pytest.mark.parametrize(("weights", "rho"), [("cauchy", 30), ("morelli", 30), ("none", 28.2)])
def test_weights_keep_a_spike_out_of_the_model(weights, rho, save):
    spiked = decays.decay()
    spiked[[5, 15]] *= 3
    path = save(decays.usf(decays.usf_block(spiked)), "t.usf")
    (result,) = lastlook.check(path, layers=1, weights=weights)
    # Two of 24 gates, three times too high, lower the mean log resistivity by 2/24 ln 3 / 1.5.
    assert result.model.values[0] == pytest.approx(rho, rel=0.015)
    assert result.counts()["bad"] == 2


def test_morellis_factors_by_hand():
    # The L1 misfit is 19 and the sum of the roots 7, so the trial factor of 16 is 19 / 7 / 4.
    assert morelli_factors(np.ones(4), np.array([1.0, -1, 1, 16])) == pytest.approx(
        [1, 1, 1, 19 / 28]
    )
    assert morelli_factors(np.ones(3), np.array([1.0, -1, 1.01])).tolist() == [1, 1, 1]


@pytest.mark.parametrize(("floor", "expected"), [(2, 10**0.4), (0.5, 10**1.4), (-9, 100)])
def test_the_search_finds_the_least_misfit_or_just_meets_the_target(floor, expected):
    def outcome(smoothing):
        return (floor + 0.5 * (np.log10(smoothing) - 0.4) ** 2,) * 2

    assert searched_smoothing(outcome, 1) == pytest.approx(expected, rel=0.12)


def test_the_golden_search_ends_at_the_noise_level(curve):
    noise = 1 + 0.03 * np.random.default_rng(1).normal(size=14)
    (result,) = lastlook.check(curve(noise), scheme="occam", search="golden")
    assert 0.85 < result.fit.chi2 <= 1


def test_a_line_is_steered_and_no_electrode_is_blamed_for_it():
    line = earths.measure(earths.vertical_contact(100, 10, 15), count=16)
    (automatic,), (stiff,) = lastlook.check(line), lastlook.check(line, smoothing=1e5)
    (kept,) = lastlook.check(line, start=Earth(resistivity=[5, 50], thickness=[3]), iterations=0)
    assert (automatic.fit.smoothing, stiff.fit.smoothing) == (automatic.inversion.smoothing, 1e5)
    assert np.ptp(np.log(stiff.inversion.resistivity)) < 1
    assert kept.inversion.resistivity[3, [0, -1]] == pytest.approx([5, 50])
    assert judgement(stiff) == judgement(kept) == judgement(automatic)
    assert "does not fit" in stiff.headline


@pytest.mark.slow
def test_surface_waves_are_steered(save):
    path = save(hammer.columns(hammer.hits(hammer.SOIL, hammer.SPREAD, 25)[0]))
    (automatic,) = lastlook.check(path)
    (kept,) = lastlook.check(path, start=Earth(vs=[100, 200], thickness=[3]), iterations=0)
    (stiff,) = lastlook.check(path, smoothing=1e6)
    assert kept.model.vs == pytest.approx([100, 200])
    assert stiff.model.vs == pytest.approx(stiff.model.start[0], rel=0.002)
    assert judgement(kept) == judgement(automatic)


def test_a_job_keeps_the_settings_and_given_ones_overrule_them(curve, job):
    stored = Options(steering=Steering(smoothing=7, start=WRONG, iterations=0))
    with Job(job, write=True) as opened:
        soundings.add_sounding(opened, lastlook.read_soundings(curve())[0])
        soundings.decide(opened, 1, "options", text=json.dumps(asdict(stored)))
    (kept,), (other,) = lastlook.check(job), lastlook.check(job, smoothing=0.4, iterations=25)
    assert (kept.sounding.asked, kept.fit.smoothing, kept.fit.iterations) == (stored, 7, 0)
    assert (other.fit.smoothing, other.fit.chi2 < 1) == (0.4, True)


@pytest.mark.slow
def test_an_option_at_its_default_overrules_a_job(save, job, command):
    hit = save(hammer.columns(hammer.hits(hammer.SOIL, hammer.SPREAD, 25)[0]))
    stored = lastlook.WaveOptions(density=2400, damping=0.1)
    with Job(job, write=True) as opened:
        soundings.add_sounding(opened, lastlook.read_soundings(hit)[0])
        soundings.decide(opened, 1, "waves", text=json.dumps(asdict(stored)))
    chosen = command("check", job, "--no-invert", "--json", "--damping", 0.02).json["results"][0]
    assert (chosen["chosen"]["density"], chosen["chosen"]["damping"]) == (2400, 0.02)
    (result,) = lastlook.check(job, invert=False, waves=lastlook.WaveOptions(density=1900))
    assert (result.chosen.density, result.chosen.damping) == (1900, 0.1)


@pytest.mark.parametrize(
    "text",
    [
        "thickness,resistivity\n20,10\n,300\n",
        "Layer;Rho (ohm-m);H [m]\n1;10,0;20,0\n2;300\n",
        "# resistivity thickness\n10 20\n300 inf\n",
        '{"results": [{"name": "A", "model": {"resistivity": [10, 300], "thickness": [20]}}]}',
    ],
)
def test_forms_of_a_starting_model(text, save):
    assert read_layers(save(text)) == WRONG
    for encoding in ("utf-8-sig", "utf-16"):
        assert read_layers(save(text.replace("\n", "\r\n").encode(encoding))) == WRONG


def test_each_sounding_starts_from_its_row_of_a_table_of_models(save, tmp_path):
    blocks = [decays.usf_block(decays.decay(rho), f"S{rho}") for rho in (10, 30, 90)]
    path, table = save(decays.usf(*blocks), "t.usf"), tmp_path / "layers.csv"
    lastlook.write_models(lastlook.check(path, layers=1)[:2], table)
    results = lastlook.check(path, start=table, layers=1)
    assert [r.model.start[0][0] for r in results[:2]] == pytest.approx([10, 30], rel=0.02)
    assert "--start has no effect on S90, for which its file has no model" in results[0].warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"smoothing": 0}, "smoothing must lie between"),
        ({"smoothing": np.nan}, "smoothing must lie between"),
        ({"iterations": -1}, "iterations must number"),
        ({"smoothing": 1, "search": "golden"}, "not both"),
        ({"smoothing": 1, "scheme": "marquardt"}, "has no smoothing"),
        ({"smoothing": 1, "invert": False}, "without an inversion"),
        ({"weights": "huber"}, "unknown weights"),
        ({"start": WRONG, "layers": 3}, "has 2 layers, and 3 are needed"),
        ({"start": Earth(vs=[100])}, "needs layers with resistivities"),
        ({"start": Earth(resistivity=[0.01])}, "must lie between 0.05"),
        ({"start": "10 20\n300\n"}, "needs the headings"),
        ({"start": "h (ft),rho\n20,10\n,300\n"}, "needs the headings"),
        ({"start": "h,rho\n,10\n,300\n"}, "layer 1 has no thickness"),
        ({"start": "h,rho\n3,x\n,300\n"}, "line 2.*gives a layer no value"),
        ({"start": '{"results": 3}'}, "not the JSON of a check"),
    ],
)
def test_refusals(options, cause, curve, save):
    if isinstance(text := options.get("start"), str):
        options = {"start": save(text)}
    with pytest.raises(InputError, match=cause):
        lastlook.check(curve(), **options)


def test_options_that_apply_to_no_input_are_pointed_out(curve):
    line = earths.measure(earths.half_space(50), count=10)
    (result,) = lastlook.check(line, invert=False, layers=3)
    assert "--layers has no effect on a resistivity line" in result.warnings
    (result,) = lastlook.check(curve(), invert=False, waves=lastlook.WaveOptions(damping=0.02))
    assert result.warnings == ("--damping has no effect on data that are not surface waves",)
