"""Checking files, folders and surveys."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import check_survey, invert_survey
from lastlook.ert.combine import group_surveys
from lastlook.ert.inversion import Inversion
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.gps.positions import Positions
from lastlook.job.database import is_job
from lastlook.progress import Progress, portion, silent
from lastlook.workflows.correct import correct, given_positions
from lastlook.workflows.files import PathName, check_spacing, in_range, read, read_lines, respaced


@dataclass(frozen=True)
class Batch:
    results: list[CheckResult]
    skipped: list[InputError]
    """Why some of a folder's files were not checked."""

    @property
    def damaged(self) -> list[Path]:
        """Skipped files that are surveys, unlike the notes and pictures beside them."""
        return [Path(e.path or "") for e in self.skipped if not isinstance(e, UnknownFormatError)]

    @property
    def inputs(self) -> list[Path]:
        return [*self.damaged, *(path for each in self.results for path in each.survey.sources)]


def relative_error(percent: float | None) -> float | None:
    in_range(percent, "the error", 0.01, 100, "%")
    return None if percent is None else percent / 100


def is_listed(path: Path) -> bool:
    """Whether a folder's entry may be a survey: no subfolder, hidden file or job's side file."""
    beside_a_job = re.search(r"(\.traffic\.log(\.1)?|-journal)$", path.name)
    return path.is_file() and not path.name.startswith(".") and not beside_a_job


def read_folder(
    folder: Path, spacing: float | None, partial: bool
) -> tuple[list[Survey], list[InputError]]:
    try:
        files = sorted(filter(is_listed, folder.iterdir()))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", folder) from None
    surveys, skipped = [], []
    for file in files:
        try:
            surveys += read_lines(file, spacing, partial)
        except InputError as problem:
            skipped.append(problem)
    if not surveys:
        first = f"; the first problem: {skipped[0]}" if skipped else ""
        raise InputError(f"this folder holds no survey that can be read{first}", folder)
    return surveys, skipped


def check_batch(
    inputs: Sequence[PathName | Survey],
    *,
    spacing: float | None = None,
    error_percent: float | None = None,
    invert: bool = True,
    partial: bool = False,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    crs: str | None = None,
    progress: Progress = silent,
) -> Batch:
    if not inputs:
        raise InputError("name a file, a folder or a survey to check")
    error = relative_error(error_percent)
    check_spacing(spacing)
    progress("Reading", 0)
    positions = given_positions(gps, crs)
    named, alone, skipped = [], [], []
    once = {each if isinstance(each, Survey) else os.path.realpath(each): each for each in inputs}
    for each in once.values():
        if isinstance(each, Survey):
            named.append(respaced(each, spacing))
        elif os.path.isdir(each):
            surveys, problems = read_folder(Path(each), spacing, partial)
            alone += surveys
            skipped += problems
        elif is_job(Path(each)):
            named += read_lines(Path(each), spacing, line=line)
        else:
            named.append(read(each, spacing=spacing, partial=partial, line=line))
    surveys = group_surveys(named) + alone
    if positions or crs:
        surveys = [correct(survey, positions, crs=crs).survey for survey in surveys]
    results = [
        check_survey(
            survey, error, invert, portion(progress, i / len(surveys), (i + 1) / len(surveys))
        )
        for i, survey in enumerate(surveys)
    ]
    return Batch(results, skipped)


def check(
    *inputs: PathName | Survey,
    spacing: float | None = None,
    error_percent: float | None = None,
    invert: bool = True,
    partial: bool = False,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    crs: str | None = None,
    progress: Progress = silent,
) -> list[CheckResult]:
    """Check files, jobs, folders or surveys, and return one result per line.

    Inputs of one line are checked together, and a folder file by file; a file in it that cannot be
    read gives a ``UserWarning``. ``error_percent`` replaces the error model. ``progress`` is called
    with a stage and the share done, and can cancel by raising. ``gps`` places the electrodes;
    ``crs`` alone places them from coordinates in the survey's own file.
    """
    batch = check_batch(
        inputs,
        spacing=spacing,
        error_percent=error_percent,
        invert=invert,
        partial=partial,
        line=line,
        gps=gps,
        crs=crs,
        progress=progress,
    )
    for problem in batch.skipped:
        warnings.warn(f"skipped {problem}", stacklevel=2)
    return batch.results


def invert(
    survey: Survey, *, error_percent: float | None = None, progress: Progress = silent
) -> Inversion:
    """Invert a surface line as it was recorded, without looking for causes."""
    return invert_survey(survey, relative_error(error_percent), progress)
