"""The steps of a check that are particular to resistivity lines."""

from collections.abc import Sequence
from dataclasses import replace

from lastlook.ert.check import check_survey
from lastlook.ert.merge import group_surveys, on_one_numbering
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.ert.water import with_water
from lastlook.ert.wiring_test.sequence import is_wiring_test
from lastlook.layered.earth import require_quantity
from lastlook.methods.options import CheckOptions
from lastlook.progress import Progress
from lastlook.workflows.correct import correct


def combine_lines(
    named: Sequence[Survey], separate: Sequence[Survey], options: CheckOptions
) -> list[Survey]:
    """Join the ``named`` surveys that belong to one line, and apply any surveyed positions."""
    surveys = _with_wiring_tests([*group_surveys(list(named)), *separate])
    if options.gps or options.crs:
        return [correct(survey, options.gps, crs=options.crs).survey for survey in surveys]
    return surveys


def _with_wiring_tests(surveys: list[Survey]) -> list[Survey]:
    """Give each wiring test to the line on its electrodes, if there is exactly one."""
    lines = [index for index, survey in enumerate(surveys) if not is_wiring_test(survey)]
    for test in [survey for index, survey in enumerate(surveys) if index not in lines]:
        same = [(i, both) for i in lines if (both := _on_one_spread(surveys[i], test))]
        if len(same) == 1:
            index, (line, renumbered) = same[0]
            surveys[index] = replace(line, wiring_test=renumbered)
    return surveys


def _on_one_spread(line: Survey, test: Survey) -> tuple[Survey, Survey] | None:
    """Return both on one numbering, if the electrodes of one are among those of the other."""
    both = on_one_numbering(line, test)
    most = max(len(line.electrodes), len(test.electrodes))
    is_as_dense = abs(line.layout.spacing / test.layout.spacing - 1) < 0.05
    return both if both and is_as_dense and len(both[0].electrodes) == most else None


def check_line(survey: Survey, options: CheckOptions, progress: Progress) -> CheckResult:
    """Check one resistivity line."""
    survey = with_water(survey, options.water)
    if options.ip is not None:
        survey = replace(survey, needs_ip=options.ip)
    if (steering := options.steering_of(survey.name)).start:
        require_quantity(steering.start, "resistivity", survey.name)
    result = check_survey(survey, options.error, options.invert, progress, steering=steering)
    if steering and not result.fit:
        warning = f"{survey.name} has no model, so the settings of the inversion have no effect"
        return replace(result, warnings=(*result.warnings, warning))
    return result
