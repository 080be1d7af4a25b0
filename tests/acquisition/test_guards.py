"""What keeps current off the cables, and readings from being erased, when the plan changes."""

import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, unconfirmed_in
from lastlook.acquisition.runs import prepare_meter
from lastlook.acquisition.upload import upload_to_port
from lastlook.errors import StoppedError
from lastlook.instruments.catalogue import find_profile
from lastlook.job import soundings
from lastlook.job.store import Job
from lastlook.workflows.survey_io import load_protocol
from tests.waiting import until

pytestmark = pytest.mark.usefixtures("_no_live_check")


class StopsAfterThreeContacts(OperatorCallbacks):
    def contact(self, electrode, ohm):
        if electrode == 3:
            self.stop_request = "stop"


def start_sequence(meter, protocol, token):
    meter.driver.upload(protocol, token, 1, lambda *_: None)
    meter.driver.configure(meter.profile.defaults)
    meter.driver.start()


def test_a_stop_during_the_contact_test_starts_no_reading(simulate, protocol_file, job):
    simulator, protocol = simulate(), load_protocol(protocol_file())
    request = AcquisitionRequest(job, find_profile("open-ert"), simulator.port, protocol)
    with pytest.raises(lastlook.InputError, match="has no reading yet"):
        run_request(request, StopsAfterThreeContacts())
    assert not simulator.transmitting
    with Job(job) as stored:
        assert (list(stored.contacts(1)), unconfirmed_in(stored)) == ([1, 2, 3], [])
    with InstrumentConnection(request.profile, simulator.port) as meter:
        assert meter.driver.refresh().done == 0


def test_a_stop_ends_an_upload(simulate, protocol_file):
    crew, protocol = OperatorCallbacks(), load_protocol(protocol_file())
    crew.stop_request = "stop"
    with pytest.raises(StoppedError, match="stopped"):
        upload_to_port(simulate().port, find_profile("open-ert"), protocol, False, crew)


def test_ctrl_c_does_not_interrupt_switching_off(simulate, protocol_file, monkeypatch):
    simulator, interrupts = simulate(speed=1), [KeyboardInterrupt] * 3
    with InstrumentConnection(find_profile("open-ert"), simulator.port) as meter:
        switch_off = meter.driver.switch_off

        def interrupted():
            if interrupts:
                raise interrupts.pop()
            switch_off()

        with meter.energised(OperatorCallbacks()):
            start_sequence(meter, load_protocol(protocol_file()), "ours")
            until(lambda: simulator.transmitting)
            monkeypatch.setattr(meter.driver, "switch_off", interrupted)
        assert (interrupts, simulator.transmitting, meter.live) == ([], False, False)


def test_a_meter_that_is_measuring_is_not_overwritten(simulate, protocol_file):
    simulator, path = simulate(speed=1), protocol_file()
    with InstrumentConnection(find_profile("open-ert"), simulator.port) as meter:
        start_sequence(meter, load_protocol(path), "theirs")
    with pytest.raises(lastlook.InstrumentError, match="measuring another sequence"):
        lastlook.upload(path, device="open-ert", port=simulator.port, overwrite=True)


def test_readings_of_another_run_are_stored_before_the_meter_is_loaded(
    simulate, protocol_file, job
):
    """The meter finishes the first line while no program listens."""
    simulator, first = simulate(), load_protocol(protocol_file(first=12))
    with Job(job, write=True) as stored:
        run = stored.add_run(stored.add_line("south", first.points).id, first, "survey")
    with InstrumentConnection(find_profile("open-ert"), simulator.port) as meter:
        start_sequence(meter, first, run.token)
        until(lambda: meter.driver.refresh().state == "DONE")
    link = {"device": "open-ert", "port": simulator.port}
    north = lastlook.acquire(job, protocol=protocol_file("gradient", first=9), line="north", **link)
    assert len(north.readings) == 9
    assert lastlook.read(job, line="south").quadrupoles.tolist() == first.quadrupoles.tolist()


def test_a_meter_left_running_by_an_ended_program_is_stopped_first(simulate, protocol_file, job):
    simulator, protocol = simulate(speed=1), load_protocol(protocol_file())
    with Job(job, write=True) as stored:
        run = stored.add_run(stored.add_line("south", protocol.points).id, protocol, "survey")
        with InstrumentConnection(find_profile("open-ert"), simulator.port) as meter:
            start_sequence(meter, protocol, run.token)
        with InstrumentConnection(find_profile("open-ert"), simulator.port) as meter:
            assert meter.running
            prepare_meter(stored, run, meter, False, OperatorCallbacks())
            assert (meter.driver.refresh().state, simulator.transmitting) == ("STOPPED", False)


def test_a_script_must_confirm_each_move_of_the_electrodes(simulate, protocol_file, job):
    simulator = simulate("abem-sas")
    with pytest.raises(lastlook.InputError, match="moved by hand; give on_move"):
        lastlook.acquire(job, device="abem-sas", port=simulator.port, protocol=protocol_file())
    assert not simulator.transmitting
    with Job(job) as stored:
        assert (stored.reading_ids(1), unconfirmed_in(stored)) == ([], [])


def test_a_repeat_of_a_spread_measures_only_its_bad_points(simulate, job):
    simulator, asked = simulate("abem-sas", earth="100,5,20", sounding=15), []

    def move(*spacing):
        asked.append(spacing)
        return True

    link = {"device": "abem-sas", "port": simulator.port, "settings": {"current": 0.1}}
    lastlook.sound(job, longest=15, on_move=move, **link)
    with pytest.raises(lastlook.InputError, match="complete, and no point of it is bad"):
        lastlook.sound(job, repeat=True, on_move=move, **link)
    with Job(job, write=True) as stored:
        soundings.decide(stored, 1, "reject", row=3)
    plan = asked.copy()
    result = lastlook.sound(job, repeat=True, on_move=move, **link)
    assert (asked, len(result.readings)) == ([*plan, plan[2]], len(plan) + 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("json_set(details, '$.instrument', 'real')", "both real and simulated readings"),
        ("json_set(details, '$.gates[0][0]', 1e-9)", "gates are not those of this sounding"),
        ("json_remove(details, '$.setup')", "came from a file"),
    ],
)
def test_sweeps_that_would_not_belong_to_a_stack_are_not_added(simulate, job, change, cause):
    simulator = simulate("open-tdem", earth="30")
    link = {"device": "open-tdem", "port": simulator.port}
    lastlook.sound(job, loop=40, sweeps=3, along=0, **link)
    with Job(job, write=True) as stored:
        stored.db.write(f"UPDATE soundings SET details = {change}")
        before = soundings.stored(stored, 1)
    with pytest.raises(lastlook.LastlookError, match=cause):
        lastlook.sound(job, resume=True, **link)
    assert not simulator.transmitting
    with Job(job) as stored:
        assert len(soundings.stored(stored, 1)) == len(before)
