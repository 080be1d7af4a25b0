"""An open job's soundings, kept checked: what the app shows of them."""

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
from lastlook.workflows.soundings import check_sounding

BREATHER = 0.3
"""Seconds between checks of a sounding that is being measured, which leaves time for keys."""


@dataclass(eq=False)
class SoundingState:
    filed: StoredSounding
    is_live: bool
    """The job measured it itself, and can go on with it."""
    result: SoundingResult | None = None
    settled: bool = False
    """The result is of all that the job holds."""
    measuring: bool = False
    latest: str = ""


class SoundingSession:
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
        """Those that the verdict rests on."""
        states = list(self.states.values())
        return [s for s in states if not s.filed.set_aside and (s.filed.count or s.measuring)]

    @property
    def busy(self) -> bool:
        return any(not (state.settled or state.measuring) for state in self.states.values())

    @property
    def results(self) -> list[SoundingResult]:
        return [state.result for state in self.counted if state.result]

    @property
    def state(self) -> SoundingState:
        if self.current is None:
            raise InputError("there is no sounding yet")
        return self.current

    def open(self, job: Job | None) -> None:
        with self._lock:
            self._job, self._waiting = job, {}
            self.states, self.current = {}, None
            for own in soundings.filed(job) if job else ():
                self.renew(own.id)
            self.current = next(iter(self.states.values()), None)

    def renew(self, id_: int) -> SoundingState:
        """Take in what the job now holds of a sounding, and have it checked."""
        with self._lock:
            assert self._job is not None
            own = soundings.entry(self._job, id_)
            if (state := self.states.get(id_)) is None:
                state = SoundingState(own, "setup" in soundings.details(self._job, id_))
                self.states = self.states | {id_: state}
            state.filed, state.settled, self._waiting[state] = own, False, None
            self._worker.submit(self._check_next)
        return state

    def _check_next(self) -> None:
        with self._lock:
            if not self._waiting or self._job is None:
                return
            state = self.current if self.current in self._waiting else next(iter(self._waiting))
            del self._waiting[state]
            job = self._job
        try:
            with self._lock:
                sounding = soundings.sounding_of(job, state.filed) if job is self._job else None
            if sounding and (len(sounding.readings) or sounding.problem):
                state.result = check_sounding(
                    sounding, progress=lambda stage, _: self._say("note", stage)
                )
        except Exception as error:  # The app must hear of it, and go on with the others.
            self._say("warning", f"{state.filed.name} could not be checked: {error}")
            state.result = None
        with self._lock:
            state.settled = state not in self._waiting and not state.measuring
        if state.measuring:
            time.sleep(BREATHER)

    def decide(self, kind: soundings.Kind, row: int | None = None, text: str = "") -> None:
        assert self._job is not None
        soundings.decide(self._job, self.state.filed.id, kind, row, text)
        self.renew(self.state.filed.id)

    def choose(self, options: Options | WaveOptions) -> None:
        self.decide(
            "options" if isinstance(options, Options) else "waves", text=json.dumps(asdict(options))
        )

    def undo(self) -> str:
        assert self._job is not None
        if (kind := soundings.undo(self._job, self.state.filed.id)) is None:
            raise InputError("there is nothing to undo on this sounding")
        self.renew(self.state.filed.id)
        return kind

    def close(self) -> None:
        self.open(None)
        self._worker.shutdown(cancel_futures=True)
