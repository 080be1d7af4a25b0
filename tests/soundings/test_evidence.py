"""The checks behind the verdict of a sounding, and what an ok must admit."""

from contextlib import closing

import numpy as np
import pytest

import lastlook
from lastlook.job import soundings as stored
from lastlook.job.store import Job
from lastlook.layered import model as layered_model
from lastlook.session.job import JobSession
from lastlook.tdem.noise import is_drift
from lastlook.tdem.repeats import has_same_evidence
from lastlook.workflows.importing.files import read_files
from tests import decays
from tests.decays import TIME, decay, usf, usf_block
from tests.waiting import until

HALF_AB = np.geomspace(1.5, 150, 15)


def outcomes(result):
    return {check.name: check.status for check in result.checks}


def curve(save, values):
    rows = "".join(f"{a:.6g},0.5,{v:.6g}\n" for a, v in zip(HALF_AB, values, strict=False))
    return save(f"AB/2,MN/2,rho_a\n{rows}", "ves.csv")


def test_a_sounding_earns_a_plain_ok_only_with_a_model_and_enough_readings(save):
    values = decays.schlumberger(HALF_AB, 0.5)
    (result,) = lastlook.check(curve(save, values))
    assert result.headline == "You can leave."
    assert outcomes(result) == {"readings": "passed", "model": "passed"}
    assert "no model" in lastlook.check(curve(save, values), invert=False)[0].headline
    assert "only 5 readings" in lastlook.check(curve(save, values[:5]))[0].headline


def test_wide_errors_do_not_make_a_curve_fit(save):
    zigzag = decays.schlumberger(HALF_AB, 0.5) * 1.2 ** (-1) ** np.arange(15)
    (result,) = lastlook.check(curve(save, zigzag), error_percent=25)
    assert result.fit.chi2 < 1
    assert (result.verdict, outcomes(result)["model"]) == ("remeasure", "failed")


@pytest.mark.parametrize("count", [4, 8, 16])
def test_white_noise_is_seldom_taken_for_a_drift(count):
    runs = np.random.default_rng(0).normal(size=(2000, count))
    assert np.mean([is_drift(run) for run in runs]) < 0.03
    assert is_drift(np.linspace(1, 3, count))


def test_a_smooth_late_misfit_does_not_pass_for_noise(save):
    # No layered ground makes a decay fall as steeply as this one ends.
    voltage = decay() / (1 + (TIME / TIME[19]) ** 4)
    (result,) = lastlook.check(save(usf(usf_block(voltage, errors=0.01 * voltage)), "a.usf"))
    assert outcomes(result)["model"] == "failed"
    assert "can leave" not in result.headline
    assert not any("below-noise" in reasons for reasons in result.readings["reasons"])


def drifting(seed):
    """A decay that ends more steeply than any layered ground allows."""
    voltage = decay(seed=seed) / (1 + (TIME / TIME[21]) ** 6)
    return usf_block(voltage, f"S{seed}", errors=0.01 * voltage)


@pytest.mark.slow
def test_a_late_misfit_keeps_the_crew_until_a_second_measurement_repeats_it(save):
    def first(*blocks):
        return lastlook.check(save(usf(*blocks), "a.usf"))[0]

    alone = first(drifting(1))
    assert (alone.verdict, "once more without moving" in alone.advice[0]) == ("remeasure", True)
    assert first(drifting(1), drifting(1)).verdict == "remeasure"  # A copy is no repeat.
    refuted = first(drifting(1), usf_block(decay(seed=2), "S2"))
    assert (refuted.verdict, "it is noise" in refuted.advice[0]) == ("remeasure", True)
    repeated = first(drifting(1), drifting(2))
    assert (repeated.verdict, outcomes(repeated)["model"]) == ("ok", "failed")
    assert "no layered ground explains the gates" in repeated.headline


def test_a_repeat_in_a_job_counts_although_it_is_set_aside(save, tmp_path):
    with Job(tmp_path / "a.job", write=True) as job:
        both = lastlook.read_soundings(save(usf(drifting(1), drifting(2)), "a.usf"))
        earlier, _ = (stored.add_sounding(job, each) for each in both)
        stored.decide(job, earlier.id, "set-aside")
    (result,) = lastlook.check(tmp_path / "a.job")
    assert (result.verdict, outcomes(result)["model"]) == ("ok", "failed")


@pytest.mark.slow
def test_the_app_finds_the_repeats_and_the_neighbours_that_a_check_finds(save, tmp_path):
    def other_loop(number):
        return usf_block(decay(side=20, seed=number), f"small{number}", LOOP_SIZE="20, 20")

    first = save(usf(drifting(1), other_loop(1), other_loop(2)), "a.usf")
    later = save(usf(drifting(2)), "b.usf")
    with closing(JobSession()) as session:
        session.create(tmp_path / "a.job")
        verdicts = []
        for path in (first, later):
            session.add(read_files(path))
            until(lambda: session.verdict)
            verdicts.append(session.soundings.states[1].verdict)
        in_app = session.soundings.results
    assert verdicts == ["remeasure", "ok"]
    assert [sum(map(len, each.sounding.neighbours)) for each in in_app] == [1, 1, 1, 1]
    for inputs in ([first, later], [tmp_path / "a.job"]):
        for one, other in zip(in_app, lastlook.check(*inputs), strict=True):
            assert has_same_evidence(one.sounding, other.sounding)
            assert one.headline == other.headline


def test_a_real_transient_that_is_fitted_to_46_percent_is_not_ok(data):
    (result,) = lastlook.check(data / "tdem" / "temfast_sodalakes_day.tem", line="TEM_P2_7")
    assert (result.fit.chi2 < 1, result.verdict) == (True, "remeasure")


def test_a_real_decay_that_is_too_slow_for_any_modelled_ground_says_so(data):
    (result,) = lastlook.check(data.parent / "cases/real/tdem-temfast_graphite.tem", line="P02-12")
    assert (outcomes(result)["model"], result.model.chargeability) == ("failed", None)
    assert "ground under 0.2 ohm-m" in result.faults[0].advice


def test_a_sounding_that_sees_nothing_still_gets_advice_on_depth(save, monkeypatch):
    monkeypatch.setattr(layered_model, "depth_of_investigation", lambda *_: 0.0)
    floor = 1e-9 * (TIME / 1e-3) ** -0.5
    path = save(usf(usf_block(decay(noise=1e-9), errors=floor)), "a.usf")
    (fault,) = lastlook.check(path, depth=50)[0].faults
    assert (fault.kind, "resolves no layer" in fault.advice) == ("too-shallow", True)


def test_a_line_of_soundings_gets_a_count(command, save):
    noise = 1e-9 * np.random.default_rng(0).normal(size=24)
    blocks = [usf_block(decay(seed=seed), f"S{seed}") for seed in range(5)]
    save(usf(*blocks, usf_block(noise, "S5")), "line.usf")
    text = command("check", "line.usf", "--no-invert").out
    assert "5 of 6 soundings are ok, 5 of them with reservations." in text
    assert "UNUSABLE" not in text
