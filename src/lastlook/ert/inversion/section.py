"""Prepares a line for inversion, and turns the fitted model into the section that users get."""

from dataclasses import dataclass, field, replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.fem.forward import SHORT_LINE, LineModel, mesh_for
from lastlook.ert.fem.mesh import group_cells
from lastlook.ert.fem.sensitivity import stretches
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import (
    FEWEST_READINGS,
    LineFit,
    Observations,
    Start,
    fit_line,
    log_residual,
)
from lastlook.ert.inversion.volume import Frame, opacity_of
from lastlook.ert.survey import Water
from lastlook.inversion.solver import Schedule
from lastlook.progress import Progress
from lastlook.quality import Fit

MOST_SENSITIVITIES = 100_000_000
"""The limit on readings times the cells that each is sensitive to."""
MANY_ELECTRODES, FINE_DEPTH = 100, 6.0
"""On lines with more electrodes, topography is meshed finely only down to this many spacings.
That halves the time, and changes k by 0.2 %."""


class NotInvertibleError(Exception):
    """A survey cannot be inverted. The message completes "Not inverted: ..."."""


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


def prepare(evidence: Evidence, last: LineModel | None = None) -> tuple[LineModel, Observations]:
    """Return the forward model of a survey's line, and the readings to invert.

    The ``last`` forward model is used again if its mesh and positions are the same.

    Raises:
        NotInvertibleError: The survey is not a surface line, or is too small or too large.
    """
    survey, rows = evidence.survey, evidence.to_model
    layout = survey.layout
    if layout.kind != "line":
        shape = "are buried" if layout.kind == "buried" else "do not form one line"
        raise NotInvertibleError(f"the electrodes {shape}, and the model is of a 2-D surface line")
    if (survey.apparent_resistivity[rows] > 0).sum() < FEWEST_READINGS:
        raise NotInvertibleError(f"fewer than {FEWEST_READINGS} usable readings")
    observed = Observations(survey.quadrupoles[rows], survey.resistance[rows], evidence.error[rows])
    # On a long line, fields must also reach as far as the readings that are only predicted.
    is_long = len(layout.order) > SHORT_LINE
    reached = survey.quadrupoles[np.isfinite(survey.k) if is_long else rows]
    mesh = mesh_for(survey.positions, layout, reached, survey.covering_water)
    chainage = layout.along(len(survey.electrodes))[observed.quadrupoles]
    start, end = stretches(chainage, layout.spacing)
    seen = np.minimum((end - start) / np.ptp(layout.chainage), 1).sum()
    if mesh.is_too_large or group_cells(mesh).count * seen > MOST_SENSITIVITIES:
        size = f"{len(layout.order):,} electrodes and {rows.sum():,} readings"
        raise NotInvertibleError(f"a line of {size} is too large")
    if len(layout.order) > MANY_ELECTRODES:
        mesh = replace(mesh, fine_to=FINE_DEPTH * layout.spacing)
    if (
        last
        and last.mesh.is_like(mesh)
        and np.array_equal(last.positions[1:], survey.positions[1:])
        and np.array_equal(last.remotes, survey.remotes, equal_nan=True)
        and np.array_equal(last.order, layout.order)
    ):
        return last, observed
    return LineModel(survey.positions, layout.order, mesh, survey.remotes), observed


def fit_survey(evidence: Evidence, progress: Progress) -> LineFit:
    """Invert a survey as it was recorded, or raise ``InputError`` with the reason why not."""
    try:
        line, observations = prepare(evidence)
    except NotInvertibleError as reason:
        raise InputError(f"{evidence.survey.name} cannot be inverted: {reason}") from None
    return fit_line(line, observations, progress=progress)


def starting_point(earlier: Inversion, line: LineModel) -> Start:
    """Return an earlier section on this line's cells. Its edges are extended to new ground."""
    mesh = line.mesh
    across, down = (
        np.searchsorted(old[1:-1], (new[:-1] + new[1:]) / 2)
        for old, new in ((earlier.x, mesh.x), (earlier.depth, mesh.depth))
    )
    # One step more smoothing removes detail that only the earlier readings needed.
    smoothing = min(Schedule.smoothing, earlier.smoothing * Schedule.cooling)
    water = earlier.water.resistivity if earlier.water else None
    return Start(line.cells.mean(earlier.resistivity[np.ix_(across, down)], water), smoothing)


def _coverage(line: LineModel, summed: FloatArray) -> FloatArray:
    """Return the coverage as (columns, layers), between the first and the last electrode."""
    mesh = line.mesh
    area = np.outer(np.diff(mesh.x), np.diff(mesh.depth))
    index = line.cells.index
    density = summed[index] / np.bincount(index.ravel(), area.ravel())[index]
    middle = (mesh.depth[:-1] + mesh.depth[1:]) / 2
    coverage = shown(line, density * (middle + mesh.spacing))
    return coverage / max(float(np.quantile(coverage, 0.9)), 1e-12)


def shown(line: LineModel, elements: FloatArray) -> FloatArray:
    """Return values per element without the padding at the sides and the bottom."""
    first, last = line.mesh.electrode_columns[[0, -1]]
    return elements[first:last, : line.mesh.layers]


def predict(as_recorded: LineModel, fit: LineFit, quadrupoles: IntArray) -> FloatArray:
    """Return the fitted ground's resistances, with each electrode at its recorded position."""
    if as_recorded is fit.line:
        return fit.response.resistances(quadrupoles)
    return as_recorded.simulate(fit.response.resistivity).resistances(quadrupoles)


def summarise(
    evidence: Evidence, fit: LineFit, predicted: FloatArray, counted: BoolArray, started: float
) -> Inversion:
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
    line: LineModel,
    resistivity: FloatArray,
    coverage: FloatArray,
    predicted: FloatArray,
    fit: Fit,
    smoothing: float,
) -> Inversion:
    """Return a section from ``resistivity`` and summed sensitivities, both given by cell."""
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
        water=line.water_in(resistivity),
    )
