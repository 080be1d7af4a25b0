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
        if app.exit_alarm:
            raise TransmitterError(app.exit_alarm)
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

        tasks = app.tasks
        if not await tasks.run_on_instrument(
            "setting up", partial(demo.set_up, tasks.instrument, folder, speed)
        ):
            return
        job = tasks.session.job
        await app.action_go("measure")
        if (
            not tasks.instrument.stop_request
            and await tasks.run_on_instrument("testing contacts", tasks.instrument.try_contacts)
            and not tasks.instrument.stop_request
        ):
            await actions.measure(app)
        while tasks.session.job is job and (tasks.session.verdict != "ok" or tasks.task):
            await asyncio.sleep(0.1)
        if tasks.session.job is job:
            await app.action_go("leave")
            await tasks.run_on_job(tasks.session.write_report, "drawing the report")

    return Lastlook(story)


def on_tdem_demo(folder: Path | None, speed: float = 3 * DEMO_SPEED) -> Lastlook:
    async def story(app: Lastlook) -> None:
        from lastlook.session import demo

        tasks, soundings = app.tasks, app.tasks.session.soundings
        if not await tasks.run_on_instrument(
            "setting up", partial(demo.set_up_tdem, tasks.instrument, folder, speed)
        ):
            return
        job = tasks.session.job
        await app.action_go("soundings")
        for along in demo.STATIONS:
            if tasks.instrument.stop_request or not await tasks.run_on_instrument(
                "measuring", partial(demo.sound_at, tasks.instrument, along)
            ):
                return
            while tasks.session.job is job and (tasks.session.verdict != "ok" or tasks.task):
                await asyncio.sleep(0.1)
            await asyncio.sleep(50 / speed)
            if (
                tasks.session.job is not job
                or tasks.instrument.stop_request
                or not soundings.states
            ):
                return
        await app.action_go("leave")
        await tasks.run_on_job(tasks.session.write_report, "drawing the report")

    return Lastlook(story)
