"""Turns a fitted model into the section or the volume that users get, and back."""

from dataclasses import dataclass, field

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.model import ForwardModel
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.frame import Frame
from lastlook.ert.inversion.fit import (
    LineFit,
    Start,
    log_residual,
)
from lastlook.ert.inversion.volume import Volume, opacity_of
from lastlook.ert.survey import Water
from lastlook.ert.tree.forward import TreeModel
from lastlook.inversion.solver import Schedule
from lastlook.quality import Fit


@dataclass(frozen=True, eq=False)
class Inversion:
    """A resistivity section under a line, on a grid that follows the ground.

    Attributes:
        x: The distance along the line of each column edge, in metres.
        surface: The height of the ground at each column edge, in metres.
        depth: The depth below the ground of each layer edge, in metres.
        resistivity: The resistivity in ohm-m, as (columns, layers).
        coverage: The summed absolute sensitivity per area, times depth, as (columns, layers).
            It is scaled so that well-resolved ground has 1.
        predicted: The resistance in ohm that this ground gives for each reading as recorded.
        fit: How well the section explains the readings.
        smoothing: The weight of the roughness term at which the inversion stopped.
        frame: For boreholes, the axes of the section's plane: ``frame.to_local`` gives the ``x``
            of a point first. It is None for a surface line.
        water: The water above ``surface``, with its given or fitted resistivity, or None.
    """

    x: FloatArray
    surface: FloatArray
    depth: FloatArray
    resistivity: FloatArray
    coverage: FloatArray
    predicted: FloatArray
    fit: Fit
    smoothing: float
    frame: Frame | None = field(default=None, kw_only=True)
    water: Water | None = field(default=None, kw_only=True)

    @property
    def opacity(self) -> FloatArray:
        """The opacity of each cell: 1 where the coverage is good, fading to 0 where it is poor."""
        return opacity_of(self.coverage)


def starting_point(earlier: Inversion | Volume, line: ForwardModel) -> Start | None:
    """Return an earlier model on these cells, or None if it is of another kind of layout.

    Its edges are extended to new ground.
    """
    # One step more smoothing removes detail that only the earlier readings needed.
    smoothing = min(Schedule.smoothing, earlier.smoothing * Schedule.cooling)
    if isinstance(line, TreeModel) and earlier.frame:
        mesh = line.mesh
        centres = mesh.origin + mesh.cells.centre * mesh.unit
        plan = np.column_stack([centres[:, 0], centres[:, 1] * (not mesh.is_section)])
        x, y = earlier.frame.to_local(mesh.frame.to_survey(plan)).T
        axes = [(earlier.x, x), (earlier.depth, centres[:, -1])]
        axes[1:1] = [(earlier.y, y)] if isinstance(earlier, Volume) else []
        places = tuple(np.searchsorted(edges[1:-1], at) for edges, at in axes)
        return Start(line.for_unknowns(earlier.resistivity[places]), smoothing)
    if not isinstance(line, LineModel) or isinstance(earlier, Volume) or earlier.frame:
        return None
    across, down = (
        np.searchsorted(old[1:-1], (new[:-1] + new[1:]) / 2)
        for old, new in ((earlier.x, line.mesh.x), (earlier.depth, line.mesh.depth))
    )
    water = earlier.water.resistivity if earlier.water else None
    return Start(line.cells.mean(earlier.resistivity[np.ix_(across, down)], water), smoothing)


def predict(as_recorded: ForwardModel, fit: LineFit, quadrupoles: IntArray) -> FloatArray:
    """Return the fitted ground's resistances, with each electrode at its recorded position."""
    if as_recorded is fit.line:
        return fit.response.resistances(quadrupoles)
    return as_recorded.simulate(fit.response.resistivity).resistances(quadrupoles)


def summarise(
    evidence: Evidence, fit: LineFit, predicted: FloatArray, counted: BoolArray, started: float
) -> Inversion | Volume:
    """Return the section of a fit, with its misfit over the ``counted`` readings.

    ``started`` is the value of ``time.perf_counter()`` when the inversion began.
    """
    observed = evidence.survey.resistance
    if not counted.any():
        counted = evidence.to_model
    residual = log_residual(observed[counted], predicted[counted])
    relative = 1 - predicted[counted] / observed[counted]
    chi2 = float(np.mean((residual / evidence.error[counted]) ** 2))
    rms = 100 * float(np.sqrt(np.mean(relative**2)))
    resistivity, smoothing = fit.response.resistivity, fit.solution.smoothing
    misfit = Fit(chi2, rms, fit.solution.iterations, fit.finished - started, smoothing)
    return section_of(fit.line, resistivity, fit.coverage, predicted, misfit, smoothing)


def section_of(
    line: ForwardModel,
    resistivity: FloatArray,
    coverage: FloatArray,
    predicted: FloatArray,
    fit: Fit,
    smoothing: float,
) -> Inversion | Volume:
    """Return a model from ``resistivity`` and summed sensitivities, both given by cell."""
    values = line.shown(resistivity), line.coverage(coverage), predicted, fit, smoothing
    if isinstance(line, TreeModel):
        tree = line.mesh
        *plan, depth = (
            o + u * e for o, u, e in zip(tree.origin, tree.unit, tree.edges, strict=True)
        )
        surface = tree.surface(np.stack(np.meshgrid(*plan, indexing="ij"), axis=-1))
        if tree.is_section:
            return Inversion(plan[0], surface, depth, *values, frame=tree.frame)
        return Volume(tree.frame, plan[0], plan[1], surface, depth, *values)
    assert isinstance(line, LineModel)
    first, last = line.mesh.electrode_columns[[0, -1]]
    x, surface = line.mesh.x[first : last + 1], line.mesh.surface[first : last + 1]
    depth = line.mesh.depth[: line.mesh.layers + 1]
    return Inversion(x, surface, depth, *values, water=line.water_in(resistivity))
