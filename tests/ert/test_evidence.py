"""The checks behind the verdict of a resistivity line, and what an ok must admit."""

from types import SimpleNamespace

import numpy as np
import pytest

import lastlook
from lastlook.quality import Verdict
from lastlook.session.line import LineState
from lastlook.verdict import failed, not_run, passed, verdict_of
from tests import earths

EARTH = earths.two_layers(100, 20, 4)
WENNER = earths.array("wenner", 24)


def outcomes(result):
    return {check.name: check.status for check in result.checks}


def rough(quadrupoles, name="line", noise=0.0, seed=1):
    """Return readings that miss any 2-D ground by about 17 %, and that repeat, plus ``noise``."""
    survey = earths.measure(EARTH, quadrupoles, noise=0.003, seed=seed)
    misses = np.exp(0.17 * np.random.default_rng(5).normal(size=(25, 25)))
    factor = misses[quadrupoles.min(axis=1), quadrupoles.max(axis=1)]
    factor *= np.exp(noise * np.random.default_rng(seed).normal(size=len(factor)))
    x = survey.electrodes["x"].to_numpy()
    return earths.survey_of(x, quadrupoles, survey.resistance * factor, name=name)


def test_ok_needs_a_check_that_passed_and_none_that_keeps_the_crew():
    good, skipped = passed("readings", ""), not_run("model", "")
    assert verdict_of([good, skipped]) == "ok"
    assert verdict_of([]) == verdict_of([skipped]) == "remeasure"
    assert verdict_of([good, failed("wiring", "")]) == "remeasure"
    assert verdict_of([failed("model", "", Verdict.UNUSABLE), failed("wiring", "")]) == "unusable"


def test_a_sound_line_earns_a_plain_ok():
    (result,) = lastlook.check(earths.measure(EARTH, earths.with_reciprocals(WENNER)))
    assert (result.headline, result.reservations) == ("You can leave.", ())
    assert set(outcomes(result)) >= {"readings", "pairs", "model", "wiring"}
    assert set(outcomes(result).values()) == {"passed"}


def test_a_swap_fails_the_wiring_check_alone():
    (result,) = lastlook.check(earths.measure(EARTH, really={10: 11, 11: 10}))
    assert [name for name, status in outcomes(result).items() if status == "failed"] == ["wiring"]


@pytest.mark.parametrize(
    ("quadrupoles", "invert", "reservation"),
    [
        (WENNER, False, "neither a model nor reciprocals"),
        (earths.with_reciprocals(WENNER), False, "wiring and the positions are untested"),
        (WENNER[:21], True, "only 21 quadrupoles"),
    ],
)
def test_an_ok_that_rests_on_little_says_so(quadrupoles, invert, reservation):
    (result,) = lastlook.check(earths.measure(EARTH, quadrupoles), invert=invert)
    assert result.verdict == "ok"
    assert reservation in result.headline
    assert "can leave" not in result.headline
    assert outcomes(result)["wiring"] == ("passed" if invert else "not-run")


@pytest.mark.parametrize("error", [None, 20])
def test_a_line_that_no_model_explains_is_not_ok_whatever_its_errors(error):
    (result,) = lastlook.check(rough(WENNER), error_percent=error)
    assert (result.verdict, outcomes(result)["model"]) == ("remeasure", "failed")
    assert outcomes(result)["wiring"] == "not-run"


@pytest.mark.slow
def test_the_listed_reciprocals_tell_the_ground_from_noise(tmp_path):
    first = rough(WENNER)
    (doubt,) = lastlook.check(first)
    listed = doubt.to_repeat()
    assert len(listed) == lastlook.write_remeasure(doubt, tmp_path / "again.ohm") < len(WENNER) / 3
    assert set(map(tuple, listed[-20:, [2, 3, 0, 1]])) <= set(map(tuple, WENNER))
    plan = SimpleNamespace(points=first.positions[1:])
    assert LineState(None, None, None, plan, 0, result=doubt, settled=True).to_repeat == len(listed)

    (ground,) = lastlook.check(first, rough(listed, "again", seed=2))
    assert (ground.verdict, outcomes(ground)["model"]) == ("ok", "failed")
    assert "no model explains" in ground.headline
    assert "would not help" in ground.advice[0]
    assert not len(ground.to_repeat())

    (noise,) = lastlook.check(first, earths.measure(EARTH, listed))
    assert noise.verdict != "ok"
    assert len(noise.to_repeat())


def test_a_good_fit_does_not_count_if_many_readings_were_left_out_for_it():
    survey, random = earths.measure(EARTH), np.random.default_rng(3)
    factor = np.where(random.random(len(survey.readings)) < 0.15, 1.6, 1)
    (result,) = lastlook.check(earths.changed(survey, resistance=survey.resistance * factor))
    assert result.fit.rms_percent < 5
    assert (result.verdict, outcomes(result)["model"]) == ("remeasure", "failed")


@pytest.mark.parametrize(
    ("factor", "verdict", "status"), [(1.05, "ok", "suspect"), (2, "remeasure", "bad")]
)
def test_bad_stacks_condemn_a_reading_only_if_the_model_does_not_bear_it_out(
    factor, verdict, status
):
    survey = earths.measure(earths.half_space(50), "wenner")
    deep = np.ptp(survey.quadrupoles, axis=1) >= 15
    resistance = survey.resistance * np.where(deep, factor, 1)
    (result,) = lastlook.check(
        earths.changed(survey, resistance=resistance, stacking_error=np.where(deep, 0.25, 0.002))
    )
    assert (result.verdict, set(result.readings["status"][deep])) == (verdict, {status})
    assert any("bears out" in warning for warning in result.warnings) == (verdict == "ok")


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("poor-fit-ok.ohm", "remeasure"),
        ("stacking-gap.csv", "ok"),
        ("real/syscal-bin-stacking-wenner.bin", "ok"),
    ],
)
def test_lines_that_once_got_the_wrong_verdict(data, name, verdict):
    (result,) = lastlook.check(data.parent / "cases" / name)
    assert (result.verdict, result.faults) == (verdict, ())
    if name.endswith(".bin"):
        # Its IP is noise on a few mV: most values are negative, which a Wenner array hardly gives.
        assert (result.readings["chargeability"] < 0).mean() > 0.6
        assert result.ip.lost > 0.6
        assert result.reservations == (f"{result.ip.lost:.0%} of the IP is lost",)
        (result,) = lastlook.check(data.parent / "cases" / name, ip=False)
    assert (result.verdict, result.reservations) == (verdict, ())
    if name == "stacking-gap.csv":
        assert (result.counts()["suspect"], result.counts()["bad"]) == (18, 0)


@pytest.mark.slow
def test_the_terminal_the_json_and_the_report_show_the_checks(command, tmp_path):
    lastlook.write(earths.measure(EARTH, "wenner"), tmp_path / "line.ohm")
    text = command("check", "line.ohm", "--no-invert", "--report", "line.html").out
    (result,) = command("check", "line.ohm", "--no-invert", "--json").json["results"]
    page = (tmp_path / "line.html").read_text(encoding="utf-8")
    assert (result["layout"], result["checks"][2]["status"]) == ("line", "not-run")
    for shown in (" ".join(text.split()), page):
        assert result["headline"] in shown
        assert all(check["detail"] in shown for check in result["checks"])
        assert "can leave" not in shown
