"""The kinds of result that a check gives."""

from collections.abc import Iterable

from lastlook.ert.result import CheckResult
from lastlook.layered.result import SoundingResult

Result = CheckResult | SoundingResult


def of_lines(results: Iterable[Result]) -> list[CheckResult]:
    return [result for result in results if isinstance(result, CheckResult)]


def of_soundings(results: Iterable[Result]) -> list[SoundingResult]:
    return [result for result in results if isinstance(result, SoundingResult)]
