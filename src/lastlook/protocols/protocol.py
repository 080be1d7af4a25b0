"""A list of quadrupoles to measure, with the electrodes that it is for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.survey import ROLES, Survey, electrode_table


@dataclass(frozen=True, eq=False)
class Protocol:
    """The quadrupoles to measure, in order, and the positions of their electrodes."""

    name: str
    points: FloatArray
    """x, y, z in metres, one row per electrode from number 1."""
    quadrupoles: IntArray
    """A, B, M, N in the order of measuring; 0 is remote."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def survey(self) -> Survey:
        """The protocol as a survey without values, for its geometry."""
        readings = pd.DataFrame(self.quadrupoles, columns=ROLES)
        return Survey(self.name, "protocol", electrode_table(self.points), readings)

    def with_quadrupoles(self, quadrupoles: IntArray) -> "Protocol":
        return replace(self, quadrupoles=quadrupoles)

    def has_points(self, points: FloatArray) -> bool:
        """Return True if the electrodes are at these positions, to the millimetre."""
        return self.points.shape == points.shape and np.allclose(self.points, points, 0, 1e-3)

    def matches(self, other: "Protocol") -> bool:
        """Return True if both have the same positions, and the same quadrupoles in order."""
        return self.has_points(other.points) and np.array_equal(self.quadrupoles, other.quadrupoles)


def even_line(count: int, spacing: float) -> FloatArray:
    """Return x, y, z of ``count`` electrodes that lie ``spacing`` metres apart along x."""
    return np.round(np.outer(np.arange(count) * spacing, [1.0, 0.0, 0.0]), 9)


def measurable(quadrupoles: IntArray) -> BoolArray:
    """Return which quadrupoles a meter can safely measure.

    Each pair needs an electrode that is not remote. No electrode may be used twice, since that
    would short the transmitter or connect it to the receiver.
    """
    ordered = np.sort(quadrupoles, axis=1)
    twice = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)).any(axis=1)
    return np.asarray(~twice & quadrupoles[:, :2].any(axis=1) & quadrupoles[:, 2:].any(axis=1))


def protocol_of(survey: Survey) -> Protocol:
    """Return the measurable quadrupoles of a survey, in order. Raises ``InputError`` if none is."""
    keep = measurable(survey.quadrupoles)
    if not keep.any():
        raise InputError(f"{survey.name} has no quadrupole that can be measured")
    note = f"{(~keep).sum():,} rows of {survey.name} have no four electrodes, and were left out"
    warnings = () if keep.all() else (note,)
    return Protocol(survey.name, survey.positions[1:], survey.quadrupoles[keep], warnings)
