import re
from dataclasses import replace
from pathlib import Path

import pytest

import lastlook
from lastlook.quality import Fit
from lastlook.session.line import LineState
from lastlook.tui import launch
from tests import volumes
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_keys_move_the_slice_and_the_section_and_a_grids_readings_can_be_picked():
    result = volumes.with_volume(faulty=(13,))
    lastlook.write(volumes.boreholes(), "site.ohm")  # These are quick to invert.
    async with using(launch.on_job(Path("site.ohm"))) as user:
        await user.settled()
        await user.press("5", then="Section, misfit 0.")
        user.session.state.result = result
        user.session.state.picture = LineState.watched(result).picture
        await user.press("5", then="Section at y = 4.5 m")
        for words in ("Depth 1 to 2 m", "By electrode", "+- Depth <> Section y Turn"):
            await user.sees(words)
        await user.press("plus", then="Depth 2 to 3 m")
        await user.press("up minus", then="Depth 0.5 to 1 m")
        await user.press("greater_than_sign right", then="Section at y = 6.5 m")
        await user.press("y less_than_sign", then="Section at x = 8.5 m")
        user.session.state.result = volumes.with_volume()
        await user.until(lambda: "fault" not in user.screen)
        assert "Section at x = 8.5 m" in user.screen  # A new check leaves the cut in its place.

        await user.press("6", then="Reading 1: A 2 B 1 M 3 N 4")
        assert "Turn" not in user.screen
        await user.press("right", then="Reading 2: A 3 B 2 M 4 N 5")
        await user.press("v v", then="Depth 1 to 2 m")
        assert re.search(r"B\W+A\W+M\W+N\W", user.screen)
        await user.press("question_mark", then="+ and - move the slice")
        await user.sees("Arrows or the mouse")  # The help still fits the window.
        await user.press("c 7 e")
        await user.click("The model, VTK")
        await user.until(Path("site-model-electrodes.vtk").exists)

        state = user.session.state
        state.sketch, state.measuring = replace(result.volume, fit=Fit(1, 7.7, 1, 0)), True
        await user.press("6", then="Model, misfit 7.7 %")
        state.result = None
        await user.sees("Checking...")
        assert "Model, misfit 7.7 %" in user.screen  # The plan gives the electrodes meanwhile.
        state.result, state.measuring = volumes.unmodelled(result.survey), False
        await user.press("5", then="Not inverted: no inversion was asked for.")
        await user.sees("Electrodes in plan")
