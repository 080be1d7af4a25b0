"""Safety signs are whole in every frame, on every screen, over every dialog, in small terminals."""

from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from lastlook.acquisition.connection import LIVE
from lastlook.tui import launch
from lastlook.tui.dialogs import Dialog, Form, Menu, Question
from lastlook.tui.file_dialog import FileDialog
from lastlook.tui.screens import SCREENS
from tests.tui.driving import asynchronous, using

PORT = "/dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A50285BI-if00-port0"
METERS = [f"lippmann-4point on {PORT}", "abem-sas on COM7"]
HINT = "Hands off the cables. Switch the instrument off by hand, then press h."
SIZES = [(80, 24), (40, 16)]


def reads(user, text):
    """Whether the screen has the whole text, wherever its lines are broken."""
    return "".join(text.split()) in "".join(user.screen.split())


@asynccontextmanager
async def on_a_job(size):
    async with using(launch.on_job(Path("site.job")), size) as user:
        await user.until(lambda: user.app.screen.name == "instrument")
        await user.pilot.pause()
        yield user


def lose(user, meter):
    user.instrument.unconfirmed.add(meter, None)
    user.app.tick()


def record_frames(user):
    """Return a list that gets the text of every frame that is drawn from now on."""
    frames, display = [], user.app._display

    def recording(screen, update):
        if update is not None and not user.app._batch_count:
            frames.append("".join(user.screen.split()))
        display(screen, update)

    user.app._display = recording
    return frames


@pytest.mark.slow
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("in_dialog", [False, True])
@asynchronous
async def test_an_alarm_is_whole_as_soon_as_it_appears_or_grows(size, in_dialog):
    async with on_a_job(size) as user:
        if in_dialog:
            await user.press("question_mark")
            await user.until(lambda: isinstance(user.app.screen, Dialog))
            await user.pilot.pause()
        for meter in METERS:
            lose(user, meter)
            assert meter in user.app.danger
            assert reads(user, "CABLES LIVE"), user.screen
            assert reads(user, user.app.danger), user.screen
            assert in_dialog or reads(user, HINT), user.screen
            await user.pilot.pause()


@pytest.mark.parametrize("size", [pytest.param(SIZES[0], marks=pytest.mark.slow), SIZES[1]])
@asynchronous
async def test_every_frame_of_every_screen_and_dialog_has_the_whole_alarm(size):
    async with on_a_job(size) as user:
        await user.press("1 2")  # The Job screen was last drawn without the alarm.
        lose(user, METERS[0])
        await user.pilot.pause()
        alarm, frames = "".join(user.app.danger.split()), record_frames(user)
        assert LIVE in user.app.danger
        for name in SCREENS:
            await user.app.action_go(name)
            await user.pilot.pause()
        for dialog in [
            Question("Long", "A line.\n" * 40, c="Close"),
            Menu("Menu", {"a": "A choice"}),
            Form("Form", {f"Field {number}": "" for number in range(30)}, str),
            FileDialog("File"),
        ]:
            await user.app.push_screen(dialog)
            await user.pilot.pause()
            await user.press("escape")
        assert len(frames) >= len(SCREENS) + 8
        assert [frame for frame in frames if alarm not in frame or "CABLESLIVE" not in frame] == []


@pytest.mark.slow
@asynchronous
async def test_a_screen_that_a_dialog_hid_comes_back_with_the_alarm():
    async with on_a_job(SIZES[0]) as user:
        await user.press("question_mark")
        await user.until(lambda: isinstance(user.app.screen, Dialog))
        await user.pilot.pause()
        lose(user, METERS[0])
        frames = record_frames(user)
        await user.press("escape")
        await user.until(lambda: frames and not isinstance(user.app.screen, Dialog))
        await user.pilot.pause()
        alarm = "".join(user.app.danger.split())
        assert [frame for frame in frames if alarm not in frame] == []
