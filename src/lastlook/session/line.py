"""All that is known of one line at this moment, for a screen to show."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from lastlook.acquisition.callbacks import StoredReading
from lastlook.errors import InputError
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.position_correction import tape_of
from lastlook.ert.result import CheckResult
from lastlook.ert.spacing import with_spacing
from lastlook.gps.fixes import Fix
from lastlook.gps.placement import Placement, place
from lastlook.gps.tape import Tape
from lastlook.job.positions import positions_of, spacing_of, walked
from lastlook.job.records import Decision, Line, Run
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Fault
from lastlook.report.terminal.pseudosection import PseudosectionData


@dataclass(eq=False)
class LineState:
    line: Line
    """Its id is 0 for an export that is being watched, and is in no job yet."""
    picture: PseudosectionData
    plan: Protocol
    """Every reading of the line: those taken, then those to come."""
    taken: int
    run: Run | None = None
    """The run that has readings to come."""
    contacts: dict[int, float] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    latest: deque[StoredReading] = field(default_factory=lambda: deque(maxlen=60))
    result: CheckResult | None = None
    sketch: Inversion | None = None
    settled: bool = False
    """The result is a full check of everything stored and decided."""
    measuring: bool = False
    alarms: Alarms = field(default_factory=Alarms)
    marks: dict[int, Fix] = field(default_factory=dict)
    """Each electrode's fix from walking the line."""
    placement: Placement | None = None
    """From the surveyed positions alone; a result has it with the readings' evidence."""

    @classmethod
    def load(cls, job: Job, line: Line) -> Self:
        survey = survey_of(job, line, as_stored=True)
        run = next((run for run in reversed(job.runs(line.id)) if run.is_open), None)
        coming = job.protocol(run).quadrupoles[run.done :] if run else np.empty((0, 4), dtype=int)
        plan = Protocol(line.name, job.points(line.id), np.vstack([survey.quadrupoles, coming]))
        picture = PseudosectionData.of(
            plan.survey, survey.resistance * plan.survey.k[: len(survey.readings)]
        )
        state = cls(line, picture, plan, len(survey.readings), run, job.contacts(line.id))
        state.take(job.decisions(line.id))
        return state

    def take(self, decisions: list[Decision]) -> None:
        self.marks, placement = walked(decisions), None
        if positions := positions_of(decisions):
            with suppress(InputError):  # A walk that has only begun places nothing.
                placement = place(positions, self._tape(decisions))
        self.placement, self.decisions = placement, decisions

    def _tape(self, decisions: list[Decision]) -> Tape:
        survey, spacing = self.plan.survey, spacing_of(decisions)
        return tape_of(survey if spacing is None else with_spacing(survey, spacing))

    @property
    def tape(self) -> Tape:
        return self._tape(self.decisions)

    @classmethod
    def watched(cls, result: CheckResult) -> Self:
        survey = result.survey
        plan = Protocol(survey.name, survey.positions[1:], survey.quadrupoles)
        state = cls(
            Line(0, survey.name),
            PseudosectionData.of(survey),
            plan,
            len(survey.readings),
            result=result,
        )
        state.picture.judged(result)
        return state

    @property
    def section(self) -> Inversion | None:
        """While readings come, the sketch, which is ahead of the checks."""
        if self.measuring and self.sketch:
            return self.sketch
        return self.result.inversion if self.result else None

    @property
    def to_come(self) -> int:
        return len(self.plan.quadrupoles) - self.taken

    @property
    def faults(self) -> list[Fault]:
        return self.alarms.standing(self.result) if self.result else []

    @property
    def to_repeat(self) -> int:
        return int(self.result.readings["remeasure"].sum()) if self.result and self.settled else 0
