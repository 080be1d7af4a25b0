"""From hits to a profile and a verdict."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook import WaveOptions
from lastlook.sasw.hits import judge_hits
from lastlook.sasw.records import Hit
from lastlook.sasw.water import first_arrival
from tests.hammer import CHANIA, SOIL, SPREAD, STIFF_OVER_SOFT, hits, mean_vs, pairs, sounding


def check(records, **options):
    return lastlook.check(sounding(records), **options)[0]


def flagged(result):
    table = result.traces[result.traces["status"] != "good"]
    return {(row.file, row.channel, *row.reasons) for row in table.itertuples()}


def kinds(result):
    return [fault.kind for fault in result.faults]


@pytest.mark.slow
def test_pairs_over_chania_give_back_its_mean_vs():
    result = check(pairs(CHANIA))
    assert (result.verdict, result.enough_hits, result.site.depth > 4) == ("ok", True, True)
    assert result.site.mean_vs == pytest.approx(mean_vs(*CHANIA, result.site.depth), rel=0.1)
    layers = result.layers()
    assert layers["shear_modulus"].tolist() == pytest.approx(1900 * result.model.vs**2)
    assert layers["vp"].tolist() == pytest.approx(2 * result.model.vs, rel=0.002)


@pytest.mark.slow
def test_stiff_over_soft_is_fitted_better_in_3d():
    """Each model is held against every spacing's own curve, so both face the same data."""
    off = {}
    for forward in ("2d", "3d"):
        result = check(pairs(STIFF_OVER_SOFT), waves=WaveOptions(forward))
        curve, misses = result.readings, []
        for name, each in result.composite.groupby("spread"):
            fitted = curve[curve["spread"] == name] if forward == "3d" else curve
            misses += list(
                np.interp(each["frequency"], fitted["frequency"], fitted["predicted"])
                / each["velocity"]
                - 1
            )
        off[forward] = np.sqrt(np.mean(np.square(misses)))
    assert off["3d"] < 0.6 * off["2d"]


def test_an_exact_delay_gives_its_velocity_whichever_way_a_geophone_is_wired():
    time = np.arange(1024) / 4000
    blow = [np.gradient(np.exp(-(((time - 0.02 - r / 250) / 0.0015) ** 2))) for r in (3, 6)]
    noise = 0.002 * np.random.default_rng(0).normal(size=(4, 2, 1024))
    for sign in (1, -1):
        traces = (noise + blow) * np.array([[1], [sign]])
        computed = [
            Hit(name="a", source=0, receivers=np.array([3.0, 6]), traces=x, interval=1 / 4000)
            for x in traces
        ]
        result = check(computed, invert=False)
        assert result.readings["observed"].tolist() == pytest.approx(
            [250] * len(result.readings), rel=0.02
        )
        assert result.readings["wavelength"].max() == pytest.approx(6, rel=0.1)
        assert any("reversed" in words for words in result.warnings) == (sign < 0)


def test_the_operators_mask_window_and_cycles():
    records = pairs(CHANIA, (2.4,))
    (auto,) = check(records, invert=False).pairs
    chosen = WaveOptions(masks={"2.4-4.8": ((150, 200),)}, cycles={"2.4-4.8": 1, "9-10": 1})
    result = check(records, invert=False, waves=chosen)
    (computed,) = result.pairs
    assert computed.phase == pytest.approx(auto.phase + 2 * np.pi)
    assert not result.readings["frequency"].between(155, 195).any()
    assert "there is no pair 9-10; there are 2.4-4.8" in result.warnings
    moved = check(
        records, invert=False, waves=WaveOptions(windows={"2.4-4.8": (0.001, 0.003)})
    ).pairs[0]
    assert (moved.window, moved.used.sum() < auto.used.sum() / 2) == ((0.001, 0.003), True)
    low = check(records, invert=False, waves=WaveOptions(keeps={"all": ((40, 70),)}))
    assert low.readings["frequency"].min() < 45 < auto.measured.frequency[auto.used][0]


@pytest.mark.slow
def test_a_spacing_that_was_taped_wrongly_is_dropped():
    records = [
        replace(pair, receivers=1.6 * pair.receivers) if pair.receivers[0] == 1.2 else pair
        for pair in pairs(CHANIA)
    ]
    result = check(records, invert=False)
    assert "1.92-3.84" not in set(result.composite["spread"])
    assert "1.92-3.84 disagrees with the others, and is left out" in result.warnings


@pytest.mark.slow
def test_missing_depths_are_named_with_the_spacing_that_supplies_them():
    result = check(pairs(CHANIA, (0.6, 1.2)), depth=6, invert=False)
    assert (kinds(result), "a spacing of 6 m" in result.advice[0]) == (["too-shallow"], True)
    result = check(pairs(CHANIA), waves=WaveOptions(masks={"all": ((100, 300),)}), invert=False)
    assert (kinds(result), "Add a spacing of" in result.advice[0]) == (["gap"], True)


@pytest.mark.slow
def test_each_trouble_of_a_spread_is_flagged_and_spoils_nothing():
    records, random = hits(SOIL, SPREAD, 25, 6, 0.005), np.random.default_rng(1)
    for computed in records:
        computed.traces[4] *= -1
        computed.traces[9] = 1e-4 * random.normal(size=computed.traces.shape[1])
    limit = 0.4 * np.abs(records[0].traces[0]).max()
    records[0].traces[0] = records[0].traces[0].clip(-limit, limit)
    records[1].traces[:] = np.roll(records[1].traces, 14, axis=1)
    records[2].traces[:] = random.normal(size=records[2].traces.shape)
    result = check(records)
    expected = {("hit1", 1, "clipped")}
    for name in ("hit1", "hit4", "hit5", "hit6"):
        expected |= {(name, 5, "reversed-channel"), (name, 10, "dead-channel")}
    assert {
        computed for computed in flagged(result) if computed[0] not in ("hit2", "hit3")
    } == expected
    assert {("hit2", 2, "trigger"), ("hit3", 2, "unlike")} < flagged(result)
    assert result.site.mean_vs == pytest.approx(mean_vs(*SOIL, result.site.depth), rel=0.06)
    assert (result.verdict, "No signal on channel 10" in " ".join(result.advice)) == ("ok", True)


@pytest.mark.slow
def test_saturated_ground_is_told_from_its_first_arrivals():
    earth = (110, 150, 200), (2, 5)
    wet, dry = (check(hits(earth, SPREAD, 40, 3, 0.0002, poisson=each)) for each in (0.49, None))
    assert (wet.chosen.poisson, dry.chosen.poisson) == (pytest.approx(0.48, abs=0.01), None)
    for each in (wet, dry):
        assert each.site.mean_vs == pytest.approx(mean_vs(*earth, each.site.depth), rel=0.05)


@pytest.mark.slow
def test_a_reversed_geophone_does_not_hide_the_first_arrival():
    records = hits(((110, 150, 200), (2, 5)), SPREAD, 40, 3, 0.0002, poisson=0.49)
    signs = np.where(np.arange(len(SPREAD)) == 2, -1, 1)[:, None]
    turned = judge_hits([replace(hit, traces=hit.traces * signs) for hit in records])
    assert {"reversed-channel"} == set(turned.table["reasons"].sum())
    assert first_arrival(turned) == pytest.approx(first_arrival(judge_hits(records)), rel=1e-6)


def test_one_hit_says_that_coherence_is_unknown():
    pair, spread = check(pairs(CHANIA, (2.4,))[:1], invert=False), check(hits(SOIL, SPREAD, 25)[:1])
    assert (kinds(pair), spread.verdict) == (["few-hits"], "ok")
    assert "one hit cannot show" in spread.headline
    assert all("coherence is unknown" in each.advice[0] for each in (pair, spread))


@pytest.mark.parametrize(("count", "channels"), [(1, 2), (4, 2), (1, 12), (3, 24)])
@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_gets_no_profile(count, channels, seed):
    noise = np.random.default_rng(seed).normal(size=(count, channels, 1024))
    place = {
        "name": "a",
        "source": 0,
        "receivers": 2.0 + 2 * np.arange(channels),
        "interval": 0.001,
    }
    result = check([Hit(traces=each, **place) for each in noise])
    assert (result.verdict, result.model, kinds(result)[-1]) == ("unusable", None, "no-signal")


def test_a_dead_channel_of_two_gets_no_profile():
    records = pairs(CHANIA, (2.4,))
    for computed in records:
        computed.traces[1] = 0
    assert (kinds(check(records)), check(records).model) == (["dead-channel", "no-signal"], None)


def test_hits_with_another_sampling_are_averaged_apart():
    records = pairs(CHANIA, (2.4,))
    records += [
        replace(pair, traces=pair.traces[:, ::2], interval=2 * pair.interval)
        for pair in pairs(CHANIA, (2.4,), 1)
    ]
    result = check(records, invert=False)
    assert (len(result.pairs), "unlike other hits" in result.warnings[0]) == (2, True)


@pytest.mark.parametrize("site", ["wghs", "oysand"])
def test_real_curves_against_their_authors(data, site):
    if site == "wghs":
        hertz, slowness = np.loadtxt(data / "seismic/wghs_dispersion.txt").T[:2]
        velocity, files = 1 / slowness, sorted(data.glob("seismic/wghs_m10_*"))
    else:
        wavelength, velocity = np.loadtxt(data / "seismic/oysand_dispersion.txt", skiprows=1)[
            ::-1
        ].T[:2]
        hertz, files = velocity / wavelength, [data / "seismic/oysand_x10.txt"]
    (result,) = lastlook.check(*files)
    curve = result.readings[result.readings["frequency"].between(hertz[0], hertz[-1])]
    off = np.abs(curve["observed"] / np.interp(curve["frequency"], hertz, velocity) - 1)
    assert off.median() < 0.05
    assert off.max() < 0.15
    assert curve["frequency"].max() > 3 * curve["frequency"].min()


def test_the_synthetic_gathers_known_mean(data):
    model = lastlook.check(data / "seismic/synthetic_model1.su")[0].model
    assert mean_vs(model.vs, model.thickness, 14) == pytest.approx(
        14 / (2 / 80 + 4 / 120 + 8 / 180), rel=0.1
    )
