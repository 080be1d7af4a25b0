"""Chooses and builds the forward model of a survey, or says why there can be none."""

from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.errors import InputError
from lastlook.ert.fem.forward import SHORT_LINE, LineModel, mesh_for
from lastlook.ert.fem.mesh import group_cells
from lastlook.ert.fem.model import ForwardModel
from lastlook.ert.fem.sensitivity import stretches
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Observations, fit_line
from lastlook.ert.survey import Survey
from lastlook.ert.tree.forward import TreeModel
from lastlook.ert.tree.limits import why_no_model
from lastlook.ert.tree.mesh import tree_mesh
from lastlook.progress import Progress

MOST_SENSITIVITIES = 100_000_000
"""The limit on readings times the cells that each is sensitive to."""
MANY_ELECTRODES, FINE_DEPTH = 100, 6.0
"""On lines with more electrodes, topography is meshed finely only down to this many spacings.
That halves the time, and changes k by 0.2 %."""


class NotInvertibleError(Exception):
    """A survey cannot be inverted. The message completes "Not inverted: ..."."""


def prepare(
    evidence: Evidence,
    last: ForwardModel | None = None,
    rough: bool = False,
    planned: Survey | None = None,
) -> tuple[ForwardModel, Observations]:
    """Return the forward model of a survey, and the readings to invert.

    The ``last`` forward model is used again if its mesh and positions are the same. A ``rough``
    model of a grid or of boreholes has few cells, and is for a first picture. If the survey is
    the start of a ``planned`` one off a line, the mesh is that of the plan, and so stays the same.

    Raises:
        NotInvertibleError: The survey is too small or too large, or is not in open ground.
    """
    survey, rows = evidence.survey, evidence.to_model
    if (survey.apparent_resistivity[rows] > 0).sum() < FEWEST_READINGS:
        raise NotInvertibleError(f"fewer than {FEWEST_READINGS} usable readings")
    observed = Observations(survey.quadrupoles[rows], survey.resistance[rows], evidence.error[rows])
    if last and not (
        np.array_equal(last.positions[1:], survey.positions[1:])
        and np.array_equal(last.remotes, survey.remotes, equal_nan=True)
    ):
        last = None
    spread = planned if planned and planned.layout.kind != "line" else survey
    if spread.layout.kind == "line":
        return _line_model(survey, rows, last), observed
    if reason := why_no_model(spread, int(rows.sum())):
        raise NotInvertibleError(reason)
    mesh = tree_mesh(
        spread, observed.quadrupoles if spread is survey else spread.quadrupoles, rough
    )
    if isinstance(last, TreeModel) and last.mesh.is_like(mesh):
        return last, observed
    return TreeModel(survey.positions, mesh, survey.remotes), observed


def _line_model(survey: Survey, rows: BoolArray, last: ForwardModel | None) -> LineModel:
    layout = survey.layout
    # On a long line, fields must also reach as far as the readings that are only predicted.
    is_long = len(layout.order) > SHORT_LINE
    reached = survey.quadrupoles[np.isfinite(survey.k) if is_long else rows]
    mesh = mesh_for(survey.positions, layout, reached, survey.covering_water)
    chainage = layout.along(len(survey.electrodes))[survey.quadrupoles[rows]]
    start, end = stretches(chainage, layout.spacing)
    seen = np.minimum((end - start) / np.ptp(layout.chainage), 1).sum()
    if mesh.is_too_large or group_cells(mesh).count * seen > MOST_SENSITIVITIES:
        size = f"{len(layout.order):,} electrodes and {rows.sum():,} readings"
        raise NotInvertibleError(f"a line of {size} is too large")
    if len(layout.order) > MANY_ELECTRODES:
        mesh = replace(mesh, fine_to=FINE_DEPTH * layout.spacing)
    if (
        isinstance(last, LineModel)
        and last.mesh.is_like(mesh)
        and np.array_equal(last.order, layout.order)
    ):
        return last
    return LineModel(survey.positions, layout.order, mesh, survey.remotes)


def fit_survey(evidence: Evidence, progress: Progress) -> LineFit:
    """Invert a survey as it was recorded, or raise ``InputError`` with the reason why not."""
    try:
        line, observations = prepare(evidence)
    except NotInvertibleError as reason:
        raise InputError(f"{evidence.survey.name} cannot be inverted: {reason}") from None
    return fit_line(line, observations, progress=progress)
