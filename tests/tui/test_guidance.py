"""The frame of the screens tells the next step, and nothing of it is cut off."""

from pathlib import Path

import pytest

from lastlook.tui import launch
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_the_arrows_go_from_the_ports_back_to_the_instruments():
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("right down left down down down", then="\u2500 open-tdem")


@pytest.mark.slow
@asynchronous
async def test_a_long_name_of_the_job_gives_way_to_that_of_the_line():
    async with using(launch.on_job(Path(f"{'long-' * 10}name.job"))) as user:
        await user.sees("Simulator")
        await user.press("enter enter", then="32 electrodes")
        await user.press("u", then="No GPS \u2502 dipole-dipole-32")


@pytest.mark.slow
@asynchronous
async def test_the_leave_screen_asks_for_a_position_while_the_electrodes_are_there(swapped_file):
    async with using(launch.on_job(swapped_file)) as user:
        await user.until(lambda: user.session.current)
        await user.settled()
        await user.press("7 end", then="No position on a map.")
