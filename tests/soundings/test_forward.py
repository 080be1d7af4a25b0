"""Both forward models, against formulas, empymod and AarhusInv."""

import json
import warnings

import numpy as np
import pytest

from lastlook.tdem.forward import transient
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.system import Layout, System, rectangle
from lastlook.ves.forward import Spread
from lastlook.ves.sounding import symmetric
from tests import decays, earths

TIME = np.geomspace(1e-5, 1e-2, 16)
EARTH = np.array([80.0, 8.0, 300.0, 30.0]), np.array([15.0, 25.0, 60.0])
NONE = np.empty(0)


def circle(radius, sides=48):
    """Return the corners of a regular polygon with the area of the circle."""
    step = 2 * np.pi / sides
    reach = radius * np.sqrt(step / np.sin(step))
    return tuple((reach * np.cos(i * step), reach * np.sin(i * step)) for i in range(sides))


@pytest.mark.parametrize("radius", [3.5, 25, 200])
@pytest.mark.parametrize("resistivity", [0.5, 30, 5000])
def test_a_half_space(radius, resistivity):
    computed = transient(System(Layout(circle(radius))), TIME, 0 * TIME)(
        np.array([resistivity]), NONE
    )
    assert computed.values == pytest.approx(
        decays.half_space(TIME, resistivity, radius), rel=0.003, abs=0
    )


def test_ramp_gates_earlier_pulses_and_turns():
    ramp, quarter, time = 1e-4, 5e-3, np.geomspace(2e-4, 4e-3, 8)
    system = System(Layout(circle(50), turns=3), ramp, ramp_on=5e-4, frequency=0.25 / quarter)
    share = (np.arange(60) + 0.5) / 60
    gates = time[:, None] * (0.85 + 0.3 * share)

    def after(start, length):
        return decays.half_space(gates[..., None] - start - length * share, 2.0, 50).mean(
            axis=(1, 2)
        )

    pulses = [
        after(-2 * i * quarter, ramp) - after(-(2 * i + 1) * quarter, 5e-4) for i in range(40)
    ]
    exact = 3 * sum((-1) ** i * computed for i, computed in enumerate(pulses))
    computed = transient(system, time, 0.3 * time)(np.array([2.0]), NONE).values
    assert computed == pytest.approx(exact, rel=0.003, abs=0)
    assert exact[-1] < 0.93 * 3 * after(0, ramp)[-1], "the earlier pulses must matter here"


def empymod_at(corners, x, y):
    empymod = pytest.importorskip("empymod")
    start, end = np.array(corners), np.roll(corners, -1, axis=0)
    wires = [start[:, 0], end[:, 0], start[:, 1], end[:, 1], 0, 0]
    model = {"depth": [0, *np.cumsum(EARTH[1])], "res": [2e14, *EARTH[0]], "epermH": [0] * 5}
    with warnings.catch_warnings(action="ignore"):
        field = empymod.bipole(
            wires,
            [x, y, 0, 0, 90],
            freqtime=TIME,
            signal=0,
            mrec=True,
            srcpts=7,
            strength=1,
            verb=0,
            htarg={"pts_per_dec": -1},
            **model,
        )
    return decays.MU0 * np.asarray(field).sum(axis=-1)


@pytest.mark.parametrize("coil", [(0.0, 0.0), (12.0, 5.0), (90.0, 0.0)])
@pytest.mark.slow
def test_a_coil_against_empymod(coil):
    corners = rectangle(60, 40)
    computed = transient(System(Layout(corners, coil=coil)), TIME, 0 * TIME)(*EARTH).values
    exact = empymod_at(corners, *coil)
    assert computed == pytest.approx(exact, rel=0.01, abs=0)
    assert (exact < 0).any() == (coil[0] > 30)


@pytest.mark.slow
def test_a_coincident_loop_against_empymod():
    corners, (nodes, weights) = rectangle(60, 60), np.polynomial.legendre.leggauss(3)
    x, y = (15 * (1 + each.ravel()) for each in np.meshgrid(nodes, nodes))
    exact = empymod_at(corners, x, y) @ np.outer(weights, weights).ravel() / 4
    computed = transient(System(Layout(corners, receiver_loop=corners)), TIME, 0 * TIME)(
        *EARTH
    ).values
    assert computed == pytest.approx(exact, rel=0.01, abs=0)
    assert empymod_at(corners, 0, 0)[0] > 1.1 * exact[0], "the centre's field must differ here"


def test_walktem_against_aarhusinv(data):
    reference = json.loads((data / "tdem/walktem_aarhusinv_reference.json").read_text("utf-8"))
    for moment in reference["moments"].values():
        waveform = tuple(zip(moment["waveform_time_s"], moment["waveform_current"], strict=True))
        system = System(
            Layout(rectangle(40, 40)), waveform=waveform, low_pass=((450e3, 1), (300e3, 1))
        )
        time = np.array(moment["gate_time_s"]) + reference["gate_delay_s_added_in_empymod_example"]
        for name, model in reference["models"].items():
            earth = (np.array(model[key], float) for key in ("resistivity_ohm_m", "thickness_m"))
            computed = transient(system, time, 0 * time)(*earth).values
            assert computed == pytest.approx(moment[name], rel=0.03, abs=0)


@pytest.mark.parametrize(("top", "bottom"), [(100, 10), (10, 1000), (500, 2)])
def test_any_collinear_array_against_the_image_series(top, bottom):
    x = np.concatenate([-np.geomspace(1, 900, 12), np.geomspace(0.4, 700, 12)])
    random = np.random.default_rng(0)
    quadrupoles = np.array([random.choice(24, 4, replace=False) + 1 for _ in range(60)])
    quadrupoles[:10, 1], quadrupoles[5:15, 3] = 0, 0
    exact = earths.resistances(earths.two_layers(top, bottom, 7), x, quadrupoles)
    exact /= earths.resistances(earths.half_space(1), x, quadrupoles)
    computed = Spread(np.append(np.inf, x)[quadrupoles])(
        np.array([top, bottom], float), np.array([7.0])
    )
    assert computed.values == pytest.approx(exact, rel=1e-3)


def test_a_published_table():
    spread = Spread(symmetric(np.array([6.0, 18, 27]), np.full(3, 3.0)))
    records = spread(np.array([120.0, 70, 110]), np.array([10.0, 30])).values
    assert records == pytest.approx([118.98, 103.08, 91.29], rel=0.003)


@pytest.mark.parametrize(
    "forward",
    [
        transient(System(Layout(rectangle(40, 40)), 5e-6), TIME, 0.1 * TIME),
        Spread(symmetric(np.geomspace(2, 500, 12), np.full(12, 0.5))),
    ],
)
def test_the_jacobian_against_differences(forward):
    parameters, computed = np.concatenate(EARTH), forward(*EARTH)
    for column, step in enumerate(1e-4 * np.eye(7)):
        up, down = (forward(*np.split(parameters * np.exp(s), [4])).values for s in (step, -step))
        relative = (up - down) / 2e-4 / computed.values
        assert computed.jacobian[:, column] / computed.values == pytest.approx(relative, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_recursion_is_the_plain_one(seed):
    """Seed 1 has over a hundred wavenumbers, and later seeds a chargeable layer."""
    random, time = np.random.default_rng(seed), np.geomspace(2e-6, 0.03 * 3 ** (seed - 5), 20)
    forward = transient(System(Layout(rectangle(40, 40)), 1e-6), time, 0.1 * time)
    forward = forward.refined(30) if seed == 1 else forward
    count = (1, 3, 25)[seed % 3]
    earth = 10 ** random.uniform(0, 3.5, count), 10 ** random.uniform(-0.5, 1.8, count - 1)
    if seed >= 3:
        earth += (Polarisation.of_layer(count, count // 3, 0.97, 1e-4, 1.0),)
    assert forward(*earth).values == pytest.approx(forward.values(*earth), rel=1e-4, abs=0)
