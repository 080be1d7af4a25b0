"""Checking files, folders and surveys."""

import functools
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from zipfile import is_zipfile

from lastlook.base_result import Dataset
from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import invert_survey
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.survey import Survey
from lastlook.ert.water import given_water
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.soundings.layers import read_layers
from lastlook.gps.positions import Positions
from lastlook.job.database import is_job
from lastlook.layered.earth import Earth
from lastlook.layered.steering import Steering
from lastlook.methods.options import CheckOptions, relative_error
from lastlook.methods.registry import METHODS, method_of
from lastlook.methods.unused_options import unused_options
from lastlook.progress import COMPILING, Progress, silent
from lastlook.results import Result
from lastlook.sasw.options import WaveOptions
from lastlook.workflows.correct import given_positions
from lastlook.workflows.survey_io import (
    Columns,
    PathName,
    header_overrides,
    read_contents,
    split_lines,
    with_line_spacing,
)
from lastlook.workflows.unused_columns import unused_columns, with_warnings
from lastlook.workflows.worker_pool import on_every_core

Input = PathName | Dataset
MANY_LINES, MANY_SOUNDINGS = 3, 16
"""The number of datasets from which worker processes save more time than their start costs."""

DATA_ENDINGS = (".ohm", ".stg", ".bin", ".amp", ".usf", ".tem", ".sg2", ".seg2", ".sgy", ".segy")
"""The endings that only data files have on a site."""
TEXT_ENDINGS = (".dat", ".csv", ".txt")
"""The endings that data files share with notes and lists, none of which is binary."""


@dataclass(frozen=True)
class Batch:
    """The results of one check, and the errors of the files in a folder that were skipped."""

    results: list[Result]
    skipped: list[InputError]

    @classmethod
    def of(cls, results: list[Result], skipped: list[InputError]) -> Self:
        """Return a batch whose results name the damaged files, which hold their site's verdict."""
        unread = tuple(cls(results, skipped).damaged)
        return cls([replace(each, unread=unread) if unread else each for each in results], skipped)

    @property
    def damaged(self) -> list[Path]:
        """The skipped files that hold data."""
        return [Path(error.path or "") for error in self.skipped if holds_data(error)]

    @property
    def inputs(self) -> list[Path]:
        """Every data file that was read. No output may replace one."""
        return [*self.damaged, *(path for result in self.results for path in result.sources)]


def holds_data(error: InputError) -> bool:
    """Return whether a file that could not be read holds data, unlike a note or a picture.

    One that has lost its start has an unknown format, and is known by its name.
    """
    if not isinstance(error, UnknownFormatError):
        return True
    file, cause = Path(error.path or ""), error.cause
    ending, is_binary = file.suffix.lower(), cause.startswith("this is a binary file")
    return (
        (ending in DATA_ENDINGS and (is_binary or cause.startswith("unknown format")))
        or (ending in TEXT_ENDINGS and is_binary)
        or (ending == ".xlsx" and not file.name.startswith("~$") and not is_zipfile(file))
    )


def is_listed(path: Path) -> bool:
    """Return False for a subfolder, a hidden file, and a job's journal or traffic log."""
    beside_a_job = re.search(r"(\.traffic\.log(\.1)?|-journal|-wal|-shm)$", path.name)
    return path.is_file() and not path.name.startswith(".") and not beside_a_job


def list_folder(folder: Path) -> list[Path]:
    """Return the files of a folder that may hold data, sorted by name."""
    try:
        return sorted(filter(is_listed, folder.iterdir()))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", folder) from None


def read_folder(
    folder: Path,
    options: CheckOptions,
    overrides: HeaderOverrides | None = None,
    progress: Progress = silent,
) -> tuple[list[Dataset], list[InputError]]:
    """Return a folder's datasets and its unreadable files' errors. Raise if nothing is readable."""
    files = list_folder(folder)
    datasets, skipped = [], []
    for number, file in enumerate(files, 1):
        progress(f"Reading {number} of {len(files)}", 0)
        try:
            found = read_contents(file, options.spacing, options.partial, given=overrides)
            datasets += split_lines(found)
        except InputError as problem:
            skipped.append(problem)
    if not datasets:
        first = f"; the first problem: {skipped[0]}" if skipped else ""
        raise InputError(f"this folder holds no survey that can be read{first}", folder)
    return datasets, skipped


def read_inputs(
    inputs: Sequence[Input], options: CheckOptions, progress: Progress
) -> tuple[list[Dataset], list[Dataset], list[InputError]]:
    """Read each input once.

    Returns:
        The datasets that may be joined, those of folders and workbooks, which stay separate, and
        the errors of the files in a folder that were skipped.
    """
    named: list[Dataset] = []
    separate: list[Dataset] = []
    skipped = []
    given = options.overrides or HeaderOverrides()
    per_input = [replace(given, receivers=x) for x in options.receivers] or [given] * len(inputs)
    unique = {
        os.path.realpath(item) if isinstance(item, str | os.PathLike) else item: (item, overrides)
        for item, overrides in zip(inputs, per_input, strict=True)
    }
    for item, overrides in unique.values():
        if not isinstance(item, str | os.PathLike):
            named += with_line_spacing([item], options.spacing)
        elif os.path.isdir(item):
            found, problems = read_folder(Path(item), options, overrides, progress)
            separate += found
            skipped += problems
        else:
            path = Path(item)
            found = read_contents(path, options.spacing, options.partial, options.line, overrides)
            if is_job(path):
                named += split_lines(found)
            elif sum(isinstance(dataset, Survey) for dataset in found) > 1:
                separate += found  # The sheets of a workbook are no repeats of one line.
            else:
                named += found
    return named, separate, skipped


def _combine(named: list[Dataset], separate: list[Dataset], options: CheckOptions) -> list[Dataset]:
    """Let the methods combine the datasets that belong together."""
    columns = options.overrides.columns if options.overrides else None
    unused = unused_columns(columns, [*named, *separate], options.gps)
    datasets: list[Dataset] = []
    for combine in dict.fromkeys(method.combine for method in METHODS.values()):
        groups = [
            [dataset for dataset in group if method_of(dataset).combine == combine]
            for group in (named, separate)
        ]
        if any(groups):
            datasets += combine(*groups, options)
    return with_warnings(datasets, unused + unused_options(options, datasets))


def steering_options(start: Earth | PathName | None, **settings: Any) -> dict[str, Any]:
    """Return the fields of ``CheckOptions`` for the solver's settings, reading any start's file."""
    found = start if start is None or isinstance(start, Earth) else read_layers(Path(start))
    if isinstance(found, dict):
        return {"steering": Steering(**settings), "starts": found}
    return {"steering": Steering(start=found, **settings)}


def check_batch(
    inputs: Sequence[Input],
    options: CheckOptions | None = None,
    progress: Progress = silent,
    **changes: Any,
) -> Batch:
    """Read and check the inputs, as ``check`` does. ``changes`` replaces fields of ``options``."""
    if not inputs:
        raise InputError("name a file, a folder or a survey to check")
    options = replace(options or CheckOptions(), **changes)
    progress("Reading", 0)
    columns = options.overrides.columns if options.overrides else None
    options = replace(options, gps=given_positions(options.gps, options.crs, columns))
    named, separate, skipped = read_inputs(inputs, options, progress)
    datasets = _combine(named, separate, options)
    folders = {Path(item) for item in inputs if isinstance(item, str | os.PathLike)}
    outcomes = _check_all(datasets, options, folders, progress)
    failures = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
    if len(failures) == len(outcomes) > 0:
        raise failures[0]
    results = [result for result in outcomes if isinstance(result, Result)]
    return Batch.of(results, skipped + failures)


def _check_all(
    datasets: Sequence[Dataset], options: CheckOptions, folders: set[Path], progress: Progress
) -> list[Result | InputError]:
    """Check each dataset. One from the ``folders`` gives its error, and does not stop the rest."""
    tasks = [functools.partial(method_of(data).check, data, options) for data in datasets]
    count, finished = len(tasks), 0

    def report_finished(number: int) -> None:
        nonlocal finished
        finished = number
        progress(f"Checked {number} of {count}", number / count)

    def check_here(index: int) -> Result | InputError:
        cancelled = True

        def report_stage(stage: str, share: float) -> None:
            nonlocal cancelled
            cancelled = True  # It stays True if ``progress`` raises.
            if count > 1 and stage != COMPILING:
                stage = f"{stage}, {min(finished + 1, count)} of {count}"
            progress(stage, min((finished + share) / count, 1))
            cancelled = False

        try:
            report_stage("Inverting", 0)
            return tasks[index](report_stage)
        except Exception as error:
            sources = datasets[index].sources
            if cancelled or not sources or sources[0].parent not in folders:
                raise
            cause = error.cause if isinstance(error, InputError) else f"its check failed: {error!r}"
            return InputError(cause, sources[0])

    nouns = [method_of(dataset).noun for dataset in datasets]
    many = nouns.count("line") >= MANY_LINES or nouns.count("sounding") >= MANY_SOUNDINGS
    if many and options.invert:
        return on_every_core(tasks, check_here, report_finished)
    outcomes = []
    for finished in range(count):
        outcomes.append(check_here(finished))
    return outcomes


def check(
    *inputs: Input,
    spacing: float | None = None,
    water_level: float | None = None,
    water_resistivity: float | None = None,
    error_percent: float | None = None,
    invert: bool = True,
    ip: bool | None = None,
    partial: bool = False,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    crs: str | None = None,
    layers: int | None = None,
    scheme: str | None = None,
    fix: Mapping[str, float] | None = None,
    depth: float | None = None,
    smoothing: float | None = None,
    start: Earth | PathName | None = None,
    iterations: int | None = None,
    search: str | None = None,
    weights: str | None = None,
    waves: WaveOptions | None = None,
    columns: Columns = None,
    progress: Progress = silent,
) -> list[Result]:
    """Check resistivity lines and soundings, and say for each whether the crew can leave.

    Inputs that belong to one line or one spread are checked together. A folder is checked file by
    file, and a file in it that cannot be read gives a ``UserWarning``.

    Args:
        *inputs: Paths of files, jobs or folders, or ``Survey`` and ``Sounding`` objects.
        spacing: The true electrode or geophone spacing in metres, in place of the file's.
        water_level: The height of a water surface in metres. Electrodes below it lie on the bed.
        water_resistivity: The water's resistivity in ohm-m. By default it is fitted.
        error_percent: The error of a reading in per cent, in place of the fitted or usual one.
        invert: Whether to fit a model. If not, readings are judged alone and in pairs only.
        ip: Whether the crew came for IP. If True, lost IP fails a line. If False, IP is not judged.
            By default, lost IP is a reservation.
        partial: Whether to accept a file that ends before its announced number of readings.
        line: The name of the one line or sounding to check.
        gps: Surveyed positions of the electrodes or soundings, or the path of their file.
        crs: Their coordinate system, such as ``EPSG:2100``. Without ``gps``, the system of the
            coordinates in the data file.
        layers: The number of layers in a sounding's model. By default, as many as are needed.
        scheme: How a sounding is inverted: ``robust``, ``hybrid``, ``marquardt`` or ``occam``.
        fix: Known parameters in ohm-m, m/s and m, such as ``{"rho1": 25, "h1": 14.5}``.
        depth: The depth that a sounding must reach, in metres.
        smoothing: The weight of the roughness term. This and the next four change the model that
            is returned. The flags and the verdict still rest on the automatic one.
        start: The starting model, or the path of a table of layers as ``write_models`` writes it.
        iterations: The most iterations. With 0, the model is the starting model.
        search: How the smoothing is found: by ``cooling``, or by the ``golden`` section and Brent.
        weights: How outliers are weighed down: ``cauchy``, ``morelli`` or ``none``.
        waves: The options of surface-wave tests.
        columns: What each column of a typed table is, such as ``"ab/2:ft,mn/2:ft,-,rho"``.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        A ``CheckResult`` for each line, then a ``SoundingResult`` for each sounding.

    Raises:
        InputError: If an option is out of range, a named file cannot be read, or a folder holds
            nothing that can be checked.
    """
    options = CheckOptions(
        spacing=spacing,
        water=given_water(water_level, water_resistivity),
        error_percent=error_percent,
        invert=invert,
        ip=ip,
        partial=partial,
        line=line,
        gps=gps,
        crs=crs,
        layers=layers,
        scheme=scheme,
        fix=fix,
        depth=depth,
        waves=waves,
        **steering_options(
            start, smoothing=smoothing, iterations=iterations, search=search, weights=weights
        ),
        overrides=header_overrides(None, None, columns=columns),
    )
    batch = check_batch(inputs, options, progress)
    for problem in batch.skipped:
        warnings.warn(f"skipped {problem}", stacklevel=2)
    return batch.results


def invert(
    survey: Survey, *, error_percent: float | None = None, progress: Progress = silent
) -> Inversion | Volume:
    """Invert a survey as it was recorded, without looking for faults.

    Args:
        survey: The line, grid or boreholes to invert.
        error_percent: The error of a reading in per cent, in place of the fitted or usual one.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The resistivity section and its fit, or a ``Volume`` if no section describes the layout.

    Raises:
        InputError: If the error is out of range, or the survey cannot be inverted.
    """
    return invert_survey(survey, relative_error(error_percent), progress)
