"""Reading and writing surveys."""

import math
from os import PathLike
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.spacing import with_spacing
from lastlook.ert.survey import Survey
from lastlook.formats.registry import read_survey, write_survey

PathName = str | PathLike[str]


def in_range(value: float | None, name: str, low: float, high: float, unit: str) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must lie between {low:g} and {high:g} {unit}, not {value:g}")


def check_spacing(spacing: float | None) -> None:
    in_range(spacing, "the spacing", 0.001, 10_000, "m")


def respaced(survey: Survey, spacing: float | None) -> Survey:
    check_spacing(spacing)
    return survey if spacing is None else with_spacing(survey, spacing)


def read(path: PathName, *, spacing: float | None = None, partial: bool = False) -> Survey:
    """Read a resistivity file, whose format is found from its content.

    ``spacing`` is the true electrode spacing in metres, where the file holds a nominal one.
    ``partial`` accepts a file that ends before the count of readings that it announces.
    """
    return respaced(read_survey(Path(path), partial), spacing)


def write(survey: Survey, path: PathName, *, to: str | None = None) -> tuple[str, ...]:
    """Write a survey as ``unified``, ``res2dinv``, ``r2`` or ``csv``; by default, as the name says.

    Returns notes on anything that the format had no room for, and on further files written.
    """
    return write_survey(survey, Path(path), to)
