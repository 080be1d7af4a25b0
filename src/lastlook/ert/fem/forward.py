"""Computes the resistance of any quadrupole on a line, and its derivatives, for a given earth."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.mesh import (
    BED_TIE,
    PER_GAP,
    REACH_MARGIN,
    Mesh,
    build_mesh,
    group_cells,
    roughness,
)
from lastlook.ert.fem.model import ForwardModel, Response
from lastlook.ert.fem.potentials import FieldSolver
from lastlook.ert.fem.remotes import RemoteTerms
from lastlook.ert.fem.sensitivity import Sensitivity, stretches
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import geometric_factor, median_depth, superpose
from lastlook.ert.layout import Layout
from lastlook.ert.survey import WATER_RESISTIVITIES, Survey, Water
from lastlook.inversion.banded import Banded
from lastlook.threads import single_threaded_blas

DEPTH_REACH = 1.6
"""Depth of the model over the greatest median depth of investigation."""
SHORT_LINE = 200
"""On lines of up to this many electrodes, each potential is computed along the whole line."""


def mesh_for(
    positions: FloatArray, layout: Layout, quadrupoles: IntArray, water: Water | None = None
) -> Mesh:
    """Return a mesh that is deep enough for these readings."""
    sample = quadrupoles[:: 1 + len(quadrupoles) // 20_000]
    deepest = float(np.quantile(median_depth(positions, sample), 0.995))
    depth = min(DEPTH_REACH * deepest, 0.6 * float(np.ptp(layout.chainage)))
    mesh = build_mesh(layout.chainage, positions[layout.order, 2], layout.spacing, depth)
    return replace(mesh.under(water), reach=_reach(layout, len(positions), quadrupoles))


def _reach(layout: Layout, count: int, quadrupoles: IntArray) -> float:
    """Return the largest distance in m from an electrode to ground that its readings sense."""
    if len(layout.order) <= SHORT_LINE:
        return np.inf
    x = layout.along(count - 1)[quadrupoles]
    end = stretches(x, layout.spacing)[1]
    longest = np.nan_to_num(end - np.fmin.reduce(x, axis=1)).max()
    return float(longest + REACH_MARGIN * layout.spacing)


class LineModel(ForwardModel):
    """The forward model of one line.

    The true response to uniform ground is the half-space's on flat ground, and a finer mesh's under
    topography. It also carries the real distances of a crooked line. Under water, "uniform" means
    that the water is like the ground.
    """

    def __init__(
        self, positions: FloatArray, order: IntArray, mesh: Mesh, remotes: FloatArray | None = None
    ) -> None:
        self.remotes = np.full((2, 3), np.nan) if remotes is None else remotes
        self.positions = positions
        self.order = order
        self.mesh = mesh
        self.cells = group_cells(mesh)
        self.roughness = roughness(mesh, self.cells)
        self._solver = FieldSolver(mesh)
        self._slot = np.full(len(positions), -1)
        self._slot[order] = np.arange(len(order))
        sources, receivers = (np.vstack([remote, positions[1:]]) for remote in self.remotes)
        distance = cdist(sources, receivers)
        is_surveyed = np.isfinite(self.remotes).any()
        self._remote_terms = RemoteTerms(distance, mesh, self.cells) if is_surveyed else None
        with np.errstate(divide="ignore"):
            self._half_space = np.where(distance > 0, 1 / (2 * np.pi * distance), 0)
        self._unit = self._solver.solve(np.ones((len(mesh.x) - 1, mesh.rows - 1)))
        self._meshed_unit = self._table(self._unit.poles, 1.0)
        is_plain = mesh.is_flat and mesh.water is None
        self._true_unit = self._half_space if is_plain else self._with_topography()

    def _table(self, on_mesh: FloatArray, background: float) -> FloatArray:
        """Return pole-pole resistances by electrode number. Off the mesh the ground is uniform."""
        table, on_line = self._half_space * background, np.ix_(self.order, self.order)
        table[on_line] = np.where(np.isnan(on_mesh), table[on_line], on_mesh)
        return table

    def _with_topography(self) -> FloatArray:
        """Return pole-pole resistances over 1 ohm-m, from a mesh that is twice as fine."""
        fine = self.mesh.refined(2)
        uniform = np.ones((len(fine.x) - 1, fine.rows - 1))
        poles = FieldSolver(fine, 2 * PER_GAP).solve(uniform, poles_only=True).poles
        section = np.column_stack([fine.electrode_x, fine.electrode_z])
        straightness = 2 * np.pi * cdist(section, section)
        half_space = self._half_space[np.ix_(self.order, self.order)]
        return self._table(poles * straightness * half_space, 1)

    def _per_element(self, resistivity: FloatArray) -> FloatArray:
        """Return the resistivity of every element, those of the water too."""
        mesh, ground = self.mesh, resistivity[self.cells.index]
        if mesh.water is None:
            return ground
        water = mesh.water.resistivity or np.repeat(
            resistivity[self.cells.water], list(map(len, mesh.strips))
        )
        return np.hstack([np.ones((len(ground), mesh.bed)) * np.reshape(water, (-1, 1)), ground])

    @property
    def water_cells(self) -> IntArray | None:
        return self.cells.water if self.mesh.water else None

    def water_in(self, resistivity: FloatArray) -> Water | None:
        """Return the water of a model, with its given or fitted resistivity."""
        if self.mesh.water is None or not len(self.cells.water):
            return self.mesh.water
        fitted = np.median(resistivity[self.cells.water]).clip(*WATER_RESISTIVITIES)
        return replace(self.mesh.water, resistivity=float(fitted))

    def simulate(self, resistivity: FloatArray, background: float | None = None) -> Response:
        elements = self._per_element(resistivity)
        if np.ptp(elements) == 0:
            fields = self._unit.times(float(resistivity[0]))
        else:
            fields = self._solver.solve(1 / elements)
        around = float(np.median(resistivity)) if background is None else background
        poles = self._table(fields.poles, around)
        if self._remote_terms:
            poles[0], poles[:, 0] = self._remote_terms.poles(resistivity)
        return Response(self, resistivity, poles, fields)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(self._solver, self.cells)

    def log_jacobian(
        self, response: Response, quadrupoles: IntArray, whole: bool = False
    ) -> Banded:
        """Return d ln|R| / d ln(resistivity). Unless ``whole``, distant cells are left out."""
        stored = None
        if not self._remote_terms:
            # A reading, its repeats and its reciprocals have the same derivatives.
            keys = quadrupole_keys(quadrupoles).either_way
            _, first, same = np.unique(keys, return_index=True, return_inverse=True)
            if len(first) < len(keys):
                quadrupoles, stored = quadrupoles[first], same
        meshed = superpose(response.poles, quadrupoles)
        scales = 1 / np.where(meshed == 0, np.inf, meshed), 1 / response.resistivity
        jacobian = self._sensitivity.of(response.fields, self._slot[quadrupoles], scales, whole)
        if self._remote_terms:
            self._remote_terms.add_to(jacobian, response.resistivity, quadrupoles, scales[0])
        return replace(jacobian, stored=stored)

    @cached_property
    def layers(self) -> IntArray:
        count, layers = self.mesh.layers + 1, np.empty(self.cell_count, dtype=int)
        layers[self.cells.index[:, :count]] = np.arange(count)
        layers[self.cells.water] = count
        return layers

    @property
    def layer_steps(self) -> FloatArray:
        steps = super().layer_steps
        steps[self.mesh.layers :] *= BED_TIE
        return steps

    def shown(self, by_cell: FloatArray) -> FloatArray:
        return self._without_padding(by_cell[self.cells.index])

    def _without_padding(self, elements: FloatArray) -> FloatArray:
        first, last = self.mesh.electrode_columns[[0, -1]]
        return elements[first:last, : self.mesh.layers]

    def coverage(self, summed: FloatArray) -> FloatArray:
        mesh, index = self.mesh, self.cells.index
        area = np.outer(np.diff(mesh.x), np.diff(mesh.depth))
        density = summed[index] / np.bincount(index.ravel(), area.ravel())[index]
        middle = (mesh.depth[:-1] + mesh.depth[1:]) / 2
        coverage = self._without_padding(density * (middle + mesh.spacing))
        return coverage / max(float(np.quantile(coverage, 0.9)), 1e-12)

    def median_layering(self, resistivity: FloatArray) -> FloatArray:
        first, last = self.mesh.electrode_columns[[0, -1]]
        layered = resistivity.copy()
        layered[self.cells.index] = np.median(resistivity[self.cells.index[first:last]], axis=0)
        return layered

    def by_depth(self, resistivity_at: Callable[[FloatArray], FloatArray]) -> FloatArray:
        middles = (self.mesh.depth[:-1] + self.mesh.depth[1:]) / 2
        return self.cells.mean(np.broadcast_to(resistivity_at(middles), self.cells.index.shape))


def numerical_factor(survey: Survey) -> FloatArray:
    """Return geometric factors in m that include topography; NaN if there can be no mesh."""
    survey = survey.dry
    layout, placed = survey.layout, np.isfinite(survey.k)
    unknown = np.full(len(placed), np.nan)
    if layout.kind != "line" or not placed.any():
        return unknown
    mesh = mesh_for(survey.positions, layout, survey.quadrupoles[placed])
    if mesh.is_too_large:
        return unknown
    with single_threaded_blas():
        uniform = LineModel(survey.positions, layout.order, mesh).uniform(survey.quadrupoles)
    with np.errstate(divide="ignore", invalid="ignore"):
        return survey.k / (uniform * geometric_factor(survey.positions, survey.quadrupoles))
