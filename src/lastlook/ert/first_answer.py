"""Provisional results of a large grid or of large boreholes, for use while its check runs."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from lastlook.base_result import with_checks
from lastlook.ert.check import check_survey
from lastlook.ert.inversion.incremental import IncrementalInversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Survey
from lastlook.ert.wiring_test.sequence import is_wiring_test
from lastlook.threads import single_threaded_blas
from lastlook.verdict import failed

LARGE_SPREAD = 100_000
"""Electrodes times readings, from which a full check takes several times as long as this one."""
STEPS = 2
STILL_RUNNING = "This is a first answer, and the full check is still running."


@dataclass(frozen=True, eq=False)
class ProvisionalResult(CheckResult):
    """Readings that were judged alone and in pairs, perhaps with a rough model. It is never ok."""

    @property
    def headline(self) -> str:
        """One sentence that tells the crew to wait."""
        return "Do not pack up yet: the full check is still running."


def first_answers(survey: Survey) -> Iterator[ProvisionalResult]:
    """Yield the flags of the readings, and then those with a rough model after each step.

    Nothing is yielded for a line or a small spread, whose full check is quick.
    """
    is_large = len(survey.used) * len(survey.readings) >= LARGE_SPREAD
    if survey.layout.kind == "line" or not is_large or is_wiring_test(survey):
        return
    flagged = check_survey(survey, invert=False)
    parts = {field.name: getattr(flagged, field.name) for field in fields(flagged)}
    checks = [
        replace(check, detail=STILL_RUNNING) if check.name == "model" else check
        for check in flagged.checks
    ]
    # Advice that rests on no model may be overturned, so the crew gets none yet.
    answer = replace(
        ProvisionalResult(**parts), checks=tuple(checks), advice=(STILL_RUNNING,), faults=()
    )
    yield (answer := with_checks(answer, [failed("provisional", STILL_RUNNING)]))
    inversion = IncrementalInversion()
    for _ in range(STEPS):
        with single_threaded_blas():
            model = inversion.update(survey)
        if model is None:
            return
        yield (
            replace(answer, volume=model)
            if isinstance(model, Volume)
            else replace(answer, inversion=model)
        )
