"""The design screen, by its keys."""

import pytest
from PIL import Image

import lastlook
from lastlook.tui import launch
from tests import earths
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@asynchronous
async def test_a_focus_is_drawn_designed_for_and_uploaded(tmp_path):
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        await user.press("9 e", then="Or minutes")
        await user.press("1 6 tab tab tab 1 enter", then="16 electrodes at 2 m")
        await user.press("a enter", then="Focus at 0.0 m")
        await user.press("shift+right down space shift+right shift+right down down down down space")
        await user.press("enter", then="for the focus")
        await user.sees("on open-ert")
        await user.press("v", then="Cumulative sensitivity")
        await user.press("v", then="Readings by their k")
        await user.press("w", then="Write it as")
        await user.press("enter")
        await user.until(lambda: len(user.session.written) == 2)
        await user.press("u")
        await user.until(
            lambda: user.session.current.line.name == "compare-r-16" and not user.app.tasks.task
        )
        assert user.session.current.run.count > 100
    assert {path.name for path in tmp_path.glob("design*")} == {"design1.ohm", "design1.html"}


@pytest.mark.slow
@asynchronous
async def test_a_focus_over_a_picture_and_from_a_comparison(tmp_path):
    for name, top in (("spring", 100), ("summer", 150)):
        lastlook.write(earths.measure(earths.two_layers(top, 50, 3)), tmp_path / f"{name}.ohm")
    Image.new("P", (60, 20), 3).save(tmp_path / "section.gif")
    async with using(launch.on_job(tmp_path / "summer.ohm")) as user:
        await user.settled()
        await user.press("9 a down down enter", then="A picture")
        await user.type(tmp_path / "section.gif", then="Where its edges lie")
        await user.press("tab 4 6 tab tab 9 enter", then="Focus at")
        for corner in ((20, 8), (40, 8), (30, 14)):
            await user.pilot.click(offset=corner)
        assert [len(area) for area in user.app.screen.editor.areas] == [3]
        await user.press("a down down down enter", then="The earlier survey")
        await user.type(tmp_path / "spring.ohm", then="%")
        await user.until(
            lambda: not user.app.tasks.task and len(user.app.screen.editor.areas[0]) > 3
        )
        await user.press("enter", then="in the focus")
