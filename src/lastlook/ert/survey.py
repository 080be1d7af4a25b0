"""Holds a resistivity survey as it was recorded."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import factor_uncertainty, geometric_factor, with_remotes
from lastlook.ert.layout import Layout, describe_layout
from lastlook.ert.spread import Spread
from lastlook.gps.placement import Placement
from lastlook.gps.positions import Positions
from lastlook.layered.steering import AUTOMATIC, Steering
from lastlook.validation import in_range

SIGNS_MISSING = "every sign is missing or reversed"
"""The start of the warning that a file holds only the sizes of its resistances."""
ROLES = ["a", "b", "m", "n"]
WATER_RESISTIVITIES = 0.01, 100_000.0
"""The range in ohm-m, from beyond brine to beyond meltwater."""
LEAST_WATER = 1e-3
"""In spacings. An electrode in less water than this lies at the surface."""


@dataclass(frozen=True)
class Polarisation:
    """Describes the quantity in the ``ip`` column of a survey."""

    quantity: str = "Chargeability"
    unit: str = "mV/V"
    timing: tuple[float, float] = (0.0, 0.0)
    """Delay and integration time in seconds, or 0 and the frequency in Hz; zeros if unknown."""

    @classmethod
    def of(cls, unit: str) -> "Polarisation":
        """Return a phase angle for the units mrad and deg, and otherwise a chargeability."""
        return cls("Phase Angle" if unit in ("mrad", "deg") else "Chargeability", unit)


@dataclass(frozen=True)
class Water:
    """The water over a survey's electrodes.

    Attributes:
        level: The height of its surface in metres, on the same scale as the electrodes' z.
        resistivity: Its resistivity in ohm-m, or None if that is to be fitted.

    Raises:
        InputError: If either value is not plausible.
    """

    level: float
    resistivity: float | None = None

    def __post_init__(self) -> None:
        in_range(self.level, "the water level", -11_000, 9_000, "m")
        in_range(self.resistivity, "the water's resistivity", *WATER_RESISTIVITIES, "ohm-m")

    def __str__(self) -> str:
        known = "" if self.resistivity is None else f", {self.resistivity:g} ohm-m"
        return f"level {self.level:g} m{known}"


@dataclass(frozen=True, eq=False)
class Survey:
    """The electrodes and the readings of a resistivity survey, in SI units.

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
    It marks with ``settling`` the readings that were taken to settle a doubt.
    A receiver adds ``longitude``, ``latitude``, ``height``, ``fix``, ``fix_accuracy`` and
    ``fix_time``. ``corrected`` is 1 where a value was scaled for surveyed positions that the survey
    does not have, and 2 if it was scaled for their topography as well.
    ``resistivity_only`` is 1 where the resistance rests on an assumed electrode spacing.

    Attributes:
        name: The name of the file or of the line.
        format: The name of the format that it was read from.
        electrodes: The table of electrodes, as described above.
        readings: The table of readings, as described above.
        warnings: What the reader had to assume or to leave out.
        sources: The files that it was read from.
        polarisation: The quantity, unit and timing of the ``ip`` column.
        map_points: Rows of local x, easting, northing, where the file ties the line to a map.
        cut_off: Whether the source ended before its last reading.
        unmeasured: The number of readings of the protocol that are still to be taken.
        is_one_survey: Whether the crew has said that later runs are repeats, however much they
            differ.
        notes: What the crew wrote down, relabelled or mended.
        surveyed: Positions that a job holds for it, and that are still to be applied.
        correction: The ``Correction`` that moved its electrodes to surveyed positions, if there was
            one.
        column_account: What each column of a typed table was taken as, or an empty text.
        wiring_test: The readings of the wiring test of this spread, if there was one.
        doubted: The names of the faults for which readings were taken to settle a doubt.
        needs_ip: Whether the crew came for IP, or None if it has not said.
        spread: The electrodes that the cables are on, if they were moved along the line.
        spread_tests: The wiring test, or None, of each spread that such a line was measured on.
        before_roll: For the wiring test of a spread that was moved, the readings before the move.
        steering: The settings of the inversion that a job holds for it.
        water: The water that covers the electrodes below its level, or None on dry ground.
    """

    name: str
    format: str
    electrodes: pd.DataFrame
    readings: pd.DataFrame
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    polarisation: Polarisation = field(default_factory=Polarisation)
    map_points: FloatArray | None = None
    cut_off: bool = False
    unmeasured: int = 0
    is_one_survey: bool = False
    notes: tuple[str, ...] = ()
    surveyed: Positions | None = None
    correction: "SurveyedGeometry | None" = None
    column_account: str = ""
    wiring_test: "Survey | None" = None
    doubted: tuple[str, ...] = ()
    needs_ip: bool | None = None
    spread: Spread | None = None
    spread_tests: "tuple[Survey | None, ...]" = ()
    before_roll: "Survey | None" = None
    steering: Steering = AUTOMATIC
    water: Water | None = None

    @cached_property
    def positions(self) -> FloatArray:
        """x, y, z in metres by electrode number. Row 0 stands for a remote, and is NaN."""
        return np.vstack([np.full(3, np.nan), self.electrodes[["x", "y", "z"]].to_numpy(float)])

    @cached_property
    def quadrupoles(self) -> IntArray:
        """The electrode numbers A, B, M, N, as (readings, 4)."""
        return self.readings[ROLES].to_numpy(int)

    @cached_property
    def resistance(self) -> FloatArray:
        """The signed resistance of each reading in ohm; NaN if it failed."""
        return self.column("resistance")

    @cached_property
    def used(self) -> IntArray:
        """The numbers of the electrodes that any reading uses."""
        return np.setdiff1d(self.quadrupoles, [0])

    @cached_property
    def layout(self) -> Layout:
        """The shape of the spread: a line, a grid or buried electrodes."""
        if self.correction and (taped := self.correction.nominal.layout).kind == "line":
            return taped.followed(self.positions)
        return describe_layout(self.positions, self.used)

    @property
    def cable_order(self) -> IntArray:
        """The electrodes in their order along a line. Without one, the used ones by number."""
        return self.layout.order if self.layout.kind == "line" else self.used

    @cached_property
    def submerged(self) -> IntArray:
        """The numbers of the used electrodes that lie under water.

        There are none while surveyed positions wait to be applied, as the level refers to those.
        """
        if self.water is None or self.surveyed is not None:
            return self.used[:0]
        depth = self.water.level - self.positions[self.used, 2]
        return np.asarray(self.used[depth > LEAST_WATER * self.layout.spacing])

    @property
    def covering_water(self) -> Water | None:
        """The water, if any electrode lies under it."""
        return self.water if len(self.submerged) else None

    @property
    def dry(self) -> "Survey":
        """The survey without its water."""
        return replace(self, water=None) if self.water else self

    @property
    def surface(self) -> float | None:
        """The height in metres of the water or ground above the electrodes, or None if none is."""
        water = self.covering_water
        heights = self.layout.surface, water.level if water else None
        return max((height for height in heights if height is not None), default=None)

    @property
    def as_taped(self) -> "Survey":
        """The survey with the positions that the instrument recorded."""
        if self.correction is None:
            return self
        nominal = self.correction.nominal
        return nominal.select(np.isin(nominal.readings["row"], self.readings["row"]))

    @cached_property
    def was_corrected(self) -> BoolArray:
        """Which readings were already scaled for surveyed positions in their file."""
        return self.column("corrected") > 0

    @property
    def remotes(self) -> FloatArray:
        """x, y, z in metres of the remote B and N; NaN for one that was not surveyed."""
        return self.correction.points[-2:] if self.correction else np.full((2, 3), np.nan)

    @cached_property
    def k(self) -> FloatArray:
        """The signed half-space geometric factors in metres; NaN where there is none.

        Under water, the half-space reaches up to the water's surface.
        """
        if self.correction:
            positions = np.vstack([self.positions, self.remotes])
            quadrupoles = with_remotes(self.quadrupoles, len(self.electrodes))
            return geometric_factor(positions, quadrupoles, self.surface if self.water else None)
        return geometric_factor(self.positions, self.quadrupoles, self.surface)

    @cached_property
    def apparent_resistivity(self) -> FloatArray:
        """The apparent resistivity of each reading in ohm-m."""
        return self.k * self.resistance

    def column(self, name: str) -> FloatArray:
        """Return the numeric column ``name`` of the readings; all NaN if there is none."""
        if name not in self.readings:
            return np.full(len(self.readings), np.nan)
        return self.readings[name].to_numpy(float)

    def select(self, keep: BoolArray) -> "Survey":
        """Return a copy with the readings where ``keep`` is True. They keep their ``row``."""
        return replace(self, readings=self.readings[keep].reset_index(drop=True))

    def with_quadrupoles(self, quadrupoles: IntArray) -> "Survey":
        """Return a copy with other electrode numbers A, B, M, N, given as (readings, 4)."""
        columns = dict(zip(ROLES, quadrupoles.T, strict=True))
        return replace(self, readings=self.readings.assign(**columns))

    def with_positions(self, points: FloatArray) -> "Survey":
        """Return a copy with other positions, given as one row of x, y, z in m per electrode."""
        return replace(self, electrodes=electrode_table(points))

    def with_warnings(self, *warnings: str) -> "Survey":
        """Return a copy with these warnings added."""
        return replace(self, warnings=self.warnings + warnings)


@dataclass(frozen=True, eq=False)
class SurveyedGeometry:
    """Where the electrodes of a survey really stand. This is the base of ``Correction``.

    Attributes:
        nominal: The survey with the positions that the instrument recorded.
        positions: The surveyed points, as they were read.
        placement: How those points were matched to the electrodes.
        points: x, y, z in metres of each electrode and then of the remote B and N, rotated and
            shifted onto the nominal line.
    """

    nominal: Survey
    positions: Positions
    placement: Placement
    points: FloatArray

    def uncertainty(self, quadrupoles: IntArray, accuracy: FloatArray | None = None) -> FloatArray:
        """Return the uncertainty of each geometric factor, as a fraction.

        Args:
            quadrupoles: The electrode numbers A, B, M, N, with one row for each reading.
            accuracy: The accuracy of each electrode's position in metres. By default, as surveyed.
        """
        accuracy = self.placement.accuracy if accuracy is None else accuracy
        every = np.concatenate([[0], accuracy, [self.placement.fix_accuracy] * 2])
        positions = np.vstack([np.full(3, np.nan), self.points])
        return factor_uncertainty(positions, with_remotes(quadrupoles, len(accuracy)), every)


def electrode_table(points: FloatArray) -> pd.DataFrame:
    """Return the table of electrodes for rows of x, y, z in metres."""
    numbers = pd.RangeIndex(1, len(points) + 1, name="number")
    return pd.DataFrame(points, columns=["x", "y", "z"], index=numbers, dtype=float)


def ip_windows(columns: Iterable[Hashable]) -> list[str]:
    """Return the names of the IP window columns, earliest first."""
    names = [name for name in map(str, columns) if name.removeprefix("ip_").isdigit()]
    return sorted(names, key=lambda name: int(name.removeprefix("ip_")))
