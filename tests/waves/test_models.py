"""The surface-wave models and site figures, against formulas, disba and published profiles."""

import numpy as np
import pytest

import lastlook
from lastlook.sasw.forward import Mode, Receivers, phase_velocity
from lastlook.sasw.wavefield import Wavefield
from tests.hammer import CHANIA

USUAL = lastlook.WaveOptions()
VS, THICKNESS, HERTZ = np.array([150.0, 250, 400]), np.array([2.0, 4]), np.geomspace(8, 80, 10)


def test_the_chania_profile():
    site = lastlook.site_figures(CHANIA[1], CHANIA[0])
    assert (round(site.mean_vs), round(site.period, 3), site.depth_to_rock) == (
        542,
        0.104,
        pytest.approx(6.1),
    )
    assert site.vs30 == pytest.approx(30 / (14.1 / 542.3 + 15.9 / 682.168), rel=1e-3)
    assert (site.ground_type, site.extrapolated) == ("B", True)


@pytest.mark.parametrize(
    ("thickness", "vs", "kind"),
    [
        ([2], [500, 1200], "A"),
        ([40], [250, 900], "C"),
        ([35], [150, 400], "D"),
        ([12], [220, 900], "E"),
    ],
)
def test_ground_types(thickness, vs, kind):
    assert lastlook.site_figures(thickness, vs).ground_type == kind


def test_a_profile_that_is_none_is_refused():
    with pytest.raises(lastlook.InputError, match="one velocity more"):
        lastlook.site_figures([1, 2], [100, 200])


def test_the_fundamental_mode_of_a_half_space_is_rayleighs():
    computed = phase_velocity(
        HERTZ, np.full(2, 200.0), np.ones(1), lastlook.WaveOptions(poisson=0.25)
    )
    assert computed == pytest.approx(200 * np.sqrt(2 - 2 / np.sqrt(3)), rel=1e-4)


def test_the_root_is_kept_over_a_soft_layer():
    vs = np.array([189.0, 189, 188, 188, 186, 178, 172, 176, 187, 205, 235, 242, 242])
    thickness, hertz = np.diff(np.geomspace(0.06, 5, 12), prepend=0), np.geomspace(22, 1053, 50)
    alone = [phase_velocity(each, vs, thickness, USUAL)[0] for each in hertz[:, None]]
    assert phase_velocity(hertz, vs, thickness, USUAL) == pytest.approx(alone, rel=0.01)


def test_a_slow_load_gives_boussinesqs_displacement():
    r = np.array([0.5, 3.0])
    computed = Wavefield(np.array([0.02]), [r], (200, 200), USUAL)(
        np.full(3, 200.0), THICKNESS
    ).values[0]
    assert computed == pytest.approx(
        (1 - 0.333) / (2 * np.pi * 1900 * 200**2 * (1 + 0.04j) * r), rel=0.005, abs=0
    )


def test_far_from_the_source_the_3d_model_is_the_fundamental_mode():
    mode, off = phase_velocity(HERTZ, VS, THICKNESS, USUAL), []
    for wavelengths in (1, 3, 8):
        offsets = np.outer(mode / HERTZ, np.linspace(1, 2, 12) * wavelengths)
        computed = Receivers(HERTZ, mode, list(offsets), (100, 500), USUAL)(VS, THICKNESS).values
        off.append(np.abs(computed / mode - 1).max())
    assert off[0] > 2 * off[1] > 4 * off[2]
    assert off[2] < 0.02


def test_both_jacobians_against_differences():
    mode = phase_velocity(HERTZ, VS, THICKNESS, USUAL)
    whole = Receivers(HERTZ, mode, list(np.outer(mode / HERTZ, [1, 2])), (100, 500), USUAL)
    for forward in (whole, lambda vs, thickness: Mode(HERTZ, USUAL, vs, thickness)):
        for layer, step in enumerate(0.002 * np.eye(3)):
            up, down = (
                forward(VS * np.exp(computed), THICKNESS).values for computed in (step, -step)
            )
            computed = forward(VS, THICKNESS).jacobian[:, layer]
            assert computed / mode == pytest.approx((up - down) / 0.004 / mode, abs=0.02)


@pytest.mark.parametrize("mode", range(4))
def test_the_synthetic_models_published_modes(data, mode):
    table = np.loadtxt(data / "seismic/synthetic_model1_dispersion.txt")
    hertz, slowness = np.split(table, np.flatnonzero(np.diff(table[:, 0]) < 0) + 1)[mode].T
    vs, thickness = np.array([80.0, 120, 180, 360]), np.array([2.0, 4, 8])
    squared = (np.array([360, 1000, 1400, 1400]) / vs) ** 2
    ground = lastlook.WaveOptions(poisson=(squared - 2) / (2 * squared - 2), density=1800)
    computed = phase_velocity(hertz, vs, thickness, ground, mode)
    assert computed == pytest.approx(1 / slowness, rel=0.003)


def test_a_higher_mode_has_no_root_under_its_cut_off():
    computed = phase_velocity(np.array([5.0, 60]), VS, THICKNESS, USUAL, 1)
    assert np.isnan(computed).tolist() == [True, False]


def test_both_models_follow_each_layers_density_and_poissons_ratio():
    """The two models share no code, so their agreement far from the source tests both."""
    ground = lastlook.WaveOptions(poisson=(0.2, 0.48), density=(1300, 1900, 2600))
    mode = phase_velocity(HERTZ, VS, THICKNESS, ground)
    offsets = list(np.outer(mode / HERTZ, np.linspace(8, 16, 24)))
    whole = Receivers(HERTZ, mode, offsets, (100, 500), ground)(VS, THICKNESS).values
    # One frequency is left out: near 17 Hz the first higher mode is almost as strong.
    assert np.sort(np.abs(whole / mode - 1))[-2] < 0.015
    for other in ({"poisson": ground.poisson}, {"density": ground.density}):
        without = phase_velocity(HERTZ, VS, THICKNESS, lastlook.WaveOptions(**other))
        assert np.abs(without / mode - 1).max() > 0.04
