"""Unread files, setting aside, and a line's inversion and water in the app, by keys alone."""

import pytest

import lastlook
from lastlook.tui import launch
from tests.site.test_setting_aside import day_folder, job_of, taped
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_a_damaged_file_holds_the_site_after_a_quit_until_it_is_set_aside(tmp_path):
    folder, job = day_folder(tmp_path / "day"), tmp_path / "site.job"
    async with using(launch.on_job(job, folder / "good.ohm", folder / "bad.ohm")) as user:
        await user.sees("Not read: 1 of the files")
        await user.press("c", then="The whole site")
    async with using(launch.on_job(job)) as user:
        await user.sees("1 of 2 files and lines is ok. Do not pack up yet.")
        await user.press("end a", then="Set bad.ohm aside")
        await user.press("enter", then="Say why")
        await user.type("test", then="You can leave. Set aside: bad.ohm.")
        await user.press("a", then="Set good aside")
        await user.type("rain", then="Nothing is left that counts. Do not pack up yet.")
        assert "ou can leave" not in user.screen
        await user.press("u", then="good: rain")
        await user.press("enter", then="You can leave. Set aside: bad.ohm.")


@pytest.mark.slow
@asynchronous
async def test_the_app_steers_a_section_as_check_does(tmp_path):
    job = job_of(tmp_path / "site.job", taped("east"))
    (asked,) = lastlook.check(job, smoothing=300)
    async with using(launch.on_job(job)) as user:
        await user.settled()
        assert user.session.state.result.fit.smoothing != 300
        await user.press("6 i", then="Invert this line")
        await user.type("300")
        await user.until(lambda: user.session.state.result.fit.smoothing == 300)
        section = user.session.state.result.inversion.resistivity
    assert abs(section / asked.inversion.resistivity - 1).max() < 1e-3
    assert lastlook.check(job)[0].fit.smoothing == 300


@pytest.mark.slow
@asynchronous
async def test_a_watched_folder_keeps_its_sound_file_and_is_held_by_its_damaged_one(tmp_path):
    folder = day_folder(tmp_path / "day")
    (folder / "notes.txt").write_text("rain at noon")
    async with using(launch.on_job(tmp_path / "site.job")) as user:
        await user.sees("Connect an instrument")
        user.app.begin(user.app.tasks.run_on_instrument("watching", user.instrument.watch, folder))
        await user.press("7", then="good: watching")
        await user.press("x", then="1 of 2 files and lines is ok. Do not pack up yet.")


@pytest.mark.slow
@asynchronous
async def test_the_app_puts_a_line_under_water_and_takes_that_back(tmp_path):
    job = job_of(tmp_path / "site.job", taped("east"))
    async with using(launch.on_job(job)) as user:
        await user.settled()
        await user.press("6 w", then="Water over this line")
        await user.type("deep", then="water level")
        await user.press("backspace backspace backspace backspace")
        await user.type("1.5")
        await user.until(lambda: user.session.state.result.water)
        assert lastlook.read(job).water == lastlook.Water(1.5)
        await user.press("w", then="fit gave")
        await user.press("escape u")
        await user.until(lambda: user.session.state.result.water is None)
    assert lastlook.read(job).water is None
