"""The properties of each layer that are given, and not inverted: Poisson's ratio and density."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.sasw.options import WaveOptions


@dataclass(frozen=True)
class Elastic:
    """Poisson's ratio and the density in kg/m3 of each layer, ending with the half-space."""

    poisson: FloatArray
    density: FloatArray

    @property
    def vp_over_vs(self) -> FloatArray:
        return vp_over_vs(self.poisson)


def vp_over_vs(poisson: FloatArray) -> FloatArray:
    """Return the ratio of P to S velocity for each Poisson's ratio."""
    return np.asarray(np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson)))


def elastic_of(thickness: FloatArray, options: WaveOptions) -> Elastic:
    """Return the properties of layers of these thicknesses in metres, and of the half-space.

    With ``options.boundaries``, a layer takes the values at its middle, and the half-space those
    just under its top. ``InputError`` is raised if a value is left without a layer or a boundary.
    """
    given = options.poissons_ratios, options.densities
    count, index = max(map(len, given)), np.arange(len(thickness) + 1)
    if boundaries := options.boundaries:
        if count > len(boundaries) + 1:
            raise InputError(
                f"{count} values of Poisson's ratio or density need {count - 1} boundaries, "
                f"not {len(boundaries)}"
            )
        middles = np.append(np.cumsum(thickness) - thickness / 2, 1.001 * np.sum(thickness))
        index = np.searchsorted(boundaries, middles)
    elif count > len(index):
        raise InputError(
            f"there are {count} values of Poisson's ratio or density for {len(index)} layers"
        )
    return Elastic(*(np.take(np.array(values, float), index, mode="clip") for values in given))
