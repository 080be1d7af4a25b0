"""Reading and writing surveys."""

import math
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.combine import split_surveys
from lastlook.ert.correction import with_its_positions
from lastlook.ert.spacing import with_spacing
from lastlook.ert.survey import Survey
from lastlook.formats.registry import read_protocol, read_survey, write_survey
from lastlook.job.database import is_job
from lastlook.job.surveys import read_job
from lastlook.protocols.protocol import Protocol, protocol_of

PathName = str | PathLike[str]


def in_range(value: float | None, name: str, low: float, high: float, unit: str) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must lie between {low:g} and {high:g} {unit}, not {value:g}")


def check_spacing(spacing: float | None) -> None:
    in_range(spacing, "the spacing", 0.001, 10_000, "m")


def electrode_list(text: str | None, option: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(",") if text else ():
        if not (found := re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part.strip())):
            raise InputError(f"{option} takes electrodes such as 13,14 or 9-16, not {text!r}")
        first, last = sorted([int(found[1]), int(found[2] or found[1])])
        numbers += range(first, last + 1)
    return numbers


def respaced(survey: Survey, spacing: float | None) -> Survey:
    check_spacing(spacing)
    if spacing is None:
        return survey
    positions = survey.correction.positions if survey.correction else survey.surveyed
    return replace(with_spacing(survey.as_taped, spacing), surveyed=positions)


def read(
    path: PathName, *, spacing: float | None = None, partial: bool = False, line: str | None = None
) -> Survey:
    """Read a resistivity file or a job. The format is found from the content.

    ``spacing`` is the true electrode spacing in metres, where the file holds a nominal one.
    ``partial`` accepts a file that ends before the count of readings that it announces.
    ``line`` names the line to read, in a job that has several. A job's surveyed positions are
    applied.
    """
    path = Path(path)
    if not is_job(path):
        if line is not None:
            raise InputError("this is no job, so it has no lines to choose from", path)
        return respaced(read_survey(path, partial), spacing)
    first, *others = read_job(path, line)
    if others:
        names = ", ".join(survey.name for survey in (first, *others))
        raise InputError(f"this job has several lines; choose one with --line: {names}", path)
    return with_its_positions(respaced(first, spacing))


def read_lines(
    path: Path, spacing: float | None = None, partial: bool = False, line: str | None = None
) -> list[Survey]:
    """Each survey in a file, or each line of a job."""
    surveys = read_job(path, line) if is_job(path) else [read(path, partial=partial, line=line)]
    return [part for survey in surveys for part in split_surveys(respaced(survey, spacing))]


def load_protocol(path: PathName, spacing: float | None = None) -> Protocol:
    """The quadrupoles of any sequence file, survey file or job."""
    path = Path(path)
    protocol = protocol_of(read(path).as_taped) if is_job(path) else read_protocol(path)
    if spacing is None:
        return protocol
    points = respaced(protocol.survey, spacing).positions[1:]
    warnings = tuple(each for each in protocol.warnings if "--spacing" not in each)
    return replace(protocol, points=points, warnings=warnings)


def write(survey: Survey, path: PathName, *, to: str | None = None) -> tuple[str, ...]:
    """Write a survey as ``unified``, ``res2dinv``, ``r2`` or ``csv``; by default, as the name says.

    Returns notes on anything that the format had no room for, and on further files written.
    """
    return write_survey(survey, Path(path), to)
