"""What the simulated meters actually do when their replies or their hardware are unusual."""

import math

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.drivers import lippmann, ohmpi
from lastlook.instruments.simulators import ohmpi as simulated
from lastlook.progress import silent
from lastlook.workflows.survey_io import load_protocol
from tests.waiting import until

pytestmark = pytest.mark.usefixtures("_no_live_check")


@pytest.fixture
def rig(simulate, protocol_file, job, monkeypatch):
    """Start a simulator, and return its device with a function that measures from it."""
    monkeypatch.setattr(lippmann, "PAUSE", 0.1)

    def rig(device, *faults, electrodes=10, readings=None, speed=0):
        protocol = protocol_file("wenner", electrodes, readings)
        simulator = simulate(device, protocol=protocol, faults=faults, speed=speed)

        def acquire(device=device, patience=20, **settings):
            acquire.said = said = []
            return lastlook.acquire(
                job,
                device=device,
                port=simulator.port,
                protocol=protocol,
                settings=settings,
                patience=patience,
                on_move=lambda _: simulator._device.injections < 20,  # Ends a runaway.
                on_message=lambda _, text: said.append(text),
            )

        return simulator._device, acquire

    return rig


@pytest.fixture
def quick_ohmpi(monkeypatch):
    """Shorten the waits for an OhmPi that has gone quiet, and leave out the contact test."""
    for name, seconds in {"ANSWER": 0.5, "OVERHEAD": 0, "POWER_UP": 0.1, "SETTLING": 0}.items():
        monkeypatch.setattr(ohmpi, name, seconds)
    monkeypatch.setattr("lastlook.acquisition.acquire._contacts_will_do", lambda *_: True)
    return {"pulse": 0.05, "stacks": 1}


@pytest.mark.parametrize(
    ("strategy", "amperes", "volts"),
    [("constant", 0.005, 24), ("full_constant", 0.04, 8), ("vmin", 0.04, 24)],
)
def test_an_ohmpi_keeps_to_the_limits_whatever_its_own_strategy(rig, strategy, amperes, volts):
    meter, acquire = rig("ohmpi")
    meter.settings |= {"strategy": strategy, "vab_init": 45}
    acquire(current=amperes, voltage=volts)
    shares = np.array(meter.applied) / [volts, amperes]
    assert shares.max(axis=1) == pytest.approx(np.ones(12), rel=1e-4)
    assert not any("no effect" in text for text in acquire.said)


def test_a_stop_while_an_ohmpi_powers_up_is_not_lost(simulate, protocol_file):
    simulator = simulate("ohmpi", speed=10)
    device = simulator._device
    with InstrumentConnection(find_profile("ohmpi"), simulator.port) as meter:
        meter.driver.upload(load_protocol(protocol_file("wenner", 10)), "t", 1, silent)
        meter.driver.start()
        meter.driver.switch_off()
        assert (device.power_ups, device.busy, device.transmitting) == (1, False, False)
    assert device.injections <= 3  # Of 12. The stop follows the first reading at this speed.


def test_an_ohmpi_that_is_deaf_after_an_early_interrupt_is_not_called_off(
    simulate, protocol_file, quick_ohmpi
):
    # The ground is modelled beforehand, or that could outlast the power-up and delay the interrupt.
    protocol = load_protocol(protocol_file("wenner", 64))
    simulator, profile = simulate("ohmpi", speed=8, protocol=protocol), find_profile("ohmpi")
    with InstrumentConnection(profile, simulator.port) as meter:
        meter.driver.upload(protocol, "t", 1, silent)
        meter.driver.configure(profile.defaults.model_copy(update=quick_ohmpi))
        meter.driver.start()
        meter.link.send(b'{"cmd_id": "someone-else", "cmd": "interrupt"}')
        until(lambda: simulator.transmitting)
        meter.live = True
        with pytest.raises(lastlook.TransmitterError, match="NOT be switched off"):
            meter.make_safe()
    assert simulator._device.busy


@pytest.mark.parametrize("generation", ["old-software", "beta-software"])
def test_old_ohmpi_software_is_refused_by_name_before_any_current(rig, generation, monkeypatch):
    monkeypatch.setattr(ohmpi, "ANSWER", 2.0)
    meter, acquire = rig("ohmpi", generation)
    with pytest.raises(lastlook.InstrumentError, match=r"v2023 or 3\.0\.0-beta") as raised:
        acquire()
    assert not isinstance(raised.value, lastlook.TransmitterError)
    assert (meter.power_ups, meter.injections, meter.relays) == (0, 0, [])


def test_old_ohmpi_software_that_cannot_list_its_files_is_refused_too(
    rig, quick_ohmpi, monkeypatch
):
    monkeypatch.setattr(simulated.OhmPiMeter, "_on_get_data", lambda *_, **__: int("damaged"))
    monkeypatch.setattr(ohmpi, "LONGEST_READING", 0)
    meter, acquire = rig("ohmpi", "old-software")
    with pytest.raises(lastlook.InstrumentError, match=r"v2023 or 3\.0\.0-beta"):
        acquire()
    assert (meter.power_ups, meter.injections, meter.relays) == (0, 0, [])


def test_relays_left_closed_by_a_crash_of_an_ohmpi_are_opened(rig, quick_ohmpi):
    meter, acquire = rig("ohmpi", "crash@2")
    with pytest.raises(lastlook.InstrumentError, match="does not take reading 3"):
        acquire(**quick_ohmpi)
    assert acquire.said[-1] == "the transmitter is off"
    assert (meter.relays, meter.transmitting) == ([], False)


@pytest.mark.slow
def test_an_ohmpi_that_cannot_open_its_relays_is_not_called_off(rig, quick_ohmpi, monkeypatch):
    monkeypatch.setattr(simulated.OhmPiMeter, "_on_reset_mux", lambda *_, **__: int("no board"))
    meter, acquire = rig("ohmpi", "crash")
    with pytest.raises(lastlook.TransmitterError, match="NOT be switched off"):
        acquire(**quick_ohmpi)
    assert meter.relays == [1, 4, 2, 3]


def test_an_ohmpi_on_a_battery_is_said_to_ignore_the_limits(rig):
    meter, acquire = rig("ohmpi", "battery-supply")
    acquire()
    assert sum("settings have no effect" in text for text in acquire.said) == 1
    assert [volts for volts, _ in meter.applied] == pytest.approx([12.6] * 12, rel=1e-4)


@pytest.mark.parametrize(
    ("limit", "words"), [({"current": 0.002}, "2 mA"), ({"voltage": 6}, "6 V")]
)
def test_an_ohmpi_that_exceeds_a_limit_is_stopped(rig, quick_ohmpi, limit, words, job):
    meter, acquire = rig("ohmpi", "battery-supply", speed=20)
    with pytest.raises(lastlook.InstrumentError, match=f"over the limit of {words}.*battery"):
        acquire(**limit)
    assert (meter.injections <= 3, meter.transmitting) == (True, False)
    assert len(lastlook.read(job).readings) == 1


def test_an_ohmpi_without_multiplexers_is_stopped_at_its_first_reading(rig, quick_ohmpi):
    meter, acquire = rig("ohmpi", "no-multiplexer", speed=20)
    with pytest.raises(lastlook.InstrumentError, match=r"0 0 0 0.*no multiplexer"):
        acquire()
    assert (meter.power_ups, meter.injections <= 3, meter.transmitting) == (1, True, False)


def test_an_ohmpis_battery_is_read_from_its_log(rig):
    _, acquire = rig("ohmpi", "low-battery")
    acquire()
    assert "the battery is low, at 11.2 V; have another ready" in acquire.said


def test_an_ohmpi_tests_many_contacts_on_each_power_up(rig):
    meter, acquire = rig("ohmpi", electrodes=32)
    acquire()
    assert "all 32 contacts are good" in acquire.said
    assert meter.power_ups == 2 + 1  # The last is for the readings.


def test_more_than_50_volts_is_refused_even_by_an_earlier_ohmpi_profile(rig, save, request):
    shipped = (request.config.rootpath / "device_profiles" / "ohmpi.toml").read_text("utf-8")
    earlier = shipped.replace("max_voltage = 50", "max_voltage = 200")
    profile = save(earlier.replace("\nvoltage = 24", "\nvoltage = 100"), "mine.toml")
    assert find_profile(profile).defaults.voltage == 100
    meter, acquire = rig("ohmpi")
    for device in ("ohmpi", profile):
        with pytest.raises(lastlook.InputError, match="over the limit of 50 V"):
            acquire(device, voltage=51)
    assert meter.injections == 0
    assert len(acquire(profile, voltage=50).readings) == 12


def test_unreadable_contact_tests_of_an_ohmpi_end(rig):
    meter, acquire = rig("ohmpi", "unreadable")
    with pytest.raises(lastlook.InstrumentError, match="3 tries at the contact test"):
        acquire()
    assert (meter.power_ups <= 6, meter.transmitting) == (True, False)


@pytest.mark.slow
def test_unreadable_readings_of_an_ohmpi_end(rig, quick_ohmpi):
    meter, acquire = rig("ohmpi", "unreadable", readings=1)
    with pytest.raises(lastlook.InstrumentError, match="does not take reading 1"):
        acquire(**quick_ohmpi)
    assert (meter.injections, meter.transmitting) == (2, False)


def test_a_sequence_that_loses_the_link_at_every_start_is_not_started_for_ever(
    rig, quick_ohmpi, monkeypatch
):
    def lose_the_link(driver, *_):
        until(lambda: meter.injections == meter.power_ups > len(losses))
        losses.append(driver)
        assert len(losses) < 10
        raise lastlook.errors.LinkError("the link is lost")

    monkeypatch.setattr(ohmpi.OhmPi, "collect", lose_the_link)
    (meter, acquire), losses = rig("ohmpi", "unreadable", readings=1), []
    with pytest.raises(lastlook.InstrumentError, match="3 starts gave no reading 1"):
        acquire(**quick_ohmpi)
    assert (meter.injections, meter.transmitting) == (3, False)


def test_a_lippmann_reply_that_is_no_number_fails_that_reading_alone(rig, job):
    meter, acquire = rig("lippmann-4point", "unreadable@3", readings=3)
    acquire(patience=1)
    assert (meter.injections, meter.transmitting) == (3, False)
    assert [math.isnan(ohm) for ohm in lastlook.read(job).resistance] == [False, False, True]
    assert any("reading 3" in text and "out of range" in text for text in acquire.said)


def test_a_lippmann_that_never_answers_a_reading_is_switched_on_three_times(rig, monkeypatch):
    monkeypatch.setattr(lippmann, "TIMEOUT", 0.2)
    meter, acquire = rig("lippmann-4point")
    meter._read = lambda: None
    with pytest.raises(lastlook.InstrumentError, match="3 tries at a reading"):
        acquire(patience=0.5, frequency=25)
    assert (meter.injections, meter.transmitting) == (3, False)


@pytest.mark.parametrize("low", [False, True])
def test_a_lippmanns_own_cells_have_their_own_limit(rig, low):
    _, acquire = rig("lippmann-4point", "own-cells", *(["low-battery"] if low else []), readings=1)
    acquire()
    warnings = [text for text in acquire.said if "battery" in text]
    assert warnings == (["the battery is low, at 4.2 V; have another ready"] if low else [])


def test_a_lippmann_that_echoes_the_stop_and_stays_on_is_not_called_off(rig, monkeypatch):
    monkeypatch.setattr(lippmann, "TIMEOUT", 0.2)
    meter, acquire = rig("lippmann-4point", "stuck-on", readings=2)
    with pytest.raises(lastlook.TransmitterError, match="NOT be switched off"):
        acquire(patience=0)
    assert (meter.injections, meter.transmitting) == (1, True)


def test_a_sas_that_starts_late_is_triggered_once(rig, job):
    meter, acquire = rig("abem-sas", "late-start", readings=1, speed=1)
    acquire(pulse=0.1, delay=0.0, stacks=1)
    assert (meter.injections, meter.transmitting) == (2, False)  # One is the contact test.
    assert lastlook.read(job).resistance[0] > 0


def test_a_sas_reading_whose_error_is_nan_is_kept(rig, job):
    meter, acquire = rig("abem-sas", "nan-error", readings=1)
    acquire(patience=1)
    survey = lastlook.read(job)
    assert (meter.injections, survey.resistance[0] > 0) == (2, True)
    assert np.isnan(survey.column("stacking_error")).all()


def test_unreadable_sas_replies_fail_the_reading_after_three_triggers(rig, job):
    meter, acquire = rig("abem-sas", "unreadable", readings=1)
    acquire(patience=1)
    assert (meter.injections, meter.transmitting) == (1 + 3, False)
    assert any("reading 1" in text and "?,?" in text for text in acquire.said)


def test_a_tdem_sweep_that_never_comes_back_is_tried_three_times(simulate, monkeypatch):
    simulator, sweeps = simulate("open-tdem"), []
    with InstrumentConnection(find_profile("open-tdem"), simulator.port) as meter:
        ask = meter.driver._dialogue.ask

        def deaf_to_results(request, *rest):
            if request.startswith("READ"):
                sweeps.append(request)
                raise lastlook.errors.LinkError("no valid reply to READ")
            return [] if request.startswith("SWEEP") else ask(request, *rest)

        monkeypatch.setattr(meter.driver._dialogue, "ask", deaf_to_results)
        with pytest.raises(lastlook.InstrumentError, match="3 tries at a sweep"):
            meter.retry(lambda: meter.driver.sweep(True), OperatorCallbacks())
    assert len(sweeps) == 3
