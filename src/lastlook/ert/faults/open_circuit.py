"""Finds stretches of a line that were not connected at all, as when a cable is unplugged."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.geometry import touches
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import FEWEST_OPEN_ELECTRODES, NO_CONTACT, OPEN_CIRCUIT
from lastlook.progress import Progress
from lastlook.quality import FaultKind


@dataclass(frozen=True, eq=False)
class OpenCircuit(Hypothesis):
    """Neighbouring electrodes that had no contact during one run."""

    resistance: float
    """The median contact resistance of their injections, in ohm."""
    readings: BoolArray
    """The readings of that run that use any of them."""

    kinds = (FaultKind.DEAD_ELECTRODE,)
    alarm_at_once = spoils_readings = True
    effort = 0

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        evidence = diagnosis.evidence
        # A meter that sees an open circuit may mark those readings invalid, so they count here.
        marked = evidence.current & evidence.flags.bad("marked-invalid")
        counted = evidence.attributable | (marked & np.isfinite(evidence.survey.k))
        return diagnosis.with_causes(*_open_circuits(evidence.survey, counted))

    def affected(self, evidence: Evidence, survey: Survey) -> BoolArray:
        return self.readings

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        survey, first, last = evidence.survey, min(self.electrodes), max(self.electrodes)
        files = survey.readings["file"][affected].unique()
        when = f" in {files[0]}" if len(files) == 1 < survey.readings["file"].nunique() else ""
        return (
            f"Electrodes {first} to {last} ({place(survey, first, last, joined=' to ')}) are not "
            f"connected{when}: the meter sees an open circuit of {self.resistance / 1e6:.2g} MOhm. "
            f"Check the cable's plugs and the clips, then measure the {affected.sum()} readings "
            "again."
        )


def _open_circuits(survey: Survey, counted: BoolArray) -> Iterator[OpenCircuit]:
    """Search the ``counted`` readings run by run, since cables may be moved between runs."""
    contact, run = survey.column("contact_resistance"), survey.readings["run"].to_numpy()
    known, pairs = counted & np.isfinite(contact), survey.quadrupoles[:, :2]
    for number in np.unique(run[known & (contact > OPEN_CIRCUIT)])[:50]:
        rows = known & (run == number)
        poor = rows & (contact > NO_CONTACT)
        order = survey.cable_order
        # A line without any good injection is open from end to end.
        if not (rows & ~poor).any():
            is_open = np.isin(order, survey.quadrupoles[rows])
            order, is_open = order[is_open], is_open[is_open]
        else:
            is_open = np.isin(order, pairs[poor]) & ~np.isin(order, pairs[rows & ~poor])
        states = dict(zip(order.tolist(), is_open, strict=True))
        for stretch_is_open, stretch in groupby(states, states.get):
            electrodes = tuple(stretch)
            injections = poor & touches(pairs, electrodes)
            if stretch_is_open and len(electrodes) >= FEWEST_OPEN_ELECTRODES and injections.any():
                failed, resistance = pairs[injections], float(np.median(contact[injections]))
                one_explains_all = any(touches(failed, (each,)).all() for each in failed[0])
                if resistance > OPEN_CIRCUIT and not one_explains_all:
                    readings = counted & (run == number) & touches(survey.quadrupoles, electrodes)
                    yield OpenCircuit(electrodes, resistance, readings)
