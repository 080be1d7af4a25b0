"""Adding an instrument takes one module and one line."""

import numpy as np
import pytest

import lastlook
from lastlook.cli.options.common import device_ids
from lastlook.instruments.registry import MODULES, driver_class, simulator_class
from tests import earths
from tests.instruments import toy_meter


@pytest.fixture
def _toy(monkeypatch):
    monkeypatch.setitem(MODULES, "toy", "tests.instruments.toy_meter")


@pytest.mark.usefixtures("_toy", "_no_live_check")
def test_a_new_instrument_measures_the_earth(simulate, protocol_file, job):
    protocol = protocol_file("wenner", 10)
    simulator = simulate("toy", earth="100,3,20", protocol=protocol)

    def move(quadrupole):
        assert not simulator.transmitting
        simulator.place(*quadrupole)
        return True

    link = {"device": "toy", "port": simulator.port}
    survey = lastlook.acquire(job, **link, protocol=protocol, on_move=move).survey
    x = survey.positions[1:, 0]
    exact = earths.resistances(earths.two_layers(100, 20, 3), x, survey.quadrupoles)
    assert len(exact) == 12
    np.testing.assert_allclose(survey.resistance, exact, rtol=0.05)  # Five times the noise.
    assert set(survey.column("current")) == {0.02}
    assert not simulator.transmitting


@pytest.mark.usefixtures("_toy")
def test_a_new_instrument_is_listed_and_its_limits_hold(command, simulate, job):
    assert "Toy meter" in command("devices", "toy").out
    assert device_ids() == [device["id"] for device in lastlook.devices()]
    assert "toy" in device_ids()
    link = "--device", "toy", "--port", simulate("toy").port
    assert "over the limit of 50 mA" in command("acquire", job, *link, "--current", 51).err


@pytest.mark.usefixtures("_toy")
def test_a_users_profile_replaces_the_one_in_the_module(tmp_path):
    (tmp_path / "profiles").mkdir()
    text = 'driver = "toy"' + toy_meter.PROFILE.replace("Toy meter", "My toy")
    (tmp_path / "profiles" / "toy.toml").write_text(text)
    assert [each["name"] for each in lastlook.devices() if each["id"] == "toy"] == ["My toy"]


@pytest.mark.usefixtures("_toy")
def test_the_missing_part_of_a_module_is_named(monkeypatch):
    monkeypatch.delattr(toy_meter, "ToySimulator")
    with pytest.raises(lastlook.InputError, match="the driver toy has no simulator"):
        lastlook.simulate("toy")
    monkeypatch.delattr(toy_meter, "ToyDriver")
    with pytest.raises(TypeError, match="toy_meter must define one driver, and defines 0"):
        driver_class("toy")


@pytest.mark.parametrize("name", MODULES)
def test_every_listed_instrument_has_a_profile_and_a_simulator(name):
    assert name in {device.get("driver") for device in lastlook.devices()}
    assert simulator_class(name) is not None
