from pathlib import Path

import pytest

import lastlook
from lastlook.tui import launch
from tests.ert.test_ip import weak, with_windows
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_the_crew_sees_lost_ip_and_says_whether_it_came_for_it():
    lastlook.write(with_windows(weak()), "line.ohm")
    async with using(launch.on_job(Path("line.ohm"))) as user:
        await user.settled()
        await user.press("7", then="of the IP is lost")
        assert "--no-ip" not in user.screen
        await user.press("i", then="lost to a weak signal")
        await user.press("j", then="resistance good")
        await user.sees("This decay among its neighbours")
        await user.press("v", then="Chargeability section")
        await user.press("w y")
        await user.until(lambda: user.session.verdict == "remeasure")
        await user.press("w n", then="it needs no IP")
        await user.press("7", then="You can leave")
    assert lastlook.read("line.job").needs_ip is False
