"""A resistivity survey as it was recorded."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import geometric_factor, with_remotes
from lastlook.ert.layout import Layout, describe_layout
from lastlook.gps.positions import Positions

if TYPE_CHECKING:
    from lastlook.ert.position_correction import Correction

ROLES = ["a", "b", "m", "n"]


@dataclass(frozen=True)
class Polarisation:
    """What a survey's ``ip`` column holds."""

    quantity: str = "Chargeability"
    unit: str = "mV/V"
    timing: tuple[float, float] = (0.0, 0.0)
    """Delay and integration time in seconds, or 0 and the frequency in Hz; zeros if unknown."""

    @classmethod
    def of(cls, unit: str) -> "Polarisation":
        return cls("Phase Angle" if unit in ("mrad", "deg") else "Chargeability", unit)


@dataclass(frozen=True, eq=False)
class Survey:
    """Electrodes and readings, in SI units.

    ``electrodes`` has columns x, y, z in metres, z up, and is indexed by number from 1 without
    gaps. ``readings`` has one row per reading, failed ones too. Always present:

    - ``row``: its place in the input, from 1; ``file`` and ``line``: where it was read
    - ``run``: readings taken in one go share a number; later runs have higher ones
    - ``a``, ``b``, ``m``, ``n``: electrode numbers, 0 for a remote; all 0 if they were unreadable
    - ``resistance``: (V_M - V_N) / I in ohm, signed; NaN if the reading failed

    Present where the source has them: ``voltage`` (V), ``current`` (A), ``self_potential`` (V),
    ``stacking_error`` and ``stated_error`` (fractions), ``contact_resistance`` (ohm, A to B),
    ``ip``, ``ip_error`` and the windows ``ip_1``, ``ip_2`` ... (see ``polarisation``), ``time``
    (text, as written), and the marks ``overload``, ``invalid``, ``stray``, ``unreadable`` (0 or 1).
    A job may add ``phase`` (mrad), and the crew's marks ``kept``, ``rejected``, ``before_repair``.
    A receiver adds ``longitude``, ``latitude``, ``height``, ``fix``, ``fix_accuracy`` and
    ``fix_time``. ``corrected`` is 1 where a value was scaled for surveyed positions that the survey
    does not have, and 2 if for their relief as well.
    """

    name: str
    format: str
    electrodes: pd.DataFrame
    readings: pd.DataFrame
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    polarisation: Polarisation = field(default_factory=Polarisation)
    map_points: FloatArray | None = None
    """Rows of local x, easting, northing, where the file ties the line to a map."""
    cut_off: bool = False
    """The source ended before its last reading."""
    unmeasured: int = 0
    """Readings of the protocol that are still to be taken."""
    is_one_survey: bool = False
    """Its later runs are repeats by the crew's word, however much they differ."""
    notes: tuple[str, ...] = ()
    """What the crew wrote down, relabelled or mended."""
    surveyed: Positions | None = None
    """Positions that a job holds for it, and that are still to be applied."""
    correction: "Correction | None" = None
    """How its electrodes came to stand at surveyed positions."""

    @cached_property
    def positions(self) -> FloatArray:
        """x, y, z by electrode number; row 0, the remote, is NaN."""
        return np.vstack([np.full(3, np.nan), self.electrodes[["x", "y", "z"]].to_numpy(float)])

    @cached_property
    def quadrupoles(self) -> IntArray:
        return self.readings[ROLES].to_numpy(int)

    @cached_property
    def resistance(self) -> FloatArray:
        return self.column("resistance")

    @cached_property
    def used(self) -> IntArray:
        """Numbers of the electrodes that any reading uses."""
        return np.setdiff1d(self.quadrupoles, [0])

    @cached_property
    def layout(self) -> Layout:
        if self.correction and (taped := self.correction.nominal.layout).kind == "line":
            return taped.followed(self.positions)
        return describe_layout(self.positions, self.used)

    @property
    def as_taped(self) -> "Survey":
        """With the instrument's own positions."""
        if self.correction is None:
            return self
        nominal = self.correction.nominal
        return nominal.select(np.isin(nominal.readings["row"], self.readings["row"]))

    @cached_property
    def was_corrected(self) -> BoolArray:
        return self.column("corrected") > 0

    @cached_property
    def k(self) -> FloatArray:
        """Signed half-space geometric factor in metres; NaN where there is none."""
        if self.correction:
            positions = np.vstack([self.positions, self.correction.points[-2:]])
            return geometric_factor(positions, with_remotes(self.quadrupoles, len(self.electrodes)))
        return geometric_factor(self.positions, self.quadrupoles, self.layout.surface)

    @cached_property
    def apparent_resistivity(self) -> FloatArray:
        return self.k * self.resistance

    def column(self, name: str) -> FloatArray:
        """A numeric column of the readings; all NaN if the source did not have it."""
        if name not in self.readings:
            return np.full(len(self.readings), np.nan)
        return self.readings[name].to_numpy(float)

    def select(self, keep: BoolArray) -> "Survey":
        """Only these readings. They keep their ``row``."""
        return replace(self, readings=self.readings[keep].reset_index(drop=True))

    def with_quadrupoles(self, quadrupoles: IntArray) -> "Survey":
        columns = dict(zip(ROLES, quadrupoles.T, strict=True))
        return replace(self, readings=self.readings.assign(**columns))

    def with_positions(self, points: FloatArray) -> "Survey":
        """``points`` has one row of x, y, z per electrode."""
        return replace(self, electrodes=electrode_table(points))

    def with_warnings(self, *warnings: str) -> "Survey":
        return replace(self, warnings=self.warnings + warnings)


def electrode_table(points: FloatArray) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, len(points) + 1, name="number")
    return pd.DataFrame(points, columns=["x", "y", "z"], index=numbers, dtype=float)


def ip_windows(columns: Iterable[Hashable]) -> list[str]:
    """Names of the IP window columns, earliest first."""
    names = [name for name in map(str, columns) if name.removeprefix("ip_").isdigit()]
    return sorted(names, key=lambda name: int(name.removeprefix("ip_")))
