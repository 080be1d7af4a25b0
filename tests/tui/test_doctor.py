"""A first contact from the Instrument screen."""

from pathlib import Path

import pytest

from lastlook.acquisition.connection import unconfirmed_in
from lastlook.tui import launch
from lastlook.tui.dialogs import Report
from tests.doctor.replay import replay
from tests.doctor.test_contact import leave_running
from tests.tui.driving import asynchronous, using


async def choose(user, device):
    await user.sees("Simulator")
    screen = user.app.screen
    screen.query_one("#profiles").highlighted = [each.id for each in screen._profiles].index(device)
    await user.pilot.pause()


@pytest.mark.slow
@asynchronous
async def test_a_first_contact_shows_its_checks_and_a_live_meter_raises_the_alarm(simulate):
    meter = simulate("lippmann-4point", speed=0.1, socket=True)
    async with using(launch.on_job(Path("site.job"))) as user:
        await choose(user, "lippmann-4point")
        await user.press("c", then="It answers as expected")
        await user.sees("ok battery: It reports 12.6 V.")
        (path,) = Path().glob("doctor-lippmann-4point-*.json")
        assert (replay(path.read_text("utf-8")).passed, user.instrument.live) == (True, False)
        leave_running("lippmann-4point", meter)
        await user.press("escape right end c", then="Baud rate")
        user.app.screen.query_one("Input").value = meter.port
        await user.press("enter", then="Hands off the cables")
        assert isinstance(user.app.screen, Report)
        await user.sees("CABLES LIVE. The transmitter was found ON")
        assert meter.transmitting
        assert unconfirmed_in(user.session.job) == [f"lippmann-4point on {meter.port}"]
        await user.press("escape enter", then="Baud rate")
        await user.press("enter")
        await user.until(lambda: not user.instrument.live)
        assert not meter.transmitting
