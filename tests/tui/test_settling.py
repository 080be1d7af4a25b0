"""Settling doubts in the app."""

import pytest

from lastlook.tui import launch
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@pytest.mark.slow
@asynchronous
async def test_the_app_asks_for_the_time_and_the_stop_key_works():
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        simulator = user.instrument.simulator
        simulator.fault("spikes:4")
        await user.press("5 s")
        await user.until(lambda: user.session.state.taken and not user.session.state.run)
        await user.settled()
        simulator.mend()
        taken = user.session.state.taken
        user.instrument.asked = {"pulse": 2, "stacks": 50}  # Slow enough to be stopped.
        await user.press("d", then="Minutes at most")
        await user.type("0", then="must lie between")
        assert (user.session.state.taken, simulator.transmitting) == (taken, False)
        await user.type("300", then="CABLES LIVE")
        await user.press("x")
        await user.settled()
        assert (simulator.transmitting, user.instrument.live) == (False, False)
        assert user.session.state.is_settling
        user.instrument.asked = {"pulse": 0.25, "stacks": 1}
        await user.press("s", then="Minutes at most")
        await user.type("5")
        await user.until(lambda: user.session.state.taken > taken and not user.session.state.run)
        await user.settled()
        await user.press("7", then="Doubtful readings:")
