from contextlib import suppress
from pathlib import Path

import pytest

import lastlook
from lastlook.tui import launch
from tests import earths, samples
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_two_filters_select_readings_that_one_key_rejects_and_one_undoes():
    survey = earths.measure(earths.two_layers(100, 30, 3), count=16)
    lastlook.write(survey, "line.ohm")
    rho = survey.apparent_resistivity
    outside = (rho >= 90) | (rho <= 40)
    wanted = outside & (survey.quadrupoles == 5).any(axis=1)
    async with using(launch.on_job(Path("line.ohm"))) as user:
        await user.settled()
        await user.press("6 slash enter", then="At least")
        await user.press("9 0 tab 4 0", then=f"{outside.sum()} of 93 readings are selected")
        await user.press("enter", then=f"{outside.sum()} of 93 with rho=..40,90.. ohm-m")
        await user.press("slash", then="Filter by")
        await user.click("Any electrode")
        await user.sees("Numbers")
        await user.type("x", then="Type numbers such as")
        await user.press("backspace")
        await user.type("5", then=f"{wanted.sum()} of 93 with")
        await user.press("e", then=f"Now: {wanted.sum()} good")
        await user.press("b")
        await user.until(lambda: user.session.current.decisions)
        await user.settled()
        assert (lastlook.read("line.job").column("rejected") == wanted).all()
        assert "of 93 with" not in user.screen
        await user.press("v slash down enter", then="All but bad")
        await user.press("down enter", then="with status=bad")
        await user.sees("bad: rejected")
        assert user.screen.count("bad: rejected") == wanted.sum()
        assert "good" not in user.screen
        await user.press("u")
        await user.sees("The filters select no reading")
        await user.press("o down j c")
        await user.until(lambda: "of 93 with" not in user.screen)
    assert "rejected" not in lastlook.read("line.job").readings


@pytest.mark.slow
@asynchronous
async def test_one_key_hands_over_and_asks_before_it_replaces_that(save):
    def contents():
        with suppress(FileNotFoundError):  # For a moment, the folder is being exchanged.
            return Path("line-handover/contents.txt").read_text("utf-8")
        return ""

    async with using(launch.on_job(save(samples.syscal(), "line.csv"))) as user:
        await user.settled()
        await user.press("7 c", then="For the report")
        await user.press("tab tab")
        await user.type("[b]Day")
        await user.until(lambda: lastlook.job_header("line.job")["crew"] == "[b]Day")
        await user.press("o", then="[b]Day")
        await user.type("Quarry", then="Written:")
        await user.press("o", then="Hand over to the office")
        await user.type("Pit", then="line-handover is an earlier hand-over")
        assert "Site: Quarry" in contents()
        await user.press("y")
        await user.until(lambda: "Pit" in contents())
    assert "Site: Pit\nCrew: [b]Day" in contents()
    (original,) = Path("line-handover/originals").iterdir()
    assert original.read_bytes() == Path("line.csv").read_bytes()
