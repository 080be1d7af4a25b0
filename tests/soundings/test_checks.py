"""Flags, models and verdicts of soundings."""

import json

import numpy as np
import pytest

import lastlook
from lastlook.tdem.stacking import reason_to_stop, stack
from lastlook.ves.spreads import reason_to_doubt, schlumberger
from tests import decays
from tests.decays import TIME, decay, usf, usf_block

HALF_AB = np.geomspace(1.5, 150, 15)


@pytest.fixture
def check(save):
    def check(voltage, errors=None, keys=None, **options):
        text = usf(usf_block(voltage, errors=errors, **keys or {}))
        return lastlook.check(save(text, "a.usf"), **options)[0]

    return check


@pytest.fixture
def check_curve(save):
    def check_curve(values, half_ab=HALF_AB, half_mn=0.5, **options):
        rows = zip(*np.broadcast_arrays(half_ab, half_mn, values), strict=True)
        text = "AB/2,MN/2,rho_a\n" + "".join(f"{a:.6g},{m:g},{v:.6g}\n" for a, m, v in rows)
        return lastlook.check(save(text, "ves.csv"), **options)[0]

    return check_curve


def rows(result, reason):
    return [i for i, each in enumerate(result.readings["reasons"]) if reason in each]


def kinds(result):
    return [fault.kind for fault in result.faults]


def test_uniform_ground_gets_one_layer(check):
    result = check(decay())
    assert (result.verdict, result.counts()["good"]) == ("ok", 24)
    assert result.model.resistivity == pytest.approx([30], rel=0.01)


@pytest.mark.parametrize("with_errors", [True, False])
def test_the_noise_floor_and_the_depth_that_it_allows(check, with_errors):
    floor = 1e-9 * (TIME / 1e-3) ** -0.5
    result = check(decay(noise=1e-9, seed=3), floor if with_errors else None)
    first = np.flatnonzero(decay() < 2.5 * floor)[0]
    assert abs(rows(result, "below-noise")[0] - first) <= 1
    assert (result.verdict, rows(result, "spike")) == ("ok", [])
    spies = 0.55 * (1600 * 30 / floor[first]) ** 0.2
    assert 0.35 < result.model.depth_of_investigation / spies < 1


def test_a_wanted_depth_gives_advice(check):
    floor = 1e-9 * (TIME / 1e-3) ** -0.5
    reach = check(decay(noise=1e-9), floor).model.depth_of_investigation
    assert check(decay(noise=1e-9), floor, depth=0.9 * reach).verdict == "ok"
    result = check(decay(noise=1e-9), floor, depth=2**0.2 * reach * 0.999)
    assert kinds(result) == ["too-shallow"]
    assert "4 times the stacks, 2 times the current" in result.advice[0]
    assert "longer time range" in check(decay(), depth=5000).advice[0]


def test_each_cause_of_a_bad_gate(check):
    spiked, ringing, swung = decay(), decay(), decay()
    spiked[[5, 14]] *= 2, -1
    ringing[0] *= -0.5
    swung[8:14] *= 1 + 0.8 * np.sin(np.arange(1, 7) * 1.8 - 1)
    result = check(spiked)
    assert (rows(result, "spike"), result.verdict) == ([5, 14], "ok")
    assert result.model.resistivity == pytest.approx([30], rel=0.01)
    assert rows(check(ringing, keys={"LOOP_SIZE": "100, 100"}), "ringing")[0] == 0
    assert rows(check(decay(), keys={"RAMP_TIME": "3E-5"}), "in-ramp") == [0, 1]
    clipped = check(np.minimum(decay(), decay()[6]))
    assert (rows(clipped, "saturated"), kinds(clipped)) == (list(range(7)), ["saturation"])
    assert (kinds(check(swung)), check(swung).verdict) == (["coupling"], "remeasure")


def test_a_reversal_is_polarisation_and_an_offset_is_not(check):
    result = check(decay() - decay()[12] * (TIME[12] / TIME) ** 1.2 * 1.1)
    assert kinds(result) == ["polarisation"]
    assert rows(result, "sign-reversal")[-1] == 23
    offset = check(decay() - decay()[17])
    assert (offset.verdict, rows(offset, "below-noise")[-1]) == ("ok", 23)


def test_a_decay_upside_down_is_turned_with_a_warning(check):
    result = check(-decay())
    assert result.model.resistivity == pytest.approx([30], rel=0.01)
    assert "wrong way round" in result.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_pure_noise_gets_no_model(check, seed):
    noise = 1e-9 * np.random.default_rng(seed).normal(size=24) * (TIME / 1e-3) ** -0.5
    result = check(noise)
    assert (result.verdict, kinds(result), result.model) == ("unusable", ["no-signal"], None)


def test_two_layers_with_their_bounds(check_curve):
    covered = []
    for seed in range(12):
        noise = 1 + 0.03 * np.random.default_rng(seed).normal(size=15)
        model = check_curve(decays.schlumberger(HALF_AB, 0.5) * noise, layers=2).model
        found = np.append(model.resistivity, model.thickness)
        covered += list(np.abs(np.log(found / [100, 20, 5])) < np.log(model.factors))
        assert found == pytest.approx([100, 20, 5], rel=0.12)
        assert model.resolution.diagonal().min() > 0.95
    assert 0.55 < np.mean(covered) < 0.9


@pytest.mark.parametrize("scheme", ["robust", "hybrid", "marquardt", "occam"])
def test_each_scheme_finds_the_ground_and_keeps_what_is_fixed(check_curve, scheme):
    values = decays.schlumberger(HALF_AB, 0.5)
    model = check_curve(values, scheme=scheme, error_percent=1).model
    assert model.at(np.array([1.0, 40.0])) == pytest.approx([100, 20], rel=0.1)
    assert len(model.resistivity) == (25 if scheme == "occam" else 2)
    model = check_curve(values, scheme=scheme, fix={"rho1": 98, "h1": 5.2}).model
    assert (model.resistivity[0], model.thickness[0], model.factors[0]) == (98, 5.2, 1)


def test_too_few_layers_blame_no_reading(check_curve):
    result = check_curve(decays.schlumberger(HALF_AB, 0.5), layers=1)
    assert (kinds(result), result.counts()["good"]) == (["misfit"], 15)


def test_shifts_between_dipoles_are_found(check_curve):
    half_ab, half_mn = np.array(schlumberger(300)).T
    shifts = np.select([half_mn == 0.5, half_mn == 2], [1.2, 0.9], 1.0)
    result = check_curve(decays.schlumberger(half_ab, half_mn) * shifts, half_ab, half_mn)
    assert result.readings["shift"].tolist() == pytest.approx(shifts, rel=0.01)
    assert result.model.resistivity == pytest.approx([100, 20], rel=0.02)
    doubled = decays.schlumberger(half_ab, half_mn) * np.where(half_mn == 0.5, 2, 1)
    assert kinds(check_curve(doubled, half_ab, half_mn)) == ["shift"]


def test_one_odd_point_leaves_no_gap_and_two_do(check_curve):
    values = decays.schlumberger(HALF_AB, 0.5)
    values[9] *= 1.6
    assert (rows(check_curve(values), "misfit"), check_curve(values).verdict) == ([9], "ok")
    values[10] *= -1
    assert f"AB/2 = {HALF_AB[9]:g}, {HALF_AB[10]:g} m" in check_curve(values).advice[0]


@pytest.mark.parametrize(("top", "bottom"), [(100, 20), (10, 2000), (300, 10)])
def test_a_sound_curve_is_never_queried_and_a_wrong_point_is(top, bottom):
    plan = schlumberger(200)
    points = list(
        zip(plan, decays.schlumberger(*np.array(plan).T, top, bottom).tolist(), strict=True)
    )
    assert [reason_to_doubt(points[: i + 1]) for i in range(len(plan))] == [""] * len(plan)
    (last, value), before = points[-1], points[:-1]
    assert reason_to_doubt([*before, (last, 2 * value)])
    assert reason_to_doubt([*before, (last, value / 2)])
    assert not reason_to_doubt([*before, (last, 2 * value), (last, 2.02 * value)])


def test_stacking_sheds_sferics_and_knows_its_error():
    random = np.random.default_rng(1)
    sweeps = 5 + random.normal(size=(64, 400))
    sweeps[random.random(sweeps.shape) < 0.05] += 300
    stacked = stack(sweeps)
    assert np.std(stacked.mean - 5) == pytest.approx(1 / 8, rel=0.15)
    assert np.mean(stacked.error) == pytest.approx(1 / 8, rel=0.05)


def test_when_stacking_stops():
    noise = np.random.default_rng(2).normal(size=(100, 20))
    assert reason_to_stop(noise[:40], 1.0) == ""
    assert "under 3%" in reason_to_stop(noise, 1.0)
    assert "far above" in reason_to_stop(1000 + noise[:8], 1.0)
    assert "not stacking down" in reason_to_stop(np.cumsum(noise[:40], axis=0), 1.0)


@pytest.mark.slow
def test_spoiled_gates(data):
    truth = json.loads((data / "faults/spoiled-gates-truth.json").read_text("utf-8"))
    found = false = 0
    errors = []
    for result in lastlook.check(data / "faults/spoiled-gates.usf", layers=4):
        bad = set(result.readings["row"][result.readings["status"] == "bad"])
        spoiled = set(truth["spoiled_rows"][result.name])
        found, false = found + len(bad & spoiled), false + len(bad - spoiled)
        ratio = np.append(result.model.resistivity, result.model.thickness) / (
            truth["resistivity"] + truth["thickness"]
        )
        errors.append(np.sqrt(np.mean(np.log(ratio) ** 2)))
    assert found >= 95
    assert false <= 5
    assert np.median(errors) <= 0.30


def test_amyntaio_fits_as_well_as_published(data):
    results = lastlook.check(data / "ves/amyntaio-line.txt", error_percent=1.5)
    off = [1 - result.readings["predicted"] / result.readings["observed"] for result in results]
    assert [result.sounding.along for result in results] == [0, 500, 1000, 1500, 2000]
    assert 100 * np.mean([np.sqrt(np.mean(result**2)) for result in off]) <= 3.46


@pytest.mark.filterwarnings("ignore:skipped")
@pytest.mark.slow
def test_every_real_sounding_gets_a_model_or_a_reason(data):
    results = lastlook.check(data / "tdem", data / "ves")
    assert len(results) == 120
    assert all(
        result.model or (result.verdict == "unusable" and result.advice) for result in results
    )
    glacier = [result for result in results if result.sources[0].stem == "temfast_glacier"]
    chargeable = [r for r in results if r.model and r.model.chargeability is not None]
    assert (chargeable, {result.verdict for result in glacier}) == (glacier, {"ok"})
    (walktem,) = (result for result in results if "walktem" in result.name)
    assert (len(walktem.sounding.systems), walktem.verdict) == (2, "ok")
