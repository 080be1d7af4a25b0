"""The present state of one resistivity line, for the screens to show."""

from bisect import bisect
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from lastlook.acquisition.callbacks import StoredReading
from lastlook.acquisition.runs import last_run, quadrupoles_to_come, repeat_protocol
from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.first_answer import ProvisionalResult
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.position_correction import tape_of
from lastlook.ert.result import CheckResult
from lastlook.ert.spacing import with_spacing
from lastlook.ert.spread import Spread
from lastlook.ert.survey import ROLES
from lastlook.ert.wiring_test.judge import check_wiring_test
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.ert.wiring_test.sequence import FEWEST_ELECTRODES, MOST_ELECTRODES
from lastlook.gps.fixes import Fix
from lastlook.gps.placement import Placement, place
from lastlook.gps.tape import Tape
from lastlook.job.positions import marked_fixes, positions_of, spacing_of
from lastlook.job.records import Decision, Line, Run, reason_to_set_aside
from lastlook.job.spreads import spread_contacts, spread_of
from lastlook.job.store import Job
from lastlook.job.surveys import as_flooded, first_resistances, survey_of
from lastlook.job.visits import first_visit
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Fault
from lastlook.report.terminal.pseudosection import PseudosectionData
from lastlook.session.checked_item import CheckedItem


@dataclass(eq=False)
class LineState(CheckedItem[CheckResult]):
    """A line's readings, decisions and positions, and the readings that are still to come."""

    line: Line
    """Its id is 0 for an export that is being watched, and is in no job yet."""
    spread: Spread
    picture: PseudosectionData
    plan: Protocol
    """Every reading of the line: those taken, then those to come."""
    taken: int
    run: Run | None = None
    """The run that has readings to come."""
    contacts: dict[int, float] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    latest: deque[StoredReading] = field(default_factory=lambda: deque(maxlen=60))
    sketch: Inversion | Volume | None = None
    """A quick model that is updated while readings arrive."""
    alarms: Alarms = field(default_factory=Alarms)
    marks: dict[int, Fix] = field(default_factory=dict)
    """The GPS fix of each electrode that was surveyed in the app."""
    placement: Placement | None = None
    """The placement from the positions alone. That of a result also uses the readings."""
    wiring: WiringTestResult | None = None
    """The outcome of the line's wiring test. It is only kept while readings are to come."""
    taken_before_roll: int = 0
    """The readings that it had when its spread was last moved."""
    change: FloatArray | None = None
    """On a repeat visit, the change of each planned reading since the first, in per cent."""
    _to_repeat: tuple[CheckResult | None, int] = None, 0

    @property
    def record(self) -> Line:
        return self.line

    @property
    def why_set_aside(self) -> str:
        """The crew's reason for setting it aside, or an empty text if it counts."""
        return "" if self.measuring else reason_to_set_aside(self.decisions)

    @classmethod
    def load(cls, job: Job, line: Line) -> Self:
        """Read a line from the job. It has no result until it is checked."""
        survey = survey_of(job, line, as_stored=True)
        run, spread = last_run(job, line.name), spread_of(job, line.id)
        run = run if run and run.is_open else None
        coming = quadrupoles_to_come(job, line)
        plan = Protocol(line.name, job.points(line.id), np.vstack([survey.quadrupoles, coming]))
        k = as_flooded(plan.survey, job.decisions(line.id)).k[: len(survey.readings)]
        picture = PseudosectionData.of(plan.survey, survey.resistance * k)
        taken, contacts = len(survey.readings), spread_contacts(job, line.id)
        state = cls(line, spread, picture, plan, taken, run, contacts)
        state.taken_before_roll = bisect(job.reading_ids(line.id), spread.after_reading)
        if first_visit(job, line) != line:
            ratios = survey.resistance / first_resistances(job, line.id, survey.quadrupoles)
            state.change = np.append(100 * (ratios - 1), np.full(len(coming), np.nan))
        state.set_decisions(job.decisions(line.id))
        if run and survey.wiring_test:
            state.wiring = check_wiring_test(survey.wiring_test)
        return state

    def set_decisions(self, decisions: list[Decision]) -> None:
        """Keep the crew's decisions, and place the electrodes as they say."""
        self.marks, placement = marked_fixes(decisions), None
        if positions := positions_of(decisions):
            with suppress(InputError):  # Too few electrodes may be surveyed so far.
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
        """Make the state of a watched export, which is not in the job yet."""
        survey = result.survey
        plan = Protocol(survey.name, survey.positions[1:], survey.quadrupoles)
        picture = PseudosectionData.of(survey)
        picture.update_from_result(result)
        line, spread = Line(0, survey.name), Spread(len(plan.points))
        return cls(line, spread, picture, plan, len(survey.readings), result=result)

    @property
    def model(self) -> Inversion | Volume | None:
        """The model to show. During a run this is the sketch, which is newer than the check's."""
        if self.measuring and self.sketch:
            return self.sketch
        return (self.result.inversion or self.result.volume) if self.result else None

    @property
    def is_provisional(self) -> bool:
        """Whether the result is a first answer, which the full check will replace."""
        return isinstance(self.result, ProvisionalResult)

    @property
    def wants_first_answer(self) -> bool:
        """Whether there is no checked model to show while the full check runs."""
        return self.is_provisional or not (self.result and self.result.fit)

    @property
    def to_come(self) -> int:
        """The number of planned readings that are not yet taken."""
        return len(self.plan.quadrupoles) - self.taken

    @property
    def has_started(self) -> bool:
        """Whether any reading was taken on the spread as it lies now."""
        return self.taken > self.taken_before_roll

    @property
    def awaits_spread(self) -> bool:
        """Whether the spread was moved, and the run for its new place is still to start."""
        return bool(
            self.taken and self.run and self.run.purpose == "survey" and not self.has_started
        )

    @property
    def electrodes(self) -> list[int]:
        """The electrodes in use that the spread is on."""
        return [n for n in self.plan.survey.used.tolist() if n in self.spread.electrodes]

    @property
    def wiring_faults(self) -> list[Fault]:
        """The faults that the wiring test has found, until the spread's readings begin."""
        return list(self.wiring.faults) if self.wiring and not self.has_started else []

    def _can_mend(self, fault: Fault) -> bool:
        return not fault.electrodes or any(n in self.spread.electrodes for n in fault.electrodes)

    @property
    def faults(self) -> list[Fault]:
        """The faults that have been announced: those of the wiring test, or else of the line.

        Those that the spread has left come last, and wait until its run is over.
        """
        of_line = self.alarms.standing(self.result) if self.result else []
        left = [] if self.run else [fault for fault in of_line if not self._can_mend(fault)]
        return self.wiring_faults or [*filter(self._can_mend, of_line), *left]

    @property
    def to_mend(self) -> list[Fault]:
        """The faults that are on the spread as it lies."""
        return list(filter(self._can_mend, self.faults))

    def spoiled_before_roll(self, fault: Fault) -> bool:
        """Return True if a fault of the line has spoiled readings from before the last roll."""
        if self.result is None or fault in self.wiring_faults:
            return False
        earlier = self.result.readings[: self.taken_before_roll]
        is_on_it = earlier[ROLES].isin(fault.electrodes).any(axis=1) & (earlier["status"] == "bad")
        return any(fault.kind in reasons for reasons in earlier["reasons"][is_on_it])

    @property
    def can_test_wiring(self) -> bool:
        """Whether the line is on a spread that suits the wiring test."""
        return bool(self.line.id) and FEWEST_ELECTRODES <= len(self.electrodes) <= MOST_ELECTRODES

    @property
    def wiring_is_due(self) -> bool:
        """Whether the spread is still to start, and no test has passed since the last repair."""
        test = self.wiring
        is_proved = test and test.has_passed and "before_repair" not in test.survey.readings
        return self.can_test_wiring and not (self.has_started or is_proved)

    @property
    def to_repeat(self) -> int:
        """The number of readings that the full check lists, and that the spread can repeat."""
        if not (self.result and self.settled):
            return 0
        if self._to_repeat[0] is not self.result:
            count = len(repeat_protocol(self.result, self.plan.points).quadrupoles)
            self._to_repeat = self.result, count
        return self._to_repeat[1]

    @property
    def is_settling(self) -> bool:
        """Whether the open run is one that settles doubts."""
        return bool(self.run and self.run.purpose == "settle")

    @property
    def to_settle(self) -> int:
        """The number of readings that would decide the doubts of a finished line."""
        if self.run:
            return self.to_come if self.is_settling else 0
        return len(self.result.to_settle) if self.result and self.settled else 0
