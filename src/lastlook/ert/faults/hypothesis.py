"""The interface of a fault hypothesis, and the diagnosis that the hypotheses build up."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.per_reading import SET_ASIDE
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.survey import Survey
from lastlook.progress import Progress
from lastlook.quality import declare_fault_kind


class NotTestableError(Exception):
    """A hypothesis cannot be tested on these data. The message says why."""


@dataclass(frozen=True, eq=False)
class Hypothesis(ABC):
    """A possible cause of bad readings.

    A subclass is a type of cause, such as a miswiring. An instance is one case of it, such as
    "electrodes 13 and 14 are swapped". To add a type, write a subclass with ``kinds``, ``find``
    and ``advice``, and list it in ``registry.HYPOTHESES``.
    """

    electrodes: tuple[int, ...]
    """The numbers of the electrodes at fault."""

    kinds: ClassVar[tuple[str, ...]] = ()
    """The codes of the faults that it reports. They are also the reasons on its readings."""
    description: ClassVar[str] = "is affected by a fault"
    """Completes "This reading ..." for a code that ``quality.REASONS`` does not describe."""
    check: ClassVar[str] = "electrodes"
    """The check that such a fault fails: ``electrodes``, ``wiring`` or ``positions``."""
    can_relabel: ClassVar[bool] = False
    """Whether the crew can relabel the readings. Derive from ``WiringFault`` to set this."""
    alarm_at_once: ClassVar[bool] = False
    """Whether one check during a run is enough for an alarm. Otherwise two in a row must agree."""
    mend_verb: ClassVar[str] = ""
    """What ``undo`` has done to the electrodes, such as "moved". Empty if it does nothing."""
    spoils_readings: ClassVar[bool] = False
    """Whether all affected readings are bad. Otherwise those that fit the model are suspect."""
    most_rounds: ClassVar[int] = 1
    """How often ``find`` is called, as long as each call finds a cause."""
    effort: ClassVar[int] = 1
    """The relative time that the search takes, for the progress bar."""

    def __init_subclass__(cls) -> None:
        for kind in cls.kinds:
            declare_fault_kind(kind, cls.description, cls.can_relabel)

    @property
    def kind(self) -> str:
        """The code of this case. A subclass with several ``kinds`` overrides this."""
        return self.kinds[0]

    @property
    def rivals(self) -> "tuple[Hypothesis, ...]":
        """Other causes that explain the readings about as well. Further readings may decide."""
        return ()

    @classmethod
    @abstractmethod
    def find(cls, diagnosis: "Diagnosis", progress: Progress) -> "Diagnosis":
        """Return the diagnosis with the cases found, and with the model fitted without them.

        Return ``diagnosis`` itself if there is nothing to add. Do not change it or its flags, so
        that rival hypotheses can start from the same diagnosis and be compared by their fits.

        Raises:
            NotTestableError: The data do not allow the test.
        """

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        """Return ``survey`` with its labels or positions corrected, if that can be done.

        Here and in ``affected``, ``survey`` is ``evidence.survey`` with the earlier causes undone.
        """
        return survey

    def affected(self, evidence: Evidence, survey: Survey) -> BoolArray:
        """Return which readings it affects. By default, these are all that use its electrodes."""
        return touches(survey.quadrupoles, self.electrodes) & evidence.current

    @abstractmethod
    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        """Return what was found and what the crew should do, in full sentences."""


class WiringFault(Hypothesis):
    """A cause that leaves the readings valid, and only their electrode numbers wrong.

    A job stores a relabelling as its kind and its electrodes in their order along the line. So
    these alone must define ``apply``, and any other field may only serve the advice.
    """

    check = "wiring"
    can_relabel = alarm_at_once = True
    mend_verb = "relabelled"

    @abstractmethod
    def apply(self, quadrupoles: IntArray) -> IntArray:
        """Return the electrodes that these readings really used."""

    def remedy(self, survey: Survey) -> str:
        """Return what was found, and how to mend it as the start of a sentence."""
        return f"Electrodes {', '.join(map(str, self.electrodes))} are miswired. Mend that"

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        before, current = survey.quadrupoles, evidence.current[:, None]
        return survey.with_quadrupoles(np.where(current, self.apply(before), before))

    def affected(self, evidence: Evidence, survey: Survey) -> BoolArray:
        changed: BoolArray = (self.apply(survey.quadrupoles) != survey.quadrupoles).any(axis=1)
        return changed & evidence.current & ~evidence.flags.bad(*SET_ASIDE)


@dataclass(frozen=True, eq=False)
class Anomaly:
    """Something odd about a survey that no fault explains. It rules out a plain ok."""

    check: str
    """The check that it fails: ``electrodes``, ``wiring`` or ``positions``."""
    finding: str
    remedy: str
    reservation: str = ""
    """What an ok must admit, if measuring again would not help. Without one, the crew stays."""
    to_repeat: BoolArray | None = None
    """Which readings would settle it if they were measured again."""
    suspects: tuple[int, ...] = ()
    """The electrodes whose positions it doubts. If one proves bad, that explains the anomaly."""


@dataclass(frozen=True)
class Diagnosis:
    """The causes found so far, in order, and the model with them undone or left out."""

    evidence: Evidence
    fit: LineFit | None
    causes: tuple[Hypothesis, ...] = ()
    untested: tuple[tuple[type[Hypothesis], str], ...] = ()
    """The hypotheses that could not be tested, or not in full, each with the reason."""
    anomalies: tuple[Anomaly, ...] = ()

    def require_fit(self) -> LineFit:
        """Return the fit, or raise ``NotTestableError`` if the survey was not inverted."""
        if self.fit is None:
            raise NotTestableError("there is no model of the ground")
        return self.fit

    def with_causes(self, *causes: Hypothesis, fit: LineFit | None = None) -> "Diagnosis":
        """Return a diagnosis with these causes added, and with a new ``fit`` if one is given."""
        return replace(self, fit=fit or self.fit, causes=self.causes + causes)

    def mended(self) -> Survey:
        """Return the survey with every cause undone."""
        survey = self.evidence.survey
        for cause in self.causes:
            survey = cause.undo(self.evidence, survey)
        return survey

    def affected(self) -> Iterator[tuple[Hypothesis, BoolArray]]:
        """Yield each cause with the readings that it affects."""
        survey = self.evidence.survey
        for cause in self.causes:
            yield cause, cause.affected(self.evidence, survey)
            survey = cause.undo(self.evidence, survey)
