"""Geometric factors from surveyed positions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.geometry import factor_uncertainty, geometric_factor, with_remotes
from lastlook.ert.inversion.section import numerical_factor
from lastlook.ert.survey import Survey
from lastlook.gps.course import moved_onto
from lastlook.gps.placement import Placement, Support, place
from lastlook.gps.positions import Positions
from lastlook.gps.tape import Tape

MOST_COMPARED = 5000
LARGEST_STEP = 0.5
"""In logarithms. A spike or a near-null reading counts for no more than this."""
SMALLEST_EFFECT = 1e-4


def tape_of(survey: Survey) -> Tape:
    layout = survey.layout
    if layout.kind == "buried":
        raise InputError(f"{survey.name} has buried electrodes, which surveyed points cannot place")
    order = layout.order if layout.kind == "line" else np.arange(1, len(survey.electrodes) + 1)
    # Points are listed from electrode 1, whichever way its x runs.
    return Tape(survey.positions[1:], order if order[0] < order[-1] else order[::-1], survey.name)


def _neighbours(survey: Survey) -> tuple[IntArray, IntArray]:
    """Pairs of readings of one shape, next to each other along the line."""
    rows = np.flatnonzero((np.nan_to_num(survey.apparent_resistivity) != 0) & ~survey.was_corrected)
    quadrupoles = survey.quadrupoles[rows]
    last = quadrupoles.max(axis=1, initial=0)
    shape = np.where(quadrupoles > 0, last[:, None] - quadrupoles, -1)
    order = np.lexsort((last, *shape.T))
    pairs = (shape[order[1:]] == shape[order[:-1]]).all(axis=1) & (np.diff(last[order]) > 0)
    every = 1 + pairs.sum() // MOST_COMPARED
    return rows[order[:-1][pairs][::every]], rows[order[1:][pairs][::every]]


def readings_support(survey: Survey) -> Support:
    """True positions take steps out of the readings, and false ones put steps in.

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
        # Exact readings contradict even millimetres, which harm nothing.
        return float(score if size > 0.02**2 else max(score, 0))

    return support


@dataclass(frozen=True, eq=False)
class Correction:
    """What surveyed positions do to a survey.

    ``readings`` has, for each reading: ``k_nominal`` and ``k``; ``uncorrected`` and
    ``apparent_resistivity``; ``change_percent``, which is 100 (before - after) / before;
    and ``k_uncertainty`` (a fraction). ``k_numerical`` takes a mesh, and is made when asked for.
    ``electrodes`` has ``x`` (along the line), ``y``, ``z``, ``easting`` and ``northing`` (in the
    positions' own system), ``longitude``, ``latitude``, ``accuracy``, and ``placed``.
    """

    nominal: Survey
    positions: Positions
    placement: Placement
    points: FloatArray
    """Electrodes, then the remote B and N, turned and shifted onto the nominal line."""

    @cached_property
    def survey(self) -> Survey:
        """The measured resistances at the true positions."""
        nominal, order = self.nominal, tape_of(self.nominal).order
        moved = replace(nominal.with_positions(self.points[:-2]), correction=self)
        on_map = self.placement.frame.on_map(self.placement.mapped[order - 1])
        chainage = moved.layout.along(len(self.points))[order]
        readings = nominal.readings
        if nominal.was_corrected.any():
            own = nominal.apparent_resistivity / self._as_written(moved)
            resistance = np.where(nominal.was_corrected, own, nominal.resistance)
            readings = readings.assign(resistance=resistance).drop(columns="corrected")
        return replace(
            moved,
            readings=readings,
            map_points=np.column_stack([chainage, on_map]) if np.isfinite(chainage).all() else None,
            warnings=(*nominal.warnings, *self.warnings),
        )

    def _as_written(self, moved: Survey) -> FloatArray:
        """The factors that an earlier correction put into the values."""
        for_relief = self.nominal.column("corrected") == 2
        return (
            np.where(for_relief, numerical_factor(moved), moved.k) if for_relief.any() else moved.k
        )

    @property
    def account(self) -> tuple[str, ...]:
        """What was matched, interpolated or rejected."""
        blank = self.nominal.quadrupoles == 0
        used = [blank[:, :2].any(), blank[:, 2:].any()] & np.isfinite(self.points[-2:, 0])
        roles = " and ".join(role for role, own in zip("BN", used, strict=True) if own)
        return (*self.placement.account, *[f"The remote {roles} was surveyed too."] * bool(roles))

    @property
    def warnings(self) -> tuple[str, ...]:
        again = (
            f"{self.nominal.name} was corrected before, so its values are not changed again; to "
            "use other positions, correct the original"
        )
        return (*self.placement.warnings, *[again] * bool(self.nominal.was_corrected.any()))

    def uncertainty(self, quadrupoles: IntArray, accuracy: FloatArray | None = None) -> FloatArray:
        """Of k, as a fraction."""
        own = self.placement.accuracy if accuracy is None else accuracy
        every = np.concatenate([[0], own, [self.placement.fix_accuracy] * 2])
        positions = np.vstack([np.full(3, np.nan), self.points])
        return factor_uncertainty(positions, with_remotes(quadrupoles, len(own)), every)

    @cached_property
    def k_numerical(self) -> FloatArray:
        """With the shape of the ground; all NaN if that is level, or cannot be meshed."""
        survey = self.survey
        level = np.ptp(survey.positions[1:, 2]) < 1e-3 * survey.layout.spacing
        return np.full(len(survey.k), np.nan) if level else numerical_factor(survey)

    @cached_property
    def readings(self) -> pd.DataFrame:
        before, after = self.nominal.apparent_resistivity, self.survey.apparent_resistivity
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(self.nominal.was_corrected, 1, self.survey.k / self.nominal.k)
        return self.survey.readings[["row", "a", "b", "m", "n", "resistance"]].assign(
            k_nominal=self.nominal.k,
            k=self.survey.k,
            uncorrected=before,
            apparent_resistivity=after,
            change_percent=np.round(100 * (1 - ratio), 9) + 0.0,
            k_uncertainty=self.uncertainty(self.survey.quadrupoles),
        )

    @cached_property
    def electrodes(self) -> pd.DataFrame:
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
        """The survey that gives the corrected values from the instrument's own positions."""
        nominal, k = self.nominal, self.survey.k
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
    nominal = survey.as_taped
    tape = tape_of(nominal)
    placement = place(positions, tape, readings_support(nominal))
    line = placement.ground[tape.order - 1]
    points = moved_onto(np.vstack([placement.ground, placement.remotes]), line, tape.points)
    points[:, 0] += tape.points[0, 0] - points[tape.order[0] - 1, 0]
    blank = nominal.quadrupoles == 0
    if not blank[:, :2].any() and np.isnan(points[-1, 0]):
        points[-2:] = points[[-1, -2]]  # The one remote is of the only pair that has one.
    sources = tuple(dict.fromkeys([*nominal.sources, *filter(None, [positions.source])]))
    nominal = replace(nominal, sources=sources, surveyed=None)
    return Correction(nominal, positions, placement, points.round(9))


def with_its_positions(survey: Survey) -> Survey:
    """Apply the positions that a job holds for a line. If they do not fit, it stays as taped."""
    if survey.surveyed is None:
        return survey
    try:
        return correct_survey(survey, survey.surveyed).survey
    except InputError as problem:
        words = f"the surveyed positions are not used: {problem.cause}"
        return survey if words in survey.warnings else survey.with_warnings(words)
