"""Checking files, folders and surveys."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial as partial_of
from pathlib import Path
from typing import Any

from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import check_survey, invert_survey
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.merge import group_surveys
from lastlook.ert.survey import Survey
from lastlook.formats.soundings.build_tdem import HeaderOverrides
from lastlook.formats.soundings.registry import distinct
from lastlook.gps.positions import Positions
from lastlook.job.database import is_job
from lastlook.layered.options import Options
from lastlook.layered.sounding import Sounding
from lastlook.progress import COMPILING, Progress, silent
from lastlook.results import Result
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import together
from lastlook.tdem.sounding import joined
from lastlook.validation import check_spacing, in_range
from lastlook.workflows.correct import correct, given_positions
from lastlook.workflows.soundings import check_sounding
from lastlook.workflows.survey_io import PathName, apart, read_contents, respaced
from lastlook.workflows.worker_pool import on_every_core
from lastlook.workflows.write_maps import placed

Input = PathName | Survey | Sounding
Task = Callable[[Progress], Result]
MANY_LINES, MANY_SOUNDINGS = 3, 16
"""From here on, further processes repay their start."""


@dataclass(frozen=True)
class Batch:
    results: list[Result]
    skipped: list[InputError]
    """Why some of a folder's files were not checked."""

    @property
    def damaged(self) -> list[Path]:
        """Skipped files that are surveys, unlike the notes and pictures beside them."""
        return [Path(e.path or "") for e in self.skipped if not isinstance(e, UnknownFormatError)]

    @property
    def inputs(self) -> list[Path]:
        return [*self.damaged, *(path for each in self.results for path in each.sources)]


def relative_error(percent: float | None) -> float | None:
    in_range(percent, "the error", 0.01, 100, "%")
    return None if percent is None else percent / 100


def is_listed(path: Path) -> bool:
    """Whether a folder's entry may be a survey: no subfolder, hidden file or job's side file."""
    beside_a_job = re.search(r"(\.traffic\.log(\.1)?|-journal)$", path.name)
    return path.is_file() and not path.name.startswith(".") and not beside_a_job


def read_folder(
    folder: Path,
    spacing: float | None,
    partial: bool,
    given: HeaderOverrides,
    progress: Progress = silent,
) -> tuple[list[Survey | Sounding], list[InputError]]:
    try:
        files = sorted(filter(is_listed, folder.iterdir()))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", folder) from None
    found, skipped = [], []
    for number, file in enumerate(files, 1):
        progress(f"Reading {number} of {len(files)}", 0)
        try:
            found += apart(read_contents(file, spacing, partial, given=given))
        except InputError as problem:
            skipped.append(problem)
    if not found:
        first = f"; the first problem: {skipped[0]}" if skipped else ""
        raise InputError(f"this folder holds no survey that can be read{first}", folder)
    return found, skipped


def _gather(
    inputs: Sequence[Input],
    spacing: float | None,
    partial: bool,
    line: str | None,
    givens: Sequence[HeaderOverrides],
    progress: Progress,
) -> tuple[list[Survey], list[Sounding], list[InputError]]:
    named: list[Survey | Sounding] = []
    alone: list[Survey | Sounding] = []
    skipped = []
    once = {
        os.path.realpath(each) if isinstance(each, str | os.PathLike) else each: (each, given)
        for each, given in zip(inputs, givens, strict=True)
    }
    for each, given in once.values():
        if isinstance(each, Survey | Sounding):
            named.append(respaced(each, spacing) if isinstance(each, Survey) else each)
        elif os.path.isdir(each):
            found, problems = read_folder(Path(each), spacing, partial, given, progress)
            alone += found
            skipped += problems
        else:
            found = read_contents(Path(each), spacing, partial, line, given)
            named += apart(found) if is_job(Path(each)) else found
    surveys = group_surveys([each for each in named if isinstance(each, Survey)])
    surveys += [each for each in alone if isinstance(each, Survey)]
    soundings = joined([each for each in (*named, *alone) if isinstance(each, Sounding)])
    return surveys, distinct(together(soundings)), skipped


def check_batch(
    inputs: Sequence[Input],
    *,
    spacing: float | None = None,
    error_percent: float | None = None,
    invert: bool = True,
    partial: bool = False,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    crs: str | None = None,
    progress: Progress = silent,
    layering: Mapping[str, Any] | None = None,
    given: HeaderOverrides | Sequence[HeaderOverrides] | None = None,
    waves: WaveOptions | None = None,
) -> Batch:
    """``layering`` holds what is asked of soundings, by the names of ``Options``. ``given`` may
    differ from input to input."""
    if not inputs:
        raise InputError("name a file, a folder or a survey to check")
    error = relative_error(error_percent)
    asked = {name: value for name, value in (layering or {}).items() if value is not None}
    Options(**asked)
    check_spacing(spacing)
    progress("Reading", 0)
    positions = given_positions(gps, crs)
    givens = given if isinstance(given, Sequence) else [given or HeaderOverrides()] * len(inputs)
    surveys, soundings, skipped = _gather(inputs, spacing, partial, line, givens, progress)
    if spacing and any(each.method == "sasw" for each in soundings):
        waves = replace(waves or WaveOptions(), spacing=spacing)
    if positions or crs:
        surveys = [correct(survey, positions, crs=crs).survey for survey in surveys]
        soundings = placed(soundings, positions, crs)
    asked |= {"error": error, "waves": waves}
    tasks: list[Task] = [partial_of(check_survey, survey, error, invert) for survey in surveys]
    tasks += [partial_of(check_sounding, sounding, asked, invert) for sounding in soundings]
    sources = [each.sources for each in surveys] + [each.sources for each in soundings]
    files = [own[0] if own else None for own in sources]
    folders = {Path(each) for each in inputs if isinstance(each, str | os.PathLike)}
    may_fail = [file if file and file.parent in folders else None for file in files]
    many = (len(surveys) >= MANY_LINES or len(soundings) >= MANY_SOUNDINGS) and invert
    outcomes = _carry_out(tasks, may_fail, many, progress)
    failures = [each for each in outcomes if isinstance(each, InputError)]
    if len(failures) == len(outcomes) > 0:
        raise failures[0]
    results = [each for each in outcomes if not isinstance(each, InputError)]
    return Batch(results, skipped + failures)


def _carry_out(
    tasks: Sequence[Task], may_fail: Sequence[Path | None], many: bool, progress: Progress
) -> list[Result | InputError]:
    """A folder's file that fails, in whatever way, stops no other."""
    count, finished = len(tasks), 0

    def done(own: int) -> None:
        nonlocal finished
        finished = own
        progress(f"Checked {own} of {count}", own / count)

    def here(number: int) -> Result | InputError:
        cancelled = True

        def tell(stage: str, share: float) -> None:
            nonlocal cancelled
            cancelled = True
            words = (
                f"{stage}, {min(finished + 1, count)} of {count}"
                if count > 1 and stage != COMPILING
                else stage
            )
            progress(words, min((finished + share) / count, 1))
            cancelled = False

        try:
            tell("Inverting", 0)
            return tasks[number](tell)
        except Exception as error:
            if cancelled or may_fail[number] is None:
                raise
            cause = error.cause if isinstance(error, InputError) else f"its check failed: {error!r}"
            return InputError(cause, may_fail[number])

    if many:
        return on_every_core(tasks, here, done)
    outcomes = []
    for finished in range(count):
        outcomes.append(here(finished))
    return outcomes


def check(
    *inputs: Input,
    spacing: float | None = None,
    error_percent: float | None = None,
    invert: bool = True,
    partial: bool = False,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    crs: str | None = None,
    layers: int | None = None,
    scheme: str | None = None,
    fix: Mapping[str, float] | None = None,
    depth: float | None = None,
    waves: WaveOptions | None = None,
    progress: Progress = silent,
) -> list[Result]:
    """Check files, jobs, folders, surveys or soundings. Returns one result per line or sounding.

    Inputs of one line are checked together, and a folder file by file; a file in it that cannot be
    read gives a ``UserWarning``. ``error_percent`` replaces the error model. ``progress`` is called
    with a stage and the share done, and can cancel by raising. ``gps`` places the electrodes or
    the soundings; ``crs`` alone places them from coordinates in their own file.

    A sounding gets ``layers`` by the ``scheme`` robust, hybrid, marquardt or occam. ``fix`` holds
    parameters, such as ``{"rho1": 25, "h1": 14.5}``. ``depth`` is what it must reach, in metres.
    The hits of one spread are checked together, as ``waves`` says.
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
        layering={"layers": layers, "scheme": scheme, "fixed": fix, "depth": depth},
        waves=waves,
    )
    for problem in batch.skipped:
        warnings.warn(f"skipped {problem}", stacklevel=2)
    return batch.results


def invert(
    survey: Survey, *, error_percent: float | None = None, progress: Progress = silent
) -> Inversion:
    """Invert a surface line as it was recorded, without looking for causes."""
    return invert_survey(survey, relative_error(error_percent), progress)
