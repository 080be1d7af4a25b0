"""The wiring test in the app."""

from pathlib import Path

import pytest

import lastlook
from lastlook.tui import launch
from lastlook.workflows.survey_io import load_protocol
from tests.ert.test_wiring_test import measured
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@pytest.mark.slow
@asynchronous
async def test_the_stop_key_ends_the_test_and_a_failed_test_holds_the_survey_back():
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        simulator = user.instrument.simulator
        simulator.fault("reversed-cable:9,16")
        await user.press("c", then="Take-outs on a cable")
        await user.type(8)
        await user.until(lambda: user.instrument.cable == 8)
        await user.press("w", then="Testing the wiring")
        assert "CABLES LIVE" in user.screen
        await user.press("x")
        await user.until(lambda: not (user.app.tasks.task or user.instrument.live))
        assert (simulator.transmitting, user.session.state.wiring_is_due) == (False, True)
        await user.press("w", then="! Electrodes 9 to 16 (16 to 30 m) are in reverse order")
        await user.until(lambda: not user.app.tasks.task)
        assert [8, 1, 9, 16] in user.session.state.wiring.survey.quadrupoles.tolist()
        assert [item.state for item in user.session.site.items] == ["not started"]
        await user.press("5 s", then="The wiring is not proved")
        await user.press("enter")
        assert (user.session.state.taken, simulator.transmitting) == (0, False)


@pytest.mark.slow
@asynchronous
async def test_the_test_is_written_for_another_meter_and_its_export_never_lets_the_crew_leave():
    lastlook.write(measured(), "export.ohm")
    async with using(launch.on_job(Path("export.ohm"))) as user:
        await user.settled()
        await user.press("7", then="only the wiring has been tested")
        assert "can leave" not in user.screen
        await user.press("9 i")
        await user.type(8, then="Wiring test: 80 readings on 32 electrodes")
        await user.press("w enter")
        await user.until(lambda: len(user.session.written) == 2)
        written = load_protocol(user.session.written[-1]).quadrupoles
    assert (
        written.tolist() == lastlook.design(32, 2, wiring_test=True, cable=8).quadrupoles.tolist()
    )
