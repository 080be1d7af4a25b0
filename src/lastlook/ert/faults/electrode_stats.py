"""Summarises the readings, the contact resistance and the fault of each electrode."""

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.thresholds import CONTACT_SUSPECT
from lastlook.quality import Fault


def electrode_health(evidence: Evidence, faults: list[Fault]) -> pd.DataFrame:
    """Return the electrodes with their counts of readings, contact resistance and fault."""
    survey, flags = evidence.survey, evidence.flags
    size = len(survey.positions)

    def count(rows: BoolArray) -> IntArray:
        return np.bincount(survey.quadrupoles[rows & evidence.current].ravel(), minlength=size)[1:]

    blamed = {electrode: fault.kind for fault in faults for electrode in fault.electrodes}
    return survey.electrodes.assign(
        readings=count(evidence.current),
        suspect=count(flags.flagged() & ~flags.bad()),
        bad=count(flags.bad()),
        contact_resistance=_contacts(evidence)[1:],
        fault=[blamed.get(number, "") for number in survey.electrodes.index],
    )


def _contacts(evidence: Evidence) -> FloatArray:
    """Return each contact resistance in ohm. A meter sees A and B in series, so this iterates."""
    survey = evidence.survey
    loop = survey.column("contact_resistance")
    known = (loop > 0) & evidence.current
    dipoles, loop = survey.quadrupoles[known, :2], loop[known]
    contact = np.full(len(survey.positions), np.nan)
    electrode, partner, both = dipoles.T.ravel(), dipoles[:, ::-1].T.ravel(), np.tile(loop, 2)
    # No contact exceeds the smallest sum that it is part of. This clears a bad one's partners.
    least = pd.Series(both).groupby(electrode).min()
    contact[least.index] = least / 2
    for _ in range(8 if known.any() else 0):
        rest = pd.Series(both - contact[partner]).groupby(electrode).median()
        contact[rest.index] = np.clip((contact[rest.index] + rest) / 2, 0.05 * least, least)
    return contact


def health_warnings(health: pd.DataFrame) -> list[str]:
    """Return warnings about unused electrodes and high contact resistances."""
    warnings = []
    used = health.index[health["readings"] > 0]
    unused = health.index[(health["readings"] == 0)]
    unused = unused[(unused > used.min()) & (unused < used.max())]
    if len(unused):
        warnings.append(f"no reading uses {listed(unused.tolist())}")
    poor = health.index[(health["contact_resistance"] > CONTACT_SUSPECT) & (health["fault"] == "")]
    if len(poor):
        limit = f"{CONTACT_SUSPECT / 1e3:g} kOhm"
        warnings.append(f"contact resistance is over {limit} at {listed(poor.tolist())}")
    return warnings


def listed(numbers: list[int]) -> str:
    """Return sorted electrode numbers as text, such as "electrodes 2, 7-9"."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    words = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    more = f" and {sum(map(len, runs[12:]))} more" if len(runs) > 12 else ""
    return f"electrode{'s' if len(numbers) > 1 else ''} {', '.join(words[:12])}{more}"
