"""The grounds that a simulator can stand on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.mesh import build_mesh
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.survey import Survey
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.ves.forward import Spread
from lastlook.ves.forward import geometric_factor as factor_of

MOST_ELECTRODES = 200
"""A longer line would keep the meter silent for seconds, so it gets uniform ground."""


@dataclass(frozen=True)
class Earth:
    resistivity: Callable[[FloatArray, FloatArray, float], FloatArray]
    """Ohm-m from the distance along the line, the depth and the line's length, all in metres."""
    interfaces: tuple[float, ...] = ()
    """Depths that the mesh must follow."""

    def layers(self, along: float, length: float) -> tuple[FloatArray, FloatArray]:
        """The resistivities and thicknesses under one place."""
        bottoms = np.array(self.interfaces or np.linspace(0, length / 4, 501)[1:])
        middles = (np.append(0, bottoms) + np.append(bottoms, 2 * bottoms[-1])) / 2
        values = self.resistivity(np.full_like(middles, along), middles, length)
        changes = np.diff(values) != 0
        return values[np.append(True, changes)], np.diff(bottoms[changes], prepend=0)


def _layered(_along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    return np.select([depth < 0.016 * length, depth < 0.07 * length], [120.0, 35.0], 400.0)


def _wall(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """Soil on a thickening clay on rock, with a buried wall."""
    x, z = along / length, depth / length
    ground = np.select([z < 0.016, z < 0.05 + x / 25], [120.0, 35.0], 400.0)
    return np.where((np.abs(x - 0.68) < 0.035) & (z > 0.008) & (z < 0.045), 900.0, ground)


EARTHS: dict[str, Earth] = {
    "wall": Earth(_wall),
    "layered": Earth(_layered),
    "uniform": Earth(lambda along, _depth, _length: np.full_like(along, 100.0)),
}


def parse_earth(text: str) -> Earth:
    """A name, or layers as resistivity, thickness, resistivity ..."""
    if text.lower() in EARTHS:
        return EARTHS[text.lower()]
    values = np.array([number(word) for word in text.split(",")])
    if len(values) % 2 == 0 or not ((values >= 1e-3) & (values <= 1e7)).all():
        raise InputError(
            f"the earth is {', '.join(EARTHS)}, or layers such as 100,5,20 (ohm-m, m, ohm-m); "
            f"not {quoted(text)}"
        )
    bottoms = np.cumsum(values[1::2])
    return Earth(lambda _x, depth, _: values[::2][np.searchsorted(bottoms, depth)], tuple(bottoms))


def responder(earth: Earth, survey: Survey) -> Callable[[list[int]], float]:
    """The resistance of any quadrupole on these electrodes.

    Where they form no line that can be modelled, the ground is uniform, as it is at the top.
    """
    layout, positions = survey.layout, survey.positions
    x = np.nan_to_num(positions[:, 0])
    sums = x[survey.quadrupoles].reshape(-1, 2).sum(axis=1)
    if len(sums) > 8 and np.ptp(sums) < 1e-6 and survey.quadrupoles.all():  # A sounding.
        ground = earth.layers(0, float(np.ptp(x)))

        def resistance(own: list[int]) -> float:
            places = np.where(np.array([own]) > 0, x[own], np.inf)
            return float(Spread(places)(*ground).values[0] / factor_of(places)[0])

        return resistance
    if layout.kind != "line" or len(layout.order) > MOST_ELECTRODES:
        top = float(earth.resistivity(np.zeros(1), np.zeros(1), 1.0)[0])
        return lambda own: float(
            np.nan_to_num(top / geometric_factor(positions, np.array([own]), layout.surface)[0])
        )
    length = float(np.ptp(layout.chainage))
    mesh = build_mesh(layout.chainage, positions[layout.order, 2], layout.spacing, length)
    rows = mesh.depth.copy()
    for interface in earth.interfaces:
        if interface < rows[-1]:
            rows[1 + np.abs(np.log(rows[1:-1] / interface)).argmin()] = interface
    mesh = replace(mesh, depth=rows)
    line = LineModel(positions, layout.order, mesh)
    across, depth = (
        (edges[:-1] + edges[1:]) / 2 for edges in (mesh.x - layout.chainage[0], mesh.depth)
    )
    along, depth = np.meshgrid(across, depth, indexing="ij")
    response = line.simulate(line.cells.mean(earth.resistivity(along, depth, length)))
    return lambda own: float(response.resistances(np.array([own]))[0])
