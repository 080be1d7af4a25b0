"""A Terrameter LS in the app."""

from pathlib import Path

import pytest
from textual.widgets import Input

from lastlook.session import preferences
from lastlook.tui import launch
from tests.formats.test_terrameter_project import LINE, Project
from tests.protocols.test_abem_cables import addresses
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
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


@pytest.mark.slow
@asynchronous
async def test_the_app_opens_a_project():
    project = Project(Path("project.db"))
    project.plan(LINE, "north")()
    project.db.close()
    async with using(launch.on_job(project.path)) as user:
        await user.settled()
        assert (user.session.state.name, user.session.verdict) == ("north", "ok")


@pytest.mark.slow
@asynchronous
async def test_a_line_with_a_swap_is_designed_uploaded_measured_and_mended(simulate, tmp_path):
    simulator = simulate("terrameter-ls", faults=["own-program", "swapped:7,8"], earth="100,3,20")
    device = simulator._device
    device.password = "s3cret"
    preferences.remember(device="terrameter-ls", ssh=simulator.port)
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Its address, by SSH")
        await user.press("enter enter", then="ssh://USER@HOST")
        await user.press("tab")
        await user.type("s3cret", then="Which cables?")
        await user.press("enter", then="The meter's own program is running")
        assert "killall terrameter" not in device.lines
        await user.press("y")
        await user.until(lambda: user.app.screen.name == "protocol")
        await user.press("9 e", then="Electrodes")
        fields = dict(zip(user.app.screen._fields, user.app.screen.query(Input), strict=True))
        fields["Electrodes"].value = "16"
        next(field for label, field in fields.items() if label.startswith("Readings")).value = "150"
        await user.press("enter", then="16 electrodes at 2 m")
        await user.press("enter")
        await user.until(lambda: getattr(user.app.screen, "_designed", None))
        await user.until(lambda: not user.app.tasks.task)
        await user.press("u", then="w tests the wiring")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("w", then="Electrodes 7 and 8")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("m", then="The transmitter is off")
        simulator.mend("swapped")
        await user.press("y", then="w tests the wiring")
        await user.press("w", then="press s to start")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("5 s")
        await user.until(lambda: user.session.state.taken and not user.session.state.run)
        await user.settled()
        assert (user.session.verdict, simulator.transmitting) == ("ok", False)
        assert len(user.session.state.contacts) == 16
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {"app.json", "site.job.traffic.log"} <= {path.name for path in files}
    assert not any(b"s3cret" in path.read_bytes() for path in files)
