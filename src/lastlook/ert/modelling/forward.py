"""Resistances of any quadrupole on a line, and their derivatives, for a given earth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from lastlook.arrays import FloatArray, IntArray
from lastlook.ert.geometry import median_depth, superpose
from lastlook.ert.layout import Layout
from lastlook.ert.modelling.fields import Fields, FieldSolver
from lastlook.ert.modelling.mesh import Mesh, build_mesh, group_cells, roughness
from lastlook.ert.modelling.sensitivity import Sensitivity

DEPTH_REACH = 1.6
"""Depth of the model over the greatest median depth of investigation."""


def mesh_for(positions: FloatArray, layout: Layout, quadrupoles: IntArray) -> Mesh:
    """A mesh deep enough for these readings."""
    deepest = float(np.quantile(median_depth(positions, quadrupoles), 0.995))
    depth = min(DEPTH_REACH * deepest, 0.6 * float(np.ptp(layout.chainage)))
    return build_mesh(layout.chainage, positions[layout.order, 2], layout.spacing, depth)


class LineModel:
    """The forward model of one line.

    A reading is divided by this mesh's response to uniform ground and multiplied by the true one,
    which cancels most of the mesh's error. The true response is the half-space's on flat ground and
    a finer mesh's under topography. It also carries the real distances of a crooked line.
    """

    def __init__(self, positions: FloatArray, order: IntArray, mesh: Mesh) -> None:
        self.positions = positions
        self.order = order
        self.mesh = mesh
        self.cells = group_cells(mesh)
        self.roughness = roughness(mesh, self.cells)
        self._solver = FieldSolver(mesh)
        self._slot = np.full(len(positions), -1)
        self._slot[order] = np.arange(len(order))
        distance = cdist(positions, positions)
        with np.errstate(divide="ignore"):
            self._half_space = np.where(distance > 0, 1 / (2 * np.pi * distance), 0)
        self._unit = self._solver.solve(np.ones(self.cells.index.shape))
        self._meshed_unit = self._table(self._unit.poles, 1.0)
        self._true_unit = self._half_space if mesh.is_flat else self._with_topography()

    def _table(self, on_mesh: FloatArray, background: float) -> FloatArray:
        """Pole-pole resistances by electrode number. One far off the line sees uniform ground."""
        table = self._half_space * background
        table[np.ix_(self.order, self.order)] = on_mesh
        return table

    def _with_topography(self) -> FloatArray:
        fine = self.mesh.refined(2)
        poles = FieldSolver(fine).solve(np.ones((len(fine.x) - 1, len(fine.depth) - 1))).poles
        section = np.column_stack([fine.electrode_x, fine.electrode_z])
        straightness = 2 * np.pi * cdist(section, section)
        return self._table(
            poles * straightness * self._half_space[np.ix_(self.order, self.order)], 1
        )

    def uniform(self, quadrupoles: IntArray) -> FloatArray:
        """Resistances over ground of 1 ohm-m: the reciprocal of the numerical geometric factor."""
        return superpose(self._true_unit, quadrupoles)

    def correction(self, quadrupoles: IntArray) -> FloatArray:
        """True over meshed response to uniform ground; 1 for a null array, which has neither."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.uniform(quadrupoles) / superpose(self._meshed_unit, quadrupoles)
        return np.where((ratio > 0.2) & (ratio < 5), ratio, 1.0)

    def simulate(self, resistivity: FloatArray, background: float | None = None) -> "Response":
        """Solve for a resistivity in ohm-m per cell.

        ``background`` is the ground around electrodes that stand far off the line; by default, the
        cells' median.
        """
        if np.ptp(resistivity) == 0:
            value = float(resistivity[0])
            fields = Fields(self._unit.poles * value, self._unit.nodal * value)
        else:
            fields = self._solver.solve(1 / resistivity[self.cells.index])
        around = float(np.median(resistivity)) if background is None else background
        return Response(self, resistivity, self._table(fields.poles, around), fields.nodal)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(self._solver, self.cells)

    def log_jacobian(self, response: "Response", quadrupoles: IntArray) -> FloatArray:
        """d ln|R| / d ln(resistivity), as (readings, cells)."""
        jacobian = self._sensitivity.of(response.nodal, self._slot[quadrupoles])
        meshed = superpose(response.poles, quadrupoles)
        jacobian /= np.where(meshed == 0, np.inf, meshed).astype(np.float32)[:, None]
        jacobian /= response.resistivity.astype(np.float32)
        return jacobian


@dataclass(frozen=True)
class Response:
    """One earth's response. Any quadrupole can be read from it at no further cost."""

    line: LineModel
    resistivity: FloatArray
    poles: FloatArray
    nodal: FloatArray

    def resistances(self, quadrupoles: IntArray) -> FloatArray:
        """Signed resistances in ohm."""
        return superpose(self.poles, quadrupoles) * self.line.correction(quadrupoles)
