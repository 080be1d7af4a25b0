"""Runs the app's work in threads, and keeps the messages for the crew."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVarTuple

from lastlook.acquisition.callbacks import StopRequest
from lastlook.acquisition.connection import LIVE, OFF
from lastlook.errors import InputError, LastlookError, StoppedError, TransmitterError, located
from lastlook.session.gps import GpsSession
from lastlook.session.hints import next_step
from lastlook.session.instrument import InstrumentSession
from lastlook.session.job import JobSession
from lastlook.tui.widgets.label import sentence

Args = TypeVarTuple("Args")
Errors = tuple[type[Exception], ...]

NOTE_SECONDS = 5.0
POLL_SECONDS = 3.0
STOP_SECONDS = 3.0
"""An unconfirmed stop raises the alarm after this long. A driver may wait far longer for a reply,
and by then the crew would have turned to the cables."""


class TaskRunner:
    """Has one thread for the instrument and one for the job. Each runs its tasks in order."""

    def __init__(self) -> None:
        self.session = JobSession()
        self.instrument = InstrumentSession(self.session)
        self.gps = GpsSession(self.instrument)
        self.task: str | None = None
        """What the instrument is busy with."""
        self.job_task = ""
        """A description of the slow work that is being done on the job."""
        self.warning = ""
        self.stop_was_last_key = False
        """No task starts until another key is pressed. The stop key overtakes keys that still
        wait their turn, and one of those may be a start."""
        self._note = "", 0.0
        self._ring = False
        self._identity: object = None
        self._instrument_thread = ThreadPoolExecutor(1, "instrument")
        self._job_thread = ThreadPoolExecutor(1, "job")
        self._polling = self._instrument_thread.submit(self.instrument.poll)
        self._last_poll = time.monotonic()
        self._stopping: Future[None] | None = None
        self._stop_began = 0.0

    def tell(self, text: str) -> None:
        """Show a note in place of the hint, for a few seconds."""
        self._note = sentence(text), time.monotonic()

    def explain(self, error: Exception) -> None:
        """Show an error to the crew."""
        if isinstance(error, StoppedError):
            self.tell(str(error))
        elif isinstance(error, InputError) and error.path:
            self.session.say("warning", located(error.cause, Path(error.path).name, error.line))
        elif isinstance(error, LastlookError):
            self.session.say("warning", str(error))
        else:
            self.session.say(
                "warning", f"a fault in lastlook itself ({error!r}); the job is intact"
            )

    async def _run(self, thread: Executor, work: Callable[[], object], raises: Errors) -> bool:
        self._ring |= self._read_messages()
        self.warning, self._note = "", ("", 0.0)
        try:
            await asyncio.wrap_future(thread.submit(work))
        except raises:
            raise
        except Exception as error:
            self.explain(error)
            return False
        return True

    async def run_on_job(
        self, work: Callable[[*Args], object], *args: *Args, doing: str = "", raises: Errors = ()
    ) -> bool:
        """Call ``work(*args)`` in the job's thread, and return True if it succeeded.

        ``doing`` is shown as the hint meanwhile. Errors of the kinds in ``raises`` are raised, and
        any other is shown in the banner.
        """

        def work_and_follow() -> None:
            try:
                work(*args)
            finally:
                self.instrument.follow_job()

        self.job_task = doing
        try:
            return await self._run(self._job_thread, work_and_follow, raises)
        finally:
            self.job_task = ""

    def is_free(self) -> bool:
        """Return True if the instrument has no task. Otherwise tell the crew that it is busy."""
        if self.task:
            self.tell(f"busy {self.task}; x stops that")
        return self.task is None

    async def run_on_instrument(
        self, task: str, work: Callable[[*Args], object], *args: *Args, raises: Errors = ()
    ) -> bool:
        """Do as ``run_on_job`` does, in the instrument's thread. ``task`` describes the work.

        Nothing is run while the instrument is busy, or straight after the stop key.
        """
        if self.stop_was_last_key or not self.is_free():
            return False
        self.task, self.instrument.stop_request = task, None
        try:
            return await self._run(self._instrument_thread, partial(work, *args), raises)
        finally:
            self.task = self.instrument.stage = None

    def stop(self) -> None:
        """End the instrument's task at once, and then have every meter confirm that it is off."""

        def switch_off() -> None:
            if self.instrument.switch_off():
                self.instrument.inform(OFF)

        self.instrument.stop_request, self.stop_was_last_key = "stop", True
        if not self.stopping:
            self._stop_began = time.monotonic()
            self._stopping = self._instrument_thread.submit(switch_off)

    @property
    def stopping(self) -> bool:
        return self._stopping is not None and not self._stopping.done()

    @property
    def danger(self) -> str:
        """The alarm for a transmitter that should be off and may not be; otherwise empty."""
        overdue = self.stopping and time.monotonic() - self._stop_began > STOP_SECONDS
        if overdue and self.instrument.live and not self.instrument.danger:
            return f"The instrument has NOT confirmed the stop yet. {LIVE}."
        return self.instrument.danger

    async def end_task(self, stop_request: StopRequest) -> None:
        """Ask the instrument's task to end, and wait for that. A pause never replaces a stop."""
        if self.task and self.instrument.stop_request != "stop":
            self.instrument.stop_request = stop_request
        while self.task:
            await asyncio.sleep(0.02)

    def tick(self) -> bool:
        """Poll an idle instrument and read new messages. Return True to ring the bell."""
        due = time.monotonic() - self._last_poll > POLL_SECONDS
        if due and self.task is None and self._polling.done():
            self._polling = self._instrument_thread.submit(self.instrument.poll)
            self._last_poll = time.monotonic()
        ring, self._ring = self._ring | self._read_messages(), False
        # Each connection makes a new identity, and ends the warning about a lost link.
        if (meter := self.instrument.meter) and meter.identity is not self._identity:
            self._identity, self.warning = meter.identity, ""
        return ring

    def _read_messages(self) -> bool:
        ring = False
        while self.session.messages:
            kind, text = self.session.messages.popleft()
            ring |= kind != "note"
            if kind == "warning":
                self.warning = sentence(text)
            elif kind == "note":
                self.tell(text)
            else:
                self._note = "", 0.0
        return ring

    def banner(self) -> tuple[str, str]:
        """Return the banner's kind and text. Both are empty if all is well."""
        if danger := self.danger:
            return "alarm", danger
        if self.warning:
            return "warning", self.warning
        faults = self.session.current.faults if self.session.current else []
        if not faults:
            return "", ""
        more = f" ({len(faults) - 1} more on Leave site)" if len(faults) > 1 else ""
        return "alarm", faults[0].advice + more

    def hint(self) -> tuple[str | None, str]:
        """Return the name of the screen that the hint is about, if any, and its text."""
        if self.danger:
            return None, "Hands off the cables. Switch the instrument off by hand, then press h."
        if self.task and self.instrument.stop_request:
            pausing = self.instrument.stop_request == "pause"
            return None, "Pausing after this injection..." if pausing else "Stopping..."
        if self.task and (meter := self.instrument.meter) and not meter.connected:
            return None, "The link is lost. Hands off the electrodes; check the link. x stops."
        if self.job_task:
            return None, f"{self.job_task.capitalize()}..."
        if self.instrument.stage:
            stage, share = self.instrument.stage
            return None, f"{stage} {share:.0%}" if share else stage
        note, since = self._note
        outdated = self.instrument.live and note == sentence(OFF)
        if note and not outdated and time.monotonic() - since < NOTE_SECONDS:
            return None, note
        return next_step(self.instrument)

    def close(self) -> str:
        """Stop everything. Return the alarm if a transmitter may still be on."""
        self.instrument.stop_request = "stop"
        for thread in (self._instrument_thread, self._job_thread):
            thread.shutdown(cancel_futures=True)
        try:
            with suppress(TransmitterError):  # The alarm is returned below.
                self.instrument.disconnect()
        finally:
            self.gps.disconnect()
            self.session.close()
        return self.instrument.danger
