"""Telling the modes apart, on records that are sums of disba's modes or of plane waves."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook import WaveOptions
from lastlook.layered.earth import Earth
from lastlook.modelling.setups import setup_of
from lastlook.report.html import sasw_figures
from lastlook.sasw import curves
from lastlook.sasw.records import Hit
from tests.hammer import CHANIA, hits, mean_vs, pairs, sounding, two_modes

CASES = Path(__file__).parents[1] / "formats" / "cases"
EARTH, OFFSETS = ((150, 230, 380), (3, 5)), 4 + 2.0 * np.arange(24)


def check(records, invert=True, **waves):
    return lastlook.check(sounding(records), invert=invert, waves=WaveOptions(**waves))[0]


def modes(result):
    return next(each for each in result.checks if each.name == "modes")


def roles(result):
    return {branch.role for ridge in result.ridges for branch in ridge.branches}


def plane_waves(*waves, offsets=OFFSETS):
    """Return three hits of waves, each a function from frequency to amplitude and velocity."""
    hertz, spectra = np.fft.rfftfreq(1024, 0.002), 0
    for wave in waves:
        size, velocity = wave(hertz)
        delays = 0.3 + np.outer(offsets, np.ones_like(hertz) / velocity)
        spectra = spectra + size * (hertz < 80) * np.exp(-2j * np.pi * hertz * delays)
    traces = np.fft.irfft(spectra)
    noise = 0.01 * traces.max() * np.random.default_rng(0).normal(size=(3, *traces.shape))
    place = {"source": 0.0, "receivers": offsets, "interval": 0.002}
    return [Hit(name=f"hit{i}", traces=traces + each, **place) for i, each in enumerate(noise)]


def soil(hertz):
    return 130 + 70 / (1 + (hertz / 20) ** 2)


@pytest.mark.parametrize("geometry", [{}, {"offset": 0, "spacing": 1}])
def test_a_stronger_higher_mode_is_named_and_the_fundamental_inverted(geometry):
    (result,) = lastlook.check(CASES / "waves-higher-mode.txt", waves=WaveOptions(**geometry))
    curve = result.readings[result.readings["mode"] == 0]
    assert np.interp(20, curve["frequency"], curve["observed"]) == pytest.approx(171, rel=0.02)
    assert curve["frequency"].between(15, 30).all()
    assert mean_vs(result.model.vs, result.model.thickness, 3) == pytest.approx(150, rel=0.05)
    assert result.faults[0].kind == "higher-mode"
    assert "higher mode" in result.headline


def test_picks_beyond_a_jump_at_the_low_end_are_left_out():
    (result,) = lastlook.check(CASES / "waves-stray-low-pick.txt")
    assert result.readings["frequency"].min() > 6
    assert result.site.vs30 == pytest.approx(184, rel=0.03)
    assert any("jump off the curve" in advice for advice in result.advice)


@pytest.mark.slow
def test_one_stray_pick_does_not_move_vs30():
    clean = check(plane_waves(lambda f: (1, soil(f))))
    lowest = clean.readings["frequency"].min()
    for factor in (0.8, 1.1, 1.25):
        # The stray pick is at the longest wavelength that the spread allows.
        end = lowest * max(factor, 1) + 0.4

        def wave(f, end=end, factor=factor):
            return 1, soil(f) * np.where(f < end, factor, 1)

        assert check(plane_waves(wave)).site.vs30 == pytest.approx(clean.site.vs30, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_end_pick_that_strays_within_its_error_hardly_moves_vs30(monkeypatch, factor):
    records, of_ridges = plane_waves(lambda f: (1, soil(f) + 400 / (f + 1))), curves.of_ridges

    def with_stray(ridges):
        picks = of_ridges(ridges)
        picks.loc[picks["frequency"].idxmin(), "velocity"] *= factor
        return picks

    clean = check(records)
    assert clean.readings["observed"][0] == clean.ridges[0].velocity[0]
    monkeypatch.setattr(curves, "of_ridges", with_stray)
    moved = check(records)
    assert moved.site.vs30 == pytest.approx(clean.site.vs30, rel=0.015)
    assert moved.site.depth < 1.03 * clean.site.depth


def test_a_higher_mode_gives_the_top_that_the_fundamental_does_not_reach():
    result = check(two_modes(EARTH, OFFSETS, 25))
    assert result.readings["frequency"][result.readings["mode"] == 0].max() < 28
    for depth in (3, 10):
        found = mean_vs(result.model.vs, result.model.thickness, depth)
        assert found == pytest.approx(mean_vs(*EARTH, depth), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("forward", ["2d", "3d"])
def test_the_steps_of_a_stiff_crust_are_inverted_as_higher_modes(forward):
    crust = (215, 162, 254, 372), (2.2, 5, 3.7)
    result = check(hits(crust, OFFSETS, 22, 1), forward=forward)
    assert result.readings["mode"].any()
    assert result.model.at(np.array([1.0, 4.0])) == pytest.approx(crust[0][:2], rel=0.1)


def test_a_fundamental_that_is_weaker_at_every_frequency_is_found():
    records = plane_waves(lambda f: (0.35, soil(f)), lambda f: (1, 1.5 * soil(f / 2)))
    result = check(records, invert=False)
    curve = result.readings[result.readings["mode"] == 0]
    assert curve["observed"].tolist() == pytest.approx(soil(curve["frequency"]).tolist(), rel=0.05)
    assert modes(result).status == "failed"


def test_a_weak_higher_mode_has_no_false_slower_twin():
    records = plane_waves(lambda f: (1, soil(f)), lambda f: (0.6, 1.5 * soil(f / 2)))
    result = check(records, invert=False)
    assert (roles(result), modes(result).status) == ({"fundamental"}, "passed")


def test_too_little_of_the_fundamental_keeps_the_crew_on_site():
    result = check(
        plane_waves(lambda f: (1, np.where(f < 17, 130, 1.5 * soil(f))), offsets=OFFSETS[:12] / 1.5)
    )
    assert result.verdict != "ok"
    assert result.faults[0].kind == "higher-mode"


def test_a_branch_that_no_first_higher_mode_explains_is_not_inverted():
    result = check(plane_waves(lambda f: (1, np.where(f < 35, soil(f), 600))))
    assert ("higher" in roles(result), result.readings["mode"].any()) == (True, False)
    assert result.model.vs.max() < 250


def test_sound_in_the_air_is_not_the_fundamental_of_rock():
    records = plane_waves(lambda f: (1, 4 * soil(f / 2)), lambda f: (0.5 * (f > 30), 340))
    result = check(records, invert=False)
    assert ("air" in roles(result), result.readings["observed"].min() > 500) == (True, True)


@pytest.mark.slow
def test_a_source_position_that_sees_only_a_higher_mode_is_left_out():
    far = plane_waves(lambda f: (1, 1.5 * soil(f / 2)))
    far = [replace(hit, source=-6.0) for hit in far]
    result = check(plane_waves(lambda f: (1, soil(f))) + far, invert=False)
    assert result.readings["observed"].max() < 200
    assert "disagree on the mode" in result.headline


def test_the_operator_names_the_fundamental():
    result = check(two_modes(EARTH, OFFSETS, 25), invert=False, fundamental=(50, 200))
    assert result.readings["frequency"].min() > 23
    assert "the curve may be a higher mode" in result.headline


@pytest.mark.parametrize("forward", ["2d", "3d"])
def test_pairs_that_may_follow_a_higher_mode_are_no_plain_ok(forward):
    result = check(two_modes(EARTH, OFFSETS, 25), invert=False, curve="pairs", forward=forward)
    assert modes(result).reservation == "the pairs may follow a higher mode"


@pytest.mark.slow
@pytest.mark.parametrize(("forward", "curve"), [("2d", "array"), ("3d", "global")])
def test_either_curve_goes_with_either_model(forward, curve):
    result = check(pairs(CHANIA), forward=forward, representative=curve)
    assert (result.model.scheme, "spread" in result.readings) == (forward, curve == "array")
    assert result.site.mean_vs == pytest.approx(mean_vs(*CHANIA, result.site.depth), rel=0.06)


@pytest.mark.parametrize("waves", [{}, {"forward": "3d", "representative": "global"}])
def test_the_true_earth_is_modelled_on_both_modes_of_a_curve(waves):
    crust = (215, 162, 254, 372), (2.2, 5, 3.7)
    setup = setup_of(check(hits(crust, OFFSETS, 22, 1), invert=False, **waves))
    predicted = setup.predict(Earth(vs=crust[0], thickness=crust[1]))
    higher = setup.readings["mode"] == 1
    assert higher.any()
    assert np.abs(predicted / setup.readings["observed"] - 1)[higher].median() < 0.02


def test_the_report_draws_the_branches_against_wavelength():
    result = check(two_modes(EARTH, OFFSETS, 25), invert=False, against="wavelength")
    (axes,) = sasw_figures.composite(result).axes
    drawn = {line.get_label(): line.get_xdata() for line in axes.lines}
    (ridge,) = result.ridges
    assert drawn["fundamental"] == pytest.approx(ridge.velocity / ridge.frequency)
    assert ("higher mode" in drawn, axes.get_xlabel()) == (True, "Wavelength (m)")


def test_values_without_a_boundary_are_refused():
    with pytest.raises(lastlook.InputError, match="need 2 boundaries, not 1"):
        check(two_modes(EARTH, OFFSETS, 25), density=(1700, 1800, 1900), boundaries=(2,))


def test_the_higher_mode_over_a_modelled_soft_layer(data):
    (result,) = lastlook.check(data.parent / "cases/real/seismic-synthetic_model3.su")
    higher = result.readings["frequency"][result.readings["mode"] == 1]
    assert (len(higher) > 5, higher.between(8, 16.5).all()) == (True, True)
    found = mean_vs(result.model.vs, result.model.thickness, 14)
    assert found == pytest.approx(14 / (2 / 80 + 4 / 180 + 8 / 120), rel=0.08)
