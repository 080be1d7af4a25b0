"""The design screen, by its keys."""

import re
from pathlib import Path

import pytest
from PIL import Image
from textual.widgets import Input

import lastlook
from lastlook.instruments.catalogue import find_profile
from lastlook.tui import launch
from lastlook.tui.forms.design import FIELDS
from tests import earths
from tests.protocols.test_focus_files import BODY, box, res2dinv
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up


@pytest.mark.slow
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
async def test_array_settings_classes_depth_and_all_candidates(tmp_path):
    def designed():
        return user.app.screen._designed[0]

    async def edit(**changes):
        await user.press("e", then="Gradient spread")
        for label, field in zip(FIELDS, user.app.screen.query(Input), strict=True):
            field.value = changes.get(re.match(r"\w+", label)[0], field.value)
        await user.press("enter")

    async with using(launch.on_job(None)) as user:
        await user.press("9")
        await edit(Electrodes="12", Method="", From="dipole-dipole", Dipoles="1, 2", Levels="2")
        await user.press("enter", then="Dipole-dipole: 27 readings")
        await edit(Readings="all", Depth="3")
        await user.press("enter", then="All candidates: 32 readings")
        assert designed().yardstick.cells.depth[-1] == pytest.approx(3)
        await edit(Readings="", Method="compare-r", Classes="2", From="", Dipoles="", Levels="")
        await user.sees("belong to the method jacobian")
        await user.press("escape")
        await edit(Readings="", Method="jacobian", Classes="2", From="", Dipoles="", Levels="")
        await user.press("enter", then="Jacobian method")
        assert designed().classes == 2


@pytest.mark.slow
@asynchronous
async def test_a_grid_from_a_list_is_designed_for_and_followed_as_the_current_line(tmp_path):
    rows = [f"{2 * x},{2 * y},0" for y in range(3) for x in range(4)]
    (tmp_path / "grid.csv").write_text("\n".join(["x,y,z", *rows]))
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        await user.press("9 l end enter", then="A list of x, y and z")
        await user.type(tmp_path / "grid.csv", then="12 electrodes at 2 m, over an area")
        await user.press("enter", then="Relative resolution, mean across y")
        await user.press("v", then="along y")
        await user.press("u")
        await user.until(
            lambda: user.session.current.line.name == "compare-r-12" and not user.app.tasks.task
        )
        assert user.session.current.plan.points[-1].tolist() == [6, 4, 0]
        await user.press("9 l enter", then="32 electrodes at 2 m.")
        await user.press("l down enter", then="12 electrodes at 2 m, over an area")


@pytest.mark.slow
@asynchronous
async def test_a_focus_from_another_programs_section(tmp_path):
    (tmp_path / "model.xyz").write_text(res2dinv())
    async with using(launch.on_job(None)) as user:
        await user.press("9 a end up enter", then="A table of x, z")
        await user.type(tmp_path / "model.xyz", then="Lowest value")
        await user.press("9 0 0 enter", then="they run from 40")
        await user.press("backspace backspace backspace 2 0 0 enter", then="Focus at")
        assert box(user.app.screen.editor.areas) == pytest.approx(BODY, abs=0.15)
        await user.press("enter", then="in the focus")


@pytest.mark.slow
@asynchronous
async def test_three_surveys_are_inverted_together_viewed_and_written(tmp_path):
    for name, top in (("may", 100), ("june", 110), ("july", 150)):
        survey = earths.measure(earths.two_layers(top, 50, 3), count=12, seed=top)
        lastlook.write(survey, tmp_path / f"{name}.ohm")
    async with using(launch.on_job(None)) as user:
        await user.press("9 a end up up enter")
        for number, name in enumerate(("may", "june", "july"), 1):
            await user.sees(f"Survey {number}")
            await user.type(tmp_path / f"{name}.ohm", then="Add a later survey")
            await user.press("down enter" if number == 3 else "enter")
        await user.sees("Days or dates")
        await user.type("0,7,30", then="july against may")
        await user.sees("on days 0, 7, 30")
        assert user.app.screen.editor.areas
        await user.press("v", then="june against may")
        await user.press("w")
        await user.until(lambda: user.session.written)
    assert "inverted together" in (tmp_path / "change1.html").read_text("utf-8")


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


@pytest.mark.slow
@asynchronous
async def test_a_design_leaves_out_the_take_outs_that_the_cables_do_not_connect(simulate):
    async def unused():
        user.app.screen._designed = None
        await user.press("enter")
        await user.until(lambda: user.app.screen._designed and not user.app.tasks.task)
        return set(range(1, 25)) - set(user.app.screen._designed[0].protocol.quadrupoles.flat)

    wenner = FIELDS | {"Electrodes": "24", "Method": "", "From arrays": "wenner"}
    even = set(range(2, 21, 2))  # Those of the first outer cable.
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("9", then="e changes the settings")
        user.app.screen._texts = tuple(wenner.values())
        assert await unused() == set()
        await user.press("e", then="ABEM cables")
        user.app.screen.query(Input).last().value = "4X21"
        await user.press("enter", then="24 electrodes at 2 m")
        assert await unused() == even
        user.app.screen._texts = tuple(wenner.values())
        link = find_profile("terrameter-ls"), f"{simulate('terrameter-ls').port}?cables=4X21"
        assert await user.app.tasks.run_on_instrument("connecting", user.instrument.connect, *link)
        assert await unused() == even
