"""Comparing surveys of one line through time."""

import os
from collections.abc import Sequence
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.position_correction import with_surveyed_positions
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.compare import compare_surveys
from lastlook.ert.timelapse.result import Comparison
from lastlook.ert.timelapse.times import Time, given_times, series_times
from lastlook.ert.water import given_water, with_water
from lastlook.methods.options import CheckOptions, relative_error
from lastlook.progress import Progress, silent
from lastlook.workflows.check import read_folder
from lastlook.workflows.survey_io import (
    Columns,
    PathName,
    header_overrides,
    read_contents,
    respaced,
    split_lines,
)
from lastlook.workflows.unused_columns import unused_columns
from lastlook.workflows.visits import Source, visits_in


def _lines_in(path: Path, spacing: float | None, columns: Columns) -> list[Survey]:
    given = header_overrides(None, None, columns=columns)
    if os.path.isdir(path):
        found, skipped = read_folder(path, CheckOptions(spacing=spacing), given)
    else:
        found, skipped = split_lines(read_contents(path, spacing, given=given)), []
    if not (lines := [dataset for dataset in found if isinstance(dataset, Survey)]):
        raise InputError("this holds soundings, and compare takes resistivity lines", path)
    return [line.with_warnings(*(f"skipped {problem}" for problem in skipped)) for line in lines]


def compare(
    *inputs: PathName | Survey,
    spacing: float | None = None,
    water_level: float | None = None,
    water_resistivity: float | None = None,
    error_percent: float | None = None,
    columns: Columns = None,
    line: str | None = None,
    together: bool = False,
    times: str | Sequence[Time] | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Invert the change from the first survey to each later one, and find where to focus next.

    Args:
        *inputs: Surveys of one line, grid or set of boreholes, or their paths, oldest first. A
            file, a job or a folder gives each of its visits to that line, and a folder does so in
            the order of its files' names.
        spacing: The true electrode spacing in metres, where the file holds a nominal one.
        water_level: The height of a water surface in metres. Electrodes below it lie on the bed.
        water_resistivity: The water's resistivity in ohm-m. By default it is fitted.
        error_percent: The noise of one reading, in per cent.
        columns: What each column of a typed table is, such as ``"a,b,m,n,r:mohm"``.
        line: The name of the line to compare, where the inputs have several in common.
        together: Whether to invert three or more surveys together, smooth in time as in space.
            Otherwise each later survey is inverted as a pair with the first.
        times: The time of each survey, as days or as dates. It implies ``together``. By default
            the readings' ISO dates are used, or else even steps.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The base's section or volume, each change, and the area to focus on.

    Raises:
        InputError: If an input cannot be read, or there are not two surveys that can be compared.
            Also if ``together`` has fewer than three surveys, or ``times`` do not fit them.
    """
    water = given_water(water_level, water_resistivity)
    days = None if times is None else given_times(times)
    sources = [
        Source.of(None, [respaced(item, spacing)])
        if isinstance(item, Survey)
        else Source.of(Path(item), _lines_in(Path(item), spacing, columns))
        for item in inputs
    ]
    surveys = [with_water(each, water) for each in visits_in(sources, line)] if sources else []
    if len(surveys) < 2:
        raise InputError("a comparison needs a base survey and at least one later one")
    surveys[0] = with_surveyed_positions(surveys[0]).with_warnings(
        *unused_columns(columns, surveys)
    )
    if together or days is not None:
        days = series_times(surveys, days)
    return compare_surveys(surveys, relative_error(error_percent), progress, days)
