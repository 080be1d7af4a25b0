"""The model of a resistivity survey as VTK and as a table, in the survey's coordinates."""

from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.formats.ert.writers import onto_the_map
from lastlook.formats.sections import vtk


def _nodes(survey: Survey, model: Inversion | Volume) -> FloatArray:
    """Return x, y and z in metres of the corners of a model's cells, on the last axis."""
    if isinstance(model, Volume):
        plan = model.frame.to_survey(np.stack(np.meshgrid(model.x, model.y, indexing="ij"), -1))
    elif model.frame:
        plan = model.frame.to_survey(np.column_stack([model.x, np.zeros_like(model.x)]))
    else:
        course = survey.positions[survey.layout.order, :2].T
        plan = np.column_stack([np.interp(model.x, survey.layout.chainage, c) for c in course])
    heights = model.surface[..., None] - model.depth
    nodes = np.stack(np.broadcast_arrays(plan[..., [0]], plan[..., [1]], heights), axis=-1)
    return onto_the_map(survey, nodes.reshape(-1, 3)).reshape(nodes.shape)


def _cell_means(corners: FloatArray, dimensions: int) -> FloatArray:
    for axis in range(dimensions):
        corners = (np.delete(corners, 0, axis) + np.delete(corners, -1, axis)) / 2
    return corners


def _values(result: CheckResult, model: Inversion | Volume) -> dict[str, FloatArray]:
    values = {"resistivity": model.resistivity, "coverage": model.coverage}
    if result.ip and result.ip.section:
        values["chargeability"] = result.ip.section.chargeability
    return values


def cell_table(result: CheckResult, model: Inversion | Volume) -> pd.DataFrame:
    """Return a row for the centre of each cell. Lengths are in metres, and resistivity in ohm-m.

    The cells of a volume that the readings do not see are left out.
    """
    shape = model.resistivity.shape
    x, y, height = np.moveaxis(_cell_means(_nodes(result.survey, model), len(shape)), -1, 0)
    columns = {"height": height, "depth": _cell_means(model.depth, 1), **_values(result, model)}
    if isinstance(model, Volume):
        columns, kept = {"x": x, "y": y, **columns}, model.opacity > 0
    else:
        columns = {"distance": _cell_means(model.x, 1)[:, None], **columns}
        columns, kept = columns | ({"x": x, "y": y} if model.frame else {}), np.ones(shape, bool)
    return pd.DataFrame({name: np.broadcast_to(v, shape)[kept] for name, v in columns.items()})


def electrodes_beside(path: Path) -> Path:
    """Return the name of the file of electrodes that goes with a VTK model."""
    return path.parent / f"{path.stem}-electrodes.vtk"


def _for_display(model: Inversion | Volume) -> dict[str, FloatArray]:
    return {"log10_resistivity": np.log10(model.resistivity), "opacity": model.opacity}


def joint_files(
    survey: Survey, volume: Volume, electrodes: pd.DataFrame, path: Path
) -> dict[Path, str]:
    """Return what ``vtk_files`` does, for the parts of a ``JointModel``. Lines count from 1."""
    values = {"resistivity": volume.resistivity, "coverage": volume.coverage} | _for_display(volume)
    line = pd.factorize(electrodes["line"])[0] + 1.0
    facts = {"line": line, "number": electrodes["number"].to_numpy(float)}
    points = survey.positions[electrodes["joint"].to_numpy(int)]
    return {
        path: vtk.cells_text(_nodes(survey, volume), values),
        electrodes_beside(path): vtk.points_text(points, facts),
    }


def vtk_files(result: CheckResult, model: Inversion | Volume, path: Path) -> dict[Path, str]:
    """Return the texts of a model and of its electrodes, by their names."""
    values = _values(result, model) | _for_display(model)
    used = result.survey.used
    table = result.electrodes.loc[used]
    facts = {"number": used, "fault": table["fault"] != ""}
    facts |= {name: table[name] for name in ("readings", "suspect", "bad")}
    points = onto_the_map(result.survey, result.survey.positions[used])
    return {
        path: vtk.cells_text(_nodes(result.survey, model), values),
        electrodes_beside(path): vtk.points_text(
            points, {name: np.asarray(each, float) for name, each in facts.items()}
        ),
    }
