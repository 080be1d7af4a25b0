"""The grounds that a simulator can stand on."""

from collections.abc import Callable

import numpy as np

from lastlook.arrays import FloatArray
from lastlook.errors import InputError
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.modelling.forward import LineModel, mesh_for
from lastlook.ert.survey import Survey
from lastlook.formats.numbers import number, quoted

Earth = Callable[[FloatArray, FloatArray, float], FloatArray]
"""Ohm-m from the distance along the line, the depth and the line's length, all in metres."""
MOST_ELECTRODES = 200
"""A longer line would keep the meter silent for seconds, so it gets uniform ground."""


def _layered(_along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    return np.select([depth < 0.016 * length, depth < 0.07 * length], [120.0, 35.0], 400.0)


def _wall(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """Soil on a thickening clay on rock, with a buried wall."""
    x, z = along / length, depth / length
    ground = np.select([z < 0.016, z < 0.05 + x / 25], [120.0, 35.0], 400.0)
    return np.where((np.abs(x - 0.68) < 0.035) & (z > 0.008) & (z < 0.045), 900.0, ground)


EARTHS: dict[str, Earth] = {
    "wall": _wall,
    "layered": _layered,
    "uniform": lambda along, _depth, _length: np.full_like(along, 100.0),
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
    return lambda _along, depth, _length: values[::2][np.searchsorted(bottoms, depth)]


def responder(earth: Earth, survey: Survey) -> Callable[[list[int]], float]:
    """The resistance of any quadrupole on these electrodes.

    Where they form no line that can be modelled, the ground is uniform, as it is at the top.
    """
    layout, positions = survey.layout, survey.positions
    placed = survey.quadrupoles[np.isfinite(survey.k)]
    if layout.kind != "line" or len(layout.order) > MOST_ELECTRODES or not len(placed):
        top = float(earth(np.zeros(1), np.zeros(1), 1.0)[0])
        return lambda own: float(
            np.nan_to_num(top / geometric_factor(positions, np.array([own]), layout.surface)[0])
        )
    mesh = mesh_for(positions, layout, placed[:: 1 + len(placed) // 2000])
    line = LineModel(positions, layout.order, mesh)
    x, depth = ((edges[:-1] + edges[1:]) / 2 for edges in (mesh.x - layout.chainage[0], mesh.depth))
    along, depth = np.meshgrid(x, depth, indexing="ij")
    ground = earth(along, depth, float(np.ptp(layout.chainage)))
    response = line.simulate(line.cells.mean(ground))
    return lambda own: float(response.resistances(np.array([own]))[0])
