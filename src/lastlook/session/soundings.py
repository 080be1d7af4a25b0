"""The soundings of the open job, and the crew's decisions about them."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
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
        return cls(stored, "setup" in details, has_problem)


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
        self._transients: list[StoredSounding] = []
        """The job's transients when their repeats and neighbours were last compared."""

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
        self._transients = []
        self._job, self.states, self.current = job, states, next(iter(states.values()), None)

    def follow_set_aside(self) -> None:
        """Read from the job which soundings are set aside."""
        assert self._job is not None
        for stored in soundings.entries(self._job):
            if state := self.states.get(stored.id):
                state.stored = replace(
                    state.stored, set_aside=stored.set_aside, reason=stored.reason
                )

    def _follow_evidence(self, job: Job) -> None:
        """Take the verdict from each transient whose repeats or neighbours have changed."""
        transients = [each for each in soundings.entries(job) if each.method == "tdem"]
        if transients == self._transients:
            return
        self._transients = transients
        states = {id_: x for id_, x in self.states.items() if x.stored.method == "tdem"}
        checked = {id_: x.result.sounding for id_, x in states.items() if x.result and x.settled}
        changed = soundings.with_other_evidence(job, checked) if checked else []
        for id_, state in states.items():
            if id_ in changed or not state.settled:  # A check under way may have the old ones.
                state.settled, state.last_request = False, -1

    def reload(self, id_: int) -> SoundingState:
        """Read a sounding from the job again, and ask for its check."""
        with self._lock:
            assert self._job is not None
            stored = soundings.entry(self._job, id_)
            state = self.states.get(id_) or SoundingState.load(self._job, stored)
            if stored.method == "tdem" and not state.measuring:
                self._follow_evidence(self._job)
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
