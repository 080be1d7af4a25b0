import numpy as np
import pytest

import lastlook
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.inversion.incremental import IncrementalInversion
from lastlook.ert.pseudosection import plot_points
from tests import earths

EARTH = earths.two_layers(100, 20, 4)


def failing(survey, rows):
    return lastlook.check(
        earths.changed(survey, resistance=np.where(rows, np.nan, survey.resistance))
    )[0]


def test_the_same_loss_is_ok_when_scattered_and_not_when_it_leaves_a_gap():
    survey = earths.measure(EARTH, "wenner", 48)
    deep = plot_points(survey)[1] > 9.5
    assert 0.1 < deep.mean() < 0.2
    result = failing(survey, deep)
    assert (result.verdict, result.faults) == ("remeasure", ())
    assert "gap in the section" in result.advice[0]
    assert np.array_equal(result.readings["remeasure"], deep)
    assert failing(survey, np.random.default_rng(0).permutation(deep)).verdict == "ok"


def test_a_reading_is_not_lost_while_its_reciprocal_stands():
    survey = earths.measure(EARTH, earths.with_reciprocals(earths.array("dipole", 24)))
    result = failing(survey, survey.readings["row"] > len(survey.readings) // 2)
    assert (result.verdict, result.readings["remeasure"].sum()) == ("ok", 0)


@pytest.mark.parametrize("trouble", ["scrambled", "mostly failed"])
def test_hopeless_data_are_unusable(trouble):
    survey, random = earths.measure(EARTH), np.random.default_rng(0)
    size = len(survey.readings)
    factor = (
        np.exp(random.normal(size=size)) if trouble == "scrambled" else random.random(size) < 0.3
    )
    (result,) = lastlook.check(earths.changed(survey, resistance=survey.resistance * factor))
    assert (result.verdict, result.faults) == ("unusable", ())


def test_the_inversion_recovers_two_layers_and_fades_the_corners():
    inversion = lastlook.invert(earths.measure(EARTH, "wenner", 32))
    middle = inversion.resistivity[len(inversion.resistivity) // 2]
    depth = inversion.depth[1:]
    # A smooth model blurs the boundary at 4 m, and makes up for that by overshooting below it.
    assert np.exp(np.log(middle[depth < 2.5]).mean()) == pytest.approx(100, rel=0.15)
    assert np.exp(np.log(middle[depth > 6]).mean()) == pytest.approx(20, rel=0.2)
    halfway = np.argmax(middle < np.sqrt(100 * 20))
    assert inversion.depth[halfway] == pytest.approx(4, rel=0.25)
    assert inversion.opacity[0, -1] < 0.2 < 0.9 < inversion.opacity[len(inversion.x) // 2, 3]


@pytest.mark.slow
def test_chi2_is_the_mean_squared_log_residual_over_the_error_of_readings_not_bad():
    survey = earths.measure(EARTH)
    spiked = earths.changed(
        survey, resistance=survey.resistance * np.where(survey.readings["row"] == 50, 3, 1)
    )
    (result,) = lastlook.check(spiked, error_percent=2)
    kept = result.readings[result.readings["status"] != "bad"]
    ratio = kept["predicted"] / kept["resistance"]
    assert len(kept) == len(survey.readings) - 1
    assert kept["error"].median() == pytest.approx(0.02, abs=1e-3)
    assert result.fit.chi2 == pytest.approx(np.mean((np.log(ratio) / kept["error"]) ** 2))
    assert result.fit.rms_percent == pytest.approx(100 * np.sqrt(np.mean((1 - ratio) ** 2)))


@pytest.mark.slow
def test_map_coordinates_give_the_same_model_as_local_ones():
    survey = earths.measure(EARTH)
    x = survey.electrodes["x"].to_numpy()
    mapped = survey.with_positions(
        np.column_stack([4126900 + 0.6 * x, 4507185 - 0.8 * x, 0 * x + 221])
    )
    np.testing.assert_allclose(
        lastlook.invert(mapped).predicted, lastlook.invert(survey).predicted, rtol=2e-3
    )


def test_a_line_too_large_to_invert_still_gets_the_other_checks():
    spanning = [(1, 900, m, m + 1) for m in range(2, 890, 50)]
    survey = earths.measure(
        earths.half_space(50), np.vstack([earths.array("dipole", 900), spanning]), 900
    )
    result = failing(survey, earths.using(survey, 700))
    assert result.fit is None
    assert "too large" in result.warnings[0]
    assert [(fault.kind, fault.electrodes) for fault in result.faults] == [
        ("dead-electrode", (700,))
    ]
    with pytest.raises(lastlook.InputError, match="too large"):
        lastlook.invert(survey)


def test_progress_is_reported_and_can_cancel():
    shares = []
    lastlook.check(earths.measure(EARTH), progress=lambda _, share: shares.append(share))
    assert (shares[0], shares[-1]) == (0, 1)

    def cancel(stage, _):
        if stage == "Inverting":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lastlook.check(earths.measure(EARTH), progress=cancel)


def test_a_sketch_follows_a_growing_line_to_the_section_of_a_full_inversion():
    survey = earths.measure(earths.two_layers(100, 20, 4))
    sketcher, rows = IncrementalInversion(), survey.readings["row"].to_numpy()
    assert sketcher.update(survey.select(rows < 5)) is None
    for count in range(24, len(rows) + 24, 24):
        sketch = sketcher.update(survey.select(rows <= count))
    full = lastlook.invert(survey)
    misses = np.log(sketch.resistivity / full.resistivity)[full.opacity == 1]
    assert np.median(np.abs(misses)) < 0.05
    assert sketch.fit.rms_percent < 3


def test_derivatives_that_are_computed_ahead_give_the_same_sketch(monkeypatch):
    survey = earths.measure(earths.two_layers(100, 20, 4))
    survey = earths.changed(
        survey, resistance=np.where(np.arange(len(survey.k)) == 3, np.nan, survey.resistance)
    )
    rows, last = survey.readings["row"].to_numpy(), len(survey.k)
    sketchers = IncrementalInversion(), IncrementalInversion()
    for sketcher, plan in zip(sketchers, (None, survey.quadrupoles), strict=True):
        sketcher.update(survey.select(rows < last - 1), plan)
        sketcher.prepare_next_step()
    expected = sketchers[0].update(survey.select(rows < last))
    monkeypatch.setattr(LineModel, "log_jacobian", lambda *_: pytest.fail("computed again"))
    sketch = sketchers[1].update(survey.select(rows < last), survey.quadrupoles)
    np.testing.assert_allclose(sketch.resistivity, expected.resistivity, rtol=1e-3)


@pytest.mark.parametrize("earth", [(100, 20, 3), (20, 200, 2), (300, 10, 2)])
def test_a_short_line_over_two_layers_is_fitted_beyond_its_first_level(earth):
    x, quadrupoles = np.arange(10) * 2.0, earths.array("wenner", 10)
    exact = earths.resistances(earths.two_layers(*earth), x, quadrupoles)
    (result,) = lastlook.check(earths.survey_of(x, quadrupoles, exact))
    assert result.verdict == "ok"
    # The limit is twice the assumed error. A fit to the first level alone misses by over 20 %.
    assert result.fit.rms_percent < 6
