"""The steps of a check that are particular to resistivity lines."""

from collections.abc import Sequence
from dataclasses import replace

from lastlook.ert.check import check_survey
from lastlook.ert.merge import group_surveys
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.ert.wiring_test.sequence import is_wiring_test
from lastlook.methods.options import CheckOptions
from lastlook.progress import Progress
from lastlook.protocols.protocol import protocol_of
from lastlook.workflows.correct import correct


def combine_lines(
    named: Sequence[Survey], separate: Sequence[Survey], options: CheckOptions
) -> list[Survey]:
    """Join the ``named`` surveys that belong to one line, and apply any surveyed positions."""
    surveys = [*_with_wiring_tests(group_surveys(list(named))), *separate]
    if options.gps or options.crs:
        return [correct(survey, options.gps, crs=options.crs).survey for survey in surveys]
    return surveys


def _with_wiring_tests(surveys: list[Survey]) -> list[Survey]:
    """Give each wiring test to the line on its electrodes, if there is exactly one."""
    lines = [index for index, survey in enumerate(surveys) if not is_wiring_test(survey)]
    for test in [survey for index, survey in enumerate(surveys) if index not in lines]:
        points = test.positions[1:]
        same = [index for index in lines if protocol_of(surveys[index]).has_points(points)]
        if len(same) == 1:
            surveys[same[0]] = replace(surveys[same[0]], wiring_test=test)
    return surveys


def check_line(survey: Survey, options: CheckOptions, progress: Progress) -> CheckResult:
    """Check one resistivity line."""
    return check_survey(survey, options.error, options.invert, progress)
