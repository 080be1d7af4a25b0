"""Each screen at 80x24, as text. `python3 scripts/test.py -n0 --snapshot-update` renews them."""

import re
from pathlib import Path

import pytest

from lastlook.tui import launch
from lastlook.tui.screens import SCREENS
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@pytest.mark.slow
@asynchronous
async def test_each_screen(snapshot):
    seen = set()

    async def compare(name, words):
        await user.sees(words)
        user.app.tick()
        await user.pilot.pause(0.2)
        seen.add(user.app.screen.name)
        # The job's path differs from run to run, in its length too.
        assert re.sub(
            r"Job:(?=\s+(?:/|\w:\\)| +\u2502).*", "Job:", user.screen, flags=re.DOTALL
        ) == snapshot(name=name)

    async with using(launch.on_job(None)) as user:
        await compare("job", "Start a job")
        await user.press("2")
        await compare("instrument", "Simulator")
        await user.press("1")
        await set_up(user)
        await user.press("3")
        await compare("protocol", "306 readings")
        user.instrument.simulator.fault("poor-contact:7")
        await user.press("4 a", then="Poor contact")
        await user.until(lambda: not user.app.tasks.task)
        await compare("contacts", "Mend the poor contacts")
        user.instrument.simulator.mend()
        user.instrument.simulator.fault("swapped:13,14")
        await user.press("5")
        await compare("measure-ready", "0/306 ready")
        await user.press("s", then="306/306 done")
        await user.settled()
        await compare("measure", "Press m to mend")
        await user.press("6 j")
        await compare("review", "uses swapped take-outs")
        await user.press("v o")
        await compare("review-table", "status")
        await user.press("7")
        await compare("leave", "REMEASURE")
        await user.press("8")
        await compare("positions", "No positions yet")
        await user.press("9")
        await compare("design", "No design yet")
        await user.press("1 o")
        await user.type(Path(__file__).parents[2] / "field_data" / "amyntaio.txt", then="Add it?")
        await user.press("n")
        await user.until(lambda: len(user.session.soundings.results) == 5)
        await user.settled()
        await compare("soundings", "Model and bounds")
    assert seen == set(SCREENS)
