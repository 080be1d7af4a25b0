"""The soundings of the open job, which a background thread keeps checked."""

import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass

from lastlook.acquisition.callbacks import MessageKind
from lastlook.errors import InputError
from lastlook.job import soundings
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job
from lastlook.layered.options import Options
from lastlook.layered.result import SoundingResult
from lastlook.sasw.options import WaveOptions
from lastlook.session.checked_item import CheckedItem
from lastlook.workflows.soundings import check_sounding

CHECK_PAUSE = 0.3
"""Seconds between checks of a sounding that is being measured, which leaves time for keys."""


@dataclass(eq=False)
class SoundingState(CheckedItem[SoundingResult]):
    """A sounding of the open job."""

    stored: StoredSounding
    is_live: bool
    """It was measured into this job, not imported, so the measurement can be continued."""
    latest: str = ""
    """A description of the last sweep or point."""

    @property
    def name(self) -> str:
        return self.stored.name


class SoundingSession:
    """The soundings of a job by their id, and the crew's decisions about the current one."""

    def __init__(self, say: Callable[[MessageKind, str], None]) -> None:
        self.states: dict[int, SoundingState] = {}
        self.current: SoundingState | None = None
        self._job: Job | None = None
        self._say = say
        self._waiting: dict[SoundingState, None] = {}
        self._lock = threading.RLock()
        self._worker = ThreadPoolExecutor(1, "soundings")

    @property
    def counted(self) -> list[SoundingState]:
        """The soundings that count towards the verdict."""
        states = list(self.states.values())
        return [
            state
            for state in states
            if not state.stored.set_aside and (state.stored.count or state.measuring)
        ]

    @property
    def busy(self) -> bool:
        return any(not (state.settled or state.measuring) for state in self.states.values())

    @property
    def results(self) -> list[SoundingResult]:
        return [state.result for state in self.counted if state.result]

    @property
    def state(self) -> SoundingState:
        """The current sounding. ``InputError`` is raised if there is none."""
        if self.current is None:
            raise InputError("there is no sounding yet")
        return self.current

    def open(self, job: Job | None) -> None:
        """Load the soundings of a job and have them checked. With None, forget them all."""
        with self._lock:
            self._job, self._waiting = job, {}
            self.states, self.current = {}, None
            for stored in soundings.filed(job) if job else ():
                self.reload(stored.id)
            self.current = next(iter(self.states.values()), None)

    def reload(self, id_: int) -> SoundingState:
        """Read a sounding from the job again, and ask for its check."""
        with self._lock:
            assert self._job is not None
            stored = soundings.entry(self._job, id_)
            if (state := self.states.get(id_)) is None:
                state = SoundingState(stored, "setup" in soundings.details(self._job, id_))
                self.states = self.states | {id_: state}
            state.stored, self._waiting[state] = stored, None
            state.expect_result(state.last_request + 1)
            self._worker.submit(self._check_next)
        return state

    def _check_next(self) -> None:
        with self._lock:
            if not self._waiting or self._job is None:
                return
            state = self.current if self.current in self._waiting else next(iter(self._waiting))
            del self._waiting[state]
            job, request, result = self._job, state.last_request, state.result
        try:
            with self._lock:
                sounding = soundings.sounding_of(job, state.stored) if job is self._job else None
            if sounding and (len(sounding.readings) or sounding.problem):
                result = check_sounding(sounding, progress=lambda text, _: self._say("note", text))
        except Exception as error:  # Report any failure, and go on with the other soundings.
            self._say("warning", f"{state.name} could not be checked: {error}")
            result = None
        with self._lock:
            state.take_result(result, request, final=not state.measuring)
        if state.measuring:
            time.sleep(CHECK_PAUSE)

    def decide(self, kind: soundings.Kind, row: int | None = None, text: str = "") -> None:
        """Store a decision about the current sounding or one ``row`` of it, and check it again."""
        assert self._job is not None
        soundings.decide(self._job, self.state.stored.id, kind, row, text)
        self.reload(self.state.stored.id)

    def choose(self, options: Options | WaveOptions) -> None:
        """Store the current sounding's inversion options, or those for picking surface waves."""
        kind: soundings.Kind = "options" if isinstance(options, Options) else "waves"
        self.decide(kind, text=json.dumps(asdict(options)))

    def undo(self) -> str:
        """Undo the last decision about the current sounding, and return its kind."""
        assert self._job is not None
        if (kind := soundings.undo(self._job, self.state.stored.id)) is None:
            raise InputError("there is nothing to undo on this sounding")
        self.reload(self.state.stored.id)
        return kind

    def close(self) -> None:
        self.open(None)
        self._worker.shutdown(cancel_futures=True)
