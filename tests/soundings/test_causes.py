"""Polarisation, wires, error bars and moments: what is named when plain ground does not fit."""

import json
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import lastlook
from lastlook.job import soundings as stored
from lastlook.job.store import Job
from lastlook.session.soundings import SoundingSession
from lastlook.tdem.noise import error_bar_excess
from tests.decays import TIME, decay, half_space, usf, usf_block
from tests.polarised import empymod_decay

CASES = Path(__file__).parents[1] / "cases"
FLOOR = 1e-10 * (TIME / 1e-3) ** -0.5


@cache
def reversing():
    """Return the decay over 20 m of 30 ohm-m with m 0.5, tau 0.5 ms and c 0.7, on 200 ohm-m."""
    signal = empymod_decay(TIME - 1e-6, 40, [30, 200], [20], 0, 0.5, 5e-4, 0.7)
    scatter = np.random.default_rng(0).normal(size=(2, len(TIME)))
    return signal * (1 + 0.01 * scatter[0]) + FLOOR * scatter[1]


def with_wire(voltage, size, tau=2e-4):
    return voltage + size * np.interp(tau, TIME, voltage) * np.exp(-TIME / tau)


def kinds(result):
    return [fault.kind for fault in result.faults]


def gates(result, reason):
    return result.readings[result.readings["reasons"].map(lambda reasons: reason in reasons)]


@pytest.fixture
def check(save):
    def check(voltage, errors=FLOOR, keys=None, **options):
        text = usf(usf_block(voltage, errors=errors, **keys or {}))
        return lastlook.check(save(text, "a.usf"), **options)[0]

    return check


@pytest.mark.parametrize("errors", [FLOOR, None])
def test_a_chargeable_layer_is_found_and_negative_gates_are_fitted(check, errors):
    result = check(reversing(), errors)
    model, negative = result.model, result.readings.query("observed < -2e-9")
    assert (result.verdict, "chargeable layer from 0 to" in result.headline) == ("ok", True)
    found = np.array([model.chargeability[0], model.time_constant[0], model.exponent[0]])
    # A higher m with a longer tau fits almost as well, and the bounds must say by how much.
    assert (np.abs(np.log(found / [0.5, 5e-4, 0.7])) < 2 * np.log(model.polarisation_factors)).all()
    assert (model.polarisation_factors < [2, 5, 1.3]).all()
    assert model.thickness == pytest.approx([20], rel=0.3)
    assert (len(negative) > 5, set(negative["status"])) == (True, {"good"})
    assert negative["predicted"].tolist() == pytest.approx(negative["observed"].tolist(), rel=0.15)


@pytest.mark.slow
def test_the_chargeable_layer_is_in_every_output(command, save, tmp_path):
    save(usf(usf_block(reversing(), errors=FLOOR)), "a.usf")
    ran = command("check", "a.usf", "--json", "--models", "m.csv", "--report", "a.html")
    model = json.loads(ran.out)["results"][0]["model"]
    assert (model["chargeability"][1], model["time_constant"][1], model["exponent"][1]) == (
        0,
        None,
        None,
    )
    low, high = model["chargeability_bounds"][0]
    assert low < model["chargeability"][0] < high <= 1
    assert "time_constant_high" in (tmp_path / "m.csv").read_text("utf-8")
    assert "layer 1 has m 0." in (tmp_path / "a.html").read_text("utf-8")


def test_the_options_hold_for_polarisable_ground(check):
    model = check(reversing(), layers=3, fix={"h1": 20}).model
    assert (len(model.chargeability), model.thickness[0], model.factors[3]) == (3, 20, 1)
    smoothed = check(reversing(), smoothing=1e5, scheme="occam")
    assert np.ptp(np.log(smoothed.model.resistivity)) < 0.1
    assert "not with occam" in smoothed.warnings[-1]


def test_a_spike_is_no_part_of_the_polarisation(check):
    result = check(reversing() * np.where(np.arange(24) == 3, 2, 1))
    assert gates(result, "spike")["row"].tolist() == [4]
    assert result.model.chargeability[0] == pytest.approx(0.5, abs=0.1)


def test_a_grounded_wire_is_named_and_left_out_of_the_model(check):
    result = check(with_wire(decay(), 10))
    assert (kinds(result), "grounded wire" in result.advice[0]) == (["coupling"], True)
    assert result.model.chargeability is None
    assert result.model.resistivity == pytest.approx(30, rel=0.2)


@pytest.mark.parametrize(
    ("voltage", "keys"),
    [
        (decay(3, side=100), {"LOOP_SIZE": "25, 25"}),
        (half_space(TIME - 1.6e-5, 30, 22.6), {}),
        (decay() * np.where((TIME > 1e-4) & (TIME < 3e-4), 0.5, 1), {}),
        (-with_wire(decay(), 10), {}),
        (-decay() * (TIME / TIME[0]) ** 1.6, {}),
    ],
    ids=["loop", "ramp", "spoiled gates", "reversed with a wire", "reversed and short"],
)
def test_polarisation_absorbs_no_fault(check, voltage, keys):
    result = check(voltage, keys=keys)
    assert result.model is None or result.model.chargeability is None


def test_too_few_layers_are_no_reason_for_polarisation(check):
    voltage = empymod_decay(TIME - 1e-6, 40, [10, 500], [15], 0, 0, 1, 1)
    result = check(voltage, layers=1)
    assert (kinds(result), result.model.chargeability) == (["misfit"], None)


def test_a_decay_that_ends_as_it_steepens_needs_later_gates(check):
    voltage = decay() / (1 + (TIME / TIME[21]) ** 6)
    result = check(voltage, 0.01 * voltage)
    assert (kinds(result), "longer time range" in result.advice[0]) == (["misfit"], True)


def line(middle):
    voltages = [decay(26, seed=1), decay(33, seed=2), middle, decay(28, seed=3)]
    return usf(*(usf_block(each, f"S{i}", FLOOR) for i, each in enumerate(voltages)))


def test_neighbours_show_a_wire_that_a_layer_would_fit(check, save, tmp_path):
    path = save(line(weak := with_wire(decay(), 0.9)), "line.usf")
    assert check(weak).verdict == "ok"
    results = lastlook.check(path, invert=False)
    assert [kinds(result) for result in results] == [[], [], ["coupling"], []]
    assert "neighbours have no such bulge" in results[2].advice[0]
    assert set(gates(results[2], "coupling")["status"]) == {"suspect"}
    assert kinds(lastlook.check(path, line="S2")[0]) == ["coupling"]
    with Job(tmp_path / "a.job", write=True) as job:
        for each in lastlook.read_soundings(path):
            stored.add_sounding(job, each)
    assert kinds(lastlook.check(tmp_path / "a.job", line="S2", invert=False)[0]) == ["coupling"]


def test_a_new_sounding_has_its_neighbours_checked_again(save, tmp_path):
    *earlier, last = lastlook.read_soundings(save(line(decay()), "line.usf"))
    session = SoundingSession(lambda *_: None, nullcontext())
    with Job(tmp_path / "a.job", write=True) as job:
        for each in earlier:
            stored.add_sounding(job, each)
        session.open(job)
        states = list(session.states.values())
        for state in states:
            state.result = SimpleNamespace(sounding=stored.sounding_of(job, state.stored))
            state.settled = True
        session.reload(stored.add_sounding(job, last).id)
    assert [state.settled for state in states] == [True, False, False]


def test_a_conductor_under_one_station_is_no_wire(save):
    lens = empymod_decay(TIME - 1e-6, 40, [30, 5, 30], [25, 10], 0, 0, 1, 1)
    assert (lens / decay()).max() > 2
    assert not any(each.faults for each in lastlook.check(save(line(lens), "a.usf"), invert=False))


def test_true_error_bars_are_not_reduced():
    tails = np.random.default_rng(0).normal(size=(2000, 12))
    assert np.mean([error_bar_excess(tail, np.ones(12)) > 1 for tail in tails]) < 0.002
    assert error_bar_excess(tails[0], np.full(12, 30.0)) == pytest.approx(30, rel=0.5)


def test_the_spread_of_sweeps_costs_no_gates():
    (result,) = lastlook.check(CASES / "tdem-spread-of-sweeps.usf")
    assert 6 <= len(gates(result, "below-noise").query("status == 'bad'")) <= 8
    assert result.model.resistivity == pytest.approx([20], rel=0.02)
    assert "spread of single sweeps" in result.warnings[0]


def test_a_short_negative_tail_is_fitted_and_is_no_noise():
    (result,) = lastlook.check(CASES / "tdem-polarised-short-negative.usf")
    assert (result.verdict, result.counts()["good"]) == ("ok", 22)
    assert result.fit.rms_percent < 3
    assert (result.readings["predicted"][-3:] < 0).all()
    assert result.layers().query("chargeability > 0")["top"].item() == pytest.approx(15, rel=0.2)
    (unfitted,) = lastlook.check(CASES / "tdem-polarised-short-negative.usf", invert=False)
    assert (gates(unfitted, "below-noise")["observed"] > 0).all()


def test_a_moment_that_disagrees_is_named_and_is_no_noise():
    (result,) = lastlook.check(CASES / "tdem-low-moment-lost.usf")
    assert (len(gates(result, "moment")), len(gates(result, "below-noise"))) == (6, 0)
    assert "moment 1 of 2 disagrees with the rest, and is left out" in result.headline


@pytest.mark.parametrize(("gain", "faults"), [(1.0, []), (1.5, ["misfit"])])
def test_a_wrong_gain_in_half_of_the_gates_keeps_the_crew(save, gain, faults):
    low = usf_block(gain * decay(seed=1), CHANNEL=1).splitlines()
    high = usf_block(decay(), SWEEP_NUMBER=2, CHANNEL=2).splitlines()
    sweep = [*high[high.index("/SWEEP_NUMBER: 2") : -25], *high[-16:]]
    (result,) = lastlook.check(save(usf("\n".join([*low[:-12], "/END", *sweep, ""])), "a.usf"))
    assert (len(result.sounding.systems), kinds(result)) == (2, faults)
    assert len(gates(result, "moment")) == 13 * len(faults)


def test_the_error_bars_of_a_real_terratem(data):
    results = lastlook.check(data.parent / "cases/real/tdem-terratem_xoc8.usf")
    assert {result.verdict for result in results} == {"ok"}
    assert sum(result.counts()["good"] for result in results) >= 39 + 26


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("cases/real/tdem-temfast_graphite.tem", "P07-12"),
        pytest.param("cases/real/tdem-temfast_graphite.tem", "P08-25", marks=pytest.mark.slow),
        ("data/tdem/temfast_glacier.tem", "L50-01"),
    ],
)
def test_real_polarisable_ground_is_fitted(data, path, name):
    (result,) = lastlook.check(data.parent / path, line=name)
    assert (result.verdict, "chargeable layer" in result.headline) == ("ok", True)
    assert (result.fit.chi2 < 1, result.fit.rms_percent < 8) == (True, True)
