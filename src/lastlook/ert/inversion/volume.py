"""The three-dimensional model that users get for a grid, or for boreholes that share no plane."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.frame import Frame
from lastlook.quality import Fit

UNSEEN, WELL_SEEN = 0.04, 0.18
"""Coverage under which a model is blank, and over which it is shown in full."""


def opacity_of(coverage: FloatArray) -> FloatArray:
    """Return 1 where the coverage is good, fading to 0 where it is poor. Depth is the last axis."""
    # Current avoids a resistive body, but the body is shown if the ground under it is seen.
    seen = np.maximum.accumulate(coverage[..., ::-1], axis=-1)[..., ::-1]
    with np.errstate(divide="ignore"):
        rise: FloatArray = np.log(seen / UNSEEN) / np.log(WELL_SEEN / UNSEEN)
    return np.clip(rise, 0, 1)


@dataclass(frozen=True, eq=False)
class Volume:
    """A resistivity model in three dimensions, on a grid that follows the ground.

    Attributes:
        frame: The axes of ``x`` and ``y``. They are the survey's own unless the spread lies at an
            angle to them. ``frame.to_survey`` and ``frame.to_local`` convert points.
        x: The cell edges along the first axis, in metres.
        y: The cell edges along the second axis, in metres.
        surface: The height of the ground in metres, as (x edges, y edges).
        depth: The depth below the ground of each layer edge, in metres.
        resistivity: The resistivity in ohm-m, as (x cells, y cells, layers).
        coverage: How well the readings sense each cell, scaled so that well-resolved ground has 1.
        predicted: The resistance in ohm that this ground gives for each reading as recorded.
        fit: How well the model explains the readings.
        smoothing: The weight of the roughness term at which the inversion stopped.
    """

    frame: Frame
    x: FloatArray
    y: FloatArray
    surface: FloatArray
    depth: FloatArray
    resistivity: FloatArray
    coverage: FloatArray
    predicted: FloatArray
    fit: Fit
    smoothing: float

    @property
    def opacity(self) -> FloatArray:
        """The opacity of each cell: 1 where the coverage is good, fading to 0 where it is poor."""
        return opacity_of(self.coverage)
