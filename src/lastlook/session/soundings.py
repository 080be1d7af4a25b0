"""The soundings of the open job, and the crew's decisions about them."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from typing import Self

from lastlook.errors import InputError
from lastlook.job import soundings
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job
from lastlook.layered.options import Options
from lastlook.layered.result import SoundingResult
from lastlook.sasw.options import WaveOptions
from lastlook.session.checked_item import CheckedItem


@dataclass(eq=False)
class SoundingState(CheckedItem[SoundingResult]):
    """A sounding of the open job."""

    stored: StoredSounding
    is_live: bool
    """It was measured into this job, not imported, so the measurement can be continued."""
    has_problem: bool = False
    """Its file says why it cannot be modelled. It then counts even without readings."""
    latest: str = ""
    """A description of the last sweep or point."""
    is_evidence: bool = False
    """It was finished and not set aside when it was last read, so it is evidence for others."""

    @property
    def record(self) -> StoredSounding:
        return self.stored

    @property
    def counts(self) -> bool:
        """Whether it gets a verdict that counts towards the site's."""
        has_data = self.stored.count or self.measuring or self.has_problem
        return bool(has_data and not self.stored.set_aside)

    @classmethod
    def load(cls, job: Job, stored: StoredSounding) -> Self:
        details = soundings.details(job, stored.id)
        has_problem = bool(details.get("problem"))
        return cls(stored, "setup" in details, has_problem, is_evidence=not stored.set_aside)


class SoundingSession:
    """The soundings of a job by their id, and the crew's decisions about the current one."""

    def __init__(
        self, check: Callable[[SoundingState, bool], None], lock: AbstractContextManager[object]
    ) -> None:
        """Take ``OpenJob.check``, and the lock under which that session stores results."""
        self.states: dict[int, SoundingState] = {}
        self.current: SoundingState | None = None
        self._job: Job | None = None
        self._check, self._lock = check, lock

    @property
    def counted(self) -> list[SoundingState]:
        """The soundings that count towards the verdict."""
        return [state for state in list(self.states.values()) if state.counts]

    @property
    def results(self) -> list[SoundingResult]:
        return [state.result for state in self.counted if state.result]

    @property
    def state(self) -> SoundingState:
        """The current sounding. ``InputError`` is raised if there is none."""
        if self.current is None:
            raise InputError("there is no sounding yet")
        return self.current

    def open(self, job: Job) -> None:
        """Load the soundings of a job. They have no results until they are checked."""
        states = {stored.id: SoundingState.load(job, stored) for stored in soundings.entries(job)}
        self._job, self.states, self.current = job, states, next(iter(states.values()), None)

    def follow_set_aside(self) -> None:
        """Read from the job which soundings are set aside."""
        assert self._job is not None
        for stored in soundings.entries(self._job):
            if (state := self.states.get(stored.id)) and stored.set_aside:
                state.stored = stored

    def reload(self, id_: int) -> SoundingState:
        """Read a sounding from the job again, and ask for its check."""
        with self._lock:
            assert self._job is not None
            stored = soundings.entry(self._job, id_)
            state = self.states.get(id_) or SoundingState.load(self._job, stored)
            is_evidence = not (stored.set_aside or state.measuring)
            if stored.method == "tdem" and (
                id_ not in self.states or is_evidence != state.is_evidence
            ):
                for each in soundings.transients_around(self._job, stored):
                    if each.id in self.states:
                        self.states[each.id].settled = False
            state.is_evidence = is_evidence
            state.stored, self.states = stored, self.states | {id_: state}
            self._check(state, not state.measuring)
        return state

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
