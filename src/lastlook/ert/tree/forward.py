"""The resistance of any quadrupole on a grid or in boreholes, and its derivatives."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.model import ForwardModel, Response
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import superpose, with_remotes
from lastlook.ert.tree.mesh import TreeMesh
from lastlook.ert.tree.offsets import Offsets
from lastlook.ert.tree.solver import TreeSolver
from lastlook.inversion.banded import Banded

Number = TypeVar("Number", bound=np.generic)
STRIP = 384
"""The number of cells whose part of the normal equations is one thread's task."""
MOST_DENSE, NEGLIGIBLE = 4_000_000, 0.02
"""In a Jacobian of more values, a reading loses the strips at either end whose sensitivities sum to
this in absolute value. All its sensitivities sum to 1."""


class TreeModel(ForwardModel):
    """The forward model of a spread that is no surface line.

    The true response to uniform ground is that of a half-space under the plane that fits the ground
    best. Relief multiplies it by the ratio of a finer mesh's responses under the ground and under
    that plane.
    """

    def __init__(self, positions: FloatArray, mesh: TreeMesh, remotes: FloatArray) -> None:
        self.positions, self.mesh, self.remotes = positions, mesh, remotes
        self.order = mesh.electrodes[mesh.electrodes < len(positions)]
        self._arrange_unknowns()
        self._solver = TreeSolver(mesh)
        everywhere = np.vstack([positions, remotes])
        self._slot = np.full(len(everywhere), -1)
        self._slot[mesh.electrodes] = np.arange(len(mesh.electrodes))
        self._half_space = _under_a_plane(everywhere, mesh)
        self._on_mesh = np.ix_(mesh.electrodes, mesh.electrodes)
        self._unit = self._solver.solve(np.ones(len(mesh.cells)))
        true = self._half_space[self._on_mesh]
        meshed = self._solver.poles(self._unit)
        if not mesh.surface.is_flat:
            fine = self._solver if mesh.is_rough else TreeSolver(mesh.refined())
            relief = fine.poles(fine.solve(np.ones(len(mesh.cells))))
            true = true * relief / fine.poles(fine.under_a_plane())
        self._meshed_unit, self._true_unit = self._table(meshed, 1), self._table(true, 1)

    def _arrange_unknowns(self) -> None:
        """Put the cells, and any offsets among them, in order along the spread's longest side."""
        mesh, count = self.mesh, len(self.mesh.cells)
        movable = self.order if mesh.is_coarse and not mesh.is_rough else self.order[:0]
        along = [mesh.cells.centre[:, mesh.axis], mesh.places[: len(movable), mesh.axis].repeat(2)]
        ranks = np.argsort(np.argsort(np.concatenate(along), kind="stable"))
        self._cells, self.offsets = ranks[:count], None
        self.roughness = mesh.roughness @ sparse.eye_array(len(ranks), format="csr")[self._cells]
        self.is_coarse = len(movable) > 0
        if self.is_coarse:
            unknowns = np.full((len(self.positions), 2), self._cells[0])
            unknowns[movable] = ranks[count:].reshape(-1, 2)
            self.offsets = Offsets(self.positions, mesh.gap, unknowns, int(self._cells[0]))
            rows = [self.roughness, self.offsets.roughness(len(ranks))]
            self.roughness = sparse.csr_array(sparse.vstack(rows))

    def for_unknowns(self, by_cell: NDArray[Number]) -> NDArray[Number]:
        """Return values for the mesh's cells as a model, in which no electrode has an offset."""
        model = np.full(self.cell_count, by_cell[0])
        model[self._cells] = by_cell
        return model

    def _table(self, on_mesh: FloatArray, background: float) -> FloatArray:
        """Return pole-pole resistances by electrode number. Off the mesh the ground is uniform."""
        table, count = self._half_space * background, len(self.positions)
        table[self._on_mesh] = on_mesh
        return table[np.ix_([count, *range(1, count)], [count + 1, *range(1, count)])]

    def simulate(self, resistivity: FloatArray, background: float | None = None) -> Response:
        if np.ptp(resistivity) == 0:
            solution = replace(self._unit, factor=float(resistivity[0]))
        else:
            solution = self._solver.solve(1 / resistivity[self._cells])
        around = float(np.median(resistivity)) if background is None else background
        return Response(
            self, resistivity, self._table(self._solver.poles(solution), around), solution
        )

    def resistances(self, response: Response, quadrupoles: IntArray) -> FloatArray:
        factors = self.offsets.factors(response.resistivity, quadrupoles) if self.offsets else 1
        return super().resistances(response, quadrupoles) * factors

    def log_jacobian(self, response: Response, quadrupoles: IntArray) -> Banded:
        # A reading, its repeats and its reciprocals have the same derivatives.
        keys = quadrupole_keys(quadrupoles).either_way
        _, first, stored = np.unique(keys, return_index=True, return_inverse=True)
        quadrupoles = quadrupoles[first]
        slots = self._slot[with_remotes(quadrupoles, len(self.positions) - 1)]
        values = np.zeros((self.cell_count, len(slots)), dtype=np.float32)
        self._solver.sensitivity(response.fields, slots, values, self._cells)
        meshed = superpose(response.poles, quadrupoles)
        values *= (1 / np.where(meshed == 0, np.inf, meshed)).astype(np.float32)
        values *= (1 / response.resistivity[:, None]).astype(np.float32)
        if self.offsets:
            self.offsets.add_to(values, quadrupoles)
        edges = np.linspace(0, len(values), 2 + len(values) // STRIP).astype(int).tolist()
        negligible = NEGLIGIBLE if values.size > MOST_DENSE else 0
        return replace(Banded.of(values, edges, negligible), stored=stored)

    @cached_property
    def layers(self) -> IntArray:
        depth, edges = self.mesh.cells.centre[:, -1], self.mesh.edges[-1]
        return self.for_unknowns(np.unique(np.searchsorted(edges, depth), return_inverse=True)[1])

    def shown(self, by_cell: FloatArray) -> FloatArray:
        return np.asarray(by_cell[self._cells][self.mesh.grid])

    def coverage(self, summed: FloatArray) -> FloatArray:
        mesh = self.mesh
        distance = KDTree(mesh.places * mesh.unit).query(mesh.cells.centre * mesh.unit)[0]
        density = (
            summed[self._cells]
            / (mesh.cells.width * mesh.unit).prod(axis=1)
            * (distance + mesh.gap)
        )
        well_seen = float(np.quantile(density[np.unique(mesh.grid)], 0.75))
        return np.asarray(density[mesh.grid] / max(well_seen, 1e-12))

    def median_layering(self, resistivity: FloatArray) -> FloatArray:
        layers, values = self.layers[self._cells], resistivity[self._cells]
        medians = [np.median(values[layers == number]) for number in range(layers.max() + 1)]
        return np.array(medians)[self.layers]

    def by_depth(self, resistivity_at: Callable[[FloatArray], FloatArray]) -> FloatArray:
        return self.for_unknowns(resistivity_at(self.mesh.cells.centre[:, -1] * self.mesh.unit[-1]))


def _under_a_plane(positions: FloatArray, mesh: TreeMesh) -> FloatArray:
    """Return pole-pole resistances in 1 ohm-m, at the electrodes' depths under that plane."""
    plan, slope = mesh.frame.to_local(positions[:, :2]), mesh.surface.slope
    depth = np.zeros(len(plan))
    depth[mesh.electrodes] = mesh.places[:, -1] * mesh.unit[-1]
    points = np.column_stack([plan, plan[:, : len(slope)] @ slope - depth])
    direct = cdist(points, points)
    mirrored = np.sqrt(direct**2 + 4 * np.outer(depth, depth) / (1 + slope @ slope))
    with np.errstate(divide="ignore"):
        return np.where(direct > 0, (1 / direct + 1 / mirrored) / (4 * np.pi), 0)
