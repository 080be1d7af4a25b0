"""The models of the ground that a simulator can measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.mesh import build_mesh
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.layout import describe_layout
from lastlook.ert.survey import Survey
from lastlook.ert.tree.forward import TreeModel
from lastlook.ert.tree.limits import why_no_model
from lastlook.ert.tree.mesh import tree_mesh
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.protocols.protocol import Protocol
from lastlook.ves import forward as ves

FEWEST_ELECTRODES, MOST_ELECTRODES = 8, 200
"""A larger spread gets uniform ground, as modelling it would stall the simulator for seconds."""
MOST_ROLLED = 100
"""A spread that begins more than this many of its lengths from the origin is on a map."""


@dataclass(frozen=True)
class Earth:
    """A model of the ground's resistivity, which is two-dimensional under a line."""

    resistivity: Callable[[FloatArray, FloatArray, float], FloatArray]
    """Ohm-m from the distance along the line, the depth and the line's length, all in metres."""
    interfaces: tuple[float, ...] = ()
    """Depths that the mesh must follow."""
    further_on: "Earth | None" = None
    """The same ground with what lies beyond the first spread, for a spread that is rolled."""
    body: float | None = None
    """Ohm-m of a block that lies in the layers under a grid, or between boreholes."""

    def layers(self, along: float, length: float) -> tuple[FloatArray, FloatArray]:
        """Return the layers' ohm-m and thicknesses at ``along`` metres on a line of ``length``."""
        bottoms = np.array(self.interfaces or np.linspace(0, length / 4, 501)[1:])
        middles = (np.append(0, bottoms) + np.append(bottoms, 2 * bottoms[-1])) / 2
        values = self.resistivity(np.full_like(middles, along), middles, length)
        changes = np.diff(values) != 0
        return values[np.append(True, changes)], np.diff(bottoms[changes], prepend=0)


def _layered(_along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """Soil on clay on rock, with depths in proportion to the line's length."""
    return np.select([depth < 0.016 * length, depth < 0.07 * length], [120.0, 35.0], 400.0)


def _wall(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """Soil on a thickening clay on rock, with a buried wall."""
    x, z = along / length, depth / length
    ground = np.select([z < 0.016, z < 0.05 + x / 25], [120.0, 35.0], 400.0)
    return np.where((np.abs(x - 0.68) < 0.035) & (z > 0.008) & (z < 0.045), 900.0, ground)


def _wall_and_ditches(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """The same, with a filled ditch a quarter of the way into each further length of the spread."""
    x, z = along / length, depth / length
    is_ditch = (x > 1) & (np.abs(x % 1 - 0.25) < 0.04) & (z < 0.05)
    return np.where(is_ditch, 8.0, _wall(np.minimum(along, 2 * length), depth, length))


def chargeability(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
    """Return the mV/V of every earth: 5, with a body of 50 at a third of the line's length."""
    x, z = along / length, depth / length
    return np.where((np.abs(x - 0.35) < 0.06) & (z > 0.02) & (z < 0.08), 50.0, 5.0)


def charged(earth: Earth) -> Earth:
    """Return the earth as it is when fully charged, which raises its resistivity (Seigel 1959)."""

    def resistivity(along: FloatArray, depth: FloatArray, length: float) -> FloatArray:
        share = chargeability(along, depth, length) / 1000
        return earth.resistivity(along, depth, length) / (1 - share)

    further_on = earth.further_on and charged(earth.further_on)
    return Earth(resistivity, earth.interfaces, further_on, earth.body and earth.body / 0.95)


EARTHS: dict[str, Earth] = {
    "wall": Earth(_wall, further_on=Earth(_wall_and_ditches), body=900.0),
    "layered": Earth(_layered),
    "uniform": Earth(lambda along, _depth, _length: np.full_like(along, 100.0)),
}


def parse_earth(text: str) -> Earth:
    """Return the earth with this name, or with these layers: ohm-m, metres, ohm-m and so on."""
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


def _start(points: FloatArray, length: float) -> float:
    """Return how far along its line a spread begins, in m; 0 if it has map coordinates."""
    direction = points[-1, :2] - points[0, :2]
    start = float(points[0, :2] @ direction / np.hypot(*direction))
    return start if abs(start) < MOST_ROLLED * length else 0.0


def _off_a_line(earth: Earth, spread: Survey) -> Callable[[list[int]], float]:
    """Model the earth's layers, as they are at the start of a line, and its body."""
    mesh = tree_mesh(spread, spread.quadrupoles)
    centres, places = mesh.cells.centre * mesh.unit, mesh.places * mesh.unit
    low, high, depth = places.min(axis=0), places.max(axis=0), centres[:, -1]
    if spread.layout.kind == "buried":
        length, middle, half = 12 * high[-1], np.array([0.5, 0.5, 0.4]), np.array([0.3, 0.3, 0.15])
    else:
        size = float(np.sqrt(np.prod((high - low)[:2] + mesh.gap)))
        high[-1], length = size / 4, 4 * size
        middle, half = np.array([0.65, 0.4, 0.8]), np.array([0.18, 0.18, 0.4])
    axes = [0, 2] if mesh.is_section else [0, 1, 2]
    reach = np.maximum(half[axes] * (high - low), mesh.unit)
    inside = (np.abs(centres - low - middle[axes] * (high - low)) <= reach).all(axis=1)
    layers = earth.resistivity(np.zeros_like(depth), depth, length)
    cells = np.where(inside, earth.body, layers) if earth.body else layers
    model = TreeModel(spread.positions, mesh, spread.remotes)
    response = model.simulate(model.for_unknowns(cells))
    return lambda quadrupole: float(response.resistances(np.array([quadrupole]))[0])


def _every_electrode(survey: Survey) -> Survey:
    """Return pole-pole readings from each electrode to the next and to the first.

    They ask for a mesh that is fine enough and deep enough for any protocol.
    """
    others = np.arange(2, len(survey.positions))
    quadrupoles = np.zeros((2 * len(others), 4), dtype=int)
    quadrupoles[:, 0], quadrupoles[:, 2] = np.append(others - 1, others**0), np.tile(others, 2)
    return Protocol(survey.name, survey.positions[1:], quadrupoles).survey


def responder(
    earth: Earth, survey: Survey, moved: int = 0, scale: float | None = None
) -> Callable[[list[int]], float]:
    """Return a function that gives the resistance of any quadrupole on the survey's electrodes.

    The ground stays where it is when the positions move along the line, or when the spread is
    ``moved`` so many electrodes beyond them. Its features are in proportion to ``scale``, by
    default the spread's length in metres. If the spread is too large, or is not in open ground, the
    ground is uniform, with the resistivity at the surface.
    """
    layout, positions = survey.layout, survey.positions
    x = np.nan_to_num(positions[:, 0])
    sums = x[survey.quadrupoles].reshape(-1, 2).sum(axis=1)
    is_centred = len(sums) > 8 and np.ptp(sums) < 1e-6 and survey.quadrupoles.all()
    if is_centred and layout.kind != "buried":  # A sounding.
        ground = earth.layers(0, float(np.ptp(x)))

        def resistance(quadrupole: list[int]) -> float:
            places = np.where(np.array([quadrupole]) > 0, x[quadrupole], np.inf)
            return float(ves.Spread(places)(*ground).values[0] / ves.geometric_factor(places)[0])

        return resistance
    if (whole := describe_layout(positions, np.arange(1, len(positions)))).kind == "line":
        layout = whole  # The ground does not depend on which take-outs a protocol uses.
    if layout.kind != "line" and FEWEST_ELECTRODES <= len(survey.electrodes) <= MOST_ELECTRODES:
        spread = _every_electrode(survey)
        if not why_no_model(spread, 0):
            return _off_a_line(earth, spread)
    if layout.kind != "line" or len(layout.order) > MOST_ELECTRODES:
        top = float(earth.resistivity(np.zeros(1), np.zeros(1), 1.0)[0])
        factor = partial(geometric_factor, positions, surface=layout.surface)
        return lambda quadrupole: float(np.nan_to_num(top / factor(np.array([quadrupole]))[0]))
    length = float(np.ptp(layout.chainage))
    mesh = build_mesh(layout.chainage, positions[layout.order, 2], layout.spacing, length)
    rows = mesh.depth.copy()
    for interface in earth.interfaces:
        if interface < rows[-1]:
            rows[1 + np.abs(np.log(rows[1:-1] / interface)).argmin()] = interface
    mesh = replace(mesh, depth=rows)
    line = LineModel(positions, layout.order, mesh)
    middles = ((edges[:-1] + edges[1:]) / 2 for edges in (mesh.x - layout.chainage[0], mesh.depth))
    along, depth = np.meshgrid(*middles, indexing="ij")
    start = _start(positions[layout.order], length) + moved * layout.spacing
    earth = earth.further_on if earth.further_on and start > 0 else earth
    cells = earth.resistivity(start + along, depth, scale or length)
    response = line.simulate(line.cells.mean(cells))
    return lambda quadrupole: float(response.resistances(np.array([quadrupole]))[0])
