"""Puts a survey under the water that the user gives, and warns where that looks like a mistake."""

from dataclasses import replace

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.survey import LEAST_WATER, Survey, Water


def given_water(level: float | None, resistivity: float | None) -> Water | None:
    """Return the water with this level in metres and resistivity in ohm-m; None without either."""
    if level is None and resistivity is not None:
        raise InputError("the water's resistivity needs a water level too")
    return None if level is None else Water(level, resistivity)


def with_water(survey: Survey, water: Water | None) -> Survey:
    """Return the survey under this water. Without any, it keeps the water that it has."""
    return replace(survey, water=water) if water else survey


def flooded_stretches(survey: Survey) -> list[IntArray]:
    """Return the electrodes under each separate stretch of water. Off a line there is only one."""
    wet, order = survey.submerged, survey.layout.order
    places = np.flatnonzero(np.isin(order := order[np.isin(order, survey.used)], wet))
    if not len(places):
        return [wet] if len(wet) else []
    return np.split(order[places], np.flatnonzero(np.diff(places) > 1) + 1)


def water_warnings(survey: Survey) -> list[str]:
    """Return a warning if the water covers no electrode, or may cover more than was meant."""
    if survey.water is None or not len(survey.used):
        return []
    if survey.surveyed is not None:
        return ["the water is left out too, since its level refers to the surveyed heights"]
    level, points = f"the water level of {survey.water.level:g} m", survey.positions[survey.used]
    lowest = float(points[:, 2].min())
    deepest = survey.water.level - lowest
    if abs(deepest) <= LEAST_WATER * survey.layout.spacing:
        return [
            f"no electrode lies below {level}; those at it are taken as floating, so any water is "
            "part of the section. If they lie on the bed, give them their heights"
        ]
    if deepest < 0:
        return [
            f"no electrode lies below {level}, so the ground is taken as dry; the lowest is at "
            f"{lowest:g} m"
        ]
    if deepest > np.linalg.norm(np.ptp(points, axis=0)):
        return [
            f"{level} lies {deepest:g} m above the lowest electrode, which is more than the spread "
            "is long; check that both are measured from the same zero"
        ]
    if (count := len(flooded_stretches(survey))) > 1:
        return [f"{count} separate stretches lie below {level}, and all are taken as flooded"]
    return []


def shielding_warnings(fit: LineFit) -> list[str]:
    """Return a warning if the water carries so much of the current that it hides the ground."""
    if (water := fit.line.water_cells) is None:
        return []
    doubled = np.full(fit.line.cell_count, np.log(2))
    doubled[water] = 0
    if np.median(np.abs(fit.jacobian @ doubled) / fit.observations.error[fit.fitted]) >= 1:
        return []
    return [
        "the water hides the ground: ground twice as resistive would change most readings by less "
        "than their error, so the section under it is uncertain. Longer arrays see more of it"
    ]
