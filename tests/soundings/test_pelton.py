"""The forward model of polarisable ground."""

import numpy as np
import pytest

from lastlook.tdem.forward import transient
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.system import Layout, System, rectangle
from tests import decays
from tests.polarised import empymod_decay

TIME = np.geomspace(1e-5, 3e-3, 18)


def forward(side):
    return transient(System(Layout(rectangle(side, side))), TIME, 0 * TIME)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "resistivity", "thickness", "pelton"),
    [
        (12, [35, 6, 35], [15, 10], (1, 0.36, 5e-4, 0.8)),
        (50, [3000, 3000], [20], (0, 0.8, 5e-5, 0.9)),
        (25, [50, 10, 200], [5, 10], (1, 0.9, 1e-4, 0.9)),
        (40, [100], [], (0, 0.5, 1e-3, 0.5)),
        (50, [100, 20], [20], (1, 0.6, 1e-4, 1.0)),
    ],
)
def test_polarised_ground_against_empymod(side, resistivity, thickness, pelton):
    exact = empymod_decay(TIME, side, resistivity, thickness, *pelton)
    earth = np.array(resistivity, float), np.array(thickness, float)
    computed = forward(side)(*earth, Polarisation.of_layer(len(resistivity), *pelton)).values
    assert computed == pytest.approx(exact, rel=0.01, abs=0)
    assert (exact < 0).any()


@pytest.mark.parametrize(("tau", "resistivity"), [(1e-12, 100), (1e5, 60)])
def test_far_from_its_time_constant_the_ground_is_a_plain_half_space(tau, resistivity):
    polarisation = Polarisation.of_layer(1, 0, 0.4, tau, 1.0)
    computed = forward(10)(np.array([100.0]), np.empty(0), polarisation).values
    exact = decays.half_space(TIME, resistivity, 10 / np.sqrt(np.pi))
    assert computed[:10] == pytest.approx(exact[:10], rel=0.005, abs=0)


@pytest.mark.parametrize("layer", range(3))
def test_the_polarised_jacobian_against_differences(layer):
    def response(p):
        return forward(40)(p[:3], p[3:5], Polarisation.of_layer(3, layer, *p[5:]))

    parameters = np.array([80, 8, 300, 15, 25, 0.5, 3e-4, 0.7])
    computed = response(parameters)
    for column, step in enumerate(1e-4 * np.eye(8)):
        up, down = (response(parameters * np.exp(s)).values for s in (step, -step))
        relative = (up - down) / 2e-4 / computed.values
        assert computed.jacobian[:, column] / computed.values == pytest.approx(relative, abs=1e-3)
