"""A Terrameter LS in the app."""

from pathlib import Path

from lastlook.tui import launch
from tests.formats.test_terrameter_project import LINE, Project
from tests.protocols.test_abem_cables import addresses
from tests.tui.driving import asynchronous, using


@asynchronous
async def test_the_app_asks_for_the_cables_of_a_sequence():
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("3", then="readings, 32 electrodes")
        await user.press("w", then="Write the sequence for")
        await user.press("down enter", then="Which cables?")
        await user.press("down down enter")
        await user.until(lambda: list(Path().glob("*-spread.xml")))
    assert addresses(next(Path().glob("*-spread.xml")))[:3] == [22, 23, 24]


@asynchronous
async def test_the_app_opens_a_project():
    project = Project(Path("project.db"))
    project.plan(LINE, "north")()
    project.db.close()
    async with using(launch.on_job(project.path)) as user:
        await user.settled()
        assert (user.session.state.name, user.session.verdict) == ("north", "ok")
