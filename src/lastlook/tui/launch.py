"""Starting the app, on a job or on the demo."""

import asyncio
import signal
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from lastlook.errors import LastlookError, TransmitterError
from lastlook.tui.app import Lastlook
from lastlook.tui.screens.job import open_job

DEMO_SPEED = 8.0


class _Terminal:
    """Passes over writes that fail. After a hang-up they would end Textual's writing thread, and
    the app would wait for that for ever, with the job locked."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def run(app: Lastlook) -> None:
    # An exception raised inside Textual at a random place can leave its threads running for ever.
    ending = [
        each for each in signal.Signals if signal.getsignal(each) is signal.default_int_handler
    ]
    for number in ending:
        signal.signal(number, lambda *_: app.interrupt())
    stream = sys.__stderr__
    vars(sys)["__stderr__"] = _Terminal(stream)
    try:
        app.run()
    finally:
        vars(sys)["__stderr__"] = stream
        app.close_down()
        for number in ending:
            signal.signal(number, signal.default_int_handler)
        if app.parting_words:
            raise TransmitterError(app.parting_words)
    if app.interrupted:
        raise KeyboardInterrupt
    if app.return_code:
        raise LastlookError("a fault in lastlook itself ended the app; the job is intact")


def on_job(path: Path | None) -> Lastlook:
    if path is None:
        return Lastlook()
    return Lastlook(
        lambda app: open_job(app, path, new=path.suffix == ".job" and not path.exists())
    )


def on_demo(folder: Path | None, speed: float = DEMO_SPEED) -> Lastlook:
    async def story(app: Lastlook) -> None:
        from lastlook.session import demo
        from lastlook.tui import actions

        desk = app.desk
        if not await desk.with_instrument(
            "setting up", partial(demo.set_up, desk.station, folder, speed)
        ):
            return
        job = desk.day.job
        await app.action_go("measure")
        if (
            not desk.station.stop_request
            and await desk.with_instrument("testing contacts", desk.station.try_contacts)
            and not desk.station.stop_request
        ):
            await actions.measure(app)
        while desk.day.job is job and (desk.day.verdict != "ok" or desk.task):
            await asyncio.sleep(0.1)
        if desk.day.job is job:
            await app.action_go("leave")
            await desk.with_job(desk.day.write_report, "drawing the report")

    return Lastlook(story)


def on_tdem_demo(folder: Path | None, speed: float = 3 * DEMO_SPEED) -> Lastlook:
    async def story(app: Lastlook) -> None:
        from lastlook.session import demo

        desk, book = app.desk, app.desk.day.soundings
        if not await desk.with_instrument(
            "setting up", partial(demo.set_up_tdem, desk.station, folder, speed)
        ):
            return
        job = desk.day.job
        await app.action_go("soundings")
        for along in demo.STATIONS:
            if desk.station.stop_request or not await desk.with_instrument(
                "measuring", partial(demo.sound_at, desk.station, along)
            ):
                return
            while desk.day.job is job and (desk.day.verdict != "ok" or desk.task):
                await asyncio.sleep(0.1)
            await asyncio.sleep(50 / speed)
            if desk.day.job is not job or desk.station.stop_request or not book.states:
                return
        await app.action_go("leave")
        await desk.with_job(desk.day.write_report, "drawing the report")

    return Lastlook(story)
