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
    """A TDEM sounding. ``systems`` has one entry for each moment."""

    method: ClassVar[str] = "tdem"
    systems: tuple[System, ...]
    repeats: tuple[FloatArray, ...] = ()
    """The voltages of other measurements of the same decay, in V/(A m2), gate for gate."""
    neighbours: tuple[tuple[FloatArray, ...], tuple[FloatArray, ...]] = (), ()
    """The same of the soundings before and after it on its line, with the nearest first."""

    @property
    def setting(self) -> object:
        """A key that soundings share if their gates can be compared one by one."""
        return tuple(system.layout for system in self.systems), self.column("time").tobytes()

    def moments(self) -> Iterator[tuple[System, IntArray]]:
        """Yield each moment's system, with the rows of its gates in order of time."""
        time, moment = self.column("time"), self.column("moment")
        for number, system in enumerate(self.systems):
            rows = np.flatnonzero((moment == number) & np.isfinite(time))
            yield system, rows[np.argsort(time[rows], kind="stable")]

    def apparent_resistivity(self, voltage: FloatArray) -> FloatArray:
        """Return the late-time apparent resistivity in ohm-m, for voltages in V/(A m2).

        Time counts from the middle of the ramp, as for a step. TEM-FAST counts from the start of
        its short ramp, which its files do not state.
        """
        time, moment = self.column("time"), np.full(len(voltage), np.nan)
        for system, rows in self.moments():
            moment[rows] = system.layout.area * system.layout.turns
            time[rows] -= 0 if system.dead_time else system.turn_off_ends / 2
        return late_time_resistivity(voltage, np.where(time > 0, time, np.nan), moment)


def format_time(seconds: float) -> str:
    """Return a time as text, in milliseconds or microseconds."""
    return f"{1e3 * seconds:.3g} ms" if seconds >= 0.9995e-3 else f"{1e6 * seconds:.3g} us"


def join_moments(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Return the soundings, with the moments of one station from separate files joined."""
    found: dict[object, Sounding] = {}
    for number, part in enumerate(soundings):
        first = found.get(part.station)
        if not isinstance(part, TransientSounding) or not isinstance(first, TransientSounding):
            found[part.station if part.method == "tdem" and part.station else number] = part
            continue
        later = part.readings.assign(
            moment=part.readings["moment"] + len(first.systems),
            row=part.readings["row"] + len(first.readings),
        )
        found[part.station] = replace(
            first,
            name=f"{first.name} + {part.name}",
            systems=first.systems + part.systems,
            readings=pd.concat([first.readings, later], ignore_index=True),
            problem=first.problem or part.problem,
            warnings=first.warnings + part.warnings,
            sources=first.sources + part.sources,
        )
    return list(found.values())
