"""Starts the app, on a job or on a demo."""

import asyncio
import signal
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from lastlook.errors import LastlookError, TransmitterError
from lastlook.tui.app import Lastlook
from lastlook.tui.base_app import BaseApp
from lastlook.tui.screens.job import open_job

DEMO_SPEED = 8.0


class _Terminal:
    """A stream that ignores failed writes.

    After a hang-up they would end Textual's writing thread, and the app would wait for it for ever,
    with the job locked.
    """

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
    """Run the app until it ends. Raise ``TransmitterError`` if a transmitter may still be on."""
    # An exception raised inside Textual at a random place can leave its threads running for ever.
    numbers = signal.valid_signals()  # On Windows, signal.Signals also lists console events.
    ending = [each for each in numbers if signal.getsignal(each) is signal.default_int_handler]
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


def on_job(*paths: Path | None) -> Lastlook:
    """Make the app, which opens this job and these data files. An absent ``.job`` is created."""
    named = [path for path in paths if path]
    return Lastlook((lambda app: open_job(app, *named)) if named else None)


async def _wait_until_ok(app: BaseApp, job: object) -> bool:
    """Wait until the verdict is ok and the instrument idle. Return False if the job was left."""
    tasks = app.tasks
    while tasks.session.job is job and (tasks.session.verdict != "ok" or tasks.task):
        await asyncio.sleep(0.1)
    return tasks.session.job is job


async def _wait_for_wiring(app: BaseApp, job: object) -> bool:
    """Wait until the wiring is proved, or the survey is started without that.

    Return False if the job was left.
    """
    tasks, session = app.tasks, app.tasks.session
    while session.job is job and (state := session.current) and not state.taken:
        if not (state.wiring_is_due or tasks.task):
            break
        await asyncio.sleep(0.1)
    return session.job is job


async def _finish_demo(app: BaseApp) -> None:
    await app.action_go("leave")
    await app.tasks.run_on_job(app.tasks.session.write_report, doing="drawing the report")


def on_demo(folder: Path | None, speed: float = DEMO_SPEED) -> Lastlook:
    """Make the app, which measures a simulated line at ``speed`` times real time."""

    async def steps(app: BaseApp) -> None:
        from lastlook.session import demo
        from lastlook.tui import actions

        tasks, instrument = app.tasks, app.tasks.instrument
        if not await tasks.run_on_instrument("setting up", demo.set_up, instrument, folder, speed):
            return
        job = tasks.session.job
        await app.action_go("contacts")
        if not instrument.stop_request:
            await actions.test_spread(app, contacts=True)
        if await _wait_for_wiring(app, job) and instrument.simulator:
            demo.loosen_a_clip(instrument)
            if not (instrument.stop_request or tasks.task):
                await app.action_go("measure")
                await actions.measure(app)
        if await _wait_until_ok(app, job):
            await _finish_demo(app)

    return Lastlook(steps)


def on_tdem_demo(folder: Path | None, speed: float = 3 * DEMO_SPEED) -> Lastlook:
    """Make the app, which measures simulated TDEM soundings at ``speed`` times real time."""

    async def steps(app: BaseApp) -> None:
        from lastlook.session import demo

        run, instrument = app.tasks.run_on_instrument, app.tasks.instrument
        if not await run("setting up", demo.set_up_tdem, instrument, folder, speed):
            return
        session, job = instrument.session, instrument.session.job
        await app.action_go("soundings")
        for along in demo.STATIONS:
            measure = partial(demo.sound_at, instrument, along)
            if instrument.stop_request or not await run("measuring", measure):
                return
            await _wait_until_ok(app, job)
            await asyncio.sleep(50 / speed)
            if session.job is not job or instrument.stop_request or not session.soundings.states:
                return
        await _finish_demo(app)

    return Lastlook(steps)
