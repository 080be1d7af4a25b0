"""A TDEM sounding: the gates of one or more moments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray, IntArray
from lastlook.layered.sounding import Sounding
from lastlook.tdem.system import System, late_time_resistivity


@dataclass(frozen=True, eq=False, kw_only=True)
class TransientSounding(Sounding):
    method: ClassVar[str] = "tdem"
    systems: tuple[System, ...]

    def moments(self) -> Iterator[tuple[System, IntArray]]:
        """Each with the rows of its gates, in the order of time."""
        time, moment = self.column("time"), self.column("moment")
        for number, system in enumerate(self.systems):
            rows = np.flatnonzero((moment == number) & np.isfinite(time))
            yield system, rows[np.argsort(time[rows], kind="stable")]

    def apparent_resistivity(self, voltage: FloatArray) -> FloatArray:
        """Late-time, with time counted from the middle of the ramp as a step would be.

        TEM-FAST's own column counts from its start, and its short ramp is not in its files.
        """
        time, moment = self.column("time"), np.full(len(voltage), np.nan)
        for system, rows in self.moments():
            moment[rows] = system.layout.area * system.layout.turns
            time[rows] -= 0 if system.dead_time else system.turn_off_ends / 2
        return late_time_resistivity(voltage, np.where(time > 0, time, np.nan), moment)


def joined(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Moments of one station, which came in files of their own, as one sounding."""
    found: dict[object, Sounding] = {}
    for number, own in enumerate(soundings):
        first = found.get(own.station)
        if not isinstance(own, TransientSounding) or not isinstance(first, TransientSounding):
            found[own.station if own.method == "tdem" and own.station else number] = own
            continue
        later = own.readings.assign(
            moment=own.readings["moment"] + len(first.systems),
            row=own.readings["row"] + len(first.readings),
        )
        found[own.station] = replace(
            first,
            name=f"{first.name} + {own.name}",
            systems=first.systems + own.systems,
            readings=pd.concat([first.readings, later], ignore_index=True),
            problem=first.problem or own.problem,
            warnings=first.warnings + own.warnings,
            sources=first.sources + own.sources,
        )
    return list(found.values())
