"""The inverted section of a line, as users get it."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from lastlook.arrays import BoolArray, FloatArray, IntArray
from lastlook.ert.checks.evidence import Evidence
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.modelling.fit import FEWEST_READINGS, LineFit, Observations, Start, log_residual
from lastlook.ert.modelling.forward import LineModel, mesh_for
from lastlook.ert.modelling.mesh import group_cells
from lastlook.ert.survey import Survey
from lastlook.inversion.solver import Schedule
from lastlook.quality import Fit

MOST_FIELD_VALUES = 12_000_000
"""Nodes times electrodes. This is about 300 electrodes, and 1.5 GB."""
MOST_SENSITIVITIES = 100_000_000
"""Readings times cells."""
UNSEEN, WELL_SEEN = 0.04, 0.18
"""Coverage under which a section is blank, and over which it is shown in full."""


class NotInvertibleError(Exception):
    """Completes "Not inverted: ..."."""


@dataclass(frozen=True, eq=False)
class Inversion:
    """A resistivity section under a line, on a grid that follows the ground."""

    x: FloatArray
    """Distance along the line of each column edge, m."""
    surface: FloatArray
    """Height of the ground at each column edge, m."""
    depth: FloatArray
    """Depth below the ground of each layer edge, m."""
    resistivity: FloatArray
    """Ohm-m, as (columns, layers)."""
    coverage: FloatArray
    """Summed |sensitivity| per area, times depth, scaled so that well-seen ground has 1."""
    predicted: FloatArray
    """The resistance that this ground gives each reading, as it was recorded."""
    fit: Fit
    smoothing: float
    """The weight of roughness at which the inversion stopped."""

    @property
    def opacity(self) -> FloatArray:
        """1 where the data see well, fading to 0 where they do not."""
        # Current avoids a resistive body, but the body is shown if the ground under it is seen.
        seen = np.maximum.accumulate(self.coverage[:, ::-1], axis=1)[:, ::-1]
        with np.errstate(divide="ignore"):
            rise: FloatArray = np.log(seen / UNSEEN) / np.log(WELL_SEEN / UNSEEN)
        return np.clip(rise, 0, 1)


def prepare(evidence: Evidence) -> tuple[LineModel, Observations]:
    """Mesh a survey's line, or say why it has none."""
    survey, rows = evidence.survey, evidence.to_model
    layout = survey.layout
    if layout.kind != "line":
        shape = "are buried" if layout.kind == "buried" else "do not form one line"
        raise NotInvertibleError(f"the electrodes {shape}, and the model is of a 2-D surface line")
    if (survey.apparent_resistivity[rows] > 0).sum() < FEWEST_READINGS:
        raise NotInvertibleError(f"fewer than {FEWEST_READINGS} usable readings")
    observations = Observations(
        survey.quadrupoles[rows], survey.resistance[rows], evidence.error[rows]
    )
    sample = observations.quadrupoles[:: 1 + rows.sum() // 20_000]
    mesh = mesh_for(survey.positions, layout, sample)
    if (
        len(mesh.x) * len(mesh.depth) * len(layout.order) > MOST_FIELD_VALUES
        or group_cells(mesh).count * rows.sum() > MOST_SENSITIVITIES
    ):
        size = f"{len(layout.order):,} electrodes and {rows.sum():,} readings"
        raise NotInvertibleError(f"a line of {size} is too large")
    return LineModel(survey.positions, layout.order, mesh), observations


def numerical_factor(survey: Survey) -> FloatArray:
    """k with the shape of the ground, by finite elements; NaN where there is no mesh for it."""
    layout, placed = survey.layout, np.isfinite(survey.k)
    unknown = np.full(len(placed), np.nan)
    if layout.kind != "line" or not placed.any():
        return unknown
    mesh = mesh_for(
        survey.positions, layout, survey.quadrupoles[placed][:: 1 + len(placed) // 2000]
    )
    if len(mesh.x) * len(mesh.depth) * len(layout.order) > MOST_FIELD_VALUES:
        return unknown
    with threadpool_limits(limits=1, user_api="blas"):
        uniform = LineModel(survey.positions, layout.order, mesh).uniform(survey.quadrupoles)
    with np.errstate(divide="ignore", invalid="ignore"):
        return survey.k / (uniform * geometric_factor(survey.positions, survey.quadrupoles))


def starting_point(earlier: Inversion, line: LineModel) -> Start:
    """An earlier section on this line's cells. Its edges are carried outwards to new ground."""
    mesh = line.mesh
    across, down = (
        np.searchsorted(old[1:-1], (new[:-1] + new[1:]) / 2)
        for old, new in ((earlier.x, mesh.x), (earlier.depth, mesh.depth))
    )
    # One step back in smoothing lets go of detail that only the earlier readings asked for.
    smoothing = min(Schedule.smoothing, earlier.smoothing * Schedule.cooling)
    return Start(line.cells.mean(earlier.resistivity[np.ix_(across, down)]), smoothing)


def _coverage(line: LineModel, jacobian: FloatArray) -> FloatArray:
    """Coverage as (columns, layers), between the first and the last electrode."""
    mesh = line.mesh
    area = np.outer(np.diff(mesh.x), np.diff(mesh.depth))
    density = np.abs(jacobian).sum(axis=0) / np.bincount(line.cells.index.ravel(), area.ravel())
    middle = (mesh.depth[:-1] + mesh.depth[1:]) / 2
    coverage = shown(line, density[line.cells.index] * (middle + mesh.spacing))
    return coverage / max(float(np.quantile(coverage, 0.9)), 1e-12)


def shown(line: LineModel, elements: FloatArray) -> FloatArray:
    """Values per element without the padding."""
    first, last = line.mesh.electrode_columns[[0, -1]]
    return elements[first:last, : line.mesh.layers]


def predict(as_recorded: LineModel, fit: LineFit, quadrupoles: IntArray) -> FloatArray:
    """The fitted ground's resistances with every electrode where the survey says it is."""
    if as_recorded is fit.line:
        return fit.response.resistances(quadrupoles)
    return as_recorded.simulate(fit.response.resistivity).resistances(quadrupoles)


def summarise(
    evidence: Evidence, fit: LineFit, predicted: FloatArray, counted: BoolArray, started: float
) -> Inversion:
    """The section, and its misfit over the ``counted`` readings."""
    line, mesh = fit.line, fit.line.mesh
    observed = evidence.survey.resistance
    if not counted.any():
        counted = evidence.to_model
    residual = log_residual(observed[counted], predicted[counted])
    relative = 1 - predicted[counted] / observed[counted]
    first, last = mesh.electrode_columns[[0, -1]]
    return Inversion(
        x=mesh.x[first : last + 1],
        surface=mesh.surface[first : last + 1],
        depth=mesh.depth[: mesh.layers + 1],
        resistivity=shown(line, fit.response.resistivity[line.cells.index]),
        coverage=_coverage(line, fit.jacobian[~fit.outliers[fit.fitted]]),
        predicted=predicted,
        fit=Fit(
            chi2=float(np.mean((residual / evidence.error[counted]) ** 2)),
            rms_percent=100 * float(np.sqrt(np.mean(relative**2))),
            iterations=fit.solution.iterations,
            seconds=fit.finished - started,
        ),
        smoothing=fit.solution.smoothing,
    )
