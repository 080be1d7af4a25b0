"""The steps of a check that are particular to resistivity lines."""

from collections.abc import Sequence

from lastlook.ert.check import check_survey
from lastlook.ert.merge import group_surveys
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.methods.options import CheckOptions
from lastlook.progress import Progress
from lastlook.workflows.correct import correct


def combine_lines(
    named: Sequence[Survey], separate: Sequence[Survey], options: CheckOptions
) -> list[Survey]:
    """Join the ``named`` surveys that belong to one line, and apply any surveyed positions."""
    surveys = [*group_surveys(list(named)), *separate]
    if options.gps or options.crs:
        return [correct(survey, options.gps, crs=options.crs).survey for survey in surveys]
    return surveys


def check_line(survey: Survey, options: CheckOptions, progress: Progress) -> CheckResult:
    """Check one resistivity line."""
    return check_survey(survey, options.error, options.invert, progress)
