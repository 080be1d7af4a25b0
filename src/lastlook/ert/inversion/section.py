"""The inverted section of a line, as users get it."""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.fem.forward import SHORT_LINE, LineModel, mesh_for
from lastlook.ert.fem.mesh import Mesh, group_cells
from lastlook.ert.fem.sensitivity import stretches
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Observations, Start, log_residual
from lastlook.ert.survey import Survey
from lastlook.inversion.solver import Schedule
from lastlook.quality import Fit
from lastlook.threads import own_threads_only

MOST_FIELD_VALUES = 30_000_000
"""Nodes times the electrodes within their reach: a roll-along of 1,400 electrodes, or 500 where
readings span the whole line."""
MOST_SENSITIVITIES = 100_000_000
"""Readings times the cells that each sees."""
MANY_ELECTRODES, FINE_DEPTH = 100, 6.0
"""On such lines, relief is modelled finely to this many spacings: half the time, for 0.2 % in k."""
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


def prepare(evidence: Evidence, last: LineModel | None = None) -> tuple[LineModel, Observations]:
    """Mesh a survey's line, or say why it has none. The ``last`` model is kept if it fits."""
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
    # On a long line, fields must also reach as far as the readings that are only predicted.
    is_long = len(layout.order) > SHORT_LINE
    mesh = mesh_for(
        survey.positions, layout, survey.quadrupoles[np.isfinite(survey.k) if is_long else rows]
    )
    start, end = stretches(
        layout.along(len(survey.electrodes))[observations.quadrupoles], layout.spacing
    )
    seen = np.minimum((end - start) / np.ptp(layout.chainage), 1).sum()
    if _is_too_large(mesh) or group_cells(mesh).count * seen > MOST_SENSITIVITIES:
        size = f"{len(layout.order):,} electrodes and {rows.sum():,} readings"
        raise NotInvertibleError(f"a line of {size} is too large")
    if len(layout.order) > MANY_ELECTRODES:
        mesh = replace(mesh, fine_to=FINE_DEPTH * layout.spacing)
    if (
        last
        and last.mesh.is_like(mesh)
        and np.array_equal(last.positions[1:], survey.positions[1:])
        and np.array_equal(last.order, layout.order)
    ):
        return last, observations
    return LineModel(survey.positions, layout.order, mesh), observations


def _is_too_large(mesh: Mesh) -> bool:
    share = min(2 * mesh.reach / float(np.ptp(mesh.electrode_x)), 1)
    return len(mesh.x) * len(mesh.depth) * len(mesh.electrode_x) * share > MOST_FIELD_VALUES


def numerical_factor(survey: Survey) -> FloatArray:
    """k with the shape of the ground, by finite elements; NaN where there is no mesh for it."""
    layout, placed = survey.layout, np.isfinite(survey.k)
    unknown = np.full(len(placed), np.nan)
    if layout.kind != "line" or not placed.any():
        return unknown
    mesh = mesh_for(survey.positions, layout, survey.quadrupoles[placed])
    if _is_too_large(mesh):
        return unknown
    with own_threads_only():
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


def _coverage(line: LineModel, summed: FloatArray) -> FloatArray:
    """Coverage as (columns, layers), between the first and the last electrode."""
    mesh = line.mesh
    area = np.outer(np.diff(mesh.x), np.diff(mesh.depth))
    density = summed / np.bincount(line.cells.index.ravel(), area.ravel())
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
    observed = evidence.survey.resistance
    if not counted.any():
        counted = evidence.to_model
    residual = log_residual(observed[counted], predicted[counted])
    relative = 1 - predicted[counted] / observed[counted]
    chi2 = float(np.mean((residual / evidence.error[counted]) ** 2))
    rms = 100 * float(np.sqrt(np.mean(relative**2)))
    misfit, solution = Fit(chi2, rms, fit.solution.iterations, fit.finished - started), fit.solution
    return section_of(
        fit.line, fit.response.resistivity, fit.coverage, predicted, misfit, solution.smoothing
    )


def section_of(
    line: LineModel,
    resistivity: FloatArray,
    coverage: FloatArray,
    predicted: FloatArray,
    fit: Fit,
    smoothing: float,
) -> Inversion:
    """``resistivity`` and the summed sensitivities in ``coverage`` are by cell."""
    mesh = line.mesh
    first, last = mesh.electrode_columns[[0, -1]]
    return Inversion(
        x=mesh.x[first : last + 1],
        surface=mesh.surface[first : last + 1],
        depth=mesh.depth[: mesh.layers + 1],
        resistivity=shown(line, resistivity[line.cells.index]),
        coverage=_coverage(line, coverage),
        predicted=predicted,
        fit=fit,
        smoothing=smoothing,
    )
