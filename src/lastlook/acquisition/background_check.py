"""Checks lines and soundings in the background, also while they are measured.

The work is done in a process of its own, so that it never holds up the serial link or a screen.
"""

import pickle
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from lastlook.job.records import Line, StoredSounding
from lastlook.workflows.worker_pool import send, start_worker

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    """A request to check one line or sounding of a job."""

    job: Path
    item: Line | StoredSounding
    final: bool
    """Check as ``lastlook check`` does. Otherwise a line is inverted from its last section."""
    number: int
    sketch: bool = False
    """Compute only a quick section, and no check."""
    first_answer: bool = False
    """Send provisional results of a large grid or of large boreholes, ahead of its check."""


@dataclass(frozen=True)
class Note:
    """A message for the crew, which the worker sends while a check goes on."""

    text: str


@dataclass(frozen=True)
class FirstAnswer(Generic[T]):
    """A provisional result, which the worker sends while a check goes on."""

    result: T


class BackgroundCheck(Generic[T]):
    """Runs checks in a worker process, and calls back from a thread of its own.

    Of the requests that come during a check, only the last is kept.
    """

    def __init__(
        self,
        on_result: Callable[[Request, T | None], None],
        on_error: Callable[[str], None],
        on_note: Callable[[str], None] = lambda _: None,
        sketch: bool = False,
        on_first_answer: Callable[[Request, T], None] = lambda *_: None,
    ) -> None:
        """Set the callbacks. With ``sketch`` the results are sections, and otherwise checks.

        The result is None if the item has no readings, or after ``on_error`` if its check failed.
        """
        self._sketch, self._on_first_answer = sketch, on_first_answer
        self._on_result, self._on_error, self._on_note = on_result, on_error, on_note
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._listener: threading.Thread | None = None
        self._count = 0
        self._running: Request | None = None
        self._waiting: Request | None = None
        self._failed = self._delivering = False

    @property
    def busy(self) -> bool:
        """Whether a check is running, or its result is still being delivered."""
        with self._lock:  # The delivery can start the next check between the two reads.
            return self._running is not None or self._delivering

    @property
    def idle(self) -> bool:
        """Whether no check is running."""
        return self._running is None

    def request(
        self,
        job: Path,
        item: Line | StoredSounding,
        final: bool = False,
        first_answer: bool = False,
    ) -> int:
        """Ask for a check, and return the request's number.

        A ``final`` request replaces the running check, and any other waits for it.
        """
        with self._lock:
            self._count += 1
            self._waiting = Request(job, item, final, self._count, self._sketch, first_answer)
            if final or not (self._running or self._failed):
                self._send()
            return self._count

    def _send(self) -> None:
        self._running, self._waiting, self._failed = self._waiting, None, False
        with suppress(OSError):  # The listener reports a worker that has gone.
            send(self.start().stdin, self._running)

    def start(self) -> subprocess.Popen[bytes]:
        """Start the worker, so that it loads the numerical libraries before the first request."""
        with self._lock:
            if self._process is None:
                niceness = 0 if self._sketch else 15
                self._process = start_worker("lastlook.acquisition.background_worker", niceness)
                self._listener = threading.Thread(
                    target=self._listen, args=(self._process,), daemon=True
                )
                self._listener.start()
            return self._process

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), process:
            while True:
                request, outcome = pickle.load(process.stdout)
                if isinstance(outcome, Note):
                    self._on_note(outcome.text)
                    continue
                if isinstance(outcome, FirstAnswer):
                    if request == self._running:
                        self._on_first_answer(request, outcome.result)
                    continue
                with self._lock:
                    if request != self._running or process is not self._process:
                        continue
                    self._delivering, self._running = True, None
                    if self._waiting:
                        self._send()
                if isinstance(outcome, str):
                    self._on_error(outcome)
                self._on_result(request, None if isinstance(outcome, str) else outcome)
                self._delivering = False
        with self._lock:
            if process is not self._process:
                return
            self._process, self._running, self._failed = None, None, True
        self._on_error("the background check has stopped; the readings are not affected")

    def close(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            self._running = self._waiting = None
        if process and self._listener:
            process.kill()
            self._listener.join(2)
