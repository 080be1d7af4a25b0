"""A resistivity sounding: quadrupoles that grow about one centre."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.layered.sounding import Sounding
from lastlook.ves.forward import distances

PLACES = ["xa", "xb", "xm", "xn"]


def symmetric(half_ab: FloatArray, half_mn: FloatArray, centre: float = 0.0) -> FloatArray:
    """Return rows of the positions of A, B, M and N, from AB/2 and MN/2. All are in metres."""
    return centre + np.column_stack([-half_ab, half_ab, -half_mn, half_mn])


@dataclass(frozen=True, eq=False, kw_only=True)
class ResistivitySounding(Sounding):
    """A vertical electrical sounding (VES)."""

    method: ClassVar[str] = "ves"
    plan: tuple[tuple[float, float], ...] = ()
    """The planned AB/2 and MN/2 in metres, if lastlook measures the sounding."""

    @property
    def unmeasured(self) -> list[tuple[float, float]]:
        """The planned spacings that have no reading yet."""
        done = {(xb, xn) for _, xb, _, xn in self.places.tolist()}
        return [spacing for spacing in self.plan if spacing not in done]

    @property
    def places(self) -> FloatArray:
        """Rows of the positions of A, B, M and N, in metres."""
        return self.readings[PLACES].to_numpy(float)

    @property
    def spacing(self) -> FloatArray:
        """AB/2 of a symmetric array; of any other, the mean of its nearest and farthest pair."""
        apart = distances(self.places)
        near = apart.min(axis=1)
        return np.asarray((near + np.where(np.isinf(apart), near[:, None], apart).max(axis=1)) / 2)

    @property
    def half_mn(self) -> FloatArray:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.abs(self.places[:, 3] - self.places[:, 2]) / 2)
