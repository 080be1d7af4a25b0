import numpy as np
import pytest

import lastlook
from tests import earths

EARTH = earths.two_layers(100, 30, 3)


def unmodelled(survey):
    return lastlook.check(survey, invert=False)[0]


@pytest.mark.parametrize(
    ("column", "usual", "odd", "status", "reason"),
    [
        ("current", 0.1, 0.0, "bad", "failed"),
        ("voltage", 0.01, 4e-6, "bad", "weak-signal"),
        ("voltage", 0.01, -3e-5, "suspect", "weak-signal"),
        ("stacking_error", 0.002, 0.05, "suspect", "stacking"),
        ("stacking_error", 0.002, 0.3, "bad", "stacking"),
        ("contact_resistance", 900, 6e4, "suspect", "contact"),
        ("contact_resistance", 900, 1e6, "bad", "contact"),
        ("overload", 0, 1, "bad", "overload"),
        ("invalid", 0, 1, "bad", "marked-invalid"),
    ],
)
def test_a_reading_is_flagged_by_its_own_columns(column, usual, odd, status, reason):
    survey = earths.measure(EARTH)
    values = np.where(survey.readings["row"] == 5, odd, usual)
    readings = unmodelled(earths.changed(survey, **{column: values})).readings
    assert readings["status"].tolist() == ["good"] * 4 + [status] + ["good"] * (len(values) - 5)
    assert readings["reasons"][4] == (reason,)


def test_only_a_negative_product_of_k_and_resistance_is_a_warning_sign():
    survey = earths.measure(EARTH, earths.array("dipole", 24)[:, [1, 0, 2, 3]])
    assert (survey.k < 0).all()
    flipped = survey.resistance * np.where(survey.readings["row"] == 1, -1, 1)
    readings = unmodelled(earths.changed(survey, resistance=flipped)).readings
    assert readings["reasons"].tolist() == [("negative",)] + [()] * (len(flipped) - 1)


def test_an_extreme_k_is_suspect():
    survey = earths.measure(EARTH, np.array([(2, 1, 10, 11), (2, 1, 39, 40)]), count=40)
    assert unmodelled(survey).readings["reasons"].tolist() == [(), ("extreme-k",)]


def test_an_ip_curve_must_decay_from_either_sign():
    survey = earths.measure(EARTH, earths.array("wenner", 7)[:4])
    curves = np.array([[9, 6, 4], [-9, -6, -4], [2, 5, 9], [0.1, -0.2, 0.3]])
    windows = {f"ip_{i + 1}": curves[:, i] for i in range(3)}
    readings = unmodelled(earths.changed(survey, **windows)).readings
    assert ["ip-decay" in each for each in readings["ip_reasons"]] == [False, False, True, False]
    assert readings["status"].tolist() == ["good"] * 4


@pytest.mark.parametrize(
    "order", [(2, 3, 0, 1), (3, 2, 0, 1), (2, 3, 1, 0), (1, 0, 2, 3), (1, 0, 3, 2)]
)
def test_pairs_are_found_whatever_the_polarity(order):
    normal = earths.array("dipole", 24)
    result = unmodelled(earths.measure(EARTH, np.vstack([normal, normal[:40, order]]), noise=0))
    assert len(result.pairs) == 40
    assert result.pairs["error"].max() < 1e-9
    assert result.pairs["reciprocal"].all() == (order[0] >= 2)


def test_the_error_model_recovers_the_noise():
    survey = earths.measure(EARTH, earths.with_reciprocals(earths.array("dipole", 64)), 64, noise=0)
    deviation = 0.002 + 0.01 * np.abs(survey.resistance)
    noisy = survey.resistance + deviation * np.random.default_rng(1).normal(size=len(deviation))
    model = unmodelled(earths.changed(survey, resistance=noisy)).error_model
    # 660 pairs fix a median to about 5 %, and the two terms trade against each other.
    assert (model.absolute, model.relative) == pytest.approx((0.002, 0.01), rel=0.25)
    assert model.source == "reciprocals"


def test_the_model_tells_which_of_a_pair_is_wrong():
    survey = earths.measure(EARTH, earths.with_reciprocals(earths.array("dipole", 24)), noise=0.004)
    half = len(survey.readings) // 2
    spoiled = earths.changed(
        survey, resistance=survey.resistance * np.where(survey.readings["row"] == 60, 1.3, 1)
    )
    assert unmodelled(spoiled).readings["status"][[59, 59 + half]].tolist() == ["bad", "bad"]
    readings = lastlook.check(spoiled)[0].readings
    assert readings["status"][[59, 59 + half]].tolist() == ["bad", "suspect"]
    assert (readings["status"] != "good").sum() == 2


def test_contact_resistance_is_traced_to_its_electrode():
    survey = earths.measure(EARTH, "wenner")
    computed = np.where(np.arange(25) == 9, 45e3, 800.0)
    result = unmodelled(
        earths.changed(survey, contact_resistance=computed[survey.quadrupoles[:, :2]].sum(axis=1))
    )
    np.testing.assert_allclose(result.electrodes["contact_resistance"], computed[1:], rtol=0.1)
    assert "contact resistance is over 20 kOhm at electrode 9" in result.warnings
