"""Removes from a later visit the effect of a known change in the water, such as the tide's."""

from dataclasses import replace

import numpy as np

from lastlook.ert.fem.forward import LineModel
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.survey import Survey, Water


def under_base_water(fit: LineFit, base: Survey, later: Survey) -> Survey:
    """Scale a visit's resistances to what the base's water would give, over the base's ground.

    ``fit`` is the base's model. A visit without water of its own is taken to have the base's.
    """
    if later.water is None or later.water == base.water:
        return later
    line, ground = fit.line, fit.response.resistivity
    first = line.water_in(ground) if isinstance(line, LineModel) else None
    resistivity = later.water.resistivity or (first.resistivity if first else None)
    other = f"{later.name} has other water ({later.water}) than {base.name}"
    if resistivity is None or not isinstance(line, LineModel):
        return later.with_warnings(f"{other}, which will show as a change in the ground")
    mesh = line.mesh.under(Water(later.water.level, resistivity))
    flooded = LineModel(line.positions, line.order, mesh, line.remotes)
    response = flooded.simulate(flooded.cells.mean(ground[line.cells.index]))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = fit.response.resistances(later.quadrupoles) / response.resistances(
            later.quadrupoles
        )
    readings = later.readings.assign(
        resistance=later.resistance * np.where(ratio > 0, ratio, np.nan)
    )
    return replace(later, readings=readings).with_warnings(f"{other}; its effect was taken out")
