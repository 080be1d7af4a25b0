"""Corrects the geometric factors of a survey for the surveyed positions of its electrodes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.fem.forward import numerical_factor
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.survey import Survey, SurveyedGeometry, Water
from lastlook.gps.course import align_in_plan
from lastlook.gps.placement import Support, place
from lastlook.gps.positions import Positions
from lastlook.gps.tape import Tape

MOST_COMPARED = 5000
LARGEST_STEP = 0.5
"""The limit on the log ratio of neighbouring readings, so that a spike has little weight."""
SMALLEST_EFFECT = 1e-4


def tape_of(survey: Survey) -> Tape:
    """Return the recorded positions in the form to which surveyed points are matched."""
    layout = survey.layout
    if layout.kind == "buried":
        raise InputError(f"{survey.name} has buried electrodes, which surveyed points cannot place")
    order = layout.order if layout.kind == "line" else np.arange(1, len(survey.electrodes) + 1)
    # Points are listed from electrode 1, whichever way its x runs.
    return Tape(survey.positions[1:], order if order[0] < order[-1] else order[::-1], survey.name)


def _neighbours(survey: Survey) -> tuple[IntArray, IntArray]:
    """Return the indices of pairs of readings of one shape that are neighbours on the line."""
    rows = np.flatnonzero((np.nan_to_num(survey.apparent_resistivity) != 0) & ~survey.was_corrected)
    quadrupoles = survey.quadrupoles[rows]
    last = quadrupoles.max(axis=1, initial=0)
    shape = np.where(quadrupoles > 0, last[:, None] - quadrupoles, -1)
    order = np.lexsort((last, *shape.T))
    pairs = (shape[order[1:]] == shape[order[:-1]]).all(axis=1) & (np.diff(last[order]) > 0)
    every = 1 + pairs.sum() // MOST_COMPARED
    return rows[order[:-1][pairs][::every]], rows[order[1:][pairs][::every]]


def readings_support(survey: Survey) -> Support:
    """Return a function that scores how well the readings support a set of positions.

    True positions make neighbouring readings more alike, and false ones less.
    The steps between neighbouring readings are regressed on those that the positions predict. The
    slope is 1 if the positions are right, and over a half if they are better than the tape.
    """
    one, other = _neighbours(survey)
    rows = np.append(one, other)

    def steps(values: FloatArray) -> FloatArray:
        logarithm = np.log(np.abs(np.nan_to_num(values, nan=1.0)).clip(1e-30))
        return np.asarray(np.subtract(*np.split(logarithm, 2)).clip(-LARGEST_STEP, LARGEST_STEP))

    seen = steps(survey.apparent_resistivity[rows])
    # Readings that share an electrode share its ground, and are not independent.
    independent = min(len(one), len(survey.used))

    def support(points: FloatArray) -> float:
        k = geometric_factor(np.vstack([survey.positions[0], points]), survey.quadrupoles[rows])
        predicted = steps(survey.k[rows] / k)
        if independent < 8 or (size := float(np.mean(predicted**2))) < SMALLEST_EFFECT**2:
            return 0.0
        slope = float(np.mean(seen * predicted)) / size
        rest = max(float(np.mean((seen - slope * predicted) ** 2)), SMALLEST_EFFECT**2)
        score = (min(slope, 1) - 0.5) / np.sqrt(rest / size / independent)
        # Very precise readings can contradict a shift of millimetres, which is harmless.
        return float(score if size > 0.02**2 else max(score, 0))

    return support


@dataclass(frozen=True, eq=False)
class Correction(SurveyedGeometry):
    """The effect of surveyed positions on a survey.

    Attributes:
        nominal: The survey with the positions that the instrument recorded.
        positions: The surveyed points, as they were read.
        placement: How those points were matched to the electrodes.
        points: x, y, z in metres of each electrode and then of the remote B and N, rotated and
            shifted onto the nominal line.
        water: The survey's water. Its level refers to the surveyed heights, so only ``survey`` has
            it. The factors that are compared here are those of dry ground.
    """

    water: Water | None = field(default=None, kw_only=True)

    @cached_property
    def survey(self) -> Survey:
        """The survey with the measured resistances at the surveyed positions."""
        nominal, order = self.nominal, tape_of(self.nominal).order
        moved = replace(nominal.with_positions(self.points[:-2]), correction=self)
        on_map = self.placement.frame.on_map(self.placement.mapped[order - 1])
        chainage = moved.layout.along(len(self.points))[order]
        readings = nominal.readings
        if nominal.was_corrected.any():
            measured = nominal.apparent_resistivity / self._as_written(moved)
            resistance = np.where(nominal.was_corrected, measured, nominal.resistance)
            readings = readings.assign(resistance=resistance).drop(columns="corrected")
        return replace(
            moved,
            readings=readings,
            water=self.water,
            map_points=np.column_stack([chainage, on_map]) if np.isfinite(chainage).all() else None,
            warnings=(*nominal.warnings, *self.warnings),
        )

    def _as_written(self, moved: Survey) -> FloatArray:
        """Return the geometric factors that an earlier correction put into the values."""
        for_relief = self.nominal.column("corrected") == 2
        numerical = numerical_factor(moved) if for_relief.any() else moved.k
        return np.where(for_relief, numerical, moved.k)

    @property
    def account(self) -> tuple[str, ...]:
        """Sentences that say which points were matched, interpolated or rejected."""
        blank = self.nominal.quadrupoles == 0
        used = [blank[:, :2].any(), blank[:, 2:].any()] & np.isfinite(self.points[-2:, 0])
        roles = " and ".join(compress("BN", used))
        remotes = [f"The remote {roles} was surveyed too."] if roles else []
        return (*self.placement.account, *remotes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the positions, and about a survey that was corrected before."""
        if not self.nominal.was_corrected.any():
            return tuple(self.placement.warnings)
        return (
            *self.placement.warnings,
            f"{self.nominal.name} was corrected before, so its values are not changed again; to "
            "use other positions, correct the original",
        )

    @cached_property
    def k_numerical(self) -> FloatArray:
        """The geometric factors in metres with topography, by finite elements.

        They are all NaN if the ground is level, or cannot be meshed.
        """
        survey = self.survey
        level = np.ptp(survey.positions[1:, 2]) < 1e-3 * survey.layout.spacing
        return np.full(len(survey.k), np.nan) if level else numerical_factor(survey)

    @cached_property
    def readings(self) -> pd.DataFrame:
        """A table with one row for each reading.

        Its columns are ``row``, ``a``, ``b``, ``m``, ``n``, ``resistance`` (ohm); ``k_nominal`` and
        ``k`` (m); ``uncorrected`` and ``apparent_resistivity`` (ohm-m); ``change_percent``, which
        is 100 (before - after) / before; and ``k_uncertainty`` (a fraction).
        """
        moved = self.survey.dry
        before, after = self.nominal.apparent_resistivity, moved.apparent_resistivity
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(self.nominal.was_corrected, 1, moved.k / self.nominal.k)
        return self.survey.readings[["row", "a", "b", "m", "n", "resistance"]].assign(
            k_nominal=self.nominal.k,
            k=moved.k,
            uncorrected=before,
            apparent_resistivity=after,
            change_percent=np.round(100 * (1 - ratio), 9) + 0.0,
            k_uncertainty=self.uncertainty(self.survey.quadrupoles),
        )

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """A table with one row for each electrode.

        Its columns are ``x`` (along the line), ``y`` and ``z`` (m); ``easting`` and ``northing``
        (in the system of the positions); ``longitude`` and ``latitude`` (degrees); ``accuracy``
        (m); and ``placed``, which is "surveyed", "interpolated" or "course".
        """
        placement = self.placement
        places = placement.frame.on_map(placement.mapped), placement.frame.degrees(placement.mapped)
        names = "easting", "northing", "longitude", "latitude"
        others = "course" if placement.course_only else "interpolated"
        return self.survey.electrodes.assign(
            **dict(zip(names, np.hstack(places).T, strict=True)),
            accuracy=placement.accuracy,
            placed=np.where(placement.surveyed, "surveyed", others),
        )

    def at_nominal_positions(self, topography: bool = False) -> Survey:
        """Return a survey with the recorded positions, and values scaled for the surveyed ones.

        Args:
            topography: Whether to correct for the shape of the ground as well.

        Raises:
            InputError: ``topography`` is asked for, but the survey has heights already.
        """
        nominal, k = self.nominal, self.survey.dry.k
        if topography := topography and bool(np.isfinite(self.k_numerical).any()):
            if np.ptp(nominal.positions[1:, 2]) > 0:
                raise InputError(
                    f"{nominal.name} has heights, which an inversion will put in its mesh; "
                    "--topography would correct for them twice"
                )
            k = self.k_numerical
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.where(nominal.was_corrected | np.isnan(k / nominal.k), 1, k / nominal.k)
        scaled = {
            name: nominal.column(name) * scale
            for name in ("resistance", "voltage")
            if name in nominal.readings
        }
        mark = np.where(nominal.was_corrected, nominal.column("corrected"), 1 + topography)
        return replace(nominal, readings=nominal.readings.assign(**scaled, corrected=mark))


def correct_survey(survey: Survey, positions: Positions) -> Correction:
    """Match surveyed points to the electrodes. Raise ``InputError`` if they do not fit."""
    nominal = survey.as_taped.dry
    tape = tape_of(nominal)
    placement = place(positions, tape, readings_support(nominal))
    line = placement.ground[tape.order - 1]
    points = align_in_plan(np.vstack([placement.ground, placement.remotes]), line, tape.points)
    points[:, 0] += tape.points[0, 0] - points[tape.order[0] - 1, 0]
    blank = nominal.quadrupoles == 0
    if not blank[:, :2].any() and np.isnan(points[-1, 0]):
        points[-2:] = points[[-1, -2]]  # A single remote is N if no reading has a remote B.
    sources = tuple(dict.fromkeys([*nominal.sources, *filter(None, [positions.source])]))
    nominal = replace(nominal, sources=sources, surveyed=None)
    return Correction(nominal, positions, placement, points.round(9), water=survey.water)


def with_surveyed_positions(survey: Survey) -> Survey:
    """Apply the positions that a job holds for a line, or warn if they do not fit."""
    if survey.surveyed is None:
        return survey
    try:
        return correct_survey(survey, survey.surveyed).survey
    except InputError as problem:
        words = f"the surveyed positions are not used: {problem.cause}"
        return survey if words in survey.warnings else survey.with_warnings(words)
