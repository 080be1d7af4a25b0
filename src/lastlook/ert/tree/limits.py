"""The spreads that the model of grids and boreholes cannot describe, or cannot hold."""

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.survey import Survey

MOST_ELECTRODES, MOST_READINGS = 1000, 25_000
"""Memory grows with the readings times the unknowns. These keep it to a few gigabytes."""
MOST_GAPS = 3000
"""The largest distance between two electrodes, in electrode spacings."""
SMALLEST_SPREAD, SMALLEST_RING = 0.5, 3.0
"""In metres. A smaller spread is in a tank or a sample, and a smaller ring is around a body."""
ROUNDNESS = 0.15
"""How much the distances of a ring's electrodes from its centre may vary, as a share of them."""


def why_no_model(survey: Survey, readings: int) -> str:
    """Return why so many readings of a survey cannot be modelled, or an empty string."""
    points = survey.positions[survey.used]
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    if len(points) > MOST_ELECTRODES or readings > MOST_READINGS:
        return (
            f"a spread of {len(points):,} electrodes and {readings:,} readings is too large; the "
            f"limits are {MOST_ELECTRODES:,} and {MOST_READINGS:,}"
        )
    if size > MOST_GAPS * survey.layout.spacing:
        return f"the electrodes lie {size:,.0f} m apart, which is over {MOST_GAPS:,} spacings"
    walls = "whose walls the model of open ground does not have"
    if size < SMALLEST_SPREAD:
        return f"the spread is only {size:.2g} m across, as in a tank or a sample, {walls}"
    if 0 < (diameter := _ring_diameter(points[:, :2])) < SMALLEST_RING:
        return f"the electrodes form a ring of {diameter:.2g} m, as on a tree or a column, {walls}"
    return ""


def _ring_diameter(plan: FloatArray) -> float:
    """Return the diameter of the circle on which eight or more places lie, or else 0."""
    plan = np.unique(plan.round(3), axis=0)
    radii = np.linalg.norm(plan - plan.mean(axis=0), axis=1)
    is_ring = len(plan) >= 8 and radii.std() < ROUNDNESS * radii.mean()
    return 2 * float(radii.mean()) if is_ring else 0.0
