"""Stretches of a line that were not connected at all, as when a cable's plug is out."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert.geometry import touches
from lastlook.ert.survey import Survey

NO_CONTACT, OPEN = 100e3, 1e6
"""Ohm from A to B, for each injection and for their median. An open cable still leaks a little."""
SHORTEST = 3


@dataclass(frozen=True)
class OpenCircuit:
    electrodes: tuple[int, ...]
    ohm: float
    readings: BoolArray
    """Those of its run that use any of them."""


def find_open_circuits(survey: Survey, counted: BoolArray) -> list[OpenCircuit]:
    """Run by run, since the cables may have been moved between runs."""
    contact, run = survey.column("contact_resistance"), survey.readings["run"].to_numpy()
    known, found = counted & np.isfinite(contact), []
    for number in np.unique(run[known & (contact > OPEN)])[:50]:
        rows = known & (run == number)
        poor, pairs = rows & (contact > NO_CONTACT), survey.quadrupoles[:, :2]
        order = survey.layout.order if survey.layout.kind == "line" else survey.used
        # A line without any sound injection is open from end to end.
        if not (rows & ~poor).any():
            is_open = np.isin(order, survey.quadrupoles[rows])
            order, is_open = order[is_open], is_open[is_open]
        else:
            is_open = np.isin(order, pairs[poor]) & ~np.isin(order, pairs[rows & ~poor])
        for state, own in groupby(zip(order.tolist(), is_open, strict=True), lambda each: each[1]):
            electrodes = tuple(electrode for electrode, _ in own)
            injections = poor & np.isin(pairs, electrodes).any(axis=1)
            if not state or len(electrodes) < SHORTEST or not injections.any():
                continue
            one_explains_all = any(
                (pairs[injections] == e).any(axis=1).all() for e in pairs[injections][0]
            )
            if (ohm := float(np.median(contact[injections]))) > OPEN and not one_explains_all:
                readings = counted & (run == number) & touches(survey.quadrupoles, electrodes)
                found.append(OpenCircuit(electrodes, ohm, readings))
    return found
