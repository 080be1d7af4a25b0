"""Exports of a check: the readings without the bad ones, and the model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.formats.atomic_write import write_files
from lastlook.formats.registry import write_survey
from lastlook.formats.sections.model_files import electrodes_beside, joint_files, vtk_files
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.quality import Status
from lastlook.report.summaries.ert import why_no_model
from lastlook.results import Result, of_lines
from lastlook.site.together import JointModel
from lastlook.workflows.survey_io import PathName


def left_out_note(readings: pd.DataFrame, only_good: bool = False) -> str:
    """Say how many of these checked readings an export keeps, and why it leaves out the others."""
    replaced = readings.get("superseded", pd.Series(False, readings.index)).to_numpy(bool)
    status = readings["status"].to_numpy()[~replaced]
    bad, suspect = (int(np.sum(status == each)) for each in (Status.BAD, Status.SUSPECT))
    left_out = [f"{bad:,} bad"]
    left_out += [f"{suspect:,} suspect"] if only_good else []
    left_out += [f"{replaced.sum():,} measured again"] if replaced.any() else []
    kept = len(status) - bad - (suspect if only_good else 0)
    among = f", {suspect:,} of them suspect" if suspect and not only_good else ""
    if "ip_status" in readings:
        unwanted = [Status.BAD, Status.SUSPECT] if only_good else [Status.BAD]
        alone = readings["ip_status"].isin(unwanted) & ~readings["status"].isin(unwanted)
        left_out += [f"the IP alone of {count:,}"] if (count := alone[~replaced].sum()) else []
    return f"{kept:,} of {len(readings):,} readings kept{among}; left out: {', '.join(left_out)}"


def write_usable(
    result: CheckResult, path: Path, to: str | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write a checked line without its bad readings. The first note says how many those are."""
    if not len((survey := result.usable).readings):
        raise InputError(f"every reading of {result.name} is bad, so nothing was written")
    return (left_out_note(result.readings), *write_survey(survey, path, to, overwrite))


def without_flagged(
    results: Sequence[SoundingResult], only_good: bool = False
) -> tuple[list[Sounding], str]:
    """Return the soundings without their bad readings, and a note that says how many those are.

    ``only_good`` leaves out the suspect ones too.
    """
    unwanted = [Status.BAD, Status.SUSPECT] if only_good else [Status.BAD]
    soundings = []
    for result in results:
        keep = ~result.readings["status"].isin(unwanted).to_numpy()
        readings = result.sounding.readings[keep].reset_index(drop=True)
        soundings.append(replace(result.sounding, readings=readings))
    statuses = pd.concat([result.readings[["status"]] for result in results])
    return soundings, left_out_note(statuses, only_good)


def write_vtk(
    results: Result | Sequence[Result] | JointModel, path: PathName, *, overwrite: bool = False
) -> tuple[str, ...]:
    """Write the section or the volume of a resistivity survey as VTK, for ParaView.

    Lengths are in metres, in the survey's coordinates, or on the map if it has surveyed positions.
    The electrodes go into ``NAME-electrodes.vtk``. With several surveys, each file's name gets the
    survey's number.

    Args:
        results: One result of ``check``, or several, or a joint model. Soundings are ignored.
        path: The file to write.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on the further files, and on the surveys that have no model.

    Raises:
        InputError: If no survey has a model, or a file cannot be written.
    """
    if isinstance(results, JointModel):
        files = joint_files(results.survey, results.volume, results.electrodes, Path(path))
        write_files(files, results.sources, overwrite)
        return (f"its electrodes are in {electrodes_beside(Path(path)).name}",)
    path, surveys = Path(path), of_lines([results] if isinstance(results, Result) else results)
    texts: dict[Path, str] = {}
    notes = []
    for number, result in enumerate(surveys, 1):
        if model := result.inversion or result.volume:
            target = (
                path if len(surveys) == 1 else path.parent / f"{path.stem}-{number}{path.suffix}"
            )
            texts |= vtk_files(result, model, target)
            beside = electrodes_beside(target)
            notes.append(f"{result.name} is in {target.name}, and its electrodes in {beside.name}")
        else:
            notes.append(f"{result.name} has no model. {why_no_model(result)}".rstrip(". "))
    if not texts:
        raise InputError(
            ". ".join(notes) or "VTK takes the model of a resistivity survey, not a sounding"
        )
    write_files(texts, [source for result in surveys for source in result.sources], overwrite)
    return tuple(notes)
